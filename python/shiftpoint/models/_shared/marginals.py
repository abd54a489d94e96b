"""The posterior of one parameter, for many segments at once."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from shiftpoint._util.types import Floats


class Marginal(Protocol):
    """`mean` and `sd` are part of every run's table, so they spare it the import of SciPy."""

    def mean(self) -> Floats: ...

    def sd(self) -> Floats:
        """It may be approximate, and is finite even where the tails are too heavy for one."""

    def quantile(self, level: Floats | float) -> Floats: ...


@dataclass(frozen=True)
class Normal:
    centre: Floats
    scale: Floats

    def mean(self) -> Floats:
        return self.centre

    def sd(self) -> Floats:
        return self.scale

    def quantile(self, level: Floats | float) -> Floats:
        from scipy.special import ndtri

        return self.centre + self.scale * ndtri(level)


@dataclass(frozen=True)
class Gamma:
    shape: Floats
    rate: Floats

    def mean(self) -> Floats:
        return self.shape / self.rate

    def sd(self) -> Floats:
        return np.sqrt(self.shape) / self.rate

    def quantile(self, level: Floats | float) -> Floats:
        from scipy.special import gammaincinv

        return gammaincinv(self.shape, level) / self.rate


@dataclass(frozen=True)
class Spread:
    """The standard deviation that goes with a gamma precision."""

    precision: Gamma

    def mean(self) -> Floats:
        """Or the median, where the shape is too small for the mean to exist."""
        shape, rate = self.precision.shape, self.precision.rate
        exists = shape > 0.5
        mean: Floats = np.sqrt(rate) * _half_step_down(np.where(exists, shape, 1.0))
        return mean if exists.all() else np.where(exists, mean, self.quantile(0.5))

    def sd(self) -> Floats:
        sd: Floats = self.mean() / (2 * np.sqrt(np.maximum(self.precision.shape - 1.125, 0.25)))
        return sd

    def quantile(self, level: Floats | float) -> Floats:
        precision = self.precision.quantile(1 - level)
        return 1 / np.sqrt(np.maximum(precision, np.finfo(float).tiny))


@dataclass(frozen=True)
class Student:
    centre: Floats
    scale: Floats
    df: Floats

    def mean(self) -> Floats:
        return self.centre

    def sd(self) -> Floats:
        return self.scale * np.sqrt(self.df / np.maximum(self.df - 2, self.df / 5))

    def quantile(self, level: Floats | float) -> Floats:
        from scipy.special import stdtrit

        return self.centre + self.scale * stdtrit(self.df, level)


@dataclass(frozen=True)
class Scaled:
    """A parameter times a positive factor."""

    parameter: Marginal
    factor: Floats | float

    def mean(self) -> Floats:
        return self.factor * self.parameter.mean()

    def sd(self) -> Floats:
        return self.factor * self.parameter.sd()

    def quantile(self, level: Floats | float) -> Floats:
        return self.factor * self.parameter.quantile(level)


@dataclass(frozen=True)
class Correlation:
    """By Fisher's approximation, whose centre is given as the mean."""

    centre: Floats
    df: Floats

    def mean(self) -> Floats:
        return self.centre

    def sd(self) -> Floats:
        return (1 - self.centre**2) / np.sqrt(self.df - 1)

    def quantile(self, level: Floats | float) -> Floats:
        centre = np.arctanh(np.clip(self.centre, -1 + 1e-16, 1 - 1e-16))
        return np.tanh(Normal(centre, (self.df - 1) ** -0.5).quantile(level))


@dataclass(frozen=True)
class Beta:
    a: Floats
    b: Floats

    def mean(self) -> Floats:
        return self.a / (self.a + self.b)

    def sd(self) -> Floats:
        total = self.a + self.b
        return np.sqrt(self.a / total * (self.b / total) / (total + 1))

    def quantile(self, level: Floats | float) -> Floats:
        from scipy.special import betaincinv

        return np.asarray(betaincinv(self.a, self.b, level), dtype=float)


@dataclass(frozen=True)
class Wait:
    """The mean waiting time that goes with a gamma rate."""

    rate: Gamma

    def mean(self) -> Floats:
        """Or the median, where the shape is too small for the mean to exist."""
        exists = self.rate.shape > 1
        mean = self.rate.rate / np.where(exists, self.rate.shape - 1, 1.0)
        return mean if exists.all() else np.where(exists, mean, self.quantile(0.5))

    def sd(self) -> Floats:
        return self.mean() / np.sqrt(np.maximum(self.rate.shape - 2, 0.5))

    def quantile(self, level: Floats | float) -> Floats:
        return 1 / np.maximum(self.rate.quantile(1 - level), np.finfo(float).tiny)


@dataclass(frozen=True)
class Tabulated:
    means: Floats
    table: Floats
    """For each segment, a row of quantiles at even normal scores from -4 to 4."""

    def mean(self) -> Floats:
        return self.means

    def sd(self) -> Floats:
        """A quarter of the distance between the normal scores -2 and 2."""
        quarter = (self.table.shape[1] - 1) // 4
        return (self.table[:, -1 - quarter] - self.table[:, quarter]) / 4

    def quantile(self, level: Floats | float) -> Floats:
        from scipy.special import ndtri

        rows, steps = np.arange(len(self.table)), self.table.shape[1] - 1
        place = np.clip((ndtri(level) + 4) / 8, 0, 1) * steps
        cell = np.minimum(place, steps - 1).astype(np.int64)
        # The cubic through the four nearest quantiles.
        first = np.clip(cell - 1, 0, steps - 3)
        a, b, c, d = (self.table[rows, first + offset] for offset in range(4))
        x = place - first
        curve = c - 2 * b + a + (x - 2) / 3 * (d - a + 3 * (b - c))
        cubic = a + x * (b - a + (x - 1) / 2 * curve)
        quantile: Floats = np.clip(cubic, self.table[rows, cell], self.table[rows, cell + 1])
        return quantile


def _half_step_down(x: Floats) -> Floats:
    """``Gamma(x - 1/2) / Gamma(x)``, by Stirling's series at ``x + 16`` and the recurrence."""
    steps = x[..., None] + np.arange(16)
    z = x + 15.5
    w = z**-2
    series = (1 / 8 - w * (1 / 192 - w * (1 / 640 - w * 17 / 14336))) / z
    ratio: Floats = np.exp(series) / np.sqrt(z) * (steps / (steps - 0.5)).prod(axis=-1)
    return ratio
