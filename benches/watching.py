"""`sp.Monitor` against the exact engine and two online detectors, and on real series.

python benches/watching.py [agreement] [delay] [false_alerts] [speed] [growth] [field]
"""

import copy
import json
import pickle
import resource
import sys
import time
from functools import partial

import numpy as np
import pandas  # noqa: F401  # The first alert loads it, which is no growth of a monitor.
import shiftpoint as sp
from scipy.signal import lfilter
from timing import DATA, best_times, judge, run_parts, verdict

MEAN = sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=2)
GAUSSIAN = sp.Gaussian(sigma=1, shape=1, prior_mean=0, prior_sd=2)


def worst_error(y, model, prior, every):
    monitor, worst = sp.Monitor([], model, prior), 0.0
    for end in range(len(y) % every or every, len(y) + 1, every):
        monitor.update(y[monitor.size : end])
        exact = sp.detect(y[:end], model, prior, method="exact")
        # Every position would take long. These are the ones where the chance moves.
        moved = np.cumsum(exact.probability[::-1])
        ages = np.unique(np.searchsorted(moved, np.linspace(0.001, min(moved[-1], 3), 60)))
        for at in end - 1 - ages[ages < end - 1]:
            worst = max(
                worst, abs(monitor.probability_since(at) - exact.probability_between(at, end))
            )
    return worst


def agreement():
    y, rng = np.loadtxt(DATA / "well_log.txt"), np.random.default_rng(0)
    levels = {"sigma": 2500, "prior_mean": 115_000, "prior_sd": 10_000}
    models = sp.GaussianMean(**levels), sp.Gaussian(shape=2, **levels)
    error = max(worst_error(y, model, sp.Geometric(0.013), 150) for model in models)
    yield judge("well-log: largest error in the chance of a change, in %", 100 * error, most=2)
    faint = (rng.normal(np.repeat([0, size], 15_000)) for size in (0.03, 0.05, 0.1, 0.2))
    error = max(worst_error(y, MEAN, sp.Geometric(1e-3), 3000) for y in faint)
    yield judge("faint steps in 30,000 values: the same", 100 * error, most=2)


def delay(runs=600, before=1000):
    """FOCuS gets the threshold at which as many runs have a false alarm before the step."""
    from changepoint_online import Focus, Gaussian

    rng = np.random.default_rng(1)
    quiet, after = rng.normal(size=(runs, before)), rng.normal(size=(runs, 2000))
    peers, peaks = [Focus(Gaussian()) for _ in quiet], np.zeros(runs)
    for run, peer in enumerate(peers):
        for value in quiet[run].tolist():
            peer.update(value)
            peaks[run] = max(peaks[run], peer.statistic())

    def theirs(run, step, threshold):
        peer = copy.deepcopy(peers[run])
        for count, value in enumerate(after[run] + step, 1):
            peer.update(value)
            if peer.statistic() > threshold:
                return count
        return np.inf

    def ours(saved, run, step):
        monitor = pickle.loads(saved)
        for part in np.split(after[run] + step, [20, 200]):
            if alerts := monitor.update(part):
                return alerts[0].seen_at - before + 1
        return np.inf

    for prior, threshold in ((sp.Geometric(1e-4), 0.5), (sp.Geometric(0.01), 0.99)):
        monitors = (sp.Monitor([], MEAN, prior, threshold) for _ in quiet)
        calm = {i: pickle.dumps(m) for i, m in enumerate(monitors) if not m.update(quiet[i])}
        limit = np.sort(peaks)[len(calm) - 1]
        rate = before * runs // (runs - len(calm))
        print(
            f"p={prior.p}, threshold {threshold}: a false alarm in {rate:,}; FOCuS at {limit:.1f}"
        )
        shared = [run for run in calm if peaks[run] <= limit][:300]
        for step in (0.5, 1, 3):
            own = np.mean([ours(calm[run], run, step) for run in shared])
            other = np.mean([theirs(run, step, limit) for run in shared])
            yield judge(
                f"  step of {step} sd: {own:.2f} / {other:.2f} values", own / other, most=1.2
            )


def correlated(rng, size):
    correlation = rng.uniform(0.3, 0.95)
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=size + 99))[
        99:
    ]


def seasonal(rng, size):
    phase = 2 * np.pi * np.arange(size) / rng.choice([7, 12, 24, 52.18, 96]) + rng.uniform(0, 7)
    shape = np.sin(phase) + rng.uniform(0, 0.5) * np.cos(2 * phase)
    return rng.uniform(1, 8) * shape + rng.normal(size=size)


NOISES = {
    "white": lambda rng, size: rng.normal(size=size),
    "correlated": correlated,
    "t(4)": lambda rng, size: rng.standard_t(4, size),
    "skewed": lambda rng, size: rng.lognormal(0, rng.uniform(0.4, 1), size),
    "seasonal": seasonal,
}


def false_alerts(runs=12, size=10_000, seed=2):
    """With defaults. Each run ends in a step of 3 sd, to show that the monitor is not asleep."""
    rng = np.random.default_rng(seed)
    for name, noise in NOISES.items():
        false, delays = 0, []
        for history in np.resize([30, 100, 300, 1000], runs):
            end, y = history + size, noise(rng, history + size + 500)
            y[end:] += 3 * (1 if name == "seasonal" else y.std())
            alerts = sp.Monitor(y[:history]).update(y[history:])
            false += sum(alert.seen_at < end for alert in alerts)
            delays.append(
                min((a.seen_at - end + 1 for a in alerts if a.seen_at >= end), default=np.inf)
            )
        print(f"{name}: the step takes {np.median(delays):g} values, and at most {max(delays):g}")
        rate = 1e4 * false / (runs * size)
        yield judge(f"  {false} false alerts in {runs * size:,} values: in 10,000", rate, most=1)


def speed():
    """The peer's Student t predictive is that of `Gaussian`."""
    import bayesian_changepoint_detection as peer
    import torch

    torch.set_num_threads(1)  # Its arrays are small, and a monitor has one thread too.
    y = np.random.default_rng(3).normal(np.repeat([0, 3, 0, 1, -2], 2000))
    began = time.perf_counter()
    hazard = partial(peer.constant_hazard, 1000)
    peer.online_changepoint_detection(torch.tensor(y), hazard, peer.StudentT(1, 1, 0.25))
    theirs = time.perf_counter() - began
    named, default = best_times(
        lambda: sp.Monitor([], GAUSSIAN, sp.Geometric(1e-3)).update(y),
        lambda: sp.Monitor(y[:200]).update(y[200:]),
        3,
    )
    yield verdict("10,000 values, bayesian-changepoint over Gaussian", theirs, named, least=100)
    print(f"the same over the default, with its estimates: {default:.3g} s, {theirs / default:.0f}")


def growth():
    rng = np.random.default_rng(4)

    def cost(monitor):
        """For each of 5,000 more values, on copies."""
        y, copies = rng.normal(size=5000), [copy.copy(monitor) for _ in range(10)]
        return min(best_times(*[lambda: copies.pop().update(y)] * 2, 5)) / len(y)

    for model, name in ((MEAN, "GaussianMean"), (None, "default")):
        monitor, costs, peaks = sp.Monitor(rng.normal(size=1000), model), [], []
        for size in (10**4, 10**6, 10**7):
            while monitor.size < size:
                monitor.update(rng.normal(size=min(size - monitor.size, 10**5)))
            costs.append(cost(monitor))
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
            print(f"{name} after {size:,}: a state of {len(pickle.dumps(monitor)):,} bytes")
        yield verdict("  a value after 1e7 over one after 1e4", costs[2], costs[0], most=2)
        yield judge("  peak memory after 1e7 over that after 1e6", peaks[2] / peaks[1], most=1.02)


def field():
    """With the first 15% as history. A delay runs from the start of a window in `truth.json`."""
    for name, truth in json.loads((DATA / "field" / "truth.json").read_text()).items():
        y = sp.read(DATA / "field" / f"{name}.csv")
        history = int(0.15 * len(y))
        alerts = sp.Monitor(y.iloc[:history]).update(y.iloc[history:])
        listed = " ".join(f"{a.position}+{a.seen_at - a.position}" for a in alerts)
        print(f"{name}, {len(y):,} values: {len(alerts)} (at most {truth['most']}) {listed}")
        for low, high in (window for window in truth["must"] if window[1] >= history):
            seen = [a.seen_at for a in alerts if a.lower <= high and a.upper >= low]
            print(f"  {low}..{high}: {f'seen after {seen[0] - low}' if seen else 'missed'}")
    yield True


if __name__ == "__main__":
    # The peak memory is that of the whole process, so its part comes first.
    parts = (growth, agreement, delay, false_alerts, speed, field)
    run_parts({part.__name__: part for part in parts}, sys.argv[1:])
