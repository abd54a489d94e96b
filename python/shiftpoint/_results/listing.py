"""Tables of text, for people."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from shiftpoint._results.account import Account
from shiftpoint._results.sentences import partners, sides, size_text
from shiftpoint._util.words import printable

# Of more than `_FEW_COLUMNS`, only those that moved are listed.
_FEW_COLUMNS, _MOST_COLUMNS = 8, 64
_WORDS = ("series", "chromosome", "column", "label", "kind", "genes", "time", "95% interval")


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
    rows, listed = [], 0
    owners: list[int] = []
    for number, account in enumerate(accounts):
        kept = account.rows
        if most is not None and total > most:
            kept = kept[account.largest(int(np.ceil(most * len(kept) / total)))]
        name = {"series": printable(account.name)} if len(accounts) > 1 else {}
        rows += [name | cells for row in kept.tolist() for cells in _rows(account, row)]
        owners += [number] * (len(rows) - len(owners))
        listed += len(kept)
    caption = f"These are the main {listed:,} of {total:,} changes." * (listed < total)
    return Listing(rows, owners, caption)


def _rows(account: Account, row: int) -> Iterator[dict[str, str]]:
    """One change, with a row for each column, those that moved first."""
    changes, labels = account.changes, account.changes.labels
    position, lower, upper = (int(changes.found[k][row]) for k in ("position", "lower", "upper"))
    cells = {
        "position": str(position),
        "time": labels.text(position) if labels.given else "",
        "95% interval": labels.span(lower, upper, position) if lower < upper else "only there",
        "certainty": f"{changes.found['certainty'][row]:.2f}",
    }
    heading = "label" if changes.problem.series.values.ndim == 1 else "column"
    prefixes = [prefix for prefix, _ in changes.moved(row)]
    prefixes += changes.varying * (len(changes.signals) <= _FEW_COLUMNS)
    for prefix in list(dict.fromkeys(prefixes))[:_MOST_COLUMNS]:
        kinds = list(changes.signals[prefix].kinds[row])
        jumped = changes.signal_kind in kinds
        others = [] if jumped else [kind for kind in kinds if kind != "season"]
        main = next(iter(others), changes.signal_kind)
        name = partners(changes, row, prefix) if main == "correlation" and prefix else prefix[:-1]
        shown = sides(changes, row, prefix, main)
        yield cells | {
            heading: printable(name),
            "kind": printable(", ".join(kinds)) or "none",
            "before": shown.before,
            "after": shown.after,
            "size (95% interval)": size_text(changes, row, prefix) if jumped else "",
        }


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
