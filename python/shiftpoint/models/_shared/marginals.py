"""The posterior of one parameter, for many segments at once."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from shiftpoint._util.types import Floats


class Marginal(Protocol):
    def mean(self) -> Floats: ...

    def quantile(self, level: Floats | float) -> Floats: ...


@dataclass(frozen=True)
class Normal:
    centre: Floats
    sd: Floats

    def mean(self) -> Floats:
        return self.centre

    def quantile(self, level: Floats | float) -> Floats:
        from scipy.special import ndtri

        return self.centre + self.sd * ndtri(level)


@dataclass(frozen=True)
class Gamma:
    shape: Floats
    rate: Floats

    def mean(self) -> Floats:
        return self.shape / self.rate

    def quantile(self, level: Floats | float) -> Floats:
        from scipy.special import gammaincinv

        return gammaincinv(self.shape, level) / self.rate


@dataclass(frozen=True)
class Spread:
    """The standard deviation that goes with a gamma precision."""

    precision: Gamma

    def mean(self) -> Floats:
        """Or the median, where the shape is too small for the mean to exist."""
        from scipy.special import poch

        shape, rate = self.precision.shape, self.precision.rate
        exists = shape > 0.5
        mean: Floats = np.sqrt(rate) * poch(np.where(exists, shape, 1.0), -0.5)
        return mean if exists.all() else np.where(exists, mean, self.quantile(0.5))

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

    def quantile(self, level: Floats | float) -> Floats:
        from scipy.special import stdtrit

        return self.centre + self.scale * stdtrit(self.df, level)


@dataclass(frozen=True)
class Scaled:
    """A parameter times a positive factor."""

    parameter: Marginal
    factor: float

    def mean(self) -> Floats:
        return self.factor * self.parameter.mean()

    def quantile(self, level: Floats | float) -> Floats:
        return self.factor * self.parameter.quantile(level)


@dataclass(frozen=True)
class Correlation:
    """By Fisher's approximation, whose centre is given as the mean."""

    centre: Floats
    df: Floats

    def mean(self) -> Floats:
        return self.centre

    def quantile(self, level: Floats | float) -> Floats:
        centre = np.arctanh(np.clip(self.centre, -1 + 1e-16, 1 - 1e-16))
        return np.tanh(Normal(centre, (self.df - 1) ** -0.5).quantile(level))


@dataclass(frozen=True)
class Beta:
    a: Floats
    b: Floats

    def mean(self) -> Floats:
        return self.a / (self.a + self.b)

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

    def quantile(self, level: Floats | float) -> Floats:
        return 1 / np.maximum(self.rate.quantile(1 - level), np.finfo(float).tiny)


@dataclass(frozen=True)
class Tabulated:
    means: Floats
    table: Floats
    """For each segment, a row of quantiles at even normal scores from -4 to 4."""

    def mean(self) -> Floats:
        return self.means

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
