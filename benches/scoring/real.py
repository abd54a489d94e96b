"""Scores on labelled real series. docs/data.md says where each set is published."""

import json

import numpy as np
import pandas as pd
import published
import shiftpoint as sp
from timing import DATA, judge

from scoring import answers, sheet


def chosen(name, y, options):
    named = not options.only or any(word in name for word in options.only)
    return named and len(y) <= (options.longest or np.inf)


def field_series(options):
    """The name, the values and the labels of each series."""
    for name, truth in json.loads((DATA / "field" / "truth.json").read_text()).items():
        table = pd.read_csv(DATA / "field" / f"{name}.csv")
        if "time" in table:
            table = table.set_index(pd.to_datetime(table["time"]))
        if chosen(name, table, options):
            yield name, table["value"], truth


def field_faults(answer, truth):
    """Each window must hold a change. For some series a warning excuses too many changes."""
    at = answer.positions
    faults = [f"none in {a}..{b}" for a, b in truth["must"] if not ((a <= at) & (at <= b)).any()]
    if len(at) > truth["most"] and not (truth["or_warning"] and answer.warning):
        faults.append(f"{len(at)} changes, over {truth['most']}")
    return ["raised"] if answer.error else faults


def field(options):
    panels = []
    for name, y, truth in field_series(options):
        answer = answers.default(y)
        faults = field_faults(answer, truth)
        verdict = f"WRONG ({'; '.join(faults)})" if faults else "right"
        print(f"{name:24}{len(y):6}  {verdict}  {answer}", flush=True)
        panels.append(sheet.Panel(f"{name}: {verdict}", y, answer, not faults, truth["must"]))
    if options.plots:
        sheet.draw(panels, options.plots, "field")
    right = sum(panel.right for panel in panels)
    yield judge(f"field series right, of {len(panels)}", right, least=len(panels) * 15 // 17)


def tumours(options):
    """A region is wrong if it holds another number of changes than its label says."""
    labels = pd.read_csv(DATA / "tumours_labels.csv", dtype={"sequenceID": str})
    profiles, excess, panels = np.load(DATA / "tumours.npz"), [], []
    for name, regions in labels.groupby("sequenceID"):
        y = profiles[name]
        if not chosen(name, y, options):
            continue
        answer = answers.default(y)
        bounds, expected = regions[["start", "end"]].to_numpy(), regions["changes"].to_numpy()
        over = np.diff(np.searchsorted(answer.positions, bounds)).ravel() - expected
        excess.extend(over)
        if over.any() or answer.error:
            print(f"{name:10}{len(y):6}  changes over the labels {over.tolist()}  {answer}")
            title = f"{name}: {over.tolist()}"
            windows = bounds[expected > 0], bounds[expected == 0]
            panels.append(sheet.Panel(title, y, answer, False, *windows))
    if options.plots:
        sheet.draw(panels, options.plots, "tumours")
    excess = np.array(excess)
    print(f"{(excess > 0).sum()} regions have too many changes, and {(excess < 0).sum()} too few")
    yield judge(f"% wrong of {len(excess)} tumour regions", 100 * np.mean(excess != 0), most=20)


def turing(options):
    """TCPD's own protocol gives a method the values alone. Users have the dates, so score both."""
    for form in ("values", "dated"):
        scores, panels = {}, []
        for name, y, labels in published.turing_series(DATA):
            if not chosen(name, y, options):
                continue
            answer = answers.default(y if form == "dated" else y.to_numpy())
            at = answer.positions
            covering, f1 = sp.metrics.covering(at, labels, len(y)), sp.metrics.f1(at, labels)
            scores[name] = covering, f1
            title = f"{name:18} covering {covering:.3f}  F1 {f1:.3f}"
            print(f"{title}  {answer}")
            marked = [(t, t) for marks in labels.values() for t in marks]
            panels.append(sheet.Panel(title, y, answer, True, marked))
        if options.plots:
            sheet.draw(panels, options.plots, f"turing-{form}")
        covering, f1 = 100 * np.mean(list(scores.values()), axis=0)
        yield judge(f"{len(scores)} TCPD series, {form}: mean covering in %", covering, least=76)
        yield judge(f"{len(scores)} TCPD series, {form}: mean F1 in %", f1, least=80)


def neuroblastoma(options):
    probes = pd.read_csv(DATA / "neuroblastoma.csv")
    labels = pd.read_csv(DATA / "neuroblastoma_labels.csv")
    answer = answers.default(probes["logratio"].to_numpy())
    places = probes["position"].iloc[answer.positions]
    counts = [places.between(start, end).sum() for start, end, _ in labels.to_numpy()]
    right = sum(counts == labels["annotation"].str[0].astype(int))
    print(f"neuroblastoma: {right} of {len(labels)} regions right  {answer}")
    yield answer.error is None
