"""The table of changes: how sure each is, what changed, and by how much."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from scipy import special, stats
from shiftpoint.models._shared import marginals
from shiftpoint.posterior import result_of

KNOWN = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=10)
RELEASED = ["position", "time", "probability", "lower", "upper", "before", "after"]
SIZES = ["size", "size_lower", "size_upper", "relative_size"]
UNADJUSTED = {"resolution": 0, "outliers": (), "period": ()}
SAVED = Path(__file__).parents[1] / "saved" / "9694391"


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def test_the_new_columns_follow_the_released_ones(step):
    assert list(sp.detect(step, KNOWN).changes) == [*RELEASED, "certainty", "kind", *SIZES]
    days = pd.date_range("2024-01-01", periods=200, tz="Asia/Tokyo")
    changes = sp.detect(step, time=days).changes
    assert list(changes)[13:] == [
        "slope_before", "slope_after", "sd_before", "sd_after", "lower_time", "upper_time",
    ]  # fmt: skip
    assert changes["upper_time"].tolist() == days[changes["upper"]].tolist()
    assert list(sp.detect(step[:100], time=days[:100]).changes) == list(changes)


@pytest.mark.parametrize("method", ["exact", "mcmc"])
def test_a_sure_change_has_the_conjugate_size(step, method):
    y = step + 3 * (np.arange(200) >= 100) + 2
    change = sp.detect(y, KNOWN, sp.Geometric(1e-7), method=method, rng=0).changes.iloc[0]
    before, after = y.reshape(2, 100).sum(axis=1) / 100.01
    size = stats.norm(after - before, (2 / 100.01) ** 0.5)
    wanted = [size.mean(), *size.interval(0.95), size.mean() / before]
    assert change[SIZES].tolist() == pytest.approx(wanted, abs=1e-3)
    assert change.certainty == pytest.approx(1, abs=1e-4)


def test_a_vague_change_is_certain():
    step = np.repeat([0, 0.7], 1500)
    tables = [sp.detect(noise(seed, 3000) + step).changes for seed in range(10)]
    sure = [t for t in tables if len(t) == 1 and t["certainty"].item() > 0.999]
    assert len(sure) >= 9
    # An interval of whole positions overshoots 95% by up to the probability of one of them.
    assert 0.95 <= np.median([t["probability"].item() for t in sure]) < 0.97


def test_a_straight_fall_is_two_changes_of_slope():
    line = np.concatenate([np.full(100, 100.0), np.linspace(96, 20, 20), np.full(100, 20.0)])
    tables = [sp.detect(line + noise(seed, 220)).changes for seed in range(20)]
    right = [table for table in tables if table["kind"].tolist() == ["slope", "slope"]]
    assert len(right) >= 18
    for table in right:
        slopes = table[["slope_before", "slope_after"]].to_numpy().ravel()
        assert slopes == pytest.approx([0, -4, -4, 0], abs=0.3)


def test_a_fivefold_rise_in_noise_is_one():
    tables = [sp.detect(10 + noise(s, 200) * np.repeat([1, 5], 100)).changes for s in range(20)]
    right = [table.iloc[0] for table in tables if table["kind"].tolist() == ["noise"]]
    assert len(right) >= 18
    assert np.median([row.sd_after / row.sd_before for row in right]) == pytest.approx(5, rel=0.2)


@pytest.mark.parametrize(("jump", "kind"), [(20, "level, noise"), (2.5, "noise, level")])
def test_several_kinds_come_largest_first(jump, kind):
    y = noise(0, 600) * np.repeat([1, 6], 300) + np.repeat([0, jump], 300)
    assert sp.detect(y, sp.Gaussian()).changes["kind"].tolist() == [kind]


def test_each_model_names_its_own_parameter():
    rng, half = np.random.default_rng(0), np.repeat([0, 1], 300)
    x, shocks = rng.normal(size=(2, 600))
    walk = np.zeros(600)
    for t in range(1, 600):
        walk[t] = (0.8 - 1.6 * half[t]) * walk[t - 1] + shocks[t]
    cases = {
        "rate": (rng.poisson(2 + 6 * half), sp.Poisson()),
        "chance": (rng.binomial(10, 0.2 + 0.5 * half), sp.Binomial(10)),
        "mean": (rng.exponential(1 + 9 * half), sp.Exponential()),
        "noise": (shocks * (1 + 4 * half), sp.GaussianVariance()),
        "level": (shocks + 4 * half, sp.StudentMean()),
        "lag1": (walk, sp.Autoregressive()),
        "dose": (shocks + x * (1 + 3 * half), sp.Regression(pd.DataFrame({"dose": x - x.mean()}))),
        "correlation": (np.column_stack([x, 0.4 * shocks + (1 - 2 * half) * x]), sp.Gaussian()),
    }
    for kind, (y, model) in cases.items():
        changes = sp.detect(y, model).changes.query("abs(position - 300) < 20")
        assert [kinds.split(", ")[0] for kinds in changes["kind"]] == [kind]


def test_each_column_has_its_own_size_and_kind(step):
    frame = pd.DataFrame({"calm": noise(1, 200), "price": step})
    change = sp.detect(frame).changes.iloc[0]
    assert (change.kind, change.calm_kind, change.price_kind) == ("level", "none", "level")
    assert change.price_size_lower < 5 < change.price_size_upper
    assert change.calm_size_lower < 0 < change.calm_size_upper


@pytest.mark.parametrize(
    ("model", "parameter"),
    [
        (sp.GaussianMean(1, 0, 1), "mean"),
        (sp.Poisson(2, 0.5), "rate"),
        (sp.Gaussian(sigma=1, shape=3, prior_mean=0, prior_sd=1.5), "mean"),
        (
            sp.Auto(correlation=0.3, sigma=1, shape=3, prior_mean=0, prior_sd=1.5, **UNADJUSTED),
            "level",
        ),
    ],
    ids=["mean", "poisson", "gaussian", "auto"],
)
@pytest.mark.filterwarnings("ignore::shiftpoint.ModelWarning")
def test_certainty_is_calibrated_and_the_size_is_covered(model, parameter):
    prior, claimed, real, covered = sp.Geometric(0.015), [], [], []
    for seed in range(150):
        truth = sp.simulate(300, model, prior, rng=seed)
        post = sp.detect(truth.values, model, prior, threads=1)
        found, levels = result_of(post).changes.found, truth.parameters[parameter]
        lengths = np.diff([0, *truth.changepoints, 300])
        climbs = truth.parameters.get("slope", 0) * (lengths - 1) / 2
        jumps = (levels - climbs)[1:] - (levels + climbs)[:-1]
        windows = zip(found["window_start"], found["window_end"], strict=True)
        for change, (start, end) in zip(post.changes.itertuples(), windows, strict=True):
            inside = np.flatnonzero((start <= truth.changepoints) & (truth.changepoints < end))
            claimed.append(change.certainty)
            real.append(len(inside) > 0)
            if len(inside):
                nearest = inside[np.abs(truth.changepoints[inside] - change.position).argmin()]
                covered.append(change.size_lower <= jumps[nearest] <= change.size_upper)
    claimed = np.array(claimed)
    assert (claimed < 0.9).sum() > 30
    assert abs(sum(real) - claimed.sum()) < 3.5 * np.sqrt(claimed @ (1 - claimed))
    assert abs(np.mean(covered) - 0.95) < 3.5 * np.sqrt(0.95 * 0.05 / len(covered))


def test_the_moments_of_a_noise_level_are_those_of_its_distribution():
    shape = np.array([0.51, 1.0, 2.5, 4.0, 40.0, 1e6])
    spread = marginals.Spread(marginals.Gamma(shape, np.ones(6)))
    assert spread.mean() == pytest.approx(special.poch(shape, -0.5), rel=1e-12)
    variance = 1 / (shape[2:5] - 1) - spread.mean()[2:5] ** 2
    assert spread.sd()[2:5] == pytest.approx(np.sqrt(variance), rel=0.07)


def test_a_saved_result_has_the_columns_without_running_again(step, monkeypatch):
    post = sp.detect(step / 5 + noise(1, 200) / 2)
    saved = pickle.dumps(post)
    monkeypatch.setattr("shiftpoint._store.loaded.revive", None)
    assert len(post.changes)
    pd.testing.assert_frame_equal(pickle.loads(saved).changes, post.changes)


@pytest.mark.parametrize("name", ["mean", "trend", "poisson", "auto-mcmc"])
@pytest.mark.filterwarnings("ignore::shiftpoint.ConvergenceWarning")
def test_a_version_1_file_gives_the_columns_of_a_fresh_run(name, monkeypatch):
    old = sp.load(SAVED / f"{name}.shiftpoint")
    with monkeypatch.context() as patch:
        patch.setattr("shiftpoint._store.loaded.revive", None)
        assert len(old.changepoints)
    new = sp.detect(old.series, old.model, old.prior, method=old.method, rng=old.seed)
    pd.testing.assert_frame_equal(old.changes, new.changes, atol=1e-6)


def test_a_batch_has_one_table(step):
    batch = sp.detect_many({"calm": step[:100], ("a", 1): step, 7: -step}, model=KNOWN)
    assert batch.changes["series"].tolist() == [("a", 1), 7]
    assert list(batch.changes)[1:] == list(batch[7].changes)
    assert batch.changes["size"].round().tolist() == [5, -5]
    assert sp.detect_many({}).changes["series"].empty


def test_the_series_comes_back_as_analysed(step):
    given = pd.Series(step, pd.date_range("2024", periods=200, name="day"), name="sales")
    with pytest.warns(UserWarning, match="[Ss]orted"):
        post = sp.detect(given[::-1], KNOWN)
    pd.testing.assert_series_equal(post.series, given, check_freq=False)
    assert any("orted" in note for note in post.notes)
    assert post.season is None
    labels = ["a"] * 30 + [None] + ["b"] * 30
    assert sp.detect(labels, sp.Categorical()).series.dropna().tolist() == ["a"] * 30 + ["b"] * 30


@pytest.mark.parametrize(
    ("times", "a", "b"),
    [
        (pd.date_range("2024", periods=200), "2024-04-09", np.datetime64("2024-04-11")),
        (pd.date_range("2024", periods=200, tz="Asia/Tokyo"), "2024-04-09", "2024-04-10T15:00Z"),
        (pd.date_range("2024", periods=200, unit="s"), "2024-04-08 00:00:00.5", 101),
        (pd.period_range("2000-01", periods=200, freq="M"), "2008-04", pd.Period("2008-06")),
        (pd.timedelta_range(0, periods=200, freq="s"), "99s", np.timedelta64(101, "s")),
        (np.arange(200) * 10, 985.0, 1010),
    ],
)
def test_a_window_may_be_given_in_times(step, times, a, b):
    post = sp.detect(step / 5 + noise(1, 200), KNOWN, time=times)
    assert post.probability_between(a, b) == post.probability_between(99, 101) > 0


def test_a_time_that_the_series_cannot_place_is_refused(step):
    with pytest.raises(TypeError, match="has no times"):
        sp.detect(step, KNOWN).probability_between("2024-01-01", "2024-02-01")
    dated = sp.detect(step, KNOWN, time=pd.date_range("2024", periods=200))
    with pytest.raises(ValueError, match="b must be a time such as 2024-01-01"):
        dated.probability_between("2024-01-01", "soon")
    with pytest.raises(ValueError, match="a must not exceed b"):
        dated.probability_between("2024-03-01", "2024-02-01")


@pytest.mark.parametrize("time", [None, "none"])
@pytest.mark.parametrize("kind", ["timestamp[ms]", "timestamp[us, tz=Asia/Tokyo]", "date32"])
def test_dates_that_pyarrow_holds_reach_xarray(step, kind, time):
    days = pd.date_range("2024", periods=200, tz="UTC" if "tz" in kind else None)
    y = pd.Series(step, days.astype(f"{kind}[pyarrow]"))
    tree = sp.detect(y, KNOWN, time=time).to_xarray(4)
    assert tree["changes"]["time"].to_numpy() == np.datetime64("2024-04-10")


def test_a_fixed_count_is_never_exceeded():
    # Any two of three equal bumps: each of their six edges has a chance of two thirds.
    y = np.tile(np.repeat([0.0, 8.0], 20), 4)[:-20]
    post = sp.detect(y, sp.GaussianMean(1, 0, 10), sp.FixedCount(4))
    assert (post.probability > 0.5).sum() > 4 == len(post.changes)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(post)).changes, post.changes)


@pytest.mark.parametrize("model", [None, sp.Gaussian(), sp.Trend()])
def test_constant_values_have_no_change_in_noise(model):
    assert sp.detect([0] * 300 + [4] * 3, model).changes["kind"].tolist() == ["level"]


def test_a_constant_column_takes_no_part_in_a_late_change():
    frame = pd.DataFrame({"idle": 3.0, "busy": noise(0, 600) + 9 * (np.arange(600) >= 595)})
    change = sp.detect(frame).changes.iloc[0]
    assert (change.idle_kind, change.busy_kind) == ("none", "level")
