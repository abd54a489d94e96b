"""Results as plain records and tables, for JSON and CSV."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from shiftpoint._util.types import Integers
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.posterior import Posterior, result_of
from shiftpoint.priors import name_of


def time_labels(posterior: Posterior, positions: Any) -> list[Any]:
    """The times at ``positions`` as numbers or text. Dates are in ISO 8601."""
    times = result_of(posterior).problem.series.times
    chosen = times[np.asarray(positions, dtype=np.int64)]
    if isinstance(times, pd.DatetimeIndex):
        days = times.is_normalized
        return [(time.date() if days else time).isoformat() for time in chosen]
    return [time if isinstance(time, int | float) else str(time) for time in chosen.tolist()]


def changes_table(posterior: Posterior, rows: Integers) -> pd.DataFrame:
    """Rows of :attr:`Posterior.changes`, with times as text. The interval's follow the levels."""
    table = posterior.changes.drop(columns=["lower_time", "upper_time"], errors="ignore")
    table = table.iloc[rows].reset_index(drop=True)
    table["time"] = pd.Series(time_labels(posterior, table["position"]), dtype=object)
    for end in ("lower", "upper"):
        labels = pd.Series(time_labels(posterior, table[end]), dtype=object)
        table.insert(list(table).index("certainty"), f"{end}_time", labels)
    return table


def plain(value: Any) -> Any:
    """``value`` as strict JSON holds it: a number that is not finite becomes None."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def small_fields(settings: Any) -> dict[str, Any]:
    """The fields of a dataclass, less those that are None or hold arrays."""
    values = {field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)}
    return {key: value for key, value in values.items() if _is_small(value)}


def _is_small(value: Any) -> bool:
    if isinstance(value, tuple | dict):
        return bool(value) and all(
            map(np.isscalar, value.values() if isinstance(value, dict) else value)
        )
    return np.isscalar(value)


def settings_record(posterior: Posterior) -> Any:
    """What was used, and how it went."""
    return plain(
        {
            "log_evidence": posterior.log_evidence,
            "model": {"name": inference_of(posterior.model).name, **small_fields(posterior.model)},
            "prior": {"name": name_of(posterior.prior), **small_fields(posterior.prior)},
            "min_length": posterior.min_length,
            "seed": posterior.seed,
            "diagnostics": small_fields(posterior.diagnostics),
        }
    )


def series_record(name: str, posterior: Posterior, rows: Integers) -> Any:
    segments = posterior.segments
    if "first_time" in segments:
        segments["first_time"] = time_labels(posterior, segments["start"])
        segments["last_time"] = time_labels(posterior, segments["end"] - 1)
    return plain(
        {
            "name": name,
            "n": len(posterior.probability),
            "changes": changes_table(posterior, rows).to_dict("records"),
            "segments": segments.to_dict("records"),
            "notes": posterior.notes,
            "expected_count": posterior.probability.sum(),
            "probability_of_no_change": posterior.count_pmf[0],
            **settings_record(posterior),
        }
    )
