"""Whether two explicit terms are equal: everywhere, for positive symbols, in part, or nowhere."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symbolic_core.balls import Balls, NoValue
from symbolic_core.manuscript.numerics import (
    DIGITS,
    Divergent,
    Estimates,
    needs_estimate,
    with_standard_variables,
)
from symbolic_core.manuscript.terms import head_of
from symbolic_core.precision import at_precision
from symbolic_core.proof import prove
from symbolic_core.proof.points import generic_value
from symbolic_core.proof.witness import compare_balls

Point = Mapping[sp.Symbol, sp.Expr]

_BITS = 256
_PROOF_SECONDS = 20
_SIMPLE = tuple(map(sp.Rational, (1, 2, 3, "1/2", 4, "1/3", 5, "1/4")))
_RANGES = ((0.15, 0.9), (1.1, 3), (0.3, 4), (0.3, 4), (0.3, 4), (3, 7), (0.1, 8), (0.1, 8))
_WIDE_RANGE = (0.03, 12)
# Where in a stated range the successive samples lie.
_QUANTILES = (0.37, 0.93, 0.08, 0.68, 0.21, 0.8, 0.55, 0.99)
_BRANCHED = (
    *(sp.Abs, sp.sign, sp.Heaviside, sp.Piecewise, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.arg),
    *(sp.log, sp.asin, sp.acos, sp.atan, sp.acot, sp.atan2, sp.acosh, sp.atanh, sp.acoth),
    *(sp.Integral, sp.Limit, sp.re, sp.im),
)


class Sample(NamedTuple):
    """Both sides at one point; of matrices, the first entries that differ."""

    point: Point
    left: complex
    right: complex
    agrees: bool
    entry: tuple[int, ...] | None = None


class SideComparison(NamedTuple):
    kind: Literal["equal", "different", "partly", "divergent", "unknown"]
    reason: str
    evidence: str | None = None
    samples: Sequence[Sample] = ()


@dataclass
class Sides:
    """Two scalars, or two matrices of one shape, and the conditions on their symbols."""

    left: Any
    right: Any
    conditions: Sequence[Any] = ()
    divergences: int = 0
    """At how many points an integral or a series was found to diverge."""
    _samples: dict[int, Sample | None] = field(default_factory=dict)
    _admits_none: bool = False

    @cached_property
    def symbols(self) -> list[sp.Symbol]:
        return sorted(
            self._both.free_symbols.union(*(c.free_symbols for c in self.conditions)), key=str
        )

    @cached_property
    def signs(self) -> list[sp.Symbol]:
        """The symbols that stand for +1 or -1."""
        return [s for s in self.symbols if head_of(s).role == "sign"]

    @cached_property
    def _both(self) -> sp.Tuple:
        return sp.Tuple(self.left, self.right)

    @cached_property
    def is_estimated(self) -> bool:
        return needs_estimate(self._both)

    @cached_property
    def is_branched(self) -> bool:
        """Whether agreement in one range of positive values says nothing about another."""
        roots = (p.base for p in self._both.atoms(sp.Pow) if not p.exp.is_integer)
        has_roots = any(base.free_symbols and not _is_positive(base) for base in roots)
        return has_roots or self.is_estimated or self._both.has(*_BRANCHED)

    def at(self, point: Point) -> Sample | None:
        """None if a side has no value there."""
        balls, found = Estimates(point, _BITS), None
        is_matrix = self.left.is_Matrix
        entries = itertools.product(*map(range, self.left.shape)) if is_matrix else [None]
        for entry in entries:
            try:
                left, right = (balls(side[entry] if entry else side) for side in self._both)
            except NoValue as error:
                if isinstance(error, Divergent):
                    self.divergences += 1
                return None
            gap = at_precision(_BITS, lambda a=left, b=right: a - b)  # type: ignore[misc]
            scale = max(left.abs_upper(), right.abs_upper())
            if left.contains(0) and right.contains(0):
                scale = max(scale, balls.size) if self.is_estimated else arb(1e-40)
            agreement = compare_balls(gap, scale, DIGITS, rigorous=not self.is_estimated)
            if agreement == "unknown":
                return None
            sample = Sample(point, _number(left), _number(right), agreement != "differ", entry)
            if not sample.agrees:
                return sample
            found = found or sample
        return found

    def sample(self, turn: int) -> Sample | None:
        """At a generic point, with positive values unless a condition states another range."""
        if turn not in self._samples:
            point = None if self._admits_none else next(self._points(turn), None)
            self._admits_none = point is None and not any(self._samples.values())
            self._samples[turn] = None if point is None else self.at(point)
        return self._samples[turn]

    def samples(self, count: int) -> list[Sample]:
        turns = range(2 * count + 2) if self.symbols else [0]
        return list(itertools.islice(filter(None, map(self.sample, turns)), count))

    def _points(self, turn: int) -> Iterator[Point]:
        for attempt in range(200 if self.conditions else 1):
            point = {s: self._value(s, turn, attempt) for s in self.symbols}
            if self.admits(point):
                yield point

    def _value(self, symbol: sp.Symbol, turn: int, attempt: int) -> sp.Expr:
        own = tuple(c for c in self.conditions if c.free_symbols == {symbol} and c.rel_op != "!=")
        seed = f"{turn} {attempt}"
        if symbol in self.signs:
            return (-1) ** (generic_value(symbol, seed) if turn > 1 else sp.Integer(turn))
        if own and symbol.is_real and (allowed := _allowed(symbol, own)):
            quantile = _QUANTILES[turn] if turn < len(_QUANTILES) and not attempt else None
            if quantile is None or (self.symbols.index(symbol) and len(self.conditions) > len(own)):
                quantile = float(generic_value(sp.Symbol(symbol.name), seed, (0, 1)))
            return allowed[int(quantile * len(allowed))]
        magnitudes = _RANGES[turn] if turn < len(_RANGES) and attempt < 20 else _WIDE_RANGE
        value = generic_value(symbol, seed, magnitudes, 3 + min(turn, 4) + attempt // 20)
        if not symbol.is_real:
            return value + sp.I * generic_value(symbol, f"{seed} i", magnitudes)
        is_turned = attempt > 100 and not symbol.is_positive and value.p % 2
        return -value if is_turned else value

    def admits(self, point: Point) -> bool:
        with suppress(NoValue):
            return all(map(Estimates(point, 64).holds, self.conditions))
        return False

    def counterexample(self) -> Sample | None:
        """A point at which the sides differ and that a reader can redo by hand, if there is one."""
        found = [s for s in self._samples.values() if s and not s.agrees]
        if is_real := any(not (s.left.imag or s.right.imag) for s in found):
            found = [s for s in found if not (s.left.imag or s.right.imag)]
        for shift in range(2 if self.is_estimated else 8):
            values = itertools.islice(itertools.cycle(_SIMPLE), shift, None)
            point = {
                s: self._simple(s, value, shift)
                for s, value in zip(self.symbols, values, strict=False)
            }
            sample = self.at(point) if self.admits(point) else None
            if sample and not (
                sample.agrees or (is_real and (sample.left.imag or sample.right.imag))
            ):
                return sample
        return next(iter(found), None)

    def _simple(self, symbol: sp.Symbol, value: sp.Rational, shift: int) -> sp.Expr:
        if symbol in self.signs:
            return sp.Integer((-1) ** shift)
        if symbol.is_integer:
            return sp.Integer(max(value.p, value.q))
        return value if symbol.is_real else value + sp.I


@lru_cache(maxsize=256)
def _allowed(symbol: sp.Symbol, conditions: tuple[Any, ...]) -> list[sp.Expr]:
    """Values across the whole range that the conditions leave to one symbol, in rising order."""
    ends = {abs(side) for c in conditions for side in c.args if side.is_number and side.is_real}
    scales = [sp.Rational(end.evalf(3)) for end in ends if end != 0] or [sp.Integer(4)]
    grid = {scale * sp.Rational(40 * n + 17, 1009) for scale in scales for n in range(-51, 51)}
    allowed = []
    for value in sorted({sp.floor(v) for v in grid} if symbol.is_integer else grid):
        with suppress(NoValue):
            if all(map(Balls({symbol: value}, 64).holds, conditions)):
                allowed.append(value)
    return [value for value in allowed if value > 0 or not symbol.is_positive]


def _is_positive(term: sp.Expr) -> bool:
    """Whether it plainly is, for positive symbols."""
    if term.is_Add or term.is_Mul:
        return all(map(_is_positive, term.args))
    if term.is_Pow:
        return bool(term.exp.is_even and term.base.is_real) or _is_positive(term.base)
    return bool(term.is_real if term.is_Symbol else term.is_nonnegative)


def real_domain(expr: Any) -> list[Any]:
    """The conditions, beyond positive symbols, under which a formula without i is real."""
    if expr.has(sp.I, sp.re, sp.im) or not all(s.is_real for s in expr.free_symbols):
        return []
    positive = {p.base for p in expr.atoms(sp.Pow) if not p.exp.is_integer}
    positive |= {call.args[0] for call in expr.atoms(sp.log)}
    positive |= {1 - call.args[0] ** 2 for call in expr.atoms(sp.asin, sp.acos, sp.atanh)}
    positive |= {call.args[0] ** 2 - 1 for call in expr.atoms(sp.acosh, sp.acoth)}
    return [
        sp.Gt(value, 0, evaluate=False)
        for value in sp.ordered(positive)
        if value.free_symbols and value.free_symbols <= expr.free_symbols
        if not value.has(sp.Integral, sp.Sum, AppliedUndef)
        if not _is_positive(value)
    ]


def _number(ball: Any) -> complex:
    return complex(*(0 if part.contains(0) else float(part) for part in (ball.real, ball.imag)))


def compare(sides: Sides, *, seeks_proof: bool) -> SideComparison:
    if with_standard_variables(sides.left) == with_standard_variables(sides.right):
        return SideComparison("equal", "The sides are the same", "symbolic")
    is_ranged = sides.is_branched or bool(sides.conditions)
    samples = sides.samples(5 if sides.is_estimated else 8 if is_ranged else 3)
    if sides.is_branched and not all(sample.agrees for sample in samples):
        samples = sides.samples(6 if sides.is_estimated else 24)
    agreeing = sum(sample.agrees for sample in samples)
    is_enough = len(samples) >= (3 if sides.symbols else 1)
    is_discrete = any(s.is_integer for s in sides.symbols)
    if 0 < agreeing < len(samples) and (sides.is_branched or is_discrete):
        return SideComparison("partly", "The sides agree only for some values", None, samples)
    if agreeing < len(samples) and is_enough:
        return SideComparison("different", "The sides differ", "numerical", samples)
    if not samples and sides.divergences == (12 if sides.symbols else 1):
        return SideComparison("divergent", "An integral or a series diverges", "numerical")
    if seeks_proof and not sides.is_estimated and agreeing == len(samples):
        return _proved(sides, samples if is_enough else [])
    if agreeing == len(samples) and is_enough:
        return _numerical(sides, samples)
    return SideComparison("unknown", "The sides could not be evaluated reliably; one may diverge")


def _numerical(sides: Sides, samples: Sequence[Sample]) -> SideComparison:
    reason = f"The sides agree to {DIGITS} digits"
    if sides.symbols:
        reason += f" at {len(samples)} points"
    real = [s for s in sides.symbols if s.is_real and s not in sides.signs]
    real = [s for s in real if not s.name.startswith(r"\delta_")]
    if names := [str(s) for s in real if all(each.point[s] > 0 for each in samples)]:
        reason += f" with positive {', '.join(names)}"
    return SideComparison("equal", reason, "numerical", samples)


def _proved(sides: Sides, samples: Sequence[Sample]) -> SideComparison:
    def attempt(positive: Sequence[sp.Symbol]) -> Any:
        renamed = {s: sp.Symbol(s.name, positive=True, integer=s.is_integer) for s in positive}
        return prove(
            *(side.xreplace(renamed) for side in (sides.left, sides.right)),
            domain=dict.fromkeys(sides.signs, (1, -1)),
            assuming=[
                c for c in (c.xreplace(renamed) for c in sides.conditions) if c.is_Relational
            ],
            timeout=_PROOF_SECONDS,
        )

    proof, restriction = attempt([]), ""
    free = [s for s in sides.symbols if s.is_real and not s.is_positive and s not in sides.signs]
    free = [s for s in free if all(sample.point[s].is_positive for sample in samples)]
    if proof.status in ("refuted", "undecided") and free:
        proof, restriction = attempt(free), f" for positive {', '.join(map(str, free))}"
    if proof.status == "proved":
        return SideComparison("equal", f"Proved{restriction}", "symbolic", samples)
    if proof.status == "numerical":
        where = f" at {proof.points} points" if proof.points > 1 else ""
        reason = f"The sides agree to {proof.digits} digits{where}{restriction}"
        return SideComparison("equal", reason, "numerical", samples)
    if proof.status == "refuted" and samples:
        return SideComparison(
            "partly", f"The sides agree only in part: {proof.reason}", None, samples
        )
    if samples:
        return _numerical(sides, samples)
    return SideComparison("unknown", "There is neither a proof nor a counterexample")
