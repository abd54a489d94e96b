from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.series import Series, pieces
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Gamma, Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of


@dataclass(frozen=True, eq=False)
class Poisson(Model):
    """Counts with a rate that changes.

    Values left out are set from the data.

    Attributes:
        shape: The shape of the gamma prior on each segment's rate.
        rate: The rate of that prior, whose mean is ``shape / rate``.
        exposure: For each count, the time, area or population that it covers; rates are per unit
            of it. With NaN the count is missing.

    Examples:
        >>> faults = np.random.default_rng(0).poisson(np.repeat([20, 4], 100))
        >>> sp.detect(faults, sp.Poisson()).changepoints.tolist()
        [100]
    """

    shape: float | None = None
    rate: float | None = None
    exposure: ArrayLike | None = None

    def __post_init__(self) -> None:
        checks.fields(self, shape=checks.moderate, rate=checks.positive, exposure=arrays.amounts)


@inference_of.register(Poisson)
class _Inference(Inference[Poisson]):
    name = "poisson"
    per_value = ("exposure",)
    measure = "mass"

    def estimate(self, series: Series) -> Poisson:
        shape, exposure = self.model.shape or 1.0, _exposure(self.model, len(series))
        rate = self.model.rate or shape / _mean_rate(series.values, exposure)
        return replace(self.model, shape=shape, rate=rate)

    def compile(self, series: Series) -> _core.Model:
        exposure = _exposure(self.model, len(series))
        return _core.Model.poisson(
            series.values, exposure, given(self.model.shape), given(self.model.rate)
        )

    def scored(self, series: Series) -> Any:
        exposure = _exposure(self.model, len(series))
        return super().scored(series) & (exposure is None or exposure > 0)

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        exposure = _exposure(self.model, len(series))
        sizes = np.broadcast_to(1.0, len(series)) if exposure is None else exposure
        return model_checks.of_counts(series.values, sizes, bounded=False)

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        shape = self.model.shape or 1.0
        rates = rng.gamma(shape, 1 / (self.model.rate or shape / 10), len(lengths))
        exposure = _exposure(self.model, int(lengths.sum()))
        means = np.repeat(rates, lengths) * (1.0 if exposure is None else exposure)
        return rng.poisson(np.nan_to_num(means)) + 0 * means, {"rate": rates}


@presentation_of.register(Poisson)
class _Presentation(Presentation[Poisson]):
    signal_names = ("rate",)

    def shown(self, series: Series) -> dict[str, Floats]:
        exposure = _exposure(self.model, len(series))
        if exposure is None:
            return super().shown(series)
        return {"count / exposure": series.values / arrays.above_zero(exposure)}

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        return {"rate": Gamma(**parameters[0])}


def _exposure(model: Poisson, size: int) -> Floats | None:
    return None if model.exposure is None else arrays.aligned("exposure", model.exposure, size)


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
