"""Each model's bound for pruning, and what pruning makes of it."""

import numpy as np
import pytest
import shiftpoint as sp
from families import FAMILIES, resized
from hypothesis import given, settings
from hypothesis import strategies as st
from shiftpoint._inference.problem import pose

every_model = pytest.mark.parametrize("family", FAMILIES)


@st.composite
def awkward_series(draw, family, n):
    """With a run of ties, which makes best likelihoods infinite, and with gaps."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    model = resized(draw(FAMILIES[family].models), n)
    y = sp.simulate(n, model, sp.Geometric(4 / n), rng=rng).values
    start = rng.integers(n)
    y[start : start + n // 4] = 0 if family == "binomial" else y[start]
    y[1:][rng.random(n - 1) < 0.1] = np.nan
    return y, model


def checked_ceilings(y, model):
    """The ceiling of every segment, each checked against all its extensions."""
    n, core = len(y), pose(y, model, None, 1).evidence
    after, before = np.zeros((2, n + 1, n + 1))
    for pivot in range(n):
        after[pivot, pivot + 1 :] = core.log_evidences(pivot, range(pivot + 1, n + 1))
        before[: pivot + 1, pivot + 1] = core.log_evidences(pivot + 1, range(pivot + 1))
    np.testing.assert_allclose(before, after, rtol=1e-12, atol=1e-12)
    ceilings = []
    for start, end in zip(*np.triu_indices(n + 1, 1), strict=True):
        gains = [after[start, end:] - after[end, end:], after[:start, end] - after[:start, start]]
        ceilings.append(core.log_likelihood_ceiling(start, end))
        assert np.concatenate(gains).max() <= ceilings[-1] + 1e-6
    return np.array(ceilings)


@every_model
@settings(max_examples=15)
@given(st.data())
def test_no_extension_in_either_direction_gains_more_than_the_ceiling(family, source):
    """Infinity passes: it is always safe, and only turns pruning off."""
    checked_ceilings(*source.draw(awkward_series(family, 40)))


@pytest.mark.parametrize(
    "model",
    [
        sp.Auto(),
        sp.GaussianMean(),
        sp.GaussianVariance(),
        sp.Gaussian(),
        sp.Trend(),
        sp.Autoregressive(2),
        sp.Regression(np.sin(np.arange(40))),
        sp.StudentMean(),
        sp.Poisson(),
        sp.Exponential(),
        sp.Binomial(60),
        sp.Categorical(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_these_models_can_prune_most_segments_of_an_ordinary_series(model):
    y = np.random.default_rng(0).poisson(np.repeat([20, 30], 20))
    assert np.isfinite(checked_ceilings(y, model)).mean() > 0.5


def test_the_ceiling_of_a_trend_allows_for_its_moving_prior():
    # The second half lies far from the prior's centre, but the middle of the whole line does not.
    y = np.arange(-50, 50) + np.random.default_rng(0).normal(0, 0.1, 100)
    model = sp.Trend(sigma=0.1, shape=1, prior_mean=0, prior_sd=0.1, slope_sd=10)
    core = pose(y, model, None, 1).evidence
    second, whole = core.log_evidences(100, [0, 50])[::-1]
    residuals = y[:50] - np.polyval(np.polyfit(range(50), y[:50], 1), range(50))
    best_likelihood = -25 * np.log(np.mean(residuals**2) / 0.1**2)
    assert best_likelihood < whole - second <= core.log_likelihood_ceiling(0, 50)


@every_model
@settings(max_examples=3)
@given(st.data())
def test_pruning_stays_within_its_error_bound(family, source):
    y, model = source.draw(awkward_series(family, 400))
    post, plain = (
        sp.detect(y, model, sp.Geometric(0.01), method=sp.Exact(tolerance=tolerance))
        for tolerance in (1e-4, 0)
    )
    slack = post.diagnostics.error_bound + 1e-9
    assert np.abs(post.probability - plain.probability).max() <= slack <= 1e-4
    assert abs(post.log_evidence - plain.log_evidence) <= slack
