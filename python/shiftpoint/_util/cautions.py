"""The package's warnings, which are also recorded so that they can travel with a result.

Python's own `catch_warnings` is global to a process, so it cannot serve a batch's threads.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple


class Caution(NamedTuple):
    category: type[Warning]
    message: str


_RECORD: ContextVar[list[Caution] | None] = ContextVar("record", default=None)
_WITHHELD: ContextVar[bool] = ContextVar("withheld", default=False)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in the package this is called."""
    if (record := _RECORD.get()) is not None:
        record.append(Caution(category, message))
    if _WITHHELD.get():
        return
    frame: FrameType | None = sys._getframe()  # noqa: SLF001
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "shiftpoint":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def recorded() -> Iterator[list[Caution]]:
    """Gather the warnings of this thread, besides giving them."""
    record: list[Caution] = []
    token = _RECORD.set(record)
    try:
        yield record
    finally:
        _RECORD.reset(token)


@contextmanager
def withheld() -> Iterator[None]:
    """Record warnings without giving them, for a caller that gives them later."""
    token = _WITHHELD.set(True)
    try:
        yield
    finally:
        _WITHHELD.reset(token)
