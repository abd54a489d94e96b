from collections.abc import Callable, Sequence
from typing import Any, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray

from shiftpoint._inference.default.pilot import SegmentPrior
from shiftpoint._inference.default.stretches import Margins
from shiftpoint.methods import BensonFriel
from shiftpoint.models._shared.linear import Variable
from shiftpoint.models.auto.adjustment import Noise
from shiftpoint.models.auto.columns import Settings

__version__: str
COUNT_DRAWS: int

_Floats = NDArray[np.float64]
_Positions = NDArray[np.uint32]
_Progress = Callable[[int, int], None] | None

class OverBudget(ValueError): ...

@type_check_only
class Draws(TypedDict):
    changes: _Positions
    counts: NDArray[np.int64]

class _Solved(TypedDict):
    result: EngineResult
    log_total: float
    error_bound: float
    rounding: float
    exact_counts: bool

class _Approximation(TypedDict):
    result: EngineResult
    log_total: float
    error_estimate: float
    rounding: float

class _Survey(TypedDict):
    log_total: float
    best: list[int] | None

class _Estimates(TypedDict):
    probability: _Floats
    count_pmf: _Floats
    states: Draws
    best: _Positions

class _Errors(TypedDict):
    position: _Floats
    window: float

class Model:
    @staticmethod
    def gaussian_mean(
        values: _Floats, weights: _Floats | None, sigma: float, prior_mean: float, prior_sd: float
    ) -> Model: ...
    @staticmethod
    def gaussian_variance(values: _Floats, mean: float, shape: float, rate: float) -> Model: ...
    @staticmethod
    def poisson(values: _Floats, exposure: _Floats | None, shape: float, rate: float) -> Model: ...
    @staticmethod
    def exponential(values: _Floats, shape: float, rate: float) -> Model: ...
    @staticmethod
    def binomial(values: _Floats, trials: _Floats, a: float, b: float) -> Model: ...
    @staticmethod
    def categorical(codes: _Floats, concentrations: Sequence[float]) -> Model: ...
    @staticmethod
    def linear(
        regressors: Sequence[Variable],
        responses: Sequence[Variable],
        shape: float,
        level_weight: float,
        centred: bool,
    ) -> Model: ...
    @staticmethod
    def student_mean(
        values: _Floats, df: float, scale: float, nodes: list[float], log_weights: list[float]
    ) -> Model: ...
    @staticmethod
    def lattice(
        totals: _Floats,
        nodes: list[float],
        log_weights: list[float],
        smooth: bool,
        log_constant: float,
    ) -> Model: ...
    @staticmethod
    def piecewise_linear(
        values: _Floats, prior: Settings, times: _Floats | None = None, penalty: float = 0.0
    ) -> Model: ...
    @staticmethod
    def independent(models: Sequence[Model]) -> Model: ...
    @property
    def cost(self) -> float: ...
    def log_evidences(self, pivot: int, others: Sequence[int]) -> list[float]: ...
    def log_likelihood_ceiling(self, start: int, end: int) -> float: ...
    def posteriors(self, starts: _Positions, ends: _Positions) -> list[dict[str, _Floats]]: ...

class Updatable:
    @staticmethod
    def gaussian_mean(sigma: float, prior_mean: float, prior_sd: float) -> Updatable: ...
    @staticmethod
    def gaussian_variance(mean: float, shape: float, rate: float) -> Updatable: ...
    @staticmethod
    def poisson(shape: float, rate: float) -> Updatable: ...
    @staticmethod
    def exponential(shape: float, rate: float) -> Updatable: ...
    @staticmethod
    def binomial(a: float, b: float) -> Updatable: ...
    @staticmethod
    def categorical(concentrations: Sequence[float]) -> Updatable: ...
    @staticmethod
    def linear(
        regressors: Sequence[object],
        responses: Sequence[object],
        shape: float,
        level_weight: float,
        centred: bool,
        lags: Sequence[float],
    ) -> Updatable: ...
    @staticmethod
    def piecewise_linear(prior: object) -> Updatable: ...
    @staticmethod
    def independent(models: Sequence[Updatable]) -> Updatable: ...

class Alarm:
    position: int
    lower: int
    upper: int
    previous: int
    certainty: float

class Watcher:
    def __init__(
        self,
        model: Updatable,
        settings: object,
        origin: int,
        floor: int,
        state: dict[str, _Floats] | None,
    ) -> None: ...
    @property
    def now(self) -> int: ...
    @property
    def floor(self) -> int: ...
    def take(self, rows: _Floats, quietly: bool) -> Alarm | None: ...
    def take_spikes(self) -> list[int]: ...
    def alarm(self) -> Alarm | None: ...
    def acknowledge(self) -> None: ...
    def probability_since(self, position: int) -> float: ...
    def state(self) -> dict[str, _Floats]: ...

class Prior:
    @staticmethod
    def geometric(size: int, p: float) -> Prior: ...
    @staticmethod
    def negative_binomial(size: int, r: int, p: float) -> Prior: ...
    @staticmethod
    def beta_geometric(size: int, a: float, b: float) -> Prior: ...
    @staticmethod
    def fixed_count(size: int, count: int) -> Prior: ...
    @staticmethod
    def even_order(size: int, mean_count: float) -> Prior: ...

class Target:
    MOST_TABLE_BYTES: float
    def __init__(self, model: Model, prior: Prior, min_length: int) -> None: ...
    @property
    def is_product(self) -> bool: ...
    @property
    def has_far_field(self) -> bool: ...
    def log_constant(self) -> float: ...
    def log_posterior(self, changes: Sequence[int]) -> float: ...

class EngineResult:
    def probability(self) -> _Floats: ...
    def between(self, windows: Sequence[tuple[int, int]]) -> list[float]: ...
    def count_pmf(self, seed: int) -> _Floats: ...
    def draws(self, size: int, seed: int) -> Draws: ...
    def best(self) -> _Positions: ...
    def changes(
        self, size: int, seed: int, flanks: int, known: list[dict[str, int]] | None = None
    ) -> dict[str, Any]: ...

class Sampler:
    def __init__(
        self,
        target: Target,
        *,
        chains: int,
        start: int | list[int] | None,
        paper: BensonFriel | None,
        seed: int,
        threads: int,
    ) -> None: ...
    @property
    def iterations(self) -> int: ...
    @property
    def burn_in(self) -> int: ...
    def copy(self, threads: int) -> Sampler: ...
    def warm_up(self, progress: _Progress) -> bool: ...
    def advance(self, iterations: int, progress: _Progress) -> None: ...
    def traces(self) -> dict[str, _Floats]: ...
    def acceptance(self) -> dict[str, dict[str, int]]: ...
    def weights(self) -> dict[str, _Floats]: ...
    def estimates(self) -> _Estimates: ...
    def errors(self) -> _Errors: ...
    def overlooked(self) -> dict[str, float]: ...

def sampled(
    *,
    probability: _Floats,
    count_pmf: _Floats,
    states: Draws,
    best: _Positions,
) -> EngineResult: ...
def solve(
    target: Target,
    *,
    tolerance: float,
    far_field: bool,
    truncation: float | None,
    budget: int | None,
    threads: int,
    progress: _Progress,
) -> _Solved: ...
def approximate(
    target: Target, *, tolerance: float, threads: int, progress: _Progress
) -> _Approximation: ...
def survey(target: Target, *, tolerance: float, best: bool) -> _Survey: ...
def mixture_intervals(
    means: _Floats, sds: _Floats, weights: _Positions, counts: NDArray[np.int64]
) -> _Floats: ...
def simd_level() -> str: ...
def simd_levels() -> list[str]: ...
def pilot_segmentations(
    times: _Floats,
    values: _Floats,
    noise: Noise,
    prior: SegmentPrior,
    penalties: Sequence[float],
    threads: int,
) -> list[_Positions]: ...
def pilot_log_evidences(
    times: _Floats,
    values: _Floats,
    changes: _Positions,
    noises: Sequence[Noise],
    prior: SegmentPrior,
) -> _Floats: ...
def pilot_trend(times: _Floats, values: _Floats, changes: _Positions) -> _Floats: ...
def slow_part(residuals: _Floats, changes: _Positions, noise: Noise) -> _Floats: ...
def spikes(values: _Floats, usual: float, among_ties: float, least: float) -> _Positions: ...

@type_check_only
class _Stretches(TypedDict):
    changes: list[int]
    slopes: list[float]

def pilot_stretches(
    times: _Floats, values: _Floats, changes: _Positions, margins: Margins, threads: int
) -> _Stretches: ...

class NormalScores:
    def __init__(
        self,
        times: _Floats,
        values: _Floats,
        changes: Sequence[int],
        slopes: Sequence[float],
        threads: int,
    ) -> None: ...
    @property
    def lost(self) -> list[float]: ...
    def of(self, times: _Floats, values: _Floats, threads: int) -> _Floats: ...
    def of_later(self, times: _Floats, values: _Floats) -> _Floats: ...

@type_check_only
class _Moves(TypedDict):
    sizes: _Floats
    moved: NDArray[np.bool_]
    noisy: NDArray[np.bool_]

@type_check_only
class _NoiseSds(TypedDict):
    shown: float
    hidden: float

@type_check_only
class _Faults(TypedDict):
    correlation: float | None
    spikes: float | None

def observed(values: _Floats) -> _Floats: ...
def median(values: _Floats) -> float: ...
def root_mean_square(values: _Floats, centre: float) -> float: ...
def reach(values: _Floats, centre: float) -> float: ...
def moves(observed: _Floats) -> _Moves: ...
def noise(observed: _Floats, factors: _Floats | None) -> _NoiseSds: ...
def noise_faults(values: _Floats) -> _Faults: ...
