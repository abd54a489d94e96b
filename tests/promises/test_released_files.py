"""What users saved with a release opens whole, and gives the answers that it gave."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from numpy.testing import assert_allclose, assert_array_equal

SAVED = Path(__file__).parents[1] / "saved"
FILES = sorted(SAVED.glob("*/*.shiftpoint"))
FITTED_ROWS = [0, 40, 80]
each_file = pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}-{p.stem}")


def assert_answers(post, path):
    answers = json.loads((path.parent / "answers.json").read_text())[path.stem]
    tables = {"changes": post.changes, "segments": post.segments}
    for name, table in (tables | {"fitted": post.fitted().iloc[FITTED_ROWS]}).items():
        numeric = [key for key in table.columns if key in answers[name]]
        assert numeric == list(answers[name])
        for column, values in answers[name].items():
            assert_allclose(table[column], values, rtol=1e-7, atol=1e-9, err_msg=column)
    assert post.probability.max() == pytest.approx(answers["largest_probability"], abs=1e-7)
    assert post.probability_between(60, 69) == pytest.approx(answers["between_60_and_69"], abs=1e-7)


def values_of(post):
    """The series as a user would pass it again."""
    values = post.to_xarray(4)["observed_data"]["y"].to_numpy()
    if isinstance(post.model, sp.Categorical):
        return [post.model.categories[int(code)] for code in values]
    index = post.fitted().index
    return pd.DataFrame(values, index) if values.ndim > 1 else pd.Series(values, index)


def test_every_answer_has_its_file():
    (*folders,) = SAVED.glob("*/answers.json")
    named = [p.parent / f"{n}.shiftpoint" for p in folders for n in json.loads(p.read_text())]
    assert sorted(named) == FILES != []


@each_file
def test_a_file_gives_its_answers_also_after_saving_it_again(path, tmp_path):
    old = sp.load(path)
    assert_answers(old, path)
    assert "120 values" in repr(old)
    old.save(tmp_path / "again")
    assert_answers(sp.load(tmp_path / "again"), path)
    assert_answers(pickle.loads(pickle.dumps(old)), path)


@each_file
@pytest.mark.filterwarnings("ignore::shiftpoint.ConvergenceWarning")
def test_the_settings_in_a_file_repeat_its_run(path):
    old = sp.load(path)
    settings = {"method": old.method, "min_length": old.min_length, "rng": old.seed}
    new = sp.detect(values_of(old), old.model, old.prior, **settings)
    assert_allclose(new.probability, old.probability, atol=1e-7)
    assert_array_equal(new.map_changepoints, old.map_changepoints)
    assert new.log_evidence == pytest.approx(old.log_evidence, abs=1e-6)


def test_pickled_settings_and_a_pickled_posterior_open():
    folder = SAVED / "9694391"
    *settings, post = pickle.loads((folder / "settings.pickle").read_bytes())
    assert settings == [sp.Auto(), sp.Poisson(), sp.Geometric(0.1), sp.Exact(), sp.Mcmc()]
    assert_answers(post, folder / "categorical.shiftpoint")
    step = np.repeat([1, 9], 30) + np.arange(60) % 2
    for model in settings[:2]:
        assert sp.detect(step, model).changepoints.tolist() == [30]
