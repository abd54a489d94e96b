"""Many series at once: on threads, on any executor, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

from shiftpoint._api.detect import detect
from shiftpoint._util import cautions, checks
from shiftpoint._util.seeds import seed_from
from shiftpoint._util.types import Rng
from shiftpoint.models import Model
from shiftpoint.posterior import Posterior, result_of
from shiftpoint.priors import Prior

if TYPE_CHECKING:
    import os

    import pandas as pd

_PRINTED_ROWS = 30


class Batch(dict[Any, Posterior]):
    """The posterior of each series that has one, by name, in the order given.

    Attributes:
        errors: What went wrong with each of the other series.
        seed: Pass this as ``rng`` to repeat the batch.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> batch = sp.detect_many({"north": y}, rng=0)
        >>> batch["north"].changepoints.tolist(), batch.errors
        ([100], {})
    """

    errors: dict[Any, BaseException]
    seed: int

    @property
    def changes(self) -> pd.DataFrame:
        """Every series' :attr:`Posterior.changes` in one table, under the column ``series``."""
        from shiftpoint._results.changes import stacked

        return stacked({name: posterior.changes for name, posterior in self.items()})

    def __missing__(self, name: Hashable) -> Posterior:
        if name in self.errors:
            raise KeyError(f"{name!r} failed: {self.errors[name]}") from self.errors[name]
        raise KeyError(name)

    def __repr__(self) -> str:
        from shiftpoint._results import describe
        from shiftpoint._results.account import Account

        accounts = [Account(result_of(posterior), str(name)) for name, posterior in self.items()]
        lines = [str(describe.story(accounts, _PRINTED_ROWS)) if accounts else "No series."]
        if self.errors:
            lines.append(f"{len(self.errors):,} more failed; see `errors`.")
        return "\n".join(lines)


def detect_many(
    series: Mapping[Any, object] | pd.DataFrame,
    executor: Any = None,
    *,
    folder: str | os.PathLike[str] | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Batch:
    """Run :func:`detect` on each of many series.

    A series that fails is named in one warning and in ``errors``, and loses none of the others.

    Args:
        series: The series by name, or a pandas or polars frame with one in each column. The
            frame's column of dates, or the one that ``time`` names, is the time of them all.
        executor: A ``concurrent.futures`` executor or a Dask ``Client``. None uses local threads.
        folder: Where to save each posterior as it arrives. A later call with the same data and
            options loads what is there, and computes the rest.
        rng: The batch's seed. That of a series follows from this and from its name alone.
        threads: The most threads in all; with an executor, for each series (by default, one).
        progress: Whether to show a bar, as for :func:`detect`.
        options: Any other argument of :func:`detect`, or a mapping that gives it for each name.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> batch = sp.detect_many({"north": y, "south": y[40:]}, rng=0)
        >>> {name: post.changepoints.tolist() for name, post in batch.items()}
        {'north': [100], 'south': [60]}
    """
    import inspect

    from shiftpoint._batch.folder import folder_seed
    from shiftpoint._batch.job import Job, series_seed
    from shiftpoint._batch.jobs import run_jobs
    from shiftpoint._data.inputs import share_time

    series, options = share_time(series, options)
    if not hasattr(series, "keys") or getattr(series, "ndim", 2) != 2:
        raise TypeError(
            f"series must be a mapping of names to series, not {type(series).__name__}. "
            "For a list of series, pass dict(enumerate(series))."
        )
    inspect.signature(detect).bind(None, **options)
    threads = None if threads is None else checks.whole("threads", threads)
    names = list(series)
    if len(set(map(str, names))) < len(names):
        raise ValueError("The names of the series must differ from one another, also as text.")
    for key, value in options.items():
        if isinstance(value, Mapping) and (absent := [n for n in names if n not in value]):
            raise ValueError(f"{key} is given by name, but not for {absent[0]!r}.")
    for key, kind in (("model", Model), ("prior", Prior)):
        if not isinstance(options.get(key), Mapping | None):
            checks.instance(key, options[key], kind)
    seed = folder_seed(folder) if rng is None and folder is not None else seed_from(rng)

    def job(name: Any) -> Job:
        own = {k: v[name] if isinstance(v, Mapping) else v for k, v in options.items()}
        return Job(series[name], own, series_seed(seed, name))

    batch = Batch()
    outcomes = run_jobs(names, job, executor, folder, threads, progress).items()
    batch.update((name, found) for name, found in outcomes if isinstance(found, Posterior))
    batch.errors = {name: found for name, found in outcomes if not isinstance(found, Posterior)}
    batch.seed = seed
    if batch.errors:
        name, error = next(iter(batch.errors.items()))
        cautions.warn(
            f"{len(batch.errors):,} of {len(names):,} series failed; see the result's `errors`. "
            f"The first is {name!r}: {error}",
        )
    _pass_on_warnings(batch)
    return batch


def _pass_on_warnings(batch: Batch) -> None:
    """One warning of each category, however many series have it."""
    found: dict[type[Warning], dict[Any, list[str]]] = {}
    for name, posterior in batch.items():
        for category, message in result_of(posterior).warnings:
            found.setdefault(category, {}).setdefault(name, []).append(message)
    for category, messages in found.items():
        name, first = next(iter(messages.items()))
        text = f"Series {name!r}: {' '.join(first)}"
        if len(messages) > 1:
            text += (
                f" There are such warnings on {len(messages):,} series, the first of them "
                f"{name!r}; see each one's `notes`."
            )
        cautions.warn(text, category)
