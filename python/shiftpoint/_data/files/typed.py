"""Formats whose cells have types: workbooks, Parquet and .npy."""

from __future__ import annotations

import fnmatch
import io
import math
import re
import zipfile
import zlib
from typing import Any

import numpy as np
import pandas as pd

from shiftpoint._data.files.kinds import Kind, kind_of
from shiftpoint._data.files.layout import Row, build_table
from shiftpoint._data.files.request import ReadError, Request, fold, listed, quoted
from shiftpoint._data.files.source import check_size
from shiftpoint._data.files.table import Table, check_width, column_names

_MOST_CELLS = 50_000_000
_ABOUT = re.compile(r"meta_?data|readme|licen[cs]e", re.I)
# An .xls says so in a record DATEMODE, which the record PRECISION follows.
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


def cell_text(cell: object) -> str:
    """A typed cell as text that can be read in only one way."""
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float):
        text = repr(float(cell)).removesuffix(".0")
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text  # not 1.234 thousand
    return str(cell)


def table_of(frame: pd.DataFrame, unit: str = "row", has_header: bool = True) -> Table:
    if frame.empty:
        raise ReadError("The file has no rows of data.")
    check_width(frame.shape[1])
    names = column_names(frame.columns if has_header else [""] * frame.shape[1])
    frame = frame.set_axis(names, axis=1).reset_index(drop=True)
    odd = [
        name for name, dtype in zip(names, frame.dtypes, strict=True) if dtype.kind not in "iufb"
    ]
    if odd:
        plain = pd.DataFrame({name: _plain(frame[name]) for name in odd})
        frame = pd.concat([frame.drop(columns=odd), plain], axis=1)[names]
    return Table(frame, range(1, len(frame) + 1), unit, None, has_header)


def _plain(column: pd.Series[Any]) -> pd.Series[Any]:
    """Numbers, NumPy's dates or text."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.Series(pd.PeriodIndex(column).to_timestamp())
    if column.dtype.kind == "m":
        return pd.Series(pd.TimedeltaIndex(column).total_seconds())
    if column.dtype.kind in "iufbM" and not isinstance(column.dtype, pd.ArrowDtype):
        return column
    return pd.Series([cell_text(cell) for cell in column.tolist()], dtype=object)


def read_npy(data: bytes) -> Table:
    stream = io.BytesIO(data)
    try:
        major, _ = np.lib.format.read_magic(stream)
        formats = np.lib.format
        read_header = formats.read_array_header_1_0 if major == 1 else formats.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise ValueError("it holds pickled objects, which are not safe to load")
        if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
            raise ValueError("it is cut short")
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, SyntaxError) as error:
        raise ReadError(f"The .npy file cannot be read: {error}.") from None
    if array.ndim not in (1, 2) or (array.dtype.names and array.ndim != 1):
        raise ReadError(f"The array has {array.ndim} dimensions; a table has one or two.")
    array = array.astype(array.dtype.newbyteorder("="))
    if array.shape[0] == 1 and array.ndim == 2:
        array = array.T
    return table_of(pd.DataFrame(array), has_header=array.dtype.names is not None)


def read_parquet(data: bytes) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(max(stored, 8 * about.num_rows * about.num_columns), unpacked=True)
        check_width(about.num_columns)
        return _from_arrow(file.read())
    except (pyarrow.ArrowException, OSError) as error:
        raise ReadError(f"The Parquet file is cut short or damaged ({error}).") from None


def read_feather(data: bytes) -> Table:
    import pyarrow.ipc

    try:
        file, batches, size = pyarrow.ipc.open_file(data), [], 0
        for number in range(file.num_record_batches):
            batches.append(file.get_batch(number))
            check_size(size := size + batches[-1].nbytes, unpacked=True)
        return _from_arrow(pyarrow.Table.from_batches(batches, file.schema))
    except (pyarrow.ArrowException, OSError) as error:
        raise ReadError(f"The Feather file is cut short or damaged ({error}).") from None


def _from_arrow(table: Any) -> Table:
    """A pandas index is a column, unless it is only the numbers of the rows."""
    frame = table.to_pandas()
    if any(frame.index.names) or frame.index.dtype.kind not in "iuf":
        frame = frame.reset_index(allow_duplicates=True)
    return table_of(frame)


def unzip(data: bytes, request: Request) -> bytes | None:
    """The one file in an archive, or None if the archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
            names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/", n)]
            if any(name.startswith("xl/") or name == "content.xml" for name in names):
                for name in fnmatch.filter(names, "xl/worksheets/*.xml"):
                    _check_extent(archive.read(name))
                return None
            tables = [name for name in names if not _ABOUT.search(name)]
            if len(tables) == 1 < len(names):
                request.note(f"Read {quoted(tables[0])}, of the {len(names)} files in the archive.")
                names = tables
            if len(names) != 1:
                raise ReadError(f"The archive holds {listed(names)}. Unpack it, and name one file.")
            return archive.read(names[0])
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise ReadError(f"The workbook or archive is cut short or damaged ({error}).") from None


def _check_extent(sheet: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far cell can cost all the memory there is."""
    cells = re.findall(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', sheet)
    if not cells:
        return
    letters = max({column for column, _ in cells}, key=lambda column: (len(column), column))
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    height = max(int(row) for _, row in cells)
    if width * height > _MOST_CELLS:
        raise ReadError(
            f"A sheet reaches to column {letters.decode()} and row {height:,}, and the limit is "
            f"{_MOST_CELLS:,} cells. Delete any stray cell, or save the table as CSV."
        )


def read_workbook(data: bytes, request: Request) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        names = shown or book.sheet_names
        if request.sheet is not None:
            names = [name for name in book.sheet_names if fold(name) == fold(request.sheet)][:1]
            if not names:
                raise ReadError(
                    f"There is no sheet {quoted(request.sheet)}. "
                    f"The sheets are {listed(book.sheet_names)}."
                )
        sheets = {
            n: _rows(book.get_sheet_by_name(n).to_python(skip_empty_area=False)) for n in names
        }
    except CalamineError as error:
        raise ReadError(f"The workbook cannot be read ({error}).") from None

    found = [name for name in names if _holds_numbers(sheets[name])]
    wanted = set(map(fold, request.columns))
    named = [n for n in found if any(wanted <= set(map(fold, row)) for row in sheets[n][:50])]
    found = named or found or [name for name in names if sheets[name]][:1]
    if not found:
        raise ReadError("The workbook is empty.")
    if len(found) > 1:
        raise ReadError(
            f"Several sheets hold numbers: {listed(found)}. "
            f"Choose one, as in {request.flag('sheet', found[0])}."
        )
    if request.sheet is None and len(book.sheet_names) > 1:
        hidden = [name for name in book.sheet_names if name not in names]
        passed = f", and not the hidden {listed(hidden, 4)}" if hidden else ""
        request.note(f"Read the sheet {quoted(found[0])}{passed}.")
    rows = sheets[found[0]]
    table = build_table(rows, range(1, len(rows) + 1), request, "row", None)
    if _counts_from_1904(data):
        table.epoch = "1904-01-01"
    return table


def _holds_numbers(rows: list[Row]) -> bool:
    """In more than two rows, or in a row of many."""
    counts = [sum(kind_of(c) in (Kind.NUMBER, Kind.CLOCK) for c in row[:50]) for row in rows[:200]]
    return sum(map(bool, counts)) > 2 or sum(count > 4 for count in counts) > 1


def _counts_from_1904(data: bytes) -> bool:
    """Calamine allows for this in cells that are marked as dates, but does not tell of it."""
    if not data.startswith(b"PK"):
        return _XLS_1904 in data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [n for n in archive.namelist() if n in ("xl/workbook.xml", "content.xml")]
        mark = rb"""date1904=["'](1|true)|null-date[^>]*1904-01-01"""
        return any(re.search(mark, archive.read(name)) for name in parts)


def _rows(cells: list[list[Any]]) -> list[Row]:
    """A sheet as text, without the empty columns at its left."""
    left = min((next((i for i, c in enumerate(r) if c != ""), len(r)) for r in cells), default=0)
    return [[cell_text(cell) for cell in row[left:]] for row in cells]
