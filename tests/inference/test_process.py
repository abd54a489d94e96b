"""Behaviour that only a process of its own can show."""

import io
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import shiftpoint as sp
from shiftpoint import _core


def python(code, **environment):
    command = [sys.executable, "-c", f"import sys, numpy as np, shiftpoint as sp\n{code}"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, check=False)


EVERY_KERNEL = """
long = [sp.GaussianMean(), sp.GaussianVariance(), sp.Poisson()]
short = [sp.Gaussian(sigma=(1, 2)), sp.Gaussian(), sp.Trend(), sp.Categorical(), sp.StudentMean()]
for model in long + short:
    n = 3001 if model in long else 301
    y = sp.simulate(n, model, sp.Geometric(6 / n), rng=0).values
    post = sp.detect(y, model)
    assert post.diagnostics.simd == sys.modules["os"].environ["SHIFTPOINT_SIMD"]
    results = [post.probability, post.count_pmf[:20], post.map_changepoints, [post.log_evidence]]
    np.save(output := sys.modules["io"].BytesIO(), np.concatenate(results))
    sys.stdout.buffer.write(output.getvalue())
"""


@pytest.mark.parametrize("level", _core.simd_levels()[:-1])
def test_every_instruction_set_agrees_with_the_portable_code(level):
    runs = [python(EVERY_KERNEL, SHIFTPOINT_SIMD=name) for name in (level, "portable")]
    assert [run.stderr for run in runs] == [b"", b""]
    fast, portable = (io.BytesIO(run.stdout) for run in runs)
    for _ in range(8):
        np.testing.assert_allclose(np.load(fast), np.load(portable), atol=1e-10, rtol=0)


def test_an_instruction_set_that_the_machine_lacks_is_refused():
    error = python("sp.detect([1, 2])", SHIFTPOINT_SIMD="mmx").stderr.decode()
    assert 'ValueError: SHIFTPOINT_SIMD is "mmx", but this machine has only' in error


def test_a_posterior_needs_no_package_but_numpy():
    code = "sp.detect([1, 2, 9], sp.GaussianMean()).changepoints; print(*sys.modules)"
    loaded = set(python(code).stdout.decode().split())
    assert "shiftpoint._core" in loaded
    assert not loaded & {"pandas", "scipy", "matplotlib", "click", "tqdm"}


ENDLESS = {
    "plain": {"method": sp.Exact(tolerance=0)},
    "truncated": {"method": sp.Exact(truncation=1e-300)},
    "mixed sampler": {"method": sp.Mcmc(draws=10**15)},
    "paper's sampler": {"method": sp.Mcmc.benson_friel(10**15, start=40)},
    "approximate": {"method": sp.Approximate(1e-18), "prior": sp.NegativeBinomial()},
    "renewal": {"method": "exact", "prior": sp.NegativeBinomial()},
}


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("run", ENDLESS)
def test_another_thread_can_interrupt_a_run_that_would_take_hours(run):
    y = np.random.default_rng(0).normal(size=3_000_000)

    def interrupt():
        # Fifty turns of a Python thread show that the run does not hold the GIL.
        for _ in range(50):
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=interrupt).start()
        with pytest.raises(KeyboardInterrupt):
            sp.detect(y, sp.GaussianMean(1, 0, 1), **ENDLESS[run])
    finally:
        signal.signal(signal.SIGINT, previous)


def test_a_slow_watcher_does_not_starve_the_run():
    y, seen = np.random.default_rng(0).normal(size=8000), []

    def watch(done, total):
        time.sleep(0.1)
        seen.append(done)
        assert seen.count(done) < 10

    sp.detect(y, sp.GaussianMean(), method=sp.Exact(tolerance=0), threads=1, progress=watch)
    assert max(seen) > 0


def test_the_bar_shows_only_when_asked_for_or_watched(step, capsys):
    sp.detect(step)
    assert capsys.readouterr().err == ""
    sp.detect(step, progress=True)
    assert "shiftpoint" in capsys.readouterr().err
