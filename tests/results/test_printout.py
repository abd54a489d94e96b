"""The printout: plain sentences, in the digits that the data supports."""

import re

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from hypothesis import given
from hypothesis import strategies as st
from shiftpoint._results.digits import growth, last_place, rounded

DAYS = pd.date_range("2024-01-01", periods=200, name="day")
HALF = np.repeat([0, 1], 100)
RAMP = np.concatenate([np.full(90, 100.0), np.linspace(96, 20, 20), np.full(90, 20.0)])
NUMBER = r"(-?[\d,.]+\d|-?\d)"


def noise(sd=1.0, seed=0):
    """With a mean of just 0 in each half, so that the levels are round numbers."""
    values = np.random.default_rng(seed).normal(0, sd, (2, 100))
    return (values - values.mean(axis=1, keepdims=True)).ravel()


def sales(values, index=DAYS):
    return pd.Series(values, index, name="sales")


def sentences(y, model=None):
    return str(sp.detect(y, model, rng=0)).split("\n\n")[0].splitlines()[1:]


def test_a_slight_slope_goes_unsaid_beside_a_large_jump():
    y = 100 * HALF + np.minimum(np.arange(200), 100) / 20 + noise()
    assert "slope" in sp.detect(y, rng=0).changes["kind"][0]
    (text,) = sentences(y)
    assert text.endswith("at position 100.")


def test_the_answer_comes_first_and_the_settings_last():
    lines = str(sp.detect(sales(120 + 30 * HALF + noise(10)), sp.Gaussian())).splitlines()
    assert lines[0] == "1 change in 200 values."
    assert lines[1].startswith("sales rose 25%, from 120 to 150, on 2024-04-10")
    assert "Analysed 'sales' by 'day', from 2024-01-01 to 2024-07-18." in lines
    assert lines[-1] == "Model: Gaussian. Method: exact."
    assert " 1.00 " in lines[4]


@pytest.mark.parametrize(
    ("before", "after", "sd", "words"),
    [
        (150, 120, 10, "fell 20%, from 150 to 120,"),
        (15_000, 12_000, 1000, "fell 20%, from 15,000 to 12,000,"),
        (1.5, 1.2, 0.002, "fell 20%, from 1.5000 to 1.2000,"),
        (20, 100, 3, "rose 5.0-fold, from 20.0 to 100.0,"),
        (-10, 10, 1, "rose by 20.0, from -10.0 to 10.0,"),
        (1e9, 1e9 + 10, 1, "rose by 10.0, from 1,000,000,000.0 to 1,000,000,010.0,"),
        (2e-8, 3e-8, 1e-9, "rose 50%, from 2.00e-08 to 3.00e-08,"),
    ],
)
def test_digits_follow_the_noise_and_percentages_need_a_scale_from_zero(before, after, sd, words):
    model = sp.GaussianMean(sigma=sd, prior_mean=before, prior_sd=100 * abs(after - before))
    (text,) = sentences(sales(np.where(HALF, after, before) + noise(sd)), model)
    assert text.startswith(f"sales {words} on 2024-04-")


@pytest.mark.parametrize("seed", range(20))
def test_an_amount_follows_from_the_numbers_beside_it(seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(rng.choice([0, 20]) + rng.uniform(2, 9) * HALF) * 10.0 ** rng.integers(-3, 5)
    found = re.search(
        rf"rose (by )?{NUMBER}%?, from {NUMBER} to {NUMBER},", sentences(y, sp.GaussianMean())[0]
    )
    amount, before, after = (float(text.replace(",", "")) for text in found.groups()[1:])
    if found[1]:
        assert amount == pytest.approx(after - before)
    else:
        assert amount == pytest.approx(100 * (after / before - 1), abs=0.5)


@given(st.floats(1e-30, 1e30), st.floats(0, 1e3))
def test_rounding_never_hides_a_change(change, share):
    shown = float(rounded(change, last_place(change, share * change)).replace(",", ""))
    assert shown == pytest.approx(change, rel=1 / 6 + 1e-9)


def test_a_fall_that_leaves_something_is_not_all_of_it():
    assert [growth(60, after, 0) for after in (0.06, 0, 30)] == ["99.9%", "100%", "50%"]


def test_a_change_in_noise_gives_the_noise():
    (text,) = sentences(sales(10 + noise() * (1 + 4 * HALF)))
    assert re.match(r"The noise in sales rose \d\.\d-fold, from an sd of [\d.]+ to \d\.\d, ", text)


def test_noise_is_told_only_where_it_does_more_than_follow_the_level():
    (follows,) = sentences(sales((100 + noise(3)) * (1 + 3 * HALF)), sp.Gaussian())
    (own,) = sentences(sales(100 + 50 * HALF + noise() * (1 + 5 * HALF)), sp.Gaussian())
    assert "noise" not in follows
    assert "; its noise rose" in own


@pytest.mark.parametrize("model", [None, sp.Trend()])
@pytest.mark.parametrize(("step", "rate"), [("D", "4.0 a day"), ("10min", "24 an hour")])
def test_a_ramp_is_told_in_the_time_of_the_series(model, step, rate):
    times = pd.date_range("2024", periods=200, freq=step)
    start, end = sentences(sales(RAMP + noise(0.3), times), model)
    assert start.startswith(f"sales began falling by {rate}, from 100 to 20, on ")
    assert end.startswith(f"sales levelled off at 20, after falling by {rate}, on ")


def test_a_ramp_adds_up_where_it_starts_with_a_doubtful_jump():
    told = []
    for seed in range(40):
        ramp = np.linspace(80, 20, 30) + np.random.default_rng(seed).normal(0, 14, 30)
        y = np.concatenate([100 + noise(seed=seed)[:90], ramp, 20 + noise(seed=seed)[:80]])
        pattern = rf"falling by {NUMBER} a day, from {NUMBER}( \(100 just before\))? to {NUMBER}"
        if found := re.search(pattern, repr(sp.detect(sales(y, DAYS)))):
            rate, start, end = (float(found[group]) for group in (1, 2, 4))
            told.append(bool(found[3]))
            assert start - end <= 1.2 * 30 * rate + 20
    assert any(told)


def test_each_model_names_what_changed():
    rng = np.random.default_rng(0)
    x, walk = noise(seed=1), noise()
    for t in range(1, 200):
        walk[t] += (0.8 - 1.6 * HALF[t]) * walk[t - 1]
    pair = pd.DataFrame({"a": x, "b": noise(0.4) + (1 - 2 * HALF) * x})
    cases = {
        "The rate of sales rose": (sales(rng.poisson(2 + 6 * HALF)), sp.Poisson()),
        "The chance of success in sales rose by 0.": (
            sales(rng.binomial(10, 0.2 + 0.5 * HALF)),
            sp.Binomial(10),
        ),
        "The mean of sales rose": (sales(rng.exponential(1 + 9 * HALF)), sp.Exponential()),
        "The noise in sales rose": (sales(noise() * (1 + 4 * HALF)), sp.GaussianVariance()),
        "The level rose by": (noise() + 4 * HALF, sp.StudentMean()),
        "The lag-1 coefficient of sales fell": (sales(walk), sp.Autoregressive()),
        "The coefficient of dose rose": (
            noise() + x * (1 + 3 * HALF),
            sp.Regression(pd.DataFrame({"dose": x})),
        ),
        "The correlation of a and b fell": (pair, sp.Gaussian()),
        "The share of 'ok'": (["ok"] * 100 + ["slow", "down"] * 50, sp.Categorical()),
    }
    for words, (y, model) in cases.items():
        assert sentences(y, model)[0].startswith(words)


@pytest.mark.parametrize(
    ("index", "words"),
    [
        (None, r"at position \d+ \(\d+ to \d+\)"),
        (DAYS, r"on 2024-04-\d\d \(\d+ \w+ to \d+ April\)"),
        (DAYS - pd.Timedelta(days=101), r"\(\d+ December 2023 to \d+ \w+ 202\d\)"),
        (
            pd.date_range("2024", periods=200, freq="min", tz="Asia/Tokyo"),
            r"on 2024-01-01 01:\d\d\+09:00 \(01:\d\d to 01:\d\d\)",
        ),
        (pd.period_range("2000Q1", periods=200, freq="Q"), r"in 202\dQ\d \(202\dQ\d to 202\dQ\d\)"),
        (pd.timedelta_range(0, periods=200, freq="s"), r"at 00:01:\d\d \(00:01:\d\d to 00:01"),
        (pd.Index(np.arange(200) + 5000, name="build"), r"at build 5\d+ \(5\d+ to 5\d+\)"),
    ],
)
def test_the_interval_is_in_the_terms_of_the_index(index, words):
    (text,) = sentences(sales(noise(seed=2) + 1.2 * HALF, index), sp.GaussianMean())
    assert re.search(words, text)


def test_of_many_changes_the_largest_is_told_first_and_all_are_listed():
    levels = np.cumsum([0, 5, -5, 5, -5, 40, -5, 20, -5])
    y = np.random.default_rng(0).normal(np.repeat(levels, 40))
    told, table, _ = str(sp.detect(y, sp.GaussianMean())).split("\n\n")
    assert told.startswith("8 changes in 360 values. The main 5:\n")
    assert re.findall(r"position (\d+)", told)[:2] == ["200", "280"]
    assert [int(line.split()[0]) for line in table.splitlines()[1:]] == list(range(40, 360, 40))


def test_a_forced_change_of_no_size_is_no_rise_or_fall():
    printed = str(sp.detect(np.full(41, 7), sp.Poisson(), sp.FixedCount(1)))
    assert "The rate stayed at about 7" in printed


def test_doubt_is_stated():
    def printed(size):
        return str(sp.detect(sales(noise(seed=2) + size * HALF), sp.GaussianMean(1, 0, 1)))

    assert re.search(r"with a certainty of 0\.\d\d\.\n", printed(0.5))
    assert "If something did, then most likely on 2024-04-" in printed(0.4)
    assert "certainty of" not in printed(3)
    assert "most likely" not in printed(0)


def test_of_several_columns_those_that_moved_come_first():
    frame = pd.DataFrame({"calm": noise(seed=1), "{up}": noise() + 5 * HALF, "idle": 1.0}, DAYS)
    told, table, remarks = str(sp.detect(frame)).split("\n\n")
    assert told.splitlines()[1].startswith("{up} rose by 5.0, from 0.0 to 5.0, on 2024-04-10")
    assert [line.split()[5:7] for line in table.splitlines()[1:]] == [
        ["{up}", "level"],
        ["calm", "none"],
    ]
    assert "Analysed 'calm', '{up}' and 'idle' together by 'day'" in remarks


def test_a_batch_prints_its_changes_and_its_failures():
    with pytest.warns(UserWarning, match="failed"):
        batch = sp.detect_many({"a": noise() + 5 * HALF, "b": noise(), "c": []}, rng=0)
    lines = str(batch).splitlines()
    assert lines[0] == "1 change in 1 of 2 series."
    assert lines[1] == "a: The level rose by 5.0, from 0.0 to 5.0, at position 100."
    assert lines[-1] == "1 more failed; see `errors`."
