"""The settings of the engines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TypeAlias

from shiftpoint._util import checks


@dataclass(frozen=True, kw_only=True)
class Exact:
    """The recursion of Fearnhead (2006), over all segmentations.

    Attributes:
        tolerance: The most that any probability may be off by. With 0 nothing is pruned or
            approximated, which is the paper's plain recursion and takes quadratic time.
        far_field: Whether to sum distant pairs by quadrature, where the model and the prior
            allow. It is what makes long segments fast.
        truncation: If given, run the paper's recursion, which ends each sum at the first term
            under this share of it. It can be far wrong, and is here for comparison. With 0, no
            sum is cut short.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> sp.detect(y, method=sp.Exact(tolerance=1e-4)).changepoints.tolist()
        [100]
    """

    tolerance: float = 1e-8
    far_field: bool = True
    truncation: float | None = None

    def __post_init__(self) -> None:
        share = partial(checks.within, low=0, high=1, closed=True)
        checks.fields(self, tolerance=share, far_field=checks.flag, truncation=share)


@dataclass(frozen=True)
class Approximate:
    """The exact recursion with distant starts merged, which takes n log n time under any model.

    It needs a :class:`Geometric` or :class:`NegativeBinomial` prior. Each run measures its own
    error, as ``diagnostics.error_estimate``, and runs again more tightly if that is too large.

    Attributes:
        tolerance: The most that the summed probability of 1, 10 or 100 neighbouring positions
            may be off by. A run that cannot get there gives a :class:`ConvergenceWarning`.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 5000))
        >>> post = sp.detect(y, method=sp.Approximate(tolerance=0.001))
        >>> post.changepoints.tolist(), post.diagnostics.error_estimate <= 0.001
        ([5000], True)
    """

    tolerance: float = 0.01

    def __post_init__(self) -> None:
        checks.fields(self, tolerance=checks.probability)


@dataclass(frozen=True)
class Mcmc:
    """The default sampler: a block move mixed with single moves. It needs no tuning.

    Attributes:
        chains: How many chains to run. They begin from different states.
        draws: The draws for each chain, after the warm-up. With None, it runs until converged.
        max_seconds: Stop after about this long. The result then depends on the clock.
        start: The changes that every chain begins from, or a number of them to place at random.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> post = sp.detect(y, sp.GaussianMean(), method=sp.Mcmc(chains=4), rng=0)
        >>> post.changepoints.tolist(), post.diagnostics.converged
        ([100], True)
    """

    chains: int = 4
    draws: int | None = None
    max_seconds: float | None = None
    _: KW_ONLY
    start: int | Sequence[int] | None = None

    def __post_init__(self) -> None:
        checks.fields(
            self,
            chains=partial(checks.whole, most=1024),
            draws=checks.whole,
            max_seconds=checks.positive,
            start=_start,
        )

    @staticmethod
    def benson_friel(
        iterations: int = 1_000_000,
        h: float = 0.001,
        target: float = 0.15,
        threshold: float | None = None,
        dual: bool = False,
        start: int | Sequence[int] | None = None,
        *,
        chains: int = 4,
        max_seconds: float | None = None,
        add_probability: float = 0.5,
        adjust: bool = True,
        burn_in: int | None = None,
    ) -> Mcmc:
        """The adaptive sampler of Benson and Friel (2016), which alters one change at a time.

        Args:
            iterations: The iterations for each chain, burn-in included.
            h: The strength of the adaptation. With 0 there is none.
            target: The acceptance rate that the adaptation aims at.
            threshold: Positions whose add weight is not above this share one flat weight.
            dual: Whether an accepted move also adapts the weight of its reverse.
            start: As for :class:`Mcmc`.
            chains: As for :class:`Mcmc`.
            max_seconds: As for :class:`Mcmc`.
            add_probability: The chance that an iteration tries to add, and not to delete.
            adjust: Whether each iteration also tries to move a change.
            burn_in: The iterations to leave out. With None, it is the largest power of two
                within the first quarter of the run.
        """
        return BensonFriel(
            chains,
            checks.whole("iterations", iterations),
            max_seconds,
            start=start,
            h=h,
            target=target,
            threshold=threshold,
            dual=dual,
            add_probability=add_probability,
            adjust=adjust,
            burn_in=burn_in,
        )

    @staticmethod
    def wyse_friel(
        iterations: int = 1_000_000,
        start: int | Sequence[int] | None = None,
        *,
        chains: int = 4,
        max_seconds: float | None = None,
        add_probability: float = 0.5,
        adjust: bool = True,
        burn_in: int | None = None,
    ) -> Mcmc:
        """The sampler of Wyse and Friel (2010): :meth:`benson_friel` with no adaptation."""
        return Mcmc.benson_friel(
            iterations,
            h=0,
            start=start,
            chains=chains,
            max_seconds=max_seconds,
            add_probability=add_probability,
            adjust=adjust,
            burn_in=burn_in,
        )


@dataclass(frozen=True, kw_only=True)
class BensonFriel(Mcmc):
    """What :meth:`Mcmc.benson_friel` makes. A draw is one iteration."""

    h: float
    target: float
    threshold: float | None = None
    dual: bool
    add_probability: float
    adjust: bool
    burn_in: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.fields(
            self,
            h=partial(checks.within, low=0, closed=True),
            target=checks.probability,
            threshold=checks.positive,
            dual=checks.flag,
            add_probability=checks.probability,
            adjust=checks.flag,
            burn_in=partial(checks.whole, least=0, most=(self.draws or 1) - 1),
        )


Method: TypeAlias = Exact | Approximate | Mcmc


def _start(name: str, start: object) -> int | tuple[int, ...]:
    if isinstance(start, Iterable):
        return tuple(checks.whole(f"{name}[{i}]", change) for i, change in enumerate(start))
    return checks.whole(name, start, least=0)
