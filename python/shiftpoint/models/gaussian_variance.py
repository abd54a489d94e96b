from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import estimates, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Gamma, Marginal, Spread
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of


@dataclass(frozen=True)
class GaussianVariance(Model):
    """Normal noise about a fixed mean, of a size that changes.

    Values left out are set from the data.

    Attributes:
        mean: The mean of every value.
        shape: The shape of the gamma prior on each segment's precision, one over its variance.
        rate: The rate of that prior.
        resolution: Each value stands for a spread of this standard deviation around it, so that
            ties do not pass for a fall in the noise. If ``rate`` is left out too, it is that of
            rounding to the data's grid, where a coarse one is found.

    Examples:
        >>> y = np.random.default_rng(0).normal(0, np.repeat([1.0, 30.0], 100))
        >>> sp.detect(y, sp.GaussianVariance(mean=0)).changepoints.tolist()
        [100]
    """

    mean: float | None = None
    shape: float | None = None
    rate: float | None = None
    resolution: float | None = None

    def __post_init__(self) -> None:
        checks.fields(self, mean=checks.number, shape=checks.moderate, rate=checks.positive)
        checks.fields(self, resolution=checks.not_negative)


@inference_of.register(GaussianVariance)
class _Inference(Inference[GaussianVariance]):
    name = "variance"
    measure = "density"

    def estimate(self, series: Series) -> GaussianVariance:
        observed = estimates.sample(series.values)
        mean = estimates.median(observed) if self.model.mean is None else self.model.mean
        shape = self.model.shape or 1.0
        rate = self.model.rate or shape * _quiet_variance(observed, mean)
        blur = self.model.resolution
        if blur is None and self.model.rate is None:
            blur = estimates.resolution(observed)
        return replace(self.model, mean=mean, shape=shape, rate=rate, resolution=blur)

    def compile(self, series: Series) -> _core.Model:
        values, mean = series.values, given(self.model.mean)
        if self.model.resolution:
            # The log likelihood, averaged over the spread that each value stands for.
            values, mean = np.hypot(values - mean, self.model.resolution), 0.0
        return _core.Model.gaussian_variance(
            values, mean, given(self.model.shape), given(self.model.rate)
        )

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        return model_checks.of_noise([series.values], for_spikes=model_checks.DEFAULT)

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        shape = self.model.shape or 1.0
        sds = rng.gamma(shape, 1 / (self.model.rate or shape), len(lengths)) ** -0.5
        return rng.normal(self.model.mean or 0.0, np.repeat(sds, lengths)), {"sd": sds}


@presentation_of.register(GaussianVariance)
class _Presentation(Presentation[GaussianVariance]):
    signal_names = ("noise",)

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        return {"sd": Spread(Gamma(**parameters[0]))}

    def overlay(self, signal: Floats) -> list[Floats]:
        return [given(self.model.mean) - 2 * signal, given(self.model.mean) + 2 * signal]


def _quiet_variance(observed: Floats, mean: float) -> float:
    """The variance in the quieter stretches."""
    deviations = observed / 2 - mean / 2
    unit = float(np.abs(deviations).max()) or abs(mean) or 1.0
    sd = 2 * unit * estimates.low_mean((deviations / unit) ** 2) ** 0.5 or unit
    if not 1e-150 < sd < 1e150:
        raise ValueError(f"The spread of y is {sd:g}, and its square is out of range. Rescale y.")
    return sd * sd
