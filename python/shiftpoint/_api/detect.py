"""The entry point: from a series to its posterior."""

from typing import Literal

from shiftpoint._inference.checking import check_model
from shiftpoint._inference.choice import check_method, run_method
from shiftpoint._inference.problem import pose
from shiftpoint._results.result import Result
from shiftpoint._util import cautions
from shiftpoint._util.seeds import seed_from
from shiftpoint._util.threads import lending, thread_count
from shiftpoint._util.types import Rng
from shiftpoint.methods import Method
from shiftpoint.models import Model
from shiftpoint.posterior import Posterior
from shiftpoint.priors import Prior


def detect(
    y: object,
    model: Model | None = None,
    prior: Prior | None = None,
    *,
    time: object = None,
    method: Literal["auto", "exact", "approximate", "mcmc"] | Method = "auto",
    min_length: int | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Posterior:
    """The posterior over where ``y`` changes.

    Args:
        y: A list, an array, a pandas or polars Series or frame, or an xarray DataArray. NaN, None
            and NA are missing values, which keep their positions.
        model: What the values within a segment look like. The default is :class:`Auto`.
        prior: How often changes come. The default expects about one.
        time: A time for each value, or the name of a column or coordinate that holds them. An
            index of dates or periods, or a frame's one column of dates, needs no naming; an index
            of numbers is only labels. Values out of order are sorted, with a warning, and
            positions count them as sorted. ``"none"`` keeps the order given.
        method: The engine, by name or with its settings. ``"auto"`` is exact where that
            is about as quick, approximate elsewhere, and MCMC for long series under a prior
            with a term in the count.
        min_length: The least length of a segment. The default is the model's own.
        rng: The seed for all that is drawn. With None, one is picked and recorded.
        threads: The most threads to use. It never changes the result.
        progress: Whether to show a bar. With None, one appears on a terminal or in a notebook
            once the run has taken a second.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> post = sp.detect(y)
        >>> post.changepoints.tolist()
        [100]
        >>> post.probability_between(95, 105) > 0.99
        True
    """
    check_method(method)
    seed = seed_from(rng)
    threads = thread_count(threads)
    with cautions.recorded() as warnings, lending(threads):
        problem = pose(y, model, prior, min_length, time)
        solution = run_method(problem, method, seed, threads, progress)
        check_model(problem, solution)
    return Posterior(Result(problem, solution, seed, tuple(warnings)))
