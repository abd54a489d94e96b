"""The command on files: its start-up, and how its time grows with columns and with long lines.

Run `python benches/files.py [start] [columns] [lines]` on an idle machine. The two sides of each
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
from timing import best_times, judge, run_parts, verdict

COMMAND = [sys.executable, "-m", "shiftpoint", "detect"]


def run(*words, statuses=(0,)):
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode not in statuses:
        sys.exit(done.stderr)


def dated(values):
    days = pd.date_range("2024-01-01", periods=len(values), name="date")
    return pd.DataFrame(values.round(3), days).add_prefix("y")


def start():
    values = np.random.default_rng(0).normal(np.repeat([10, 20], 20))
    with tempfile.TemporaryDirectory() as folder:
        dated(values).to_csv(path := Path(folder) / "short.csv")
        sides = partial(run, *COMMAND, path), partial(run, sys.executable, "-c", "import pandas")
        yield verdict("A 40-row CSV, the command / import pandas", *best_times(*sides, 9), most=2)


def columns():
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        paths = {count: Path(folder) / f"{count}.csv" for count in (20_000, 2_000)}
        for count, path in paths.items():
            dated(rng.normal(size=(30, count))).to_csv(path)
        # Without the start-up, which would flatter the ratio.
        sides = (partial(sp.read, path, column="y7") for path in paths.values())
        yield verdict("30 rows, sp.read of 20,000 columns / 2,000", *best_times(*sides, 3), most=15)
        named = partial(run, *COMMAND, paths[20_000], "--column", "y7")
        refused = partial(run, *COMMAND, paths[20_000], statuses=(2,))
        for what, seconds in zip(("with", "without"), best_times(named, refused, 1), strict=True):
            yield judge(f"The command on 20,000 columns, {what} --column, s", seconds, most=5)


def lines():
    numbers = np.random.default_rng(0).normal(size=1_200_000).round(7)
    with tempfile.TemporaryDirectory() as folder:
        words, row = Path(folder) / "words.txt", Path(folder) / "row.csv"
        words.write_text("lorem ipsum " * 2**20)
        row.write_text(",".join(map(str, numbers.tolist())))
        refusal, reading = best_times(
            partial(run, *COMMAND, words, statuses=(2,)), partial(sp.read, row), 1
        )
        yield judge("The command's refusal of 12 MB of words on one line, s", refusal, most=5)
        yield judge("sp.read of 1.2 million numbers on one line, s", reading, most=5)
        whole, _ = best_times(partial(run, *COMMAND, row), int, 1)
        yield judge("The command on those, with their analysis, s", whole, most=5)


if __name__ == "__main__":
    run_parts({"start": start, "columns": columns, "lines": lines}, sys.argv[1:])
