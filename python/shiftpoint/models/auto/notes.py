"""What a filled-in `Auto` assumed, in sentences."""

from collections.abc import Iterator

import numpy as np

from shiftpoint._data.grid import Grid
from shiftpoint._data.labels import Labels, has_labels
from shiftpoint._data.series import Series
from shiftpoint._util.words import counted, printable
from shiftpoint.models.auto.columns import Column
from shiftpoint.models.auto.season import Season

_LISTED = 4
_GAP = 1.5
"""In steps. Anything less is jitter."""
_NOTABLE_CORRELATION = 0.3


def notes(series: Series, columns: list[Column]) -> list[str]:
    found = [*_of_time(columns[0].grid), *_of_outliers(columns[0].outliers, series)]
    for name, column in zip(series.column_names, columns, strict=True):
        for note in _of_column(column, series):
            named = f"Column {printable(name)}: {note[0].lower()}{note[1:]}"
            found.append(named if len(columns) > 1 else note)
    return found


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _places(positions: list[int], series: Series) -> str:
    shown = positions[:_LISTED]
    words = list(map(Labels(series).text if has_labels(series) else str, shown))
    more = len(positions) - len(shown)
    return _listed(words + [f"{more:,} more"] * bool(more))


def _of_time(grid: Grid) -> Iterator[str]:
    if grid.uneven is None:
        return
    intervals = np.diff(grid.uneven)
    # Where most of a series is sparse, its gaps show only beside the rest.
    shortest = float(np.quantile(intervals[intervals > 0], 0.05))
    for step, name in (1.0, "usual"), (shortest, "shortest"):
        if gaps := int((intervals > _GAP * step).sum()):
            yield (
                f"The times have {counted(gaps, 'gap')}, of up to {intervals.max() / step:,.0f} "
                f"times the {name} step. Lines and seasons follow the times."
            )
            return


def _of_outliers(outliers: list[int], series: Series) -> Iterator[str]:
    if not outliers:
        return
    yield f"Set aside {counted(len(outliers), 'outlier')}, at {_places(outliers, series)}."
    observed = np.flatnonzero(~np.isnan(series.values).reshape(len(series), -1).all(axis=1))
    for word, verb, ends in ("first", "end", observed[:2]), ("last", "begin", observed[:-3:-1]):
        if count := int(np.cumprod(np.isin(ends, outliers)).sum()):
            what = "two values are" if count == 2 else "value is"
            yield (
                f"The {word} {what} far from the rest, and may {verb} a change: "
                "it takes three to tell."
            )


def _of_column(column: Column, series: Series) -> Iterator[str]:
    adjustment = column.adjustment
    if adjustment.idle:
        state = "empty" if np.isnan(column.values).all() else "constant"
        yield f"It is {state}, and was left out."
        return
    if adjustment.log_offset is not None:
        added = f" of the values plus {adjustment.log_offset:g}" if adjustment.log_offset else ""
        yield f"Took logarithms{added}, so steady growth by a percentage is no change."
    if adjustment.season is not None:
        yield from _of_season(adjustment.season, column.grid, series)
    if adjustment.spread is not None:
        yield (
            "The noise grows with the level, which is no change. Its sd goes as the level to "
            f"the power {adjustment.spread.power:g}."
        )
    if adjustment.takes_turns:
        yield (
            f"The steps repeat every {adjustment.recurrence:.5g} values, and count as changes. "
            "To take them for a season, give its period."
        )
    if adjustment.job_period:
        yield (
            f"A brief event comes about every {adjustment.job_period:.4g} steps, like a scheduled "
            "job. Its values are among the outliers."
        )
    if adjustment.score_starts:
        yield "The noise is far from normal, so values were judged by their ranks."
    if adjustment.wanders:
        yield (
            "The series wanders like a random walk or a smooth curve. Only its main turns count "
            "as changes, and their places are less sure than stated."
        )
    elif adjustment.slow_changes is not None:
        memory = 1 / (1 - adjustment.persistence)
        yield f"Wandering over about {memory:.0f} values counts as noise."
    elif (correlation := column.settings.correlation) > _NOTABLE_CORRELATION:
        yield f"The noise is correlated ({correlation:.2f} between neighbours)."


def _of_season(season: Season, grid: Grid, series: Series) -> Iterator[str]:
    names = {period: f"a {name}".replace("a h", "an h") for name, period in grid.calendar.items()}
    unit = "values" if grid.measure == "rows" else "steps"
    lengths = _listed([names.get(period, f"{period:.5g} {unit}") for period in season.periods])
    noun = "a season" if len(season.periods) == 1 else "seasons"
    growth = ", in step with the level" if season.gains else ""
    yield f"Allowed for {noun} of {lengths}{growth}."
    if season.breaks:
        places = _places([(first + last) // 2 for first, last in season.breaks], series)
        yield f"The season starts, stops or changes its shape at about {places}."
