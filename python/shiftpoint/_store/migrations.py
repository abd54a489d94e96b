"""The content of a file in an earlier format version, brought up to the present one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from shiftpoint.models import Auto


def migrate(content: dict[str, Any], version: int) -> dict[str, Any]:
    if version < 2:
        # Version 1 took an index for labels, and kept no notes or warnings.
        content = content | {"timed": False, "notes": (), "warnings": ()}
        # Nor had it these, which `Loaded` computes when they are first asked for.
        content |= {"certainty": None, "size_intervals": None}
        if isinstance(content["model"], Auto):
            # It knew no seasons or other adjustments, and counted rows whatever the index.
            content["model"] = replace(content["model"], period=(), log=False, adjustments=())
    return content
