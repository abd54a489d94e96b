"""A contact sheet: many series on a page, each with what was found and what is true."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from scoring.answers import Answer

COLUMNS, PANELS_A_PAGE = 3, 18


@dataclass
class Panel:
    title: str
    values: np.ndarray
    answer: Answer
    right: bool
    changed: list  # (first, last) of each window that holds a change
    unchanged: tuple = ()


def draw(panels, folder, name):
    """Write `name-1.png` and so on. Green windows hold a change, and grey ones hold none."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for page, first in enumerate(range(0, len(panels), PANELS_A_PAGE), 1):
        shown = panels[first : first + PANELS_A_PAGE]
        rows = -(-len(shown) // COLUMNS)
        figure = Figure(figsize=(6.4 * COLUMNS, 2.1 * rows))
        figure.subplots_adjust(0.03, 0.12 / rows, 0.995, 1 - 0.2 / rows, 0.09, 0.45)
        for place, panel in enumerate(shown, 1):
            _draw_panel(figure.add_subplot(rows, COLUMNS, place), panel)
        path = Path(folder) / f"{name}-{page}.png"
        figure.savefig(path, dpi=90)
        print(f"Drew {path}")


def _draw_panel(axes, panel):
    values, answer = np.asarray(panel.values, dtype=float), panel.answer
    axes.plot(values, ".", color="0.45", markersize=np.clip(60 / np.sqrt(len(values)), 0.8, 4))
    if answer.post is not None:
        axes.plot(answer.post.fitted()["mean"].to_numpy(), linewidth=0.8, alpha=0.8)
    for windows, colour in ((panel.changed, "tab:green"), (panel.unchanged, "0.6")):
        for first, last in windows:
            axes.axvspan(first - 0.5, last + 0.5, color=colour, alpha=0.3, linewidth=3)
    axes.vlines(answer.positions, 0, 1, "tab:red", transform=axes.get_xaxis_transform(), lw=0.7)
    title = f"{panel.title[:100]}\n{str(answer)[:100]}"
    axes.set_title(title, fontsize=8, loc="left", color="black" if panel.right else "tab:red")
    axes.tick_params(labelsize=7)
