"""What the command line prints and writes."""

from __future__ import annotations

import codecs
import io
import json
import os
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import pandas as pd

from shiftpoint._data.files.tracks import Track
from shiftpoint._export import genomes, records
from shiftpoint._export.delimited import delimited_text
from shiftpoint._results import describe
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.words import printable
from shiftpoint.posterior import Posterior

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")
Posteriors = Mapping[str, Posterior]


@dataclass(frozen=True)
class Origin:
    """Where a series came from."""

    file: str
    track: Track
    columns: list[str]

    @property
    def chromosome(self) -> str:
        return self.track.chromosome or self.track.label or self.file

    @property
    def sample(self) -> str:
        """The genome that it is part of: its file, or its label and column within the file."""
        others = (self.track.label or "").removesuffix(self.chromosome).strip("/")
        column = self.columns[0] if len(self.track.values.columns) > len(self.columns) else ""
        return "/".join(filter(None, [others, column])) or self.file


def say(text: str) -> None:
    click.echo(printable(text), err=True)


def check_destinations(files: Iterable[str], plot: Path | None, *others: Path | str | None) -> None:
    """Refuse before the work what would fail after it, or would write over the data."""
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise ValueError(f"The name for --plot must end in {', '.join(_PICTURES)}; it is {plot}.")
    taken = {os.path.realpath(file): "an input" for file in files}
    for path in (Path(path) for path in (plot, *others) if path is not None):
        if path.exists() and not path.is_file() and not path.is_dir():
            continue
        if (real := os.path.realpath(path)) in taken:
            raise ValueError(f"{path} is also {taken[real]}, and would be written over.")
        taken[real] = "another output"
        if not path.parent.is_dir():
            raise ValueError(f"Cannot write {path}: there is no folder {path.parent}.")


def _genomes(names: Iterable[str], origins: Mapping[str, Origin]) -> dict[str, list[str]]:
    """The names of the series in each sample."""
    several_files = len({origin.file for origin in origins.values()}) > 1
    samples: dict[str, list[str]] = {}
    for name in names:
        origin = origins[name]
        prefix = f"{origin.file}/" if several_files and origin.sample != origin.file else ""
        samples.setdefault(prefix + origin.sample, []).append(name)
    return samples


def check_format(origins: Mapping[str, Origin], form: str) -> None:
    if form not in genomes.GENOME_FORMATS:
        return
    for origin in origins.values():
        genomes.check_positions(origin.track, form)
        if origin.columns[1:]:
            raise ValueError(
                f"--format {form} has one level a segment, so it cannot go with --together."
            )
    if form != "seg" and len(samples := _genomes(origins, origins)) > 1:
        raise ValueError(
            f"--format {form} holds one sample, but there are {len(samples)}. "
            "Use --format seg, or run each by itself."
        )
    for origin in origins.values():
        if origin.track.chromosome is origin.track.label is None:
            say(f"No column names the chromosome, so it is written as {origin.chromosome!r}.")


def results(
    posteriors: Posteriors, origins: Mapping[str, Origin], errors: Mapping[str, str], form: str
) -> str:
    if form == "table":
        return table(posteriors)
    if form == "csv":
        return delimited_text(records.all_changes(posteriors), ",")
    if form == "json":
        document = {
            "series": [records.series_record(*item) for item in posteriors.items()],
            "errors": [{"name": name, "message": message} for name, message in errors.items()],
        }
        return json.dumps(document, indent=2, allow_nan=False) + "\n"

    def segments(name: str) -> pd.DataFrame:
        origin, changes = origins[name], posteriors[name].changepoints
        return genomes.genome_segments(origin.track, origin.columns[0], changes, origin.chromosome)

    samples = _genomes(posteriors, origins).items()
    return genomes.genome_text({s: pd.concat(map(segments, names)) for s, names in samples}, form)


def table(posteriors: Posteriors) -> str:
    rows = records.shown_changes(posteriors)
    lines = [f"{describe.joint_headline(posteriors)}."]
    if len(rows):
        lines.append(rows.to_string(index=False))
    if len(posteriors) == 1:
        lines += describe.remarks(*posteriors.values())
    else:
        lines += ["", records.shown_series(posteriors).to_string(index=False)]
    return "\n".join(lines) + "\n"


def _is_genome(posteriors: Posteriors, origins: Mapping[str, Origin]) -> bool:
    tracks = [origins[name].track for name in posteriors if name in origins]
    placed = all(t.chromosome and t.has_time and t.values.index.dtype.kind in "if" for t in tracks)
    return placed and len(tracks) > 1


def picture(posteriors: Posteriors, origins: Mapping[str, Origin], extension: str) -> bytes:
    from matplotlib.figure import Figure

    from shiftpoint._plots import many
    from shiftpoint._plots.overview import SIZE

    figure = Figure(figsize=SIZE)
    if _is_genome(posteriors, origins):
        samples = _genomes(posteriors, origins).items()
        rows = {s: {origins[n].chromosome: posteriors[n] for n in names} for s, names in samples}
        many.genomes(figure, _first_rows(rows))
    elif len(posteriors) > 1:
        many.stack(figure, _first_rows(posteriors))
    else:
        next(iter(posteriors.values())).plot(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=extension[1:].lower(), dpi=130)
    return buffer.getvalue()


def _first_rows(rows: Mapping[str, Any], most: int = 12) -> dict[str, Any]:
    if len(rows) > most:
        say(f"The picture shows the first {most} of {len(rows):,}. In --report, you can pick any.")
    return dict(list(rows.items())[:most])


def report(
    posteriors: Posteriors, origins: Mapping[str, Origin], notes: list[str], command: list[str]
) -> str:
    from shiftpoint._export.html import report_page

    genome = picture(posteriors, origins, ".png") if _is_genome(posteriors, origins) else None
    files = list(dict.fromkeys(origin.file for origin in origins.values()))
    title = ", ".join(files[:3]) + (f" and {len(files) - 3:,} more" if files[3:] else "")
    return report_page(title, posteriors, notes, shlex.join(command), genome)


def emit(text: str, path: Path | None, form: str) -> None:
    content = text.encode(errors="backslashreplace")
    if path is None or str(path) == "-":
        click.echo(text if form == "table" else content, nl=False)
    else:
        # Without the mark, Excel reads accents in a CSV by the local code page.
        write(path, codecs.BOM_UTF8 * (form == "csv" and not text.isascii()) + content)


def write(path: Path, content: bytes) -> None:
    write_atomically(path, content)
    say(f"Wrote {path}.")
