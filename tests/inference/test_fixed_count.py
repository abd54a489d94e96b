"""Exactly k changes, under every engine."""

import numpy as np
import pytest
import shiftpoint as sp
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Enumeration, fit_p_value, priors_of, short_series
from rough import window_error
from shiftpoint.cli import main

MEAN = sp.GaussianMean(1, 0, 3)


def steps(lengths, levels, seed=0):
    return np.random.default_rng(seed).normal(np.repeat(levels, lengths))


@pytest.mark.parametrize("method", ["exact", "approximate"])
@pytest.mark.parametrize("family", ["mean", "auto", "poisson"])
@settings(max_examples=20)
@given(st.data(), st.sampled_from([1, 1, 2, 3]))
def test_the_posterior_matches_enumeration(method, family, source, min_length):
    y, model = source.draw(short_series(family))
    k = source.draw(st.integers(0, max(len(y) // min_length - 1, 0)))
    truth = Enumeration(family, y, model, sp.FixedCount(k), min_length)
    post = sp.detect(y, model, sp.FixedCount(k), method=method, min_length=min_length, rng=0)

    # The approximate engine leaves out slight flows, for each change, and reports their sum.
    slack = 1e-9 + k * (post.diagnostics.error_estimate or 0)
    assert slack < 1e-4
    assert post.log_evidence == pytest.approx(truth.log_evidence, abs=1e-8)
    np.testing.assert_allclose(post.probability, truth.probability, atol=slack)
    np.testing.assert_allclose(post.count_pmf, np.arange(k + 1) == k, atol=1e-12)
    best = truth.table[tuple(post.map_changepoints)]
    assert best == pytest.approx(max(truth.table.values()), rel=1e-8)
    a, b = sorted(source.draw(st.tuples(*[st.integers(0, len(y) + 1)] * 2)))
    assert post.probability_between(a, b) == pytest.approx(truth.between(a, b), abs=slack)
    draws = [tuple(draw.tolist()) for draw in post.draws(2000)]
    assert fit_p_value(draws, truth.table) > 1e-5


def test_one_change_goes_to_the_largest_step():
    found = [
        sp.detect(steps(40, [0, 4, 20, 24], seed), prior=sp.FixedCount(1)).changepoints.tolist()
        for seed in range(20)
    ]
    assert found.count([80]) >= 18


@pytest.mark.parametrize("k", [2, 3, 7])
@pytest.mark.parametrize("model", [MEAN, None], ids=["mean", "default"])
def test_the_approximate_engine_is_within_its_tolerance_with_too_few_changes_or_too_many(model, k):
    y = steps([400, 12, 500, 300, 288], [0, 2.5, 0, 0.5, -0.2], seed=k)
    y[700:720] = np.nan
    exact = sp.detect(y, model, sp.FixedCount(k), method="exact")
    post = sp.detect(y, exact.model, sp.FixedCount(k), rng=0)

    assert (post.diagnostics.method, post.diagnostics.converged) == ("approximate", True)
    assert window_error(post.probability, exact.probability) <= 0.01
    assert post.log_evidence == pytest.approx(exact.log_evidence, abs=0.01)
    assert post.map_changepoints.tolist() == exact.map_changepoints.tolist()
    draws = np.array(post.draws(10_000))
    assert draws.shape == (10_000, k)
    for a, b in [(100, 390), (395, 405), (880, 1000), (1190, 1500)]:
        wanted = exact.probability_between(a, b)
        assert post.probability_between(a, b) == pytest.approx(wanted, abs=0.01)
        assert ((a <= draws) & (draws < b)).any(axis=1).mean() == pytest.approx(wanted, abs=0.025)


def test_a_long_series_is_exact_only_for_one_change():
    y = steps([30_000, 50, 20_000, 10_000], [0, 3, 0, 1])
    one, three = (sp.detect(y, MEAN, sp.FixedCount(k)) for k in (1, 3))
    assert (one.diagnostics.method, three.diagnostics.method) == ("exact", "approximate")
    np.testing.assert_allclose(one.changepoints, [50_050], atol=10)
    np.testing.assert_allclose(three.changepoints, [30_000, 30_050, 50_050], atol=10)


@pytest.mark.parametrize("k", [0, 1, 2, 5])
def test_mcmc_moves_a_change_between_rival_places(k):
    y = steps([60, 8, 70, 8, 60], [0, 3, 0, 3, 0], seed=1)
    exact, post = (
        sp.detect(y, MEAN, sp.FixedCount(k), method=method, min_length=2, rng=0)
        for method in ("exact", "mcmc")
    )
    assert post.diagnostics.converged
    errors = np.maximum(post.diagnostics.probability_error, 1 / post.diagnostics.ess)
    assert (np.abs(post.probability - exact.probability) <= 5 * errors).all()


def test_the_papers_moves_keep_the_posterior():
    y, prior = steps([4, 4], [0, 1]), sp.FixedCount(2)
    post = sp.detect(y, MEAN, prior, method=sp.Mcmc.benson_friel(100_000), rng=0)
    truth = Enumeration("mean", y, MEAN, prior)
    np.testing.assert_allclose(post.probability, truth.probability, atol=0.01)


def test_a_count_that_cannot_fit_is_an_error():
    words = r"FixedCount\(k=3\) needs at least 12 values with min_length=3.*At most 2 changes"
    with pytest.raises(ValueError, match=words):
        sp.detect(np.arange(11.0), prior=sp.FixedCount(3))
    with pytest.raises(ValueError, match="At most 0 changes"):
        sp.simulate(3, prior=sp.FixedCount(1), min_length=2)
    with pytest.raises(ValueError, match="k must be"):
        sp.FixedCount(-1)
    with pytest.raises(ValueError, match="start has 1 changes, but the prior allows only 2"):
        sp.detect(np.arange(11.0), MEAN, sp.FixedCount(2), method=sp.Mcmc(start=[4]))


def test_simulated_changes_follow_the_prior():
    prior = sp.FixedCount(2)
    runs = (sp.simulate(9, prior=prior, min_length=2, rng=seed) for seed in range(500))
    draws = [tuple(run.changepoints.tolist()) for run in runs]
    assert fit_p_value(draws, priors_of(prior, 9, 2)) > 1e-4


def test_a_result_is_saved_and_the_command_takes_the_prior(tmp_path):
    y = steps(600, [0, 4, 20, 24])
    post = sp.detect(y, MEAN, sp.FixedCount(2), rng=0)
    post.save(tmp_path / "saved.shiftpoint")
    loaded = sp.load(tmp_path / "saved.shiftpoint")
    assert loaded.prior == sp.FixedCount(2)
    assert loaded.probability_between(500, 700) == post.probability_between(500, 700)

    np.savetxt(tmp_path / "y.csv", y)
    run = CliRunner().invoke(main, ["detect", str(tmp_path / "y.csv"), "--prior", "fixed-count:1"])
    assert run.exit_code == 0
    assert "1200" in run.output.replace(",", "")
