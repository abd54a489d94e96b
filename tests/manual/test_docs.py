"""The README and docs/: each page's examples run in order, and its links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from click.testing import CliRunner
from matplotlib import pyplot
from shiftpoint.cli import main
from short_experiments import shorten

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
NOT_CODE = ("", "text", "math", "json", "toml", "rust")

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def lay_out_files():
    """Simulated stand-ins for the files that examples name."""
    rng = np.random.default_rng(0)
    y = rng.normal(np.repeat([10.0, 14.0], 60))
    days = pd.date_range("2024", periods=len(y))
    sales = pd.DataFrame({"date": days, "sales": y})
    sales.to_csv("sales.csv", index=False)
    sales.assign(costs=y[::-1]).to_csv("books.csv", index=False)
    shops = pd.concat(pd.DataFrame({"date": days, "shop": s, "revenue": y}) for s in "AB")
    shops.assign(sales=shops["revenue"] / 2).to_excel("shops.xlsx", index=False)
    starts = 1000 * np.arange(len(y))
    bins = {"chromosome": "chr1", "start": starts, "end": starts + 1000, "gene": "-", "log2": y}
    pd.DataFrame(bins).to_csv("tumour.cnr", sep="\t", index=False)
    np.savetxt("log.tsv", np.column_stack([starts, starts, rng.poisson(y)]), "%d", "\t")
    np.savetxt("well_log.txt", 1e4 * rng.normal(np.repeat([11.0, 13.0], 100), 0.25))
    pd.DataFrame({"logratio": y / 3}).to_csv("neuroblastoma.csv", index=False)
    return y


def run_shell(line):
    words = shlex.split(line, comments=True)
    if not words or words[0] in ("pip", "cargo", "export"):
        return  # These would rebuild what is under test, or only set a variable.
    if words[0] == "make":
        targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
        assert set(words[1:]) <= set(targets)
    elif scripts := [word for word in words if word.startswith("benches/")]:
        assert all((ROOT / script).is_file() for script in scripts)
    else:
        # In this process, since starting Python would cost more than most examples do.
        source, _, command = line.rpartition(" | ")
        program, *arguments = shlex.split(command, comments=True)
        assert Path(program).name == "shiftpoint", f"Nothing here can run {line!r}."
        piped = subprocess.check_output(source, shell=True) if source else None
        result = CliRunner().invoke(main, arguments, piped, catch_exceptions=False)
        assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.filterwarnings("error::shiftpoint.ConvergenceWarning")
@every_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten(monkeypatch)
    text, y = page.read_text(encoding="utf-8"), lay_out_files()
    # A page that imports the package must stand alone. The others may lean on these names.
    names = {}
    if "import shiftpoint" not in text:
        names = {"sp": sp, "y": y, "north": y, "south": y[::-1], "post": sp.detect(y, rng=0)}
    for block in FENCE.finditer(text):
        indent, language, code = block.groups()
        code = re.sub(f"^{indent}", "", code, flags=re.MULTILINE)
        if language == "python":
            padding = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(padding + code, page, "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                run_shell(line)
        else:
            assert language in NOT_CODE
    pyplot.close("all")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@every_page
def test_the_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.is_file(), name
        assert not anchor or anchor in anchors(target), anchor
