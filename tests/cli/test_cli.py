"""The command line, from a user's file to what it prints."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from click.testing import CliRunner
from numpy.testing import assert_array_equal
from shiftpoint.cli import _settings, main


@pytest.fixture
def sales(detect_command, step):
    frame = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=200), "sales": step})
    frame.to_csv("sales.csv", index=False)
    return frame


def series_of(result):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(result.stdout, parse_constant=refuse)["series"]


def positions(series):
    return [change["position"] for change in series["changes"]]


def test_the_table_goes_to_standard_output_and_notes_to_standard_error(detect_command, sales):
    result = detect_command("-", input=sales[::-1].to_csv(index=False))
    assert result.stdout.startswith("1 change in 200 values.")
    assert result.stdout.splitlines()[4].split()[:2] == ["100", "2024-04-10"]
    assert result.stderr == "The rows run newest first, and were sorted by 'day'.\n"


def test_json_holds_what_the_library_computes(detect_command, sales):
    words = "--model mean --set sigma=2 --set prior-sd=9 --prior negative-binomial:3,0.02"
    words += " --method exact:truncation=1e-10 --min-length 4 --seed 7 --threads 1 --format json"
    (found,) = series_of(detect_command("sales.csv", *words.split()))
    expected = sp.detect(
        sales["sales"],
        sp.GaussianMean(sigma=2, prior_sd=9),
        sp.NegativeBinomial(3, 0.02),
        method=sp.Exact(truncation=1e-10),
        min_length=4,
    )
    assert (found["name"], found["n"], found["seed"]) == ("sales", 200, 7)
    assert found["log_evidence"] == pytest.approx(expected.log_evidence, rel=1e-12)
    assert found["diagnostics"]["error_bound"] is None  # infinite
    (change,) = found["changes"]
    assert change["time"] == "2024-04-10"
    for key, value in expected.changes.drop(columns="time").iloc[0].items():
        assert change[key] == (value if key == "kind" else pytest.approx(value, rel=1e-9))


@pytest.mark.parametrize("name", _settings.MODELS)
def test_every_model_runs_by_its_name(name, detect_command):
    counts = np.random.default_rng(0).binomial(1, np.repeat([0.1, 0.9], 60))
    pd.DataFrame({"y": counts, "X": np.arange(120) % 7}).to_csv("y.csv", index=False)
    needs = ["--set", "X=X"] if "X" in _settings._fields(_settings.MODELS[name]) else []
    outputs = ["--format=json", "--plot=y.png", "--report=y.html"]
    result = detect_command("y.csv", "--column=y", "--model", name, *needs, *outputs)
    assert series_of(result)[0]["model"]["name"] == name
    assert name in detect_command("--help").stdout


def test_a_setting_for_each_row_comes_from_a_column_and_is_sorted_with_it(detect_command, sales):
    sales["size"] = np.linspace(1, 3, 200)
    sales[::-1].to_csv("sales.csv", index=False)
    result = detect_command("sales.csv", "--model=mean", "--set=weights=Size", "--format=json")
    expected = sp.detect(sales["sales"], sp.GaussianMean(weights=sales["size"]))
    assert series_of(result)[0]["log_evidence"] == pytest.approx(expected.log_evidence, rel=1e-12)


def test_columns_together_make_one_series(detect_command, sales):
    sales.assign(costs=np.random.default_rng(1).normal(size=200)).to_csv("sales.csv", index=False)
    words = "sales.csv --column=sales --column=costs --together --model=gaussian --set=sigma=1,1.5"
    (found,) = series_of(detect_command(*words.split(), "--format=json", "--report=both.html"))
    assert (found["name"], positions(found), found["model"]["sigma"]) == (
        "sales+costs",
        [100],
        [1, 1.5],
    )
    assert "costs   none" in detect_command(*words.split(), "--plot=both.png").stdout
    assert "--together --model" in Path("both.html").read_text()


def test_a_model_of_labels_reads_a_column_of_text(detect_command):
    states = ["up"] * 30 + ["NA"] + ["up"] * 9 + ["=down"] * 40
    pd.DataFrame({"step": range(80), "state": states}).to_csv("states.csv", index=False)
    words = ("states.csv", "--model=categorical")
    (found,) = series_of(
        detect_command(*words, "--format=json", "--report=out.html", "--save=out/")
    )
    assert (positions(found), found["model"]["categories"]) == ([40], ["=down", "up"])
    assert ",'=down_before," in detect_command(*words, "--format=csv").stdout


@pytest.mark.filterwarnings("default::shiftpoint.ModelWarning")
def test_a_warning_names_its_series_and_reaches_the_report(detect_command):
    rng = np.random.default_rng(0)
    counts = {"calm": rng.poisson(20, 1000), "wild": rng.negative_binomial(10, 1 / 3, 1000)}
    pd.DataFrame(counts).to_csv("counts.csv", index=False)
    words = "counts.csv --column=calm --column=wild --model=poisson --report=out.html"
    assert detect_command(*words.split()).stderr.startswith("Warning on 'wild': Poisson does not")
    assert "Warning on &#39;wild&#39;" in Path("out.html").read_text()


def test_a_run_that_has_not_converged_says_so_everywhere(detect_command, sales):
    result = detect_command("sales.csv", "--method=benson-friel:iterations=20", "--report=out.html")
    assert result.stderr.startswith("Warning: the sampler has not converged on 'sales'")
    assert "NOT CONVERGED" in result.stdout
    assert "did not converge" in Path("out.html").read_text()


@pytest.mark.parametrize("name", _settings.PRIORS)
def test_every_prior_runs_by_its_name(name, detect_command, sales):
    prior = name + ":1" * (name == "fixed-count")
    (found,) = series_of(
        detect_command("sales.csv", "--model=mean", "--prior", prior, "--format=json")
    )
    assert (found["prior"]["name"], positions(found)) == (name, [100])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.csv", "absent.csv: No such file"),
        (".", "Is a directory"),
        ("sales.csv --column sale", "Did you mean --column sales?"),
        ("sales.csv --by shop", "no column 'shop' for --by"),
        ("sales.csv --model median", "choices for --model:"),
        ("sales.csv --model poisson", "whole counts"),
        ("sales.csv --model mean --set noise=1", "takes sigma, prior_mean, prior_sd"),
        ("sales.csv --model mean --set sigma", "KEY=VALUE"),
        ("sales.csv --model mean --set sigma=-1", "sigma must be above 0"),
        ("sales.csv --model mean --set sigma=low", "sigma must be a number"),
        ("sales.csv --prior geometric:0.1,0.2", "one value too many"),
        ("sales.csv --prior fixed-count", "needs a value, as in fixed-count:K"),
        ("sales.csv --prior geometric:2", "p must be above 0 and below 1"),
        ("sales.csv --method quick", "choices for --method: auto, approximate, exact"),
        ("sales.csv --model regression", "needs --set X=VALUE"),
        ("sales.csv --model poisson --together", "needs a model of several columns"),
        ("sales.csv --encoding klingon", "no text encoding"),
        ("sales.csv --format bed", "needs positions on a chromosome"),
        ("sales.csv --plot out.doc", "must end in .png"),
        ("sales.csv --report nowhere/out.html", "there is no folder nowhere"),
        ("sales.csv --output ./sales.csv", "is also an input"),
        ("sales.csv --output a --save a", "is also another output"),
    ],
)
def test_bad_input_gets_one_plain_message_and_status_two(words, message, detect_command, sales):
    result = detect_command(*words.split(), status=2)
    assert message in result.stderr
    assert (result.stdout, len(result.stderr.splitlines())) == ("", 1)
    assert [path.name for path in Path().iterdir()] == ["sales.csv"]


def test_series_are_named_by_file_label_and_column(detect_command, sales):
    wide = sales.assign(costs=sales["sales"].shift(20).fillna(0.1), shop="north")
    for name in ("a.csv.gz", "b.csv"):
        wide.to_csv(name, index=False)
    words = ("--column=sales", "--column=costs", "--by=shop", "--format=json")
    found = {
        s["name"]: positions(s) for s in series_of(detect_command("a.csv.gz", "b.csv", *words))
    }
    assert list(found) == ["a/north/sales", "a/north/costs", "b/north/sales", "b/north/costs"]
    assert (found["b/north/sales"], found["b/north/costs"][-1]) == ([100], 120)


def test_a_bad_file_or_series_loses_none_of_the_others(detect_command, sales):
    Path("bad.csv").write_text("shop,sales\na,1\na,two\na,3\n")
    pd.concat([sales.assign(shop="open"), sales.assign(shop="shut", sales=None)]).to_csv(
        "shops.csv"
    )
    result = detect_command(
        "bad.csv", "shops.csv", "--by=shop", "--column=sales", "--format=json", status=2
    )
    assert [series["name"] for series in series_of(result)] == ["shops/open"]
    assert [e["name"] for e in json.loads(result.stdout)["errors"]] == ["bad.csv", "shops/shut"]
    assert "line 3: 'two' is not a number" in result.stderr


def test_save_writes_a_file_for_one_series_and_a_folder_for_several(detect_command, sales):
    detect_command("sales.csv", "--save", "one")
    assert_array_equal(
        sp.load("one").probability, sp.detect(sp.read("sales.csv"), rng=0).probability
    )
    pd.concat([sales.assign(shop="a"), sales.assign(shop="b")]).to_csv("shops.csv", index=False)
    detect_command("shops.csv", "--by", "shop", "--save", "many", "--seed", "5")
    expected = sp.detect_many(sp.read("shops.csv", by="shop"), rng=5)["b"]
    assert sp.load("many/b.shiftpoint").seed == expected.seed


@pytest.mark.parametrize("count", [1, 2])
def test_names_stay_text_in_csv_plots_and_the_terminal(count, detect_command, step):
    names = ["=HYPERLINK(1)", "$\\nonsense$ <b>\x1b[2J"][-count:]
    labels = [f"@{i} $\\x$" for i in range(200)]
    parts = (pd.DataFrame({"$\\y$": step, "label": labels, "shop": name}) for name in names)
    pd.concat(parts).to_csv("odd.csv", index=False)
    words = ("odd.csv", "--by=shop", "--time=label")
    detect_command(*words, "--output=out.csv", "--plot=out.svg")
    rows = list(csv.DictReader(io.StringIO(Path("out.csv").read_text())))
    assert [row["time"] for row in rows] == ["'@100 $\\x$"] * count
    assert not any(row["series"].startswith("=") for row in rows)
    assert float(rows[0]["before"]) == pytest.approx(step[:100].mean(), abs=0.1)
    assert ElementTree.parse("out.svg").getroot().tag.endswith("svg")
    assert "\x1b" not in detect_command(*words).stdout


def test_the_installed_program_reads_a_pipe_and_shows_no_traceback(step):
    def run(text):
        program = [sys.executable, "-c", "from shiftpoint.cli import main; main()", "detect", "-"]
        return subprocess.run(program, input=text, capture_output=True, text=True)

    assert run("\n".join(map(str, step))).stdout.startswith("1 change in 200 values.")
    failed = run("1\n2\nx\n4\n")
    assert (failed.returncode, len(failed.stderr.splitlines())) == (2, 1)


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="there is no /dev/fd")
def test_a_file_that_the_shell_opened_is_added_to_and_not_replaced(detect_command, sales):
    with open("log.txt", "a") as log:
        print("earlier", file=log, flush=True)
        detect_command("sales.csv", "--output", f"/dev/fd/{log.fileno()}")
    assert Path("log.txt").read_text().startswith("earlier\n1 change")


def test_the_demo_prints_its_changes_and_draws_them(tmp_path):
    result = CliRunner().invoke(main, ["demo", "--plot", str(tmp_path / "demo.png")])
    assert "changes in 262,230 values." in result.stdout
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("file", "words", "sizes", "first_time"),
    [
        ("files/brent_daily.csv", [], 8195, "1987-05-20"),
        ("files/shanghai_plates.csv", ["--column", "lowest price"], 204, "2002-01-01"),
        ("files/run_log.csv", ["--column", "pace"], 376, "2018-07-31T18:22:28+00:00"),
        ("files/amplicon.cnr", [], 1433, 160786623),
        ("files/amplicon.cns", [], 88, 160786623),
        (
            "snp_array.txt.gz",
            ["--column=99HI0700A.Log R Ratio", "--by=Chr", "--model=mean"],
            93129,
            38411,
        ),
        ("coal.csv", ["--model", "poisson"], 112, 1851),
        ("tcpd/ozone.json", [], 54, 1961),
    ],
)
def test_published_files_run_as_they_are(file, words, sizes, first_time, detect_command, data):
    found = series_of(detect_command(data / file, *words, "--format", "json"))
    assert sum(series["n"] for series in found) == sizes
    assert found[0]["segments"][0]["first_time"] == first_time
    assert any(series["changes"] for series in found)
