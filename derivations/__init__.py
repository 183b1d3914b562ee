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
    """Those that hold closed forms alone come first, as they load quickly."""
    names = (topic.name for topic in pkgutil.walk_packages(__path__, f"{__name__}."))
    return map(importlib.import_module, sorted(names, key=lambda name: not name.endswith("forms")))


@cache
def paper() -> Paper:
    """The paper arXiv:1912.05564, with all its equations and closed forms, none yet checked.

    Examples
    --------
    >>> len(paper().equations)
    139
    """
    return Paper.of(
        *_topics(),
        title="arXiv:1912.05564",
        citation="R. Ghosh, N. Dupuis, A. Sen and K. Sengupta, Entanglement measures and "
        "non-equilibrium dynamics of quantum many-body systems: a path integral approach",
        notice="Premises, causes and gravities are model-labelled: a language model assigned them, "
        "and no physicist has reviewed them.",
    )


def equation(number: str | int) -> Equation:
    """One equation of the paper, which can be verified and typeset.

    Parameters
    ----------
    number : str or int
        Such as ``83`` or ``"B5"``.

    Raises
    ------
    ValueError
        If there is no such equation.

    Examples
    --------
    >>> equation(83).verify().verdict
    'holds'
    """
    return paper().equation(number)


def equations() -> list[Equation]:
    """All equations, in the paper's order.

    Examples
    --------
    >>> [found.number for found in equations()[:3]]
    ['1', '2', '3']
    """
    return list(paper().equations)


@cache
def formula(name: str) -> Formula:
    """One verified closed form of the paper, which can be called and typeset.

    Parameters
    ----------
    name : str
        As ``gausspath list`` prints it.

    Raises
    ------
    ValueError
        If there is no such formula; the message names the nearest.

    Examples
    --------
    >>> float(formula("dirac_energy")(3, 0, 4))
    5.0
    """
    for topic in _topics():  # a short script should not wait for the later ones
        if isinstance(found := vars(topic).get(name), Formula) and found.name == name:
            return found
    return paper().formula(name)


def formulas() -> list[Formula]:
    """All verified closed forms, in the order of the equations that verify them.

    Examples
    --------
    >>> "mott_weight" in [found.name for found in formulas()]
    True
    """
    return list(paper().formulas)
