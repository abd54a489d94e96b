"""Numbers as people write them."""

from __future__ import annotations

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.request import Request, quoted
from shiftpoint._data.files.table import Table

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "#nv", "nan", "-nan", "nat", "null"}
    | {"(null)", "none", "nil", "missing", "nd", "n.d.", "\\n", "?", ".", "..", "...", ":"}
    | {"-", "--", "---", "\u2013", "\u2014", "\u2026"}
)
_CURRENCY = (
    r"[A-Z]{0,2}[$€£¥₹₩₽₺₪₫฿¢]|kr\.?|zł|Kč|円|元|"
    r"USD|EUR|GBP|JPY|CNY|CHF|CAD|AUD|INR|SEK|NOK|DKK|PLN"
)
_UNIT = r"%|‰|°[CF]?|[kmμn]?[gmsVAWlL]|cm|min|h|[kMG]?(?:B|Hz|Wh|Pa)|hPa|ppm|bpm|dB"
_NUMBER = re.compile(
    rf"""(?P<sign>[-+]?)\s*(?P<prefix>{_CURRENCY})?\s*(?P<inner>[-+(]?)
    (?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?:[eED](?P<power>[-+]?\d+))?
    \s*(?P<suffix>{_CURRENCY}|{_UNIT})?(?P<end>[-)]?)""",
    re.VERBOSE | re.ASCII,
)
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?")
_WITH_COMMA = re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?")
_PLAIN = re.compile(r"-?\d+[.,](\d\d?|\d{4,})", re.ASCII)
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")


class Reading(NamedTuple):
    """A cell's value under each decimal mark; None where that mark makes no sense of it."""

    point: float | None
    comma: float | None
    unit: str = ""


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def read_number(cell: str) -> Reading | None:
    if _PLAIN.fullmatch(cell):
        plain = float(cell.replace(",", "."))
        return Reading(None, plain) if "," in cell else Reading(plain, None)
    if cell.isascii() and cell.isdigit():
        return Reading(float(cell), float(cell))
    if not cell.isascii():
        if re.search("[\u00b2\u00b3\u00b9\u2070-\u209f]", cell):  # NFKC would make 10 squared 102
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    cell = cell.strip()
    if cell.lstrip("+-").casefold() in ("inf", "infinity", "∞"):
        return Reading(np.inf, np.inf)
    bracket = "(" if cell.startswith("(") else ""
    match = _NUMBER.fullmatch(cell.removeprefix("("))
    sign = match and _SIGNS.get(bracket + match["sign"] + match["inner"] + match["end"])
    if not match or not sign:
        return None
    digits, power = match["digits"], match["power"]

    def value(pattern: re.Pattern[str], mark: str) -> float | None:
        bare = re.sub(rf"[^\d{mark}]", "", digits)
        if not pattern.fullmatch(digits) or (power and bare != digits):
            return None
        return sign * float(f"{bare.replace(',', '.')}e{power or 0}")

    reading = Reading(
        value(_WITH_POINT, "."), value(_WITH_COMMA, ","), match["suffix"] or match["prefix"] or ""
    )
    return None if reading.point is None and reading.comma is None else reading


def is_numeric(column: pd.Series[Any]) -> bool:
    return column.dtype.kind in "iuf"


def texts_of(column: pd.Series[Any]) -> tuple[NDArray[np.intp], list[str]]:
    """A column as codes into its distinct cells, in order of first appearance."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    gaps = pd.isna(distinct)
    return codes, [
        "" if gap else str(cell) for cell, gap in zip(distinct.tolist(), gaps, strict=True)
    ]


def parse_numbers(table: Table, name: str, request: Request) -> NDArray[np.float64]:
    """A column as floats, with NaN for what is missing. Anything else is an error."""
    column = table.cells[name]
    if column.dtype.kind in "iufb":
        values = column.to_numpy(np.float64, copy=True, na_value=np.nan)
    else:
        values = _parse_text(table, name, request)
    if (infinite := np.isinf(values)).any():
        raise table.fault(
            name, int(infinite.argmax()), "is infinite. Correct it, or leave it empty."
        )
    return values


def _parse_text(table: Table, name: str, request: Request) -> NDArray[np.float64]:
    codes, cells = texts_of(table.cells[name])

    def fault(cell: int, complaint: str) -> ValueError:
        return table.fault(name, int((codes == cell).argmax()), complaint)

    values = np.full(len(cells), np.nan)
    present = {i: cell.strip() for i, cell in enumerate(cells) if not is_missing(cell)}
    if all(cell.casefold() in ("true", "false") for cell in present.values()):
        values[list(present)] = [cell.casefold() == "true" for cell in present.values()]
        return values[codes]

    readings: dict[int, Reading] = {}
    for i, cell in present.items():
        if (reading := read_number(cell)) is None:
            raise fault(i, "is not a number. Correct it, or leave it empty if it is missing.")
        readings[i] = reading

    # A currency sign on some cells alone is harmless; a percent sign may hide a factor of 100.
    marked = next((i for i, reading in readings.items() if reading.unit), None)
    if marked is not None:
        unit = readings[marked].unit
        allowed = {unit, ""} if re.fullmatch(_CURRENCY, unit) else {unit}
        for i, reading in readings.items():
            if reading.unit not in allowed and reading.point != 0:
                first = table.place(int((codes == marked).argmax()))
                raise fault(i, f"is not in the unit of {quoted(cells[marked])} at {first}.")

    mark = request.decimal or _evident_mark(list(readings.values()))
    unsure = [i for i, reading in readings.items() if reading.point != reading.comma]
    if mark is None and unsure:
        mark = _mark_of_other_columns(table, name)
    if mark is None and unsure:
        example = cells[unsure[0]]
        mark = "," if table.separator == ";" and "," in example else "."
        choice = f"{request.flag('decimal', '.')} or {request.flag('decimal', ',')}"
        # If every cell has the mark, the choice is one of scale, which moves no change.
        scale_only = all(r.point != r.comma or r.point == 0 for r in readings.values())
        customary = table.separator == "," or ("." in example and table.separator != ";")
        if not customary and not scale_only:
            raise fault(unsure[0], f"may have a decimal mark or a thousands mark. Give {choice}.")
        if not customary or (table.separator != "," and not scale_only):
            taken = readings[unsure[0]][mark == ","]
            request.note(f"Read {quoted(example)} as {taken:g}. To choose, give {choice}.")
    for i, reading in readings.items():
        if (value := reading.comma if mark == "," else reading.point) is None:
            raise fault(i, f"is not a number where the decimal mark is {mark!r}.")
        values[i] = value
    return values[codes]


def _evident_mark(readings: list[Reading]) -> str | None:
    points = sum(reading.comma is None for reading in readings)
    commas = sum(reading.point is None for reading in readings)
    return "," if commas > points else "." if points else None


def _mark_of_other_columns(table: Table, name: str) -> str | None:
    readings: list[Reading] = []
    for other in table.names:
        sample = table.sample(other)
        if other != name and not is_numeric(sample):
            found = [read_number(cell) for cell in texts_of(sample)[1] if not is_missing(cell)]
            if all(found):
                readings += filter(None, found)
    return _evident_mark(readings)
