"""Users' names in a plot, in whatever script they are."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter

from shiftpoint._util import cautions

_STAND_IN = "?"


def literal(text: str) -> str:
    """For a tick's label, in which a pair of dollar signs would be set as a formula."""
    return text.replace("$", r"\$")


@cache
def _letters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(font_manager.get_font(path).get_charmap())
    return frozenset()


def _font_of(family: str) -> str:
    return font_manager.findfont(font_manager.FontProperties(family=[family]))


def _further_families(missing: set[int]) -> Iterable[str]:
    """Those of the installed fonts that have some of ``missing``, which loses what they have."""
    # Matplotlib logs a complaint about each family that has no regular weight.
    fonts = font_manager.fontManager.ttflist
    regular = {font.name for font in fonts if (font.style, font.weight) == ("normal", 400)}
    for family in sorted(name for name in regular if "Last Resort" not in name):
        if missing and (found := missing & _letters(_font_of(family))):
            missing -= found
            yield family


def letter(figure: Figure) -> Figure:
    """Add the fonts that the figure's text needs. What none has gets a stand-in and a warning."""
    texts = figure.findobj(Text)
    formatters = (axes.xaxis.get_major_formatter() for axes in figure.axes)
    ticks = [formatter for formatter in formatters if isinstance(formatter, FixedFormatter)]
    written = [text.get_text() for text in texts] + [label for one in ticks for label in one.seq]
    missing = {ord(letter) for text in written for letter in text if not letter.isascii()}
    for family in rcParams["font.family"] if missing else ():
        missing -= _letters(_font_of(family))
    if not missing:
        return figure
    families = [*rcParams["font.family"], *_further_families(missing)]
    stand_ins = dict.fromkeys(missing, _STAND_IN)
    for text in texts:
        text.set(fontfamily=families, text=text.get_text().translate(stand_ins))
    for one in ticks:
        one.seq = [label.translate(stand_ins) for label in one.seq]
    if missing:
        example = "".join(map(chr, sorted(missing)[:5]))
        cautions.warn(
            f"No installed font has some letters of the names, such as {example}, so the plot "
            f"shows {_STAND_IN!r} for them. Install one, such as Noto Sans; the report needs none."
        )
    return figure
