"""The samplers against the exact engine, and against each other on one thread.

Times are CPU times. The exit status is 1 if a target is missed.
"""

import sys
import time
import warnings

import numpy as np
import shiftpoint as sp
from timing import DATA, ROOT, judge, run_parts, verdict

sys.path.append(str(ROOT / "tests" / "support"))
import published

WELL_LOG_H = 0.00119


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def divergence(post, reference):
    return sp.metrics.divergence(post.count_pmf, reference["count_pmf"], reference["n"])


def variants():
    options, reference = published.case(DATA, "well_log")
    iterations = 30_000_000
    methods = {
        "plain": sp.Mcmc.wyse_friel(iterations),
        "adaptive": sp.Mcmc.benson_friel(iterations, WELL_LOG_H),
        "thresholded": sp.Mcmc.benson_friel(iterations, WELL_LOG_H, threshold=1.0001),
        "dual": sp.Mcmc.benson_friel(iterations, WELL_LOG_H, dual=True),
        "default": sp.Mcmc(draws=40_000),
    }
    for name, method in methods.items():
        post = sp.detect(**options, method=method, rng=1)
        # A chain's divergence falls as one over its length, so doubling must get there.
        while divergence(post, reference) > 1e-4 and post.diagnostics.draws < 16 * method.draws:
            post = post.extend(post.diagnostics.draws)
        what = f"well-log, {name}, 4 x {post.diagnostics.draws:,} draws: D x 1e4"
        yield judge(what, 1e4 * divergence(post, reference), most=1)


def seeds():
    for name in ("snp_array", "neuroblastoma"):
        options, reference = published.case(DATA, name)
        exact = sp.detect(**options).probability
        runs = [sp.detect(**options, method="mcmc", rng=seed) for seed in range(10)]
        yield judge(f"{name}: converged of 10", sum(run.diagnostics.converged for run in runs), 10)
        worst = max(divergence(run, reference) for run in runs)
        yield judge(f"{name}: worst D x 1000", 1000 * worst, most=10)
        worst = max(np.abs(run.probability - exact).max() for run in runs)
        yield judge(f"{name}: worst error in a probability, in %", 100 * worst, most=5)


def race():
    """The default's time includes its warm-up and its diagnostics."""
    options, reference = published.case(DATA, "snp_array")
    options |= {"rng": 1, "threads": 1}
    draws, distance = 200, np.inf
    while distance > 0.01:
        draws = draws * 5 // 4
        method = sp.Mcmc(chains=1, draws=draws)
        post, ours = timed(lambda method=method: sp.detect(**options, method=method))
        distance = divergence(post, reference)
    print(f"default: D = {distance:.4f} after {draws} draws")

    method = sp.Mcmc.benson_friel(20_000_000, h=0.001, target=0.01, start=40, chains=1)
    post, theirs = timed(lambda: sp.detect(**options, method=method))
    while divergence(post, reference) > 0.01 and theirs < 500 * ours:
        more = max(post.diagnostics.draws // 10, method.draws)
        post, seconds = timed(lambda post=post, more=more: post.extend(more, threads=1))
        theirs += seconds
    print(
        f"the paper's sampler: D = {divergence(post, reference):.2f} after "
        f"{post.diagnostics.draws:,} iterations; mean count {post.probability.sum():.1f} "
        f"against {reference['mean_count']:.1f}"
    )
    yield verdict("time to D <= 0.01, or to the cut-off", theirs, ours, least=500)


def iteration():
    options, _ = published.case(DATA, "well_log")
    settings = {"iterations": 5_000_000, "start": 40, "chains": 1}
    methods = [sp.Mcmc.benson_friel(h=WELL_LOG_H, **settings), sp.Mcmc.wyse_friel(**settings)]

    def seconds(method):
        return timed(lambda: sp.detect(**options, method=method, rng=1, threads=1))[1]

    adaptive, plain = np.min([list(map(seconds, methods)) for _ in range(5)], axis=0)
    yield verdict("5e6 iterations, adaptive against plain", adaptive, plain, most=1.5)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    run_parts({part.__name__: part for part in (variants, seeds, race, iteration)}, sys.argv[1:])
