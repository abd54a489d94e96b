"""The picture of a posterior."""

from __future__ import annotations

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shiftpoint._plots import layers
from shiftpoint._plots.layers import CHANGE, SIGNAL, SIZE
from shiftpoint._plots.lettering import letter
from shiftpoint._results import curves, describe
from shiftpoint._results.account import Account
from shiftpoint._util.types import Floats

MOST_PANELS = 24
_LETTERS_AN_INCH = 11


def overview(account: Account, figure: Figure | None, resize: bool = False) -> Figure:
    """A figure that the caller gives keeps its size, unless ``resize`` is set."""
    every = curves.panels(account)
    panels, resize, figure = every[:MOST_PANELS], resize or figure is None, layers.blank(figure)
    if resize:
        figure.set_size_inches(SIZE[0], SIZE[1] + 1.1 * (len(panels) - 1))
    heights = [2.8 if len(panels) == 1 else 1.3] * len(panels) + [1]
    widths = (5, 1)[: 1 + account.count_in_doubt]
    grid = figure.add_gridspec(
        len(heights), len(widths), width_ratios=widths, height_ratios=heights
    )
    top = figure.add_subplot(grid[0, 0])
    *others, bottom = (figure.add_subplot(grid[r, 0], sharex=top) for r in range(1, len(heights)))

    x = layers.axis(bottom, account.result.problem.series.times)
    for axes, panel in zip((top, *others), panels, strict=True):
        layers.draw_panel(axes, x, panel, account)
        axes.tick_params(labelbottom=False)
    _draw_probability(bottom, x, account)
    if account.count_in_doubt:
        _draw_counts(figure.add_subplot(grid[:, 1]), account.result.count_pmf)
    for axes in (top, bottom):
        layers.legend(axes)

    left_out = f" (first {len(panels)} of {len(every)} columns)" * (len(panels) < len(every))
    told = describe.leading([account], 1)
    if len(account.rows) > 1:
        told = ["The main one: " + re.sub("^The ", "the ", told[0])]
    title = ". ".join([describe.headline([account]) + left_out, *told])
    title = textwrap.fill(title, int(_LETTERS_AN_INCH * figure.get_figwidth()), max_lines=3)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, parse_math=False)
    return letter(figure)


def _draw_probability(axes: Axes, x: Any, account: Account) -> None:
    probability = account.result.probability
    at, _, peaks = layers.extremes(x, probability, probability)
    width = float(np.clip(300 / len(x), 1.2, 6))
    axes.vlines(at, 0, peaks, color=SIGNAL, linewidth=width, label="at one position")
    if len(certainty := account.column("certainty")):
        lower, position, upper = (x[account.column(key)] for key in ("lower", "position", "upper"))
        axes.hlines(certainty, lower, upper, color=CHANGE, linewidth=1.5)
        axes.plot(position, certainty, "o", color=CHANGE, markersize=4, label="certainty")
    axes.set(ylim=(0, 1.08), ylabel="P(change)")
    axes.margins(x=0.01)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_counts(axes: Axes, pmf: Floats) -> None:
    shown = np.flatnonzero(pmf >= 1e-3 * pmf.max())
    counts = np.arange(shown[0], shown[-1] + 1)
    axes.barh(counts, pmf[counts], height=0.8 if len(counts) < 60 else 1.0, color=SIGNAL)
    axes.set(xlabel="probability", ylim=(max(shown[0] - 1.5, -0.5), shown[-1] + 1.5))
    axes.set_title("number of changes", fontsize="medium")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
