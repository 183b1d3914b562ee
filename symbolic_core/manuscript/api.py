"""`check` and `read_latex`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_core.latex import LatexError, UnresolvedError
from symbolic_core.latex.displays import split
from symbolic_core.latex.syntax import parse_tokens
from symbolic_core.latex.tree import has_double_sign
from symbolic_core.manuscript import terms
from symbolic_core.manuscript.annotations import Unread
from symbolic_core.manuscript.checker import Checker
from symbolic_core.manuscript.diagnostics import VERDICTS, Check
from symbolic_core.manuscript.premises import EITHER_SIGN, Premises
from symbolic_core.manuscript.selection import latest
from symbolic_core.manuscript.step import WrittenStep
from symbolic_core.manuscript.symbols import Trait, keys


def check(statement: str, given: Iterable[str] | str = ()) -> Check:
    r"""The verdict on an equation that is claimed to be an identity.

    Parameters
    ----------
    statement
        LaTeX of an equation or of a chain a = b = c.
    given
        Definitions, other equations, commutators, inequalities, and declarations such as
        ``"complex z"`` or ``"fermions c"``.

    Returns
    -------
    Check
        Of a chain the gravest verdict, with all of them as ``links``.

    Raises
    ------
    ValueError
        If the statement cannot be parsed or states no relation, or a given is of no use.

    Examples
    --------
    >>> fermi = r"f(x) = 1/(e^{\beta x} + 1)"
    >>> check(r"1 - 2f(x) = \tanh\frac{\beta x}{2}", given=[fermi]).verdict
    'holds'
    >>> check(r"f(-x) = 1 + f(x)", given=[fermi]).repair
    'f \\left(-x\\right) = 1 - f \\left(x\\right)'
    >>> check(r"[c_j^\dagger c_j, c_k] = -\delta_{jk} c_k", given="fermions c").verdict
    'holds'
    """
    links = _checker(given).claim(statement)
    gravest = min(links, key=lambda link: (VERDICTS.index(link.verdict), link.evidence or ""))
    return replace(gravest, links=tuple(links))


def read_latex(text: str, given: Iterable[str] | str = ()) -> Any:
    r"""The SymPy expression, matrix or relation that a formula most likely stands for.

    Symbols are real unless the formula conjugates them.

    Parameters
    ----------
    text
        LaTeX of one formula.
    given
        Definitions, which are put in, and declarations, as for `check`.

    Raises
    ------
    ValueError
        If the text cannot be parsed, or a part of it has no known meaning.

    Examples
    --------
    >>> read_latex(r"\frac{\sin^2\theta_k}{2E}", given=r"E = \sqrt{\xi^2 + \Delta^2}")
    sin(theta_k)**2/(2*sqrt(Delta**2 + xi**2))
    """
    checker = _checker(given)
    statements = split(checker.tokens(text))
    if len(statements) != 1:
        raise LatexError(f"The text holds {len(statements)} formulas; give one.")
    tree = parse_tokens(statements[0].tokens)
    symbols = checker.context.see([tree]) | ((name, Trait.FREE_HERE) for name in keys(tree))
    step = WrittenStep(tree, "=", tree, symbols, checker.context, is_claimed=True)
    value, annotations = Premises(step, latest(step), frozenset()).value(tree)
    if has_double_sign(tree) or EITHER_SIGN in annotations:
        raise UnresolvedError("A double sign stands for two formulas; write one of them.")
    for unread in (each for each in annotations if isinstance(each, Unread)):
        raise UnresolvedError(unread.reason, unread.hint)
    if value.has(terms.Over, terms.OpaqueIntegral):
        raise UnresolvedError(
            "The range of a sum or an integral is not stated.", "write its limits"
        )
    value = terms.flattened(value)
    if value.has(sp.nan, sp.zoo):
        raise UnresolvedError(f"{text} has no value; it may divide by zero.")
    taken = {symbol.name for symbol in value.atoms(sp.Symbol) if not symbol.is_Dummy}
    for dummy in sorted(value.atoms(sp.Dummy), key=lambda dummy: dummy.dummy_index):
        if dummy.name not in taken:
            value = value.xreplace({dummy: sp.Symbol(dummy.name, **dummy.assumptions0)})
    return value


def _checker(given: Iterable[str] | str) -> Checker:
    checker = Checker()
    for text in [given] if isinstance(given, str) else given:
        checker.give(text)
    return checker
