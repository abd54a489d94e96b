"""Has it changed just now? A monitor takes values as they come, and raises alerts."""

from __future__ import annotations

import os
from collections.abc import Sized
from typing import Any

from numpy.typing import ArrayLike

from shiftpoint import _core
from shiftpoint._data.inputs import read_series
from shiftpoint._monitor import intake, saved
from shiftpoint._monitor.alerts import Alert
from shiftpoint._monitor.settings import settle
from shiftpoint._monitor.watch import Watch
from shiftpoint._util import cautions, checks
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.words import counted
from shiftpoint.models import Model, Trend
from shiftpoint.models._shared.arrays import in_order_of
from shiftpoint.models._shared.inference import inference_of
from shiftpoint.priors import Prior

__all__ = ["Alert", "Monitor"]


class Monitor:
    """Watches a series as it arrives, and raises one alert for each change.

    It keeps the posterior of where the current segment began, by the filter of Fearnhead and Liu
    (2007) and Adams and MacKay (2007). Its memory, and its time for each value, are bounded.

    Args:
        history: The values so far, as for `detect`. They may be few, or none. Positions count
            from the first, and changes that they already show raise no alert.
        model: Any but `StudentMean` and `Quadrature`. The default is `Auto`. Values left out are
            set from the history, and set again as the series grows.
        prior: `Geometric` or `NegativeBinomial`. The default expects a change in 10,000 values.
        threshold: An alert is raised when the chance of a change since the last one passes this.
        time: The times of the history, or the name of its column that holds them.
        min_length: The least length of a segment. The default is the model's own.

    Examples:
        >>> y = sp.simulate(400, sp.GaussianMean(prior_sd=9), changepoints=[300], rng=1).values
        >>> monitor = sp.Monitor(y[:100])
        >>> [alert.position for alert in monitor.update(y[100:])]
        [300]
    """

    def __init__(
        self,
        history: object = (),
        model: Model | None = None,
        prior: Prior | None = None,
        threshold: float = 0.99,
        *,
        time: object = None,
        min_length: int | None = None,
    ) -> None:
        _core.simd_level()  # Reports a bad SHIFTPOINT_SIMD before any kernel runs.
        settings = settle(model, prior, min_length, threshold)
        self._watch = Watch(settings, 0)
        if history is not None and (not isinstance(history, Sized) or len(history)):
            self._watch = _from_history(self._watch, history, model or settings.model, time)

    def update(
        self,
        values: object,
        time: object = None,
        *,
        weights: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        X: ArrayLike | None = None,
    ) -> list[Alert]:
        """Take the next value, or many, and return the alerts that they raise.

        The alerts are the same however the values are batched. NaN and None are missing values,
        which keep their positions. A value that the model cannot take, or whose time goes
        backwards, is skipped with a warning, and takes no position.

        Args:
            values: One value or many. With several columns, one row or many.
            time: A time for each value. A date index or a frame's one date column needs no naming.
            weights: For `GaussianMean`, one number or one for each value.
            exposure: Likewise for `Poisson`.
            trials: Likewise for `Binomial`.
            X: For `Regression`, a row for each value.
        """
        watch = self._watch
        arrival = intake.read(values, time, watch.width, watch.categories)
        given = {"weights": weights, "exposure": exposure, "trials": trials, "X": X}
        for name, value in given.items():
            if value is not None:
                arrival.extras = _extras(watch, name, value, len(arrival.values))
        watch.feed(arrival)
        if arrival.faults:
            row, count = min(arrival.faults), len(arrival.faults)
            others = f" Skipped {counted(count - 1, 'more value')}." if count > 1 else ""
            cautions.warn(f"Skipped values[{row}]: {arrival.faults[row]}.{others}")
        alerts, watch.alerts = watch.alerts, []
        return alerts

    def probability_since(self, position: int) -> float:
        """The chance of a change at ``position`` or after it, given all the values so far."""
        return self._watch.probability_since(checks.whole("position", position, least=0))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file for `load`, whole or not at all. It holds no code."""
        write_atomically(path, self._bytes())

    @property
    def model(self) -> Model:
        """The model in use, with the values that were left out as they were last set."""
        running = self._watch.running
        model: Model = self._watch.settings.model if running is None else running.stream.model
        return model

    @property
    def prior(self) -> Prior:
        """The prior in use."""
        return self._watch.settings.prior

    @property
    def threshold(self) -> float:
        """The chance of a change at which an alert is raised."""
        return self._watch.settings.threshold

    @property
    def size(self) -> int:
        """The number of values so far, which is the position of the next."""
        return len(self._watch)

    def __repr__(self) -> str:
        name, size = type(self.model).__name__, counted(self.size, "value")
        return f"<Monitor of {size} under {name}, with threshold {self.threshold:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return from_bytes, (self._bytes(),)

    def _bytes(self) -> bytes:
        return saved.to_bytes(saved.Saved({None: self._watch}))


def from_bytes(data: bytes) -> Monitor | dict[str | None, Monitor]:
    """What `load` gives for a monitor's file. Pickles name it, so it keeps its name and place."""
    monitors = {}
    for name, watch in saved.from_bytes(data).watches.items():
        monitors[name] = Monitor.__new__(Monitor)
        vars(monitors[name]).update(_watch=watch)
    return monitors.get(None, monitors)


def _extras(watch: Watch, name: str, value: object, size: int) -> Any:
    stream = watch.stream()
    if name != stream.extra:
        raise TypeError(f"{type(stream.model).__name__} takes no {name}.")
    return intake.extras(name, value, size, len(stream.usual_extras()))


def _from_history(empty: Watch, history: object, model: Model, time: object) -> Watch:
    inference = inference_of(model)
    if isinstance(model, Trend) and model.times is not None:
        time = model.times
    series = read_series(history, time, inference.read)
    model = in_order_of(series, model, inference.per_value)
    watch, size = Watch(empty.settings, len(series)), len(series)
    if watch.categories is not None and series.labels:
        watch.categories = intake.Categories(series.labels, watch.categories.fixed)
    arrival = intake.Arrival(series.values.reshape(size, -1), series.clock, names=series.names)
    if not series.timed and series.index is not None:
        arrival.labels = intake.labels_of(series.index)
    name = watch.stream().extra
    if name is not None and (value := getattr(model, name)) is not None:
        arrival.extras = _extras(watch, name, value, size)
    watch.is_strict = True
    watch.feed(arrival)
    watch.is_strict = False
    if arrival.faults:
        row = min(arrival.faults)
        raise ValueError(f"history[{row}] cannot be used: {arrival.faults[row]}.")
    return watch
