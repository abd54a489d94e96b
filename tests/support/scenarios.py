"""Series for the default model that were not drawn from it."""

import itertools

import numpy as np
import shiftpoint as sp
from scipy.signal import lfilter

N = 400
LATE = np.repeat([0.0, 1.0], N // 2)


def clean(rng):
    return rng.normal(size=N)


def correlated(rng):
    return lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], rng.normal(size=2 * N))[N:]


def spiky(rng):
    y = clean(rng)
    y[rng.choice(N, N // 100, replace=False)] += rng.choice([-12, 12], N // 100)
    return y


NOISES = {"clean": clean, "correlated": correlated, "spiky": spiky}
UNCHANGED = NOISES | {"ramp": lambda rng: clean(rng) + np.linspace(0, rng.uniform(1, 30), N)}
CHANGED = {
    "step of 1.5 sd": lambda rng: clean(rng) + 1.5 * LATE,
    "tripled noise": lambda rng: clean(rng) * (1 + 2 * LATE),
}
KINDS = ("steps", "slopes", "variances")


def changing(kind, noise, rng):
    """Up to three changes at least 30 apart, from too faint to find to plain."""
    count = rng.integers(4)
    changes = np.sort(rng.choice(N - 30 * (count + 1), count)) + 30 * np.arange(1, count + 1)
    moves = np.zeros(N)
    moves[changes] = rng.uniform(0.1, 1, count) * (-1) ** (np.arange(count) + rng.integers(2))
    levels, y = np.cumsum(moves), NOISES[noise](rng)
    if kind == "variances":
        return y * 5**levels, changes
    return y + (4 * levels if kind == "steps" else 0.15 * np.cumsum(levels)), changes


def reports(runs, first_seed=0):
    """For each change that the default reports: the scenario, its probability, and whether a true
    change lies in its interval."""
    for kind, noise, seed in itertools.product(KINDS, NOISES, range(first_seed, first_seed + runs)):
        y, truth = changing(kind, noise, np.random.default_rng(seed))
        for row in sp.detect(y).changes.itertuples():
            yield (
                kind,
                noise,
                row.certainty,
                ((row.lower <= truth) & (truth <= row.upper)).any(),
            )


def found(make, runs):
    return [sp.detect(make(np.random.default_rng(seed))).changepoints for seed in range(runs)]


def hit_rate(make, runs):
    return np.mean([len(at) == 1 and abs(at[0] - N // 2) <= 10 for at in found(make, runs)])


def alarm_rate(make, runs):
    return np.mean([len(at) > 0 for at in found(make, runs)])
