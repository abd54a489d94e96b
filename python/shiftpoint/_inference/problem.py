"""One series with its model and prior, every hyperparameter set: what an engine is given."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shiftpoint import _core, priors
from shiftpoint._data.inputs import read_series
from shiftpoint._data.series import Series
from shiftpoint._inference.default.estimate import estimate
from shiftpoint._inference.limits import check_memory
from shiftpoint._util import checks
from shiftpoint._util.types import Integers
from shiftpoint.models import Auto, Model
from shiftpoint.models._shared.arrays import in_order_of
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of
from shiftpoint.priors import Geometric, Prior


@dataclass(frozen=True, eq=False)
class Problem:
    series: Series
    model: Model
    prior: Prior
    min_length: int

    @cached_property
    def evidence(self) -> _core.Model:
        _core.simd_level()  # Reports a bad SHIFTPOINT_SIMD before any kernel runs.
        return inference_of(self.model).compile(self.series)

    @cached_property
    def description(self) -> _core.Model:
        """What gives the segments' parameters."""
        return inference_of(self.model).compile_description(self.series) or self.evidence

    @cached_property
    def target(self) -> _core.Target:
        return _core.Target(
            self.evidence, priors.compile_prior(self.prior, len(self.series)), self.min_length
        )

    @property
    def presentation(self) -> Presentation[Any]:
        return presentation_of(self.model)

    def parameters(self, starts: Integers, ends: Integers) -> Parameters:
        """The parameters of each segment's posterior, a row a segment."""
        # Draws share most of their segments.
        keys, rows = np.unique((starts.astype(np.int64) << 32) + ends, return_inverse=True)
        found = self.description.posteriors((keys >> 32).astype(np.uint32), keys.astype(np.uint32))
        return [{name: values[rows] for name, values in column.items()} for column in found]


def pose(
    y: object, model: Model | None, prior: Prior | None, min_length: int | None, time: object = None
) -> Problem:
    model = checks.instance("model", Auto() if model is None else model, Model)
    prior = checks.instance("prior", Geometric() if prior is None else prior, Prior)
    inference = inference_of(model)
    min_length = inference.min_length if min_length is None else min_length
    min_length = checks.whole("min_length", min_length)
    series = read_series(y, time, inference.read)
    priors.check_room(prior, len(series), min_length)
    model = in_order_of(series, model, inference.per_value)
    inference = inference_of(model)
    if series.values.ndim > 1 and not inference.takes_columns:
        raise ValueError(
            f"{type(model).__name__} takes one column, but y has {series.values.shape[1]}. "
            "Pass one of them, or use Gaussian or Trend."
        )
    check_memory(model, series)
    estimated = estimate(model, series) if isinstance(model, Auto) else inference.estimate(series)
    return Problem(series, estimated, priors.estimate(prior, len(series)), min_length)
