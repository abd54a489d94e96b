"""The check that a recursion kept its digits."""

import math

from shiftpoint._inference.problem import Problem
from shiftpoint._util import cautions

# Rounding errors in the logs above these give a warning, and an error.
_DOUBTFUL, _HOPELESS = 1e-4, 0.1


def check_rounding(problem: Problem, rounding: float, log_total: float) -> None:
    rounding = rounding if math.isfinite(log_total) else math.inf
    if rounding < _DOUBTFUL:
        return
    cause = (
        f"The values of y are extreme for {problem.model}, so rounding costs digits: {{}}. "
        "Check the model's values against the data, and replace any placeholder by NaN."
    )
    if not rounding < _HOPELESS:
        raise ValueError(cause.format("none are left"))
    message = cause.format(f"probabilities may be off by {rounding:.0e}")
    cautions.warn(message, RuntimeWarning)
