"""What a monitor says of a change."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.problem import Problem
from shiftpoint._results.changes import Changes
from shiftpoint._results.filters import Filter
from shiftpoint._results.sentences import sentence

_SIZES = ("before", "after", "size", "size_lower", "size_upper", "relative_size")


@dataclass(frozen=True)
class Alert:
    """A change that a `Monitor` has become sure of.

    It is described by the few values that had followed it by then, so its size is rough.

    Attributes:
        position: Where the new segment most likely began, counted from the start of the history.
        time: The time of that value, or else its label or its position.
        certainty: The chance of a change since the last alert.
        seen_at: The position of the value that raised the alert.
        seen_time: Its time.
        lower: The first position of the 95% credible interval.
        upper: The last.
        kind: What changed, the largest first, as in `Posterior.changes`.
        before: The level just before the change.
        after: The level just after it.
        size: The jump in the level.
        size_lower: The lower end of its 95% credible interval.
        size_upper: The upper end.
        relative_size: The jump over the level before.
        column: Of several columns or categories, the one that changed most, which the sizes are of.
        message: A sentence for people, which is what the alert prints as.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 9.0], 100))
        >>> (alert,) = sp.Monitor(y[:50]).update(y[50:])
        >>> alert.position, alert.seen_at, alert.kind, round(alert.size)
        (100, 102, 'level', 9)
    """

    position: int
    time: Any
    certainty: float
    seen_at: int
    seen_time: Any
    lower: int
    upper: int
    kind: str = ""
    before: float = math.nan
    after: float = math.nan
    size: float = math.nan
    size_lower: float = math.nan
    size_upper: float = math.nan
    relative_size: float = math.nan
    column: str | None = None
    message: str = field(default="", repr=False)

    def __str__(self) -> str:
        return self.message


class Jump(NamedTuple):
    """An alarm from `jumps`, whose test leaves no doubt."""

    position: int
    lower: int
    upper: int
    previous: int
    certainty: float = 1.0


def describe(
    alarm: _core.Alarm | Jump,
    problem: Problem | None,
    start: int,
    seen_at: int,
    label: Callable[[int], Any],
    wanted: Filter,
) -> Alert | None:
    """``problem`` holds the segments on both sides, from ``start`` on, if they are still known.

    A change that cannot be described is wanted, whatever its size and direction may be.
    """
    alert = Alert(
        position=alarm.position,
        time=label(alarm.position),
        certainty=alarm.certainty,
        seen_at=seen_at,
        seen_time=label(seen_at),
        lower=alarm.lower,
        upper=alarm.upper,
        message=f"The series changed near position {alarm.position}.",
    )
    if problem is None:
        return alert
    places = {"position": alarm.position, "lower": alarm.lower, "upper": alarm.upper}
    found: dict[str, Any] = {name: np.array([max(at - start, 1)]) for name, at in places.items()}
    found |= dict.fromkeys(("probability", "certainty"), np.array([alarm.certainty]))
    changes = Changes(problem, found)
    with suppress(ValueError):  # no alert is lost for want of a description
        prefix = list(changes.signals)[int(changes.effects[:, 0].argmax())]
        sizes: dict[str, Any] = {n: float(changes.columns[prefix + n][0]) for n in _SIZES}
        alert = replace(alert, kind=changes.kinds[0], column=prefix[:-1] or None, **sizes)
        if not wanted.keeps(changes)[0]:
            return None
        alert = replace(alert, message=f"{sentence(changes, 0)}.")
    return alert
