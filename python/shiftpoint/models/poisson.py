from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.series import Series, pieces
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.marginals import Gamma, Marginal


@dataclass(frozen=True, eq=False)
class Poisson(Model):
    """Counts with a rate that changes.

    Values left out are set from the data.

    Attributes:
        shape: The shape of the gamma prior on each segment's rate.
        rate: The rate of that prior, whose mean is ``shape / rate``.
        exposure: For each count, the time, area or population that it covers; rates are per unit
            of it. With NaN the count is missing.
    """

    shape: float | None = None
    rate: float | None = None
    exposure: ArrayLike | None = None

    _name = "poisson"
    _measure = "mass"

    def __post_init__(self) -> None:
        checks.fields(self, shape=checks.moderate, rate=checks.positive, exposure=arrays.amounts)

    def _exposure(self, size: int) -> Floats | None:
        return None if self.exposure is None else arrays.aligned("exposure", self.exposure, size)

    def _fill(self, series: Series) -> Self:
        shape, exposure = self.shape or 1.0, self._exposure(len(series))
        rate = self.rate or shape / _mean_rate(series.values, exposure)
        return replace(self, shape=shape, rate=rate)

    def _compile(self, series: Series) -> _core.Model:
        exposure = self._exposure(len(series))
        return _core.Model.poisson(series.values, exposure, given(self.shape), given(self.rate))

    def _shown(self, series: Series) -> dict[str, Floats]:
        exposure = self._exposure(len(series))
        if exposure is None:
            return super()._shown(series)
        return {"count / exposure": series.values / arrays.above_zero(exposure)}

    def _marginals(self, series: Series, posteriors: Floats) -> dict[str, Marginal]:
        return {"rate": Gamma(*posteriors.T)}

    def _scored(self, series: Series) -> Any:
        exposure = self._exposure(len(series))
        return super()._scored(series) & (exposure is None or exposure > 0)

    def _doubt(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        exposure = self._exposure(len(series))
        sizes = np.broadcast_to(1.0, len(series)) if exposure is None else exposure
        return model_checks.of_counts(series.values, sizes, bounded=False)

    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        shape = self.shape or 1.0
        rates = rng.gamma(shape, 1 / (self.rate or shape / 10), len(lengths))
        exposure = self._exposure(int(lengths.sum()))
        means = np.repeat(rates, lengths) * (1.0 if exposure is None else exposure)
        return rng.poisson(np.nan_to_num(means)) + 0 * means, {"rate": rates}


def _mean_rate(values: Floats, exposure: Floats | None) -> float:
    """At least one count in all. What is no count is clipped here, and reported by Rust."""
    total = covered = 0.0
    for piece in pieces(len(values)):
        counts = np.clip(values[piece], 0, 2.0**64)
        amounts = 0 * counts + (1.0 if exposure is None else exposure[piece])
        total += float(np.nansum(counts + 0 * amounts))
        covered += float(np.nansum(amounts))
    if covered == 0:
        raise ValueError("No count in y has an exposure above 0, from exposure[0] on.")
    return max(total, 1.0) / covered
