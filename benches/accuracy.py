"""How often the default model is right. The exit status is 1 if a target is missed.

  field, tumours, turing, neuroblastoma   labelled real series
  generated        series that cross length, noise, season, trend and gaps, against an oracle
  cases            kinds of series that trip changepoint tools: passes out of 20 seeds
  reliability      redraws docs/images/reliability.png
  rivals_seasonal, rivals_field           Rbeast and ruptures beside the default

Tune on seeds under 1000. The default seed is held out, for the figures that are published.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

from timing import ROOT, run_parts

sys.path.append(str(ROOT / "tests" / "support"))
import hard_cases
from scoring import generated, real, reliability, rivals

HELD_OUT_SEED = 731_904


def cases(options):
    size = options.size or 20
    seeds = [(options.seed, number) for number in range(size)]
    for name, case in hard_cases.CASES.items():
        if options.only and not any(word in name for word in options.only):
            continue
        stated, varied = (hard_cases.failures(case, seeds, vary) for vary in (False, True))
        print(
            f"{name:34} as stated {size - len(stated):2}, varied {size - len(varied):2} of {size}"
        )
        for failure in stated[:2] + varied[:3]:
            print(f"      {failure[:170]}", flush=True)
        yield max(len(stated), len(varied)) <= size / 10


PARTS = (
    real.field,
    real.tumours,
    real.turing,
    real.neuroblastoma,
    generated.generated,
    cases,
    reliability.reliability,
    rivals.rivals_seasonal,
    rivals.rivals_field,
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="the default is all of them")
    parser.add_argument("--seed", type=int, default=HELD_OUT_SEED)
    parser.add_argument(
        "--size", type=int, help="series for each noise (16 cover every season), or seeds a case"
    )
    parser.add_argument("--longest", type=int, help="the most values in a series")
    parser.add_argument(
        "--only", nargs="+", default=[], help="names of series, cases, noises or seasons"
    )
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="draw contact sheets there")
    options = parser.parse_args()
    run_parts({part.__name__: partial(part, options) for part in PARTS}, options.parts)
