"""The picture of a posterior."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from shiftpoint._results import describe
from shiftpoint._util.types import Floats
from shiftpoint.posterior import Posterior, result_of

DATA, SIGNAL, CHANGE = "#9aa3ad", "#1259a8", "#d1491f"
SIZE = (11.0, 5.6)

# A longer series is drawn by its extremes in this many columns, so that no spike or peak is lost.
_COLUMNS = 2000
_MOST_PANELS = 8


def blank(figure: Figure | None, panels: int = 1) -> Figure:
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(SIZE[0], SIZE[1] + 1.1 * (panels - 1)))
    figure.set_layout_engine("constrained")
    return figure


def overview(posterior: Posterior, figure: Figure | None) -> Figure:
    series = result_of(posterior).problem.series
    shown = result_of(posterior).problem.presentation.shown(series)
    panels = min(len(shown), _MOST_PANELS)
    figure = blank(figure, panels)
    heights = [2.2 if panels == 1 else 1.2] * panels + [1]
    grid = figure.add_gridspec(panels + 1, 2, width_ratios=(5, 1), height_ratios=heights)
    top = figure.add_subplot(grid[0, 0])
    *others, bottom = (figure.add_subplot(grid[row + 1, 0], sharex=top) for row in range(panels))
    side = figure.add_subplot(grid[:, 1])

    x = axis(bottom, series.times)
    draw_panels([top, *others], x, posterior)
    for axes in (top, *others):
        axes.tick_params(labelbottom=False)
        axes.margins(x=0.01)
    _draw_probability(bottom, x, posterior)
    _draw_counts(side, posterior.count_pmf)
    left_out = f" (first {panels} of {len(shown)} shown)" if panels < len(shown) else ""
    top.set_title(describe.headline(posterior) + left_out, loc="left", fontweight="bold")
    for axes in (top, bottom):
        axes.margins(x=0.01)
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize="small",
            borderaxespad=0,
        )  # fmt: skip
    for axes in (top, *others, bottom, side):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def axis(axes: Axes, times: pd.Index[Any]) -> Any:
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


def extremes(x: Any, low: Floats, high: Floats) -> tuple[Any, Floats, Floats]:
    """The least of ``low`` and the largest of ``high`` in each column."""
    starts = np.unique(np.linspace(0, len(x), _COLUMNS, endpoint=False).astype(np.int64))
    return x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


def draw_panels(panels: list[Axes], x: Any, posterior: Posterior) -> None:
    """The data under the fitted band, for as many signals as there are panels."""
    shown = result_of(posterior).problem.presentation.shown(result_of(posterior).problem.series)
    fits = np.split(posterior.fitted().to_numpy(), len(shown), axis=1)
    for axes, (label, values), fit in zip(panels, shown.items(), fits, strict=False):
        draw_data(axes, x, values)
        if len(outliers := posterior.outliers):
            axes.plot(x[outliers], values[outliers], "x", color=CHANGE, ms=5, label="outlier")
        _draw_fit(
            axes, x, [result_of(posterior).problem.presentation.overlay(curve) for curve in fit.T]
        )
        axes.set_ylabel(label, parse_math=False)


def draw_data(axes: Axes, x: Any, values: Floats) -> None:
    if len(x) <= 5 * _COLUMNS:
        size = float(np.clip(70 / np.sqrt(len(x)), 2, 6))
        axes.plot(x, values, ".", color=DATA, markersize=size, label="data")
    else:
        columns = extremes(x, values, values)
        axes.vlines(*columns, color="#c3c9d0", linewidth=0.7, label="range of the data")


def _draw_fit(axes: Axes, x: Any, curves: list[list[Floats]]) -> None:
    """``curves`` holds the overlays of the mean, of the lower end and of the upper end."""
    for number, (mean, lower, upper) in enumerate(zip(*curves, strict=True)):
        hidden = "_" * number
        at, least, most = extremes(x, mean, mean)
        line = np.column_stack([least, most])
        falling = np.append(False, np.diff(least + most) < 0)
        line[falling] = line[falling, ::-1]
        axes.plot(np.repeat(at, 2), line.ravel(), color=SIGNAL, lw=1.2, label=f"{hidden}fitted")
        band = extremes(x, np.minimum(lower, upper), np.maximum(lower, upper))
        axes.fill_between(
            *band, color=SIGNAL, alpha=0.22, lw=0, zorder=2, label=f"{hidden}95% band"
        )


def _draw_probability(axes: Axes, x: Any, posterior: Posterior) -> None:
    at, _, peaks = extremes(x, posterior.probability, posterior.probability)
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
