"""A series that cannot fit is refused before any work."""

import numpy as np
import pytest
import shiftpoint as sp
from shiftpoint._inference import limits, problem
from shiftpoint.models._shared import linear


@pytest.fixture(autouse=True)
def _no_work(monkeypatch):
    def fail(*_):
        raise AssertionError("the hyperparameters were estimated")

    monkeypatch.setattr(problem, "estimate", fail)
    monkeypatch.setattr(linear, "estimate_responses", fail)


def test_a_series_too_long_for_the_machine_is_refused_with_its_length(monkeypatch):
    monkeypatch.setattr(limits, "machine_bytes", lambda: 1e8)
    with pytest.raises(ValueError, match=r"Auto .* 1,000,000 values, and this machine has 0.1 GB"):
        sp.detect(np.zeros(1_000_000))


@pytest.mark.parametrize(
    "model", [sp.Autoregressive(order=50), sp.Categorical(range(250))], ids=["ar", "categorical"]
)
def test_tables_that_are_too_large_are_refused_with_their_limit(model, monkeypatch):
    monkeypatch.setattr(limits, "machine_bytes", lambda: 1e12)
    with pytest.raises(ValueError, match=r"for 2,500,000 values, and the limit .* is 8.0 GB"):
        sp.detect(np.zeros(2_500_000), model)


def test_the_longest_series_passes_on_a_machine_with_room(monkeypatch):
    monkeypatch.setattr(limits, "machine_bytes", lambda: 16e9)
    limits.check_memory(sp.Auto(), limits.Series(np.broadcast_to(0.0, 100_000_000)))


def test_the_machine_has_some_memory():
    assert limits.machine_bytes() > 1e8
