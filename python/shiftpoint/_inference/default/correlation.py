"""The noise's autocorrelation, chosen by marginal likelihood."""

from dataclasses import replace

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import arrays
from shiftpoint.models.auto.choices import Settings
from shiftpoint.models.auto.model import Auto, column_settings, kept_columns

_CORRELATIONS = np.tanh(0.2 * np.arange(7))
"""Up to 0.83, which fades over about ten values. What wanders more slowly than that is signal."""
_WINDOW, _WINDOWS = 500, 8


def with_correlation(model: Auto, series: Series) -> Auto:
    """From a model whose other hyperparameters have been estimated."""
    pairs = zip(kept_columns(model, series), column_settings(model, series), strict=True)
    return replace(model, correlation=arrays.gathered([_correlation(*pair) for pair in pairs]))


def _correlation(values: Floats, chosen: Settings) -> float:
    """The posterior mean over a grid, with the changes summed out.

    Half of the prior is on no correlation. A long series is represented by a few windows.
    """
    count = min(-(-len(values) // _WINDOW), _WINDOWS)
    length = min(-(-len(values) // count), _WINDOW)
    starts = np.linspace(0, len(values) - length, count).round().astype(np.int64)
    prior = _core.Prior.geometric(length, 1 / max(length, 2))

    def log_evidence(start: int, correlation: float) -> float:
        window = values[start : start + length]
        model = _core.Model.piecewise_linear(window, chosen._replace(correlation=correlation))
        target = _core.Target(model, prior, 3)
        solved = _core.solve(
            target,
            tolerance=1e-8,
            far_field=False,
            truncation=None,
            budget=None,
            threads=1,
            progress=None,
        )
        return solved["log_total"] + target.log_constant()

    logs: list[float] = []
    for correlation in _CORRELATIONS:
        logs.append(sum(log_evidence(start, correlation) for start in starts))
        if not logs[-1] > max(logs) - 12:
            break
    weights = np.exp(np.array(logs) - max(logs))
    weights[0] *= len(_CORRELATIONS) - 1
    return float(_CORRELATIONS[: len(logs)] @ weights / weights.sum())
