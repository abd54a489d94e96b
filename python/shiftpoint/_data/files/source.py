"""From a path or a stream to bytes, unpacked and within the size limit; from bytes to UTF-8."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from mmap import ACCESS_READ, mmap
from typing import IO, Any

from shiftpoint._data.files.request import ReadError, Request

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

MAX_BYTES = 512 * 2**20
_MAPPED_BYTES = 2**22


def _arrow_stream(codec: str, packed: IO[bytes]) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(pyarrow.BufferReader(packed.read()), codec)


_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": partial(_arrow_stream, "zstd"),
    b"\x50\x2a\x4d\x18": partial(_arrow_stream, "zstd"),  # pzstd begins with a frame to skip
    b"\x04\x22\x4d\x18": partial(_arrow_stream, "lz4"),
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"]


def name_of(source: Source) -> str:
    """What to call a source in a message."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    return str(getattr(source, "name", "the input"))


def check_size(size: int, unpacked: bool = False) -> None:
    if size > MAX_BYTES:
        raise ReadError(
            f"The file is too large: the limit is {MAX_BYTES / 2**20:g} MiB"
            f"{', and holds after decompression too' if unpacked else ''}. "
            "Split it, or load it yourself and pass the values to shiftpoint.detect."
        )


def map_text(source: Source) -> mmap | None:
    """A long file that begins as plain text, mapped, which is much quicker than a copy."""
    if not isinstance(source, str | os.PathLike) or source == "-" or not os.path.isfile(source):
        return None
    with open(source, "rb") as file, suppress(OSError):
        size = os.fstat(file.fileno()).st_size
        if _MAPPED_BYTES < size <= MAX_BYTES and re.fullmatch(rb"[\s -~]+", file.read(4096)):
            return mmap(file.fileno(), 0, access=ACCESS_READ)
    return None


def load_bytes(source: Source) -> bytes:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise TypeError(f"Expected a path or an open file, not {type(source).__name__}.")
        data = _drain(source)
    elif source == "-":
        data = _drain(sys.stdin.buffer)
    else:
        with open(os.path.expanduser(source), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(size)
            data = file.read() if size else _drain(file)  # a pipe has no size
    for magic, unpack in _UNPACKERS.items():
        if data.startswith(magic):
            try:
                return _drain(unpack(io.BytesIO(data)), unpacked=True)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ReadError(f"The compressed file is cut short or damaged ({error}).") from None
    return data


def _drain(stream: IO[Any], unpacked: bool = False) -> bytes:
    whole = io.BytesIO()
    while piece := stream.read(2**20):
        whole.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        check_size(whole.tell(), unpacked)
    return whole.getvalue()


def to_utf8(data: bytes, request: Request) -> bytes:
    """The same text in UTF-8, with no byte-order mark."""
    encoding = request.encoding or _wide_encoding(data)
    if encoding is None:
        data = data.removeprefix(codecs.BOM_UTF8)
        start = data[:4096]
        binary = len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 2 + len(start) // 50
        if binary or re.match(rb"\s*(<!doctype|<html|<\?xml|%pdf)", start, re.I):
            raise ReadError(
                "This is not a table. The formats read are CSV, TSV, plain columns, JSON, "
                "workbooks, Parquet and .npy."
            )
        if data.isascii() or _decodes(data, "utf-8"):
            return data
        encoding = _guess_code_page(data, request)
        request.note(
            f"The text is not UTF-8, and was read as {encoding}. "
            f"If names look wrong, give {request.flag('encoding')}."
        )
    try:
        return data.decode(encoding).removeprefix("\ufeff").encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ReadError(
            f"The text at line {line} is not valid {encoding}. "
            f"Name the right encoding with {request.flag('encoding')}."
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(data: bytes, request: Request) -> str:
    from charset_normalizer import from_bytes

    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(line for line, _ in zip(lines, range(500), strict=False))
    pages = [page for page in _CODE_PAGES if _decodes(sample, page)]
    # A name that the user typed is better evidence than any statistic.
    typed = [n.casefold() for n in (*request.columns, *request.by, request.time or "")]
    for page in pages:
        if any(not name.isascii() and name in sample.decode(page).casefold() for name in typed):
            return page
    # Lone accents, currency signs and no-break spaces are too little for the detector to go on.
    if "cp1252" in pages and not re.search(rb"[\x80-\x9f\xa1-\xff]{3}|([\x81-\x9f].){2}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else pages[0]
