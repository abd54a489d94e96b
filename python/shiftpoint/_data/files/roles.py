"""Which column holds the time, which the values, and which the names of the series."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.dates import MONTHS, parse_dates, split_clock
from shiftpoint._data.files.layout import Kind, usual_kind
from shiftpoint._data.files.numbers import is_numeric, parse_numbers, texts_of
from shiftpoint._data.files.request import ReadError, Request, fold, listed, quoted
from shiftpoint._data.files.table import Table

CHROMOSOME = re.compile(r"#?(chr|chrom|chromosome|contig|seqname|seqnames)")
# A column of numbers with one of these names is the time, in whatever order its rows are.
_TIME = re.compile(r"year|yr|date|datetime|timestamp|position|pos|jahr|datum|année|año")
# With one of these it may be a measurement, so it also has to be in order.
_PERHAPS_TIME = re.compile(
    r"(t|ts|x|time|epoch|step|index|idx|id|period|day|week|month|quarter|hour|minute|second|depth"
    r"|pos|position|sample|iteration|zeit|unnamed:0|column1)s?([(\[].*)?|time(s|ms|sec|stamp.*)|.+time"
)
_LABELS = ("time", "day", "week", "month", "quarter", "period")
_PER_SECOND: dict[Literal["s", "ms", "us", "ns"], float] = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_CALENDAR = re.compile(r"(day|week|month|quarter|hour|minute|weekday|dayofweek|season)s?")


@dataclass
class Roles:
    values: list[str] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    extras: dict[str, str] = field(default_factory=dict)
    time: pd.Index[Any] | None = None
    """Dates or numbers to sort by, or labels to show."""
    bins: dict[str, str] = field(default_factory=dict)
    """For a genome in bins, the columns of `end`, and of `gene`, `depth` and `weight` if any."""
    chromosome: str | None = None


def column_kinds(table: Table) -> dict[str, Kind]:
    kinds = {}
    for name in table.names:
        sample = table.sample(name)
        if is_numeric(sample) or sample.dtype.kind == "M":
            kind = Kind.NUMBER if is_numeric(sample) else Kind.DATE
            kinds[name] = kind if sample.count() or table.cells[name].count() else Kind.MISSING
            continue
        for cells in (sample, table.cells[name]):  # the sample of a sparse column may be empty
            codes, texts = texts_of(cells)
            kinds[name] = usual_kind(
                [texts[c] for c in codes] if cells is sample else texts[:300], 0.3
            )
            if kinds[name] is not Kind.MISSING:
                break
    return kinds


def assign_roles(table: Table, kinds: dict[str, Kind], request: Request) -> Roles:
    def declined(name: str | None) -> bool:
        return name is not None and name.casefold() == "none" and name not in table.names

    if not table.has_header and _is_bedgraph(table, kinds):
        names = ["chromosome", "start", "end", "value"]
        renamed = dict(zip(names, kinds.values(), strict=True))
        table.cells.columns = pd.Index(names)
        kinds.clear()
        kinds.update(renamed)

    roles = Roles(
        values=list(dict.fromkeys(table.find(name, "column", request) for name in request.columns)),
        by=[table.find(name, "by", request) for name in request.by if not declined(name)],
        extras={name: table.find(name, "set", request) for name in request.extras},
        chromosome=next((n for n in table.names if CHROMOSOME.fullmatch(fold(n))), None),
    )
    time = None if request.time is None or declined(request.time) else request.time
    time = None if time is None else table.find(time, "time", request)

    known = {fold(name).removeprefix("chrom"): name for name in table.names}
    if roles.chromosome and {"start", "end"} <= known.keys() and not any(map(declined, request.by)):
        roles.by = [*(name for name in roles.by if name != roles.chromosome), roles.chromosome]
        if time in (None, known["start"]) and not declined(request.time):
            time = known["start"]
            extras = ("end", "gene", "depth", "weight") if "log2" in known else ("end",)
            roles.bins = {role: known[role] for role in extras if role in known}
        if "log2" in known:
            roles.values = roles.values or [known["log2"]]

    taken = {
        *roles.values,
        *roles.by,
        *roles.bins.values(),
        *roles.extras.values(),
        roles.chromosome,
    }
    free = [name for name in table.names if name not in taken]
    if request.time is None and time is None:
        time = _find_time(table, kinds, free, roles, request)
    used = [time]
    if time is not None:
        roles.time = _parse_time(table, kinds, time, request)
        used += _complete_time(table, kinds, free, roles, request)
    if not roles.values:
        roles.values = [_find_values(table, kinds, [n for n in free if n not in used], request)]
    return roles


def _is_bedgraph(table: Table, kinds: dict[str, Kind]) -> bool:
    found = list(kinds.values())
    if len(found) != 4 or found[1:] != [Kind.NUMBER] * 3 or found[0] is Kind.DATE:
        return False
    if table.separator not in ("\t", " "):
        return False
    names, starts, ends = (table.sample(name).astype(str) for name in table.names[:3])
    if not (starts.str.isdecimal() & ends.str.isdecimal()).all():
        return False
    numbered = names.str.fullmatch(r"\d\d?|X|Y|MT").all() and names.duplicated().mean() > 0.5
    return bool((found[0] is Kind.TEXT or numbered) and (starts.map(int) < ends.map(int)).all())


def _find_time(
    table: Table, kinds: dict[str, Kind], free: list[str], roles: Roles, request: Request
) -> str | None:
    dates = [name for name in free if kinds[name] is Kind.DATE]
    # The date of an export, repeated on every row, is not the time of anything.
    dates = [n for n in dates if table.sample(n).nunique() > 1 or Kind.CLOCK in kinds.values()]
    if len(dates) > 1:
        request.note(
            f"Took {quoted(dates[0])} as the time. "
            f"For another, give {request.flag('time', dates[1])}."
        )
    if dates:
        return dates[0]
    numbers = [name for name in free if kinds[name] is Kind.NUMBER]
    if numbers and (roles.values or len(free) > 1):
        for name in numbers:
            whole = not table.sample(name).astype(str).str.contains(r"\.\d*[1-9]").any()
            if _TIME.fullmatch(fold(name)) and (whole or not fold(name).startswith("pos")):
                return name
        named = [name for name in numbers if _PERHAPS_TIME.fullmatch(fold(name))]
        for name in sorted(named, key=lambda n: fold(n) in ("column1", "unnamed:0", "index", "id")):
            with suppress(ReadError):
                if _runs_in_order(parse_numbers(table, name, Request(decimal=request.decimal))):
                    return name
        with suppress(ReadError):
            steps = np.diff(parse_numbers(table, numbers[0], Request(decimal=request.decimal)))
            if len(steps) > 2 and (steps == 1).all() and (roles.values or numbers[1:]):
                return numbers[0]
    labels = [name for name in free if kinds[name] in (Kind.CLOCK, Kind.TEXT)]
    timely = (n for n in labels if _TIME.fullmatch(fold(n)) or fold(n) in _LABELS)
    return next(timely, None)


def _runs_in_order(times: NDArray[np.float64]) -> bool:
    """Whether numbers mostly move one way, or are an even grid in any order."""
    rises, falls = (
        np.count_nonzero(times[1:] > times[:-1]),
        np.count_nonzero(times[1:] < times[:-1]),
    )
    if rises + falls and min(rises, falls) <= 0.1 * (rises + falls):
        return True
    grid = np.diff(np.sort(times))
    return len(grid) > 2 and grid[0] > 0 and bool(np.allclose(grid, grid[0]))


def _parse_time(table: Table, kinds: dict[str, Kind], name: str, request: Request) -> pd.Index[Any]:
    time: pd.Index[Any] | None = None
    if kinds[name] is Kind.DATE:
        time = parse_dates(table, name, request)
    elif kinds[name] is Kind.NUMBER:
        time = _numeric_time(table, name, request)
    if time is None:
        request.note(f"{quoted(name)} holds no full dates, so the rows keep the order of the file.")
        codes, texts = texts_of(table.cells[name])
        return pd.Index([text.strip() for text in texts], dtype=object, name=name)[codes]
    if time.hasnans:
        raise ReadError(
            f"In column {quoted(name)}, {table.place(int(time.isna().argmax()))} has no time. "
            f"Fill it in, or keep the order of the file with {request.flag('time', 'none')}."
        )
    return time.rename(name)


def _numeric_time(table: Table, name: str, request: Request) -> pd.Index[Any]:
    column = table.cells[name]
    if column.dtype == np.int64:
        times = column.to_numpy()
    else:
        times = parse_numbers(table, name, request)
        if ((times == np.round(times)) & (np.abs(times) < 2.0**63)).all():
            times = times.astype(np.int64)
    if re.fullmatch(r"date.*|.*date|day|datum|.*time.*|ts|epoch", fold(name)):
        low, high = times.min(), times.max()
        for unit, scale in _PER_SECOND.items():
            if 9e8 * scale < low <= high < 2.2e9 * scale:
                request.note(f"Read the numbers in {quoted(name)} as Unix times, in UTC.")
                return pd.to_datetime(times, unit=unit, utc=True)
        if times.dtype == np.int64 and 1e7 < low <= high < 3e7:
            with suppress(ValueError):
                return pd.to_datetime(times.astype(str), format="%Y%m%d")
        if 20_000 < low <= high < 70_000 and re.search("dat|day", fold(name)):
            request.note(f"Read the numbers in {quoted(name)} as a spreadsheet's dates.")
            return pd.to_datetime(times, unit="D", origin="1899-12-30").round("ms")
    return pd.Index(times, copy=False)


def _complete_time(
    table: Table, kinds: dict[str, Kind], free: list[str], roles: Roles, request: Request
) -> list[str]:
    """Join a time that is spread over several columns, and return those that were added."""
    time = roles.time
    if isinstance(time, pd.DatetimeIndex):
        clock = next((name for name in free if kinds[name] is Kind.CLOCK), None)
        # Beside distinct dates, a time of day is a measurement: a duration, or a sunrise.
        if clock is None or time.is_unique or not time.is_normalized:
            return []
        codes, texts = texts_of(table.cells[clock])
        clocks = pd.to_timedelta([split_clock(text)[1] for text in texts])[codes]
        if clocks.hasnans:
            raise table.fault(clock, int(clocks.isna().argmax()), "is not a time of day.")
        roles.time = (time + clocks).rename(time.name)
        return [clock]
    parts = {fold(n): n for n in free if fold(n) in ("month", "day", "hour", "minute")}
    if quarter := next((name for name in free if fold(name) == "quarter"), None):
        parts.setdefault("month", quarter)
    if time is None or fold(str(time.name)) != "year" or "month" not in parts:
        return []

    def numbers(name: str) -> Any:
        codes, texts = texts_of(table.cells[name])
        found = np.array(
            [float(MONTHS.get(t := x.strip().lower()) or t.lstrip("q")) for x in texts]
        )
        return (3 * found - 2 if fold(name) == "quarter" else found)[codes]

    try:
        fields = {part: numbers(name) for part, name in parts.items()}
        dates = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame({"year": time, "day": 1} | fields)))
    except ValueError:
        return []
    if dates.hasnans:
        return []
    roles.time = dates.rename("date")
    return list(parts.values())


def _find_values(table: Table, kinds: dict[str, Kind], free: list[str], request: Request) -> str:
    numbers = [name for name in free if kinds[name] is Kind.NUMBER]
    if len(numbers) > 1 and fold(numbers[0]) in ("column1", "unnamed:0", "index"):
        with suppress(ReadError):  # row numbers, as pandas and R write them
            rows = np.sort(parse_numbers(table, numbers[0], Request()))
            numbers = numbers[1:] if (np.diff(rows) == 1).all() else numbers
    if len(numbers) > max(len(table.cells), 10):
        raise ReadError(
            f"The table has more columns than rows. If a series runs along a row, transpose it; "
            f"if not, choose with {request.flag('column')} from {listed(numbers)}."
        )
    if len(numbers) == len(table.names) == 2 and not table.has_header and table.separator == ",":
        raise ReadError(
            f"Each line holds two numbers, or one with a decimal comma. "
            f"Give {request.flag('column', '2')} or {request.flag('decimal', ',')}."
        )
    if len(numbers) > 1:
        raise ReadError(
            f"Several columns hold numbers: {listed(numbers)}. "
            f"Choose with {request.flag('column')}, by name or by number."
        )
    if not numbers and len(free) != 1:
        raise ReadError(
            f"No column holds numbers to analyse. The columns are {listed(table.names)}."
        )
    return (numbers or free)[0]


def is_calendar_field(name: str) -> bool:
    return bool(_CALENDAR.fullmatch(fold(name)))
