from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shiftpoint import _checks, _core
from shiftpoint._series import Series
from shiftpoint._types import Floats, Integers
from shiftpoint.models import estimates
from shiftpoint.models.base import Model, given
from shiftpoint.models.marginals import Gamma, Marginal, Spread

_STRETCH = 20


@dataclass(frozen=True)
class GaussianVariance(Model):
    """Normal noise about a fixed mean, of a size that changes.

    Values left out are set from the data.

    Attributes:
        mean: The mean of every value.
        shape: The shape of the gamma prior on each segment's precision, one over its variance.
        rate: The rate of that prior.
    """

    mean: float | None = None
    shape: float | None = None
    rate: float | None = None

    _name = "variance"

    def __post_init__(self) -> None:
        _checks.fields(self, mean=_checks.number, shape=_checks.moderate, rate=_checks.positive)

    def _fill(self, series: Series) -> Self:
        observed = estimates.sample(series.values)
        mean = estimates.median(observed) if self.mean is None else self.mean
        shape = self.shape or 1.0
        rate = self.rate or shape * _quiet_variance(observed, mean)
        return replace(self, mean=mean, shape=shape, rate=rate)

    def _compile(self, series: Series) -> _core.Model:
        return _core.Model.gaussian_variance(
            series.values, given(self.mean), given(self.shape), given(self.rate)
        )

    def _marginals(self, series: Series, posteriors: Floats) -> dict[str, Marginal]:
        return {"sd": Spread(Gamma(*posteriors.T))}

    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        shape = self.shape or 1.0
        sds = rng.gamma(shape, 1 / (self.rate or shape), len(lengths)) ** -0.5
        return rng.normal(self.mean or 0.0, np.repeat(sds, lengths)), {"sd": sds}

    def _overlay(self, signal: Floats) -> list[Floats]:
        return [given(self.mean) - 2 * signal, given(self.mean) + 2 * signal]


def _quiet_variance(observed: Floats, mean: float) -> float:
    """The variance in the quieter stretches.

    The prior's tail reaches far above its centre and hardly below, so it is centred low.
    """
    deviations = observed / 2 - mean / 2
    unit = float(np.abs(deviations).max()) or abs(mean) or 1.0
    squares = (deviations / unit) ** 2
    windows = np.convolve(squares, np.full(min(_STRETCH, len(squares)), 1.0), "valid")
    windows = windows[windows > 0] / min(_STRETCH, len(squares))
    sd = 2 * unit * float(np.sqrt(np.quantile(windows, 0.25))) if len(windows) else unit
    if not 1e-150 < sd < 1e150:
        raise ValueError(f"The spread of y is {sd:g}, and its square is out of range. Rescale y.")
    return sd * sd
