"""Equality at every size. A failure here refutes nothing: that takes an explicit model."""

from collections import defaultdict

import sympy as sp

from symbolic_core import facts
from symbolic_core.matrices import rational
from symbolic_core.matrices.circulants import Shift, Table, by_position
from symbolic_core.matrices.determinants import MatrixDeterminant, MatrixTrace
from symbolic_core.matrices.evaluation import evaluate
from symbolic_core.matrices.integrals import Weight
from symbolic_core.matrices.scalars import Conditions
from symbolic_core.matrices.spectra import of_eigenvalue, only_letter, over_eigenvalues
from symbolic_core.matrices.stand_ins import LINEAR, Key, StandIns, linear_part
from symbolic_core.matrices.sums import additive_terms, is_general
from symbolic_core.matrices.symbols import (
    Field,
    Length,
    MatrixEntry,
    shape,
)
from symbolic_core.matrices.words import quadratic_form, words
from symbolic_core.proof import Proof
from symbolic_core.trees import atoms, replaced

Sides = tuple[sp.Expr, sp.Expr]


class Equality:
    """Reduces a claim to claims about scalars, and hands those to `prove`.

    Attributes
    ----------
    sampled
        The scalar claims that were taken as true on numerical evidence.
    """

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self.sampled: list[Proof] = []
        self._stand_ins = StandIns(self.holds, conditions)

    def holds(self, left: sp.Expr, right: sp.Expr) -> bool:
        """Whether two evaluated expressions are equal."""
        if left == right:
            return True
        both = sp.Tuple(left, right)
        if not is_general(both):
            return self._scalars(left, right)
        if {shape(left), shape(right)} - {None, (1, 1)} and not both.has(Field):
            return self._matrices(left, right)
        if not (both.has(Field) or (left.is_commutative and right.is_commutative)):
            sides = (_one_by_one(side, both.has(MatrixDeterminant)) for side in (left, right))
            return self._linear(*sides)
        weights = Weight.of(left), Weight.of(right)
        if any(weight.exponent != 0 or weight.variables for weight in weights):
            return self._weights(*weights)
        return self._linear(left, right)

    def _scalars(self, left: sp.Expr, right: sp.Expr) -> bool:
        if (difference := left - right).is_Rational:
            return difference == 0
        proof = self._conditions.decide(left, right)
        if proof.status == "numerical":
            self.sampled.append(proof)
        return proof.status in ("proved", "numerical")

    def _matrices(self, left: sp.Expr, right: sp.Expr) -> bool:
        difference = left - right
        terms = words(left), words(right)
        product = {
            word for side in terms for word in side if terms[0].get(word) != terms[1].get(word)
        }
        if all(self.holds(*(side.get(word, sp.S.Zero) for side in terms)) for word in product):
            return True
        if difference.has(Table):
            return self._entries(left, right)
        if letter := only_letter(sp.Tuple(*product)):
            facts.use(facts.SPECTRAL)
            sides = (sp.Add(*(side.get(word, 0) * word for word in product)) for side in terms)
            return self.holds(*(of_eigenvalue(side, letter, letter.eigenvalue) for side in sides))
        if rational.vanishes(difference):
            return True
        return difference.has(Shift) and self._entries(left, right)

    def _entries(self, left: sp.Expr, right: sp.Expr) -> bool:
        """For matrices over a chain, case by case in the places of the row and the column."""
        length, *others = {*(shape(left) or shape(right) or ())}
        if others or not isinstance(length, Length):
            return False
        row, column = sp.Dummy(integer=True), sp.Dummy(integer=True)
        entries = sp.Tuple(*(evaluate(MatrixEntry(side, row, column)) for side in (left, right)))
        if entries.has(Table, Shift):
            return False
        cases = dict.fromkeys(by_position(entries, row, column, length))
        return all(self.holds(*case) for case in cases)

    def _weights(self, left: Weight, right: Weight) -> bool:
        constants = [_constant(weight.exponent) for weight in (left, right)]
        return (
            set(left.variables) == set(right.variables)
            and self.holds(left.exponent - constants[0], right.exponent - constants[1])
            and self._linear(
                left.prefactor * sp.exp(constants[0]), right.prefactor * sp.exp(constants[1])
            )
        )

    def _linear(self, left: sp.Expr, right: sp.Expr) -> bool:
        """Sort both sides into sums by range, entries by place, traces, forms in fields, rest."""
        left, right = map(self._stand_ins.logarithms_split, self._spectral(left, right))
        self._stand_ins.expect_products(left, right)
        index = self._stand_ins.index
        groups: dict[Key, list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero] * 2)
        for place, side in enumerate((left, right)):
            for term in additive_terms(_with_deltas_as_entries(side, left - right), *LINEAR):
                key, value = linear_part(term, index)
                groups[key][place] += value
        rest = groups.pop(("rest", ()), [sp.S.Zero] * 2)
        for (kind, ends), sides in groups.items():
            if kind == "sum" and ends[0] == 1 and (size := ends[1]).is_Symbol:
                # A term in proportion to the size is a sum of a constant.
                for place in (0, 1):
                    terms = additive_terms(rest[place], size)
                    shares = [t / size for t in terms if not (t / size).has(size)]
                    sides[place] += sp.Add(*shares)
                    rest[place] = sp.Add(*(t for t in terms if (t / size).has(size)))
            if not self._group((kind, ends), sides, index):
                return False
        return self._forms(*rest)

    def _group(self, key: Key, sides: list[sp.Expr], index: sp.Symbol) -> bool:
        kind, ends = key
        if kind == "entry":
            return self.holds(*sides)
        if kind == "trace":
            return self._traces(*sides)
        first, last = ends
        if first == -last:
            sides = [side + replaced(side, {index: -index}) for side in sides]
        return self._stand_ins.deeper(lambda: self.holds(*sides))

    def _traces(self, left: sp.Expr, right: sp.Expr) -> bool:
        return self._blocks(left, right) or rational.has_zero_trace(left - right)

    def _forms(self, left: sp.Expr, right: sp.Expr) -> bool:
        forms = quadratic_form(left), quadratic_form(right)
        pairs = {pair for form in forms for pair in form.matrices}
        if not all(self._blocks(*(form.between(*pair) for form in forms)) for pair in pairs):
            return False
        terms = [words(form.rest) for form in forms]
        return all(
            self._scalars(*(self._stand_ins.frozen(side.get(word, sp.S.Zero)) for side in terms))
            for word in {*terms[0], *terms[1]}
            if terms[0].get(word) != terms[1].get(word)
        )

    def _blocks(self, left: sp.Expr, right: sp.Expr) -> bool:
        is_scalar = left.is_commutative and right.is_commutative
        return (
            self.holds(left, right) if is_scalar else left == right or self._matrices(left, right)
        )

    def _spectral(self, left: sp.Expr, right: sp.Expr) -> Sides:
        """If determinants and traces hold one matrix alone, they run over its eigenvalues."""
        parts = sp.Tuple(*atoms(sp.Tuple(left, right), MatrixDeterminant, MatrixTrace))
        if not only_letter(parts) or any(not isinstance(p.args[0], sp.Expr) for p in parts):
            return left, right
        return over_eigenvalues(left), over_eigenvalues(right)


def _one_by_one(value: sp.Expr, as_determinant: bool) -> sp.Expr:
    """A product of a row and a column is its own determinant, and its own trace."""
    factors, matrices = (sp.Mul(*parts) for parts in value.args_cnc())
    whole = MatrixDeterminant if as_determinant else MatrixTrace
    return factors * evaluate(whole(matrices, sp.S.One))


def _constant(exponent: sp.Expr) -> sp.Expr:
    return sp.Add(*(term for term in sp.Add.make_args(exponent) if not term.has(Field)))


def _with_deltas_as_entries(value: sp.Expr, beside: sp.Expr) -> sp.Expr:
    """Write a delta as an entry of the identity, if ``beside`` has entries with its indices."""
    places = {frozenset(part.args[1:]) for part in atoms(beside, MatrixEntry)}
    deltas = (delta for delta in atoms(value, sp.KroneckerDelta) if frozenset(delta.args) in places)
    return replaced(value, {delta: MatrixEntry(sp.S.One, *delta.args) for delta in deltas})
