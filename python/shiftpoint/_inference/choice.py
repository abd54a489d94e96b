"""Choosing the engine."""

import warnings

from shiftpoint import _core
from shiftpoint._inference.exact import Run, run_exact
from shiftpoint._inference.mcmc import run_mcmc
from shiftpoint._inference.problem import Problem
from shiftpoint._util.progress import progress_bar
from shiftpoint.diagnostics import ConvergenceWarning
from shiftpoint.methods import Exact, Mcmc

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
) -> Run:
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
        run = run_mcmc(problem, mcmc, seed, threads, report, resume)
    if not run.diagnostics.converged:
        warnings.warn(
            f"The sampler has not converged: {'; '.join(run.diagnostics.problems)}. "
            "Run it for longer with extend(), or try sp.Mcmc() or method='exact'.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return run
