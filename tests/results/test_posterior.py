"""What a `Posterior` reports."""

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from oracle import Enumeration
from scipy import stats

KNOWN = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=10)


def test_a_run_can_be_repeated_from_what_it_records(step):
    first = sp.detect(step, sp.GaussianMean())
    again = sp.detect(
        step, first.model, first.prior, method=first.method, min_length=first.min_length,
        rng=first.seed,
    )  # fmt: skip
    assert None not in (first.model.sigma, first.model.prior_sd, first.prior.p)
    assert first.log_evidence == again.log_evidence
    assert all(map(np.array_equal, first.draws(200), again.draws(200)))


@pytest.mark.parametrize("kind", [int, np.int32, np.random.default_rng, np.random.SeedSequence])
def test_equal_seeds_of_every_kind_give_equal_draws(kind):
    def draws(seed):
        post = sp.detect(np.zeros(30), KNOWN, sp.Geometric(0.5), rng=kind(seed))
        return [draw.tolist() for draw in post.draws(20)]

    assert draws(1) == draws(1) != draws(2)


def test_a_change_whose_place_is_uncertain_is_one_row():
    y = np.random.default_rng(0).normal(np.repeat([0, 0.15], 5000))
    post = sp.detect(y, KNOWN)
    (change,) = post.changes.itertuples()
    assert post.probability.max() < 0.1
    assert change.lower < 5000 < change.upper
    assert change.probability == post.probability_between(change.lower, change.upper + 1)
    assert change.probability == pytest.approx(0.95, abs=0.015)
    assert (change.before, change.after) == pytest.approx((0, 0.15), abs=0.05)


def test_reported_changes_are_real_as_often_as_they_claim():
    model, prior = sp.GaussianMean(1, 0, 1), sp.Geometric(0.01)
    claimed, real = [], []
    for seed in range(150):
        truth = sp.simulate(500, model, prior, rng=seed)
        for change in sp.detect(truth.values, model, prior).changes.itertuples():
            claimed.append(change.probability)
            real.append(any(change.lower <= t <= change.upper for t in truth.changepoints))
    claimed = np.array(claimed)
    assert len(claimed) > 300
    assert abs(sum(real) - claimed.sum()) < 4 * np.sqrt(claimed @ (1 - claimed))


def test_segments_hold_the_conjugate_posterior(step):
    row = sp.detect(step, KNOWN).segments.iloc[1]
    level = stats.norm(step[100:].sum() / 100.01, 100.01**-0.5)
    assert row.tolist() == pytest.approx([100, 200, level.mean(), *level.interval(0.95)])

    counts = np.repeat([1, 40], 10)
    row = sp.detect(counts, sp.Poisson(2, 0.1)).segments.iloc[1]
    rate = stats.gamma(402, scale=1 / 10.1)
    assert row.tolist() == pytest.approx([10, 20, rate.mean(), *rate.interval(0.95)])

    row = sp.detect([3, -3] * 10, sp.GaussianVariance(0, 2, 5)).segments.iloc[0]
    variance = stats.invgamma(12, scale=95)
    wanted = [0, 20, variance.expect(np.sqrt), *np.sqrt(variance.interval(0.95))]
    assert row.tolist() == pytest.approx(wanted)


def test_fitted_is_the_mixture_over_segmentations():
    y, prior = np.array([0.2, -0.4, 1.9, 3.1, 2.6, 0.8]), sp.Geometric(0.5)
    table = Enumeration("mean", y, KNOWN, prior).table
    fitted = sp.detect(y, KNOWN, prior).fitted(level=0.8)
    weights = np.array(list(table.values()))
    for t, row in fitted.iterrows():
        parts = [np.split(y, changes)[np.searchsorted(changes, t, "right")] for changes in table]
        precision = np.array([len(part) + 0.01 for part in parts])
        levels = stats.norm(np.array([part.sum() for part in parts]) / precision, precision**-0.5)
        mean = weights @ levels.mean()
        # Four standard errors of 1,000 draws.
        assert abs(row["mean"] - mean) < 4 * np.sqrt(weights @ (levels.mean() - mean) ** 2 / 1000)
        tails = [weights @ levels.cdf(row[side]) for side in ("lower", "upper")]
        assert tails == pytest.approx([0.1, 0.9], abs=4 * np.sqrt(0.09 / 1000))


def test_the_index_comes_back(step):
    days = pd.date_range("2024-01-01", periods=200, tz="UTC", name="day")
    post = sp.detect(pd.Series(step, index=days), KNOWN)
    assert post.changes["time"].tolist() == [days[100]]
    assert post.segments["last_time"].tolist() == [days[99], days[199]]
    assert post.fitted().index.equals(days)
    assert "2024-04-10" in repr(post)


def test_a_result_cannot_be_changed_by_accident(step):
    post = sp.detect(step, KNOWN)
    step[:] = 0
    table = post.changes
    table["after"] = 0
    assert post.changes["after"].item() > 4
    with pytest.raises(ValueError, match="read-only"):
        post.probability[3] = 1


def test_the_repr_reads_as_an_answer(step):
    assert repr(sp.detect(step, KNOWN)).startswith("1 change in 200 values.\nThe level rose")
    assert repr(sp.detect(step[:100], KNOWN)).startswith("No change in 100 values.")


def test_the_divergence_is_the_paper_s():
    p, q = [0.5, 0.5], [0.25, 0.25, 0.5]
    assert sp.metrics.divergence(p, q, 10, delta=0) == pytest.approx(np.log(2))
    smoothed = [0.9 * np.pad(pmf, (0, 10 - len(pmf))) + 0.01 for pmf in (q, p)]
    assert sp.metrics.divergence(q, p, 10, delta=0.1) == pytest.approx(stats.entropy(*smoothed))
    assert sp.metrics.total_variation(p, q) == 0.5
