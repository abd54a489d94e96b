"""The default on kinds of series that trip changepoint tools. Each must hold for 18 seeds of 20."""

import hard_cases
import pytest


@pytest.mark.parametrize("name", hard_cases.CASES)
def test_the_default_is_right_on(name):
    check = hard_cases.CASES[name]
    failures = hard_cases.failures(check, range(10), varied=False)
    failures += hard_cases.failures(check, range(10, 20), varied=True)
    assert len(failures) <= 2, "\n".join(failures)
