"""The options of ``watch`` and ``check``. Most are those of ``detect``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from shiftpoint.cli._filter import filter_options
from shiftpoint.cli._messages import plain_messages

_READING = ("column", "time", "by", "separator", "decimal", "date_order", "encoding")
_MODEL = ("model", "settings", "prior", "min_length")
_WHOLE_FILE = ("sheet", "together", "method", "seed", "threads")
_CHANCE = click.FloatRange(0, 1, min_open=True, max_open=True)


@click.command()
@click.argument("file")
@click.option(
    "--state",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep the monitors and the place in FILE here, and carry on from them.",
)
@click.option("--once", is_flag=True, help="Stop at the end of FILE, and do not wait for more.")
@click.option(
    "--history",
    metavar="N",
    type=click.IntRange(0),
    help="The first N values of each series raise no alert. [default: 20]",
)
@click.option(
    "--threshold", metavar="P", type=_CHANCE, help="How sure a change must be. [default: 0.99]"
)
@filter_options
def watch(file: str, state: Path | None, once: bool, **given: Any) -> None:
    """Follow a growing FILE, or standard input for '-', and write each alert as a line of JSON.

    FILE is CSV, TSV, plain columns or JSON lines. A line that cannot be used is skipped with a
    message, and a file that is rotated or cut is followed.
    """
    from shiftpoint._results.filters import Filter
    from shiftpoint.cli import _watch

    with plain_messages():
        wanted = Filter.parse(given.pop("min_size"), given.pop("direction"))
        _watch.watch(file, _watch.Options(**given), state, once, wanted)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--last",
    metavar="N",
    type=click.IntRange(1),
    default=10,
    help="How many of the last values count as recent. [default: 10]",
)
@click.option(
    "--threshold",
    metavar="P",
    type=_CHANCE,
    default=0.95,
    help="How sure a change must be. [default: 0.95]",
)
@filter_options
@click.pass_context
def check(context: click.Context, /, last: int, threshold: float, **given: Any) -> None:
    """Fail if a change lies in the last values of FILE, or of standard input for '-'.

    The status is 1 if one does, with a sentence that says what it is; 0 if none does; and 2 for bad
    input. FILE is read and analysed as by detect.
    """
    from shiftpoint.cli import _check

    with plain_messages():
        status = _check.check(given, last, threshold)
    context.exit(status)


def add_commands(main: click.Group, detect: click.Command) -> None:
    shared = {watch: (*_READING, *_MODEL), check: (*_READING, *_MODEL, *_WHOLE_FILE)}
    for command, names in shared.items():
        command.params += [option for option in detect.params if option.name in names]
        command.epilog = "For the models and the priors, see shiftpoint detect --help."
        main.add_command(command)
