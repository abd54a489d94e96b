"""Writing a file so that it is either whole or as it was."""

import os
import re
import secrets
import shutil
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    given = Path(path).expanduser()
    # A pipe or a device cannot be replaced, nor can the file that a shell has opened for us.
    if re.match(r"/dev/(std|fd/)", str(given)) or (given.exists() and not given.is_file()):
        with given.open("ab") as stream:
            stream.write(content)
        return
    target = given.resolve()
    scratch = target.with_name(f".shiftpoint-{secrets.token_hex(6)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        scratch.unlink(missing_ok=True)
