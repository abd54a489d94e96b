"""The default model as a stream."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace

from shiftpoint import _core
from shiftpoint._monitor.recent import Block
from shiftpoint._monitor.streams import Stream, beside_each, independent
from shiftpoint._util.types import Floats
from shiftpoint.models import Auto
from shiftpoint.models._shared import arrays


class Default(Stream[Auto]):
    has_adjustments = True

    def compile(self) -> _core.Updatable:
        names = ("correlation", "sigma", "resolution", "prior_mean", "prior_sd")
        names += ("shape", "trend_probability")
        spread = (arrays.spread_out(name, getattr(self.model, name), self.width) for name in names)
        columns = (dict(zip(names, row, strict=True)) for row in zip(*spread, strict=True))
        return independent(
            [_core.Updatable.piecewise_linear(SimpleNamespace(**c)) for c in columns]
        )

    def rows(self, block: Block) -> Floats:
        return beside_each(block.positions, block.values)

    def bare(self) -> Auto:
        return replace(self.model, outliers=None)

    def for_table(self, block: Block) -> tuple[Auto, Block]:
        return self.model, block
