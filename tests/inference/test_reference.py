"""Published series against posteriors from an independent quadratic recursion."""

import numpy as np
import published
import pytest
import recompute_reference
import shiftpoint as sp
from oracle import fit_p_value

CASES = [
    ("well_log", "Geometric"),
    ("well_log", "NegativeBinomial"),
    ("coal", "Geometric"),
    ("coal", "NegativeBinomial"),
    ("coal", "BetaGeometric"),
    ("coal", "EvenOrder"),
    ("brent_spot", "Geometric"),
    ("snp_array", "Geometric"),
    ("neuroblastoma", "Geometric"),
]


@pytest.mark.parametrize(("name", "prior"), CASES)
def test_the_reference_posterior_is_met(data, name, prior):
    options, reference = published.case(data, name, prior)
    post = sp.detect(**options, method="exact", rng=0)
    assert post.diagnostics.error_bound <= 1e-8
    assert post.log_evidence == pytest.approx(reference["log_evidence"], abs=1e-5)
    assert post.probability.sum() == pytest.approx(reference["mean_count"], abs=1e-7)
    for position, probability in reference["probability"].items():
        assert post.probability[int(position)] == pytest.approx(probability, abs=1e-7)

    if reference["n"] < 10_000:
        assert post.diagnostics.count_method == "exact"
    if post.diagnostics.count_method == "exact":
        assert sp.metrics.total_variation(post.count_pmf, reference["count_pmf"]) < 1e-7
    else:
        times = np.rint(post.count_pmf * post.diagnostics.count_draws).astype(int)
        counts = np.repeat(np.arange(len(times)), times)
        assert fit_p_value(counts, dict(enumerate(reference["count_pmf"]))) > 1e-4


@pytest.mark.parametrize(("name", "prior"), [c for c in CASES if c[0] in ("coal", "brent_spot")])
def test_the_script_recomputes_the_short_references(data, name, prior):
    stored = published.stored(name, prior)
    new = recompute_reference.recompute(stored, published.series(data, name))
    assert max(recompute_reference.differences(stored, new).values()) < 1e-7
