"""The parts that every picture of a posterior is made of."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator, StrMethodFormatter

from shiftpoint._plots.lettering import literal
from shiftpoint._results.account import Account
from shiftpoint._results.curves import Panel, padded
from shiftpoint._util.types import Floats
from shiftpoint._util.words import printable

DATA, SIGNAL, SEASON, CHANGE = "#9aa3ad", "#1259a8", "#6fb0e6", "#d1491f"
SIZE = (11.0, 5.6)

# A longer series is drawn by its extremes in this many columns, so that no spike or peak is lost.
_COLUMNS = 2000
# Beyond this many changes their lines would hide the data, and are drawn faintly.
_FEW_CHANGES = 40
_TICKS = 6


def blank(figure: Figure | None) -> Figure:
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=SIZE)
    figure.set_layout_engine("constrained")
    return figure


def axis(axes: Axes, times: pd.Index[Any]) -> Any:
    """Label the horizontal axis, and give the coordinate of each position."""
    default = "position" if isinstance(times, pd.RangeIndex) else "time"
    name = default if times.name is None else printable(str(times.name))
    zone = getattr(times, "tz", None)
    axes.set_xlabel(name if zone is None else f"{name} ({zone})", parse_math=False)
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex) and times.is_monotonic_increasing:
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return np.maximum.accumulate(times.tz_localize(None).to_numpy())
    if pd.api.types.is_numeric_dtype(times) and times.is_monotonic_increasing:
        if times.dtype.kind in "iu" and times.to_numpy()[-1] >= 100_000:
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
            axes.locator_params(axis="x", nbins=_TICKS)
        return times.to_numpy(dtype=float)
    marked = np.unique(np.linspace(0, len(times) - 1, _TICKS).astype(int)).tolist()
    axes.xaxis.set_major_locator(FixedLocator(marked))
    labels = [literal(printable(str(times[at]))[:25]) for at in marked]
    axes.xaxis.set_major_formatter(FixedFormatter(labels))
    return np.arange(len(times))


def extremes(x: Any, low: Floats, high: Floats) -> tuple[Any, Floats, Floats]:
    """The least of ``low`` and the largest of ``high`` in each column."""
    starts = np.unique(np.linspace(0, len(x), _COLUMNS, endpoint=False).astype(np.int64))
    return x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


def draw_data(axes: Axes, x: Any, values: Floats) -> None:
    if len(x) <= 5 * _COLUMNS:
        size = float(np.clip(70 / np.sqrt(len(x)), 2, 6))
        axes.plot(x, values, ".", color=DATA, markersize=size, label="data")
    else:
        axes.vlines(*extremes(x, values, values), color="#c3c9d0", linewidth=0.7, label="data")


def draw_panel(axes: Axes, x: Any, panel: Panel, account: Account) -> None:
    """The data under its fit, with the changes marked."""
    values = panel.values
    draw_data(axes, x, values)
    if outliers := list(getattr(account.result.problem.model, "outliers", None) or ()):
        axes.plot(x[outliers], values[outliers], "x", color="#59636e", ms=5, label="outlier")
    if panel.seasonal is not None:
        style = {"color": SEASON, "lw": 0.7, "alpha": 0.8, "zorder": 1.5}
        axes.plot(*_line(x, panel.seasonal), label="with the season", **style)  # type: ignore[arg-type]
    step: Any = "post" if panel.stepped else None
    for number, (mean, lower, upper) in enumerate(panel.fits):
        name = "_" * number + ("fitted" if panel.seasonal is None else "level")
        (line,) = axes.plot(*_line(x, mean), color=SIGNAL, lw=1.4, zorder=3)
        line.set(label=f"{name}, 95% band", drawstyle="steps-post" if step else "default")
        band = extremes(x, np.minimum(lower, upper), np.maximum(lower, upper))
        axes.fill_between(*band, step=step, color=SIGNAL, alpha=0.22, lw=0, zorder=2)
    _mark_changes(axes, x, account)
    if panel.limits is not None:
        keep_within(axes, x, values, panel.limits)
    axes.set_ylabel(printable(panel.label)[:40], parse_math=False)
    axes.margins(x=0.01)
    axes.spines[["top", "right"]].set_visible(False)


def keep_within(axes: Axes, x: Any, values: Floats, limits: tuple[float, float]) -> None:
    """Fix the axis, and point from its edge at the values beyond it."""
    low, high = padded(limits)
    axes.set_ylim(low, high)
    for beyond, edge, marker in ((values < low, low, "v"), (values > high, high, "^")):
        if beyond.any():
            at = x[beyond]
            style: dict[str, Any] = {"color": "#59636e", "ms": 4, "clip_on": False}
            axes.plot(at, np.full(len(at), edge), marker, label="off the scale", **style)


def _line(x: Any, curve: Floats) -> tuple[Any, Floats]:
    at, least, most = extremes(x, curve, curve)
    line = np.column_stack([least, most])
    falling = np.append(False, np.diff(least + most) < 0)
    line[falling] = line[falling, ::-1]
    return np.repeat(at, 2), line.ravel()


def _mark_changes(axes: Axes, x: Any, account: Account) -> None:
    lower, position, upper = (x[account.column(name)] for name in ("lower", "position", "upper"))
    if not len(position):
        return
    strength = max(min(_FEW_CHANGES / len(position), 1.0), 0.15)
    style: dict[str, Any] = {"color": CHANGE, "transform": axes.get_xaxis_transform(), "zorder": 1}
    label = "change, 95% interval"
    axes.vlines(position, 0, 1, linewidth=1.1, alpha=strength, label=label, **style)
    spans = list(zip(lower, upper - lower, strict=True))
    axes.broken_barh(spans, (0, 1), alpha=0.16 * strength, linewidth=0, **style)


def legend(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    axes.legend(
        list(entries.values()), list(entries), loc="lower right", bbox_to_anchor=(1, 1), ncols=6,
        frameon=False, fontsize="small", borderaxespad=0, columnspacing=1.2, handletextpad=0.4,
    )  # fmt: skip
