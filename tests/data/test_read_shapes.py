"""Files that are no plain table, files that are too wide, and files that grow."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from reading import lines, read, saved
from shiftpoint._data.files import delimited, table
from shiftpoint._data.files.request import Request
from shiftpoint._data.files.roles import assign_roles
from shiftpoint._data.files.tracks import read_table, tracks_of

TIMES = pd.date_range("2024-01-01", periods=8, freq="h", tz="UTC")
SECONDS = TIMES.as_unit("s").asi8.tolist()
MILLIS = [1000 * second for second in SECONDS]
ISO = [time.isoformat() for time in TIMES]
HOSTS = {"a": [1.5, 2, 3, 4, 5, 6, 7, 8.125], "b": [9, 7.5, 5, 3, 1, 2, 4, 6]}


def pairs(*columns):
    return [list(row) for row in zip(*columns, strict=True)]


def records(**columns):
    return [dict(zip(columns, row, strict=True)) for row in pairs(*columns.values())]


def grafana(*fields):
    about = [{"name": "Value", "type": "number", "labels": {"host": h}} for h, _ in fields]
    return {
        "schema": {"refId": "A", "fields": [{"name": "Time", "type": "time"}, *about]},
        "data": {"values": [MILLIS, *(y for _, y in fields)]},
    }


# For each system: one host's entry, the document around the entries, and the series' name.
SYSTEMS = {
    "Prometheus": (
        lambda h, y: {
            "metric": {"__name__": "up", "host": h},
            "values": pairs(SECONDS, map(str, y)),
        },
        lambda e: {"status": "success", "data": {"resultType": "matrix", "result": e}},
        'up{{host="{}"}}',
    ),
    "VictoriaMetrics": (
        lambda h, y: {"metric": {"__name__": "up", "host": h}, "values": y, "timestamps": MILLIS},
        lambda e: e,
        'up{{host="{}"}}',
    ),
    "Grafana": (
        lambda h, y: grafana((h, y)),
        lambda e: {"results": {"A": {"status": 200, "frames": e}}},
        '{{host="{}"}}',
    ),
    "Grafana, one wide frame": (lambda h, y: (h, y), lambda e: [grafana(*e)], '{{host="{}"}}'),
    "Graphite": (lambda h, y: {"target": h, "datapoints": pairs(y, SECONDS)}, lambda e: e, "{}"),
    "Datadog": (
        lambda h, y: {"metric": "cpu", "scope": h, "pointlist": pairs(map(float, MILLIS), y)},
        lambda e: {"status": "ok", "from_date": MILLIS[0], "series": e, "group_by": ["host"]},
        "{}",
    ),
    "InfluxDB": (
        lambda h, y: {"tags": {"host": h}, "columns": ["time", "mean"], "values": pairs(ISO, y)},
        lambda e: {"results": [{"statement_id": 0, "series": e}]},
        "{}",
    ),
    "OpenTSDB": (
        lambda h, y: {"metric": "cpu", "tags": {"host": h}, "dps": dict(pairs(SECONDS, y))},
        lambda e: e,
        "{}",
    ),
    "CloudWatch": (
        lambda h, y: {"Id": f"m_{h}", "Label": h, "Timestamps": ISO[::-1], "Values": y[::-1]},
        lambda e: {"MetricDataResults": e, "Messages": []},
        "{}",
    ),
    "Azure": (
        lambda h, y: {
            "name": {"value": h},
            "timeseries": [{"data": records(timeStamp=ISO, avg=y)}],
        },
        lambda e: {"interval": "PT1H", "value": e},
        "{}",
    ),
    "Google": (
        lambda h, y: {
            "resource": {"type": "vm", "labels": {"host": h}},
            "points": records(interval=records(endTime=ISO), value=records(doubleValue=y))[::-1],
        },
        lambda e: {"timeSeries": e},
        '{{host="{}"}}',
    ),
    "Home Assistant": (
        lambda h, y: records(entity_id=[h] * 8, state=map(str, y), last_changed=ISO),
        list,
        "{}",
    ),
    "lists by name": (lambda h, y: (h, pairs(MILLIS, y)), dict, "{}"),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_monitoring_systems_json_gives_a_series_for_each_result(system):
    entry, document, name = SYSTEMS[system]
    entries = [entry(*host) for host in HOSTS.items()]
    found = read(json.dumps(document(entries)))
    assert {k: v.tolist() for k, v in found.items()} == {
        name.format(h): y for h, y in HOSTS.items()
    }
    assert all(list(series.index) == list(TIMES) for series in found.values())
    assert read(json.dumps(document(entries[:1]))).tolist() == HOSTS["a"]


def test_values_as_large_as_unix_times_are_told_by_their_pace():
    sizes = [1_500_000_000 + i**3 for i in range(8)]
    assert read(json.dumps([{"datapoints": pairs(sizes, SECONDS)}])).tolist() == sizes


def test_records_with_lists_of_their_own_are_still_one_table():
    document = records(date=ISO, y=HOSTS["a"], tags=[["x", "y"]] * 8, runs=[[1, 2, 3]] * 8)
    assert read(json.dumps({"results": document})).tolist() == HOSTS["a"]
    document = records(date=ISO, y=HOSTS["a"], commits=[records(at=ISO[:2], lines=[4, 5])] * 8)
    assert read(json.dumps(document)).tolist() == HOSTS["a"]


YEARS = pd.Index(range(2001, 2009))
MONTHS = pd.date_range("2020-10-01", periods=8, freq="MS")


@pytest.mark.parametrize(
    ("headings", "times"),
    [
        (YEARS, YEARS),
        (YEARS[::-1], YEARS[::-1]),
        ([f"{year} [YR{year}]" for year in YEARS], YEARS),
        ([f"Y{year}" for year in YEARS], YEARS),
        (MONTHS.strftime("%Y-%m "), MONTHS),
        (MONTHS.strftime("%m/22/%y"), MONTHS + pd.Timedelta(days=21)),
    ],
)
def test_times_across_the_columns_give_a_series_for_each_row(headings, times, caplog):
    text = lines(
        '"Data Source","Indicators",',
        "",
        ("Country", "Code", *headings, ""),
        *((host, host.upper(), *y, "") for host, y in HOSTS.items()),
        ("c", "C", *[".."] * 8, ""),
    )
    found = read(text)
    assert {k: v.to_dict() for k, v in found.items()} == {
        host: dict(zip(times, y, strict=True)) for host, y in HOSTS.items()
    }
    assert "Left out 1 series with no values: 'c'" in caplog.text
    assert list(read(text, column="b")) == ["b"]
    assert list(read(text, by="Code")) == ["A", "B"]


def test_rows_are_named_by_as_many_columns_as_it_takes():
    rows = [(place, item, *HOSTS["a"]) for place in "xy" for item in ("gdp", "debt")]
    assert list(read(lines(("place", "item", *YEARS), *rows))) == [
        "x/gdp",
        "x/debt",
        "y/gdp",
        "y/debt",
    ]


def test_the_names_of_the_rows_may_come_last():
    found = read(lines((*YEARS, "host"), *((*y, host) for host, y in HOSTS.items())))
    assert {host: series.tolist() for host, series in found.items()} == HOSTS


def test_values_that_look_like_years_are_no_header():
    rows = [("a", 1990, 1995, 2000, 2005), ("b", 5, 1, 7, 3), ("c", 4, 9, 2, 8)]
    assert read(lines("name,p,q,r,s", *rows), column="q").tolist() == [1995, 1, 9]


def test_a_row_of_months_for_each_year_is_one_series(caplog):
    months = pd.date_range("2020", periods=36, freq="MS")
    rows = [(2020 + i, *range(12 * i, 12 * i + 12), 0) for i in range(3)]
    series = read(lines(("Year", *months[:12].strftime("%b"), "Annual"), *rows))
    assert series.to_dict() == dict(zip(months, range(36), strict=True))
    assert "Left out 'Annual'" in caplog.text


def test_a_hidden_sheet_is_read_only_when_named(caplog):
    book = openpyxl.Workbook()
    for name, y in HOSTS.items():
        sheet = book.create_sheet(name)
        for value in ["y", *y]:
            sheet.append([value])
    book["a"].sheet_state = "hidden"
    assert read(saved(book.save)).tolist() == HOSTS["b"]
    assert "not the hidden 'a'" in caplog.text
    assert read(saved(book.save), sheet="a").tolist() == HOSTS["a"]


def test_an_archives_metadata_does_not_hide_its_table():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("Metadata_Country.csv", "code,note\na,b\n")
        archive.writestr("data.csv", lines(*map(str, HOSTS["a"])))
    assert read(buffer.getvalue()).tolist() == HOSTS["a"]


@pytest.mark.parametrize("codec", ["zstd", "lz4"])
def test_zstd_and_lz4_are_unpacked_to_their_last_frame(codec):
    frames = [pa.compress(text, codec, asbytes=True) for text in (b"y\n1\n2\n", b"3\n4\n")]
    assert read(b"".join(frames)).tolist() == [1, 2, 3, 4]
    with pytest.raises(ValueError, match="cut short"):
        read(b"".join(frames)[:-5])


def test_the_limits_on_columns_and_lines_are_named():
    row = ["1"] * (table.MAX_COLUMNS + 1)
    for content in (lines(row, row), lines(row, row, separator=" "), json.dumps([row, row])):
        with pytest.raises(ValueError, match="50,001 columns, and the limit is 50,000"):
            read(content)
    with pytest.raises(ValueError, match="Line 3 is too long: the limit is 4 MiB"):
        read("y\n1\n" + "word " * (delimited.MAX_LINE_BYTES // 4))


@pytest.mark.parametrize("separator", [",", ", ", " ", "\t"])
def test_one_line_of_numbers_is_a_series_at_any_length(separator, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_LINE_BYTES", 1000)
    values = np.arange(table.MAX_COLUMNS + 1) / 8
    assert read(lines(values, separator=separator)).tolist() == values.tolist()


def test_further_rows_are_read_as_the_first_were():
    request = Request()
    head = "date;y\n12/01/2024 10:00+01:00;1,5 s\n13/01/2024 10:00+01:00;2,5 s\n"
    first = read_table(io.BytesIO(head.encode()), request)
    roles = assign_roles(first, request)
    tracks_of(first, roles, request)

    def further(text):
        rows = delimited.further_rows(first, text.encode(), 4, request)
        return rows and tracks_of(rows, roles, request)[0].values["y"]

    found = further("# again\ndate;y\n01/02/2024 09:00Z;1.250 ms\n")
    assert (str(found.index[0]), found.iloc[0]) == ("2024-02-01 10:00:00+01:00", 1.25)
    assert further("02/02/2024 09:00Z;\n").isna().all()
    assert further("\n") is None
    with pytest.raises(ValueError, match="line 4: 'oops' is not a number"):
        further("03/02/2024 09:00Z;oops\n")


def test_nested_records_may_be_dated_by_years():
    years, y = [str(year) for year in range(2010, 2018)], HOSTS["a"]
    paged = [{"page": 1}, records(date=years, value=y, decimal=[0] * 8)[::-1]]
    assert read(json.dumps(paged)).to_dict() == dict(zip(range(2010, 2018), y, strict=True))
    months = records(year=["2024"] * 8, period=[f"M0{m}" for m in range(1, 9)], value=y)
    series = read(json.dumps({"Results": {"series": [{"id": "a", "data": months[::-1]}]}}))
    assert (series.tolist(), series.index[-1]) == (y, pd.Timestamp("2024-08-01"))


def test_a_lone_result_has_its_name_and_may_count_seconds_from_zero():
    series = read(
        json.dumps([{"target": "web.load", "values": pairs(range(0, 80, 10), HOSTS["b"])}])
    )
    assert (series.name, series.tolist(), series.index[-1]) == ("web.load", HOSTS["b"], 70)
