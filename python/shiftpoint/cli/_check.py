"""``shiftpoint check``: whether a change lies in the last values of any series."""

from __future__ import annotations

import sys
from dataclasses import fields
from typing import Any

import click
import numpy as np

from shiftpoint._results.filters import Filter
from shiftpoint._results.sentences import sentence
from shiftpoint._util.words import counted, printable
from shiftpoint.cli._analysis import Arguments, find_changes
from shiftpoint.cli._outputs import say
from shiftpoint.posterior import Posterior, result_of

_CHANGED, _BAD_INPUT = 1, 2
_SPIKES = {
    1: "The last value is far from the rest. It is a spike",
    2: "The last two values are far from the rest. They are spikes",
}


def check(given: dict[str, Any], last: int, threshold: float) -> int:
    """The exit status. Each series that changed gets a sentence, for its latest such change."""
    wanted = Filter.parse(given["min_size"], given["direction"])
    unused: dict[str, Any] = {field.name: None for field in fields(Arguments)} | {"form": "table"}
    posteriors, origins, errors = find_changes(Arguments(**unused | given), [])
    status = 0
    least = max((result_of(each).problem.min_length for each in posteriors.values()), default=1)
    if last < least:
        say(
            f"Warning: --last {last} can never fail, since a change needs {least} values. "
            f"Give --last {least} or more."
        )
    for name, posterior in posteriors.items():
        changes, start = result_of(posterior).changes, len(posterior.probability) - last
        certainty = changes.found["certainty"]
        rows = np.flatnonzero((changes.found["position"] >= start) & wanted.keeps(changes))
        whose = f"{printable(name)}: " * (origins[name].columns != [name])
        if len(sure := rows[certainty[rows] >= threshold]):
            click.echo(f"{whose}{sentence(changes, int(sure[-1]))}.")
            status = _CHANGED
        elif len(rows):
            doubt = f"Its certainty, {certainty[rows[-1]]:.3g}, is under {threshold:g}."
            say(f"{whose}{sentence(changes, int(rows[-1]))}. {doubt}")
        elif far := _far_at_end(posterior):
            say(f"{whose}{_SPIKES[far]}, unless more follow.")
    if not status and not errors and sys.stdout.isatty():
        click.echo(f"No {'such ' * bool(str(wanted))}change in the last {counted(last, 'value')}.")
    return _BAD_INPUT if errors else status


def _far_at_end(posterior: Posterior) -> int:
    size, outliers = len(posterior.probability), posterior.outliers
    return 0 if size - 1 not in outliers else 1 + (size - 2 in outliers)
