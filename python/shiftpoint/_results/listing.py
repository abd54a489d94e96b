"""Tables of text, for people."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shiftpoint._results.account import Account
from shiftpoint._results.sentences import sides, size_text
from shiftpoint._util.words import printable

_MOST_SIGNALS = 4
_WORDS = ("series", "sample", "chromosome", "column", "kind", "genes", "time", "95% interval")


@dataclass(frozen=True)
class Listing:
    rows: list[dict[str, str]]
    owners: list[int] = field(default_factory=list)
    """For each row, the number of its series."""
    caption: str = ""
    """It says so if rows were left out."""

    @property
    def columns(self) -> list[str]:
        """Those in which some row has something to say."""
        widest = sorted(self.rows, key=len)[-1:]
        names = dict.fromkeys(name for row in (*widest, *self.rows) for name in row)
        return [name for name in names if any(row.get(name) for row in self.rows)]

    @staticmethod
    def holds_words(column: str) -> bool:
        return column in _WORDS

    def lines(self) -> list[str]:
        padded = []
        for name in self.columns:
            cells = [name, *(row.get(name, "") for row in self.rows)]
            widths = list(map(_width, cells))
            most, words = max(widths), self.holds_words(name)
            gaps = (" " * (most - width) for width in widths)
            padded.append([c + g if words else g + c for c, g in zip(cells, gaps, strict=True)])
        lines = ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]
        return lines + [self.caption] * bool(self.caption)


def _width(text: str) -> int:
    """In a terminal, where a Chinese character takes two cells and an accent none."""
    if text.isascii():
        return len(text)
    spacing = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in spacing)


def of_changes(accounts: Sequence[Account], most: int | None) -> Listing:
    """In order of time. Of more than ``most``, each series keeps its share of the largest."""
    total = sum(len(account.rows) for account in accounts)
    rows, owners = [], []
    for number, account in enumerate(accounts):
        kept = account.rows
        if most is not None and total > most:
            kept = kept[account.largest(int(np.ceil(most * len(kept) / total)))]
        name = {"series": printable(account.name)} if len(accounts) > 1 else {}
        rows += [name | _row(account, row) for row in kept.tolist()]
        owners += [number] * len(kept)
    caption = f"These are the main {len(rows):,} of {total:,}." * (len(rows) < total)
    return Listing(rows, owners, caption)


def _row(account: Account, row: int) -> dict[str, str]:
    changes, labels = account.changes, account.changes.labels
    position, lower, upper = (int(changes.found[k][row]) for k in ("position", "lower", "upper"))
    cells = {
        "position": str(position),
        "time": labels.text(position) if labels.given else "",
        "95% interval": labels.span(lower, upper, position) if lower < upper else "exactly there",
        "certainty": f"{changes.found['certainty'][row]:.2f}",
        "kind": printable(changes.kinds[row]),
    }
    prefixes, moved = list(changes.signals), changes.moved(row)
    if crowded := len(prefixes) > _MOST_SIGNALS:
        prefixes = [moved[0][0]]
        cells["column"] = printable(moved[0][0][:-1])
    for prefix in prefixes:
        kinds = [kind for own, kind in moved if own == prefix and kind != "season"]
        level = changes.signal_kind in kinds or not kinds
        shown = sides(changes, row, prefix, changes.signal_kind if level else kinds[0])
        name = "" if crowded else printable(prefix)
        cells |= {f"{name}before": shown.before, f"{name}after": shown.after}
        if len(prefixes) == 1:
            cells["size (95% interval)"] = size_text(changes, row, prefix) if level else ""
    return cells


def of_series(accounts: Sequence[Account]) -> Listing:
    rows = [
        {
            "series": printable(account.name),
            "values": f"{len(account.result.probability):,}",
            "changes": f"{len(account.rows):,}",
            "chance of none": f"{account.result.count_pmf[0]:.2f}",
        }
        for account in accounts
    ]
    return Listing(rows, list(range(len(rows))))
