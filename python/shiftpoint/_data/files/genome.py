"""What is special to a genome's rows: bins, probes with no place, and the chromosomes' order."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.groups import labels_of
from shiftpoint._data.files.kinds import Kind, column_kind
from shiftpoint._data.files.numbers import is_missing, parse_numbers
from shiftpoint._data.files.request import ReadError, Request, fold, quoted
from shiftpoint._data.files.roles import Roles
from shiftpoint._data.files.table import Table
from shiftpoint._util.words import counted

# CNVkit writes -20 for a bin with no reads, and takes any log ratio under this for such a bin.
_LOW_LOG2 = -15


def mapped_probes(table: Table, chromosome: str, position: str, request: Request) -> Table:
    """Arrays list the probes that have no place in the genome at chromosome 0, or position 0."""
    if column_kind(table, position) is not Kind.NUMBER:
        return table
    codes, labels = labels_of(table.cells[chromosome])
    nowhere = ~(parse_numbers(table, position, request) > 0)
    unmapped = np.array([is_missing(label) for label in labels])[codes]
    for code in (i for i, label in enumerate(labels) if label in ("0", "chr0")):
        if nowhere[codes == code].mean() >= 0.5:  # unlike on a chromosome that is numbered 0
            unmapped |= codes == code
    if unmapped.any() or nowhere.sum() > len(labels):
        unmapped |= nowhere
    if unmapped.all() or not unmapped.any():
        return table
    request.note(
        f"Left out {counted(int(unmapped.sum()), 'unmapped probe')}, with no chromosome or "
        f"position, from {table.place(int(unmapped.argmax()))}."
    )
    return table.take(np.flatnonzero(~unmapped))


def read_bins(
    table: Table, roles: Roles, values: pd.DataFrame, request: Request
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The values, without those that do not count; and the bins."""
    bins = pd.DataFrame({role: parse_numbers(table, n, request) for role, n in roles.bins.items()})
    if values.index.dtype.kind not in "if":
        raise ReadError(f"Column {quoted(values.index.name)} does not hold positions.")
    faults = {"end": (bins["end"].isna(), "is missing, but every bin needs an end.")}
    if "weight" in bins:
        bins["weight"] = bins["weight"].fillna(0)
        faults["weight"] = (bins["weight"] < 0, "is a negative weight.")
    for role, (wrong, complaint) in faults.items():
        if wrong.any():
            raise table.fault(roles.bins[role], int(wrong.argmax()), complaint)

    def tally(rows: NDArray[np.bool_], what: str) -> str:
        return f"{counted(int(rows.sum()), 'bin')} {what}, from {table.place(int(rows.argmax()))},"

    dropped = np.zeros(len(bins), bool)
    if "weight" in bins and (dropped := bins["weight"].to_numpy() == 0).any():
        request.note(f"{tally(dropped, 'of no weight')} will count as missing.")
    low = bins["low_coverage"] = _low_coverage(values, bins, request)
    if (low := low & ~dropped).any():
        said = tally(low, "with no reads or next to none")
        if request.drop_low_coverage:
            request.note(f"{said} will count as missing.")
            dropped = dropped | low
        else:
            flag = "--drop-low-coverage" if request.command_line else "drop_low_coverage=True"
            request.note(f"{said} may pass for a deletion. To leave such bins out, give {flag}.")
    if dropped.any():
        values = values.mask(np.broadcast_to(dropped[:, None], values.shape))

    starts = values.index.to_numpy() - table.first_base
    widths = np.maximum(bins["end"].to_numpy() - starts, 1)
    if len(bins) > 2 and widths.min() > 1 and ((starts - 1) % (widths + 1) == 0).mean() > 0.9:
        request.note(
            "The starts were taken to count from 0, as in BED, but they seem to count from 1. "
            "If so, each segment written starts one base late."
        )
    if "weight" not in bins and widths.std() > 0.5 * widths.mean():
        request.note(
            f"The bins span from {widths.min():,.0f} to {widths.max():,.0f} bases. Each counts "
            "once in finding changes. A level in BED, SEG and .cns is the mean over bases."
        )
    return values, bins


def _low_coverage(values: pd.DataFrame, bins: pd.DataFrame, request: Request) -> NDArray[np.bool_]:
    """As CNVkit tells it. In a file of depths, 0 is a value like any other until asked for."""
    low = bins["depth"].to_numpy() == 0 if "depth" in bins else np.zeros(len(bins), bool)
    for name, column in values.items():
        if "log2" in fold(str(name)):
            low = low | (column.to_numpy() < _LOW_LOG2)
        elif request.drop_low_coverage and column.dtype.kind == "f" and column.min() == 0:
            low = low | (column.to_numpy() == 0)
    return low


def read_genes(table: Table, name: str) -> NDArray[np.object_]:
    codes, labels = labels_of(table.cells[name])
    return np.array(labels, dtype=object)[codes]


def natural_order(series: list[tuple[str, str]]) -> list[int]:
    """For labels and their chromosomes: sample by sample, 1, 2, 10, X, Y, M, then other contigs."""
    samples: dict[str, int] = {}
    lettered = ("x", "y", "xy", "m", "mt")

    def key(number: int) -> tuple[int, int, float]:
        label, chromosome = series[number]
        parts = label.split("/")
        if chromosome in parts:
            parts.remove(chromosome)
        sample = samples.setdefault("/".join(parts), len(samples))
        name = chromosome.casefold().removeprefix("chr")
        if match := re.fullmatch(r"(\d+)[a-z]?", name):
            return sample, 0, float(match[1])
        return (sample, 1, lettered.index(name)) if name in lettered else (sample, 2, 0)

    return sorted(range(len(series)), key=key)
