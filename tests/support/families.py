"""The models of the shared suite: how to draw each one, and what to check it against."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import evidences
import numpy as np
import shiftpoint as sp
from hypothesis import strategies as st
from scipy import special


def log_uniform(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


@dataclass(frozen=True)
class Family:
    models: st.SearchStrategy
    """Instances with every value given. Their arrays suit 10 values; see `resized`."""
    log_evidence: Callable
    """(model, y, start, end), in closed form."""
    log_evidence_again: Callable
    """The same by another road, such as numerical integration."""
    tolerance: float = 1e-10
    """The error in a probability that the model's documentation allows."""


def resized(model, n):
    """`model` for a series of length `n`, with its arrays cut or repeated."""
    changed = {}
    for name, value in vars(model).items():
        if isinstance(value, np.ndarray):
            turns, rows = np.divmod(np.arange(n), len(value))
            changed[name] = value[rows] + (turns * np.ptp(value) * 1.1 if name == "times" else 0)
    return dataclasses.replace(model, **changed)


def count_density(y, theta):
    return y * np.log(theta) - theta - special.gammaln(y + 1)


@dataclass(frozen=True)
class GammaDensity:
    shape: float
    rate: float

    def __call__(self, theta):
        return (self.shape - 1) * np.log(theta) - self.rate * theta


def count_sample(theta, rng):
    return rng.poisson(theta)


def poisson_by_quadrature(shape, rate):
    return sp.Quadrature(count_density, GammaDensity(shape, rate), (0, np.inf), sample=count_sample)


def as_poisson(evidence):
    return lambda model, *segment: evidence(sp.Poisson(**vars(model.log_prior)), *segment)


def drawn(make):
    """Arrays in general position, which Hypothesis's own floats seldom are."""
    return st.integers(0, 2**32).map(lambda seed: make(np.random.default_rng(seed)))


def linear_models(kind, columns=1, **others):
    def each(strategy):
        return strategy if columns == 1 else st.tuples(*[strategy] * columns)

    shared = {"sigma": each(SCALES), "prior_mean": each(LEVELS), "prior_sd": each(SCALES)}
    return st.builds(kind, **{"shape": log_uniform(1, 20), **shared, **others})


DEFAULT_PRIORS = [kind() for kind in sp.Prior.__subclasses__() if kind is not sp.FixedCount]
SCALES, SHAPES, LEVELS = log_uniform(0.1, 10), log_uniform(0.3, 20), st.floats(-5, 5)
AMOUNTS = drawn(lambda rng: np.exp(rng.normal(size=10)))
LINEAR = evidences.linear_evidence, evidences.linear_chain


FAMILIES = {
    "auto": Family(
        st.builds(
            sp.Auto,
            correlation=st.just(0.0) | st.floats(0.1, 0.95),
            sigma=SCALES,
            shape=SHAPES,
            resolution=st.just(0.0) | log_uniform(0.05, 1),
            prior_mean=LEVELS,
            prior_sd=SCALES,
            trend_probability=st.floats(0.05, 0.95),
            outliers=st.just(()),
        ),
        evidences.auto_evidence,
        evidences.auto_integral,
    ),
    "mean": Family(
        st.builds(sp.GaussianMean, sigma=SCALES, prior_mean=LEVELS, prior_sd=SCALES),
        evidences.mean_evidence,
        evidences.mean_integral,
    ),
    "variance": Family(
        st.builds(sp.GaussianVariance, mean=LEVELS, shape=SHAPES, rate=SCALES),
        evidences.variance_evidence,
        evidences.variance_integral,
    ),
    "poisson": Family(
        st.builds(sp.Poisson, shape=SHAPES, rate=SCALES),
        evidences.poisson_evidence,
        evidences.poisson_integral,
    ),
    "weighted": Family(
        st.builds(sp.GaussianMean, SCALES, LEVELS, SCALES, weights=AMOUNTS),
        evidences.mean_evidence,
        evidences.mean_integral,
    ),
    "exposed": Family(
        st.builds(sp.Poisson, SHAPES, SCALES, exposure=AMOUNTS),
        evidences.poisson_evidence,
        evidences.poisson_integral,
    ),
    "gaussian": Family(linear_models(sp.Gaussian), *LINEAR),
    "diagonal": Family(linear_models(sp.Gaussian, 2, covariance=st.just("diagonal")), *LINEAR),
    "full": Family(
        linear_models(sp.Gaussian, 3, covariance=st.just("full")),
        evidences.wishart_evidence,
        evidences.wishart_chain,
    ),
    "trend": Family(
        linear_models(sp.Trend, slope_sd=SCALES, times=st.none() | AMOUNTS.map(np.cumsum))
        | linear_models(sp.Trend, 2, slope_sd=st.tuples(SCALES, SCALES)),
        *LINEAR,
    ),
    "ar": Family(
        linear_models(
            sp.Autoregressive,
            order=st.integers(1, 3),
            coefficient_sd=log_uniform(0.05, 0.3),
            initial=LEVELS,
        ),
        *LINEAR,
    ),
    "regression": Family(
        linear_models(
            sp.Regression,
            X=drawn(lambda rng: rng.normal(3, 1, (10, 2))),
            coefficient_sd=st.tuples(SCALES, SCALES),
        ),
        *LINEAR,
    ),
    "exponential": Family(
        st.builds(sp.Exponential, SHAPES, SCALES),
        evidences.exponential_evidence,
        evidences.exponential_integral,
    ),
    "binomial": Family(
        st.builds(
            sp.Binomial,
            st.sampled_from([1, 30]) | drawn(lambda rng: rng.integers(1, 40, 10)),
            SHAPES,
            SHAPES,
        ),
        evidences.binomial_evidence,
        evidences.binomial_chain,
    ),
    "categorical": Family(
        st.builds(sp.Categorical, st.just((7, -1, 3)), SHAPES | st.tuples(*[SHAPES] * 3)),
        evidences.categorical_evidence,
        evidences.categorical_chain,
    ),
    "robust": Family(
        st.builds(sp.StudentMean, log_uniform(0.5, 3), LEVELS, SCALES, df=log_uniform(1, 50)),
        partial(evidences.student_integral, per_sd=5),
        evidences.student_adaptive,
        tolerance=1e-6,
    ),
    "quadrature": Family(
        st.builds(poisson_by_quadrature, log_uniform(1, 20), log_uniform(0.3, 10)),
        as_poisson(evidences.poisson_evidence),
        as_poisson(evidences.poisson_integral),
        tolerance=1e-6,
    ),
}
