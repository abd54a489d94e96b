"""Each script in examples/ runs, draws its picture, and finds what it simulated."""

import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

SCRIPTS = sorted((Path(__file__).resolve().parents[2] / "examples").glob("*.py"))


def near(post, positions, within):
    assert post.changepoints.tolist() == pytest.approx(positions, abs=within)


def paper_sampler(sampled, error, distance, **_):
    assert sampled.diagnostics.converged
    assert error < 0.05
    assert distance < 0.05


def benchmark_timings(batch, **_):
    for name, positions in {"parse": [180], "render": [90], "start_up": []}.items():
        near(batch[name], positions, 1)


def counts(post, **_):
    near(post, [100], 5)


def daily_metric(post, days, **_):
    near(post, [days.get_loc("2024-09-10")], 2)


def live_latency(alerts, **_):
    assert [str(alert.time) for alert in alerts] == ["2024-06-09 02:00:00", "2024-06-09 20:00:00"]


def genome(batch, **_):
    for name, positions in {"chr7": [550, 570], "chr8": [], "chr9": [400]}.items():
        near(batch[name], positions, 1)


@pytest.mark.filterwarnings("error::shiftpoint.ModelWarning")
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_an_example_finds_what_it_simulated(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    globals()[script.stem](**runpy.run_path(str(script), run_name="__main__"))
    pyplot.close("all")
    assert (tmp_path / f"{script.stem}.png").stat().st_size > 10_000
