"""The whole lines of a pipe, or of a file that grows, is rotated or is cut."""

from __future__ import annotations

import os
import queue
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

_CHUNK = 1 << 16
_LONGEST_LINE = 1 << 20
_PAUSE_SECONDS = 0.1
_REMEMBERED = 512
_TELLING_LINES = 8
"""A pipe that begins with this many different lines as it did before is sending them again."""


class Lines(NamedTuple):
    first: int
    """The number of the first, counted from 1 in each file or pipe."""
    texts: list[bytes]


IDLE = Lines(0, [])
"""Is given now and then while there is nothing to read."""


@dataclass
class Mark:
    """How far a source has been read, with enough of its bytes to know it again."""

    offset: int = 0
    lines: int = 0
    start: bytes = b""
    end: bytes = b""
    inode: int = 0

    def reset(self) -> None:
        self.offset, self.lines, self.start, self.end = 0, 0, b"", b""

    def advance(self, data: bytes) -> Lines:
        found = Lines(self.lines + 1, data.removesuffix(b"\n").split(b"\n"))
        self.offset, self.lines = self.offset + len(data), self.lines + len(found.texts)
        self.start = (self.start + data[:_REMEMBERED])[:_REMEMBERED]
        self.end = (self.end + data[-_REMEMBERED:])[-_REMEMBERED:]
        return found

    def fits(self, file: IO[bytes]) -> bool:
        ends = (0, self.start), (self.offset - len(self.end), self.end)
        return all(_read_at(file, at, len(known)) == known for at, known in ends)


def follow(source: str, mark: Mark, once: bool, say: Callable[[str], None]) -> Iterator[Lines]:
    """``mark`` is kept just past the lines that have been given. With ``once``, a file ends."""
    if source == "-":
        yield from _from_pipe(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer), mark, say)
    elif (path := Path(source).expanduser()).is_file():
        yield from _from_file(path, mark, once, say)
    else:
        with path.open("rb", buffering=0) as pipe:
            yield from _from_pipe(pipe, mark, say)


def has_more(source: str, mark: Mark) -> bool:
    """Whether it is a file that ends in a part of a line."""
    if not (path := Path(source).expanduser()).is_file():
        return False
    with path.open("rb") as file:
        rest = _read_at(file, mark.offset, _CHUNK)
    return bool(rest.strip()) and b"\n" not in rest


def _read_at(file: IO[bytes], offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)


def _whole_lines(data: bytes) -> bytes:
    """What has no end within the longest line is given as one, to be refused."""
    return data[: data.rfind(b"\n") + 1] or (data if len(data) >= _LONGEST_LINE else b"")


def _to_the_end(file: IO[bytes], mark: Mark) -> Iterator[Lines]:
    while True:
        data = _whole_lines(_read_at(file, mark.offset, _CHUNK))
        data = data or _whole_lines(_read_at(file, mark.offset, _LONGEST_LINE))
        # The check comes second, in case the file is cut between the two.
        if not (data and mark.fits(file)):
            return
        yield mark.advance(data)


def _from_file(path: Path, mark: Mark, once: bool, say: Callable[[str], None]) -> Iterator[Lines]:
    """The file is opened for each look, so that its name is followed and nothing holds it."""
    while True:
        with suppress(FileNotFoundError), path.open("rb", buffering=0) as file:
            if not mark.fits(file):
                yield from _from_rotated(path, mark)
                # It may be about to be written again as it was, with more at the end.
                is_prefix = mark.start.startswith(_read_at(file, 0, _REMEMBERED + 1))
                if not is_prefix and not mark.fits(file):
                    say(f"{path} was rotated or cut, and is read from its start.")
                    mark.reset()
            if mark.fits(file):
                mark.inode = os.fstat(file.fileno()).st_ino
                yield from _to_the_end(file, mark)
        if once:
            return
        if not path.exists():
            yield from _from_rotated(path, mark)
        yield IDLE
        time.sleep(_PAUSE_SECONDS)


def _from_rotated(path: Path, mark: Mark) -> Iterator[Lines]:
    """The rest of a file that was renamed, or copied to a longer name, in the same folder. Then
    all of any that were rotated after it, whose names differ from its own in their digits alone."""
    with ExitStack() as stack:
        kin: list[tuple[int, str, IO[bytes]]] = []
        with suppress(OSError):
            for entry in stack.enter_context(os.scandir(path.resolve().parent)):
                is_kin = entry.name.startswith(path.name) or entry.inode() == mark.inode
                if mark.offset and is_kin and entry.name != path.name and entry.is_file():
                    with suppress(OSError):
                        file: IO[bytes] = stack.enter_context(open(entry, "rb", buffering=0))
                        kin.append(
                            (entry.stat().st_mtime_ns, re.sub(r"\d+", "0", entry.name), file)
                        )
        kin.sort(key=lambda each: each[0])
        if found := [each for each in kin if mark.fits(each[2])]:
            written, pattern, file = found[-1]
            yield from _to_the_end(file, mark)
            for later, other, file in kin:
                if later > written and other == pattern and _whole_lines(_read_at(file, 0, _CHUNK)):
                    mark.reset()
                    yield from _to_the_end(file, mark)


def _chunks(pipe: IO[bytes]) -> Iterator[bytes]:
    """Empty while nothing comes. A thread reads, since not every system can poll a pipe."""
    arrived: queue.Queue[bytes | Exception] = queue.Queue(1)

    def read() -> None:
        try:
            while (data := pipe.read(_CHUNK)) != b"":
                if data is None:  # the pipe was set not to block
                    time.sleep(_PAUSE_SECONDS)
                else:
                    arrived.put(data)
            arrived.put(b"")
        except (OSError, ValueError) as error:
            arrived.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            data = arrived.get(timeout=_PAUSE_SECONDS)
        except queue.Empty:
            yield b""
            continue
        if isinstance(data, Exception):
            raise data
        if not data:
            return
        yield data


def _from_pipe(pipe: IO[bytes], mark: Mark, say: Callable[[str], None]) -> Iterator[Lines]:
    known = mark.start if len({*mark.start.split(b"\n")}) > _TELLING_LINES else None
    waiting, repeated, is_placed = b"", 0, False
    for chunk in _chunks(pipe):
        waiting += chunk
        if not is_placed and waiting:
            if known and waiting.startswith(known):
                say(f"The input begins as before, so its first {mark.lines:,} lines are skipped.")
                repeated, is_placed = mark.offset, True
            elif not (known and known.startswith(waiting)):
                mark.reset()
                is_placed = True
        waiting, repeated = waiting[repeated:], max(repeated - len(waiting), 0)
        data = _whole_lines(waiting) if is_placed else b""
        waiting = waiting[len(data) :]
        yield mark.advance(data) if data else IDLE
    if waiting:
        if not is_placed:
            mark.reset()
        yield mark.advance(waiting)
