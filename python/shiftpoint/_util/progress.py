"""The progress bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Report = Callable[[int, int], None] | None

_PATIENCE_SECONDS = 1.0


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress_bar(wanted: bool | Report) -> Iterator[Report]:
    """A callback for ``(done, total)``, or None if there is to be no bar."""
    if callable(wanted):  # A batch's own, by which it stops its threads.
        yield wanted
        return
    if not (_is_watched() if wanted is None else wanted):
        yield None
        return
    due = time.monotonic() + (0 if wanted else _PATIENCE_SECONDS)
    bar: Any = None

    def report(done: int, total: int) -> None:
        nonlocal bar
        if time.monotonic() < due:
            return
        if bar is None:
            from tqdm import tqdm

            layout = "shiftpoint {percentage:3.0f}%|{bar}| {elapsed}"
            bar = tqdm(total=max(total, 1), leave=False, bar_format=layout, miniters=0)
        bar.total = max(total, done, 1)
        bar.update(done - bar.n)

    try:
        report(0, 1)
        yield report
    finally:
        if bar is not None:
            bar.close()
