"""Priors on how many changes there are, and where."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from shiftpoint import _core
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.base import given

_ATTEMPTS = 10_000


class Prior(ABC):
    """The base of the priors, for type annotations. Subclassing it is not supported."""

    # The members are private, so the package reaches them through the functions below the classes.
    _name: ClassVar[str]
    """Its name on the command line."""

    @abstractmethod
    def _estimate(self, size: int) -> Self:
        """This prior, with the values left out set so as to expect about one change."""

    @abstractmethod
    def _compile(self, size: int) -> _core.Prior: ...

    @abstractmethod
    def _draw(self, size: int, min_length: int, rng: np.random.Generator) -> Integers:
        """One segmentation from the prior, for ``size`` of at least twice ``min_length``."""

    def _least_size(self, min_length: int) -> int:
        """The length of the shortest series that it has a segmentation for."""
        return 1


@dataclass(frozen=True)
class Geometric(Prior):
    """Each position is a change with probability ``p``, which is ``1 / n`` if left out.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> sp.detect(y, prior=sp.Geometric(0.01)).changepoints.tolist()
        [100]
    """

    p: float | None = None

    _name = "geometric"

    def __post_init__(self) -> None:
        checks.fields(self, p=checks.probability)

    def _estimate(self, size: int) -> Self:
        return replace(self, p=self.p or 1 / max(size, 2))

    def _compile(self, size: int) -> _core.Prior:
        return _core.Prior.geometric(size, given(self.p))

    def _draw(self, size: int, min_length: int, rng: np.random.Generator) -> Integers:
        log_odds = math.log(given(self.p)) - math.log1p(-given(self.p))
        return _draw_by_count(
            np.arange(size // min_length, dtype=float) * log_odds, size, min_length, rng
        )


@dataclass(frozen=True)
class NegativeBinomial(Prior):
    """A segment lasts until the ``r``-th success, with chance ``p`` at each position.

    Segments have mean length ``r / p``, and short ones are rarer than under :class:`Geometric`,
    which is the case ``r = 1``. If left out, ``p`` is ``r / n``.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> sp.detect(y, prior=sp.NegativeBinomial(r=3, p=0.03)).changepoints.tolist()
        [100]
    """

    r: int = 2
    p: float | None = None

    _name = "negative-binomial"

    def __post_init__(self) -> None:
        checks.fields(self, r=checks.whole, p=checks.probability)

    def _estimate(self, size: int) -> Self:
        return replace(self, p=self.p or self.r / max(size, 2 * self.r))

    def _compile(self, size: int) -> _core.Prior:
        if self.r == 1:
            return _core.Prior.geometric(size, given(self.p))
        return _core.Prior.negative_binomial(size, self.r, given(self.p))

    def _draw(self, size: int, min_length: int, rng: np.random.Generator) -> Integers:
        for _ in range(_ATTEMPTS):
            successes = _positions(rng.binomial(size - 1, given(self.p)), size, rng)
            changes = successes[rng.integers(self.r) :: self.r]
            if _allows(changes, size, min_length):
                return changes
        raise _too_rare(self, min_length)


@dataclass(frozen=True)
class BetaGeometric(Prior):
    """:class:`Geometric` with ``p ~ Beta(a, b)``, so the data say how frequent changes are.

    If left out, ``b`` is ``a * n``.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> post = sp.detect(y, sp.GaussianMean(), sp.BetaGeometric(1, 50))
        >>> round(post.p_posterior.mean(), 2)
        0.01
    """

    a: float = 1.0
    b: float | None = None

    _name = "beta-geometric"

    def __post_init__(self) -> None:
        checks.fields(self, a=checks.moderate, b=checks.moderate)

    def _estimate(self, size: int) -> Self:
        return replace(self, b=self.b or self.a * size)

    def _compile(self, size: int) -> _core.Prior:
        return _core.Prior.beta_geometric(size, self.a, given(self.b))

    def _draw(self, size: int, min_length: int, rng: np.random.Generator) -> Integers:
        from scipy.special import betaln

        counts = np.arange(size // min_length, dtype=float)
        log_weights = betaln(self.a + counts, given(self.b) + size - 1 - counts)
        return _draw_by_count(log_weights, size, min_length, rng)


@dataclass(frozen=True)
class EvenOrder(Prior):
    """The prior of Green (1995): a Poisson number of changes, which keep their distance.

    With ``k`` changes, they are every second one of ``2k + 1`` positions drawn without replacement.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> sp.detect(y, prior=sp.EvenOrder(mean_count=2)).changepoints.tolist()
        [100]
    """

    mean_count: float = 1.0

    _name = "even-order"

    def __post_init__(self) -> None:
        checks.fields(self, mean_count=checks.positive)

    def _estimate(self, size: int) -> Self:
        return self

    def _compile(self, size: int) -> _core.Prior:
        return _core.Prior.even_order(size, self.mean_count)

    def _draw(self, size: int, min_length: int, rng: np.random.Generator) -> Integers:
        from scipy.special import gammaln

        counts = np.arange(size // 2)
        log_weights = counts * math.log(self.mean_count) - gammaln(counts + 1)
        for _ in range(_ATTEMPTS):
            changes = _positions(2 * _pick(log_weights, rng) + 1, size, rng)[1::2]
            if _allows(changes, size, min_length):
                return changes
        raise _too_rare(self, min_length)


@dataclass(frozen=True)
class FixedCount(Prior):
    """Exactly ``k`` changes, with every way of placing them equally likely.

    The posterior says where they are, but not whether they are real: it places ``k`` changes in
    any series that has room for them.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 4.0, 20.0, 24.0], 40))
        >>> sp.detect(y, prior=sp.FixedCount(1)).changepoints.tolist()
        [80]
    """

    k: int

    _name = "fixed-count"

    def __post_init__(self) -> None:
        checks.fields(self, k=partial(checks.whole, least=0))

    def _estimate(self, size: int) -> Self:
        return self

    def _compile(self, size: int) -> _core.Prior:
        return _core.Prior.fixed_count(size, self.k)

    def _draw(self, size: int, min_length: int, rng: np.random.Generator) -> Integers:
        return _place(self.k, size, min_length, rng)

    def _least_size(self, min_length: int) -> int:
        return (self.k + 1) * min_length if self.k else 1


def check_room(prior: Prior, size: int, min_length: int) -> None:
    if size < (least := prior._least_size(min_length)):
        raise ValueError(
            f"{prior} needs at least {least:,} values with min_length={min_length}, but the series "
            f"has {size:,}. At most {max(size // min_length - 1, 0):,} changes fit."
        )


def name_of(prior: Prior | type[Prior]) -> str:
    return prior._name


def estimate(prior: Prior, size: int) -> Prior:
    return prior._estimate(size)


def compile_prior(prior: Prior, size: int) -> _core.Prior:
    return prior._compile(size)


def draw(prior: Prior, size: int, min_length: int, rng: np.random.Generator) -> Integers:
    return prior._estimate(size)._draw(size, min_length, rng)


def _pick(log_weights: Floats, rng: np.random.Generator) -> int:
    weights = np.exp(log_weights - log_weights.max())
    return int(rng.choice(len(weights), p=weights / weights.sum()))


def _positions(count: int, size: int, rng: np.random.Generator) -> Integers:
    return np.sort(rng.choice(size - 1, count, replace=False)) + 1


def _draw_by_count(
    log_weights: Floats, size: int, min_length: int, rng: np.random.Generator
) -> Integers:
    """For a prior that weighs a segmentation by its count alone."""
    from scipy.special import gammaln

    counts = np.arange(len(log_weights))
    spare = size - (counts + 1) * min_length
    count = _pick(
        log_weights + gammaln(spare + counts + 1) - gammaln(spare + 1) - gammaln(counts + 1), rng
    )
    return _place(count, size, min_length, rng)


def _place(count: int, size: int, min_length: int, rng: np.random.Generator) -> Integers:
    """Any one of the ways to place ``count`` changes, all alike."""
    squeezed = _positions(count, size - (count + 1) * (min_length - 1), rng)
    return squeezed + (min_length - 1) * np.arange(1, count + 1)


def _allows(changes: Integers, size: int, min_length: int) -> bool:
    return bool(np.diff(changes, prepend=0, append=size).min() >= min_length)


def _too_rare(prior: Prior, min_length: int) -> ValueError:
    return ValueError(
        f"{prior} hardly ever keeps all segments to min_length={min_length}. Give the changes "
        "yourself, or use a prior with longer segments."
    )
