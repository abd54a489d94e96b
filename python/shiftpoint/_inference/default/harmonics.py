"""One cycle's shape and period, by least squares with empirical Bayes shrinkage.

Values are first summed by phase, so the cost of a fit hardly depends on the number of harmonics,
and a sharp shape can have hundreds.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from shiftpoint._inference.default.pilot import Points
from shiftpoint._inference.default.spectrum import log_ratio, noise_powers
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models.auto.season import Harmonics, phase_bins, profile

_MOST_HARMONICS = 8192
_STRONG, _BAND = 5, 2
"""The log likelihood ratios that keep a harmonic by itself, beyond the log of their number, and
that keep the rest of an octave."""
_UNSHRUNK = 1e3
"""A prior variance, relative to a harmonic's sampling variance, that only settles empty phases."""
_MOST_ITERATIONS = 20
_MAIN_SHARE = 0.8
"""A cycle with this much of its power at multiples of one harmonic has that one's period."""


@dataclass(frozen=True)
class Shape:
    period: float
    known: bool
    harmonics: Harmonics = field(default_factory=lambda: np.zeros(1, dtype=complex))
    cost: float = 0.0
    """The log Occam factor of the harmonics."""

    @property
    def power(self) -> float:
        return _inner(self.harmonics, self.harmonics)

    def at(self, steps: Floats) -> Floats:
        bins, count = phase_bins(steps, self.period)
        return profile(self.harmonics, count)[bins]

    def rate_at(self, steps: Floats) -> Floats:
        """The derivative by phase, in cycles."""
        orders = np.arange(1, len(self.harmonics) + 1)
        return replace(self, harmonics=2j * np.pi * orders * self.harmonics).at(steps)

    def shortest(self) -> "Shape":
        """A search can take a multiple of the true period. Any rest gets its own turn later."""
        for every in range(min(len(self.harmonics), 16), 1, -1):
            kept = replace(
                self, period=self.period / every, harmonics=self.harmonics[every - 1 :: every]
            )
            if kept.power > _MAIN_SHARE * self.power:
                return kept
        return self


def fitted(shape: Shape, points: Points, gains: Floats) -> Shape:
    """For `values = gains * cycle + noise`. Harmonics that the noise could give are dropped."""
    steps, values = points
    bins, count = phase_bins(steps, shape.period)
    size = max(int(min(shape.period / 2, len(values) / 4, _MOST_HARMONICS)), 1)
    weights, sums = (_summed(bins, gains * each, count) for each in (gains, values))
    free = _solved(weights, sums, np.full(size, _UNSHRUNK))
    orders = np.arange(1, size + 1)
    residuals = Points(steps, values - gains * profile(free, count)[bins])
    noise = noise_powers(residuals, orders / shape.period) / (1 - min(2 * size / len(values), 0.6))
    heights = np.abs(free) ** 2 * weights.sum() / 4 / noise
    heights[-1] *= 2 if 2 * size == count else 1

    strong, octaves = heights > math.log(size) + _STRONG, np.ceil(np.log2(orders)).astype(np.int64)
    counts = np.maximum(np.bincount(octaves, ~strong), 1)
    totals = _summed(octaves, heights * ~strong, 0)
    kept = log_ratio(totals, counts) > _BAND
    expected = np.where(strong, heights, np.where(kept, totals / counts, 1)[octaves])
    if not (expected > 1).any():
        return Shape(shape.period, shape.known)
    expected = expected[: np.flatnonzero(expected > 1)[-1] + 1]
    cost = float((np.log(expected) + 1 - 1 / expected).sum() + kept.sum() + strong.sum())
    harmonics = _solved(weights, sums, np.maximum(expected - 1, 1e-9))
    return Shape(shape.period, shape.known, harmonics, cost)


def retuned(shape: Shape, points: Points, gains: Floats, others: list[float]) -> Shape:
    """Gauss-Newton steps on the frequency. Then a whole period, or a multiple of one of `others`,
    if the data allow it."""
    steps, values = points
    largest, error = 0.25 / float(np.ptp(steps)), 0.0
    for _ in range(3):
        residuals = values - gains * shape.at(steps)
        pull = gains * shape.rate_at(steps) * (steps - steps.mean())
        if not (stiffness := float((pull * pull).sum())) > 0:
            break
        move = float(np.clip((pull * residuals).sum() / stiffness, -largest, largest))
        frequency = min(1 / shape.period + move, 0.5)
        error = (
            noise_powers(Points(steps, residuals), np.array([frequency]))[0] / stiffness
        ) ** 0.5
        shape = fitted(replace(shape, period=1 / frequency), points, gains)
        if abs(move) < error / 2:
            break

    def squares(each: Shape) -> float:
        return float(((values - gains * each.at(steps)) ** 2).sum())

    multiples = [other * round(shape.period / other) for other in others if shape.period > other]
    for period in [*multiples, round(shape.period)]:
        if (distance := abs(1 / period - 1 / shape.period)) < largest + 3 * error:
            round_one = fitted(replace(shape, period=period), points, gains)
            if distance < 3 * error or squares(round_one) <= squares(shape):
                return round_one
    return shape


def _summed(bins: Integers, values: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(bins, values, count), dtype=float)


def _inner(one: Harmonics, other: Harmonics) -> float:
    return float((one.real * other.real + one.imag * other.imag).sum())


def _solved(weights: Floats, sums: Floats, variances: Floats) -> Harmonics:
    """Ridge regression with a free constant, by preconditioned conjugate gradients.

    `variances` are the priors', relative to a harmonic's sampling variance. With even weights the
    harmonics are orthogonal, and one iteration is enough.
    """
    total, size = weights.sum(), len(variances)
    ridge = total / 2 / variances

    def projected(by_phase: Floats) -> Harmonics:
        return np.fft.rfft(by_phase - weights * (by_phase.sum() / total))[1 : size + 1]

    solution, residual = np.zeros(size, dtype=complex), projected(sums)
    direction = residual / (total / 2 + ridge)
    left = first = _inner(residual, direction)
    for _ in range(_MOST_ITERATIONS):
        if left <= 1e-10 * first:
            break
        image = projected(weights * profile(direction, len(weights))) + ridge * direction
        stride = left / _inner(direction, image)
        solution, residual = solution + stride * direction, residual - stride * image
        eased = residual / (total / 2 + ridge)
        left, before = _inner(residual, eased), left
        direction = eased + left / before * direction
    return solution
