"""How a posterior was computed, and how far to trust it."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from shiftpoint._util.types import Floats


class ConvergenceWarning(UserWarning):
    """A run ended short of convergence, or of its tolerance, so its answer may be wrong.

    Examples:
        To stop a script from using such an answer, make the warning an error.

        >>> import warnings
        >>> warnings.simplefilter("error", sp.ConvergenceWarning)
    """


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagnostics:
    """Fields that belong to another engine are None.

    Attributes:
        method: The engine that ran.
        converged: Whether the answer can be trusted. The exact engine always says yes.
        simd: The vector instructions in use. Results differ between them in the last digits.
        count_method: Whether ``count_pmf`` comes from a recursion, or from draws.
        count_draws: How many draws it comes from, if it does.
        error_bound: A bound on the error of any probability and of the log evidence, rounding
            aside. The paper's truncation has no bound, and reports infinity.
        error_estimate: The approximate engine's measured error, in the summed probability of 1, 10
            or 100 neighbouring positions. It is an estimate, not a bound.
        problems: Why a run has not converged.
        draws: The draws, or the paper's iterations, that each chain made.
        burn_in: How many of those the estimates leave out.
        r_hat: The larger of the split R-hats of the count and of the log posterior.
        ess: The smaller of their effective sample sizes.
        mean_count_error: The Monte Carlo standard error of the expected count.
        probability_error: That of each entry of ``probability``. It comes from thinned states, so
            it errs on the high side.
        acceptance: The acceptance rate of each kind of move.
        traces: ``count``, ``log_posterior`` and ``best_log_posterior``, with a row a chain, at
            the evenly spaced draws in ``draw``. The log posterior is up to a constant.
        add_weights: The learned weight for adding a change at each position.
        delete_weights: The learned weight for deleting one.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> diagnostics = sp.detect(y, sp.GaussianMean(), method="exact").diagnostics
        >>> diagnostics.converged, diagnostics.error_bound <= 1e-8
        (True, True)
    """

    method: Literal["exact", "approximate", "mcmc"]
    converged: bool
    simd: str
    count_method: Literal["exact", "draws"]
    count_draws: int | None = None
    error_bound: float | None = None
    error_estimate: float | None = None
    problems: tuple[str, ...] = ()
    draws: int | None = None
    burn_in: int | None = None
    r_hat: float | None = None
    ess: float | None = None
    mean_count_error: float | None = None
    probability_error: Floats | None = field(default=None, repr=False)
    acceptance: dict[str, float] | None = None
    traces: dict[str, np.ndarray[Any, Any]] | None = field(default=None, repr=False)
    add_weights: Floats | None = field(default=None, repr=False)
    delete_weights: Floats | None = field(default=None, repr=False)
