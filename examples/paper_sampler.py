"""The paper's sampler beside the exact answer.

The adaptive sampler of Benson and Friel (2016) adds, deletes and moves one change at a time. The
recursion of Fearnhead (2006) sums over every segmentation. They target one posterior, so they
should differ only by Monte Carlo error. The series is drawn from the paper's well-log model.
"""

import matplotlib.pyplot as plt
import numpy as np
import shiftpoint as sp

model = sp.GaussianMean(sigma=2500, prior_mean=115_000, prior_sd=10_000)
prior = sp.Geometric(0.013)
y = sp.simulate(600, model, prior, rng=0).values

exact = sp.detect(y, model, prior, method="exact", rng=0)
sampled = sp.detect(y, model, prior, method=sp.Mcmc.benson_friel(iterations=2_000_000), rng=0)

error = np.abs(sampled.probability - exact.probability).max()
distance = sp.metrics.total_variation(sampled.count_pmf, exact.count_pmf)
print(f"Converged: {sampled.diagnostics.converged}, with R-hat {sampled.diagnostics.r_hat:.3f}")
print(f"Largest error in a probability: {error:.3f}")
print(f"Total variation distance between the counts: {distance:.3f}")

figure, panels = plt.subplot_mosaic("yyc;ppc", figsize=(10, 4.5), layout="constrained")
panels["y"].plot(y, ".", color="grey", markersize=2)
panels["y"].set(ylabel="value")
panels["p"].sharex(panels["y"])
panels["p"].plot(exact.probability)
likely = np.flatnonzero(sampled.probability > 0.05)
panels["p"].plot(likely, sampled.probability[likely], ".")
panels["p"].set(xlabel="position", ylabel="probability of a change")
counts = np.flatnonzero(exact.count_pmf > 1e-4)
panels["c"].bar(counts, exact.count_pmf[counts], label="exact")
panels["c"].plot(sampled.count_pmf, "o", color="C1", label="sampled")
panels["c"].set(xlabel="number of changes", ylabel="probability")
panels["c"].set_xlim(counts[0] - 1, counts[-1] + 1)
panels["c"].locator_params(axis="x", integer=True)
panels["c"].legend()
figure.savefig("paper_sampler.png")
