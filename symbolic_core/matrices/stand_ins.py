"""Symbols that stand in for the parts of a scalar that the prover for scalars cannot see."""

from collections import defaultdict
from collections.abc import Callable

import sympy as sp

from symbolic_core import facts
from symbolic_core.matrices import rational
from symbolic_core.matrices.determinants import MatrixDeterminant, MatrixTrace
from symbolic_core.matrices.evaluation import evaluate
from symbolic_core.matrices.integrals import FieldIntegral
from symbolic_core.matrices.scalars import Conditions
from symbolic_core.matrices.sums import additive_terms, is_general, is_open, outermost, sum_over
from symbolic_core.matrices.symbols import (
    Field,
    FieldFunction,
    MatrixEntry,
    MatrixNode,
    Size,
    rebuilt,
    shape,
    transpose,
)
from symbolic_core.matrices.words import words
from symbolic_core.operators.indices import IndexedProduct, IndexedSum
from symbolic_core.trees import atoms, replaced

Key = tuple[str, tuple[sp.Expr, ...]]
"""The kind of a linear part, and its limits, its places or its size."""
LINEAR = (IndexedSum, MatrixEntry, MatrixTrace)


class StandIns:
    """Gives equal products, determinants, traces and integrals the same symbol.

    ``holds`` says whether two such parts, or two bodies of products, are equal.
    """

    def __init__(self, holds: Callable[[sp.Expr, sp.Expr], bool], conditions: Conditions) -> None:
        self.holds, self._conditions = holds, conditions
        self._classes: dict[str, list[tuple[sp.Basic, sp.Expr]]] = defaultdict(list)
        self._depth = 0
        self._ranges: set[tuple[sp.Expr, sp.Expr]] = set()

    def expect_products(self, *values: sp.Expr) -> None:
        """Over the ranges of these, powers and exponentials of sums count as products too."""
        self._ranges.update(*map(_ranges, values))

    def logarithms_split(self, value: sp.Expr) -> sp.Expr:
        """The logarithm of a product of positive factors is the sum of their logarithms."""
        replacements = {}
        for logarithm in atoms(value, sp.log):
            if logarithm.has(IndexedProduct) and not logarithm.has(Field):
                outside, bodies = self._products(logarithm.args[0], _ranges(logarithm))
                index = self.index
                if bodies and all(map(self._is_positive, bodies.values())):
                    sums = (sum_over(sp.log(body), index, *ends) for ends, body in bodies.items())
                    replacements[logarithm] = sp.Add(sp.log(outside), *sums)
        return replaced(value, replacements)

    def _products(
        self, term: sp.Expr, ranges: set[tuple[sp.Expr, sp.Expr]]
    ) -> tuple[sp.Expr, dict[tuple[sp.Expr, sp.Expr], sp.Expr]]:
        """The factors that are no product over one of the ranges, and one body for each range."""
        outside, index = [], self.index
        bodies: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.One)
        for factor in sp.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if isinstance(base, IndexedProduct) and is_open(base):
                body, bound, *ends = outermost(base)
                body = replaced(body, {bound: index})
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
                (kind, limits), share = linear_part(piece, index)
                size = next(
                    (n for k, n in ranges if k == 1 and piece.has(n) and not (piece / n).has(n)),
                    None,
                )
                if kind == "sum" and limits in ranges:
                    bodies[limits] *= base**share
                elif size is not None:
                    bodies[sp.S.One, size] *= base ** (piece / size)
                else:
                    outside.append(base**piece)
        return sp.Mul(*outside), bodies

    def _is_positive(self, value: sp.Expr) -> bool:
        return not is_general(value) and self._conditions.is_positive(value)

    def frozen(self, value: sp.Expr) -> sp.Expr:
        """With a symbol for each class of equal parts that the scalar prover cannot see."""
        if not is_general(value) and not (self._ranges and value.has(Size)):
            return value
        if value.is_Add:
            return sp.Add(*map(self.frozen, value.args))
        if self._ranges and (found := self._products(value, self._ranges))[1]:
            outside, bodies = found
            symbols = (self._product(body, ends) for ends, body in bodies.items())
            return sp.Mul(self.frozen(outside), *symbols)
        if value.has(MatrixDeterminant) and (split := _determinants(value))[1]:
            return self.frozen(split[0]) * self._monomial(split[1])
        if value.is_Pow and value.has(MatrixDeterminant) and not value.exp.is_integer:
            return self._radicand(value.base) ** self.frozen(value.exp)
        if isinstance(value, (sp.log, *LINEAR, FieldIntegral, FieldFunction)):
            return self._class(type(value).__name__, value, self._alike)
        if isinstance(value, MatrixNode) or not value.is_commutative:
            return self._class("other", value, lambda a, b: a == b)
        return rebuilt(value, self.frozen)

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
            return self.deeper(lambda: self.holds(one, other))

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
                return self.frozen(factor) * symbol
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

    def deeper(self, work: Callable[[], bool]) -> bool:
        """Within a sum or a product, whose index an inner one must not take."""
        self._depth += 1
        try:
            return work()
        finally:
            self._depth -= 1

    @property
    def index(self) -> sp.Symbol:
        """The common index of the sums and products that are being compared."""
        return sp.Dummy("k", dummy_index=self._depth, integer=True)


def _ranges(value: sp.Expr) -> set[tuple[sp.Expr, sp.Expr]]:
    return {outermost(part)[2:] for part in atoms(value, IndexedProduct) if is_open(part)}


def linear_part(term: sp.Expr, index: sp.Symbol) -> tuple[Key, sp.Expr]:
    """For a multiple of one sum, entry or trace: what it runs over, and what stands in it."""
    factors = sp.Mul.make_args(term)
    found = [
        f for f in factors if isinstance(f, LINEAR) and (is_open(f) or isinstance(f, MatrixNode))
    ]
    weight = sp.Mul(*(factor for factor in factors if factor not in found))
    if len(found) != 1 or not weight.is_commutative:
        return ("rest", ()), term
    if isinstance(found[0], IndexedSum):
        body, bound, *ends = outermost(found[0])
        return ("sum", (*ends,)), weight * replaced(body, {bound: index})
    if isinstance(found[0], MatrixTrace):
        return ("trace", found[0].args[1:2]), weight * found[0].args[0]
    matrix, *places = found[0].args
    if places != sorted(places, key=sp.default_sort_key):
        matrix, places = transpose(matrix), places[::-1]
    if places[0] == places[1] and len({*(shape(matrix) or ())}) < 2:
        matrix = (matrix + transpose(matrix)) / 2
    return ("entry", (*places,)), weight * matrix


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
