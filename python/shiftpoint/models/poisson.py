from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shiftpoint import _checks, _core
from shiftpoint._series import Series, pieces
from shiftpoint._types import Floats, Integers
from shiftpoint.models.base import Model, given
from shiftpoint.models.marginals import Gamma, Marginal


@dataclass(frozen=True)
class Poisson(Model):
    """Counts with a rate that changes.

    Values left out are set from the data.

    Attributes:
        shape: The shape of the gamma prior on each segment's rate.
        rate: The rate of that prior, whose mean is ``shape / rate``.
    """

    shape: float | None = None
    rate: float | None = None

    _name = "poisson"

    def __post_init__(self) -> None:
        _checks.fields(self, shape=_checks.moderate, rate=_checks.positive)

    def _fill(self, series: Series) -> Self:
        shape = self.shape or 1.0
        return replace(self, shape=shape, rate=self.rate or shape / _mean_count(series.values))

    def _compile(self, series: Series) -> _core.Model:
        return _core.Model.poisson(series.values, given(self.shape), given(self.rate))

    def _marginals(self, posteriors: Floats) -> dict[str, Marginal]:
        return {"rate": Gamma(*posteriors.T)}

    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        shape = self.shape or 1.0
        rates = rng.gamma(shape, 1 / (self.rate or shape / 10), len(lengths))
        return rng.poisson(np.repeat(rates, lengths)).astype(float), {"rate": rates}


def _mean_count(values: Floats) -> float:
    """At least one count in all. What is no count is clipped here, and reported by Rust."""
    total = observed = 0.0
    for piece in pieces(len(values)):
        total += float(np.nansum(np.clip(values[piece], 0, 2.0**64)))
        observed += np.count_nonzero(~np.isnan(values[piece]))
    return max(total, 1.0) / observed
