"""The time zone that a file's offsets, or its zones' short names, belong to."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# One zone for each set of offsets and rules of summer time that is in wide use.
_ZONES = {
    "Europe": "London Paris Athens Lisbon Dublin Moscow",
    "America": "New_York Chicago Denver Los_Angeles Anchorage Halifax St_Johns Santiago Sao_Paulo "
    "Mexico_City",
    "Australia": "Sydney Adelaide",
    "Pacific": "Auckland",
    "Asia": "Jerusalem Tehran",
    "Africa": "Cairo",
}


def _zones() -> Iterator[ZoneInfo]:
    for region, cities in _ZONES.items():
        for city in cities.split():
            with suppress(ZoneInfoNotFoundError):
                yield ZoneInfo(f"{region}/{city}")


def fixed_zone(minutes: int) -> tzinfo:
    return timezone(timedelta(minutes=minutes)) if minutes else UTC


def zone_of(instants: pd.DatetimeIndex, minutes: NDArray[np.int64]) -> tzinfo | None:
    """A zone in which each of the `instants` is so many minutes east of Greenwich."""
    if (minutes == minutes[0]).all():
        return fixed_zone(int(minutes[0]))
    clocks = instants.tz_convert(None) + minutes.astype("m8[m]")

    def fits(zone: ZoneInfo, rows: slice) -> bool:
        return bool((instants[rows].tz_convert(zone).tz_localize(None) == clocks[rows]).all())

    some = slice(None, None, len(minutes) // 50 + 1)
    return next((zone for zone in _zones() if fits(zone, some) and fits(zone, slice(None))), None)


def named_offsets(names: set[str], year: int) -> dict[str, int]:
    """The minutes east of names such as cet and cest, if one zone has them all.

    A lone name is left open, since CST, IST and BST each stand for several zones.
    """
    for zone in _zones() if len(names) > 1 else ():
        days = [datetime(year, month, 15, tzinfo=zone) for month in (1, 7)]
        own = {str(day.tzname()).lower(): day.utcoffset() or timedelta() for day in days}
        if names <= own.keys():
            return {name: offset // timedelta(minutes=1) for name, offset in own.items()}
    return {}
