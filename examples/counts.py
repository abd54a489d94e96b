"""Counts with an exposure.

A factory counts its faults each week, and its output doubles over three years. More faults are then
to be expected, so the question is whether the rate for each unit made has changed. `Poisson` takes
the output as its exposure, and finds the week in which the rate halved.
"""

import numpy as np
import pandas as pd
import shiftpoint as sp

rng = np.random.default_rng(0)
weeks = pd.date_range("2022-01-03", periods=156, freq="7D")
thousands_made = np.linspace(4, 8, len(weeks)) * rng.uniform(0.8, 1.2, len(weeks))
rate = np.where(np.arange(len(weeks)) < 100, 2.0, 1.0)
faults = pd.Series(rng.poisson(rate * thousands_made), weeks, name="faults")

post = sp.detect(faults, sp.Poisson(exposure=thousands_made), rng=0)
for segment in post.segments.itertuples():
    interval = f"{segment.rate_lower:.2f} to {segment.rate_upper:.2f}"
    print(f"From {segment.first_time:%Y-%m-%d}: {segment.rate:.2f} faults a thousand ({interval})")
print(f"The chance of exactly one change is {post.count_pmf[1]:.0%}.")

# For any other question, draw segmentations from the posterior and count.
early = [(weeks[changes] < "2023-12").any() for changes in post.draws(2000)]
print(f"The chance of a change before December 2023 is {np.mean(early):.0%}.")

post.plot().savefig("counts.png")
