"""The command line."""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path
from typing import Any

import click

import shiftpoint as sp
from shiftpoint.cli import _live, _settings
from shiftpoint.cli._filter import filter_options
from shiftpoint.cli._messages import BadInput, plain_messages

__all__ = ["main"]

_DEMO_SIZE = 262_230
_EXPERIMENTS = ("well-log", "channel", "genome")
_FORMATS = ("table", "json", "csv", "bed", "seg", "cns")
_OUT = click.Path(dir_okay=False, readable=False, path_type=Path)
_plot_option = click.option("--plot", type=_OUT, help="Draw the result: .png, .svg or .pdf.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(sp.__version__, prog_name="shiftpoint")
def main() -> None:
    """Find where a series changed, and how sure that is."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


@main.command(epilog=_settings.catalogue())
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--column",
    metavar="NAME",
    multiple=True,
    help="The values, by name or number. Repeat for more series.",
)
@click.option(
    "--time", metavar="NAME", help="The times or positions; 'none' keeps the file's order."
)
@click.option(
    "--by", metavar="NAME", multiple=True, help="A column that tells series apart; or 'none'."
)
@click.option("--together", is_flag=True, help="Look for changes that the columns share.")
@click.option("--model", metavar="NAME", help="What changes; see below.")
@click.option(
    "--set", "settings", metavar="KEY=VALUE", multiple=True, help="A setting of the model."
)
@click.option("--prior", metavar="NAME[:VALUE,...]", help="How often changes come; see below.")
@click.option("--method", metavar="NAME[:KEY=VALUE,...]", help="The engine; see below.")
@click.option(
    "--min-length", metavar="N", type=click.IntRange(1), help="The least length of a segment."
)
@click.option(
    "--seed",
    metavar="N",
    type=click.IntRange(0),
    default=0,
    help="Seeds all that is drawn. [default: 0]",
)
@click.option("--threads", metavar="N", type=click.IntRange(1), help="The most threads to use.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@filter_options
@click.option(
    "--format",
    "form",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="By default that of --output's extension, or table.",
)
@click.option("--output", type=_OUT, help="Write the results here, not to standard output.")
@_plot_option
@click.option("--report", type=_OUT, help="Write one HTML page that works offline.")
@click.option(
    "--save",
    metavar="FILE",
    help="Save the posterior. For several series: a folder, from which a batch resumes.",
)
@click.option("--separator", metavar="CHAR", help="Between cells; ' ' is any white space.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option(
    "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="For dates like 01/02/03."
)
@click.option("--encoding", metavar="NAME", help="The text encoding.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--drop-low-coverage", is_flag=True, help="Leave out a genome's bins with no reads.")
@click.pass_context
def detect(context: click.Context, /, **given: Any) -> None:
    """Find the changes in each FILE, or in standard input for '-'.

    FILE is CSV, TSV, plain columns, JSON, a workbook, Parquet, .npy, CNVkit's .cnr or bedGraph, and
    may be compressed. Options left out are worked out from it.
    """
    from shiftpoint.cli._analysis import Arguments, analyse

    if given["form"] is None:
        extension = given["output"].suffix.lower()[1:] if given["output"] else ""
        given["form"] = extension if extension in _FORMATS else "table"
    with plain_messages() as notes:
        complete = analyse(Arguments(**given), _command(context), notes)
    context.exit(0 if complete else 2)


_live.add_commands(main, detect)


def _command(context: click.Context) -> list[str]:
    """The words that repeat this run."""
    words = ["shiftpoint", "detect"]
    words += [
        os.path.join(".", f) if f[:1] == "-" and f[1:] else f for f in context.params["files"]
    ]
    for option in context.command.params[1:]:
        value = context.params.get(option.name or "")
        for each in value if isinstance(value, tuple) else (value,):
            if each is not None and each is not False:
                words += [option.opts[0]] if each is True else [option.opts[0], str(each)]
    return words


@main.command()
@_plot_option
def demo(plot: Path | None) -> None:
    """Analyse a simulated series of 262,230 values, the length of the paper's genome."""
    from shiftpoint.cli import _outputs

    with plain_messages():
        _outputs.check_destinations([], plot)
        model = sp.GaussianMean(sigma=0.36, prior_mean=0, prior_sd=0.3)
        truth = sp.simulate(_DEMO_SIZE, model, sp.Geometric(5.72e-5), rng=1)
        began = time.perf_counter()
        posterior = sp.detect(truth.values, rng=1)
        seconds = time.perf_counter() - began
        click.echo(posterior)
        click.echo(f"sp.detect(y) took {seconds:.2f} s.")
        click.echo(f"The true changes: {', '.join(map(str, truth.changepoints))}.")
        if plot is not None:
            _outputs.write(plot, _outputs.Findings({"demo": posterior}, {}).picture(plot.suffix))


@main.command()
@click.argument("experiment", type=click.Choice(_EXPERIMENTS), required=False)
@click.option("--data", metavar="FILE", help="Use this series, not a simulated one.")
@click.option("--column", metavar="NAME", help="The values in --data, by name or number.")
@click.option(
    "--seed", metavar="N", type=click.IntRange(0), default=0, help="Seeds all. [default: 0]"
)
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="reproduction",
    help="The folder for figures and tables. [default: reproduction]",
)
@click.option("--full", is_flag=True, help="Run the paper's full lengths: hours, or days.")
def reproduce(experiment: str | None, output: Path, **given: Any) -> None:
    """Run one of Benson and Friel's experiments, or all three, with shiftpoint's engines beside.

    The paper's own series are not to be had, so each is simulated unless --data is given.
    """
    from shiftpoint import _reproduce
    from shiftpoint.cli._outputs import say

    if given["data"] is not None and experiment is None:
        raise BadInput(f"Name the experiment that --data is for: {', '.join(_EXPERIMENTS)}.")
    if given["column"] is not None and given["data"] is None:
        raise BadInput("--column picks the values in --data, which is not given.")
    with plain_messages():
        for name in [experiment] if experiment else _EXPERIMENTS:
            click.echo(_reproduce.reproduce(name, output, say=say, **given))
