"""What the values within one segment look like, one file a model."""

from shiftpoint.models._shared.base import Model
from shiftpoint.models.auto import Auto
from shiftpoint.models.autoregressive import Autoregressive
from shiftpoint.models.binomial import Binomial
from shiftpoint.models.categorical import Categorical
from shiftpoint.models.exponential import Exponential
from shiftpoint.models.gaussian import Gaussian
from shiftpoint.models.gaussian_mean import GaussianMean
from shiftpoint.models.gaussian_variance import GaussianVariance
from shiftpoint.models.poisson import Poisson
from shiftpoint.models.quadrature import Quadrature
from shiftpoint.models.regression import Regression
from shiftpoint.models.student_mean import StudentMean
from shiftpoint.models.trend import Trend

__all__ = [
    "Auto",
    "Autoregressive",
    "Binomial",
    "Categorical",
    "Exponential",
    "Gaussian",
    "GaussianMean",
    "GaussianVariance",
    "Model",
    "Poisson",
    "Quadrature",
    "Regression",
    "StudentMean",
    "Trend",
]
