from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, estimates, linear
from shiftpoint.models._shared.arrays import PerColumn
from shiftpoint.models._shared.base import given
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.models._shared.linear_fit import Fit, separate_fits
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of
from shiftpoint.models._shared.signals import Signal


@dataclass(frozen=True, eq=False)
class Trend(linear.Linear):
    """A straight line with normal noise; its level, its slope and the noise all change.

    Values left out are set from the data. Several columns are independent, and all but ``times``
    and ``shape`` may be given for each.

    Attributes:
        times: When each value was taken, as numbers or dates in rising order. Dates are stored
            as days since the first. The default is a pandas index of that kind, or else the
            positions.
        sigma: The noise's typical standard deviation.
        shape: The shape of the gamma prior on each segment's precision, whose mean is
            ``1 / sigma^2``.
        prior_mean: The centre of the normal prior on the line's level in the segment's middle.
        prior_sd: Its standard deviation, in a segment whose noise is ``sigma``.
        slope_sd: Likewise for the slope per unit of time, whose prior is centred on 0.
        resolution: Each value stands for a spread of this standard deviation around it, so that
            ties do not pass for a fall in the noise. If ``sigma`` is left out too, it is that of
            rounding to the data's grid, where a coarse one is found.

    Examples:
        >>> sawtooth = 0.1 * (np.arange(200) % 100)
        >>> y = np.random.default_rng(0).normal(sawtooth)
        >>> sp.detect(y, sp.Trend()).changepoints.tolist()
        [100]
    """

    times: ArrayLike | None = None
    slope_sd: PerColumn | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.fields(self, times=_rising, slope_sd=arrays.per_column(checks.positive))


@inference_of.register(Trend)
class _Inference(linear.LinearInference[Trend]):
    name = "trend"
    min_length = 3
    takes_columns = True

    def estimate(self, series: Series) -> Trend:
        model = (
            replace(self.model, times=index_times(series))
            if self.model.times is None
            else self.model
        )
        times, count = _clock(model, len(series)), len(series.columns)
        model = linear.estimate_responses(model, series, [times])
        if count > 1:
            linear.refuse_constant_columns(series)
        widths = arrays.spread_out("slope_sd", self.model.slope_sd, count)
        slope_sds = [
            width or estimates.slope_sd(values, times, prior.sigma, prior.prior_sd)
            for width, values, prior in zip(
                widths, series.columns, linear.responses(model, count), strict=True
            )
        ]
        return replace(model, slope_sd=arrays.gathered(slope_sds))

    def table_bytes(self, series: Series) -> list[int]:
        return [linear.table_bytes(1)] * len(series.columns)

    def compile(self, series: Series) -> _core.Model:
        parts = zip(series.columns, *_lines(self.model, series), strict=True)
        return linear.independent(
            [linear.compile_columns(self.model, [y], [prior], x) for y, prior, x in parts]
        )

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        times = _clock(self.model, int(lengths.sum()))
        offsets = times - np.repeat(linear.segment_means(times, lengths), lengths)
        priors = linear.standard_responses(
            self.model, linear.simulated_columns(self.model, self.model.slope_sd)
        )
        widths = arrays.spread_out("slope_sd", self.model.slope_sd, len(priors))
        span = float(times[-1] - times[0]) / len(lengths) or 1.0
        columns = []
        for prior, width in zip(priors, widths, strict=True):
            levels, factors = linear.draw_levels(self.model, prior, len(lengths), rng)
            slopes = rng.normal(0, (width or 2 * prior.prior_sd / span) * factors)
            sds = prior.sigma * factors
            line = np.repeat(levels, lengths) + np.repeat(slopes, lengths) * offsets
            values = rng.normal(line, np.repeat(sds, lengths))
            columns.append((values, {"level": levels, "slope": slopes, "sd": sds}))
        return linear.side_by_side(columns)


@presentation_of.register(Trend)
class _Presentation(Presentation[Trend]):
    course = "line"

    def times(self, series: Series) -> Floats:
        return _clock(self.model, len(series))

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        marginals: dict[str, Marginal] = {}
        for prefix, fit in _fits(self.model, series, parameters).items():
            marginals[f"{prefix}level"] = fit.level()
            marginals[f"{prefix}slope"] = fit.coefficient(0)
            marginals[f"{prefix}sd"] = fit.noise()
        return marginals

    def signals(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return {**_fits(self.model, series, parameters)}


def _clock(model: Trend, size: int) -> Floats:
    if model.times is None:
        return np.arange(size, dtype=float)
    return arrays.aligned("times", model.times, size)


def _lines(
    model: Trend, series: Series
) -> tuple[list[linear.Response], list[list[linear.Variable]]]:
    times, priors = _clock(model, len(series)), linear.responses(model, len(series.columns))
    middle = float(times[len(times) // 2])
    widths = arrays.spread_out("slope_sd", model.slope_sd, len(priors))
    return priors, [
        [linear.regressor("slope_sd", times, middle, prior.sigma / given(width))]
        for prior, width in zip(priors, widths, strict=True)
    ]


def _fits(model: Trend, series: Series, parameters: Parameters) -> dict[str, Fit]:
    fits = separate_fits(parameters, given(model.shape), *_lines(model, series))
    return dict(zip(series.prefixes, fits, strict=True))


def index_times(series: Series) -> Floats | None:
    """The index as times, if it holds numbers or dates that rise and are not just the positions."""
    index = series.clock if series.timed else series.index
    if index is None or not (_is_dates(index) or index.dtype.kind in "iuf"):
        return None
    if not index.is_monotonic_increasing or index[0] == index[-1]:
        return None
    times = _rising("the index", index)
    return None if np.array_equal(times, np.arange(len(times))) else times


def _is_dates(value: Any) -> bool:
    dtype = getattr(value, "dtype", None)
    if getattr(dtype, "kind", "") in ("M", "m") or type(dtype).__name__ == "PeriodDtype":
        return True
    first = next(iter(value), None) if np.iterable(value) else None
    return hasattr(first, "toordinal") or isinstance(first, np.datetime64)


def _rising(name: str, value: Any) -> Floats:
    if _is_dates(value):
        import pandas as pd

        index = pd.Index(value)
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        elif not isinstance(index, pd.TimedeltaIndex):
            index = pd.to_datetime(index, utc=True)
        value = (index - index.min()) / pd.Timedelta(days=1)
    times = arrays.per_value(name, value)
    arrays.require(times, name, np.isnan, "Every value needs a time")
    falls = np.flatnonzero(times[1:] < times[:-1])
    if len(falls):
        at = int(falls[0])
        raise ValueError(f"{name}[{at + 1}] is earlier than {name}[{at}]. Sort the series by time.")
    return times
