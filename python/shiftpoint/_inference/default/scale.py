"""Whether to take logarithms, and the season and the spread on the scale that is chosen."""

from dataclasses import dataclass, replace

import numpy as np

from shiftpoint._data.grid import Grid
from shiftpoint._inference.default import seasons, spread, zeros
from shiftpoint._inference.default.noise import wanders
from shiftpoint._inference.default.pilot import Points
from shiftpoint._inference.default.ranks import is_tied
from shiftpoint._inference.default.season_fit import Fit, Stretch
from shiftpoint._inference.default.spectrum import line
from shiftpoint._inference.default.stretches import FEWEST_TO_JUDGE, correlation, has_two_modes
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.periods import plain
from shiftpoint.models.auto.scores import scored
from shiftpoint.models.auto.season import Cycle, Season
from shiftpoint.models.auto.spread import Spread

_BLOCKS, _SHORTEST_BLOCK = 64, 4
_LEAST_POWER, _LEAST_SCORE = 0.4, 2
"""Logarithms are tried if the noise grows as this power of the level, by this many standard errors.
Counts have a half, and noise in proportion has 1."""
_LEAST_RANGE = 0.1
"""Over a smaller range of logarithms, they are as good as straight."""
_MOST_ZEROS = 0.2
_WIDE = 1.5
"""Between levels that differ by less than this factor, the noise cannot differ by much."""
_SMALL_COUNT, _LARGE_COUNT = 5, 20
"""Counts are small if their least is under the first. From the second on, a half is nothing."""
_MARGIN = 3
"""The log odds against logarithms."""
_MOST_MERGED, _MOST_MERGED_CORRELATION = 1 << 16, 0.5
"""A longer series shows its season anyway. With more correlation, two modes are two levels."""
_MONSTROUS = 100
"""A value this many times further out than all but a few is cut back, for the season's search."""


@dataclass(frozen=True)
class Scale:
    offset: float | None
    found: seasons.Found
    unit: float
    """What 1 stands for in `found`."""
    spread: Spread | None = None

    @property
    def fit(self) -> Fit:
        return self.found.fit

    def parts(self, points: Points) -> tuple[Points, Floats]:
        """The values on this scale less their season, and that season."""
        values = points.values if self.offset is None else np.log(points.values + self.offset)
        season = self.unit * self.fit.values
        return Points(points.steps, values - season), season

    def season(self, rows: Integers | None, size: int) -> Season | None:
        """`rows` are those of the values that it was fitted to, unless that is all of them."""
        if not self.fit.shapes:
            return None

        def row(place: int) -> int:
            if place in (0, len(self.fit.values)):
                return size if place else 0
            return int(place if rows is None else rows[place])

        stretches = self.fit.stretches or (Stretch(0, len(self.fit.values), self.fit.shapes),)
        cycles = [
            Cycle(
                plain(shape.period),
                tuple((self.unit * shape.harmonics.real).tolist()),
                tuple((self.unit * shape.harmonics.imag).tolist()),
                row(stretch.start),
                row(stretch.end),
            )
            for stretch in stretches
            for shape in stretch.shapes
        ]
        steps, gains = (tuple(part.tolist()) for part in self.fit.knots or np.zeros((2, 0)))
        doubts = [(row(each.doubt[0]), row(each.doubt[1])) for each in stretches[1:]]
        return Season(tuple(cycles), steps, gains, tuple(doubts))


def choose(
    points: Points, grid: Grid, periods: list[float] | None, log: bool | None, plain: bool
) -> Scale:
    """`points` are on the wall clock. If the noise is `plain`, it is taken as it is."""

    def on_scale(offset: float | None) -> Scale:
        values = points.values if offset is None else np.log(points.values + offset)
        values, unit = _tamed(values)
        tamed, calendar = Points(points.steps, values), list(grid.calendar.values())
        found = seasons.find(tamed, calendar, periods)
        if periods is None and not found.fit.shapes and (merged := _modes_merged(tamed)):
            again = seasons.find(merged, calendar, None)
            found = again if again.fit.shapes else found
        return Scale(offset, found, unit)

    best = on_scale(_offset(points.values) if log else None)
    grows = log is None and not plain and _noise_grows(points.values, best.found)
    if plain or not (grows or _ranges_widely(points.values)):
        return best
    chosen = _explained(best, points)
    if log is None and (grows or (chosen.spread and _has_few_zeros(points.values))):
        logged = on_scale(_offset(points.values))
        rival = _explained(logged, points)
        if _prefers_logs(chosen, rival, logged, points.values):
            best, chosen = logged, rival
    if chosen.spread is None:
        return best
    return replace(best, spread=spread.for_whole(*best.parts(points), chosen.spread))


def _explained(scale: Scale, points: Points) -> spread.Explained:
    """With a score that is comparable between scales."""
    found = spread.explained(*scale.parts(points), logged=scale.offset is not None)
    sample = points.windows().values
    jacobian = 0.0 if scale.offset is None else -np.log(sample + scale.offset).sum()
    score = (found.score + jacobian) * len(points.values) / len(sample)
    return found._replace(score=score - scale.fit.cost)


def _prefers_logs(
    own: spread.Explained, logged: spread.Explained, scale: Scale, values: Floats
) -> bool:
    saved = len(own.found.changes) - len(logged.found.changes)
    # A series that only wanders stays on its own scale, which is the one that people judge it on.
    if not (scale.fit.shapes or (saved >= 0 and not wanders(logged.found))):
        return False
    straightens = saved > 0 and spread.is_independent(logged.found)
    if own.spread and (straightens or scale.fit.shapes):
        # Logarithms skew noise that was even enough, which costs them up to this for nothing.
        return logged.score + len(values) * logged.found.sigma**2 > own.score
    if own.spread and are_small_counts(values):
        return False
    return logged.score > own.score + _MARGIN


def _has_few_zeros(values: Floats) -> bool:
    return bool(np.mean(estimates.sample(values) == 0) <= _MOST_ZEROS)


def _ranges_widely(values: Floats) -> bool:
    """Whether it is an amount whose level varies enough for the noise to follow."""
    sample = estimates.sample(values)
    if len(sample) < FEWEST_TO_JUDGE or values.min() < 0 or values.max() > 1e300:
        return False
    low, high = np.quantile(sample, [0.1, 0.9])
    return bool(high > _WIDE * low) and not zeros.is_intermittent(values)


def _modes_merged(points: Points) -> Points | None:
    """Where the noise has two modes, their distance hides a season that normal scores show."""
    steps, values = points
    if not FEWEST_TO_JUDGE <= len(values) <= _MOST_MERGED:
        return None
    residuals = values - line(points)
    if correlation(residuals) > _MOST_MERGED_CORRELATION or is_tied(values):
        return None
    if not has_two_modes(residuals):
        return None
    return Points(steps, values - residuals + scored(steps, residuals))


def _tamed(values: Floats) -> tuple[Floats, float]:
    """About their median, in a unit near their range."""
    sample = estimates.sample(values) / 2
    centre = estimates.median(sample)
    sizes = np.abs(sample - centre)
    rank = max(len(sizes) - 4 - len(sizes) // 2000, 0)
    unit = float(np.partition(sizes, rank)[rank] or sizes.max() or 1.0)
    tamed = np.clip(values / 2 - centre, -_MONSTROUS * unit, _MONSTROUS * unit)
    tamed /= unit
    return tamed, 2 * unit


def _least_and_step(values: Floats) -> tuple[float, float]:
    """The least value, and the least distance between two or from 0."""
    least = float(np.fmin.reduce(values, axis=None))
    distinct = np.unique(np.append(estimates.sample(values.ravel()), [0.0, least]))
    return least, float(np.diff(distinct).min(initial=np.fmax.reduce(values, axis=None)))


def are_small_counts(values: Floats) -> bool:
    least, step = _least_and_step(values)
    return least < _SMALL_COUNT * step


def _offset(values: Floats) -> float:
    """For counts a half, with which the mean of the logarithms is about that of the mean.
    Otherwise nothing, or where there are zeros about the least value above them."""
    least, step = _least_and_step(values)
    if least == 0:
        return float(values[values > 0].min()) - step / 2
    return step / 2 if least < _LARGE_COUNT * step else 0.0


def _noise_grows(values: Floats, found: seasons.Found) -> bool:
    """By a spread-versus-level plot of blocks, or of the residuals if there is a season."""
    length = max(len(values) // _BLOCKS, _SHORTEST_BLOCK)
    count = len(values) // length
    if count < 6 or values.min() < 0 or values.max() > 1e300:
        return False
    blocks = values[: count * length].reshape(count, length)[:, :1024]
    if not _has_few_zeros(values):
        return False
    # Long blocks show a drift of the level best, and short ones show bursts.
    sample = estimates.sample(values)
    short = sample[: len(sample) // _SHORTEST_BLOCK * _SHORTEST_BLOCK].reshape(-1, _SHORTEST_BLOCK)
    if _spread_rises(blocks, _offset(blocks)) or _spread_rises(short, _offset(blocks)):
        return True
    if (fit := found.fit).trend is None:
        # A cycle is refused if its loud part needs changes of its own.
        return found.recurrence is not None and not found.takes_turns
    fitted = fit.trend + fit.values
    groups = np.argsort(fitted)[: count * length].reshape(count, length)
    spreads = np.abs(fit.points.values - fitted)[groups].mean(axis=1)
    return _rises(values[groups].mean(axis=1) + _offset(blocks), spreads)


def _spread_rises(blocks: Floats, offset: float) -> bool:
    """A block's level is its neighbours', since in skewed noise its own goes with its spread."""
    roots = np.sqrt(blocks.mean(axis=1) + offset)
    return _rises(roots[2:] * roots[:-2], np.abs(np.diff(blocks)).mean(axis=1)[1:-1])


def _rises(levels: Floats, spreads: Floats) -> bool:
    """By Tukey's resistant line, through the medians of the outer thirds."""
    order = np.argsort(levels[spreads > 0])
    levels, spreads = np.log(levels[spreads > 0][order]), np.log(spreads[spreads > 0][order])
    if (third := len(levels) // 3) < 2:
        return False
    run, rise = (
        estimates.median(each[-third:]) - estimates.median(each[:third])
        for each in (levels, spreads)
    )
    if run < _LEAST_RANGE:
        return False
    error = float((spreads - rise / run * levels).std()) * (np.pi / third) ** 0.5
    return bool(rise > max(_LEAST_POWER * run, _LEAST_SCORE * error))
