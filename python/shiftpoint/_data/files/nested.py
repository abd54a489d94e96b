"""The series that monitoring systems nest in their JSON, each beside its labels.

They differ in their keys, but not in their plan: somewhere down the document lie times with their
values, as pairs, records, two lists or a mapping. The text on the way there names the series.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from shiftpoint._data.files.dates import is_date
from shiftpoint._data.files.table import check_width
from shiftpoint._data.files.timing import unix_unit

_SERIES = "series"
Path = tuple[str, ...]
Labels = dict[Path, str]
"""Text by where it stands: an empty step for each level down, and then its keys."""

# These say how a query went or how to draw it, and may differ between series without naming them.
_NOT_NAMES = {"status", "statuscode", "type", "unit", "color", "expression", "executedquerystring"}
_NAMES = ("label", "target", "displayname", "displaynamefromds", "name", "metric", "key", "id")


class _Found(NamedTuple):
    labels: Labels
    frame: pd.DataFrame


def find_series(document: Any) -> tuple[pd.DataFrame, str | None] | None:
    """One long table, and its column of names if there are several series. None if not nested."""
    if not isinstance(document, dict | list) or _is_plain(document):
        return None
    found = list(_search(document, {}, (), False))
    if all(len(frame) < 2 for _, frame in found):
        return None
    if len(found) == 1:
        labels, frame = found[0]
        named = (text for key in _NAMES[:4] for at, text in labels.items() if at[-1].lower() == key)
        return frame.rename(columns={"value": _in_braces(labels) or next(named, "value")}), None
    frames = [frame.astype(object).rename(columns={_SERIES: "Series"}) for _, frame in found]
    pairs = zip(_names([labels for labels, _ in found]), frames, strict=True)
    names = [name for name, frame in pairs for _ in range(len(frame))]
    return pd.concat(frames, ignore_index=True).assign(**{_SERIES: names}), _SERIES


def _is_plain(document: dict[str, Any] | list[Any]) -> bool:
    """Whether the document is itself the table."""
    if isinstance(document, list):
        nests = any(any(_search(item, {}, (), True)) for item in document[:2])
        return not nests or _from_records(document) is not None
    series = document.get("series")
    turing = isinstance(series, list) and all(isinstance(s, dict) and "raw" in s for s in series)
    return turing or _from_lists(document) is not None or {"columns", "data"} <= document.keys()


def _search(node: Any, labels: Labels, path: Path, listed: bool) -> Iterator[_Found]:
    """`listed` tells whether the way here led through a list."""
    if isinstance(node, list) and node and isinstance(node[0], dict | list):
        check_width(len(node[0]))
        if (frame := _from_rows(node, listed)) is not None:
            yield _Found(labels, frame)
        elif (frame := _from_records(node)) is not None:
            first, last = (dict(_texts(node[at], (*path, ""), 0)) for at in (0, -1))
            yield _Found(
                labels | {k: text for k, text in first.items() if last.get(k) == text}, frame
            )
        else:
            for item in node:
                yield from _search(item, labels, path, True)
    elif isinstance(node, dict):
        labels = labels | dict(_texts(node, path, 2))
        if frames := list(_data_frame(node, labels)):
            yield from frames
            return
        # Outside a list, mappings by time are the columns of one table, as pandas writes them.
        for read in (_from_named_rows, _from_lists, *([_from_mapping] if listed else [])):
            if (frame := read(node)) is not None:
                yield _Found(labels, frame)
                return
        for key, item in node.items():
            if isinstance(item, dict | list):
                yield from _search(item, labels | {(*path, ""): key}, (*path, ""), listed)


def _texts(node: dict[str, Any], path: Path, depth: int) -> Iterator[tuple[Path, str]]:
    for key, item in node.items():
        if isinstance(item, dict) and depth and len(item) < 50:
            yield from _texts(item, (*path, key), depth - 1)
            continue
        if isinstance(item, list) and len(item) < 20 and all(isinstance(x, str) for x in item):
            item = ",".join(item)
        if isinstance(item, str) and item and not _is_time(item) and key.lower() not in _NOT_NAMES:
            yield (*path, key), item


def _is_time(cell: Any) -> bool:
    if isinstance(cell, str) and not cell.replace(".", "", 1).isdecimal():
        return is_date(cell)
    numeric = isinstance(cell, str | int | float) and 8 < len(str(cell)) < 25
    return numeric and unix_unit([float(cell)]) is not None


def _are_times(cells: Sequence[Any]) -> bool:
    some = cells[:: len(cells) // 5 + 1]
    return len(cells) > 0 and all(map(_is_time, some)) and len({*some}) == len(some)


def _are_years(cells: Iterable[Any]) -> bool:
    return all(re.fullmatch(r"(1[5-9]|2[01])\d\d", str(cell)) for cell in cells)


def _rise(cells: Sequence[Any]) -> bool:
    numbers = len(cells) > 2 and all(isinstance(cell, int | float) for cell in cells)
    return numbers and all(a < b for a, b in pairwise(cells))


def _from_rows(items: list[Any], listed: bool = False) -> pd.DataFrame | None:
    """Pairs of a time and a value in either order, or longer rows with a time.

    In a `listed` result, a pair may also begin with a count of steps or seconds.
    """
    if not all(isinstance(item, list) and len(item) == len(items[0]) > 1 for item in items):
        return None
    columns = list(zip(*items, strict=True))
    timed = [i for i, column in enumerate(columns) if _are_times(column)]
    if not timed and listed and len(columns) == 2 and _rise(columns[0]):
        timed = [0]
    if not timed or isinstance(items[0][-1], list | dict):
        return None

    def paces(i: int) -> int:  # values can be as large as Unix times, but are not as steady
        return pd.to_numeric(pd.Series(columns[i][:100]), errors="coerce").diff().nunique()

    names = ["value" if len(columns) == 2 else f"column {i + 1}" for i in range(len(columns))]
    names[min(timed, key=paces) if timed[1:] else timed[0]] = "timestamp"
    return pd.DataFrame(items, columns=names, dtype=object)


def _from_records(items: list[Any]) -> pd.DataFrame | None:
    """Records with a time, unless the first holds a longer series of its own."""
    if not all(isinstance(item, dict) for item in items):
        return None
    if any(len(frame) >= min(len(items), 8) for _, frame in _search(items[0], {}, (), True)):
        return None
    some = pd.json_normalize(items[:: len(items) // 5 + 1])
    timed = any(_are_times(cells) for cells in some.to_numpy(object).T.tolist())
    timed |= any(_are_years(some[key]) for key in ("year", "date") if key in some)
    return pd.json_normalize(items) if timed else None


def _from_lists(node: dict[str, Any]) -> pd.DataFrame | None:
    """A list of times beside lists of values, as from CloudWatch."""
    lists = {key: item for key, item in node.items() if isinstance(item, list) and item}
    flat = {key: item for key, item in lists.items() if not isinstance(item[0], dict | list)}
    check_width(len(flat))
    times = next((item for item in flat.values() if _are_times(item)), ())
    columns = {key: item for key, item in flat.items() if len(item) == len(times)}
    return pd.DataFrame(columns, dtype=object) if len(columns) > 1 else None


def _from_named_rows(node: dict[str, Any]) -> pd.DataFrame | None:
    """Rows beside the names of their columns, as from InfluxDB and Netdata."""
    names = node.get("columns", node.get("labels"))
    rows = next((node[key] for key in ("values", "data", "rows") if key in node), None)
    if not (isinstance(names, list) and isinstance(rows, list) and rows):
        return None
    if (frame := _from_rows(rows)) is None or frame.shape[1] != len(names):
        return None
    names = [
        name.get("text", name.get("name")) if isinstance(name, dict) else name for name in names
    ]
    distinct = list(dict.fromkeys(map(str, names)))
    return frame.set_axis(distinct, axis=1) if len(distinct) == len(names) else frame


def _from_mapping(node: dict[str, Any]) -> pd.DataFrame | None:
    """Values by time, as from OpenTSDB."""
    if not _are_times(list(node)) or any(isinstance(x, dict | list) for x in node.values()):
        return None
    return pd.DataFrame({"timestamp": list(node), "value": list(node.values())}, dtype=object)


def _data_frame(node: dict[str, Any], labels: Labels) -> Iterator[_Found]:
    """A series for each field of numbers in one of Grafana's data frames."""
    match node:
        case {"schema": {"fields": list(fields)}, "data": {"values": list(columns)}}:
            pairs = zip(fields, columns, strict=False)
            typed = [(f, c) for f, c in pairs if isinstance(f, dict) and isinstance(c, list)]
        case _:
            return
    times = next((column for field, column in typed if field.get("type") == "time"), None)
    texts = {str(f.get("name")): c for f, c in typed if f.get("type") == "string"}
    for field, column in typed:
        if times and field.get("type") == "number":
            cells = {"timestamp": times, "value": column, **texts}
            if all(len(each) == len(times) for each in cells.values()):
                own = labels | dict(_texts(field, ("field",), 1))
                yield _Found(own, pd.DataFrame(cells, dtype=object))


def _in_braces(labels: Labels) -> str:
    """A set of labels, as Prometheus writes it."""
    own = {path[-1]: v for path, v in labels.items() if path[-2:-1] in (("metric",), ("labels",))}
    name = own.pop("__name__", "")
    pairs = ",".join(f'{key}="{value}"' for key, value in own.items())
    return f"{name}{{{pairs}}}" if pairs else name


def _names(series: list[Labels]) -> list[str]:
    """By their sets of labels, or else by the fewest texts that tell the series apart."""
    names = list(map(_in_braces, series))
    if len({*names}) < len(names) or not any(names):
        names = [""] * len(series)
        ranks = {name: rank for rank, name in enumerate(_NAMES)}
        paths = dict.fromkeys(path for labels in series for path in labels)
        for path in sorted(paths, key=lambda path: ranks.get(path[-1].lower(), len(ranks)))[:100]:
            pairs = zip(names, series, strict=True)
            longer = [f"{name} {labels.get(path, '')}".strip() for name, labels in pairs]
            names = longer if len({*longer}) > len({*names}) else names
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name or _SERIES} {number}"
        for number, name in enumerate(names, 1)
    ]
