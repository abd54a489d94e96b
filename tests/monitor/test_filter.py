"""The monitor's probabilities against the exact engine's, and its indifference to batching."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from families import FAMILIES, log_uniform, resized
from hypothesis import given, settings
from hypothesis import strategies as st

WATCHED = [name for name in FAMILIES if name not in ("auto", "robust", "quadrature")]
PRIORS = st.builds(sp.Geometric, log_uniform(1e-4, 0.1)) | st.builds(
    sp.NegativeBinomial, st.integers(2, 4), log_uniform(1e-3, 0.2)
)
FEW = settings(max_examples=max(settings().max_examples // 5, 1))


def arrays_of(model, part):
    return {k: v[part] for k, v in vars(model).items() if isinstance(v, np.ndarray)}


def start(y, model, size, **options):
    return sp.Monitor(
        y[:size], dataclasses.replace(model, **arrays_of(model, slice(size))), **options
    )


def update(monitor, y, model, end):
    part = slice(monitor.size, end)
    extras = arrays_of(model, part)
    return monitor.update(y[part], extras.pop("times", None), **extras)


def error(monitor, y, model, positions, **options):
    size = monitor.size
    model = dataclasses.replace(model, **arrays_of(model, slice(size)))
    exact = sp.detect(y[:size], model, monitor.prior, method="exact", **options)
    return max(
        abs(monitor.probability_since(at) - exact.probability_between(at, size)) for at in positions
    )


@pytest.mark.parametrize("name", WATCHED)
@FEW
@given(data=st.data(), prior=PRIORS, size=st.integers(30, 300), min_length=st.integers(1, 6))
def test_the_chance_of_a_change_since_any_position_is_the_exact_one(
    name, data, prior, size, min_length
):
    model, rng = resized(data.draw(FAMILIES[name].models), size), np.random.default_rng(size)
    changes = np.unique(rng.integers(1, size // 6, rng.integers(4))) * 6
    y = sp.simulate(size, model, changepoints=changes, rng=rng).values.copy()
    y[10:][rng.random(y[10:].shape) < 0.05] = np.nan
    monitor = start(y, model, 10, prior=prior, min_length=min_length)
    for end in (size // 2, size):
        update(monitor, y, model, end)
        assert error(monitor, y, model, range(1, end, 3), min_length=min_length) < 0.02


@pytest.mark.parametrize(
    "model",
    [
        sp.GaussianMean(sigma=2500, prior_mean=115_000, prior_sd=10_000),
        sp.Gaussian(sigma=2500, shape=2, prior_mean=115_000, prior_sd=10_000),
    ],
)
def test_it_is_so_all_along_the_well_log(data, model):
    y = np.loadtxt(data / "well_log.txt")
    monitor = start(y, model, 50, prior=sp.Geometric(0.013))
    for end in (1075, 1225, 1900, 2780, 3400, 4050):
        update(monitor, y, model, end)
        assert error(monitor, y, model, range(end - 600, end, 4)) < 0.02


def test_a_huge_jump_costs_no_digits():
    y = np.random.default_rng(0).normal(np.repeat([0, 1e8, 1e8 + 0.9], [100, 100, 60]))
    model = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=1e8)
    monitor = start(y, model, 20, prior=sp.Geometric(0.05))
    update(monitor, y, model, len(y))
    assert error(monitor, y, model, range(90, 260, 5)) < 0.02


@pytest.mark.parametrize("at", range(124, 128))
def test_starts_that_cannot_end_yet_do_not_crowd_out_those_that_can(at):
    y, model = np.random.default_rng(at).normal(size=150), sp.GaussianMean(1, 0, 30)
    y[at] += 40
    monitor = sp.Monitor([], model, sp.NegativeBinomial(5, 0.01))
    monitor.update(y)
    assert error(monitor, y, model, range(118, 140)) < 0.02


def test_a_history_longer_than_the_values_kept_all_counts():
    y = np.random.default_rng(0).normal(np.repeat([0, 0.05], [5000, 35_000]))
    model = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=0.3)
    assert error(sp.Monitor(y, model), y, model, range(1, 40_000, 2500)) < 0.02


def eventful(rng, size=1500):
    """A season, three changes, spikes, missing values and a gap in time."""
    y = rng.normal(size=size) + 3 * np.sin(2 * np.pi * np.arange(size) / 24)
    y += np.repeat([0, 12, 3, 40], [size // 3, size // 3, size // 6, size // 6])
    y[[150, 700]], y[rng.integers(50, size, 20)] = 80, np.nan
    return pd.Series(y, pd.date_range("2024-01-01", periods=size, freq="h")).drop(
        pd.date_range("2024-01-12", periods=30, freq="h")
    )


@pytest.mark.parametrize("model", [None, sp.GaussianMean(), sp.Trend(), sp.Autoregressive(2)])
def test_batching_and_restarts_change_no_bit(model, tmp_path):
    rng = np.random.default_rng(1)
    y = eventful(rng)
    whole, broken = sp.Monitor(y[:100], model), sp.Monitor(y[:100], model)
    expected, found = whole.update(y[100:]), []
    assert len(expected) >= 3
    around_events = [at + k for at in (150, 470, 670, 970) for k in range(-2, 8)]
    for end in np.unique([*around_events, *rng.integers(101, len(y), 20), len(y)]):
        part = y[broken.size : end]
        found += broken.update(*((part.iloc[0], part.index[0]) if len(part) == 1 else (part,)))
        broken.save(tmp_path / "state")
        broken = sp.load(tmp_path / "state")
    assert repr(found) == repr(expected)
    assert pickle.dumps(broken) == pickle.dumps(whole)


def test_the_state_stops_growing():
    model, rng = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=2), np.random.default_rng(0)
    monitor, sizes = sp.Monitor([], model), []
    for count in (40_000, 160_000):
        monitor.update(rng.normal(size=count))
        sizes.append(len(pickle.dumps(monitor)))
    assert sizes[1] < 1.05 * sizes[0] < 2e6
