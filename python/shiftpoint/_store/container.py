"""What every saved file is: a zip archive of one JSON document and some .npy arrays."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from shiftpoint import _core
from shiftpoint._store.codec import Codec

VERSION = 2

_T = TypeVar("_T")


def pack(
    kind: str, content: dict[str, Any], objects: list[object] | None = None, **header: object
) -> bytes:
    """``kind`` is what the file holds: "posterior" or "monitor"."""
    codec = Codec([], objects)
    document = {
        "format": f"shiftpoint {kind}",
        "version": VERSION,
        "written_by": _core.__version__,
        **header,
        "content": {key: codec.encode(value) for key, value in content.items()},
        "arrays": len(codec.arrays),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(f"{kind}.json"), json.dumps(document, allow_nan=False))
        for number, array in enumerate(codec.arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def holds(kind: str, data: bytes) -> bool:
    return data.startswith(b"PK") and f"{kind}.json".encode() in data[:100] + data[-(2**16) :]


@contextmanager
def unpacked(
    kind: str, data: bytes, objects: list[object] | None = None
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The content and the document. What goes wrong in using them is put down to the file."""
    if not holds(kind, data):
        raise ValueError(f"it is not a saved {kind}" if data else "it is empty")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            document = json.loads(archive.read(f"{kind}.json"))
            if document["format"] != f"shiftpoint {kind}":
                raise ValueError(f"it is not a saved {kind}")
            if document["version"] > VERSION:
                raise ValueError(
                    f"it has format version {document['version']}, and this release reads up to "
                    f"{VERSION}. Upgrade shiftpoint"
                )
            members = (archive.read(f"{number}.npy") for number in range(document["arrays"]))
            arrays = [np.load(io.BytesIO(member), allow_pickle=False) for member in members]
        for array in arrays:
            array.flags.writeable = False
        codec = Codec(arrays, objects)
        yield {key: codec.decode(item) for key, item in document["content"].items()}, document
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, LookupError, AttributeError):
        raise ValueError("it is cut short or damaged") from None
    except TypeError as error:
        raise ValueError(f"it is damaged, or needs a newer shiftpoint ({error})") from None


def load(path: str | os.PathLike[str], from_bytes: Callable[[bytes], _T]) -> _T:
    with open(os.path.expanduser(path), "rb") as file:
        start = file.read(2)
        data = start + file.read() if start == b"PK" else start
    try:
        return from_bytes(data)
    except ValueError as error:
        raise ValueError(f"Cannot load {os.fspath(path)}: {error}.") from None
