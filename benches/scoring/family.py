"""Generated series that cross length, noise, season, trend and gaps. Half have one step."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from scoring.noises import MULTIPLYING, NOISES

SHORTEST, LONGEST = 30, 20_000
LEAST_CYCLES = 4
# For each kind of season, the spacings of dates that it comes with, and its periods in steps.
WHOLE = [("D", 7), ("MS", 12), ("h", 24), ("15min", 96), ("5min", 288)]
CALENDARS = {
    "none": [("D",), ("MS",), ("h",), ("5min",)],
    "smooth": WHOLE,
    "sharp": WHOLE,
    "two": [("6h", 4, 28), ("h", 24, 168), ("30min", 48, 336), ("D", 7, 365.25)],
    "fractional": [("h", 12.42), ("D", 29.53), ("7D", 365.25 / 7), ("D", 365.25)],
    "multiplicative": WHOLE,
}
MOST_STEPS = {"MS": 1200, "7D": 5000}
SEASONS = ("none", "smooth", "none", "sharp", "two", "none", "fractional", "multiplicative")
GAPS = ("none", "none", "none", "scattered", "blocks", "sparse start")
# The first level under a multiplicative season, whose height is in proportion to the level.
START_LEVEL = 15


@dataclass
class Case:
    name: str
    y: pd.Series
    noise: str
    season: str
    periods: tuple
    trend: bool
    gaps: str
    step: int | None = None  # the row of the first value after it
    size: float = 0.0
    log_odds: float = -np.inf
    window: tuple = ()  # the first and last row at which a reported change counts as the step

    @property
    def dated(self):
        return isinstance(self.y.index, pd.DatetimeIndex)

    def __str__(self):
        periods = "".join(f" {period:.5g}" for period in self.periods)
        words = [f"{self.name} n={len(self.y)}"]
        words += [f"{self.season}{periods}"] * bool(periods) + ["dated"] * self.dated
        words += ["trend"] * self.trend + [f"gaps {self.gaps}"] * (self.gaps != "none")
        if self.step is not None:
            words.append(f"step {self.size:+.2g} at {self.step} (log odds {self.log_odds:.0f})")
        return ", ".join(words)


def season_of(number):
    return SEASONS[number // 2 % len(SEASONS)]


def generate(seed, noise, number, longest=LONGEST):
    """One series, which depends on these arguments alone. An odd `number` gives a step."""
    rng = np.random.default_rng([seed, list(NOISES).index(noise), number])
    season, dated, gaps = season_of(number), rng.random() < 0.5, str(rng.choice(GAPS))
    span = round(_log_uniform(rng, SHORTEST, longest))
    span, spacing, periods = _calendar(rng, season, span, dated)
    steps = _observed(rng, span, gaps)
    cycle = _cycle(rng, season, periods, steps)

    trend = season == "multiplicative" or rng.random() < 0.4
    scaling = season == "multiplicative" and noise not in MULTIPLYING
    rise = rng.uniform(10, 30) if scaling else trend * rng.choice([-1, 1]) * rng.uniform(2, 10)
    first_after = round(len(steps) * rng.uniform(0.15, 0.85))
    size = number % 2 * rng.choice([-1, 1]) * _log_uniform(rng, 0.3, 10)
    design = np.array([np.ones(len(steps)), steps / span, steps >= steps[first_after]])
    truth = np.array([0 if scaling else -rise / 2, rise, size])

    def signal(coefficients):
        level = coefficients @ design
        return level + cycle * (1 + level / START_LEVEL if scaling else 1)

    draw, log_likelihood = NOISES[noise](rng, steps)
    values = draw(signal(truth))
    y = pd.Series(values if noise in MULTIPLYING else values + _offset(rng, scaling), steps)
    if dated:
        start = pd.Timestamp("1990") + pd.Timedelta(days=rng.integers(3650))
        y.index = pd.date_range(start, periods=span, freq=spacing)[steps]
    else:
        y = y.reindex(pd.RangeIndex(span))
    case = Case(f"{noise}:{number}", y, noise, season, periods, bool(trend), gaps)
    if size:
        rows = np.arange(len(steps)) if dated else steps
        gain = np.inf
        if log_likelihood is not None:
            gain = _gain(lambda at: log_likelihood(values, signal(at)), design, truth, trend)
        case.step, case.size = int(rows[first_after]), size
        # Schwarz's approximation: the place costs log n, and the size half of that.
        case.log_odds = gain - 1.5 * np.log(len(steps))
        case.window = _window(rows, first_after, gain)
    return case


def _log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _offset(rng, scaling):
    """Some series straddle zero and some are far above it."""
    return START_LEVEL if scaling else rng.choice([0, 40, 1000])


def _calendar(rng, season, span, dated):
    """The span, lengthened if no such season fits in it; the dates' spacing; the periods."""
    choices = CALENDARS[season]
    span = max(span, int(np.ceil(LEAST_CYCLES * max(choices[0][1:], default=0))))
    fitting = [
        (spacing, periods)
        for spacing, *periods in choices
        if LEAST_CYCLES * max(periods, default=0) <= span <= MOST_STEPS.get(spacing, np.inf)
    ]
    spacing, periods = fitting[rng.integers(len(fitting))]
    if len(periods) == 1 and not dated and rng.random() < 0.5:
        period = _log_uniform(rng, 5, min(span / LEAST_CYCLES, 500))
        periods = [period if season == "fractional" else int(period)]
    return span, spacing, tuple(periods)


def _observed(rng, span, gaps):
    """The steps that have a value. The others are absent rows with dates, and NaN without."""
    kept = np.ones(span, dtype=bool)
    if gaps == "scattered":
        kept = rng.random(span) > rng.uniform(0.03, 0.2)
    elif gaps == "blocks":
        for start in rng.integers(span, size=rng.integers(1, 4)):
            kept[start : start + round(span * rng.uniform(0.03, 0.1))] = False
    elif gaps == "sparse start":
        kept[: span // 3] = np.arange(span // 3) % rng.choice([2, 3, 5]) == 0
    kept[[0, -1]] = True
    return np.flatnonzero(kept)


def _cycle(rng, season, periods, steps):
    """The season, 2 to 15 units from its trough to its peak."""
    cycle = np.zeros(len(steps))
    for period in periods:
        phase = (steps + rng.integers(int(period))) % period / period
        if season == "sharp" or (season == "two" and period in (7, 28, 168, 336)):
            # A weekend, or a job that runs for a small part of each cycle.
            weekend = season == "two" or period == 7
            width = 2 / 7 if weekend else max(1 / period, rng.uniform(0.01, 0.3))
            shape = (-1.0 if weekend else 1.0) * (phase < width - 1e-9)
        else:
            overtone = rng.uniform(0, 0.5) * np.sin(4 * np.pi * (phase + rng.random()))
            shape = np.sin(2 * np.pi * phase) + overtone
            shape /= np.ptp(shape)
        cycle += _log_uniform(rng, 2, 15) * (shape - shape.mean())
    return cycle


def _gain(log_likelihood, design, truth, trend):
    """The oracle's log likelihood ratio for the step, at its true place.

    It knows the noise, the season and whether there is a trend. It fits the level, the slope and
    the step. Without the step, heavy tails may favour the level on either side over their mean.
    """

    def best(free, starts):
        basis = np.eye(3)[free]
        start = max(starts, key=log_likelihood)
        simplex = np.vstack([np.zeros(len(free)), 0.2 * np.eye(len(free))])
        settings = {"initial_simplex": simplex, "fatol": 0.1, "xatol": np.inf}
        return -minimize(
            lambda move: -log_likelihood(start + move @ basis),
            simplex[0],
            method="Nelder-Mead",
            options=settings,
        ).fun

    line = [0, 1] if trend else [0]
    nearest = np.zeros(3)
    nearest[line] = np.linalg.lstsq(design[line].T, truth @ design, rcond=None)[0]
    before = truth * [1, 1, 0]
    after = before + truth[2] * np.eye(3)[0]
    return best([*line, 2], [truth]) - best(line, [nearest, before, after])


def _window(rows, first_after, gain):
    """As many values either side as carry 10 nats of evidence: at least 2, and at most a tenth."""
    n = len(rows)
    per_value = max(gain, 1e-9) * n / (first_after * (n - first_after))
    reach = max(2, int(min(np.ceil(10 / per_value), n / 10)))
    return int(rows[max(first_after - reach - 1, 0)] + 1), int(
        rows[min(first_after + reach, n - 1)]
    )
