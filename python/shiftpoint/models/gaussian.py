from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Literal

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import estimates, linear, model_checks
from shiftpoint.models._shared.base import given
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.models._shared.linear_fit import Factors, Fit, separate_fits
from shiftpoint.models._shared.marginals import Correlation, Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of
from shiftpoint.models._shared.signals import Signal

_MOST_FULL_BY_DEFAULT = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class Gaussian(linear.Linear):
    """Normal values whose mean and spread both change, in one column or several.

    Values left out are set from the data. All but ``shape`` may be given for each column.

    Attributes:
        sigma: The typical standard deviation.
        shape: The shape of the gamma prior on each segment's precision, whose mean is
            ``1 / sigma^2``.
        prior_mean: The centre of the normal prior on each segment's mean.
        prior_sd: Its standard deviation, in a segment whose own is ``sigma``.
        resolution: Each value stands for a spread of this standard deviation around it, so that
            ties do not pass for a fall in the noise. If ``sigma`` is left out too, it is that of
            rounding to the data's grid, where a coarse one is found.
        covariance: "full" lets columns be correlated, and their correlations change; a row with
            a missing value is then left out. "diagonal" makes them independent. The default is
            "full" for up to 8 columns.

    Examples:
        >>> means = np.repeat([[0.0, 0.0], [5.0, -3.0]], 100, axis=0)  # two columns
        >>> y = np.random.default_rng(0).normal(means)
        >>> sp.detect(y, sp.Gaussian()).changepoints.tolist()
        [100]
    """

    covariance: Literal["full", "diagonal"] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.covariance not in (None, "full", "diagonal"):
            raise ValueError(
                f"covariance must be 'full' or 'diagonal', but it is {self.covariance!r}."
            )


@inference_of.register(Gaussian)
class _Inference(linear.LinearInference[Gaussian]):
    name = "gaussian"
    min_length = 2
    takes_columns = True

    def estimate(self, series: Series) -> Gaussian:
        model, count = linear.estimate_responses(self.model, series, []), len(series.columns)
        if count == 1:
            return model
        linear.refuse_constant_columns(series)
        if not _is_full(self.model, count):
            return replace(model, covariance="diagonal")
        if count > linear.MOST_VARIABLES:
            raise ValueError(
                f"A full covariance takes at most {linear.MOST_VARIABLES} columns, but y has "
                f"{count}. Use covariance='diagonal'."
            )
        _refuse_collinear_columns(series)
        return replace(model, covariance="full")

    def table_bytes(self, series: Series) -> list[int]:
        count = len(series.columns)
        if _is_full(self.model, count) and count <= linear.MOST_VARIABLES:
            return [linear.table_bytes(0, count)]
        return [linear.table_bytes(0)] * count

    def compile(self, series: Series) -> _core.Model:
        priors = linear.responses(self.model, len(series.columns))
        if _is_full(self.model, len(priors)):
            return linear.compile_columns(self.model, series.columns, priors, [])
        pairs = zip(series.columns, priors, strict=True)
        return linear.independent(
            [linear.compile_columns(self.model, [y], [prior], []) for y, prior in pairs]
        )

    def scored(self, series: Series) -> Any:
        seen = super().scored(series)
        return (
            seen & seen.all(axis=1, keepdims=True)
            if _is_full(self.model, len(series.columns))
            else seen
        )

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        if len(series.columns) == 1:
            return model_checks.of_noise(series.columns)
        return model_checks.of_noise(series.columns, model_checks.DEFAULT, model_checks.DEFAULT)

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        priors = linear.standard_responses(self.model, linear.simulated_columns(self.model))
        if _is_full(self.model, len(priors)):
            return _simulate_full(priors, linear.simulated_shape(self.model), lengths, rng)
        columns = []
        for prior in priors:
            means, factors = linear.draw_levels(self.model, prior, len(lengths), rng)
            sds = prior.sigma * factors
            values = rng.normal(np.repeat(means, lengths), np.repeat(sds, lengths))
            columns.append((values, {"mean": means, "sd": sds}))
        return linear.side_by_side(columns)


@presentation_of.register(Gaussian)
class _Presentation(Presentation[Gaussian]):
    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        fits = dict(zip(series.prefixes, _fits(self.model, series, parameters), strict=True))
        marginals: dict[str, Marginal] = {}
        for prefix, fit in fits.items():
            marginals |= {f"{prefix}mean": fit.level(), f"{prefix}sd": fit.noise()}
        if _is_full(self.model, len(fits)):
            for (first, one), (second, other) in combinations(fits.items(), 2):
                marginals[f"{first}{second}correlation"] = _correlation(one, other)
        return marginals

    def signals(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return dict(zip(series.prefixes, _fits(self.model, series, parameters), strict=True))


def _is_full(model: Gaussian, count: int) -> bool:
    chosen = model.covariance or ("full" if count <= _MOST_FULL_BY_DEFAULT else "diagonal")
    return chosen == "full" and count > 1


def _fits(model: Gaussian, series: Series, parameters: Parameters) -> list[Fit]:
    priors = linear.responses(model, len(series.columns))
    if not _is_full(model, len(priors)):
        return separate_fits(parameters, given(model.shape), priors, [[]] * len(priors))
    factors = Factors(parameters[0], given(model.shape))
    return [Fit(factors, prior, [], row) for row, prior in enumerate(priors, 1)]


def _correlation(one: Fit, other: Fit) -> Correlation:
    pairs = ((one, other), (one, one), (other, other))
    cross, first, second = (one.factors.scatter(a.row, b.row, 1) for a, b in pairs)
    return Correlation(cross / np.sqrt(first * second), 2 * one.factors.shape + 1)


def _simulate_full(
    priors: list[linear.Response], shape: float, lengths: Integers, rng: np.random.Generator
) -> tuple[Floats, dict[str, Floats]]:
    sigmas, centres, widths = np.array([prior[:3] for prior in priors]).T
    count, size = len(lengths), len(priors)
    # Bartlett's factor of a Wishart precision; its inverse transpose colours white noise.
    bartlett = np.tril(rng.normal(size=(count, size, size)), -1)
    diagonal = np.arange(size)
    squares = rng.chisquare(2 * shape + size - 1 - diagonal, (count, size))
    bartlett[:, diagonal, diagonal] = np.sqrt(np.maximum(squares, 1e-200))
    colours = np.sqrt(2 * shape) * sigmas[:, None] * np.linalg.inv(bartlett).transpose(0, 2, 1)
    shifts = np.einsum("sij,sj->si", colours, rng.normal(size=(count, size)))
    means = centres + (widths / sigmas).max() * shifts
    parts = zip(means, colours, lengths, strict=True)
    values = [mean + rng.normal(size=(length, size)) @ colour.T for mean, colour, length in parts]
    covariances = colours @ colours.transpose(0, 2, 1)
    sds = np.sqrt(covariances[:, diagonal, diagonal])
    correlations = covariances / (sds[:, :, None] * sds[:, None, :])
    return np.concatenate(values), {"mean": means, "sd": sds, "correlation": correlations}


def _refuse_collinear_columns(series: Series) -> None:
    """Like a constant column, an exact relation between columns would veto every change."""
    rows = estimates.sample(series.values)
    if len(rows) == 0:
        raise ValueError(
            "Every row of y has a missing value, from y[0] on, and a full covariance needs whole "
            "rows. Use covariance='diagonal'."
        )
    # Each move is scaled by itself, so that a jump that all columns share is no relation.
    moves = np.diff(rows, axis=0)
    moves /= [estimates.noise_sd(column) for column in rows.T]
    sizes = np.abs(moves).max(axis=1, initial=0.0)
    moves = moves[sizes > 0] / sizes[sizes > 0, None]
    if len(moves) < 2 * rows.shape[1]:
        return
    unexplained = np.abs(np.diag(np.linalg.qr(moves, mode="r")))
    dependent = np.flatnonzero(unexplained <= 1e-5 * np.linalg.norm(moves, axis=0))
    if len(dependent):
        raise ValueError(
            f"{series.places[dependent[0]].format(':')} is collinear with the columns before it, "
            "so their covariance is singular. Drop it."
        )
