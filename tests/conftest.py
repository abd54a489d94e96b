import os
from pathlib import Path

import matplotlib
import numpy as np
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


@pytest.fixture(scope="session")
def data():
    """The folder of published data sets, which are not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SHIFTPOINT_DATA", default))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"no data sets in {folder}; set SHIFTPOINT_DATA")
    return folder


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
