"""What a monitor was asked for, checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from shiftpoint._monitor.default import Default
from shiftpoint._monitor.streams import NAMED, Stream
from shiftpoint._util import checks
from shiftpoint.models import Auto, Model, StudentMean
from shiftpoint.models._shared.base import given
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.priors import Geometric, NegativeBinomial, Prior

_USUAL_LENGTH = 10_000
"""The mean length of a segment where the prior leaves it out, as a stream has no length."""
_MOST_MIN_LENGTH = 512
"""Starts that are too young to end are never merged, so they must be a small part of those kept."""
_OUTLIER_CHANCE = 0.01
"""A model with outliers of its own doubts any value that begins a segment with this chance."""

_STREAMS: dict[type[Model], type[Stream[Any]]] = NAMED | {Auto: Default}


class FilterSettings(NamedTuple):
    """See `src/online/`."""

    r: int
    p: float
    penalty: float
    min_length: int
    threshold: float
    surprise: float
    counts_spikes: bool


@dataclass(frozen=True)
class Settings:
    model: Model
    """As it was given, but for what it held for each value."""
    prior: Geometric | NegativeBinomial
    min_length: int
    threshold: float

    @property
    def stream(self) -> type[Stream[Any]]:
        return _STREAMS[type(self.model)]

    def for_filter(self, stream: Stream[Any]) -> FilterSettings:
        return FilterSettings(
            r=getattr(self.prior, "r", 1),
            p=given(self.prior.p),
            penalty=stream.penalty(),
            min_length=self.min_length,
            threshold=self.threshold,
            # Otherwise only a value that would all but raise an alert by itself is doubted.
            surprise=_OUTLIER_CHANCE if stream.has_adjustments else self.threshold**2,
            counts_spikes=not stream.has_adjustments,
        )


def settle(
    model: Model | None, prior: Prior | None, min_length: object, threshold: object
) -> Settings:
    model = checks.instance("model", Auto() if model is None else model, Model)
    prior = checks.instance("prior", Geometric() if prior is None else prior, Prior)
    if type(model) not in _STREAMS:
        instead = "the default, or GaussianMean" if isinstance(model, StudentMean) else "another"
        raise ValueError(
            f"{type(model).__name__} cannot be watched, since its evidence does not follow from a "
            f"few running sums. Use {instead}."
        )
    if not isinstance(prior, Geometric | NegativeBinomial):
        raise ValueError(
            f"{type(prior).__name__} cannot be the prior of a monitor, since it counts the changes "
            "of a whole series. Use Geometric or NegativeBinomial."
        )
    successes = checks.whole("r", getattr(prior, "r", 1), most=_MOST_MIN_LENGTH)
    least = inference_of(model).min_length if min_length is None else min_length
    return Settings(
        model=_STREAMS[type(model)](model, 1, None).bare(),
        prior=replace(prior, p=prior.p or successes / max(_USUAL_LENGTH, 2 * successes)),
        min_length=checks.whole("min_length", least, most=_MOST_MIN_LENGTH),
        threshold=checks.probability("threshold", threshold),
    )
