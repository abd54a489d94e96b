"""The places where jobs run: local threads, a user's executor, or a Dask cluster."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from shiftpoint._batch.job import Job, Summarise
from shiftpoint._store import archive
from shiftpoint._util.threads import thread_count
from shiftpoint.posterior import Posterior


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Job], Future[Posterior]]
    slots: Callable[[], int]
    """How many jobs can run at once."""
    lost: Callable[[], BaseException | None] = lambda: None
    """Why no job will ever finish, if that is so."""


@contextmanager
def workers(
    executor: Any, size: int, threads: int | None, summarise: Summarise
) -> Iterator[Workers]:
    """Where ``size`` jobs are to run. Those still running stop when the block is left."""
    stopped = threading.Event()

    # Only the main thread sees Ctrl-C, so the others ask whenever they would report progress.
    def poll(done: int, total: int) -> None:
        if stopped.is_set():
            raise CancelledError

    distributed = sys.modules.get("distributed")
    if executor is None:
        count = thread_count(threads)
        each = max(count // max(size, 1), 1)
        with ThreadPoolExecutor(count) as pool:
            try:
                yield Workers(
                    lambda job: pool.submit(job.run, each, poll, summarise), lambda: count
                )
            finally:
                stopped.set()
    elif distributed and isinstance(executor, distributed.Client):
        yield _dask(executor, threads or 1)
    elif isinstance(executor, Executor):
        # Another process cannot see the event. It gets a terminal's Ctrl-C itself.
        progress = poll if isinstance(executor, ThreadPoolExecutor) else False
        try:
            yield Workers(
                lambda job: executor.submit(job.run, threads or 1, progress, archive.answers),
                lambda: getattr(executor, "_max_workers", None) or thread_count(),
            )
        finally:
            stopped.set()
    else:
        raise TypeError(
            "executor must be a concurrent.futures executor or a Dask Client, "
            f"but it is {executor!r}."
        )


def _dask(client: Any, threads: int) -> Workers:
    executor = client.get_executor(pure=False)

    def lost() -> BaseException | None:
        if client.status == "running":
            return None
        return ConnectionError("The connection to the Dask scheduler was lost.")

    def slots() -> int:
        try:
            return int(sum(client.nthreads().values()))
        except (OSError, AttributeError, CancelledError):  # The next call of `lost` says why.
            return 0

    return Workers(lambda job: executor.submit(_run_on_dask, job, threads), slots, lost)


def _run_on_dask(job: Job, threads: int) -> Posterior:
    """Dask cannot stop a task that has begun, so the task watches for its own cancellation.

    The scheduler cancels it also when the client has gone without a word.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def poll(done: int, total: int) -> None:
        if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise InterruptedError("The batch was cancelled.")

    return job.run(threads, poll, archive.answers)
