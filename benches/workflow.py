"""What surrounds the engines: reading a file, and the import.

Run `python benches/workflow.py [read] [import]` on an idle machine. The two sides of each
ratio take turns, and the best time of each counts. The exit status is 1 if a target is missed.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shiftpoint as sp
from timing import best_times, run_parts, verdict


def read():
    size = 1_000_000
    values = np.random.default_rng(0).normal(size=size)
    tables = {
        "values": {"value": values},
        "positions and values": {"position": np.arange(size), "value": values},
        "times and values": {
            "time": pd.date_range("2020", periods=size, freq="min"),
            "value": values,
        },
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "clean.csv"
        for name, columns in tables.items():
            pd.DataFrame(columns).to_csv(path, index=False)
            sides = partial(sp.read, path), partial(pd.read_csv, path)
            yield verdict(f"A million {name}, sp.read / read_csv", *best_times(*sides, 9), most=2)


def imports():
    def seconds(module):
        code = f"from time import perf_counter as now; t = now(); import {module}; print(now() - t)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    # NumPy is counted on our side too, though the package puts that import off as well.
    sides = ("numpy, shiftpoint", "numpy; from shiftpoint import *", "numpy")
    ours, loaded, numpys = np.min([list(map(seconds, sides)) for _ in range(15)], axis=0)
    yield verdict("import shiftpoint / import numpy", ours, numpys, most=1.5)
    print(f"With every public name loaded: {loaded / numpys:.2f}")


if __name__ == "__main__":
    run_parts({"read": read, "import": imports}, sys.argv[1:])
