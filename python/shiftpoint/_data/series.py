"""From a list, an array or a table to checked floats of our own."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping, Set, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shiftpoint._util.types import Floats, Integers

if TYPE_CHECKING:
    import pandas as pd

MAX_VALUES = 100_000_000

# NumPy does not stop for Ctrl-C inside a call, so long series go through it a piece at a time.
_PIECE = 1 << 18


class Selection(NamedTuple):
    """Some of `total` rows, in a new order."""

    rows: Integers
    total: int


class InTimeOrder(np.ndarray[Any, np.dtype[np.float64]]):
    """A model's numbers for each value, once they have been sorted along with the values.

    The type keeps them from being sorted again when the model is used to repeat a run.
    """

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array.view(InTimeOrder) if array.ndim else array[()]


@dataclass(frozen=True, eq=False)
class Series:
    values: Floats
    """Read-only, with NaN where missing. One dimension, or two if there are several columns."""
    index: pd.Index[Any] | None = None
    names: tuple[str, ...] = ()
    """A name for each column, or none."""
    labels: tuple[str, ...] = ()
    """The text that the values 0, 1, ... stand for, if they were read from text."""
    timed: bool = False
    """Whether the index is time: dates, periods, durations or numbers, in order, none missing."""
    notes: tuple[str, ...] = ()
    """What was assumed or adjusted in reading the values and their times."""
    selection: Selection | None = None
    """Where its rows were in the caller's data, if they have been sorted or thinned."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def columns(self) -> list[Floats]:
        return [self.values] if self.values.ndim == 1 else list(self.values.T)

    @property
    def column_names(self) -> list[str]:
        """Names that differ, made up if need be."""
        count = len(self.columns)
        return (
            list(self.names) if len(set(self.names)) == count else [f"y{i}" for i in range(count)]
        )

    @property
    def prefixes(self) -> list[str]:
        """What each column's results begin with in a table."""
        return [""] if self.values.ndim == 1 else [f"{name}_" for name in self.column_names]

    @property
    def places(self) -> list[str]:
        """For each column, a template that names one of its rows in an error."""
        if self.values.ndim == 1:
            return ["y[{}]"]
        return [f"y[{{}}, {column}]" for column in range(self.values.shape[1])]

    @property
    def times(self) -> pd.Index[Any]:
        import pandas as pd

        return pd.RangeIndex(len(self)) if self.index is None else self.index

    @cached_property
    def clock(self) -> pd.Index[Any] | None:
        """The index if it is time, held still through an hour that the end of summer repeats."""
        if not self.timed:
            return None
        from shiftpoint._data.times import never_falling

        return never_falling(self.times)

    def take(self, rows: Integers) -> Series:
        values = self.values[rows]
        values.flags.writeable = False
        earlier = self.selection or Selection(np.arange(len(self)), len(self))
        selection = Selection(earlier.rows[rows], earlier.total)
        return replace(self, values=values, index=self.times[rows], selection=selection)


def pieces(size: int, length: int = _PIECE) -> Iterator[slice]:
    return (slice(start, min(start + length, size)) for start in range(0, size, length))


def as_series(y: object, label: str = "y") -> Series:
    if isinstance(y, Series):
        return y
    if not isinstance(y, Sized) or isinstance(y, str | bytes | Mapping | Set) or not _shape(y):
        raise TypeError(
            f"{label} must be a list, an array, a Series or a frame of numbers, "
            f"not {type(y).__name__}."
        )
    _check_shape(_shape(y), label)
    source = _array(y, label)
    _check_shape(source.shape, label)
    if source.shape[1:] == (1,):
        source = source[:, 0]

    values = np.empty(source.shape)
    observed = False
    for piece in pieces(len(values)):
        values[piece] = _floats(source[piece], piece.start, label)
        infinite = np.isinf(values[piece])
        if infinite.any():
            raise ValueError(
                f"{_place(label, np.argwhere(infinite)[0], piece.start)} is infinite. "
                "To treat it as missing, replace it by NaN."
            )
        observed = observed or not np.isnan(values[piece]).all()
    if not observed:
        raise ValueError(f"All values of {label} are missing (NaN), from {label}[0] on.")
    values.flags.writeable = False
    if isinstance(y, InTimeOrder):
        values = values.view(InTimeOrder)
    return Series(values, getattr(y, "index", None) if is_pandas(y) else None, names_of(y))


def is_pandas(y: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(y, pandas.Series | pandas.DataFrame)


def names_of(y: object) -> tuple[str, ...]:
    names = getattr(y, "columns", [getattr(y, "name", None)])
    return tuple(map(str, names)) if all(name is not None for name in names) else ()


def _shape(y: Any) -> tuple[int, ...]:
    return tuple(y.shape) if hasattr(y, "shape") else (len(y),)


def _check_shape(shape: tuple[int, ...], label: str) -> None:
    if len(shape) > 2:
        raise ValueError(
            f"{label} has {len(shape)} dimensions, with shape {shape}. "
            "A series has one, or two with a row for each position."
        )
    if math.prod(shape) == 0:
        raise ValueError(f"{label} is empty: it has no values.")
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(
            f"{label} has {math.prod(shape):,} values, and the limit is 100 million. "
            "Split the series, or average neighbouring values."
        )


def _array(y: Any, label: str) -> Any:
    if isinstance(y, np.ma.MaskedArray):
        return y
    if not isinstance(y, list | tuple | range):
        return np.asarray(y)
    try:
        parts = [np.asarray(y[piece]) for piece in pieces(len(y))]
        # One string turns the numbers beside it into text, and would hide its own position.
        if any(part.dtype.kind in "SU" for part in parts):
            return np.array(y, dtype=object)
        return np.concatenate(parts)
    except ValueError:
        uneven = (i for i, row in enumerate(y) if np.shape(row) != np.shape(y[0]))
        raise ValueError(
            f"The rows of {label} differ in length, first at {label}[{next(uneven, 0)}]."
        ) from None


def _floats(source: Any, offset: int, label: str) -> Any:
    if source.dtype.kind in "biuf":
        return np.ma.filled(source.astype(float), np.nan) if hasattr(source, "mask") else source
    values = np.empty(source.shape)
    for where in np.ndindex(source.shape):
        item = source[where]
        try:
            values[where] = as_float(item)
        except (TypeError, ValueError, OverflowError):
            shown = item.item() if isinstance(item, np.str_ | np.bytes_) else item
            kind = "a string" if isinstance(shown, str) else f"of type {type(shown).__name__}"
            raise ValueError(
                f"{label} must hold real numbers, but {_place(label, where, offset)} "
                f"is {kind}: {repr(shown)[:60]}."
            ) from None
    return values


def as_float(item: Any) -> float:
    if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
        return math.nan
    if isinstance(item, str | bytes | np.complexfloating | np.datetime64 | np.timedelta64):
        raise TypeError
    return float(item)


def _place(label: str, where: Any, offset: int) -> str:
    return f"{label}[{', '.join(str(int(i)) for i in (where[0] + offset, *where[1:]))}]"
