"""What the models built on the conjugate linear model share: the prior on level and noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, estimates, model_checks
from shiftpoint.models._shared.arrays import PerColumn
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference

MOST_VARIABLES = 64
"""Time grows with the cube of the number of columns that are factored together."""


class Variable(NamedTuple):
    """Rust works on ``(values - centre) / scale``."""

    values: Floats
    centre: float
    scale: float
    resolution: float = 0.0


class Response(NamedTuple):
    """One column's prior."""

    sigma: float
    prior_mean: float
    prior_sd: float
    resolution: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Linear(Model):
    """Each segment has a noise ``sd`` with ``(sigma / sd)^2 ~ Gamma(shape, shape)``.

    Every other prior is normal, and its stated width is multiplied by ``sd / sigma``.
    """

    sigma: PerColumn | None = None
    shape: float | None = None
    prior_mean: PerColumn | None = None
    prior_sd: PerColumn | None = None
    resolution: PerColumn | None = None

    def __post_init__(self) -> None:
        positive, number = arrays.per_column(checks.positive), arrays.per_column(checks.number)
        checks.fields(
            self, sigma=positive, shape=checks.moderate, prior_mean=number, prior_sd=positive
        )
        checks.fields(self, resolution=arrays.per_column(checks.not_negative))


_L = TypeVar("_L", bound=Linear)


class LinearInference(Inference[_L]):
    measure = "density"

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        pairs = zip(
            residuals(model_checks.positions(len(series))),
            responses(self.model, len(series.columns)),
            strict=True,
        )
        # An exact fit leaves only the prior's pull, which is smooth but is no noise.
        noise = [np.round(values / prior.sigma, 1) for values, prior in pairs]
        return model_checks.of_noise(noise, self.for_correlation(), model_checks.DEFAULT)

    def for_correlation(self) -> str:
        """What to try if the noise is correlated."""
        return model_checks.DEFAULT


def table_bytes(regressors: int, responses: int = 1) -> int:
    """Each product of two variables has a total, in one float if they are few, or else two."""
    variables = 1 + regressors + responses
    return (8 if responses == 1 and regressors <= 2 else 16) * variables * (variables + 1) // 2


def per_column(model: Linear, count: int) -> zip[tuple[Any, ...]]:
    spread = (arrays.spread_out(name, getattr(model, name), count) for name in Response._fields)
    return zip(*spread, strict=True)


def responses(model: Linear, count: int = 1) -> list[Response]:
    return [Response(*values) for values in per_column(model, count)]


def estimate_responses(model: _L, series: Series, regressors: list[Floats]) -> _L:
    filled = []
    settings = per_column(model, len(series.columns))
    for place, values, (sigma, centre, width, blur) in zip(
        series.places, series.columns, settings, strict=True
    ):
        if None in (sigma, centre, width):
            if np.isnan(values).all():
                raise ValueError(f"All values of {place.format(':')} are missing. Drop it.")
            if sigma is None and blur is None:
                blur = estimates.resolution(values)
            sigma = sigma or estimates.local_noise_sd(values, regressors)
            centre, spread = estimates.levels(values, sigma, centre, place)
            width = width or spread
        checks.within("prior_sd / sigma", width / sigma, 1e-30, 1e30)
        filled.append(Response(sigma, centre, width, blur or 0.0))
    sigma, centre, width, blur = (arrays.gathered([*each]) for each in zip(*filled, strict=True))
    model = replace(model, sigma=sigma, shape=model.shape or 1.0, prior_mean=centre, prior_sd=width)
    return replace(model, resolution=blur) if np.any(blur) else model


def compile_columns(
    model: Linear,
    columns: list[Floats],
    priors: list[Response],
    regressors: list[Variable],
    centred: bool = True,
) -> _core.Model:
    """One model for ``columns``, which share the widest of their priors on the level.

    With ``centred``, that prior applies at the segment's own mean regressors.
    """
    responses = [
        Variable(
            np.ascontiguousarray(values), prior.prior_mean, prior.sigma, prior.resolution or 0.0
        )
        for values, prior in zip(columns, priors, strict=True)
    ]
    weight = min(prior.sigma / prior.prior_sd for prior in priors) ** 2
    centred = bool(regressors) and centred
    return _core.Model.linear(regressors, responses, given(model.shape), weight, centred)


def standard_responses(model: Linear, count: int = 1) -> list[Response]:
    """The priors to simulate from."""
    return [
        Response(sigma or 1.0, centre or 0.0, width or 3 * (sigma or 1.0))
        for sigma, centre, width, _ in per_column(model, count)
    ]


def simulated_columns(model: Linear, *others: PerColumn | None) -> int:
    values = (model.sigma, model.prior_mean, model.prior_sd, *others)
    return max(len(value) if isinstance(value, tuple) else 1 for value in values)


def simulated_shape(model: Linear) -> float:
    return model.shape or 3.0


def draw_levels(
    model: Linear, prior: Response, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """For each of ``count`` segments, the level and ``sd / sigma``."""
    shape = simulated_shape(model)
    factors = np.maximum(rng.gamma(shape, 1 / shape, count), 1e-200) ** -0.5
    return rng.normal(prior.prior_mean, prior.prior_sd * factors), factors


def side_by_side(
    columns: list[tuple[Floats, dict[str, Floats]]],
) -> tuple[Floats, dict[str, Floats]]:
    """Simulated columns as one series, whose parameters have a column for each."""
    if len(columns) == 1:
        return columns[0]
    values, truths = zip(*columns, strict=True)
    parameters = {name: np.column_stack([truth[name] for truth in truths]) for name in truths[0]}
    return np.column_stack(values), parameters


def independent(models: list[_core.Model]) -> _core.Model:
    return models[0] if len(models) == 1 else _core.Model.independent(models)


def refuse_constant_columns(series: Series) -> None:
    """Such a column is fitted so well by one segment that it would veto every change."""
    varies = [bool(np.nanmax(values) > np.nanmin(values)) for values in series.columns]
    if any(varies) and not all(varies):
        place = series.places[varies.index(False)].format(":")
        raise ValueError(f"{place} is constant, and would hide changes in the others. Drop it.")


def regressor(name: str, values: Floats, centre: float, scale: float) -> Variable:
    """``scale`` is ``sigma`` over the prior width of the coefficient, which is called ``name``."""
    if not (1e-300 < scale < np.inf and estimates.reach(values, centre) < 1e30 * scale):
        raise ValueError(f"{name} is out of all proportion to sigma. Leave it out, or rescale it.")
    return Variable(np.ascontiguousarray(values), centre, scale)


def segment_means(values: Floats, lengths: Integers) -> Floats:
    """The mean of the observed values in each segment, or 0 if it has none."""
    starts, seen = np.cumsum(lengths) - lengths, ~np.isnan(values)
    counts = np.maximum(np.add.reduceat(seen, starts, dtype=np.int64), 1)
    return np.add.reduceat(np.where(seen, values, 0.0), starts) / counts
