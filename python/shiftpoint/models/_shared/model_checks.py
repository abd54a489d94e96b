"""Whether the data plainly contradict a model.

Every check compares neighbouring values, so changes of level hardly disturb it. A fit would not
do: it hides correlation and spikes by placing changes at them. Each reads a bounded sample.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from shiftpoint import _core
from shiftpoint._util.types import Floats, Integers

Residuals: TypeAlias = Callable[[Integers], list[Floats]]
"""For each column, its values at some positions less one draw of its signal."""

_STRETCHES, _STRETCH = 64, 128
_FEWEST = 40
_MOST_COLUMNS = 8
DEFAULT = "the default model (leave model out)"


class ModelWarning(UserWarning):
    """The data plainly contradict the model, so its probabilities are not to be trusted.

    Examples:
        To stop a script from using such an answer, make the warning an error.

        >>> import warnings
        >>> warnings.simplefilter("error", sp.ModelWarning)
    """


def positions(size: int) -> Integers:
    """All of them, or evenly spaced stretches."""
    if size <= _STRETCHES * _STRETCH:
        return np.arange(size)
    starts = np.linspace(0, size - _STRETCH, _STRETCHES).astype(np.int64)
    return (starts[:, None] + np.arange(_STRETCH)).ravel()


def _picked(*columns: Floats) -> Floats:
    picked = positions(len(columns[0]))
    table = np.array([column[picked] for column in columns])
    return table.compress(~np.isnan(table).any(axis=0), axis=1)


def of_noise(
    columns: Sequence[Floats],
    for_correlation: str = f"sp.Autoregressive(), or {DEFAULT}",
    for_spikes: str | None = f"sp.StudentMean(), or {DEFAULT}",
) -> str | None:
    """For noise that should be independent and, unless ``for_spikes`` is None, light-tailed."""
    for number, column in enumerate(columns[:_MOST_COLUMNS]):
        faults = _core.noise_faults(column[positions(len(column))])
        noise = "the noise" if len(columns) == 1 else f"the noise in y[:, {number}]"
        if correlation := faults["correlation"]:
            return (
                f"{noise} is correlated (about {correlation:.1f} at lag 1). Try {for_correlation}."
            )
        if for_spikes and (share := faults["spikes"]):
            return f"{noise} has heavy tails ({share:.2%} of values are spikes). Try {for_spikes}."
    return None


def of_modes(values: Floats) -> str | None:
    """For noise that should have one mode: do many values lie far out, all on the same side?"""
    (values,) = _picked(values) / 2
    if len(values) < _FEWEST:
        return None
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, 9), axis=1)
    # A quarter of the moves of normal noise are under 0.45 standard deviations.
    limit = 4 * np.quantile(np.abs(np.diff(values)), 0.25) / 0.45
    above, below = (np.count_nonzero(side * (values[4:-4] - medians) > limit) for side in (1, -1))
    if limit == 0 or abs(above - below) < max(3 * (above + below) ** 0.5, 0.04 * len(medians)):
        return None
    share, side = max(above, below) / len(medians), "above" if above > below else "below"
    return f"{share:.0%} of values lie far {side} the rest, as a second mode does. Try {DEFAULT}."


def of_counts(counts: Floats, sizes: Floats, *, bounded: bool) -> str | None:
    """For counts out of ``sizes`` of exposure or, if ``bounded``, of trials.

    Given the total of two neighbours, the first is binomial or hypergeometric whatever the rate.
    """
    counts, sizes = _picked(counts, sizes)
    counts, sizes = counts[sizes > 0], sizes[sizes > 0]
    total, size = counts[:-1] + counts[1:], sizes[:-1] + sizes[1:]
    share = sizes[:-1] / size
    variance = total * share * (1 - share) * ((size - total) / (size - 1) if bounded else 1)
    informative = variance > 0.2
    if np.count_nonzero(informative) < _FEWEST:
        return None
    squares = (counts[:-1] - total * share)[informative] ** 2 / variance[informative]
    # A true change can add only so much.
    if np.minimum(squares, 9).mean() < max(1.7, 1 + 9 / np.sqrt(len(squares))):
        return None
    factor = max(np.median(squares) / 0.455, np.minimum(squares, 9).mean())
    scale = "y / trials" if bounded else "the square root of the counts per unit of exposure"
    return (
        f"the counts are overdispersed (about {factor:.1f} times the variance that it allows). "
        f"Try sp.Gaussian() on {scale if bounded or np.ptp(sizes) else 'np.sqrt(y)'}."
    )


def of_waits(waits: Floats) -> str | None:
    """Of two neighbouring exponential waits, the first takes a uniform share whatever the rate."""
    (waits,) = _picked(waits) / 2
    totals = waits[:-1] + waits[1:]
    if np.count_nonzero(totals) < _FEWEST:
        return None
    contrasts = (np.diff(waits)[totals > 0] / totals[totals > 0]) ** 2
    excess = contrasts.mean() - 1 / 3
    if abs(excess) < max(0.13, 1.7 / np.sqrt(len(contrasts))):
        return None
    kind = "overdispersed" if excess > 0 else "too regular"
    return f"the waiting times are {kind}. Try sp.Gaussian() on np.log(y)."
