"""Every model and prior against the enumeration of all segmentations."""

import numpy as np
import pytest
import shiftpoint as sp
from families import resized
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from oracle import (
    FAMILIES,
    PRIORS,
    Enumeration,
    fit_p_value,
    prior_probability,
    priors_of,
    segmentations,
    short_series,
)

every_model = pytest.mark.parametrize("family", FAMILIES)
every_prior = pytest.mark.parametrize("kind", PRIORS)
FIXED_PRIORS = [
    sp.Geometric(0.3),
    sp.NegativeBinomial(2, 0.5),
    sp.BetaGeometric(2, 4),
    sp.EvenOrder(2.5),
]


@every_model
@settings(max_examples=10)
@given(st.data())
def test_the_evidence_formula_matches_numerical_integration(family, source):
    y, model = source.draw(short_series(family))
    start = source.draw(st.integers(0, len(y) - 1))
    formula = FAMILIES[family].log_evidence(model, y, start, len(y))
    again = FAMILIES[family].log_evidence_again(model, y, start, len(y))
    assert formula == pytest.approx(again, abs=1e-8)


@every_prior
@given(st.data(), st.integers(1, 12))
def test_the_prior_sums_to_one(kind, source, n):
    prior = source.draw(PRIORS[kind])
    total = sum(prior_probability(prior, lengths) for _, lengths in segmentations(n))
    assert total == pytest.approx(1, abs=1e-12)


@every_model
@every_prior
@settings(max_examples=25)
@given(st.data(), st.sampled_from([1, 1, 2, 3, 5]))
def test_the_posterior_matches_enumeration(family, kind, source, min_length):
    (y, model), prior = source.draw(short_series(family)), source.draw(PRIORS[kind])
    truth = Enumeration(family, y, model, prior, min_length)
    post = sp.detect(y, model, prior, method="exact", min_length=min_length)

    tolerance = FAMILIES[family].tolerance
    assert post.log_evidence == pytest.approx(truth.log_evidence, abs=10 * tolerance)
    np.testing.assert_allclose(post.probability, truth.probability, atol=tolerance)
    assert sp.metrics.total_variation(post.count_pmf, truth.count_pmf) < tolerance
    assert post.count_pmf[-1] > 0
    best = truth.table[tuple(post.map_changepoints)]
    assert best == pytest.approx(max(truth.table.values()), rel=10 * tolerance)
    a, b = sorted(source.draw(st.tuples(*[st.integers(0, len(y) + 1)] * 2)))
    assert post.probability_between(a, b) == pytest.approx(truth.between(a, b), abs=tolerance)


@every_model
@every_prior
@settings(max_examples=3)
@given(st.data(), st.sampled_from([1, 2]), st.integers(0, 2**32))
def test_draws_fit_the_enumeration(family, kind, source, min_length, seed):
    model, prior = source.draw(FAMILIES[family].models), source.draw(PRIORS[kind])
    y = sp.simulate(10, model, changepoints=[], rng=seed).values
    post = sp.detect(y, model, prior, method="exact", min_length=min_length, rng=seed)
    draws = [tuple(draw.tolist()) for draw in post.draws(20_000)]
    assert fit_p_value(draws, Enumeration(family, y, model, prior, min_length).table) > 1e-5


@every_model
@settings(max_examples=2, phases=[Phase.generate])
@given(st.data(), st.sampled_from(FIXED_PRIORS), st.integers(0, 2**32))
def test_mcmc_agrees_with_the_exact_engine(family, source, prior, seed):
    model = resized(source.draw(FAMILIES[family].models), 40)
    y = sp.simulate(40, model, changepoints=[11, 25], rng=seed).values
    y[17] = np.nan
    exact, post = (sp.detect(y, model, prior, method=each, rng=seed) for each in ("exact", "mcmc"))
    assert post.diagnostics.converged
    # A position that the chains seldom or never visited cannot show its own error.
    errors = np.maximum(post.diagnostics.probability_error, 1 / post.diagnostics.ess)
    assert (np.abs(post.probability - exact.probability) <= 5 * errors).all()
    assert sp.metrics.total_variation(post.count_pmf, exact.count_pmf) < 0.05


def test_the_test_of_fit_rejects_draws_from_a_slightly_different_prior():
    y, model = np.zeros(10), sp.GaussianMean(1, 0, 1)
    draws = [
        tuple(z.tolist()) for z in sp.detect(y, model, sp.Geometric(0.32), rng=0).draws(20_000)
    ]
    assert fit_p_value(draws, Enumeration("mean", y, model, sp.Geometric(0.3)).table) < 1e-5


def test_neighbouring_draws_are_independent():
    y, model, prior = np.zeros(4), sp.GaussianMean(1, 0, 1), sp.Geometric(0.5)
    table = Enumeration("mean", y, model, prior).table
    draws = [tuple(z.tolist()) for z in sp.detect(y, model, prior, rng=0).draws(40_000)]
    pairs = {(a, b): table[a] * table[b] for a in table for b in table}
    assert fit_p_value(list(zip(draws[::2], draws[1::2], strict=True)), pairs) > 1e-4


@pytest.mark.parametrize("prior", FIXED_PRIORS, ids=repr)
@pytest.mark.parametrize("min_length", [1, 3])
def test_simulated_changes_follow_the_prior(prior, min_length):
    runs = (sp.simulate(9, prior=prior, min_length=min_length, rng=seed) for seed in range(2000))
    draws = [tuple(run.changepoints.tolist()) for run in runs]
    assert fit_p_value(draws, priors_of(prior, 9, min_length)) > 1e-4
