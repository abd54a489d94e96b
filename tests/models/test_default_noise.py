"""The default on brief events, bursts, scheduled jobs, and series that wander."""

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from scipy.signal import lfilter


def right(draw, within=0, seeds=10):
    """How many of the series get just the changes that `draw` returns with them."""
    count = 0
    for seed in range(seeds):
        y, changes = draw(np.random.default_rng(seed))
        count += sp.detect(y).changepoints.tolist() == pytest.approx(changes, abs=within)
    return count


def slow(rng, size, persistence):
    return lfilter([(1 - persistence**2) ** 0.5], [1, -persistence], rng.normal(size=size))


def dated(values, spacing):
    return pd.Series(values, pd.date_range("2024-01-01", periods=len(values), freq=spacing))


@pytest.mark.parametrize("size", [2000, 20_000])
def test_a_brief_run_of_moderate_height_is_found(size):
    def draw(rng):
        y = rng.standard_t(8, size)
        y[700:707] += 4
        return y, [700, 707]

    assert right(draw, within=2, seeds=6) >= 5


def test_a_lifted_run_is_described_as_it_is_and_survives_saving(tmp_path):
    y = np.random.default_rng(0).normal(size=2000)
    y[700:706] = 3.2
    post = sp.detect(y)
    assert post.model.adjustments[0].lifts
    assert post.changes["size"].tolist() == pytest.approx([3.2, -3.2], abs=0.3)
    post.save(tmp_path / "run.npz")
    again = sp.detect(y, sp.load(tmp_path / "run.npz").model)
    np.testing.assert_array_equal(again.probability, post.probability)


def test_bursts_are_noise():
    def travel_times(rng):
        return 100 * np.exp(np.maximum(slow(rng, 1500, 0.9), -0.3) + rng.normal(0, 0.15, 1500)), []

    def disk_writes(rng):
        busy = np.convolve(rng.random(1500) < 0.04, np.ones(3), "same") > 0
        return busy * rng.lognormal(16, 1.5, 1500), []

    assert right(travel_times) >= 8
    assert right(disk_writes) >= 8


def test_a_shift_of_both_modes_is_found():
    def draw(rng):
        return rng.normal(15 * (rng.random(250) < 0.35)) + 7 * (np.arange(250) >= 140), [140]

    assert right(draw, within=3) >= 9


def test_sales_that_grow_steadily_more_common_are_no_change():
    def draw(rng):
        return (rng.random(1500) < np.linspace(0.05, 0.45, 1500)) * (1 + rng.poisson(2, 1500)), []

    assert right(draw) >= 9


def test_a_stuck_sensor_is_a_change():
    def draw(rng):
        y = rng.normal(size=600)
        y[300:400] = 0.2
        return y, [300, 400]

    assert right(draw, within=5) >= 9


def test_a_job_that_is_never_quite_on_time_is_set_aside():
    rng = np.random.default_rng(0)
    y = rng.normal(5, 0.3, 2880) + 3 * (np.arange(2880) >= 1600)
    for start in np.arange(50, 2880, 288) + rng.integers(-4, 5, 10):
        y[start : start + rng.integers(4, 12)] += rng.uniform(30, 50)
    post = sp.detect(dated(y, "5min"))
    assert post.changepoints.tolist() == [1600]
    assert set(np.flatnonzero(y > 20)) <= set(post.outliers)
    assert any("scheduled job" in note for note in post.notes)


def test_the_weekends_of_three_weeks_are_a_season():
    def draw(rng):
        hours = np.arange(520)
        y = rng.normal(100 + 8 * np.sin(hours * np.pi / 12) - 20 * (hours % 168 >= 120), 2)
        return dated(y + 25 * (hours >= 240), "h"), [240]

    assert right(draw, seeds=5) >= 4


@pytest.mark.parametrize(("period", "sign"), [(20, 1), (12, -1)])
def test_a_new_period_or_a_jump_in_phase_is_a_change(period, sign):
    def draw(rng):
        turns = 2 * np.pi * np.arange(600)
        waves = np.sin(turns[:300] / 12), sign * np.sin(turns[300:] / period)
        return rng.normal(5 * np.concatenate(waves)), [300]

    assert right(draw, within=3, seeds=5) >= 4


def test_a_smooth_trend_is_not_cut_into_lines():
    assert right(lambda rng: (np.cumsum(0.2 + 0.02 * slow(rng, 800, 0.99)), []), seeds=5) == 5


def test_a_sharp_jump_in_a_random_walk_is_found():
    for seed in range(5):
        y = np.cumsum(np.random.default_rng(seed).normal(size=1500))
        y[900:] += 20
        assert 900 in sp.detect(y).changepoints


def test_slow_noise_may_move_on_during_a_gap():
    def draw(rng):
        y = 2 * slow(rng, 3000, 0.97) + rng.normal(size=3000)
        y[np.arange(3000) % 300 >= 150] = np.nan
        return y, []

    assert right(draw) >= 9


def test_two_far_values_after_two_speed_noise_are_mentioned():
    rng = np.random.default_rng(0)
    post = sp.detect(np.append(rng.normal(20 * (rng.random(300) < 0.2)), [100, 101]))
    assert any("last two values" in note for note in post.notes)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_extreme_units_leave_a_brief_run_as_it_is(unit):
    y = np.random.default_rng(0).normal(size=600)
    y[100:106] = 3.5
    assert sp.detect(y * unit).changepoints.tolist() == [100, 106]


def test_values_at_only_two_times_are_analysed(step):
    assert np.isfinite(sp.detect(step, time=np.repeat([0, 1], 100)).probability).all()


def test_a_segment_model_that_is_given_in_full_gets_no_season():
    y = np.random.default_rng(0).normal(5 * np.sin(np.arange(120)))
    given = {"correlation": 0, "sigma": 1, "resolution": 0, "prior_mean": 0, "prior_sd": 5}
    assert sp.detect(y, sp.Auto(**given, outliers=())).season is None
    assert sp.detect(y, sp.Auto(**given)).season is not None


def test_counts_keep_their_spread_when_saved_and_when_watched(tmp_path):
    y = np.random.default_rng(0).poisson(np.linspace(5, 80, 3000))
    post = sp.detect(y)
    assert post.model.adjustments[0].spread.power == pytest.approx(0.5, abs=0.11)
    post.save(tmp_path / "counts.shiftpoint")
    again = sp.detect(y, sp.load(tmp_path / "counts.shiftpoint").model)
    np.testing.assert_array_equal(again.probability, post.probability)
    assert not sp.Monitor(y[:600]).update(y[600:])


def test_a_long_series_of_counts_has_its_step_between_the_windows_found():
    rates = np.linspace(5, 80, 60_000) * np.where(np.arange(60_000) < 30_000, 1, 1.2)
    post = sp.detect(np.random.default_rng(0).poisson(rates))
    assert post.changepoints.tolist() == pytest.approx([30_000], abs=10)


def test_among_zeros_only_a_rare_or_a_huge_value_is_an_outlier():
    rng, quiet = np.random.default_rng(0), np.zeros(400)
    sales = (rng.random(400) < 0.1) * (1.0 + rng.poisson(2, 400))
    assert not len(sp.detect(sales).outliers)
    for y in quiet, sales:
        y[200] = 500
        assert sp.detect(y).outliers.tolist() == [200]
