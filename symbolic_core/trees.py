"""Search and change SymPy expressions without walking the same subtree twice.

SymPy's own ``atoms`` and ``xreplace`` visit every occurrence of a part at every call. A proof asks
dozens of such questions about the same sides.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

import sympy as sp

T = TypeVar("T")


@lru_cache(maxsize=1 << 15)
def subexpressions(expr: sp.Basic) -> frozenset[sp.Basic]:
    """The expression and all its parts."""
    return frozenset([expr]).union(*map(subexpressions, expr.args))


def atoms(expr: sp.Basic | sp.MatrixBase, *kinds: type) -> set[sp.Basic]:
    """As ``expr.atoms(*kinds)``.

    >>> x = sp.Symbol("x")
    >>> atoms(sp.exp(x) + 1, sp.Symbol)
    {x}
    """
    whole = expr.as_immutable() if isinstance(expr, sp.MatrixBase) else expr
    return {part for part in subexpressions(whole) if isinstance(part, kinds)}


def replaced(expr: T, new: Mapping[sp.Basic, sp.Basic]) -> T:
    """As ``expr.xreplace(new)``, but the exponential of what does not commute stays as it is.

    >>> x = sp.Symbol("x")
    >>> replaced(sp.exp(x) + 1, {x: sp.S.Zero})
    2
    """
    done = dict(new)

    def visit(part: sp.Basic) -> sp.Basic:
        if part not in done:
            if subexpressions(part).isdisjoint(old):
                return part
            done[part] = with_arguments(part, tuple(map(visit, part.args)))
        return done[part]

    old = frozenset(new)
    return expr.applyfunc(visit) if isinstance(expr, sp.MatrixBase) else visit(expr)


def with_arguments(expr: sp.Basic, arguments: tuple[sp.Basic, ...]) -> sp.Basic:
    """``expr.func(*arguments)``. SymPy would spend long on an exponent of operators, in vain."""
    if isinstance(expr, sp.exp) and not (arguments[0].is_commutative or arguments[0].has(sp.log)):
        return sp.exp(*arguments, evaluate=False)
    return expr.func(*arguments)
