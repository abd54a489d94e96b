"""What the default model does to one column before its segment model sees it.

In order: a logarithm, less the season, without the outliers, with an even spread, as normal scores,
less slow noise, with lifts.
Tables and fitted values describe the column as it stands after the first three.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from shiftpoint import _core
from shiftpoint._data.grid import Grid
from shiftpoint._data.series import pieces
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.scores import maps, scored
from shiftpoint.models.auto.season import Season
from shiftpoint.models.auto.spread import Spread

Lift: TypeAlias = tuple[int, int, float]
"""A stretch's start and end, and what is added to it so that the segment model sees those two."""

_PLAIN_JUMP = 20
"""In standard deviations of the whole column: a jump that no setting leaves in doubt."""


class Noise(NamedTuple):
    """White noise plus an AR(1) part, which together are ARMA(1, 1)."""

    persistence: float
    share: float
    """The AR(1) part's, of the variance."""

    @property
    def correlation(self) -> float:
        return self.persistence * self.share

    def inflation(self, length: float) -> float:
        """The variance of a mean of `length` values, over what it would be in white noise."""
        near, far = self.persistence, self.persistence**length
        slow = (1 + near) / (1 - near) - 2 * near * (1 - far) / (length * (1 - near) ** 2)
        return float(1 - self.share + self.share * slow)


def penalty_for(inflation: float, size: int) -> float:
    """What a change pays where means vary that many times more than the segment model expects."""
    return max(inflation - 1, 0) * math.log(size) / 2


@dataclass(frozen=True)
class Adjustment:
    """Its positions count only the values that are kept, except those of `season`."""

    checksum: int = 0
    """Of the column, the outliers and the times that it was made for."""
    idle: bool = False
    """Whether the column is constant or empty, and so has no say in the changes."""
    log_offset: float | None = None
    """What is added before the logarithm, if one is taken."""
    season: Season | None = None
    spread: Spread | None = None
    score_starts: tuple[int, ...] = ()
    """The stretches that each have their own normal scores, if any do."""
    score_slopes: tuple[float, ...] = ()
    persistence: float = 0.0
    share: float = 0.0
    """With `persistence`, the `Noise` that was found."""
    slow_changes: tuple[int, ...] | None = None
    """If the noise's slow part is taken out, the changes that it is measured around."""
    lifts: tuple[Lift, ...] = ()
    penalty: float = 0.0
    """Taken from the log odds of each change, for slow noise that is not taken out."""
    wanders: bool = False
    """Whether the series is like a random walk, whose noise cannot be told from signal."""
    smooth: bool = False
    """Whether the noise is so correlated that its sd would say nothing of a segment."""
    bursty: bool = False
    """Whether far values are too many to be outliers."""
    recurrence: float | None = None
    """A plain period that changes explain better than a season does."""
    takes_turns: bool = False
    """Whether that is because they are even steps between flat stretches."""
    job_period: float | None = None
    """That of brief events which came on schedule, and are among the outliers."""

    @property
    def noise(self) -> Noise:
        return Noise(self.persistence, self.share)

    @property
    def alters_noise(self) -> bool:
        """Whether the segment model's parameters fail to describe the column."""
        breaks = self.season is not None and bool(self.season.breaks)
        slow = self.slow_changes is not None or self.wanders or self.smooth
        return self.idle or breaks or slow or bool(self.spread or self.score_starts or self.lifts)

    def scaled(self, values: Floats) -> Floats:
        if self.log_offset is None:
            return values
        return np.log(np.maximum(values + self.log_offset, np.finfo(float).tiny))

    def deseasoned(self, values: Floats, grid: Grid) -> Floats:
        values = self.scaled(values)
        return values if self.season is None else values - self.season.of_rows(grid.wall_steps)

    def evened(self, deseasoned: Floats, grid: Grid) -> Floats:
        if self.spread is None:
            return deseasoned
        season = 0.0 if self.season is None else self.season.of_rows(grid.wall_steps)
        return self.spread.evened(deseasoned, grid.wall_steps, season)

    def with_season(self, curve: Floats, grid: Grid) -> Floats:
        """A curve on the data's own scale, with the season put back."""
        if self.season is None:
            return curve
        season = self.season.of_rows(grid.wall_steps)
        if self.log_offset is None:
            return curve + season
        return (curve + self.log_offset) * np.exp(season) - self.log_offset

    def for_segments(self, deseasoned: Floats, grid: Grid) -> Floats:
        """From a column with NaN at its outliers."""
        if not self.alters_noise:
            return deseasoned
        result, kept = deseasoned.copy(), ~np.isnan(deseasoned)
        steps, values = grid.steps[kept], self.evened(deseasoned, grid)[kept]
        if self.score_starts:
            parts = maps(steps, values, self.score_starts, self.score_slopes)
            values = scored(steps, values, parts)
        result[kept] = self.without_slow_part(steps, values)
        return self.emphasised(result)

    def without_slow_part(self, steps: Floats, values: Floats) -> Floats:
        if self.slow_changes is None:
            return values
        changes = np.array(self.slow_changes, dtype=np.uint32)
        residuals = values - _core.pilot_trend(steps, values, changes)
        return values - _core.slow_part(residuals, changes, self.noise)

    def emphasised(self, values: Floats) -> Floats:
        """With the changes that other tests have found made plain."""
        if self.lifts:
            values, rows = values.copy(), np.flatnonzero(~np.isnan(values))
            for start, end, height in self.lifts:
                values[rows[start:end]] += height
        return self._with_breaks(values)

    def _with_breaks(self, values: Floats) -> Floats:
        """With each shape taken out, nothing shows where the season changed. So put a jump there,
        in a gap as wide as the doubt about its place."""
        if self.season is None or not self.season.breaks:
            return values
        sample, values = estimates.sample(values), values.copy()
        sd = estimates.root_mean_square(sample - sample.mean())
        jump = _PLAIN_JUMP * max(sd, self.season.sd)
        for number, (first, last) in enumerate(self.season.breaks):
            values[first:last] = np.nan
            values[last:] += (-1) ** number * jump
        return values


def checksum(values: Floats, grid: Grid, outliers: Sequence[int]) -> int:
    total = 0
    for array in (values, np.array(outliers), *([] if grid.uneven is None else [grid.uneven])):
        for piece in pieces(len(array)):
            total = zlib.crc32(array[piece].astype("<f8").tobytes(), total)
    return total
