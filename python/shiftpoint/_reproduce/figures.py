"""A study's two figures: what each method concludes, and how soon."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shiftpoint._plots import layers
from shiftpoint._reproduce.study import ADAPTIVE, DEFAULT, EXACT, NON_ADAPTIVE, Study

_COLOURS = {
    ADAPTIVE: layers.CHANGE,
    NON_ADAPTIVE: "#d9a400",
    DEFAULT: layers.SIGNAL,
    EXACT: "black",
}
_RECURSION_COLOURS = ("#1b8a5a", "#8a4fb5", "#3fb5c9", "#d874a8")
_TIME = "processor seconds"


def posterior_figure(study: Study) -> Figure:
    """The series, the probability of a change by three methods, and the count by all."""
    figure = _blank(study, height=7)
    grid = figure.add_gridspec(4, 2, width_ratios=(5, 3), height_ratios=(1.6, 1, 1, 1))
    top = figure.add_subplot(grid[0, 0], ylabel="value")
    x = np.arange(len(study.problem.series))
    layers.draw_data(top, x, study.problem.series.values)
    shown = {name: study.courses[name][0].probability for name in (ADAPTIVE, NON_ADAPTIVE, EXACT)}
    limits = (0, 1.05 * max(np.max(list(shown.values())), 0.01))
    for row, (name, probability) in enumerate(shown.items(), 1):
        axes = figure.add_subplot(grid[row, 0], sharex=top, ylim=limits, ylabel="P(change)")
        at, _, peaks = layers.extremes(x, probability, probability)
        axes.vlines(at, 0, peaks, color=_COLOURS[name], linewidth=1)
        axes.set_title(name, loc="left", fontsize="medium")
    axes.set_xlabel("position")
    for axes in figure.axes[:-1]:
        axes.tick_params(labelbottom=False)
    _draw_counts(figure.add_subplot(grid[:, 1]), study)
    return _finished(figure)


def convergence_figure(study: Study) -> Figure:
    """The divergence of the count, and the best log posterior so far, against time."""
    figure = _blank(study, height=5.5)
    left = figure.add_subplot(1, 2, 1, xscale="log", yscale="log", xlabel=_TIME)
    right = figure.add_subplot(1, 2, 2, xscale="log", xlabel=_TIME)
    for name, style in _styles(study).items():
        courses = study.courses[name]
        if name == EXACT:
            for axes in (left, right):
                axes.axvline(courses[0].seconds[0], **{**style, "label": f"{name} is done"})
            continue
        seconds = [course.seconds for course in courses]
        _draw_runs(left, seconds, [course.divergences for course in courses], style)
        if courses[0].shortfalls:
            heights = [-np.maximum(course.shortfalls, 0) for course in courses]
            _draw_runs(right, seconds, heights, style)
    left.axhline(study.lengths.divergence, color=layers.DATA, lw=1, label="level for the table")
    left.set_ylabel("divergence D of the count, nats")
    right.set_yscale("symlog", linthresh=1)
    right.set_ylim(top=0.3)
    right.set_ylabel("best log posterior so far, less the maximum")
    left.set_title("bold: the median of the runs", loc="left", fontsize="medium")
    legend = left.get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return _finished(figure)


def _blank(study: Study, height: float) -> Figure:
    figure = Figure(figsize=(12, height), layout="constrained")
    figure.suptitle(study.title, fontweight="bold", parse_math=False)
    return figure


def _finished(figure: Figure) -> Figure:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _styles(study: Study) -> dict[str, dict[str, Any]]:
    recursions = [name for name in study.courses if name not in _COLOURS]
    colours = {**_COLOURS, **dict(zip(recursions, _RECURSION_COLOURS, strict=False))}
    dashes = {EXACT: ":", **dict.fromkeys(recursions, "--")}
    return {
        name: {"color": colours[name], "linestyle": dashes.get(name, "-"), "label": name}
        for name in study.courses
    }


def _draw_runs(axes: Axes, seconds: Any, heights: Any, style: dict[str, Any]) -> None:
    axes.plot(np.transpose(seconds), np.transpose(heights), color=style["color"], alpha=0.2, lw=0.7)
    axes.plot(np.median(seconds, axis=0), np.median(heights, axis=0), lw=2, **style)


def _draw_counts(axes: Axes, study: Study) -> None:
    truth = study.truth.count_pmf
    pmfs = {name: courses[0].count_pmf for name, courses in study.courses.items()}
    held = np.concatenate([np.flatnonzero(p >= 1e-3 * p.max()) for p in (truth, *pmfs.values())])
    counts = np.arange(max(held.min() - 1, 0), held.max() + 2)
    axes.bar(counts, np.pad(truth, (0, counts[-1] + 1))[counts], color="#dde1e6", label="truth")
    for name, style in _styles(study).items():
        axes.plot(counts, np.pad(pmfs[name], (0, counts[-1] + 1))[counts], lw=1.3, **style)
    axes.set(xlabel="number of changes", ylabel="probability", ylim=(0, 1.35 * axes.get_ylim()[1]))
    axes.set_yticks([tick for tick in axes.get_yticks() if tick <= min(axes.get_ylim()[1], 1)])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper right", frameon=False, fontsize="small")
