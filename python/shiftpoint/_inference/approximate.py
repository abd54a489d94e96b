"""Running the approximate engine."""

from typing import NamedTuple

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.limits import machine_bytes
from shiftpoint._inference.problem import Problem
from shiftpoint._inference.rounding import check_rounding
from shiftpoint._inference.solution import Computed
from shiftpoint._util.progress import Report
from shiftpoint._util.types import Integers
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.methods import Approximate
from shiftpoint.priors import FixedCount

# It leaves the log evidence within a few hundredths for each change.
_SURVEY_TOLERANCE = 0.5

_LAYER_BYTES = 100
"""Under a fixed count each change but one has a sweep, which takes about this much a value."""
_MOST_LAYERED_BYTES = 1e10


def _most_fixed_changes(problem: Problem) -> int:
    room = min(_MOST_LAYERED_BYTES, machine_bytes() / 2)
    return int(room / (_LAYER_BYTES * len(problem.series))) + 1


def can_approximate(problem: Problem) -> bool:
    if isinstance(problem.prior, FixedCount):
        return problem.prior.k <= _most_fixed_changes(problem)
    return problem.target.is_product


def run_approximate(
    problem: Problem, method: Approximate, threads: int, report: Report
) -> Computed:
    is_fixed = isinstance(problem.prior, FixedCount)
    if is_fixed and not can_approximate(problem):
        raise ValueError(
            f"The approximate engine takes at most {_most_fixed_changes(problem):,} "
            f"fixed changes in {len(problem.series):,} values, but the prior is {problem.prior}. "
            "Use method='mcmc', or a Geometric prior."
        )
    if not can_approximate(problem):
        raise ValueError(
            "The approximate engine needs a Geometric or NegativeBinomial prior, or FixedCount, "
            f"but the prior is {problem.prior}. Use method='auto' or 'mcmc'."
        )
    solved = _core.approximate(
        problem.target, tolerance=method.tolerance, threads=threads, progress=report
    )
    check_rounding(problem, solved["rounding"], solved["log_total"])
    error = solved["error_estimate"]
    converged = error <= method.tolerance
    shortfall = f"the error is about {error:.2g}, above the tolerance of {method.tolerance:g}"
    diagnostics = Diagnostics(
        method="approximate",
        converged=converged,
        simd=_core.simd_level(),
        count_method="exact" if is_fixed else "draws",
        count_draws=None if is_fixed else _core.COUNT_DRAWS,
        error_estimate=error,
        problems=() if converged else (shortfall,),
    )
    return Computed(problem, method, solved["result"], diagnostics, solved["log_total"])


class Survey(NamedTuple):
    log_evidence: float
    best: Integers
    """The most probable segmentation, or nothing if it was not asked for."""


def survey(target: _core.Target, *, best: bool = False) -> Survey:
    """One loose sweep on one thread, with no check of its error, for choosing among candidates."""
    found = _core.survey(target, tolerance=_SURVEY_TOLERANCE, best=best)
    changes = np.array(found["best"] or [], dtype=np.int64)
    return Survey(found["log_total"] + target.log_constant(), changes)
