"""Where did this series change, and how sure can I be? Start with :func:`detect`.

The names in ``__all__`` are the public interface; the layout of the modules behind them is not.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from shiftpoint import _moved

sys.meta_path.append(_moved.Redirect())

if TYPE_CHECKING:
    from shiftpoint._public import *  # noqa: F403
else:
    # Defining all the classes takes half as long as importing NumPy, so it waits for first use.
    def __getattr__(name: str) -> object:
        if name.isidentifier() and find_spec(f"shiftpoint.{name}"):
            return import_module(f"shiftpoint.{name}")
        public = import_module("shiftpoint._public")
        globals().update({key: getattr(public, key) for key in [*public.__all__, "__all__"]})
        if name not in globals():
            raise AttributeError(f"module 'shiftpoint' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__getattr__("__all__"))
