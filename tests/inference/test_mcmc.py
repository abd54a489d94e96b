"""The samplers through the public interface. `src/mcmc/tests.rs` checks each move on its own."""

import warnings
from dataclasses import replace

import numpy as np
import published
import pytest
import shiftpoint as sp
from families import DEFAULT_PRIORS
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import integrate, signal, stats
from shiftpoint._inference import convergence

KNOWN = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=3)
BUSY = {"y": sp.simulate(300, KNOWN, sp.Geometric(0.03), rng=0).values, "model": KNOWN}
VARIANTS = {
    "plain": sp.Mcmc.wyse_friel(),
    "adaptive": sp.Mcmc.benson_friel(h=0.00119),
    "thresholded": sp.Mcmc.benson_friel(h=0.00119, threshold=1.001),
    "dual": sp.Mcmc.benson_friel(h=0.00119, dual=True),
    "default": sp.Mcmc(),
}
quietly = pytest.mark.filterwarnings("ignore::shiftpoint.ConvergenceWarning")


def divergence(post, reference):
    return sp.metrics.divergence(post.count_pmf, reference["count_pmf"], reference["n"])


def bits(post):
    diagnostics = post.diagnostics
    arrays = [post.probability, post.count_pmf, post.map_changepoints, *post.draws(20)]
    arrays += [*diagnostics.traces.values(), diagnostics.add_weights, diagnostics.delete_weights]
    return [array.tobytes() for array in arrays], repr(diagnostics)


@pytest.mark.parametrize("prior", ["Geometric", "NegativeBinomial", "BetaGeometric", "EvenOrder"])
def test_the_default_sampler_meets_the_coal_references(data, prior):
    options, reference = published.case(data, "coal", prior)
    post = sp.detect(**options, method="mcmc", rng=0)
    assert post.diagnostics.converged
    assert post.log_evidence is None
    assert divergence(post, reference) <= 1e-3


@pytest.mark.parametrize("name", ["snp_array", "neuroblastoma"])
def test_the_default_sampler_converges_on_long_series(data, name):
    options, reference = published.case(data, name)
    post = sp.detect(**options, method="mcmc", rng=0)
    assert post.diagnostics.converged
    assert divergence(post, reference) <= 0.01
    assert np.abs(post.probability - sp.detect(**options).probability).max() <= 0.05


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_agrees_with_the_exact_engine_within_its_stated_errors(data, variant):
    options, _ = published.case(data, "coal", "BetaGeometric")
    post, exact = sp.detect(**options, method=VARIANTS[variant], rng=0), sp.detect(**options)
    diagnostics = post.diagnostics
    assert diagnostics.converged
    assert abs(post.probability.sum() - exact.probability.sum()) < 4 * diagnostics.mean_count_error
    assert (np.abs(post.probability - exact.probability) <= 5 * diagnostics.probability_error).all()
    assert post.map_changepoints.tolist() == exact.map_changepoints.tolist()
    assert post.probability_between(30, 45) == pytest.approx(
        exact.probability_between(30, 45), abs=0.02
    )
    assert all(0 < rate <= 1 for rate in diagnostics.acceptance.values())


def hidden_pulse():
    """A sure segment of one value, whose two changes are each hopeless alone."""
    y = np.random.default_rng(0).normal(size=20_000)
    y[7_000] = 12
    return y, sp.GaussianMean(1, 0, 10), sp.Geometric(1e-9)


def test_chains_that_all_miss_the_same_change_do_not_call_themselves_converged():
    with pytest.warns(sp.ConvergenceWarning, match="every chain has missed a change"):
        post = sp.detect(*hidden_pulse(), method=sp.Mcmc.benson_friel(50_000, start=[]), rng=0)
    assert post.changepoints.size == 0
    assert "NOT CONVERGED" in repr(post)


def test_chains_that_miss_many_faint_changes_do_not_call_themselves_converged():
    y = np.random.default_rng(0).normal(0, 0.3, 3000)
    y[50::50] = 6
    with pytest.warns(sp.ConvergenceWarning, match="missed faint changes"):
        sp.detect(y, sp.GaussianMean(1, 0, 10), method=sp.Mcmc.benson_friel(start=[]), rng=1)


MANY_AT_ONCE = {
    "a burst": (
        np.pad(2.28 * (-1.0) ** (np.arange(500) // 5), 300),
        sp.GaussianMean(1, 0, 100),
        sp.Geometric(),
    ),
    "none or all": (
        np.random.default_rng(0).normal(0, 1.2, 600),
        sp.GaussianMean(1, 0, 1),
        sp.BetaGeometric(1, 1),
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", MANY_AT_ONCE)
def test_a_mode_that_needs_many_changes_at_once_is_not_passed_over_in_silence(case):
    post = sp.detect(*MANY_AT_ONCE[case], method=sp.Mcmc(draws=1500), rng=1)
    assert sp.detect(*MANY_AT_ONCE[case], method="exact").probability.sum() > 90
    assert post.diagnostics.traces["count"].max() > 90
    assert post.probability.sum() > 90 or not post.diagnostics.converged


def test_the_default_sampler_finds_what_single_moves_miss():
    post = sp.detect(*hidden_pulse(), method=sp.Mcmc(start=[]), rng=0)
    assert post.diagnostics.converged
    assert post.changepoints.tolist() == [7_000, 7_001]


@pytest.mark.parametrize("method", [sp.Mcmc(draws=1), sp.Mcmc(draws=40), sp.Mcmc.wyse_friel(500)])
def test_a_sampler_stopped_far_too_early_says_so(method):
    with pytest.warns(sp.ConvergenceWarning):
        post = sp.detect(**BUSY, method=method, rng=0)
    assert post.diagnostics.converged is False
    assert post.count_pmf.sum() == pytest.approx(1)
    assert np.isfinite(post.fitted().to_numpy()).all()


def test_a_time_limit_ends_a_run_that_would_never_end():
    with pytest.warns(sp.ConvergenceWarning):
        post = sp.detect(**BUSY, method=sp.Mcmc(draws=10**15, max_seconds=1e-9))
    assert post.count_pmf.sum() == pytest.approx(1)


@quietly
@pytest.mark.parametrize("variant", VARIANTS)
def test_threads_do_not_change_the_bits(variant):
    method = VARIANTS[variant]
    method = method if method.draws is None else replace(method, draws=20_000)
    one, two, seven = (sp.detect(**BUSY, method=method, rng=3, threads=t) for t in (1, 2, 7))
    assert bits(one) == bits(two) == bits(seven)
    assert bits(one) != bits(sp.detect(**BUSY, method=method, rng=4))


@quietly
@pytest.mark.parametrize("variant", VARIANTS)
def test_an_extended_run_has_the_bits_of_a_longer_one(variant):
    first, more = (301, 4000) if variant == "default" else (7_001, 60_000)
    short, long = (
        sp.detect(**BUSY, method=replace(VARIANTS[variant], draws=draws), rng=0)
        for draws in (first, first + more)
    )
    assert bits(short.extend(more)) == bits(short.extend(1).extend(more - 1)) == bits(long)
    assert short.diagnostics.draws == first


@quietly
def test_the_burn_in_is_left_out():
    method = sp.Mcmc.wyse_friel(1000, start=list(range(1, 300)), burn_in=600, chains=2)
    post = sp.detect(**BUSY, method=method, rng=0)
    counts = post.diagnostics.traces["count"]
    assert counts[:, 0].min() >= 298
    np.testing.assert_allclose(post.count_pmf, np.bincount(counts[:, 600:].ravel()) / 800)


@pytest.mark.parametrize("prior", DEFAULT_PRIORS, ids=repr)
@pytest.mark.parametrize(("n", "min_length"), [(1, 1), (2, 1), (3, 1), (9, 5), (12, 5)])
@pytest.mark.parametrize("method", ["mcmc", sp.Mcmc.benson_friel(50_000)], ids=["mix", "paper"])
def test_the_shortest_series_can_be_sampled(prior, n, min_length, method):
    options = {"y": np.sin(np.arange(n)), "model": KNOWN, "prior": prior, "min_length": min_length}
    post = sp.detect(**options, method=method, rng=0)
    np.testing.assert_allclose(post.probability, sp.detect(**options).probability, atol=0.02)


def test_auto_is_exact_where_that_is_quick():
    y = np.random.default_rng(0).normal(np.repeat([0, 1], 25_000))
    assert sp.detect(y, KNOWN).diagnostics.method == "exact"
    assert sp.detect(y[:500], KNOWN, sp.BetaGeometric()).diagnostics.method == "exact"
    for prior, engine in {sp.BetaGeometric(): "mcmc", sp.NegativeBinomial(): "approximate"}.items():
        post = sp.detect(y, KNOWN, prior, rng=0)
        assert (post.diagnostics.method, post.diagnostics.converged) == (engine, True)
        assert post.changepoints == pytest.approx([25_000], abs=20)


def test_the_exact_engine_refuses_a_count_prior_on_a_long_series():
    with pytest.raises(ValueError, match="Use method='mcmc'"):
        sp.detect(np.zeros(10**6), KNOWN, sp.EvenOrder(), method="exact")


def test_the_posterior_of_p_is_its_prior_times_the_geometric_evidence():
    y = BUSY["y"][:60]
    post = sp.detect(y, KNOWN, sp.BetaGeometric(2, 30))
    for p in (0.01, 0.05, 0.2):
        ratio = np.exp(sp.detect(y, KNOWN, sp.Geometric(p)).log_evidence - post.log_evidence)
        assert post.p_posterior.pdf(p) == pytest.approx(stats.beta.pdf(p, 2, 30) * ratio, rel=1e-6)
    rate = post.p_posterior
    assert integrate.quad(rate.pdf, *rate.interval(0.9))[0] == pytest.approx(0.9)
    assert integrate.quad(lambda p: p * rate.pdf(p), 0, 1)[0] == pytest.approx(rate.mean())


@pytest.mark.parametrize("memory", [-0.5, 0, 0.9, 0.999])
@pytest.mark.parametrize("shape", [(4, 1000), (2, 301), (3, 12)])
@pytest.mark.parametrize("ties", [False, True])
def test_r_hat_and_ess_match_arviz(memory, shape, ties):
    with warnings.catch_warnings(action="ignore"):
        import arviz

    traces = signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=shape))
    traces = np.round(traces) if ties else traces
    assert convergence.r_hat(traces) == pytest.approx(float(arviz.rhat(traces)), rel=1e-9)
    assert convergence.ess(traces) == pytest.approx(float(arviz.ess(traces)), rel=1e-9)
    error = float(np.squeeze(arviz.mcse(traces)))
    assert convergence.standard_error(traces) == pytest.approx(error, rel=1e-9)


@quietly
@pytest.mark.parametrize("method", [sp.Mcmc(draws=100), sp.Mcmc.benson_friel(5000, h=1)])
def test_traces_and_weights_are_drawn(method):
    post = sp.detect(**BUSY, method=method, rng=0)
    traces, weights = post.plot_traces(Figure()), post.plot_weights(Figure())
    for figure in (traces, weights):
        FigureCanvasAgg(figure).draw()
    assert [len(axes.lines) for axes in traces.axes] == [4, 4, 4]
    assert weights.axes[0].lines[0].get_ydata().max() == post.diagnostics.add_weights[1:].max()
