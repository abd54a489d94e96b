"""Numbers in the digits that their uncertainty supports."""

from __future__ import annotations

import math

_MOST_DIGITS_OF_A_CHANGE = 4
_LEAST_FOLD = 3


def place_of(value: float) -> int:
    """The power of ten of its first digit."""
    return math.floor(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0


def last_place(change: float, error: float) -> int:
    """That of the first digit in doubt, but such that the change shows, and in few digits."""
    if not 0 < abs(change) < math.inf:
        return place_of(error)
    finest = place_of(change) - _MOST_DIGITS_OF_A_CHANGE + 1
    return max(min(place_of(error) if error > 0 else finest, place_of(change / 3)), finest)


def rounded(value: float, place: int, sign: str = "") -> str:
    if not math.isfinite(value):
        return "-"
    value = round(value, -place) + 0.0
    if value == 0 and not -7 <= place <= 0:
        return "0"
    if place < -7 or abs(value) >= 1e13:
        return f"{value:{sign}.{min(max(place_of(value) - place, 0), 16)}e}"
    return f"{value:{sign},.{max(-place, 0)}f}"


def growth(before: float, after: float, last: int) -> str:
    """As in "25%" or "5.2-fold", for a level above 0 that is known to the place ``last``."""
    ratio = after / before
    if ratio >= _LEAST_FOLD:
        return f"{rounded(ratio, place_of(ratio) - 1)}-fold"
    percent = 100 * abs(ratio - 1)
    known = min(place_of(100 * 10.0**last / before), place_of(percent))
    place = min(max(place_of(percent) - 1, known), 0)
    if 0 < ratio < 0.01:  # since 100% would say that nothing is left
        place = max(place_of(100 * ratio), -2)
    return f"{rounded(percent, place)}%"
