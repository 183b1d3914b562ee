"""Exact sample points that respect assumptions, simplest first."""

import itertools
import random
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from sympy.core.assumptions import check_assumptions
from sympy.core.relational import Relational
from sympy.solvers.solveset import invert_real

from symbolic_core.proof.domain import Point, truth

_SIMPLE = tuple(map(sp.Rational, (1, 2, "1/2", 3, -1, -2, "-1/2", 4, "1/3", "1/4", 5, "1/10")))
_NEGATIVE = tuple(map(sp.Rational, (-1, -2, -3, "-3/2", "-2/3")))
_ATTEMPTS = 300
_ATTEMPTS_AT_AN_EDGE = 12
_HIGHEST_DEGREE_SOLVED = 24
_MOST_TURNED = 3

Proposal = Callable[[sp.Symbol], sp.Expr]


class Sampler:
    """Draws values for ``symbols`` from their assumptions, ``intervals`` and ``conditions``.

    ``fixed`` holds the other symbols, as numbers or in terms of those that are drawn. The
    ``counts`` are limits of sums, and stay small.
    """

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        intervals: Mapping[sp.Symbol, sp.Interval],
        conditions: Sequence[Relational],
        fixed: Point,
        seed: int,
        counts: Collection[sp.Symbol] = (),
    ) -> None:
        self.symbols, self.conditions, self.fixed = symbols, conditions, fixed
        self.ends = {s: (i.start, i.end) for s, i in intervals.items() if not i.free_symbols}
        self.random = random.Random(seed)
        self.counts = counts
        # A symbol that is compared with something is meant to be real, unlike the z of |z| < 1.
        compared = (side for c in conditions if not isinstance(c, sp.Ne) for side in c.args)
        self.ordered = set(intervals).union(
            *(side.free_symbols for side in compared if not side.is_extended_real)
        )
        self.constrained = set().union(*(c.free_symbols for c in conditions))
        self.bounds = {s: [c for c in conditions if c.free_symbols == {s}] for s in symbols}
        self.joint = [c for c in conditions if not any(c in own for own in self.bounds.values())]

    def completed(self, point: Point) -> Point:
        return {**point, **self.fixed}

    def admits(self, point: Point) -> bool:
        """Whether the point is certain to obey every assumption."""
        return all(self._allows(symbol, point[symbol]) for symbol in self.symbols) and all(
            truth(condition, self.completed(point)) for condition in self.joint
        )

    def simple(self, count: int) -> Iterator[Point]:
        """Points that a reader can redo by hand."""
        for index in range(count):
            yield from self._draw(self._chooser(_SIMPLE[: 2 + 2 * index]))

    def generic(self, count: int, decades: int = 0) -> Iterator[Point]:
        """Points in general position, with magnitudes within 10**(+-decades) of a few."""
        for _ in range(count):
            yield from self._draw(self._proposal(decades))

    def negative(self) -> Iterator[Point]:
        """A point where all that may be negative is, since that is where the cuts lie."""
        if not all(symbol.is_nonnegative for symbol in self.symbols):
            yield from self._draw(self._chooser(_NEGATIVE), _ATTEMPTS_AT_AN_EDGE)

    def edges(self, count: int) -> Iterator[Point]:
        """Points where an inequality is only just met or a symbol is least, ``count`` of each."""
        pins = [pin for pin in self._pins() if all(itertools.starmap(self._allows, pin.items()))]
        pins = [pin for place, pin in enumerate(pins) if pin not in pins[:place]]
        together = {symbol: value for pin in reversed(pins) for symbol, value in pin.items()}
        if len(pins) > 1:
            pins.insert(0, together)
        for turn, pin in itertools.product(range(count), pins):
            choose = self._chooser(_SIMPLE if turn % 2 else _NEGATIVE)
            yield from self._draw(choose, _ATTEMPTS_AT_AN_EDGE, pin)

    def imaginary(self) -> Iterator[Point]:
        """Points on the imaginary axis, where the cuts of atan(z) and sqrt(z**2) lie."""
        free = [s for s in self.symbols if s.is_real is None and s not in self.ordered]
        for symbol, height in itertools.product(
            free[:_MOST_TURNED], (2, -2, sp.S.Half, -sp.S.Half)
        ):
            if self._allows(symbol, value := sp.I * height):
                yield from self._draw(self._chooser(_SIMPLE), _ATTEMPTS_AT_AN_EDGE, {symbol: value})

    def _pins(self) -> Iterator[Point]:
        for symbol, ends in self.ends.items():
            if symbol in self.bounds:
                yield from ({symbol: end} for end in ends if end.is_finite)
        closed = [c for c in self.conditions if isinstance(c, sp.Ge | sp.Le)]
        for pool, symbol in itertools.product((_NEGATIVE, _SIMPLE[:4]), self.symbols):
            gaps = [c.lhs - c.rhs for c in (self.conditions if symbol.is_integer else closed)]
            if gaps := [gap for gap in gaps if gap.has(symbol)]:
                related = set().union(*(gap.free_symbols for gap in gaps)) - {symbol}
                others = {
                    s: self._value(s, self._chooser(pool), 0) for s in self.symbols if s in related
                }
                for zero in self._zeros(gaps, symbol, others):
                    whole = [sp.floor(zero) + step for step in (-1, 0, 1)]
                    yield from (
                        {**others, symbol: v} for v in (whole if symbol.is_integer else [zero])
                    )
        for condition in closed:
            # A factor such as x**2 + y**2 vanishes only where several symbols do.
            for factor in sp.Mul.make_args(condition.lhs - condition.rhs):
                if len(inside := [s for s in self.symbols if factor.has(s)]) > 1:
                    terms = [t for t in sp.Add.make_args(factor) if len(t.free_symbols) == 1]
                    yield {s: [*self._zeros(terms, s, {}), sp.S.Zero][0] for s in inside}
        for symbol in sorted(self.symbols, key=lambda symbol: symbol not in self.constrained):
            least = (0, 1, -1) if symbol.is_integer else (0,)
            yield from ({symbol: sp.Integer(value)} for value in least)

    def near_switches(self, sides: Sequence[sp.Expr]) -> Iterator[Point]:
        """Points on, between and beyond the places where a side changes its branch."""
        switches = _switches(sp.Tuple(*sides))
        for base, symbol in itertools.product(list(self.generic(2)), self.symbols):
            others = {other: value for other, value in base.items() if other != symbol}
            edges = [*map(_rational, self._zeros(switches, symbol, others))]
            middles = [(left + right) / 2 for left, right in itertools.pairwise(edges)]
            beyond = [edge + step for edge in edges[:1] + edges[-1:] for step in (-1, 1)]
            beyond += [edge / 2 for edge in edges[:1] if 0 < edge <= 1]
            if symbol.is_integer:
                middles, beyond = [*map(sp.floor, middles)], [*map(sp.floor, beyond)]
            for value in (*middles, *beyond, *edges):
                if self.admits(point := {**base, symbol: value}):
                    yield point

    def _zeros(self, exprs: Sequence[sp.Expr], symbol: sp.Symbol, others: Point) -> list[sp.Expr]:
        zeros: set[sp.Expr] = set()
        for expr in exprs:
            # These only suggest points, so whatever SymPy cannot do is left out.
            with suppress(Exception):
                expr = expr.xreplace(self.fixed)
                if expr.has(symbol) and _is_tame(expr):
                    zeros.update(_real_zeros(expr.subs(others), symbol))
        return sorted(zeros)

    def _chooser(self, pool: Sequence[sp.Expr]) -> Proposal:
        return lambda _: self.random.choice(pool)

    def _proposal(self, decades: int) -> Proposal:
        return lambda symbol: self._generic_value(symbol, decades)

    def _allows(self, symbol: sp.Symbol, value: sp.Expr) -> bool:
        return _obeys(symbol, value) and all(truth(c, {symbol: value}) for c in self.bounds[symbol])

    def _draw(
        self, propose: Proposal, attempts: int = _ATTEMPTS, pinned: Point | None = None
    ) -> Iterator[Point]:
        """One admissible point, or none; proposals widen while they keep being rejected."""
        pinned = pinned or {}
        for attempt in range(attempts if self.symbols else 1):
            point = {
                symbol: pinned[symbol]
                if symbol in pinned
                else self._value(symbol, propose, attempt)
                for symbol in self.symbols
            }
            if self.admits(point):
                yield point
                return
            if not all(itertools.starmap(self._allows, point.items())):
                return  # one symbol alone has had all its attempts

    def _value(self, symbol: sp.Symbol, propose: Proposal, rejected: int) -> sp.Expr:
        for attempt in range(rejected, rejected + _ATTEMPTS):
            value = propose(symbol) if attempt < 10 else self._generic_value(symbol, attempt // 40)
            if self._allows(symbol, value):
                break
        return value

    def _generic_value(self, symbol: sp.Symbol, decades: int) -> sp.Expr:
        decades = min(decades, 1) if symbol in self.counts else decades

        def magnitude() -> sp.Rational:
            scale = sp.Integer(10) ** self.random.randint(-decades, decades)
            return sp.Rational(self.random.randint(1, 4000), 1009) * scale

        def signed() -> sp.Rational:
            return self.random.choice((1, -1)) * magnitude()

        low, high = self.ends.get(symbol, (-sp.oo, sp.oo))
        if low.is_finite and high.is_finite:
            value = low + (high - low) * sp.Rational(self.random.randint(1, 1008), 1009)
        elif low.is_finite or high.is_finite:
            value = low + magnitude() if low.is_finite else high - magnitude()
        else:
            value = signed() * (2 if symbol.is_integer else 1)
        if symbol.is_integer:
            return sp.floor(value + sp.S.Half)
        if symbol.is_imaginary:
            return sp.I * value
        if symbol.is_extended_real or symbol in self.ordered or self.random.random() < 0.25:
            return value
        return value + sp.I * signed()


@lru_cache(4096)
def _obeys(symbol: sp.Symbol, value: sp.Expr) -> bool:
    return bool(check_assumptions(value, symbol))


def _is_tame(expr: sp.Expr) -> bool:
    """Whether numbers can be put in, and the roots be found, without a step that takes long."""
    powers = (power.exp for power in expr.atoms(sp.Pow) if power.exp.is_Rational)
    return all(abs(power) <= _HIGHEST_DEGREE_SOLVED for power in powers)


def _switches(expr: sp.Expr) -> list[sp.Expr]:
    """Expressions whose sign selects a branch of ``expr``."""
    found = {power.base for power in expr.atoms(sp.Pow) if not power.exp.is_integer}
    at_zero = expr.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.log, sp.arg, sp.acot, sp.acoth)
    found |= {f.args[0] for f in at_zero}
    found |= {relation.lhs - relation.rhs for relation in expr.atoms(Relational)}
    found |= {f.args[0] - n for f in expr.atoms(sp.floor, sp.ceiling, sp.frac) for n in (-1, 0, 1)}
    inverses = expr.atoms(sp.asin, sp.acos, sp.atanh, sp.acosh, sp.acoth, sp.asec, sp.acsc)
    found |= {f.args[0] - n for f in inverses for n in (-1, 1)}
    for choice in expr.atoms(sp.Max, sp.Min, sp.KroneckerDelta):
        found |= {left - right for left, right in itertools.combinations(choice.args, 2)}
    return list(sp.ordered(found))


def _real_zeros(switch: sp.Expr, symbol: sp.Symbol) -> Iterator[sp.Expr]:
    """Real zeros and poles: of a rational function in radicals, or else to 30 digits."""
    for part in switch.as_numer_denom():
        if not part.is_polynomial(symbol):
            for factor in sp.Mul.make_args(part):
                yield from _inverted(factor, symbol)
        elif part.has(symbol):
            coefficients = [_rational(sp.re(c)) for c in sp.Poly(part, symbol).all_coeffs()]
            if any(coefficients):
                for root in sp.Poly(coefficients, symbol).real_roots():
                    yield _rational(root) if root.has(sp.RootOf) else root


def _inverted(factor: sp.Expr, symbol: sp.Symbol) -> Iterator[sp.Expr]:
    """Zeros of a chain of elementary functions; of a periodic one, those of the first period."""
    real = sp.Dummy(real=True)
    if factor.is_Pow and factor.exp.is_positive:
        yield from _real_zeros(factor.base, symbol)
    elif factor.free_symbols == {symbol} and factor.count(symbol) == 1:
        solved, zeros = invert_real(factor.xreplace({symbol: real}), 0, real)
        found = [zero for listed in zeros.atoms(sp.FiniteSet) for zero in listed]
        found += [periodic.lamda(0) for periodic in zeros.atoms(sp.ImageSet)]
        yield from (zero for zero in found if solved == real and zero.is_comparable)


def _rational(number: sp.Expr) -> sp.Rational:
    if number.is_Rational:
        return number
    approximation = number.evalf(30)
    return sp.Rational(approximation) if approximation.is_Float else sp.S.Zero
