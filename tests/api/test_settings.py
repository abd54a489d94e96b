"""Settings that make no sense get an error that names them."""

import numpy as np
import pytest
import shiftpoint as sp

Y = [1.0, 2.5, 3.0]
MEAN = sp.GaussianMean()

BAD = {
    "sigma must be above 0": lambda: sp.GaussianMean(sigma=0),
    "prior_mean must be finite": lambda: sp.GaussianMean(prior_mean=np.nan),
    "prior_sd must be a number": lambda: sp.GaussianMean(prior_sd="1"),
    "prior_sd / sigma": lambda: sp.GaussianMean(sigma=1e-200, prior_sd=1),
    "shape must be above 0": lambda: sp.Poisson(shape=-1),
    "rate must be finite": lambda: sp.GaussianVariance(rate=np.inf),
    "p must be above 0 and below 1": lambda: sp.Geometric(1),
    "r must be a whole number": lambda: sp.NegativeBinomial(1.5, 0.1),
    "b must be above 0": lambda: sp.BetaGeometric(1, 0),
    "mean_count must be a number": lambda: sp.EvenOrder(None),
    "tolerance must be at least 0": lambda: sp.Exact(tolerance=-1),
    "h must be at least 0": lambda: sp.Mcmc.benson_friel(h=-0.1),
    "target must be above 0 and below 1": lambda: sp.Mcmc.benson_friel(target=15),
    "iterations must be at least 1": lambda: sp.Mcmc.wyse_friel(0),
    "burn_in must be at most 9": lambda: sp.Mcmc.wyse_friel(10, burn_in=10),
    "chains must be at least 1": lambda: sp.Mcmc(chains=0),
    "start makes the segment .* shorter than min_length=2": lambda: sp.detect(
        Y * 2, MEAN, method=sp.Mcmc(start=[2, 3]), min_length=2
    ),
    "start has a segment that the prior": lambda: sp.detect(
        Y * 2, MEAN, sp.EvenOrder(), method=sp.Mcmc(start=[2, 3])
    ),
    "start asks for 3 changes": lambda: sp.detect(Y, MEAN, method=sp.Mcmc(start=3)),
    "extend is for MCMC runs": lambda: sp.detect(Y).extend(5),
    "min_length must be at least 1": lambda: sp.detect(Y, min_length=0),
    "threads must be at least 1": lambda: sp.detect(Y, threads=0),
    "rng must be at least 0": lambda: sp.detect(Y, rng=-1),
    "rng must be an integer": lambda: sp.detect(Y, rng=1.5),
    "method must be": lambda: sp.detect(Y, method="fast"),
    "model is a class": lambda: sp.detect(Y, model=sp.Poisson),
    "prior must be a prior": lambda: sp.detect(Y, prior=0.01),
    "y must be a list": lambda: sp.detect(3.0),
    "takes one column, but y has 2": lambda: sp.detect(np.ones((5, 2)), MEAN),
    r"whole counts of 0 or more, but y\[1\] is 2.5": lambda: sp.detect(Y, sp.Poisson()),
    r"y\[2\] is -1": lambda: sp.detect([1, 2, -1], sp.Poisson()),
    r"y\[1\] is too large": lambda: sp.detect([0, 1e200], sp.GaussianMean(1, 0, 1)),
    r"y\[30\] is 9.97e\+36": lambda: sp.detect([*np.sin(range(30)), 9.97e36], MEAN),
    "rounding costs digits": lambda: sp.detect([0, 1e12, 0], sp.GaussianMean(1, 0, 1)),
    "truncation needs": lambda: sp.detect(Y, MEAN, sp.EvenOrder(), method=sp.Exact(truncation=0.1)),
    "level must be above 0": lambda: sp.detect(Y).fitted(95),
    "a must not exceed b": lambda: sp.detect(Y).probability_between(2, 1),
    "size must be at most": lambda: sp.detect(Y).draws(10**12),
    r"changepoints\[1\] must be at most 9": lambda: sp.simulate(10, changepoints=[3, 10]),
}


@pytest.mark.parametrize("message", BAD)
def test_the_error_names_the_cause(message):
    with pytest.raises((ValueError, TypeError), match=message):
        BAD[message]()


def test_lost_digits_bring_a_warning_before_they_bring_an_error():
    with pytest.warns(RuntimeWarning, match="probabilities may be off by"):
        sp.detect([0, 3e6, 0], sp.GaussianMean(1, 0, 1))
