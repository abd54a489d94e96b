"""The settings of the engines."""

from dataclasses import dataclass
from functools import partial

from shiftpoint import _checks


@dataclass(frozen=True, kw_only=True)
class Exact:
    """The recursion over all segmentations.

    Attributes:
        tolerance: The most that any probability may be off by. With 0 nothing is pruned or
            approximated, which is the paper's plain recursion and takes quadratic time.
        far_field: Whether to sum distant pairs by quadrature, where the model and the prior
            allow. It is what makes long segments fast.
        truncation: If given, run the paper's recursion, which ends each sum at the first term
            under this share of it. It can be far wrong, and is here for comparison. With 0, no
            sum is cut short.
    """

    tolerance: float = 1e-8
    far_field: bool = True
    truncation: float | None = None

    def __post_init__(self) -> None:
        share = partial(_checks.within, low=0, high=1, closed=True)
        _checks.fields(self, tolerance=share, far_field=_checks.flag, truncation=share)
