from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import linear
from shiftpoint.models._shared.base import given
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.models._shared.linear_fit import Factors, Fit
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of
from shiftpoint.models._shared.signals import Flat, Signal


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

    Examples:
        >>> from scipy.signal import lfilter
        >>> shocks = np.random.default_rng(0).normal(0, np.repeat([1.0, 30.0], 100))
        >>> y = lfilter([1], [1, -0.8], shocks)
        >>> sp.detect(y, sp.Autoregressive(order=1)).changepoints.tolist()
        [100]
    """

    order: int = 1
    coefficient_sd: float | None = None
    initial: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        order = partial(checks.whole, most=linear.MOST_VARIABLES)
        checks.fields(self, order=order, coefficient_sd=checks.positive, initial=checks.number)


@inference_of.register(Autoregressive)
class _Inference(linear.LinearInference[Autoregressive]):
    name = "ar"
    min_length = 3

    def estimate(self, series: Series) -> Autoregressive:
        first = float(series.values[np.argmin(np.isnan(series.values))])
        initial = first if self.model.initial is None else self.model.initial
        model = replace(
            self.model, initial=initial, coefficient_sd=self.model.coefficient_sd or 1.0
        )
        return linear.estimate_responses(model, series, _lags(model, series.values))

    def table_bytes(self, series: Series) -> list[int]:
        return [linear.table_bytes(self.model.order)]

    def compile(self, series: Series) -> _core.Model:
        # A prior that moved with the segment's own lags would not be a model of the values.
        return linear.compile_columns(
            self.model,
            series.columns,
            linear.responses(self.model),
            _regressors(self.model, series),
            centred=False,
        )

    def for_correlation(self) -> str:
        return f"sp.Autoregressive({self.model.order + 1})"

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        from scipy.signal import lfilter, lfiltic

        (prior,) = linear.standard_responses(self.model)
        centre = prior.prior_mean
        levels, factors = linear.draw_levels(self.model, prior, len(lengths), rng)
        coefficients = np.array([_draw_coefficients(self.model, factor, rng) for factor in factors])
        first = 0.0 if self.model.initial is None else self.model.initial - centre
        path, at = np.full(self.model.order + int(lengths.sum()), first), self.model.order
        for length, level, factor, own in zip(lengths, levels, factors, coefficients, strict=True):
            feedback = np.append(1.0, -own)
            state = lfiltic([1.0], feedback, path[at - self.model.order : at][::-1])
            shocks = rng.normal(level - centre, prior.sigma * factor, length)
            path[at : at + length] = lfilter([1.0], feedback, shocks, zi=state)[0]
            if not np.isfinite(path[at + length - 1]):
                raise ValueError(
                    f"The coefficients drawn for the segment at {at - self.model.order} explode. "
                    "Make coefficient_sd smaller, or leave it out to get only stable ones."
                )
            at += length
        parameters = {"intercept": levels - centre * coefficients.sum(axis=1)}
        parameters |= {f"lag{lag}": column for lag, column in enumerate(coefficients.T, 1)}
        return centre + path[self.model.order :], parameters | {"sd": prior.sigma * factors}


@presentation_of.register(Autoregressive)
class _Presentation(Presentation[Autoregressive]):
    course = "free"
    signal_names = ("level", "intercept")

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        fit = _fit(self.model, series, parameters)
        lags = {f"lag{index + 1}": fit.coefficient(index) for index in range(self.model.order)}
        return {"intercept": fit.intercept(), **lags, "sd": fit.noise()}

    def signals(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return {"": _fit(self.model, series, parameters)}

    def averages(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return {"": Flat(_fit(self.model, series, parameters).level())}


def _lags(model: Autoregressive, values: Floats) -> list[Floats]:
    seen = ~np.isnan(values)
    past = np.concatenate([np.full(model.order, given(model.initial)), values[seen]])
    shifted = [past[model.order - lag :] for lag in range(1, model.order + 1)]
    if seen.all():
        return [lagged[: len(values)] for lagged in shifted]
    earlier = np.cumsum(seen) - seen
    return [lagged[earlier] for lagged in shifted]


def _regressors(model: Autoregressive, series: Series) -> list[linear.Variable]:
    (prior,) = linear.responses(model)
    scale = prior.sigma / given(model.coefficient_sd)
    lags = _lags(model, series.values)
    return [linear.regressor("coefficient_sd", lag, prior.prior_mean, scale) for lag in lags]


def _fit(model: Autoregressive, series: Series, parameters: Parameters) -> Fit:
    factors = Factors(parameters[0], given(model.shape))
    return Fit(factors, linear.responses(model)[0], _regressors(model, series), model.order + 1)


def _draw_coefficients(model: Autoregressive, factor: float, rng: np.random.Generator) -> Floats:
    if model.coefficient_sd is not None:
        return rng.normal(0, model.coefficient_sd * factor, model.order)
    # Durbin's recursion turns any partial correlations within (-1, 1) into a stable process.
    coefficients = np.empty(0)
    for reflection in rng.uniform(-0.9, 0.9, model.order) / np.arange(1, model.order + 1):
        earlier = coefficients - reflection * coefficients[::-1]
        coefficients = np.append(earlier, reflection)
    return coefficients
