"""Exact sample points that respect assumptions, simplest first."""

import itertools
import random
from collections.abc import Callable, Iterator, Mapping, Sequence

import sympy as sp
from sympy.core.assumptions import check_assumptions
from sympy.core.relational import Relational

from symbolic_core.proof.arithmetic import Point

_SIMPLE = tuple(map(sp.Rational, (1, 2, "1/2", 3, -1, -2, "-1/2", 4, "1/3", "1/4", 5, "1/10")))
_ATTEMPTS = 300

Proposal = Callable[[sp.Symbol], sp.Expr]


class Sampler:
    """Draws values for ``symbols`` from their assumptions, ``intervals`` and ``conditions``."""

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        intervals: Mapping[sp.Symbol, sp.Interval],
        conditions: Sequence[Relational],
        seed: int,
    ) -> None:
        self.symbols, self.intervals, self.conditions = symbols, intervals, conditions
        self.random = random.Random(seed)
        # A symbol that is compared with something is meant to be real.
        self.ordered = set(intervals).union(*(c.free_symbols for c in conditions))

    def admits(self, point: Point) -> bool:
        if not all(self._allows(symbol, point[symbol]) for symbol in self.symbols):
            return False
        try:
            return all(condition.subs(point) is sp.true for condition in self.conditions)
        except TypeError:  # an inequality between numbers that came out complex
            return False

    def simple(self, count: int) -> Iterator[Point]:
        """Points that a reader can redo by hand."""
        for index in range(count):
            yield from self._from_pool(_SIMPLE[: 2 + 2 * index])

    def generic(self, count: int, decades: int = 0) -> Iterator[Point]:
        """Points in general position, with magnitudes within 10**(+-decades) of a few."""
        for _ in range(count):
            yield from self._draw(lambda symbol: self._generic_value(symbol, decades))

    def near_switches(self, expr: sp.Expr) -> Iterator[Point]:
        """Points on, between and beyond the places where ``expr`` changes its branch."""
        switches = _switches(expr)
        for base, symbol in itertools.product(list(self.generic(2)), self.symbols):
            others = {other: value for other, value in base.items() if other != symbol}
            zeros = {
                zero
                for switch in switches
                if switch.has(symbol)
                for zero in _real_zeros(switch.subs(others), symbol)
            }
            edges = sorted(zeros)
            middles = [(left + right) / 2 for left, right in itertools.pairwise(edges)]
            beyond = [edge + step for edge in edges[:1] + edges[-1:] for step in (-1, 1)]
            if symbol.is_integer:
                middles, beyond = [*map(sp.floor, middles)], [*map(sp.floor, beyond)]
            for value in (*middles, *beyond, *edges):
                if self.admits(point := {**base, symbol: value}):
                    yield point

    def _from_pool(self, pool: Sequence[sp.Expr]) -> Iterator[Point]:
        return self._draw(lambda _: self.random.choice(pool))

    def _allows(self, symbol: sp.Symbol, value: sp.Expr) -> bool:
        if symbol in self.intervals and self.intervals[symbol].contains(value) is not sp.true:
            return False
        return bool(check_assumptions(value, symbol))

    def _draw(self, propose: Proposal) -> Iterator[Point]:
        """One admissible point, or none; proposals widen while they keep being rejected."""
        for attempt in range(_ATTEMPTS):
            point = {symbol: self._value(symbol, propose, attempt) for symbol in self.symbols}
            if self.admits(point):
                yield point
                return

    def _value(self, symbol: sp.Symbol, propose: Proposal, rejected: int) -> sp.Expr:
        for attempt in range(rejected, rejected + _ATTEMPTS):
            value = propose(symbol) if attempt < 10 else self._generic_value(symbol, attempt // 40)
            if self._allows(symbol, value):
                break
        return value

    def _generic_value(self, symbol: sp.Symbol, decades: int) -> sp.Expr:
        def magnitude() -> sp.Rational:
            scale = sp.Integer(10) ** self.random.randint(-decades, decades)
            return sp.Rational(self.random.randint(1, 4000), 1009) * scale

        def signed() -> sp.Rational:
            return self.random.choice((1, -1)) * magnitude()

        interval = self.intervals.get(symbol, sp.S.Reals)
        if interval.inf.is_finite and interval.sup.is_finite:
            value = interval.inf + interval.measure * sp.Rational(
                self.random.randint(1, 1008), 1009
            )
        elif interval.inf.is_finite or interval.sup.is_finite:
            finite_below = interval.inf.is_finite
            value = interval.inf + magnitude() if finite_below else interval.sup - magnitude()
        else:
            value = signed() * (2 if symbol.is_integer else 1)
        if symbol.is_integer:
            return sp.floor(value + sp.S.Half)
        if symbol.is_imaginary:
            return sp.I * value
        if symbol.is_extended_real or symbol in self.ordered or self.random.random() < 0.25:
            return value
        return value + sp.I * signed()


def _switches(expr: sp.Expr) -> list[sp.Expr]:
    """Expressions whose sign selects a branch of ``expr``."""
    found = {power.base for power in expr.atoms(sp.Pow) if not power.exp.is_integer}
    found |= {f.args[0] for f in expr.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.log, sp.arg)}
    found |= {relation.lhs - relation.rhs for relation in expr.atoms(Relational)}
    for choice in expr.atoms(sp.Max, sp.Min, sp.KroneckerDelta):
        found |= {left - right for left, right in itertools.combinations(choice.args, 2)}
    return list(sp.ordered(found))


def _real_zeros(switch: sp.Expr, symbol: sp.Symbol) -> Iterator[sp.Rational]:
    """Real zeros and poles of a rational function: exact if rational, else to 30 digits."""
    for part in switch.as_numer_denom():
        if part.has(symbol) and part.is_polynomial(symbol):
            coefficients = [_rational(sp.re(c)) for c in sp.Poly(part, symbol).all_coeffs()]
            if any(coefficients):
                yield from map(_rational, sp.Poly(coefficients, symbol).real_roots())


def _rational(number: sp.Expr) -> sp.Rational:
    if number.is_Rational:
        return number
    approximation = number.evalf(30)
    return sp.Rational(approximation) if approximation.is_Float else sp.S.Zero
