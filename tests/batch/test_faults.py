"""Warnings from workers, interrupts, a lost scheduler, and the size of the queue."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from threading import Timer

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from distributed import Client

COMMAND = [sys.executable, "-m", "shiftpoint"]
MEAN = sp.GaussianMean()


def walks():
    rng = np.random.default_rng(0)
    return {"calm": rng.normal(size=300), "walk": rng.normal(size=300).cumsum()}


def wait_until(happened):
    deadline = time.monotonic() + 60
    while not happened():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def running_tasks(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executing_count)
    return sum(counts.values())


@pytest.fixture
def endless(tmp_path):
    """The words for two series that would take hours, and one that is done at once."""
    noise = np.random.default_rng(0).normal(size=1_000_000)
    for name, values in {"quick": noise[:50], "a": noise, "b": noise}.items():
        np.save(tmp_path / f"{name}.npy", values)
    files = [str(tmp_path / f"{name}.npy") for name in ("quick", "a", "b")]
    return [*COMMAND, "detect", *files, "--model", "mean", "--method", "exact:tolerance=0"]


def test_a_warning_comes_back_from_threads_a_pool_and_a_cluster(cluster):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as pool, Client(cluster) as client:
        for executor in (None, pool, client):
            with pytest.warns(sp.ModelWarning, match="'walk'.*is correlated") as caught:
                sp.detect_many(walks(), executor, model=MEAN)
            assert [each.filename for each in caught] == [__file__]


def test_a_resumed_batch_warns_again(tmp_path):
    for _ in range(2):
        with pytest.warns(sp.ModelWarning, match="'walk'"):
            sp.detect_many(walks(), model=MEAN, folder=tmp_path)


def test_a_warning_is_in_the_notes_of_a_pickled_result():
    posterior = pickle.loads(pickle.dumps(sp.detect(walks()["walk"], MEAN)))
    assert any("is correlated" in note for note in posterior.notes)


@pytest.mark.filterwarnings("always::shiftpoint.ModelWarning")
def test_the_command_passes_on_a_warning_from_a_cluster(cluster, detect_command):
    pd.DataFrame(walks()).melt().to_csv("long.csv", index=False)
    words = ("long.csv", "--by", "variable", "--model", "mean")
    said = detect_command(*words, "--scheduler", cluster.scheduler_address).stderr
    assert said == detect_command(*words).stderr
    assert said.count("Warning on 'walk'") == 1


def test_ctrl_c_stops_the_workers_of_a_cluster(cluster, endless):
    words = [*endless, "--scheduler", cluster.scheduler_address]
    with Client(cluster) as client, subprocess.Popen(words, stderr=subprocess.PIPE) as command:
        try:
            wait_until(lambda: running_tasks(client) == 2)
            time.sleep(0.5)
        finally:
            command.send_signal(signal.SIGINT)
        assert b"Traceback" not in command.communicate(timeout=60)[1]
        assert command.returncode == 130
        wait_until(lambda: running_tasks(client) == 0)


@pytest.mark.parametrize("module", ["click", "numpy", "pandas"])
def test_ctrl_c_during_start_up_prints_no_traceback(module):
    script = f"""
import runpy, signal, sys
sys.addaudithook(
    lambda event, args: event == "import" and args[0] == {module!r} and signal.raise_signal(2)
)
sys.argv = ["shiftpoint", "detect", "-"]
runpy.run_module("shiftpoint", run_name="__main__")
"""
    ended = subprocess.run([sys.executable, "-c", script], input=b"1\n2\n", capture_output=True)
    assert (ended.returncode, b"Traceback" in ended.stderr) == (130, False)


def test_the_death_of_the_scheduler_loses_no_finished_series(endless, tmp_path):
    dask = [sys.executable, "-m", "dask"]
    found, quiet = tmp_path / "scheduler.json", {"stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", found]
    local += ["--dashboard-address", "127.0.0.1:0"]
    scheduler = subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)
    worker = subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads", "3", *local], **quiet)
    try:
        with Client(scheduler_file=found) as client:
            words = [*endless, "--scheduler", client.scheduler.address, "--save", tmp_path / "out"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(words, **pipes) as command:
            try:
                wait_until((tmp_path / "out" / "quick.shiftpoint").exists)
            finally:
                scheduler.kill()
            printed, said = command.communicate(timeout=90)
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()
    assert command.returncode == 2
    assert "Traceback" not in said
    assert said.count("scheduler was lost") == 2
    assert "50 values" in printed


class Slow(Executor):
    """Two workers that fail each job after a moment, and note the longest queue."""

    _max_workers = 2
    held = most = 0

    def submit(self, *_):
        future = Future()
        self.held += 1
        self.most = max(self.most, self.held)

        def finish():
            self.held -= 1
            future.set_exception(RuntimeError())

        Timer(0.05, finish).start()
        return future


@pytest.mark.filterwarnings("ignore:.*series failed")
@pytest.mark.parametrize(("size", "most"), [(1_000_000, 9), (20_000_000, 3)])
def test_the_queue_is_bounded_in_bytes_but_keeps_every_worker_busy(size, most):
    executor = Slow()
    sp.detect_many(dict.fromkeys(range(30), np.broadcast_to(0.0, size)), executor)
    assert 2 <= executor.most <= most


@pytest.mark.parametrize("name", ["aux", "NUL", "com1", "con.txt", "LPT9.a.b"])
def test_no_file_is_named_as_a_device_of_windows(name, tmp_path):
    sp.detect_many({name: [1.0, 2.0]}, folder=tmp_path)
    (file,) = tmp_path.glob("*.shiftpoint")
    assert name in file.name
    assert file.name.partition(".")[0].lower() != name.partition(".")[0].lower()


@pytest.mark.parametrize("name", ["東京", "Москва", "दिल्ली", "café"])
def test_a_name_in_another_script_stays_readable(name, tmp_path):
    sp.detect_many({name: [1.0, 2.0], name * 200: [1.0]}, folder=tmp_path)
    assert [file.name[: len(name)] for file in tmp_path.glob("*.shiftpoint")] == [name, name]
