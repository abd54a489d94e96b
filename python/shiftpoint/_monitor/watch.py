"""One series under watch: its recent values, its model and its filter.

Hyperparameters that were left out are estimated again, from the recent values, and the filter is
then run over those afresh. That happens as the series grows, and before an alert is raised, so an
estimate from a short history raises no false alarm. When it happens depends on the values alone,
and never on how they were batched.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._inference.problem import Problem, pose
from shiftpoint._monitor import jumps
from shiftpoint._monitor.alerts import Alert, Jump, describe
from shiftpoint._monitor.clock import Clock
from shiftpoint._monitor.intake import Arrival, Categories
from shiftpoint._monitor.recent import MOST_RECENT, Block, Recent
from shiftpoint._monitor.schedule import Schedule
from shiftpoint._monitor.settings import Settings
from shiftpoint._monitor.streams import Stream
from shiftpoint._results.filters import Filter
from shiftpoint._util import cautions
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.base import given
from shiftpoint.models._shared.inference import inference_of

_MOST_SPIKES = 0.05
"""Beyond this share they show that the noise was underrated, so an estimate must see them."""
_AT_ONCE = 4096
_MARGIN = 32
"""This many values before a sudden change are enough to show it."""
_LEAP = 16
"""A time was a mistake if the next one goes back to just after the one before it, and its own leap
was this many times as long as that and as the usual step."""


@dataclass
class Running:
    stream: Stream[Any]
    watcher: _core.Watcher
    start: int
    """The position at which the filter began."""
    spikes: deque[int]
    """Those among the recent values."""

    def take(self, rows: Floats, quietly: bool) -> _core.Alarm | None:
        alarm = self.watcher.take(rows.ravel(), quietly)
        self.spikes.extend(self.watcher.take_spikes())
        while self.spikes and self.spikes[0] < self.watcher.now - MOST_RECENT:
            self.spikes.popleft()
        return alarm


class Watch:
    """The first ``history`` values raise no alerts."""

    def __init__(self, settings: Settings, history: int) -> None:
        self.settings, self.history = settings, history
        self.schedule = Schedule(due=min(max(history, 1), MOST_RECENT))
        self.recent: Recent | None = None
        self.running: Running | None = None
        self.names: tuple[str, ...] = ()
        self.clock: Clock | None = None
        self.timed = False
        """Whether the first values had times. If not, later ones only label and order values."""
        self.last_tick = -math.inf
        self.step = 1.0
        """The usual time between values, in ticks."""
        self.last_change = 0
        self.settled = 0
        """The values before this position no longer matter to the filter."""
        self.is_strict = False
        """Whether a model that cannot be estimated is an error, and not a warning."""
        self.wanted = Filter()
        self.alerts: list[Alert] = []
        """Those that nobody has taken yet."""
        self.categories: Categories | None = None
        if inference_of(settings.model).reads_text:
            known: Any = getattr(settings.model, "categories", None) or ()
            texts = tuple(label for label in known if isinstance(label, str))
            self.categories = Categories(texts, fixed=bool(known))

    def __len__(self) -> int:
        return 0 if self.recent is None else self.recent.end

    @property
    def width(self) -> int | None:
        return None if self.recent is None else self.recent.width

    def stream(self, model: Any = None, basis: Block | None = None) -> Stream[Any]:
        """For an estimated model, or else for the one that was given."""
        model, clock = model or self.settings.model, self.clock if self.timed else None
        return self.settings.stream(model, self.width or 1, clock, basis)

    def _admit(self, arrival: Arrival) -> Floats:
        """A `Block`'s table of all rows. Those that cannot be used are added to the faults."""
        size, width = arrival.values.shape
        if width > 1 and not inference_of(self.settings.model).takes_columns:
            raise ValueError(
                f"{type(self.settings.model).__name__} takes one column, but there are {width}. "
                "Pass one of them, or use Gaussian or Trend."
            )
        stream, extras, faults = self.stream(), arrival.extras, arrival.faults
        usual = stream.usual_extras()
        if extras is None and size and np.isnan(usual).any():
            raise TypeError(f"This monitor needs {stream.extra}= with each update.")
        table = np.empty((size, 1 + width + len(usual)))
        table[:, 0], table[:, 1 : 1 + width] = np.nan, arrival.values
        table[:, 1 + width :] = usual if extras is None else extras
        block = Block(len(self), table, width)
        checks: list[tuple[Any, str]] = [
            (np.isinf(table).any(axis=1), "it is infinite"),
            *stream.faults(block),
        ]
        if arrival.times is not None and size:
            self.clock = self.clock or Clock(arrival.times[:0])
            table[:, 0] = self.clock.ticks(arrival.times)
            checks.append((np.isnan(table[:, 0]), "it has no time"))
        for wrong, fault in checks:
            for row in wrong.nonzero()[0].tolist():
                faults.setdefault(row, fault)
        return table

    def feed(self, arrival: Arrival) -> None:
        table, width = self._admit(arrival), arrival.values.shape[1]
        rows = np.arange(len(table))
        rows = np.delete(rows, list(arrival.faults)) if arrival.faults else rows
        if self.recent is None and len(rows):
            self.recent, self.names = Recent(Block(0, table[:0], width)), arrival.names
            self.timed = arrival.times is not None and arrival.is_time
        while len(rows):
            if len(self) >= self.schedule.due:  # an earlier call was interrupted
                self._estimate()
            start = len(self)
            part = rows[: int(min(_AT_ONCE, self.schedule.due - start))]
            if arrival.times is not None:
                ticks = table[part, 0]
                if ticks[0] < self.last_tick:
                    rows = rows[self._go_back(arrival, part, ticks) :]
                    continue
                part = part[: np.append(ticks[1:] < ticks[:-1], True).argmax() + 1]
            labels = arrival.labels and [arrival.labels[row] for row in part.tolist()]
            self._take(Block(start, table[part], width), labels)
            rows = rows[len(self) - start :]

    def undoes_leap(self, ticks: Floats) -> Any:
        """A mask of the times that would show the last one to have been a mistake."""
        before = given(self.recent).block.ticks[-2:][0]
        gaps = ticks - before
        return (gaps > 0) & (self.last_tick - before > _LEAP * np.maximum(gaps, self.step))

    def _go_back(self, arrival: Arrival, rows: Integers, ticks: Floats) -> int:
        """Deal with rows that begin before the last time. Returns how many are skipped."""
        last = given(self.clock).time(self.last_tick)
        count = int(np.append((ticks >= self.last_tick) | self.undoes_leap(ticks), True).argmax())
        arrival.faults |= dict.fromkeys(rows[:count].tolist(), f"its time is before {last}")
        if not count:
            # Otherwise one mistyped year would put every later value in the past.
            known = given(self.recent).block.ticks
            self.last_tick = known[-1] = float(known[-2])
            if self.timed and self.running is not None:
                self._estimate(afresh=True)
            cautions.warn(
                f"The time {last} at position {len(self) - 1:,} is far ahead of those on both "
                "sides. Its value now has the time of the one before."
            )
        return count

    def _take(self, block: Block, labels: list[Any] | None) -> None:
        """As many of these values as come before the next alarm or estimate."""
        assert self.recent is not None
        running, alarm, jump = self.running, None, None
        if self.timed and np.isnan(block.ticks[0]):
            steps = np.append(self.last_tick, np.full(len(block), self.step))
            block.ticks[:] = np.cumsum(steps)[1:]
        try:
            if running is not None:
                block = block.between(0, self._foreseen(running.stream, block))
                if (jump := self._first_jump(running, block)) is not None:
                    block = block.between(0, jump + jumps.AFTER)
                alarm = running.take(running.stream.rows(block), quietly=False)
        finally:
            count = len(block) if running is None else running.watcher.now - block.start
            self.recent.append(block.table[:count], labels and labels[:count])
            if count and not np.isnan(block.ticks[count - 1]):
                self.last_tick = float(block.ticks[count - 1])
        earliest = max(self.schedule.earliest, self.history)
        if (alarm and len(self) >= earliest) or len(self) >= self.schedule.due:
            doubted = alarm.position if alarm else self.schedule.doubted
            self._estimate(doubted)
            alarm = None if self.running is None else self.running.watcher.alarm()
            if doubted is not None and not alarm:
                self.schedule.doubt(doubted, self.recent.block)
        elif alarm:
            self.schedule.due = min(self.schedule.due, earliest)
        if alarm:
            self._raise(alarm)
        elif jump is not None and len(self) == jump + jumps.AFTER:
            lately = self.recent.block.between(
                max(self.last_change, jump - jumps.LATELY), len(self)
            )
            # By the estimate that has not seen it, since a new one may take it for noise.
            if given(running).stream.ends_in_jump(lately):
                self._raise(Jump(jump, jump, jump, jump - jumps.WINDOW))

    def _first_jump(self, running: Running, block: Block) -> int | None:
        if self.settings.min_length > jumps.AFTER:
            return None
        return running.stream.first_jump(given(self.recent).block, block)

    def _foreseen(self, stream: Stream[Any], block: Block) -> int:
        """Bring the next estimate forward if the values call for it, and say where to stop."""
        schedule, new, wait = self.schedule, stream.unforeseen(block), 1
        if new is None and schedule.constant is not None:
            new, wait = (np.abs(block.values - schedule.constant) > 0).any(axis=1), 3
        if new is None or not new.any():
            return block.end
        if first := int(new.argmax()):
            return block.start + first
        schedule.due = min(schedule.due, block.start + wait)
        return block.start + 1

    def series(self, block: Block) -> Series:
        values = np.ascontiguousarray(block.values[:, 0] if block.width == 1 else block.values)
        texts = tuple(self.categories.codes) if self.categories else ()
        if texts and not (self.categories and self.categories.fixed):
            # Those that lie ahead in the same batch must not count yet.
            known = self.running and getattr(self.running.stream.model, "categories", None)
            texts = texts[: max(int(np.nanmax(values, initial=0)) + 1, len(known or ()))]
        times = self.clock.times(block.ticks) if self.clock and self.timed else None
        return Series(values, times, self.names, texts, timed=self.timed)

    def _estimate(self, doubted: int | None = None, afresh: bool = False) -> None:
        """``doubted`` is where there may be a change that has had no alert."""
        block, now = given(self.recent).block, len(self)
        if self.timed and (gaps := np.diff(block.ticks)).any():
            self.step = float(np.median(gaps[gaps > 0]))
        if np.isnan(block.values).all():
            later = self.schedule.after_estimate(block, drifts=True)
            self.schedule = later if self.running else Schedule(now + 1)
            return
        drifts = True
        try:
            stream = self._estimated(block).since_change(self.last_change, doubted)
        except ValueError as error:
            if self.is_strict:
                raise
            cautions.warn(f"The model could not be estimated from the recent values. {error}")
        else:
            if afresh or self.running is None or self.running.stream.model != stream.model:
                self.running = self._rerun(stream, block)
            drifts = stream.drifts()
        is_early = now < self.history
        self.schedule = (
            Schedule(self.history) if is_early else self.schedule.after_estimate(block, drifts)
        )

    def _estimated(self, block: Block) -> Stream[Any]:
        adjusts, spikes = self.settings.stream.has_adjustments, self.running and self.running.spikes
        is_rare = spikes and len(spikes) <= _MOST_SPIKES * len(block)
        block = block.without(spikes if spikes and is_rare and not adjusts else ())
        basis = block if adjusts else block.between(0, block.start + 1).without(())
        series, wanted = self.series(block), self.stream(None, basis).for_block(block)

        def estimate(model: Any) -> Any:
            return pose(series, model, None, self.settings.min_length).model

        with cautions.withheld():
            earlier = self.running.stream.model if self.running else None
            found = self.stream(wanted).estimated(estimate, earlier)
        return self.stream(self.stream(found).bare(), basis)

    def _rerun(self, stream: Stream[Any], block: Block) -> Running:
        """A new filter for these values. The first one passes over the changes of the history."""
        floor = self.running.watcher.floor if self.running else 0
        block = block.between(self.settled, block.end)
        spikes = (
            deque(at for at in self.running.spikes if at < block.start) if self.running else deque()
        )
        settings = self.settings.for_filter(stream)
        watcher = _core.Watcher(stream.compile(), settings, block.start, floor, None)
        rows = np.ascontiguousarray(stream.rows(block))
        running = Running(stream, watcher, block.start, spikes)
        while watcher.now < block.end:
            if running.take(rows[watcher.now - block.start :], quietly=self.running is not None):
                watcher.acknowledge()
        return running

    def _raise(self, alarm: _core.Alarm | Jump) -> None:
        assert self.recent is not None
        assert self.running is not None
        if len(self) > self.history:
            block, problem = self.recent.block.between(alarm.previous, len(self)), None
            is_jump = isinstance(alarm, Jump)
            block = block.without(
                at for at in self.running.spikes if not is_jump or at < alarm.lower
            )
            if not np.isnan(block.between(0, alarm.position).values).all():
                stream = self.running.stream
                model, block = (stream.for_jump if is_jump else stream.for_table)(block)
                problem = Problem(self._shown(block), model, self.settings.prior, 1)
            alert = describe(alarm, problem, block.start, len(self) - 1, self._label, self.wanted)
            self.alerts += [] if alert is None else [alert]
        self.last_change = alarm.position
        if isinstance(alarm, Jump):
            self.settled = alarm.position
            self.running = self._rerun(self.running.stream, self.recent.block)
        else:
            seen_in = len(self) - alarm.lower
            self.settled = max(self.settled, alarm.lower - max(_MARGIN, 4 * seen_in))
        self.running.watcher.acknowledge()

    def _shown(self, block: Block) -> Series:
        """The latest values, with the index that a sentence names them by."""
        import pandas as pd

        labels = list(given(self.recent).labels)[-len(block) :]
        index: pd.Index[Any] = pd.RangeIndex(block.start, block.end, name="position")
        if len(labels) == len(block) and not self.timed:
            index = pd.Index(labels, tupleize_cols=False)
        elif self.clock is not None and not np.isnan(block.ticks).any():
            index = self.clock.times(block.ticks).rename(self.clock.example.name)
        return replace(self.series(block), index=index)

    def _label(self, position: int) -> Any:
        """The time of a value, or else its label or its position. None if it is too long ago."""
        assert self.recent is not None
        ticks = self.recent.block.between(position, position + 1).ticks
        if not len(ticks):
            return position if self.clock is None and not self.recent.labels else None
        if (label := self.recent.label(position)) is not None:
            return label
        return position if self.clock is None or np.isnan(ticks[0]) else self.clock.time(ticks[0])

    def probability_since(self, position: int) -> float:
        if self.running is None:
            return 0.0
        if position <= min(self.last_change, self.running.start) and self.last_change:
            return 1.0
        return self.running.watcher.probability_since(position)
