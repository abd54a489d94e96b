"""Kinds of series that trip changepoint tools, each with the answer that the default must give.

A case draws a series, runs `detect` and asserts. It is drawn as users reported it, or varied in its
length, period and size. `benches/accuracy.py cases` prints how many seeds pass.
"""

import warnings

import numpy as np
import pandas as pd
import shiftpoint as sp

CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


class Trial:
    """One run of a case. It records what was chosen and found, for the message of a failure."""

    def __init__(self, seed, varied):
        self.rng, self.varied, self.log = np.random.default_rng(seed), varied, []
        self.warnings = []

    def vary(self, stated, low, high):
        """The stated value, or one from `low` to `high`, whole if `stated` is."""
        if not self.varied:
            return stated
        if isinstance(stated, int):
            value = int(self.rng.integers(low, high + 1))
        else:
            value = round(self.rng.uniform(low, high), 3)
        self.log.append(value)
        return value

    def noise(self, n):
        return self.rng.normal(size=n)

    def daily(self, values):
        first = pd.Timestamp("2023-01-02") + pd.Timedelta(days=self.vary(0, 0, 365))
        return pd.Series(values, pd.date_range(first, periods=len(values)))

    def detect(self, y, model=None, **options):
        with warnings.catch_warnings(record=True) as self.warnings:
            warnings.simplefilter("always")
            post = sp.detect(y, model, rng=0, **options)
        self.log.append(f"found {post.changepoints.tolist()}")
        return post

    def warned(self, word="", category=Warning):
        said = [str(w.message).lower() for w in self.warnings if issubclass(w.category, category)]
        return any(word in message for message in said)


def failures(check, seeds, varied):
    """A line for each seed that fails."""
    lines = []
    for seed in seeds:
        trial = Trial(seed, varied)
        try:
            check(trial)
        except Exception as error:
            lines.append(f"seed {seed}: {error!r} after {trial.log}")
    return lines


def expect(post, positions, within=0):
    found = post.changepoints
    assert len(found) == len(positions), f"expected {positions}"
    assert (np.abs(found - positions) <= within).all(), f"expected {positions}"


def noted(post, *words):
    return any(word in note.lower() for note in post.notes for word in words)


@case
def dip_in_a_season(trial):
    period, width = trial.vary(72, 20, 120), trial.vary(10, 5, 15)
    steps = np.arange(period * trial.vary(5, 5, 10))
    start = trial.vary(130, period, len(steps) - period - width)
    y = trial.vary(10.0, 5, 20) * np.cos(2 * np.pi * steps / period) + trial.noise(len(steps))
    y[start : start + width] -= trial.vary(30.0, 15, 50)
    expect(trial.detect(y), [start, start + width])


@case
def late_step_in_a_season(trial):
    period = trial.vary(12, 6, 30)
    steps = np.arange(period * trial.vary(20, 12, 30))
    at = len(steps) - trial.vary(15, 12, 30)
    y = trial.vary(7.0, 4, 15) * np.sin(2 * np.pi * steps / period) + trial.noise(len(steps))
    post = trial.detect(y - trial.vary(6.0, 6, 10) * (steps >= at))
    expect(post, [at])
    assert len(post.model.period) == 1, f"period {post.model.period}"
    assert abs(post.model.period[0] - period) < 0.005 * period, f"period {post.model.period}"


def _weekdays(trial):
    y = trial.daily(
        100 * (1 + trial.vary(0.03, 0.01, 0.03) * trial.noise(trial.vary(365, 120, 900)))
    )
    return y * np.where(y.index.day_of_week >= 5, 1 - trial.vary(0.4, 0.2, 0.7), 1)


@case
def weekends(trial):
    post = trial.detect(_weekdays(trial))
    expect(post, [])
    assert not len(post.outliers), f"outliers {post.outliers}"


@case
def weekends_and_a_step(trial):
    y = _weekdays(trial)
    at = trial.vary(200, 30, len(y) - 30)
    y.iloc[at:] *= 1 + trial.vary(0.1, 0.1, 0.3)
    # A step of three standard deviations is often a place out, for any method.
    expect(trial.detect(y), [at], within=2)


def _timings(trial, later_chance=None):
    n = 2 * trial.vary(150, 120, 500)
    chance = np.full(n, trial.vary(0.2, 0.1, 0.25))
    chance[n // 2 :] = later_chance or chance[0]
    return 100 + 2 * trial.noise(n) + trial.vary(50.0, 20, 100) * (trial.rng.random(n) < chance)


@case
def two_speeds(trial):
    expect(trial.detect(_timings(trial)), [])


@case
def two_speeds_in_new_shares(trial):
    y = _timings(trial, later_chance=trial.vary(0.7, 0.7, 0.85))
    expect(trial.detect(y), [len(y) // 2], within=15)


@case
def two_speeds_under_student_mean(trial):
    trial.detect(_timings(trial), sp.StudentMean())
    assert trial.warned(category=sp.ModelWarning), "no warning"


@case
def occasional_sales(trial):
    n = trial.vary(365, 100, 1500)
    sold = trial.rng.random(n) < trial.vary(0.15, 0.05, 0.3)
    expect(trial.detect(trial.daily(sold * (1.0 + trial.rng.poisson(trial.vary(3, 1, 30), n)))), [])


@case
def lognormal_noise(trial):
    y = trial.rng.lognormal(0, trial.vary(0.6, 0.4, 1), trial.vary(365, 100, 1500))
    expect(trial.detect(y), [])


@case
def overdispersed_counts(trial):
    mean, ratio = trial.vary(10, 2, 100), trial.vary(5, 3, 10)
    y = trial.rng.negative_binomial(mean / (ratio - 1), 1 / ratio, trial.vary(365, 100, 1500))
    expect(trial.detect(y), [])


def _rising(trial, first, last):
    return np.linspace(first, last, trial.vary(1500, 500, 6000))


@case
def counts_on_a_line(trial):
    y = trial.rng.poisson(_rising(trial, trial.vary(5, 1, 10), trial.vary(60, 20, 200)))
    post = trial.detect(y)
    expect(post, [])
    assert noted(post, "grows with the level"), f"notes {post.notes}"


@case
def counts_that_grow_by_a_percentage(trial):
    rates = trial.vary(5, 3, 30) * np.exp(_rising(trial, 0, trial.vary(2.0, 1, 3)))
    expect(trial.detect(trial.rng.poisson(rates)), [])


@case
def counts_on_a_line_and_a_step(trial):
    rates = _rising(trial, trial.vary(10, 5, 20), trial.vary(60, 40, 200))
    at = round(trial.vary(0.6, 0.2, 0.8) * len(rates))
    rates[at:] *= trial.vary(1.5, 1.5, 3)
    expect(trial.detect(trial.rng.poisson(rates)), [at], within=5)


@case
def noise_in_proportion_to_a_line(trial):
    line = _rising(trial, 20, trial.vary(100, 50, 200))
    expect(trial.detect(line * (1 + trial.vary(0.1, 0.02, 0.15) * trial.noise(len(line)))), [])


@case
def noise_in_proportion_that_triples(trial):
    line = _rising(trial, 20, trial.vary(100, 50, 200))
    at = round(trial.vary(0.6, 0.2, 0.8) * len(line))
    shares = 0.03 * np.where(np.arange(len(line)) < at, 1, 3)
    expect(trial.detect(line * (1 + shares * trial.noise(len(line)))), [at], within=15)


def _hours(trial, per_hour):
    """The time of day over some days, with dates."""
    steps = 24 * per_hour * trial.vary(6, 5, 9)
    times = pd.date_range("2024-03-04", periods=steps, freq=pd.Timedelta(hours=1) / per_hour)
    return pd.Series(times.hour + times.minute / 60, times)


@case
def counts_by_day_and_night(trial):
    swing = np.sin(2 * np.pi * (hours := _hours(trial, 60)) / 24) * trial.vary(1.0, 0.5, 1.5)
    counts = trial.rng.poisson(trial.vary(30, 5, 300) * np.exp(swing))
    expect(trial.detect(pd.Series(counts, hours.index)), [])


@case
def counts_in_opening_hours(trial):
    hours = _hours(trial, 12)
    counts = trial.rng.poisson(trial.vary(20, 5, 200) * hours.between(8, trial.vary(20, 14, 22)))
    expect(trial.detect(pd.Series(counts, hours.index)), [])


@case
def load_that_saturates_each_day(trial):
    hours = _hours(trial, 12)
    load = 70 + trial.vary(45, 35, 55) * np.sin(2 * np.pi * hours / 24)
    expect(trial.detect((load + 4 * trial.noise(len(load))).clip(upper=100)), [])


def _check_line_on_days(trial, days):
    line = trial.vary(0.5, 0.1, 2) * np.arange(days[-1] + 1)
    post = trial.detect(trial.daily(line + trial.noise(len(line))).iloc[days])
    expect(post, [])
    assert noted(post, "gap"), f"notes {post.notes}"


@case
def line_with_absent_rows(trial):
    n, absent = trial.vary(300, 200, 800), trial.vary(40, 15, 80)
    start = trial.vary(130, 30, n - absent - 30)
    _check_line_on_days(trial, np.r_[:start, start + absent : n])


@case
def line_sampled_more_often(trial):
    every = trial.vary(10, 3, 14)
    switch = every * trial.vary(60, 20, 100)
    _check_line_on_days(trial, np.r_[:switch:every, switch : switch + trial.vary(100, 40, 300)])


def _rise(trial):
    before, after = trial.vary(70, 20, 200), trial.vary(50, 20, 200)
    levels = np.repeat([0, trial.vary(8.0, 8, 20)], [before, after])
    return levels + trial.noise(before + after), before


def _check_sorted(trial, reorder):
    values, at = _rise(trial)
    y = trial.daily(values)
    changes = trial.detect(y.iloc[reorder(np.arange(len(y)))]).changes
    assert changes["time"].tolist() == [y.index[at]], f"expected {y.index[at]}"
    assert changes["after"].item() > changes["before"].item(), "not a rise"
    assert trial.warned("sort"), "no warning"


@case
def dates_newest_first(trial):
    _check_sorted(trial, np.flip)


@case
def dates_shuffled(trial):
    _check_sorted(trial, trial.rng.permutation)


@case
def integer_index(trial):
    values, at = _rise(trial)
    expect(
        trial.detect(pd.Series(values, trial.rng.permutation(3 * len(values))[: len(values)])), [at]
    )
    assert not trial.warned("sort"), "sorted"


def _check_exact_levels(trial, model):
    half, low = trial.vary(50, 20, 300), trial.vary(200, 100, 1000)
    y = np.repeat([low, low + trial.vary(10.0, 1, 30)], half)
    dropout = trial.rng.choice(np.r_[3 : half - 3, half + 3 : 2 * half - 3])
    y[dropout] = 0
    post = trial.detect(y, model)
    expect(post, [half])
    return post, dropout


@case
def exact_levels(trial):
    post, dropout = _check_exact_levels(trial, None)
    assert post.outliers.tolist() == [dropout], f"outliers {post.outliers}, not {dropout}"


@case
def exact_levels_under_student_mean(trial):
    _check_exact_levels(trial, sp.StudentMean())


@case
def flat_line_with_a_spike(trial):
    y = np.full(trial.vary(100, 20, 1000), trial.vary(5.0, 0, 100))
    spike = trial.rng.integers(3, len(y) - 3)
    y[spike] += trial.vary(10.0, 0.1, 1000)
    post = trial.detect(y)
    expect(post, [])
    assert post.outliers.tolist() == [spike], f"outliers {post.outliers}, not {spike}"


def _check_end(trial, y, at, word):
    post = trial.detect(y)
    if len(post.changepoints):
        assert len(post.changepoints) == 1, f"expected [{at}]"
        row = post.changes.iloc[0]
        assert row["lower"] <= at <= row["upper"], f"{row['lower']}..{row['upper']} leaves out {at}"
    else:
        assert noted(post, word), f"notes {post.notes}"


@case
def jump_in_the_last_two(trial):
    n = trial.vary(60, 20, 400)
    _check_end(
        trial, trial.noise(n + 2) + np.repeat([0, trial.vary(20.0, 12, 50)], [n, 2]), n, "last"
    )


@case
def jump_after_the_first_two(trial):
    n = trial.vary(11, 11, 100)
    _check_end(
        trial, trial.noise(n + 2) + np.repeat([trial.vary(20.0, 12, 50), 0], [2, n]), 2, "first"
    )


@case
def three_short_levels(trial):
    lengths = [trial.vary(stated, 6, 10) for stated in (6, 7, 7)]
    levels = np.repeat([0, trial.vary(10.0, 10, 20), trial.vary(2.0, -2, 2)], lengths)
    post = trial.detect(levels + trial.noise(len(levels)))
    expect(post, np.cumsum(lengths)[:2].tolist())
    assert (post.changes["certainty"] > 0.9).all(), (
        f"certainty {post.changes['certainty'].tolist()}"
    )


@case
def steady_growth(trial):
    n = trial.vary(150, 60, 300)
    curve = 10 * (1 + trial.vary(0.04, 0.01, 0.06)) ** np.arange(n)
    expect(trial.detect(curve * (1 + trial.vary(0.05, 0.02, 0.1) * trial.noise(n))), [])


@case
def running_total(trial):
    post = trial.detect(
        np.cumsum(trial.rng.poisson(trial.vary(20, 3, 200), trial.vary(150, 60, 1000)))
    )
    assert not len(post.changepoints) or trial.warned("differenc", sp.ModelWarning), "no warning"


def _check_idle_column(trial, filler):
    values, at = _rise(trial)
    post = trial.detect(pd.DataFrame({"load": values, "spare": filler}))
    expect(post, [at])
    assert noted(post, "spare"), f"notes {post.notes}"


@case
def constant_column(trial):
    _check_idle_column(trial, trial.vary(1.0, -100, 100))


@case
def empty_column(trial):
    _check_idle_column(trial, np.nan)


def _check_few_or_warned(trial, y):
    few = len(trial.detect(y).changepoints) <= 5
    assert few or trial.warned(category=sp.ModelWarning), "many changes and no warning"


@case
def waveform_that_changes_shape(trial):
    period = trial.vary(50, 20, 100)
    wave = np.sin(2 * np.pi * np.arange(period * trial.vary(20, 12, 30)) / period)
    wave[len(wave) // 2 :] = np.sign(wave[len(wave) // 2 :])
    _check_few_or_warned(trial, trial.vary(10.0, 5, 30) * wave + trial.noise(len(wave)))


@case
def waveform_that_changes_period(trial):
    periods = np.repeat(
        [trial.vary(50, 40, 80), trial.vary(31, 15, 33)], trial.vary(500, 300, 1000)
    )
    wave = np.sin(2 * np.pi * np.cumsum(1 / periods))
    _check_few_or_warned(trial, trial.vary(10.0, 5, 30) * wave + trial.noise(len(wave)))


@case
def random_walk(trial):
    _check_few_or_warned(trial, np.cumsum(trial.noise(trial.vary(2000, 300, 4000))))
