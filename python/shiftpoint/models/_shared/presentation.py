"""A model's part in tables and plots: its parameters' posteriors, and the curve that it fits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import singledispatch
from typing import Any, ClassVar, Generic, Literal, TypeAlias, TypeVar

import numpy as np

from shiftpoint._data.series import Series
from shiftpoint._util.types import Floats
from shiftpoint.models._shared.base import Model
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.signals import Flat, Signal

_M = TypeVar("_M", bound=Model)

Parameters: TypeAlias = list[dict[str, Floats]]
"""The posteriors of some segments, as the Rust model names them. There is a dict for each
independent column, and each array has a row for each segment."""


class Presentation(ABC, Generic[_M]):
    """Each model registers a subclass with `presentation_of`."""

    course: ClassVar[Literal["flat", "line", "free"]] = "flat"
    """How a signal runs within a segment. A line is straight against `times`."""

    signal_names: ClassVar[tuple[str, ...]] = ("level", "mean")
    """The `kind` of a change in the signal, and then the marginals that say the same again."""

    def __init__(self, model: _M) -> None:
        self.model = model

    @abstractmethod
    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        """Each parameter's posterior, by its name in `Posterior.segments`."""

    def signals(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        """What `fitted` reports, by the prefix of its columns. Here, the first parameter."""
        return {"": Flat(next(iter(self.marginals(series, parameters).values())))}

    def averages(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        """The signals whose jumps are a change's size. One that moves freely gives its average."""
        return self.signals(series, parameters)

    def notes(self, series: Series) -> list[str]:
        """What the model assumed or adjusted, in sentences."""
        return []

    def add_season(self, series: Series, prefix: str, curve: Floats) -> Floats:
        """A signal's curve with the season put back. Without a season, it is ``curve`` itself."""
        return curve

    def season_changes(self, series: Series) -> Sequence[int]:
        """The positions at which the season itself changes, in order."""
        return ()

    def times(self, series: Series) -> Floats:
        return np.arange(len(series), dtype=float)

    def shown(self, series: Series) -> dict[str, Floats]:
        """The data on the scale of each signal, by the label of its axis."""
        if series.values.ndim == 1:
            return {", ".join(series.names) or "value": series.values}
        return dict(zip(series.column_names, series.columns, strict=True))

    def overlay(self, signal: Floats) -> list[Floats]:
        """The curves that show a signal on top of the data."""
        return [signal]


@singledispatch
def presentation_of(model: Model) -> Presentation[Any]:
    raise TypeError(f"{type(model).__name__} is not one of shiftpoint's models.")
