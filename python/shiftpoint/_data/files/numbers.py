"""Numbers as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.request import Request, listed, quoted
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.units import FLAG, UNIT, common_scale, is_flag, read_duration
from shiftpoint._util.words import counted

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "#nv", "nan", "-nan", "nat", "null"}
    | {"(null)", "none", "nil", "missing", "nd", "n.d.", "\\n", "?", ".", "..", "...", ":"}
    | {"-", "--", "---", "\u2013", "\u2014", "\u2026"}
)
# These could be labels, but where a number belongs they say that there is none.
_NO_NUMBER = re.compile(
    r"""undefined|unknown|unavailable|no\ ?(data|value)|not\ available|<(nil|null|lo[dq]|dl)>?|bdl
    |\#[¡¿]?([^\W\d][\w/ ]{1,10}[!?]|n/[ad]|nom\?|bezug!)|\#{3,}|err:\d{3}|-?1\.\#(qnan|ind)\d*
    |-?nan\(\w*\)|\((blank|empty)\)|suppressed|\*{2,}|\((na|[dsxz])\)|\[[cuxz]\]|:\ ?[a-z]{1,3}""",
    re.VERBOSE,
)
_LONGEST = 400
_CURRENCY = (
    r"(?![KMB]\W)[A-Z]{0,2}[$€£¥₹₩₽₺₪₫฿¢]|kr\.?|zł|Kč|円|元|"
    r"USD|EUR|GBP|JPY|CNY|CHF|CAD|AUD|INR|SEK|NOK|DKK|PLN"
)
_NUMBER = re.compile(
    rf"""(?P<bound>[<>]=?|[≤≥])?\s*(?P<sign>[-+]?)\s*(?P<prefix>{_CURRENCY})?\s*(?P<inner>[-+(]?)
    (?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?:[eED](?P<power>[-+]?\d+))?
    \s*(?P<unit>{UNIT}|{FLAG})??\s*(?P<suffix>{_CURRENCY})?(?P<end>[-)]?)""",
    re.VERBOSE | re.ASCII,
)
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?")
_WITH_COMMA = re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?")
_PLAIN = re.compile(r"-?\d+[.,](\d\d?|\d{4,})", re.ASCII)
# A build's #12, a rough ~12, and the ="12" that keeps a spreadsheet from reformatting a cell.
_DRESSED = re.compile(r'#(\d+)|[~≈] ?(.+)|="(.+)"')
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")


class Reading(NamedTuple):
    """A cell's value under each decimal mark; None where that mark makes no sense of it."""

    point: float | None
    comma: float | None
    unit: str = ""
    """Or a flag."""
    currency: str = ""
    bound: str = ""
    """The < or > of a value beyond what could be measured."""


def is_missing(cell: str) -> bool:
    text = cell.strip().casefold()
    return text in MISSING or bool(_NO_NUMBER.fullmatch(text))


def is_missing_label(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def read_number(cell: str) -> Reading | None:
    if len(cell) > _LONGEST:
        return None
    if _PLAIN.fullmatch(cell):
        plain = float(cell.replace(",", "."))
        return Reading(None, plain) if "," in cell else Reading(plain, None)
    if cell.isascii() and cell.isdigit():
        return Reading(float(cell), float(cell))
    if not cell.isascii():
        if re.search("[\u00b2\u00b3\u00b9\u2070-\u209f]", cell):  # NFKC would make 10 squared 102
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    cell = " ".join(cell.split())
    if dressed := _DRESSED.fullmatch(cell):
        cell = dressed[dressed.lastindex or 0]
    if cell.lstrip("+-").casefold() in ("inf", "infinity", "∞"):
        return Reading(np.inf, np.inf)
    bracket = "(" if cell.startswith("(") else ""
    match = _NUMBER.fullmatch(cell.removeprefix("("))
    sign = match and _SIGNS.get(bracket + match["sign"] + match["inner"] + match["end"])
    if not match or not sign:
        seconds = None if ":" in cell and "day" not in cell else read_duration(cell)
        return None if seconds is None else Reading(seconds, seconds, "s")
    digits, power = match["digits"], match["power"]

    def value(pattern: re.Pattern[str], mark: str) -> float | None:
        bare = re.sub(rf"[^\d{mark}]", "", digits)
        if not pattern.fullmatch(digits) or (power and bare != digits):
            return None
        return sign * float(f"{bare.replace(',', '.')}e{power or 0}")

    reading = Reading(
        value(_WITH_POINT, "."),
        value(_WITH_COMMA, ","),
        match["unit"] or "",
        match["suffix"] or match["prefix"] or "",
        match["bound"] or "",
    )
    return None if reading.point is None and reading.comma is None else reading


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


class Cells:
    """The distinct cells of a column of text."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name = table, name
        self.codes, self.texts = texts_of(table.cells[name])

    def row(self, cell: int) -> int:
        return int((self.codes == cell).argmax())

    def fault(self, cell: int, complaint: str) -> ValueError:
        return self.table.fault(self.name, self.row(cell), complaint)

    def example(self, cell: int) -> str:
        return f"{quoted(self.texts[cell].strip())} at {self.table.place(self.row(cell))}"

    def tally(self, cells: list[int]) -> str:
        count = counted(int(np.isin(self.codes, cells).sum()), "value")
        return f"Column {quoted(self.name)} has {count} like {self.example(cells[0])}"


def _parse_text(table: Table, name: str, request: Request) -> NDArray[np.float64]:
    cells = Cells(table, name)
    values = np.full(len(cells.texts), np.nan)
    present = {i: cell.strip() for i, cell in enumerate(cells.texts) if not is_missing(cell)}
    if all(cell.casefold() in ("true", "false") for cell in present.values()):
        values[list(present)] = [cell.casefold() == "true" for cell in present.values()]
        return values[cells.codes]

    readings: dict[int, Reading] = {}
    clocks = []
    for i, cell in present.items():
        if (reading := read_number(cell)) is None:
            if (seconds := read_duration(cell)) is None:
                raise cells.fault(
                    i, "is not a number. Correct it, or leave it empty if it is missing."
                )
            reading = Reading(seconds, seconds, "s")
            clocks.append(i)
        readings[i] = reading

    mark = _decimal_mark(cells, readings, request)
    for i, reading in readings.items():
        if (value := reading.comma if mark == "," else reading.point) is None:
            raise cells.fault(i, f"is not a number where the decimal mark is {mark!r}.")
        values[i] = value
    if clocks:
        request.note(
            f"Read the durations in {quoted(name)} as seconds: "
            f"{cells.example(clocks[0])} is {values[clocks[0]]:.10g}."
        )
    _place_bounded(cells, readings, values, request)
    _check_currency(cells, readings)
    _to_one_unit(cells, readings, values, request)
    return values[cells.codes]


def _decimal_mark(cells: Cells, readings: dict[int, Reading], request: Request) -> str | None:
    table = cells.table
    mark: str | None = request.decimal or table.earlier(cells.name, "mark")
    mark = mark or _evident_mark(list(readings.values()))
    unsure = [i for i, reading in readings.items() if reading.point != reading.comma]
    if mark is None and unsure:
        mark = _mark_of_all_columns(table)
    if mark is None and unsure:
        example = cells.texts[unsure[0]]
        mark = "," if table.separator == ";" and "," in example else "."
        choice = f"{request.flag('decimal', '.')} or {request.flag('decimal', ',')}"
        # If every cell has the mark, the choice is one of scale, which moves no change.
        scale_only = all(r.point != r.comma or r.point == 0 for r in readings.values())
        customary = table.separator == "," or ("." in example and table.separator != ";")
        if not customary and not scale_only:
            raise cells.fault(
                unsure[0], f"may have a decimal mark or a thousands mark. Give {choice}."
            )
        if not customary or (table.separator != "," and not scale_only):
            taken = readings[unsure[0]][mark == ","]
            request.note(f"Read {quoted(example)} as {taken:g}. To choose, give {choice}.")
    table.decided[cells.name, "mark"] = mark
    return mark


def _place_bounded(
    cells: Cells, readings: dict[int, Reading], values: NDArray[np.float64], request: Request
) -> None:
    """An amount below a limit counts as half of it, by custom; any other as the limit itself."""
    bounded = [i for i, reading in readings.items() if reading.bound]
    halved = [i for i in bounded if readings[i].bound[0] in "<≤" and values[i] > 0]
    values[halved] /= 2
    for group, rule in ((halved, "half the limit"), (sorted({*bounded} - {*halved}), "the limit")):
        if group:
            request.note(f"{cells.tally(group)}, read as {rule}: {values[group[0]]:g}.")


def _check_currency(cells: Cells, readings: dict[int, Reading]) -> None:
    """A currency sign on some cells alone is harmless, but two currencies are not."""
    priced = [i for i, reading in readings.items() if reading.currency and reading.point != 0]
    for i in priced:
        if readings[i].currency != readings[priced[0]].currency:
            raise cells.fault(i, f"is not in the unit of {cells.example(priced[0])}.")


def _to_one_unit(
    cells: Cells, readings: dict[int, Reading], values: NDArray[np.float64], request: Request
) -> None:
    """Values that all have one unit stay as they are written. Zero needs none."""
    table, name = cells.table, cells.name
    units = {i: reading.unit for i, reading in readings.items() if values[i] != 0}
    counts = Counter(units.values())
    earlier = table.earlier(name, "unit")  # a unit, and the size of a value in it
    anchors = [earlier] if earlier else []
    every = [*units.values(), *(unit for unit, _ in anchors)]
    if not every:
        return
    target = every[-1]
    if len(set(every)) > 1:
        scale = common_scale(every, np.append(values[list(units)], [size for _, size in anchors]))
        if scale is None:
            first = next((i for i, unit in units.items() if unit), next(iter(units)))
            pairs = ((i, [unit, units[first]]) for i, unit in units.items() if unit != units[first])
            odd = next((i for i, pair in pairs if not common_scale(pair, np.ones(2))), first)
            like = f"the unit of {cells.example(first)}" if odd != first else "the others' unit"
            raise cells.fault(odd, f"is not in {like}.")
        if not earlier:
            target = min(counts, key=lambda unit: (unit != "", -counts[unit], scale[unit]))
        values[list(units)] *= [scale[unit] / scale[target] for unit in units.values()]
        if len(set(scale.values())) > 1:
            other = next(i for i, unit in units.items() if scale[unit] != scale[target])
            request.note(
                f"Column {quoted(name)} mixes units, and was brought to one: "
                f"{cells.example(other)} is {f'{values[other]:.10g} {target}'.strip()}."
            )
        elif all(map(is_flag, scale)) and (flagged := [i for i, unit in units.items() if unit]):
            flags = listed(filter(None, counts), 4)
            request.note(f"{cells.tally(flagged)}, read without the flag ({flags}).")
    if not earlier:
        table.decided[name, "unit"] = target, float(np.median(np.abs(values[list(units)])))


def _evident_mark(readings: list[Reading]) -> str | None:
    points = sum(reading.comma is None for reading in readings)
    commas = sum(reading.point is None for reading in readings)
    return "," if commas > points else "." if points else None


def _mark_of_all_columns(table: Table) -> str | None:
    if ("", "mark") not in table.decided:
        readings: list[Reading] = []
        for name in table.names:
            if table.types[name] not in "iuf":
                found = [read_number(c) for c in table.sample_texts(name) if not is_missing(c)]
                if all(found):
                    readings += filter(None, found)
        table.decided["", "mark"] = _evident_mark(readings)
    mark: str | None = table.decided["", "mark"]
    return mark
