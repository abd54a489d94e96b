"""Running one job a series, wherever the user wants them run, and keeping what is done."""

from __future__ import annotations

import hashlib
import json
import os
import queue
import re
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from shiftpoint._api.detect import detect
from shiftpoint._data.inputs import read_series
from shiftpoint._data.series import as_series
from shiftpoint._store import archive
from shiftpoint._store.codec import Codec
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.progress import progress_bar
from shiftpoint._util.seeds import seed_from
from shiftpoint._util.threads import thread_count
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.posterior import Posterior

Outcome = Posterior | BaseException
Summarise = Callable[[Posterior], object] | None

RUNNING: ContextVar[object] = ContextVar("RUNNING", default=None)
"""The series that this thread last began, so that a warning can be given its name."""

# Enough to keep a large cluster busy, without sending it the whole batch at once.
_IN_FLIGHT = 2048


@dataclass(frozen=True)
class Job:
    name: object
    y: object
    options: dict[str, Any]
    seed: int

    def run(self, threads: int, progress: Any, summarise: Summarise) -> Posterior:
        RUNNING.set(self.name)
        posterior = detect(
            self.y, rng=self.seed, threads=threads, progress=progress, **self.options
        )
        if summarise:
            summarise(posterior)
        return posterior

    def digest(self) -> str:
        """Of all that decides the result."""
        options, codec = dict(self.options), Codec([])
        model, time = options.get("model"), options.pop("time", None)
        series = read_series(self.y, time, as_series if model is None else inference_of(model).read)
        if time is not None or series.selection is not None:
            options["time"] = series.timed, series.selection
        asked = [
            series.values,
            series.index,
            series.names,
            series.labels,
            sorted(options.items()),
            self.seed,
        ]
        digest = hashlib.sha256(json.dumps(codec.encode(asked)).encode())
        for array in codec.arrays:
            digest.update(f"{array.dtype}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).view(np.uint8).data)
        return digest.hexdigest()


def _text(name: object) -> bytes:
    parts = name if isinstance(name, tuple) else (name,)
    return "/".join(map(str, parts)).encode(errors="backslashreplace")


def series_seed(seed: int, name: object) -> int:
    """53 bits, like every seed that the package picks."""
    return int.from_bytes(hashlib.sha256(b"%d:%s" % (seed, _text(name))).digest()[:8]) >> 11


def folder_seed(folder: str | os.PathLike[str]) -> int:
    """The seed that a batch with none given picked when it first used this folder."""
    path = Path(folder).expanduser() / "seed.txt"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, b"%d\n" % seed_from(None))
    text = path.read_text(errors="replace").strip()
    if not text.isdecimal():
        raise ValueError(f"{path} should hold the batch's seed. Remove it, or pass rng.")
    return int(text)


class _Store:
    """A folder with a file for each finished series."""

    def __init__(self, folder: str | os.PathLike[str], names: Sequence[Any]) -> None:
        self.folder = Path(folder).expanduser()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.spellings = Counter(_text(name).lower() for name in names)
        self.requests: dict[Any, str] = {}

    def path(self, name: Any) -> Path:
        """The name itself where that is safe on every file system, or else with its digest."""
        text = _text(name)
        stem = re.sub(rb"^[.-]|[^\w.-]+", b"_", text)[:100]
        if stem != text or not stem or self.spellings[text.lower()] > 1:
            stem += b"-" + hashlib.sha256(repr(name).encode()).hexdigest()[:12].encode()
        return self.folder / f"{stem.decode()}.shiftpoint"

    def find(self, name: Any, job: Job) -> Posterior | None:
        self.requests[name] = job.digest()
        with suppress(FileNotFoundError, ValueError):
            return archive.from_bytes(self.path(name).read_bytes(), request=self.requests[name])
        return None

    def keep(self, name: Any, posterior: Posterior) -> None:
        write_atomically(self.path(name), archive.to_bytes(posterior, request=self.requests[name]))


@contextmanager
def _backend(
    executor: Any, size: int, threads: int | None, summarise: Summarise
) -> Iterator[Callable[[Job], Future[Posterior]]]:
    """A function that starts a job."""
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(executor, distributed.Client):
        executor = executor.get_executor(pure=False)
    if executor is not None:
        if not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures executor or a Dask Client, "
                f"but it is {executor!r}."
            )
        yield lambda job: executor.submit(Job.run, job, threads or 1, False, archive.answers)
        return

    stopped = threading.Event()

    # Only the main thread sees Ctrl-C, so the others ask whenever they would report progress.
    def poll(done: int, total: int) -> None:
        if stopped.is_set():
            raise CancelledError

    threads = thread_count(threads)
    each = max(threads // max(size, 1), 1)
    with ThreadPoolExecutor(threads) as pool:
        try:
            yield lambda job: pool.submit(job.run, each, poll, summarise)
        finally:
            stopped.set()


def run_jobs(
    names: Sequence[Any],
    make_job: Callable[[Any], Job],
    executor: Any,
    folder: str | os.PathLike[str] | None,
    threads: int | None,
    progress: bool | None,
    summarise: Summarise = None,
) -> dict[Any, Outcome]:
    """The outcome for each name, in their order."""
    store = None if folder is None else _Store(folder, names)
    outcomes: dict[Any, Outcome] = {}
    running: dict[Future[Posterior], Any] = {}
    finished: queue.SimpleQueue[Future[Posterior]] = queue.SimpleQueue()

    def start(name: Any) -> None:
        try:
            job = make_job(name)
            if store and (saved := store.find(name, job)) is not None:
                outcomes[name] = saved
                return
            future = submit(job)
        except Exception as error:
            outcomes[name] = error
            return
        running[future] = name
        future.add_done_callback(finished.put)

    def collect() -> None:
        with suppress(queue.Empty):
            future = finished.get(timeout=0.1)
            name = running.pop(future)
            error = (
                CancelledError("It was cancelled.") if future.cancelled() else future.exception()
            )
            outcomes[name] = future.result() if error is None else error
            if store and error is None:
                store.keep(name, future.result())
        if report:
            report(len(outcomes), len(names))

    with (
        _backend(executor, len(names), threads, archive.answers if store else summarise) as submit,
        progress_bar(progress) as report,
    ):
        try:
            for name in names:
                start(name)
                while len(running) >= _IN_FLIGHT or not finished.empty():
                    collect()
            while running:
                collect()
        finally:
            for future in running:
                future.cancel()
    return {name: outcomes[name] for name in names}
