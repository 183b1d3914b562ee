"""Split a rational function into terms with one pole each."""

import math
from collections import Counter
from collections.abc import Iterator

import sympy as sp

from symbolic_core.rational import Polynomial, RationalField, RationalFunction


def partial_fractions(
    field: RationalField, fraction: RationalFunction, symbol: sp.Expr
) -> Iterator[RationalFunction]:
    """The terms, if each pole in ``symbol`` is a polynomial in the others; else the whole."""
    index, x = field.symbols.index(symbol), field.generator[symbol]
    numerator, denominator = fraction
    poles = {p: n for p, n in denominator.items() if field.has(field.divisors[p], [symbol])}
    slopes = {place: field.divisors[place].derivative(index) for place in poles}
    if not poles or not all(slope.is_constant() for slope in slopes.values()):
        yield fraction
        return
    parts = []
    for place, order in poles.items():
        at_pole = {symbol: x - field.divisors[place] / slopes[place]}
        rest = RationalFunction(numerator, denominator - Counter({place: order}))
        for k in range(order):
            above, below = _substituted(field, rest, at_pole)
            scale = slopes[place] ** k * math.factorial(k)
            parts.append(RationalFunction(above / scale, below + Counter({place: order - k})))
            if k + 1 < order:
                rest = _derivative(field, rest, index)
    yield from parts
    if field.degree(numerator, symbol) >= sum(poles.values()):
        yield field.sum([fraction, *(RationalFunction(-above, below) for above, below in parts)])


def _substituted(
    field: RationalField, fraction: RationalFunction, values: dict[sp.Expr, Polynomial]
) -> RationalFunction:
    def image(polynomial: Polynomial) -> RationalFunction:
        return RationalFunction(field.substitute(polynomial, values), Counter())

    below = (image(field.divisors[place]) for place in fraction.denominator.elements())
    return field.product([image(fraction.numerator), *map(field.inverse, below)])


def _derivative(field: RationalField, fraction: RationalFunction, index: int) -> RationalFunction:
    above, below = fraction
    terms = [RationalFunction(above.derivative(index), below)]
    for place, power in below.items():
        if not (slope := field.divisors[place].derivative(index)).is_zero():
            terms.append(RationalFunction(-power * above * slope, below + Counter([place])))
    return field.sum(terms)
