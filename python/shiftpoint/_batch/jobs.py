"""Running one job a series, and keeping what is done."""

from __future__ import annotations

import os
import queue
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from typing import Any

from shiftpoint._batch.executors import workers
from shiftpoint._batch.folder import Folder
from shiftpoint._batch.job import Job, Summarise
from shiftpoint._store import archive
from shiftpoint._util.progress import progress_bar
from shiftpoint.posterior import Posterior

Outcome = Posterior | BaseException

# A scheduler holds the data of every unfinished job, so a batch is sent a part at a time. Beyond
# the limit on bytes, there is still a job for each worker and one to spare.
_MOST_JOBS, _MOST_BYTES = 2048, 64 * 2**20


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
    store = None if folder is None else Folder(folder, names)
    outcomes: dict[Any, Outcome] = {}
    running: dict[Future[Posterior], tuple[Any, int]] = {}
    finished: queue.SimpleQueue[Future[Posterior]] = queue.SimpleQueue()
    waiting_bytes = slots = 0

    def start(name: Any) -> None:
        nonlocal waiting_bytes
        try:
            job = make_job(name)
            if store and (saved := store.find(name, job)) is not None:
                outcomes[name] = saved
                return
            if lost := pool.lost():
                raise lost
            future = pool.submit(job)
        except Exception as error:
            outcomes[name] = error
            return
        running[future] = name, job.size_in_bytes()
        waiting_bytes += running[future][1]
        future.add_done_callback(finished.put)

    def is_full() -> bool:
        if len(running) >= _MOST_JOBS:
            return True
        return waiting_bytes >= _MOST_BYTES and len(running) > slots

    def collect() -> None:
        nonlocal waiting_bytes, slots
        try:
            future = finished.get(timeout=0.1)
        except queue.Empty:
            if lost := pool.lost():
                outcomes.update((name, lost) for name, _ in running.values())
                running.clear()
            elif is_full():
                slots = pool.slots()  # A cluster may have grown.
        else:
            if future not in running:
                return
            name, size = running.pop(future)
            waiting_bytes -= size
            cancelled = future.cancelled() and (pool.lost() or CancelledError("It was cancelled."))
            error = cancelled or future.exception()
            outcomes[name] = future.result() if error is None else error
            if store and error is None:
                store.keep(name, future.result())
        if report:
            report(len(outcomes), len(names))

    with (
        workers(executor, len(names), threads, archive.answers if store else summarise) as pool,
        progress_bar(progress) as report,
    ):
        slots = pool.slots()
        try:
            for name in names:
                start(name)
                while is_full() or not finished.empty():
                    collect()
            while running:
                collect()
        finally:
            for future in running:
                future.cancel()
    return {name: outcomes[name] for name in names}
