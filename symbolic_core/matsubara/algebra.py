"""Factoring of bounded cost and truncated power series."""

import math
from collections.abc import Sequence

import sympy as sp

Series = list[sp.Expr]
"""Coefficients of a polynomial or a truncated power series, lowest order first."""

_FACTOR_BUDGET = 800  # terms times symbols
_MAX_SYMBOLS_TO_FACTOR = 12


def is_singular(expr: sp.Expr) -> bool:
    return bool(expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo))


class OpaqueParts:
    """Hides functions, names and radicals behind symbols, so that algebra leaves them whole."""

    def __init__(self, *, imaginary_unit: bool = False) -> None:
        self._hides_imaginary_unit = imaginary_unit
        self._symbols: dict[sp.Expr, sp.Dummy] = {}

    def hide(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.hide, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return self.hide(expr.base) ** expr.exp
        if expr.is_Pow and expr.exp.is_Rational:
            return self._symbol(expr.base ** sp.Rational(1, expr.exp.q)) ** expr.exp.p
        if expr.is_Atom and not (expr is sp.I and self._hides_imaginary_unit):
            return expr
        return self._symbol(expr)

    def show(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({symbol: hidden for hidden, symbol in self._symbols.items()})

    def _symbol(self, expr: sp.Expr) -> sp.Dummy:
        if expr not in self._symbols:
            self._symbols[expr] = sp.Dummy(f"hidden{len(self._symbols)}")
        return self._symbols[expr]


def multiply_out(expr: sp.Expr) -> sp.Expr:
    """Expand products and powers, but nothing inside a function, name or radical."""
    opaque = OpaqueParts()
    return opaque.show(sp.expand(opaque.hide(expr)))


def expanded_size(expr: sp.Expr) -> tuple[int, int]:
    """Bounds on the terms of numerator and denominator, were ``expr`` one expanded fraction."""
    numerator, denominators = _size_and_denominators(expr)
    return numerator, _size_of_product(denominators)


def _size_of_power(terms: int, exponent: int) -> int:
    return math.comb(terms + exponent - 1, exponent)


def _size_of_product(powers: dict[sp.Expr, tuple[int, int]]) -> int:
    return math.prod(_size_of_power(*power) for power in powers.values())


def _size_and_denominators(expr: sp.Expr) -> tuple[int, dict[sp.Expr, tuple[int, int]]]:
    """The size of the numerator, and (size, exponent) of each factor of the denominator."""
    if expr.is_Pow and expr.exp.is_Integer:
        size, below = _size_and_denominators(expr.base)
        n = abs(int(expr.exp))
        if expr.exp < 0:
            return _size_of_power(_size_of_product(below), n), {expr.base: (size, n)}
        return _size_of_power(size, n), {base: (s, k * n) for base, (s, k) in below.items()}
    if not (expr.is_Add or expr.is_Mul):
        return 1, {}
    parts = [_size_and_denominators(argument) for argument in expr.args]
    common: dict[sp.Expr, tuple[int, int]] = {}
    for _, below in parts:
        for base, (size, k) in below.items():
            known = common.get(base, (size, 0))[1]
            common[base] = size, max(known, k) if expr.is_Add else known + k
    if expr.is_Mul:
        return math.prod(size for size, _ in parts), common
    total = 0
    for size, below in parts:
        missing = {base: (s, k - below.get(base, (s, 0))[1]) for base, (s, k) in common.items()}
        total += size * _size_of_product(missing)
    return total, common


def is_cheap_to_factor(expr: sp.Expr) -> bool:
    symbols = len(expr.free_symbols)
    return symbols <= _MAX_SYMBOLS_TO_FACTOR and expanded_size(expr)[0] * symbols <= _FACTOR_BUDGET


def tidy(expr: sp.Expr) -> sp.Expr:
    """A short form of ``expr``; factoring is tried only where it is cheap."""
    if expr.is_Atom:
        return expr
    if expr.is_Mul:
        return sp.Mul(*map(tidy, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        return tidy(expr.base) ** expr.exp
    if not expr.is_Add:
        return expr
    opaque = OpaqueParts(imaginary_unit=True)
    hidden = opaque.hide(expr)
    if not is_cheap_to_factor(hidden):
        return expr
    # Multiplying out in the open lets i**2 and squares of radicals collapse.
    numerator, denominator = sp.fraction(sp.together(hidden))
    numerator = opaque.hide(multiply_out(opaque.show(numerator)))
    factored = opaque.show(sp.factor(numerator) / sp.factor(denominator))
    return factored if sp.count_ops(factored) <= sp.count_ops(expr) + 2 else expr


def coefficients(polynomial: sp.Expr, z: sp.Symbol) -> Series:
    """The coefficients of a polynomial in z, which are not multiplied out."""
    if not polynomial.has(z):
        return [polynomial]
    if polynomial == z:
        return [sp.S.Zero, sp.S.One]
    if polynomial.is_Pow:
        base = coefficients(polynomial.base, z)
        return power(base, int(polynomial.exp), (len(base) - 1) * int(polynomial.exp) + 1)
    parts = [coefficients(argument, z) for argument in polynomial.args]
    if polynomial.is_Mul:
        return product(parts, sum(len(part) - 1 for part in parts) + 1)
    length = max(map(len, parts))
    return [sp.Add(*(part[k] for part in parts if k < len(part))) for k in range(length)]


def from_coefficients(series: Sequence[sp.Expr], z: sp.Expr) -> sp.Expr:
    return sp.Add(*(coefficient * z**k for k, coefficient in enumerate(series)))


def recentre(polynomial: Sequence[sp.Expr], centre: sp.Expr) -> Series:
    """The coefficients of p(centre + x) in x."""
    return [
        from_coefficients([math.comb(k + j, k) * c for j, c in enumerate(polynomial[k:])], centre)
        for k in range(len(polynomial))
    ]


def product(factors: Sequence[Series], length: int) -> Series:
    """The first ``length`` coefficients of a product of series."""
    result = [sp.S.One] + [sp.S.Zero] * (length - 1)
    for factor in factors:
        result = [
            sp.Add(*(result[k - j] * c for j, c in enumerate(factor[: k + 1])))
            for k in range(length)
        ]
    return result


def power(series: Series, exponent: int, length: int) -> Series:
    """The first ``length`` coefficients of an integer power, by the binomial theorem."""
    head, tail = series[0], [sp.S.Zero, *series[1:]]
    terms: list[Series] = []
    tail_power = product([], length)
    for k in range(length if exponent < 0 else min(length, exponent + 1)):
        weight = sp.binomial(exponent, k) * head ** (exponent - k)
        terms.append([weight * c for c in tail_power])
        tail_power = product([tail_power, tail], length)
    return [sp.Add(*column) for column in zip(*terms, strict=True)]
