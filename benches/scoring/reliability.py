"""The reliability plot of docs/models/auto.md: stated certainty against the share that is real."""

import numpy as np
import pandas as pd
import scenarios
from matplotlib.figure import Figure
from timing import ROOT, judge

SIZE = 150


def reliability(options):
    rows = scenarios.reports(options.size or SIZE, options.seed)
    table = pd.DataFrame(rows, columns=["kind", "noise", "stated", "real"])
    confident = table[table["stated"] >= 0.9]
    print(confident.pivot_table("real", "kind", "noise").round(3))
    yield judge(f"% real of {len(confident)} at 0.9 or more", 100 * confident["real"].mean(), 85)

    figure = Figure(figsize=(5.5, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([0.4, 1], [0.4, 1], color="grey", linewidth=1, label="as stated")
    for noise, rows in table.groupby("noise"):
        bins = rows.groupby(np.digitize(rows["stated"], [0.7, 0.9, 0.97]))
        rate = bins["real"].mean()
        error = np.sqrt(rate * (1 - rate) / bins.size())
        axes.errorbar(bins["stated"].mean(), rate, error, fmt="o-", capsize=3, label=noise)
    axes.set(xlabel="stated certainty", ylabel="share with a true change in the interval")
    axes.legend(title="noise", frameon=False, loc="lower right")
    axes.spines[["top", "right"]].set_visible(False)
    folder = options.plots or ROOT / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "reliability.png", dpi=100)
