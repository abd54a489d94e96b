"""Checks on settings, with errors that name the setting."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from shiftpoint._util.types import Integers

_T = TypeVar("_T")


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, but it is {value!r}.")
    if not abs(value) < 1.7e308:  # type: ignore[operator]
        raise ValueError(f"{name} must be finite, but it is {value}.")
    return float(value)


def within(
    name: str, value: object, low: float, high: float = math.inf, *, closed: bool = False
) -> float:
    """A number strictly between ``low`` and ``high``; with ``closed``, it may equal ``low``."""
    result = number(name, value)
    if not (low <= result if closed else low < result) or result >= high:
        wanted = f"{'at least' if closed else 'above'} {low:g}"
        wanted += f" and below {high:g}" if high < math.inf else ""
        raise ValueError(f"{name} must be {wanted}, but it is {result:g}.")
    return result


def positive(name: str, value: object) -> float:
    return within(name, value, 0)


def not_negative(name: str, value: object) -> float:
    return within(name, value, 0, closed=True)


def moderate(name: str, value: object) -> float:
    """A positive number without units, in the range where its gamma function can be computed."""
    return within(name, positive(name, value), 1e-30, 1e15, closed=True)


def probability(name: str, value: object) -> float:
    return within(name, value, 0, 1)


def whole(name: str, value: object, least: int = 1, most: int | None = 2**62) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        result = int(value)
    elif number(name, value).is_integer():
        result = int(number(name, value))
    else:
        raise ValueError(f"{name} must be a whole number, but it is {value}.")
    if result < least:
        raise ValueError(f"{name} must be at least {least}, but it is {result}.")
    if most is not None and result > most:
        raise ValueError(f"{name} must be at most {most:,}, but it is {result:,}.")
    return result


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, but it is {value!r}.")
    return bool(value)


def segmentation(name: str, changes: Iterable[object], size: int, min_length: int) -> Integers:
    """Sorted changes that leave no segment of a series of ``size`` under ``min_length``."""
    checked = [whole(f"{name}[{i}]", change, most=size - 1) for i, change in enumerate(changes)]
    bounds = np.array([0, *sorted(checked), size], dtype=np.int64)
    short = np.flatnonzero(np.diff(bounds) < min(min_length, size))
    if len(short):
        raise ValueError(
            f"{name} makes the segment [{bounds[short[0]]}, {bounds[short[0] + 1]}), "
            f"which is shorter than min_length={min_length}."
        )
    return bounds[1:-1]


def instance(name: str, value: _T, kind: type) -> _T:
    if isinstance(value, kind):
        return value
    if isinstance(value, type) and issubclass(value, kind):
        raise TypeError(f"{name} is a class. Call it: {name}=sp.{value.__name__}().")
    example = {"Model": "GaussianMean", "Prior": "Geometric"}.get(kind.__name__, kind.__name__)
    raise TypeError(f"{name} must be a {name} such as sp.{example}(), but it is {value!r}.")


def fields(settings: object, **checks: Callable[[str, object], Any]) -> None:
    """Check the named fields of a frozen dataclass, and store them in their plain types.

    A field whose default is None may be left at None.
    """
    for name, check in checks.items():
        value = getattr(settings, name)
        if value is not None or getattr(type(settings), name, ...) is not None:
            object.__setattr__(settings, name, check(name, value))
