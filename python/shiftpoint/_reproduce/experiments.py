"""The three experiments of Benson and Friel (arXiv:1606.09419, section 6), and their settings."""

import math
from dataclasses import dataclass

from shiftpoint.models import GaussianMean, GaussianVariance, Model
from shiftpoint.priors import Geometric

START = 40
"""Changes placed at random to begin with. The paper gives this for the well-log only."""


@dataclass(frozen=True, kw_only=True)
class Lengths:
    runs: int
    """Of each sampler. The time that one run takes to reach a divergence is mostly luck."""
    adaptive: int
    non_adaptive: int
    default_draws: int
    recursion_draws: int
    truth_draws: int
    """They stand for the truth where the exact engine has no recursion for the count."""
    divergence: float
    """The level at which speeds are compared."""
    truncations: tuple[float, ...]
    """Zero is the paper's full precision."""


@dataclass(frozen=True, kw_only=True)
class Experiment:
    name: str
    size: int
    model: Model
    prior: Geometric
    h: float
    target: float
    quick: Lengths
    full: Lengths
    published: str


_WELL_LOG = Experiment(
    name="well-log",
    size=3979,
    model=GaussianMean(sigma=2500, prior_mean=115_000, prior_sd=10_000),
    prior=Geometric(0.013),
    h=0.00119,
    target=0.15,
    quick=Lengths(
        runs=7,
        adaptive=4_000_000,
        non_adaptive=4_000_000,
        default_draws=5_000,
        recursion_draws=200_000,
        truth_draws=1_000_000,
        divergence=2e-3,
        truncations=(0, 1e-6, 1e-4),
    ),
    full=Lengths(
        runs=7,
        adaptive=16_000_000,
        non_adaptive=2_000_000,
        default_draws=20_000,
        recursion_draws=1_000_000,
        truth_draws=100_000_000,
        divergence=2e-3,
        truncations=(0, 1e-6, 1e-4),
    ),
    published=(
        "mode 51 from every method; acceptance 15.31% adaptive and 15.10% non-adaptive; "
        "truncation at 1e-4 misses the posterior"
    ),
)

# The paper gives no length, h or target for this one. At this length the prior expects the 18
# changes that it reports; h and the target are the well-log's.
_CHANNEL = Experiment(
    name="channel",
    size=30_000,
    model=GaussianVariance(mean=0, shape=12, rate=4.8),
    prior=Geometric(0.0006),
    h=0.00119,
    target=0.15,
    quick=Lengths(
        runs=7,
        adaptive=2_000_000,
        non_adaptive=2_000_000,
        default_draws=8_000,
        recursion_draws=100_000,
        truth_draws=1_000_000,
        divergence=1e-3,
        truncations=(0, 1e-12, 1e-10, 1e-8),
    ),
    full=Lengths(
        runs=7,
        adaptive=60_000_000,
        non_adaptive=67_000_000,
        default_draws=3_000_000,
        recursion_draws=30_000_000,
        truth_draws=100_000_000,
        divergence=1.43e-6,
        truncations=(0, 1e-12, 1e-10, 1e-8),
    ),
    published=(
        "mode 18; acceptance 12.1% adaptive and 10.9% non-adaptive; times to D = 1.43e-6 of "
        "1 (adaptive), 2.83 (non-adaptive) and 32.8 (recursion)"
    ),
)

# The paper writes N(mu, 0.13) and N(0, 116). Elsewhere its second argument is a variance.
_GENOME = Experiment(
    name="genome",
    size=262_230,
    model=GaussianMean(sigma=math.sqrt(0.13), prior_mean=0, prior_sd=math.sqrt(116)),
    prior=Geometric(5.72e-5),
    h=0.001,
    target=0.01,
    quick=Lengths(
        runs=3,
        adaptive=10_000_000,
        non_adaptive=10_000_000,
        default_draws=2_000,
        recursion_draws=0,
        truth_draws=100_000,
        divergence=1e-2,
        truncations=(),
    ),
    full=Lengths(
        runs=1,
        adaptive=80_000_000_000,
        non_adaptive=80_000_000_000,
        default_draws=100_000,
        recursion_draws=100_000,
        truth_draws=10_000_000,
        divergence=1e-2,
        truncations=(0,),
    ),
    published=(
        "219 to 260 changes; acceptance 1.048% adaptive; the adaptive sampler climbs many times "
        "faster; the recursions are numerically unstable"
    ),
)

EXPERIMENTS = {experiment.name: experiment for experiment in (_WELL_LOG, _CHANNEL, _GENOME)}
