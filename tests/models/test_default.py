"""`detect(y)` with nothing else given. `benches/accuracy.py` scores it on many more series."""

import numpy as np
import pandas as pd
import published
import pytest
import scenarios
import shiftpoint as sp


@pytest.mark.parametrize("kind", scenarios.UNCHANGED)
def test_series_without_a_change_seldom_report_one(kind):
    assert scenarios.alarm_rate(scenarios.UNCHANGED[kind], 100) <= 0.05


@pytest.mark.parametrize("kind", scenarios.CHANGED)
def test_a_moderate_change_is_found_alone_and_in_place(kind):
    assert scenarios.hit_rate(scenarios.CHANGED[kind], 100) >= 0.9


def test_confident_changes_are_real():
    confident = [real for _, _, chance, real in scenarios.reports(20) if chance >= 0.9]
    assert len(confident) > 100
    assert np.mean(confident) >= 0.85


def test_it_agrees_with_the_people_who_labelled_the_turing_series(data):
    scores = []
    for _, y, labels in published.turing_series(data):
        at = sp.detect(y.to_numpy()).changepoints
        scores.append((sp.metrics.covering(at, labels, len(y)), sp.metrics.f1(at, labels)))
    covering, f1 = np.mean(scores, axis=0)
    assert len(scores) >= 13
    assert covering >= 0.76
    assert f1 >= 0.80


@pytest.mark.parametrize("far", [8, 50, 1e9, 9.97e36])
def test_a_last_value_far_away_is_an_outlier_and_no_change(step, far):
    post = sp.detect([*step[:100], far])
    assert post.outliers.tolist() == [100]
    assert post.changepoints.size == 0
    assert "Set aside 1 outlier, at 100." in repr(post)


def test_the_start_of_a_loud_stretch_is_not_taken_for_outliers():
    sds = np.repeat([1, 100], [300, 100])
    posts = [sp.detect(np.random.default_rng(seed).normal(0, sds)) for seed in range(30)]
    assert all(post.changepoints == pytest.approx([300], abs=2) for post in posts)
    # A noise that is judged from 20 neighbours is now and then understated.
    assert sum(len(post.outliers) for post in posts) <= 0.002 * 30 * 100


def test_a_jump_of_1e8_does_not_hide_a_small_step(step):
    y = np.append(step, np.random.default_rng(1).normal(1e8, 1, 100))
    assert sp.detect(y).changepoints.tolist() == [100, 200]


def test_what_was_chosen_repeats_the_run():
    y = scenarios.spiky(np.random.default_rng(0)) + 3 * scenarios.LATE
    first = sp.detect(y)
    assert len(first.outliers) == 4
    np.testing.assert_array_equal(sp.detect(y, first.model).probability, first.probability)
    assert sp.detect(y, sp.Auto(outliers=())).outliers.size == 0


def test_segments_recover_the_line_and_the_noise():
    times = np.arange(600)
    y = np.random.default_rng(0).normal(np.where(times < 300, 10, 20 + 0.05 * times), 2)
    flat, sloped = sp.detect(y).segments.itertuples()
    assert flat.level_lower < 10 < flat.level_upper
    assert flat.slope_lower <= 0 <= flat.slope_upper
    assert 0 < sloped.slope_lower < 0.05 < sloped.slope_upper
    assert flat.sd_lower < 2 < flat.sd_upper


def test_columns_change_together(step):
    frame = pd.DataFrame({"load": step, "heat": np.random.default_rng(1).normal(size=200)})
    changes = sp.detect(frame).changes
    assert changes["position"].tolist() == [100]
    assert changes["load_after"].item() > 4 > changes["heat_after"].item()


def test_a_long_series_goes_to_the_approximate_engine():
    y = np.random.default_rng(0).normal(np.repeat([0, 0.5, 0], 15_000))
    post = sp.detect(y, rng=0)
    assert (post.diagnostics.method, post.diagnostics.converged) == ("approximate", True)
    assert post.changepoints == pytest.approx([15_000, 30_000], abs=60)


@pytest.mark.parametrize("size", [10, 1000])
@pytest.mark.parametrize("every", [15, 30])
def test_frequent_plain_steps_are_not_taken_for_noise(every, size):
    y = np.random.default_rng(0).normal(size * (np.arange(390) // every % 2))
    assert sp.detect(y).changepoints.tolist() == list(range(every, 390, every))
