"""The base of the models, which are settings and nothing else.

What a model does is in two interfaces, `inference.py` and `presentation.py`, so that none of it
becomes a public member.
"""

from abc import ABC
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

_T = TypeVar("_T")


def given(value: _T | None) -> _T:
    """A field of a model or prior whose hyperparameters have been estimated."""
    assert value is not None
    return value


class Model(ABC):  # noqa: B024
    """The base of the models, for type annotations. Subclassing it is not supported."""

    def _key(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]
        return tuple((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in values)

    # The comparison that dataclasses write fails on arrays, so a model that holds one keeps these.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._key() == self._key()

    def __hash__(self) -> int:
        return hash(self._key())
