"""shiftpoint beside skchange, ruptures and Rbeast, and beside itself at other sizes.

Each side runs in a process of its own, is warmed up on a short series (which is when Numba
compiles), and then takes turns with the others. The best time of each counts. Run it on an idle
machine. The exit status is 1 if a target is missed. The samplers are compared in mcmc.py, and the
default call is timed in default.py.
"""

import argparse
import math
import sys
from functools import partial

import numpy as np
import shiftpoint as sp
from contest import Side, contest
from shiftpoint import _core
from timing import DATA, ROOT, judge, run_parts, verdict

ERROR_BOUND = 1e-8

# A cell of the plain recursion is one GaussianMean evidence (21 vector operations for the sums
# and their algebra, 21 for the log) and its term in the log-sum-exp (23).
OPERATIONS_PER_CELL = 65
LANES = {"avx512": 8, "avx2": 4, "neon": 2, "portable": 1}
MATRIX_SIDE = 1000


def solve(y, **settings):
    posterior = sp.detect(y, rng=1, progress=False, **settings)
    report = posterior.diagnostics
    if not report.converged or (report.error_bound or 0) > ERROR_BOUND:
        raise RuntimeError(f"The answer is not good enough to be timed: {report}")
    return posterior


def probability(y, **settings):
    posterior = solve(y, **settings)
    bound = posterior.diagnostics.error_bound
    quality = "approximately" if bound is None else f"to within {bound:.0e}"
    return f"P(change) everywhere, {quality}; {posterior.probability.sum():.1f} changes expected"


def summaries(y, **settings):
    posterior = solve(y, **settings)
    return (
        f"P(change) everywhere ({posterior.probability.sum():.1f} in all), "
        f"{len(posterior.changes)} changes and {len(posterior.segments)} segments with intervals, "
        f"and the count's distribution (mode {posterior.count_pmf.argmax()})"
    )


def most_probable(posterior):
    return f"one segmentation, of {len(posterior.map_changepoints)} changes"


def fpop(y, sigma):
    from skchange.detectors import FPOP

    column = y[:, None]
    changes = FPOP(penalty=2 * math.log(len(y)) * sigma**2).fit(column).predict(column)
    return f"one segmentation, of {len(changes)} changes"


def kernel_cpd(y, sigma):
    from ruptures import KernelCPD

    ends = KernelCPD("linear", min_size=1).fit(y).predict(pen=2 * math.log(len(y)) * sigma**2)
    return f"one segmentation, of {len(ends) - 1} changes"


def beast(y):
    import Rbeast

    trend = Rbeast.beast(y, season="none", quiet=True, mcmc_seed=1).trend
    return (
        "P(change) everywhere, the count's distribution and the fitted trend, by MCMC; "
        f"{trend.ncp[0]:.1f} changes expected, of the {len(trend.ncpPr) - 1} it allows by default"
    )


def matrix_product(y):
    matrix = y[: math.isqrt(len(y)) ** 2].reshape(math.isqrt(len(y)), -1)
    return f"a matrix product of side {len(matrix @ matrix)}, as the core's peak rate"


class Rows:
    """Each public method prints one contest, and yields whether its targets were met."""

    def __init__(self, repeats, scale, threads):
        self._contest = partial(contest, repeats=repeats)
        self._scale, self._threads = scale, threads

    def _size(self, size):
        return max(int(size * self._scale), 1000)

    def _ours(self, name, y, work=probability, **settings):
        return Side(f"shiftpoint {name}", partial(work, threads=self._threads, **settings), y)

    def _published(self, name):
        """The series, and the model and prior of its reference posterior."""
        if not DATA.is_dir():
            sys.exit(f"There are no data sets in {DATA}. Set SHIFTPOINT_DATA; see docs/data.md.")
        sys.path.append(str(ROOT / "tests" / "support"))
        from published import case

        settings, _ = case(DATA, name)
        y = settings.pop("y")
        return y[: self._size(len(y))], {**settings, "method": "exact"}

    def _flat(self, size):
        """For each model, a series with no change."""
        rng = np.random.default_rng(0)
        noise, counts = rng.normal(size=size), rng.poisson(5, size).astype(float)
        return {sp.GaussianMean(): noise, sp.GaussianVariance(): noise, sp.Poisson(): counts}

    def fpop(self):
        y, settings = self._published("neuroblastoma")
        peer, ours, full = self._contest(
            Side("skchange FPOP", partial(fpop, sigma=settings["model"].sigma), y),
            self._ours("probability", y, **settings),
            self._ours("with summaries", y, summaries, **settings),
        )
        yield verdict("neuroblastoma, probability / FPOP", ours.seconds, peer.seconds, most=3)
        yield verdict("neuroblastoma, with summaries / FPOP", full.seconds, peer.seconds, most=8)

    def long(self):
        size, model = self._size(10_000_000), sp.GaussianMean(sigma=1, prior_mean=0, prior_sd=2)
        changes = np.sort(np.random.default_rng(0).choice(size - 1, 200, replace=False)) + 1
        y = sp.simulate(size, model, changepoints=changes, rng=0).values
        settings = {"model": model, "prior": sp.Geometric(200 / size), "method": "exact"}
        peer, ours = self._contest(
            Side("skchange FPOP", partial(fpop, sigma=1), y),
            self._ours("probability", y, **settings),
        )
        yield verdict("200 changes, probability / FPOP", ours.seconds, peer.seconds, most=6)
        yield judge("200 changes, bytes a value", ours.peak_bytes / size, most=100)

    def models(self):
        series = self._flat(self._size(1_000_000))
        names = [type(model).__name__ for model in series]
        mean, *others = self._contest(
            *(
                self._ours(name, y, model=model, method="exact")
                for name, (model, y) in zip(names, series.items(), strict=True)
            )
        )
        for name, other in zip(names[1:], others, strict=True):
            yield verdict(f"{name} / GaussianMean", other.seconds, mean.seconds, most=2)

    def beast(self):
        y, settings = self._published("well_log")
        peer, ours, full = self._contest(
            Side("Rbeast without seasons", beast, y),
            self._ours("probability", y, **settings),
            self._ours("with summaries", y, summaries, **settings),
        )
        yield verdict("well-log, Rbeast / probability", peer.seconds, ours.seconds, least=300)
        print(f"well-log, Rbeast / with summaries = {peer.seconds / full.seconds:.2f}")

    def ruptures(self):
        y, settings = self._published("neuroblastoma")
        peer, ours, default = self._contest(
            Side("ruptures KernelCPD", partial(kernel_cpd, sigma=settings["model"].sigma), y),
            self._ours("probability", y, **settings),
            self._ours("with its defaults", y),
        )
        what = "neuroblastoma, KernelCPD"
        yield verdict(f"{what} / probability", peer.seconds, ours.seconds, least=40)
        yield verdict(f"{what} / the defaults", peer.seconds, default.seconds, least=3)

    def _growth(self, name, y, **settings):
        short, long = self._contest(
            self._ours(name, y[: len(y) // 10], **settings), self._ours(name, y, **settings)
        )
        met = verdict(f"{name}, ten times the data", long.seconds, short.seconds, most=16)
        return met, long.peak_bytes / len(y)

    def growth(self):
        for model, y in self._flat(self._size(1_000_000)).items():
            name = type(model).__name__
            met, memory = self._growth(name, y, model=model, method="exact")
            yield met
            yield judge(f"{name}, bytes a value", memory, most=150)

    def best(self):
        y, settings = self._published("neuroblastoma")
        solved = partial(solve, threads=self._threads, **settings)
        ours, best = self._contest(
            self._ours("probability", y, **settings),
            Side("shiftpoint map_changepoints", most_probable, y, prepare=solved),
        )
        yield verdict("neuroblastoma, best / posterior", best.seconds, ours.seconds, most=1)

    def simd(self):
        rng, levels = np.random.default_rng(0), _core.simd_levels()
        y = rng.normal(size=self._size(5000))
        plain = partial(probability, model=sp.GaussianMean(), method=sp.Exact(tolerance=0))
        one_thread = dict.fromkeys(["OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1")
        peak, *scores = self._contest(
            Side("NumPy on one thread", matrix_product, rng.random(MATRIX_SIDE**2), one_thread),
            *(
                Side(
                    f"plain recursion on one thread, {level}",
                    partial(plain, threads=1),
                    y,
                    {"SHIFTPOINT_SIMD": level},
                )
                for level in levels
            ),
        )
        operation = 1e9 * peak.seconds / MATRIX_SIDE**3 * LANES[levels[0]]
        print(f"A fused multiply-add on a full register takes {operation:.2f} ns.")
        seconds = {level: score.seconds for level, score in zip(levels, scores, strict=True)}
        for level in levels:
            print(
                f"{level}: {1e9 * seconds[level] / len(y) ** 2:.2f} ns a cell; its "
                f"{OPERATIONS_PER_CELL} operations allow "
                f"{OPERATIONS_PER_CELL * operation / LANES[level]:.2f} ns"
            )
        if "avx2" in seconds:
            yield verdict("portable / avx2", seconds["portable"], seconds["avx2"], least=3)


if __name__ == "__main__":
    names = [name for name in vars(Rows) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--repeats", type=int, default=7, help="turns for each side (default 7)")
    parser.add_argument("--scale", type=float, default=1.0, help="shorten every series by this")
    parser.add_argument("--threads", type=int, help="for shiftpoint; by default all cores")
    given = parser.parse_args()
    if given.repeats < 1 or not given.scale > 0:
        parser.error("--repeats and --scale must be positive")
    if given.scale != 1:
        print("The targets are for the full sizes, so these verdicts are only a guide.")
    rows = Rows(given.repeats, given.scale, given.threads)
    run_parts({name: getattr(rows, name) for name in names}, given.rows)
