"""Settings, arrays and pandas indexes as JSON beside a list of arrays, and back.

This is part of the saved format: a tag, once released, has to be decoded for ever.
"""

from __future__ import annotations

import dataclasses
import datetime
import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from shiftpoint._data.series import InTimeOrder
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.methods import Approximate, Exact, Mcmc
from shiftpoint.models import Model
from shiftpoint.models.auto.adjustment import Adjustment
from shiftpoint.models.auto.season import Cycle, Season
from shiftpoint.models.auto.spread import Spread
from shiftpoint.priors import Prior


def _family(*parents: type) -> dict[str, type]:
    own = {kind.__name__: kind for kind in parents if kind.__module__.startswith("shiftpoint.")}
    return own | {k: v for kind in parents for k, v in _family(*kind.__subclasses__()).items()}


# A file can name these classes and no others.
_CLASSES = _family(
    Model, Prior, Exact, Approximate, Mcmc, Diagnostics, Adjustment, Season, Cycle, Spread
)


class Codec:
    """``objects``, if given, takes what JSON cannot hold, for pickle to carry beside the file."""

    def __init__(self, arrays: list[Any], objects: list[object] | None = None) -> None:
        self.arrays = arrays
        self.objects = objects

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.arrays.append(value)
            return {"sorted" if isinstance(value, InTimeOrder) else "array": len(self.arrays) - 1}
        if isinstance(value, bytes):
            return {"bytes": value.decode("latin-1")}
        if isinstance(value, tuple | list | np.ndarray):
            return [self.encode(item) for item in value]
        if isinstance(value, Mapping):
            return {"mapping": [[self.encode(k), self.encode(v)] for k, v in value.items()]}
        if dataclasses.is_dataclass(value) and type(value) in _CLASSES.values():
            names = (field.name for field in dataclasses.fields(value) if field.init)
            fields = {name: self.encode(getattr(value, name)) for name in names}
            return {"class": type(value).__name__, "fields": fields}
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(value, pandas.Index):
            return {"index": self._encode_index(value), "names": self.encode(list(value.names))}
        if self.objects is not None:
            self.objects.append(value)
            return {"object": len(self.objects) - 1}
        if callable(value):
            raise TypeError(
                f"A saved file holds no code, so it cannot hold {value!r}. Use pickle for this one."
            )
        if pandas and (value is pandas.NA or value is pandas.NaT):
            return None
        for kind in (datetime.datetime, datetime.date, datetime.time):
            if isinstance(value, kind):
                return {kind.__name__: value.isoformat()}
        return str(value)

    def decode(self, value: Any) -> Any:
        match value:
            case list():
                return tuple(map(self.decode, value))
            case {"float": text}:
                return float(text)
            case {"bytes": text}:
                return text.encode("latin-1")
            case {"array": number}:
                return self.arrays[number]
            case {"sorted": number}:
                return self.arrays[number].view(InTimeOrder)
            case {"mapping": pairs}:
                return dict(map(self.decode, pairs))
            case {"class": name, "fields": fields}:
                if name not in _CLASSES:
                    raise ValueError(f"it uses {name!r}, which needs a newer shiftpoint")
                return _CLASSES[name](**{key: self.decode(item) for key, item in fields.items()})
            case {"index": index, "names": names}:
                return self._decode_index(index).set_names(list(self.decode(names)))
            case {"object": number} if self.objects is not None:
                return self.objects[number]
            case {"datetime": _} | {"date": _} | {"time": _}:
                ((kind, text),) = value.items()
                return getattr(datetime, kind).fromisoformat(text)
            case dict():
                raise ValueError(f"it has an entry of an unknown kind, {list(value)}")
        return value

    def _encode_index(self, index: Any) -> dict[str, Any]:
        import pandas as pd

        if isinstance(index, pd.RangeIndex):
            return {"range": [index.start, index.stop, index.step]}
        if isinstance(index, pd.MultiIndex):
            return {
                "levels": [self.encode(index.get_level_values(i)) for i in range(index.nlevels)]
            }
        if isinstance(index, pd.IntervalIndex):
            return {"intervals": self.encode([index.left, index.right, index.closed])}
        if isinstance(index, pd.CategoricalIndex):
            return {"categorical": self.encode([index.codes, index.categories, index.ordered])}
        if isinstance(index, pd.PeriodIndex):
            return {"periods": self.encode([index.astype("int64").to_numpy(), str(index.dtype)])}
        if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
            zone = "UTC"  # for a zone without a name, which keeps the instants at least
            with suppress(KeyError, ValueError, OSError):
                zone = str(index[:0].tz_convert(str(index.tz)).tz)
            return {"instants": self.encode([index.tz_convert(None).to_numpy(), zone])}
        return {"labels": self.encode([index.to_numpy(), index.dtype == object])}

    def _decode_index(self, index: dict[str, Any]) -> Any:
        import pandas as pd

        ((kind, encoded),) = index.items()
        parts = self.decode(encoded)
        match kind:
            case "range":
                return pd.RangeIndex(*parts)
            case "levels":
                return pd.MultiIndex.from_arrays(list(parts))
            case "intervals":
                return pd.IntervalIndex.from_arrays(*parts)
            case "categorical":
                return pd.CategoricalIndex(pd.Categorical.from_codes(*parts))
            case "periods":
                return pd.PeriodIndex(pd.arrays.PeriodArray(parts[0], dtype=parts[1]))
            case "instants":
                return pd.DatetimeIndex(parts[0], tz="UTC").tz_convert(parts[1])
            case "labels":
                return pd.Index(parts[0], dtype=object if parts[1] else None, tupleize_cols=False)
        raise ValueError(f"it has an index of an unknown kind, {kind!r}")
