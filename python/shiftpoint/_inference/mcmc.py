"""Running the sampler: for how long, and whether that was long enough."""

import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shiftpoint import _core
from shiftpoint._inference import convergence
from shiftpoint._inference.problem import Problem
from shiftpoint._inference.solution import Computed
from shiftpoint._util import checks
from shiftpoint._util.progress import Report
from shiftpoint._util.seeds import Purpose, stream_seed
from shiftpoint._util.types import Floats
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.methods import BensonFriel, Mcmc

_R_HAT = 1.01
_LOG_POSTERIOR_ESS = 400
_WINDOW_ERROR = 0.0125
"""At four standard errors, a probability is within 0.05."""
_DIVERGENCE = 0.01
_OVERLOOKED = 0.04

# A draw costs about as much as its count plus this.
_OVERHEAD = 8
_CHEAP_WORK = 1_000_000
"""Until it has cost this much, a run aims at a tenth of the divergence."""
_MOST_WORK, _MOST_DRAWS = 30_000_000, 200_000


def run_mcmc(
    problem: Problem,
    method: Mcmc,
    seed: int,
    threads: int,
    report: Report,
    resume: _core.Sampler | None = None,
) -> Computed:
    """``resume`` is a shorter run with the same settings and seed. It is left as it is."""
    clock = _Clock(time.monotonic() + (method.max_seconds or math.inf), report)
    sampler = resume.copy(threads) if resume else _begin(problem, method, seed, threads, clock)
    if method.draws is not None:
        clock.advance(sampler, method.draws, method.chains)
        return _conclude(problem, _Review(sampler, method), method)

    cheap = _CHEAP_WORK / problem.evidence.cost
    clock.advance(sampler, max(2000 // method.chains, 250), method.chains)
    while True:
        review = _Review(sampler, method)
        cost = method.chains * (review.counts.mean() + _OVERHEAD)
        most = min(max(_MOST_WORK / cost, 8000), _MOST_DRAWS)
        if clock.is_up() or sampler.iterations >= most:
            return _conclude(problem, review, method)
        shortfall = review.wanted_ess / max(review.count_ess, 1)
        goal = max(shortfall, min(10 * shortfall, cheap / cost / sampler.iterations))
        if goal <= 1 and not review.problems:
            return _conclude(problem, review, method)
        growth = min(max(1.1 * goal, 1.25), 8) if goal > 1 else 1.5
        clock.advance(sampler, math.ceil(sampler.iterations * growth), method.chains)


def warmed_up(problem: Problem, method: Mcmc, seed: int) -> _core.Sampler:
    """Chains on one thread that are ready to draw, for a caller that advances them itself."""
    return _begin(problem, method, seed, 1, _Clock(math.inf, None))


@dataclass(frozen=True)
class _Clock:
    deadline: float
    report: Report

    def is_up(self) -> bool:
        return time.monotonic() >= self.deadline

    def advance(self, sampler: _core.Sampler, iterations: int, chains: int) -> None:
        """Run to ``iterations``, or to the deadline, but for one iteration at least."""

        def report(done: int, _: int) -> None:
            if self.report:
                self.report(before * chains + done, iterations * chains)

        stride = iterations if self.deadline == math.inf else 1
        while (before := sampler.iterations) < iterations and not (before and self.is_up()):
            began = time.monotonic()
            sampler.advance(min(before + stride, iterations), report)
            stride *= 2 if time.monotonic() - began < 0.02 else 1


def _begin(problem: Problem, method: Mcmc, seed: int, threads: int, clock: _Clock) -> _core.Sampler:
    start: int | list[int] | None = None
    if isinstance(method.start, int):
        start = method.start
    elif method.start is not None:
        size = len(problem.series)
        start = checks.segmentation("start", method.start, size, problem.min_length).tolist()
    sampler = _core.Sampler(
        problem.target,
        chains=method.chains,
        start=start,
        paper=method if isinstance(method, BensonFriel) else None,
        seed=stream_seed(seed, Purpose.CHAINS),
        threads=threads,
    )
    while not sampler.warm_up(clock.report) and not clock.is_up():
        pass
    return sampler


class _Review:
    """The evidence on whether a run has converged. The costly parts are computed last."""

    def __init__(self, sampler: _core.Sampler, method: Mcmc) -> None:
        self.sampler = sampler
        self.traces = {
            name: trace.reshape(method.chains, -1) for name, trace in sampler.traces().items()
        }
        kept = self.traces["draw"][0] > sampler.burn_in
        self.counts, self.logs = (
            self.traces["count"][:, kept],
            self.traces["log_posterior"][:, kept],
        )
        self.count_ess = convergence.ess(self.counts)
        # Twice the ESS times the divergence is about chi-squared, with a degree of freedom for
        # each count in play. This covers its 99.9% quantile, with half as much again for the
        # tails, which mix more slowly.
        freedom = len(np.unique(self.counts))
        self.wanted_ess = 1.5 * (freedom + 4.5 * math.sqrt(2 * freedom) + 6) / (2 * _DIVERGENCE)

    @cached_property
    def steady_logs(self) -> Floats:
        """The log posterior without its rounding noise, which ranks would blow up."""
        rounded: Floats = np.round(self.logs, 4)
        return rounded

    @cached_property
    def r_hat(self) -> float:
        return max(convergence.r_hat(self.counts), convergence.r_hat(self.steady_logs))

    @cached_property
    def log_ess(self) -> float:
        return convergence.ess(self.steady_logs)

    @cached_property
    def errors(self) -> tuple[Floats, float]:
        errors = self.sampler.errors()
        return errors["position"], errors["window"]

    @cached_property
    def problems(self) -> tuple[str, ...]:
        found = []
        if self.r_hat > _R_HAT:
            found.append(f"R-hat is {self.r_hat:.3f}, above {_R_HAT}")
        for name, ess, wanted in [
            ("count", self.count_ess, self.wanted_ess),
            ("log posterior", self.log_ess, _LOG_POSTERIOR_ESS),
        ]:
            if ess < wanted:
                found.append(f"the {name} has an ESS of {ess:,.0f}, under {wanted:,.0f}")
        if self.errors[1] > _WINDOW_ERROR:
            found.append(
                f"the probability of a change has a standard error of {self.errors[1]:.3f}"
            )
        return tuple(found) or self._omissions()

    def _omissions(self) -> tuple[str, ...]:
        overlooked = self.sampler.overlooked()
        largest, faint = overlooked["largest"], overlooked["faint"]
        if largest > _OVERLOOKED:
            return (f"every chain has missed a change of probability about {largest:.2f}",)
        # A shift of this size in the count's mean costs about half the divergence allowed.
        if faint > _DIVERGENCE + math.sqrt(_DIVERGENCE) * self.counts.std():
            return (f"every chain has missed faint changes, {faint:.2f} of them on average",)
        return ()


def acceptance(sampler: _core.Sampler) -> dict[str, float]:
    """The rate for each kind of move that was tried."""
    moves = sampler.acceptance()
    moves["add_or_delete"] = {
        key: count + moves["delete"][key] for key, count in moves["add"].items()
    }
    names = [n for n in ("add", "delete", "add_or_delete", "adjust", "block") if moves[n]["tried"]]
    return {name: moves[name]["accepted"] / moves[name]["tried"] for name in names}


def _conclude(problem: Problem, review: _Review, method: Mcmc) -> Computed:
    sampler = review.sampler
    weights, traces = sampler.weights(), review.traces
    diagnostics = Diagnostics(
        method="mcmc",
        converged=not review.problems,
        simd=_core.simd_level(),
        count_method="draws",
        count_draws=method.chains * (sampler.iterations - sampler.burn_in),
        problems=review.problems,
        draws=sampler.iterations,
        burn_in=sampler.burn_in,
        r_hat=review.r_hat,
        ess=min(review.count_ess, review.log_ess),
        mean_count_error=convergence.standard_error(review.counts),
        probability_error=review.errors[0],
        acceptance=acceptance(sampler),
        traces={
            "draw": traces["draw"][0].astype(np.int64),
            "count": traces["count"].astype(np.int64),
            "log_posterior": traces["log_posterior"],
            "best_log_posterior": traces["best_log_posterior"],
        },
        add_weights=weights["add"],
        delete_weights=weights["delete"],
    )
    return Computed(
        problem, method, _core.sampled(**sampler.estimates()), diagnostics, None, sampler
    )
