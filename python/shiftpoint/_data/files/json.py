"""JSON, in the shapes that programs give to a table."""

from __future__ import annotations

import json
import re
from typing import Any

import pandas as pd

from shiftpoint._data.files.nested import find_series
from shiftpoint._data.files.request import ReadError, Request, listed, quoted
from shiftpoint._data.files.table import Table, check_width
from shiftpoint._data.files.typed import table_of

# A header such as "[s],[V]" also begins with a bracket.
_START = re.compile(
    rb"""\s*((```|//).*\n\s*)*
    (\{\s*["'}] | \[\s*([\[\]{"] | (-?\d[\d.eE+-]*|null|NaN|true|false)\s*(,|\]\s*$)))""",
    re.VERBOSE,
)


def is_json(data: bytes) -> bool:
    return bool(_START.match(data[:4096]))


def read_json(data: bytes, request: Request) -> Table:
    text = re.sub(r"(?m)^(```|//).*", "", data.decode())
    try:
        document = _parse(text)
        frame, by = find_series(document) or (_frame(document, request), None)
    except json.JSONDecodeError as error:
        raise ReadError(
            f"The JSON is not valid at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from None
    except RecursionError:
        raise ReadError("The JSON is nested too deeply to be a table.") from None
    table = table_of(frame, "record", has_header=not isinstance(frame.columns, pd.RangeIndex))
    table.by = by
    return table


def _parse(text: str) -> Any:
    """One document, or a list of those that follow one another (JSON Lines)."""
    decoder = json.JSONDecoder()
    documents: list[Any] = []
    at = 0
    while True:
        while text[at : at + 1].isspace():
            at += 1
        if at == len(text):
            return documents[0] if len(documents) == 1 else documents
        document, at = decoder.raw_decode(text, at)
        documents.append(document)


def _frame(value: Any, request: Request) -> pd.DataFrame:
    if isinstance(value, list):
        return _from_list(value)
    if not isinstance(value, dict) or not value:
        raise ReadError("The JSON holds no list of values.")
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _from_split(value)
    series = value.get("series")
    if isinstance(series, list) and all(isinstance(s, dict) and "raw" in s for s in series):
        # The Turing Change Point Dataset.
        columns = {s.get("label", f"series {i}"): s["raw"] for i, s in enumerate(series, 1)}
        time = value.get("time")
        times = {"time": time["raw"]} if isinstance(time, dict) and "raw" in time else {}
        return _from_columns(times | columns)

    lists = {key: item for key, item in value.items() if isinstance(item, list) and item}
    tables = {key: item for key, item in lists.items() if isinstance(item[0], dict | list)}
    if len(tables) > 1:
        raise ReadError(f"The JSON holds several tables: {listed(tables)}. Save one by itself.")
    if tables:
        return _from_list(*tables.values())
    if lists:
        return _from_columns(lists)
    inner = [item for item in value.values() if isinstance(item, dict)]
    if not inner:
        return pd.DataFrame({"index": list(value), "value": pd.Series(list(value.values()))})
    wrapped = [d for d in inner if any(isinstance(item, list | dict) for item in d.values())]
    if wrapped or len(inner) < len(value):
        largest = max(wrapped or inner, key=lambda item: len(str(item)))
        if len(wrapped or inner) > 1:
            key = next(key for key, item in value.items() if item is largest)
            request.note(f"Read {quoted(key)}, the largest part of the JSON.")
        return _frame(largest, request)
    # Columns of values by row, or rows of values by column: there are more rows than columns.
    by_column = len(inner[0]) > len(value)
    frame = pd.DataFrame.from_dict(value, orient="columns" if by_column else "index")
    return frame.reset_index(allow_duplicates=True)


def _from_list(items: list[Any]) -> pd.DataFrame:
    shapes = [type(item) if isinstance(item, dict | list) else None for item in items]
    for number, shape in enumerate(shapes, 1):
        if shape is not shapes[0]:
            raise ReadError(f"In the JSON, record {number} is not of the same shape as the first.")
    if shapes and shapes[0] is dict:
        return pd.json_normalize(items)
    if len(items) > 1 and shapes[0] is list:
        first, second = (all(isinstance(cell, str) for cell in row) for row in items[:2])
        if first and not second:
            return _from_split({"columns": items[0], "data": items[1:]})
    return pd.DataFrame(_filled_out(items))


def _filled_out(rows: list[Any]) -> list[Any]:
    """Rows as long as the longest."""
    if not all(isinstance(row, list) for row in rows):
        return rows
    check_width(width := max(map(len, rows), default=0))
    return [row + [None] * (width - len(row)) for row in rows]


def _from_split(value: dict[str, Any]) -> pd.DataFrame:
    rows = _filled_out(value["data"])
    try:
        frame = pd.DataFrame(rows, columns=list(map(str, value["columns"])))
        if "index" in value:
            frame.insert(0, "index", value["index"], allow_duplicates=True)
    except (ValueError, TypeError):
        raise ReadError("In the JSON, the rows do not match the names of the columns.") from None
    return frame


def _from_columns(columns: dict[str, Any]) -> pd.DataFrame:
    if len({len(item) if isinstance(item, list) else -1 for item in columns.values()}) > 1:
        raise ReadError(f"In the JSON, the lists {listed(columns)} are not of one length.")
    check_width(len(columns))
    return pd.DataFrame({name: pd.Series(item) for name, item in columns.items()})
