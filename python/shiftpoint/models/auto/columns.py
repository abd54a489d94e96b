"""A filled-in `Auto`, column by column."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shiftpoint import _core
from shiftpoint._data.grid import Grid, grid_of
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import arrays
from shiftpoint.models.auto.adjustment import Adjustment

if TYPE_CHECKING:
    from shiftpoint.models.auto.model import Auto

PER_COLUMN = ("correlation", "sigma", "resolution", "prior_mean", "prior_sd")

_MOST_DESCRIBED_CORRELATION = 0.8
"""Nearer to 1, a segment's line would follow its two ends and not the values between them."""


class Settings(NamedTuple):
    """One column's segment model."""

    correlation: float
    sigma: float
    shape: float
    resolution: float
    prior_mean: float
    prior_sd: float
    trend_probability: float
    penalty: float = 0.0

    def correlated(self, correlation: float) -> Settings:
        """With another correlation, and a resolution that costs as much under it."""
        ratio = jitter_gain(self.correlation) / jitter_gain(correlation)
        return self._replace(correlation=correlation, resolution=self.resolution * ratio**0.5)


def jitter_gain(correlation: float) -> float:
    """How much more independent jitter weighs in AR(1) noise than in white noise of that size."""
    return (1 + correlation**2) / (1 - correlation**2)


class Column(NamedTuple):
    values: Floats
    grid: Grid
    outliers: list[int]
    adjustment: Adjustment
    settings: Settings

    @property
    def described(self) -> Settings:
        """For the column's tables."""
        if not self.adjustment.alters_noise:
            return self.settings
        correlation = min(self.adjustment.noise.correlation, _MOST_DESCRIBED_CORRELATION)
        return self.settings.correlated(correlation)

    def kept(self) -> Floats:
        """On the model's scale, less the season, with NaN for the outliers."""
        return without(self.adjustment.deseasoned(self.values, self.grid), self.outliers)

    def evidence(self) -> _core.Model:
        return self._compiled(self.adjustment.for_segments(self.kept(), self.grid), self.settings)

    def description(self) -> _core.Model:
        return self._compiled(self.kept(), self.described)

    def _compiled(self, values: Floats, settings: Settings) -> _core.Model:
        return _core.Model.piecewise_linear(values, settings, self.grid.uneven, settings.penalty)


def without(values: Floats, outliers: list[int]) -> Floats:
    if not outliers:
        return np.ascontiguousarray(values)
    checks.whole("the last of outliers", outliers[-1], least=0, most=len(values) - 1)
    values = values.copy()
    values[outliers] = np.nan
    return values


def given_fields(model: Auto, count: int) -> list[dict[str, Any]]:
    """For each column, the fields of its `Settings`, with None for those left out."""
    spread = [arrays.spread_out(name, getattr(model, name), count) for name in PER_COLUMN]
    shared = {"shape": model.shape, "trend_probability": model.trend_probability}
    return [dict(zip(PER_COLUMN, row, strict=True)) | shared for row in zip(*spread, strict=True)]


def grid_for(model: Auto, series: Series) -> Grid:
    return Grid(len(series)) if model.adjustments == () else grid_of(series)


def columns_of(model: Auto, series: Series) -> list[Column]:
    count, grid = len(series.columns), grid_for(model, series)
    adjustments, outliers = model.adjustments or (Adjustment(),) * count, list(model.outliers or ())
    parts = zip(series.columns, adjustments, given_fields(model, count), strict=True)
    return [
        Column(values, grid, outliers, adjustment, Settings(**fields, penalty=adjustment.penalty))
        for values, adjustment, fields in parts
    ]
