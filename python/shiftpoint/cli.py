"""The command line."""

import time
from pathlib import Path

import click
import numpy as np

import shiftpoint as sp
from shiftpoint import _describe, models

_DEMO_SIZE = 262_230
_plot_option = click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Write the picture here."
)


class BadInput(click.ClickException):
    exit_code = 2


@click.group()
@click.version_option(sp.__version__, prog_name="shiftpoint")
def main() -> None:
    """Find where a series changed, and how sure that is."""


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--column", help="The column to analyse.")
@click.option("--model", type=click.Choice(list(models.BY_NAME)), help="What changes.")
@_plot_option
def detect(file: Path, column: str | None, model: str | None, plot: Path | None) -> None:
    """Print the changes in FILE: a CSV with a header, or a bare column of numbers."""
    try:
        _show(sp.detect(_read(file, column), models.BY_NAME[model]() if model else None), plot)
    except (ValueError, OSError) as error:
        raise BadInput(str(error)) from None


@main.command()
@_plot_option
def demo(plot: Path | None) -> None:
    """Analyse a simulated series of 262,230 values, the length of the paper's genome."""
    model = sp.GaussianMean(sigma=0.36, prior_mean=0, prior_sd=0.3)
    truth = sp.simulate(_DEMO_SIZE, model, sp.Geometric(5.72e-5), rng=1)
    began = time.perf_counter()
    posterior = sp.detect(truth.values, sp.GaussianMean(), rng=1)
    seconds = time.perf_counter() - began
    try:
        _show(posterior, plot)
    except (ValueError, OSError) as error:
        raise BadInput(str(error)) from None
    click.echo(f"The posterior took {seconds:.2f} s.")
    click.echo(f"The true changes: {', '.join(map(str, truth.changepoints))}.")


def _read(file: Path, column: str | None) -> object:
    import pandas as pd

    table = pd.read_csv(file, skip_blank_lines=False)
    try:
        float(table.columns.item())
    except ValueError:
        pass
    else:
        return np.loadtxt(file, ndmin=1)
    if column in table or (column is None and table.shape[1] == 1):
        return table[column or table.columns[0]]
    raise ValueError(f"Choose a column of {file} with --column: {', '.join(table.columns)}.")


def _show(posterior: sp.Posterior, plot: Path | None) -> None:
    click.echo(_describe.answer(posterior, max_rows=None))
    if plot is not None:
        from matplotlib.figure import Figure

        from shiftpoint.plot import SIZE

        posterior.plot(Figure(figsize=SIZE)).savefig(plot, dpi=130)
        click.echo(f"Wrote {plot}.", err=True)
