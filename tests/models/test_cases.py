"""Inputs that are known to trip changepoint tools."""

import itertools

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest
import shiftpoint as sp
from families import DEFAULT_PRIORS, resized

MEAN = sp.GaussianMean()


def stepped(model):
    """200 values with one plain change at 100, of the kind that `model` looks for."""
    rng, late = np.random.default_rng(0), np.repeat([0.0, 1.0], 100)
    match model:
        case sp.Poisson():
            return rng.poisson(2 + 28 * late).astype(float)
        case sp.Binomial():
            return rng.binomial(40, 0.1 + 0.7 * late).astype(float)
        case sp.Categorical():
            return rng.integers(0, 2, 200) + 2 * late
        case sp.Exponential():
            return rng.exponential(1 + 1e6 * late)
        case sp.GaussianVariance():
            return rng.normal(0, 1 + 999 * late)
        case sp.StudentMean():
            return rng.normal(10 * late)
    return rng.normal(5 * late)


def sized(model, n):
    return resized(model, n) if isinstance(model, sp.Regression) else model


# Mirror symmetry and even gaps need regressors that read the same in both directions.
REGRESSION = sp.Regression(np.cos(np.arange(200) - 99.5))
QUADRATURE = sp.Quadrature(
    lambda y, theta: -((y - theta) ** 2) / 2 - np.log(2 * np.pi) / 2,
    lambda theta: 0,
    (-20, 20),
    sample=lambda theta, rng: rng.normal(theta),
)
LINEAR = [sp.Gaussian(), sp.Trend(), sp.Autoregressive(), REGRESSION]
MEASURED = [sp.Auto(), MEAN, sp.GaussianVariance(), sp.StudentMean(), *LINEAR]
MODELS = [*MEASURED, sp.Poisson(), sp.Binomial(40), sp.Exponential(), sp.Categorical(), QUADRATURE]


def among(models, but=()):
    models = [model for model in models if not isinstance(model, but)]
    return pytest.mark.parametrize("model", models, ids=lambda model: type(model).__name__)


every_model = among(MODELS)


def probability(y, model=MEAN, **options):
    return sp.detect(y, model, **options).probability


@every_model
def test_a_step_is_found_at_its_first_value(model):
    assert sp.detect(stepped(model), model).changepoints.tolist() == [100]


@among(MEASURED)
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e8), (-1e100, 0)])
def test_units_do_not_change_the_posterior(model, scale, shift):
    y = stepped(model)
    found = probability(y * scale + shift, model)
    np.testing.assert_allclose(found, probability(y, model), atol=1e-6, rtol=0)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_of_time_does_not_change_the_posterior_of_waits(scale):
    y, model = stepped(sp.Exponential()) ** 0.1, sp.Exponential()
    np.testing.assert_allclose(probability(y * scale, model), probability(y, model), atol=1e-9)


def precise_probability(y, prior_sd, p):
    """The plain recursion in 60 digits, for sigma 1 and prior mean 0."""
    with mpmath.workdps(60):
        n, weight, odds = len(y), mpmath.mpf(prior_sd) ** -2, mpmath.mpf(p) / (1 - mpmath.mpf(p))
        sums, squares = (
            [0, *itertools.accumulate(mpmath.mpf(value) ** power for value in y)]
            for power in (1, 2)
        )
        factor = [odds * mpmath.sqrt(weight / (length + weight)) for length in range(n + 1)]
        evidence = {}
        for s, t in itertools.combinations(range(n + 1), 2):
            misfit = squares[t] - squares[s] - (sums[t] - sums[s]) ** 2 / (t - s + weight)
            evidence[s, t] = factor[t - s] * mpmath.exp(-misfit / 2)
        before, after = {0: 1}, {n: 1}
        for t in range(1, n + 1):
            before[t] = sum(before[s] * evidence[s, t] for s in range(t))
            after[n - t] = sum(evidence[n - t, u] * after[u] for u in range(n - t + 1, n + 1))
        return [0, *(float(before[t] * after[t] / before[n]) for t in range(1, n))]


def test_a_jump_of_1e8_sigma_costs_no_digits(step):
    y = np.append(step, np.random.default_rng(1).normal(1e8, 1, 100))
    post = sp.detect(y, sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=1e8))
    assert post.changepoints.tolist() == [100, 200]
    wanted = precise_probability(y, 1e8, post.prior.p)
    np.testing.assert_allclose(post.probability, wanted, atol=1e-10, rtol=0)


def read_only(y):
    y = y.copy()
    y.flags.writeable = False
    return y


CONTAINERS = {
    "float32": lambda y: y.astype(np.float32),
    "big-endian": lambda y: y.astype(">f8"),
    "strided": lambda y: np.repeat(y, 3)[::3],
    "read-only": read_only,
    "list": np.ndarray.tolist,
    "int8": lambda y: y.round().astype(np.int8),
    "nullable": lambda y: pd.Series(y.round()).astype("Int64"),
    "column": lambda y: y[:, None],
    "frame": lambda y: pd.DataFrame({"y": y}),
    "polars": pl.Series,
    "polars frame": lambda y: pl.DataFrame({"y": y}),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_the_container_does_not_matter_and_is_not_modified(step, container):
    y = CONTAINERS[container](step)
    values = np.array(y, dtype=float).ravel()
    np.testing.assert_array_equal(probability(y), probability(values))
    np.testing.assert_array_equal(np.array(y, dtype=float).ravel(), values)


@pytest.mark.parametrize(
    "container",
    [
        list,
        lambda y: [pd.NA if value is None else value for value in y],
        lambda y: pd.Series(y, dtype="Float64"),
        pl.Series,
        lambda y: np.ma.array([value or 1e9 for value in y], mask=[value is None for value in y]),
    ],
)
def test_every_spelling_of_a_missing_value_is_nan(step, container):
    step[[7, 150]] = np.nan
    y = container([None if np.isnan(value) else value for value in step.tolist()])
    np.testing.assert_array_equal(probability(y), probability(step))


@every_model
def test_missing_values_keep_their_positions(model):
    y = stepped(model)
    y[[0, 50, 199]] = np.nan
    assert sp.detect(y, model).changepoints.tolist() == [100]


@every_model
def test_a_change_in_a_gap_is_spread_evenly_over_it(model):
    y = stepped(model)
    y[95:105] = np.nan
    post = sp.detect(y, model)
    np.testing.assert_allclose(post.probability[95:106], 1 / 11, atol=0.01)
    assert np.ptp(post.probability[96:105]) < 1e-3
    assert post.changes[["lower", "position", "upper"]].to_numpy().tolist() == [[95, 100, 105]]


@every_model
@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([np.nan] * 5, r"All values of y are missing"),
        ([1, 2, np.inf, -np.inf], r"y\[2\] is infinite"),
        ([], "no values"),
        ([1, 2, "3", "x"], r"y\[2\] is a string: '3'"),
        (np.array(["a", "b"]), r"y\[0\] is a string: 'a'"),
        (np.zeros((2, 3, 4)), "3 dimensions"),
        ([[1, 2], [3, 4], [5]], r"differ in length, first at y\[2\]"),
        (np.array([1j, 2]), r"y\[0\] is of type complex"),
        (pd.date_range("2020", periods=3), r"y\[0\] is of type datetime"),
        (range(10**12), "the limit is 100 million"),
        (np.broadcast_to(1.0, 100_000_001), "the limit is 100 million"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_series_get_an_error_that_names_the_cause(model, y, message):
    if isinstance(model, sp.Categorical) and "'a'" in message:
        model = sp.Categorical(["b", "c"])
        message = r"one of the categories, but y\[0\] is 'a'"
    with pytest.raises(ValueError, match=message):
        sp.detect(y, model)


@every_model
@pytest.mark.parametrize("prior", DEFAULT_PRIORS, ids=repr)
@pytest.mark.parametrize(("n", "min_length"), [(1, 1), (2, 1), (2, 5), (9, 5)])
def test_the_shortest_series_have_a_posterior(model, prior, n, min_length):
    post = sp.detect(stepped(model)[99 : 99 + n], sized(model, n), prior, min_length=min_length)
    assert post.probability.shape == (n,)
    assert post.count_pmf.sum() == pytest.approx(1)
    assert np.isfinite(post.log_evidence)
    assert np.isfinite(post.fitted().to_numpy()).all()
    assert post.segments["end"].iloc[-1] == n
    if n < 2 * min_length:
        assert post.count_pmf.tolist() == [1]
        assert post.map_changepoints.size == post.draws(1)[0].size == 0


@every_model
@pytest.mark.parametrize("value", [0, 7])
def test_equal_values_have_no_change(model, value):
    post = sp.detect(np.full(200, value), model)
    assert post.changepoints.size == post.map_changepoints.size == 0
    assert np.isfinite([post.log_evidence, *post.probability]).all()


@among(MEASURED)
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("grid", [0, 1, 2, 4])
def test_ties_bring_no_shower_of_changes(model, seed, grid):
    y = np.random.default_rng(seed).normal(size=400)
    if grid:
        y = grid * np.round(y / grid)
    else:
        y[200:230] = 0.1
    found = sp.detect(y, sized(model, 400)).changepoints
    if grid or isinstance(model, sp.GaussianMean | sp.StudentMean):
        assert found.size == 0
    else:  # where the spread may change, the noise's stopping is a true change
        assert found.size <= 2
        assert sp.metrics.f1([200, 230], found) >= 0.5


# For Auto, a step of 1 between steps of 100 and 51 is finer than the resolution.
@among(MEASURED, but=(sp.GaussianVariance, sp.Auto))
def test_steps_without_noise_are_found(model):
    y = np.repeat([0, 100, 101, 50], 6)
    assert sp.detect(y, sized(model, 24)).changepoints.tolist() == [6, 12, 18]


@every_model
def test_a_negative_binomial_of_one_success_is_geometric(model):
    one, other = (
        sp.detect(stepped(model), model, prior)
        for prior in (sp.NegativeBinomial(1, 0.02), sp.Geometric(0.02))
    )
    np.testing.assert_allclose(one.probability, other.probability, atol=1e-12)
    assert one.log_evidence == pytest.approx(other.log_evidence, abs=1e-10)


def test_the_count_has_no_cap():
    y = np.random.default_rng(0).normal(np.arange(1_000_200) // 200 % 2 * 10.0)
    post = sp.detect(y, MEAN)
    np.testing.assert_array_equal(post.changepoints, np.arange(1, 5001) * 200)
    assert post.count_pmf.argmax() == len(post.map_changepoints) == 5000


@every_model
def test_one_seed_gives_the_same_bits_on_any_number_of_threads(model):
    n = 20_000 if isinstance(model, sp.GaussianMean | sp.GaussianVariance | sp.Poisson) else 600
    model = sized(model, n)
    y = sp.simulate(n, model, sp.Geometric(20 / n), rng=0).values

    def bits(threads):
        post = sp.detect(y, model, rng=5, threads=threads)
        arrays = (post.probability, post.count_pmf, *post.draws(5))
        return post.log_evidence, post.changes.to_csv(), [array.tobytes() for array in arrays]

    assert bits(1) == bits(2) == bits(7)


def test_the_default_keeps_the_dominant_term_that_truncation_loses():
    # The first value makes a change at 1 far likelier than one at 2, so the paper's sum stops at
    # its second term. No change at all, the last term, is likelier than either.
    y, model = np.random.default_rng(0).normal(size=400), sp.GaussianMean(1, 0, 1e8)
    y[:2] = 6, -1
    plain = sp.detect(y, model, method=sp.Exact(tolerance=0))
    truncated = sp.detect(y, model, method=sp.Exact(truncation=1e-4))
    default = sp.detect(y, model)
    assert truncated.log_evidence < plain.log_evidence - 1
    assert np.abs(truncated.probability - plain.probability).max() > 0.5
    error = np.abs(default.probability - plain.probability).max()
    assert error <= default.diagnostics.error_bound <= 1e-8


@among(MODELS, but=sp.Autoregressive)
@pytest.mark.parametrize("prior", DEFAULT_PRIORS, ids=repr)
def test_a_reversed_series_has_the_mirrored_posterior(model, prior):
    y = stepped(model)
    mirrored = probability(y[::-1], model, prior=prior)[:0:-1]
    np.testing.assert_allclose(mirrored, probability(y, model, prior=prior)[1:], atol=1e-9)
