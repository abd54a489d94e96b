"""The options of ``watch`` and ``check``. Most are those of ``detect``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from shiftpoint.cli._messages import plain_messages

_READING = ("column", "time", "by", "separator", "decimal", "date_order", "encoding")
_MODEL = ("model", "settings", "prior", "min_length")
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
def watch(file: str, state: Path | None, once: bool, **given: Any) -> None:
    """Follow a growing FILE, or standard input for '-', and write each alert as a line of JSON.

    FILE is CSV, TSV, plain columns or JSON lines. A line that cannot be used is skipped with a
    message, and a file that is rotated or cut is followed.
    """
    from shiftpoint.cli import _watch

    with plain_messages():
        _watch.watch(file, _watch.Options(**given), state, once, lambda _: True)


def add_commands(main: click.Group, detect: click.Command) -> None:
    shared = {watch: (*_READING, *_MODEL)}
    for command, names in shared.items():
        command.params += [option for option in detect.params if option.name in names]
        command.epilog = "For the models and the priors, see shiftpoint detect --help."
        main.add_command(command)
