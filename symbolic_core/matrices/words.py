"""Products of matrices multiplied out, and expressions in fields sorted by their fields."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symbolic_core.matrices.symbols import (
    Field,
    Flip,
    MatrixEntry,
    Unit,
    base_of,
    exchange_sign,
    shape,
    transpose,
)
from symbolic_core.trees import atoms, replaced

Words = dict[sp.Expr, sp.Expr]
"""Ordered products of letters, each with its coefficient. The empty product is 1."""


class NotReducedError(ValueError):
    """The calculus has no rule for an expression."""


@lru_cache(maxsize=4096)
def words(value: sp.Expr) -> Words:
    """``value`` multiplied out. The inverse of a sum, and any other function, is one letter."""
    if value.is_commutative:
        return {} if value == 0 else {sp.S.One: value}
    if value.is_Add:
        return _gathered(item for part in value.args for item in words(part).items())
    if value.is_Mul or (value.is_Pow and value.exp.is_Integer and value.exp > 1):
        total: Words = {sp.S.One: sp.S.One}
        for factor in value.args if value.is_Mul else [value.base] * value.exp:
            pairs = [(a * b, x * y) for a, x in total.items() for b, y in words(factor).items()]
            total = _gathered(pairs)
        return total
    if value.is_Pow and value.exp.is_Integer:
        base = words(value.base)
        if len(base) == 1:
            [(word, weight)] = base.items()
            if all(_is_square(letter) for letter in letters(word)):
                inverse = sp.Mul(*(letter**-1 for letter in letters(word)[::-1]))
                scale = weight**value.exp
                return {sp.Mul(*[inverse] * -value.exp): scale}
        return {joined(base) ** value.exp: sp.S.One}
    return {value: sp.S.One}


def joined(terms: Words) -> sp.Expr:
    return sp.Add(*(weight * word for word, weight in terms.items()))


def letters(word: sp.Expr) -> list[sp.Expr]:
    """The factors of a word, with powers written out."""
    found = []
    for factor in () if word == 1 else sp.Mul.make_args(word):
        is_repeated = factor.is_Pow and factor.exp.is_Integer
        found += [factor.base ** sp.sign(factor.exp)] * abs(factor.exp) if is_repeated else [factor]
    return found


def _gathered(items: Iterable[tuple[sp.Expr, sp.Expr]]) -> Words:
    weights = defaultdict(list)
    for word, weight in items:
        weights[word].append(weight)
    return {word: total for word, parts in weights.items() if (total := sp.Add(*parts)) != 0}


def _is_square(letter: sp.Expr) -> bool:
    rows, columns = shape(letter) or (1, 1)
    return rows == columns


def with_signs_reduced(value: sp.Expr, signs: Iterable[sp.Expr]) -> sp.Expr:
    """Using that the square of each of the symbols ``signs`` is 1."""
    symbols = {sign for sign in signs if sign.is_Symbol}
    powers = [p for p in atoms(value, sp.Pow) if p.base in symbols and p.exp.is_Integer]
    return replaced(value, {power: power.base ** (power.exp % 2) for power in powers})


class Contraction(NamedTuple):
    """The scalar ``transpose(left) * middle * right``.

    Each end is a field or its conjugate, a unit vector, or 1 beside a field of one component.
    """

    left: sp.Expr
    middle: sp.Expr
    right: sp.Expr

    @property
    def fields(self) -> list[sp.Expr]:
        return [end for end in (self.left, self.right) if isinstance(base_of(end), Field)]

    def reversed(self) -> "Contraction":
        """The same value, unless it has two fields: then they have been exchanged."""
        return Contraction(self.right, transpose(self.middle), self.left)

    def field_first(self) -> "Contraction":
        """The same value, with a lone field on the left."""
        return self if self.left in self.fields or not self.fields else self.reversed()

    def expr(self) -> sp.Expr:
        if isinstance(self.left, Unit) and isinstance(self.right, Unit):
            return MatrixEntry(self.middle, self.left.index, self.right.index)
        return transpose(self.left) * self.middle * self.right


def chains(word: sp.Expr) -> list[Contraction]:
    """A word that is a scalar, cut wherever the product so far is one."""
    found: list[Contraction] = []
    run: list[sp.Expr] = []
    for letter in letters(word):
        is_vector = isinstance(base_of(letter), Field | Unit)
        is_row = is_vector and isinstance(letter, Flip) and bool(letter.args[1])
        if is_vector and not run and letter.shape == (1, 1):
            found.append(Contraction(transpose(letter) if is_row else letter, sp.S.One, sp.S.One))
        elif is_row == bool(run) if is_vector else not run or letter.has(Field):
            raise NotReducedError("The word is no product of scalars.")
        elif is_vector and run:
            found.append(Contraction(transpose(run[0]), sp.Mul(*run[1:]), letter))
            run = []
        else:
            run.append(letter)
    if run:
        raise NotReducedError("The word is no scalar.")
    return found


def paired(first: Contraction, second: Contraction) -> Contraction:
    """The product of two components of fields, as one chain with an outer product in it."""
    first, second = first.field_first(), second.field_first().reversed()
    outer = first.right * transpose(second.left)
    return Contraction(first.left, first.middle * outer * second.middle, second.right)


class Form(NamedTuple):
    """``rest``, and for each pair of fields the matrix in ``transpose(u) * matrix * v``.

    A pair occurs in one order only, with the conjugate field first.
    """

    rest: sp.Expr
    matrices: dict[tuple[sp.Expr, sp.Expr], sp.Expr]

    def between(self, u: sp.Expr, v: sp.Expr) -> sp.Expr:
        """The matrix of the terms in ``u`` and ``v``; in ``u`` alone, that of half the form."""
        direct, mirrored = (self.matrices.get(pair, sp.S.Zero) for pair in ((u, v), (v, u)))
        eta = exchange_sign(u, v)
        return joined(words(with_signs_reduced(direct + eta * transpose(mirrored), [eta])))

    def expr(self) -> sp.Expr:
        terms = (transpose(u) * _factored(m) * v for (u, v), m in self.matrices.items())
        return sp.Add(self.rest, *terms)


def quadratic_form(value: sp.Expr) -> Form:
    """Sort a scalar by its pairs of fields. Terms of other degrees are left in the rest."""
    rest, matrices = [], defaultdict(list)
    for word, weight in words(value).items():
        try:
            parts = chains(word)
        except NotReducedError:
            rest.append(weight * word)
            continue
        weight *= sp.Mul(*(part.expr() for part in parts if not part.fields))
        parts = [part.field_first() for part in parts if part.fields]
        if sum(len(part.fields) for part in parts) != 2 or weight.has(Field):
            rest.append(sp.Mul(weight, *(part.expr() for part in parts)))
            continue
        chain = paired(*parts) if parts[1:] else parts[0]
        eta = exchange_sign(chain.left, chain.right)
        if _place(chain.left) > _place(chain.right):
            chain, weight = chain.reversed(), eta * weight
        term = with_signs_reduced(weight * chain.middle, [eta])
        matrices[chain.left, chain.right].append(term)
    sums = {pair: joined(words(sp.Add(*terms))) for pair, terms in matrices.items()}
    return Form(sp.Add(*rest), {pair: total for pair, total in sums.items() if total != 0})


def _place(vector: sp.Expr) -> tuple[bool, str]:
    return not isinstance(vector, Flip), base_of(vector).name


def _factored(matrix: sp.Expr) -> sp.Expr:
    """With a common scalar factor outside, as a textbook prints an exponent."""
    terms = words(matrix)
    if len(terms) < 2:
        return matrix
    common = terms.get(sp.S.One) or next(iter(terms.values()))
    scaled = {word: weight / common for word, weight in terms.items()}
    return common * joined(scaled) if all(w.is_number for w in scaled.values()) else matrix
