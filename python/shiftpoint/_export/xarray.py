"""A posterior as an xarray tree, in the groups that ArviZ knows and a few of our own."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from shiftpoint import _core
from shiftpoint._export import records
from shiftpoint._util.optional import require
from shiftpoint.models._shared.base import given
from shiftpoint.posterior import Posterior, result_of

if TYPE_CHECKING:
    import xarray

# Exact draws are dealt into several chains, since ArviZ's diagnostics compare chains.
_CHAINS = 4


def tree(posterior: Posterior, draws: int) -> xarray.DataTree:
    xr = require("xarray", "to_xarray", "xarray")
    series, target = result_of(posterior).problem.series, result_of(posterior).problem.target
    drawn = posterior.draws(-(-draws // _CHAINS) * _CHAINS)
    sizes = np.array([len(changes) for changes in drawn])
    padded = np.full((len(drawn), sizes.max()), -1)
    padded[np.arange(sizes.max()) < sizes[:, None]] = np.concatenate(drawn)
    if (traces := posterior.diagnostics.traces) is None:
        counts = sizes.reshape(_CHAINS, -1)
        logs = np.reshape([target.log_posterior(one.tolist()) for one in drawn], counts.shape)
    else:
        kept = traces["draw"] > given(posterior.diagnostics.burn_in)
        counts, logs = traces["count"][:, kept], traces["log_posterior"][:, kept]
    chains = dict(zip(("chain", "draw"), map(np.arange, counts.shape), strict=True))

    def by_row(table: Any, row: str) -> Any:
        return xr.Dataset({name: (row, _storable(table[name])) for name in table.columns})

    places: dict[str, Any] = {"position": np.arange(len(series))}
    if series.index is not None:
        places["time"] = ("position", _storable(series.index.to_flat_index()))
    dimensions = ("position", "column")[: series.values.ndim]
    pmf = posterior.count_pmf
    result: xarray.DataTree = xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset({"count": (list(chains), counts)}, chains),
            "sample_stats": xr.Dataset({"lp": (list(chains), logs)}, chains),
            "observed_data": xr.Dataset({"y": (dimensions, series.values.copy())}, places),
            "segmentations": xr.Dataset({"changepoints": (("sample", "change"), padded)}),
            "summary": xr.Dataset(
                {
                    "probability": ("position", posterior.probability.copy()),
                    "count_pmf": ("count", pmf.copy()),
                },
                places | {"count": np.arange(len(pmf))},
            ),
            "changes": by_row(posterior.changes, "change"),
            "segments": by_row(posterior.segments, "segment"),
        }
    )
    # Text alone, since netCDF holds neither a dict nor None.
    settings = records.settings_record(posterior).items()
    result.attrs = {key: json.dumps(value) for key, value in settings} | {
        "inference_library": "shiftpoint",
        "inference_library_version": _core.__version__,
    }
    return result


def _storable(column: Any) -> Any:
    """Numbers, dates in UTC, or text."""
    if column.dtype.kind == "M":
        unit = getattr(getattr(column.dtype, "pyarrow_dtype", column.array), "unit", "s")
        return pd.DatetimeIndex(pd.to_datetime(column, utc=True)).to_numpy(f"datetime64[{unit}]")
    if column.dtype.kind in "iufbm":
        return column.to_numpy()
    return np.array([str(label) for label in column], dtype=str)
