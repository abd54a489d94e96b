"""Seeded series whose true changes are known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shiftpoint._data.series import MAX_VALUES
from shiftpoint._util import checks
from shiftpoint._util.seeds import seed_from
from shiftpoint._util.types import Floats, Integers, Rng
from shiftpoint.models import GaussianMean, Model
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.priors import Geometric, Prior, check_room, draw


@dataclass(frozen=True, eq=False)
class Simulation:
    """A series, its true changes, and each parameter's true value in each segment.

    Examples:
        >>> truth = sp.simulate(200, changepoints=[50, 120], rng=0)
        >>> len(truth.parameters["mean"])  # one for each segment
        3
    """

    values: Floats
    changepoints: Integers
    parameters: dict[str, Floats]


def simulate(
    n: int,
    model: Model | None = None,
    prior: Prior | None = None,
    *,
    changepoints: Sequence[int] | Integers | None = None,
    min_length: int | None = None,
    rng: Rng = None,
) -> Simulation:
    """Draw changes from ``prior``, parameters from ``model``'s prior, and then ``n`` values.

    Args:
        n: The length of the series.
        model: The default is :class:`GaussianMean`. Values left out get standard ones, such as
            noise of size 1.
        prior: The default expects about one change.
        changepoints: The changes to use, in place of a prior.
        min_length: The least length of a segment. The default is the model's own.
        rng: The seed.

    Examples:
        >>> truth = sp.simulate(200, sp.Poisson(), changepoints=[120], rng=0)
        >>> truth.values.shape, truth.changepoints.tolist()
        ((200,), [120])
    """
    n = checks.whole("n", n, most=MAX_VALUES)
    model = checks.instance("model", GaussianMean() if model is None else model, Model)
    least = checks.whole(
        "min_length", inference_of(model).min_length if min_length is None else min_length
    )
    generator = np.random.default_rng(seed_from(rng))
    if changepoints is not None:
        if prior is not None:
            raise ValueError("Give changepoints or a prior to draw them from, not both.")
        changes = checks.segmentation("changepoints", changepoints, n, least)
    else:
        prior = checks.instance("prior", Geometric() if prior is None else prior, Prior)
        check_room(prior, n, least)
        changes = draw(prior, n, least, generator) if n >= 2 * least else np.empty(0, np.int64)
    values, parameters = inference_of(model).simulate(
        np.diff(changes, prepend=0, append=n), generator
    )
    return Simulation(values, changes, parameters)
