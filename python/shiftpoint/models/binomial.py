from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.series import Series, pieces
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.marginals import Beta, Marginal


@dataclass(frozen=True, eq=False)
class Binomial(Model):
    """Successes out of a known number of trials, with a chance that changes.

    Values left out are set from the data.

    Attributes:
        trials: One number, or one for each value. With 1, the values are Bernoulli. With NaN,
            the value is missing.
        a: The successes that the beta prior on each segment's chance is worth.
        b: The failures that it is worth.
    """

    trials: int | ArrayLike = 1
    a: float | None = None
    b: float | None = None

    _name = "binomial"
    _measure = "mass"

    def __post_init__(self) -> None:
        checks.fields(self, trials=_trials, a=checks.moderate, b=checks.moderate)

    def _trials(self, size: int) -> Floats:
        if isinstance(self.trials, int):
            return np.broadcast_to(float(self.trials), size)
        return arrays.aligned("trials", self.trials, size)

    def _fill(self, series: Series) -> Self:
        values, trials = series.values, self._trials(len(series))
        rule = "Binomial needs whole counts of successes, 0 or more"
        advice = "For shares, multiply by the trials."
        arrays.require(values, "y", arrays.not_counts, rule, advice)
        won = lost = 1.0
        for piece in pieces(len(values)):
            failures = trials[piece] - values[piece]
            if (failures < 0).any():
                at = piece.start + int(np.argmax(failures < 0))
                raise ValueError(
                    f"y[{at}] is {values[at]:.0f}, which is more successes than trials "
                    f"({trials[at]:.0f}). Give the number of trials: Binomial(trials=...)."
                )
            won += float(np.nansum(trials[piece] - failures))
            lost += float(np.nansum(failures))
        # The prior's mean is the whole series' share, and its smaller parameter is 1.
        odds = won / lost
        a = self.a or (self.b * odds if self.b else max(odds, 1.0))
        return replace(self, a=a, b=self.b or a / odds)

    def _compile(self, series: Series) -> _core.Model:
        trials = self._trials(1 if isinstance(self.trials, int) else len(series)).copy()
        return _core.Model.binomial(series.values, trials, given(self.a), given(self.b))

    def _marginals(self, series: Series, posteriors: Floats) -> dict[str, Marginal]:
        return {"chance": Beta(*posteriors.T)}

    def _shown(self, series: Series) -> dict[str, Floats]:
        return {"successes / trials": series.values / arrays.above_zero(self._trials(len(series)))}

    def _scored(self, series: Series) -> Any:
        return super()._scored(series) & (self._trials(len(series)) > 0)

    def _simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        chances = rng.beta(self.a or 1.0, self.b or 1.0, len(lengths))
        trials = self._trials(int(lengths.sum()))
        values = rng.binomial(np.nan_to_num(trials).astype(np.int64), np.repeat(chances, lengths))
        return values + 0 * trials, {"chance": chances}

    def _doubt(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        return model_checks.of_counts(series.values, self._trials(len(series)), bounded=True)


def _trials(name: str, value: Any) -> int | Floats:
    if np.ndim(value) == 0:
        return checks.whole(name, value, most=2**53)
    trials = arrays.per_value(name, value)
    arrays.require(trials, name, arrays.not_counts, "trials must be whole numbers of 0 or more")
    return trials
