"""Times in Python: where they are found, and what their order does to the values."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shiftpoint as sp
import xarray as xr
from numpy.testing import assert_array_equal
from shiftpoint._data.inputs import read_series
from shiftpoint.posterior import result_of

DAYS = pd.date_range("2024-01-01", periods=40)
RISE = np.random.default_rng(0).normal(np.repeat([10.0, 20.0], 20))
SHUFFLE = np.random.default_rng(1).permutation(40)
MODEL = sp.GaussianMean()

pytestmark = pytest.mark.filterwarnings("ignore:.*were sorted")


def series_of(posterior):
    return result_of(posterior).problem.series


def frame(y, t):
    return pd.DataFrame({"day": t, "y": y})


HOLDERS = {
    "date index": lambda y, t: (pd.Series(y, t), None),
    "Arrow timestamps": lambda y, t: (pd.Series(y, t.astype("timestamp[us][pyarrow]")), None),
    "Arrow dates": lambda y, t: (pd.Series(y, pd.Index(t.date, dtype="date32[pyarrow]")), None),
    "Python dates": lambda y, t: (pd.Series(y, t.date), None),
    "text index": lambda y, t: (pd.Series(y, t.strftime("%d %b %Y")), None),
    "date column": lambda y, t: (frame(y, t), None),
    "column of categories": lambda y, t: (frame(y, pd.Categorical(t)), None),
    "text column": lambda y, t: (frame(y, t.strftime("%m/%d/%Y")), None),
    "named column": lambda y, t: (frame(y, t).assign(seen=t[::-1]), "day"),
    "named level": lambda y, t: (frame(y, t).assign(a=1).set_index(["a", "day"]), "day"),
    "polars": lambda y, t: (pl.DataFrame({"day": list(t.date), "y": y}), None),
    "polars apart": lambda y, t: (pl.Series(y), pl.Series(list(t.date))),
    "Arrow table": lambda y, t: (pa.table({"day": t, "y": y}), None),
    "xarray": lambda y, t: (xr.DataArray(y, {"day": t}), None),
    "xarray across": lambda y, t: (xr.DataArray([y], {"site": ["a"], "day": t}), None),
    "xarray by name": lambda y, t: (xr.DataArray(y, {"at": ("row", t)}, "row"), "at"),
    "array": lambda y, t: (y, t.to_numpy()),
    "list of text": lambda y, t: (list(y), list(t.astype(str))),
}


@pytest.mark.parametrize("rows", [SHUFFLE, np.arange(40)[::-1]], ids=["shuffled", "backwards"])
@pytest.mark.parametrize("holder", HOLDERS)
def test_dates_are_found_and_sorted_with_a_warning(holder, rows):
    y, time = HOLDERS[holder](RISE[rows], DAYS[rows])
    with pytest.warns(UserWarning, match="sorted") as caught:
        series = series_of(sp.detect(y, MODEL, time=time))
    assert caught[0].filename == __file__
    assert_array_equal(series.values, RISE)
    assert isinstance(series.index, pd.DatetimeIndex)
    assert list(series.index) == list(DAYS)
    assert series.timed
    assert any("sorted" in note for note in series.notes)


@pytest.mark.parametrize(
    "index", [DAYS.to_period("D"), DAYS - DAYS[0], DAYS.tz_localize("Asia/Tokyo")]
)
def test_periods_durations_and_zones_keep_their_type(index):
    series = read_series(pd.Series(RISE, index)[::-1])
    assert (series.index.dtype, list(series.index)) == (index.dtype, list(index))
    assert series.timed


def test_an_index_of_integers_is_time_only_if_named():
    y = pd.Series(RISE, pd.Index(SHUFFLE, name="step"))
    assert_array_equal(read_series(y).values, RISE)
    assert not read_series(y).timed
    for time in ("step", y.index):
        assert_array_equal(read_series(y, time).values, y.sort_index())
        assert read_series(y, time).timed


def test_none_keeps_the_order_given():
    for y in (pd.Series(RISE, DAYS[::-1]), frame(RISE, DAYS[::-1])):
        series = read_series(y, "none")
        assert_array_equal(series.values, RISE)
        assert not series.timed


def test_an_index_of_text_in_order_stays_labels_and_says_so():
    series = read_series(pd.Series(RISE, DAYS.astype(str)))
    assert (series.index[0], series.timed) == ("2024-01-01", False)
    assert "time=y.index" in series.notes[0]


COUNTS = np.random.default_rng(2).integers(30, 90, 40).astype(float)


@pytest.mark.parametrize(
    "build",
    [
        lambda a: sp.GaussianMean(weights=a),
        lambda a: sp.Poisson(exposure=a),
        lambda a: sp.Binomial(trials=a),
        lambda a: sp.Regression(np.column_stack([a, a**2])),
        lambda a: sp.Trend(),
    ],
)
def test_a_models_arrays_stay_with_their_values_and_the_model_repeats_the_run(build, tmp_path):
    ordered = pd.Series(RISE.round(), DAYS)
    shuffled = ordered.iloc[SHUFFLE]
    expected = sp.detect(ordered, build(COUNTS)).log_evidence
    post = sp.detect(shuffled, build(COUNTS[SHUFFLE]))
    assert post.log_evidence == expected
    post.save(tmp_path / "saved")
    loaded = sp.load(tmp_path / "saved")
    assert (series_of(loaded).timed, series_of(loaded).notes) == (True, series_of(post).notes)
    for model in (loaded.model, replace(post.model), pickle.loads(pickle.dumps(post.model))):
        assert sp.detect(shuffled, model).log_evidence == expected
        assert sp.detect(ordered, model).log_evidence == expected


def test_labels_are_sorted_with_their_dates():
    labels = np.repeat(["a", "b"], 20)
    with pytest.warns(UserWarning, match="sorted"):
        post = sp.detect(frame(labels, DAYS).iloc[SHUFFLE], sp.Categorical())
    assert list(post.changes["time"]) == [DAYS[20]]


def test_a_few_rows_without_a_time_are_left_out_and_many_are_refused():
    y = pd.Series(RISE, DAYS.where(np.arange(40) != 3))
    with pytest.warns(UserWarning, match="1 row with no time.*position 3"):
        post = sp.detect(y, sp.GaussianMean(weights=COUNTS))
    assert list(post.changes["time"]) == [DAYS[20]]
    assert_array_equal(post.model.weights, np.delete(COUNTS, 3))
    with pytest.raises(ValueError, match=r"position 1 has no time.*time='none'"):
        sp.detect(RISE, time=DAYS.where(np.arange(40) % 4 == 0))


def test_repeated_times_keep_their_order_and_are_counted():
    with warnings.catch_warnings(action="error"):
        series = read_series(RISE, DAYS[:20].repeat(2))
    assert_array_equal(series.values, RISE)
    assert "20 repeated times" in series.notes[0]


@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Paris", "2024-10-27"),
        ("America/Denver", "2023-11-05"),
        ("Australia/Sydney", "2024-04-07"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_the_hour_that_a_clock_repeats_is_not_interleaved(zone, start, step):
    clock = pd.date_range(start, periods=40, freq="10min", tz=zone).tz_localize(None)
    series = read_series(RISE[::step], clock[::step])
    assert_array_equal(series.values, RISE)
    assert series.clock.is_monotonic_increasing
    assert sp.detect(RISE, sp.Trend(), time=clock).changepoints.tolist() == [20]


@pytest.mark.parametrize(
    ("y", "time", "message"),
    [
        (frame(RISE, DAYS).assign(seen=DAYS), None, "Several columns hold dates.*time='day'"),
        (frame(RISE, DAYS), "date", "no column 'date'.*'day', 'y'"),
        (RISE, "day", "Pass the times themselves"),
        (RISE, DAYS[1:], "each of the 40 values, but it has 39"),
        (RISE, ["soon"] * 40, "begins with 'soon'"),
        (RISE[:3], ["01/02/2024", "02/02/2024", "03/02/2024"], "ambiguous.*pandas.to_datetime"),
        (RISE[:3], [1, np.inf, 3], r"time\[1\] is infinite"),
        (xr.DataArray(RISE), "day", "no coordinate 'day'"),
    ],
)
def test_a_wrong_time_is_refused_with_its_cause(y, time, message):
    with pytest.raises(ValueError, match=message):
        sp.detect(y, time=time)


def test_a_batch_and_a_comparison_take_times(tmp_path):
    wide = frame(RISE, DAYS).assign(z=-RISE).iloc[SHUFFLE]
    for table in (wide, pl.from_pandas(wide)):
        batch = sp.detect_many(table, model=MODEL)
        assert {k: list(p.changes["time"]) for k, p in batch.items()} == {
            name: [DAYS[20]] for name in "yz"
        }
    for time, change in ((np.arange(40), 10), (-np.arange(40), 20)):
        batch = sp.detect_many({"y": RISE[10:]}, folder=tmp_path, model=MODEL, time=time[10:])
        assert batch["y"].changepoints.tolist() == [change]
    models = [MODEL, sp.Gaussian()]
    found = sp.compare(RISE[SHUFFLE], models, time=SHUFFLE)
    pd.testing.assert_frame_equal(found, sp.compare(RISE, models))


def test_the_command_gives_its_series_the_readers_times_and_notes(detect_command):
    frame(RISE, np.arange(1980, 2020))[::-1].rename(columns={"day": "year"}).to_csv(
        "years.csv", index=False
    )
    detect_command("years.csv", "--model=mean", "--save=saved")
    series = series_of(sp.load("saved"))
    assert series.timed
    assert series.notes == read_series(pd.read_csv("years.csv"), "year").notes != ()


@pytest.mark.parametrize(("name", "first"), [("year", 1800), ("created_at", 1_700_000_000)])
def test_numbers_that_look_like_times_and_are_taken_for_values_get_a_note(name, first, step):
    frame = pd.DataFrame({"y": step, name: first + np.arange(200)})
    assert f"give time={name!r}" in sp.detect(frame, sp.Trend()).notes[0]
    assert sp.detect(frame, sp.Trend(), time=name).series.name == "y"
