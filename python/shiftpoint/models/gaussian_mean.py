from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shiftpoint import _checks, _core
from shiftpoint._series import Series
from shiftpoint._types import Floats, Integers
from shiftpoint.models import estimates
from shiftpoint.models.base import Model, given
from shiftpoint.models.marginals import Marginal, Normal


@dataclass(frozen=True)
class GaussianMean(Model):
    """Normal noise of a fixed size, about a mean that changes.

    Values left out are set from the data.

    Attributes:
        sigma: The noise's standard deviation.
        prior_mean: The centre of the normal prior on each segment's mean.
        prior_sd: Its standard deviation; the paper's tau is ``prior_sd / sigma``.
    """

    sigma: float | None = None
    prior_mean: float | None = None
    prior_sd: float | None = None

    _name = "mean"

    def __post_init__(self) -> None:
        _checks.fields(
            self, sigma=_checks.positive, prior_mean=_checks.number, prior_sd=_checks.positive
        )
        if self.sigma and self.prior_sd:
            _checks.within("prior_sd / sigma", self.prior_sd / self.sigma, 1e-70, 1e70)

    def _fill(self, series: Series) -> Self:
        if None not in (self.sigma, self.prior_mean, self.prior_sd):
            return self
        observed = estimates.sample(series.values)
        sigma = self.sigma or estimates.noise_sd(observed)
        centre = 2 * float(np.median(observed / 2)) if self.prior_mean is None else self.prior_mean
        reach = estimates.reach(series.values, centre)
        if not reach < 1e15 * sigma:
            farthest = int(np.nanargmax(np.abs(series.values / 2 - centre / 2)))
            raise ValueError(
                f"y[{farthest}] is {series.values[farthest]:g}, too far from the other values for "
                f"noise of size {sigma:g}. If it is a placeholder, replace it by NaN."
            )
        # Wide enough for the levels that the series visits, and for its farthest spike.
        spread = max(2 * estimates.root_mean_square(observed - centre), reach / 3, 2 * sigma)
        return replace(self, sigma=sigma, prior_mean=centre, prior_sd=self.prior_sd or spread)

    def _compile(self, series: Series) -> _core.Model:
        return _core.Model.gaussian_mean(
            series.values, given(self.sigma), given(self.prior_mean), given(self.prior_sd)
        )

    def _marginals(self, posteriors: Floats) -> dict[str, Marginal]:
        return {"mean": Normal(*posteriors.T)}

    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        sigma = self.sigma or 1.0
        means = rng.normal(self.prior_mean or 0.0, self.prior_sd or 3 * sigma, len(lengths))
        return rng.normal(np.repeat(means, lengths), sigma), {"mean": means}
