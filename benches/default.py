"""The default call, with its table of changes, beside skchange's FPOP and beside itself.

Each side runs in a process of its own, as in peers.py. Run it on an idle machine. The exit status
is 1 if a target is missed.
"""

import argparse
import sys
import warnings
from functools import partial

import numpy as np
import peers
import shiftpoint as sp
from contest import Side, contest
from timing import DATA, ROOT, judge, run_parts, verdict

sys.path.append(str(ROOT / "tests" / "support"))
from published import series, tumours


def changes(y, model=None):
    warnings.simplefilter("ignore", sp.ModelWarning)
    posterior = sp.detect(y, model, rng=1, progress=False)
    report = posterior.diagnostics
    if not report.converged:
        raise RuntimeError(f"The answer is not good enough to be timed: {report}")
    error = report.error_bound if report.error_estimate is None else report.error_estimate
    return f"{len(posterior.changes)} changes; {report.method}, error {error:.1g}"


def batch(rows, threads):
    series = dict(enumerate(rows))
    found = sp.detect_many(series, model=sp.GaussianMean(), rng=1, threads=threads, progress=False)
    return f"{len(found):,} posteriors"


def levels(size, count):
    """Standard normal levels between `count` changes at random."""
    rng = np.random.default_rng(0)
    bounds = np.sort(rng.choice(size - 1, count, replace=False)) + 1
    return np.repeat(rng.normal(size=count + 1), np.diff([0, *bounds, size]))


def steps(size, count):
    return np.random.default_rng(1).normal(2 * levels(size, count))


class Rows:
    """Each public method prints its contests, and yields whether their targets were met."""

    def __init__(self, repeats, scale):
        self._repeats, self._scale = repeats, scale

    def _contest(self, *sides, often=1):
        return contest(*sides, repeats=self._repeats * often)

    def _size(self, size):
        return max(int(size * self._scale), 1000)

    def _beside_fpop(self, name, y, often=1):
        sigma = np.median(np.abs(np.diff(y))) / 0.6745 / np.sqrt(2)
        peer, ours = self._contest(
            Side("skchange FPOP", partial(peers.fpop, sigma=sigma), y),
            Side("shiftpoint", changes, y),
            often=often,
        )
        return verdict(f"{name}, default / FPOP", ours.seconds, peer.seconds, most=25), ours

    def real(self):
        found = {name: series(DATA, name) for name in ("neuroblastoma", "snp_array")}
        for name, y in (found | {"tumours joined": np.concatenate(tumours(DATA))}).items():
            yield self._beside_fpop(name, y[: self._size(len(y))], often=2)[0]

    def long(self):
        y = steps(self._size(10_000_000), 200)
        met, ours = self._beside_fpop("200 changes", y)
        yield met
        yield judge("200 changes, bytes a value", ours.peak_bytes / len(y), most=200)

    def growth(self):
        for name, spacing in {"no changes": np.inf, "a change in 5,000 values": 5000}.items():
            sizes = [self._size(size) for size in (100_000, 1_000_000, 10_000_000)]
            scores = self._contest(
                *(Side(name, changes, steps(size, int(size / spacing))) for size in sizes)
            )
            for size, short, long in zip(sizes, scores, scores[1:], strict=False):
                what = f"{name}, ten times {size:,} values"
                yield verdict(what, long.seconds, short.seconds, most=14)

    def short(self):
        for size in (1000, 10_000):
            named, default = self._contest(
                Side("GaussianMean", partial(changes, model=sp.GaussianMean()), steps(size, 4)),
                Side("default", changes, steps(size, 4)),
                often=10,
            )
            what = f"{size:,} values, default / GaussianMean"
            yield verdict(what, default.seconds, named.seconds, most=10)

    def models(self):
        size, rng = self._size(1_000_000), np.random.default_rng(2)
        y, level = steps(size, 20), levels(size, 20)
        models = {
            sp.Gaussian(): y,
            sp.Trend(): y,
            sp.Autoregressive(order=2): y,
            sp.Binomial(20): rng.binomial(20, 1 / (1 + np.exp(-level))),
            sp.Categorical(): np.digitize(rng.normal(level), [-0.7, 0, 0.7]),
        }
        default, *others = self._contest(
            Side("default", changes, y),
            *(Side(type(it).__name__, partial(changes, model=it), y) for it, y in models.items()),
        )
        for model, other in zip(models, others, strict=True):
            what = f"{type(model).__name__} / default"
            yield verdict(what, other.seconds, default.seconds, most=1.5)

    def exact(self):
        yield from peers.Rows(5 * self._repeats, self._scale, threads=None).fpop()

    def threads(self):
        rows = np.array([np.roll(steps(1000, 4), shift) for shift in range(self._size(1000))])
        one, two = self._contest(
            *(Side(f"{count} thread(s)", partial(batch, threads=count), rows) for count in (1, 2)),
            often=3,
        )
        yield verdict("1,000 series, one thread / two", one.seconds, two.seconds, least=1.7)


if __name__ == "__main__":
    names = [name for name in vars(Rows) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--repeats", type=int, default=3, help="turns for each side (default 3)")
    parser.add_argument("--scale", type=float, default=1.0, help="shorten every series by this")
    given = parser.parse_args()
    if given.repeats < 1 or not given.scale > 0:
        parser.error("--repeats and --scale must be positive")
    rows = Rows(given.repeats, given.scale)
    run_parts({name: getattr(rows, name) for name in names}, given.rows)
