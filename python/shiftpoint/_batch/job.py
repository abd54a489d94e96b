"""One series of a batch, with its options and its seed."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Callable, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from shiftpoint._api.detect import detect
from shiftpoint._data.inputs import FromFile, read_series
from shiftpoint._data.series import as_series
from shiftpoint._store.codec import Codec
from shiftpoint._util import cautions
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.posterior import Posterior

Summarise = Callable[[Posterior], object] | None


@dataclass(frozen=True)
class Job:
    y: object
    options: dict[str, Any]
    seed: int

    def run(self, threads: int, progress: Any, summarise: Summarise) -> Posterior:
        """Its warnings stay in the posterior, since this may be another thread or machine."""
        with cautions.withheld():
            posterior = detect(
                self.y, rng=self.seed, threads=threads, progress=progress, **self.options
            )
        if summarise:
            summarise(posterior)
        return posterior

    def size_in_bytes(self) -> int:
        """Roughly what has to be sent to a worker."""
        settings = getattr(self.options.get("model"), "__dict__", {}).values()
        y = self.y.values if isinstance(self.y, FromFile) else self.y
        parts = [y, getattr(y, "index", None), self.options.get("time"), *settings]
        return 8 * sum(map(_cells, parts))

    def digest(self) -> str:
        """Of all that decides the result."""
        options, codec = dict(self.options), Codec([])
        model, time = options.get("model"), options.pop("time", None)
        read = as_series if model is None else inference_of(model).read
        with cautions.withheld():  # The run itself gives them.
            series = read_series(self.y, time, read)
        if time is not None or series.selection is not None:
            options["time"] = series.timed, series.selection
        asked = [
            series.values,
            series.index,
            series.names,
            series.labels,
            sorted(options.items()),
            self.seed,
        ]
        digest = hashlib.sha256(json.dumps(codec.encode(asked)).encode())
        for array in codec.arrays:
            digest.update(f"{array.dtype}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).view(np.uint8).data)
        return digest.hexdigest()


def _cells(part: object) -> int:
    if hasattr(part, "shape"):
        return int(math.prod(part.shape))
    return len(part) if isinstance(part, Sized) else 0


def name_bytes(name: object) -> bytes:
    parts = name if isinstance(name, tuple) else (name,)
    return "/".join(map(str, parts)).encode(errors="backslashreplace")


def series_seed(seed: int, name: object) -> int:
    """53 bits, like every seed that the package picks."""
    return int.from_bytes(hashlib.sha256(b"%d:%s" % (seed, name_bytes(name))).digest()[:8]) >> 11
