"""Noise whose size follows the level, as that of counts does, and how it is evened out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shiftpoint._data.series import pieces
from shiftpoint._util.types import Floats


@dataclass(frozen=True)
class Spread:
    """A variance function (Wedderburn, 1974), and the lines from which its level is read."""

    power: float
    """Of the level, on the data's own scale. Counts have a half, and noise in proportion has 1."""
    floor: float
    """What is added to the level, so that noise remains where it is 0."""
    typical: float
    """The level, with the floor, at which the noise keeps its size."""
    logged: bool
    """Whether the values, and so the lines, are logarithms."""
    starts: tuple[float, ...] = ()
    """The step at which each line starts, and last the step at which the series ends."""
    levels: tuple[float, ...] = ()
    """Of each line, at its start."""
    slopes: tuple[float, ...] = ()

    def factors(self, fitted: Floats) -> Floats:
        """The noise about values that are `fitted`, over its typical size."""
        if self.logged:
            return np.asarray(np.exp((self.power - 1) * (fitted - np.log(self.typical))))
        return ((np.maximum(fitted, 0) + self.floor) / self.typical) ** self.power

    @cached_property
    def _lines(self) -> Floats:
        """Rows of starts, lengths, levels and slopes, and of the levels and slopes once evened."""
        starts, levels, slopes = map(np.array, (self.starts, self.levels, self.slopes))
        lengths = np.diff(starts)
        ends = levels + slopes * lengths
        at_changes = self.factors((ends[:-1] + levels[1:]) / 2)
        new_slopes, bends = slopes / self.factors((levels + ends) / 2), np.diff(slopes)
        # A line that carries on the one before must still do so.
        for at in np.flatnonzero(np.abs(bends) < np.abs(slopes[1:]) / 2):
            new_slopes[at + 1] = new_slopes[at] + bends[at] / at_changes[at]
        moves = (new_slopes * lengths)[:-1] + (levels[1:] - ends[:-1]) / at_changes
        new_levels = np.cumsum(np.append(levels[0], moves))
        return np.array([starts[:-1], lengths, levels, slopes, new_levels, new_slopes])

    def evened(self, values: Floats, steps: Floats, season: Floats | float) -> Floats:
        """Pearson residuals of values that have lost their `season`, on lines whose jumps and bends
        are scaled likewise. So a change that the lines lack stays, and a false one cancels."""
        result, seasons = np.empty(len(values)), np.broadcast_to(season, len(values))
        for rows in pieces(len(values)):
            own = np.searchsorted(self._lines[0, 1:], steps[rows], "right")
            start, length, level, slope, new_level, new_slope = self._lines[:, own]
            since = steps[rows] - start
            # Past the end a line may run to nothing, so there the noise keeps its last size.
            factors = self.factors(level + slope * np.minimum(since, length) + seasons[rows])
            residuals = (values[rows] - level - slope * since) / factors
            result[rows] = new_level + new_slope * since + residuals
        return result
