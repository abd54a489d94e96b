"""Dates as people write them.

General parsers decide between day and month one cell at a time, and so can read a column in two
ways at once. Here every cell lists its readings, and one order has to fit the whole column.
"""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.numbers import Cells, is_missing
from shiftpoint._data.files.request import Request, quoted
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.zones import fixed_zone, named_offsets, zone_of

_ORDERS = ("dmy", "mdy", "ymd")
_LAST_SHORT_YEAR = 2040
_MICROSECOND = timedelta(microseconds=1)
_MONTH_NAMES = (
    "january januar janvier janv enero ene gennaio gen janeiro jän",
    "february februar février févr febrero febbraio fevereiro fev",
    "march märz mär mrz mars marzo março",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag maio",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august août agosto ago",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez décembre déc diciembre dic dicembre dezembro",
)
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"""(?:^|(?<=\d)[t_:]|[\s,]+)(?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d)
    (?::(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?\s*
    (?P<early_year>(?<=\s)\d{4}(?=\s\S))?\s*(?P<zone>z|utc|[a-z]{2,3}t|mes?z|msk|wib)?\s*
    (?:(?P<east>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?
    (?:\s+(?:utc|[a-z]{2,3}t|[a-z]+/\S+)|\s*[(\[].*[)\]])?(?P<year>\s\d{4})?$""",
    re.VERBOSE,
)
# Times of day without a colon: 20240131T143000, 14-30-00, 14.30, 14h30, T14 and 2 pm.
_RESPELT = [
    (re.compile(pattern), spelling)
    for pattern, spelling in (
        (r"^(\d{4})-?(\d\d)-?(\d\d)[t_ -](\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6"),
        (r"^(\d{4})-?(\d\d)-?(\d\d)[t_](\d\d)(\d\d)", r"\1-\2-\3 \4:\5"),
        (r"(?<=\d\d)[t_ -](\d\d?)([-.])(\d\d)\2(\d\d)(?=z?$)", r" \1:\3:\4"),
        (r"(?<=\d\d)[t_ ](\d\d?)[.h](\d\d)$", r" \1:\2"),
        (r"(?<=-\d\d)[t ](\d\d)(?=z?$)", r" \1:00"),
        (r" (\d\d?) ?(?=[ap]m$)", r" \1:00"),
    )
]
_RANGE = re.compile(r"\s(?:-|\u2013|to)\s|/(?=\d{4}-\d\d-)")
_SPAN = re.compile(r"(?:fy\s?)?(\d{4})\s?[-/\u2013]\s?(\d\d|\d{4})", re.I)
_FISCAL = re.compile(r"fy\s?'?(\d\d|\d{4})", re.I)

Readings = dict[str, date]


class Clocked(NamedTuple):
    text: str
    """What is left for the date."""
    clock: timedelta | None = None
    offset: int | None = None
    """Minutes east of Greenwich."""
    zone: str = ""
    """A short name, such as cet."""


def split_clock(cell: str) -> Clocked:
    """A cell's time of day apart from its date. Of a range of times, its start."""
    cell = cell.strip().casefold()
    if len(cell) >= 80:
        return Clocked(cell)
    if len(cell) > 10 and (" - " in cell or len(cell) > 20 or ":" not in cell):
        first, *others = _RANGE.split(cell)
        if len(others) == 1 and (":" in first or _readings(others[0])):
            cell = first
        for pattern, spelling in _RESPELT:
            cell = cell if ":" in cell else pattern.sub(spelling, cell)
    if ":" not in cell:
        return Clocked(cell)
    # Few cells repeat, but their ends do. The time of day begins just before the first colon.
    cut = max(cell.index(":") - 4, 0)
    rest, clock, offset, zone = _split_end(cell[cut:])
    return Clocked((cell[:cut] + rest).rstrip(" ,@-"), clock, offset, zone)


@lru_cache(maxsize=2**14)
def _split_end(cell: str) -> Clocked:
    match = _CLOCK.search(cell)
    if match is None:
        return Clocked(cell)
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = float((match["second"] or "0").replace(",", "."))
    clock = timedelta(hours=hour, minutes=int(match["minute"]), seconds=seconds)
    text = f"{cell[: match.start()]} {match['early_year'] or match['year'] or ''}".rstrip()
    offset = 0 if match["zone"] in ("z", "utc", "gmt") else None
    if match["east"]:
        offset = int(match["east"] + "1") * (60 * int(match["hours"]) + int(match["minutes"] or 0))
    return Clocked(text, clock, offset, match["zone"] or "")


def first_year(cell: str) -> int | None:
    """That of a season or a fiscal year, such as 2006-07, 2006/2007 or FY2006."""
    if (match := _FISCAL.fullmatch(cell.strip())) and (day := _date(match[1], 1, 1)):
        return day.year
    match = _SPAN.fullmatch(cell.strip())
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def _date(year: str, month: str | int, day: str | int) -> date | None:
    if len(year) not in (2, 4):
        return None
    full = int(year)
    if len(year) == 2:
        full += 2000 if 2000 + full <= _LAST_SHORT_YEAR else 1900
    try:
        return date(full, int(month), int(day))
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _readings(text: str) -> Readings:
    """The date that `text` names under each order of day, month and year that fits it."""
    text = re.sub(r"\s(at|um|à)$", "", text)
    if match := re.fullmatch(r"(\d{1,4})([-/.])\s?(\d\d?)\2\s?(\d{1,4})\.?", text):
        a, mark, b, c = match.groups()
        if len(a) <= 2:
            day_first = _date(c, b, a)
            month_first = None if mark == "." else _date(c, a, b)  # points mean day first
            found = (day_first, month_first, _date(a, b, c))
            return {order: day for order, day in zip(_ORDERS, found, strict=True) if day}
    day = _unambiguous_date(text)
    return dict.fromkeys(_ORDERS, day) if day else {}


def _unambiguous_date(text: str) -> date | None:
    if match := re.fullmatch(r"(\d{4})\s?[-/.年년]\s?(\d\d?)\s?[-/.月월]\s?(\d\d?)[.日일]?", text):
        return _date(match[1], match[2], match[3])
    if match := re.fullmatch(r"(\d{4})(?:[-/年]|\s?-?m)(\d\d?)月?", text):
        return _date(match[1], match[2], 1)
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return _date(match[1], match[2], match[3])
    if match := re.fullmatch(r"(\d{4})[- ]?[hs]([12])", text):
        return _date(match[1], 6 * int(match[2]) - 5, 1)
    if match := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        return _date(match[2], match[1], 1)
    if match := re.fullmatch(r"(\d{4})[- :]?q([1-4])", text):
        return _date(match[1], 3 * int(match[2]) - 2, 1)
    if match := re.fullmatch(
        r"(?:q([1-4])|([1-4])q)(?:[- /']*(\d{4})|(?:[- /']+|(?<=q))(\d\d))", text
    ):
        return _date(match[3] or match[4], 3 * int(match[1] or match[2]) - 2, 1)
    if match := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text):
        with suppress(ValueError):
            return date.fromisocalendar(int(match[1]), int(match[2]), 1)
    words = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", " ", _WEEKDAY.sub("", text))
    parts = re.findall(r"\d+|[^\W\d]+|[^\s,./'-]", words)
    months = [MONTHS[part] for part in parts if part in MONTHS]
    numbers = [part for part in parts if part.isdecimal() and len(part) <= 4]
    if len(months) != 1 or len(numbers) not in (1, 2) or len(parts) != len(numbers) + 1:
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    return _date(numbers[-1], months[0], numbers[0] if len(numbers) == 2 else 1)


def is_date(cell: str) -> bool:
    if len(cell) >= 80:
        return False
    if word := re.match(r"\s*([^\W\d]+)", cell):  # most text can be told by its first word
        first = word[1].casefold()
        if first not in MONTHS and first not in ("q", "fy") and not _WEEKDAY.match(f"{first} "):
            return False
    return bool(_readings(split_clock(cell).text) or first_year(cell))


def time_heading(name: str) -> str | None:
    """The year or date in a column's name, such as 2004, Y2004, 2004 [YR2004] or 1/22/20."""
    if match := re.fullmatch(r"\s*[A-Z]{0,2}(1[5-9]\d\d|2[01]\d\d)(\s*\[\w+\])?\s*", name):
        return match[1]
    dated = len(name) > 5 and not re.fullmatch(r"[-+]?[\d,]*\.?\d*", name) and is_date(name)
    return name.strip() if dated else None


def is_clock(cell: str) -> bool:
    text, clock, *_ = split_clock(cell)
    return clock is not None and not text


def parse_dates(table: Table, name: str, request: Request) -> pd.DatetimeIndex | None:
    """A column as dates, with NaT for what is missing; None if its dates have no year."""
    column = table.cells[name]
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    if (quick := _iso_dates(column)) is not None:
        return _in_own_zone(*quick, table, name, request)

    cells = Cells(table, name)
    parts = {i: split_clock(cell) for i, cell in enumerate(cells.texts) if not is_missing(cell)}
    if not parts:
        return pd.DatetimeIndex([pd.NaT] * len(column))
    if not table.continues and _lacks_years(list(parts.values())):
        return None
    days = _days(cells, {i: _readings(part.text) for i, part in parts.items()}, request)
    clocks = np.array([p.clock // _MICROSECOND if p.clock else 0 for p in parts.values()], "m8[us]")
    ordinals = np.array([day.toordinal() - 1 for day in days], "m8[D]")
    moments = np.full(len(cells.texts), np.datetime64("NaT", "us"))
    moments[list(parts)] = np.datetime64("0001-01-01") + ordinals + clocks

    named = named_offsets({part.zone for part in parts.values()}, days[0].year)
    given = [named.get(part.zone, part.offset) for part in parts.values()]
    usual = next((offset for offset in given if offset is not None), None)
    if usual is None:
        return pd.DatetimeIndex(moments[cells.codes])
    offsets = np.zeros(len(moments), np.int64)
    offsets[list(parts)] = [usual if offset is None else offset for offset in given]
    instants = pd.DatetimeIndex((moments - offsets.astype("m8[m]"))[cells.codes], tz="UTC")
    return _in_own_zone(instants, offsets[cells.codes], table, name, request)


def _iso_dates(
    column: pd.Series[Any],
) -> tuple[pd.DatetimeIndex, NDArray[np.int64] | None] | None:
    """The quick way through ISO 8601: the times, and their offsets if they have any."""
    first = str(column.iloc[0])
    if not re.match(r"\d{4}-\d\d-\d\d", first):
        return None
    if split_clock(first).offset is None:
        with suppress(ValueError):
            times = pd.to_datetime(column, format="ISO8601", cache=False)
            if times.dtype.kind == "M" and times.dt.tz is None:
                return pd.DatetimeIndex(times), None
        return None

    import pyarrow as pa
    import pyarrow.compute

    for unit in ("us", "ns"):
        with suppress(pa.ArrowException):
            texts = pa.array(column, pa.string())
            instants = pd.DatetimeIndex(texts.cast(pa.timestamp(unit, "UTC")).to_pandas())
            codes, ends = pd.factorize(pyarrow.compute.utf8_slice_codeunits(texts, -6).to_pandas())
            signed = (re.sub(r"^[^-+]*", "", end) for end in ends)
            offsets = [_split_end(f"0:00{end}").offset or 0 for end in signed]
            return instants, np.array(offsets)[codes]
    return None


def _in_own_zone(
    times: pd.DatetimeIndex,
    offsets: NDArray[np.int64] | None,
    table: Table,
    name: str,
    request: Request,
) -> pd.DatetimeIndex:
    """Times in UTC, moved to a zone in which they read as the file wrote them."""
    if offsets is None:
        return times
    known = ~np.isnat(times.tz_convert(None).to_numpy())
    zone = table.earlier(name, "zone") or zone_of(times[known], offsets[known])
    if zone is None:
        zone = fixed_zone(int(pd.Series(offsets[known]).mode().iloc[0]))
        request.note(f"The times in {quoted(name)} are of several zones, and are shown in {zone}.")
    table.decided[name, "zone"] = zone
    return times.tz_convert(zone)


def _days(cells: Cells, readings: dict[int, Readings], request: Request) -> list[date]:
    """Each cell's date, under the one order of day, month and year that fits them all."""
    for i, found in readings.items():
        if not found:
            raise cells.fault(i, "is not a date.")
    given = request.date_order or cells.table.earlier(cells.name, "order")
    order, *rivals = [given] if given else _best_orders(readings)
    for i, found in readings.items():
        if order not in found:
            raise cells.fault(i, f"is not a date in the order of the others ({order}).")
    for rival in rivals:
        for i, found in readings.items():
            if found[order] != found[rival]:
                choices = (
                    f"{found[o].day} {found[o]:%B %Y} ({request.flag('date_order', o)})"
                    for o in (order, rival)
                )
                raise cells.fault(
                    i, f"is ambiguous: day or month first? It may be {' or '.join(choices)}."
                )
    if not rivals:
        cells.table.decided[cells.name, "order"] = order
    return [found[order] for found in readings.values()]


def _best_orders(readings: dict[int, Readings]) -> list[str]:
    """The orders that fit the most cells."""
    fitting = {o: [found[o] for found in readings.values() if o in found] for o in _ORDERS}
    most = max(map(len, fitting.values()))
    orders = [order for order in _ORDERS if len(fitting[order]) == most]
    # A two-digit year seldom comes first: suspect it only where it puts the rows in better order.
    if len(orders) > 1 and "ymd" in orders and _turns(fitting["ymd"]) >= _turns(fitting[orders[0]]):
        orders.remove("ymd")
    return orders


def _turns(days: list[date]) -> int:
    """How many steps go against the main direction."""
    steps = list(pairwise(days))
    return min(sum(a < b for a, b in steps), sum(a > b for a, b in steps))


def _lacks_years(parts: list[Clocked]) -> bool:
    """Whether Jan-02 and its like count days, not years.

    The number then outruns the month, or has a time of day beside it, as in a system's log.
    """
    texts = [part.text for part in parts]
    if not all(re.fullmatch(r"[^\W\d]+\W*\d\d?|\d\d?\W*[^\W\d]+", text) for text in texts):
        return False
    months = [re.sub(r"[\W\d]", "", text) for text in texts]
    numbers = [int(re.sub(r"\D", "", text)) for text in texts]
    new_months = sum(a != b for a, b in pairwise(months))
    new_numbers = sum(a != b for a, b in pairwise(numbers))
    daily = new_numbers > 1.5 * new_months or any(part.clock for part in parts)
    return daily and 1 <= min(numbers) <= max(numbers) <= 31
