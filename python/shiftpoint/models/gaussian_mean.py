from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, estimates, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Marginal, Normal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of


@dataclass(frozen=True, eq=False)
class GaussianMean(Model):
    """Normal noise of a fixed size, about a mean that changes.

    Values left out are set from the data.

    Attributes:
        sigma: The noise's standard deviation.
        prior_mean: The centre of the normal prior on each segment's mean.
        prior_sd: Its standard deviation; the paper's tau is ``prior_sd / sigma``.
        weights: For each value, a number that divides its variance, such as the size of the
            sample that it is the mean of. With 0 or NaN the value counts as missing.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> sp.detect(y, sp.GaussianMean(sigma=1)).changepoints.tolist()
        [100]
    """

    sigma: float | None = None
    prior_mean: float | None = None
    prior_sd: float | None = None
    weights: ArrayLike | None = None

    def __post_init__(self) -> None:
        checks.fields(
            self, sigma=checks.positive, prior_mean=checks.number, prior_sd=checks.positive
        )
        checks.fields(self, weights=arrays.amounts)
        if self.sigma and self.prior_sd:
            checks.within("prior_sd / sigma", self.prior_sd / self.sigma, 1e-70, 1e70)


@inference_of.register(GaussianMean)
class _Inference(Inference[GaussianMean]):
    name = "mean"
    per_value = ("weights",)
    measure = "density"

    def estimate(self, series: Series) -> GaussianMean:
        values, weights, unit = series.values, _weights(self.model, len(series)), 1.0
        if weights is not None:
            values = np.where(weights > 0, values, np.nan)
            if np.isnan(values).all():
                raise ValueError("No value of y has a weight above 0, from weights[0] on.")
            unit = estimates.median(weights + 0 * values) ** 0.5
        if None not in (self.model.sigma, self.model.prior_mean, self.model.prior_sd):
            return self.model
        sigma = self.model.sigma or _noise_sd(values, weights)
        centre, spread = estimates.levels(values, sigma / unit, self.model.prior_mean)
        return replace(
            self.model, sigma=sigma, prior_mean=centre, prior_sd=self.model.prior_sd or spread
        )

    def compile(self, series: Series) -> _core.Model:
        settings = given(self.model.sigma), given(self.model.prior_mean), given(self.model.prior_sd)
        return _core.Model.gaussian_mean(
            series.values, _weights(self.model, len(series)), *settings
        )

    def scored(self, series: Series) -> Any:
        weights = _weights(self.model, len(series))
        return super().scored(series) & (weights is None or weights > 0)

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        weights = _weights(self.model, len(series))
        if weights is None:
            return model_checks.of_noise([series.values])
        positions = model_checks.positions(len(series))
        factors = np.sqrt(arrays.above_zero(weights[positions]))
        return model_checks.of_noise([residuals(positions)[0] * factors])

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        sigma = self.model.sigma or 1.0
        means = rng.normal(
            self.model.prior_mean or 0.0, self.model.prior_sd or 3 * sigma, len(lengths)
        )
        weights = _weights(self.model, int(lengths.sum()))
        sds = sigma if weights is None else sigma / np.sqrt(arrays.above_zero(weights))
        return np.repeat(means, lengths) + sds * rng.normal(size=lengths.sum()), {"mean": means}


@presentation_of.register(GaussianMean)
class _Presentation(Presentation[GaussianMean]):
    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        (column,) = parameters
        return {"mean": Normal(column["mean"], column["sd"])}


def _weights(model: GaussianMean, size: int) -> Floats | None:
    return None if model.weights is None else arrays.aligned("weights", model.weights, size)


def _noise_sd(values: Floats, weights: Floats | None) -> float:
    if weights is None:
        return estimates.noise_sd(estimates.sample(values))
    observed, weights = estimates.sample(values, weights).T
    return estimates.noise_sd(observed, np.sqrt(2 / (1 / weights[1:] + 1 / weights[:-1])))
