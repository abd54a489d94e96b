"""What is particular to single models."""

import pickle

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest
import shiftpoint as sp
from evidences import student_integral
from families import FAMILIES, count_density, poisson_by_quadrature
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Enumeration, short_series
from shiftpoint._inference.problem import pose


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_same(one, other, atol=1e-9):
    np.testing.assert_allclose(one.probability, other.probability, atol=atol, rtol=0)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=1)
@given(source=st.data())
def test_every_model_is_pickled_repeated_printed_and_drawn(family, source):
    from matplotlib.figure import Figure

    model = source.draw(FAMILIES[family].models)
    y = sp.simulate(10, model, changepoints=[5], rng=0).values
    post = sp.detect(y, model, sp.Geometric(0.5))
    copy = pickle.loads(pickle.dumps(post.model))
    assert copy == post.model
    assert hash(copy) == hash(post.model)
    assert_same(sp.detect(y, copy, post.prior), post, atol=0)
    assert type(model).__name__ in repr(post)
    assert len(post.plot(Figure()).axes) == post.fitted().shape[1] // 3 + 2


@given(short_series("trend", most=8))
@settings(max_examples=5)
def test_a_fitted_line_is_the_average_over_segmentations(case):
    y, model = case
    post = sp.detect(y, model, sp.Geometric(0.3), min_length=1)
    table = Enumeration("trend", y, model, sp.Geometric(0.3)).table
    lines = []
    for changes in table:
        bounds, positions = np.array([0, *changes, len(y)]), np.arange(len(y))
        parameters = post._problem.parameters(bounds[:-1], bounds[1:])
        signal = next(
            iter(post._problem.presentation.signals(post._problem.series, parameters).values())
        )
        lines.append(signal.mean(np.searchsorted(changes, positions, "right"), positions))
    mean = np.average(lines, axis=0, weights=list(table.values()))
    error = np.sqrt(np.average((lines - mean) ** 2, axis=0, weights=list(table.values())) / 1000)
    assert (np.abs(post.fitted().iloc[:, 0] - mean) <= 5 * error + 1e-9).all()


def test_a_trend_takes_its_times_from_the_index(rng):
    days = np.sort(rng.choice(20_000, 3000, replace=False))
    line = np.where(np.arange(3000) < 1500, 0.01 * days, 300 - 0.02 * days)
    y = pd.Series(rng.normal(line, 0.1), pd.Timestamp("1970") + pd.to_timedelta(days, "D"))
    post = sp.detect(y, sp.Trend())
    assert post.changes["time"].tolist() == [y.index[1500]]
    np.testing.assert_allclose(post.changes[["before", "after"]], [line[1499:1501]], atol=0.03)
    np.testing.assert_allclose(post.segments["slope"], [0.01, -0.02], atol=1e-5)
    np.testing.assert_allclose(post.fitted()["mean"], line, atol=0.03)
    for times in (y.index, y.index.date.tolist(), days * 86_400e9 + 1e18):
        assert_same(sp.detect(y.to_numpy(), sp.Trend(times)), post)


def test_a_sawtooth_is_cut_at_its_teeth_alone(rng):
    y = rng.normal(np.arange(5000) % 50 * 3.0)
    assert sp.detect(y, sp.Trend()).changepoints.tolist() == list(range(50, 5000, 50))


def precise_line_evidence(model, y, times):
    with mpmath.workdps(80):
        z = [(mpmath.mpf(value) - model.prior_mean) / model.sigma for value in y]
        n, total = len(z), mpmath.fsum(z)
        t = [mpmath.mpf(time) - mpmath.fsum(times) / n for time in times]
        level, slope = (
            mpmath.mpf(model.sigma / sd) ** 2 for sd in (model.prior_sd, model.slope_sd)
        )
        spread = mpmath.fdot(t, t) + slope
        misfit = mpmath.fdot(z, z) - total**2 / (n + level) - mpmath.fdot(t, z) ** 2 / spread
        shrink = mpmath.sqrt(level / (n + level) * slope / spread)
        return float(mpmath.log(shrink * mpmath.gamma(1 + n / 2) / (1 + misfit / 2) ** (1 + n / 2)))


@pytest.mark.parametrize("length", [2, 3, 50])
def test_a_jump_of_1e8_sigma_at_a_late_position_costs_a_trend_no_digits(rng, length):
    n = 1_000_000
    times = np.append(np.arange(n - 100), 1e7 + np.arange(100) / 3)
    y = rng.normal(1e8 * (times >= 1e7))
    model = sp.Trend(times, 1e-3, sigma=1, shape=1, prior_mean=0, prior_sd=1e8)
    (found,) = pose(y, model, None, 1).evidence.log_evidences(n, [n - length])
    wanted = precise_line_evidence(model, y[-length:], times[-length:])
    assert found - length / 2 == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize("model", [sp.Gaussian(), sp.Trend(), sp.StudentMean()], ids=repr)
def test_a_step_is_still_found_beside_a_jump_of_1e8_sigma(model, rng):
    y = rng.normal(np.repeat([0, 12, 1e8], 100))
    assert sp.detect(y, model).changepoints.tolist() == [100, 200]


def test_only_a_full_covariance_sees_a_change_of_correlation(rng):
    y = pd.DataFrame(rng.normal(size=(400, 2)), columns=["a", "b"])
    y.loc[200:, "b"] = 0.96 * y["a"] + 0.28 * y["b"]
    post = sp.detect(y, sp.Gaussian())
    assert sp.metrics.hausdorff(post.changepoints, [200]) <= 5
    np.testing.assert_allclose(post.segments["a_b_correlation"], [0, 0.96], atol=0.15)
    assert {"a_before", "b_after"} < set(post.changes)
    assert sp.detect(y, sp.Gaussian(covariance="diagonal")).changepoints.size == 0


@pytest.mark.parametrize("model", [sp.Gaussian(), sp.Gaussian(covariance="diagonal"), sp.Trend()])
def test_each_column_has_its_own_units(model, rng):
    y = rng.normal(np.repeat([[0, 0, 0], [1, 0, 0.5]], 100, axis=0))
    rescaled = y * [1e-9, -1e9, 1] + [0, 0, 1e8]
    assert_same(sp.detect(rescaled, model), sp.detect(y, model), atol=1e-6)


@pytest.mark.parametrize("kind", [sp.Gaussian, sp.GaussianVariance])
def test_a_resolution_adds_its_square_to_each_value(kind):
    # Two values that far on either side of the centre have the same sum of squares.
    settings = (
        {"sigma": 1, "prior_mean": 0, "prior_sd": 2}
        if kind is sp.Gaussian
        else {"mean": 0, "rate": 1}
    )
    rounded = sp.detect([0, 0], kind(**settings, resolution=1), min_length=2)
    spread = sp.detect([-1, 1], kind(**settings), min_length=2)
    assert rounded.log_evidence == pytest.approx(spread.log_evidence, abs=1e-12)


def test_regressors_may_be_collinear_constant_or_in_any_units(rng):
    x = rng.normal(size=200)
    y = rng.normal(x * np.repeat([50, 53], 100))
    plain = sp.detect(y, sp.Regression(pd.DataFrame({"dose": x})))
    assert sp.metrics.hausdorff(plain.changepoints, [100]) <= 2
    np.testing.assert_allclose(plain.segments["dose"], [50, 53], atol=0.4)
    assert_same(sp.detect(y, sp.Regression(np.column_stack([x**0, 1e9 * x + 1e12]))), plain, 1e-6)
    twice = sp.detect(y, sp.Regression(np.column_stack([x, 2 * x])))
    assert_same(twice, plain, atol=0.05)
    np.testing.assert_allclose(twice.fitted()["mean"], plain.fitted()["mean"], atol=0.2)


@pytest.mark.parametrize("kind", [sp.GaussianMean, sp.Poisson, sp.Binomial])
def test_an_amount_of_zero_or_nan_makes_a_value_missing(kind, rng):
    name = {sp.GaussianMean: "weights", sp.Poisson: "exposure", sp.Binomial: "trials"}[kind]
    amounts = rng.integers(5, 20, 100).astype(float)
    y = rng.binomial(amounts.astype(int), np.repeat([0.2, 0.5], 50)).astype(float)
    gaps = np.isin(np.arange(100), [3, 49])
    wanted = sp.detect(np.where(gaps, np.nan, y), kind(**{name: amounts}))
    amounts[gaps], y[3] = [0, np.nan], 0
    post = sp.detect(y, kind(**{name: amounts}))
    assert_same(post, wanted)
    assert post.log_evidence == pytest.approx(wanted.log_evidence)


@pytest.mark.parametrize(("kind", "name"), [(sp.GaussianMean, "weights"), (sp.Poisson, "exposure")])
def test_the_unit_of_weights_and_exposure_does_not_matter(kind, name, rng):
    amounts = rng.uniform(0.5, 2, 3000)
    y = rng.poisson(amounts * np.repeat([9, 10], 1500))
    plain = sp.detect(y, kind(**{name: amounts}), method=sp.Exact(tolerance=0))
    assert_same(sp.detect(y, kind(**{name: 1e9 * amounts})), plain, atol=1e-8)


@pytest.mark.parametrize(
    "container", [list, "".join, np.array, pd.Series, pd.Categorical, pl.Series, pd.DataFrame]
)
def test_text_labels_are_categories(container, rng):
    codes = np.append(rng.choice([0, 3], 80), rng.choice([1, 2], 80))
    post = sp.detect(container(["ACGT"[code] for code in codes]), sp.Categorical())
    assert post.model.categories == ("A", "C", "G", "T")
    assert_same(post, sp.detect(codes, sp.Categorical()))
    assert post.segments["C_chance"].round(1).tolist()[0] == 0


def test_a_missing_label_keeps_its_position():
    post = sp.detect(["a", None, "a", np.nan, "b"], sp.Categorical())
    assert_same(post, sp.detect([0, None, 0, None, 1], sp.Categorical()))


def test_spikes_are_not_changes_to_the_robust_model(step):
    step[[20, 60, 150]] += [12, -1e4, 1e12]
    assert sp.detect(step, sp.StudentMean()).changepoints.tolist() == [100]


@pytest.mark.parametrize("df", [1, 4, 100])
def test_the_robust_evidence_is_accurate_at_every_length(df, rng):
    y = rng.standard_t(max(df, 3), 3000) + np.repeat([0, 0.3, 9], 1000)
    model = sp.StudentMean(1, 0, 3, df)
    core = pose(y, model, None, 1).evidence
    for start, end in [(5, 6), (0, 9), (0, 70), (0, 1000), (1990, 2010), (1500, 2500)]:
        constant = (end - start) * sp.detect([0], sp.StudentMean(1, 0, 1e-5, df)).log_evidence
        wanted = student_integral(model, y, start, end, per_sd=2) - constant
        assert core.log_evidences(start, [end])[0] == pytest.approx(wanted, abs=1e-5)


def test_quadrature_matches_the_conjugate_answer_with_few_calls(rng):
    y, calls = rng.poisson(np.repeat([3, 0.01, 400, 410], 200)), []

    def counted(y, theta):
        calls.append(len(theta))
        return count_density(y, theta)

    model = sp.Quadrature(counted, lambda theta: -theta / 50, (0, 2000))
    post = sp.detect(y, model, method="exact")
    exact = sp.detect(y, sp.Poisson(1, 1 / 50))
    assert len(calls) < 15
    assert_same(post, exact, atol=1e-6)
    assert post.log_evidence == pytest.approx(exact.log_evidence, abs=1e-5)
    np.testing.assert_allclose(post.segments, exact.segments, rtol=2e-3)


def narrow(y, theta):
    return -np.log1p(((y - theta) / 0.1) ** 2)


def test_quadrature_refines_its_nodes_and_warns_if_it_may_not(step):
    refined = sp.detect(step / 10, sp.Quadrature(narrow, lambda theta: 0, (-10, 10)))
    assert refined.model.nodes > 128
    assert_same(refined, sp.detect(step / 10, sp.Quadrature(narrow, lambda t: 0, (-3, 3))), 0.1)
    with pytest.warns(RuntimeWarning, match="64 nodes are too coarse"):
        sp.detect(step / 10, sp.Quadrature(narrow, lambda theta: 0, (-10, 10), nodes=64))


def test_quadrature_copes_with_a_likelihood_that_drops_to_zero(rng):
    def uniform(y, theta):
        return np.where(y < theta, -np.log(theta), -np.inf)

    y = rng.uniform(0, np.repeat([1, 8], 40))
    with pytest.warns(RuntimeWarning, match="too coarse"):
        post = sp.detect(y, sp.Quadrature(uniform, lambda theta: 0, (0, 10)))
    assert sp.metrics.hausdorff(post.changepoints, [40]) <= 2
    np.testing.assert_allclose(post.segments["theta"], [1, 8], rtol=0.1)


WAVE = np.sin(np.arange(30.0) ** 2)
COUNTS = poisson_by_quadrature(1, 1)


@pytest.mark.parametrize(
    ("y", "make", "message"),
    [
        ([1, -2], sp.Exponential, r"0 or more, but y\[1\] is -2"),
        ([1, 0.5], sp.Binomial, r"y\[1\] is 0.5"),
        ([1, 0, 2], sp.Binomial, r"y\[2\] is 2, which is more successes than trials \(1\)"),
        ([1, 2], lambda: sp.Binomial([3, 2.5]), r"trials\[1\] is 2.5"),
        ([1, 2.5], sp.Categorical, r"y\[1\] is 2.5"),
        ([1, 5], lambda: sp.Categorical(range(3)), r"categories, but y\[1\] is 5"),
        (range(1000), sp.Categorical, "from 1 to 256 categories"),
        ([1, 2], lambda: sp.Poisson(exposure=[1, 0]), r"y\[1\] is 2, but exposure\[1\] is 0"),
        ([1, 2], lambda: sp.GaussianMean(weights=[1, -1]), r"weights\[1\] is -1"),
        ([1, 2], lambda: sp.GaussianMean(weights=[1]), "each of the 2 positions, but it has 1"),
        ([1, 2, 3], lambda: sp.Trend([0, 2, 1]), r"times\[2\] is earlier than times\[1\]"),
        ([1, 2], lambda: sp.Trend([0, None]), r"times\[1\] is nan"),
        ([1, 2], lambda: sp.Regression([1, np.inf]), r"X\[1\] is infinite"),
        ([1, None, None], lambda: sp.Regression([None, 1, 2]), "Every row has a missing value"),
        (np.c_[WAVE, WAVE**2, 3 * WAVE + 1], sp.Gaussian, r"y\[:, 2\] is collinear"),
        (np.c_[WAVE, WAVE**0], sp.Gaussian, r"y\[:, 1\] is constant"),
        (np.c_[WAVE, WAVE * np.nan], sp.Trend, r"All values of y\[:, 1\] are missing"),
        (np.c_[WAVE, WAVE**2], lambda: sp.Gaussian(sigma=[1, 2, 3]), r"each column \(2\)"),
        (np.c_[WAVE, np.r_[WAVE[:29], 1e300]], sp.Gaussian, r"y\[29, 1\] is 1e\+300"),
        (np.arange(1e5), sp.StudentMean, "If it drifts, use Trend"),
        ([1, -1], lambda: COUNTS, r"-inf for y\[1\] = -1 at every node"),
        (np.ones(2_000_000), lambda: COUNTS, "GB of memory for 2,000,000 values"),
        ([1, 2], lambda: sp.Quadrature(lambda y, t: (y * t).sum(0), abs, (0, 1)), "no sum"),
        ([1, 2], lambda: sp.Quadrature(narrow, np.log, (-1, 1)), "log_prior is nan at theta = -1"),
        ([1, 2], lambda: sp.Quadrature(narrow, lambda t: 0, (0, np.inf)), "does not fade out"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_data_that_a_model_cannot_have_made_are_named(y, make, message):
    with pytest.raises(ValueError, match=message):
        sp.detect(y, make())
