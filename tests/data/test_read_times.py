"""Times as programs write them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reading import lines, read, saved

VALUES = np.random.default_rng(0).normal(size=30).round(2).tolist()
HOURS = pd.date_range("2024-01-30 20:00", periods=30, freq="h")
DAYS = pd.date_range("2023-12-20", periods=30)


def newest_first(**columns):
    return pd.DataFrame(columns | {"y": VALUES})[::-1].to_csv(index=False)


def check(series, times):
    assert series.tolist() == VALUES
    assert list(series.index) == list(times)


@pytest.mark.parametrize(
    "form",
    [
        "%b %d, %Y @ %H:%M:%S.000",
        "%B %d, %Y at %I:%M %p",
        "%d %b %Y - %H:%M",
        "%b %d %Y, %I %p",
        "%Y%m%dT%H%M%S",
        "%Y%m%d %H:%M",
        "%Y%m%d%H",
        "%Y%m%d%H%M%S",
        "%Y-%m-%d_%H-%M-%S",
        "%d/%m/%Y %Hh%M",
        "%d.%m.%Y %H.%M",
        "%Y-%m-%dT%H",
        "%d.%m.%Y %H:%M - %d.%m.%Y %H:59",
        "%Y-%m-%d %H:%M Europe/Paris",
        "%Y-%m-%d %H:%M IST",
    ],
)
def test_a_time_is_read_however_it_is_spelt(form):
    check(read(newest_first(timestamp=HOURS.strftime(form))), HOURS)


@pytest.mark.parametrize("name", ["@timestamp", "logged"])
def test_what_looks_like_times_and_cannot_be_read_gets_a_note(name, caplog):
    series = read(newest_first(**{name: HOURS.strftime("%d tammikuuta %Y klo %H")}))
    assert series.tolist() == VALUES[::-1]
    assert f"{name!r} holds no full dates that can be read" in caplog.text


@pytest.mark.parametrize("name", ["created_at", "createdAt", "clock", "unix", "t", "sampled"])
@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_unix_times_are_found_by_their_name_or_their_pace(name, per_second):
    numbers = HOURS.as_unit("s").asi8 * per_second
    check(read(newest_first(**{name: numbers})), HOURS.tz_localize("UTC"))


def test_a_large_measurement_is_not_taken_for_unix_times():
    sizes = 1_500_000_000 + np.random.default_rng(0).integers(1, 10**6, 30)
    for columns in ({"bytes": np.sort(sizes)}, {"response_time_ns": sizes}):
        with pytest.raises(ValueError, match="Several columns"):
            read(newest_first(**columns))


WEEKS = pd.date_range("2020-10-05", periods=30, freq="7D")
ISO = WEEKS.isocalendar().reset_index(drop=True)
MONTHS = pd.date_range("2020-09-01", periods=30, freq="MS")
QUARTERS = pd.date_range("2020-07-01", periods=30, freq="QS")
SUNDAYS = pd.date_range("2014-12-14", periods=30, freq="7D")


@pytest.mark.parametrize(
    ("columns", "times"),
    [
        ({"year": ISO.year, "week": ISO.week}, WEEKS),
        ({"ISO_YEAR": ISO.year, "month": WEEKS.month, "ISO_WEEK": ISO.week}, WEEKS),
        ({"yearweek": 100 * ISO.year + ISO.week}, WEEKS),
        (
            {"MMWR Year": [2014] * 3 + [2015] * 27, "MMWR Week": [51, 52, 53, *range(1, 28)]},
            SUNDAYS,
        ),
        ({"Year": MONTHS.year, "Period": MONTHS.strftime("M%m")}, MONTHS),
        ({"Year": QUARTERS.year, "Period": [f"Q0{q}" for q in QUARTERS.quarter]}, QUARTERS),
        ({"Jahr": MONTHS.year, "Monat": MONTHS.month}, MONTHS),
        ({"month": MONTHS.strftime("%Y%m")}, MONTHS),
        ({"YEAR": DAYS.year, "DOY": DAYS.day_of_year}, DAYS),
        ({"YEAR": HOURS.year, "MO": HOURS.month, "DY": HOURS.day, "HR": HOURS.hour}, HOURS),
        ({"date": HOURS.date, "hour": HOURS.hour}, HOURS),
        ({"date": HOURS.strftime("%Y%m%d"), "time": HOURS.strftime("%H:%M")}, HOURS),
        ({"week": [f"{d:%Y-%m-%d} - {d + pd.Timedelta(days=6):%Y-%m-%d}" for d in WEEKS]}, WEEKS),
    ],
)
def test_a_time_in_parts_is_put_together(columns, times):
    check(read(newest_first(**columns)), times)


def test_the_years_of_a_study_are_not_the_calendars():
    rows = ((1 + i // 12, 1 + i % 12, y) for i, y in enumerate(VALUES))
    assert read(lines("year,month,y", *rows)).tolist() == VALUES


def test_years_that_fall_around_months_that_rise_are_sorted_and_averages_left_out(caplog):
    rows = [(t.year, f"M{t.month:02}", y) for t, y in zip(MONTHS, VALUES, strict=True)]
    rows = sorted([*rows, (2021, "M13", 99), (2022, "M13", 99)], key=lambda row: -row[0])
    check(read(lines("Year,Period,Value", *rows), by="none"), MONTHS)
    assert "thirteenth month is the year's average" in caplog.text


@pytest.mark.parametrize("form", ["{}-{:02}", "{}/{:02}", "FY{}-{:02}", "{}\u2013{:02}"])
@pytest.mark.parametrize("count", [10, 30])
def test_seasons_keep_their_labels_and_are_sorted(form, count):
    labels = [form.format(year, (year + 1) % 100) for year in range(2001, 2001 + count)]
    series = read(lines("season,y", *list(zip(labels, VALUES, strict=False))[::-1]))
    assert series.to_dict() == dict(zip(labels, VALUES, strict=False))
    assert list(series.index) == labels


@pytest.mark.parametrize(
    ("zone", "start"), [("Europe/Berlin", "2024-10-27"), ("America/Chicago", "2023-11-05")]
)
@pytest.mark.parametrize(
    "form", ["%Y-%m-%d %H:%M %Z", "%Y-%m-%dT%H:%M%z", "%c %z", "%Y-%m-%d %H:%M"]
)
def test_the_end_of_summer_time_keeps_the_order_and_the_files_own_clock(zone, start, form):
    times = pd.date_range(start, periods=30, freq="15min", tz=zone)
    series = read(newest_first(time=times.strftime(form)))
    assert series.tolist() == VALUES
    assert list(series.index.strftime(form)) == list(times.strftime(form))


@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Kolkata", "America/Los_Angeles"])
def test_a_long_file_keeps_its_own_dates_and_offsets(zone):
    texts = [day.isoformat() for day in pd.date_range("2024-01-01", periods=400, tz=zone)]
    series = read(lines("date,y", *((text.replace("+00:00", "Z"), 1.5) for text in texts)))
    assert [time.isoformat() for time in series.index] == texts


def test_offsets_of_no_one_zone_are_shown_in_the_commonest(caplog):
    series = read(
        "t,y\n2024-01-01T10:00+09:00,1\n2024-01-01T10:00-05:00,2\n2024-01-02T10:00-05:00,3"
    )
    assert str(series.index[0]) == "2023-12-31 20:00:00-05:00"
    assert "several zones" in caplog.text


@pytest.mark.parametrize("form", ["dates", "unix"])
def test_a_row_without_a_time_is_left_out_with_a_note(form, caplog):
    cells = list(DAYS.astype(str) if form == "dates" else DAYS.as_unit("s").asi8)
    rows = list(zip(cells, VALUES, strict=True))
    series = read(lines("timestamp,y", *rows[:5], ",99", *rows[5:]))
    check(series, DAYS if form == "dates" else DAYS.tz_localize("UTC"))
    assert "1 row with no time in column 'timestamp', from line 7" in caplog.text


@pytest.mark.parametrize("index", [DAYS, DAYS.to_period(), DAYS.date, DAYS.astype(str)])
@pytest.mark.parametrize("form", ["to_parquet", "to_feather"])
def test_an_unnamed_index_of_dates_is_the_time(index, form):
    check(read(saved(getattr(pd.DataFrame({"y": VALUES}, index)[::-1], form))), DAYS)


@pytest.mark.parametrize("epoch", ["1899-12-30", "1904-01-01"])
def test_a_workbooks_day_numbers_count_from_its_own_epoch(epoch):
    book = openpyxl.Workbook()
    book.epoch = pd.Timestamp(epoch).to_pydatetime()
    for row in [("date", "y"), *zip((DAYS - book.epoch).days, VALUES, strict=True)]:
        book.active.append(row)
    check(read(saved(book.save)), DAYS)


@pytest.mark.parametrize("form", ["{q}Q{short}", "Q{q} {short}", "Q{q}'{short}", "{q}Q {year}"])
def test_a_quarter_may_come_before_a_short_year(form):
    days = pd.date_range("1996", periods=30, freq="QS")
    cells = [form.format(q=day.quarter, year=day.year, short=f"{day:%y}") for day in days]
    check(read(newest_first(label=cells)), days)


@pytest.mark.parametrize("form", ["FY%Y", "FY %y"])
def test_fiscal_years_are_sorted_and_stay_labels(form):
    labels = pd.date_range("1990", periods=30, freq="YS").strftime(form)
    check(read(newest_first(label=labels)), labels)


def test_the_day_in_a_log_without_years_is_no_year(caplog):
    stamps = [f"Jan 09 08:{minute:02}:00" for minute in range(30)]
    check(read(lines("time,y", *zip(stamps, VALUES, strict=True))), stamps)
    assert "holds no full dates" in caplog.text
