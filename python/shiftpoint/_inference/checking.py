"""The warning for a model that the data plainly contradict."""

from functools import partial

import numpy as np

from shiftpoint._inference.default import check as default
from shiftpoint._inference.problem import Problem
from shiftpoint._inference.solution import Solution
from shiftpoint._util import cautions
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models import Auto
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.models._shared.model_checks import ModelWarning

# A segment this short may be there only to explain a spike away.
_SHORT = 8


def check_model(problem: Problem, solution: Solution) -> None:
    model = problem.model
    if isinstance(model, Auto):
        name = "The default model"
        fault = default.fault(model, problem.series, solution.probability())
    else:
        name = type(model).__name__
        fault = inference_of(model).check(problem.series, partial(_residuals, problem, solution))
    if fault:
        message = f"{name} does not suit y, and may find false changes: {fault}"
        cautions.warn(message, ModelWarning)


def _residuals(problem: Problem, solution: Solution, positions: Integers) -> list[Floats]:
    series = problem.series
    bounds = np.concatenate([[0], solution.draws(1, 0)["changes"], [len(series)]])
    own = np.searchsorted(bounds, positions, "right") - 1
    earlier = np.where(np.diff(bounds)[own] > _SHORT, own, np.maximum(own - 1, 0))
    held, segments = np.unique(np.append(own, earlier), return_inverse=True)
    signals = problem.presentation.signals(
        series, problem.parameters(bounds[held], bounds[held + 1])
    )
    columns = []
    for values, signal in zip(series.columns, signals.values(), strict=True):
        fitted, carried = values[positions] - signal.mean(segments.reshape(2, -1), positions)
        sizes = np.pad(np.abs(carried), 1)
        lone = sizes[1:-1] > 3 * np.maximum(sizes[:-2], sizes[2:])
        columns.append(np.where(lone, carried, fitted))
    return columns
