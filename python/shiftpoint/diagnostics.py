"""How a posterior was computed, and how far to trust it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagnostics:
    """Fields that belong to the other engine are None.

    Attributes:
        method: The engine that ran.
        converged: Whether the answer can be trusted. The exact engine always says yes.
        simd: The vector instructions in use. Results differ between them in the last digits.
        count_method: Whether ``count_pmf`` comes from a recursion, or from draws.
        count_draws: How many draws it comes from, if it does.
        error_bound: A bound on the error of any probability and of the log evidence, rounding
            aside. The paper's truncation has no bound, and reports infinity.
    """

    method: Literal["exact", "mcmc"]
    converged: bool
    simd: str
    count_method: Literal["exact", "draws"]
    count_draws: int | None = None
    error_bound: float | None = None
