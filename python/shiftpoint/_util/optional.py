"""Libraries that only some uses need."""

import importlib
from typing import Any


def require(module: str, purpose: str, extra: str) -> Any:
    """Import `module`, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Run `pip install {package}`, "
            f"or install shiftpoint with its [{extra}] extra."
        ) from error
