"""Refusing, before any work, a series that would not fit in memory."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint.models import Model
from shiftpoint.models._shared.inference import inference_of

_SWEEP_BYTES = 48
"""The least that a value takes besides the model's tables: itself, and an engine's arrays."""

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def machine_bytes() -> float:
    """The memory that is installed, or the container's share of it. Infinite if unknown."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def check_memory(model: Model, series: Series) -> None:
    size, tables = len(series), inference_of(model).table_bytes(series)
    needs = [
        (max(tables), _core.Target.MOST_TABLE_BYTES, "the limit for its running totals is"),
        (sum(tables) + _SWEEP_BYTES, machine_bytes(), "this machine has"),
    ]
    per_value, limit, whose = min(needs, key=lambda need: need[1] / need[0])
    if size * per_value > limit:
        raise ValueError(
            f"{type(model).__name__} needs at least {size * per_value / 1e9:,.1f} GB of memory for "
            f"{size:,} values, and {whose} {limit / 1e9:,.1f} GB, which is room for "
            f"{int(limit / per_value):,} at most. Split the series, or average neighbouring values."
        )
