"""What the rest of the package asks of a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import fields
from typing import Any, ClassVar, Literal, Self, TypeVar

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series, as_series
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import model_checks
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.signals import Flat, Signal

_T = TypeVar("_T")


def given(value: _T | None) -> _T:
    """A field of a model or prior whose values have been filled in."""
    assert value is not None
    return value


class Model(ABC):
    """The base of the models, for type annotations. Subclassing it is not supported."""

    _name: ClassVar[str]
    """Its name on the command line."""
    _min_length: ClassVar[int] = 1
    _takes_columns: ClassVar[bool] = False
    _course: ClassVar[Literal["flat", "line", "free"]] = "flat"
    """How a signal runs within a segment. A line is straight against :meth:`_times`."""
    _measure: ClassVar[Literal["density", "mass", "either"] | None] = None
    """What the evidence is, for ``compare``. With None it cannot be compared."""

    def _read(self, y: object) -> Series:
        return as_series(y)

    @abstractmethod
    def _fill(self, series: Series) -> Self:
        """This model, with the values left out set from the data."""

    @abstractmethod
    def _compile(self, series: Series) -> _core.Model: ...

    @abstractmethod
    def _marginals(self, series: Series, posteriors: Floats) -> dict[str, Marginal]:
        """Each parameter's posterior, from a row for each segment as Rust gives them."""

    @abstractmethod
    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        """Values for segments of these lengths, and the parameters drawn for each segment."""

    def _signals(self, series: Series, posteriors: Floats) -> dict[str, Signal]:
        """What ``fitted`` reports, by the prefix of its columns. Here, the first parameter."""
        return {"": Flat(next(iter(self._marginals(series, posteriors).values())))}

    def _times(self, series: Series) -> Floats:
        return np.arange(len(series), dtype=float)

    def _shown(self, series: Series) -> dict[str, Floats]:
        """The data on the scale of each signal, by the label of its axis."""
        if series.values.ndim == 1:
            return {", ".join(series.names) or "value": series.values}
        return dict(zip(series.column_names, series.columns, strict=True))

    def _overlay(self, signal: Floats) -> list[Floats]:
        """The curves that show a signal on top of the data."""
        return [signal]

    def _scored(self, series: Series) -> Any:
        """For each value, whether it counts in the evidence."""
        return ~np.isnan(series.values)

    def _doubt(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        """How the data plainly contradict the model, and what to try, if they do."""
        return None

    def _key(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]
        return tuple((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in values)

    # The comparison that dataclasses write fails on arrays, so a model that holds one keeps these.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._key() == self._key()

    def __hash__(self) -> int:
        return hash(self._key())
