"""The approximate engine's true error, against the exact engine, beside its own estimate.

`real` takes the published series under the default model, and `models` stretches of them under
every model and both priors. `search` hunts for the worst fault that the engine can have: an error
above the tolerance and over three times the estimate. The exit status is 1 if an error passes
the tolerance.
"""

import argparse
import itertools
import sys
import time
import warnings

import numpy as np
import pandas as pd
import shiftpoint as sp
from timing import DATA, ROOT, judge, run_parts

sys.path.append(str(ROOT / "tests" / "support"))
from published import series, tumours
from rough import COSTLY, KINDS, MODELS, rough, stretch, window_error

TOLERANCES = (0.01, 0.001)
LONG = ("mean", "variance", "poisson", "exponential")
"""Under a geometric prior, the exact engine takes n log n time for these."""
MEASURED = ("auto", "mean", "gaussian", "trend", "ar", "regression", "robust")
"""These take any real values."""
CLIMB = 30
"""How many variations are tried on a series that shows promise."""


def errors(y, tolerances, model=None, prior=None, min_length=None):
    """For each tolerance, the error and its estimate."""
    options = {"prior": prior, "min_length": min_length, "progress": False}
    exact = sp.detect(y, model, method="exact", **options)
    for tolerance in tolerances:
        found = sp.detect(y, exact.model, method=sp.Approximate(tolerance), **options)
        yield window_error(found.probability, exact.probability), found.diagnostics.error_estimate


def published():
    field = [pd.read_csv(path).iloc[:, -1].to_numpy() for path in sorted(DATA.glob("field/*.csv"))]
    sets = {name: [series(DATA, name)] for name in ("well_log", "snp_array", "neuroblastoma")}
    return sets | {"field": field, "tumours": tumours(DATA)}


def judged(what, found):
    for tolerance, (error, estimate) in zip(TOLERANCES, np.max(found, axis=0), strict=True):
        figures = f"tolerance {tolerance}: largest error {error:.2g}, estimate {estimate:.2g}"
        what_ran = f"{what}, {len(found)} series, {figures}"
        yield judge(f"{what_ran}; error / tolerance", error / tolerance, most=1)


def real(piece):
    def cut(y):
        return np.array_split(y, -(-len(y) // piece))

    for name, all_series in published().items():
        cases = {"default": [(part, None) for y in all_series for part in cut(y)]}
        cases["GaussianMean"] = [(y, sp.GaussianMean()) for y in all_series]
        for model, pairs in cases.items():
            found = [list(errors(y, TOLERANCES, given)) for y, given in pairs]
            yield from judged(f"{name}, {model}", found)


def models(seed):
    """A model for other kinds of value gets ones whose level follows the real series."""
    rng, sets = np.random.default_rng(seed), published()
    for name, (draw, model) in MODELS.items():
        found, size = [], 400 if name in COSTLY else 4000
        for all_series, _ in itertools.product(sets.values(), range(2)):
            y = all_series[rng.integers(len(all_series))]
            y = y[~np.isnan(y)]
            y = y[rng.integers(max(len(y) - size, 1)) :][:size]
            if name not in MEASURED:
                y = draw(2 * (y - y.mean()) / y.std(), np.ones(len(y)), rng)
            for prior in (sp.Geometric(), sp.NegativeBinomial(3)):
                found.append(list(errors(y, TOLERANCES, model(len(y)), prior)))
        yield from judged(name, found)


def drawn_case(rng):
    name = rng.choice(LONG if rng.random() < 0.6 else list(MODELS))
    kind = rng.choice(["geometric", "dear", "renewal", "fixed"], p=[0.55, 0.1, 0.25, 0.1])
    is_quick = name in LONG and kind in ("geometric", "dear")
    longest = 250 if name in COSTLY else 30_000 if is_quick else 1500
    size = int(longest * 10 ** rng.uniform(-1, 0))
    y, model = rough(name, rng.choice(KINDS, rng.integers(1, 10)), size, rng)
    rate = min(10 ** rng.uniform(-3, 1.5) / len(y), 0.1)
    min_length = rng.choice([None, None, 5, 35])
    prior = {
        "geometric": sp.Geometric(rate),
        "dear": sp.Geometric(10 ** -rng.uniform(8, 100)),
        "renewal": sp.NegativeBinomial(3, 3 * rate),
        "fixed": sp.FixedCount(int(rng.integers(1, min(len(y) // 35, 7)))),
    }[kind]
    model = sp.detect(y, model, prior, min_length=min_length, progress=False).model
    return name, y, {"model": model, "prior": prior, "min_length": min_length}


def varied(y, is_real, rng):
    """`y` moved against the engine's blocks, mirrored, or with a stretch altered."""
    start, end = np.sort(rng.integers(len(y) + 1, size=2))
    y, move = y.copy(), rng.choice(["roll", "mirror", "copy", "add"], p=[0.25, 0.1, 0.25, 0.4])
    if move == "roll":
        return np.roll(y, rng.integers(-20, 20), axis=0)
    if move == "mirror":
        # The sweeps from the two ends then meet the same series, and may err alike.
        return np.where(np.arange(len(y)) < len(y) / 2, y.T, y[::-1].T).T
    if move == "copy" or not is_real or start == end:
        end = min(end, start + rng.integers(1, 40))
        y[start:end] = np.roll(y, rng.integers(len(y)), axis=0)[start:end]
        return y
    level, _ = stretch(rng.choice(["nudge", "blip", "bump"]), end - start, rng)
    y[start:end] = (y[start:end].T + rng.uniform(0.1, 1) * level).T
    return y


def search(seconds, seed):
    """Random hard series, of which the most promising are varied uphill."""
    deadline, tried, scores, worst = time.process_time() + seconds, 0, [], (0.0,)
    largest = 0.0
    for number in itertools.takewhile(lambda _: time.process_time() < deadline, itertools.count()):
        rng = np.random.default_rng([seed, number])
        name, y, settings = drawn_case(rng)
        tolerance, best, candidate = rng.choice(TOLERANCES, p=[0.8, 0.2]), -1.0, y
        for step in range(1 + CLIMB):
            ((error, estimate),) = errors(candidate, [tolerance], **settings)
            # A score above 1 is the fault.
            score = error / max(tolerance, 3 * estimate)
            tried, largest = tried + 1, max(largest, error / tolerance)
            worst = max(worst, (score, name, len(y), number, step, tolerance, error, estimate))
            if score > best:
                best, y = score, candidate
            if not step:
                scores.append(score)
                if score < np.quantile(scores, 0.9):
                    break
            candidate = varied(y, name in MEASURED, rng)
    print(f"Tried {tried:,} series, grown from {len(scores):,} random ones. The worst:")
    layout = "  {}, {:,} values (case {}, step {}), tolerance {}: error {:.2g}, estimate {:.2g}"
    print(layout.format(*worst[1:]))
    yield judge("error / the larger of the tolerance and three estimates", worst[0], most=1)
    yield judge("largest error / tolerance", largest, most=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="real, models or search; by default all")
    parser.add_argument(
        "--piece",
        type=int,
        default=10_000,
        help="cut longer series for the default model, under which the exact engine is quadratic",
    )
    parser.add_argument("--seconds", type=float, default=60, help="of processor time, to search")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    warnings.simplefilter("ignore", sp.ModelWarning)
    parts = {
        "real": lambda: real(given.piece),
        "models": lambda: models(given.seed),
        "search": lambda: search(given.seconds, given.seed),
    }
    run_parts(parts, given.parts)
