from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, linear
from shiftpoint.models._shared.arrays import PerColumn
from shiftpoint.models._shared.base import Model
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of
from shiftpoint.models._shared.signals import Signal
from shiftpoint.models.auto import choices
from shiftpoint.models.auto.choices import Settings
from shiftpoint.models.auto.fit import Fit

_PER_COLUMN = ("correlation", "sigma", "resolution", "prior_mean", "prior_sd")


@dataclass(frozen=True, kw_only=True)
class Auto(Model):
    """The default: each segment is flat or a straight line, in correlated noise of its own size.

    Values left out are set from the data. Several columns are independent, and all but
    ``shape``, ``trend_probability`` and ``outliers`` may be given for each.

    Attributes:
        correlation: The noise's correlation between neighbours, from 0 to under 1.
        sigma: The noise's typical standard deviation.
        shape: The shape of the gamma prior on each segment's precision, whose mean is
            ``1 / sigma^2``.
        resolution: Each value stands for a spread of this standard deviation around it, so
            finer detail never makes a change.
        prior_mean: The centre of the normal prior on the level in a segment's middle.
        prior_sd: Its standard deviation, in a segment whose noise is ``sigma``. A line's rise
            over its whole segment has twice that.
        trend_probability: The prior chance that a segment is a line.
        outliers: The positions to treat as missing. Give ``()`` for none.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> y[40] = 30
        >>> post = sp.detect(y, sp.Auto())
        >>> post.changepoints.tolist(), post.outliers.tolist()
        ([100], [40])
    """

    correlation: PerColumn | None = None
    sigma: PerColumn | None = None
    shape: float = 1.0
    resolution: PerColumn | None = None
    prior_mean: PerColumn | None = None
    prior_sd: PerColumn | None = None
    trend_probability: float = 0.5
    outliers: Sequence[int] | None = None

    def __post_init__(self) -> None:
        checks.fields(
            self,
            correlation=arrays.per_column(partial(checks.within, low=0, high=1, closed=True)),
            sigma=arrays.per_column(checks.positive),
            shape=checks.moderate,
            resolution=arrays.per_column(partial(checks.within, low=0, closed=True)),
            prior_mean=arrays.per_column(checks.number),
            prior_sd=arrays.per_column(checks.positive),
            trend_probability=partial(checks.within, low=1e-12, high=1),
            outliers=_positions,
        )


@inference_of.register(Auto)
class _Inference(Inference[Auto]):
    name = "auto"
    min_length = 3
    takes_columns = True

    def estimate(self, series: Series) -> Auto:
        model = self.model
        if self.model.outliers is None:
            found = [choices.outliers(column) for column in series.columns]
            model = replace(self.model, outliers=np.concatenate(found).tolist())
        columns = kept_columns(model, series)
        for place, column in zip(series.places, columns, strict=True):
            if np.isnan(column).all():
                raise ValueError(f"All values of {place.format(':')} are missing or outliers.")
        if len(columns) > 1:
            linear.refuse_constant_columns(series)
        parts = zip(columns, series.places, _given(self.model, len(columns)), strict=True)
        chosen = [choices.settings(column, place, **fields) for column, place, fields in parts]
        filled: dict[str, Any] = {
            name: arrays.gathered([getattr(each, name) for each in chosen]) for name in _PER_COLUMN
        }
        return replace(model, **filled)

    def compile(self, series: Series) -> _core.Model:
        pairs = zip(
            kept_columns(self.model, series), column_settings(self.model, series), strict=True
        )
        return linear.independent([_core.Model.piecewise_linear(*pair) for pair in pairs])

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        count = max(np.size(getattr(self.model, name)) for name in _PER_COLUMN)
        columns = [_simulate_column(lengths, rng, **fields) for fields in _given(self.model, count)]
        return linear.side_by_side(columns)


@presentation_of.register(Auto)
class _Presentation(Presentation[Auto]):
    course = "line"

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        fits = _fits(self.model, series, parameters).items()
        return {prefix + name: one for prefix, fit in fits for name, one in fit.marginals().items()}

    def signals(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return dict(_fits(self.model, series, parameters))


def _given(model: Auto, count: int) -> list[dict[str, Any]]:
    """For each column, the fields of its ``Settings``, with None for those left out."""
    spread = [arrays.spread_out(name, getattr(model, name), count) for name in _PER_COLUMN]
    shared = {"shape": model.shape, "trend_probability": model.trend_probability}
    return [dict(zip(_PER_COLUMN, row, strict=True)) | shared for row in zip(*spread, strict=True)]


def column_settings(model: Auto, series: Series) -> list[Settings]:
    return [Settings(**fields) for fields in _given(model, len(series.columns))]


def kept_columns(model: Auto, series: Series) -> list[Floats]:
    """The columns, with NaN for the outliers."""
    if not model.outliers:
        return [np.ascontiguousarray(column) for column in series.columns]
    checks.whole("the last of outliers", model.outliers[-1], least=0, most=len(series) - 1)
    columns = [column.copy() for column in series.columns]
    for column in columns:
        column[list(model.outliers)] = np.nan
    return columns


def _fits(model: Auto, series: Series, parameters: Parameters) -> dict[str, Fit]:
    fits = map(Fit, parameters, column_settings(model, series))
    return dict(zip(series.prefixes, fits, strict=True))


def _positions(name: str, value: object) -> tuple[int, ...]:
    if not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of positions, but it is {value!r}.")
    return tuple(sorted({checks.whole(name, position, least=0) for position in value}))


def _simulate_column(
    lengths: Integers, rng: np.random.Generator, **fields: Any
) -> tuple[Floats, dict[str, Floats]]:
    from scipy.signal import lfilter

    sigma, correlation, shape = (
        fields["sigma"] or 1.0,
        fields["correlation"] or 0.0,
        fields["shape"],
    )
    factors = np.maximum(rng.gamma(shape, 1 / shape, len(lengths)), 1e-200) ** -0.5
    widths = (fields["prior_sd"] or 3 * sigma) * factors
    levels = rng.normal(fields["prior_mean"] or 0.0, widths)
    sloped = rng.random(len(lengths)) < fields["trend_probability"]
    slopes = sloped * rng.normal(0, 2 * widths / lengths)
    parts = []
    for length, level, slope, sd in zip(lengths, levels, slopes, sigma * factors, strict=True):
        shocks = rng.normal(0, sd, length)
        shocks[1:] *= np.sqrt(1 - correlation**2)
        line = level + slope * (np.arange(length) - (length - 1) / 2)
        parts.append(line + lfilter([1.0], [1.0, -correlation], shocks))
    return np.concatenate(parts), {"level": levels, "slope": slopes, "sd": sigma * factors}
