"""The package's names, which are imported on first use."""

import subprocess
import sys

import pytest

CHECK = """
import shiftpoint as sp
assert set(sp.__all__) <= set(dir(sp))
for name in sp.__all__:
    assert callable(getattr(sp, name)) or name in ("metrics", "__version__"), name
assert not hasattr(sp, "absent")
assert issubclass(sp.Auto, sp.Model) and issubclass(sp.Geometric, sp.Prior)
assert sp.detect([1.0, 2.0]).probability[0] == 0
"""


@pytest.mark.parametrize(
    "first",
    [
        "from shiftpoint import *",
        "import shiftpoint.batch",
        "import shiftpoint.io._saved",
        "import shiftpoint.cli",
    ],
)
def test_every_name_is_found_whatever_was_imported_first(first):
    subprocess.run([sys.executable, "-c", first + CHECK], check=True)
