"""``shiftpoint watch``: follow a source, and write each alert as a line of JSON.

An alert is written before the state that has seen it is saved. So a kill between the two repeats
the alert after a restart, and none is lost.
"""

from __future__ import annotations

import json
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import click
import numpy as np

from shiftpoint._data.files.request import ReadError, Request
from shiftpoint._export.records import plain
from shiftpoint._monitor import intake, saved
from shiftpoint._monitor.alerts import Alert
from shiftpoint._monitor.follow import IDLE, Lines, Mark, follow, has_more
from shiftpoint._monitor.lines import Layout, Reader, Rows
from shiftpoint._monitor.settings import Settings, settle
from shiftpoint._monitor.watch import Watch
from shiftpoint._results.filters import Filter
from shiftpoint._store import container
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.words import counted, printable
from shiftpoint.cli import _outputs, _settings
from shiftpoint.cli._outputs import say

_HISTORY, _THRESHOLD = 20, 0.99
_LAYOUT_LINES = 20
_LEAST_PAUSE_SECONDS = 0.2
_PAUSE_FOR_EACH_SAVE = 10
"""Saving takes at most about one part in this many of the time."""


@dataclass(frozen=True)
class Options:
    """Those that a state depends on. None or () where left out."""

    column: tuple[str, ...]
    time: str | None
    by: tuple[str, ...]
    model: str | None
    settings: tuple[str, ...]
    prior: str | None
    min_length: int | None
    threshold: float | None
    history: int | None
    separator: str | None
    decimal: str | None
    date_order: str | None
    encoding: str | None


def watch(file: str, options: Options, state: Path | None, once: bool, wanted: Filter) -> None:
    _outputs.check_destinations([file], None, state)
    session = _Session(options, state, wanted)
    if file == "-" and sys.stdin.isatty():
        say("Reading standard input; end it with Ctrl-D.")
    try:
        with _deferred_signals() as caught:
            for lines in follow(file, session.mark, once, say):
                if lines.texts:
                    session.take(lines)
                session.save(at_once=False)
                if caught:
                    break
            if state is None and not caught:
                session.take(IDLE, is_last=True)
                if once and file != "-" and has_more(file, session.mark):
                    say("The last line has no end, so it may be half written, and was left out.")
            session.save(at_once=True)
    except ReadError as error:
        raise ReadError(f"{'standard input' if file == '-' else file}: {error}") from None


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """A first Ctrl-C or TERM waits for the lines in hand, so that the state can be saved."""
    caught: list[int] = []
    before: dict[int, Any] = {}

    def note(number: int, _: object) -> None:
        caught.append(number)
        signal.signal(number, before[number])

    with suppress(ValueError):  # only the main thread has signals
        for number in (signal.SIGINT, signal.SIGTERM):
            before[number] = signal.signal(number, note)
    try:
        yield caught
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


class _Session:
    def __init__(self, options: Options, state: Path | None, wanted: Filter) -> None:
        self.state, self.wanted = state, wanted
        self.watches: dict[str | None, Watch] = {}
        source: dict[str, Any] | None = None
        if state is not None and state.exists() and state.stat().st_size:
            self.watches, source = container.load(state, saved.from_bytes)
        if source is not None:
            options = _agreed(options, source["options"], state)
        self.options, self.mark = options, Mark(**source["mark"]) if source else Mark()
        self.history = _HISTORY if options.history is None else options.history
        model = _settings.model(options.model, options.settings)
        self.settings = _monitor_settings(options, model)
        request = Request(
            columns=options.column,
            time=options.time,
            by=options.by,
            separator=options.separator,
            decimal=options.decimal,
            date_order=options.date_order,
            encoding=options.encoding,
            extras=tuple(name for names in model.columns.values() for name in names),
            labels=model.reads_text,
            command_line=True,
        )
        enough = min(max(self.history, 4), _LAYOUT_LINES)
        self.reader = Reader(request, enough, say, list(source["head"]) if source else [])
        if source and source["is_settled"]:
            self.reader.layout = Layout(self.reader.head, request)
        self.resuming: dict[str | None, bool] = dict.fromkeys(self.watches, False)
        """The series that have had nothing new from this source, and whether they had old rows."""
        self.is_unsaved, self.next_save = False, 0.0

    def take(self, new: Lines, is_last: bool = False) -> None:
        found: list[tuple[int, str, Alert]] = []
        self.is_unsaved = True
        if new.first == 1:
            self.resuming = dict.fromkeys(self.watches, False)
        for rows in self.reader.read(new, is_last):
            if rows.name not in self.watches:
                self.watches[rows.name] = Watch(self.settings, self.history)
            watch = self.watches[rows.name]
            watch.wanted = self.wanted
            arrival = intake.read(rows.values.reshape(-1, 1), None, 1, watch.categories)
            arrival.times, arrival.is_time = rows.times, rows.is_time
            arrival.labels, arrival.extras, arrival.names = rows.labels, rows.extras, (rows.column,)
            start, repeats = len(watch), range(0)
            try:
                repeats = self._repeats(rows, watch)
                arrival.faults |= dict.fromkeys(repeats, "")
                watch.feed(arrival)
            except TypeError as error:  # times of another kind
                arrival.faults = dict.fromkeys(range(len(rows.lines)), str(error))
            faults = [entry for entry in sorted(arrival.faults.items()) if entry[0] not in repeats]
            for fault, alike in groupby(faults, key=lambda entry: entry[1]):
                first, *others = (row for row, _ in alike)
                self.reader.skip(rows.lines[first], fault, len(others))
            lines = np.delete(rows.lines, list(arrival.faults))
            for alert in watch.alerts:
                if rows.name not in (None, rows.column):
                    alert = replace(alert, message=f"{printable(str(rows.name))}: {alert.message}")
                found.append((lines[alert.seen_at - start], rows.name or rows.column, alert))
            watch.alerts = []
        for _, name, alert in sorted(found, key=lambda entry: entry[0]):
            record = plain({"series": name, **vars(alert)})
            click.echo(json.dumps(record, allow_nan=False, default=_as_text))
            self.next_save = 0.0

    def _repeats(self, rows: Rows, watch: Watch) -> range:
        """The leading rows of a source that has begun again with times that were seen before."""
        if rows.name not in self.resuming or rows.times is None or not (watch.clock and len(watch)):
            return range(0)
        ticks = watch.clock.ticks(rows.times)
        count = 0
        if self.resuming[rows.name] or ticks[0] < watch.last_tick:
            is_new = (ticks > watch.last_tick) | watch.undoes_leap(ticks)
            count = int(np.append(is_new, True).argmax())
        if count:
            last = watch.clock.time(watch.last_tick)
            say(f"Skipped {counted(count, 'line')} from line {rows.lines[0]}: not after {last}.")
        self.resuming[rows.name] = True
        if count < len(ticks):
            del self.resuming[rows.name]
        return range(count)

    def save(self, at_once: bool) -> None:
        began = time.monotonic()
        if self.state is None or not self.is_unsaved or (began < self.next_save and not at_once):
            return
        source = {
            "options": asdict(self.options),
            "mark": asdict(self.mark),
            "head": self.reader.head,
            "is_settled": self.reader.layout is not None,
        }
        write_atomically(self.state, saved.to_bytes(saved.Saved(self.watches, source)))
        pause = max(_PAUSE_FOR_EACH_SAVE * (time.monotonic() - began), _LEAST_PAUSE_SECONDS)
        self.is_unsaved, self.next_save = False, began + pause


def _agreed(given: Options, earlier: dict[str, Any], state: Path | None) -> Options:
    """The options of the run that wrote the state. Any that are given again must be the same."""
    for name, value in asdict(given).items():
        if value not in (None, (), earlier[name]):
            flag = "--set" if name == "settings" else f"--{name.replace('_', '-')}"
            raise ValueError(
                f"{state} was written with another {flag}. Leave that out to carry on, or remove "
                "the file to start afresh."
            )
    return Options(**earlier)


def _monitor_settings(options: Options, model: _settings.ModelChoice) -> Settings:
    if "times" in model.columns:
        raise ValueError("With watch, name the column of times by --time, and not by --set.")
    examples = {key: np.ones((1, len(names))) for key, names in model.columns.items()}
    threshold = _THRESHOLD if options.threshold is None else options.threshold
    prior = _settings.prior(options.prior)
    return settle(model.build(**examples), prior, options.min_length, threshold)


def _as_text(time: Any) -> str:
    return str(time.isoformat() if hasattr(time, "isoformat") else time)
