"""Following each method towards the exact posterior, in processor time on one thread.

The engines are driven directly, so that the clock can stop while the estimates are read.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from shiftpoint._api.detect import detect
from shiftpoint._inference.mcmc import acceptance, warmed_up
from shiftpoint._inference.problem import Problem
from shiftpoint._util.types import Floats
from shiftpoint.methods import Exact, Mcmc
from shiftpoint.metrics import divergence
from shiftpoint.posterior import Posterior, result_of

_CHANGES_AT_ONCE = 30_000_000
"""Draws come in batches of about this many changes, to bound the memory."""


@dataclass
class Stopwatch:
    seconds: float = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        began = time.process_time()
        yield
        self.seconds += time.process_time() - began


@dataclass(frozen=True, eq=False)
class Truth:
    posterior: Posterior
    count_pmf: Floats
    draws: int | None
    """How many independent draws ``count_pmf`` comes from; None if it is exact."""
    best_log_posterior: float

    def divergence(self, count_pmf: Floats) -> float:
        return divergence(count_pmf, self.count_pmf, len(self.posterior.probability))


@dataclass(eq=False)
class Course:
    """One run of one method: a list entry for each look at it, and its estimates at the end."""

    seconds: list[float] = field(default_factory=list)
    divergences: list[float] = field(default_factory=list)
    shortfalls: list[float] = field(default_factory=list)
    """How far the best log posterior so far is under the maximum. Only samplers have them."""
    probability: Floats = field(default_factory=lambda: np.empty(0))
    count_pmf: Floats = field(default_factory=lambda: np.empty(0))
    acceptance: float = math.nan

    def look(self, seconds: float, probability: Floats, count_pmf: Floats, truth: Truth) -> None:
        self.probability, self.count_pmf = probability, count_pmf
        self.seconds.append(seconds)
        self.divergences.append(truth.divergence(count_pmf))

    def seconds_to(self, level: float) -> float:
        """When the divergence was first seen at or under ``level``; infinity if it never was."""
        looks = zip(self.seconds, self.divergences, strict=True)
        return next((seconds for seconds, seen in looks if seen <= level), math.inf)


def exact_course(problem: Problem, truth_draws: int, seed: int) -> tuple[Course, Truth]:
    """The exact engine as a user gets it, and the truth that every method is held to."""
    watch = Stopwatch()
    with watch.running():
        posterior = _solve(problem, Exact(), seed)
        probability, count_pmf = posterior.probability, posterior.count_pmf
    best = problem.target.log_posterior(posterior.map_changepoints.tolist())
    if posterior.diagnostics.count_method == "exact":
        truth = Truth(posterior, count_pmf, None, best)
    else:
        tally = _tally(posterior, truth_draws, np.random.default_rng(seed))
        truth = Truth(posterior, np.trim_zeros(tally, "b") / truth_draws, truth_draws, best)
    course = Course()
    course.look(watch.seconds, probability, count_pmf, truth)
    return course, truth


def recursion_course(
    problem: Problem, truncation: float, draws: int, truth: Truth, seed: int
) -> Course:
    """The paper's recursion, and then ever more draws by Carpenter's algorithm."""
    watch, course, generator = Stopwatch(), Course(), np.random.default_rng(seed)
    with watch.running():
        posterior = _solve(problem, Exact(truncation=truncation), seed)
    tally = np.zeros(len(problem.series))
    for goal in _looks(draws, growth=3):
        with watch.running():
            tally += _tally(posterior, goal - int(tally.sum()), generator)
        course.look(watch.seconds, posterior.probability, np.trim_zeros(tally, "b") / goal, truth)
    return course


def sampler_course(problem: Problem, method: Mcmc, truth: Truth, seed: int) -> Course:
    assert method.draws is not None
    watch, course = Stopwatch(), Course()
    with watch.running():
        sampler = warmed_up(problem, method, seed)
    for goal in _looks(method.draws, growth=1.2):
        with watch.running():
            sampler.advance(goal, None)
        found = sampler.estimates()
        course.look(watch.seconds, found["probability"], found["count_pmf"], truth)
        reached = problem.target.log_posterior(found["best"].tolist())
        course.shortfalls.append(truth.best_log_posterior - reached)
    course.acceptance = acceptance(sampler)["add_or_delete"]
    return course


def _solve(problem: Problem, method: Exact, seed: int) -> Posterior:
    y, model, prior = problem.series.values, problem.model, problem.prior
    return detect(y, model, prior, method=method, rng=seed, threads=1, progress=False)


def _looks(last: int, growth: float) -> list[int]:
    """Lengths that grow by about ``growth``, up to ``last``."""
    first = min(max(last / 1000, 1), 10_000)
    steps = math.ceil(math.log(last / first, growth))
    return sorted({round(length) for length in np.geomspace(first, last, steps + 1)})


def _tally(posterior: Posterior, draws: int, generator: np.random.Generator) -> Floats:
    """How many of ``draws`` independent segmentations have each count."""
    tally = np.zeros(len(posterior.probability))
    batch = max(int(_CHANGES_AT_ONCE / (posterior.probability.sum() + 10)), 1)
    for done in range(0, draws, batch):
        seed = int(generator.integers(2**63))
        counts = result_of(posterior).solution.draws(min(batch, draws - done), seed)["counts"]
        tally += np.bincount(counts, minlength=len(tally))
    return tally
