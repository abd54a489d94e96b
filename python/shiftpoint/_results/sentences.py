"""One change in words."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shiftpoint._results.changes import Changes
from shiftpoint._results.digits import growth, last_place, place_of, rounded
from shiftpoint._util.words import printable

# A sentence has at most this many clauses about one signal, and this many in all.
_MOST_OF_ONE, _MOST_CLAUSES = 2, 4


class Sides(NamedTuple):
    """One parameter of one signal at one change, as text."""

    before: str
    after: str
    verb: str
    """All that follows the subject, as in "rose 25%, from 120 to 149"."""


def sentence(changes: Changes, row: int, where: str | None = None) -> str:
    """As in "latency rose 25%, from 120 to 149, on 2024-04-30 (29 April to 1 May)".

    ``where`` stands in for the time.
    """
    clauses: list[str] = []
    said: list[str] = []
    for prefix, kind in changes.moved(row):
        if said.count(prefix) == _MOST_OF_ONE or len(said) == _MOST_CLAUSES:
            continue
        subject = _subject(changes, prefix, kind, said[-1:] == [prefix], not clauses)
        clauses.append(f"{subject} {sides(changes, row, prefix, kind).verb}")
        said.append(prefix)
    comma = "," * (", " in clauses[0])
    return "; ".join([f"{clauses[0]}{comma} {where or when(changes, row)}", *clauses[1:]])


def when(changes: Changes, row: int) -> str:
    position, lower, upper = (
        int(changes.found[key][row]) for key in ("position", "lower", "upper")
    )
    labels = changes.labels
    return labels.at(position) + f" ({labels.span(lower, upper, position)})" * (lower < upper)


def _subject(changes: Changes, prefix: str, kind: str, again: bool, first: bool) -> str:
    series, the = changes.problem.series, "The" if first else "the"
    name = printable(prefix[:-1] or "".join(series.names[:1]))
    if prefix and series.values.ndim == 1:
        return f"{the} share of {name}"
    if kind in ("level", "slope"):
        return "it" if again else name or f"{the} {'level' if kind == 'level' else 'series'}"
    if kind not in ("noise", "season", "correlation", changes.signal_kind):
        return f"{the} coefficient of {printable(kind)}"
    if kind == "correlation":
        return f"{the} correlation"
    if again or not name:
        return f"{'its' if again else the} {kind}"
    return f"{the} {kind} {'in' if kind == 'noise' else 'of'} {name}"


def sides(changes: Changes, row: int, prefix: str, kind: str) -> Sides:
    own = changes.signals[prefix]
    if kind == "season":
        return Sides("", "", "changed")
    if kind == "slope" and own.slope is not None:
        return _slopes(changes, row, prefix)
    if kind == "noise" and own.sd is not None:
        before, after = own.sd[row : row + 2].tolist()
        place = min(place_of(max(before, after)) - 1, place_of(min(before, after)))
        place = max(min(place, place_of((after - before) / 3)), place_of(max(before, after)) - 3)
        old, new = rounded(before, place), rounded(after, place)
        amount = f"{_way(before, after)} {growth(before, after, after)}"
        return Sides(f"sd {old}", f"sd {new}", f"{amount}, from an sd of {old} to {new}")
    if kind != changes.signal_kind:
        pairs = [v[row : row + 2] for name, v in own.others.items() if name.endswith(kind)]
        before, after = max(pairs, key=np.ptp).tolist()
        place = last_place(after - before, abs(after - before) / own.moves[kind].score[row])
        old, new = rounded(before, place), rounded(after, place)
        return Sides(old, new, f"{_way(before, after)} from {old} to {new}")

    before, after = float(own.last[row]), float(own.first[row + 1])
    error, place = _precision(changes, row, prefix)
    old, new = rounded(before, place), rounded(after, place)
    # A percentage means something only on a scale that starts at 0.
    if kind != "chance" and changes.never_negative[prefix] and round(before, -place) > 0 <= after:
        amount = growth(before, after, error)
    else:
        amount = f"by {rounded(abs(after - before), place)}"
    return Sides(old, new, f"{_way(before, after)} {amount}, from {old} to {new}")


def size_text(changes: Changes, row: int, prefix: str) -> str:
    """The jump with its interval."""
    place = _precision(changes, row, prefix)[1]
    size, lower, upper = (changes.sizes[prefix][f"size{e}"][row] for e in ("", "_lower", "_upper"))
    ends = rounded(lower, place), rounded(upper, place)
    return rounded(size, place, "+") + f" ({ends[0]} to {ends[1]})" * (ends[0] != ends[1])


def _precision(changes: Changes, row: int, prefix: str) -> tuple[float, int]:
    size, lower, upper = (changes.sizes[prefix][f"size{e}"][row] for e in ("", "_lower", "_upper"))
    error = float(upper - lower) / 4  # about a standard deviation
    return error, last_place(max(abs(float(size)), error), error)


def _way(before: float, after: float) -> str:
    return "rose" if after > before else "fell"


def _slopes(changes: Changes, row: int, prefix: str) -> Sides:
    """Each segment's average rate, in a unit of the series' own time."""
    own, rates, unit = changes.signals[prefix], [], ""
    for segment in (row, row + 1):
        time, unit = changes.labels.duration(changes.starts[segment], changes.ends[segment] - 1)
        climb = float(own.last[segment] - own.first[segment])
        rates.append(climb / time if time > 0 and own.sloped[segment] else 0.0)
    place = place_of(max(map(abs, rates))) - 1
    place = max(min(place, place_of((rates[1] - rates[0]) / 3)), place - 2)
    before, after = (round(rate, -place) for rate in rates)
    old, new = (f"{rounded(abs(rate), place)} {unit}" for rate in (before, after))
    was, now = ("rising" if rate > 0 else "falling" for rate in (before, after))
    if before == after:
        verb = "changed its course"
    elif after == 0:
        verb = f"levelled off, after {was} by {old},"
    elif before == 0:
        verb = f"began {now}, by {new},"
    elif was == now:
        verb = f"began {now} {'faster' if abs(after) > abs(before) else 'more slowly'}, "
        verb += f"by {new} instead of {rounded(abs(before), place)},"
    else:
        verb = f"turned from {was} by {old} to {now} by {new}"
    texts = (f"{rounded(rate, place, '+')} {unit}" if rate else "flat" for rate in (before, after))
    return Sides(next(texts), next(texts), verb.rstrip(","))
