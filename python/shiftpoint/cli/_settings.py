"""Models, priors and methods from the words of a command. Their classes say what they take."""

from __future__ import annotations

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import shiftpoint as sp
from shiftpoint import _public, methods
from shiftpoint.models._shared.inference import traits
from shiftpoint.priors import name_of


def _kinds(belongs: Any) -> list[Any]:
    kinds = (getattr(sp, name) for name in _public.__all__)
    return [k for k in kinds if isinstance(k, type) and dataclasses.is_dataclass(k) and belongs(k)]


def _fields(kind: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(kind).parameters


def keys_of(kind: Any) -> list[str]:
    return list(_fields(kind))


def _is_code(kind: Any) -> bool:
    """Whether a class takes functions, which a command cannot give."""
    return any(re.search("Callable|Function", str(f.annotation)) for f in _fields(kind).values())


MODELS = {traits(k).name: k for k in _kinds(lambda k: issubclass(k, sp.Model) and not _is_code(k))}
PRIORS = {name_of(k): k for k in _kinds(lambda k: issubclass(k, sp.Prior))}
METHODS = {k.__name__.lower(): k for k in _kinds(lambda k: k.__module__ == methods.__name__)}
METHODS |= {
    name.replace("_", "-"): member.__func__
    for name, member in vars(sp.Mcmc).items()
    if isinstance(member, staticmethod)
}


def catalogue() -> str:
    """The end of the help. A backspace keeps click from wrapping a paragraph."""
    titles = {
        "Models, and the keys of --set:": MODELS,
        "Priors, and their values in order, as in geometric:0.01:": PRIORS,
        "Methods besides auto, and their keys, as in exact:tolerance=1e-6:": METHODS,
    }

    def entry(name: str, kind: Any) -> str:
        keys = ", ".join(_fields(kind))
        return textwrap.fill(keys, 76, initial_indent=f"  {name:<19}", subsequent_indent=" " * 21)

    return "\n\n".join(
        "\n".join(["\b", title, *(entry(*item) for item in kinds.items())])
        for title, kinds in titles.items()
    )


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    return str(error) or type(error).__name__


def _kind(what: str, name: str, kinds: Mapping[str, Any], *others: str) -> Any:
    def bare(text: str) -> str:
        return re.sub(r"[\s_-]", "", text).lower()

    for known, kind in kinds.items():
        if bare(name) in (bare(known), bare(kind.__name__)):
            return kind
    choices = ", ".join([*others, *kinds])
    raise ValueError(f"There is no {what} {name!r}. The choices for --{what}: {choices}.")


def _value(text: str) -> object:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False, "none": None}.get(text.strip().lower(), text)


def _pairs(words: Iterable[str], kind: Any, owner: str, in_order: bool = False) -> dict[str, str]:
    keys = {name.lower(): name for name in _fields(kind)}
    takes = f"{owner} takes {', '.join(keys.values()) or 'no settings'}"
    pairs = {}
    for place, word in enumerate(words):
        key, equals, text = word.partition("=")
        if not equals:
            if not in_order:
                raise ValueError(f"Write {word!r} as KEY=VALUE. {takes}.")
            if place >= len(keys):
                raise ValueError(f"{takes}, so {word!r} is one value too many.")
            key, text = list(keys)[place], word
        if (name := keys.get(key.strip().lower().replace("-", "_"))) is None:
            raise ValueError(f"There is no setting {key!r}. {takes}.")
        pairs[name] = text
    return pairs


def _built(what: str, text: str, kinds: Mapping[str, Any], *others: str) -> Any:
    name, _, rest = text.partition(":")
    kind = _kind(what, name, kinds, *others)
    pairs = _pairs(rest.split(",") if rest else (), kind, f"--{what} {name}", what == "prior")
    for key, field in _fields(kind).items():
        if field.default is field.empty and key not in pairs:
            raise ValueError(f"--{what} {name} needs a value, as in {name}:{key.upper()}.")
    return kind(**{key: _value(value) for key, value in pairs.items()})


def prior(text: str | None) -> Any:
    return None if text is None else _built("prior", text, PRIORS)


def method(text: str | None) -> Any:
    return (
        "auto"
        if text is None or text.lower() == "auto"
        else _built("method", text, METHODS, "auto")
    )


@dataclass(frozen=True)
class ModelChoice:
    """A model, less the settings that each series takes from the columns of its file."""

    kind: Any
    values: dict[str, object]
    columns: dict[str, list[str]]

    @property
    def reads_text(self) -> bool:
        return self.kind is not None and traits(self.kind).reads_text

    def takes(self, key: str) -> bool:
        return self.kind is not None and key in _fields(self.kind)

    def build(self, **from_file: object) -> Any:
        return None if self.kind is None else self.kind(**self.values, **from_file)


def model(name: str | None, settings: Iterable[str]) -> ModelChoice:
    if name is None:
        for word in settings:
            key = word.partition("=")[0].strip().replace("-", "_")
            takers = ", ".join(n for n, kind in MODELS.items() if key in _fields(kind))
            raise ValueError(
                f"--set needs --model, to say whose setting {key!r} is: "
                f"{takers or ', '.join(MODELS)}."
            )
        return ModelChoice(None, {}, {})
    kind = _kind("model", name, MODELS)
    values, columns = {}, {}
    for key, text in _pairs(settings, kind, f"--model {name}").items():
        value = tuple(map(_value, text.split(","))) if "," in text else _value(text)
        words = any(isinstance(part, str) for part in map(_value, text.split(",")))
        if words and re.search("Array|Floats|ndarray", str(_fields(kind)[key].annotation)):
            columns[key] = text.split(",")
        else:
            values[key] = value
    for key, field in _fields(kind).items():
        if field.default is field.empty and key not in values | columns:
            raise ValueError(f"--model {name} needs --set {key}=VALUE.")
    choice = ModelChoice(kind, values, columns)
    if not columns:
        choice.build()  # so that a bad value is reported once, and before any file is read
    return choice
