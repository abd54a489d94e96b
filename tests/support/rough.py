"""Series that are hard for the approximate engine, for every model, and its error on them."""

import numpy as np
import shiftpoint as sp
from families import poisson_by_quadrature
from scipy import special

KINDS = (
    "flat",
    "nudge",
    "drift",
    "jump",
    "quiet",
    "loud",
    "blip",
    "bump",
    "rivals",
    "stairs",
    "gap",
)


def stretch(kind, size, rng):
    """The level and the noise's sd at each position. A missing value has a level of NaN."""
    level, spread = np.zeros(size), np.ones(size)

    def somewhere(length):
        start = rng.integers(max(size - length, 1))
        return slice(start, start + length)

    def borderline(length):
        """A shift that this many values only just show, so that the posterior is in doubt."""
        return rng.choice([-1, 1]) * rng.uniform(4, 9) / np.sqrt(length)

    brief, longer = int(rng.integers(1, 25)), int(rng.integers(1, size // 2 + 2))
    if kind == "nudge":
        level += borderline(size)
    elif kind == "drift":
        level += rng.uniform(0.3, 3) * np.sin(np.linspace(0, rng.uniform(1, 12), size))
    elif kind == "jump":
        level += rng.choice([-1, 1]) * 10 ** rng.uniform(0.5, 5)
    elif kind in ("quiet", "loud"):
        spread[somewhere(brief)] = 10 ** (rng.uniform(0.3, 2) * (1 if kind == "loud" else -1))
    elif kind in ("blip", "bump"):
        for _ in range(rng.integers(1, 4)):
            length = brief if kind == "blip" else longer
            level[somewhere(length)] += borderline(length)
    elif kind == "rivals":
        # Halfway between its neighbours, so it may belong to either.
        level += (step := 2 * borderline(longer))
        level[:longer] = step / 2
    elif kind == "stairs":
        length = int(rng.integers(10, 80))
        level += np.cumsum([borderline(length) for _ in range(size)])[np.arange(size) // length]
    elif kind == "gap":
        level[rng.random(size) < rng.choice([0.5, 0.95, 1])] = np.nan
    return level, spread


def _normal(level, spread, rng):
    return level + spread * rng.normal(size=len(level))


def _columns(level, spread, rng):
    return np.column_stack([_normal(level * share, spread, rng) for share in (0.8, 0.6)])


def _log_rate(level, spread):
    return np.clip(level / 2 + np.log(spread), -8, 8)


def _scaled(level, spread, rng):
    return _normal(0 * level, np.exp(_log_rate(level, spread)), rng)


def _counts(level, spread, rng):
    return rng.poisson(4 * np.exp(_log_rate(level, spread)))


def _few_counts(level, spread, rng):
    return _counts(np.clip(level, -3, 3), np.clip(spread, 0.5, 2), rng)


def _waits(level, spread, rng):
    return rng.exponential(np.exp(2 * _log_rate(level, spread)))


def _successes(level, spread, rng):
    return rng.binomial(16, special.expit(_log_rate(level, spread)))


def _classes(level, spread, rng):
    return np.digitize(_normal(level, spread, rng), [-0.5, 0.5])


def _bounded(level, spread, rng):
    return _normal(np.clip(level, -8, 8), np.minimum(spread, 5), rng)


# For each name: how values follow from levels and spreads, and the model for a given length.
MODELS = {
    "auto": (_normal, lambda n: sp.Auto()),
    "auto columns": (_columns, lambda n: sp.Auto()),
    "mean": (_normal, lambda n: sp.GaussianMean()),
    "variance": (_scaled, lambda n: sp.GaussianVariance()),
    "gaussian": (_normal, lambda n: sp.Gaussian()),
    "full": (_columns, lambda n: sp.Gaussian(covariance="full")),
    "trend": (_normal, lambda n: sp.Trend()),
    "ar": (_normal, lambda n: sp.Autoregressive(order=2)),
    "regression": (_normal, lambda n: sp.Regression(np.sin(np.arange(n) / 7)[:, None])),
    "poisson": (_counts, lambda n: sp.Poisson()),
    "exponential": (_waits, lambda n: sp.Exponential()),
    "binomial": (_successes, lambda n: sp.Binomial(16)),
    "categorical": (_classes, lambda n: sp.Categorical((0, 1, 2))),
    "robust": (_bounded, lambda n: sp.StudentMean()),
    "quadrature": (_few_counts, lambda n: poisson_by_quadrature(2.0, 0.5)),
}
COSTLY = ("robust", "quadrature")


def rough(name, kinds, size, rng):
    """About `size` values in stretches of these kinds and a flat one, and the model for them."""
    kinds = rng.permutation(["flat", *kinds])
    lengths = 40 + (rng.dirichlet(np.ones(len(kinds))) * size).astype(int)
    parts = [stretch(kind, length, rng) for kind, length in zip(kinds, lengths, strict=True)]
    level, spread = np.concatenate(parts, axis=1)
    draw, model = MODELS[name]
    y = draw(np.nan_to_num(level), spread, rng).astype(float)
    y[np.isnan(level)] = np.nan
    return y, model(len(y))


def window_error(found, exact):
    """The largest error in the summed probability of 1, 10 or 100 neighbouring positions."""
    totals = np.cumsum(np.pad(found - exact, 100))
    return max(np.abs(totals[width:] - totals[:-width]).max() for width in (1, 10, 100))
