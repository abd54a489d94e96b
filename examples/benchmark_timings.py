"""Benchmark timings.

Three benchmarks are timed at each of 300 commits, on a machine that now and then stalls. One gets
6% slower, one gets faster, and one does not change. Which commits are to blame?
"""

import numpy as np
import pandas as pd
import shiftpoint as sp

rng = np.random.default_rng(0)
builds = np.arange(300)
commits = pd.Index([f"{number:07x}" for number in rng.integers(16**7, size=300)], name="commit")
usual = {
    "parse": np.where(builds < 180, 52.0, 55.1),
    "render": np.where(builds < 90, 140.0, 118.0),
    "start_up": np.full(300, 21.0),
}
timings = pd.DataFrame(usual, commits)
timings *= rng.lognormal(0, 0.015, timings.shape)
timings *= np.where(rng.random(timings.shape) < 0.02, 1.3, 1)

batch = sp.detect_many(timings, rng=0)
for name, post in batch.items():
    if post.changes.empty:
        print(f"{name}: no change")
    for change in post.changes.itertuples():
        # The credible interval holds the commits that are worth bisecting.
        suspects = ", ".join(commits[change.lower : change.upper + 1])
        print(f"{name}: {change.relative_size:+.1%}, at {suspects}")

batch["parse"].plot().savefig("benchmark_timings.png")
