"""One change in words. Each amount follows from the digits that stand beside it."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from shiftpoint._results.changes import Changes
from shiftpoint._results.digits import growth, last_place, place_of, rounded
from shiftpoint._results.shifts import Shifts
from shiftpoint._util.words import printable

# A sentence has at most this many clauses about one signal, and this many in all.
_MOST_OF_ONE, _MOST_CLAUSES = 2, 4

# A jump of less than this share of the level is given as it is, and not as a percentage.
_LEAST_SHARE = 1e-3

# Noise that stays within this factor of where a change in level could take it is no news.
_IN_STEP = 1.5

# Nor are slopes that take the level less far than this share of its jump.
_SLIGHT_CLIMB = 0.2

_COURSE = ("level", "slope")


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
    named = None  # the signal that "it" would stand for
    for prefix, kind in changes.moved(row):
        if said.count(prefix) == _MOST_OF_ONE or len(said) == _MOST_CLAUSES:
            continue
        if prefix in said and _is_no_news(changes.signals[prefix], row, kind):
            continue
        subject = _subject(changes, row, prefix, kind, named == prefix, not clauses)
        clauses.append(f"{subject} {sides(changes, row, prefix, kind).verb}")
        said.append(prefix)
        named = prefix if kind in _COURSE or named == prefix else None
    comma = "," * (", " in clauses[0])
    return "; ".join([f"{clauses[0]}{comma} {where or when(changes, row)}", *clauses[1:]])


def when(changes: Changes, row: int) -> str:
    position, lower, upper = (
        int(changes.found[key][row]) for key in ("position", "lower", "upper")
    )
    labels = changes.labels
    return labels.at(position) + f" ({labels.span(lower, upper, position)})" * (lower < upper)


def _is_no_news(own: Shifts, row: int, kind: str) -> bool:
    """Beside what has been said of the same signal."""
    if kind == "slope":
        climb = abs(own.last - own.first)[row : row + 2].max()
        return bool(climb < _SLIGHT_CLIMB * abs(own.first[row + 1] - own.last[row]))
    return kind == "noise" and _noise_follows(own, row)


def _noise_follows(own: Shifts, row: int) -> bool:
    """Whether it only grew or shrank along with the level, as that of counts and rates does."""
    levels = (own.first + own.last)[row : row + 2]
    if own.sd is None or (levels <= 0).any():
        return False
    low, high = sorted([1.0, levels[1] / levels[0]])
    ratio = own.sd[row + 1] / own.sd[row]
    return bool(low / _IN_STEP ** (low < 1) <= ratio <= high * _IN_STEP ** (high > 1))


def _subject(changes: Changes, row: int, prefix: str, kind: str, again: bool, first: bool) -> str:
    series, the = changes.problem.series, "The" if first else "the"
    name = printable(prefix[:-1] or "".join(series.names[:1]))
    if prefix and series.values.ndim == 1:
        return f"{the} share of '{name}'" + "".join(f" in {printable(n)}" for n in series.names)
    if kind in _COURSE:
        return "it" if again else name or f"{the} {'level' if kind == 'level' else 'series'}"
    if kind == "correlation" and prefix:
        return f"{the} correlation of {printable(partners(changes, row, prefix))}"
    if lag := re.fullmatch(r"lag(\d+)", kind):
        kind = f"lag-{lag[1]} coefficient"
    elif kind not in ("noise", "season", changes.signal_kind):
        return f"{the} coefficient of {printable(kind)}"
    if again:
        return f"its {kind}"
    link = "in" if kind in ("noise", "chance") else "of"
    kind = {"chance": "chance of success", "theta": "parameter"}.get(kind, kind)
    return f"{the} {kind}" + f" {link} {name}" * bool(name)


def _most_moved(own: Shifts, row: int, kind: str) -> str:
    """The name of the further parameter of that kind."""
    names = (name for name in own.others if name.endswith(kind))
    return max(names, key=lambda name: np.ptp(own.others[name][row : row + 2]))


def partners(changes: Changes, row: int, prefix: str) -> str:
    """The two columns whose correlation changed most, of which ``prefix`` names the first."""
    name = _most_moved(changes.signals[prefix], row, "correlation")
    return f"{prefix[:-1]} and {name.removeprefix(prefix).removesuffix('_correlation')}"


def sides(changes: Changes, row: int, prefix: str, kind: str) -> Sides:
    own = changes.signals[prefix]
    if kind == "season":
        return Sides("", "", "changed")
    if kind == "slope" and own.slope is not None:
        return _slopes(changes, row, prefix)
    if kind == "noise" and own.sd is not None:
        return _noises(*own.sd[row : row + 2].tolist())
    if kind == changes.signal_kind:
        return _levels(changes, row, prefix)
    before, after = own.others[_most_moved(own, row, kind)][row : row + 2].tolist()
    place = last_place(after - before, abs(after - before) / own.moves[kind].score[row])
    old, new = rounded(before, place), rounded(after, place)
    return Sides(old, new, f"{_way(before, after)} from {old} to {new}")


def _levels(changes: Changes, row: int, prefix: str) -> Sides:
    own, place = changes.signals[prefix], _size_place(changes, row, prefix)
    levels = float(own.last[row]), float(own.first[row + 1])
    places = [place, place]
    # A percentage means something only on a scale that starts at 0.
    if scaled := changes.signal_kind != "chance" and changes.never_negative[prefix]:
        errors = own.last_error[row], own.first_error[row + 1]
        places = [_own_place(*pair, place) for pair in zip(levels, errors, strict=True)]
    old, new = map(rounded, levels, places)
    before, after = (round(level, -at) for level, at in zip(levels, places, strict=True))
    if before == after:  # as where a fixed count forces a change
        return Sides(old, new, f"stayed at about {new}")
    if scaled and before > 0 <= after and abs(after - before) >= _LEAST_SHARE * before:
        amount = growth(before, after, place)
    else:
        amount = f"by {rounded(abs(after - before), place)}"
    return Sides(old, new, f"{_way(*levels)} {amount}, from {old} to {new}")


def _own_place(level: float, error: float, place: int) -> int:
    """A level that is small beside its jump keeps two digits, as far as they are known."""
    if not 2 * error < level < 9.5 * 10.0**place:
        return place
    return min(place, max(place_of(error), place_of(level) - 1))


def _noises(before: float, after: float) -> Sides:
    gap = max(place_of((after - before) / 3), place_of(max(before, after)) - 3)
    places = [min(place_of(sd) - 1, gap) for sd in (before, after)]
    old, new = map(rounded, (before, after), places)
    amount = growth(round(before, -places[0]), round(after, -places[1]), max(places))
    return Sides(
        f"sd {old}", f"sd {new}", f"{_way(before, after)} {amount}, from an sd of {old} to {new}"
    )


def size_text(changes: Changes, row: int, prefix: str) -> str:
    """The jump with its interval."""
    own, place = changes.signals[prefix], _size_place(changes, row, prefix)
    size = round(float(own.first[row + 1]), -place) - round(float(own.last[row]), -place)
    lower, upper = (changes.sizes[prefix][f"size_{end}"][row] for end in ("lower", "upper"))
    ends = rounded(min(lower, size), place), rounded(max(upper, size), place)
    return rounded(size, place, "+") + f" ({ends[0]} to {ends[1]})" * (ends[0] != ends[1])


def _size_place(changes: Changes, row: int, prefix: str) -> int:
    size, lower, upper = (changes.sizes[prefix][f"size{e}"][row] for e in ("", "_lower", "_upper"))
    error = float(upper - lower) / 4  # about a standard deviation
    return last_place(max(abs(float(size)), error), error)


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
    start, end = _ends(own, row, row + (after != 0))
    smooth = changes.signal_kind not in own.kinds[row]  # or the jump's clause has the levels
    if before == after:
        verb = "changed its course"
    elif after == 0:
        verb = "levelled off" + f" at {end}" * smooth + f", after {was} by {old}"
    elif before == 0:
        verb = f"began {now} by {new}" + f", from {start} to {end}" * smooth
    elif was == now:
        verb = f"began {now} {'faster' if abs(after) > abs(before) else 'more slowly'}, "
        verb += f"by {new} instead of {rounded(abs(before), place)}"
    else:
        verb = f"turned from {was} by {old} to {now} by {new}"
    texts = (f"{rounded(rate, place, '+')} {unit}" if rate else "flat" for rate in (before, after))
    return Sides(next(texts), next(texts), verb)


def _ends(own: Shifts, row: int, ramp: int) -> tuple[str, str]:
    """The levels just before a change and at the end of its segment, in a ramp's digits."""
    climb = float(own.last[ramp] - own.first[ramp])
    errors = own.last_error[row : row + 2]
    place = max(last_place(climb, max(errors)), place_of(climb) - 1)
    start, end = own.last[row : row + 2].tolist()
    # The corner at the end of a ramp may have gone to the segment after it.
    if row < ramp < len(own.kinds) and "level" not in own.kinds[ramp]:
        end = float(own.first[ramp + 1])
    first, last = (_own_place(*pair, place) for pair in zip((start, end), errors, strict=True))
    # A jump that is too doubtful for a clause of its own still has to add up with the rate.
    if row < ramp and abs(own.first[ramp] - start) > _SLIGHT_CLIMB * abs(climb):
        earlier = rounded(start, first)
        return f"{rounded(float(own.first[ramp]), first)} ({earlier} just before)", rounded(
            end, last
        )
    return rounded(start, first), rounded(end, last)
