"""Series drawn from the default's segment model."""

from typing import Any

import numpy as np

from shiftpoint._util.types import Floats, Integers


def simulate_column(
    lengths: Integers, rng: np.random.Generator, **fields: Any
) -> tuple[Floats, dict[str, Floats]]:
    from scipy.signal import lfilter

    sigma, correlation, shape = (
        fields["sigma"] or 1.0,
        fields["correlation"] or 0.0,
        fields["shape"],
    )
    factors = np.maximum(rng.gamma(shape, 1 / shape, len(lengths)), 1e-200) ** -0.5
    widths = (fields["prior_sd"] or 3 * sigma) * factors
    levels = rng.normal(fields["prior_mean"] or 0.0, widths)
    sloped = rng.random(len(lengths)) < fields["trend_probability"]
    slopes = sloped * rng.normal(0, 2 * widths / lengths)
    parts = []
    for length, level, slope, sd in zip(lengths, levels, slopes, sigma * factors, strict=True):
        shocks = rng.normal(0, sd, length)
        shocks[1:] *= np.sqrt(1 - correlation**2)
        line = level + slope * (np.arange(length) - (length - 1) / 2)
        parts.append(line + lfilter([1.0], [1.0, -correlation], shocks))
    return np.concatenate(parts), {"level": levels, "slope": slopes, "sd": sigma * factors}
