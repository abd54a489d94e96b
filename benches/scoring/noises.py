"""The kinds of noise in the generated family.

Each takes a generator and the steps at which there are values. It returns `draw(signal)`, which
gives the values, and `log_likelihood(values, signal)`, up to a constant, for the oracle. A signal
is in units of about one standard deviation of the noise.
"""

import numpy as np
from scipy import linalg, special
from scipy.signal import lfilter


def _additive(noise, log_density):
    return lambda signal: signal + noise, lambda y, signal: log_density(y - signal).sum()


def _normal_mixture(noise, weights, means, sds):
    def log_density(e):
        parts = zip(weights, means, sds, strict=True)
        return np.logaddexp(*(np.log(w / sd) - ((e - m) / sd) ** 2 / 2 for w, m, sd in parts))

    return _additive(noise, log_density)


def _autoregressive(rng, steps, correlation, white):
    """An AR(1) process and white noise, which has the share `white` of a variance of 1."""
    shocks = rng.normal(size=steps[-1] + 1)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    slow = lfilter([np.sqrt(1 - white)], [1, -correlation], shocks)[steps]
    noise = slow + np.sqrt(white) * rng.normal(size=len(steps))

    # The AR(1) part has a tridiagonal precision Q, and the sum has Q (I + white Q)^-1.
    links = correlation ** np.diff(steps)
    precisions = np.append(1, 1 / (1 - links**2)) / (1 - white)
    beside = np.append(0, -links * precisions[1:])
    diagonal = precisions + np.append(links**2 * precisions[1:], 0)
    factor = linalg.cholesky_banded([white * beside, 1 + white * diagonal])

    def innovations(e):
        return np.append(e[0], e[1:] - links * e[:-1])

    def log_likelihood(y, signal):
        smooth = linalg.cho_solve_banded((factor, False), y - signal, check_finite=False)
        return -(precisions * innovations(y - signal)) @ innovations(smooth) / 2

    return lambda signal: signal + noise, log_likelihood


def normal(rng, steps):
    return _additive(rng.normal(size=len(steps)), lambda e: -(e**2) / 2)


def correlated(rng, steps):
    return _autoregressive(rng, steps, rng.uniform(0.3, 0.8), white=0)


def wandering(rng, steps):
    """The slow part forgets within a fifteenth of the series, or it would be a signal."""
    timescale = min(rng.uniform(15, 150), steps[-1] / 15)
    return _autoregressive(rng, steps, np.exp(-1 / timescale), white=rng.uniform(0.2, 0.7))


def skewed(rng, steps):
    width = rng.uniform(0.4, 0.9)
    sd = np.sqrt(np.expm1(width**2) * np.exp(width**2))

    def log_density(e):
        logs = np.log(np.maximum(1 + e * sd, 1e-9))
        return -logs - (logs / width) ** 2 / 2

    return _additive((rng.lognormal(0, width, len(steps)) - 1) / sd, log_density)


def heavy(rng, steps):
    df = rng.uniform(2, 5)
    return _additive(rng.standard_t(df, len(steps)), lambda e: -(df + 1) / 2 * np.log1p(e**2 / df))


def spiky(rng, steps):
    """Spikes go both ways, or only up."""
    share, height = rng.uniform(0.005, 0.04), rng.uniform(8, 25)
    mean, sd = (height, height / 4) if rng.random() < 0.5 else (0, height)
    spike = rng.random(len(steps)) < share
    noise = rng.normal(spike * mean, np.where(spike, sd, 1))
    return _normal_mixture(noise, (1 - share, share), (0, mean), (1, sd))


def two_speed(rng, steps):
    share, distance = rng.uniform(0.08, 0.4), rng.uniform(5, 25)
    noise = rng.normal(distance * (rng.random(len(steps)) < share))
    return _normal_mixture(noise, (1 - share, share), (0, distance), (1, 1))


def mostly_zero(rng, steps):
    """The signal moves the log odds of a value other than 0."""
    base, chance = special.logit(rng.uniform(0.05, 0.3)), rng.random(len(steps))
    whole = rng.random() < 0.5
    amounts = 1.0 + rng.poisson(2, len(steps)) if whole else rng.lognormal(3, 0.5, len(steps))

    def log_likelihood(y, signal):
        return special.log_expit(np.where(y > 0, 1, -1) * (base + signal / 4)).sum()

    return lambda signal: amounts * (chance < special.expit(base + signal / 4)), log_likelihood


def overdispersed(rng, steps):
    """Negative binomial counts, with 3 to 10 times Poisson's variance at a signal of 0."""
    base = np.exp(rng.uniform(np.log(5), np.log(500)))
    shape = base / rng.uniform(2, 9)

    def mean(signal):
        return base * np.exp(0.15 * signal)

    def draw(signal):
        return rng.poisson(mean(signal) * rng.gamma(shape, 1 / shape, len(steps))).astype(float)

    def log_likelihood(y, signal):
        return 0.15 * y @ signal - (y + shape) @ np.log(mean(signal) + shape)

    return draw, log_likelihood


def coarse(rng, steps):
    """Normal noise, rounded to a grid of 1 to 4 standard deviations."""
    grid = rng.uniform(1, 4)
    offset, noise = rng.uniform(0, grid), rng.normal(size=len(steps))

    def log_likelihood(y, signal):
        distance = np.abs(y * grid - offset - signal)
        mass = special.ndtr(grid / 2 - distance) - special.ndtr(-grid / 2 - distance)
        return np.log(np.maximum(mass, 1e-300)).sum()

    return lambda signal: np.rint((signal + offset + noise) / grid), log_likelihood


def absent(rng, steps):
    """No noise, so no likelihood: the oracle is certain of any step."""
    return lambda signal: signal, None


def growing(rng, steps):
    """The noise is 5% to 20% of the level."""
    share, noise = rng.uniform(0.05, 0.2), rng.normal(size=len(steps))

    def log_likelihood(y, signal):
        return -np.sum((np.log(y / 100) / share - signal) ** 2) / 2

    return lambda signal: 100 * np.exp(share * (signal + noise)), log_likelihood


NOISES = {
    kind.__name__: kind
    for kind in (
        normal,
        correlated,
        wandering,
        skewed,
        heavy,
        spiky,
        two_speed,
        mostly_zero,
        overdispersed,
        coarse,
        absent,
        growing,
    )
}
# Here the signal acts through a logarithm, so every season multiplies.
MULTIPLYING = ("mostly_zero", "overdispersed", "growing")
