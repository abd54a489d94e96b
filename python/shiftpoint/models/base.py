"""What the rest of the package asks of a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, Self, TypeVar

import numpy as np

from shiftpoint import _core
from shiftpoint._series import Series
from shiftpoint._types import Floats, Integers
from shiftpoint.models.marginals import Marginal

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

    @abstractmethod
    def _fill(self, series: Series) -> Self:
        """This model, with the values left out set from the data."""

    @abstractmethod
    def _compile(self, series: Series) -> _core.Model: ...

    @abstractmethod
    def _marginals(self, posteriors: Floats) -> dict[str, Marginal]:
        """Each parameter's posterior, from rows as Rust gives them. The first is the signal."""

    @abstractmethod
    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        """Values for segments of these lengths, and the parameters drawn for each segment."""

    def _overlay(self, signal: Floats) -> list[Floats]:
        """The curves that show a signal on top of the data."""
        return [signal]
