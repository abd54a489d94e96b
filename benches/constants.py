"""Whether the default's constants are on a knife's edge: each is moved down and up, and scored.

Give parts of names to try only those. Every line takes about half a minute.
"""

import importlib
import sys
from argparse import Namespace
from unittest.mock import patch

import numpy as np
import pandas as pd
import shiftpoint as sp
from timing import DATA, ROOT

sys.path.append(str(ROOT / "tests" / "support"))
import published
from scoring import answers, generated, real

OPTIONS = Namespace(only=[], longest=5000, size=16, seed=500)
# Those that decide an answer. The rest bound the work, or guard against rounding.
MOVES = {
    "pilot.BLUR": (0.15, 0.4),
    "pilot.WANDERING": (0.8, 0.93),
    "pilot._MEMORIES_IN_SERIES": (6, 20),
    "pilot._CAUTION": (1.5, 5),
    "pilot._CAUTION_IN_WHITE": (0, 3),
    "pilot._VAGUE": (2, 12),
    "noise._FEWEST_INDEPENDENT": (18, 35),
    "noise._WORTH": (25, 50),
    "noise._SEEN": (0.05, 0.2),
    "noise._LEAST_BLUR": (0.05, 0.2),
    "noise._MOST_BLUR": (0.5, 2),
    "noise._VISIBLE": (0.1, 0.4),
    "ranks._KURTOSIS": (0.4, 1.6),
    "ranks._SKEWNESS": (0.2, 0.8),
    "ranks._MOST_SCORED_CORRELATION": (0.55, 0.85),
    "ranks._SWINGING": (0.15, 0.4),
    "stretches._SURPRISE": (0, 4),
    "stretches._SHIFTED": (13, 24),
    "stretches._TWO_MODES": (2, 2.6),
    "events._SURPRISE": (3, 7),
    "events._SHARP": (6, 16),
    "spikes._RARE": (0.015, 0.06),
    "scale._LEAST_POWER": (0.25, 0.6),
    "scale._MARGIN": (1, 6),
    "spectrum._CALENDAR_PROMINENCE": (1.5, 6),
    "season_fit._CLIP": (3, 6),
    "season_fit._GROWTH_EVIDENCE": (2.5, 10),
    "harmonics._STRONG": (3, 8),
    "breaks._LEAST_SHARE": (0.025, 0.1),
}


def scores(cases):
    field = real.field_series(OPTIONS)
    right = [not real.field_faults(answers.default(y), truth) for _, y, truth in field]
    turing = [
        (sp.metrics.covering(at, labels, len(y)), sp.metrics.f1(at, labels))
        for _, y, labels in published.turing_series(DATA)
        for at in [answers.default(y.to_numpy()).positions]
    ]
    rows = pd.DataFrame(generated.outcome(case, answers.default(case.y)) for case in cases)
    figures = generated.figures(rows)
    return (
        f"field {sum(right)}/{len(right)}  TCPD {np.mean(turing, axis=0).round(3)}  "
        + "  ".join(f"{name} {figures[name]:.1f}%" for name in ("alarm", "found", "claimed"))
    )


if __name__ == "__main__":
    cases = list(generated.cases(OPTIONS))
    print(f"{'as they are':46}{scores(cases)}", flush=True)
    for name, values in MOVES.items():
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        module, constant = name.split(".")
        for value in values:
            holder = importlib.import_module(f"shiftpoint._inference.default.{module}")
            with patch.object(holder, constant, value):
                print(f"{f'{name} = {value}':46}{scores(cases)}", flush=True)
