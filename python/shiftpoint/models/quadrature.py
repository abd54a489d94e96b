from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util import cautions, checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Marginal, Tabulated
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of

_FEWEST_NODES, _MOST_NODES_BY_DEFAULT = 128, 4096
_MOST_CELLS, _CELLS_AT_ONCE = 1 << 27, 1 << 20

# Errors in a segment's log evidence: the one to aim for, and the one to warn of.
_GOOD, _DOUBTFUL = 1e-6, 1e-3

# A log this far under a value's best stands for all lower ones, so that totals keep their digits.
_FLOOR = -1e6


@dataclass(frozen=True)
class Quadrature(Model):
    """Independent values with any likelihood in one parameter, integrated numerically.

    Attributes:
        log_likelihood: ``f(y, theta)``, which gets a column of values and a row of parameters and
            gives the table of their log densities. Any NumPy expression in the two does that.
        log_prior: ``f(theta)`` for a row of parameters. It is normalised over ``bounds``.
        bounds: The least and the largest parameter. Either may be infinite.
        nodes: How many parameter values to use. By default they are doubled until the evidence
            settles.
        sample: ``f(theta, rng)``, which draws one value for each parameter. Only
            :func:`simulate` needs it.

    Examples:
        >>> from scipy import stats
        >>> model = sp.Quadrature(
        ...     log_likelihood=lambda y, theta: stats.logistic.logpdf(y, theta, 0.5),
        ...     log_prior=lambda theta: stats.norm.logpdf(theta, 0, 5),
        ...     bounds=(-15, 15),
        ... )
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> sp.detect(y, model).changepoints.tolist()
        [100]
    """

    log_likelihood: Callable[[Floats, Floats], Any]
    log_prior: Callable[[Floats], Any]
    bounds: tuple[float, float]
    _: KW_ONLY
    nodes: int | None = None
    sample: Callable[[Floats, np.random.Generator], Any] | None = None

    def __post_init__(self) -> None:
        checks.fields(self, log_likelihood=_function, log_prior=_function, sample=_function)
        checks.fields(self, bounds=_bounds, nodes=_node_count)


@inference_of.register(Quadrature)
class _Inference(Inference[Quadrature]):
    name = "quadrature"
    measure = "either"

    def estimate(self, series: Series) -> Quadrature:
        most = _MOST_CELLS // (len(series) + 1)
        nodes = self.model.nodes or _FEWEST_NODES
        if nodes > most:
            raise ValueError(
                f"Quadrature needs {16 * nodes * len(series) / 2**30:.1f} GB of memory for "
                f"{len(series):,} values at {nodes:,} nodes, and the limit is 2 GB. Split the "
                "series, or use a built-in model."
            )
        probes = _probe(self.model, series, nodes)
        # The error of a rule is judged by the next finer one, or if that is too large a coarser.
        while True:
            other = 2 * nodes if 2 * nodes <= most else max(nodes // 16 * 8, 16)
            others = _probe(self.model, series, other)
            error = float(np.max(np.abs(probes - others)))
            if error < _GOOD or self.model.nodes or not nodes < other <= _MOST_NODES_BY_DEFAULT:
                break
            nodes, probes = other, others
        if error > _DOUBTFUL:
            cautions.warn(
                f"Quadrature's {nodes:,} nodes are too coarse for this likelihood: a segment's log "
                f"evidence may be off by {error:.1g}. Narrow the bounds, or ask for more nodes.",
                RuntimeWarning,
            )
        return replace(self.model, nodes=nodes)

    def compile(self, series: Series) -> _core.Model:
        return _lattice(self.model, series, given(self.model.nodes))[0]

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        if self.model.sample is None:
            raise ValueError(
                "To simulate from Quadrature, give it sample=f(theta, rng), which draws values."
            )
        nodes, log_weights = _rule(self.model, 1 << 16)
        weights = np.exp(log_weights)
        thetas = np.interp(rng.random(len(lengths)), np.cumsum(weights) - weights / 2, nodes)
        values = self.model.sample(np.repeat(thetas, lengths), rng)
        return _table("sample", values, (int(lengths.sum()),)).copy(), {"theta": thetas}


@presentation_of.register(Quadrature)
class _Presentation(Presentation[Quadrature]):
    signal_names = ("theta",)

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        mean, quantiles = (
            np.clip(parameters[0][key], *self.model.bounds) for key in ("mean", "quantiles")
        )
        return {"theta": Tabulated(mean, quantiles)}


def _probe(model: Quadrature, series: Series, nodes: int) -> Floats:
    """The log evidence of segments of every size, from all over the series."""
    compiled, bests = _lattice(model, series, nodes)
    size, totals = len(series), np.append(0.0, np.cumsum(bests))
    extremes = [np.nanargmin(series.values), np.nanargmax(series.values)]
    probes = []
    for start in np.union1d(np.linspace(0, size - 1, 32).astype(int), extremes).tolist():
        ends = np.unique(np.minimum(start + 2 ** np.arange(size.bit_length() + 1), size))
        probes.append(compiled.log_evidences(start, ends.tolist()) + totals[ends] - totals[start])
    return np.concatenate(probes)


def _rule(model: Quadrature, count: int) -> tuple[Floats, Floats]:
    """The nodes, and the log of the prior's mass at each."""
    # Nodes crowd towards a bound, so that the integrand fades out there and the rule needs no
    # end correction.
    even = np.linspace(-1, 1, count)
    stretched, (low, high) = 3 * even + 27 * even**5, model.bounds
    if math.isfinite(low) and math.isfinite(high):
        share = 1 / (1 + np.exp(np.abs(stretched)))
        nodes = np.where(even < 0, low + (high - low) * share, high - (high - low) * share)
        slopes = share * (1 - share)
    elif math.isfinite(low):
        nodes, slopes = low + np.exp(stretched), np.exp(stretched)
    elif math.isfinite(high):
        nodes, slopes = high - np.exp(-stretched), np.exp(-stretched)
    else:
        nodes, slopes = np.sinh(stretched), np.cosh(stretched)
    nodes = np.clip(nodes, np.nextafter(low, high), np.nextafter(high, low))
    with np.errstate(all="ignore"):
        logs = _table("log_prior", model.log_prior(nodes.copy()), (count,))
    if not (logs < np.inf).all():
        at = int(np.argmin(logs < np.inf))
        raise ValueError(f"log_prior is {logs[at]} at theta = {nodes[at]:g}. Check the bounds.")
    if logs.max() == -np.inf:
        raise ValueError("log_prior is minus infinity at every node. Narrow the bounds.")
    logs = logs + np.log(slopes * (3 + 135 * even**4))
    logs = np.maximum(logs - logs.max(), _FLOOR)
    if math.isinf(high - low) and max(logs[0], logs[-1]) > -5:
        raise ValueError("log_prior does not fade out towards infinity. Give finite bounds.")
    return nodes, logs - np.log(np.exp(logs).sum())


def _lattice(model: Quadrature, series: Series, count: int) -> tuple[_core.Model, Floats]:
    """The compiled model, and the best log likelihood of each value, which it leaves out."""
    nodes, log_weights = _rule(model, count)
    size, step = len(series), max(_CELLS_AT_ONCE // count, 1)
    totals, bests = np.zeros((size + 1, count)), np.zeros(size)
    smooth = not _has_cliff(log_weights)
    for start in range(0, size, step):
        rows = start + np.flatnonzero(~np.isnan(series.values[start : start + step]))
        if len(rows):
            logs = _log_likelihoods(model, series.values, rows, nodes)
            bests[rows] = logs.max(axis=1)
            logs = totals[rows + 1] = np.maximum(logs - bests[rows, None], _FLOOR)
            smooth = smooth and not _has_cliff(logs)
        block = totals[start : start + step + 1]
        np.cumsum(block, axis=0, out=block)
    rule = nodes.tolist(), log_weights.tolist()
    return _core.Model.lattice(totals.ravel(), *rule, smooth, float(bests.sum())), bests


def _log_likelihoods(model: Quadrature, values: Floats, rows: Integers, nodes: Floats) -> Floats:
    with np.errstate(all="ignore"):
        result = model.log_likelihood(values[rows, None], nodes.copy())
    logs = _table("log_likelihood", result, (len(rows), len(nodes)))
    faulty = np.flatnonzero(~np.isfinite(logs.max(axis=1)))
    if len(faulty):
        row, at = rows[faulty[0]], int(np.argmax(logs[faulty[0]]))
        value = logs[faulty[0], at]
        where = "every node" if value < 0 else f"theta = {nodes[at]:g}"
        raise ValueError(
            f"log_likelihood is {value} for y[{row}] = {values[row]:g} at {where}. "
            "Check that value, and the bounds."
        )
    return logs


def _has_cliff(logs: Floats) -> bool:
    """Whether a density drops from a size that matters to nothing, which defeats interpolation."""
    nothing, matters = logs <= _FLOOR + 100, logs > -100
    falls, rises = matters[..., :-1] & nothing[..., 1:], nothing[..., :-1] & matters[..., 1:]
    return bool((falls | rises).any())


def _table(name: str, result: Any, shape: tuple[int, ...]) -> Floats:
    try:
        table = np.asarray(result, dtype=float)
        if result is not None and (len(shape) == 1 or table.shape == shape):
            return np.broadcast_to(table, shape)
    except (TypeError, ValueError):
        pass
    found = f"an array of shape {result.shape}" if hasattr(result, "shape") else repr(result)[:60]
    raise ValueError(
        f"{name} must give numbers of shape {shape}, but it gave {found}. "
        "Write it elementwise, with no sum."
    )


def _function(name: str, value: object) -> object:
    if not callable(value):
        raise TypeError(f"{name} must be a function, but it is {value!r}.")
    return value


def _bounds(name: str, value: Any) -> tuple[float, float]:
    if np.shape(value) != (2,):
        raise TypeError(f"{name} must be a pair (low, high), but it is {value!r}.")
    low, high = (
        float(bound) if bound in (-math.inf, math.inf) else checks.number(f"{name}[{i}]", bound)
        for i, bound in enumerate(value)
    )
    if not low < high:
        raise ValueError(f"{name} must rise, but they are {low:g} and {high:g}.")
    return low, high


def _node_count(name: str, value: object) -> int:
    """Rust takes nodes in eights."""
    return -(-checks.whole(name, value, least=24, most=1 << 16) // 8) * 8
