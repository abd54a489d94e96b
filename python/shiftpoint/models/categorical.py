from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series, as_series, names_of, pieces
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import arrays
from shiftpoint.models._shared.arrays import PerColumn
from shiftpoint.models._shared.base import Model, given
from shiftpoint.models._shared.inference import Inference, inference_of
from shiftpoint.models._shared.marginals import Beta, Marginal
from shiftpoint.models._shared.presentation import Parameters, Presentation, presentation_of
from shiftpoint.models._shared.signals import Flat, Signal

_MOST_CATEGORIES = 256


@dataclass(frozen=True)
class Categorical(Model):
    """Labels, as text or whole numbers, whose frequencies change.

    Values left out are set from the data.

    Attributes:
        categories: Every label that can occur. The default is those that do, sorted. If these are
            text, a number in ``y`` is an index into them.
        concentration: How many values of each label the Dirichlet prior is worth. One number, or
            one for each category.

    Examples:
        >>> states = ["idle", "busy"] * 50 + ["down"] * 30
        >>> sp.detect(states, sp.Categorical()).changepoints.tolist()
        [100]
    """

    categories: tuple[str, ...] | tuple[int, ...] | None = None
    concentration: PerColumn | None = None

    def __post_init__(self) -> None:
        concentration = arrays.per_column(checks.moderate)
        checks.fields(self, categories=_categories, concentration=concentration)


@inference_of.register(Categorical)
class _Inference(Inference[Categorical]):
    name = "categorical"
    reads_text = True
    measure = "mass"

    def read(self, y: object) -> Series:
        labels = list(y) if isinstance(y, str) else y
        try:
            return as_series(labels)
        except ValueError:
            encoded = _encode(labels, self.model.categories)
            if encoded is None:
                raise
            return encoded

    def estimate(self, series: Series) -> Categorical:
        values = series.values
        rule = "Categorical needs text or whole numbers as labels"
        advice = "For measurements, use Gaussian."
        arrays.require(values, "y", lambda part: arrays.not_counts(np.abs(part)), rule, advice)
        categories = self.model.categories or series.labels or _distinct(values)
        model = replace(
            self.model, categories=categories, concentration=self.model.concentration or 1.0
        )
        known, rule = _numbers(model), "Every label must be one of the categories"
        arrays.require(values, "y", lambda part: ~np.isin(part, known) & ~np.isnan(part), rule)
        return model

    def table_bytes(self, series: Series) -> list[int]:
        return [16 * max(len(self.model.categories or series.labels), 2)]

    def compile(self, series: Series) -> _core.Model:
        numbers, codes = _numbers(self.model), np.empty(len(series))
        order = np.argsort(numbers)
        for piece in pieces(len(series)):
            part = series.values[piece]
            codes[piece] = order.take(np.searchsorted(numbers[order], part), mode="clip") + 0 * part
        concentrations = _concentrations(self.model, len(numbers))
        # A lone label is evidence against a change only if some other label was possible.
        return _core.Model.categorical(codes, concentrations * (2 if len(numbers) == 1 else 1))

    def simulate(
        self, lengths: Integers, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Floats]]:
        numbers = _numbers(self.model)
        if self.model.categories is None and isinstance(self.model.concentration, tuple):
            numbers = np.arange(len(self.model.concentration), dtype=float)
        chances = rng.dirichlet(_concentrations(self.model, len(numbers)), len(lengths))
        parts = [rng.choice(numbers, n, p=own) for n, own in zip(lengths, chances, strict=True)]
        return np.concatenate(parts), {"chance": chances}


@presentation_of.register(Categorical)
class _Presentation(Presentation[Categorical]):
    signal_names = ("chance",)

    def marginals(self, series: Series, parameters: Parameters) -> dict[str, Marginal]:
        return {
            f"{prefix}chance": beta for prefix, beta in _chances(self.model, parameters).items()
        }

    def signals(self, series: Series, parameters: Parameters) -> dict[str, Signal]:
        return {prefix: Flat(beta) for prefix, beta in _chances(self.model, parameters).items()}

    def shown(self, series: Series) -> dict[str, Floats]:
        pairs = zip(given(self.model.categories), _numbers(self.model), strict=True)
        return {str(label): (series.values == own) + 0 * series.values for label, own in pairs}


def _numbers(model: Categorical) -> Floats:
    """What stands for each category in a series."""
    categories = model.categories or (0, 1, 2)
    text = isinstance(categories[0], str)
    return np.array(range(len(categories)) if text else categories, dtype=float)


def _concentrations(model: Categorical, count: int) -> list[float]:
    each = arrays.spread_out("concentration", model.concentration, count, "category")
    return [value or 1.0 for value in each]


def _chances(model: Categorical, parameters: Parameters) -> dict[str, Marginal]:
    concentrations = parameters[0]["concentrations"]
    totals = concentrations.sum(axis=1)
    pairs = zip(given(model.categories), concentrations.T, strict=False)
    return {f"{label}_": Beta(own, totals - own) for label, own in pairs}


def _categories(name: str, value: Any) -> tuple[Any, ...]:
    if not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of labels, such as range(4), but it is {value!r}.")
    labels = tuple(islice(value, _MOST_CATEGORIES + 1))
    if not 0 < len(labels) <= _MOST_CATEGORIES:
        raise ValueError(
            f"Categorical takes from 1 to {_MOST_CATEGORIES} categories. "
            "Merge the rare ones; for counts, use Poisson."
        )
    if all(isinstance(label, str) for label in labels):
        labels = tuple(map(str, labels))
    else:
        items = enumerate(labels)
        labels = tuple(checks.whole(f"{name}[{i}]", label, -(2**53)) for i, label in items)
    if len(set(labels)) < len(labels):
        repeated = next(i for i, label in enumerate(labels) if label in labels[:i])
        raise ValueError(f"{name}[{repeated}] repeats {labels[repeated]!r}.")
    return labels


def _distinct(values: Floats) -> tuple[int, ...]:
    """The labels that occur, or enough of them to show that there are too many."""
    seen = np.empty(0)
    for piece in pieces(len(values)):
        seen = np.union1d(seen, values[piece][~np.isnan(values[piece])])[: _MOST_CATEGORIES + 1]
    return tuple(map(int, seen))


def _encode(y: Any, categories: tuple[Any, ...] | None) -> Series | None:
    """One column of text as indexes into its categories, or None if ``y`` is anything else."""
    import pandas as pd

    if isinstance(y, range) or getattr(getattr(y, "dtype", None), "kind", "O") not in "OUT":
        return None
    items = np.asarray(y, dtype=object)
    if items.shape[1:] not in ((), (1,)) or not all(
        isinstance(item, Hashable) for item in items.flat
    ):
        return None
    codes, found = pd.factorize(items.ravel())
    if len(found) == 0 or not all(isinstance(label, str) for label in found):
        return None
    labels = categories or _categories("categories", sorted(found))
    places = pd.Index(labels).get_indexer(pd.Index(found))
    if (places < 0).any():
        at = int(np.argmax(codes == np.argmax(places < 0)))
        raise ValueError(
            f"Every label must be one of the categories, but y[{at}] is {found[codes[at]]!r}."
        ) from None
    series = as_series(np.where(codes < 0, np.nan, places[codes]))
    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else None
    return replace(series, index=index, names=names_of(y), labels=labels)
