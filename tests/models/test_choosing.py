"""The warning for a model that does not fit, and the comparison of models."""

import warnings

import numpy as np
import pytest
import shiftpoint as sp
from families import poisson_by_quadrature
from scipy.signal import lfilter

N = 400
X = np.random.default_rng(99).normal(size=N)
AMOUNTS = np.exp(X)
LEVELS = [sp.GaussianMean(), sp.Gaussian(), sp.Trend(), sp.Regression(X)]


def doubts(y, model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sp.detect(y, model)
    assert all(each.category is sp.ModelWarning and each.filename == __file__ for each in caught)
    return [str(each.message) for each in caught]


def correlated(rng):
    return lfilter([1], [1, -0.7], rng.normal(size=N))


def spiky(rng):
    return rng.normal(size=N) + 12 * (np.arange(N) % 100 == 50)


def second_order(rng):
    return lfilter([1], [1, -1.5, 0.9], rng.normal(size=N))


@pytest.mark.parametrize(
    ("model", "make", "words"),
    [
        *[(model, correlated, "correlated") for model in LEVELS],
        *[(model, spiky, "heavy tails") for model in LEVELS],
        (sp.GaussianMean(), spiky, "Try sp.StudentMean()"),
        (sp.GaussianVariance(), correlated, "Try sp.Autoregressive()"),
        (sp.Autoregressive(), second_order, "Try sp.Autoregressive(2)"),
        (sp.Gaussian(), lambda rng: np.c_[X, correlated(rng)], "y[:, 1] is correlated"),
        (sp.Poisson(), lambda rng: rng.negative_binomial(4, 0.25, N), "overdispersed"),
        (sp.Binomial(50), lambda rng: rng.binomial(50, rng.beta(5, 5, N)), "overdispersed"),
        (sp.Exponential(), lambda rng: rng.lognormal(0, 2.5, N), "overdispersed"),
        (sp.Exponential(), lambda rng: rng.gamma(10, 1, N), "too regular"),
    ],
    ids=lambda value: getattr(value, "_name", None),
)
def test_a_plain_contradiction_gets_one_warning(model, make, words):
    found = [doubts(make(np.random.default_rng(seed)), model) for seed in range(10)]
    assert max(map(len, found)) == 1
    assert sum(words in "".join(messages) for messages in found) >= 9


@pytest.mark.parametrize(
    "model",
    [
        *LEVELS,
        sp.GaussianMean(weights=AMOUNTS),
        sp.GaussianVariance(),
        sp.Trend(np.cumsum(AMOUNTS)),
        sp.Autoregressive(2),
        sp.Poisson(),
        sp.Poisson(exposure=AMOUNTS),
        sp.Binomial(),
        sp.Binomial(np.ceil(10 * AMOUNTS)),
        sp.Exponential(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_series_from_the_model_itself_get_no_warning(model):
    for seed in range(20):
        assert doubts(sp.simulate(N, model, sp.Geometric(0.02), rng=seed).values, model) == []


def test_an_exact_line_gets_no_warning():
    assert doubts(np.abs(np.arange(N) - 150) / 7, sp.Trend()) == []


def test_compare_favours_the_model_that_made_the_series():
    y, models = correlated(np.random.default_rng(0)), [*LEVELS, sp.Autoregressive()]
    table = sp.compare(y, models)
    assert table["probability"].idxmax() == "Autoregressive"
    assert table["log_evidence"].tolist() == [sp.detect(y, each).log_evidence for each in models]


def test_compare_weighs_models_by_their_evidence():
    # Two heads in one segment have probability 1/3 under Beta(1, 1), and 1/2 under Beta(2, 1).
    table = sp.compare([1, 1], [sp.Binomial(1, 1, 1), sp.Binomial(1, 2, 1)], min_length=2)
    assert table["probability"].to_dict() == pytest.approx({"Binomial 1": 0.4, "Binomial 2": 0.6})


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ({"a": sp.Poisson(), "b": sp.Gaussian()}, "a gives a probability .* b gives a density"),
        ([sp.Gaussian(), poisson_by_quadrature(1, 1)], "a density or a probability"),
        ([sp.Gaussian(), sp.Regression([1, 2, None, 4])], r"leaves out y\[2\]"),
        ([sp.GaussianMean(weights=[1, 0, 1, 1]), sp.Trend()], r"leaves out y\[1\]"),
        ([sp.GaussianMean(), sp.Gaussian(resolution=1)], "Set resolution=0"),
        ([], "models is empty"),
    ],
)
def test_compare_refuses_evidences_that_are_not_of_the_same_thing(models, message):
    with pytest.raises(ValueError, match=message):
        sp.compare([1, 5, 2, 3], models)
