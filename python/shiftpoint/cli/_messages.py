"""What every command does with errors and warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from shiftpoint.cli import _settings
from shiftpoint.cli._terms import in_command_terms


class BadInput(click.ClickException):
    exit_code = 2


@contextmanager
def plain_messages() -> Iterator[list[str]]:
    """Errors and warnings as one line each, with no traceback. It gives the list of warnings."""
    from shiftpoint.cli._outputs import say

    said: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (line := f"Warning: {in_command_terms(str(message))}") not in said:
            said.append(line)
            say(line)

    with warnings.catch_warnings():
        warnings.showwarning = show
        try:
            yield said
        except BrokenPipeError:
            raise  # click ends quietly
        except (ValueError, TypeError, ImportError, OSError, MemoryError) as error:
            raise BadInput(_settings.explain(error)) from None
