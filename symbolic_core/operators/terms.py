"""The one type of term, and sums of terms as SymPy expressions."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

import sympy as sp

from symbolic_core.operators.factors import (
    Angle,
    Position,
    ZoneMomentum,
    carriers,
    map_slots,
    outside_slots,
    slots,
    with_kronecker_deltas,
)
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import IndexedSum, Integers, Momenta, SumRange, new_index
from symbolic_core.operators.setting import OperatorSetting

Bound = tuple[tuple[sp.Dummy, SumRange], ...]
Word = tuple[sp.Expr, ...]
Form = dict[tuple[Bound, Word], sp.Expr]
"""A sum of terms: the coefficient of each word, under its sums."""


class Term(NamedTuple):
    """Bound indices with their ranges, a commuting coefficient, and a word of operators.

    A letter of the word is a generator, a bra, a ket, or a function of operators that stays whole.
    """

    bound: Bound
    coefficient: sp.Expr
    word: Word

    def replaced(self, values: Mapping[sp.Basic, sp.Expr]) -> "Term":
        """With values for some symbols. A bound index that gets one is no longer summed."""
        return Term(
            tuple((i, over.xreplace(values)) for i, over in self.bound if i not in values),
            self.coefficient.xreplace(values),
            tuple(letter.xreplace(values) for letter in self.word),
        )

    def renamed(self, names: Iterable[sp.Dummy]) -> "Term":
        new = {index: name for (index, _), name in zip(self.bound, names, strict=False)}
        bound = tuple((new[index], over.xreplace(new)) for index, over in self.bound)
        return self.replaced(new)._replace(bound=bound) if new else self

    def refreshed(self) -> "Term":
        """With bound indices that no other term has."""
        return self.renamed(sp.Dummy("j", integer=True) for _ in self.bound)

    def scaled(self, factor: sp.Expr | int) -> "Term":
        return Term(self.bound, factor * self.coefficient, self.word)

    def times(self, other: "Term") -> "Term":
        """The product of two terms that share no bound index."""
        return Term(
            self.bound + other.bound, self.coefficient * other.coefficient, self.word + other.word
        )


def scalar(value: sp.Expr) -> Term:
    return Term((), value, ())


def terms_of(form: Form) -> Iterator[Term]:
    return (Term(bound, coefficient, word) for (bound, word), coefficient in form.items())


def letters_of(form: Form) -> set[sp.Expr]:
    # Letters are mostly shared between words, and telling them by identity spares SymPy's hash.
    return set({id(letter): letter for _, word in form for letter in word}.values())


@cache
def standard_index(family: str, position: int) -> sp.Dummy:
    """The bound indices of canonical forms. Each level of nesting has its own family."""
    return sp.Dummy(f"{family}_{position:03}", integer=True)


def standard_indices(family: str, count: int) -> list[sp.Dummy]:
    return [standard_index(family, position) for position in range(count)]


def monomials(coefficient: sp.Expr) -> tuple[sp.Expr, ...]:
    return sp.Add.make_args(multiplied_out(coefficient))


def multiplied_out(expr: sp.Expr) -> sp.Expr:
    """Products and powers of sums, expanded. Denominators stay as they are."""
    if expr.is_Add:
        return sp.Add(*map(multiplied_out, expr.args))
    if isinstance(expr, sp.exp):
        return sp.Mul(*map(sp.exp, monomials(expr.exp)))
    if expr.is_Mul:
        factors = [multiplied_out(factor) for factor in expr.args]
    elif expr.is_Pow and expr.base.is_Add and expr.exp.is_Integer and expr.exp > 1:
        factors = [multiplied_out(expr.base)] * int(expr.exp)
    else:
        return expr
    product = sp.Mul(*(factor for factor in factors if not factor.is_Add))
    for factor in factors:
        if factor.is_Add:
            product = sp.Add(*(a * b for a in sp.Add.make_args(product) for b in factor.args))
    is_flat = not any(f.is_Add for t in sp.Add.make_args(product) for f in sp.Mul.make_args(t))
    return product if is_flat else multiplied_out(product)


def as_expression(terms: Iterable[Term], setting: OperatorSetting) -> sp.Expr:
    """The SymPy expression of a sum of terms, with momenta and deltas as they are written."""
    bodies: dict[Bound, list[sp.Expr]] = {}
    for term in terms:
        bound, coefficient, word = _with_momenta(term, setting)
        coefficient = with_kronecker_deltas(coefficient)
        word = (
            tuple(_counted_from_one(letter, setting) for letter in word) if setting.sizes else word
        )
        bodies.setdefault(bound, []).append(readable(coefficient) * sp.Mul(*word))
    sums = []
    for bound, parts in bodies.items():
        body = sp.Add(*parts)
        for index, over in reversed(_outermost_first(bound)):
            body = IndexedSum(body, index, over)
        sums.append(body)
    return sp.Add(*sums)


def _counted_from_one(letter: sp.Expr, setting: OperatorSetting) -> sp.Expr:
    """With N for the site 0 of a ring, and N - 1 for the site before."""

    def site(slot: sp.Expr, carrier: sp.Basic, position: int) -> sp.Expr:
        is_site = slot.is_Integer and not setting.holds_momenta(carrier, position)
        return slot + setting.ring_size(carrier, position) if is_site and slot <= 0 else slot

    return map_slots(letter, site) if isinstance(letter, Generator) else letter


def _outermost_first(bound: Bound) -> Bound:
    indices = {index for index, _ in bound}
    outer = tuple(pair for pair in bound if not pair[1].free_symbols & indices)
    inner = tuple(pair for pair in bound if pair not in outer)
    return outer + _outermost_first(inner) if outer and inner else bound


@cache
def _momentum_of(index: sp.Dummy) -> sp.Dummy:
    return new_index(index.name, Momenta())


def _with_momenta(term: Term, setting: OperatorSetting) -> Term:
    """Turn each label that stands for a momentum back into one."""
    whole, bound = sp.Tuple(term.coefficient, *term.word), []
    for index, over in term.bound:
        if isinstance(over, Integers):
            bound.append((index, over))
            continue
        size, outside = over.size, set(outside_slots(whole))
        position, zone = Position(index, size), ZoneMomentum(index, size)
        is_site = index in outside or position in outside
        is_angle = isinstance(over, Momenta) or bool({Angle(index, size), zone} & outside)
        is_momentum = is_angle or any(
            slot.has(index) and setting.holds_momenta(carrier, place)
            for carrier in carriers(whole)
            for place, slot in enumerate(slots(carrier))
        )
        if is_site or not is_momentum:
            whole = whole.xreplace({position: index})
            bound.append((index, over))
        else:
            k = _momentum_of(index)
            whole = whole.xreplace({Angle(index, size): k, zone: k}).xreplace({index: k})
            bound.append((k, over if isinstance(over, Momenta) else Momenta(size)))
    labels = [index for index, _ in term.bound]
    angles = (angle for angle in whole.atoms(Angle) if angle.has(*labels))
    whole = whole.xreplace({angle: 2 * sp.pi * angle.args[0] / angle.size for angle in angles})
    return Term(tuple(bound), whole[0], tuple(whole[1:]))


def readable(coefficient: sp.Expr) -> sp.Expr:
    """Pairs of exponentials as cosines and sines, and common factors in front."""
    if not coefficient.is_Add:
        return sp.powsimp(coefficient, combine="exp") if coefficient.has(sp.exp) else coefficient
    merged = sp.Add(*(sp.powsimp(term, combine="exp") for term in coefficient.args))
    if waves := {e: _as_wave(e.exp) for e in merged.atoms(sp.exp)}:
        merged = min(multiplied_out(merged.xreplace(waves)), merged, key=sp.count_ops)
    return sp.factor_terms(merged) if len(merged.args) < 50 else merged


def _as_wave(exponent: sp.Expr) -> sp.Expr:
    phase = sp.expand_mul(exponent / sp.I)
    if phase.has(sp.I):
        return sp.cosh(exponent) + sp.sinh(exponent)
    return sp.cos(phase) + sp.I * sp.sin(phase)
