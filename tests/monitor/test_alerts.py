"""What a monitor says, and what it refuses."""

import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from scipy.signal import lfilter

MEAN = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=200)


def levels(means, lengths, seed=0):
    return np.random.default_rng(seed).normal(np.repeat(means, lengths))


def alerts_of(y, history=50, model=None, **options):
    return sp.Monitor(y[:history], model, **options).update(y[history:])


def positions(alerts):
    return [alert.position for alert in alerts]


@pytest.mark.parametrize("model", [None, MEAN, sp.Gaussian(), sp.Trend()])
def test_each_change_raises_one_alert_and_those_of_the_history_none(model):
    y = levels([20, 0, 8, -2, 500, 490], [40, 160, 200, 200, 300, 100])
    alerts = alerts_of(y, 100, model)
    assert positions(alerts) == [200, 400, 600, 900]
    assert [alert.size for alert in alerts] == pytest.approx([8, -10, 502, -10], rel=0.3)
    for alert in alerts:
        assert alert.lower <= alert.position == alert.time <= alert.upper < alert.seen_at
        assert alert.seen_at < alert.position + 10
        assert alert.certainty >= 0.99


def test_the_default_names_what_changed():
    noise = levels([0], [700])
    at = np.arange(700)
    cases = {
        "level": noise + 6 * (at >= 500),
        "noise": noise * np.where(at < 500, 1, 6),
        "slope": noise + np.where(at < 500, 0.2 * at, 100),
    }
    for kind, y in cases.items():
        (alert,) = alerts_of(y, 200)
        assert kind in alert.kind
        assert abs(alert.position - 500) < 10


def test_the_alert_comes_with_the_value_that_passes_the_threshold():
    y = levels([0, 1], [300, 100])
    monitor = sp.Monitor(y[:100], MEAN, threshold=0.9)
    while not (alerts := monitor.update(y[monitor.size])):
        assert monitor.probability_since(1) < 0.91
    assert alerts[0].seen_at == monitor.size - 1
    assert alerts[0].certainty == pytest.approx(monitor.probability_since(1))


@pytest.mark.parametrize("height", [8, -50, 1e9, 1e300])
@pytest.mark.parametrize("model", [None, MEAN, sp.Gaussian(), sp.Autoregressive()])
def test_a_spike_is_no_alert_and_hides_no_later_change(model, height):
    y = levels([0, 7], [400, 50])
    y[[120, 250, 252, 449]] = height
    y[251] = np.nan if model is None else y[251]
    (alert,) = alerts_of(y, 100, model)
    assert alert.position == 400
    assert alert.size == pytest.approx(7, abs=2.5)


def test_a_spike_in_counts_is_no_alert():
    y = np.random.default_rng(0).poisson(np.repeat([5, 200, 5, 15], [100, 1, 99, 50]))
    assert positions(alerts_of(y, 50, sp.Poisson())) == [200]


@pytest.mark.parametrize("model", [None, sp.GaussianMean()])
@pytest.mark.parametrize("history", [[], [0.3], [0.01, -0.01, 0.02, 0.0, -0.02]])
def test_a_short_or_untypical_history_raises_no_false_alert(model, history):
    monitor = sp.Monitor(history, model)
    alerts = monitor.update(levels([0, 6], [600, 20]))
    # The untypical one may itself count as a segment.
    assert [at for at in positions(alerts) if at > 6] == [600 + len(history)]


@pytest.mark.parametrize("spike", [200, 0])
def test_a_step_after_a_constant_history_is_seen_at_once(spike):
    y = np.repeat([200.0, 210.0], [1500, 10])
    y[[300, 1200]] = spike
    assert positions(alerts_of(y, 1000)) == [1500]


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-03-25", periods=300, freq="h", tz="Europe/Oslo"),
        pd.period_range("1990-01", periods=300, freq="M"),
        pd.to_timedelta(np.arange(300), "s"),
        pd.Index(np.arange(300) * 10),
        pd.Index(np.arange(300) / 4),
    ],
)
def test_an_alert_has_the_time_of_its_change(times):
    y = levels([0, 9], [200, 100])
    monitor = pickle.loads(pickle.dumps(sp.Monitor(y[:100], time=times[:100])))
    (alert,) = monitor.update(y[100:], time=times[100:])
    assert (alert.time, alert.seen_time) == (times[200], times[alert.seen_at])
    assert type(alert.time) is type(times.tolist()[200])


def test_times_may_begin_or_end_with_the_history():
    y = pd.Series(levels([0, 9], [200, 100]), pd.date_range("2024-01-01", periods=300))
    assert sp.Monitor(y[:100].to_numpy()).update(y[100:])[0].time == y.index[200]
    assert sp.Monitor(y[:100]).update(y[100:].to_numpy())[0].time == y.index[200]
    labelled = y.set_axis([f"commit {at}" for at in range(300)])
    assert alerts_of(labelled)[0].time == "commit 200"


def test_a_season_is_carried_forward_across_a_gap():
    times = pd.date_range("2024-01-01", periods=1500, freq="h")
    y = pd.Series(levels([0, 5], [1300, 200]) + 10 * np.sin(2 * np.pi * times.hour / 24), times)
    (alert,) = alerts_of(y.drop(times[800:837]), 200)
    assert (alert.time, alert.kind) == (times[1300], "level")
    assert alert.size == pytest.approx(5, abs=2)


def test_a_season_is_not_lost_to_one_search_that_misses_it(monkeypatch):
    y = levels([0, 5], [700, 20]) + 8 * np.sin(2 * np.pi * np.arange(720) / 37.3)
    monitor = sp.Monitor(y[:200])
    monkeypatch.setattr("shiftpoint._inference.default.seasons.candidates", lambda *_: [])
    assert sp.detect(y[:600]).model.period == ()
    assert positions(monitor.update(y[200:])) == [700]
    assert monitor.model.period == pytest.approx([37.3], abs=0.2)


def test_a_season_follows_the_wall_clock_into_summer_time():
    times = pd.date_range("2024-03-20", periods=1300, freq="15min", tz="Europe/Oslo")
    season = 20 * np.sin(np.pi * (times.hour + times.minute / 60) / 12)
    assert alerts_of(pd.Series(levels([0], [1300]) + season, times), 700) == []


@pytest.mark.parametrize(("level", "height"), [(150, 1.5), (40, 0.4), (60, 0)])
def test_a_change_that_scales_the_season_raises_one_alert(level, height):
    season = 30 * np.sin(np.pi * np.arange(900) / 12) * np.repeat([1, height], [700, 200])
    assert positions(alerts_of(levels([100, level], [700, 200]) + season, 500)) == [700]


def test_changes_in_quick_succession_after_a_long_history_raise_one_alert_each():
    y = np.random.default_rng(0).lognormal(0, 0.8, 8700) * np.repeat([1, 5, 1], [8100, 300, 300])
    assert positions(alerts_of(y, 8000)) == pytest.approx([8100, 8400], abs=10)


def test_a_faint_step_that_first_passes_for_slow_noise_is_found_later():
    found = [alerts_of(levels([0, 1], [500, 300], seed), 200) for seed in range(20)]
    assert sum(len(alerts) == 1 for alerts in found) >= 18


def restless(size, seed=0):
    """White noise on a level that is never still."""
    slow = lfilter([0.2], [1, -0.98], levels([0], [size], seed + 100))
    return 50 + slow + levels([0], [size], seed)


def test_a_sudden_jump_in_a_restless_level_is_seen_in_three_values():
    y = restless(1300) + np.repeat([0, 12, 0], [1000, 150, 150])
    y[[700, 800, 801]] += 30
    whole, broken, found = sp.Monitor(y[:600]), sp.Monitor(y[:600]), []
    alerts = whole.update(y[600:])
    assert [(a.position, a.seen_at, a.kind) for a in alerts] == [
        (at, at + 2, "level") for at in (1000, 1150)
    ]
    assert [alert.size for alert in alerts] == pytest.approx([12, -12], abs=3)
    assert whole.probability_since(1150) > 0.99 > 0.5 > whole.probability_since(1160)
    for part in np.split(y[600:], [*range(395, 410), 551]):
        found += broken.update(part)
        broken = pickle.loads(pickle.dumps(broken))
    assert (repr(found), pickle.dumps(broken)) == (repr(alerts), pickle.dumps(whole))


def test_the_turns_of_strongly_correlated_noise_are_no_alerts():
    noises = (lfilter([1], [1, -0.92], levels([0], [700], seed))[100:] for seed in range(12))
    assert sum(len(alerts_of(y, 50)) for y in noises) <= 1


def test_a_jump_to_a_louder_level_raises_one_alert():
    y = restless(1400)
    y[1000:] += 60 + 6 * levels([0], [400], seed=1)
    assert positions(alerts_of(y, 600)) == [1000]


def test_a_column_that_was_empty_in_the_history_is_watched_once_it_has_values():
    y = np.c_[levels([0], [280]), levels([np.nan, 0, 9], [150, 100, 30], seed=1)]
    assert positions(alerts_of(y, 100)) == [250]


@pytest.mark.parametrize("model", [None, MEAN, sp.Trend()])
def test_one_time_far_in_the_future_does_not_put_the_rest_in_the_past(model):
    y, times = levels([0, 9], [200, 30]), pd.date_range("2024-01-01", periods=230).to_series()
    times.iloc[149] = pd.Timestamp("2204-05-29")
    whole, single = (sp.Monitor(y[:50], model, time=times[:50].to_numpy()) for _ in range(2))
    with pytest.warns(UserWarning, match="2204-05-29 .* at position 149 is far ahead"):
        (alert,) = whole.update(y[50:], times[50:].to_numpy())
    with pytest.warns(UserWarning, match="far ahead"):
        found = [a for pair in zip(y[50:], times[50:], strict=True) for a in single.update(*pair)]
    assert (alert.position, alert.time, repr(found)) == (200, times.iloc[200], repr([alert]))


def test_a_change_in_one_of_several_columns_is_found_row_by_row():
    frame = pd.DataFrame({"a": levels([0], [200]), "b": levels([0, 9], [150, 50], seed=1)})
    monitor = sp.Monitor(frame[:100])
    (alert,) = [alert for _, row in frame[100:].iterrows() for alert in monitor.update(row)]
    assert (alert.position, alert.column) == (150, "b")


def test_a_label_never_seen_before_can_be_the_change():
    y = [*np.random.default_rng(0).choice(["ok", "slow"], 300), *["error"] * 20]
    monitor = sp.Monitor(y[:100], sp.Categorical())
    assert positions(monitor.update(y[100:])) == [300]
    assert monitor.model.categories == ("ok", "slow", "error")


@pytest.mark.parametrize(
    ("model", "value", "time", "said"),
    [
        (None, "twelve", 99.5, "'twelve' is not a number"),
        (None, np.inf, 99.5, "it is infinite"),
        (None, 3, 50, "its time is before 99"),
        (None, 3, np.nan, "it has no time"),
        (sp.Poisson(), 2.5, 99.5, "whole counts"),
        (sp.Binomial(30), 31, 99.5, "more successes than trials"),
        (sp.Exponential(), -1, 99.5, "cannot be negative"),
        (sp.Categorical(range(30)), 77, 99.5, "not one of the categories"),
    ],
)
def test_a_bad_value_is_skipped_with_a_warning_and_leaves_no_trace(model, value, time, said):
    y, times = np.random.default_rng(0).poisson(5, 110).tolist(), np.arange(110.0).tolist()
    clean, spoilt = (sp.Monitor(y[:90], model, time=times[:90]) for _ in range(2))
    clean.update(y[90:], times[90:])
    with pytest.warns(UserWarning, match=rf"Skipped values\[10\]: .*{said}"):
        spoilt.update([*y[90:100], value, *y[100:]], [*times[90:100], time, *times[100:]])
    assert pickle.dumps(spoilt) == pickle.dumps(clean)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda y: sp.Monitor(y, sp.StudentMean()), "StudentMean cannot be watched"),
        (lambda y: sp.Monitor(y, sp.Quadrature(min, abs, (0, 1))), "Quadrature cannot be watched"),
        (lambda y: sp.Monitor(y, prior=sp.EvenOrder()), "EvenOrder cannot be the prior"),
        (lambda y: sp.Monitor(y, threshold=1), "threshold must be"),
        (lambda y: sp.Monitor(y, sp.Poisson()), r"history\[0\] cannot be used: Poisson needs"),
        (lambda y: sp.Monitor(np.c_[y, y], MEAN), "takes one column"),
        (lambda y: sp.Monitor(y).update(np.ones((3, 2))), "rows of 1 column"),
        (lambda y: sp.Monitor(y).update([1, 2], time=[1]), "one entry for each of 2"),
        (lambda y: sp.Monitor(y, time=range(200)).update(1, "2024-01-01"), "so far are numbers"),
        (lambda y: sp.Monitor(y).update(1, exposure=2), "Auto takes no exposure"),
        (lambda y: sp.Monitor(y, sp.Regression(y**2)).update(1), "needs X="),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(step, call, said):
    with pytest.raises((ValueError, TypeError), match=said):
        call(step)


def test_a_saved_monitor_holds_no_pickle_and_a_damaged_one_is_refused(step, tmp_path):
    path = tmp_path / "state"
    sp.Monitor(step).save(path)
    with zipfile.ZipFile(path) as archive:
        for name in set(archive.namelist()) - {"monitor.json"}:
            np.load(archive.open(name), allow_pickle=False)
    whole = path.read_bytes()
    for size in (100, len(whole) // 2, len(whole) - 10):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"Cannot load .* cut short"):
            sp.load(path)
