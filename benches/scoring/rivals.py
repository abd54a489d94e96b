"""Rbeast and ruptures beside the default. Both are told the true period; the default is not."""

import time

import numpy as np
import pandas as pd

from scoring import answers, family, generated, real

# In steps of each series' usual spacing. The other field series have no season.
FIELD_PERIODS = {
    "yellowstone": 24,
    "harvest": 23,
    "nottingham_temperature": 12,
    "air_passengers": 12,
    "pedestrians": 7,
    "yosemite_temperature": 288,
    "cpu_with_daily_job": 288,
    "requests": 288,
    "road_occupancy": 288,
    "taxis": 336,
}
# Rbeast takes seconds for each series, so the seasonal part is smaller than the whole family.
SIZE, LONGEST = 16, 2000


def on_grid(y):
    """The step of each row on an even grid, and the values on it, with NaN in the gaps."""
    steps = np.arange(len(y))
    if isinstance(y.index, pd.DatetimeIndex):
        gaps = np.diff(y.index.to_numpy()) / np.timedelta64(1, "s")
        steps = np.append(0, np.cumsum(np.maximum(np.rint(gaps / np.quantile(gaps, 0.25)), 1)))
    values = np.full(int(steps[-1]) + 1, np.nan)
    values[steps.astype(int)] = y
    return steps, values


def beast(y, period):
    """Changes of trend that are more likely than not, with a harmonic season and outliers.

    Rbeast needs a cap on the number of changes. That keeps it within some field series' limits.
    """
    import Rbeast

    steps, values = on_grid(y)
    season = {"season": "harmonic", "period": period} if period else {"season": "none"}
    most = int(np.clip(len(values) // 100, 10, 30))
    fit = Rbeast.beast(
        values,
        start=0,
        deltat=1,
        **season,
        tcp_minmax=[0, most],
        hasOutlier=True,
        quiet=True,
        mcmc_seed=1,
    )
    places, chances = np.ravel(fit.trend.cp), np.ravel(fit.trend.cpPr)
    return answers.Answer(np.searchsorted(steps, np.sort(np.rint(places[chances > 0.5]))))


def pelt(y, period):
    """Least squares, after taking out the drift and the season, which ruptures does not model.

    The penalty is 3 log n times the noise's long-run variance.
    """
    import ruptures

    steps, values = on_grid(y)
    lag = round(period * max(1, len(values) // (10 * period))) if period else len(values) // 10
    rest = pd.Series(values)
    rest -= np.nan_to_num(rest.diff(lag).median()) / lag * rest.index
    if period:
        level = rest.rolling(round(period), center=True, min_periods=1).mean()
        phase = np.floor(rest.index % period / period * round(period) + 1e-9)
        rest -= (rest - level).groupby(phase).transform("mean")
    rest = rest.dropna()
    # Differences of the means of blocks see correlated noise, and their median ignores steps.
    block = max(1, round(len(rest) ** (1 / 3)))
    moves = rest.rolling(block).mean().diff(block).abs()
    variance = max(block * (moves.median() / 0.6745) ** 2 / 2, 1e-4 * rest.var(), 1e-12)
    search = ruptures.KernelCPD("linear", min_size=3).fit((rest - rest.mean()).to_numpy())
    ends = search.predict(pen=3 * np.log(len(rest)) * variance)
    return answers.Answer(np.searchsorted(steps, rest.index[ends[:-1]]))


TOOLS = {"shiftpoint": lambda y, period: answers.default(y), "Rbeast": beast, "ruptures": pelt}


def timed(y, period):
    for tool, run in TOOLS.items():
        began = time.perf_counter()
        answer = run(y, period)
        yield tool, answer, time.perf_counter() - began


def rivals_seasonal(options):
    """Intervals do not count, since ruptures gives none: a change must be in the window."""
    rows = []
    for case in generated.cases(options, SIZE, LONGEST, set(family.SEASONS) - {"none"}):
        for tool, answer, seconds in timed(case.y, max(case.periods)):
            result = generated.outcome(case, answers.Answer(answer.positions, error=answer.error))
            rows.append({"tool": tool, "seconds": seconds, **result})
    tools = pd.DataFrame(rows).groupby("tool", sort=False)
    table = 100 * tools[["alarm", "found", "right"]].mean()
    print(f"{len(rows) // len(TOOLS)} seasonal series, seed {options.seed}, in %:")
    print(table.assign(seconds=tools["seconds"].sum()).round(1))
    yield table["right"].idxmax() == "shiftpoint"


def rivals_field(options):
    right, spent = dict.fromkeys(TOOLS, 0), dict.fromkeys(TOOLS, 0.0)
    for name, y, truth in real.field_series(options):
        print(f"{name:24}", end="")
        for tool, answer, seconds in timed(y, FIELD_PERIODS.get(name)):
            wrong = bool(real.field_faults(answer, truth))
            right[tool] += not wrong
            spent[tool] += seconds
            print(f"  {tool} {'WRONG' if wrong else 'right'} ({len(answer.positions):3})", end="")
        print(flush=True)
    for tool in TOOLS:
        print(f"{tool}: {right[tool]} field series right, in {spent[tool]:.1f} s")
    yield max(right, key=right.get) == "shiftpoint"
