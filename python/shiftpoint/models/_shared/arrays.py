"""Checks on the settings that hold a number for each value or for each column."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint._data.series import InTimeOrder, Series, as_series, pieces
from shiftpoint._util.types import Floats

PerColumn: TypeAlias = float | tuple[float, ...]


def per_value(name: str, value: object) -> Floats:
    values = as_series(value, name).values
    if values.ndim > 1:
        raise ValueError(f"{name} must be one column, but it has {values.shape[1]}.")
    return values


def amounts(name: str, value: object) -> Floats:
    """A number of 0 or more for each value, or NaN."""
    values = per_value(name, value)
    require(values, name, lambda part: part < 0, f"{name} must be 0 or more")
    extreme = f"{name} must be 0 or lie between 1e-50 and 1e50"
    require(values, name, lambda part: (part > 1e50) | ((part > 0) & (part < 1e-50)), extreme)
    return values


def aligned(name: str, value: ArrayLike, size: int) -> Floats:
    """A checked field, as an array with a row for each of ``size`` positions."""
    values = np.asarray(value, dtype=float)
    if len(values) != size:
        raise ValueError(
            f"{name} needs an entry for each of the {size:,} positions, but it has {len(values):,}."
        )
    return values


def in_order_of(series: Series, model: Any, names: tuple[str, ...]) -> Any:
    """The model, with these fields' rows moved as those of the series were."""
    if series.selection is None:
        return model
    rows, total = series.selection
    moved = {
        name: aligned(name, value, total)[rows].view(InTimeOrder)
        for name in names
        if np.ndim(value := getattr(model, name)) and not isinstance(value, InTimeOrder)
    }
    return replace(model, **moved) if moved else model


def above_zero(values: Floats) -> Floats:
    """NaN in place of 0."""
    return np.where(values > 0, values, np.nan)


def require(
    values: Floats, name: str, faulty: Callable[[Floats], Any], rule: str, advice: str = ""
) -> None:
    """Report the first value that is ``faulty``."""
    for piece in pieces(len(values)):
        faults = np.flatnonzero(faulty(values[piece]))
        if len(faults):
            at = piece.start + int(faults[0])
            raise ValueError(f"{rule}, but {name}[{at}] is {values[at]:.15g}. {advice}".strip())


def not_counts(values: Floats) -> Any:
    return (values < 0) | (values > np.floor(values)) | (values > 2.0**53)


def per_column(check: Callable[[str, object], float]) -> Callable[[str, object], PerColumn]:
    """``check`` for one number, or for each of a list."""

    def checked(name: str, value: Any) -> PerColumn:
        if np.ndim(value) == 0:
            return check(name, value)
        if len(value) == 0:
            raise ValueError(f"{name} is empty. Give one number, or one for each column.")
        return tuple(check(f"{name}[{index}]", item) for index, item in enumerate(value))

    return checked


def spread_out(
    name: str, value: PerColumn | None, count: int, noun: str = "column"
) -> list[float | None]:
    """A field's entry for each of ``count`` columns."""
    if not isinstance(value, tuple):
        return [value] * count
    if len(value) != count:
        raise ValueError(
            f"{name} needs one number, or one for each {noun} ({count}), but it has {len(value)}."
        )
    return list(value)


def gathered(values: list[float]) -> PerColumn:
    return values[0] if len(values) == 1 else tuple(values)
