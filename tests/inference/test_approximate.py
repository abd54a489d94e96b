"""The approximate engine against the exact one."""

import pickle

import numpy as np
import pytest
import shiftpoint as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from rough import COSTLY, KINDS, MODELS, rough, window_error
from scipy import stats
from shiftpoint._inference.approximate import survey
from shiftpoint._inference.problem import pose

pytestmark = pytest.mark.filterwarnings("ignore::shiftpoint.ModelWarning")

SEEDS = st.integers(0, 2**32)
STRETCHES = st.lists(st.sampled_from(KINDS), min_size=2, max_size=6)
PRIORS = {
    "geometric": lambda rate: sp.Geometric(rate),
    "renewal": lambda rate: sp.NegativeBinomial(3, 3 * rate),
}


def fewer(divisor):
    return settings(max_examples=max(settings.default.max_examples // divisor, 1))


def both(y, model, prior=None, tolerance=0.01, **options):
    found = sp.detect(y, model, prior, method=sp.Approximate(tolerance), rng=0, **options)
    return found, sp.detect(y, found.model, prior, method="exact", rng=0, **options)


@pytest.fixture(scope="module")
def doubtful():
    """An approximate and an exact posterior, in which most changes are in doubt."""
    rng = np.random.default_rng(0)
    y, model = rough("gaussian", ["bump", "rivals", "drift", "loud", "gap", "nudge"], 2500, rng)
    return both(y, model, sp.Geometric(0.01))


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("name", MODELS)
@fewer(13)
@given(
    SEEDS,
    STRETCHES,
    st.sampled_from([1e-3, 1e-6, 0.02]),
    st.sampled_from([None, 7, 35]),
    st.sampled_from([0.01, 0.001]),
)
def test_the_error_is_within_the_tolerance(name, prior, seed, kinds, rate, min_length, tolerance):
    y, model = rough(name, kinds, 100 if name in COSTLY else 1000, np.random.default_rng(seed))
    found, exact = both(y, model, PRIORS[prior](rate), tolerance, min_length=min_length)
    assert found.diagnostics.converged
    assert window_error(found.probability, exact.probability) <= tolerance
    assert abs(found.log_evidence - exact.log_evidence) <= tolerance * (1 + exact.probability.sum())


@pytest.mark.parametrize("prior", [sp.FixedCount(2), sp.FixedCount(5), sp.Geometric(1e-250)])
@fewer(5)
@given(SEEDS, st.booleans())
def test_a_drift_is_followed_where_changes_are_dear(prior, seed, is_straight):
    rng = np.random.default_rng(seed)
    drift = np.cumsum(rng.normal(0.1, 0 if is_straight else 2, rng.integers(1500, 2500)))
    found, exact = both(rng.normal(drift), sp.GaussianMean(sigma=1), prior)
    assert window_error(found.probability, exact.probability) <= 0.01


@fewer(2)
@given(SEEDS, STRETCHES, st.sampled_from(list(PRIORS)), st.sampled_from([1, 3, 20]))
def test_windows_and_the_best_segmentation_match(seed, kinds, prior, min_length):
    rng = np.random.default_rng(seed)
    y, model = rough("mean", kinds, 1500, rng)
    found, exact = both(y, model, PRIORS[prior](0.003), min_length=min_length)
    for start in rng.integers(0, len(y), 5):
        for width in (1, 2, 17, 100, 700):
            window = start, start + width
            wanted = exact.probability_between(*window)
            assert found.probability_between(*window) == pytest.approx(wanted, abs=0.01)
    target = pose(y, found.model, found.prior, min_length).target
    best, highest = (target.log_posterior(it.map_changepoints.tolist()) for it in (found, exact))
    assert best >= highest - 0.1


@pytest.mark.parametrize("size", [1, 2, 15, 16, 17, 32, 33, 48, 49, 64, 65, 129])
@pytest.mark.parametrize("min_length", [1, 2, 16, 40])
def test_every_short_length_works(size, min_length):
    y = np.random.default_rng(size).normal(np.arange(size) // 20)
    found, exact = both(y, sp.GaussianMean(1, 0, 2), sp.Geometric(0.05), min_length=min_length)
    assert window_error(found.probability, exact.probability) <= 0.01
    assert found.map_changepoints.tolist() == exact.map_changepoints.tolist()
    assert all(np.diff([0, *draw, size]).min() >= min(min_length, size) for draw in found.draws(50))


def test_the_estimate_is_of_the_size_of_the_error(doubtful):
    found, exact = doubtful
    error = window_error(found.probability, exact.probability)
    assert 0 < error / 3 <= found.diagnostics.error_estimate <= 0.01
    assert (found.diagnostics.method, found.diagnostics.error_bound) == ("approximate", None)
    assert "approximate" in repr(found)
    assert "exact" not in repr(found).lower()


def test_draws_follow_the_probabilities_and_the_windows(doubtful):
    found, size = doubtful[0], 20_000
    draws = found.draws(size)
    assert all((np.diff(draw) >= found.min_length).all() for draw in draws)
    changes, owners = np.concatenate(draws), np.repeat(np.arange(size), list(map(len, draws)))
    tally = np.bincount(changes, minlength=len(found.probability))
    chances = list(found.probability)
    for start in range(1, len(found.probability), 37):
        tally = np.append(tally, len(set(owners[(start <= changes) & (changes < start + 90)])))
        chances.append(found.probability_between(start, start + 90))
    tails = np.minimum(
        stats.binom.cdf(tally, size, chances), stats.binom.sf(tally - 1, size, chances)
    )
    assert tails.min() > 1e-8


def test_the_counts_match(doubtful):
    found, exact = (np.pad(it.count_pmf, (0, 200))[:200].cumsum() for it in doubtful)
    assert np.abs(found - exact).max() < 0.03


def test_threads_do_not_change_a_bit():
    results = []
    y, model = rough("trend", KINDS, 6000, np.random.default_rng(1))
    for threads in (1, 2, 7):
        post = sp.detect(y, model, method="approximate", rng=3, threads=threads)
        parts = [post.probability, post.count_pmf, *post.draws(1200), [post.log_evidence]]
        results.append(np.concatenate([*parts, [post.diagnostics.error_estimate]]).tobytes())
    assert results[0] == results[1] == results[2]


def test_a_tight_tolerance_is_reached_by_running_again():
    y, model = rough("mean", ["drift", "stairs", "bump"], 3000, np.random.default_rng(2))
    found, exact = both(y, model, tolerance=1e-6)
    assert found.diagnostics.converged
    assert window_error(found.probability, exact.probability) <= 1e-6


def test_a_tolerance_that_cannot_be_reached_gives_a_warning():
    y, model = rough("mean", ["drift", "stairs"], 1000, np.random.default_rng(2))
    with pytest.warns(sp.ConvergenceWarning, match="above the tolerance of 1e-18"):
        post = sp.detect(y, model, method=sp.Approximate(1e-18))
    assert not post.diagnostics.converged
    assert "NOT CONVERGED" in repr(post)
    assert "MCMC" not in repr(post)


def test_a_prior_with_a_term_in_the_count_is_refused(step):
    with pytest.raises(ValueError, match="needs a Geometric or NegativeBinomial prior"):
        sp.detect(step, prior=sp.BetaGeometric(), method="approximate")


@pytest.mark.parametrize("tolerance", [0, -1, 1, np.nan])
def test_a_senseless_tolerance_is_refused(tolerance):
    with pytest.raises(ValueError, match="tolerance must be"):
        sp.Approximate(tolerance)


def test_a_saved_result_answers_as_the_original(doubtful, tmp_path):
    found = doubtful[0]
    found.save(tmp_path / "saved")
    for loaded in (sp.load(tmp_path / "saved"), pickle.loads(pickle.dumps(found))):
        assert loaded.method == sp.Approximate(0.01)
        assert loaded.diagnostics.error_estimate == found.diagnostics.error_estimate
        assert loaded.changes.equals(found.changes)
        assert loaded.probability_between(100, 400) == found.probability_between(100, 400)
        assert all(map(np.array_equal, loaded.draws(5), found.draws(5)))


def test_the_sampler_runs_for_what_needs_chains(step):
    post = sp.detect(step, sp.GaussianMean(), method="approximate", rng=1)
    sampled = sp.detect(step, sp.GaussianMean(), method="mcmc", rng=1)
    assert np.array_equal(post.extend(100).probability, sampled.extend(100).probability)
    assert post.plot_traces().axes
    assert post.plot_weights().axes
    assert post.diagnostics.method == "approximate"


def test_the_command_takes_the_method_and_its_tolerance(step, detect_command):
    np.savetxt("step.txt", step)
    printed = detect_command("step.txt", "--method", "approximate:tolerance=0.02").output
    assert "Method: approximate" in printed


def test_a_survey_comes_near_the_evidence_and_the_best_segmentation():
    y = np.random.default_rng(0).normal(np.repeat([0, 2, 0.5, 3], 600))
    exact = sp.detect(y, sp.Gaussian(), method="exact")
    found = survey(pose(y, exact.model, None, None).target, best=True)
    assert found.log_evidence == pytest.approx(exact.log_evidence, abs=0.1)
    assert found.best.tolist() == exact.map_changepoints.tolist()


def test_a_comparison_of_long_series_comes_near_the_exact_evidence():
    y = np.random.default_rng(0).normal(np.arange(60_000) // 300 % 2 * 3.0)
    wanted = sp.detect(y, sp.Gaussian(), method="exact").log_evidence
    assert sp.compare(y, [sp.Gaussian()])["log_evidence"].item() == pytest.approx(wanted, abs=0.02)
