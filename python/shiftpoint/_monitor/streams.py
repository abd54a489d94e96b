"""What the filter needs of each named model: its formula, and a row for each value.

A *row* is what `src/model/updatable/` takes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from shiftpoint import _core, models
from shiftpoint._monitor.clock import Clock
from shiftpoint._monitor.recent import Block
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import arrays, linear
from shiftpoint.models._shared.base import Model, given

_M = TypeVar("_M", bound=Model)

Faults: TypeAlias = Iterator[tuple[Any, str]]
"""Masks of rows, each with what is wrong with them."""


@dataclass
class Stream(ABC, Generic[_M]):
    """A model, less whatever it holds for each value."""

    model: _M
    width: int
    """The number of columns."""
    clock: Clock | None
    """If the model is to count in time, and not in positions."""
    basis: Block | None = None
    """What the model was estimated from: all values if it has adjustments, or else the first."""

    extra: ClassVar[str | None] = None
    """The field of the model that has an entry for each value."""
    has_adjustments: ClassVar[bool] = False
    """Whether it finds outliers and a season for itself."""

    @abstractmethod
    def compile(self) -> _core.Updatable: ...

    def rows(self, block: Block) -> Floats:
        return block.table[:, 1:]

    def penalty(self) -> float:
        """What the model takes from the log weight of each change."""
        return 0.0

    def drifts(self) -> bool:
        """Whether the model goes out of date, however many values it was estimated from."""
        return False

    def estimated(self, estimate: Callable[[_M], _M], earlier: _M | None) -> _M:
        """The model with all its values. ``earlier`` is the last such."""
        return estimate(self.model)

    def since_change(self, position: int, doubted: int | None) -> Stream[_M]:
        """Fitted to the segment that began at ``position``, and may have ended at ``doubted``."""
        return self

    def first_jump(self, earlier: Block, block: Block) -> int | None:
        """Where a change lies that ``block`` makes plain, but that the filter is slow to see."""
        return None

    def ends_in_jump(self, block: Block) -> bool:
        """Whether what `first_jump` found also stands out from these values, of one segment."""
        return False

    def for_jump(self, block: Block) -> tuple[_M, Block]:
        """As `for_table`, for the few values around what `first_jump` found."""
        return self.for_table(block)

    def usual_extras(self) -> Floats:
        """What goes with a value for which nothing is given, with NaN where something must be."""
        return np.ones(0 if self.extra is None else 1)

    def faults(self, block: Block) -> Faults:
        return iter(())

    def unforeseen(self, block: Block) -> Any:
        """A mask of the values that the model must be estimated again to allow for, or None."""
        return None

    def bare(self) -> _M:
        """The model without what it holds for each value."""
        return self._with(None)

    def for_block(self, block: Block) -> _M:
        """The model with what it needs for each of these values."""
        return self._with(None if (block.extras == 1).all() else block.extras[:, 0])

    def for_table(self, block: Block) -> tuple[_M, Block]:
        """The estimated model and these later values, in the form that describes their changes."""
        return self.for_block(block), block

    def _with(self, extras: object) -> _M:
        model: Any = self.model
        return self.model if self.extra is None else replace(model, **{self.extra: extras})


def _amounts(block: Block, name: str) -> Faults:
    amounts = block.extras[:, 0]
    wrong = (amounts < 0) | (amounts > 1e50) | ((amounts > 0) & (amounts < 1e-50))
    yield wrong, f"its {name} is not 0, nor between 1e-50 and 1e50"


class _GaussianMean(Stream[models.GaussianMean]):
    extra = "weights"

    def compile(self) -> _core.Updatable:
        model = self.model
        return _core.Updatable.gaussian_mean(
            given(model.sigma), given(model.prior_mean), given(model.prior_sd)
        )

    def faults(self, block: Block) -> Faults:
        return _amounts(block, "weight")


class _GaussianVariance(Stream[models.GaussianVariance]):
    def compile(self) -> _core.Updatable:
        return _core.Updatable.gaussian_variance(
            0.0, given(self.model.shape), given(self.model.rate)
        )

    def rows(self, block: Block) -> Floats:
        return np.hypot(block.values - given(self.model.mean), self.model.resolution or 0.0)


class _Exponential(Stream[models.Exponential]):
    def compile(self) -> _core.Updatable:
        return _core.Updatable.exponential(given(self.model.shape), given(self.model.rate))

    def faults(self, block: Block) -> Faults:
        yield block.values[:, 0] < 0, "a waiting time cannot be negative"


class _Poisson(Stream[models.Poisson]):
    extra = "exposure"

    def compile(self) -> _core.Updatable:
        return _core.Updatable.poisson(given(self.model.shape), given(self.model.rate))

    def faults(self, block: Block) -> Faults:
        counts, exposure = block.values[:, 0], block.extras[:, 0]
        yield arrays.not_counts(counts), "Poisson needs whole counts of 0 or more"
        yield from _amounts(block, "exposure")
        yield (counts > 0) & (exposure == 0), "an exposure of 0 allows no events"


class _Binomial(Stream[models.Binomial]):
    extra = "trials"

    def compile(self) -> _core.Updatable:
        return _core.Updatable.binomial(given(self.model.a), given(self.model.b))

    def usual_extras(self) -> Floats:
        return np.array(
            [self.model.trials if isinstance(self.model.trials, int) else np.nan], float
        )

    def faults(self, block: Block) -> Faults:
        successes, trials = block.values[:, 0], block.extras[:, 0]
        wrong = arrays.not_counts(successes) | arrays.not_counts(trials)
        yield wrong, "Binomial needs whole counts of 0 or more"
        yield successes > trials, "it has more successes than trials"

    def bare(self) -> models.Binomial:
        return self.model if isinstance(self.model.trials, int) else self._with([1])

    def for_block(self, block: Block) -> models.Binomial:
        usual = (block.extras == self.usual_extras()).all()
        return self.model if usual else self._with(block.extras[:, 0])


class _Categorical(Stream[models.Categorical]):
    """Text arrives as numbers: those of the given categories, or else in order of appearance."""

    def _numbers(self) -> Floats:
        categories = given(self.model.categories)
        text = isinstance(categories[0], str)
        return np.array(range(len(categories)) if text else categories, dtype=float)

    def compile(self) -> _core.Updatable:
        count = len(self._numbers())
        each = arrays.spread_out("concentration", self.model.concentration, count, "category")
        return _core.Updatable.categorical([given(one) for one in each] * (1 + (count == 1)))

    def rows(self, block: Block) -> Floats:
        codes: Floats = (block.values == self._numbers()).argmax(axis=1) + 0 * block.values[:, 0]
        return codes

    def faults(self, block: Block) -> Faults:
        yield (
            arrays.not_counts(np.abs(block.values[:, 0])),
            "a label must be text or a whole number",
        )
        if self.model.categories is not None:
            yield self.unforeseen(block), "it is not one of the categories"

    def unforeseen(self, block: Block) -> Any:
        return ~np.isin(block.values[:, 0], self._numbers()) & ~np.isnan(block.values[:, 0])


class Scaling(NamedTuple):
    """Rust works on ``(value - centre) / scale``."""

    centre: float
    scale: float
    resolution: float = 0.0


def _linear(
    model: linear.Linear,
    priors: list[linear.Response],
    regressors: list[Scaling],
    lags: list[float] | None = None,
) -> _core.Updatable:
    responses = [Scaling(each.prior_mean, each.sigma, each.resolution or 0.0) for each in priors]
    weight = min(prior.sigma / prior.prior_sd for prior in priors) ** 2
    centred = bool(regressors) and lags is None
    return _core.Updatable.linear(
        regressors, responses, given(model.shape), weight, centred, lags or []
    )


def independent(parts: list[_core.Updatable]) -> _core.Updatable:
    return parts[0] if len(parts) == 1 else _core.Updatable.independent(parts)


def beside_each(times: Floats, columns: Floats) -> Floats:
    """Rows in which every column has the time in front of it."""
    rows = np.empty((len(times), 2 * columns.shape[1]))
    rows[:, ::2], rows[:, 1::2] = times[:, None], columns
    return rows


class _Gaussian(Stream[models.Gaussian]):
    def compile(self) -> _core.Updatable:
        priors = linear.responses(self.model, self.width)
        if self.model.covariance == "full":
            return _linear(self.model, priors, [])
        return independent([_linear(self.model, [prior], []) for prior in priors])


class _Trend(Stream[models.Trend]):
    def _times(self, block: Block) -> Floats:
        if self.clock is None:
            return block.positions
        return self.clock.as_numbers(block.ticks - given(self.basis).ticks[0])

    def compile(self) -> _core.Updatable:
        widths = arrays.spread_out("slope_sd", self.model.slope_sd, self.width)
        lines = zip(linear.responses(self.model, self.width), widths, strict=True)
        return independent(
            [
                _linear(self.model, [each], [Scaling(0, each.sigma / given(sd))])
                for each, sd in lines
            ]
        )

    def rows(self, block: Block) -> Floats:
        return beside_each(self._times(block), block.values)

    def bare(self) -> models.Trend:
        return replace(self.model, times=None)

    def for_block(self, block: Block) -> models.Trend:
        return replace(self.model, times=self._times(block))


class _Autoregressive(Stream[models.Autoregressive]):
    def compile(self) -> _core.Updatable:
        model, priors = self.model, linear.responses(self.model)
        lag = Scaling(priors[0].prior_mean, priors[0].sigma / given(model.coefficient_sd))
        return _linear(model, priors, [lag] * model.order, [given(model.initial)] * model.order)

    def for_table(self, block: Block) -> tuple[models.Autoregressive, Block]:
        first = block.values[~np.isnan(block.values)][0]
        return self.model if block.start == 0 else replace(self.model, initial=first), block


class _Regression(Stream[models.Regression]):
    extra = "X"

    def usual_extras(self) -> Floats:
        return np.full(len(given(self.model.names)), np.nan)

    def compile(self) -> _core.Updatable:
        priors, count = linear.responses(self.model), len(self.usual_extras())
        widths = arrays.spread_out("coefficient_sd", self.model.coefficient_sd, count)
        return _linear(self.model, priors, [Scaling(0, priors[0].sigma / given(w)) for w in widths])

    def rows(self, block: Block) -> Floats:
        return np.column_stack([block.extras, block.values])

    def bare(self) -> models.Regression:
        return self._with(np.zeros((1, len(self.usual_extras()))))

    def for_block(self, block: Block) -> models.Regression:
        return self._with(block.extras)


NAMED: dict[type[Model], type[Stream[Any]]] = {
    models.Autoregressive: _Autoregressive,
    models.Binomial: _Binomial,
    models.Categorical: _Categorical,
    models.Exponential: _Exponential,
    models.Gaussian: _Gaussian,
    models.GaussianMean: _GaussianMean,
    models.GaussianVariance: _GaussianVariance,
    models.Poisson: _Poisson,
    models.Regression: _Regression,
    models.Trend: _Trend,
}
