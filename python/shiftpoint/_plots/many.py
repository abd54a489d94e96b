"""Pictures of several posteriors: whole genomes, and series one above another."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shiftpoint._plots import overview
from shiftpoint._results import describe
from shiftpoint._util.words import printable
from shiftpoint.posterior import Posterior, result_of

_MOST_DOTS = 400_000


def _title(axes: Axes, name: str, summary: str) -> None:
    title = f"{printable(name)[:60]}: {summary[0].lower()}{summary[1:]}"
    axes.set_title(title, loc="left", fontweight="bold", fontsize="medium", parse_math=False)


def stack(figure: Figure, posteriors: Mapping[str, Posterior]) -> None:
    overview.blank(figure).set_size_inches(overview.SIZE[0], 0.4 + 2.1 * len(posteriors))
    rows = figure.subplots(len(posteriors), squeeze=False)[:, 0]
    for axes, (name, posterior) in zip(rows, posteriors.items(), strict=True):
        x = overview.axis(axes, result_of(posterior).problem.series.times)
        overview.draw_panels([axes], x, posterior)
        for position in posterior.changepoints:
            axes.axvline(x[position], color=overview.CHANGE, linewidth=0.8, zorder=1)
        _title(axes, name, describe.headline(posterior))
        axes.margins(x=0.01)
        axes.spines[["top", "right"]].set_visible(False)


def _chromosome_order(name: str) -> tuple[float, int]:
    bare = re.sub("(?i)^chr", "", name)
    return (int(bare), 0) if bare.isdecimal() else (np.inf, {"X": -2, "Y": -1}.get(bare.upper(), 0))


def genomes(figure: Figure, samples: Mapping[str, Mapping[str, Posterior]]) -> None:
    """For each sample, its chromosomes side by side, over the probability of each change."""
    overview.blank(figure).set_size_inches(14, 0.6 + 3.8 * len(samples))
    rows = figure.subplots(2 * len(samples), sharex=True, height_ratios=[3, 1] * len(samples))
    spans: dict[str, tuple[float, float]] = {}
    for chromosomes in samples.values():
        for name, posterior in chromosomes.items():
            times = result_of(posterior).problem.series.times
            first, last = spans.get(name, (np.inf, -np.inf))
            spans[name] = (min(first, times[0]), max(last, times[-1]))
    names = sorted(spans, key=_chromosome_order)
    lengths = np.array([spans[name][1] - spans[name][0] + 1 for name in names], dtype=float)
    # A chromosome with a probe or two still needs room for its name.
    widths = 1.06 * np.maximum(lengths, lengths.sum() / (2.5 * len(names)))
    edges = np.append(0, np.cumsum(widths))
    centres = (edges[:-1] + edges[1:]) / 2
    shifts = {name: at - np.mean(spans[name]) for name, at in zip(names, centres, strict=True)}

    for top, bottom, sample in zip(rows[::2], rows[1::2], samples, strict=True):
        _draw_genome(top, bottom, samples[sample], shifts)
        _title(
            top, sample, describe.joint_headline(samples[sample]).replace("series", "chromosomes")
        )
        for axes in (top, bottom):
            for left, right in zip(edges[1:-1:2], edges[2::2], strict=True):
                axes.axvspan(left, right, color="#f1f3f5", linewidth=0, zorder=0)
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(axis="x", length=0)
        bottom.tick_params(labelbottom=True)
        bottom.set(xlim=(0, edges[-1]), ylim=(0, 1.08), ylabel="P(change)")
    # An unescaped pair of dollar signs would be set as a formula.
    labels = [re.sub("(?i)^chr", "", printable(n))[:12].replace("$", r"\$") for n in names[:60]]
    rows[-1].set_xticks(centres[:60], labels)
    rows[-1].set_xlabel("chromosome")


def _draw_genome(
    top: Axes, bottom: Axes, chromosomes: Mapping[str, Posterior], shifts: Mapping[str, float]
) -> None:
    total = sum(len(posterior.probability) for posterior in chromosomes.values())
    size = float(np.clip(150 / np.sqrt(total), 0.8, 5))
    for name, posterior in chromosomes.items():
        series = result_of(posterior).problem.series
        unit, values = next(iter(result_of(posterior).problem.presentation.shown(series).items()))
        x = series.times.to_numpy(dtype=float) + shifts[name]
        if total <= _MOST_DOTS:
            top.plot(x, values, ".", color=overview.DATA, markersize=size, mew=0.3, rasterized=True)
        else:
            top.vlines(*overview.extremes(x, values, values), color=overview.DATA, lw=0.5)
        for curve in result_of(posterior).problem.presentation.overlay(
            posterior.fitted().iloc[:, 0].to_numpy()
        ):
            style = "-" if len(x) > 1 else "_"
            top.plot(x, curve, style, drawstyle="steps-mid", color=overview.SIGNAL, linewidth=1.2)
        changes = posterior.changes
        at, chance = x[changes["position"].to_numpy()], changes["probability"].to_numpy()
        bottom.vlines(at, 0, chance, color=overview.CHANGE, linewidth=0.7)
        bottom.plot(at, chance, "o", color=overview.CHANGE, markersize=2.5)
        top.set_ylabel(printable(unit), parse_math=False)
