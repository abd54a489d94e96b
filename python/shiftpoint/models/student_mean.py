from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series, pieces
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import estimates, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Marginal, Tabulated
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of

_MOST_NODES = 20_000
_FEW_MOVES = 8

# Each node lies this share of its distance from the data, or of a least distance, past the last.
_GROWTH = 0.08

# The central difference of tenth order, as a convolution.
_DERIVATIVE = np.array([2, -25, 150, -600, 2100, 0, -2100, 600, -150, 25, -2]) / 2520


@dataclass(frozen=True)
class StudentMean(Model):
    """Heavy-tailed noise of a fixed size, about a level that changes. A spike is not a change.

    Values left out are set from the data.

    Attributes:
        sigma: The scale of the Student t noise.
        prior_mean: The centre of the normal prior on each segment's level.
        prior_sd: Its standard deviation.
        df: The degrees of freedom, from 0.5 to 1000. Fewer make the tails heavier.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> y[40] = 12  # a spike, which is no change
        >>> sp.detect(y, sp.StudentMean()).changepoints.tolist()
        [100]
    """

    sigma: float | None = None
    prior_mean: float | None = None
    prior_sd: float | None = None
    df: float = 4.0

    def __post_init__(self) -> None:
        df = partial(checks.within, low=0.5, high=1000.5, closed=True)
        positive = checks.positive
        checks.fields(self, sigma=positive, prior_mean=checks.number, prior_sd=positive, df=df)
        if self.sigma and self.prior_sd:
            checks.within("prior_sd / sigma", self.prior_sd / self.sigma, 1e-6, 1e16)


@inference_of.register(StudentMean)
class _Inference(Inference[StudentMean]):
    name = "robust"
    measure = "density"

    def estimate(self, series: Series) -> StudentMean:
        sigma = self.model.sigma or _noise_sd(estimates.sample(series.values))
        centre = estimates.levels(series.values, sigma, self.model.prior_mean)[0]
        # The prior need not reach the spikes.
        width = self.model.prior_sd or estimates.levels(_despiked(series.values), sigma, centre)[1]
        return replace(self.model, sigma=sigma, prior_mean=centre, prior_sd=width)

    def compile(self, series: Series) -> _core.Model:
        sigma = given(self.model.sigma)
        values, width = (
            (series.values - given(self.model.prior_mean)) / sigma,
            given(self.model.prior_sd) / sigma,
        )
        padded = _nodes(values, width, self.model.df)
        nodes, spacing = padded[5:-5], np.convolve(padded, _DERIVATIVE, "valid")
        log_weights = np.log(spacing / (width * np.sqrt(2 * np.pi))) - (nodes / width) ** 2 / 2
        return _core.Model.student_mean(
            values, self.model.df, sigma, nodes.tolist(), log_weights.tolist()
        )

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        sigma = self.model.sigma or 1.0
        levels = rng.normal(
            self.model.prior_mean or 0.0, self.model.prior_sd or 3 * sigma, len(lengths)
        )
        noise = sigma * rng.standard_t(self.model.df, lengths.sum())
        return np.repeat(levels, lengths) + noise, {"mean": levels}

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        correlated = model_checks.of_noise([series.values], for_spikes=None)
        return correlated or model_checks.of_modes(series.values)


@presentation_of.register(StudentMean)
class _Presentation(Presentation[StudentMean]):
    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        centre, sigma = given(self.model.prior_mean), given(self.model.sigma)
        mean, quantiles = (centre + sigma * parameters[0][key] for key in ("mean", "quantiles"))
        return {"mean": Tabulated(mean, quantiles)}


def _noise_sd(observed: Floats) -> float:
    """Where nearly all neighbours are equal, a spike or two are not the size of the noise."""
    few = np.count_nonzero(observed[1:] != observed[:-1]) <= min(_FEW_MOVES, len(observed) / 8)
    levels = _despiked(observed) if few else observed
    return estimates.noise_sd(levels if levels.min() < levels.max() else observed)


def _despiked(values: Floats) -> Floats:
    """The running median of five observed values."""
    medians = []
    for piece in pieces(len(values)):
        part = values[piece][~np.isnan(values[piece])]
        if len(part) >= 5:
            part = np.sort(np.lib.stride_tricks.sliding_window_view(part, 5), axis=1)[:, 2].copy()
        medians.append(part)
    return np.concatenate(medians)


def _nodes(values: Floats, prior_sd: float, df: float) -> Floats:
    """Levels that lie close together near the data and the prior's centre, and spread out between.

    All is in units of sigma from the prior's centre. The spacing is a smooth function of the
    level, which keeps both the trapezoid rule and interpolation accurate.
    """
    least = 2 * min(df**0.5, 3.0)
    places = _places(values, prior_sd, df, least / 4)
    margin = 3 * prior_sd + 5 * least
    low, high = places.min(initial=-7 * prior_sd), places.max(initial=7 * prior_sd)
    centres = np.append(places, 0.0)
    floors = np.append(np.full(len(places), least), 6 * prior_sd) ** 2
    nodes, beyond = [low - 2 * margin], 0
    # Five nodes at each end serve only for the spacing, and Rust takes the rest in eights.
    while beyond < 10 or (len(nodes) - 10) % 8:
        if len(nodes) > _MOST_NODES or len(places) > _MOST_NODES:
            raise ValueError(
                f"y takes levels all over a range of {np.ptp(places):.3g} times sigma, which needs "
                f"more than StudentMean's {_MOST_NODES:,} nodes. If it drifts, use Trend."
            )
        squares = (nodes[-1] - centres) ** 2 + floors
        nodes.append(nodes[-1] + _GROWTH * float(np.sum(1 / (squares * squares))) ** -0.25)
        beyond += nodes[-1] > high + margin
    return np.array(nodes)


def _places(values: Floats, prior_sd: float, df: float, step: float) -> Floats:
    """The multiples of ``step`` that lie near a value, less those where no level can be."""
    cells, far = [], []
    for piece in pieces(len(values)):
        part = values[piece][~np.isnan(values[piece])]
        cells.append(np.unique(np.round(part / step)))
        far.append(np.abs(part[np.abs(part) > 4 * prior_sd]))
    places, distances = step * np.unique(np.concatenate(cells)), np.sort(np.concatenate(far))
    # Against the prior's centre, a level gains only from values that lie over halfway out to it.
    reach = np.abs(places)
    supporters = len(distances) - np.searchsorted(distances, reach / 2)
    gain = supporters * (df + 1) / 2 * np.log1p((reach + step) ** 2 / df)
    possible: Floats = places[(reach / prior_sd) ** 2 / 2 < 40 + gain]
    return possible
