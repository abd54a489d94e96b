"""How many threads a run may use."""

import os

from shiftpoint._util import checks


def thread_count(threads: int | None = None) -> int:
    """The user's limit, or else every core that this process may use."""
    if threads is not None:
        return checks.whole("threads", threads)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
