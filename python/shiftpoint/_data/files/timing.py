"""From the columns that hold the time to an index."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from shiftpoint._data.files.dates import MONTHS, first_year, parse_dates, split_clock
from shiftpoint._data.files.kinds import Kind, column_kind
from shiftpoint._data.files.numbers import is_missing, parse_numbers, texts_of
from shiftpoint._data.files.request import Request, fold, quoted
from shiftpoint._data.files.table import Table

Unit = Literal["s", "ms", "us", "ns"]

# Numbers under such a name put the rows in order, but the steps between them are not time.
PLACE = re.compile(
    r"(chrom|map|physical)?(pos|position|start|info)(\(?bp\)?)?|index|idx|unnamed:0|sample"
    r"|(build|run|job|row|rev|revision|seq|version|commit|pr|pipeline|workflow|execution)?"
    r"(id|no\.?|nr|num|number|#)?"
)
_PARTS = {
    "year": r"(iso|epi|mmwr|calendar|fiscal|financial)?(year|yr)|yyyy|jahr|année|año|ano|anno",
    "quarter": r"quarter|qtr|quartal|trimestre",
    "month": r"month|mon?|mm|monat|mois|mes|mese|period",
    "week": r"(iso|epi|mmwr|calendar)?(week|wk)(no\.?|num|number|ofyear)?|kw|woche|semaine|semana",
    "yearday": r"doy|dayofyear|yday",
    "day": r"day|dy|dd|dayofmonth|tag|jour|d[ií]a",
    "hour": r"hour(ofday|ending)?|hr|hh|stunde|heure|hora",
    "minute": r"minute|mn",
    "second": r"second",
}
_PART = re.compile("|".join(f"(?P<{part}>{names})" for part, names in _PARTS.items()))
_LARGEST = {"quarter": 4, "month": 13, "week": 53, "yearday": 366, "day": 31, "hour": 24}
_PER_SECOND: dict[Unit, float] = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_DIGITS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_DATE_NAME = re.compile(r".*(date|time|month|week|period|yyyy).*|day|datum|dt|ts")


class Times(NamedTuple):
    shown: pd.Index[Any]
    keys: pd.Index[Any] | None
    """What to sort by: what is shown, unless that is labels."""


def calendar_part(name: str) -> str | None:
    """Which part of a date a column's name stands for."""
    match = _PART.fullmatch(fold(name))
    return match.lastgroup if match else None


def unix_unit(numbers: ArrayLike) -> Unit | None:
    """The unit in which all these numbers are Unix times between 1998 and 2039."""
    known = np.asarray(numbers)[~np.isnan(numbers)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    return next(
        (u for u, per in _PER_SECOND.items() if 9e8 * per < low <= high < 2.2e9 * per), None
    )


def read_time(table: Table, names: Sequence[str], request: Request) -> Times:
    """The time in the first of these columns, made finer by the others. It may be missing."""
    name, *finer = names
    kind = table.earlier(name, "kind") or column_kind(table, name)
    table.decided[name, "kind"] = kind
    time: pd.Index[Any] | None = None
    if kind is Kind.DATE:
        if (years := _seasons(table, name)) is not None:
            return Times(_labels(table, name), years)
        time = parse_dates(table, name, request)
    elif kind is Kind.NUMBER:
        time = _numeric_time(table, name, request)
    if time is None:
        request.note(
            f"{quoted(name)} holds no full dates that can be read ({table.place(0)} has "
            f"{quoted(table.cells[name].iloc[0])}), so the rows keep the order of the file."
        )
        return Times(_labels(table, name), None)
    if finer:
        name = name if isinstance(time, pd.DatetimeIndex) else "date"
        time = _joined(table, time, finer, request)
    time = time.rename(name)
    return Times(time, time)


def _labels(table: Table, name: str) -> pd.Index[Any]:
    codes, texts = texts_of(table.cells[name])
    return pd.Index([text.strip() for text in texts], dtype=object, name=name)[codes]


def _seasons(table: Table, name: str) -> pd.Index[Any] | None:
    """The first years, if all the cells span two. Alone, 2006-07 is a month."""
    if not all(first_year(cell) for cell in table.sample_texts(name) if not is_missing(cell)):
        return None
    codes, texts = texts_of(table.cells[name])
    years = np.array([first_year(text) for text in texts], dtype=float)
    every = all(first_year(text) or is_missing(text) for text in texts)
    return pd.Index(years[codes], name=name) if every and np.isfinite(years).sum() > 1 else None


def _numeric_time(table: Table, name: str, request: Request) -> pd.Index[Any]:
    column = table.cells[name]
    exact = column.dtype == np.int64
    times = column.to_numpy() if exact else parse_numbers(table, name, request)
    known = ~np.isnan(times)
    numbers = times if known.all() else times[known]
    if numbers.dtype != np.int64 and ((numbers % 1 == 0) & (np.abs(numbers) < 2.0**63)).all():
        numbers = numbers.astype(np.int64)
    found = _dates_of_numbers(table, name, numbers, request) if len(numbers) else None
    if found is None:
        return pd.Index(numbers if known.all() else times, copy=False)
    return found if known.all() else found[np.maximum(known.cumsum() - 1, 0)].where(known)


def _dates_of_numbers(
    table: Table, name: str, numbers: NDArray[Any], request: Request
) -> pd.DatetimeIndex | None:
    folded, low, high = fold(name), numbers.min(), numbers.max()
    if PLACE.fullmatch(folded) and folded not in ("index", "start", "unnamed:0"):
        return None
    digits = len(str(high))
    if numbers.dtype == np.int64 and "1700" <= str(low) < "2200" and len(str(low)) == digits:
        with suppress(ValueError):
            if digits in _DIGITS and _DATE_NAME.fullmatch(folded):
                return pd.to_datetime(numbers.astype(str), format=_DIGITS[digits])
            if digits == 6 and "week" in folded and (numbers % 100 <= 53).all():
                return _weeks(numbers // 100, numbers % 100)
            if digits == 6 and re.search("date|month|period|yyyy", folded):
                return pd.to_datetime(numbers.astype(str), format="%Y%m")
    if unit := unix_unit(numbers):
        request.note(f"Read the numbers in {quoted(name)} as Unix times, in UTC.")
        times = pd.to_datetime(numbers, unit=unit, utc=True)
        return times if numbers.dtype == np.int64 else times.round("us")
    if 20_000 < low <= high < 70_000 and re.fullmatch(r"date.*|.*date|day|datum", folded):
        system = ", counted from 1904 as in this workbook" * table.epoch.startswith("1904")
        request.note(f"Read the numbers in {quoted(name)} as a spreadsheet's dates{system}.")
        return pd.to_datetime(numbers, unit="D", origin=table.epoch).round("ms")
    return None


def part_numbers(table: Table, name: str) -> NDArray[np.float64] | None:
    """A column of months, weeks or the like as numbers, if it is one. A quarter gives its month."""
    part = calendar_part(name) or ""

    def number(text: str) -> float:
        text = text.strip().casefold().removesuffix(".0")
        if part == "month" and text.rstrip(".") in MONTHS:
            return MONTHS[text.rstrip(".")]
        if not (match := re.fullmatch(r"([mqsw]?|week )0*(\d{1,3})", text)):
            return np.nan
        months = {"q": 3, "s": 6}.get(match[1], 3 if part == "quarter" else 1)
        value = int(match[2])
        return months * (value - 1) + 1 if value <= _LARGEST.get(part, 59) else np.nan

    codes, texts = texts_of(table.cells[name])
    numbers = np.array([number(text) for text in texts], dtype=float)
    return None if np.isnan(numbers).any() else numbers[codes]


def _joined(
    table: Table, time: pd.Index[Any], finer: list[str], request: Request
) -> pd.DatetimeIndex:
    """Years or days, with the parts of the time that stand in other columns."""
    parts: dict[str, Any] = {}
    clocks = pd.to_timedelta(np.zeros(len(time), np.int64))
    for name in finer:
        if (numbers := part_numbers(table, name)) is not None and (part := calendar_part(name)):
            parts[part.replace("quarter", "month")] = numbers
            continue
        codes, texts = texts_of(table.cells[name])
        clocks = pd.to_timedelta([split_clock(text).clock for text in texts])[codes]
        if clocks.hasnans:
            raise table.fault(name, int(clocks.isna().argmax()), "is not a time of day.")
    for part, seconds in (("hour", 3600), ("minute", 60), ("second", 1)):
        if part in parts:
            clocks += pd.to_timedelta(parts.pop(part) * seconds, unit="s")

    if isinstance(time, pd.DatetimeIndex):
        return pd.DatetimeIndex(time + clocks)
    years = time.to_numpy()
    if "week" in parts:
        return _weeks(years, parts["week"])
    later = pd.to_timedelta(parts.pop("yearday", 1) - np.ones(len(years)), unit="D")
    fields = pd.DataFrame({"year": years, "month": 1, "day": 1} | parts)
    if (fields["month"] == 13).any():
        request.note("A thirteenth month is the year's average, and has no time of its own.")
    days = pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))
    return pd.DatetimeIndex(days + (later + clocks).as_unit("us"))


def _weeks(years: NDArray[Any], weeks: NDArray[Any]) -> pd.DatetimeIndex:
    """The first day of each week, by the first of the usual numberings that has all these weeks.

    Week 1 holds 4 January and begins on a Monday (ISO 8601) or a Sunday (epidemiology). Failing
    those, weeks are counted from 1 January.
    """

    def new_year(years: NDArray[Any]) -> pd.DatetimeIndex:
        fields = pd.DataFrame({"year": years, "month": 1, "day": 1})
        return pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))

    def days(count: Any) -> pd.TimedeltaIndex:
        return pd.to_timedelta(np.asarray(count), unit="D").as_unit("s")

    for shift in (0, 1):
        fourth = new_year(years) + days(np.full(len(years), 3))
        starts = fourth + days(7 * (weeks - 1) - (fourth.day_of_week + shift) % 7)
        middles = starts + pd.Timedelta(days=3)
        if ((middles.year == years) | middles.isna()).all():
            return starts
    return new_year(years) + days(np.minimum(7 * (weeks - min(weeks.min(), 1)), 364))
