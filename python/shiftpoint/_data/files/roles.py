"""Which column holds the time, which the values, and which the names of the series."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from shiftpoint._data.files.kinds import Kind, column_kind
from shiftpoint._data.files.numbers import is_missing, parse_numbers, read_number
from shiftpoint._data.files.request import ReadError, Request, fold, listed, quoted
from shiftpoint._data.files.table import CHROMOSOME, Table
from shiftpoint._data.files.time_columns import find_time, finer_columns, is_identifier, is_stamp
from shiftpoint._data.files.timing import calendar_part, part_numbers
from shiftpoint._data.files.units import common_scale, read_duration

_GENE = re.compile(r"genes?(name|symbol|\(s\))?|symbol")
_DURATION = re.compile(
    r".*(duration|elapsed|latency|dauer|took|(run|wall|cpu|build|lap)time).*|pace"
)
# In fewer rows, a measurement can be constant by chance.
_FEWEST_ALIKE = 8


@dataclass
class Roles:
    """The names of columns, by what they are for. It holds for further rows of the file too."""

    kinds: dict[str, Kind]
    values: list[str] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    only: list[str] = field(default_factory=list)
    """The series that were asked for, in a file that names its own."""
    extras: dict[str, str] = field(default_factory=dict)
    time: list[str] = field(default_factory=list)
    """None, one, or a year or a day and then its finer parts."""
    bins: dict[str, str] = field(default_factory=dict)
    """For a genome in bins, the columns of `end`, and of `depth` and `weight` if any."""
    chromosome: str | None = None
    gene: str | None = None

    @property
    def used(self) -> set[str | None]:
        named = (*self.extras.values(), *self.bins.values(), self.chromosome, self.gene)
        return {*self.values, *self.by, *self.time, *named}


def assign_roles(table: Table, request: Request) -> Roles:
    def declined(name: str | None) -> bool:
        return name is not None and name.casefold() == "none" and name not in table.names

    kinds = {name: column_kind(table, name) for name in table.names}
    only = _series_asked_for(table, request)
    columns = (table.find(name, "column", request) for name in request.columns if name not in only)
    roles = Roles(
        kinds,
        values=list(dict.fromkeys(columns)),
        by=[table.find(name, "by", request) for name in request.by if not declined(name)],
        only=list(only.values()),
        extras={name: table.find(name, "set", request) for name in request.extras},
        chromosome=next((n for n in table.names if CHROMOSOME.fullmatch(fold(n))), None),
    )
    if table.by is not None and not request.by:
        roles.by = [table.by]
    if request.time is not None and not declined(request.time):
        roles.time = [table.find(request.time, "time", request)]
    if roles.chromosome:
        roles.gene = next((name for name in table.names if _GENE.fullmatch(fold(name))), None)
        if not any(map(declined, request.by)):
            _assign_bins(table, roles, not declined(request.time))

    def free() -> list[str]:
        used = roles.used | {table.by}
        return [name for name in table.names if name not in used]

    if request.time is None and not roles.time:
        time = find_time(table, kinds, free(), bool(roles.values), request)
        roles.time = [] if time is None else [time]
    if roles.time:
        clock = _time_of_day(table, roles, free(), request)
        roles.time += finer_columns(table, kinds, roles.time[0], free(), clock)
    if not roles.values:
        roles.values = [_find_values(table, roles, free(), request)]
        if unused := free():
            request.note(
                f"Took the values from {quoted(roles.values[0])}, and left out {listed(unused, 6)}."
            )
    return roles


def _series_asked_for(table: Table, request: Request) -> dict[str, str]:
    """Where the file names its series, one can be asked for as a column is."""
    if table.by is None or not request.columns or request.by:
        return {}
    labels = {fold(label): label.strip() for label in table.cells[table.by].unique()}
    return {name: labels[fold(name)] for name in request.columns if fold(name) in labels}


def _assign_bins(table: Table, roles: Roles, by_position: bool) -> None:
    """In a table of chromosome, start and end, each chromosome is a series."""
    assert roles.chromosome is not None
    known = {fold(name).removeprefix("chrom"): name for name in table.names}
    if not {"start", "end"} <= known.keys():
        return
    roles.by = [*(name for name in roles.by if name != roles.chromosome), roles.chromosome]
    if by_position and roles.time in ([], [known["start"]]):
        roles.time = [known["start"]]
        extras = ("end", "depth", "weight") if "log2" in known else ("end",)
        roles.bins = {role: known[role] for role in extras if role in known}
    if "log2" in known:
        roles.values = roles.values or [known["log2"]]


def _time_of_day(table: Table, roles: Roles, free: list[str], request: Request) -> str | None:
    """A column like 0:13:35, unless its name, or the lack of other values, makes it a duration."""
    numbers = (name for name in free if roles.kinds[name] is Kind.NUMBER)
    clocks = [name for name in free if roles.kinds[name] is Kind.CLOCK]
    others = roles.values or clocks[1:] or request.labels
    if not clocks or not (others or any(not is_identifier(table, n, request) for n in numbers)):
        return None
    return next((name for name in clocks if not _DURATION.fullmatch(fold(name))), None)


def _find_values(table: Table, roles: Roles, free: list[str], request: Request) -> str:
    numbers = [name for name in free if roles.kinds[name] is Kind.NUMBER]
    if len(numbers) > max(len(table.cells), 10):
        raise ReadError(
            f"The table has more columns than rows. If a series runs along a row, transpose it; "
            f"if not, choose with {request.flag('column')} from {listed(numbers)}."
        )
    measured = [name for name in numbers if not _is_bookkeeping(table, roles, name, request)]
    durations = [n for n in free if roles.kinds[n] is Kind.CLOCK and _holds_durations(table, n)]
    if measured[1:]:  # such as the number of the item or the query, on every row
        measured = [name for name in measured if not _is_constant(table, name)] or measured
    # Beside other numbers, 6:30 is more likely a time of day, unless its name says otherwise.
    measured += [name for name in durations if not measured or _DURATION.fullmatch(fold(name))]
    numbers = measured or numbers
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


def _is_bookkeeping(table: Table, roles: Roles, name: str, request: Request) -> bool:
    """Whether a column holds row numbers, identifiers, codes, or the time over again."""
    if fold(name) in ("column1", "unnamed:0", "index"):
        with suppress(ReadError):  # as pandas and R write them
            if (np.diff(np.sort(parse_numbers(table, name, Request()))) == 1).all():
                return True
    if roles.time and (part := calendar_part(name)):
        return part == "year" or part_numbers(table, name) is not None
    if roles.time and is_stamp(table, name, request):
        return True
    return is_identifier(table, name, request) or _are_codes(table.sample_texts(name))


def _is_constant(table: Table, name: str) -> bool:
    some = {*table.sample_texts(name)}
    return (
        len(some) == 1
        and len(table.cells) >= _FEWEST_ALIKE
        and table.cells[name].nunique(dropna=False) == 1
    )


def _are_codes(cells: list[str]) -> bool:
    """Whether cells such as 1d or 4K are labels: all alike, or a few of no one measure."""
    readings = [reading for cell in dict.fromkeys(cells) if (reading := read_number(cell))]
    units = sorted({reading.unit for reading in readings})
    if not units or not all(units) or 4 * len(readings) > len(cells) or "%" in units:
        return False
    return len(readings) == 1 or common_scale(units, np.ones(len(units))) is None


def _holds_durations(table: Table, name: str) -> bool:
    cells = [cell.strip() for cell in table.sample_texts(name) if not is_missing(cell)]
    return 2 * sum(read_duration(cell) is not None for cell in cells) > len(cells)
