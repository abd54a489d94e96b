"""``shiftpoint detect``: read the files, analyse each series, write what was asked for."""

from __future__ import annotations

import os
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shiftpoint._batch.job import Job, series_seed
from shiftpoint._batch.jobs import Outcome, run_jobs
from shiftpoint._data.files.request import Request
from shiftpoint._data.files.tracks import read_tracks
from shiftpoint._data.inputs import FromFile
from shiftpoint._results.filters import Filter
from shiftpoint._store import archive
from shiftpoint._util.threads import thread_count
from shiftpoint.cli import _outputs, _settings
from shiftpoint.cli._cluster import cluster
from shiftpoint.cli._outputs import Origin, say
from shiftpoint.cli._terms import in_command_terms
from shiftpoint.diagnostics import ConvergenceWarning
from shiftpoint.models._shared.inference import traits
from shiftpoint.posterior import Posterior, result_of


@dataclass(frozen=True)
class Arguments:
    files: tuple[str, ...]
    column: tuple[str, ...]
    time: str | None
    by: tuple[str, ...]
    together: bool
    model: str | None
    settings: tuple[str, ...]
    prior: str | None
    method: str | None
    min_length: int | None
    seed: int
    threads: int | None
    scheduler: str | None
    form: str
    output: Path | None
    plot: Path | None
    report: Path | None
    save: str | None
    separator: str | None
    decimal: str | None
    date_order: str | None
    encoding: str | None
    sheet: str | None
    drop_low_coverage: bool
    min_size: str | None = None
    direction: str | None = None


def analyse(given: Arguments, command: list[str], notes: list[str]) -> bool:
    """Whether every file and series succeeded. Those that did are written either way.

    ``notes`` gathers what was said along the way, for the report.
    """
    wanted = Filter.parse(given.min_size, given.direction)
    posteriors, origins, errors = find_changes(given, notes)
    if not posteriors:
        return False

    findings = _outputs.Findings(posteriors, origins, wanted)
    _outputs.emit(findings.text(errors, given.form), given.output, given.form)
    if given.plot is not None:
        _outputs.write(given.plot, findings.picture(given.plot.suffix))
    if given.report is not None:
        page = findings.report([*errors.values(), *notes], command)
        _outputs.write(given.report, page.encode(errors="replace"))
    return not errors


def find_changes(
    given: Arguments, notes: list[str]
) -> tuple[dict[str, Posterior], dict[str, Origin], dict[str, str]]:
    """By the name of each series: its posterior, where it came from, or why it failed."""
    model = _settings.model(given.model, given.settings)
    options = {
        "prior": _settings.prior(given.prior),
        "method": _settings.method(given.method),
        "min_length": given.min_length,
    }
    if given.together and model.kind and not traits(model.kind).takes_columns:
        able = (name for name, kind in _settings.MODELS.items() if traits(kind).takes_columns)
        raise ValueError(f"--together needs a model of several columns: --model {', '.join(able)}.")
    _outputs.check_destinations(given.files, given.plot, given.output, given.report, given.save)
    errors: dict[str, str] = {}
    origins = _read(given, model, notes, errors)
    _outputs.check_format(origins, given.form)
    if not origins:
        return {}, origins, errors
    if given.model is None and _weighted(origins):
        model = _settings.model("mean", ())
    if _weighted(origins) and not model.takes("weights"):
        notes.append(
            f"The model {traits(model.kind).name} takes no weights, so the bins count equally."
        )
        say(notes[-1])

    # A file with one series gives just what `detect` gives in Python with the same seed.
    alone = (
        len(given.files) == len(origins) == 1 and next(iter(origins.values())).track.label is None
    )
    to_folder = given.save is not None and (
        not alone or os.path.isdir(given.save) or given.save.endswith(("/", os.sep))
    )

    def job(name: str) -> Job:
        origin = origins[name]
        seed = given.seed if alone else series_seed(given.seed, name)
        return Job(
            FromFile(origin.track.values[origin.columns], origin.track.timed, origin.track.notes),
            {"model": _model_for(origin, model), **options},
            seed,
        )

    outcomes: dict[str, Outcome]
    if alone and given.scheduler is None and not to_folder:
        (name,) = origins
        threads = thread_count(given.threads)
        outcomes = {name: job(name).run(threads, None, None)}
    else:
        with cluster(given.scheduler) as client:
            folder = given.save if to_folder else None
            outcomes = run_jobs(list(origins), job, client, folder, given.threads, None, _shown)
    posteriors = {name: found for name, found in outcomes.items() if isinstance(found, Posterior)}
    for name, found in outcomes.items():
        if not isinstance(found, Posterior):
            errors[name] = f"Series {name!r}: {in_command_terms(_settings.explain(found))}"
            say(f"Error: {errors[name]}")
    for name, posterior in posteriors.items():
        problems = posterior.diagnostics.problems if posterior.diagnostics.method == "mcmc" else ()
        for category, message in result_of(posterior).warnings:
            if category is not ConvergenceWarning or not problems:
                notes.append(f"Warning on {name!r}: {in_command_terms(message)}")
                say(notes[-1])
        if problems:
            say(
                f"Warning: the sampler has not converged on {name!r}: {'; '.join(problems)}. "
                "Try a longer run with --method mcmc:draws=N, or --method exact."
            )
    if posteriors and given.save is not None and not to_folder:
        _outputs.write(Path(given.save), archive.to_bytes(next(iter(posteriors.values()))))
    return posteriors, origins, errors


def _shown(posterior: Posterior) -> object:
    """The costly members that every format shows, for the workers to compute."""
    return posterior.changes, posterior.count_pmf


def _read(
    given: Arguments, model: _settings.ModelChoice, notes: list[str], errors: dict[str, str]
) -> dict[str, Origin]:
    """Each series by its name: that of its file, its label and its column, as far as is needed."""
    if "-" in given.files and sys.stdin.isatty():
        say("Reading standard input; end it with Ctrl-D.")
    files = list(dict.fromkeys(given.files))
    stems = Counter(map(_stem, files))
    origins: dict[str, Origin] = {}
    for file in files:
        request = Request(
            columns=given.column,
            time=given.time,
            by=given.by,
            separator=given.separator,
            decimal=given.decimal,
            date_order=given.date_order,
            encoding=given.encoding,
            sheet=given.sheet,
            drop_low_coverage=given.drop_low_coverage,
            extras=tuple(name for names in model.columns.values() for name in names),
            labels=model.reads_text,
            command_line=True,
        )
        try:
            tracks = read_tracks(file, request)
        except (ValueError, OSError) as error:
            errors[file] = _settings.explain(error)
            say(f"Error: {errors[file]}")
            continue
        for note in request.notes:
            notes.append(f"{file}: {note}" if len(files) > 1 else note)
            say(notes[-1])
        sample = _stem(file) if stems[_stem(file)] == 1 else file
        for track in tracks:
            every = list(track.values.columns)
            for columns in [every] if given.together else [[column] for column in every]:
                parts = [sample] * (len(files) > 1) + [track.label] * (track.label is not None)
                if columns != every or not parts:
                    parts.append("+".join(columns))
                name = "/".join(map(str, parts))
                if name in origins:
                    raise ValueError(f"Two series would both be named {name!r}. Rename one.")
                origins[name] = Origin(sample, track, columns)
    return origins


def _stem(file: str) -> str:
    path = Path("stdin" if file == "-" else file)
    return (
        Path(path.stem).stem
        if path.suffix.lower() in (".gz", ".bz2", ".xz", ".zst", ".lz4")
        else path.stem
    )


def _weighted(origins: dict[str, Origin]) -> bool:
    return any(origin.track.weights is not None for origin in origins.values())


def _model_for(origin: Origin, model: _settings.ModelChoice) -> Any:
    from_file: dict[str, Any] = {}
    if (
        origin.track.weights is not None
        and model.takes("weights")
        and "weights" not in model.values
    ):
        from_file["weights"] = origin.track.weights
    for key, names in model.columns.items():
        from_file[key] = origin.track.extras[names]
    return model.build(**from_file)
