"""A study's figures as a table."""

import math
import textwrap

import numpy as np
import pandas as pd

from shiftpoint._reproduce.study import ADAPTIVE, Study

# The heading and the format of each column that is printed.
_SHOWN = {
    "mode": ("mode", "{:.0f}"),
    "mean_count": ("mean", "{:.2f}"),
    "probability_error": ("P error", "{:.1e}"),
    "divergence": ("final D", "{:.1e}"),
    "shortfall": ("shortfall", "{:.1f}"),
    "acceptance": ("accepted", "{:.2%}"),
    "seconds": ("ran, s", "{:.3g}"),
    "seconds_to_level": ("to level, s", "{:.3g}"),
    "fastest_to_level": ("least", "{:.3g}"),
    "slowest_to_level": ("most", "{:.3g}"),
    "relative_time": ("relative", "{:.3g}"),
}


def frame(study: Study) -> pd.DataFrame:
    """A row for each method, with the median over its runs. Infinity means never."""
    exact, rows = study.truth.posterior.probability, {}
    for name, courses in study.courses.items():
        runs = pd.DataFrame(
            {
                "mode": course.count_pmf.argmax(),
                "mean_count": course.probability.sum(),
                "probability_error": np.abs(course.probability - exact).max(),
                "divergence": course.divergences[-1],
                "shortfall": max(course.shortfalls[-1], 0) if course.shortfalls else math.nan,
                "acceptance": course.acceptance,
                "seconds": course.seconds[-1],
                "seconds_to_level": course.seconds_to(study.lengths.divergence),
            }
            for course in courses
        )
        times = runs["seconds_to_level"]
        medians = dict(zip(runs, np.median(runs, axis=0), strict=True))
        rows[name] = {**medians, "fastest_to_level": times.min(), "slowest_to_level": times.max()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    unit = rows[ADAPTIVE]["seconds_to_level"]
    return table.assign(
        relative_time=table["seconds_to_level"] / (unit if 0 < unit < math.inf else math.nan)
    )


def text(study: Study) -> str:
    table = frame(study)
    cells = {
        heading: [_cell(form, value) for value in table[column]]
        for column, (heading, form) in _SHOWN.items()
    }
    notes = [
        f"Each sampler's row is the median of {study.lengths.runs} run(s). Times are processor "
        f"seconds on one thread. The level is D <= {study.lengths.divergence:g}, and 'relative' is "
        "the time to it over the adaptive sampler's. 'P error' is the largest error in a "
        "probability of a change; 'shortfall' is how far the best log posterior visited is under "
        "the maximum; 'accepted' counts adds and deletes.",
        _truth(study),
        f"The paper reports, on its own data: {study.experiment.published}.",
    ]
    body = pd.DataFrame(cells, index=list(table.index)).to_string()
    return "\n".join([study.title, "", body, "", *(textwrap.fill(n, 100) for n in notes), ""])


def _cell(form: str, value: float) -> str:
    return "-" if math.isnan(value) else "never" if math.isinf(value) else form.format(value)


def _truth(study: Study) -> str:
    truth = study.truth
    bound = f"(error bound {truth.posterior.diagnostics.error_bound:.0e})"
    if truth.draws is None:
        return f"The truth is the exact engine's distribution of the count {bound}."
    counts, usual = np.arange(len(truth.count_pmf)), truth.posterior.diagnostics.count_draws
    mean = float(counts @ truth.count_pmf)
    error = math.sqrt((counts - mean) ** 2 @ truth.count_pmf / truth.draws)
    return (
        f"The exact engine's row takes the count from its usual {usual:,} draws, which limits "
        f"its D. The truth is {truth.draws:,} other independent draws from it {bound}. Their mean "
        f"count is {mean:.4f} +- {error:.4f}; its probabilities sum to "
        f"{truth.posterior.probability.sum():.4f}. Unstable draws would set the two apart."
    )
