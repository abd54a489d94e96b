from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, estimates, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.marginals import Gamma, Marginal, Wait


@dataclass(frozen=True)
class Exponential(Model):
    """Waiting times between events, whose rate changes.

    Values left out are set from the data.

    Attributes:
        shape: The shape of the gamma prior on each segment's rate of events.
        rate: The rate of that prior, whose mean is ``shape / rate``.
    """

    shape: float | None = None
    rate: float | None = None

    _name = "exponential"
    _measure = "density"

    def __post_init__(self) -> None:
        checks.fields(self, shape=checks.moderate, rate=checks.positive)

    def _fill(self, series: Series) -> Self:
        rule = "Exponential needs waiting times of 0 or more"
        arrays.require(series.values, "y", lambda part: part < 0, rule)
        shape = self.shape or 1.0
        return replace(self, shape=shape, rate=self.rate or shape * _short_wait(series.values))

    def _compile(self, series: Series) -> _core.Model:
        return _core.Model.exponential(series.values, given(self.shape), given(self.rate))

    def _marginals(self, series: Series, posteriors: Floats) -> dict[str, Marginal]:
        rate = Gamma(*posteriors.T)
        return {"mean": Wait(rate), "rate": rate}

    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        shape = self.shape or 1.0
        rates = np.maximum(rng.gamma(shape, 1 / (self.rate or shape), len(lengths)), 1e-300)
        return rng.exponential(1 / np.repeat(rates, lengths)), {"mean": 1 / rates, "rate": rates}

    def _doubt(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        return model_checks.of_waits(series.values)


def _short_wait(values: Floats) -> float:
    """The mean wait in the busier stretches."""
    observed = estimates.sample(values)
    unit = float(observed.max()) or 1.0
    wait = unit * (estimates.low_mean(observed / unit) or 1.0)
    if not 1e-290 < wait < 1e290:
        raise ValueError(f"The waits in y are about {wait:g}, which is out of range. Rescale y.")
    return wait
