"""Equality at every size. A failure here refutes nothing: that takes an explicit model."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_core import facts
from symbolic_core.matrices import rational
from symbolic_core.matrices.circulants import Shift, Table, by_position
from symbolic_core.matrices.determinants import MatrixDeterminant, MatrixTrace
from symbolic_core.matrices.evaluation import evaluate
from symbolic_core.matrices.integrals import FieldIntegral, Weight
from symbolic_core.matrices.scalars import Conditions
from symbolic_core.matrices.spectra import of_eigenvalue, only_letter, over_eigenvalues
from symbolic_core.matrices.sums import additive_terms, is_general, is_open, outermost, sum_over
from symbolic_core.matrices.symbols import (
    Field,
    FieldFunction,
    Length,
    MatrixEntry,
    MatrixNode,
    Size,
    rebuilt,
    shape,
    transpose,
)
from symbolic_core.matrices.words import quadratic_form, words
from symbolic_core.operators.indices import IndexedProduct, IndexedSum
from symbolic_core.proof import Proof

Sides = tuple[sp.Expr, sp.Expr]
_Key = tuple[Any, ...]
"""The kind of a linear part, followed by its limits, its places or its size."""
_LINEAR = (IndexedSum, MatrixEntry, MatrixTrace)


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
        self._classes: dict[str, list[tuple[sp.Basic, sp.Expr]]] = defaultdict(list)
        self._depth = 0
        self._ranges: set[tuple[sp.Expr, sp.Expr]] = set()

    def holds(self, left: sp.Expr, right: sp.Expr) -> bool:
        """Whether two evaluated expressions are equal."""
        if left == right:
            return True
        both = sp.Tuple(left, right)
        if not is_general(both):
            return self._scalars(left, right)
        if {shape(left), shape(right)} - {None, (1, 1)} and not both.has(Field):
            return self._matrices(left, right)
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
        left, right = map(self._logarithms_split, self._spectral(left, right))
        self._ranges |= _ranges(left) | _ranges(right)
        index = self._index(self._depth)
        groups: dict[_Key, list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero] * 2)
        for place, side in enumerate((left, right)):
            for term in additive_terms(_with_deltas_as_entries(side, left - right), *_LINEAR):
                key, value = _linear_part(term, index)
                groups[key][place] += value
        rest = groups.pop(("rest",), [sp.S.Zero] * 2)
        for key, sides in groups.items():
            if key[0] == "sum" and key[1] == 1 and key[2].is_Symbol:
                # A term in proportion to the size is a sum of a constant.
                for place in (0, 1):
                    terms = additive_terms(rest[place], key[2])
                    shares = [t / key[2] for t in terms if not (t / key[2]).has(key[2])]
                    sides[place] += sp.Add(*shares)
                    rest[place] = sp.Add(*(t for t in terms if (t / key[2]).has(key[2])))
            if not self._group(key, sides, index):
                return False
        return self._forms(*rest)

    def _group(self, key: _Key, sides: list[sp.Expr], index: sp.Symbol) -> bool:
        if key[0] == "entry":
            return self.holds(*sides)
        if key[0] == "trace":
            return self._traces(*sides)
        _, first, last = key
        if first == -last:
            sides = [side + side.xreplace({index: -index}) for side in sides]
        return self._deeper(lambda: self.holds(*sides))

    def _traces(self, left: sp.Expr, right: sp.Expr) -> bool:
        return self.holds(left, right) or rational.has_zero_trace(left - right)

    def _forms(self, left: sp.Expr, right: sp.Expr) -> bool:
        forms = quadratic_form(left), quadratic_form(right)
        pairs = {pair for form in forms for pair in form.matrices}
        if not all(self._blocks(*(form.between(*pair) for form in forms)) for pair in pairs):
            return False
        terms = [words(form.rest) for form in forms]
        return all(
            self._scalars(*(self._frozen(side.get(word, sp.S.Zero)) for side in terms))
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
        parts = sp.Tuple(*sp.Tuple(left, right).atoms(MatrixDeterminant, MatrixTrace))
        if not only_letter(parts) or any(not isinstance(p.args[0], sp.Expr) for p in parts):
            return left, right
        return over_eigenvalues(left), over_eigenvalues(right)

    def _logarithms_split(self, value: sp.Expr) -> sp.Expr:
        """The logarithm of a product of positive factors is the sum of their logarithms."""
        replacements = {}
        for logarithm in value.atoms(sp.log):
            if logarithm.has(IndexedProduct) and not logarithm.has(Field):
                outside, bodies = self._products(logarithm.args[0], _ranges(logarithm))
                index = self._index(self._depth)
                if bodies and all(map(self._is_positive, bodies.values())):
                    sums = (sum_over(sp.log(body), index, *ends) for ends, body in bodies.items())
                    replacements[logarithm] = sp.Add(sp.log(outside), *sums)
        return value.xreplace(replacements)

    def _products(
        self, term: sp.Expr, ranges: set[tuple[sp.Expr, sp.Expr]]
    ) -> tuple[sp.Expr, dict[tuple[sp.Expr, sp.Expr], sp.Expr]]:
        """The factors that are no product over one of the ranges, and one body for each range."""
        outside, index = [], self._index(self._depth)
        bodies: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.One)
        for factor in sp.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if isinstance(base, IndexedProduct) and is_open(base):
                body, bound, *ends = outermost(base)
                body = body.xreplace({bound: index})
                if power.is_integer or self._is_positive(body):
                    bodies[(*ends,)] *= body**power
                    continue
            if (base.is_Mul or base.is_Pow) and base.has(IndexedProduct):
                rest, inner = self._products(base, ranges)
                if power.is_integer or all(map(self._is_positive, (rest, *inner.values()))):
                    outside.append(rest**power)
                    for limits, body in inner.items():
                        bodies[limits] *= body**power
                    continue
            for piece in additive_terms(power, IndexedSum, *(last for _, last in ranges)):
                key, share = _linear_part(piece, index)
                size = next(
                    (n for k, n in ranges if k == 1 and piece.has(n) and not (piece / n).has(n)),
                    None,
                )
                if key[0] == "sum" and key[1:] in ranges:
                    bodies[key[1:]] *= base**share
                elif size is not None:
                    bodies[sp.S.One, size] *= base ** (piece / size)
                else:
                    outside.append(base**piece)
        return sp.Mul(*outside), bodies

    def _is_positive(self, value: sp.Expr) -> bool:
        return not is_general(value) and self._conditions.is_positive(value)

    def _frozen(self, value: sp.Expr) -> sp.Expr:
        """With a symbol for each class of equal parts that the scalar prover cannot see."""
        if not is_general(value) and not (self._ranges and value.has(Size)):
            return value
        if value.is_Add:
            return sp.Add(*map(self._frozen, value.args))
        if self._ranges and (found := self._products(value, self._ranges))[1]:
            outside, bodies = found
            symbols = (self._product(body, ends) for ends, body in bodies.items())
            return sp.Mul(self._frozen(outside), *symbols)
        if value.has(MatrixDeterminant) and (split := _determinants(value))[1]:
            return self._frozen(split[0]) * self._monomial(split[1])
        if value.is_Pow and value.has(MatrixDeterminant) and not value.exp.is_integer:
            return self._radicand(value.base) ** self._frozen(value.exp)
        if isinstance(value, (sp.log, *_LINEAR, FieldIntegral, FieldFunction)):
            return self._class(type(value).__name__, value, self._alike)
        if isinstance(value, MatrixNode) or not value.is_commutative:
            return self._class("other", value, lambda a, b: a == b)
        return rebuilt(value, self._frozen)

    def _alike(self, one: sp.Expr, other: sp.Expr) -> bool:
        if isinstance(one, sp.log):
            return self.holds(one.args[0], other.args[0])
        if isinstance(one, FieldFunction):
            pairs = zip(one.args[1:], other.args[1:], strict=False)
            is_namesake = (one.args[0], len(one.args)) == (other.args[0], len(other.args))
            return is_namesake and all(words(a) == words(b) for a, b in pairs)
        return self.holds(one, other)

    def _product(self, body: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
        kind = f"product {self._depth} {ends}"
        self._classes.setdefault(kind, [(sp.S.One, sp.S.One)])

        def alike(one: sp.Expr, other: sp.Expr) -> bool:
            return self._deeper(lambda: self.holds(one, other))

        return self._class(kind, body, alike)

    def _monomial(self, powers: dict[MatrixDeterminant, sp.Expr]) -> sp.Expr:
        """Two products of determinants are in proportion if their ratio has no gradient."""
        known = self._classes.setdefault("determinants", [(sp.Dict(), sp.S.One)])
        for other, symbol in known:
            ratio = {part: powers.get(part, 0) - other.get(part, 0) for part in (*powers, *other)}
            ratio = {part: power for part, power in ratio.items() if power != 0}
            if not ratio:
                return symbol
            if (factor := rational.constant_of(ratio)) is not None:
                facts.use(facts.JACOBI)
                return self._frozen(factor) * symbol
        known.append((sp.Dict(powers), sp.Dummy()))
        return known[-1][1]

    def _radicand(self, base: sp.Expr) -> sp.Expr:
        """A symbol for the base of a root, which is positive only if that is assumed."""
        for condition in self._conditions.assuming:
            if condition.has(MatrixDeterminant) and condition.rel_op in "<>":
                gap = evaluate(condition.gts - condition.lts)
                for power in (1, -1):
                    if self.holds(base, gap**power):
                        kind = f"positive {gap}"
                        known = self._classes.setdefault(kind, [(gap, sp.Dummy(positive=True))])
                        return known[0][1] ** power
        return self._class("radicand", base, self.holds)

    def _class(
        self, kind: str, value: sp.Expr, alike: Callable[[sp.Expr, sp.Expr], bool]
    ) -> sp.Expr:
        known = self._classes[kind]
        for test in (lambda a, b: a == b, alike):
            for other, symbol in list(known):
                if test(value, other):
                    return symbol
        known.append((value, sp.Dummy()))
        return known[-1][1]

    def _deeper(self, work: Callable[[], bool]) -> bool:
        """Within a sum or a product, whose index an inner one must not take."""
        self._depth += 1
        try:
            return work()
        finally:
            self._depth -= 1

    @staticmethod
    def _index(depth: int) -> sp.Symbol:
        return sp.Dummy("k", dummy_index=depth, integer=True)


def _constant(exponent: sp.Expr) -> sp.Expr:
    return sp.Add(*(term for term in sp.Add.make_args(exponent) if not term.has(Field)))


def _ranges(value: sp.Expr) -> set[tuple[sp.Expr, sp.Expr]]:
    return {outermost(part)[2:] for part in value.atoms(IndexedProduct) if is_open(part)}


def _linear_part(term: sp.Expr, index: sp.Symbol) -> tuple[_Key, sp.Expr]:
    """For a multiple of one sum, entry or trace: what it runs over, and what stands in it."""
    factors = sp.Mul.make_args(term)
    found = [
        f for f in factors if isinstance(f, _LINEAR) and (is_open(f) or isinstance(f, MatrixNode))
    ]
    weight = sp.Mul(*(factor for factor in factors if factor not in found))
    if len(found) != 1 or not weight.is_commutative:
        return ("rest",), term
    if isinstance(found[0], IndexedSum):
        body, bound, *ends = outermost(found[0])
        return ("sum", *ends), weight * body.xreplace({bound: index})
    if isinstance(found[0], MatrixTrace):
        return ("trace", found[0].args[1]), weight * found[0].args[0]
    matrix, *places = found[0].args
    if places != sorted(places, key=sp.default_sort_key):
        matrix, places = transpose(matrix), places[::-1]
    if places[0] == places[1]:
        matrix = (matrix + transpose(matrix)) / 2
    return ("entry", *places), weight * matrix


def _determinants(term: sp.Expr) -> tuple[sp.Expr, dict[MatrixDeterminant, sp.Expr]]:
    """The other factors of a term, and the integer powers of determinants in it."""
    others, powers = [], dict[MatrixDeterminant, sp.Expr]()
    for factor in sp.Mul.make_args(term):
        base, power = factor.as_base_exp()
        if isinstance(base, MatrixDeterminant) and power.is_integer:
            powers[base] = powers.get(base, 0) + power
        else:
            others.append(factor)
    return sp.Mul(*others), powers


def _with_deltas_as_entries(value: sp.Expr, beside: sp.Expr) -> sp.Expr:
    """So that a delta is sorted with the entries of matrices in the same row and column."""
    places = {frozenset(part.args[1:]) for part in beside.atoms(MatrixEntry)}
    deltas = (delta for delta in value.atoms(sp.KroneckerDelta) if frozenset(delta.args) in places)
    return value.xreplace({delta: MatrixEntry(sp.S.One, *delta.args) for delta in deltas})
