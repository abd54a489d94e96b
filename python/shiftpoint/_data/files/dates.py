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

import numpy as np
import pandas as pd

from shiftpoint._data.files.numbers import is_missing, texts_of
from shiftpoint._data.files.request import Request
from shiftpoint._data.files.table import Table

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
    (?:(?P<utc>z|utc|gmt)|[a-z]{2,3}t)?\s*(?:(?P<east>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?
    (?:\s+(?:utc|\(.*\)))?(?P<year>\s\d{4})?$""",
    re.VERBOSE,
)

Readings = dict[str, date]


def split_clock(cell: str) -> tuple[str, timedelta | None, bool]:
    """The date's text, the time of day, and whether a zone was given (the time is then in UTC)."""
    cell = cell.strip().casefold()
    if ":" not in cell or len(cell) >= 80:
        return cell, None, False
    # Few cells repeat, but their ends do. The time of day begins just before the first colon.
    cut = max(cell.index(":") - 4, 0)
    rest, clock, zoned = _split_end(cell[cut:])
    return (cell[:cut] + rest).rstrip(" ,"), clock, zoned


@lru_cache(maxsize=2**14)
def _split_end(cell: str) -> tuple[str, timedelta | None, bool]:
    match = _CLOCK.search(cell)
    if match is None:
        return cell, None, False
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    offset = 60 * int(match["hours"] or 0) + int(match["minutes"] or 0)
    clock = timedelta(
        hours=hour,
        minutes=int(match["minute"]) + (offset if match["east"] == "-" else -offset),
        seconds=float((match["second"] or "0").replace(",", ".")),
    )
    return cell[: match.start()] + (match["year"] or ""), clock, bool(match["utc"] or match["east"])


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
    if match := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        return _date(match[2], match[1], 1)
    if match := re.fullmatch(r"(\d{4})[- ]?q([1-4])|q([1-4])[- /]?(\d{4})", text):
        return _date(match[1] or match[4], 3 * int(match[2] or match[3]) - 2, 1)
    if match := re.fullmatch(r"(\d{4})-?w(\d\d)", text):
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
    return len(cell) < 80 and bool(_readings(split_clock(cell)[0]))


def is_clock(cell: str) -> bool:
    text, clock, _ = split_clock(cell)
    return clock is not None and not text


def parse_dates(table: Table, name: str, request: Request) -> pd.DatetimeIndex | None:
    """A column as dates, with NaT for what is missing; None if its dates have no year."""
    column = table.cells[name]
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    first = str(column.iloc[0])
    if re.match(r"\d{4}-\d\d-\d\d", first):
        with suppress(ValueError):
            zoned = split_clock(first)[2]
            return pd.DatetimeIndex(
                pd.to_datetime(column, format="ISO8601", utc=zoned, cache=False)
            )

    codes, cells = texts_of(column)
    parts = {i: split_clock(cell) for i, cell in enumerate(cells) if not is_missing(cell)}
    readings = {i: _readings(text) for i, (text, _, _) in parts.items()}
    if _lacks_years([text for text, _, _ in parts.values()]):
        return None

    def fault(cell: int, complaint: str) -> ValueError:
        return table.fault(name, int((codes == cell).argmax()), complaint)

    for i, found in readings.items():
        if not found:
            raise fault(i, "is not a date.")
    order, *rivals = [request.date_order] if request.date_order else _best_orders(readings)
    for i, found in readings.items():
        if order not in found:
            raise fault(i, f"is not a date in the order of the others ({order}).")
    for rival in rivals:
        for i, found in readings.items():
            if found[order] != found[rival]:
                choices = (
                    f"{found[o].day} {found[o]:%B %Y} ({request.flag('date_order', o)})"
                    for o in (order, rival)
                )
                raise fault(
                    i, f"is ambiguous: day or month first? It may be {' or '.join(choices)}."
                )

    moments = np.full(len(cells), np.datetime64("NaT", "us"))
    days = np.array([found[order].toordinal() - 1 for found in readings.values()], "m8[D]")
    clocks = np.array([c // _MICROSECOND if c else 0 for _, c, _ in parts.values()], "m8[us]")
    moments[list(parts)] = np.datetime64("0001-01-01") + days + clocks
    zoned = any(zone for _, _, zone in parts.values())
    return pd.DatetimeIndex(moments[codes], tz="UTC" if zoned else None)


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


def _lacks_years(texts: list[str]) -> bool:
    """Whether Jan-02 and its like count days, not years: the number then outruns the month."""
    if not all(re.fullmatch(r"[^\W\d]+\W*\d\d?|\d\d?\W*[^\W\d]+", text) for text in texts):
        return False
    months = [re.sub(r"[\W\d]", "", text) for text in texts]
    numbers = [int(re.sub(r"\D", "", text)) for text in texts]
    new_months = sum(a != b for a, b in pairwise(months))
    new_numbers = sum(a != b for a, b in pairwise(numbers))
    return 1 <= min(numbers) <= max(numbers) <= 31 and new_numbers > 1.5 * new_months
