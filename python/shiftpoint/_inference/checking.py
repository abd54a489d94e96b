"""The warning for a model that the data plainly contradict."""

import warnings
from functools import partial

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.problem import Problem
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.model_checks import ModelWarning

# A segment this short may be there only to explain a spike away.
_SHORT = 8


def check_model(problem: Problem, engine: _core.EngineResult) -> None:
    model = problem.model
    if doubt := model._doubt(problem.series, partial(_residuals, problem, engine)):
        message = f"{type(model).__name__} does not suit y, and may find false changes: {doubt}"
        warnings.warn(message, ModelWarning, stacklevel=3)


def _residuals(problem: Problem, engine: _core.EngineResult, positions: Integers) -> list[Floats]:
    series = problem.series
    bounds = np.concatenate([[0], engine.draws(1, 0)[0], [len(series)]])
    own = np.searchsorted(bounds, positions, "right") - 1
    earlier = np.where(np.diff(bounds)[own] > _SHORT, own, np.maximum(own - 1, 0))
    held, segments = np.unique(np.append(own, earlier), return_inverse=True)
    signals = problem.model._signals(series, problem.posteriors(bounds[held], bounds[held + 1]))
    columns = []
    for values, signal in zip(series.columns, signals.values(), strict=True):
        fitted, carried = values[positions] - signal.mean(segments.reshape(2, -1), positions)
        sizes = np.pad(np.abs(carried), 1)
        lone = sizes[1:-1] > 3 * np.maximum(sizes[:-2], sizes[2:])
        columns.append(np.where(lone, carried, fitted))
    return columns
