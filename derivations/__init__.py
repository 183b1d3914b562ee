"""The paper, equation by equation: arXiv:1912.05564, by Ghosh, Dupuis, Sen and Sengupta.

Every module here is one topic, and is found by its presence alone.
"""

import importlib
import pkgutil
import re
from functools import cache

from derivations.notebook import Equation, Formula, Verification
from derivations.notebook.equations import EQUATIONS, paper_order
from derivations.notebook.formulas import FORMULAS
from derivations.notebook.suggestions import unknown

__all__ = ["Equation", "Formula", "Verification", "equation", "equations", "formula", "formulas"]


def equation(number: str | int) -> Equation:
    """The equation with this number, such as ``"83"`` or ``"B5"``."""
    _load_topics()
    key = re.sub(r"^EQ\.?\s*|[()]", "", str(number).strip().upper())
    if key not in EQUATIONS:
        raise unknown("equation", str(number), [found.number for found in equations()])
    return EQUATIONS[key]


def equations() -> list[Equation]:
    """All equations, in the paper's order."""
    _load_topics()
    return [EQUATIONS[number] for number in sorted(EQUATIONS, key=paper_order)]


def formula(name: str) -> Formula:
    """The verified closed form with this name."""
    if name not in FORMULAS:
        _load_topics()
    if name not in FORMULAS:
        raise unknown("formula", str(name), FORMULAS)
    return FORMULAS[name]


def formulas() -> list[Formula]:
    """All verified closed forms, in the order of the equations that verify them."""
    _load_topics()
    return sorted(FORMULAS.values(), key=lambda found: paper_order(found.equation))


@cache
def _load_topics() -> None:
    for module in pkgutil.walk_packages(__path__, f"{__name__}."):
        importlib.import_module(module.name)
