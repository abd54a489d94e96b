"""Recomputes reference.json by the plain recursions of Fearnhead (2006), in NumPy.

    python tests/support/recompute_reference.py [--longest N] [--write]

It uses nothing of the package, and prunes nothing, so its time grows with the square of a series'
length. It prints how far each stored case is from the new figures, and fails if one is too far.
"""

import argparse
import json
import sys

import numpy as np
import published
from scipy import stats
from scipy.special import betaln, gammaln, logsumexp

TOLERANCES = {"log_evidence": 1e-5, "mean_count": 1e-7, "probability": 1e-7, "count_pmf": 1e-7}
SMALLEST_STORED = 1e-12

# A model gives each value's statistics, and a segment's log marginal likelihood from their sums.


def gaussian_mean(y, sigma, prior_mean, prior_sd):
    z, ratio = (y - prior_mean) / sigma, (prior_sd / sigma) ** 2

    def log_marginal(length, total, squares):
        spread = 1 + length * ratio
        misfit = squares - total**2 * ratio / spread
        return -(length * np.log(2 * np.pi * sigma**2) + np.log(spread) + misfit) / 2

    return [z, z**2], log_marginal


def _gamma_integral(shape, rate, more_shape, more_rate):
    after = gammaln(shape + more_shape) - (shape + more_shape) * np.log(rate + more_rate)
    return after - gammaln(shape) + shape * np.log(rate)


def gaussian_variance(y, mean, shape, rate):
    def log_marginal(length, squares):
        return (
            _gamma_integral(shape, rate, length / 2, squares / 2) - length * np.log(2 * np.pi) / 2
        )

    return [(y - mean) ** 2], log_marginal


def poisson(y, shape, rate):
    def log_marginal(length, total, log_factorials):
        return _gamma_integral(shape, rate, total, length) - log_factorials

    return [y, gammaln(y + 1)], log_marginal


# A prior gives log weights: by length, for a segment between two changes and for one at an end; for
# the whole series as one segment; and by the number of changes, or None.


def negative_binomial(n, r, p):
    """A stationary renewal process. Its rate of changes, p / r, is shared between the two ends."""
    lengths = np.arange(n + 1)
    at_least = stats.nbinom.logsf(lengths - r - 1, r, p)
    successes = np.arange(r)
    none = logsumexp(stats.binom.logpmf(successes, n - 1, p), b=(r - successes) / r)
    return stats.nbinom.logpmf(lengths - r, r, p), at_least + np.log(p / r) / 2, none, None


def geometric(n, p):
    stays = (np.arange(n + 1) - 1) * np.log1p(-p)
    return stays + np.log(p), stays + np.log(p) / 2, stays[n], None


def beta_geometric(n, a, b):
    counts, flat = np.arange(n), np.zeros(n + 1)
    return flat, flat, 0.0, betaln(a + counts, b + n - 1 - counts) - betaln(a, b)


def even_order(n, mean_count):
    """Every second one of 2k + 1 positions. A segment has length - 1 places for the other."""
    counts = np.arange(n // 2)
    chance = stats.poisson.logpmf(counts, mean_count)
    placings = gammaln(n) - gammaln(2 * counts + 2) - gammaln(n - 2 * counts - 1)
    by_count = np.append(chance - logsumexp(chance) - placings, np.full(n - n // 2, -np.inf))
    room = np.append([-np.inf, -np.inf], np.log(np.arange(1, n)))
    return room, room, room[n], by_count


MODELS = {"GaussianMean": gaussian_mean, "GaussianVariance": gaussian_variance, "Poisson": poisson}
PRIORS = {
    "Geometric": geometric,
    "NegativeBinomial": negative_binomial,
    "BetaGeometric": beta_geometric,
    "EvenOrder": even_order,
}


def sweep(y, model, weights, counts):
    """For each t, the log weight of y[:t] with a change at t, and the share of that weight with
    each of `counts` numbers of earlier changes. At t = n, the series ends instead."""
    n, (inner, edge, whole, _) = len(y), weights
    statistics, log_marginal = MODELS[model[0]](y, **model[1])
    totals = [
        np.append(0, np.cumsum(each, dtype=np.longdouble)).astype(float) for each in statistics
    ]
    log_weight, shares = np.zeros(n + 1), np.zeros((n + 1, counts))
    for t in range(1, n + 1):
        lengths = np.arange(t, 0, -1)
        prior = (inner if t < n else edge)[lengths]
        prior[0] = edge[t] if t < n else whole
        terms = log_weight[:t] + prior + log_marginal(lengths, *(s[t] - s[:t] for s in totals))
        log_weight[t] = logsumexp(terms)
        if log_weight[t] > -np.inf:
            last_change = np.exp(terms - log_weight[t])
            shares[t] = np.append(last_change[0], last_change[1:] @ shares[1:t, :-1])
    return log_weight, shares


def recompute(case, y):
    """The case with new figures, at the same positions."""
    y, n = y.astype(float), len(y)
    weights = PRIORS[case["prior"][0]](n, **case["prior"][1])
    by_count = weights[3]
    counts = n if by_count is not None else min(n, max(map(int, case["count_pmf"])) + 20)
    forward, before = sweep(y, case["model"], weights, counts)
    backward, after = sweep(y[::-1], case["model"], weights, 1 if by_count is None else n)
    both = forward[1:n] + backward[n - 1 : 0 : -1]
    if by_count is None:
        log_evidence, pmf = forward[n], before[n]
        assert abs(pmf.sum() - 1) < 1e-8, "Too few counts were kept."
    else:
        factor = np.exp(by_count)
        log_evidence = forward[n] + np.log(before[n] @ factor)
        pmf = before[n] * factor / (before[n] @ factor)
        joint = [np.convolve(before[t], after[n - t])[: n - 1] @ factor[1:] for t in range(1, n)]
        with np.errstate(divide="ignore"):
            both += np.log(joint)
    probability = np.append(0, np.exp(both - log_evidence))
    return case | {
        "log_evidence": float(log_evidence),
        "mean_count": float(probability.sum()),
        "probability": {t: float(probability[int(t)]) for t in case["probability"]},
        "count_pmf": {str(k): float(pmf[k]) for k in np.flatnonzero(pmf > SMALLEST_STORED)},
    }


def differences(case, new):
    def largest(old, new):
        if not isinstance(old, dict):
            return abs(old - new)
        return max(abs(old.get(key, 0) - new.get(key, 0)) for key in old | new)

    return {name: largest(case[name], new[name]) for name in TOLERANCES}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--longest", type=int, default=10_000, help="skip longer series")
    parser.add_argument("--write", action="store_true", help="store the new figures")
    options, cases, agreed = parser.parse_args(), published.cases(), True
    for index, case in enumerate(cases):
        print(f"{published.name_of(case):14}{case['prior'][0]:18}", end="", flush=True)
        if case["n"] > options.longest:
            print(f"skipped: it needs --longest {case['n']}")
            continue
        cases[index] = recompute(case, published.series(published.FOLDER, published.name_of(case)))
        errors = differences(case, cases[index])
        print("  ".join(f"{name} {error:.0e}" for name, error in errors.items()))
        agreed &= all(errors[name] <= TOLERANCES[name] for name in errors)
    if options.write:
        published.REFERENCE.write_text("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]\n")
    sys.exit(not agreed)
