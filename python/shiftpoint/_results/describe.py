"""One or many results in words: what the printout, the notebook's card and the report all say."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from shiftpoint._results import listing
from shiftpoint._results.account import Account
from shiftpoint._results.listing import Listing
from shiftpoint._results.sentences import sentence
from shiftpoint._util.words import counted, printable
from shiftpoint.diagnostics import Diagnostics

# Up to `_FEW` changes are told in order of time. Of more, the `_TOLD` most important are.
_FEW, _TOLD = 3, 5
_SURE = 0.95
# With no change to report, a place is named if a tenth of the series holds this much probability.
_SUSPECT = 0.2
_MOST_NOTES, _MOST_NAMES = 12, 3


@dataclass(frozen=True)
class Story:
    headline: str
    ranking: str
    """It introduces the sentences, if they are not in order of time."""
    sentences: list[str]
    table: Listing
    remarks: list[str]

    def __str__(self) -> str:
        parts = [
            [f"{self.headline} {self.ranking}".rstrip(), *self.sentences],
            self.table.lines(),
            self.remarks,
        ]
        return "\n\n".join("\n".join(part) for part in parts if part)


def story(accounts: Sequence[Account], most_rows: int | None, every_note: bool = True) -> Story:
    """Without ``every_note``, it leaves out the reader's notes and the warnings."""
    total = sum(len(account.rows) for account in accounts)
    ranking = f"The main {_TOLD}:" if total > _TOLD else "The main one first:" * (total > _FEW)
    remarks = [
        *_left_out(accounts),
        *(count_sentences(accounts[0]) if len(accounts) == 1 else _unchanged(accounts)),
        *_scope(accounts),
        *_notes(accounts, every_note),
        _engines(accounts),
    ]
    table = listing.of_changes(accounts, most_rows)
    return Story(f"{headline(accounts)}.", ranking, leading(accounts), table, remarks)


def headline(accounts: Sequence[Account]) -> str:
    counts = [len(account.rows) for account in accounts]
    some = counted(sum(counts), "change") if any(counts) else "No change"
    if not any(counts) and any(len(account.changes) for account in accounts):
        some = "No such change"
    if len(accounts) == 1:
        return f"{some} in {counted(len(accounts[0].result.probability), 'value')}"
    kind = "chromosomes" if all(account.chromosome for account in accounts) else "series"
    changed = f"{np.count_nonzero(counts):,}" if any(counts) else "any"
    return f"{some} in {changed} of {len(counts):,} {kind}"


def leading(accounts: Sequence[Account], most: int = _TOLD) -> list[str]:
    picked = [(account, at) for account in accounts for at in account.largest(most).tolist()]
    if len(picked) > min(_FEW, most):
        picked.sort(key=lambda pair: -pair[0].importance[pair[1]])
    return [
        _told(account, int(account.rows[at]), len(accounts) > 1) for account, at in picked[:most]
    ]


def _told(account: Account, row: int, named: bool) -> str:
    found, chromosome = account.changes.found, account.chromosome
    places = (int(found[key][row]) for key in ("position", "lower", "upper"))
    text = sentence(account.changes, row, chromosome.locate(*places) if chromosome else None)
    if (certainty := found["certainty"][row]) < _SURE:
        text += f", with a certainty of {certainty:.2f}"
    if account.beside_dead_bins[row]:
        text += ", where bins have no reads"
    plain = (*account.result.problem.series.names, chromosome and chromosome.name)
    return f"{printable(account.name)}: " * (named and account.name not in plain) + f"{text}."


def _left_out(accounts: Sequence[Account]) -> list[str]:
    count = sum(len(account.changes) - len(account.rows) for account in accounts)
    return [f"{accounts[0].wanted} leaves out {counted(count, 'change')}."] * (count > 0)


def _unchanged(accounts: Sequence[Account]) -> list[str]:
    names = [account.name for account in accounts if not len(account.changes)]
    return [f"No change in {_some(names, _MOST_NOTES)}."] * bool(names)


def count_sentences(account: Account) -> list[str]:
    pmf = account.result.count_pmf
    if not len(account.changes):
        return [f"The chance that nothing changed is {pmf[0]:.2f}.{_suspect(account)}"]
    low, high = np.searchsorted(np.cumsum(pmf), [0.025, 0.975])
    if not account.count_in_doubt or low == high:
        return []
    none = f", and the chance of none is {pmf[0]:.2f}" * bool(pmf[0] >= 0.005)
    return [f"Counting faint ones, there are probably {low:,} to {high:,} changes{none}."]


def _suspect(account: Account) -> str:
    probability = account.result.probability
    width, total = max(len(probability) // 10, 1), np.append(0, np.cumsum(probability))
    held = total[width:] - total[:-width]
    if held[start := int(held.argmax())] < _SUSPECT:
        return ""
    place = start + int(probability[start : start + width].argmax())
    return f" If something did, then most likely {account.changes.labels.at(place)}."


def _some(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    names = list(dict.fromkeys(map(printable, names)))
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _scope(accounts: Sequence[Account]) -> list[str]:
    """Which columns and which times were used."""
    every = [account.result.problem.series for account in accounts]
    labels = [account.changes.labels for account in accounts]
    columns = _some([repr(name) for series in every for name in series.names], 6)
    if not (columns or labels[0].given):
        return []
    clock = _some([repr(each.name) for each in labels if each.name and each.given])
    text = f"Analysed {columns or 'the values'}" + " together" * (every[0].values.ndim > 1)
    if not any(each.given for each in labels):
        return [f"{text}, in the order of the rows."]
    if accounts[0].chromosome:
        return [f"{text} along the genome, by {clock or 'position'}."]
    ordered = every[0].timed
    text += f" by {clock or 'time'}" if ordered else f", labelled by {clock or 'the index'}"
    if len(accounts) == 1:
        text += f", from {labels[0].text(0)} to {labels[0].text(len(every[0]) - 1)}"
    return [f"{text}."]


def _notes(accounts: Sequence[Account], every_note: bool) -> list[str]:
    """Each note once, under the names of the series that it is about."""
    about: dict[str, list[str]] = {}
    for account in accounts:
        for note in account.result.notes if every_note else account.result.model_notes:
            about.setdefault(printable(note), []).append(account.name)
    notes = [
        note if len(names) == len(accounts) else f"{_some(names)}: {note}"
        for note, names in sorted(about.items(), key=lambda item: -len(item[1]))
    ]
    if len(accounts) > 1 and len(notes) > _MOST_NOTES:
        more = counted(len(notes) - _MOST_NOTES, "more note")
        notes[_MOST_NOTES:] = [f"The JSON and the report have {more}."]
    return notes


def _engines(accounts: Sequence[Account]) -> str:
    results = [account.result for account in accounts]
    models = _some([type(result.problem.model).__name__ for result in results])
    every = [result.solution.diagnostics for result in results]
    if len(every) == 1:
        return f"Model: {models}. {method_sentence(every[0])}"
    failed = [a.name for a, each in zip(accounts, every, strict=True) if not each.converged]
    methods = _some([each.method.replace("mcmc", "MCMC") for each in every])
    return f"Model: {models}. Method: {methods}." + f" NOT CONVERGED: {_some(failed)}." * bool(
        failed
    )


def method_sentence(diagnostics: Diagnostics) -> str:
    name = "MCMC" if diagnostics.method == "mcmc" else diagnostics.method
    if diagnostics.problems:
        return f"Method: {name}, NOT CONVERGED: {'; '.join(diagnostics.problems)}."
    if diagnostics.error_estimate is not None:
        error = max(diagnostics.error_estimate, 0.001)
        return f"Method: approximate, to about {error:.1g} in probability."
    if diagnostics.method == "mcmc":
        return "Method: MCMC, converged."
    bound = diagnostics.error_bound or 0.0
    if bound == np.inf:
        return "Method: truncated recursion, with no error bound."
    return f"Method: exact, to within {bound:.0e}." if bound > 1e-6 else "Method: exact."


def settings(instance: Any) -> str:
    """Like ``repr`` of a dataclass, with four digits and without the fields that are None."""

    def shown(value: object) -> str:
        if isinstance(value, np.ndarray) or (isinstance(value, tuple) and len(value) > 12):
            return f"<{' x '.join(map(str, np.shape(value)))} values>"
        if isinstance(value, tuple):
            return f"({', '.join(map(shown, value))})"
        return f"{value:.4g}" if isinstance(value, float) else repr(value)

    values = {field.name: getattr(instance, field.name) for field in fields(instance) if field.repr}
    inside = ", ".join(
        f"{key}={shown(value)}" for key, value in values.items() if value is not None
    )
    return f"{type(instance).__name__}({inside})"
