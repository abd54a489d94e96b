"""A model's part in inference: its hyperparameters, its marginal likelihood and its checks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import singledispatch
from typing import Any, ClassVar, Generic, Literal, TypeVar, cast

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series, as_series
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import model_checks
from shiftpoint.models._shared.base import Model

_M = TypeVar("_M", bound=Model)


class Inference(ABC, Generic[_M]):
    """Each model registers a subclass with `inference_of`."""

    name: ClassVar[str]
    """On the command line and in JSON. Saved files use the name of the model's class."""
    min_length: ClassVar[int] = 1
    takes_columns: ClassVar[bool] = False
    reads_text: ClassVar[bool] = False
    per_value: ClassVar[tuple[str, ...]] = ()
    """The model's fields that have a row for each value, and are sorted along with them."""
    measure: ClassVar[Literal["density", "mass", "either"] | None] = None
    """What the marginal likelihood is, for `compare`. With None it cannot be compared."""

    def __init__(self, model: _M) -> None:
        self.model = model

    def read(self, y: object) -> Series:
        return as_series(y)

    @abstractmethod
    def estimate(self, series: Series) -> _M:
        """The model, with the hyperparameters that were left out estimated from the data."""

    @abstractmethod
    def compile(self, series: Series) -> _core.Model:
        """The marginal likelihood of every segment, for an engine."""

    def table_bytes(self, series: Series) -> list[int]:
        """For each table of running totals that `compile` builds, the least bytes a position."""
        return [16]

    def compile_description(self, series: Series) -> _core.Model | None:
        """The model that describes the segments, if it is not the one that finds them."""
        return None

    def scored(self, series: Series) -> Any:
        """For each value, whether it counts in the marginal likelihood."""
        return ~np.isnan(series.values)

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        """How the data plainly contradict the model, and what to try, if they do."""
        return None

    @abstractmethod
    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        """Values for segments of these lengths, and the parameters drawn for each segment."""


@singledispatch
def inference_of(model: Model) -> Inference[Any]:
    raise TypeError(f"{type(model).__name__} is not one of shiftpoint's models.")


def traits(kind: type[Model]) -> type[Inference[Any]]:
    """The class attributes of a model's `Inference`, for callers that have no instance."""
    return cast("type[Inference[Any]]", inference_of.dispatch(kind))
