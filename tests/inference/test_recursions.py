"""Pruning and the far field against the plain recursion, on series long enough to use them."""

import numpy as np
import pytest
import shiftpoint as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import FAMILIES, log_uniform
from scipy import stats

PLAIN, PRUNED = sp.Exact(tolerance=0), sp.Exact(far_field=False)
ONE_PARAMETER = pytest.mark.parametrize("family", ["mean", "variance", "poisson"])


@st.composite
def rough_series(draw, family, longest=700, shortest=1):
    """Stretches that are flat, drift, jump by 1e8 sd, hold only zeros, or are missing."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kinds = st.sampled_from(["flat", "flat", "nudge", "drift", "jump", "zeros", "gap", "sparse"])
    parts, chosen = [], ["flat", *draw(st.lists(kinds, min_size=1, max_size=5))]
    for kind in chosen:
        # A jump with no room for a change leaves no digits, and is rightly refused.
        n = int(rng.integers(shortest if "jump" in chosen else 1, longest))
        level = {"nudge": 0.2, "drift": np.linspace(0, 3, n)}.get(kind, 0.0) + np.zeros(n)
        if family == "mean":
            part = rng.normal(level + 1e8 * (kind == "jump"))
        elif family == "variance":
            part = rng.normal(0, np.exp(level) * (1e8 if kind == "jump" else 1))
        else:
            part = rng.poisson(np.exp(level) * (1e4 if kind == "jump" else 1)).astype(float)
        if kind == "zeros":
            part[:] = 0
        part[rng.random(n) < {"gap": 1, "sparse": 0.95}.get(kind, 0)] = np.nan
        parts.append(part)
    y = np.concatenate([parts[i] for i in rng.permutation(len(parts))])
    model = draw(FAMILIES[family].models)
    if family == "mean":
        spread = max(model.prior_sd, np.nanmax(np.abs(y)))
        model = sp.GaussianMean(draw(log_uniform(0.7, 3)), model.prior_mean, spread)
    return y, model


def assert_agree(post, plain):
    rounding = 1e-11 + 1e-14 * abs(plain.log_evidence) + 4e-16 * _total_count(post)
    slack = post.diagnostics.error_bound + rounding
    assert np.abs(post.probability - plain.probability).max() <= slack
    assert abs(post.log_evidence - plain.log_evidence) <= slack
    return slack


def _total_count(post):
    """A Poisson evidence is a difference of terms the size of `count * ln(rate)`."""
    return 10 * np.nansum(post._problem.series.values) if isinstance(post.model, sp.Poisson) else 0


@ONE_PARAMETER
@given(st.data(), log_uniform(1e-6, 0.2), st.sampled_from([1, 1, 2, 7, 90]))
def test_pruning_and_the_far_field_stay_within_the_error_bound(family, source, p, min_length):
    y, model = source.draw(rough_series(family, shortest=min_length))

    def run(method):
        return sp.detect(y, model, sp.Geometric(p), method=method, min_length=min_length)

    plain = run(PLAIN)
    assert plain.diagnostics.error_bound == 0
    a, b = sorted(source.draw(st.tuples(*[st.integers(0, len(y))] * 2)))
    for method in (sp.Exact(), PRUNED, sp.Exact(tolerance=1e-3)):
        post = run(method)
        assert post.diagnostics.error_bound <= method.tolerance
        slack = assert_agree(post, plain)
        assert abs(post.probability_between(a, b) - plain.probability_between(a, b)) <= slack


@ONE_PARAMETER
@given(st.data(), st.integers(2, 6), log_uniform(1e-3, 0.3), st.sampled_from([1, 4, 40]))
def test_pruning_is_certified_under_the_negative_binomial(family, source, r, p, min_length):
    y, model = source.draw(rough_series(family, longest=300, shortest=max(min_length, r)))
    options = {"model": model, "prior": sp.NegativeBinomial(r, p), "min_length": min_length}
    post = sp.detect(y, method="exact", **options)
    assert post.diagnostics.error_bound <= 1e-8
    assert_agree(post, sp.detect(y, method=PLAIN, **options))


@ONE_PARAMETER
@given(st.data(), st.sampled_from([sp.BetaGeometric(1, 50), sp.EvenOrder(2)]))
def test_the_counts_left_out_under_a_count_prior_are_within_the_bound(family, source, prior):
    y, model = source.draw(rough_series(family, longest=60))
    post = sp.detect(y, model, prior, method="exact")
    assert post.diagnostics.error_bound <= 1e-8
    assert_agree(post, sp.detect(y, model, prior, method=PLAIN))


@pytest.mark.parametrize("factor", [1e2, 1e4, 1e8])
@pytest.mark.parametrize("gap", [100, 530, 1100])
def test_a_gap_before_a_huge_rise_in_the_noise_costs_no_digits(gap, factor):
    y = np.random.default_rng(0).normal(0, np.repeat([1, np.nan, factor, 1], [600, gap, 280, 300]))
    options = {"model": sp.GaussianVariance(0, 1.6, 0.25), "prior": sp.Geometric(0.15)}
    assert_agree(sp.detect(y, **options), sp.detect(y, method=PLAIN, **options))


@pytest.mark.parametrize("weight", [1e-16, 1e4, 1e10, 1e16])
def test_one_extreme_weight_costs_no_digits(step, weight):
    weights = np.where(np.arange(len(step)) == 90, weight, 0.7)
    options = {"model": sp.GaussianMean(1, 0, 3, weights=weights), "prior": sp.Geometric(0.02)}
    assert_agree(sp.detect(step, **options), sp.detect(step, method=PLAIN, **options))


def test_the_paper_s_recursion_without_truncation_is_the_plain_one(step):
    plain = sp.detect(step, sp.GaussianMean(), method=PLAIN)
    uncut = sp.detect(step, sp.GaussianMean(), method=sp.Exact(truncation=0))
    np.testing.assert_array_equal(uncut.probability, plain.probability)


@pytest.mark.parametrize("prior", [sp.Geometric(0.05), sp.NegativeBinomial(2, 0.1)], ids=repr)
def test_a_truncated_posterior_is_consistent_with_itself(step, prior):
    post = sp.detect(step, sp.GaussianMean(), prior, method=sp.Exact(truncation=1e-3), rng=0)
    plain = sp.detect(step, sp.GaussianMean(), prior, method=PLAIN)
    assert post.log_evidence < plain.log_evidence - 1e-3
    mean_count = np.arange(len(post.count_pmf)) @ post.count_pmf
    assert mean_count == pytest.approx(post.probability.sum(), abs=1e-9)
    hits = sum(((draw >= 20) & (draw < 30)).any() for draw in post.draws(5000))
    assert stats.binomtest(hits, 5000, post.probability_between(20, 30)).pvalue > 1e-4


def test_draws_from_a_long_series_hit_each_window_as_often_as_they_should():
    y = sp.simulate(30_000, sp.GaussianMean(1, 0, 0.15), sp.Geometric(3e-4), rng=0).values
    post = sp.detect(y, sp.GaussianMean(1, 0, 0.15), sp.Geometric(3e-4), rng=0)
    seen = np.array([np.bincount(draw // 500, minlength=60) > 0 for draw in post.draws(10_000)])
    for window, hits in enumerate(seen.sum(axis=0)):
        chance = post.probability_between(500 * window, 500 * window + 500)
        assert stats.binomtest(hits, 10_000, chance).pvalue > 1e-3 / 60
