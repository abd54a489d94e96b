"""Which changes the command reports, and where it may write them."""

import io
import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from shiftpoint.cli._terms import in_command_terms


def write(levels, sd=1.0):
    values = np.random.default_rng(0).normal(levels, sd)
    pd.DataFrame({"load": values}).to_csv("load.csv", index=False)


def reported(detect_command, *words):
    table = detect_command("load.csv", "--format=csv", *words).stdout
    return pd.read_csv(io.StringIO(table))["position"].round(-1).tolist()


@pytest.mark.parametrize(
    ("words", "positions"),
    [
        ("--direction=both", [50, 100, 150, 200]),
        ("--direction=up", [50, 150]),
        ("--direction=DOWN", [100, 200]),
        ("--min-size=20", [100, 150, 200]),
        ("--min-size=50%", [100, 150]),
        ("--min-size=50% --direction=up", [150]),
        ("--min-size=1000", []),
    ],
)
def test_changes_are_filtered_by_size_and_direction(words, positions, detect_command):
    write(np.repeat([100, 110, 30, 200, 150], 50))
    assert reported(detect_command, "--model=mean", *words.split()) == positions


def test_every_form_is_filtered_and_the_printout_counts_what_is_left_out(detect_command):
    write(np.repeat([100, 110, 30], 50))
    words = "load.csv", "--model=mean", "--min-size=20"
    printed = detect_command(*words, "--report=load.html").stdout
    assert printed.startswith("1 change in 150 values.\nload fell 73%")
    for text in (printed, Path("load.html").read_text(encoding="utf-8")):
        assert "--min-size 20 leaves out 1 change." in text
        assert "load rose" not in text
    (series,) = json.loads(detect_command(*words, "--format=json").stdout)["series"]
    assert [change["position"] for change in series["changes"]] == [100]
    assert detect_command(*words, "--direction=up").stdout.startswith("No such change in 150")


def test_a_ramp_is_as_large_as_its_whole_fall_and_its_end_is_no_rise(detect_command):
    write(np.concatenate([np.full(100, 100), np.linspace(96, 20, 20), np.full(100, 20)]))
    assert reported(detect_command) == [100, 120]
    assert reported(detect_command, "--min-size=50%", "--direction=down") == [100]
    assert reported(detect_command, "--direction=up") == []


def test_a_change_in_noise_has_a_direction_but_moves_no_level(detect_command):
    write(100, np.repeat([1, 8], 100))
    assert reported(detect_command, "--direction=up") == [100]
    assert reported(detect_command, "--min-size=5%") == []


@pytest.mark.parametrize("size", ["-1", "big", "nan", "%"])
def test_a_bad_size_is_refused(size, detect_command):
    assert "2.5 or 10%" in detect_command("load.csv", f"--min-size={size}", status=2).stderr


@pytest.mark.parametrize("option", ["--output", "--report", "--save"])
@pytest.mark.parametrize("other", ["~/load.csv", "sub/../load.csv", "soft", "hard"])
def test_no_spelling_of_an_input_is_written_over(other, option, detect_command, monkeypatch):
    write(np.repeat([0, 9], 20))
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, os.getcwd())
    os.mkdir("sub")
    os.symlink("load.csv", "soft")
    os.link("load.csv", "hard")
    before = Path("load.csv").read_bytes()
    for source, target in (("load.csv", other), (other, "load.csv")):
        assert "is also an input" in detect_command(source, option, target, status=2).stderr
    assert Path("load.csv").read_bytes() == before


def test_advice_is_given_in_the_options_of_the_command():
    advice = "Try sp.Autoregressive(), sp.Auto(period=7) or method='exact' for y."
    assert in_command_terms(advice) == (
        "Try --model ar, --model auto --set period=7 or --method exact for the series."
    )


def test_advice_names_only_what_exists():
    sources = Path(sp.__file__).parent.rglob("*.py")
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    named = set(re.findall(r"\bsp\.([A-Z]\w+)", text))
    assert {"Auto", "Trend"} <= named <= set(sp.__all__)
