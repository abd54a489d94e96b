"""Many series: the backend never changes a result, and finished work is never lost."""

import _thread
import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from distributed import Client
from shiftpoint._batch import job
from shiftpoint.cli import _cluster

MODEL = sp.GaussianMean()


def many(count, size=300):
    rng = np.random.default_rng(0)
    return {f"s{i}": rng.normal(np.repeat([0, 1], size // 2)) for i in range(count)}


def bits(batch):
    return {
        name: (
            p.seed,
            p.probability.tobytes(),
            p.count_pmf.tobytes(),
            p.changes.to_csv(),
        )
        for name, p in batch.items()
    }


def wait_for_files(folder, count):
    deadline = time.monotonic() + 60
    while len(list(folder.glob("*.shiftpoint"))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_order_company_threads_and_backend_never_change_a_result():
    series = many(6)
    batch = sp.detect_many(series, rng=1, threads=1)
    expected = bits(batch)
    assert list(batch) == list(series)
    assert len({posterior.seed for posterior in batch.values()}) == 6
    assert bits(sp.detect_many(dict(reversed(series.items())), rng=1, threads=7)) == expected
    assert bits(sp.detect_many(pd.DataFrame(series), rng=1)) == expected
    assert bits(sp.detect_many({"s3": series["s3"]}, rng=1))["s3"] == expected["s3"]
    assert sp.detect_many(series, rng=2)["s3"].seed != batch["s3"].seed
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert bits(sp.detect_many(series, pool, rng=1)) == expected


def test_a_seed_follows_from_the_name_in_every_release():
    # The top 53 bits of the SHA-256 of "1:chr2".
    assert sp.detect_many({"chr2": [1.0]}, rng=1)["chr2"].seed == 8769367026599678


def test_one_bad_series_is_reported_and_loses_none_of_the_others():
    series = {"first": [1.0, 2.0], "bad": [1.0, np.inf], "last": [3.0]}
    with pytest.warns(UserWarning, match=r"1 of 3 series failed.*'bad': y\[1\] is infinite"):
        batch = sp.detect_many(series)
    assert (list(batch), list(batch.errors)) == (["first", "last"], ["bad"])
    with pytest.raises(KeyError, match="infinite"):
        batch["bad"]


def test_a_sampler_in_another_process_gives_the_same_bits_and_its_warning():
    options = {"method": sp.Mcmc(draws=5), "rng": 1}
    with pytest.warns(sp.ConvergenceWarning):
        local = sp.detect_many(many(2), **options)
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.warns(sp.ConvergenceWarning, match="on 2 series, the first of them 's0'"),
    ):
        assert bits(sp.detect_many(many(2), pool, **options)) == bits(local)


def test_an_option_can_be_given_by_name():
    batch = sp.detect_many(many(2), min_length={"s0": 3, "s1": 5}, prior=sp.Geometric(0.1))
    assert [(p.min_length, p.prior.p) for p in batch.values()] == [(3, 0.1), (5, 0.1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"series": [[1.0, 2.0]]}, "mapping of names"),
        ({"series": {1: [1.0], "1": [2.0]}}, "must differ"),
        ({"executor": 4}, "executor must be"),
        ({"modle": None}, "modle"),
        ({"model": "mean"}, "model must be a model"),
        ({"min_length": {"s0": 2}}, "not for 's1'"),
    ],
)
def test_a_bad_argument_stops_the_batch_at_once(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sp.detect_many(**{"series": many(2)} | arguments)


def count_runs(monkeypatch):
    runs = []
    monkeypatch.setattr(job, "detect", lambda y, **given: runs.append(y) or sp.detect(y, **given))
    return runs


def test_a_killed_batch_resumes_where_it_stopped(tmp_path, monkeypatch):
    series, folder = many(60, 600), tmp_path / "results"
    np.savez(tmp_path / "series.npz", **series)
    script = (
        "import numpy, shiftpoint as sp; "
        "sp.detect_many(numpy.load('series.npz'), model=sp.GaussianMean(), folder='results')"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as process:
        wait_for_files(folder, 3)
        process.kill()
    done = len(list(folder.glob("*.shiftpoint")))
    assert 3 <= done < 60

    runs = count_runs(monkeypatch)
    resumed = sp.detect_many(series, model=MODEL, folder=folder)
    assert len(runs) == 60 - done
    assert bits(resumed) == bits(sp.detect_many(series, model=MODEL, rng=resumed.seed))


def test_a_saved_result_is_used_only_for_the_same_question(tmp_path, monkeypatch):
    series, runs = many(3), count_runs(monkeypatch)

    def computed(**options):
        runs.clear()
        sp.detect_many(series, folder=tmp_path, **options)
        return len(runs)

    assert [computed(), computed()] == [3, 0]
    series["s0"][5] += 1
    (tmp_path / "s1.shiftpoint").write_bytes(b"PK cut short")
    assert [computed(), computed(min_length=9), computed(min_length=9, rng=4)] == [2, 3, 3]


def test_any_name_gets_a_file_of_its_own_inside_the_folder(tmp_path):
    names = ["../up", "a/b", "a_b", "A_B", "", ".", "é", "x" * 400, ("chr", 1), 7]
    sp.detect_many({name: [1.0, 2.0] for name in names}, folder=tmp_path / "out")
    files = list(tmp_path.rglob("*.shiftpoint"))
    assert len({file.name.lower() for file in files}) == len(names)
    assert {file.parent for file in files} == {tmp_path / "out"}


def test_ctrl_c_stops_the_threads_too():
    noise = np.random.default_rng(0).normal(size=2_000_000)  # hours, for the plain recursion
    before = set(threading.enumerate())
    timer = threading.Timer(0.5, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        sp.detect_many(
            dict.fromkeys("abc", noise), model=sp.GaussianMean(), method=sp.Exact(tolerance=0)
        )
    timer.join()
    assert set(threading.enumerate()) <= before


def test_the_command_line_runs_on_a_scheduler(cluster, detect_command, monkeypatch):
    pd.DataFrame(many(3)).melt().to_csv("long.csv", index=False)
    words = ("long.csv", "--by", "variable", "--format", "json")
    local, runs_here = detect_command(*words).stdout, count_runs(monkeypatch)
    remote = detect_command(*words, "--scheduler", cluster.scheduler_address).stdout
    assert (remote, runs_here) == (local, [])
    assert len(json.loads(remote)["series"]) == 3


def test_a_scheduler_that_does_not_answer_gets_a_message(detect_command, monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = detect_command("-", "--scheduler", address, input="1\n2\n", status=2)
    assert "No Dask scheduler answers" in result.stderr


def test_a_cluster_that_loses_a_worker_gives_the_bits_of_a_local_run(cluster, tmp_path):
    series = many(60, 600)
    with Client(cluster) as client, ThreadPoolExecutor(1) as background:
        (address, victim), _ = client.run(os.getpid).items()
        running = background.submit(
            sp.detect_many, series, client, model=MODEL, folder=tmp_path, rng=1
        )
        wait_for_files(tmp_path, 5)
        unfinished = client.processing()[address]
        os.kill(victim, signal.SIGKILL)
        assert unfinished
        assert not running.done()
        batch = running.result(120)
        assert address not in client.nthreads()
    assert not batch.errors
    assert bits(batch) == bits(sp.detect_many(series, model=MODEL, rng=1))
