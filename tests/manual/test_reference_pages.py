"""Each public name has an example that runs, and a page of the site."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from matplotlib import pyplot
from mkdocs.commands.build import build
from mkdocs.config import load_config

ROOT = Path(__file__).resolve().parents[2]
NAMES = [name for name in sp.__all__ if name != "__version__"]
BASES = ("Model", "Prior")


@pytest.mark.parametrize("name", [name for name in NAMES if name not in BASES])
def test_a_docstring_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    item = getattr(sp, name)
    tests = doctest.DocTestFinder().find(item, globs={"np": np, "pd": pd, "sp": sp})
    runner, report = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE), []
    failed = sum(runner.run(test, out=report.append).failed for test in tests)
    pyplot.close("all")
    assert ">>>" in item.__doc__
    assert not failed, "".join(report)


def test_the_site_has_a_page_for_each_public_name(tmp_path):
    # The gallery is slow, and has tests of its own.
    hooks = [hook for hook in load_config(str(ROOT / "mkdocs.yml")).hooks if "gallery" not in hook]
    build(load_config(str(ROOT / "mkdocs.yml"), hooks=hooks, site_dir=str(tmp_path)))

    listing = (tmp_path / "api.html").read_text("utf-8")
    for name in NAMES:
        page, item = (tmp_path / "api" / f"{name}.html").read_text("utf-8"), getattr(sp, name)
        assert f'href="api/{name}.html"' in listing
        assert f'id="shiftpoint.{name}"' in page
        assert re.match(r"[\w ]*", item.__doc__)[0].strip() in page
        assert not re.search(r":(class|func|meth|attr):|<p>(Args|Attributes|Examples?):", page), (
            name
        )
        for member, value in vars(item).items() if inspect.isclass(item) else ():
            if not member.startswith("_") and hasattr(value, "__get__"):
                assert f'id="shiftpoint.{name}.{member}"' in page, f"document {name}.{member}"
    assert "<math" in (tmp_path / "algorithms.html").read_text("utf-8")
