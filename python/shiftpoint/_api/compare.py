"""Which of several models a series favours."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from shiftpoint._inference.choice import method_for_evidence, run_method
from shiftpoint._inference.problem import Problem, pose
from shiftpoint._util.threads import thread_count
from shiftpoint.models import Model
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.priors import Prior

if TYPE_CHECKING:
    import pandas as pd

_GIVES = {"density": "a density", "mass": "a probability", "either": "a density or a probability"}


def compare(
    y: object,
    models: Iterable[Model] | Mapping[str, Model],
    prior: Prior | None = None,
    *,
    time: object = None,
    min_length: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """A row for each model, in the order given, with its marginal likelihood, or evidence.

    The columns are ``log_evidence``, ``probability`` (the models being equally likely beforehand)
    and ``expected_changes``. Models whose evidences cannot be compared are refused: a density
    against a probability, or models that leave out different values. The exact engine is used,
    or the approximate one for tens of thousands of values under a model that has no far field.

    Args:
        y: The series, as for :func:`detect`.
        models: A list, or a mapping from the names for the rows.
        prior: The prior on the changes, for all of them.
        time: Its times, as for :func:`detect`.
        min_length: The least length of a segment. The default is each model's own.
        threads: The most threads to use.
        progress: Whether to show a bar, as for :func:`detect`.

    Examples:
        >>> ramp = np.random.default_rng(0).normal(np.linspace(0, 6, 200))
        >>> sp.compare(ramp, [sp.GaussianMean(), sp.Trend()])["probability"].idxmax()
        'Trend'
    """
    import pandas as pd

    threads = thread_count(threads)
    problems = {
        name: pose(y, model, prior, min_length, time) for name, model in _named(models).items()
    }
    _check_comparable(problems)
    names, rows = list(problems), []
    for name in names:
        problem = problems.pop(name)  # so that only one model's tables are held at a time
        solution = run_method(problem, method_for_evidence(problem), 0, threads, progress)
        rows.append((solution.log_evidence(), solution.probability().sum()))
    logs, counts = np.array(rows).T
    odds = np.exp(logs - logs.max())
    columns = {"log_evidence": logs, "probability": odds / odds.sum(), "expected_changes": counts}
    return pd.DataFrame(columns, index=pd.Index(names, name="model"))


def _named(models: Iterable[Model] | Mapping[str, Model]) -> dict[str, Model]:
    if not isinstance(models, Iterable) or isinstance(models, str):
        raise TypeError(
            f"models must be a list such as [sp.Gaussian(), sp.Trend()], but it is {models!r}."
        )
    if isinstance(models, Mapping):
        named = dict(models)
    else:
        listed = list(models)
        kinds = [type(model).__name__ for model in listed]
        names = [
            f"{kind} {kinds[: index + 1].count(kind)}" if kinds.count(kind) > 1 else kind
            for index, kind in enumerate(kinds)
        ]
        named = dict(zip(names, listed, strict=True))
    if not named:
        raise ValueError("models is empty. Give the models to compare.")
    return named


def _check_comparable(problems: dict[str, Problem]) -> None:
    (first, reference), *others = problems.items()
    values, scored = reference.series.values, inference_of(reference.model).scored(reference.series)
    whole = not (values > np.floor(values)).any()

    def measure(problem: Problem) -> str:
        stated = inference_of(problem.model).measure
        if stated is None:
            raise ValueError(
                f"{type(problem.model).__name__} has no evidence that can be compared."
            )
        return "density" if stated == "either" and not whole else stated

    for name, problem in others:
        if measure(problem) != measure(reference):
            raise ValueError(
                f"{first} gives {_GIVES[measure(reference)]} for each value and {name} gives "
                f"{_GIVES[measure(problem)]}, so their evidences cannot be compared."
            )
        one, other = (getattr(each.model, "resolution", None) or 0 for each in (reference, problem))
        if np.any(np.not_equal(one, other)):
            raise ValueError(
                f"{first} and {name} take y at different resolutions, so their evidences "
                "cannot be compared. Set resolution=0 in each model that has that setting."
            )
        differences = np.argwhere(inference_of(problem.model).scored(problem.series) != scored)
        if len(differences):
            place = ", ".join(map(str, differences[0]))
            raise ValueError(
                f"Only one of {first} and {name} leaves out y[{place}], so their evidences cannot "
                "be compared. Set it to NaN."
            )
