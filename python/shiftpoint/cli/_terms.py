"""The library's advice, which speaks Python, in the command's own terms."""

from __future__ import annotations

import re

from shiftpoint.cli import _settings

_FLAGS = {
    kind.__name__: (flag, name)
    for flag, kinds in (
        ("model", _settings.MODELS),
        ("prior", _settings.PRIORS),
        ("method", _settings.METHODS),
    )
    for name, kind in kinds.items()
    if isinstance(kind, type)
}
_CLASS = "|".join(sorted(_FLAGS, key=len, reverse=True))
_PHRASES = {
    r"\bmethod='(\w+)' or '(\w+)'": r"--method \1 or \2",
    r"\b(method|time)='(\w+)'": r"--\1 \2",
    r"\bleave model out": "leave --model out",
    r"\bmin_length\b": "--min-length",
    r", np\.diff\(y\),?": "",
    r"\bnp\.diff\(y\)": "the differences",
    r"\bnp\.sqrt\(y\)": "the square roots of the values",
    r"\bnp\.log\(y\)": "the logarithms of the values",
    r"\by / trials": "the shares of successes",
    r"\by\[:, (\d+)\]": lambda found: f"column {int(found[1]) + 1}",
    r"\by\[(\d+)(, \d+)?\]": r"the value at position \1",
    r"\b(of|in|suit|but|[Rr]escale|for) y\b(?!['\"])": r"\1 the series",
    r"^y\b": "The series",
    r"\bby NaN\b": "by an empty cell",
}


def in_command_terms(message: str) -> str:
    message = re.sub(rf"\bsp\.({_CLASS})\b(?:\(([^()]*)\))?", _flag, message)
    message = re.sub(
        rf"(?:(?<=[Uu]se )|(?<=[Tt]ry )|(?<= or ))({_CLASS})\b()(?!\()", _flag, message
    )
    for pattern, words in _PHRASES.items():
        message = re.sub(pattern, words, message)  # type: ignore[call-overload]
    return message


def _flag(found: re.Match[str]) -> str:
    flag, name = _FLAGS[found[1]]
    given = [word.strip() for word in (found[2] or "").split(",") if word.strip(" .")]
    if flag != "model":
        return f"--{flag} {name}" + f":{','.join(given)}" * bool(given)
    keys = _settings.keys_of(_settings.MODELS[name])
    pairs = (
        word if "=" in word else f"{key}={word}" for key, word in zip(keys, given, strict=False)
    )
    return " ".join([f"--model {name}", *(f"--set {pair}" for pair in pairs)])
