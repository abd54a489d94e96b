"""Pictures of an MCMC run: its traces, and the weights that it learned."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shiftpoint._plots.layers import CHANGE, DATA, SIGNAL, blank, extremes
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.models._shared.base import given

_MOST_POINTS = 2000


def traces(diagnostics: Diagnostics, figure: Figure | None) -> Figure:
    figure, recorded = blank(figure), given(diagnostics.traces)
    rows = figure.subplots(3, sharex=True)
    shown = slice(None, None, len(recorded["draw"]) // _MOST_POINTS + 1)
    for axes, name in zip(rows, ("count", "log_posterior", "best_log_posterior"), strict=True):
        width = 1.5 if name.startswith("best") else 0.5
        axes.plot(recorded["draw"][shown], recorded[name][:, shown].T, linewidth=width, alpha=0.75)
        axes.set_ylabel(name.replace("_", " "))
        axes.spines[["top", "right"]].set_visible(False)
        if diagnostics.burn_in:
            axes.axvspan(0, diagnostics.burn_in, color=DATA, alpha=0.25, linewidth=0)
            # The climb from a far start would flatten all that follows.
            kept = recorded[name][
                :, recorded["draw"] >= min(diagnostics.burn_in, recorded["draw"][-1])
            ]
            margin = 0.25 * np.ptp(kept) + 1
            axes.set_ylim(kept.min() - margin, kept.max() + margin)
    rows[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))
    rows[-1].set_xlabel("draw; the burn-in is shaded" if diagnostics.burn_in else "draw")
    verdict = "Converged" if diagnostics.converged else "Not converged"
    title = f"{verdict}: R-hat {diagnostics.r_hat:.3f}, ESS {diagnostics.ess:,.0f}"
    rows[0].set_title(title, loc="left", fontweight="bold")
    return figure


def weights(diagnostics: Diagnostics, figure: Figure | None) -> Figure:
    figure = blank(figure)
    learned = {"add": diagnostics.add_weights, "delete": diagnostics.delete_weights}
    rows = figure.subplots(2, sharex=True)
    for axes, (name, values), colour in zip(rows, learned.items(), (SIGNAL, CHANGE), strict=True):
        values = given(values)[1:]
        if len(values):
            at, least, most = extremes(np.arange(len(values)) + 1, values, values)
            axes.plot(np.repeat(at, 2), np.column_stack([least, most]).ravel(), colour, lw=0.8)
            axes.set_yscale("log" if values.max() > 10 * values.min() else "linear")
        axes.set_ylabel(f"{name} weight")
        axes.spines[["top", "right"]].set_visible(False)
    rows[-1].set_xlabel("position")
    rows[0].set_title("Where the sampler proposes changes", loc="left", fontweight="bold")
    return figure
