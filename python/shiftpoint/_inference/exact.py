"""Running the exact engine."""

import math
import warnings

from shiftpoint import _core
from shiftpoint._inference.problem import Problem
from shiftpoint._inference.solution import Computed
from shiftpoint._util.progress import Report
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.methods import Exact

# Rounding errors in the logs above these give a warning, and an error.
_DOUBTFUL, _HOPELESS = 1e-4, 0.1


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
    _check_rounding(problem, solved["rounding"] if math.isfinite(log_total) else math.inf)
    diagnostics = Diagnostics(
        method="exact",
        converged=True,
        simd=_core.simd_level(),
        count_method="exact" if exact_counts else "draws",
        count_draws=None if exact_counts else _core.COUNT_DRAWS,
        error_bound=solved["error_bound"],
    )
    return Computed(problem, method, solved["result"], diagnostics, log_total)


def _check_rounding(problem: Problem, rounding: float) -> None:
    if rounding < _DOUBTFUL:
        return
    cause = (
        f"The values of y are extreme for {problem.model}, so rounding costs digits: {{}}. "
        "Check the model's values against the data, and replace any placeholder by NaN."
    )
    if not rounding < _HOPELESS:
        raise ValueError(cause.format("none are left"))
    message = cause.format(f"probabilities may be off by {rounding:.0e}")
    warnings.warn(message, RuntimeWarning, stacklevel=5)
