"""A quick explanation of a series: its changes, and the noise that they leave.

A search gives segmentations from fine to none. Each is scored under a grid of noises, and the pair
with the most evidence wins. So changes and slow noise compete to explain the same movements.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shiftpoint import _core
from shiftpoint._util.threads import lent_threads
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.adjustment import Noise

Changes: TypeAlias = NDArray[np.uint32]

WHITE = Noise(0.0, 0.0)
_AUTOREGRESSIVE = [
    Noise(p, 1.0) for p in (0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.98, 0.995)
]
_SLOW_SHARES = {
    0.7: (0.15, 0.35, 0.65),
    0.88: (0.07, 0.2, 0.45, 0.75),
    0.96: (0.04, 0.12, 0.3, 0.6, 0.88),
    0.988: (0.02, 0.07, 0.2, 0.5, 0.85),
    0.997: (0.03, 0.15, 0.5, 0.9),
}
_SLOW = [Noise(p, share) for p, shares in _SLOW_SHARES.items() for share in shares]
NOISES = [WHITE, *_AUTOREGRESSIVE, *_SLOW]
_LOG_PRIOR = np.log(
    [1 / 2]
    + [n.share / 4 / sum(n.share for n in kind) for kind in (_AUTOREGRESSIVE, _SLOW) for n in kind]
)
"""Half on white noise, and a quarter each on AR(1) and on white noise with a slow part. The grid of
shares is denser near 0, and weights in proportion to them make the prior about even."""

WANDERING = 0.88
"""Noise with more correlation than this is like a random walk."""

_MEMORIES_IN_SERIES, _USUAL_SHARE = 10, 0.62
_MEMORIES = np.array(
    [(n in _SLOW) * max(n.share / _USUAL_SHARE, 1) / (1 - n.persistence) for n in NOISES]
)
"""A slow part is noise only if the series is that many times as long as its memory, and longer in
proportion if it has more than this share. A slower one could stand in for any step."""

BLUR = 0.25
"""The squared resolution, as a share of the noise's variance. It keeps a chance run of quiet
values from being a change, and costs a fifth of the evidence for a step."""

_VAGUE, _MOST_VAGUE = 4, 4
"""A step of `d` standard deviations fits about that many over `d^2` further places as well. This is
counted for segmentations of up to this many changes, where it decides between a step and none."""

_CAUTION, _CAUTION_IN_WHITE = 3, 1.5
"""Under the noise that goes with them, the pilot's changes look certain. So they must beat no
change at all by these log odds, over all kinds of noise. In white noise the engine still doubts
them itself."""

_RUNGS = 2.0 ** np.arange(12)
"""The search's penalties, as multiples of the prior's own."""

WINDOW, _WINDOWS = 4096, 4
"""The noise of a long series is judged on this many even stretches."""

_LONGEST_GAP, _LARGEST_MOVE, _LARGEST_RANGE = 4096, 1e3, 1e5
"""In steps and in standard deviations. Larger ones are shrunk, or sums would lose their digits."""


class Points(NamedTuple):
    """Values with none missing, and their times."""

    steps: Floats
    values: Floats

    def windows(self) -> "Points":
        size = len(self.values)
        if size <= WINDOW * _WINDOWS:
            return self
        starts = np.linspace(0, size - WINDOW, _WINDOWS).astype(np.int64)
        rows = (starts[:, None] + np.arange(WINDOW)).ravel()
        return Points(self.steps[rows], self.values[rows])

    def trend(self, changes: Changes) -> Floats:
        return _core.pilot_trend(self.steps, self.values, changes)


class SegmentPrior(NamedTuple):
    blur: float
    level_weight: float


def roughness(values: Floats) -> float:
    """The noise's standard deviation from differences, with all but the few largest counted in
    full: a robust figure would see only one mode of two."""
    moves = np.diff(values)
    if len(moves) >= 4:
        sizes = np.abs(moves - estimates.median(moves))
        rank = len(sizes) - 1 - max(2, len(sizes) // 50)
        rough = estimates.root_mean_square(np.minimum(sizes, np.partition(sizes, rank)[rank]))
        if rough > 64 * np.finfo(float).eps * np.abs(values).max():
            return float(rough / 2**0.5)
    return estimates.noise_sd(values)


class Search:
    """The series in units of `sigma`, ready for Rust."""

    def __init__(self, points: Points, sigma: float, blur: float) -> None:
        steps, values = points
        size = len(values)
        sigma = max(sigma, 1e-14 * estimates.reach(values, float(values[0])))
        centre, width = estimates.levels(values, sigma, None)
        values = (values - centre) / sigma
        self.log_jacobian = -len(values) * math.log(sigma)
        if np.ptp(values) > _LARGEST_RANGE:
            moves, gaps = np.diff(values), np.diff(steps)
            moves -= gaps * estimates.median(moves / np.maximum(gaps, 1))
            self.log_jacobian -= float(np.log(np.maximum(np.abs(moves) / _LARGEST_MOVE, 1)).sum())
            values = np.append(0.0, np.cumsum(np.clip(moves, -_LARGEST_MOVE, _LARGEST_MOVE)))
            centre, width = estimates.levels(values, 1.0, None)
            values, sigma = values - centre, 1.0
        if steps[-1] - steps[0] > len(steps) + _LONGEST_GAP:
            steps = np.append(0.0, np.cumsum(np.minimum(np.diff(steps), _LONGEST_GAP)))
        self._points, self._prior = (steps, values), SegmentPrior(blur, (sigma / width) ** 2)
        self._log_prior = np.where(size < _MEMORIES * _MEMORIES_IN_SERIES, -np.inf, _LOG_PRIOR)
        self.penalty = math.log(max(len(values), 3)) - 1
        """The default prior's for a change, less a little for the places around its best."""

    def ladder(self, noise: Noise, penalties: list[float]) -> list[Changes]:
        return _core.pilot_segmentations(
            *self._points, noise, self._prior, penalties, lent_threads()
        )

    def best(self, noise: Noise) -> Changes:
        return self.ladder(noise, [self.penalty / 2, self.penalty])[-1]

    def log_posteriors(self, changes: Changes) -> Floats:
        """Of these changes together with each of `NOISES`, up to a constant."""
        logs = _core.pilot_log_evidences(*self._points, changes, NOISES, self._prior)
        price = len(changes) * self.penalty - self._vagueness(changes)
        totals: Floats = logs + self._log_prior - price + self.log_jacobian
        return totals

    def _vagueness(self, changes: Changes) -> float:
        """The log of the number of placings that are about as good. A faint step has many."""
        if not 0 < len(changes) <= _MOST_VAGUE:
            return 0.0
        trend, at = _core.pilot_trend(*self._points, changes), changes.astype(np.int64)
        lengths = np.diff(at, prepend=0, append=len(trend))
        room = np.minimum(lengths[1:], lengths[:-1]) / 8
        widths = np.minimum(_VAGUE / ((trend[at] - trend[at - 1]) ** 2 + 1e-9), room)
        return float(np.log1p(widths).sum())


@dataclass(frozen=True)
class Explanation:
    points: Points
    sigma: float
    blur: float
    score: float
    """The log posterior, comparable between versions of one series."""
    weights: Floats
    """The posterior of each of `NOISES`."""
    noise: Noise
    sample: Points
    sample_changes: Changes

    @cached_property
    def changes(self) -> Changes:
        if self.sample is self.points:
            return self.sample_changes
        return Search(self.points, self.sigma, self.blur).best(self.noise)

    @cached_property
    def trend(self) -> Floats:
        return self.points.trend(self.changes)


def explain(
    points: Points, sigma: float | None = None, blur: float = BLUR, *, thorough: bool = False
) -> Explanation:
    """With `thorough`, the changes are sought again under the noise that wins, which finds brief
    ones that slow noise had drowned."""
    sample = points.windows()
    sigma = sigma or roughness(sample.values)
    search = Search(sample, sigma, blur)
    ladder = [*search.ladder(WHITE, ((search.penalty + 1) * _RUNGS).tolist()), _NONE]
    rivals = list({len(changes): changes for changes in ladder}.values())
    logs = np.array([search.log_posteriors(changes) for changes in rivals])
    none = [len(changes) for changes in rivals].index(0)
    if thorough and (noise := NOISES[logs.max(axis=0).argmax()]) != WHITE:
        again = search.best(noise)
        if not any(np.array_equal(again, changes) for changes in rivals):
            rivals, logs = [*rivals, again], np.vstack([logs, search.log_posteriors(again)])
    totals = np.logaddexp.reduce(logs, axis=1)
    caution = _CAUTION_IN_WHITE if NOISES[logs.max(axis=0).argmax()] == WHITE else _CAUTION
    if thorough and totals.max() < totals[none] + caution:
        rivals, logs = [_NONE], logs[[none]]
    rival, kind = np.unravel_index(logs.argmax(), logs.shape)
    weights = np.exp(logs - logs.max()).sum(axis=0)
    score = float(logs.max()) * len(points.values) / len(sample.values)
    return Explanation(
        points, sigma, blur, score, weights / weights.sum(), NOISES[kind], sample, rivals[rival]
    )


_NONE: Changes = np.zeros(0, dtype=np.uint32)
