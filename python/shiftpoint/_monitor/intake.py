"""From what a caller passes to columns of floats, with no one value able to fail the rest."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._data.inputs import as_times
from shiftpoint._data.series import as_float, is_pandas
from shiftpoint._util.types import Floats

if TYPE_CHECKING:
    import pandas as pd

_MOST_LABELS = 256


@dataclass
class Arrival:
    """Values that have come together."""

    values: Floats
    """A row for each, and a column for each series."""
    times: pd.Index[Any] | None = None
    labels: list[Any] | None = None
    """What to call each value, if it has no time."""
    extras: Floats | None = None
    names: tuple[str, ...] = ()
    is_time: bool = True
    """False if ``times`` only put the values in order, as the numbers of builds do."""
    faults: dict[int, str] = field(default_factory=dict)
    """Why some rows cannot be used."""


class Categories:
    """Numbers for text. Unless they are fixed, each new text takes the next."""

    def __init__(self, known: tuple[str, ...], fixed: bool) -> None:
        self.codes, self.fixed = {text: code for code, text in enumerate(known)}, fixed

    def code(self, text: str) -> float:
        if text not in self.codes:
            if self.fixed or len(self.codes) >= _MOST_LABELS:
                raise ValueError
            self.codes[str(text)] = len(self.codes)
        return self.codes[text]


def read(values: Any, time: Any, width: int | None, categories: Categories | None) -> Arrival:
    """One value, one row of ``width`` columns, or many of either."""
    if isinstance(values, Mapping | Set) or hasattr(values, "__next__"):
        raise TypeError(
            f"values must be a number, a list, an array, a Series or a frame, "
            f"not {type(values).__name__}."
        )
    times = labels = None
    names: tuple[str, ...] = ()
    if is_pandas(values) or hasattr(values, "to_pandas"):
        from shiftpoint._data.frames import split_time

        single = np.ndim(values) == 1 and (width or 1) > 1
        if not single and (time is None or np.ndim(values) == 2 or len(values) > 1):
            (values, times, _), time = split_time(values, time), None
        if not single:
            columns = getattr(values, "columns", [getattr(values, "name", None)])
            names = () if None in list(columns) else tuple(map(str, columns))
            if is_pandas(values) and times is None:
                labels = labels_of(values.index)
    if time is not None:
        times = as_times(np.reshape(time, 1) if isinstance(time, np.generic) else _listed(time))

    floats, faults = _floats(_rows(values, width), categories)
    if times is not None and len(times) != len(floats):
        raise ValueError(
            f"time needs one entry for each of {len(floats):,} values, but it has {len(times):,}."
        )
    return Arrival(floats, times, labels, names=names, faults=faults)


def labels_of(index: pd.Index[Any]) -> list[Any] | None:
    """A range only numbers the rows, and may start again with each batch."""
    return None if type(index).__name__ == "RangeIndex" else index.tolist()


def _listed(time: Any) -> Any:
    return [time] if np.ndim(time) == 0 else time


def _rows(values: Any, width: int | None) -> Any:
    cells = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else np.asarray(values)
    if cells.dtype.kind in "SU":  # one string turns the numbers beside it into text
        cells = np.array(values, dtype=object)
    if cells.ndim < 2:
        cells = cells.reshape(-1, width if width and cells.size in (0, width) else 1)
    if cells.ndim > 2 or cells.shape[1] != (width or cells.shape[1] or 1):
        raise ValueError(
            f"The monitor takes rows of {width or 'some'} column{'s' * (width != 1)}, "
            f"but the values have shape {np.shape(values)}."
        )
    return cells


def _floats(cells: Any, categories: Categories | None) -> tuple[Floats, dict[int, str]]:
    if cells.dtype.kind in "biuf":
        return cells.astype(float), {}
    floats, faults = np.full(cells.shape, np.nan), {}
    for (row, column), cell in np.ndenumerate(cells):
        try:
            if categories is not None and isinstance(cell, str):
                floats[row, column] = categories.code(cell)
            else:
                floats[row, column] = as_float(cell)
        except (TypeError, ValueError, OverflowError):
            wanted = "a number" if categories is None else "one of the categories"
            faults[row] = f"{repr(cell)[:60]} is not {wanted}"
    return floats, faults


def extras(name: str, value: object, size: int, count: int) -> Floats:
    """``count`` numbers for each of ``size`` values, or for all of them."""
    found = np.asarray(value, dtype=float)
    if found.size == count:
        return np.broadcast_to(found.reshape(count), (size, count))
    if found.shape not in ((size, count), (size * count,)) or (found.ndim == 1 and count > 1):
        raise ValueError(
            f"{name} needs {'an entry' if count == 1 else f'a row of {count}'} for each of the "
            f"{size:,} values, but it has shape {found.shape}."
        )
    return found.reshape(size, count)
