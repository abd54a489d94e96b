"""Saved files, pickles and the xarray tree."""

import copy
import datetime
import io
import json
import os
import pickle
import zipfile
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from shiftpoint.cli._settings import MODELS
from shiftpoint.models._shared.inference import traits

FIXTURES = Path(__file__).parents[1] / "saved"
RUNS = {
    "default": {},
    "variance": {"model": sp.GaussianVariance(), "prior": sp.NegativeBinomial(), "min_length": 3},
    "term in the count": {"model": sp.GaussianMean(), "prior": sp.BetaGeometric()},
    "weights": {"model": sp.GaussianMean(weights=np.linspace(1, 2, 200))},
    "regression": {"model": sp.Regression(pd.DataFrame({"price": np.arange(200) % 7}))},
    "sampler": {"model": sp.GaussianMean(), "method": "mcmc"},
    "paper's sampler": {
        "model": sp.GaussianMean(),
        "method": sp.Mcmc.benson_friel(20_000, start=[99]),
    },
    "truncated": {"model": sp.GaussianMean(), "method": sp.Exact(truncation=1e-10)},
}
INDEXES = {
    "range": pd.RangeIndex(5, 405, 2, name="row"),
    "floats": pd.Index(np.arange(200) / 3),
    "dates": pd.date_range("2024-01-01", periods=200, name="day"),
    "zone": pd.date_range("2024-03-28", periods=200, freq="h", tz="Europe/Paris"),
    "offset": pd.date_range("2024-01-01T00:00+05:30", periods=200, freq="h"),
    "periods": pd.period_range("2001-01", periods=200, freq="M"),
    "durations": pd.to_timedelta(np.arange(200), unit="s"),
    "text": pd.Index([f"é {i}" for i in range(200)]),
    "categories": pd.CategoricalIndex(list("ab") * 100),
    "intervals": pd.interval_range(0, 200),
    "levels": pd.MultiIndex.from_product([list("ab"), range(100)], names=["chr", "pos"]),
    "date objects": pd.Index([datetime.date(2000 + i, 1, 1) for i in range(200)]),
}


def assert_same(found, expected):
    for name in ("probability", "count_pmf", "changepoints", "map_changepoints"):
        assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)
        assert not getattr(found, name).flags.writeable
    for name in ("log_evidence", "model", "prior", "method", "min_length", "seed"):
        assert getattr(found, name) == getattr(expected, name)
    np.testing.assert_equal(vars(found.diagnostics), vars(expected.diagnostics))
    assert_frame_equal(found.changes, expected.changes, check_exact=True)
    assert_frame_equal(found.segments, expected.segments, check_exact=True)
    assert_frame_equal(found.fitted(0.8), expected.fitted(0.8), check_exact=True, check_freq=False)
    assert found.probability_between(5, 90) == expected.probability_between(5, 90)
    np.testing.assert_equal(found.draws(20, rng=3), expected.draws(20, rng=3))
    assert repr(found) == repr(expected)


@pytest.fixture
def saved(step, tmp_path):
    sp.detect(step, sp.GaussianMean(), rng=1).save(tmp_path / "step")
    return tmp_path / "step"


@pytest.mark.filterwarnings("ignore::shiftpoint.ConvergenceWarning")
@pytest.mark.parametrize("run", RUNS)
def test_everything_works_after_loading_and_after_pickling(run, step, tmp_path):
    step[7] = np.nan
    posterior = sp.detect(step, rng=2**70, **RUNS[run])
    posterior.save(tmp_path / "first")
    sp.load(tmp_path / "first").save(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    assert_same(loaded := sp.load(tmp_path / "second"), posterior)
    assert_same(pickle.loads(pickle.dumps(posterior)), posterior)
    assert_same(copy.deepcopy(posterior), posterior)
    assert loaded.to_xarray(8).identical(posterior.to_xarray(8))


@pytest.mark.parametrize("name", MODELS)
def test_every_model_comes_back(name, tmp_path):
    kind = MODELS[name]
    model = kind(np.arange(90) % 7) if kind is sp.Regression else kind()
    values = np.random.default_rng(0).binomial(1, np.repeat([[0.2], [0.8]], 45, axis=0), (90, 2))
    posterior = sp.detect(values if traits(kind).takes_columns else values[:, 0], model)
    posterior.save(tmp_path / "saved")
    assert_same(sp.load(tmp_path / "saved"), posterior)


def log_likelihood(y, theta):
    return -0.5 * (y - theta) ** 2


def test_a_model_of_functions_pickles_but_is_refused_a_file(step, tmp_path):
    posterior = sp.detect(step, sp.Quadrature(log_likelihood, np.zeros_like, (-5, 10)))
    assert_same(pickle.loads(pickle.dumps(posterior)), posterior)
    with pytest.raises(TypeError, match="holds no code"):
        posterior.save(tmp_path / "step")
    assert not list(tmp_path.iterdir())


def test_a_loaded_run_extends_to_the_bits_of_one_long_run(step, tmp_path):
    def run(draws):
        return sp.detect(step, sp.GaussianMean(), method=sp.Mcmc(draws=draws), rng=1)

    run(2000).save(tmp_path / "short")
    assert_same(sp.load(tmp_path / "short").extend(1000), run(3000))


@pytest.mark.parametrize("kind", INDEXES)
def test_the_index_comes_back(kind, step, tmp_path):
    posterior = sp.detect(pd.Series(step, INDEXES[kind], name="sales"))
    posterior.save(tmp_path / "step")
    assert_same(sp.load(tmp_path / "step"), posterior)
    assert posterior.to_xarray(4)["changes"]["time"].size == 1


def test_the_answers_are_read_and_not_computed_again(saved, monkeypatch):
    monkeypatch.delattr(sp._core, "solve")
    loaded = sp.load(saved)
    assert (loaded.changes["position"].tolist(), loaded.map_changepoints.tolist()) == ([100], [100])
    assert "1 change" in repr(loaded)


@pytest.mark.parametrize("file", ["exact-1.shiftpoint", "exact-1.pickle", "mcmc-1.shiftpoint"])
def test_files_of_format_version_one_still_open(file):
    """They are what users have on disk: never write them again."""
    path = FIXTURES / file
    old = pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else sp.load(path)
    assert old.model == sp.GaussianMean(1, 0, 5, weights=np.linspace(1, 2, 40))
    assert (old.prior, old.seed, old.diagnostics.method) == (
        sp.Geometric(0.02),
        1,
        file.split("-")[0],
    )
    assert old.changes[["position", "time"]].to_numpy().tolist() == [
        [20, pd.Timestamp("2024-01-21")]
    ]

    values = np.random.default_rng(0).normal(np.repeat([0, 3], 20))
    fresh = sp.detect(values, old.model, old.prior)
    assert old.segments["mean"].tolist() == pytest.approx(fresh.segments["mean"].tolist())
    assert len(old.draws(5)) == 5
    assert old.fitted().index.name == "day"
    if file.startswith("exact"):
        assert old.probability == pytest.approx(fresh.probability, abs=1e-7)
        assert old.log_evidence == pytest.approx(fresh.log_evidence, abs=1e-6)
        assert old.probability_between(3, 15) == pytest.approx(
            fresh.probability_between(3, 15), abs=1e-7
        )
    else:
        assert old.method == sp.Mcmc.benson_friel(400, chains=2, start=[20])
        assert old.diagnostics.traces["count"].shape == (2, 400)


def rewritten(data, edit):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(name, old.read(name)))
    return buffer.getvalue()


def with_text(old, new):
    return lambda data: rewritten(data, lambda _, content: content.replace(old, new))


def with_pickled_arrays(data):
    buffer = io.BytesIO()
    np.save(buffer, np.array([{}]))
    return rewritten(data, lambda name, content: buffer.getvalue() if "npy" in name else content)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "it is empty"),
        (lambda data: b"day,sales\n1,2\n", "not a saved posterior"),
        (lambda data: data.replace(b"posterior.json", b"workbook.x.xml"), "not a saved posterior"),
        (lambda data: data[:-10], "cut short"),
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[:2000] + bytes([data[2000] ^ 1]) + data[2001:], "damaged"),
        (with_text(b'"version": 2', b'"version": 99'), "version 99.*Upgrade"),
        (with_text(b'"GaussianMean"', b'"detect"'), "newer shiftpoint"),
        (with_pickled_arrays, "allow_pickle"),
    ],
)
def test_a_cut_or_foreign_file_gets_a_clear_error(damage, message, saved):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(ValueError, match=f"Cannot load .*step: .*{message}"):
        sp.load(saved)


def test_a_failed_save_leaves_the_old_file_whole(saved, step, monkeypatch):
    before = saved.read_bytes()

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*step"):
        sp.detect(step[::-1]).save(saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


def for_arviz(tree):
    return arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree


def test_arviz_finds_the_samplers_own_chains_in_the_tree(step):
    posterior = sp.detect(step, sp.GaussianMean(), sp.Geometric(0.1), method=sp.Mcmc(3), rng=1)
    tree = posterior.to_xarray()
    assert tree["posterior"].sizes["chain"] == 3
    error = arviz.mcse(for_arviz(tree))["count"]
    assert float(error) == pytest.approx(posterior.diagnostics.mean_count_error, rel=1e-6)


def test_arviz_reads_the_tree():
    posterior = sp.detect(np.random.default_rng(0).normal(size=60), prior=sp.Geometric(0.1), rng=1)
    tree = posterior.to_xarray(4000)
    summary = arviz.summary(for_arviz(tree), round_to="none").loc["count"]
    assert abs(summary["mean"] - posterior.probability.sum()) < 4 * summary["mcse_mean"]
    assert summary["r_hat"] < 1.01
    drawn = tree["segmentations"]["changepoints"]
    assert_array_equal((drawn >= 0).sum("change"), tree["posterior"]["count"].values.ravel())
    assert_array_equal(tree["summary"]["probability"], posterior.probability)
    assert json.loads(tree.attrs["prior"]) == {"name": "geometric", "p": 0.1}
