"""The posterior of the curve that a model fits, for many segments at once."""

from dataclasses import dataclass
from typing import Protocol

from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.marginals import Marginal


class Signal(Protocol):
    """``segments`` picks a segment for each of ``positions``; the two broadcast together."""

    def mean(self, segments: Integers, positions: Integers) -> Floats: ...

    def sd(self, segments: Integers, positions: Integers) -> Floats:
        """The posterior standard deviation, as `Marginal.sd` gives it."""

    def quantile(self, segments: Integers, positions: Integers, levels: Floats) -> Floats:
        """``levels`` has an entry for each segment that the signal holds."""


@dataclass(frozen=True)
class Flat:
    """One parameter, which holds throughout its segment."""

    parameter: Marginal

    def mean(self, segments: Integers, positions: Integers) -> Floats:
        return self.parameter.mean()[segments]

    def sd(self, segments: Integers, positions: Integers) -> Floats:
        return self.parameter.sd()[segments]

    def quantile(self, segments: Integers, positions: Integers, levels: Floats) -> Floats:
        return self.parameter.quantile(levels)[segments]
