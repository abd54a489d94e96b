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
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._inference.exact import Run, run_exact
from shiftpoint._inference.problem import Problem
from shiftpoint._store.codec import Codec
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.threads import thread_count
from shiftpoint._util.types import Floats, Integers
from shiftpoint.posterior import Posterior

VERSION = 1
_FORMAT = "shiftpoint posterior"
_DOCUMENT = "posterior.json"


@dataclass
class _SavedEngine:
    """Stands in for :class:`_core.EngineResult`."""

    answers: dict[str, Any]
    restart: Callable[[], _core.EngineResult]

    @cached_property
    def _live(self) -> _core.EngineResult:
        return self.restart()

    def probability(self) -> Any:
        return self.answers["probability"]

    def count_pmf(self, seed: int) -> Any:
        return self.answers["count_pmf"]

    def best(self) -> Any:
        return self.answers["map_changepoints"]

    def changes(self, size: int, seed: int) -> Any:
        return self.answers["intervals"]

    def between(self, windows: Sequence[tuple[int, int]]) -> list[float]:
        intervals = self.answers["intervals"].tolist()
        if list(windows) == [(lower, upper + 1) for _, lower, upper in intervals]:
            return list(self.answers["interval_probability"].tolist())
        return self._live.between(windows)

    def draws(self, size: int, seed: int) -> Any:
        return self._live.draws(size, seed)


def answers(posterior: Posterior) -> dict[str, Floats | Integers]:
    """What a file keeps. The posterior caches these, so a worker can compute them ahead."""
    return {
        "probability": posterior.probability,
        "count_pmf": posterior.count_pmf,
        "map_changepoints": posterior.map_changepoints,
        "intervals": posterior._intervals,
        "interval_probability": posterior._changes["probability"].to_numpy(),
    }


def _states(run: Run) -> Any:
    """The states that a sampler kept: their changes end to end, and the count of each."""
    if isinstance(engine := cast(object, run.engine), _SavedEngine):
        return engine.answers["states"]
    return None if run.sampler is None else run.sampler.estimates()[2:4]


def to_bytes(
    posterior: Posterior, objects: list[object] | None = None, request: str | None = None
) -> bytes:
    """``request`` is a digest of what was asked, by which a batch knows its own files."""
    series, codec = posterior._problem.series, Codec([], objects)
    content = {
        "values": series.values,
        "index": series.index,
        "names": series.names,
        "model": posterior.model,
        "prior": posterior.prior,
        "min_length": posterior.min_length,
        "method": posterior.method,
        "seed": posterior.seed,
        "diagnostics": posterior.diagnostics,
        "log_evidence": posterior.log_evidence,
        "states": _states(posterior._run),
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
        return _posterior({key: codec.decode(item) for key, item in document["content"].items()})
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, LookupError, AttributeError):
        raise ValueError("it is cut short or damaged") from None
    except TypeError as error:
        raise ValueError(f"it is damaged, or needs a newer shiftpoint ({error})") from None


from_bytes.__module__ = "shiftpoint.io._saved"


def _posterior(content: dict[str, Any]) -> Posterior:
    series = Series(content["values"], content["index"], content["names"])
    problem = Problem(series, content["model"], content["prior"], content["min_length"])
    method = content["method"]

    def restart() -> _core.EngineResult:
        if content["states"] is None:
            return run_exact(problem, method, thread_count(), None).engine
        (changes, counts), best = content["states"], content["map_changepoints"]
        return _core.sampled(content["probability"], content["count_pmf"], changes, counts, best)

    engine = cast(_core.EngineResult, _SavedEngine(content, restart))
    posterior = Posterior(
        problem, Run(method, engine, content["diagnostics"], None), content["seed"]
    )
    posterior.log_evidence = content["log_evidence"]
    return posterior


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
