"""The rules, one in each file. A rule judges a step, or returns None if it has nothing to say."""

from collections.abc import Callable

from symbolic_core.manuscript.diagnostics import Check
from symbolic_core.manuscript.rules import consequence, expansion, identity, indices, solution
from symbolic_core.manuscript.step import WrittenStep

Rule = Callable[[WrittenStep], Check | None]

RULES: tuple[Rule, ...] = (
    indices.judge,
    expansion.judge,
    solution.judge,
    identity.judge,
    consequence.judge,
)
"""The first verdict stands."""
