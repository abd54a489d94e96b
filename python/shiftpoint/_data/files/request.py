"""What the user asked of the reader, and what the reader has to tell them."""

from __future__ import annotations

import codecs
import re
import shlex
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache


class ReadError(ValueError):
    """A file that cannot be read, or that can be read in more than one way."""


@dataclass
class Request:
    """The options of one reading, and the notes that it gathers."""

    columns: tuple[str, ...] = ()
    time: str | None = None
    by: tuple[str, ...] = ()
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    drop_low_coverage: bool = False
    extras: tuple[str, ...] = ()
    """Further columns of numbers, which a model takes."""
    labels: bool = False
    """Whether the values may be text, for a model of labels."""
    command_line: bool = False
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.separator in ("tab", "\\t"):
            self.separator = "\t"
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise ReadError(f"The separator must be one character, not {self.separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise ReadError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise ReadError(f"The date order must be dmy, mdy or ymd, not {self.date_order!r}.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except LookupError:
                raise ReadError(f"There is no text encoding named {self.encoding!r}.") from None

    def flag(self, option: str, value: str = "NAME") -> str:
        """An option, spelt as this user would type it."""
        if self.command_line:
            return f"--{option.replace('_', '-')} {shlex.quote(value)}"
        return f"{option}={value!r}"

    def note(self, *texts: str) -> None:
        self.notes += [text for text in texts if text not in self.notes]


@lru_cache(maxsize=2**16)
def fold(name: str) -> str:
    """A name without the differences of case and spacing that people do not mean."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> list[str]:
    """The words of a name such as created_at, createdAt or Created At."""
    return re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def quoted(text: object) -> str:
    """A cell or a name for a message: short, and with control characters spelt out."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[object], most: int = 12) -> str:
    every = list(names)
    shown = ", ".join(map(quoted, every[:most]))
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"
