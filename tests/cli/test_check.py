"""`shiftpoint check`, as the gate of a build."""

import numpy as np
import pytest
from click.testing import CliRunner
from shiftpoint.cli import main


def timings(slowdown, age, size=120):
    level = np.repeat([100, 100 + slowdown], [size - age, age])
    return np.random.default_rng(0).normal(level, 0.5).round(2)


def table(values):
    return "build,seconds\n" + "".join(f"{700 + at},{value}\n" for at, value in enumerate(values))


def check(text, *words):
    return CliRunner().invoke(main, ["check", "-", *words], text, catch_exceptions=False)


@pytest.mark.parametrize(
    ("slowdown", "age", "words", "status"),
    [
        (10, 5, "--last 10 --direction up --min-size 5%", 1),
        (10, 3, "--last 3", 1),
        (10, 10, "--last 10", 1),
        (10, 11, "--last 10", 0),
        (10, 11, "--last 5000", 1),
        (0, 5, "--last 100", 0),
        (-10, 5, "--last 10 --direction up", 0),
        (-10, 5, "--last 10 --direction down --min-size 8", 1),
        (3, 8, "--last 10 --min-size 5%", 0),
        (3, 8, "--last 10 --min-size 2%", 1),
    ],
)
def test_the_status_is_1_just_for_a_recent_change_of_that_size_and_direction(
    slowdown, age, words, status
):
    result = check(table(timings(slowdown, age)), *words.split())
    assert (result.exit_code, len(result.stdout.splitlines())) == (status, status)


def test_the_sentence_says_what_changed_and_where():
    said = check(table(timings(10, 6))).stdout
    assert said.startswith("seconds rose 10")
    assert "814" in said


@pytest.mark.parametrize(("age", "said"), [(1, "is a spike"), (2, "are spikes")])
def test_last_spikes_pass_with_a_note(age, said):
    result = check(table(timings(30, age)))
    assert (result.exit_code, result.stdout) == (0, "")
    assert said in result.stderr


def test_a_change_that_is_not_sure_enough_passes_with_a_note():
    text, model = table([0] * 40 + [2] * 4), ["--model", "mean", "--set", "sigma=1"]
    unsure = check(text, *model, "--threshold", "0.999")
    assert (unsure.exit_code, unsure.stdout) == (0, "")
    assert "is under 0.999" in unsure.stderr
    assert check(text, *model, "--threshold", "0.5").exit_code == 1


@pytest.mark.parametrize("age", [0, 5, 8])
def test_short_histories_of_skewed_and_spiky_timings_are_judged_rightly(age):
    rng, right = np.random.default_rng(age), 0
    for size in np.resize([20, 50, 100, 200], 20):
        y = 100 + rng.lognormal(0, 0.7, size) + 40 * (rng.random(size) < 0.02)
        y[size - age :] += 15
        right += check(table(y), "--direction", "up", "--min-size", "5%").exit_code == (age > 0)
    assert right >= 18


def test_a_gate_that_cannot_fail_says_so():
    assert "Give --last 3 or more" in check(table(timings(0, 5)), "--last", "2").stderr
    assert not check(table(timings(0, 5)), "--last", "3").stderr


def test_each_series_has_its_own_last_values():
    series = {"parse": timings(10, 5, 60), "render": timings(10, 30)}
    rows = (f"{name},{value}\n" for name, values in series.items() for value in values)
    result = check("test,seconds\n" + "".join(rows), "--by", "test")
    assert result.exit_code == 1
    assert [line.partition(":")[0] for line in result.stdout.splitlines()] == ["parse"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", []),
        (table([*timings(10, 5), "oops"]), []),
        (table(timings(10, 5)), ["--column", "minutes"]),
        (table(timings(10, 5)), ["--min-size", "large"]),
        (table(timings(10, 5)), ["--last", "0"]),
    ],
    ids=["empty", "cell", "column", "size", "last"],
)
def test_bad_input_has_status_2(text, words):
    result = check(text, *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "Error" in result.stderr
