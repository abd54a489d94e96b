"""What ``shiftpoint reproduce`` does: the paper's experiments, with its figures and its table."""

from collections.abc import Callable
from pathlib import Path

from shiftpoint._data.files.request import Request
from shiftpoint._data.files.tracks import read_tracks
from shiftpoint._reproduce import figures, table
from shiftpoint._reproduce.experiments import EXPERIMENTS
from shiftpoint._reproduce.study import run_study
from shiftpoint._util.types import Floats


def reproduce(
    name: str,
    folder: Path,
    *,
    data: str | None,
    column: str | None,
    seed: int,
    full: bool,
    say: Callable[[str], None],
) -> str:
    """Run one experiment, write its files in ``folder``, and return its table as text."""
    experiment = EXPERIMENTS[name]
    given = None if data is None else (Path(data).name, _values(data, column, say))
    ends = (".txt", "-table.csv", "-posterior.png", "-convergence.png")
    paths = text_path, table_path, *pictures = [folder / f"{name}{end}" for end in ends]
    if data is not None and Path(data).resolve() in [path.resolve() for path in paths]:
        raise ValueError(f"{data} would be written over. Choose another --output.")
    folder.mkdir(parents=True, exist_ok=True)
    study = run_study(experiment, experiment.full if full else experiment.quick, given, seed, say)
    text = table.text(study)
    text_path.write_text(text, encoding="utf-8", errors="backslashreplace")
    table.frame(study).assign(series=study.source).to_csv(table_path)
    drawings = (figures.posterior_figure, figures.convergence_figure)
    for path, draw in zip(pictures, drawings, strict=True):
        draw(study).savefig(path, dpi=110)
    say(f"Wrote {', '.join(path.name for path in paths)} in {folder}.")
    return text


def _values(file: str, column: str | None, say: Callable[[str], None]) -> Floats:
    """The file's rows in order, as one series: the paper joins a genome's chromosomes."""
    request = Request(() if column is None else (column,), "none", ("none",), command_line=True)
    (track,) = read_tracks(file, request)
    for note in request.notes:
        say(note)
    return track.values.iloc[:, 0].to_numpy(dtype=float)
