"""R-hat and effective sample size, rank-normalised and split, after Vehtari and others (2021).

Traces have a row for each chain.
"""

import math

import numpy as np

from shiftpoint._util.types import Floats

_FEWEST_DRAWS = 8


def r_hat(traces: Floats) -> float:
    """The worse of the figures for the centre and for the spread; infinity if there are too few."""
    if traces.shape[1] < _FEWEST_DRAWS:
        return math.inf
    halves = _split(traces)
    return max(_r_hat(_scores(halves)), _r_hat(_scores(np.abs(halves - np.median(halves)))))


def ess(traces: Floats) -> float:
    """The bulk effective sample size; zero if there are too few draws to tell."""
    return _ess(_scores(_split(traces))) if traces.shape[1] >= _FEWEST_DRAWS else 0.0


def standard_error(traces: Floats) -> float:
    """The Monte Carlo standard error of the mean."""
    if traces.shape[1] < _FEWEST_DRAWS:
        return math.inf
    return float(traces.std(ddof=1)) / math.sqrt(_ess(_split(traces)))


def _split(traces: Floats) -> Floats:
    half = traces.shape[1] // 2
    return np.vstack([traces[:, :half], traces[:, -half:]])


def _scores(traces: Floats) -> Floats:
    """Each value's rank among all, as a normal quantile. Ties share their mean rank."""
    from scipy.special import ndtri

    _, kinds, times = np.unique(traces, return_inverse=True, return_counts=True)
    ranks = np.cumsum(times) - (times - 1) / 2
    scores: Floats = ndtri((ranks - 0.375) / (traces.size + 0.25))
    return scores[kinds].reshape(traces.shape)


def _variances(traces: Floats) -> tuple[float, float]:
    """The variance within the chains, and the estimate of the whole from within and between."""
    within = float(traces.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / traces.shape[1]) + float(traces.mean(axis=1).var(ddof=1))


def _r_hat(traces: Floats) -> float:
    if np.ptp(traces, axis=1).max() == 0:
        return 1.0 if np.ptp(traces) == 0 else math.inf
    within, whole = _variances(traces)
    return math.sqrt(whole / within)


def _ess(traces: Floats) -> float:
    if np.ptp(traces) == 0:
        return float(traces.size)
    length = traces.shape[1]
    padded = 1 << (2 * length).bit_length()
    spectrum = np.fft.rfft(traces - traces.mean(axis=1, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    within, whole = _variances(traces)
    correlation = 1 - (within - np.fft.irfft(power)[:length] / length) / whole
    correlation[0] = 1
    # Geyer (1992): for a reversible chain, sums of neighbouring pairs are positive and falling.
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    stop = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    time = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1 + max(correlation[2 * stop], 0)
    return traces.size / max(float(time), 1 / math.log10(traces.size))
