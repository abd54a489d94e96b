"""Choosing the engine."""

from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.approximate import can_approximate, run_approximate, survey
from shiftpoint._inference.exact import run_exact
from shiftpoint._inference.mcmc import run_mcmc
from shiftpoint._inference.problem import Problem
from shiftpoint._inference.solution import Solution
from shiftpoint._util import cautions
from shiftpoint._util.progress import Report, progress_bar
from shiftpoint._util.threads import thread_count
from shiftpoint.diagnostics import ConvergenceWarning, Diagnostics
from shiftpoint.methods import Approximate, Exact, Mcmc, Method
from shiftpoint.models._shared.base import given
from shiftpoint.priors import BetaGeometric, EvenOrder, FixedCount

_NAMED: dict[str, Method] = {"exact": Exact(), "approximate": Approximate(), "mcmc": Mcmc()}

# Work is counted in pairs of positions, times the model's cost. A budget in seconds would make the
# choice differ from run to run.
_QUICK_PAIRS = 3_000_000
"""A few milliseconds' worth."""
_PATIENT_PAIRS = 1_000_000_000
"""A few seconds' worth."""
_SHORT = 500
"""Up to this length the approximate engine sums almost as many pairs as the exact one."""
_LAYERED_PAIRS = 100_000_000
"""What the recursion over counts may take, which is about what MCMC would."""
_LAYERS_PER_PAIR = 4

_NO_CHAINS = "{} is for MCMC runs, and this posterior is exact."
_CHAINS: WeakKeyDictionary[Solution, Diagnostics] = WeakKeyDictionary()
"""For each approximate solution, the sampler's run that was made for its plots."""


def check_method(method: object) -> None:
    if not isinstance(method, Method) and method not in ("auto", *_NAMED):
        raise ValueError(
            "method must be 'auto', 'exact', 'approximate', 'mcmc', sp.Exact(...), "
            f"sp.Approximate(...) or sp.Mcmc(...), but it is {method!r}."
        )


def run_method(
    problem: Problem,
    method: str | Method,
    seed: int,
    threads: int,
    progress: bool | None,
    resume: _core.Sampler | None = None,
) -> Solution:
    with progress_bar(progress) as report:
        if method == "auto":
            solution = _run_suitable(problem, seed, threads, report)
        else:
            method = _NAMED[method] if isinstance(method, str) else method
            solution = _run(problem, method, seed, threads, report, resume)
    if reasons := "; ".join(solution.diagnostics.problems):
        message = (
            f"The sampler has not converged: {reasons}. "
            "Run it for longer with extend(), or try sp.Mcmc() or method='exact'."
            if isinstance(solution.method, Mcmc)
            else f"The approximate engine has not converged: {reasons}. "
            "Allow a larger tolerance, or use method='exact'."
        )
        cautions.warn(message, ConvergenceWarning)
    return solution


def _run(
    problem: Problem,
    method: Method,
    seed: int,
    threads: int,
    report: Report,
    resume: _core.Sampler | None = None,
) -> Solution:
    if isinstance(method, Mcmc):
        return run_mcmc(problem, method, seed, threads, report, resume)
    if isinstance(method, Approximate):
        return run_approximate(problem, method, threads, report)
    try:
        return run_exact(problem, method, threads, report)
    except _core.OverBudget:
        raise ValueError(
            f"The series is too long for the exact engine under {problem.prior}. "
            f"Use method='{'approximate' if can_approximate(problem) else 'mcmc'}'."
        ) from None


def _run_suitable(problem: Problem, seed: int, threads: int, report: Report) -> Solution:
    """Exact where that is about as quick; or else approximate, if the prior allows."""
    if (budget := _exact_budget(problem)) is not None:
        with suppress(_core.OverBudget):
            return run_exact(problem, Exact(), threads, report, budget)
    method = Approximate() if can_approximate(problem) else Mcmc()
    return _run(problem, method, seed, threads, report)


def method_for_evidence(problem: Problem) -> Method:
    """For comparing models, which is worth some seconds of the exact engine."""
    work = len(problem.series) ** 2 / 2 * problem.evidence.cost
    if work > _PATIENT_PAIRS and can_approximate(problem) and not problem.target.has_far_field:
        return Approximate(tolerance=0.001)
    return Exact()


def _exact_budget(problem: Problem) -> int | None:
    """The pairs that the exact engine may sum, or None if it plainly would need more."""
    size, cost = len(problem.series), problem.evidence.cost
    pairs = size**2 / 2
    if problem.target.is_product:
        budget = max(_QUICK_PAIRS / cost, _SHORT**2 / 2)
        return int(budget) if pairs <= budget or problem.target.has_far_field else None
    if isinstance(problem.prior, FixedCount):
        k = problem.prior.k
        is_quick = (
            k <= 1 or size <= _SHORT or pairs * (cost + k / _LAYERS_PER_PAIR) <= _QUICK_PAIRS / 2
        )
        return int(pairs * k) if is_quick else None
    budget = _LAYERED_PAIRS / cost
    layers = _LAYERS_PER_PAIR * budget / pairs
    if isinstance(problem.prior, BetaGeometric | EvenOrder) and 1 < layers < size:
        # The recursion has a layer for each count, to well beyond the likeliest.
        rare = _core.Prior.geometric(size, 1 / size)
        count = len(
            survey(_core.Target(problem.evidence, rare, problem.min_length), best=True).best
        )
        if 1.5 * count + 8 > layers:
            return None
    return int(budget)


def extend(
    problem: Problem, solution: Solution, draws: int, seed: int, threads: int, progress: bool | None
) -> Solution:
    """The sampler's run, with ``draws`` more for each chain."""
    if isinstance(solution.method, Approximate):
        with progress_bar(progress) as report:
            solution = run_mcmc(problem, Mcmc(), seed, threads, report)
    if not isinstance(solution.method, Mcmc):
        raise ValueError(_NO_CHAINS.format("extend"))
    draws += given(solution.diagnostics.draws)
    method = replace(solution.method, draws=draws, max_seconds=None)
    return run_method(problem, method, seed, threads, progress, solution.sampler)


def chain_diagnostics(problem: Problem, solution: Solution, seed: int, member: str) -> Diagnostics:
    """For a ``member`` of the posterior that needs a sampler's chains."""
    if isinstance(solution.method, Exact):
        raise ValueError(_NO_CHAINS.format(member))
    if isinstance(solution.method, Mcmc):
        return solution.diagnostics
    if solution not in _CHAINS:
        _CHAINS[solution] = run_method(problem, Mcmc(), seed, thread_count(), None).diagnostics
    return _CHAINS[solution]


def revive(problem: Problem, saved: Solution) -> _core.EngineResult:
    """What answers the questions that a file holds no answer to."""
    if (states := saved.states()) is not None:
        # A file's counts do not depend on the seed.
        pmf, best = saved.count_pmf(0), saved.best().astype(np.uint32)
        return _core.sampled(
            probability=saved.probability(), count_pmf=pmf, states=states, best=best
        )
    if isinstance(saved.method, Approximate):
        return run_approximate(problem, saved.method, thread_count(), None).result
    assert isinstance(saved.method, Exact)
    return run_exact(problem, saved.method, thread_count(), None).result
