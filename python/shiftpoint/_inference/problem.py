"""One series with its model and prior, every value filled in: what an engine is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models import Model
from shiftpoint.priors import Prior


@dataclass(frozen=True, eq=False)
class Problem:
    series: Series
    model: Model
    prior: Prior
    min_length: int

    @cached_property
    def evidence(self) -> _core.Model:
        _core.simd_level()  # Reports a bad SHIFTPOINT_SIMD before any kernel runs.
        return self.model._compile(self.series)

    @cached_property
    def target(self) -> _core.Target:
        return _core.Target(self.evidence, self.prior._compile(len(self.series)), self.min_length)

    def posteriors(self, starts: Integers, ends: Integers) -> Floats:
        """The parameters of each segment's posterior, a row a segment."""
        # Draws share most of their segments.
        keys, rows = np.unique((starts.astype(np.int64) << 32) + ends, return_inverse=True)
        flat = self.evidence.posteriors((keys >> 32).astype(np.uint32), keys.astype(np.uint32))
        table: Floats = flat.reshape(len(keys), -1)[rows]
        return table
