"""The folder from which a batch resumes."""

from __future__ import annotations

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from shiftpoint._batch.job import Job, name_bytes
from shiftpoint._store import archive
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.seeds import seed_from
from shiftpoint.posterior import Posterior

_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³])(\.|$)", re.IGNORECASE)
"""Windows takes these for devices, whatever extension follows."""
_LONGEST_STEM_BYTES = 100


def folder_seed(folder: str | os.PathLike[str]) -> int:
    """The seed that a batch with none given picked when it first used this folder."""
    path = Path(folder).expanduser() / "seed.txt"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, b"%d\n" % seed_from(None))
    text = path.read_text(errors="replace").strip()
    if not text.isdecimal():
        raise ValueError(f"{path} should hold the batch's seed. Remove it, or pass rng.")
    return int(text)


class Folder:
    """A folder with a file for each finished series."""

    def __init__(self, folder: str | os.PathLike[str], names: Sequence[Any]) -> None:
        self.folder = Path(folder).expanduser()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.spellings = Counter(name_bytes(name).lower() for name in names)
        self.requests: dict[Any, str] = {}

    def path(self, name: Any) -> Path:
        """The name itself where that is safe on every file system, or else with its digest."""
        spelling = name_bytes(name)
        text = spelling.decode()
        stem = _safe(text)
        # File systems differ in which letters they take for the same, beyond ASCII too.
        if stem != text or not stem or not stem.isascii() or self.spellings[spelling.lower()] > 1:
            stem += "-" + hashlib.sha256(repr(name).encode()).hexdigest()[:12]
        return self.folder / f"{stem}.shiftpoint"

    def find(self, name: Any, job: Job) -> Posterior | None:
        self.requests[name] = job.digest()
        with suppress(FileNotFoundError, ValueError):
            return archive.from_bytes(self.path(name).read_bytes(), request=self.requests[name])
        return None

    def keep(self, name: Any, posterior: Posterior) -> None:
        write_atomically(self.path(name), archive.to_bytes(posterior, request=self.requests[name]))


def _safe(text: str) -> str:
    """The letters, marks and digits of any script are kept."""
    kept = "".join(c if c in "_.-" or unicodedata.category(c)[0] in "LMN" else "/" for c in text)
    stem = re.sub(r"^[.-]|/+", "_", kept)
    stem = "_" * bool(_DEVICE.match(stem)) + stem
    return stem.encode()[:_LONGEST_STEM_BYTES].decode(errors="ignore")
