"""Distances between distributions of the count."""

import numpy as np

from shiftpoint import _checks
from shiftpoint._series import as_series
from shiftpoint._types import Floats

__all__ = ["divergence", "total_variation"]


def divergence(p: object, q: object, n: int, delta: float = 1e-12) -> float:
    """The paper's D: the Kullback-Leibler divergence of ``p`` from the truth ``q``, in nats.

    Each is first mixed with a share ``delta`` of the uniform distribution on the ``n`` counts
    that a series of length ``n`` allows, so that a count which ``q`` lacks costs a finite amount.
    """
    estimate, truth = _aligned(p, q)
    n = _checks.whole("n", n, least=len(np.trim_zeros(estimate + truth, "b")))
    delta = _checks.within("delta", delta, 0, 1, closed=True)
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
