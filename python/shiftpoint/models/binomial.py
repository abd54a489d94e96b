from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.series import Series, pieces
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays, model_checks
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Beta, Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of


@dataclass(frozen=True, eq=False)
class Binomial(Model):
    """Successes out of a known number of trials, with a chance that changes.

    Values left out are set from the data.

    Attributes:
        trials: One number, or one for each value. With 1, the values are Bernoulli. With NaN,
            the value is missing.
        a: The successes that the beta prior on each segment's chance is worth.
        b: The failures that it is worth.

    Examples:
        >>> buyers = np.random.default_rng(0).binomial(200, np.repeat([0.1, 0.3], 100))
        >>> sp.detect(buyers, sp.Binomial(trials=200)).changepoints.tolist()
        [100]
    """

    trials: int | ArrayLike = 1
    a: float | None = None
    b: float | None = None

    def __post_init__(self) -> None:
        checks.fields(self, trials=_checked_trials, a=checks.moderate, b=checks.moderate)


@inference_of.register(Binomial)
class _Inference(Inference[Binomial]):
    name = "binomial"
    per_value = ("trials",)
    measure = "mass"

    def estimate(self, series: Series) -> Binomial:
        values, trials = series.values, _trials(self.model, len(series))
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
        a = self.model.a or (self.model.b * odds if self.model.b else max(odds, 1.0))
        return replace(self.model, a=a, b=self.model.b or a / odds)

    def compile(self, series: Series) -> _core.Model:
        trials = _trials(
            self.model, 1 if isinstance(self.model.trials, int) else len(series)
        ).copy()
        return _core.Model.binomial(series.values, trials, given(self.model.a), given(self.model.b))

    def scored(self, series: Series) -> Any:
        return super().scored(series) & (_trials(self.model, len(series)) > 0)

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        chances = rng.beta(self.model.a or 1.0, self.model.b or 1.0, len(lengths))
        trials = _trials(self.model, int(lengths.sum()))
        values = rng.binomial(np.nan_to_num(trials).astype(np.int64), np.repeat(chances, lengths))
        return values + 0 * trials, {"chance": chances}

    def check(self, series: Series, residuals: model_checks.Residuals) -> str | None:
        return model_checks.of_counts(series.values, _trials(self.model, len(series)), bounded=True)


@presentation_of.register(Binomial)
class _Presentation(Presentation[Binomial]):
    signal_names = ("chance",)

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        successes, failures = parameters[0]["concentrations"].T
        return {"chance": Beta(successes, failures)}

    def shown(self, series: Series) -> dict[str, Floats]:
        return {
            "successes / trials": series.values
            / arrays.above_zero(_trials(self.model, len(series)))
        }


def _trials(model: Binomial, size: int) -> Floats:
    if isinstance(model.trials, int):
        return np.broadcast_to(float(model.trials), size)
    return arrays.aligned("trials", model.trials, size)


def _checked_trials(name: str, value: Any) -> int | Floats:
    if np.ndim(value) == 0:
        return checks.whole(name, value, most=2**53)
    trials = arrays.per_value(name, value)
    arrays.require(trials, name, arrays.not_counts, "trials must be whole numbers of 0 or more")
    return trials
