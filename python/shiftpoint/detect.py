"""The entry point: from a series to its posterior."""

import os
from typing import Literal

from shiftpoint import _checks
from shiftpoint._engines import run_exact
from shiftpoint._problem import Problem
from shiftpoint._progress import progress_bar
from shiftpoint._seeds import seed_from
from shiftpoint._types import Rng
from shiftpoint.methods import Exact
from shiftpoint.models import GaussianMean, Model
from shiftpoint.posterior import Posterior
from shiftpoint.priors import Geometric, Prior


def detect(
    y: object,
    model: Model | None = None,
    prior: Prior | None = None,
    *,
    method: Literal["auto", "exact"] | Exact = "auto",
    min_length: int | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Posterior:
    """The posterior over where ``y`` changes.

    Args:
        y: A list, an array, or a pandas or polars Series or frame. NaN, None and NA are missing
            values, which keep their positions.
        model: What the values within a segment look like.
        prior: How often changes come. The default expects about one.
        method: The engine, by name or with its settings.
        min_length: The least length of a segment. The default is the model's own.
        rng: The seed for all that is drawn. With None, one is picked and recorded.
        threads: The most threads to use. It never changes the result.
        progress: Whether to show a bar. With None, one appears on a terminal or in a notebook
            once the run has taken a second.
    """
    settings = _settings(method)
    seed = seed_from(rng)
    threads = usable_cores() if threads is None else _checks.whole("threads", threads)
    problem = pose(y, model, prior, min_length)
    with progress_bar(progress) as report:
        return Posterior(problem, run_exact(problem, settings, threads, report), seed)


def pose(y: object, model: Model | None, prior: Prior | None, min_length: int | None) -> Problem:
    model = _checks.instance("model", GaussianMean() if model is None else model, Model)
    prior = _checks.instance("prior", Geometric() if prior is None else prior, Prior)
    min_length = model._min_length if min_length is None else min_length
    min_length = _checks.whole("min_length", min_length)
    series = model._read(y)
    if series.values.ndim > 1 and not model._takes_columns:
        raise ValueError(
            f"{type(model).__name__} takes one column, but y has {series.values.shape[1]}. "
            "Pass one of them, or use Gaussian or Trend."
        )
    return Problem(series, model._fill(series), prior._fill(len(series)), min_length)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _settings(method: object) -> Exact:
    if isinstance(method, Exact):
        return method
    if method in ("auto", "exact"):
        return Exact()
    raise ValueError(f"method must be 'auto', 'exact' or sp.Exact(...), but it is {method!r}.")
