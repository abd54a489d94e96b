"""The posterior from first principles, sharing no code with the package.

A model joins the shared suite with one entry in `families.FAMILIES`.
"""

import itertools
import math

import numpy as np
import shiftpoint as sp
from families import FAMILIES, SCALES, log_uniform, resized
from hypothesis import strategies as st
from scipy import special, stats

CHANCES = st.floats(0.01, 0.9)
PRIORS = {
    "geometric": st.builds(sp.Geometric, p=CHANCES),
    "negative-binomial": st.builds(sp.NegativeBinomial, r=st.integers(1, 14), p=CHANCES),
    "beta-geometric": st.builds(sp.BetaGeometric, a=SCALES, b=log_uniform(0.1, 100)),
    "even-order": st.builds(sp.EvenOrder, mean_count=SCALES),
}


def prior_probability(prior, lengths):
    """The definitions, word for word, before any minimum length."""
    n, k = sum(lengths), len(lengths) - 1
    match prior:
        case sp.Geometric(p):
            return p**k * (1 - p) ** (n - 1 - k)
        case sp.BetaGeometric(a, b):
            return special.beta(a + k, b + n - 1 - k) / special.beta(a, b)
        case sp.FixedCount(count):
            return (k == count) / math.comb(n - 1, count)
        case sp.EvenOrder(mean) if n > 1:
            if 2 * k + 1 > n - 1:
                return 0.0
            count = stats.poisson.pmf(k, mean) / stats.poisson.cdf((n - 2) // 2, mean)
            return count * math.prod(size - 1 for size in lengths) / math.comb(n - 1, 2 * k + 1)
        case sp.EvenOrder():
            return 1.0
        case sp.NegativeBinomial(r, p):

            def survival(size):
                return special.bdtr(np.minimum(r - 1, size - 1), size - 1, p)

            if k == 0:
                return p / r * survival(np.arange(n, n + 20_000)).sum()
            gaps = (math.comb(L - 1, r - 1) * p**r * (1 - p) ** (L - r) for L in lengths[1:-1])
            return p / r * survival(lengths[0]) * math.prod(gaps) * survival(lengths[-1])


def segmentations(n, min_length=1):
    for count in range(n):
        for changes in itertools.combinations(range(1, n), count):
            lengths = [end - start for start, end in itertools.pairwise((0, *changes, n))]
            if not changes or min(lengths) >= min_length:
                yield changes, lengths


def priors_of(prior, n, min_length=1):
    weights = {z: prior_probability(prior, lengths) for z, lengths in segmentations(n, min_length)}
    total = sum(weights.values())
    return {changes: weight / total for changes, weight in weights.items() if weight > 0}


class Enumeration:
    """Every segmentation of a short series, with its posterior probability."""

    def __init__(self, family, y, model, prior, min_length=1):
        self.n = n = len(y)
        pairs = itertools.combinations(range(n + 1), 2)
        evidence = {pair: FAMILIES[family].log_evidence(model, y, *pair) for pair in pairs}
        logs = {
            changes: math.log(weight) + sum(map(evidence.get, itertools.pairwise((0, *changes, n))))
            for changes, weight in priors_of(prior, n, min_length).items()
        }
        self.log_evidence = special.logsumexp(list(logs.values()))
        self.table = {changes: math.exp(log - self.log_evidence) for changes, log in logs.items()}

    def chance(self, event):
        return sum(weight for changes, weight in self.table.items() if event(changes))

    def between(self, a, b):
        return self.chance(lambda changes: any(a <= change < b for change in changes))

    @property
    def probability(self):
        return np.array([self.between(t, t + 1) for t in range(self.n)])

    @property
    def count_pmf(self):
        return np.bincount([len(changes) for changes in self.table], list(self.table.values()))


def fit_p_value(draws, table):
    """Pearson's test of independent draws against a table, with rare outcomes pooled."""
    order = sorted(table, key=table.get)
    slots = {outcome: slot for slot, outcome in enumerate(order)}
    found = np.bincount([slots[outcome] for outcome in draws], minlength=len(order))
    expected = np.array([table[outcome] for outcome in order]) * len(draws)
    pooled = max(np.searchsorted(expected, 10), np.searchsorted(np.cumsum(expected), 10) + 1)
    cuts = [0, *range(pooled, len(order))]
    found, expected = np.add.reduceat(found, cuts), np.add.reduceat(expected, cuts)
    if len(found) == 1:
        return 1.0
    return stats.chisquare(found, expected * len(draws) / expected.sum()).pvalue


@st.composite
def short_series(draw, family, most=12):
    """A model, and a series with changes and gaps that it could have made."""
    model, n = draw(FAMILIES[family].models), draw(st.integers(1, most))
    model = resized(model, n)
    y = sp.simulate(n, model, sp.Geometric(0.3), rng=draw(st.integers(0, 2**32))).values
    y[sorted(draw(st.sets(st.integers(0, n - 1), max_size=min(3, n - 1))))] = np.nan
    return y, model
