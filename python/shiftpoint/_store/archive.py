"""A posterior as a file.

The file holds the question and the answers, but not an engine's workings, which are free to change
between releases. A request that goes beyond the answers runs the exact engine again, or turns to
the sampler's kept states, which the file holds too.
"""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from shiftpoint._data.series import Series
from shiftpoint._inference.problem import Problem
from shiftpoint._results.result import Result
from shiftpoint._store import container
from shiftpoint._store.loaded import INTERVAL_COLUMNS, Loaded
from shiftpoint._store.migrations import migrate
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.cautions import Caution
from shiftpoint._util.types import Floats, Integers
from shiftpoint.diagnostics import ConvergenceWarning
from shiftpoint.models._shared.model_checks import ModelWarning
from shiftpoint.posterior import Posterior, result_of

_WARNINGS = {
    kind.__name__: kind for kind in (ConvergenceWarning, ModelWarning, RuntimeWarning, UserWarning)
}


def answers(posterior: Posterior) -> dict[str, Floats | Integers]:
    """What a file keeps. The posterior caches these, so a worker can compute them ahead."""
    changes = result_of(posterior).changes
    return {
        "probability": posterior.probability,
        "count_pmf": posterior.count_pmf,
        "map_changepoints": posterior.map_changepoints,
        "intervals": np.column_stack([changes.found[name] for name in INTERVAL_COLUMNS]),
        "interval_probability": changes.found["probability"],
        "certainty": changes.found["certainty"],
        "size_intervals": changes.size_intervals,
    }


def to_bytes(
    posterior: Posterior, objects: list[object] | None = None, request: str | None = None
) -> bytes:
    """``request`` is a digest of what was asked, by which a batch knows its own files."""
    result = result_of(posterior)
    series, states = result.problem.series, result.solution.states()
    content = {
        "values": series.values,
        "index": series.index,
        "names": series.names,
        "timed": series.timed,
        "notes": series.notes,
        "model": posterior.model,
        "prior": posterior.prior,
        "min_length": posterior.min_length,
        "method": posterior.method,
        "seed": posterior.seed,
        "diagnostics": posterior.diagnostics,
        "log_evidence": posterior.log_evidence,
        "warnings": [(kind.__name__, text) for kind, text in result.warnings],
        "states": states and (states["changes"], states["counts"]),
        **answers(posterior),
    }
    return container.pack("posterior", content, objects, request=request)


def from_bytes(
    data: bytes, objects: list[object] | None = None, request: str | None = None
) -> Posterior:
    """Pickles name this function, so it keeps its name and its released path."""
    with container.unpacked("posterior", data, objects) as (content, document):
        if request is not None and document["request"] != request:
            raise ValueError("it answers another request")
        return _posterior(migrate(content, document["version"]))


from_bytes.__module__ = "shiftpoint.io._saved"


def _posterior(content: dict[str, Any]) -> Posterior:
    series = Series(
        content["values"],
        content["index"],
        content["names"],
        timed=content["timed"],
        notes=content["notes"],
    )
    problem = Problem(series, content["model"], content["prior"], content["min_length"])
    warnings = tuple(Caution(_WARNINGS[kind], text) for kind, text in content["warnings"])
    return Posterior(Result(problem, Loaded(problem, content), content["seed"], warnings))


def save(posterior: Posterior, path: str | os.PathLike[str]) -> None:
    write_atomically(path, to_bytes(posterior))


def reduce(posterior: Posterior) -> tuple[Any, ...]:
    objects: list[object] = []
    return from_bytes, (to_bytes(posterior, objects), objects)
