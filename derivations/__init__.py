"""The paper, equation by equation: arXiv:1912.05564, by Ghosh, Dupuis, Sen and Sengupta.

Every module here is one topic, and is found by its presence alone.
"""

import importlib
import pkgutil
from collections.abc import Iterator
from functools import cache
from types import ModuleType

from symbolic_core.notebook import Equation, Formula, Paper, Verification

__all__ = [
    "Equation",
    "Formula",
    "Verification",
    "equation",
    "equations",
    "formula",
    "formulas",
    "paper",
]


def _topics() -> Iterator[ModuleType]:
    for topic in pkgutil.walk_packages(__path__, f"{__name__}."):
        yield importlib.import_module(topic.name)


@cache
def paper() -> Paper:
    """All equations and closed forms of the topics."""
    return Paper.of(
        *_topics(),
        title="arXiv:1912.05564",
        citation="R. Ghosh, N. Dupuis, A. Sen and K. Sengupta, Entanglement measures and "
        "non-equilibrium dynamics of quantum many-body systems: a path integral approach",
        notice="Premises, causes and gravities are model-labelled: a language model assigned them, "
        "and no physicist has reviewed them.",
    )


def equation(number: str | int) -> Equation:
    """The equation with this number, such as ``"83"`` or ``"B5"``."""
    return paper().equation(number)


def equations() -> list[Equation]:
    """All equations, in the paper's order."""
    return list(paper().equations)


@cache
def formula(name: str) -> Formula:
    """The verified closed form with this name."""
    for topic in _topics():  # a short script should not wait for the later ones
        if isinstance(found := vars(topic).get(name), Formula) and found.name == name:
            return found
    return paper().formula(name)


def formulas() -> list[Formula]:
    """All verified closed forms, in the order of the equations that verify them."""
    return list(paper().formulas)
