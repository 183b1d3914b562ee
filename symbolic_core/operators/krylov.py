"""Functions of a linear map whose powers, applied to one vector, soon become dependent.

With the product by A as the map this gives f(A), as for a Pauli matrix. With the commutator with A
it gives f(A) B, and so e^A B e^-A, wherever the series of commutators closes.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.operators.factors import RingDelta
from symbolic_core.operators.terms import Form, monomials

MOST_POWERS = 7
MOST_TERMS = 120


class Closure(NamedTuple):
    """The independent powers, and the roots of the polynomial that the next one obeys."""

    powers: list[Form]
    roots: dict[sp.Expr, int]

    def weights(self, function: sp.Lambda) -> list[sp.Expr]:
        """The weights of the powers in a function of the map: Hermite's interpolation."""
        z, count = function.variables[0], len(self.powers)
        nodes = [(root, n) for root, times in self.roots.items() for n in range(times)]
        powers = sp.Matrix([[(z**p).diff(z, n).subs(z, r) for p in range(count)] for r, n in nodes])
        values = [function.expr.diff(z, n).xreplace({z: root}) for root, n in nodes]
        inverse = powers.inv().applyfunc(sp.cancel)
        return [
            sp.Add(*(weight * value for weight, value in zip(row, values, strict=True)))
            for row in inverse.tolist()
        ]


def closure(start: Form, step: Callable[[Form], Form]) -> Closure | None:
    """Apply ``step`` until the result depends on the earlier ones; None if that is not soon."""
    powers = [start]
    while len(powers) <= MOST_POWERS and len(powers[-1]) <= MOST_TERMS:
        following = step(powers[-1])
        if (weights := _combination(powers, following)) is not None:
            z = sp.Dummy()
            polynomial = z ** len(powers) - sum(w * z**n for n, w in enumerate(weights))
            roots = _roots(polynomial, z)
            return Closure(powers, roots) if sum(roots.values()) == len(powers) else None
        length, sums = _size(following)
        is_growing = len(powers) > 1 and (length, sums) > _size(powers[-1]) > _size(powers[-2])
        if is_growing and _size(powers[-2]) > (0, 0) and (length > 4 or sums > 2):
            return None
        powers.append(following)
    return None


def _size(form: Form) -> tuple[int, int]:
    return max(((len(word), len(bound)) for bound, word in form), default=(0, 0))


def _roots(polynomial: sp.Expr, z: sp.Dummy) -> dict[sp.Expr, int]:
    plain = {part: sp.Dummy() for part in polynomial.atoms(sp.Function, sp.Indexed)}
    back = {dummy: part for part, dummy in plain.items()}
    roots = sp.roots(polynomial.xreplace(plain), z, cubics=False, quartics=False)
    return {root.xreplace(back): times for root, times in roots.items()}


def _combination(forms: list[Form], target: Form) -> list[sp.Expr] | None:
    """The scalars with which the forms add up to the target."""
    if not target:
        return [sp.S.Zero] * len(forms)
    rows: dict[Any, list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero] * (len(forms) + 1))
    for column, form in enumerate([*forms, target]):
        for (bound, word), coefficient in form.items():
            indices = [index for index, _ in bound]
            for monomial in monomials(coefficient):
                weight, rest = monomial.as_independent(*indices, RingDelta, as_Add=False)
                rows[bound, word, rest][column] += weight
    if any(not any(row[:-1]) for row in rows.values()):
        return None
    reduced, pivots = sp.Matrix(list(rows.values())).rref(simplify=True)
    if pivots != tuple(range(len(forms))):
        return None
    return [sp.simplify(reduced[row, -1]) for row in pivots]
