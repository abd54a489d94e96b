"""Where did this series change, and how sure can I be? Start with :func:`detect`.

The names in ``__all__`` are the public interface; the layout of the modules behind them is not.
"""

from shiftpoint import metrics
from shiftpoint._core import __version__
from shiftpoint.batch import Batch, detect_many
from shiftpoint.detect import detect
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.io import load, read
from shiftpoint.methods import Exact
from shiftpoint.models import GaussianMean, GaussianVariance, Model, Poisson
from shiftpoint.posterior import Posterior
from shiftpoint.priors import BetaGeometric, EvenOrder, Geometric, NegativeBinomial, Prior
from shiftpoint.simulate import Simulation, simulate

__all__ = [
    "Batch",
    "BetaGeometric",
    "Diagnostics",
    "EvenOrder",
    "Exact",
    "GaussianMean",
    "GaussianVariance",
    "Geometric",
    "Model",
    "NegativeBinomial",
    "Poisson",
    "Posterior",
    "Prior",
    "Simulation",
    "__version__",
    "detect",
    "detect_many",
    "load",
    "metrics",
    "read",
    "simulate",
]
