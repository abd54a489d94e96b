"""The picture of a posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from shiftpoint import _describe
from shiftpoint._types import Floats

if TYPE_CHECKING:
    from shiftpoint.posterior import Posterior

DATA, SIGNAL, CHANGE = "#9aa3ad", "#1259a8", "#d1491f"
SIZE = (11.0, 5.6)

# A longer series is drawn by its extremes in this many columns, so that no spike or peak is lost.
_COLUMNS = 2000


def blank(figure: Figure | None) -> Figure:
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=SIZE)
    figure.set_layout_engine("constrained")
    return figure


def overview(posterior: Posterior, figure: Figure | None) -> Figure:
    figure = blank(figure)
    grid = figure.add_gridspec(2, 2, width_ratios=(5, 1), height_ratios=(2.2, 1))
    top = figure.add_subplot(grid[0, 0])
    bottom = figure.add_subplot(grid[1, 0], sharex=top)
    side = figure.add_subplot(grid[:, 1])

    x = _axis(bottom, posterior._problem.series.times)
    _draw_data(top, x, posterior)
    _draw_probability(bottom, x, posterior)
    _draw_counts(side, posterior.count_pmf)
    top.set_title(_describe.headline(posterior), loc="left", fontweight="bold")
    top.tick_params(labelbottom=False)
    for axes in (top, bottom):
        axes.margins(x=0.01)
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize="small",
            borderaxespad=0,
        )  # fmt: skip
    for axes in (top, bottom, side):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _axis(axes: Axes, times: pd.Index[Any]) -> Any:
    """Label the horizontal axis, and give the coordinate of each position."""
    default = "position" if isinstance(times, pd.RangeIndex) else "time"
    axes.set_xlabel(default if times.name is None else str(times.name), parse_math=False)
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex) and times.is_monotonic_increasing:
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return times.tz_localize(None).to_numpy()
    if pd.api.types.is_numeric_dtype(times) and times.is_monotonic_increasing:
        return times.to_numpy(dtype=float)

    def label(position: float, _: object) -> str:
        # An unescaped pair of dollar signs would be set as a formula.
        return str(times[int(position)]).replace("$", r"\$") if 0 <= position < len(times) else ""

    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(label))
    return np.arange(len(times))


def _extremes(x: Any, low: Floats, high: Floats) -> tuple[Any, Floats, Floats]:
    """The least of ``low`` and the largest of ``high`` in each column."""
    starts = np.unique(np.linspace(0, len(x), _COLUMNS, endpoint=False).astype(np.int64))
    return x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


def _draw_data(axes: Axes, x: Any, posterior: Posterior) -> None:
    series, model = posterior._problem.series, posterior.model
    if len(x) <= 5 * _COLUMNS:
        size = float(np.clip(70 / np.sqrt(len(x)), 2, 6))
        axes.plot(x, series.values, ".", color=DATA, markersize=size, label="data")
    else:
        columns = _extremes(x, series.values, series.values)
        axes.vlines(*columns, color="#c3c9d0", linewidth=0.7, label="range of the data")
    fitted = posterior.fitted()
    curves = [model._overlay(fitted[column].to_numpy()) for column in ("mean", "lower", "upper")]
    for number, (mean, lower, upper) in enumerate(zip(*curves, strict=True)):
        hidden = "_" * number
        at, least, most = _extremes(x, mean, mean)
        line = np.column_stack([least, most])
        falling = np.append(False, np.diff(least + most) < 0)
        line[falling] = line[falling, ::-1]
        axes.plot(np.repeat(at, 2), line.ravel(), color=SIGNAL, lw=1.2, label=f"{hidden}fitted")
        band = _extremes(x, np.minimum(lower, upper), np.maximum(lower, upper))
        axes.fill_between(
            *band, color=SIGNAL, alpha=0.22, lw=0, zorder=2, label=f"{hidden}95% band"
        )
    axes.set_ylabel(", ".join(series.names) or "value", parse_math=False)


def _draw_probability(axes: Axes, x: Any, posterior: Posterior) -> None:
    at, _, peaks = _extremes(x, posterior.probability, posterior.probability)
    width = float(np.clip(300 / len(x), 1.2, 6))
    axes.vlines(at, 0, peaks, color=SIGNAL, linewidth=width, label="at one position")
    changes = posterior.changes
    chance = changes["probability"].to_numpy()
    lower, position, upper = (
        x[changes[name].to_numpy()] for name in ("lower", "position", "upper")
    )
    axes.hlines(chance, lower, upper, color=CHANGE, linewidth=1.5)
    axes.plot(position, chance, "o", color=CHANGE, markersize=4, label="in a change's 95% interval")
    axes.set(ylim=(0, 1.06), ylabel="P(change)")


def _draw_counts(axes: Axes, pmf: Floats) -> None:
    shown = np.flatnonzero(pmf >= 1e-3 * pmf.max())
    counts = np.arange(shown[0], shown[-1] + 1)
    axes.barh(counts, pmf[counts], height=0.8 if len(counts) < 60 else 1.0, color=SIGNAL)
    axes.set(xlabel="probability", ylim=(max(shown[0] - 1.5, -0.5), shown[-1] + 1.5))
    axes.set_title("number of changes", fontsize="medium")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
