"""The reliability plot of docs/models/auto.md: stated certainty against the share that is real."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from timing import ROOT, judge

from scoring import answers
from scoring.noises import NOISES

LENGTH, SIZE = 400, 150
KINDS = ("steps", "slopes", "variances")
SHOWN = ("normal", "correlated", "spiky")


def changing(kind, noise, rng):
    """Up to three changes at least 30 apart, from too faint to find to plain."""
    count = rng.integers(4)
    changes = np.sort(rng.choice(LENGTH - 30 * (count + 1), count)) + 30 * np.arange(1, count + 1)
    moves = np.zeros(LENGTH)
    moves[changes] = rng.uniform(0.1, 1, count) * (-1) ** (np.arange(count) + rng.integers(2))
    draw, _ = NOISES[noise](rng, np.arange(LENGTH))
    levels, y = np.cumsum(moves), draw(np.zeros(LENGTH))
    if kind == "variances":
        return y * 5**levels, changes
    return y + (4 * levels if kind == "steps" else 0.15 * np.cumsum(levels)), changes


def reports(seed, size):
    """For each reported change, its certainty and whether a true change lies in its interval."""
    for kind, noise, number in itertools.product(KINDS, SHOWN, range(size)):
        y, truth = changing(kind, noise, np.random.default_rng([seed, number]))
        for row in answers.default(y).changes.itertuples():
            yield kind, noise, row.certainty, ((row.lower <= truth) & (truth <= row.upper)).any()


def reliability(options):
    rows = reports(options.seed, options.size or SIZE)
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
