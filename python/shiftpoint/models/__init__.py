"""What the values within one segment look like, one file a model."""

from shiftpoint.models.auto import Auto
from shiftpoint.models.autoregressive import Autoregressive
from shiftpoint.models.base import Model
from shiftpoint.models.gaussian import Gaussian
from shiftpoint.models.gaussian_mean import GaussianMean
from shiftpoint.models.gaussian_variance import GaussianVariance
from shiftpoint.models.poisson import Poisson
from shiftpoint.models.regression import Regression
from shiftpoint.models.trend import Trend

__all__ = [
    "Auto",
    "Autoregressive",
    "Gaussian",
    "GaussianMean",
    "GaussianVariance",
    "Model",
    "Poisson",
    "Regression",
    "Trend",
]

BY_NAME: dict[str, type[Model]] = {
    model._name: model
    for model in (
        Auto,
        Autoregressive,
        Gaussian,
        GaussianMean,
        GaussianVariance,
        Poisson,
        Regression,
        Trend,
    )
}
