"""What a plot of a result draws, whichever library draws it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shiftpoint._results import tables
from shiftpoint._results.account import Account
from shiftpoint._util.types import Floats

# A genome's axis reaches this many noise sds beyond its levels, and must hold any run of `_RUN`.
_REACH, _RUN = 5.0, 5


class Panel(NamedTuple):
    label: str
    values: Floats
    fits: list[tuple[Floats, Floats, Floats]]
    """Each curve over the data, without the season: its mean and the two ends of its band."""
    seasonal: Floats | None
    """The mean with the season, if there is one."""
    limits: tuple[float, float] | None
    """Of the axis, if some values must be kept from setting it."""
    stepped: bool
    """Whether a fit holds its level up to the next value, however far off that is."""


def panels(account: Account) -> list[Panel]:
    problem = account.result.problem
    presentation, seasonless = problem.presentation, account.result.seasonless_fit()
    shown, means = presentation.shown(problem.series), seasonless.iloc[:, ::3]
    seasons = tables.with_season(problem, means).to_numpy().T
    found, stepped = [], account.chromosome is not None or presentation.course == "flat"
    for number, (label, values) in enumerate(shown.items()):
        mean, lower, upper = seasonless.to_numpy()[:, 3 * number : 3 * number + 3].T
        seasonal = None if np.array_equal(seasons[number], mean, True) else seasons[number]
        if account.chromosome is not None:
            mean, lower, upper = np.where(account.chromosome.dead, np.nan, [mean, lower, upper])
        fits = list(zip(*map(presentation.overlay, (mean, lower, upper)), strict=True))
        found.append(Panel(label, values, fits, seasonal, _limits(account, values), stepped))
    return found


def _limits(account: Account, values: Floats) -> tuple[float, float] | None:
    """A bin with few reads or none has a log ratio far below all others.

    A constant column gets limits too, or its axis would show the rounding errors of its fit.
    """
    if (least := float(np.fmin.reduce(values))) == np.fmax.reduce(values):
        return least, least
    if account.chromosome is None:
        return None
    live = values[~account.chromosome.dead & ~np.isnan(values)]
    if not len(live):
        return None
    low, high = float(live.min()), float(live.max())
    if len(live) >= _RUN:
        levels = np.median(np.lib.stride_tricks.sliding_window_view(live, _RUN), axis=1)
        noise = next(iter(account.changes.signals.values())).noise
        low = max(low, min(float(levels.min()) - _REACH * noise, -high))
    return low, high


def padded(limits: tuple[float, float]) -> tuple[float, float]:
    margin = 0.06 * (limits[1] - limits[0]) or abs(limits[0]) / 10 or 0.5
    return limits[0] - margin, limits[1] + margin
