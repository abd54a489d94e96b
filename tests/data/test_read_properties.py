"""Seeded round trips through the reader."""

import csv
import gzip
import io
import re
from unittest import mock

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from shiftpoint._data.files import delimited
from shiftpoint._data.files.request import ReadError, Request
from shiftpoint._data.files.tracks import read_tracks

seeded = settings(max_examples=150)
cents = st.integers(-(10**10), 10**10)


def read(data, **options):
    request = Request(**options)
    (track,) = read_tracks(io.BytesIO(data), request)
    return track.values.iloc[:, 0], request.notes


@seeded
@given(
    amounts=st.lists(cents | st.none(), min_size=15, max_size=40).filter(any),
    start=st.dates(pd.Timestamp("1950-01-01").date(), pd.Timestamp("2035-01-01").date()),
    dates=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%b %d, %Y"]
    ),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\u00a0", ",")]),
    money=st.sampled_from(["{}", "${}", "{} €", "{}%"]),
    gap=st.sampled_from(["", "NA", "n/a", "-", "null"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    habits=st.sets(st.sampled_from(["title", "notes", "blank", "reversed", "gzip", "remarks"])),
)
def test_a_table_survives_any_mix_of_habits(
    amounts, start, dates, separator, marks, money, gap, encoding, newline, quoting, habits
):
    days = pd.date_range(start, periods=len(amounts))
    swap = str.maketrans({",": marks[0], ".": marks[1]})
    cells = [gap if a is None else money.format(f"{a / 100:,.2f}".translate(swap)) for a in amounts]
    rows = list(zip(days.strftime(dates), cells, strict=True))
    rows = [("Day", "Net Sales "), *(rows[::-1] if "reversed" in habits else rows)]
    if "remarks" in habits:
        rows = [(*row, 'café; "so", so' if i else "Remarks") for i, row in enumerate(rows)]
    if "blank" in habits:
        rows.insert(5, ())
    if "title" in habits:
        rows = [("Sales in 2024, by day",), (), *rows]
    if "notes" in habits:
        rows += [(), ("Source: the till",)]
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting).writerows(rows)
    data = text.getvalue().encode(encoding)

    series, _ = read(gzip.compress(data) if "gzip" in habits else data, columns=("net_sales",))
    assert_array_equal(series, [np.nan if a is None else a / 100 for a in amounts])
    assert list(series.index) == list(days)


@seeded
@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=30),
    form=st.sampled_from(["csv", "text", "json", "npy", "parquet"]),
)
def test_floats_come_back_bit_for_bit(values, form):
    frame, buffer = pd.DataFrame({"y": values}), io.BytesIO()
    {
        "csv": lambda: frame.to_csv(buffer),
        "text": lambda: np.savetxt(buffer, values),
        "json": lambda: buffer.write(str(values).encode()),
        "npy": lambda: np.save(buffer, values),
        "parquet": lambda: frame.to_parquet(buffer),
    }[form]()
    assert read(buffer.getvalue())[0].tolist() == values


ODD_LINES = [
    "",
    "  ",
    ",,",
    "# note",
    "#x,3,4",
    "Total,,99",
    "Source: us",
    "a,77,",
    "a,77,NA",
    "a,77",
]
ODD_LINES += [
    "a,77,oops",
    "a,77,inf",
    'a,77,"1,234"',
    '"a\nb",77,5',
    "a,77,5,6",
    "a,,5",
    "a,77,1_0",
]


def outcome(data):
    try:
        series, notes = read(data, columns=("y",))
    except ReadError as error:
        return str(error)
    return series.to_json(orient="split"), sorted(notes)


@seeded
@given(odd=st.lists(st.tuples(st.integers(1, 45), st.sampled_from(ODD_LINES)), max_size=2))
def test_the_quick_path_for_clean_files_never_changes_the_outcome(odd):
    lines = ["name,pos,y", *(f"a,{i},{i * 0.25}" for i in range(40))]
    for at, line in odd:
        lines.insert(at, line)
    data = "\n".join(lines).encode() + b"\n"
    careful = outcome(data)
    with mock.patch.object(delimited, "SAMPLE_LINES", 12):
        assert outcome(data) == careful


PIECES = [
    "1",
    "2.5",
    "-3",
    "0",
    "1,000",
    "2024-01-02",
    "1/2/24",
    "Jan-02",
    "10:30",
    "NA",
    "time",
    "y",
]
PIECES += ["chr", "start", "end", "#", '"', "é", "[", "]", "{", "}", ":", "\x00", "year", "month"]


@settings(seeded, max_examples=600)
@given(
    rows=st.lists(st.lists(st.sampled_from([*PIECES, ""]), max_size=4), max_size=8),
    separator=st.sampled_from(",;\t "),
)
def test_any_text_is_read_or_refused_with_a_message(rows, separator):
    data = "\n".join(map(separator.join, rows)).encode()
    try:
        tracks = read_tracks(io.BytesIO(data), Request())
    except ReadError:
        return
    assert 1 <= sum(len(track.values) for track in tracks) <= len(re.split(rb"[,;\s]", data))
