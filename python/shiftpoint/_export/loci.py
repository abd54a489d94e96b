"""A genome's result in genomic coordinates, for people."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from shiftpoint._data.files.tracks import Track
from shiftpoint._export.genomes import gene_names, genome_segments
from shiftpoint._results.account import Account, Chromosome
from shiftpoint._results.digits import place_of, rounded
from shiftpoint._results.listing import Listing
from shiftpoint._util.words import printable

_MOST_GENES = 4


def chromosome_of(track: Track) -> Chromosome | None:
    """None unless the rows have their places on a named chromosome."""
    index = track.values.index
    if not (track.chromosome and track.has_time and index.dtype.kind in "if"):
        return None
    dead = np.zeros(len(index), dtype=bool)
    if track.bins is not None:
        dead = track.bins["low_coverage"].to_numpy(dtype=bool)
    return Chromosome(track.chromosome, dead, partial(_locate, track))


def _span(track: Track, lower: int, upper: int) -> str:
    """A break lies anywhere from the end of the bin before ``lower`` to the start of ``upper``."""
    starts = track.values.index
    earlier = starts[lower - 1] if track.bins is None else track.bins["end"].iloc[lower - 1]
    first, last = min(earlier, starts[lower]), starts[upper]
    return f"{first:,.0f} to {last:,.0f}" if first < last else ""


def _locate(track: Track, position: int, lower: int, upper: int) -> str:
    text = f"at {printable(track.chromosome or '')}:{track.values.index[position]:,.0f}"
    if track.genes is not None:
        before, after = (gene_names(track.genes[at : at + 1]) for at in (position - 1, position))
        if shared := [gene for gene in before if gene in after]:
            return f"{text}, within {printable(shared[0])}"
        if before and after:
            return f"{text}, between {printable(before[-1])} and {printable(after[0])}"
        if before or after:
            return f"{text}, {'after' if before else 'before'} {printable((before or after)[0])}"
    return text + f" ({_span(track, lower, upper)})" * (lower < upper)


def segment_listing(
    accounts: Sequence[Account], tracks: Sequence[Track], most: int | None
) -> Listing:
    """A row for each segment. Its certainty and interval are those of the change that starts it."""
    rows, owners = [], []
    for number, (account, track) in enumerate(zip(accounts, tracks, strict=True)):
        (column,), name = account.result.problem.series.names, track.chromosome or ""
        segments = genome_segments(track, column, account.column("position"), name)
        firsts = np.append(0, account.column("position"))
        # A segment with no values has no row.
        present = np.logical_or.reduceat(track.values[column].notna().to_numpy(), firsts)
        place = place_of(next(iter(account.changes.signals.values())).noise / 3)
        place = min(place, 0, -2 * (abs(place) < 3))
        dead = account.chromosome.mostly_dead(firsts) if account.chromosome else ~present
        lower, upper, certainty = map(account.column, ("lower", "upper", "certainty"))
        for at, segment in zip(
            np.flatnonzero(present) - 1, segments.to_dict("records"), strict=True
        ):
            genes = [gene for gene in segment["gene"].split(",") if gene != "-"]
            more = f" and {len(genes) - _MOST_GENES + 1:,} more" * (len(genes) > _MOST_GENES)
            rows.append(
                {
                    "series": printable(account.name) * (account.name not in (name, column)),
                    "chromosome": printable(name),
                    "start": f"{segment['start'] + track.first_base:,}",
                    "end": f"{segment['end']:,}",
                    "probes" if track.bins is None else "bins": f"{segment['probes']:,}",
                    "mean": "no reads" if dead[at + 1] else rounded(segment["log2"], place),
                    "certainty": f"{certainty[at]:.2f}" if at >= 0 else "",
                    "start's 95% interval": _span(track, int(lower[at]), int(upper[at]))
                    if at >= 0 and lower[at] < upper[at]
                    else "",
                    "genes": printable(", ".join(genes[: _MOST_GENES - bool(more)])) + more,
                }
            )
            owners.append(number)
    left_out = len(rows) - len(rows[:most])
    caption = f"These are the first {len(rows[:most]):,} of {len(rows):,}." * (left_out > 0)
    return Listing(rows[:most], owners[:most], caption)
