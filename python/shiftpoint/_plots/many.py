"""Pictures of several posteriors: whole genomes, and series one above another."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator

from shiftpoint._plots import layers
from shiftpoint._plots.lettering import letter, literal
from shiftpoint._plots.overview import MOST_PANELS
from shiftpoint._results import curves, describe
from shiftpoint._results.account import Account
from shiftpoint._util.words import printable

_MOST_DOTS = 400_000


def _title(axes: Axes, name: str, summary: str) -> None:
    title = f"{printable(name)[:60]}: {summary[0].lower()}{summary[1:]}"
    axes.set_title(title, loc="left", fontweight="bold", fontsize="medium", parse_math=False)


def stack(figure: Figure, accounts: Sequence[Account]) -> None:
    every = [curves.panels(account)[:MOST_PANELS] for account in accounts]
    count = sum(map(len, every))
    layers.blank(figure).set_size_inches(layers.SIZE[0], min(0.4 + 2.1 * count, 100))
    rows = iter(figure.subplots(count, squeeze=False)[:, 0])
    for account, panels in zip(accounts, every, strict=True):
        for panel, axes in zip(panels, rows, strict=False):
            x = layers.axis(axes, account.result.problem.series.times)
            layers.draw_panel(axes, x, panel, account)
            if panel is panels[0]:
                _title(axes, account.name, describe.headline([account]))
    layers.legend(figure.axes[0])
    letter(figure)


def _chromosome_order(name: str) -> tuple[float, int]:
    bare = re.sub("(?i)^chr", "", name)
    return (int(bare), 0) if bare.isdecimal() else (np.inf, {"X": -2, "Y": -1}.get(bare.upper(), 0))


def genomes(figure: Figure, samples: Mapping[str, Mapping[str, Account]]) -> None:
    """For each sample, its chromosomes side by side, over the certainty of each change."""
    layers.blank(figure).set_size_inches(14, 0.6 + 3.8 * len(samples))
    rows = figure.subplots(2 * len(samples), sharex=True, height_ratios=[3, 1] * len(samples))
    spans: dict[str, tuple[float, float]] = {}
    for chromosomes in samples.values():
        for name, account in chromosomes.items():
            times = account.result.problem.series.times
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
        _title(top, sample, describe.headline(list(samples[sample].values())))
        for axes in (top, bottom):
            for left, right in zip(edges[1:-1:2], edges[2::2], strict=True):
                axes.axvspan(left, right, color="#f1f3f5", linewidth=0, zorder=0)
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(axis="x", length=0)
        bottom.tick_params(labelbottom=True)
        bottom.set(xlim=(0, edges[-1]), ylim=(0, 1.08), ylabel="certainty")
    labels = [literal(re.sub("(?i)^chr", "", printable(name))[:12]) for name in names[:60]]
    rows[-1].xaxis.set_major_locator(FixedLocator(centres[:60].tolist()))
    rows[-1].xaxis.set_major_formatter(FixedFormatter(labels))
    rows[-1].set_xlabel("chromosome")
    letter(figure)


def _draw_genome(
    top: Axes, bottom: Axes, chromosomes: Mapping[str, Account], shifts: Mapping[str, float]
) -> None:
    total = sum(len(account.result.probability) for account in chromosomes.values())
    size = float(np.clip(150 / np.sqrt(total), 0.8, 5))
    places, panels = [], []
    for name, account in chromosomes.items():
        panel = curves.panels(account)[0]
        x = account.result.problem.series.times.to_numpy(dtype=float) + shifts[name]
        if total <= _MOST_DOTS:
            dots: dict[str, Any] = {"markersize": size, "mew": 0.3, "rasterized": True}
            top.plot(x, panel.values, ".", color=layers.DATA, **dots)
        else:
            top.vlines(*layers.extremes(x, panel.values, panel.values), color=layers.DATA, lw=0.5)
        for mean, _, _ in panel.fits:
            style = "-" if len(x) > 1 else "_"
            top.plot(x, mean, style, drawstyle="steps-post", color=layers.SIGNAL, linewidth=1.2)
        at, certainty = x[account.column("position")], account.column("certainty")
        marks: dict[str, Any] = {"color": layers.CHANGE, "transform": top.get_xaxis_transform()}
        top.vlines(at, 0, 1, linewidth=0.6, alpha=0.3, zorder=1, **marks)
        bottom.vlines(at, 0, certainty, color=layers.CHANGE, linewidth=0.7)
        bottom.plot(at, certainty, "o", color=layers.CHANGE, markersize=2.5)
        top.set_ylabel(printable(panel.label), parse_math=False)
        places.append(x)
        panels.append(panel)
    if limits := [panel.limits for panel in panels if panel.limits]:
        values = np.concatenate([panel.values for panel in panels])
        layers.keep_within(top, np.concatenate(places), values, (np.min(limits), np.max(limits)))
