"""The linear model's posterior, from the factors that Rust gives for each segment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.linear import Response, Variable
from shiftpoint.models._shared.marginals import Gamma, Scaled, Spread, Student
from shiftpoint.models._shared.presentation import Parameters


class Factors:
    """``L`` and ``D`` of ``src/model/linear.rs``, with segments along the last axis."""

    def __init__(self, column: dict[str, Floats], shape: float) -> None:
        self._cells = np.ascontiguousarray(column["factors"].T)
        self.shape: Floats = shape + column["count"] / 2

    def __getitem__(self, cell: tuple[int, int]) -> Floats:
        row, column = cell
        entry: Floats = self._cells[row * (row + 1) // 2 + column]
        return entry

    def scatter(self, one: int, other: int, inputs: int) -> Floats:
        """An entry of the Wishart's matrix, for two responses given by their rows."""
        total = np.zeros_like(self.shape)
        for step in range(inputs, min(one, other) + 1):
            first, second = (1.0 if row == step else self[row, step] for row in (one, other))
            total += first * second * self[step, step]
        return total


@dataclass(frozen=True)
class Fit:
    """The posterior for one response, whose row in the factors is ``row``. It is a ``Signal``."""

    factors: Factors
    prior: Response
    regressors: list[Variable]
    row: int

    def noise(self) -> Scaled:
        return Scaled(Spread(Gamma(self.factors.shape, self._scatter() / 2)), self.prior.sigma)

    def level(self) -> Student:
        """The signal at the segment's mean regressors, for a centred model."""
        return self._at([self.factors[row, 0] for row in range(1, len(self.regressors) + 1)])

    def intercept(self) -> Student:
        return self._at([-x.centre / x.scale for x in self.regressors])

    def _at(self, scaled: Sequence[Floats | float]) -> Student:
        """The signal where the scaled regressors have these values."""
        mean, scale = self._combination([1.0, *scaled], slice(None))
        return Student(self.prior.prior_mean + mean, scale, 2 * self.factors.shape)

    def coefficient(self, index: int) -> Student:
        size = len(self.regressors)
        picked = [0.0, *(float(other == index) for other in range(size))]
        mean, scale = self._combination(picked, slice(None))
        unit = self.regressors[index].scale
        return Student(mean / unit, scale / unit, 2 * self.factors.shape)

    def mean(self, segments: Integers, positions: Integers) -> Floats:
        return self.prior.prior_mean + self._combination(self._design(positions), segments)[0]

    def sd(self, segments: Integers, positions: Integers) -> Floats:
        mean, scale = self._combination(self._design(positions), segments)
        return Student(mean, scale, 2 * self.factors.shape[segments]).sd()

    def quantile(self, segments: Integers, positions: Integers, levels: Floats) -> Floats:
        mean, scale = self._combination(self._design(positions), segments)
        scores = Student(np.zeros(1), np.ones(1), 2 * self.factors.shape).quantile(levels)
        return self.prior.prior_mean + (mean + scale * scores[segments])

    def _scatter(self) -> Floats:
        return self.factors.scatter(self.row, self.row, len(self.regressors) + 1)

    def _design(self, positions: Integers) -> list[Floats | float]:
        scaled = [(x.values[positions] - x.centre) / x.scale for x in self.regressors]
        return [1.0, *scaled]

    def _combination(
        self, weights: Sequence[Floats | float], segments: Any
    ) -> tuple[Floats, Floats]:
        """The centre and the scale of a weighted sum of the level and the coefficients.

        A missing weight is taken at its most likely value, given those before it.
        """
        solved: list[Any] = []
        mean: Any = 0.0
        variance: Any = 0.0
        for step, weight in enumerate(weights):
            rest: Any = weight
            for earlier, value in enumerate(solved):
                rest = rest - self.factors[step, earlier][segments] * value
            rest = np.where(np.isnan(rest), 0.0, rest)
            solved.append(rest)
            mean = mean + self.factors[self.row, step][segments] * rest
            variance = variance + rest**2 / self.factors[step, step][segments]
        noise = (self._scatter() / (2 * self.factors.shape))[segments]
        return self.prior.sigma * mean, self.prior.sigma * np.sqrt(variance * noise)


def separate_fits(
    parameters: Parameters, shape: float, priors: list[Response], regressors: list[list[Variable]]
) -> list[Fit]:
    """For independent columns."""
    return [
        Fit(Factors(part, shape), prior, own, len(own) + 1)
        for part, prior, own in zip(parameters, priors, regressors, strict=True)
    ]
