"""A result as HTML: the report, and the card in a notebook. The templates escape all text."""

from __future__ import annotations

import base64
import html
import os
from collections.abc import Sequence
from functools import cache
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from shiftpoint import _core
from shiftpoint._export import records
from shiftpoint._results import curves, describe, listing
from shiftpoint._results.account import Account
from shiftpoint._results.curves import Panel
from shiftpoint._util.atomic import write_atomically
from shiftpoint._util.types import Floats, Integers
from shiftpoint._util.words import printable

# Together these keep a report under 10 MB, of which the plotting library takes 5.
_MOST_COLUMNS = 100_000
_MOST_KNOTS = 12_000
MOST_ROWS = 3_000
_MOST_SERIES = 1_000
_MOST_PANELS = 64
_LONGEST_TEXT = 80
_NOTEBOOK_ROWS = 30


@cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("shiftpoint._export")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["short"] = _short
    return environment.get_template(name)


def _starts(size: int, columns: int) -> Integers:
    """Where each column begins, if ``size`` values are drawn in at most ``columns``."""
    return np.arange(0, size, -(-size // columns))


def notebook_card(account: Account) -> str:
    problem = account.result.problem
    # Of several columns, the picture has the one that changed most.
    most = int(np.argmax(account.changes.effects.sum(axis=1)))
    label, values = list(problem.presentation.shown(problem.series).items())[most]
    starts = _starts(len(values), 300)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    heights = 52 - 48 * (values - low) / (high - low or 1)
    tops, bottoms = np.fmin.reduceat(heights, starts), np.fmax.reduceat(heights, starts)
    peaks = 80 - 22 * np.maximum.reduceat(account.result.probability, starts)

    def across(positions: Any) -> Any:
        return np.round(4 + 592 * positions / max(len(values) - 1, 1), 1)

    def strokes(*ends: Floats) -> str:
        rows = np.column_stack([across(starts), *ends])
        return "".join(f"M{a:.1f} {b:.1f}V{c:.1f}" for a, b, c in rows if not np.isnan(b))

    shown = account.largest(_NOTEBOOK_ROWS)
    marks = (
        across(account.column(name)[shown]).tolist() for name in ("lower", "position", "upper")
    )
    return _template("card.html").render(
        story=describe.story([account], _NOTEBOOK_ROWS),
        label=label,
        data=strokes(tops, bottoms),
        probability=strokes(np.full(len(starts), 80.0), peaks),
        marks=zip(*marks, strict=True),
    )


def write_report(account: Account, path: str | os.PathLike[str]) -> None:
    title = _short(", ".join(account.result.problem.series.names) or "the series")
    page = report_page(title, [account], describe.story([account], MOST_ROWS), [], "", None)
    write_atomically(path, page.encode(errors="replace"))


def report_page(
    title: str,
    accounts: Sequence[Account],
    story: describe.Story,
    notes: list[str],
    command: str,
    picture: bytes | None,
) -> str:
    shown = accounts[:_MOST_SERIES]
    sizes = [len(account.result.probability) * len(account.changes.signals) for account in shown]
    library = resources.files("plotly") / "package_data" / "plotly.min.js"
    return _template("report.html").render(
        title=printable(title),
        story=story,
        genome=all(account.chromosome for account in accounts),
        doubtful=[printable(a.name) for a in accounts if a.result.solution.diagnostics.problems],
        notes=list(map(printable, notes)),
        picture=picture and base64.b64encode(picture).decode(),
        series=[_plotted(one, size / sum(sizes)) for one, size in zip(shown, sizes, strict=True)],
        opening=int(np.argmax([account.importance.max(initial=-1) for account in shown])),
        series_table=listing.of_series(shown),
        series_total=len(accounts),
        command=command,
        version=_core.__version__,
        library=library.read_text(encoding="utf-8"),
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


def _plotted(account: Account, share: float) -> dict[str, Any]:
    """What the page's script needs for one series, within its ``share`` of the page."""
    result = account.result
    problem, times = result.problem, result.problem.series.times
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    axis: dict[str, Any] = {"title": _label(times.name or "position"), "type": "linear"}
    if isinstance(times, pd.DatetimeIndex) and not times.hasnans:
        x = times.tz_localize(None).to_numpy().astype("datetime64[us]").astype(np.int64) / 1000
        axis = {"title": _label(times.name or "time"), "type": "date"}
    elif times.dtype.kind in "iuf" and times.is_monotonic_increasing:
        x = times.to_numpy(dtype=float)
    else:
        x = np.arange(len(times), dtype=float)
        axis["title"] = "position"

    panels = curves.panels(account)[:_MOST_PANELS]
    share /= len(panels)
    # The season takes as much room as the data, so it comes out of the same share.
    room = share * _MOST_COLUMNS / (1 + any(panel.seasonal is not None for panel in panels))
    starts = _starts(len(x), max(int(room), 10))
    marked = account.largest(max(int(share * len(panels) * MOST_ROWS), 5))
    diagnostics = records.small_fields(result.solution.diagnostics) | {
        "log_evidence": result.solution.log_evidence(),
        "min_length": problem.min_length,
        "seed": result.seed,
    }
    remarks = [
        *describe.count_sentences(account),
        *result.model_notes,
        f"{describe.settings(problem.model)}, {describe.settings(problem.prior)}.",
        describe.method_sentence(result.solution.diagnostics),
    ]
    return {
        "name": _short(account.name),
        "axis": axis,
        "stride": int(starts[1]) if len(starts) > 1 else 1,
        "x": _packed(x[starts], "<f8"),
        "panels": [_panel(panel, x, starts, max(int(share * _MOST_KNOTS), 8)) for panel in panels],
        "peak": _packed(np.round(65535 * np.maximum.reduceat(result.probability, starts)), "<u2"),
        "changes": [
            _packed(x[account.column(name)[marked]], "<f8")
            for name in ("position", "lower", "upper")
        ],
        "certainty": _packed(account.column("certainty")[marked]),
        "remarks": list(map(printable, remarks)),
        "diagnostics": [
            [key.replace("_", " "), _figure(value)]
            for key, value in diagnostics.items()
            if value is not None and key != "problems"  # which the remarks state
        ],
    }


def _panel(panel: Panel, x: Floats, starts: Integers, most_knots: int) -> dict[str, Any]:
    # Single precision is enough once the level and the scale are taken out.
    observed = panel.values[~np.isnan(panel.values)]
    observed = observed if len(observed) else np.zeros(1)
    level = float(np.median(observed))
    scale = float(np.abs(observed - level).max()) or 1.0

    def extremes(values: Floats) -> list[str]:
        scaled = (values - level) / scale
        return [_packed(extreme.reduceat(scaled, starts)) for extreme in (np.fmin, np.fmax)]

    knots = _knots(panel.fits[0][0], most_knots)
    return {
        "unit": _label(panel.label),
        "level": level,
        "scale": scale,
        "range": panel.limits and curves.padded(panel.limits),
        "shape": "hv" if panel.stepped else "linear",
        "values": extremes(panel.values),
        "season": None if panel.seasonal is None else extremes(panel.seasonal),
        "knots": _packed(x[knots], "<f8"),
        "curves": [[_packed((part[knots] - level) / scale) for part in fit] for fit in panel.fits],
    }


def _knots(curve: Floats, most: int) -> Integers:
    """Positions through which a line is close to ``curve``: its sharpest bends, and a grid."""
    bends = np.abs(np.diff(curve, 2))
    sharpest = 1 + np.argsort(-bends, kind="stable")[: min(3 * most // 4, np.count_nonzero(bends))]
    grid = _starts(len(curve), most // 4)
    return np.unique(np.concatenate([sharpest, grid, [len(curve) - 1]]))
