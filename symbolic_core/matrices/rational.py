"""An exact zero test for rational functions of matrices that do not commute.

Around a point where each square matrix is a multiple of the identity, and each other one is zero,
such a function is a power series in non-commuting variables. Its derivatives by the first letter
of each word span a space of finite dimension, so linear algebra decides whether all coefficients
vanish (Schützenberger's theorem). Then the function vanishes at every size.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from random import Random
from typing import Any

import sympy as sp
from sympy.polys.constructor import construct_domain

from symbolic_core.matrices.determinants import InverseBlock, MatrixDeterminant
from symbolic_core.matrices.symbols import (
    Flip,
    MatrixSymbol,
    base_of,
    rebuilt,
    shape,
    transpose,
)
from symbolic_core.matrices.words import NotReducedError
from symbolic_core.trees import atoms, replaced

Vector = dict[int, Any]
"""A combination of the states of a `_Series`, with weights from its field of scalars."""

_CONSTANT = 0
_MOST_STATES = 2000


def vanishes(value: sp.Expr) -> bool:
    """Whether a matrix is proved to be zero for all values of its letters and all sizes."""
    value = _with_plain_scalars(in_plain_inverses(value), defaultdict(sp.Dummy))
    try:
        series = _Series(value)
        pending = [series.times(value, {_CONSTANT: series.field.one})]
    except NotReducedError:
        return False
    basis: dict[int, Vector] = {}
    while pending:
        vector = pending.pop()
        while vector and (pivot := max(vector)) in basis:
            vector = _combined(vector, basis[pivot], -vector[pivot] / basis[pivot][pivot])
        if _CONSTANT in vector:
            return False
        if vector:
            basis[max(vector)] = vector
            pending += series.derivatives(vector)
    return True


def in_plain_inverses(value: sp.Expr) -> sp.Expr:
    """With the blocks of inverses written as Schur complements."""
    while blocks := atoms(value, InverseBlock):
        value = replaced(value, {block: block.by_schur() for block in blocks})
    return value


def centre(value: sp.Expr) -> sp.Expr:
    """The value of a matrix at the point of expansion, where it is a multiple of the identity."""
    if value.is_commutative:
        return value
    if value.is_Add or value.is_Mul:
        return value.func(*map(centre, value.args))
    if _is_integer_power(value):
        return centre(value.base) ** value.exp
    rows, columns = shape(value) or (1, 0)
    letter = base_of(value)
    if rows != columns or getattr(letter, "symmetry", 0) not in (0, 1):
        return sp.S.Zero
    return sp.Rational(Random(str(letter)).randrange(200, 400), 1009)


def constant_of(powers: Mapping[MatrixDeterminant, sp.Expr]) -> sp.Expr | None:
    """The value of a product of powers of determinants, if that is proved to be constant.

    By Jacobi's formula, the gradient of its logarithm is a rational function of the letters.
    """
    matrices = [(in_plain_inverses(part.args[0]), power) for part, power in powers.items()]
    if not _is_stationary([(matrix, power * matrix**-1) for matrix, power in matrices]):
        return None
    factors = []
    for (matrix, power), part in zip(matrices, powers, strict=True):
        if (value := centre(matrix)) == 0 or value.has(sp.zoo, sp.nan):
            return None
        sign = -1 if value.is_negative else 1
        factors += [sp.S(sign) ** (power * part.args[1]), (sign * value) ** (power * part.args[1])]
    return sp.Mul(*factors)


def has_zero_trace(value: sp.Expr) -> bool:
    """Whether the trace of a matrix is proved to vanish: it is constant, and zero at one point."""
    value = in_plain_inverses(value)
    return _is_stationary([(value, sp.S.One)]) and sp.cancel(centre(value)) == 0


def _is_stationary(variations: Iterable[tuple[sp.Expr, sp.Expr]]) -> bool:
    """Whether the sum of Tr(weight d value) vanishes, for pairs of a value and a weight."""
    gradient: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)

    def vary(value: sp.Expr, weight: sp.Expr) -> None:
        if value.is_commutative:
            if value.has(MatrixSymbol):
                raise NotReducedError(f"The coefficient {value} depends on the matrices.")
        elif value.is_Add:
            for term in value.args:
                vary(term, weight)
        elif value.is_Mul or (_is_integer_power(value) and value.exp != -1):
            factors = _factors(value)
            for k, factor in enumerate(factors):
                vary(factor, sp.Mul(*factors[k + 1 :], weight, *factors[:k]))
        elif _is_integer_power(value):
            vary(value.base, -value * weight * value)
        elif not isinstance(base_of(value), MatrixSymbol):
            raise NotReducedError(f"{value} is no rational function of matrices.")
        elif isinstance(value, Flip) and value.args[1]:
            gradient[transpose(value)].append(transpose(weight))
        else:
            gradient[value].append(weight)

    try:
        for value, weight in variations:
            vary(value, weight)
    except NotReducedError:
        return False
    totals = {letter: sp.Add(*terms) for letter, terms in gradient.items()}
    return all(
        vanishes(total + base_of(letter).symmetry * transpose(total))
        for letter, total in totals.items()
    )


class _Series:
    """States for the parts of one expression. Each is 1, or a letter times a `Vector`."""

    def __init__(self, value: sp.Expr) -> None:
        scalars = [sp.S.Half, *_scalars(value)]
        if any(scalar.has(sp.zoo, sp.nan) for scalar in scalars):
            raise NotReducedError(f"{value} is not finite.")
        self.field, elements = construct_domain(scalars, field=True)
        self._scalars = dict(zip(scalars, elements, strict=True))
        self._letters: list[sp.Expr] = [sp.S.One]
        self._tails: list[Vector] = [{}]

    def times(self, value: sp.Expr, tail: Vector) -> Vector:
        if value.is_commutative:
            return _combined({}, tail, self._scalars[value])
        if value.is_Add:
            total: Vector = {}
            for term in value.args:
                total = _combined(total, self.times(term, tail), self.field.one)
            return total
        if value.is_Mul or (_is_integer_power(value) and value.exp != -1):
            for factor in _factors(value)[::-1]:
                tail = self.times(factor, tail)
            return tail
        if _is_integer_power(value):
            return self._solved(value.base, tail)
        state = self._state(value, tail)
        return _combined({state: self.field.one}, tail, self.field.from_sympy(centre(value)))

    def derivatives(self, vector: Vector) -> Iterable[Vector]:
        """For each letter, what follows it in the words that start with it."""
        found: dict[sp.Expr, Vector] = defaultdict(dict)
        for state, weight in vector.items():
            letter = self._letters[state]
            found[letter] = _combined(found[letter], self._tails[state], weight)
        return found.values()

    def _solved(self, matrix: sp.Expr, tail: Vector) -> Vector:
        """The y with matrix * y = tail."""
        unknown = self._state(sp.S.One, {})
        product = self.times(matrix, {unknown: self.field.one})
        if not (constant := product.pop(unknown, None)):
            raise NotReducedError(f"{matrix} has no inverse at the point of expansion.")
        solution = _combined({}, _combined(tail, product, -self.field.one), 1 / constant)
        for state in range(unknown + 1, len(self._tails)):
            if weight := self._tails[state].get(unknown):
                known = {k: w for k, w in self._tails[state].items() if k != unknown}
                self._tails[state] = _combined(known, solution, weight)
        return solution

    def _state(self, letter: sp.Expr, tail: Vector) -> int:
        if len(self._tails) == _MOST_STATES:
            raise NotReducedError("The inverses are nested too deeply.")
        self._letters.append(letter)
        self._tails.append(tail)
        return len(self._tails) - 1


def _combined(vector: Vector, other: Vector, weight: Any) -> Vector:
    total = dict(vector)
    for state, value in other.items():
        total[state] = total[state] + weight * value if state in total else weight * value
        if not total[state]:
            del total[state]
    return total


def _is_integer_power(value: sp.Expr) -> bool:
    return value.is_Pow and value.exp.is_Integer


def _factors(value: sp.Expr) -> list[sp.Expr]:
    return [*value.args] if value.is_Mul else [value.base ** sp.sign(value.exp)] * abs(value.exp)


def _with_plain_scalars(value: sp.Expr, symbols: dict[sp.Expr, sp.Dummy]) -> sp.Expr:
    """With a symbol for each root, function or determinant, so that the scalars are rational."""
    if value.is_Add or value.is_Mul or _is_integer_power(value):
        return rebuilt(value, lambda part: _with_plain_scalars(part, symbols))
    return symbols[value] if value.is_commutative and value.args else value


def _scalars(value: sp.Expr) -> Iterable[sp.Expr]:
    if value.is_commutative:
        yield value
    elif value.is_Add or value.is_Mul or _is_integer_power(value):
        for part in value.args:
            yield from _scalars(part)
