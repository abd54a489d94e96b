"""A posterior in words."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._util.words import counted
from shiftpoint.models import Auto
from shiftpoint.models._shared.base import given

if TYPE_CHECKING:
    from shiftpoint.posterior import Posterior


def headline(posterior: Posterior) -> str:
    found, size = len(posterior.changepoints), len(posterior.probability)
    return f"{counted(found, 'change') if found else 'No change'} in {counted(size, 'value')}"


def joint_headline(posteriors: Mapping[str, Posterior]) -> str:
    if len(posteriors) == 1:
        return headline(*posteriors.values())
    counts = [len(posterior.changepoints) for posterior in posteriors.values()]
    if not any(counts):
        return f"No change in any of {len(counts):,} series"
    changed = np.count_nonzero(counts)
    return f"{counted(sum(counts), 'change')} in {changed:,} of {len(counts):,} series"


def count_sentence(posterior: Posterior) -> str:
    pmf = posterior.count_pmf
    low, high = np.searchsorted(np.cumsum(pmf), [0.025, 0.975])
    span = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    return (
        f"Counting the doubtful ones too: {posterior.probability.sum():,.1f} expected, "
        f"95% interval {span}; chance of none {pmf[0]:.2f}."
    )


def settings(instance: Any) -> str:
    """Like ``repr`` of a dataclass, with four digits and without the fields that are None."""

    def shown(value: object) -> str:
        if isinstance(value, np.ndarray):
            return f"<{' x '.join(map(str, value.shape))} values>"
        if isinstance(value, tuple):
            return f"({', '.join(map(shown, value))})"
        return f"{value:.4g}" if isinstance(value, float) else repr(value)

    values = {field.name: getattr(instance, field.name) for field in fields(instance) if field.repr}
    inside = ", ".join(
        f"{key}={shown(value)}" for key, value in values.items() if value is not None
    )
    return f"{type(instance).__name__}({inside})"


def table(posterior: Posterior, timed: bool, max_rows: int | None) -> str:
    changes = posterior.changes.loc[:, :"certainty"].iloc[:, :-1]
    if not timed:
        changes = changes.drop(columns="time")
    formatters: dict[str, Callable[[Any], str]] = {"probability": "{:.3f}".format, "time": str}
    return changes.to_string(
        index=False,
        max_rows=max_rows,
        formatters=formatters,
        float_format=lambda value: f"{value:.6g}",
    )


def method_sentence(posterior: Posterior) -> str:
    diagnostics = posterior.diagnostics
    if diagnostics.problems:
        name = "MCMC" if diagnostics.method == "mcmc" else "Approximate"
        return f"{name}, NOT CONVERGED: {'; '.join(diagnostics.problems)}."
    if diagnostics.error_estimate is not None:
        return f"Approximate, with a measured error of {diagnostics.error_estimate:.1g}."
    if diagnostics.method == "mcmc":
        return f"MCMC, converged: R-hat {diagnostics.r_hat:.3f}, ESS {diagnostics.ess:,.0f}."
    bound = diagnostics.error_bound
    if bound == np.inf:
        return "Truncated recursion, with no error bound."
    return f"Exact, to within {bound:.0e}." if bound else "Exact."


def choices(posterior: Posterior) -> list[str]:
    """What the default model chose."""
    if not isinstance(model := posterior.model, Auto):
        return []
    correlations = " and ".join(f"{value:.2f}" for value in np.atleast_1d(given(model.correlation)))
    sentences = [f"Segments are flat or straight, in noise with correlation {correlations}."]
    if len(outliers := posterior.outliers):
        listed = ", ".join(map(str, outliers[:10])) + (", ..." if len(outliers) > 10 else "")
        sentences.append(f"Set aside {counted(len(outliers), 'outlier')}, at {listed}.")
    return sentences


def remarks(posterior: Posterior) -> list[str]:
    """The sentences below the table, wherever it is shown."""
    return [
        count_sentence(posterior),
        *choices(posterior),
        f"{settings(posterior.model)}, {settings(posterior.prior)}.",
        method_sentence(posterior),
    ]


def answer(posterior: Posterior, timed: bool, max_rows: int | None = 30) -> str:
    lines = [f"{headline(posterior)}."]
    if len(posterior.changepoints):
        lines.append(table(posterior, timed, max_rows))
    return "\n".join(lines + remarks(posterior))
