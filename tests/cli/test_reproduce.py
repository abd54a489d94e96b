import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from click.testing import CliRunner
from matplotlib.image import imread
from shiftpoint._inference.problem import pose
from shiftpoint._reproduce import measure, table
from shiftpoint._reproduce.study import ADAPTIVE, DEFAULT, EXACT, NON_ADAPTIVE, run_study
from shiftpoint.cli import main
from short_experiments import SHORT, shorten

WELL_LOG = SHORT["well-log"]


@pytest.fixture
def reproduce(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten(monkeypatch)

    def run(*words, status=0):
        result = CliRunner().invoke(main, ["reproduce", *words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture(scope="module")
def well_log():
    y = sp.simulate(400, WELL_LOG.model, WELL_LOG.prior, rng=0).values
    problem = pose(y, WELL_LOG.model, WELL_LOG.prior, 1)
    return problem, measure.exact_course(problem, 1000, 0)[1]


def test_with_no_name_all_three_write_figures_and_tables_that_say_simulated(reproduce, tmp_path):
    printed = reproduce().stdout
    for name, experiment in SHORT.items():
        stem = tmp_path / "reproduction" / name
        text = stem.with_suffix(".txt").read_text()
        assert text in printed
        assert text.startswith(f"{name}: 400 values simulated")
        rows = pd.read_csv(f"{stem}-table.csv", index_col="method")
        assert len(rows) == 4 + len(experiment.quick.truncations)
        assert rows["series"].str.contains("not the paper's data").all()
        for figure in ("posterior", "convergence"):
            assert imread(f"{stem}-{figure}.png").std() > 0.05


def test_a_file_is_analysed_in_place_of_the_simulation_and_named(reproduce, tmp_path):
    y = np.random.default_rng(0).normal(np.repeat([0.0, 3, 0, 3], 50), 0.36)
    pd.DataFrame({"other": -y[::-1] / 9, "ratio": y}).to_csv("probes.csv", index=False)
    assert "--column" in reproduce("genome", "--data", "probes.csv", status=2).stderr
    words = ["genome", "--data", "probes.csv", "--column", "ratio", "--output", "a/b", "--full"]
    assert reproduce(*words).stdout.startswith("genome: 200 values from probes.csv")
    rows = pd.read_csv(tmp_path / "a/b/genome-table.csv", index_col="method")
    assert rows.loc[[EXACT, "recursion, full precision"], "mode"].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--data", "few.txt"], "Name the experiment"),
        (["channel", "--column", "x"], "--data"),
        (["channel", "--data", "few.txt"], "more than 80 values; it has 3"),
        (["channel", "--data", "absent.txt"], "absent.txt"),
        (["channel", "--data", "channel.txt", "--output", "."], "written over"),
        (["channel", "--output", "few.txt"], "is a file"),
        (["sonar"], "well-log"),
    ],
)
def test_bad_input_gets_a_message(reproduce, tmp_path, words, message):
    for name in ("few.txt", "channel.txt"):
        (tmp_path / name).write_text("1\n2\n3\n")
    assert message in reproduce(*words, status=2).stderr


def test_the_seed_fixes_all_but_the_times():
    def figures(seed):
        rows = table.frame(run_study(WELL_LOG, WELL_LOG.quick, None, seed, print))
        return rows[["mode", "mean_count", "divergence", "shortfall", "acceptance"]]

    assert figures(1).equals(figures(1))
    assert not figures(1).equals(figures(2))


def test_every_method_nears_the_truth_unless_it_is_truncated_hard():
    lengths = replace(
        WELL_LOG.quick,
        runs=2,
        adaptive=300_000,
        non_adaptive=300_000,
        default_draws=2000,
        recursion_draws=20_000,
        divergence=0.01,
        truncations=(0, 0.1),
    )
    rows = table.frame(run_study(WELL_LOG, lengths, None, 0, print))
    sound = [ADAPTIVE, NON_ADAPTIVE, DEFAULT, EXACT, "recursion, full precision"]
    assert (rows.loc[sound, "divergence"] < 0.01).all()
    assert rows.loc["recursion, truncated at 1e-01", "seconds_to_level"] == math.inf


@pytest.mark.filterwarnings("ignore::shiftpoint.ConvergenceWarning")
@pytest.mark.parametrize("method", [sp.Mcmc.benson_friel(5000, chains=1), sp.Mcmc(draws=60)])
def test_looking_at_a_run_does_not_change_it(well_log, method):
    problem, truth = well_log
    course = measure.sampler_course(problem, method, truth, seed=3)
    whole = sp.detect(problem.series.values, problem.model, problem.prior, method=method, rng=3)
    assert np.array_equal(course.probability, whole.probability)
    assert course.divergences[-1] == sp.metrics.divergence(whole.count_pmf, truth.count_pmf, 400)
    assert course.acceptance == whole.diagnostics.acceptance["add_or_delete"]
    assert min(course.shortfalls) > -1e-9
    assert max(np.diff(course.shortfalls)) < 1e-9


def test_the_time_to_a_level_is_the_first_look_at_or_under_it():
    course = measure.Course(seconds=[1, 2, 3, 4], divergences=[0.5, 0.1, 0.2, 0.05])
    assert [course.seconds_to(level) for level in (0.1, 0.05, 0.01)] == [2, 4, math.inf]
