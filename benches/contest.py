"""Timing rivals side by side, each in a process of its own so that its memory can be told apart."""

import math
import os
import re
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np

WARM_UP_VALUES = 500
PATIENCE = 10.0
"""A side stops once it has run twice and used this many seconds."""


@dataclass
class Side:
    """`work(values)` returns a few words on what it found.

    With `prepare`, it is `work(prepare(values))`, and only `work` is timed.
    """

    name: str
    work: Callable
    values: np.ndarray
    environment: dict = field(default_factory=dict)
    prepare: Callable = np.asarray


@dataclass
class Score:
    times: list = field(default_factory=list)
    peak_bytes: float = math.nan
    """How far the first full run raised the resident memory. The input is not counted."""
    answer: str = ""

    @property
    def seconds(self):
        return min(self.times)


def _resident(name):
    return 1024 * int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _turn(work, prepare, path, size=None):
    given = prepare(np.load(path)[:size])
    try:
        Path("/proc/self/clear_refs").write_text("5")  # Linux: forget the peak so far
        before = _resident("VmRSS")
    except OSError:
        before = None
    began = time.perf_counter()
    answer = work(given)
    seconds = time.perf_counter() - began
    return seconds, math.nan if before is None else _resident("VmHWM") - before, answer


def contest(*sides, repeats):
    """Warm each side up, let them take turns, print a line for each and return their scores."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        entries = []
        for index, side in enumerate(sides):
            job = (_turn, side.work, side.prepare, folder / f"{index}.npy")
            np.save(job[-1], side.values)
            with patch.dict(os.environ, side.environment):
                pool = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
                pool.submit(*job, WARM_UP_VALUES).result()
            entries.append((pool, job, Score()))
        for turn in range(repeats):
            for pool, job, score in entries:
                if turn < 2 or sum(score.times) < PATIENCE:
                    seconds, peak_bytes, score.answer = pool.submit(*job).result()
                    score.times.append(seconds)
                    score.peak_bytes = score.peak_bytes if turn else peak_bytes
    scores = [score for *_, score in entries]
    print()
    for side, score in zip(sides, scores, strict=True):
        print(
            f"  {side.name}, {len(side.values):,} values: {score.answer}\n"
            f"    best {score.seconds:.4g} s, median {np.median(score.times):.4g} s "
            f"of {len(score.times)}; peak memory {score.peak_bytes / 1e6:,.1f} MB"
        )
    return scores
