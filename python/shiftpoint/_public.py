"""The public names, which the package hands on when one is first asked for."""

from shiftpoint import metrics
from shiftpoint._api.compare import compare
from shiftpoint._api.detect import detect
from shiftpoint._api.simulate import Simulation, simulate
from shiftpoint._core import __version__
from shiftpoint.batch import Batch, detect_many
from shiftpoint.diagnostics import ConvergenceWarning, Diagnostics
from shiftpoint.io import load, read
from shiftpoint.methods import Approximate, Exact, Mcmc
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
from shiftpoint.models._shared.model_checks import ModelWarning
from shiftpoint.monitor import Alert, Monitor
from shiftpoint.posterior import Posterior
from shiftpoint.priors import (
    BetaGeometric,
    EvenOrder,
    FixedCount,
    Geometric,
    NegativeBinomial,
    Prior,
)

__all__ = [
    "Alert",
    "Approximate",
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
    "FixedCount",
    "Gaussian",
    "GaussianMean",
    "GaussianVariance",
    "Geometric",
    "Mcmc",
    "Model",
    "ModelWarning",
    "Monitor",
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
