"""Wick's theorem for polynomials in a field with any number of components."""

from collections.abc import Sequence

import sympy as sp

from symbolic_core.matrices.sums import sum_over
from symbolic_core.matrices.symbols import Field, Unit, base_of, exchange_sign, transpose
from symbolic_core.matrices.words import Contraction, NotReducedError, chains, quadratic_form, words


def average(
    polynomial: sp.Expr, phi: Field, green: sp.MatrixBase, means: Sequence[sp.Expr]
) -> sp.Expr:
    """In a Gaussian weight with the blocks ``green`` of <Φ Φ†>, centred on the means of φ, φ*."""
    shifted = {phi: phi + means[0], phi.C: phi.C + means[1]}
    shifted |= {transpose(vector): transpose(value) for vector, value in shifted.items()}
    total = []
    for word, weight in words(polynomial.xreplace(shifted)).items():
        if weight.has(phi):
            raise NotReducedError(f"{weight} is no polynomial in {phi}.")
        components, indices = [], []
        for chain in chains(word):
            if len(chain.fields) < 2:
                components.append(chain.field_first())
                continue
            unit = Unit(base_of(chain.right).size, sp.Dummy("j", integer=True))
            components += [chain._replace(right=unit), Contraction(chain.right, sp.S.One, unit)]
            indices.append(unit)
        term = _paired_off(components, phi, green)
        for unit in indices:
            term = sum_over(term, unit.index, 1, unit.shape[0])
        total.append(weight * term)
    return sp.Add(*total)


def _paired_off(components: list[Contraction], phi: Field, green: sp.MatrixBase) -> sp.Expr:
    """Each component has its field, if any, on the left."""
    places = [k for k, part in enumerate(components) if base_of(part.left) == phi]
    if not places:
        return sp.Mul(*(part.expr() for part in components))
    terms, first = [], components[places[0]]
    for place in places[1:]:
        second = components[place]
        block = green[int(first.left != phi), int(second.left == phi)]
        pair = Contraction(
            first.right, transpose(first.middle) * block * second.middle, second.right
        )
        passed = (end for part in components[places[0] + 1 : place] for end in part.fields)
        sign = sp.Mul(*(exchange_sign(phi, end) for end in passed))
        others = [part for k, part in enumerate(components) if k not in (places[0], place)]
        value = quadratic_form(pair.expr()).rest
        terms.append(sign * value * _paired_off(others, phi, green))
    return sp.Add(*terms)
