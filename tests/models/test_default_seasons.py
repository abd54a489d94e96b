import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from numpy.testing import assert_allclose, assert_array_equal


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def wave(size, period):
    return np.sin(2 * np.pi * np.arange(size) / period)


def hourly(values, **options):
    return pd.Series(values, pd.date_range("2024-03-04", periods=len(values), freq="h", **options))


@pytest.mark.parametrize("period", [2, 7, 12.42, 96])
def test_a_period_is_found_and_its_season_recovered(period):
    season = 4 * np.cos(2 * np.pi * np.arange(1000) / period)
    post = sp.detect(season + noise(1000) + 3 * (np.arange(1000) >= 610))
    assert post.model.period == pytest.approx((period,), rel=1e-3)
    assert post.changepoints == pytest.approx([610], abs=2)
    assert_allclose(post.season, season, atol=0.5)


def test_a_day_and_a_week_are_found_together():
    y = hourly(5 * wave(1344, 24) + noise(1344))
    y[y.index.day_of_week >= 5] -= 8
    post = sp.detect(y)
    assert post.model.period == (24, 168)
    assert post.changepoints.size == 0
    assert "Allowed for seasons of a day and a week." in post.notes
    assert (y - post.fitted()["mean"]).std() < 1.1


def test_a_daily_job_keeps_to_the_wall_clock():
    y = hourly(noise(1200), tz="Europe/Berlin")
    y[y.index.hour == 6] += 15
    post = sp.detect(y)
    assert (post.model.period, post.changepoints.size, post.outliers.size) == ((24,), 0, 0)


def test_a_season_may_grow_with_the_level():
    level = np.linspace(20, 100, 600)
    post = sp.detect(level * (1 + 0.3 * wave(600, 12)) + noise(600))
    assert post.changepoints.size == 0
    assert_allclose(post.season, 0.3 * level * wave(600, 12), atol=1)


@pytest.mark.parametrize("later", [np.zeros(1000), wave(1000, 10), np.sign(wave(1000, 20) - 0.1)])
def test_a_season_that_stops_or_changes_its_shape_is_one_change(later):
    season = np.where(np.arange(1000) < 605, wave(1000, 20), later)
    changes = sp.detect(6 * season + noise(1000)).changes
    assert changes["position"].tolist() == pytest.approx([605], abs=4)
    assert "season" in changes["kind"].item()


def test_noise_and_random_walks_are_seldom_given_a_season():
    series = [noise(300, seed) for seed in range(50)]
    with pytest.warns(sp.ModelWarning):  # from the running total, which is there to be one
        posts = [sp.detect(y) for y in (*series, *np.cumsum(series, axis=1), np.arange(99.0) ** 2)]
    assert sum(post.season is not None for post in posts) <= 2


def test_even_steps_are_changes_unless_their_period_is_given():
    y = 10 * (np.arange(400) // 25 % 2) + noise(400)
    assert any("repeat every 50 values" in note for note in sp.detect(y).notes)
    assert sp.detect(y, sp.Auto(period=50)).changepoints.size == 0


@pytest.mark.parametrize("period", [24, "1D", "day", pd.Timedelta(hours=24), [np.int64(24)]])
def test_a_period_may_be_given_in_steps_or_as_a_duration(period):
    assert sp.detect(hourly(wave(96, 24) + noise(96)), sp.Auto(period=period)).model.period == (24,)


def test_seasons_can_be_forbidden():
    y = 3 * wave(200, 5) + noise(200)
    assert sp.detect(y, sp.Auto(period=())).season is None
    assert sp.detect(y, replace(sp.detect(y).model, period=())).season is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"period": 1}, "2 steps or more"),
        ({"period": "soon"}, "no duration"),
        ({"period": "7D"}, "has no dates"),
        ({"period": 500}, "length of the series"),
        ({"log": True}, r"0 or more, but y\[\d+\] is -"),
        ({"period": 5, "adjustments": ()}, "rules out a season"),
    ],
)
def test_a_setting_that_cannot_hold_is_an_error(settings, message):
    with pytest.raises(ValueError, match=message):
        sp.detect(noise(100), sp.Auto(**settings))


def test_tables_are_on_the_scale_of_the_data_under_a_logarithm():
    level = np.repeat([100, 300], 350)
    post = sp.detect(level * np.exp(0.5 * wave(700, 7) + 0.05 * noise(700)))
    assert post.model.log
    assert_allclose(post.segments[["level", "sd"]], [[100, 5], [300, 15]], rtol=0.1)
    assert_allclose(post.fitted()["mean"], level * np.exp(0.5 * wave(700, 7)), rtol=0.03)


def test_tables_give_the_mean_where_changes_are_found_by_rank():
    slow = np.random.default_rng(0).random(1000) < np.repeat([0.2, 0.7], 500)
    post = sp.detect(100 + 50 * slow + noise(1000))
    assert any("ranks" in note for note in post.notes)
    assert_allclose(post.segments["level"], [110, 135], atol=3)


def test_a_slope_is_per_step_across_gaps():
    days = np.r_[:100, 180:300]
    y = pd.Series(0.5 * days + noise(220), pd.Timestamp("2024") + pd.to_timedelta(days, "D"))
    post = sp.detect(y)
    assert post.segments["slope"].item() == pytest.approx(0.5, abs=0.005)
    assert_allclose(post.fitted()["mean"], 0.5 * days, atol=0.5)


def test_repeated_times_share_a_place_on_the_line():
    times = np.repeat(np.arange(60.0), np.tile([1, 5], 30))
    assert sp.detect(3 * times + noise(180), time=times).changepoints.size == 0


def test_a_model_with_every_adjustment_repeats_its_run_from_a_file(tmp_path):
    rng, size = np.random.default_rng(0), 2000
    slow = np.convolve(noise(size + 19, 1), np.full(20, 0.15), "valid")
    logs = 3 * wave(size, 24) + rng.exponential(size=size) + slow + 9 * (np.arange(size) >= 900)
    y = hourly(np.exp(logs / 5))
    first = sp.detect(y)
    (made,) = first.model.adjustments
    assert made.season
    assert made.slow_changes
    first.save(tmp_path / "run")
    for model in (sp.load(tmp_path / "run").model, pickle.loads(pickle.dumps(first.model))):
        assert model == first.model
        assert_array_equal(sp.detect(y, model).probability, first.probability)
    assert len(repr(first.model)) < 160


def test_a_model_from_other_data_fits_its_season_anew():
    model = sp.detect(5 * wave(300, 12) + noise(300)).model
    post = sp.detect(-5 * wave(200, 12) + noise(200, 1), model)
    assert_allclose(post.season, -5 * wave(200, 12), atol=0.6)


def test_an_earlier_pickle_with_every_value_has_no_season():
    state = {"correlation": 0.0, "sigma": 1.0, "resolution": 0.5, "prior_mean": 0.0}
    state |= {"prior_sd": 5.0, "outliers": (), "shape": 1.0, "trend_probability": 0.5}
    model = sp.Auto.__new__(sp.Auto)
    model.__setstate__(state)
    y = hourly(5 * wave(300, 24) + noise(300)).iloc[np.r_[:100, 150:300]]
    post = sp.detect(y, model)
    assert post.season is None
    assert_array_equal(post.probability, sp.detect(y.to_numpy(), model).probability)


@pytest.mark.parametrize("number", [124, 256])
def test_a_tall_sine_is_not_lost_to_the_leakage_of_its_own_peak(number):
    """In these two, the leakage looks like the harmonics of a far longer period."""
    rng = np.random.default_rng([5, number])
    size = int(10 ** rng.uniform(2.2, 3.4))
    period, height = 10 ** rng.uniform(0.7, np.log10(size / 5)), 10 ** rng.uniform(0.3, 1.7)
    wave = height * np.sin(2 * np.pi * np.arange(size) / period + rng.uniform(0, 7))
    post = sp.detect(wave + rng.normal(size=size))
    assert post.model.period == pytest.approx((period,), rel=0.03)
    assert post.changes.empty
