"""From an `Auto` with values left out to one that has them all.

For each column: the scale and the season; the outliers; the noise; and last the prior on levels.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from shiftpoint._data.grid import Grid
from shiftpoint._data.series import Series
from shiftpoint._inference.default import jobs, noise, ranks, scale, zeros
from shiftpoint._inference.default.pilot import Points
from shiftpoint._inference.default.spikes import at_ends, farthest, lone, spikes
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, estimates
from shiftpoint.models.auto import periods
from shiftpoint.models.auto.adjustment import Adjustment, checksum
from shiftpoint.models.auto.columns import PER_COLUMN, given_fields, grid_for, without
from shiftpoint.models.auto.model import Auto

_SEASON_ERROR = 0.02
"""No season is known better than to this share of its size, so nothing smaller is a change."""


def estimate(model: Auto, series: Series) -> Auto:
    grid, fields = grid_for(model, series), given_fields(model, len(series.columns))
    complete = model.outliers is not None and not any(None in each.values() for each in fields)
    if complete and (model.period, model.log, model.adjustments) == (None, None, None):
        model = replace(model, adjustments=())  # The segment model, described in full.
    if complete and (model.adjustments == () or _was_made_for(model, series, grid)):
        columns = [without(values, list(model.outliers or ())) for values in series.columns]
        _refuse_empty(columns, series, list(model.adjustments or ()))
        return model if model.adjustments else replace(model, period=(), log=False)
    # Whoever describes the noise means the noise of the values as they are.
    plain = model.adjustments == () or (
        model.adjustments is None and (model.sigma, model.correlation) != (None, None)
    )
    adjustments = _scales(model, series, grid, plain)
    pairs = list(zip(adjustments, series.columns, strict=True))
    columns = [each.evened(each.deseasoned(values, grid), grid) for each, values in pairs]
    tied = [_parts_ties(each, values) for each, values in pairs]
    least = list(map(_least_noise, series.columns, adjustments))
    outliers = model.outliers
    if outliers is None:
        outliers, adjustments = _outliers(columns, adjustments, least, tied, plain)
        if model.period is None and not plain:
            outliers, adjustments = _jobs(columns, grid, adjustments, outliers)
    _refuse_empty([without(column, list(outliers)) for column in columns], series, adjustments)
    for number, place in enumerate(series.places):
        values = without(columns[number], list(outliers))
        hints = noise.Hints(least[number], _outlying(columns[number], values), plain, tied[number])
        parts = values, grid, adjustments[number], fields[number]
        adjustment, fields[number] = _noise(*parts, place, hints)
        drift = 0.0 if plain else zeros.drift(_observed(series.columns[number], grid.steps)[0])
        adjustment = replace(adjustment, penalty=adjustment.penalty + drift)
        made_for = checksum(series.columns[number], grid, outliers)
        adjustments[number] = replace(adjustment, checksum=made_for)
    filled: dict[str, Any] = {
        name: arrays.gathered([each[name] for each in fields]) for name in PER_COLUMN
    }
    return replace(
        model,
        **filled,
        outliers=outliers,
        period=_periods(adjustments),
        log=_logs(adjustments),
        adjustments=() if model.adjustments == () else tuple(adjustments),
    )


def _periods(adjustments: Any) -> tuple[float, ...]:
    seasons = [each.season for each in adjustments if each.season is not None]
    return tuple(sorted({period for season in seasons for period in season.periods}))


def _logs(adjustments: Any) -> bool | tuple[bool, ...]:
    logs = tuple(each.log_offset is not None for each in adjustments)
    return logs[0] if len(set(logs)) == 1 else logs


def _was_made_for(model: Auto, series: Series, grid: Grid) -> bool:
    """Otherwise it has been edited, or comes from other data, and its adjustments are made anew."""
    adjustments = model.adjustments or ()
    return (
        len(adjustments) == len(series.columns)
        and (model.period, model.log) == (_periods(adjustments), _logs(adjustments))
        and all(
            each.checksum == checksum(values, grid, model.outliers or ())
            for each, values in zip(adjustments, series.columns, strict=True)
        )
    )


def _observed(values: Floats, steps: Floats) -> tuple[Points, Integers | None]:
    """And their rows, unless that is all of them."""
    if not (missing := np.isnan(values)).any():
        return Points(steps, np.ascontiguousarray(values)), None
    rows = np.flatnonzero(~missing)
    return Points(steps[rows], values[rows]), rows


def _scales(model: Auto, series: Series, grid: Grid, plain: bool) -> list[Adjustment]:
    if model.adjustments == ():
        return [Adjustment()] * len(series.columns)
    given = None if model.period is None else periods.in_steps(model.period, grid)
    logs = arrays.spread_out("log", model.log, len(series.columns))
    # A constant column is fitted so well by one segment that it would veto every change.
    ranges = [(np.fmin.reduce(values), np.fmax.reduce(values)) for values in series.columns]
    varies = [bool(low < high) for low, high in ranges]
    adjustments, steps = [], grid.wall_steps
    if grid.shifts is not None:
        steps = np.maximum.accumulate(steps)
    for number, (values, log) in enumerate(zip(series.columns, logs, strict=True)):
        if not varies[number]:
            adjustments.append(Adjustment(idle=any(varies) or bool(np.isnan(ranges[number][0]))))
            continue
        if log and ranges[number][0] < 0:
            at = int(np.nanargmin(values))
            place = series.places[number].format(at)
            raise ValueError(f"log=True needs values of 0 or more, but {place} is {values[at]:g}.")
        points, rows = _observed(without(values, list(model.outliers or ())), steps)
        if not len(points.values) or points.steps[0] == points.steps[-1]:
            adjustments.append(Adjustment())
            continue
        chosen = scale.choose(points, grid, given, None if log is None else bool(log), plain)
        season = chosen.season(rows, len(values))
        _, recurrence, turns = chosen.found
        adjustments.append(
            Adjustment(
                log_offset=chosen.offset,
                season=season,
                spread=chosen.spread,
                recurrence=recurrence,
                takes_turns=turns,
            )
        )
    return adjustments


def _parts_ties(adjustment: Adjustment, values: Floats) -> bool:
    """Whether it pulls equal values apart, so that their ranks would tell only of itself."""
    if adjustment.spread is not None and scale.are_small_counts(values):
        return True
    return bool(adjustment.season or adjustment.spread) and ranks.is_tied(values)


def _least_noise(values: Floats, adjustment: Adjustment) -> float:
    """A season brings errors of its own. It and a spread hide any grid on which the values lie."""
    if adjustment.season is None and adjustment.spread is None:
        return 0.0
    grid = estimates.resolution(values) if adjustment.log_offset is None else None
    return max(_SEASON_ERROR * adjustment.season.sd if adjustment.season else 0.0, grid or 0.0)


def _outliers(
    columns: list[Floats],
    adjustments: list[Adjustment],
    least: list[float],
    tied: list[bool],
    plain: bool,
) -> tuple[list[int], list[Adjustment]]:
    outliers: set[int] = set()
    for number, values in enumerate(columns):
        if adjustments[number].idle:
            continue
        points, rows = _observed(values, values)
        found = spikes(points.values, least[number])
        if not plain and not tied[number] and zeros.has_many_events(points.values):
            adjustments[number] = replace(adjustments[number], bursty=True)
            found = found._replace(positions=zeros.far_events(points.values, found.positions))
        elif not found.rare and not plain:
            adjustments[number] = replace(adjustments[number], bursty=True)
            # Normal scores would see to the rest, but ties and a season rule them out.
            found = farthest(points.values) if tied[number] else at_ends(points.values, found)
        elif not plain:
            found = lone(points.values, found)
            if tied[number]:
                both = np.union1d(found.positions, farthest(points.values).positions)
                found = found._replace(positions=both)
        outliers.update((found.positions if rows is None else rows[found.positions]).tolist())
    return sorted(outliers), adjustments


def _jobs(
    columns: list[Floats], grid: Grid, adjustments: list[Adjustment], outliers: list[int]
) -> tuple[list[int], list[Adjustment]]:
    """The outliers, with the values of any job whose schedule the search for seasons has seen."""
    for number, (values, each) in enumerate(zip(columns, adjustments, strict=True)):
        refused = [each.recurrence] if each.recurrence and not each.takes_turns else []
        for period in each.season.periods if each.season else refused:
            points, rows = _observed(values, np.maximum.accumulate(grid.wall_steps))
            if len(found := jobs.scheduled(points, period)):
                outliers = sorted({*outliers, *(found if rows is None else rows[found]).tolist()})
                adjustments[number] = replace(each, job_period=period, recurrence=None)
                break
    return outliers, adjustments


def _outlying(values: Floats, kept: Floats) -> Floats:
    """How far each outlier lies from the next value that is kept."""
    if kept is values or np.isnan(kept).all():
        return np.zeros(0)
    missing = np.isnan(kept)
    rows, outliers = np.flatnonzero(~missing), np.flatnonzero(missing & ~np.isnan(values))
    return np.abs(values[outliers] - kept[rows.take(np.searchsorted(rows, outliers), mode="clip")])


def _refuse_empty(columns: list[Floats], series: Series, adjustments: list[Adjustment]) -> None:
    for number, (place, values) in enumerate(zip(series.places, columns, strict=True)):
        if not (adjustments and adjustments[number].idle) and np.isnan(values).all():
            raise ValueError(f"All values of {place.format(':')} are missing or outliers.")


def _noise(
    values: Floats,
    grid: Grid,
    adjustment: Adjustment,
    given: dict[str, Any],
    place: str,
    hints: noise.Hints,
) -> tuple[Adjustment, dict[str, Any]]:
    """The adjustment with its noise, and the segment model's values."""
    found: dict[str, Any]
    if adjustment.idle:
        level = float(np.nan_to_num(np.fmax.reduce(values)))
        sigma = 1e-12 * (abs(level) or 1.0)
        found = {"correlation": 0.0, "sigma": sigma, "resolution": 0.0}
        found |= {"prior_mean": level, "prior_sd": sigma}
        return adjustment, given | found
    points, _ = _observed(values, grid.steps)
    # This names a placeholder that would leave no digits for the rest.
    estimates.levels(values, estimates.noise_sd(estimates.sample(values)), None, place)
    chosen = noise.choose(points, adjustment, hints)
    sigma = given["sigma"] or chosen.sigma
    seen = chosen.adjustment.emphasised(values)
    prior_mean, prior_sd = estimates.levels(seen, sigma, given["prior_mean"], place)
    resolution = chosen.resolution * (sigma / chosen.sigma)
    found = {"correlation": chosen.correlation, "sigma": sigma, "resolution": resolution}
    found |= {"prior_mean": prior_mean, "prior_sd": prior_sd}
    found |= {name: value for name, value in given.items() if value is not None}
    checks.within("prior_sd / sigma", found["prior_sd"] / sigma, 1e-30, 1e30)
    checks.within("resolution / sigma", found["resolution"] / sigma, 0, 1e6, closed=True)
    return chosen.adjustment, found
