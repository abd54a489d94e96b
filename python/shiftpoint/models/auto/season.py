"""A season that has been fitted: sums of harmonics, whose height may follow the level."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shiftpoint._util.types import Floats, Integers

Harmonics: TypeAlias = NDArray[np.complex128]
"""Entry `k - 1` is the `c` in the real part of `c exp(2 pi i k t / period)`."""

_FEWEST_BINS, _BINS_PER_STEP = 2048, 16
"""Off the grid, a phase is rounded to this many bins. A sine then errs by 0.15% of its height."""


@dataclass(frozen=True)
class Cycle:
    period: float
    real: tuple[float, ...]
    imaginary: tuple[float, ...]
    start: int
    """The first row that has this shape."""
    end: int

    def at(self, steps: Floats) -> Floats:
        bins, count = phase_bins(steps, self.period)
        return profile(np.array(self.real) + 1j * np.array(self.imaginary), count)[bins]


@dataclass(frozen=True)
class Season:
    cycles: tuple[Cycle, ...]
    gain_steps: tuple[float, ...] = ()
    gains: tuple[float, ...] = ()
    """The factor on the cycles at each of `gain_steps`, with straight lines between. Or none."""
    breaks: tuple[tuple[int, int], ...] = ()
    """For each change of shape, the first and the last row at which it may lie."""

    @property
    def periods(self) -> list[float]:
        return sorted({cycle.period for cycle in self.cycles})

    @property
    def sd(self) -> float:
        """Of the largest cycle."""
        return max(math.hypot(*cycle.real, *cycle.imaginary) for cycle in self.cycles) / 2**0.5

    def of_rows(self, steps: Floats) -> Floats:
        """At each row of the series that it was fitted to."""
        total = np.zeros(len(steps))
        for cycle in self.cycles:
            total[cycle.start : cycle.end] += cycle.at(steps[cycle.start : cycle.end])
        return total * np.interp(steps, self.gain_steps, self.gains) if self.gains else total

    def later(self, steps: Floats) -> Floats:
        """With the last shape, and after that series its last height. No value needs the others."""
        end, total = max(cycle.end for cycle in self.cycles), np.zeros(len(steps))
        for cycle in (cycle for cycle in self.cycles if cycle.end == end):
            whole = steps == np.rint(steps)
            total[whole] += cycle.at(steps[whole])
            total[~whole] += cycle.at(steps[~whole])
        return total * np.interp(steps, self.gain_steps, self.gains) if self.gains else total


def fast_length(least: int) -> int:
    """The next length with small factors, for a Fourier transform."""
    power = 1 << (least - 1).bit_length()
    return next(length for length in (power // 8 * 5, power // 4 * 3, power) if length >= least)


def phase_bins(steps: Floats, period: float) -> tuple[Integers, int]:
    """Each time's place in its cycle, and the number of places."""
    if period == int(period) and (steps == np.rint(steps)).all():
        count = int(period)
    else:
        count = fast_length(max(_FEWEST_BINS, min(int(_BINS_PER_STEP * period), 1 << 18)))
    return np.rint(steps * (count / period)).astype(np.int64) % count, count


def profile(harmonics: Harmonics, count: int) -> Floats:
    """One cycle, at `count` even phases."""
    spectrum = np.zeros(count // 2 + 1, dtype=complex)
    spectrum[1 : len(harmonics) + 1] = harmonics * (count / 2)
    # The transform counts every frequency twice but the highest.
    spectrum[-1] *= 2 - count % 2
    return np.fft.irfft(spectrum, count)
