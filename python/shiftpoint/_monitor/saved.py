"""Watches as a file, in the container of a saved posterior.

A file holds one series or several by name, and for `shiftpoint watch`, how far its input was read.
"""

from __future__ import annotations

from collections import deque
from dataclasses import fields
from typing import Any, NamedTuple

from shiftpoint import _core
from shiftpoint._monitor.clock import Clock
from shiftpoint._monitor.intake import Categories
from shiftpoint._monitor.recent import Block, Recent
from shiftpoint._monitor.schedule import Schedule
from shiftpoint._monitor.settings import Settings
from shiftpoint._monitor.watch import Running, Watch
from shiftpoint._store import container

KIND = "monitor"

_PLAIN = ("names", "timed", "last_tick", "step", "last_change", "settled")


class Saved(NamedTuple):
    watches: dict[str | None, Watch]
    source: dict[str, Any] | None = None


def to_bytes(saved: Saved) -> bytes:
    series = {name: _write(watch) for name, watch in saved.watches.items()}
    return container.pack(KIND, {"series": series, "source": saved.source})


def from_bytes(data: bytes) -> Saved:
    with container.unpacked(KIND, data) as (content, _):
        watches = {name: _read(entry) for name, entry in content["series"].items()}
        return Saved(watches, content["source"])


def _by_name(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _write(watch: Watch) -> dict[str, Any]:
    recent, running = watch.recent, watch.running
    entry = {name: getattr(watch, name) for name in _PLAIN} | {
        "settings": _by_name(watch.settings),
        "history": watch.history,
        "schedule": _by_name(watch.schedule),
        "clock": None if watch.clock is None else watch.clock.example,
        "texts": None if watch.categories is None else list(watch.categories.codes),
    }
    if recent is not None:
        entry |= {"recent": _by_name(recent.block), "labels": list(recent.labels)}
    if running is not None:
        entry |= {"model": running.stream.model, "basis": _by_name(running.stream.basis)}
        entry |= {"start": running.start, "spikes": list(running.spikes)}
        entry |= {"filter": running.watcher.state()}
    return entry


def _read(entry: dict[str, Any]) -> Watch:
    watch = Watch(Settings(**entry["settings"]), entry["history"])
    vars(watch).update({name: entry[name] for name in _PLAIN})
    watch.schedule = Schedule(**entry["schedule"])
    watch.clock = None if entry["clock"] is None else Clock(entry["clock"])
    if watch.categories is not None:
        watch.categories = Categories(entry["texts"], watch.categories.fixed)
    if "recent" in entry:
        watch.recent = Recent(Block(**entry["recent"]), entry["labels"])
    if "filter" in entry:
        stream, start = watch.stream(entry["model"], Block(**entry["basis"])), entry["start"]
        settings = watch.settings.for_filter(stream)
        watcher = _core.Watcher(stream.compile(), settings, start, 0, entry["filter"])
        if watcher.now != len(watch):
            raise ValueError("its filter and its values disagree")
        watch.running = Running(stream, watcher, start, deque(entry["spikes"]))
    return watch
