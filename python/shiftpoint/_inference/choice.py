"""Choosing the engine."""

import warnings
from dataclasses import replace

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.exact import run_exact
from shiftpoint._inference.mcmc import run_mcmc
from shiftpoint._inference.problem import Problem
from shiftpoint._inference.solution import Solution
from shiftpoint._util.progress import progress_bar
from shiftpoint._util.threads import thread_count
from shiftpoint.diagnostics import ConvergenceWarning, Diagnostics
from shiftpoint.methods import Exact, Mcmc
from shiftpoint.models._shared.base import given

# The pairs that "auto" lets the exact engine sum beyond what MCMC would cost: half a second's
# worth. A budget in seconds would make the choice differ from run to run.
_PAIRS = 100_000_000


def check_method(method: object) -> None:
    if not isinstance(method, Exact | Mcmc) and method not in ("auto", "exact", "mcmc"):
        raise ValueError(
            "method must be 'auto', 'exact', 'mcmc', sp.Exact(...) or sp.Mcmc(...), "
            f"but it is {method!r}."
        )


def run_method(
    problem: Problem,
    method: str | Exact | Mcmc,
    seed: int,
    threads: int,
    progress: bool | None,
    resume: _core.Sampler | None = None,
) -> Solution:
    with progress_bar(progress) as report:
        if isinstance(method, Exact) or method in ("auto", "exact"):
            budget = int(_PAIRS / problem.evidence.cost) if method == "auto" else None
            exact = method if isinstance(method, Exact) else Exact()
            try:
                return run_exact(problem, exact, threads, report, budget)
            except _core.OverBudget:
                if method != "auto":
                    raise ValueError(
                        f"The series is too long for the exact engine under {problem.prior}. "
                        "Use method='mcmc'."
                    ) from None
        mcmc = method if isinstance(method, Mcmc) else Mcmc()
        solution = run_mcmc(problem, mcmc, seed, threads, report, resume)
    if not solution.diagnostics.converged:
        warnings.warn(
            f"The sampler has not converged: {'; '.join(solution.diagnostics.problems)}. "
            "Run it for longer with extend(), or try sp.Mcmc() or method='exact'.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return solution


def extend(
    problem: Problem, solution: Solution, draws: int, seed: int, threads: int, progress: bool | None
) -> Solution:
    """The sampler's run, with ``draws`` more for each chain."""
    draws += given(chain_diagnostics(solution, "extend").draws)
    assert isinstance(solution.method, Mcmc)
    method = replace(solution.method, draws=draws, max_seconds=None)
    return run_method(problem, method, seed, threads, progress, solution.sampler)


def chain_diagnostics(solution: Solution, member: str) -> Diagnostics:
    """For a ``member`` of the posterior that needs a sampler's chains."""
    if solution.diagnostics.method != "mcmc":
        raise ValueError(f"{member} is for MCMC runs, and this posterior is exact.")
    return solution.diagnostics


def revive(problem: Problem, saved: Solution) -> _core.EngineResult:
    """What answers the questions that a file holds no answer to."""
    if (states := saved.states()) is not None:
        # A file's counts do not depend on the seed.
        pmf, best = saved.count_pmf(0), saved.best().astype(np.uint32)
        return _core.sampled(
            probability=saved.probability(), count_pmf=pmf, states=states, best=best
        )
    assert isinstance(saved.method, Exact)
    return run_exact(problem, saved.method, thread_count(), None).result
