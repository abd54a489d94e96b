"""How often the default model is right: on simulated series, and on labelled real ones.

It redraws docs/images/reliability.png. The exit status is 1 if a target is missed.
"""

import sys

import numpy as np
import pandas as pd
import shiftpoint as sp
from matplotlib.figure import Figure
from timing import DATA, ROOT, judge, run_parts

sys.path.append(str(ROOT / "tests" / "support"))
import scenarios

RUNS = 300


def alarms():
    for kind, make in scenarios.UNCHANGED.items():
        yield judge(f"{kind}: % with a change", 100 * scenarios.alarm_rate(make, RUNS), most=5)
    for kind, make in scenarios.CHANGED.items():
        yield judge(f"{kind}: % found", 100 * scenarios.hit_rate(make, RUNS), least=90)


def reliability():
    table = pd.DataFrame(scenarios.reports(RUNS // 2), columns=["kind", "noise", "stated", "real"])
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
    axes.set(xlabel="stated probability", ylabel="share with a true change in the interval")
    axes.legend(title="noise", frameon=False, loc="lower right")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(ROOT / "docs" / "images" / "reliability.png", dpi=100)


def turing():
    scores = pd.DataFrame(scenarios.turing_scores(DATA / "tcpd"), index=["covering", "f1"]).T
    print(scores.round(3))
    yield judge("mean covering, in %", 100 * scores["covering"].mean(), least=76)
    yield judge("mean F1, in %", 100 * scores["f1"].mean(), least=80)


def regions():
    probes = pd.read_csv(DATA / "neuroblastoma.csv", index_col="position")["logratio"]
    labels = pd.read_csv(DATA / "neuroblastoma_labels.csv")
    for model in (sp.Auto(), sp.StudentMean(), sp.GaussianMean()):
        post = sp.detect(probes, model, rng=1)
        times = post.changes["time"]
        counts = [times.between(start, end).sum() for start, end, _ in labels.to_numpy()]
        right = sum(counts == labels["annotation"].str[0].astype(int))
        print(f"{type(model).__name__}: {right} of {len(labels)} regions right")
        yield post.diagnostics.converged


if __name__ == "__main__":
    run_parts(
        {part.__name__: part for part in (alarms, reliability, turing, regions)}, sys.argv[1:]
    )
