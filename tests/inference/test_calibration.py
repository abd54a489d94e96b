"""On series drawn from the model and the prior, every stated probability is a true frequency."""

import dataclasses

import numpy as np
import pytest
import shiftpoint as sp
from families import poisson_by_quadrature
from hypothesis import settings
from scipy import stats
from shiftpoint._results import tables

N, PRIOR = 30, sp.Geometric(0.08)
RUNS = 5 * settings().max_examples
AMOUNTS = np.exp(np.random.default_rng(0).normal(size=N))
NOISE = {"sigma": 2.0, "shape": 3.0, "prior_mean": 5.0, "prior_sd": 5.0}
PAIR = NOISE | {"sigma": (2.0, 0.1), "prior_sd": (4.0, 0.2)}

MODELS = {
    "auto": sp.Auto(correlation=0.5, resolution=0, outliers=(), **NOISE),
    "mean": sp.GaussianMean(2, 5, 5),
    "weighted": sp.GaussianMean(2, 5, 5, weights=AMOUNTS),
    "variance": sp.GaussianVariance(1, 1, 2),
    "poisson": sp.Poisson(2, 0.3),
    "exposed": sp.Poisson(2, 0.3, exposure=AMOUNTS),
    "gaussian": sp.Gaussian(**NOISE),
    "diagonal": sp.Gaussian(**PAIR, covariance="diagonal"),
    "full": sp.Gaussian(**PAIR, covariance="full"),
    "trend": sp.Trend(np.cumsum(AMOUNTS), 0.4, **NOISE),
    "ar": sp.Autoregressive(2, 0.25, initial=4, **NOISE),
    "regression": sp.Regression(AMOUNTS, 1.5, **NOISE),
    "exponential": sp.Exponential(1, 3),
    "binomial": sp.Binomial(np.ceil(8 * AMOUNTS), 1, 2),
    "categorical": sp.Categorical((0, 1, 2), 0.4),
    "robust": sp.StudentMean(2, 5, 7),
    "quadrature": dataclasses.replace(poisson_by_quadrature(2, 0.3), nodes=256),
}


def true_signal(model, run, t):
    """The first signal at position `t`, from the parameters that were drawn."""
    segment = np.searchsorted(run.changepoints, t, "right")
    own = {name: values[segment] for name, values in run.parameters.items()}
    match model:
        case sp.Auto():
            positions = np.split(np.arange(N), run.changepoints)[segment]
            return own["level"] + own["slope"] * (t - positions.mean())
        case sp.Trend():
            times = np.split(model.times, run.changepoints)[segment]
            return own["level"] + own["slope"] * (model.times[t] - times.mean())
        case sp.Regression():
            return own["intercept"] + own["x0"] * model.X[t]
        case sp.Autoregressive():
            past = [model.initial] * 2 + [*run.values[:t]]
            return own["intercept"] + own["lag1"] * past[-1] + own["lag2"] * past[-2]
    return np.ravel(next(iter(own.values())))[0]


def true_parameter(model, run, name):
    if isinstance(model, sp.Categorical):
        return run.parameters["chance"][:, int(name[0])]
    if name.endswith("correlation"):
        return run.parameters["correlation"][:, 0, 1]
    if name[:3] in ("y0_", "y1_"):
        return run.parameters[name[3:]][:, int(name[1])]
    return run.parameters[name]


def outcomes(model, assumed, seed):
    """For each kind of claim about one series, whether it came true and its stated probability."""
    run = sp.simulate(N, model, PRIOR, rng=seed)
    post, changed = sp.detect(run.values, assumed, PRIOR), np.isin(range(N), run.changepoints)
    claims = {}
    for low, high in [(0, 0.05), (0.05, 0.3), (0.3, 0.8), (0.8, 1)]:
        chosen = (post.probability > low) & (post.probability <= high)
        claims[f"positions to {high}"] = changed[chosen], post.probability[chosen]
    windows = list(zip(post.changes["lower"], post.changes["upper"] + 1, strict=True))
    claims["changes"] = (
        [changed[a:b].any() for a, b in windows],
        [post.probability_between(a, b) for a, b in windows],
    )
    claims["count"] = [changed.sum() == post.count_pmf.argmax()], [post.count_pmf.max()]

    vars(post._result)["summary_draws"] = lambda _: 200  # for speed
    lower, upper = post.fitted().to_numpy()[seed % N, 1:3]
    claims["band"] = [lower <= true_signal(model, run, seed % N) <= upper], [0.95]
    table = tables.segments(post._problem, run.changepoints)
    for name in table.columns[2::3]:
        truth = true_parameter(model, run, name)
        lower, upper = (table[name + end].to_numpy() for end in ("_lower", "_upper"))
        covered = (lower <= truth) & (truth <= upper)
        # A slope that may be exactly 0 has an atom there, so its interval holds more than 95%.
        if isinstance(model, sp.Auto) and name == "slope":
            covered = covered[(lower != 0) & (upper != 0)]
        claims[name] = covered, np.full(len(covered), 0.95)
    return claims


def p_values(model, assumed, runs):
    series = [outcomes(model, assumed, seed) for seed in range(runs)]
    found = {}
    for kind in series[0]:
        events, chances = (np.concatenate([each[kind][i] for each in series]) for i in (0, 1))
        if len(set(chances)) == 1:
            found[kind] = stats.binomtest(int(events.sum()), len(events), chances[0]).pvalue
        elif len(events):
            # Claims about one series depend on each other, so their spread is measured.
            excess = np.array([np.sum(each[kind][0]) - np.sum(each[kind][1]) for each in series])
            variance = max(excess @ excess, chances @ (1 - chances))
            found[kind] = 2 * stats.norm.sf(abs(excess.sum()) / np.sqrt(variance))
    return found


@pytest.mark.parametrize("name", MODELS)
def test_events_happen_as_often_as_stated_and_intervals_cover(name):
    found = p_values(MODELS[name], MODELS[name], RUNS)
    assert min(found.values()) > 1e-4, found


def test_a_model_that_understates_the_noise_fails_the_same_test():
    found = p_values(MODELS["mean"], sp.GaussianMean(1.4, 5, 5), RUNS)
    assert min(found.values()) < 1e-4
