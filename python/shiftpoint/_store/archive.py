"""A posterior as a file: a zip archive of one JSON document and some .npy arrays.

The file holds the question and the answers, but not an engine's workings, which are free to change
between releases. A request that goes beyond the answers runs the exact engine again, or turns to
the sampler's kept states, which the file holds too.
"""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._inference.problem import Problem
from shiftpoint._results.result import Result
from shiftpoint._store.codec import Codec
from shiftpoint._store.loaded import INTERVAL_COLUMNS, Loaded
from shiftpoint._store.migrations import migrate
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.cautions import Caution
from shiftpoint._util.types import Floats, Integers
from shiftpoint.diagnostics import ConvergenceWarning
from shiftpoint.models._shared.model_checks import ModelWarning
from shiftpoint.posterior import Posterior, result_of

VERSION = 2
_FORMAT = "shiftpoint posterior"
_DOCUMENT = "posterior.json"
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
    result, codec = result_of(posterior), Codec([], objects)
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
    document = {
        "format": _FORMAT,
        "version": VERSION,
        "written_by": _core.__version__,
        "request": request,
        "content": {key: codec.encode(value) for key, value in content.items()},
        "arrays": len(codec.arrays),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), json.dumps(document, allow_nan=False))
        for number, array in enumerate(codec.arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def from_bytes(
    data: bytes, objects: list[object] | None = None, request: str | None = None
) -> Posterior:
    """Pickles name this function, so it keeps its name and its released path."""
    if not data.startswith(b"PK") or _DOCUMENT.encode() not in data[:100] + data[-(2**16) :]:
        raise ValueError("it is not a saved posterior" if data else "it is empty")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            document = json.loads(archive.read(_DOCUMENT))
            if document["format"] != _FORMAT:
                raise ValueError("it is not a saved posterior")
            if document["version"] > VERSION:
                raise ValueError(
                    f"it has format version {document['version']}, and this release reads up to "
                    f"{VERSION}. Upgrade shiftpoint"
                )
            if request is not None and document["request"] != request:
                raise ValueError("it answers another request")
            members = (archive.read(f"{number}.npy") for number in range(document["arrays"]))
            arrays = [np.load(io.BytesIO(member), allow_pickle=False) for member in members]
        for array in arrays:
            array.flags.writeable = False
        codec = Codec(arrays, objects)
        content = {key: codec.decode(item) for key, item in document["content"].items()}
        return _posterior(migrate(content, document["version"]))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, LookupError, AttributeError):
        raise ValueError("it is cut short or damaged") from None
    except TypeError as error:
        raise ValueError(f"it is damaged, or needs a newer shiftpoint ({error})") from None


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


def load(path: str | os.PathLike[str]) -> Posterior:
    with open(os.path.expanduser(path), "rb") as file:
        start = file.read(2)
        data = start + file.read() if start == b"PK" else start
    try:
        return from_bytes(data)
    except ValueError as error:
        raise ValueError(f"Cannot load {os.fspath(path)}: {error}.") from None


def reduce(posterior: Posterior) -> tuple[Any, ...]:
    objects: list[object] = []
    return from_bytes, (to_bytes(posterior, objects), objects)
