"""The options that narrow which changes a command reports."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])


def filter_options(command: _Command) -> _Command:
    """Adds `min_size` and `direction`, for `Filter.parse`."""
    size = click.option(
        "--min-size", metavar="SIZE", help="Report only changes this large, as in 2.5 or 10%."
    )
    direction = click.option(
        "--direction",
        type=click.Choice(["up", "down", "both"], case_sensitive=False),
        help="Report only rises, or only falls.",
    )
    return size(direction(command))
