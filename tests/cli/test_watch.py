"""`shiftpoint watch`, on pipes and files that misbehave."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from click.testing import CliRunner
from shiftpoint._monitor.follow import Mark, follow
from shiftpoint.cli import main

TIMES = pd.date_range("2024-01-01", periods=600, freq="min")
Y = np.random.default_rng(0).normal(np.repeat([100.0, 110.0, 95.0], 200)).round(3)
HEADER = "time,latency\n"
ROWS = [f"{when},{value}\n" for when, value in zip(TIMES, Y, strict=True)]
BARE = [f"{value}\n" for value in Y]


@pytest.fixture
def watch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, lines=None, status=0):
        text = None if lines is None else "".join(lines)
        result = CliRunner().invoke(main, ["watch", *words], text, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return [json.loads(line) for line in result.stdout.splitlines()], result.stderr

    return run


def positions(alerts):
    return [alert["position"] for alert in alerts]


def append(path, lines):
    with open(path, "a") as file:
        file.writelines(lines)


def test_a_pipe_gives_the_alerts_of_the_library_as_json(watch):
    alerts, said = watch("-", lines=[HEADER, *ROWS])
    expected = sp.Monitor(Y[:20], time=TIMES[:20]).update(Y[20:], time=TIMES[20:])
    assert (positions(alerts), said) == ([200, 400], "")
    for alert, other in zip(alerts, expected, strict=True):
        assert (alert["series"], pd.Timestamp(alert["time"])) == ("latency", other.time)
        for key in ("certainty", "kind", "size", "seen_at"):
            assert alert[key] == getattr(other, key)


def test_plain_numbers_json_lines_and_foreign_tables_are_read(watch):
    records = [json.dumps({"build": 500 + i, "ms": value}) + "\n" for i, value in enumerate(Y)]
    german = [
        f"{t:%d.%m.%Y %H:%M};{v}".replace(f"{v}", f"{v}".replace(".", ",")) + "\r\n"
        for t, v in zip(TIMES, Y, strict=True)
    ]
    assert positions(watch("-", lines=BARE)[0]) == [200, 400]
    assert [alert["time"] for alert in watch("-", lines=records)[0]] == [700, 900]
    assert positions(watch("-", lines=["\ufeffZeit;Größe\r\n", *german])[0]) == [200, 400]


def test_alerts_can_be_chosen_by_size_and_direction(watch):
    assert positions(watch("-", "--direction", "down", lines=BARE)[0]) == [400]
    assert positions(watch("-", "--min-size", "12%", lines=BARE)[0]) == [400]


def test_each_series_has_its_own_monitor_and_may_come_late(watch):
    lines = ["host,time,latency\n"]
    for at, row in enumerate(ROWS):
        lines += [f"a,{row}"] + [f"b,{TIMES[at]},{Y[(699 - at) % 600]}\n"] * (at >= 100)
    alerts, _ = watch("-", "--by", "host", "--state", "state", lines=lines)
    found = [(alert["series"], alert["position"]) for alert in alerts]
    assert found == [("a", 200), ("b", 200), ("a", 400), ("b", 400)]
    assert alerts[1]["message"].startswith("b: latency ")
    assert {name: each.size for name, each in sp.load("state").items()} == {"a": 600, "b": 500}
    assert "--by host" in watch("-", lines=lines[:1] + lines[200:], status=2)[1]


def test_a_model_takes_its_columns(watch):
    exposure = np.tile([1, 30], 150)
    counts = np.random.default_rng(0).poisson(exposure * np.repeat([2, 6], [201, 99]))
    lines = ["errors,hours\n", *(f"{c},{e}\n" for c, e in zip(counts, exposure, strict=True))]
    (alert,), _ = watch("-", "--model", "poisson", "--set", "exposure=hours", lines=lines)
    assert alert["lower"] <= 201 <= alert["upper"]


@pytest.mark.parametrize("at", [3, 100])
@pytest.mark.parametrize(
    "bad",
    [
        "{},oops\n",
        "{},inf\n",
        "{},1,2,3\n",
        '{},"unclosed\n',
        "yesterday,100\n",
        ",100\n",
        "2023-01-01 00:00:00,100\n",
        "\x1b[2J\x07 garbage\n",
    ],
)
def test_a_bad_line_gets_a_message_and_changes_nothing(watch, bad, at):
    model = ("--model", "mean")
    alerts, said = watch("-", *model, lines=[HEADER, *ROWS[:at], bad.format(TIMES[at]), *ROWS[at:]])
    assert alerts == watch("-", *model, lines=[HEADER, *ROWS])[0]
    assert said.startswith(f"Skipped line {at + 2}: ")
    assert said[:-1].isprintable()


@pytest.mark.parametrize("rows", [[HEADER, *ROWS], BARE], ids=["timed", "bare"])
@pytest.mark.parametrize("way", ["file", "pipe", "pipe from the start"])
def test_restarts_change_no_alert(watch, way, rows):
    found, done = [], 0
    for end in (12, 15, 150, 202, 203, 450, len(rows)):
        append("log", rows[done:end])
        if way == "file":
            found += watch("log", "--once", "--state", "state")[0]
        else:
            found += watch("-", "--state", "state", lines=rows[done * (way == "pipe") : end])[0]
        done = end
    assert found == watch("-", lines=rows)[0]
    assert sp.load("state").size == 600


def test_an_overlapping_window_of_times_is_counted_once(watch):
    found = []
    for start in range(0, 600, 100):
        found += watch("-", "--state", "state", lines=[HEADER, *ROWS[start : start + 150]])[0]
    assert found == watch("-", lines=[HEADER, *ROWS])[0]


def test_a_new_file_may_order_its_columns_anew(watch):
    append("log", [HEADER, *ROWS[:150]])
    watch("log", "--once", "--state", "state")
    os.remove("log")
    append("log", ["latency,time\n", *(f"{Y[at]},{TIMES[at]}\n" for at in range(150, 600))])
    assert positions(watch("log", "--once", "--state", "state")[0]) == [200, 400]


def test_several_rotations_between_two_runs_lose_nothing(watch):
    append("log", [HEADER, *ROWS[:100]])
    watch("log", "--once", "--state", "log.state")
    append("log", ROWS[100:150])
    os.rename("log", "log.3")
    files = {"log.4": BARE, "log.3": [], "log.2": ROWS[150:300], "log.1": ROWS[300:450]}
    for age, (name, rows) in enumerate((files | {"log": ROWS[450:]}).items()):
        append(name, [HEADER, *rows] * bool(rows))
        os.utime(name, (age, age))
    assert positions(watch("log", "--once", "--state", "log.state")[0]) == [200, 400]
    assert sp.load("log.state").size == 600


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
def test_a_link_that_moves_on_to_the_next_file_repeats_nothing(watch):
    for day, rows in enumerate((BARE[:150], BARE[150:])):
        append(f"log-{day}", rows)
        os.utime(f"log-{day}", (day, day))
        os.symlink(f"log-{day}", "next")
        os.replace("next", "log")
        alerts, _ = watch("log", "--once", "--state", "state")
    assert (positions(alerts), sp.load("state").size) == ([200, 400], 600)


def test_a_writer_may_keep_its_place_in_a_file_that_was_cut(watch):
    with open("log", "w", buffering=1) as writer:
        writer.writelines(BARE[:150])
        watch("log", "--once", "--state", "state")
        os.truncate("log", 0)
        writer.writelines(BARE[150:])
    assert positions(watch("log", "--once", "--state", "state")[0]) == [200, 400]


def test_a_last_line_with_no_end_is_left_out_aloud(watch):
    append("log", [*BARE[:202], "110"])
    alerts, said = watch("log", "--once")
    assert (alerts, "may be half written" in said) == ([], True)


def test_a_mistyped_year_just_before_a_restart_stops_nothing(watch):
    watch("-", "--state", "state", lines=[HEADER, *ROWS[:99], ROWS[99].replace("2024", "2042")])
    alerts, said = watch("-", "--state", "state", lines=ROWS[100:])
    assert (positions(alerts), "2042" in said) == ([200, 400], True)


def test_a_broken_record_or_many_bad_cells_at_the_start_stop_nothing(watch):
    records = [json.dumps({"ms": value}) + "\n" for value in Y]
    alerts, said = watch("-", lines=[*records[:5], '{"ms": \n', *records[5:]])
    assert (positions(alerts), said[:15]) == ([200, 400], "Skipped line 6:")
    flaky = [line for row in ROWS[:10] for line in (row, f"{row[:19]},timeout\n")]
    assert watch("-", lines=[HEADER, *flaky, *ROWS[10:14]])[1].count("'timeout'") == 10


def test_lines_that_are_skipped_for_one_reason_share_a_message(watch):
    alerts, said = watch("-", lines=[HEADER, *ROWS[:100], *ROWS[40:99], *ROWS[100:]])
    assert (positions(alerts), len(said.splitlines())) == ([200, 400], 1)
    assert "58 more lines" in said


def test_a_state_is_never_lost_to_a_mistake(watch, tmp_path):
    watch("-", "--state", "state", "--model", "mean", lines=BARE[:100])
    assert "another --model" in watch("-", "--state", "state", "--model", "ar", status=2)[1]
    assert positions(watch("-", "--state", "state", lines=BARE[100:])[0]) == [200, 400]
    append("notes", ["mine"])
    assert "not a saved monitor" in watch("-", "--state", "notes", lines=BARE, status=2)[1]
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "lines", "said"),
    [
        (["absent"], None, "absent: No such file"),
        (["-", "--model", "robust"], BARE, "StudentMean cannot be watched"),
        (["-", "--column", "speed"], [HEADER, *ROWS], "no column 'speed'"),
        (["-"], [HEADER, *ROWS[::-1]], "newest first"),
        (["-"], ["PAR1\0\0\n"] * 30, "lines of text"),
    ],
)
def test_bad_input_has_status_2(watch, words, lines, said):
    assert said in watch(*words, lines=lines, status=2)[1]


def test_a_file_is_followed_through_half_lines_rotation_and_cuts(tmp_path):
    log, said = tmp_path / "log", []
    log.write_text("1\n2\n3")
    source = follow(str(log), Mark(), False, said.append)

    def new():
        return [int(text) for lines in iter(lambda: next(source).texts, []) for text in lines]

    assert new() == [1, 2]
    append(log, ["0\n4\n"])
    assert new() == [30, 4]
    append(log, ["5\n"])
    log.rename(tmp_path / "old")
    assert new() == [5]
    append(tmp_path / "old", ["6\n"])
    log.write_text("7\n8\n")
    assert new() == [6, 7, 8]
    log.write_text("9\n10\n11\n")  # cut, and already longer than before
    assert new() == [9, 10, 11]
    (tmp_path / "log.1").write_text("9\n10\n11\n12\n")  # copied, then cut
    log.write_text("13\n")
    assert new() == [12, 13]
    log.write_text("")
    assert new() == []
    log.write_text("13\n14\n")  # written again, with more
    assert new() == [14]
    assert len(said) == 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_no_alert_is_lost_to_a_kill_and_a_polite_stop_saves(tmp_path):
    y = np.random.default_rng(0).normal(np.repeat(np.arange(120) % 2 * 9.0, 300))
    log, state, found = tmp_path / "log", tmp_path / "state", set()
    np.savetxt(log, y, "%.15f")
    command = [
        sys.executable,
        "-m",
        "shiftpoint",
        "watch",
        log,
        "--state",
        state,
        "--model",
        "mean",
    ]
    for until, stop in ((6000, signal.SIGKILL), (20_000, signal.SIGKILL), (35_700, signal.SIGTERM)):
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            for line in process.stdout:
                found.add(position := json.loads(line)["position"])
                if position >= until:
                    break
            time.sleep(0.02)
            process.send_signal(stop)
            found.update(json.loads(line)["position"] for line in process.stdout)
        assert sp.load(state).size <= max(found) + 4000
    assert (process.returncode, sp.load(state).size) == (0, len(y))
    assert sorted(found) == list(range(300, len(y), 300))
