"""The entry point: from a series to its posterior."""

from typing import Literal

from shiftpoint._inference.checking import check_model
from shiftpoint._inference.choice import check_method, run_method
from shiftpoint._inference.problem import Problem
from shiftpoint._util import checks
from shiftpoint._util.seeds import seed_from
from shiftpoint._util.threads import thread_count
from shiftpoint._util.types import Rng
from shiftpoint.methods import Exact, Mcmc
from shiftpoint.models import Auto, Model
from shiftpoint.posterior import Posterior
from shiftpoint.priors import Geometric, Prior


def detect(
    y: object,
    model: Model | None = None,
    prior: Prior | None = None,
    *,
    method: Literal["auto", "exact", "mcmc"] | Exact | Mcmc = "auto",
    min_length: int | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Posterior:
    """The posterior over where ``y`` changes.

    Args:
        y: A list, an array, or a pandas or polars Series or frame. NaN, None and NA are missing
            values, which keep their positions.
        model: What the values within a segment look like. The default is :class:`Auto`.
        prior: How often changes come. The default expects about one.
        method: The engine, by name or with its settings. ``"auto"`` is exact where that
            is quick, and MCMC elsewhere.
        min_length: The least length of a segment. The default is the model's own.
        rng: The seed for all that is drawn. With None, one is picked and recorded.
        threads: The most threads to use. It never changes the result.
        progress: Whether to show a bar. With None, one appears on a terminal or in a notebook
            once the run has taken a second.
    """
    check_method(method)
    seed = seed_from(rng)
    threads = thread_count(threads)
    problem = pose(y, model, prior, min_length)
    run = run_method(problem, method, seed, threads, progress)
    if model is not None:
        check_model(problem, run.engine)
    return Posterior(problem, run, seed)


def pose(y: object, model: Model | None, prior: Prior | None, min_length: int | None) -> Problem:
    model = checks.instance("model", Auto() if model is None else model, Model)
    prior = checks.instance("prior", Geometric() if prior is None else prior, Prior)
    min_length = model._min_length if min_length is None else min_length
    min_length = checks.whole("min_length", min_length)
    series = model._read(y)
    if series.values.ndim > 1 and not model._takes_columns:
        raise ValueError(
            f"{type(model).__name__} takes one column, but y has {series.values.shape[1]}. "
            "Pass one of them, or use Gaussian or Trend."
        )
    return Problem(series, model._fill(series), prior._fill(len(series)), min_length)
