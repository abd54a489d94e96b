from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.series import Series, as_series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, estimates, linear
from shiftpoint.models._shared.arrays import PerColumn
from shiftpoint.models._shared.base import given
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.models._shared.linear_fit import Factors, Fit
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of
from shiftpoint.models._shared.signals import Flat, Signal

_RESERVED = ("start", "end", "first_time", "last_time", "intercept", "sd")


@dataclass(frozen=True, eq=False)
class Regression(linear.Linear):
    """A linear function of other series, plus normal noise.

    The intercept, the coefficients and the noise all change. Values left out are set from the data.

    Attributes:
        X: The regressors, with a row for each value of ``y``. There is always an intercept, so a
            constant column is ignored. A row with a missing value is left out.
        sigma: The noise's typical standard deviation.
        shape: The shape of the gamma prior on each segment's precision, whose mean is
            ``1 / sigma^2``.
        prior_mean: The centre of the normal prior on a segment's level at its mean regressors.
        prior_sd: Its standard deviation, in a segment whose noise is ``sigma``.
        coefficient_sd: Likewise for the coefficients, whose prior is centred on 0. One number, or
            one for each column of ``X``.
        names: A name for each column of ``X``. The default is a frame's own, or ``x0``, ``x1``...
        resolution: Each value stands for a spread of this standard deviation around it, so that
            ties do not pass for a fall in the noise. If ``sigma`` is left out too, it is that of
            rounding to the data's grid, where a coarse one is found.

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> price = rng.uniform(5, 10, 200)
        >>> sales = rng.normal(100 - np.repeat([2.0, 4.0], 100) * price)
        >>> sp.detect(sales, sp.Regression(X=price)).changepoints.tolist()
        [100]
    """

    X: ArrayLike
    coefficient_sd: PerColumn | None = None
    names: tuple[str, ...] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.fields(self, coefficient_sd=arrays.per_column(checks.positive))
        table = as_series(self.X, "X")
        count = len(table.columns)
        if count > linear.MOST_VARIABLES:
            raise ValueError(
                f"X may have at most {linear.MOST_VARIABLES} columns, but it has {count}. "
                "It needs a row for each value of y."
            )
        names = table.names if self.names is None else tuple(map(str, self.names))
        if self.names is not None and len(names) != count:
            raise ValueError(f"names has {len(names)} entries, but X has {count} columns.")
        if len(set(names)) < count or any(name.isdigit() for name in names):
            names = tuple(f"x{index}" for index in range(count))
        object.__setattr__(self, "X", table.values)
        object.__setattr__(self, "names", names)


@inference_of.register(Regression)
class _Inference(linear.LinearInference[Regression]):
    name = "regression"
    per_value = ("X",)
    min_length = 3

    def estimate(self, series: Series) -> Regression:
        columns = _columns(self.model, len(series))
        if not self.scored(series).any():
            raise ValueError("Every row has a missing value in y or in X, from row 0 on.")
        model = linear.estimate_responses(self.model, series, list(columns.values()))
        reach, widths = linear.responses(model)[0].prior_sd, _widths(self.model)
        for index, values in columns.items():
            widths[index] = widths[index] or estimates.coefficient_sd(series.values, values, reach)
        return replace(model, coefficient_sd=arrays.gathered([width or 1.0 for width in widths]))

    def table_bytes(self, series: Series) -> list[int]:
        return [linear.table_bytes(len(_columns(self.model, len(series))))]

    def compile(self, series: Series) -> _core.Model:
        regressors = list(_regressors(self.model, series).values())
        return linear.compile_columns(
            self.model, series.columns, linear.responses(self.model), regressors
        )

    def for_correlation(self) -> str:
        return "sp.Regression with the previous value of y among the columns of X"

    def scored(self, series: Series) -> Any:
        return ~np.isnan(sum(_columns(self.model, len(series)).values(), 0 * series.values))

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        (prior,), widths = linear.standard_responses(self.model), _widths(self.model)
        intercepts, factors = linear.draw_levels(self.model, prior, len(lengths), rng)
        columns = _columns(self.model, int(lengths.sum()))
        missing = sum((x * 0 for x in columns.values()), np.zeros(lengths.sum()))
        signal, coefficients = np.repeat(intercepts, lengths) + missing, {}
        for index, values in columns.items():
            width = widths[index] or 2 * prior.sigma / float(np.nanstd(values))
            own = coefficients[_label(self.model, index)] = rng.normal(0, width * factors)
            means = linear.segment_means(values + missing, lengths)
            signal += np.repeat(own, lengths) * (values - np.repeat(means, lengths))
            intercepts = intercepts - own * means
        sds = prior.sigma * factors
        values = signal + rng.normal(0, np.repeat(sds, lengths))
        return values, {"intercept": intercepts, **coefficients, "sd": sds}


@presentation_of.register(Regression)
class _Presentation(Presentation[Regression]):
    course = "free"
    signal_names = ("level", "intercept")

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        fit = _fit(self.model, series, parameters)
        labels = [_label(self.model, index) for index in _columns(self.model, len(series))]
        coefficients = {label: fit.coefficient(index) for index, label in enumerate(labels)}
        return {"intercept": fit.intercept(), **coefficients, "sd": fit.noise()}

    def signals(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return {"": _fit(self.model, series, parameters)}

    def averages(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return {"": Flat(_fit(self.model, series, parameters).level())}


def _columns(model: Regression, size: int) -> dict[int, Floats]:
    """The columns of X that are not constant, by their numbers."""
    columns = Series(arrays.aligned("X", model.X, size)).columns
    for index, values in enumerate(columns):
        if np.isnan(values).all():
            raise ValueError(f"All values of X[:, {index}] are missing. Drop it.")
    return {i: x for i, x in enumerate(columns) if np.nanmax(x) > np.nanmin(x)}


def _widths(model: Regression) -> list[float | None]:
    return arrays.spread_out("coefficient_sd", model.coefficient_sd, len(given(model.names)))


def _label(model: Regression, index: int) -> str:
    name = given(model.names)[index]
    return f"{name}_coefficient" if name in _RESERVED else name


def _regressors(model: Regression, series: Series) -> dict[int, linear.Variable]:
    sigma, widths = linear.responses(model)[0].sigma, _widths(model)
    return {
        index: linear.regressor(
            "coefficient_sd", x, estimates.median(x), sigma / given(widths[index])
        )
        for index, x in _columns(model, len(series)).items()
    }


def _fit(model: Regression, series: Series, parameters: Parameters) -> Fit:
    regressors = list(_regressors(model, series).values())
    factors = Factors(parameters[0], given(model.shape))
    return Fit(factors, linear.responses(model)[0], regressors, len(regressors) + 1)
