"""Check the equations of a manuscript, or one that is typed in."""

from symbolic_core.manuscript.api import check, read_latex
from symbolic_core.manuscript.diagnostics import Check

__all__ = ["Check", "check", "read_latex"]
