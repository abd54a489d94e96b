"""Which columns hold the time, where the user has not said."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from shiftpoint._data.files.dates import split_clock
from shiftpoint._data.files.kinds import Kind
from shiftpoint._data.files.numbers import parse_numbers
from shiftpoint._data.files.request import ReadError, Request, fold, quoted, words
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.timing import PLACE, calendar_part, part_numbers, unix_unit
from shiftpoint._data.files.units import read_duration

# A column of numbers with one of these names is the time, in whatever order its rows are.
_TIME = re.compile(
    r"date|datetime|timestamp|timeperiod|position|pos|datum|year(month|week)|yyyymm(dd)?"
)
# With one of these it may be a measurement, so it also has to be in order.
_PERHAPS_TIME = re.compile(
    r"(t|ts|x|time|epoch|step|index|idx|id|period|day|week|month|quarter|hour|minute|second|depth"
    r"|pos|position|sample|iteration|zeit|unnamed:0|column1)s?([(\[].*)?|time(s|ms|sec|stamp.*)|.+time"
)
# With one of these words, numbers of the right size are Unix times.
_STAMP = re.compile(
    r"at|on|clock|date(time)?|dt|epoch|(time)?stamp|ts|unix(time)?|utc|when|key|start|begin|end|seen"
    r"|(creat|updat|modifi|record|start|finish|complet|publish|post|observ|logg|measur|collect)ed"
)
_LABELS = {"date", "datetime", "timestamp", "time", "datum", "zeit", "fecha", "when", "season"}
_TIMELIKE = re.compile(r"(?=.*\b(19|20)\d\d\b)\D*\d+\D+\d.*|.*\b\d\d?:\d\d.*\d\D+\d.*")


def find_time(
    table: Table, kinds: dict[str, Kind], free: list[str], has_values: bool, request: Request
) -> str | None:
    """The first column of dates; or else one of numbers; or else one of labels to show."""
    dates = [name for name in free if kinds[name] is Kind.DATE]
    # The date of an export, repeated on every row, is not the time of anything.
    finer = Kind.CLOCK in kinds.values() or "hour" in map(calendar_part, free)
    dates = [name for name in dates if len({*table.sample_texts(name)}) > 1 or finer]
    if len(dates) > 1:
        request.note(
            f"Took {quoted(dates[0])} as the time. "
            f"For another, give {request.flag('time', dates[1])}."
        )
    if dates:
        return dates[0]

    numbers = [name for name in free if kinds[name] is Kind.NUMBER]
    spare = has_values or len(numbers) > 1
    if (has_values or len(free) > 1) and (name := _named_numbers(table, numbers, request)):
        return name
    if spare and (name := _unnamed_numbers(table, numbers, request)):
        return name
    texts = [name for name in free if kinds[name] in (Kind.CLOCK, Kind.TEXT)]
    measured = has_values or any(not is_identifier(table, name, request) for name in numbers)
    for name in texts if measured or len(texts) > 1 else ():
        if _looks_like_times(table, name, kinds[name], measured):
            return name
    if spare or any(kinds[name] is Kind.CLOCK for name in texts):
        counters = (name for name in numbers if name.strip() and PLACE.fullmatch(fold(name)))
        return next((name for name in counters if _is_counter(table, name, request)), None)
    return None


def _numbers(table: Table, name: str, request: Request) -> NDArray[np.float64]:
    """Without notes or errors, since the column may turn out to be of no use."""
    with suppress(ReadError):
        return parse_numbers(table, name, Request(decimal=request.decimal))
    return np.empty(0)


def _named_numbers(table: Table, numbers: list[str], request: Request) -> str | None:
    for name in numbers:
        if _TIME.fullmatch(fold(name)) or calendar_part(name) == "year":
            whole = not any(re.search(r"\.\d*[1-9]", cell) for cell in table.sample_texts(name))
            if whole or not fold(name).startswith("pos"):
                return name
    for name in numbers:
        if is_stamp(table, name, request):
            return name
    named = [name for name in numbers if _PERHAPS_TIME.fullmatch(fold(name))]
    named.sort(key=lambda name: fold(name) in ("column1", "unnamed:0", "index", "id"))
    return next((name for name in named if runs_in_order(_numbers(table, name, request))), None)


def is_plainly_time(table: Table, name: str) -> bool:
    """Whether numbers are times by their name, and need not be in order to show it."""
    named = _TIME.fullmatch(fold(name)) or calendar_part(name) == "year"
    return bool(named) or is_stamp(table, name, Request())


def is_stamp(table: Table, name: str, request: Request) -> bool:
    """Whether numbers are Unix times, by their size and by a name such as created_at."""
    named = any(map(_STAMP.fullmatch, words(name)))
    return named and unix_unit(_numbers(table, name, request)) is not None


def _unnamed_numbers(table: Table, numbers: list[str], request: Request) -> str | None:
    """Unix times at a steady pace, or a first column that counts up by one."""
    for name in numbers:
        if re.match(r"[12]\d{9}", table.sample_texts(name)[0]) and not PLACE.fullmatch(fold(name)):
            times = _numbers(table, name, request)
            steps = np.diff(np.unique(times))
            steady = len(steps) > 2 and np.isclose(steps, np.median(steps), 0.01).mean() > 0.5
            if unix_unit(times) and (steady or ("time" in fold(name) and runs_in_order(times))):
                return name
            if unix_unit(times) and runs_in_order(times):
                request.note(
                    f"If the numbers in {quoted(name)} are Unix times, "
                    f"give {request.flag('time', name)}."
                )
    steps = np.diff(_numbers(table, numbers[0], request)) if numbers else np.empty(0)
    return numbers[0] if len(steps) > 2 and (steps == 1).all() else None


def _looks_like_times(table: Table, name: str, kind: Kind, measured: bool) -> bool:
    cells = table.sample_texts(name)
    if kind is Kind.CLOCK:  # or are they durations?
        seconds = np.array([read_duration(cell.strip()) or 0 for cell in cells])
        return fold(name) in _LABELS and (measured or runs_in_order(seconds))
    if fold(name).strip("@") in _LABELS or calendar_part(name):
        return True
    timelike = sum(len(cell) < 50 and bool(_TIMELIKE.fullmatch(cell)) for cell in cells)
    return len({*cells}) > 1 and timelike > 0.8 * len(cells)


def runs_in_order(times: NDArray[np.float64]) -> bool:
    """Whether numbers mostly move one way, or are an even grid in any order."""
    rises, falls = (
        np.count_nonzero(times[1:] > times[:-1]),
        np.count_nonzero(times[1:] < times[:-1]),
    )
    if rises + falls and min(rises, falls) <= 0.1 * (rises + falls):
        return True
    grid = np.diff(np.sort(times))
    return len(grid) > 2 and grid[0] > 0 and bool(np.allclose(grid, grid[0]))


def _is_counter(table: Table, name: str, request: Request) -> bool:
    numbers = _numbers(table, name, request)
    return not (numbers % 1 > 0).any() and runs_in_order(numbers[~np.isnan(numbers)])


def is_identifier(table: Table, name: str, request: Request) -> bool:
    """Whether numbers name their rows, as a build's does, and measure nothing."""
    last = "".join(words(name)[-1:])
    if last == "id":
        return not (_numbers(table, name, request) % 1 > 0).any()
    named = PLACE.fullmatch(fold(name)) or last in ("no", "nr", "number", "#")
    return bool(named) and _is_counter(table, name, request)


def finer_columns(
    table: Table, kinds: dict[str, Kind], time: str, free: list[str], clock: str | None
) -> list[str]:
    """The columns that hold the rest of a time: the month beside a year, the hour beside a day.

    `clock` is a column that may hold the time of day.
    """
    parts: dict[str, str] = {}
    for name in reversed(free):
        if (part := calendar_part(name)) and part_numbers(table, name) is not None:
            parts[part] = name

    def chain(*wanted: str) -> list[str]:
        count = next((i for i, part in enumerate(wanted) if part not in parts), len(wanted))
        return [parts[part] for part in wanted[:count]]

    within_day = chain("hour", "minute", "second") or ([clock] if clock else [])
    days: list[str] = []
    if kinds[time] is Kind.NUMBER and calendar_part(time) == "year":
        if not all(re.fullmatch(r"\s*([12]\d{3}(\.0)?)?\s*", y) for y in table.sample_texts(time)):
            return []  # years of a study, say, and not of the calendar
        days = chain("month", "day")
        if len(days) < 2 and not (days := chain("yearday")):
            coarse = chain("month") or chain("quarter")
            weeks = chain("week")
            return weeks if weeks and table.cells.duplicated([time, *coarse]).any() else coarse
    elif (
        (kinds[time] is not Kind.DATE and fold(time) not in ("date", "datum", "yyyymmdd"))
        or not within_day
        or any(split_clock(cell).clock for cell in table.sample_texts(time))
    ):
        return []
    # Beside distinct dates, a time of day is a measurement: a duration, or a sunrise.
    return days + within_day if table.cells.duplicated([time, *days]).any() else days
