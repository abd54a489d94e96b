from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, estimates, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Gamma, Marginal, Wait
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of


@dataclass(frozen=True)
class Exponential(Model):
    """Waiting times between events, whose rate changes.

    Values left out are set from the data.

    Attributes:
        shape: The shape of the gamma prior on each segment's rate of events.
        rate: The rate of that prior, whose mean is ``shape / rate``.

    Examples:
        >>> waits = np.random.default_rng(0).exponential(np.repeat([1.0, 100.0], 100))
        >>> sp.detect(waits, sp.Exponential()).changepoints.tolist()
        [100]
    """

    shape: float | None = None
    rate: float | None = None

    def __post_init__(self) -> None:
        checks.fields(self, shape=checks.moderate, rate=checks.positive)


@inference_of.register(Exponential)
class _Inference(Inference[Exponential]):
    name = "exponential"
    measure = "density"

    def estimate(self, series: Series) -> Exponential:
        rule = "Exponential needs waiting times of 0 or more"
        arrays.require(series.values, "y", lambda part: part < 0, rule)
        shape = self.model.shape or 1.0
        return replace(
            self.model, shape=shape, rate=self.model.rate or shape * _short_wait(series.values)
        )

    def compile(self, series: Series) -> _core.Model:
        return _core.Model.exponential(
            series.values, given(self.model.shape), given(self.model.rate)
        )

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        shape = self.model.shape or 1.0
        rates = np.maximum(rng.gamma(shape, 1 / (self.model.rate or shape), len(lengths)), 1e-300)
        return rng.exponential(1 / np.repeat(rates, lengths)), {"mean": 1 / rates, "rate": rates}

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        return model_checks.of_waits(series.values)


@presentation_of.register(Exponential)
class _Presentation(Presentation[Exponential]):
    signal_names = ("mean", "rate")

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        rate = Gamma(**parameters[0])
        return {"mean": Wait(rate), "rate": rate}


def _short_wait(values: Floats) -> float:
    """The mean wait in the busier stretches."""
    observed = estimates.sample(values)
    unit = float(observed.max()) or 1.0
    wait = unit * (estimates.low_mean(observed / unit) or 1.0)
    if not 1e-290 < wait < 1e290:
        raise ValueError(f"The waits in y are about {wait:g}, which is out of range. Rescale y.")
    return wait
