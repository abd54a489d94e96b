"""What the benchmarks share: timing by turns, and a ratio beside its target."""

import os
import sys
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SHIFTPOINT_DATA", ROOT.parent / "shared" / "data"))


def best_times(first, second, repeats):
    best = [np.inf, np.inf]
    for _ in range(repeats):
        for side, work in enumerate((first, second)):
            began = time.perf_counter()
            work()
            best[side] = min(best[side], time.perf_counter() - began)
    return best


def judge(what, figure, least=0.0, most=np.inf):
    met = least <= figure <= most
    target = f"at least {least}" if least else f"at most {most}"
    print(f"{what} = {figure:.2f} ({target}{'' if met else ': MISSED'})", flush=True)
    return met


def verdict(what, a, b, least=0.0, most=np.inf):
    return judge(f"{what}: {a:.4g} s / {b:.4g} s", a / b, least, most)


def run_parts(parts, names):
    """Run the named parts, or all. Each yields whether its targets were met."""
    if unknown := [name for name in names if name not in parts]:
        sys.exit(f"There is no part {unknown[0]!r}. Choose from: {', '.join(parts)}.")
    results = [met for name in names or parts for met in parts[name]()]
    sys.exit(not all(results))
