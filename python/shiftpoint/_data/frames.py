"""Where the times are in an object of pandas, polars, xarray or Arrow."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shiftpoint._data.files.kinds import Kind, usual_kind
from shiftpoint._data.files.request import ReadError, Request, listed, quoted
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.time_columns import is_plainly_time
from shiftpoint._data.files.timing import read_time
from shiftpoint._data.times import time_order

_DATES = ("datetime64", "datetime", "date", "period")
_SAMPLE = 20


class Split(NamedTuple):
    values: Any
    times: pd.Index[Any] | None
    notes: list[str]


def split_time(y: Any, time: Any) -> Split:
    """``y`` without its columns of dates, and its times if it has any."""
    declined = isinstance(time, str) and time == "none" and time not in getattr(y, "columns", ())
    named = time is not None and np.ndim(time) == 0 and not declined
    given = y
    if hasattr(y, "coords"):
        y, time = _from_xarray(y, time if named else None, time)
        named = False
    elif hasattr(y, "to_pandas") and hasattr(y, "columns"):
        y = y.to_pandas()

    dated = _date_columns(y)
    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else None
    notes: list[str] = []
    if time is None and index is not None:
        if _holds_dates(index) or index.dtype.kind == "m":
            time = index
        elif len(dated) > 1:
            raise ValueError(
                f"Several columns hold dates: {listed(dated)}. Choose one, as in time={dated[0]!r}."
            )
        elif dated:
            time, named = dated[0], True
        elif _spells_dates(index):
            time = _text_index(index, notes)
    if named:
        dated = [name for name in dated if name != time]
        y, time = _take_named(y, time)
    if dated:
        y = y.drop(columns=dated)
        notes.append(f"Left out the dates in {listed(dated)}.")
    if time is None:
        notes += _times_among_values(y)
    if time is None or declined:
        return Split(y if dated else given, None, notes)
    times, said = read_times(time)
    return Split(y, times, notes + said)


def _times_among_values(y: Any) -> list[str]:
    """A frame's columns of numbers are all values, unless `time` names one."""
    several = isinstance(y, pd.DataFrame) and y.shape[1] > 1
    for name, column in y.iloc[:_SAMPLE, :_SAMPLE].items() if several else ():
        if isinstance(name, str) and column.dtype.kind in "iuf":
            table = Table(column.to_frame(), range(len(column)))
            if is_plainly_time(table, name):
                return [f"{quoted(name)} was analysed as values. For times, give time={name!r}."]
    return []


def read_times(time: Any) -> tuple[pd.Index[Any], list[str]]:
    """An index of NumPy's dates, durations or numbers, or of periods; and what was assumed."""
    if np.ndim(time) != 1:
        raise ValueError("time must be the name of a column, or a list with a time for each value.")
    name = getattr(time, "name", None) or None
    index = _plain(pd.Index(time.to_pandas() if hasattr(time, "to_pandas") else time))
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index.rename(name), []

    column, request = "time" if name is None else str(name), Request()
    if name is None and index.dtype.kind in "iuf":
        found, timed = index, True
    else:
        table = Table(pd.DataFrame({column: index}), range(len(index)), "position")
        try:
            times = read_time(table, [column], request)
        except ReadError as error:
            cause = str(error).partition(" It may be ")[0]
            raise ValueError(f"{cause} Convert the times with pandas.to_datetime.") from None
        found, timed = times.shown, times.keys is times.shown
    if not timed:
        raise ValueError(
            f"time must hold dates, periods, durations or numbers, but it begins with "
            f"{quoted(index[0])}. Convert it with pandas.to_datetime."
        )
    if found.dtype.kind == "f" and np.isinf(found).any():
        raise ValueError(f"time[{np.isinf(found).argmax()}] is infinite.")
    return found.rename(name), request.notes


def _plain(index: pd.Index[Any]) -> pd.Index[Any]:
    """Without the types of Arrow, categories, nullable numbers and Python's own dates."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.CategoricalIndex):
        return _plain(pd.Index(index.to_numpy()))
    if isinstance(index.dtype, pd.ArrowDtype):
        return _plain(pd.Index(index.array.__arrow_array__().to_pandas()))
    if index.dtype.kind in "iuf":
        gaps = index.hasnans
        index = pd.Index(index.to_numpy(float, na_value=np.nan) if gaps else index.to_numpy())
    kind = pd.api.types.infer_dtype(index)
    if kind == "period":
        return pd.PeriodIndex(index)
    if kind in _DATES:
        with suppress(ValueError):
            return pd.DatetimeIndex(index)
        return pd.Index([None if pd.isna(t) else t.isoformat() for t in index])  # several offsets
    return index.infer_objects()


def _holds_dates(column: Any) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.dtype.categories
    if column.dtype.kind != "O" or isinstance(column, pd.MultiIndex):
        return bool(column.dtype.kind == "M")
    return pd.api.types.infer_dtype(column) in _DATES


def _spells_dates(column: pd.Index[Any]) -> bool:
    if column.dtype.kind not in "OUT":
        return False
    some = column[:: len(column) // 50 + 1]
    return usual_kind(cell for cell in some if isinstance(cell, str)) is Kind.DATE


def _date_columns(y: object) -> list[Any]:
    if not isinstance(y, pd.DataFrame):
        return []
    others = (y.iloc[:, i] for i, dtype in enumerate(y.dtypes) if dtype.kind not in "biuf")
    return [c.name for c in others if _holds_dates(c) or _spells_dates(pd.Index(c))]


def _text_index(index: pd.Index[Any], notes: list[str]) -> pd.Index[Any] | None:
    """An index of text stays the labels of the results, unless it shows the order to be wrong."""
    with suppress(ValueError):
        times = read_times(index)[0]
        if not times.hasnans and time_order(times, "").rows is not None:
            return index
    notes.append("The index is text, and was taken for labels. For times, give time=y.index.")
    return None


def _take_named(y: Any, name: Any) -> tuple[Any, Any]:
    columns = list(y.columns) if isinstance(y, pd.DataFrame) else []
    levels = list(y.index.names) if isinstance(y, pd.Series | pd.DataFrame) else []
    if columns.count(name) > 1:
        raise ValueError(f"More than one column is named {name!r}. Rename one.")
    if name in columns:
        return y.drop(columns=[name]), y[name]
    if name in levels:
        return y, y.index.get_level_values(name)
    known = [each for each in (*columns, *levels) if each is not None]
    raise ValueError(
        f"y has no column {name!r} for time. "
        + (f"It has {listed(known)}." if known else "Pass the times themselves.")
    )


def _from_xarray(array: Any, name: Any, time: Any) -> tuple[Any, Any]:
    """A DataArray as pandas holds it, with time down the rows; and its coordinate of time."""
    along = {key: coordinate for key, coordinate in array.coords.items() if coordinate.ndim == 1}
    if name is not None and name not in along:
        raise ValueError(
            f"y has no coordinate {name!r} for time. It has {listed(along) or 'none'}."
        )
    if time is None:
        dated = [key for key in along if _holds_dates(along[key].to_index())]
        dated = dated or [key for key in along if along[key].dtype.kind == "m"]
        dated = [key for key in dated if key in array.dims] or dated
        if len(dated) > 1:
            raise ValueError(
                f"Several coordinates hold dates: {listed(dated)}. "
                f"Choose one, as in time={dated[0]!r}."
            )
        name = dated[0] if dated else None
    if name is None or not hasattr(array, "ndim") or array.ndim > 2:
        return array, time
    found = array.transpose(along[name].dims[0], ...).to_pandas()
    return found, along[name].to_index().rename(name)
