"""The scores for found changes, against their definitions on sets."""

import itertools

import numpy as np
import published
import pytest
import shiftpoint as sp
from hypothesis import given
from hypothesis import strategies as st
from shiftpoint.metrics import covering, f1, hausdorff

CHANGES = st.lists(st.integers(1, 39), max_size=8)


def pieces(changes):
    return [set(range(a, b)) for a, b in itertools.pairwise(sorted({0, *changes, 40}))]


@given(CHANGES, st.lists(CHANGES, min_size=1, max_size=3))
def test_covering_is_the_weighted_best_overlap(found, people):
    def score(truth):
        return sum(len(a) * max(len(a & b) / len(a | b) for b in pieces(found)) for a in truth)

    wanted = np.mean([score(pieces(changes)) / 40 for changes in people])
    assert covering(found, people, 40) == pytest.approx(wanted)


@given(CHANGES.filter(len), CHANGES.filter(len))
def test_hausdorff_is_the_largest_distance_to_a_nearest_change(found, truth):
    distances = np.abs(np.subtract.outer(found, truth))
    assert hausdorff(found, truth) == max(distances.min(0).max(), distances.min(1).max())


def test_hausdorff_of_an_empty_list_is_zero_or_infinite():
    assert [hausdorff([], []), hausdorff([3], []), hausdorff([], [3])] == [0, np.inf, np.inf]


@pytest.mark.parametrize(
    ("found", "truth", "precision", "recall"),
    [
        ([], [], 1, 1),
        ([25], [20], 1, 1),
        ([26], [20], 1 / 2, 1 / 2),
        ([19, 21], [20], 2 / 3, 1),
        ([20], [19, 21], 1, 2 / 3),
        ([20, 50], {"a": [20], "b": [21, 80], "c": []}, 2 / 3, (1 + 2 / 3 + 1) / 3),
    ],
)
def test_f1_matches_each_found_change_once(found, truth, precision, recall):
    assert f1(found, truth) == pytest.approx(2 / (1 / precision + 1 / recall))


def test_reporting_nothing_gets_its_known_scores_on_the_turing_series(data):
    series = published.turing_series(data)
    scores = [[covering([], truth, len(y)), f1([], truth)] for _, y, truth in series]
    np.testing.assert_allclose(np.mean(scores, axis=0), [0.544, 0.635], atol=5e-4)


def test_bad_positions_are_named():
    with pytest.raises(ValueError, match=r"found\[1\] must be at most 40"):
        covering([3, 41], [], 40)
    with pytest.raises(ValueError, match=r"truth\[1\]\[0\] must be a whole number"):
        f1([], [[1], [2.5]])
    with pytest.raises(TypeError, match=r"such as post\.changepoints, not Posterior"):
        f1(sp.detect([1, 2], sp.GaussianMean()), [])
