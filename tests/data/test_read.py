"""The reader, on files as people save them."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shiftpoint as sp
from numpy.testing import assert_array_equal
from reading import read, saved
from shiftpoint._data.files import source

DAYS = pd.date_range("2024-01-11", periods=4)
VALUES = [1234.5, -7.25, 0.5, 1_000_000.0]
FRAME = pd.DataFrame({"date": DAYS, "sales": VALUES})
CLEAN = FRAME.to_csv(index=False)


def table(values=VALUES, days=None, separator=","):
    days = DAYS.strftime("%Y-%m-%d") if days is None else days
    return pd.DataFrame({"date": days, "sales": values}).to_csv(index=False, sep=separator)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": table(["1.234,50 €", "-7,25 €", "0,50 €", "1.000.000,00 €"], None, ";").encode(
        "cp1252"
    ),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": table(separator="\t"),
    "bars": table(separator="|"),
    "aligned": FRAME.to_string(index=False),
    "separator line": "sep=;\n" + table(separator=";"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "thousands and dollars": table(["$1,234.50", "($7.25)", "$0.50", "$1,000,000.00"]),
    "spaces and apostrophes": table(["1\u00a0234,5", "\u22127,25", ",5", "1'000'000"], None, ";"),
    "lakhs, trailing minus": table(["1,234.5", "7.25-", "5e-1", "10,00,000"]),
    "percent": table([f"{value}%" for value in VALUES]),
    "title and notes": f"Sales report,\nExported,2024-02-01\n\n{CLEAN}\nSource: the till\n",
    "total": CLEAN + "Total,1001227.75\n",
    "footnotes": CLEAN + "1) provisional\n2024 figures are estimates\n",
    "ruled comment": "/" * 80 + "\n" + CLEAN,
    "units row": CLEAN.replace("sales\n", "sales\n,[EUR]\n"),
    "comments and blank rows": "# a remark\n" + CLEAN.replace(".5\n", ".5\n\n,\n# more\n"),
    "header in a comment": "# " + table(separator=" "),
    "no header": CLEAN.split("\n", 1)[1],
    "row numbers": FRAME.to_csv(),
    "row names from R": "date sales\n" + FRAME.to_csv(sep=" ", header=False),
    "newest first": FRAME[::-1].to_csv(index=False),
    "shuffled": FRAME.iloc[[2, 0, 3, 1]].to_csv(),
    "year, month and day": "year,month,day,sales\n"
    + CLEAN.split("\n", 1)[1].replace("-0", ",").replace("-1", ",1"),
    "spreadsheet serials": table(days=[45302, 45303, 45304, 45305]),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(sales=CLEAN),
    "workbook": workbook(about=pd.DataFrame({"note": ["see over"]}), data=FRAME),
    "Parquet": saved(FRAME.to_parquet),
    "Parquet with an index": saved(FRAME.set_index("date").to_parquet),
    "JSON lines": FRAME.to_json(orient="records", lines=True, date_format="iso"),
    "JSON wrapped": f'{{"ok": 1, "data": {FRAME.to_json(orient="records", date_format="iso")}}}',
    "JSON lists": json.dumps({"date": list(DAYS.astype(str)), "sales": VALUES}),
    "JSON by date": json.dumps(dict(zip(DAYS.astype(str), VALUES, strict=True))),
    **{
        f"JSON {orient}": FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("records", "split", "index", "columns", "values", "table")
    },
    **{
        form: table(days=DAYS.strftime(form))
        for form in (
            *("%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y"),
            *(
                "%B %d, %Y",
                "%a, %d %b %Y",
                "%m/%d/%Y %I:%M %p",
                "%Y年%m月%d日",
                "%c",
                "%d/%b/%Y:%H:%M:%S",
                "%b %d, %Y, %I:%M %p",
            ),
        )
    },
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form):
    series = read(SAME[form])
    assert series.tolist() == VALUES
    assert list(series.index) == list(DAYS)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("1\n2.5\n3", [1, 2.5, 3]),
        ("7", [7]),
        ("4, 2.5, NA, 8", [4, 2.5, np.nan, 8]),
        ('visits\n"1,012"\n987\n"1,100"\n', [1012, 987, 1100]),
        ("A longer title\n\nt v\n1 5\n2 6\n3 8\nSource: my own notes\n", [5, 6, 8]),
        (" t | v\n---+---\n 1 | 5\n 2 | 4\n(2 rows)\n", [5, 4]),
        ("Year,Month,y\n2001,Jan,3\n2001,Feb,4\n2000,Nov,1\n2000,Dec,2\n", [1, 2, 3, 4]),
        ("year,quarter,y\n2001,Q1,3\n2001,Q2,4\n2000,Q3,1\n2000,Q4,2\n", [1, 2, 3, 4]),
        ("[1, 2.5, null]", [1, 2.5, np.nan]),
        ("level\n1,5\n2,25\n3\n", [1.5, 2.25, 3]),
        ("my level\n1 234,5\n2 250,5\n", [1234.5, 2250.5]),
        ('y\n""\n1.5\n""\n2.5\nNA\n', [np.nan, 1.5, np.nan, 2.5, np.nan]),
        ("NaN\n1\n2\n", [np.nan, 1, 2]),
        (pd.Series([1.5, 2.5]).to_csv(), [1.5, 2.5]),
        (pd.Series([1.5, 2.5]).to_csv(index=False), [1.5, 2.5]),
        ("t,ok\n1,TRUE\n2,false\n3,\n4,true\n5,true\n", [1, 0, np.nan, 1, 1]),
        ("time value\n2024-01-01 10:00:00 5\n2024-01-01 10:00:05 6\n", [5, 6]),
        ("Station,17\nHeight,250\nname,value\n" + "a,1\n" * 6, [1] * 6),
        ('t,remark,y\n1,"two\nlines",5\n2,"a, b",6\n', [5, 6]),
        ("x;n;y\n1;a;1.234\n2;b;12,5\n", [1234, 12.5]),
        (saved(np.save, arr=np.array([1, 2.5], ">f4")), [1, 2.5]),
    ],
)
def test_small_and_bare_files_keep_every_value(content, values):
    assert_array_equal(read(content), values)


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "#N/A", "NaN", "null", "None", "-", "?", " "])
def test_a_missing_value_keeps_its_position_and_is_noted(gap, caplog):
    assert_array_equal(read(table([1, gap, 3, gap])), [1, np.nan, 3, np.nan])
    assert "2 missing values, from line 3" in caplog.text


REFUSED = [
    (table([1, 2, "oops", 4]), "line 4: 'oops' is not a number"),
    (table([1, 2, 3, "oops"]), "line 5: 'oops' is not a number"),
    (table(["oops", 2, 3, 4]), "line 2: 'oops' is not a number"),
    ("1\n2\n\nabc\n4\n5\n", "line 4: 'abc' is not a number"),
    ("1\n2\n3\n4x\n", "line 4: '4x' is not a number"),
    ('t,note,y\n1,"a\nb",5\n2,c,6\n3,d,7\n4,e,x8\n', "line 6: 'x8'"),
    (table([1, "inf", 3, 4]), "line 3: 'inf' is infinite"),
    (table([1, "10²", 3, 4]), "line 3: '10²' is not a number"),
    (table(["5 kg", "3 W", "1 kg", "2 kg"]), "line 3: '3 W' is not in the unit"),
    (table(["5%", "0.07", "6%", "7%"]), "line 3: '0.07' is not in the unit"),
    (table(["1.5", "2,5", "3.5", "4.5"], None, ";"), "line 3: '2,5' is not a number where"),
    (table(["987", "1,234", "990", "1,100"], None, "\t"), "line 3.*thousands mark.*decimal="),
    (CLEAN.replace("1234.5", "1,234.5"), "3 cells at line 2"),
    ("date,y\n2024-01-01,1,5\n2024-01-02,2,5\n", "3 cells at line 2"),
    ('t,note,y\n1,"open,5\n2,b,6\n3,c,7\n', "quotation mark at line 2"),
    (table(days=["01/02/2024", "02/02/2024", "03/02/2024", "04/02/2024"]), "date_order='dmy'"),
    (table(days=["2024-01-01", "2024-02-30", "2024-03-01", "2024-03-02"]), "line 3.*not a date"),
    (table(days=["13/01/2024", "14/01/2024", "01/15/2024", "16/01/2024"]), "line 4.*not a date"),
    (table(days=["2024-01-01", "", "2024-03-01", "2024-03-02"]), "line 3 has no time"),
    ("a,b\n5,1\n3,9\n4,4\n", "Several columns hold numbers: 'a', 'b'.*column="),
    ("t,host,y\n" + "".join(f"{i // 2},{'ab'[i % 2]},{i % 5}\n" for i in range(12)), "by='host'"),
    (
        "t,run,y\n" + "".join(f"{i % 20 + i // 20 / 2},r{i // 20},1\n" for i in range(40)),
        "by='run'",
    ),
    ("host,y\n" + "a,1\nb,5\n" * 5, "by='host'"),
    ("chr,pos,y\n1,10,.5\n1,20,.5\n2,30,.5\n2,40,.5\n", "by='chr'"),
    (
        "month,y\n" + "".join(f"{i % 12 + 1},{i % 7}\n" for i in range(36)),
        "starts over.*time='none'",
    ),
    ("year,y\n2001,\n2002,\n", "'y' has no values"),
    ("", "empty"),
    ("1\n2\n3\nabc\n", "line 4: 'abc'"),
    ("10,1\n12,4\n10,5\n11,9\n", "column='2' or decimal=','"),
    ("<!DOCTYPE html>\n<p>Not found</p>\n", "This is not a table"),
    ("date,sales\n", "no rows"),
    (bytes(range(256)) * 4, "not a table"),
    ('{"a": [1, 2', "JSON is not valid at line 1"),
    ('[{"y": 1}, {"y": 2}, {"y": "x"}]', "record 3: 'x' is not a number"),
    (SAME["gzip"][:-9], "cut short"),
    (SAME["workbook"][:-90], "cut short"),
    (SAME["Parquet"][:-90], "cut short"),
    (saved(np.save, arr=np.arange(50.0))[:-9], "cut short"),
    (saved(np.save, arr=np.array([{}])), "pickled"),
    (saved(np.save, arr=np.zeros((2, 2, 2))), "3 dimensions"),
    (workbook(north=FRAME, south=FRAME), "sheet='north'"),
    (workbook(data=FRAME.assign(sales=[1, 2, "x", 4])), "row 6: 'x' is not a number"),
    (zipped(a=CLEAN, b=CLEAN), "holds 'a', 'b'"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_or_ambiguous_file_is_refused_with_its_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_each_option_settles_its_ambiguity():
    days = table(days=["01/02/2024", "02/02/2024", "03/02/2024", "04/02/2024"])
    assert read(days, date_order="dmy").index[0] == pd.Timestamp("2024-02-01")
    assert read(days, date_order="mdy").index[0] == pd.Timestamp("2024-01-02")
    marks = table(["987", "1,234", "990", "1,100"], None, "\t")
    assert read(marks, decimal=".").iloc[1] == 1234
    assert read(marks, decimal=",").iloc[1] == 1.234
    assert read("1,5\n7,5\n", decimal=",").tolist() == [1.5, 7.5]
    assert read("a:b\n1:5\n2:6\n", separator=":", column="b").tolist() == [5, 6]
    assert read("цена\n1\n2\n".encode("koi8_r"), encoding="koi8_r").name == "цена"
    assert read(workbook(a=FRAME, b=FRAME.assign(sales=2)), sheet="B").tolist() == [2] * 4
    assert read(SAME["newest first"], time="none").tolist() == VALUES[::-1]
    assert len(read("host,y\n" + "a,1\nb,5\n" * 5, by="none")) == 10


@pytest.mark.parametrize("name", ["Heart Rate", "heart_rate", "HEARTRATE ", "2"])
def test_a_column_is_found_whatever_its_case_and_spacing(name):
    assert read("pace, Heart Rate \n5,60\n4,70\n", column=name).tolist() == [60, 70]


def test_a_wrong_or_repeated_name_is_not_guessed():
    with pytest.raises(ValueError, match="Did you mean column='Heart Rate'"):
        read("pace,Heart Rate\n5,60\n4,70\n", column="rate")
    with pytest.raises(ValueError, match="More than one column is named 'y'"):
        read("y,y\n5,60\n4,70\n", column="y")


@pytest.mark.parametrize(
    ("name", "page"), [("выручка", "cp1251"), ("売上高", "cp932"), ("Größe", "cp1252")]
)
def test_a_name_in_a_legacy_code_page_is_found(name, page):
    assert read(f"a,{name}\n5,1\n3,2\n".encode(page), column=name).name == name


def test_lists_and_labels_give_frames_and_dicts():
    text = "t,site,a,b\n1,02,1,5\n1,1,2,6\n2,02,3,7\n2, 1,4,8\n"
    found = read(text, column=["b", "a"], by="site")
    assert list(found) == ["02", "1"]
    assert found["1"].to_dict("index") == {1: {"b": 6, "a": 2}, 2: {"b": 8, "a": 4}}


def test_a_few_repeated_times_keep_their_order():
    times = [*range(20), 7, 7]
    series = read("pos,y\n" + "".join(f"{t},{i}\n" for i, t in enumerate(times)))
    assert series.loc[7].tolist() == [7, 20, 21]


@pytest.mark.parametrize("name", ["time", "position"])
def test_a_measurement_named_like_a_time_does_not_reorder_the_rows(name):
    assert read(f"{name},bytes\n0.9,1\n0.2,7\n0.75,3\n0.1,4\n", column="bytes").tolist() == [
        1,
        7,
        3,
        4,
    ]


def test_times_of_day_and_zones_are_kept():
    for unix in ("1704067200", "1704067200000"):
        assert read(f"timestamp,y\n{unix},1\n").index[0] == pd.Timestamp("2024-01-01T00:00Z")
    split = read("Date,Time,y\n2024-01-01,23:30,1\n2024-01-01,1:15 PM,2\n2024-01-02,00:10,3\n")
    assert list(split.index.strftime("%d %H:%M")) == ["01 13:15", "01 23:30", "02 00:10"]
    for day in ("2024-10-27", "27.10.2024"):
        zoned = read(f"when,y\n{day} 02:30+02:00,1\n{day} 02:15+01:00,2\n")
        assert list(zoned.index) == [pd.Timestamp(f"2024-10-27 {t}Z") for t in ("00:30", "01:15")]


def test_month_and_two_digits_are_years_unless_they_count_days():
    months = read(table(days=["Nov-49", "Dec-49", "Jan-50", "Feb-50"]))
    assert months.index[0] == pd.Timestamp("1949-11-01")
    days = ["Jan-30", "Jan-31", "Feb-01", "Feb-02"]
    assert list(read(table(days=days)).index) == days


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("newest first", "newest first, and were sorted by 'date'"),
        ("title and notes", "2 lines above the data, from line 1: 'Sales report'"),
        ("title and notes", "1 line below the data, from line 10"),
        ("total", "line 6: 'Total 1001227.75'"),
        ("comments and blank rows", "blank lines, from line 4"),
        ("code page", "read as cp1252"),
    ],
)
def test_what_was_skipped_or_assumed_is_said(form, note, caplog):
    read(SAME[form])
    assert note in caplog.text


def test_a_stray_cell_far_from_the_table_is_refused_before_it_fills_the_memory():
    book = openpyxl.load_workbook(io.BytesIO(SAME["workbook"]))
    book["data"]["XFD1000000"].font = openpyxl.styles.Font(bold=True)
    assert read(saved(book.save)).tolist() == VALUES
    book["data"]["XFD1000000"] = "x"
    with pytest.raises(ValueError, match="column XFD and row 1,000,000"):
        read(saved(book.save))


def test_the_size_limit_holds_before_and_after_decompression(tmp_path, monkeypatch):
    huge = tmp_path / "huge.csv"
    with huge.open("wb") as file:
        file.truncate(source.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit is 512 MiB"):
        sp.read(huge)
    monkeypatch.setattr(source, "MAX_BYTES", 50_000)
    text = "1\n" * 30_000
    parquet = saved(pd.DataFrame({"y": np.ones(30_000)}).to_parquet)
    for packed in (gzip.compress(text.encode()), zipped(y=text), parquet):
        assert len(packed) < 50_000
        with pytest.raises(ValueError, match="after decompression"):
            read(packed)


@pytest.mark.parametrize("label", [b"plain", "café".encode(), "café".encode("cp1252")])
def test_a_long_file_is_read_whole_and_can_be_edited(label, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_MAPPED_BYTES", 0)
    values = np.random.default_rng(0).normal(size=2000)
    frame = pd.DataFrame({"at": pd.date_range("2024", periods=2000, freq="h"), "y": values})
    text = frame.assign(site=["a"] * 1000 + ["@"] * 1000).to_csv(index=False)
    (tmp_path / "long.csv").write_bytes(text.encode().replace(b"@", label))
    found = sp.read(tmp_path / "long.csv", by="site")
    assert list(found) == ["a", "plain" if label == b"plain" else "café"]
    assert_array_equal(pd.concat(found.values()), values)
    assert list(pd.concat(found.values()).index) == list(frame["at"])
    whole = sp.read(tmp_path / "long.csv")
    whole.iloc[0] = 7
    assert whole.iloc[0] == 7
