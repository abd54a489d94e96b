from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, estimates, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.marginals import Marginal, Normal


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
    """

    sigma: float | None = None
    prior_mean: float | None = None
    prior_sd: float | None = None
    weights: ArrayLike | None = None

    _name = "mean"
    _measure = "density"

    def __post_init__(self) -> None:
        checks.fields(
            self, sigma=checks.positive, prior_mean=checks.number, prior_sd=checks.positive
        )
        checks.fields(self, weights=arrays.amounts)
        if self.sigma and self.prior_sd:
            checks.within("prior_sd / sigma", self.prior_sd / self.sigma, 1e-70, 1e70)

    def _weights(self, size: int) -> Floats | None:
        return None if self.weights is None else arrays.aligned("weights", self.weights, size)

    def _fill(self, series: Series) -> Self:
        values, weights, unit = series.values, self._weights(len(series)), 1.0
        if weights is not None:
            values = np.where(weights > 0, values, np.nan)
            if np.isnan(values).all():
                raise ValueError("No value of y has a weight above 0, from weights[0] on.")
            unit = estimates.median(weights + 0 * values) ** 0.5
        if None not in (self.sigma, self.prior_mean, self.prior_sd):
            return self
        sigma = self.sigma or _noise_sd(values, weights)
        centre, spread = estimates.levels(values, sigma / unit, self.prior_mean)
        return replace(self, sigma=sigma, prior_mean=centre, prior_sd=self.prior_sd or spread)

    def _compile(self, series: Series) -> _core.Model:
        settings = given(self.sigma), given(self.prior_mean), given(self.prior_sd)
        return _core.Model.gaussian_mean(series.values, self._weights(len(series)), *settings)

    def _marginals(self, series: Series, posteriors: Floats) -> dict[str, Marginal]:
        return {"mean": Normal(*posteriors.T)}

    def _scored(self, series: Series) -> Any:
        weights = self._weights(len(series))
        return super()._scored(series) & (weights is None or weights > 0)

    def _doubt(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        weights = self._weights(len(series))
        if weights is None:
            return model_checks.of_noise([series.values])
        positions = model_checks.positions(len(series))
        factors = np.sqrt(arrays.above_zero(weights[positions]))
        return model_checks.of_noise([residuals(positions)[0] * factors])

    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        sigma = self.sigma or 1.0
        means = rng.normal(self.prior_mean or 0.0, self.prior_sd or 3 * sigma, len(lengths))
        weights = self._weights(int(lengths.sum()))
        sds = sigma if weights is None else sigma / np.sqrt(arrays.above_zero(weights))
        return np.repeat(means, lengths) + sds * rng.normal(size=lengths.sum()), {"mean": means}


def _noise_sd(values: Floats, weights: Floats | None) -> float:
    if weights is None:
        return estimates.noise_sd(estimates.sample(values))
    observed, weights = estimates.sample(values, weights).T
    return estimates.noise_sd(observed, np.sqrt(2 / (1 / weights[1:] + 1 / weights[:-1])))
