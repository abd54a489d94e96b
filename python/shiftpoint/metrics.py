"""Scores for found changes against true ones, and distances between distributions of the count.

Examples:
    >>> found, truth = [98, 250], [100]
    >>> round(sp.metrics.f1(found, truth), 2), sp.metrics.hausdorff(found, truth)
    (0.8, 150.0)
    >>> round(sp.metrics.covering(found, truth, n=300), 2)
    0.82
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from shiftpoint._data.series import as_series
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers

__all__ = ["covering", "divergence", "f1", "hausdorff", "total_variation"]


def f1(found: object, truth: object, margin: int = 5) -> float:
    """The harmonic mean of precision and recall, as van den Burg and Williams (2020) define it.

    Position 0 is added to every set. A found change matches one true change within ``margin``.
    ``truth`` is one list of changes, or a list or mapping of several people's lists. Precision is
    then against their union, and recall is the mean over them. Leave out the series' length, with
    which ruptures ends its lists: it would count as a change.
    """
    margin = checks.whole("margin", margin, least=0)
    mine = np.union1d(0, _positions("found", found))
    labels = [np.union1d(0, changes) for changes in _labels(truth)]
    precision = _matches(mine, np.unique(np.concatenate(labels)), margin) / len(mine)
    recall = float(np.mean([_matches(mine, theirs, margin) / len(theirs) for theirs in labels]))
    return 2 * precision * recall / (precision + recall)


def covering(found: object, truth: object, n: int) -> float:
    """How well the found segments of a series of length ``n`` cover the true ones, from 0 to 1.

    Each true segment scores its best Jaccard overlap with a found one, weighted by its length.
    With several people's lists as ``truth``, it is the mean over them. The score is that of
    van den Burg and Williams (2020).
    """
    n = checks.whole("n", n)
    mine, scores = np.union1d([0, n], _positions("found", found, n)), []
    for changes in _labels(truth, n):
        theirs = np.union1d([0, n], changes)
        # Two segments that overlap share exactly one piece between the cuts of both.
        cuts = np.union1d(mine, theirs)
        own, true = (np.searchsorted(bounds, cuts[:-1], "right") - 1 for bounds in (mine, theirs))
        shared, lengths = np.diff(cuts), np.diff(theirs)
        best = np.zeros(len(lengths))
        np.maximum.at(best, true, shared / (np.diff(mine)[own] + lengths[true] - shared))
        scores.append(best @ lengths / n)
    return float(np.mean(scores))


def hausdorff(found: object, truth: object) -> float:
    """The farthest that a change in either list lies from the nearest in the other.

    It is 0 if both are empty, and infinite if only one is.
    """
    mine, theirs = _positions("found", found), _positions("truth", truth)
    if len(mine) == 0 or len(theirs) == 0:
        return 0.0 if len(mine) == len(theirs) else np.inf
    return float(max(_farthest(mine, theirs), _farthest(theirs, mine)))


def divergence(p: object, q: object, n: int, delta: float = 1e-12) -> float:
    """The paper's D: the Kullback-Leibler divergence of ``p`` from the truth ``q``, in nats.

    Each is first mixed with a share ``delta`` of the uniform distribution on the ``n`` counts
    that a series of length ``n`` allows, so that a count which ``q`` lacks costs a finite amount.
    """
    estimate, truth = _aligned(p, q)
    n = checks.whole("n", n, least=len(np.trim_zeros(estimate + truth, "b")))
    delta = checks.within("delta", delta, 0, 1, closed=True)
    estimate, truth = ((1 - delta) * pmf + delta / n for pmf in (estimate, truth))
    held = estimate > 0
    with np.errstate(divide="ignore"):
        return float(np.sum(estimate[held] * np.log(estimate[held] / truth[held])))


def total_variation(p: object, q: object) -> float:
    """The most that the two distributions disagree on the probability of any event."""
    first, second = _aligned(p, q)
    return float(np.abs(first - second).sum() / 2)


def _aligned(p: object, q: object) -> tuple[Floats, Floats]:
    """Both distributions, the shorter one padded with zeros."""
    first, second = _pmf("p", p), _pmf("q", q)
    size = max(len(first), len(second))
    return np.pad(first, (0, size - len(first))), np.pad(second, (0, size - len(second)))


def _pmf(name: str, pmf: object) -> Floats:
    values = as_series(pmf, name).values
    if values.ndim > 1 or not (values >= 0).all() or abs(values.sum() - 1) > 1e-3:
        raise ValueError(f"{name} must be a list of probabilities that sum to 1.")
    return values


def _listed(name: str, items: object) -> list[Any]:
    if not isinstance(items, Iterable) or isinstance(items, str | bytes):
        raise TypeError(
            f"{name} must be a list of positions, such as post.changepoints, "
            f"not {type(items).__name__}."
        )
    return list(items)


def _positions(name: str, changes: object, most: int = 2**62) -> Integers:
    items = enumerate(_listed(name, changes))
    checked = [checks.whole(f"{name}[{i}]", item, least=0, most=most) for i, item in items]
    return np.unique(np.array(checked, dtype=np.int64))


def _labels(truth: object, most: int = 2**62) -> list[Integers]:
    people = dict(truth if isinstance(truth, Mapping) else enumerate(_listed("truth", truth)))
    if not any(isinstance(changes, Iterable) for changes in people.values()):
        return [_positions("truth", people.values(), most)]
    return [_positions(f"truth[{who!r}]", changes, most) for who, changes in people.items()]


def _matches(found: Integers, truth: Integers, margin: int) -> int:
    """Each true change in turn takes the nearest found one that is free, the earlier on a tie."""
    taken: set[int] = set()
    for change in truth.tolist():
        first, last = np.searchsorted(found, [change - margin, change + margin + 1])
        free = [(abs(at - change), at) for at in found[first:last].tolist() if at not in taken]
        if free:
            taken.add(min(free)[1])
    return len(taken)


def _farthest(points: Integers, others: Integers) -> int:
    after = np.searchsorted(others, points)
    neighbours = others[np.clip([after - 1, after], 0, len(others) - 1)]
    return int(np.abs(neighbours - points).min(axis=0).max())
