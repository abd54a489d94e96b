import os

import matplotlib
import numpy as np
import published
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from shiftpoint.cli import main

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("SHIFTPOINT_EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class DataFolder:
    """Like a path, but asking for a file that is absent skips the test, or in CI fails it."""

    def __init__(self, path):
        self._path = path

    def __truediv__(self, name):
        path = self._path / name
        if not path.exists():
            usual = "fail" if os.environ.get("CI") else "skip"
            skip = os.environ.get("SHIFTPOINT_MISSING_DATA", usual) == "skip"
            (pytest.skip if skip else pytest.fail)(f"there is no {path}; see docs/data.md")
        return DataFolder(path) if path.is_dir() else path


@pytest.fixture(scope="session")
def data():
    """The folder of published data sets, which are not part of the project."""
    return DataFolder(published.FOLDER)


@pytest.fixture
def step():
    """100 draws of N(0, 1), then 100 of N(5, 1)."""
    return np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))


@pytest.fixture
def detect_command(tmp_path, monkeypatch):
    """Runs `shiftpoint detect` in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0, input=None):
        result = CliRunner().invoke(
            main, ["detect", *map(str, words)], input, catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        return result

    return run
