"""Starts the command, so that Ctrl-C ends it without a traceback at any moment."""

import atexit
import gc
import signal
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_INTERRUPTED = 130
"""The status that a shell gives to a command which Ctrl-C ended."""


def main() -> None:
    # A short run is mostly imports, whose objects are never garbage. Searching them for cycles, as
    # they are made and again at exit, would take a fifth of its time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    interrupts: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        from shiftpoint import cli

        cli.main(prog_name="shiftpoint")
    except BaseException as error:
        # An interrupt in the middle of an import can come out as any error.
        if interrupts and not (isinstance(error, SystemExit) and not error.code):
            sys.exit(_INTERRUPTED)
        raise


if __name__ == "__main__":
    main()
