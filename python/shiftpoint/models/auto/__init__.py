"""The default model."""

from shiftpoint.models.auto.model import Auto

__all__ = ["Auto"]
