"""A result as HTML: the report, and the card in a notebook. The templates escape all text."""

from __future__ import annotations

import base64
import html
import os
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import resources
from itertools import islice
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from shiftpoint import _core
from shiftpoint._export import records
from shiftpoint._results import describe
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.types import Floats, Integers
from shiftpoint._util.words import printable
from shiftpoint.posterior import Posterior, result_of

# Together these keep a report under 10 MB, of which the plotting library takes 5.
_MOST_COLUMNS = 100_000
_MOST_KNOTS = 12_000
_MOST_ROWS = 3_000
_MOST_SERIES = 1_000
_LONGEST_TEXT = 80
_NOTEBOOK_ROWS = 30


@cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("shiftpoint._export")
    return jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    ).get_template(name)


def _starts(size: int, columns: int) -> Integers:
    """Where each column begins, if ``size`` values are drawn in at most ``columns``."""
    return np.arange(0, size, -(-size // columns))


def notebook_card(posterior: Posterior) -> str:
    values = next(
        iter(
            result_of(posterior)
            .problem.presentation.shown(result_of(posterior).problem.series)
            .values()
        )
    )
    starts = _starts(len(values), 300)
    heights = 52 - 48 * (values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values) or 1)
    x = 4 + 592 * starts / max(len(values) - 1, 1)
    tops, bottoms = np.fmin.reduceat(heights, starts), np.fmax.reduceat(heights, starts)
    peaks = 80 - 22 * np.maximum.reduceat(posterior.probability, starts)

    def strokes(*ends: Floats) -> str:
        rows = np.column_stack([x, *ends])
        return "".join(f"M{a:.1f} {b:.1f}V{c:.1f}" for a, b, c in rows if not np.isnan(b))

    changes = records.shown_changes({"": posterior})
    return _template("card.html").render(
        headline=describe.headline(posterior),
        data=strokes(tops, bottoms),
        probability=strokes(np.full(len(x), 80.0), peaks),
        changes=changes.head(_NOTEBOOK_ROWS),
        total=len(changes),
        remarks=describe.remarks(posterior),
    )


def write_report(posterior: Posterior, path: str | os.PathLike[str]) -> None:
    name = ", ".join(result_of(posterior).problem.series.names) or "the series"
    page = report_page(name, {name: posterior}, posterior.notes, "", None)
    write_atomically(path, page.encode(errors="replace"))


def report_page(
    title: str,
    posteriors: Mapping[str, Posterior],
    notes: list[str],
    command: str,
    picture: bytes | None,
) -> str:
    shown = dict(islice(posteriors.items(), _MOST_SERIES))
    signals = list(islice(_signals(shown), _MOST_SERIES))
    total = sum(len(signal.values) for signal in signals)
    changes = records.shown_changes(posteriors)
    library = resources.files("plotly") / "package_data" / "plotly.min.js"
    return _template("report.html").render(
        title=printable(title),
        sentence=_sentence(posteriors),
        doubtful=[printable(n) for n, p in posteriors.items() if not p.diagnostics.converged],
        notes=list(map(printable, notes)),
        picture=picture and base64.b64encode(picture).decode(),
        series=[_plotted(signal, len(signal.values) / total) for signal in signals],
        opening=int(np.argmax([len(signal.posterior.changepoints) for signal in signals])),
        series_table=records.shown_series(shown).map(_short),
        series_total=len(posteriors),
        changes=changes.head(_MOST_ROWS).map(_short),
        total=len(changes),
        command=command,
        version=_core.__version__,
        library=library.read_text(encoding="utf-8"),
    )


def _sentence(posteriors: Mapping[str, Posterior]) -> str:
    sentence = describe.joint_headline(posteriors)
    (first, *others) = posteriors.values()
    if others or not len(changes := first.changes):
        return f"{sentence}."
    if (
        "after" not in changes or result_of(first).problem.presentation.course != "flat"
    ):  # no one size ranks the changes
        ends = records.time_labels(first, first.changepoints[[0, -1]])
        earliest, latest = (_short(str(time)) for time in ends)
        if len(changes) == 1:
            return f"{sentence}, at {earliest}."
        return f"{sentence}, the first at {earliest} and the last at {latest}."
    row = int((changes["after"] - changes["before"]).abs().argmax())
    change = changes.iloc[row]
    (time,) = records.time_labels(first, [change["position"]])
    before, after = records.level_texts(change["before"], change["after"])
    return (
        f"{sentence}{'; the largest is' if len(changes) > 1 else ','} at {_short(str(time))}, "
        f"from {before} to {after}."
    )


def _short(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def _figure(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {item:.3g}" for key, item in value.items())
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _label(text: object) -> str:
    """Plotly reads a few HTML tags in its labels."""
    return html.escape(_short(str(text)), quote=False)


def _packed(values: Any, dtype: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values, dtype=dtype).tobytes()).decode()


class _Signal(NamedTuple):
    """One entry of the page's menu: a series, or one of its columns."""

    name: str
    posterior: Posterior
    unit: str
    values: Floats
    fitted: Floats


def _signals(posteriors: Mapping[str, Posterior]) -> Iterator[_Signal]:
    for name, posterior in posteriors.items():
        shown = result_of(posterior).problem.presentation.shown(result_of(posterior).problem.series)
        fits = np.split(posterior.fitted().to_numpy(), len(shown), axis=1)
        for (unit, values), fit in zip(shown.items(), fits, strict=True):
            yield _Signal(f"{name}: {unit}" if fits[1:] else name, posterior, unit, values, fit)


def _plotted(signal: _Signal, share: float) -> dict[str, Any]:
    """What the page's script needs for one signal, within its ``share`` of the page."""
    name, posterior, unit, values, fitted = signal
    times = result_of(posterior).problem.series.times
    axis: dict[str, Any] = {"title": _label(times.name or "position"), "type": "linear"}
    if isinstance(times, pd.DatetimeIndex):
        x = times.tz_localize(None).to_numpy().astype("datetime64[us]").astype(np.int64) / 1000
        axis["type"] = "date"
    elif times.dtype.kind in "iuf":
        x = times.to_numpy(dtype=float)
    else:
        x = np.arange(len(times), dtype=float)
        axis["title"] = "position"

    # Single precision is enough once the level and the scale are taken out.
    level = float(np.nanmedian(values))
    scale = float(np.nanmax(np.abs(values - level))) or 1.0
    starts = _starts(len(x), max(int(share * _MOST_COLUMNS), 10))
    scaled = (values - level) / scale
    knots = _knots(fitted[:, 0], max(int(share * _MOST_KNOTS), 8))
    changes = posterior.changes.nlargest(max(int(share * _MOST_ROWS), 5), "probability")
    curves = zip(
        *(result_of(posterior).problem.presentation.overlay(curve) for curve in fitted[knots].T),
        strict=True,
    )
    diagnostics = records.small_fields(posterior.diagnostics) | {
        "log_evidence": posterior.log_evidence,
        "min_length": posterior.min_length,
        "seed": posterior.seed,
    }
    return {
        "name": _short(name),
        "axis": axis,
        "unit": _label(unit),
        "level": level,
        "scale": scale,
        "stride": int(starts[1]) if len(starts) > 1 else 1,
        "x": _packed(x[starts], "<f8"),
        "low": _packed(np.fmin.reduceat(scaled, starts)),
        "high": _packed(np.fmax.reduceat(scaled, starts)),
        "peak": _packed(
            np.round(65535 * np.maximum.reduceat(posterior.probability, starts)), "<u2"
        ),
        "knots": _packed(x[knots], "<f8"),
        "curves": [[_packed((part - level) / scale) for part in curve] for curve in curves],
        "changes": [
            _packed(x[changes[c].to_numpy()], "<f8") for c in ("position", "lower", "upper")
        ],
        "chances": _packed(changes["probability"]),
        "remarks": list(map(printable, describe.remarks(posterior))),
        "diagnostics": [
            [key.replace("_", " "), _figure(value)]
            for key, value in diagnostics.items()
            if value is not None and key != "problems"  # which the remarks state
        ],
    }


def _knots(curve: Floats, most: int) -> Integers:
    """Positions through which a line is close to ``curve``: its sharpest bends, and a grid."""
    bends = np.abs(np.diff(curve, 2))
    sharpest = 1 + np.argsort(-bends, kind="stable")[: min(3 * most // 4, np.count_nonzero(bends))]
    grid = _starts(len(curve), most // 4)
    return np.unique(np.concatenate([sharpest, grid, [len(curve) - 1]]))
