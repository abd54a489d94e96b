from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint._util.words import counted
from shiftpoint.models._shared import arrays, linear
from shiftpoint.models._shared.arrays import PerColumn
from shiftpoint.models._shared.base import Model
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of
from shiftpoint.models._shared.signals import Signal
from shiftpoint.models.auto import notes, periods
from shiftpoint.models.auto.adjustment import Adjustment
from shiftpoint.models.auto.columns import PER_COLUMN, columns_of, given_fields, grid_for
from shiftpoint.models.auto.fit import Exponentiated, Fit
from shiftpoint.models.auto.periods import Period
from shiftpoint.models.auto.simulate import simulate_column

_LISTED_OUTLIERS = 3


@dataclass(frozen=True, kw_only=True, repr=False)
class Auto(Model):
    """The default: segments that are flat or straight, under any season, in noise as it comes.

    Values left out are set from the data. Several columns are independent, and all but ``period``,
    ``shape``, ``trend_probability`` and ``outliers`` may be given for each. If you give ``sigma``
    or ``correlation``, the noise is taken to be normal and AR(1), as they describe it.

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
        period: The length of a season, or several: a number of steps, a duration such as
            ``"7D"``, or ``"hour"``, ``"day"``, ``"week"`` or ``"year"``. Give ``()`` for none. A
            step is a value or, with times, the usual time between two.
        log: Whether to model the logarithms. The noise and the prior are then on that scale.
        adjustments: The fitted season and the other plug-in steps, so that a result's model
            repeats its run. Leave it out, or give ``()`` to take the values as they are, evenly
            spaced. What it holds is private.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> y += 4 * np.sin(np.arange(200) * 2 * np.pi / 12)
        >>> y[40] = 30
        >>> post = sp.detect(y, sp.Auto())
        >>> post.changepoints.tolist(), post.outliers.tolist(), post.model.period
        ([100], [40], (12,))
    """

    correlation: PerColumn | None = None
    sigma: PerColumn | None = None
    shape: float = 1.0
    resolution: PerColumn | None = None
    prior_mean: PerColumn | None = None
    prior_sd: PerColumn | None = None
    trend_probability: float = 0.5
    outliers: Sequence[int] | None = None
    period: Period | Sequence[Period] | None = None
    log: bool | tuple[bool, ...] | None = None
    adjustments: tuple[Adjustment, ...] | None = field(default=None, repr=False)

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
            period=periods.checked,
            log=arrays.per_column(checks.flag),
            adjustments=_adjustments,
        )
        if self.adjustments == () and (self.period or np.any(self.log)):
            raise ValueError("adjustments=() rules out a season and a logarithm. Leave it out.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded(state))

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in ("period", "log", *PER_COLUMN)}
        shown |= {"log": self.log if np.any(self.log) or self.adjustments is None else None}
        for name in ("shape", "trend_probability"):
            shown[name] = (
                None if getattr(self, name) == getattr(Auto, name) else getattr(self, name)
            )
        parts = [f"{name}={_brief(value)}" for name, value in shown.items() if value is not None]
        if self.outliers is not None:
            many = len(self.outliers) > _LISTED_OUTLIERS
            listed = f"<{counted(len(self.outliers), 'position')}>" if many else self.outliers
            parts.append(f"outliers={listed}")
        return f"Auto({', '.join(parts)})"


def upgraded(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of an `Auto` that may date from format version 1, which had no adjustments.

    One with every value filled in keeps its meaning. Any other leaves its choices to the data.
    """
    if "adjustments" in fields:
        return fields
    if all(fields.get(name) is not None for name in (*PER_COLUMN, "outliers")):
        return fields | {"period": (), "log": False, "adjustments": ()}
    return fields | {"period": None, "log": None, "adjustments": None}


@inference_of.register(Auto)
class _Inference(Inference[Auto]):
    name = "auto"
    min_length = 3
    takes_columns = True

    def estimate(self, series: Series) -> Auto:
        """Its choices are made by marginal likelihood, and so in `_inference/default/`."""
        return self.model

    def table_bytes(self, series: Series) -> list[int]:
        return [72] * len(series.columns)

    def compile(self, series: Series) -> _core.Model:
        columns = [c for c in columns_of(self.model, series) if not c.adjustment.idle]
        return linear.independent([column.evidence() for column in columns])

    def compile_description(self, series: Series) -> _core.Model | None:
        columns = columns_of(self.model, series)
        if not any(column.adjustment.alters_noise for column in columns):
            return None
        return linear.independent([column.description() for column in columns])

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        count = max(np.size(getattr(self.model, name)) for name in PER_COLUMN)
        fields = given_fields(self.model, count)
        return linear.side_by_side([simulate_column(lengths, rng, **each) for each in fields])


@presentation_of.register(Auto)
class _Presentation(Presentation[Auto]):
    course = "line"

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        fits = self._fits(series, parameters).items()
        return {prefix + name: one for prefix, fit in fits for name, one in fit.marginals().items()}

    def signals(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return dict(self._fits(series, parameters))

    def times(self, series: Series) -> Floats:
        return grid_for(self.model, series).steps

    def add_season(self, series: Series, prefix: str, curve: Floats) -> Floats:
        if not self.model.adjustments:
            return curve
        adjustment = self.model.adjustments[series.prefixes.index(prefix)]
        return adjustment.with_season(curve, grid_for(self.model, series))

    def season_changes(self, series: Series) -> list[int]:
        seasons = [each.season for each in self.model.adjustments or () if each.season]
        return sorted((first + last) // 2 for season in seasons for first, last in season.breaks)

    def notes(self, series: Series) -> list[str]:
        return notes.notes(series, columns_of(self.model, series))

    def _fits(self, series: Series, parameters: Parameters) -> dict[str, Fit | Exponentiated]:
        fits: dict[str, Fit | Exponentiated] = {}
        columns = columns_of(self.model, series)
        for prefix, column, found in zip(series.prefixes, columns, parameters, strict=True):
            settings, offset = column.described, column.adjustment.log_offset
            if column.adjustment.idle and np.isnan(column.values).all():
                settings = settings._replace(prior_mean=np.nan, sigma=np.nan)
            fit = Fit(found, settings, column.grid.uneven)
            fits[prefix] = fit if offset is None else Exponentiated(fit, offset)
        return fits


def _brief(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_brief, value))}{',' * (len(value) == 1)})"
    return f"{value:.5g}" if isinstance(value, float) else repr(value)


def _adjustments(name: str, value: object) -> tuple[Adjustment, ...]:
    if not isinstance(value, tuple | list) or not all(isinstance(a, Adjustment) for a in value):
        raise TypeError(f"{name} must be () or come from a result's model, but it is {value!r}.")
    return tuple(value)


def _positions(name: str, value: object) -> tuple[int, ...]:
    if not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of positions, but it is {value!r}.")
    return tuple(sorted({checks.whole(name, position, least=0) for position in value}))
