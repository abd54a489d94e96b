"""The series that monitoring systems nest in their JSON, each beside its labels.

They differ in their keys, but not in their plan: somewhere down the document lie times with their
values, as pairs, records, two lists or a mapping. The text on the way there names the series.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from shiftpoint._data.files.dates import is_date
from shiftpoint._data.files.table import check_width
from shiftpoint._data.files.timing import unix_unit

SERIES = "series"
Labels = dict[str, str]

# These say how a query went or how to draw it, and may differ between series without naming them.
_NOT_NAMES = {"status", "statuscode", "type", "unit", "color", "expression", "executedquerystring"}
_NAMES = ("label", "target", "displayname", "displaynamefromds", "name", "metric", "key", "id")


class _Found(NamedTuple):
    labels: Labels
    frame: pd.DataFrame


def find_series(document: Any) -> pd.DataFrame | None:
    """One long table, whose last column is `SERIES` if there are several; None if not nested."""
    if not isinstance(document, dict | list) or _is_plain(document):
        return None
    found = list(_search(document, {}, "", False))
    if not found:
        return None
    if len(found) == 1:
        (labels, frame), (name,) = found[0], _names(found)
        named = any(key.rpartition(".")[2] == "__name__" for key in labels)
        return frame.rename(columns={"value": name}) if named else frame
    pairs = zip(_names(found), found, strict=True)
    frames = [f.frame.astype(object).rename(columns={SERIES: "Series"}) for f in found]
    long = pd.concat(frames, ignore_index=True)
    return long.assign(**{SERIES: [name for name, f in pairs for _ in range(len(f.frame))]})


def _is_plain(document: dict[str, Any] | list[Any]) -> bool:
    """Whether the document is itself the table."""
    if isinstance(document, list):
        return _from_list(document) is not None
    series = document.get("series")
    turing = isinstance(series, list) and all(isinstance(s, dict) and "raw" in s for s in series)
    return turing or _from_lists(document) is not None or {"columns", "data"} <= document.keys()


def _search(node: Any, labels: Labels, path: str, listed: bool) -> Iterator[_Found]:
    """`listed` tells whether the way here led through a list."""
    if isinstance(node, list):
        if (frame := _from_list(node)) is not None:
            yield _Found(labels, frame)
        elif node and isinstance(node[0], dict):
            for item in node:
                yield from _search(item, labels, path, True)
    elif isinstance(node, dict):
        labels = labels | dict(_texts(node, path, 2))
        if "schema" in node and (frames := list(_data_frame(node, labels))):
            yield from frames
        elif (
            (frame := _from_named_rows(node)) is not None
            or (frame := _from_lists(node)) is not None
            or (listed and (frame := _from_mapping(node)) is not None)
        ):
            yield _Found(labels, frame)
        else:
            inner = {key: item for key, item in node.items() if isinstance(item, dict | list)}
            for key, item in inner.items():
                yield from _search(item, labels | {f"{path}/": key}, f"{path}.", listed)


def _texts(node: dict[str, Any], path: str, depth: int) -> Iterator[tuple[str, str]]:
    for key, item in node.items():
        if isinstance(item, dict) and depth and len(item) < 50:
            yield from _texts(item, f"{path}.{key}", depth - 1)
            continue
        if isinstance(item, list) and len(item) < 20 and all(isinstance(x, str) for x in item):
            item = ",".join(item)
        if isinstance(item, str) and item and not _is_time(item) and key.lower() not in _NOT_NAMES:
            yield f"{path}.{key}", item


def _is_time(cell: Any) -> bool:
    if isinstance(cell, str) and not cell.replace(".", "", 1).isdecimal():
        return is_date(cell)
    numeric = isinstance(cell, str | int | float) and 8 < len(str(cell)) < 25
    return numeric and not isinstance(cell, bool) and unix_unit([float(cell)]) is not None


def _are_times(cells: Any) -> bool:
    some = cells[:: len(cells) // 5 + 1]
    return len(cells) > 0 and all(map(_is_time, some)) and len({*some}) == len(some)


def _from_list(items: list[Any]) -> pd.DataFrame | None:
    """Pairs of a time and a value in either order, longer rows, or records with a time."""
    if not items:
        return None
    if isinstance(items[0], list | dict):
        check_width(len(items[0]))
    if all(isinstance(item, list) and len(item) == len(items[0]) for item in items):
        columns = list(zip(*items, strict=True))
        timed = [i for i, column in enumerate(columns) if _are_times(column)]
        if not timed or len(columns) < 2 or isinstance(items[0][-1], list | dict):
            return None
        if len(timed) > 1:  # a value as large as a Unix time: the times are those in order
            timed.sort(key=lambda i: not pd.Index(columns[i]).is_monotonic_increasing)
        others = (
            ["value"] if len(columns) == 2 else [f"column {i + 1}" for i in range(len(columns))]
        )
        names = [
            "timestamp" if i == timed[0] else others[i % len(others)] for i in range(len(columns))
        ]
        return pd.DataFrame(items, columns=names, dtype=object)
    if not all(isinstance(item, dict) for item in items) or any(_search(items[0], {}, "", True)):
        return None
    some = pd.json_normalize(items[:: len(items) // 5 + 1])
    timed_records = any(_are_times(some[name].tolist()) for name in some)
    return pd.json_normalize(items) if timed_records else None


def _from_lists(node: dict[str, Any]) -> pd.DataFrame | None:
    """A list of times beside lists of values, as from CloudWatch."""
    lists = {key: item for key, item in node.items() if isinstance(item, list) and item}
    flat = {key: item for key, item in lists.items() if not isinstance(item[0], dict | list)}
    times = next((item for item in flat.values() if _are_times(item)), ())
    columns = {key: item for key, item in flat.items() if len(item) == len(times)}
    return pd.DataFrame(columns, dtype=object) if len(columns) > 1 else None


def _from_named_rows(node: dict[str, Any]) -> pd.DataFrame | None:
    """Rows beside the names of their columns, as from InfluxDB and Netdata."""
    names = node.get("columns", node.get("labels"))
    rows = next((node[key] for key in ("values", "data", "rows") if key in node), None)
    if not isinstance(names, list) or not isinstance(rows, list):
        return None
    frame = _from_list(rows)
    if frame is None or frame.shape[1] != len(names) or not isinstance(rows[0], list):
        return None
    return frame.set_axis(
        [n.get("text", n.get("name")) if isinstance(n, dict) else n for n in names], axis=1
    )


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
                own = labels | dict(_texts(field, "field", 1))
                yield _Found(own, pd.DataFrame(cells, dtype=object))


def _names(found: list[_Found]) -> list[str]:
    """As Prometheus writes them, or else by the fewest labels that tell the series apart."""

    def last(key: str) -> str:
        return key.rpartition(".")[2]

    def in_braces(labels: Labels) -> str | None:
        own = {
            last(k): v for k, v in labels.items() if k.split(".")[-2:-1] in (["metric"], ["labels"])
        }
        name = own.pop("__name__", "")
        pairs = ",".join(f'{key}="{value}"' for key, value in own.items())
        return (f"{name}{{{pairs}}}" if pairs else name) or None

    names = [in_braces(each.labels) or "" for each in found]
    if not all(names) or len({*names}) < len(names):
        names = [""] * len(found)
        keys = list(dict.fromkeys(key for each in found for key in each.labels))
        keys.sort(key=lambda k: _NAMES.index(last(k).lower()) if last(k).lower() in _NAMES else 99)
        for key in keys:
            parts = [each.labels.get(key, "") for each in found]
            longer = [f"{name} {part}".strip() for name, part in zip(names, parts, strict=True)]
            if len({*longer}) > len({*names}):
                names = longer
            if len({*names}) == len(names):
                break
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name or SERIES} {number}"
        for number, name in enumerate(names, 1)
    ]
