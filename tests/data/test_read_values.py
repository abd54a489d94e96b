"""Values as programs write them: with units, limits and flags, and beside other numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reading import lines, read, saved

NAN = np.nan


def dated(cells, name="y", **others):
    days = pd.date_range("2024-01-01", periods=len(cells))
    return pd.DataFrame({"date": days, **others, name: cells}).to_csv(index=False)


@pytest.mark.parametrize(
    ("cells", "values", "note"),
    [
        ("<1|<1|<1|2|7", [0.5, 0.5, 0.5, 2, 7], "3 values like '<1' at line 2, read as half"),
        ("0.3|< 0.05|>100|≤0.2", [0.3, 0.025, 100, 0.1], "'>100' at line 4, read as the limit"),
        ("815ms|908ms|1.4s|0", [815, 908, 1400, 0], "'1.4s' at line 4 is 1400 ms"),
        ("950 µs|1.2 ms|1.5 ms|800000 ns", [0.95, 1.2, 1.5, 0.8], "mixes units"),
        ("55 s|58 s|1.1 mins|1 hour", [55, 58, 66, 3600], "mixes units"),
        ("45s|1m3s|2m|1h 2m 3.5s", [45, 63, 120, 3723.5], "mixes units"),
        ("59 sec|1 min 2 sec|50 sec|1 min", [59, 62, 50, 60], "mixes units"),
        ("0:13:35|0:15:08.5|25:00:00|1:00:10", [815, 908.5, 90_000, 3610], "as seconds"),
        ("59:30|13:35|1:00:10|9:05", [3570, 815, 3610, 545], "as seconds"),
        ("23:00:00|1 day, 0:00:03|1-00:00:04|1.00:00:05", [82_800, 86_403, 86_404, 86_405], ""),
        ("0 days 00:13:35|0 days 00:01:00|2 days 00:00:00", [815, 60, 172_800], ""),
        ("PT1M30S|PT45.5S|PT1H", [90, 45.5, 3600], ""),
        ("815|908|1.44 K|1.2 Mil", [815, 908, 1440, 1.2e6], "'1.44 K' at line 4 is 1440."),
        ("$900k|$1.2m|$950k|$1.1bn", [900, 1200, 950, 1.1e6], "mixes units"),
        ("900 k€|950 k€|1.2 M€", [900, 950, 1200], "mixes units"),
        ("900mb|950mb|1.2gb", [900, 950, 1200], "mixes units"),
        ("900M|950M|1.1B", [900, 950, 1100], "mixes units"),
        ("900B|950B|1.0K|2.0K|990B", [900, 950, 1024, 2048, 990], "mixes units"),
        ("900 MiB|950 MiB|1.5 GiB", [900, 950, 1536], "mixes units"),
        ("900 bytes|1.2 kB|1.3 KB|1.4 kB", [0.9, 1.2, 1.3, 1.4], "mixes units"),
        ("900 kB/s|950 kB/s|1.2 MB/s", [900, 950, 1200], "mixes units"),
        ("900 Mbps|950 Mbps|1.2 Gbps", [900, 950, 1200], "mixes units"),
        ("900 req/s|950 req/s|1.2K req/s", [900, 950, 1200], "mixes units"),
        ("250m|900m|1|2", [0.25, 0.9, 1, 2], "mixes units"),
        ("900Mi|950Mi|2Gi", [900, 950, 2048], "mixes units"),
        ("900 mg|950 mg|1.2 g", [900, 950, 1200], "mixes units"),
        ("300 K|301 K|299 K", [300, 301, 299], ""),
        ("1|undefined|#DIV/0!|#VALUE!|#WERT!|#¡NUM!|Err:502|2", [1, *[NAN] * 6, 2], "6 missing"),
        ("1|No data|unavailable|: c|(D)|[x]|#####|2", [1, *[NAN] * 6, 2], "6 missing"),
        ("1|(empty)|(blank)|-nan(ind)|2", [1, *[NAN] * 3, 2], "3 missing"),
        ('~12|≈ 13|="14"|15', [12, 13, 14, 15], ""),
        ("20.1|20.6E|19.2|1.5E1", [20.1, 20.6, 19.2, 15], "without the flag ('E')"),
        ("20.1|20.61 p|19.2 bep|19.7 e", [20.1, 20.61, 19.2, 19.7], "3 values like '20.61 p'"),
        ("20.1|20.6*|19.2 (r)|19.7[1]|18.1p", [20.1, 20.6, 19.2, 19.7, 18.1], "without the flag"),
        ("20.1|20.6 B|19.2|19.9", [20.1, 20.6, 19.2, 19.9], "without the flag"),
        ("20.1 p|20.6 p|19.2 p", [20.1, 20.6, 19.2], ""),
    ],
)
def test_units_limits_and_flags_are_read_with_a_note(cells, values, note, caplog):
    assert_allclose(read(dated(cells.split("|"))), values, rtol=1e-12)
    assert note in caplog.text


@pytest.mark.parametrize("cells", ["815|900|1.4 s", "5 MB|6 MB|7 ms", "$5|$6|7 €", "5°C|6°C|40°F"])
def test_units_that_have_no_common_measure_are_refused(cells):
    with pytest.raises(ValueError, match="is not in the unit"):
        read(dated(cells.split("|")))


def test_a_column_of_limits_is_not_passed_over():
    text = dated(["<1"] * 7 + ["1", "3"], "pump", boiler=range(30, 21, -1))
    with pytest.raises(ValueError, match="Several columns hold numbers: 'boiler', 'pump'"):
        read(text)


TIMES = ["0:13:35", "0:15:08", "0:12:34", "0:23:59", "0:22:01", "0:24:00"]
SECONDS = [815, 908, 754, 1439, 1321, 1440]
BUILDS = [1000, 1003, 1004, 1009, 1020, 1021]


@pytest.mark.parametrize(
    "others",
    [
        {"build": BUILDS},
        {"Run #": BUILDS, "branch": "main"},
        {"job_id": [7, 3, 9, 1, 2, 8]},
        {"year": 2024, "week": 1},
        {"interval": "1d"},
    ],
)
@pytest.mark.parametrize("cells", [TIMES, SECONDS])
def test_identifiers_are_passed_over_with_a_note(others, cells, caplog):
    assert read(dated(cells, "result", **others)).tolist() == SECONDS
    assert f"values from 'result', and left out {next(iter(others))!r}" in caplog.text


@pytest.mark.parametrize("name", ["duration", "time"])
def test_without_dates_the_numbers_of_builds_give_the_order(name):
    series = read(lines(("build", name), *zip(BUILDS[::-1], TIMES[::-1], strict=True)))
    assert series.to_dict() == dict(zip(BUILDS, SECONDS, strict=True))


@pytest.mark.parametrize("name", ["duration", "time"])
def test_durations_on_one_day_are_not_its_times_of_day(name):
    days = np.repeat(["2024-01-01", "2024-01-02"], 3)
    series = read(lines(("date", "build", name), *zip(days, BUILDS, TIMES, strict=True)))
    assert series.tolist() == SECONDS


def test_a_duration_beside_a_measurement_needs_a_choice_and_a_time_of_day_a_note(caplog):
    tests = [5, 9, 4, 4, 7, 6]
    with pytest.raises(ValueError, match="Several columns hold numbers: 'tests', 'duration'"):
        read(dated(TIMES, "duration", tests=tests))
    assert read(dated(tests, sunrise=["6:30"] * 6)).tolist() == tests
    assert "left out 'sunrise'" in caplog.text


def test_a_workbooks_durations_are_seconds():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["build", "duration"])
    for build, seconds in zip(BUILDS, SECONDS, strict=True):
        book.active.append([build, pd.Timedelta(seconds=100 * seconds).to_pytimedelta()])
    assert (read(saved(book.save)) / 100).tolist() == SECONDS


def test_a_constant_column_is_passed_over_with_a_note(caplog):
    assert read(dated([1.5, 2, 3] * 3, table=0, span=60)).tolist() == [1.5, 2, 3] * 3
    assert "left out 'table', 'span'" in caplog.text
    with pytest.raises(ValueError, match="Several columns"):
        read(dated(np.arange(1000) / 2, errors=1 * (np.arange(1000) == 501)))


def test_builds_written_with_a_hash_are_no_comments():
    series = read(lines("Build,Duration", "# by hand", "#12,3 min", "#11,2 min", "#10,5 min"))
    assert series.to_dict() == {10: 5, 11: 2, 12: 3}
    assert series.index.is_monotonic_increasing
