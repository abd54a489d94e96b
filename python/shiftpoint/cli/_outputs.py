"""What the command line prints and writes."""

from __future__ import annotations

import codecs
import io
import json
import os
import shlex
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import pandas as pd

from shiftpoint._data.files.tracks import Track
from shiftpoint._export import genomes, loci, records
from shiftpoint._export.delimited import delimited_text
from shiftpoint._results import describe
from shiftpoint._results.account import Account
from shiftpoint._results.changes import stacked
from shiftpoint._results.filters import Filter
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.words import printable
from shiftpoint.posterior import Posterior, result_of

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
    taken = {_identity(file): "an input" for file in files}
    for given in (path for path in (plot, *others) if path is not None):
        path = Path(os.path.expanduser(given))
        if str(path) == "-" or (path.exists() and not path.is_file() and not path.is_dir()):
            continue
        if (identity := _identity(path)) in taken:
            raise ValueError(f"{given} is also {taken[identity]}, and would be written over.")
        taken[identity] = "another output"
        if not path.parent.is_dir():
            raise ValueError(f"Cannot write {given}: there is no folder {path.parent}.")


def _identity(name: Path | str) -> object:
    """The same for every spelling of a file, for links to it, and for standard input from it."""
    path = os.path.realpath(os.path.expanduser(name))
    try:
        status = os.fstat(sys.stdin.fileno()) if name == "-" else os.stat(path)
    except (OSError, ValueError, AttributeError):
        return os.path.normcase(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(path)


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


class Findings:
    """The results of a command, in each form that it can write."""

    def __init__(
        self, posteriors: Posteriors, origins: Mapping[str, Origin], wanted: Filter | None = None
    ) -> None:
        self._posteriors, self._origins = posteriors, origins
        self._accounts: dict[str, Account] = {}
        for name, posterior in posteriors.items():
            single = name in origins and len(origins[name].columns) == 1
            chromosome = loci.chromosome_of(origins[name].track) if single else None
            self._accounts[name] = Account(
                result_of(posterior), name, wanted or Filter(), chromosome
            )
        self._is_genome = all(account.chromosome for account in self._accounts.values())

    def text(self, errors: Mapping[str, str], form: str) -> str:
        if form == "table":
            return f"{self._story(None)}\n"
        parts = [(name, self._posteriors[name], a.rows) for name, a in self._accounts.items()]
        if form == "csv":
            tables = {name: records.changes_table(one, rows) for name, one, rows in parts}
            return delimited_text(stacked(tables), ",")
        if form == "json":
            document = {
                "series": [records.series_record(*part) for part in parts],
                "errors": [{"name": name, "message": message} for name, message in errors.items()],
            }
            return json.dumps(document, indent=2, allow_nan=False) + "\n"

        def segments(name: str) -> pd.DataFrame:
            origin, kept = self._origins[name], self._accounts[name].column("position")
            return genomes.genome_segments(origin.track, origin.columns[0], kept, origin.chromosome)

        samples = _genomes(self._accounts, self._origins).items()
        return genomes.genome_text({s: pd.concat(map(segments, each)) for s, each in samples}, form)

    def _story(self, most_rows: int | None) -> describe.Story:
        accounts = list(self._accounts.values())
        story = describe.story(accounts, 0 if self._is_genome else most_rows, every_note=False)
        if not self._is_genome:
            return story
        tracks = [self._origins[name].track for name in self._accounts]
        return replace(story, table=loci.segment_listing(accounts, tracks, most_rows))

    def picture(self, extension: str) -> bytes:
        from matplotlib.figure import Figure

        from shiftpoint._plots import many, overview

        figure, accounts = Figure(), self._accounts
        if len(accounts) == 1:
            (account,) = accounts.values()
            overview.overview(account, figure, resize=True)
        elif self._is_genome:
            samples = _genomes(accounts, self._origins).items()
            rows = {s: {self._origins[n].chromosome: accounts[n] for n in ns} for s, ns in samples}
            many.genomes(figure, _first_rows(rows))
        else:
            many.stack(figure, list(_first_rows(accounts).values()))
        buffer = io.BytesIO()
        figure.savefig(buffer, format=extension[1:].lower(), dpi=130)
        return buffer.getvalue()

    def report(self, notes: list[str], command: list[str]) -> str:
        from shiftpoint._export import html

        genome = self.picture(".png") if self._is_genome and len(self._accounts) > 1 else None
        files = list(dict.fromkeys(origin.file for origin in self._origins.values()))
        title = ", ".join(files[:3]) + (f" and {len(files) - 3:,} more" if files[3:] else "")
        story, accounts = self._story(html.MOST_ROWS), list(self._accounts.values())
        return html.report_page(title, accounts, story, notes, shlex.join(command), genome)


def _first_rows(rows: Mapping[str, Any], most: int = 12) -> dict[str, Any]:
    if len(rows) > most:
        say(f"The picture shows the first {most} of {len(rows):,}. In --report, you can pick any.")
    return dict(list(rows.items())[:most])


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
