"""What may follow a number: a unit, a multiple such as K, or a statistical office's flag."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Scale = dict[str, float]


def _scale(*sizes: tuple[str, float]) -> Scale:
    return {name: size for names, size in sizes for name in names.split("|")}


_TIMES = _scale(
    ("ns|nsec", 1e-9),
    ("us|μs|usec", 1e-6),
    ("ms|msec|millisecond|milliseconds", 1e-3),
    ("s|sec|secs|second|seconds", 1),
    ("m|min|mins|minute|minutes", 60),
    ("h|hr|hrs|hour|hours", 3600),
    ("d|day|days", 86_400),
    ("w|week|weeks", 604_800),
)
_PREFIXES = _scale(
    *(("n", 1e-9), ("u|μ", 1e-6), ("m", 1e-3), ("c", 1e-2), ("", 1), ("h", 1e2), ("k|K", 1e3)),
    *(("M", 1e6), ("G", 1e9), ("T", 1e12), ("P", 1e15)),
    *(("Ki", 2**10), ("Mi", 2**20), ("Gi", 2**30), ("Ti", 2**40), ("Pi", 2**50)),
)
_MULTIPLES = _scale(
    ("", 1),
    ("k|K|thousand", 1e3),
    ("m|M|mn|Mil|Mio|million", 1e6),
    ("B|bn|Bn|Bil|Mrd|billion", 1e9),
    ("T|tn|Tri|trillion", 1e12),
)
_BYTES = {"B": 1, "byte": 1, "bytes": 1, "Bytes": 1} | {
    prefix + "B": size for prefix, size in _PREFIXES.items() if size >= 1e3
}
_BYTES |= {name.lower(): size for name, size in _BYTES.items()}
_DISK_SIZES = _scale(("B", 1), ("K", 2**10), ("M", 2**20), ("G", 2**30), ("T", 2**40))
_SCALES = (_TIMES, _PREFIXES, _MULTIPLES, _BYTES)

_BASES = r"[gmsVAWlLJ]|B|b|bits?|[bB]ps|Hz|Wh|Pa"
_PER = r"/(?:s|sec|min|h|hr|d|day|op|[mdμ]?[lL]|m[23])"
_NAMES = "|".join(sorted({*_TIMES, *_MULTIPLES, *_BYTES} - {""}))
UNIT = (
    rf"%|‰|°[CF]?|ppm|bpm|dB|[KMGTP]i?|(?:{_NAMES}|(?:[nuμmchkKMGTP]i?)?(?:{_BASES}))(?:{_PER})?"
    rf"|(?:[kKMG]\ ?)?(?:[a-z]{{1,8}}{_PER}|(?:io|[orwqtf])p[sm])"
)
# Eurostat's and the OECD's letters, and the marks of a footnote. A lone s is always seconds.
_LETTERS = r"(?i:(?!s$)[abcdefnprsuz]{1,3})"
_MARK = r"\*{1,3}|[†‡]|\(\w{1,2}\)|\[\w{1,2}\]"
FLAG = rf"(?<=\ ){_LETTERS}|(?<=\d)[preE]|{_MARK}"
_ANY_FLAG = re.compile(f"{_LETTERS}|{_MARK}|")

_CLOCK = re.compile(r"(?:(\d+)(?:\ days?,?\ |[-.:]))??(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_PART = re.compile(rf"(\d+(?:\.\d+)?)\ ?({'|'.join(_TIMES)})(?![a-z]),?\ ?")
_PARTS = re.compile(rf"(?:{_PART.pattern}){{2,}}")


def read_duration(cell: str) -> float | None:
    """The seconds in 1:02:03, 2:03, 1 day, 2:03:04, 1h 2m or PT1H2M."""
    if len(cell) > 80:
        return None
    if match := _CLOCK.fullmatch(cell):
        days, hours, minutes, seconds = (float(x.replace(",", ".")) for x in match.groups("0"))
        plausible = minutes < 60 if match[2] else not match[1]
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds if plausible else None
    if _PARTS.fullmatch(cell):
        return sum(float(number) * _TIMES[unit] for number, unit in _PART.findall(cell))
    if re.fullmatch(r"P(\d+D)?T([\d.]+[HMS])+", cell):
        with suppress(ValueError):
            return pd.Timedelta(cell) / pd.Timedelta(seconds=1)
    return None


def is_flag(unit: str) -> bool:
    return bool(_ANY_FLAG.fullmatch(unit))


def common_scale(units: Sequence[str], values: NDArray[np.float64]) -> Scale | None:
    """The size of each value's unit, or None if they cannot be brought to one. A flag has size 1.

    An m may be a minute, a thousandth or a million, and a B a byte, a billion or a flag. Of the
    meanings that suit every unit, this takes that under which the values lie closest together.
    """
    codes, distinct = pd.factorize(np.array(units, dtype=object))
    sized = np.isfinite(values) & (values != 0)

    def spread(scale: Scale) -> float:
        sizes = np.array([scale[unit] for unit in distinct])[codes]
        logs = np.log(np.abs(values * sizes)[sized])
        return float(np.abs(logs - np.median(logs)).sum()) if len(logs) else 0

    return min(_scales(list(distinct)), key=spread, default=None)


def _scales(units: list[str]) -> Iterator[Scale]:
    if all(map(is_flag, units)):
        yield dict.fromkeys(units, 1)
    if "B" in units and {*units} <= _DISK_SIZES.keys():  # as du and ls write them
        yield _DISK_SIZES
    shortest = min(units, key=len)
    for cut in range(len(shortest), -1, -1):  # what they all end in, such as the B/s of kB/s
        base = shortest[cut:]
        if not base.startswith("i") and all(unit.endswith(base) for unit in units):
            heads = {unit: unit.removesuffix(base).strip() for unit in units}
            for scale in _SCALES:
                if all(head in scale for head in heads.values()):
                    yield {unit: scale[head] for unit, head in heads.items()}
