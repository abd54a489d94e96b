"""Module paths of earlier releases, which programs and pickles may still name."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_SHARED = ("arrays", "base", "estimates", "linear", "linear_fit", "marginals", "signals")
_PLACES = {
    "_change_rate": "_results.change_rate",
    "_compare": "_api.compare",
    "_detect": "_api.detect",
    "_simulate": "_api.simulate",
    "io._saved": "_store.archive",
    "models.auto_choices": "models.auto",
    "models.auto_fit": "models.auto",
    "models.misfit": "models._shared.model_checks",
    **{f"models.{name}": f"models._shared.{name}" for name in _SHARED},
    "plot": "_plots.overview",
}
_MOVED = {f"shiftpoint.{old}": f"shiftpoint.{new}" for old, new in _PLACES.items()}


class Redirect:
    """An import hook that answers an old path with the module in its present place."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])
