from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import linear
from shiftpoint.models._shared.base import given
from shiftpoint.models._shared.linear_fit import Factors, Fit
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.signals import Signal


@dataclass(frozen=True, eq=False)
class Autoregressive(linear.Linear):
    """Each value is a linear function of those before it, plus normal noise.

    The intercept, the coefficients and the noise all change. The lags reach back across a change,
    and skip missing values. Values left out are set from the data.

    Attributes:
        order: The number of lags.
        sigma: The noise's typical standard deviation.
        shape: The shape of the gamma prior on each segment's precision, whose mean is
            ``1 / sigma^2``.
        prior_mean: The centre of the normal prior on the next value, given lags that equal it.
        prior_sd: Its standard deviation, in a segment whose noise is ``sigma``.
        coefficient_sd: Likewise for each coefficient, whose prior is centred on 0.
        initial: What stands for the values before the series began. The default is its first.
        resolution: Each value stands for a spread of this standard deviation around it, so that
            ties do not pass for a fall in the noise. If ``sigma`` is left out too, it is that of
            rounding to the data's grid, where a coarse one is found.
    """

    order: int = 1
    coefficient_sd: float | None = None
    initial: float | None = None

    _name = "ar"
    _min_length = 3
    _course = "free"

    def __post_init__(self) -> None:
        super().__post_init__()
        order = partial(checks.whole, most=linear.MOST_VARIABLES)
        checks.fields(self, order=order, coefficient_sd=checks.positive, initial=checks.number)

    def _centred(self) -> bool:
        """A prior that moved with the segment's own lags would not be a model of the values."""
        return False

    def _lags(self, values: Floats) -> list[Floats]:
        seen = ~np.isnan(values)
        past = np.concatenate([np.full(self.order, given(self.initial)), values[seen]])
        shifted = [past[self.order - lag :] for lag in range(1, self.order + 1)]
        if seen.all():
            return [lagged[: len(values)] for lagged in shifted]
        earlier = np.cumsum(seen) - seen
        return [lagged[earlier] for lagged in shifted]

    def _fill(self, series: Series) -> Self:
        first = float(series.values[np.argmin(np.isnan(series.values))])
        initial = first if self.initial is None else self.initial
        model = replace(self, initial=initial, coefficient_sd=self.coefficient_sd or 1.0)
        return model._fill_responses(series, model._lags(series.values))

    def _regressors(self, series: Series) -> list[linear.Variable]:
        (prior,) = self._responses()
        scale = prior.sigma / given(self.coefficient_sd)
        lags = self._lags(series.values)
        return [linear.regressor("coefficient_sd", lag, prior.prior_mean, scale) for lag in lags]

    def _compile(self, series: Series) -> _core.Model:
        return self._core_model(series.columns, self._responses(), self._regressors(series))

    def _fit(self, series: Series, posteriors: Floats) -> Fit:
        factors = Factors(posteriors, given(self.shape))
        return Fit(factors, self._responses()[0], self._regressors(series), self.order + 1)

    def _marginals(self, series: Series, posteriors: Floats) -> dict[str, Marginal]:
        fit = self._fit(series, posteriors)
        lags = {f"lag{index + 1}": fit.coefficient(index) for index in range(self.order)}
        return {"intercept": fit.intercept(), **lags, "sd": fit.sd()}

    def _signals(self, series: Series, posteriors: Floats) -> dict[str, Signal]:
        return {"": self._fit(series, posteriors)}

    def _for_correlation(self) -> str:
        return f"sp.Autoregressive({self.order + 1})"

    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        from scipy.signal import lfilter, lfiltic

        (prior,) = self._standard()
        centre = prior.prior_mean
        levels, factors = self._draw(prior, len(lengths), rng)
        coefficients = np.array([self._draw_coefficients(factor, rng) for factor in factors])
        first = 0.0 if self.initial is None else self.initial - centre
        path, at = np.full(self.order + int(lengths.sum()), first), self.order
        for length, level, factor, own in zip(lengths, levels, factors, coefficients, strict=True):
            feedback = np.append(1.0, -own)
            state = lfiltic([1.0], feedback, path[at - self.order : at][::-1])
            shocks = rng.normal(level - centre, prior.sigma * factor, length)
            path[at : at + length] = lfilter([1.0], feedback, shocks, zi=state)[0]
            if not np.isfinite(path[at + length - 1]):
                raise ValueError(
                    f"The coefficients drawn for the segment at {at - self.order} explode. "
                    "Make coefficient_sd smaller, or leave it out to get only stable ones."
                )
            at += length
        parameters = {"intercept": levels - centre * coefficients.sum(axis=1)}
        parameters |= {f"lag{lag}": column for lag, column in enumerate(coefficients.T, 1)}
        return centre + path[self.order :], parameters | {"sd": prior.sigma * factors}

    def _draw_coefficients(self, factor: float, rng: np.random.Generator) -> Floats:
        if self.coefficient_sd is not None:
            return rng.normal(0, self.coefficient_sd * factor, self.order)
        # Durbin's recursion turns any partial correlations within (-1, 1) into a stable process.
        coefficients = np.empty(0)
        for reflection in rng.uniform(-0.9, 0.9, self.order) / np.arange(1, self.order + 1):
            earlier = coefficients - reflection * coefficients[::-1]
            coefficients = np.append(earlier, reflection)
        return coefficients
