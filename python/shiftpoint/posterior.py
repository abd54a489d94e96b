"""The answer: everything that is known about where a series changed."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._inference import choice
from shiftpoint._results import describe, tables
from shiftpoint._results.account import Account
from shiftpoint._results.result import Result, read_only
from shiftpoint._util import cautions, checks
from shiftpoint._util.seeds import Purpose, seed_from, stream_seed
from shiftpoint._util.threads import thread_count
from shiftpoint._util.types import Floats, Integers, Rng
from shiftpoint.diagnostics import ConvergenceWarning, Diagnostics
from shiftpoint.methods import Method
from shiftpoint.models import Model
from shiftpoint.models._shared.base import given
from shiftpoint.priors import BetaGeometric, Prior

if TYPE_CHECKING:
    import os

    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from shiftpoint._results.change_rate import ChangeRate

_PRINTED_ROWS = 30
_MOST_DRAWN_CHANGES = 1_000_000_000


class Posterior:
    """The posterior over the changes in one series, as :func:`detect` returns it.

    A change at ``t`` means that ``y[t]`` is the first value of a new segment. Costly members are
    computed on first use. Arrays are read-only, and tables are copies.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> post = sp.detect(y)
        >>> post.changes[["position", "lower", "upper"]]
           position  lower  upper
        0       100    100    100
        >>> int(post.count_pmf.argmax())  # the most probable number of changes
        1
    """

    def __init__(self, result: Result) -> None:
        self._result = result
        self._problem, self._solution = result.problem, result.solution

    @property
    def model(self) -> Model:
        """The model that was used, with every hyperparameter set."""
        return self._problem.model

    @property
    def prior(self) -> Prior:
        """The prior that was used, with every hyperparameter set."""
        return self._problem.prior

    @property
    def min_length(self) -> int:
        """The least length of a segment."""
        return self._problem.min_length

    @property
    def method(self) -> Method:
        """The settings of the engine that ran."""
        return self._solution.method

    @property
    def seed(self) -> int:
        """Pass this as ``rng`` to repeat the run."""
        return self._result.seed

    @property
    def diagnostics(self) -> Diagnostics:
        """How the posterior was computed, and how far to trust it."""
        return self._solution.diagnostics

    @property
    def series(self) -> pd.Series[Any] | pd.DataFrame:
        """The data as analysed, in order of time and with its times. Positions count its rows."""
        return tables.series(self._problem)

    @property
    def season(self) -> pd.Series[float] | pd.DataFrame | None:
        """The seasonal part of :meth:`fitted`, or None if the model found no season."""
        return tables.season(self._problem, self._result.seasonless_fit())

    @property
    def notes(self) -> list[str]:
        """All that was assumed or adjusted, in sentences: a sort, gaps, a season, outliers."""
        return list(self._result.notes)

    @property
    def outliers(self) -> Integers:
        """The positions that the model set aside. Only :class:`Auto` sets any aside."""
        return np.array(getattr(self.model, "outliers", ()), dtype=np.int64)

    @cached_property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood, with every constant. MCMC gives None.

        Under :class:`Auto`, or with a ``resolution``, it is no density of the data, and cannot be
        compared with another model's.
        """
        return self._solution.log_evidence()

    @property
    def probability(self) -> Floats:
        """The probability of a change at each position. Entry 0 is 0."""
        return self._result.probability

    @property
    def count_pmf(self) -> Floats:
        """Entry ``k`` is the probability of ``k`` changes."""
        return self._result.count_pmf

    @cached_property
    def changepoints(self) -> Integers:
        """The positions of the changes worth reporting: those more likely than not."""
        return read_only(np.array(self._result.changes.found["position"], dtype=np.int64))

    @cached_property
    def map_changepoints(self) -> Integers:
        """The single most probable segmentation; from MCMC, the best that was visited."""
        return read_only(self._solution.best())

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each of :attr:`changepoints`.

        ``position`` is the median of the change's place, and ``time`` is its label in the index.
        ``lower..upper``, both included, is a 95% credible interval for the place, and
        ``probability`` is the chance of a change in it; ``lower_time`` and ``upper_time`` are its
        labels. ``certainty`` is the chance that the change is real, wherever exactly it lies.

        ``kind`` names what changed, the largest first. ``before`` and ``after`` are the levels on
        either side, ``size`` is their difference, ``size_lower..size_upper`` its 95% interval, and
        ``relative_size`` is ``size / before``. Models with a slope or a noise of their own add
        ``slope_before``, ``slope_after``, ``sd_before`` and ``sd_after``. Several columns have
        these for each, such as ``price_size``.

        Examples:
            >>> y = np.random.default_rng(0).normal(np.repeat([20.0, 25.0], 100))
            >>> change = sp.detect(y).changes.iloc[0]
            >>> change.kind, f"{change.relative_size:.0%}", f"{change.certainty:.2f}"
            ('level', '24%', '1.00')
        """
        return self._result.changes.table()

    @property
    def segments(self) -> pd.DataFrame:
        """A row for each segment ``[start, end)`` between :attr:`changepoints`.

        Each parameter comes with a 95% credible interval, which takes those changes as known.
        """
        return tables.segments(self._problem, self.changepoints)

    @property
    def p_posterior(self) -> ChangeRate:
        """Under :class:`BetaGeometric`, the posterior of ``p``, the chance of a change.

        It has ``mean()``, ``interval(level)``, ``pdf(p)`` and ``cdf(p)``.
        """
        from shiftpoint._results.change_rate import ChangeRate

        if not isinstance(self.prior, BetaGeometric):
            raise AttributeError(f"p has a posterior under BetaGeometric, but not {self.prior}.")
        counts = np.flatnonzero(self.count_pmf)
        changes = counts.astype(np.float64)
        stays = len(self._problem.series) - 1 - changes
        return ChangeRate(
            self.count_pmf[counts], self.prior.a + changes, given(self.prior.b) + stays
        )

    def fitted(self, level: float = 0.95) -> pd.DataFrame:
        """The signal averaged over segmentations (``mean``), with ``lower`` and ``upper``.

        It includes the season. Several columns get three each, such as ``price_mean``.
        """
        level = checks.probability("level", level)
        return tables.with_season(self._problem, self._result.seasonless_fit(level))

    def probability_between(self, a: Any, b: Any) -> float:
        """The probability of at least one change at ``a <= t < b``.

        Whole numbers are positions. Anything else is a time: a date or its text, a period, a
        duration, or a float where the times are numbers.

        Examples:
            >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
            >>> post = sp.detect(y, time=pd.date_range("2024-01-01", periods=200))
            >>> round(post.probability_between("2024-04-01", "2024-05-01"), 2)
            1.0
        """
        from shiftpoint._results.places import window

        a, b = window(self._problem.series, a, b)
        start, end = max(a, 1), min(b, len(self._problem.series))
        return self._solution.between([(start, end)])[0] if start < end else 0.0

    def draws(self, size: int, rng: Rng = None) -> list[Integers]:
        """Segmentations drawn from the posterior, each as its sorted changes.

        With ``rng=None`` they follow from :attr:`seed`, so a second call gives the same ones.
        """
        most = int(_MOST_DRAWN_CHANGES / (self.probability.sum() + 20))
        size = checks.whole("size", size, least=0, most=most)
        seed = self._result.seed if rng is None else seed_from(rng)
        drawn = self._solution.draws(size, stream_seed(seed, Purpose.DRAWS))
        changes, counts = drawn["changes"].astype(np.int64), drawn["counts"]
        ends = np.cumsum(counts)
        return [changes[end - count : end] for end, count in zip(ends, counts, strict=True)]

    def extend(
        self, draws: int, *, threads: int | None = None, progress: bool | None = None
    ) -> Posterior:
        """A new posterior, from this MCMC run with ``draws`` more for each chain.

        It has the same bits as one run of the whole length. An approximate result has no chains, so
        for this, :meth:`plot_traces` and :meth:`plot_weights`, the default sampler is run first.
        """
        draws, threads = checks.whole("draws", draws), thread_count(threads)
        kept = [each for each in self._result.warnings if each.category is not ConvergenceWarning]
        with cautions.recorded() as added:
            longer = choice.extend(
                self._problem, self._solution, draws, self.seed, threads, progress
            )
        return Posterior(replace(self._result, solution=longer, warnings=(*kept, *added)))

    def plot_traces(self, figure: Figure | None = None) -> Figure:
        """Each MCMC chain's count, log posterior, and best log posterior so far."""
        from shiftpoint._plots.chains import traces

        return traces(
            choice.chain_diagnostics(self._problem, self._solution, self.seed, "plot_traces"),
            figure,
        )

    def plot_weights(self, figure: Figure | None = None) -> Figure:
        """The add and delete weights that an MCMC run learned."""
        from shiftpoint._plots.chains import weights

        return weights(
            choice.chain_diagnostics(self._problem, self._solution, self.seed, "plot_weights"),
            figure,
        )

    def plot(self, figure: Figure | None = None) -> Figure:
        """The data with its fit and its changes, over the probability of a change.

        The number of changes gets a panel where it is in doubt. It is drawn on ``figure``, or on
        a new one from pyplot.
        """
        from shiftpoint._plots.overview import overview

        return overview(Account(self._result), figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file for :func:`load`. It holds the data and the answers, and no code."""
        from shiftpoint._store.archive import save

        save(self, path)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page that works offline, with the answer in words and a plot to zoom."""
        from shiftpoint._export.html import write_report

        write_report(Account(self._result), path)

    def to_xarray(self, draws: int = 1000) -> xr.DataTree:
        """A tree that ArviZ reads, with about this many drawn segmentations."""
        from shiftpoint._export.xarray import tree

        return tree(self, checks.whole("draws", draws))

    def __reduce__(self) -> tuple[Any, ...]:
        from shiftpoint._store.archive import reduce

        return reduce(self)

    def _repr_html_(self) -> str:
        from shiftpoint._export.html import notebook_card

        return notebook_card(Account(self._result))

    def __repr__(self) -> str:
        return str(describe.story([Account(self._result)], _PRINTED_ROWS))


def result_of(posterior: Posterior) -> Result:
    """The workings behind a posterior. It is for the package's own use, and is not public."""
    return posterior._result
