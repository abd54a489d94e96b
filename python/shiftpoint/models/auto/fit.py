"""The default model's posterior in each segment: a mixture of a flat fit and a sloped one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.marginals import Gamma, Marginal, Scaled, Spread, Student
from shiftpoint.models.auto.columns import Settings


@dataclass(frozen=True)
class _Mixture:
    flat: Marginal
    sloped: Marginal
    chance: Floats
    """Of the sloped one."""
    tails: Callable[[Floats], tuple[Floats, Floats]]
    """The probability of a value or less, under each."""

    def mean(self) -> Floats:
        return (1 - self.chance) * self.flat.mean() + self.chance * self.sloped.mean()

    def sd(self) -> Floats:
        gap = self.sloped.mean() - self.flat.mean()
        return _mixed_sd(self.flat.sd(), self.sloped.sd(), gap, self.chance)

    def quantile(self, level: Floats | float) -> Floats:
        """By bisection, since it lies between the quantiles of the two parts."""
        ends = self.flat.quantile(level), self.sloped.quantile(level)
        low: Floats = np.minimum(*ends)
        high: Floats = np.maximum(*ends)
        for _ in range(60):
            middle = (low + high) / 2
            flat, sloped = self.tails(middle)
            under = (1 - self.chance) * flat + self.chance * sloped < level
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return high


@dataclass(frozen=True)
class _Slope:
    """Zero, or with some chance a Student's t."""

    sloped: Student
    chance: Floats

    def mean(self) -> Floats:
        return self.chance * self.sloped.mean()

    def sd(self) -> Floats:
        return _mixed_sd(0.0, self.sloped.sd(), self.sloped.mean(), self.chance)

    def quantile(self, level: Floats | float) -> Floats:
        chance = np.maximum(self.chance, 1e-300)
        below, above = np.clip([level / chance, 1 - (1 - level) / chance], 1e-16, 1 - 1e-16)
        return np.minimum(self.sloped.quantile(below), np.maximum(self.sloped.quantile(above), 0))


def _mixed_sd(flat: Floats | float, sloped: Floats, gap: Floats, chance: Floats) -> Floats:
    """From the standard deviations of two parts, and the gap between their means."""
    within = np.hypot(np.sqrt(1 - chance) * flat, np.sqrt(chance) * sloped)
    return np.hypot(within, np.sqrt(chance * (1 - chance)) * gap)


def _student_tail(student: Student, value: Floats) -> Floats:
    from scipy.special import stdtr

    return stdtr(student.df, (value - student.centre) / student.scale)


class Fit:
    """From one column's parameters, as `src/model/piecewise_linear.rs` names them."""

    def __init__(self, column: dict[str, Floats], settings: Settings, times: Floats | None) -> None:
        """`times` are each position's steps, if those are not the positions themselves."""
        self._times = times
        self._shape, self._chance = column["shape"], column["trend_probability"]
        self._middle, self._sigma = column["middle"], settings.sigma
        self._level = settings.prior_mean + self._sigma * column["level"]
        self._slope = self._sigma * column["slope"]
        self._level_variance = column["level_variance"]
        self._slope_variance = column["slope_variance"]
        self._rates = np.array([column["flat_rate"], column["sloped_rate"]])
        self._sharp_rates = np.maximum(self._rates - column["resolution_rate"], settings.shape)
        self._noises = self._sigma * np.sqrt(self._rates / self._shape)

    def marginals(self) -> dict[str, Marginal]:
        df = 2 * self._shape
        levels = [
            Student(self._level, sd * np.sqrt(self._level_variance), df) for sd in self._noises
        ]
        slope = Student(self._slope, self._noises[1] * np.sqrt(self._slope_variance), df)
        # The resolution makes the level and the slope less sure, but it is no part of the noise.
        flat, sloped = (
            Scaled(Spread(Gamma(self._shape, rate)), self._sigma) for rate in self._sharp_rates
        )

        def level_tails(value: Floats) -> tuple[Floats, Floats]:
            return _student_tail(levels[0], value), _student_tail(levels[1], value)

        def sd_tails(value: Floats) -> tuple[Floats, Floats]:
            from scipy.special import gammaincc

            tails = gammaincc(self._shape, self._sharp_rates * (self._sigma / value) ** 2)
            return tails[0], tails[1]

        return {
            "level": _Mixture(levels[0], levels[1], self._chance, level_tails),
            "slope": _Slope(slope, self._chance),
            "sd": _Mixture(flat, sloped, self._chance, sd_tails),
        }

    def mean(self, segments: Integers, positions: Integers) -> Floats:
        slope = (self._chance * self._slope)[segments]
        means: Floats = self._level[segments] + slope * self._offsets(segments, positions)
        return means

    def sd(self, segments: Integers, positions: Integers) -> Floats:
        offsets, variance = self._offsets(segments, positions), self._level_variance[segments]
        flat, sloped = Student(self._level, self._noises, 2 * self._shape).sd()[:, segments]
        sloped = sloped * np.sqrt(variance + self._slope_variance[segments] * offsets**2)
        gap = self._slope[segments] * offsets
        return _mixed_sd(flat * np.sqrt(variance), sloped, gap, self._chance[segments])

    def quantile(self, segments: Integers, positions: Integers, levels: Floats) -> Floats:
        """Not in order, but evenly spaced ``levels`` give values with the right distribution."""
        from scipy.special import stdtrit

        sloped = levels < self._chance
        share = np.where(sloped, levels, 1 - levels) / np.where(
            sloped, self._chance, 1 - self._chance
        )
        scores = stdtrit(2 * self._shape, np.clip(share, 1e-6, 1 - 1e-6))
        scores *= np.where(sloped, self._noises[1], self._noises[0])
        offsets = self._offsets(segments, positions) * sloped[segments]
        variance = self._level_variance[segments] + self._slope_variance[segments] * offsets**2
        centre = self._level[segments] + self._slope[segments] * offsets
        values: Floats = centre + scores[segments] * np.sqrt(variance)
        return values

    def _offsets(self, segments: Integers, positions: Integers) -> Floats:
        times = positions if self._times is None else self._times.take(positions, mode="clip")
        offsets: Floats = times - self._middle[segments]
        return offsets


@dataclass(frozen=True)
class _Exponential:
    """`exp(logarithm) - offset`. Its "mean" is that of the logarithm, carried over."""

    logarithm: Marginal
    offset: float

    def mean(self) -> Floats:
        return _exp(self.logarithm.mean()) - self.offset

    def sd(self) -> Floats:
        return _exp(self.logarithm.mean()) * self.logarithm.sd()

    def quantile(self, level: Floats | float) -> Floats:
        return _exp(self.logarithm.quantile(level)) - self.offset


@dataclass(frozen=True)
class Exponentiated:
    """A fit to `log(y + offset)`, on the scale of `y`, with slope and noise as at the middle."""

    fit: Fit
    offset: float

    def marginals(self) -> dict[str, Marginal]:
        found = self.fit.marginals()
        size = _exp(found["level"].mean())
        scaled = {name: Scaled(found[name], size) for name in ("slope", "sd")}
        return {"level": _Exponential(found["level"], self.offset), **scaled}

    def mean(self, segments: Integers, positions: Integers) -> Floats:
        return _exp(self.fit.mean(segments, positions)) - self.offset

    def sd(self, segments: Integers, positions: Integers) -> Floats:
        return _exp(self.fit.mean(segments, positions)) * self.fit.sd(segments, positions)

    def quantile(self, segments: Integers, positions: Integers, levels: Floats) -> Floats:
        return _exp(self.fit.quantile(segments, positions, levels)) - self.offset


def _exp(logs: Floats) -> Floats:
    """The far tail of a segment with hardly any values would overflow."""
    return np.exp(np.minimum(logs, 700.0))
