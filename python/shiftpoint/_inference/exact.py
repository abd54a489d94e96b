"""Running the exact engine."""

from shiftpoint import _core
from shiftpoint._inference.problem import Problem
from shiftpoint._inference.rounding import check_rounding
from shiftpoint._inference.solution import Computed
from shiftpoint._util.progress import Report
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.methods import Exact


def run_exact(
    problem: Problem, method: Exact, threads: int, report: Report, budget: int | None = None
) -> Computed:
    solved = _core.solve(
        problem.target,
        tolerance=method.tolerance if method.truncation is None else 0.0,
        far_field=method.far_field,
        truncation=method.truncation or None,
        budget=budget,
        threads=threads,
        progress=report,
    )
    log_total, exact_counts = solved["log_total"], solved["exact_counts"]
    check_rounding(problem, solved["rounding"], log_total)
    diagnostics = Diagnostics(
        method="exact",
        converged=True,
        simd=_core.simd_level(),
        count_method="exact" if exact_counts else "draws",
        count_draws=None if exact_counts else _core.COUNT_DRAWS,
        error_bound=solved["error_bound"],
    )
    return Computed(problem, method, solved["result"], diagnostics, log_total)
