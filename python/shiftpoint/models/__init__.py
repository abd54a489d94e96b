"""What the values within one segment look like, one file a model."""

from shiftpoint.models.base import Model
from shiftpoint.models.gaussian_mean import GaussianMean
from shiftpoint.models.gaussian_variance import GaussianVariance
from shiftpoint.models.poisson import Poisson

__all__ = ["GaussianMean", "GaussianVariance", "Model", "Poisson"]

BY_NAME: dict[str, type[Model]] = {
    model._name: model for model in (GaussianMean, GaussianVariance, Poisson)
}
