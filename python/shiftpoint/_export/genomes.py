"""Segments of a genome as BED, SEG and CNVkit's .cns.

Inside, a segment counts bases from 0 and leaves out its end, as BED, bedGraph, .cnr and .cns do.
SEG counts from 1 and includes its end. So does the lone position of a probe.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shiftpoint._data.files.request import quoted
from shiftpoint._data.files.tracks import Track
from shiftpoint._export.delimited import delimited_text

GENOME_FORMATS = ("bed", "seg", "cns")
_NOT_GENES = ("", "-", ".", "CGH", "Antitarget", "Background")


def check_positions(track: Track, form: str) -> None:
    """Refuse a track whose rows have no place on a chromosome."""
    index = track.values.index
    first = track.first_base
    if not track.has_time or index.dtype.kind != "i" or index.min() < first:
        found = f"{quoted(index.name)} does not hold them" if track.has_time else "there are none"
        raise ValueError(
            f"--format {form} needs positions on a chromosome, as whole numbers from {first}, and "
            f"{found}. Name their column with --time, and that of the chromosomes with --by."
        )


def gene_names(cells: Iterable[str]) -> list[str]:
    """The genes of some bins, each once, in order."""
    genes = (gene.strip() for cell in dict.fromkeys(cells) for gene in cell.split(","))
    return [gene for gene in dict.fromkeys(genes) if gene not in _NOT_GENES]


def genome_segments(
    track: Track, column: str, changepoints: ArrayLike, chromosome: str
) -> pd.DataFrame:
    """A row a segment, in the columns of a .cns. Each ends no later than the next starts.

    `log2` is the mean of its values: by the file's weights if it has any, or else over bases.
    """
    values = track.values[column].to_numpy()
    starts = track.values.index.to_numpy() - track.first_base
    bins = pd.DataFrame({"end": starts + 1}) if track.bins is None else track.bins
    ends = bins["end"].to_numpy()
    weights = np.ones(len(values)) if track.weights is None else track.weights
    shares = np.maximum(ends - starts, 1) if track.weights is None else weights
    rows: list[dict[str, Any]] = []
    for a, b in pairwise([0, *np.asarray(changepoints, int), len(values)]):
        present = a + np.flatnonzero(~np.isnan(values[a:b]))
        if not len(present):
            continue
        start = int(starts[a])
        if rows:  # a change between two probes at one position still leaves each side a base
            start = max(start, rows[-1]["start"] + 1)
            rows[-1]["end"] = min(rows[-1]["end"], start)
        genes = [] if track.genes is None else gene_names(track.genes[a:b])
        row: dict[str, Any] = {
            "chromosome": chromosome,
            "start": start,
            "end": max(int(ends[a:b].max()), start + 1),
            "gene": ",".join(genes) or "-",
            "log2": np.average(values[present], weights=shares[present]),
        }
        if "depth" in bins:
            row["depth"] = np.average(bins["depth"].to_numpy()[present], weights=shares[present])
        rows.append(row | {"probes": len(present), "weight": weights[present].sum()})
    return pd.DataFrame(rows)


def genome_text(samples: Mapping[str, pd.DataFrame], form: str) -> str:
    """The segments of each sample in one of `GENOME_FORMATS`. Only SEG holds more than one."""
    if form == "seg":
        table = pd.concat(
            pd.DataFrame(
                {
                    "ID": sample,
                    "chrom": segments["chromosome"],
                    "loc.start": segments["start"] + 1,
                    "loc.end": segments["end"],
                    "num.mark": segments["probes"],
                    "seg.mean": segments["log2"],
                }
            )
            for sample, segments in samples.items()
        )
    else:
        (table,) = samples.values()
    if form == "bed":
        table = table[["chromosome", "start", "end", "log2"]]
    return delimited_text(table, "\t", header=form != "bed", float_format="%.6g")
