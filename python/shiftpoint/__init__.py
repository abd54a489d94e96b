"""Where did this series change, and how sure can I be? Start with :func:`detect`.

The names in ``__all__`` are the public interface; the layout of the modules behind them is not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shiftpoint import metrics
    from shiftpoint._compare import compare
    from shiftpoint._core import __version__
    from shiftpoint._detect import detect
    from shiftpoint._simulate import Simulation, simulate
    from shiftpoint.batch import Batch, detect_many
    from shiftpoint.diagnostics import ConvergenceWarning, Diagnostics
    from shiftpoint.io import load, read
    from shiftpoint.methods import Exact, Mcmc
    from shiftpoint.models import (
        Auto,
        Autoregressive,
        Binomial,
        Categorical,
        Exponential,
        Gaussian,
        GaussianMean,
        GaussianVariance,
        Model,
        Poisson,
        Quadrature,
        Regression,
        StudentMean,
        Trend,
    )
    from shiftpoint.models.misfit import ModelWarning
    from shiftpoint.posterior import Posterior
    from shiftpoint.priors import BetaGeometric, EvenOrder, Geometric, NegativeBinomial, Prior

__all__ = [
    "Auto",
    "Autoregressive",
    "Batch",
    "BetaGeometric",
    "Binomial",
    "Categorical",
    "ConvergenceWarning",
    "Diagnostics",
    "EvenOrder",
    "Exact",
    "Exponential",
    "Gaussian",
    "GaussianMean",
    "GaussianVariance",
    "Geometric",
    "Mcmc",
    "Model",
    "ModelWarning",
    "NegativeBinomial",
    "Poisson",
    "Posterior",
    "Prior",
    "Quadrature",
    "Regression",
    "Simulation",
    "StudentMean",
    "Trend",
    "__version__",
    "compare",
    "detect",
    "detect_many",
    "load",
    "metrics",
    "read",
    "simulate",
]

# Defining all the classes takes half as long as importing NumPy, so each name is fetched on first
# use. The modules that others import come first.
_HOMES = (
    *("_core", "diagnostics", "methods", "models", "models.misfit", "priors", "_simulate"),
    *("posterior", "_detect", "_compare", "batch", "io"),
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "metrics":
            return import_module("shiftpoint.metrics")
        for home in _HOMES if name in __all__ else ():
            if name in (names := vars(import_module(f"shiftpoint.{home}"))):
                return globals().setdefault(name, names[name])
        raise AttributeError(f"module 'shiftpoint' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
