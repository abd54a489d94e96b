"""The posterior of ``p`` under :class:`BetaGeometric`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint._util import checks
from shiftpoint._util.types import Floats


@dataclass(frozen=True, eq=False, repr=False)
class ChangeRate:
    """A mixture of beta distributions, one for each count, with methods named as in SciPy."""

    _weights: Floats
    _a: Floats
    _b: Floats

    def mean(self) -> float:
        return float(self._weights @ (self._a / (self._a + self._b)))

    def pdf(self, p: ArrayLike) -> Floats:
        from scipy.stats import beta

        return beta.pdf(np.asarray(p, dtype=float)[..., None], self._a, self._b) @ self._weights

    def cdf(self, p: ArrayLike) -> Floats:
        from scipy.stats import beta

        return beta.cdf(np.asarray(p, dtype=float)[..., None], self._a, self._b) @ self._weights

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The central interval that holds ``level`` of the posterior."""
        from scipy.optimize import brentq

        def quantile(tail: float) -> float:
            return brentq(lambda p: float(self.cdf(p)) - tail, 0, 1, xtol=1e-18, maxiter=500)

        level = checks.probability("level", level)
        return quantile((1 - level) / 2), quantile((1 + level) / 2)

    def __repr__(self) -> str:
        low, high = self.interval()
        return f"p is about {self.mean():.3g}, with 95% interval {low:.3g} to {high:.3g}."
