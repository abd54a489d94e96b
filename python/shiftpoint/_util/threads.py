"""How many threads a run may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from shiftpoint._util import checks

_LENT = ContextVar("lent", default=1)


@contextmanager
def lending(threads: int) -> Iterator[None]:
    """Let the estimation within use these threads, without handing them through each call."""
    token = _LENT.set(threads)
    try:
        yield
    finally:
        _LENT.reset(token)


def lent_threads() -> int:
    return _LENT.get()


def thread_count(threads: int | None = None) -> int:
    """The user's limit, or else every core that this process may use."""
    if threads is not None:
        return checks.whole("threads", threads)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
