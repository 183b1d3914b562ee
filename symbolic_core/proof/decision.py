"""`prove`: look for a counterexample, then for a proof, then sample thoroughly."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symbolic_core.named import unfold
from symbolic_core.proof.arithmetic import Arithmetic, Point, Unevaluable
from symbolic_core.proof.deadline import within
from symbolic_core.proof.normal_form import agree_inside, remainder
from symbolic_core.proof.preparation import (
    Entry,
    element_symbols,
    exact,
    has_explicit_shape,
    scalar_pairs,
)
from symbolic_core.proof.sampling import Sampler

Status = Literal["proved", "numerical", "refuted", "undecided"]

_DIGITS = 50
_MOST_DIGITS = 1500
_FEWEST_POINTS = 12
_WEAKEST_FIRST: tuple[Status, ...] = ("refuted", "undecided", "numerical", "proved")


@dataclass(frozen=True)
class Proof:
    """What `prove` found. It is true only if the status is ``"proved"``."""

    status: Status
    reason: str
    counterexample: dict[sp.Basic, sp.Expr] | None = None
    """If refuted: exact values, ready for ``subs``."""
    values: tuple[sp.Expr, sp.Expr] | None = None
    """If refuted: the two sides at the counterexample, to 15 digits."""
    entry: Entry = None
    """If refuted: the row and column, or the Grassmann generators, whose coefficients differ."""
    digits: int | None = None
    points: int | None = None

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"


def prove(
    lhs: Any,
    rhs: Any,
    *,
    domain: Mapping[sp.Symbol, sp.Interval | Iterable[Any]] | None = None,
    assuming: Iterable[Relational] | Relational = (),
    try_first: Mapping[sp.Symbol, Any] | None = None,
    timeout: float = 10,
    seed: int = 0,
) -> Proof:
    """Decide whether ``lhs == rhs`` wherever both sides are defined.

    Parameters
    ----------
    lhs, rhs
        Expressions, numbers, matrices or Grassmann elements. A plain symbol is complex.
    domain
        For some symbols, an `Interval` or a list of values, such as ``{eta: (1, -1)}``.
    assuming
        Inequalities that the symbols obey.
    try_first
        Values to try before any others, for a counterexample that is easy to redo by hand.
    timeout
        Seconds after which the answer is ``"undecided"``.
    seed
        Selects the sample points.

    Examples
    --------
    >>> x = sp.Symbol("x", real=True)
    >>> prove(sp.coth(x / 2), 1 + 2 / (sp.exp(x) - 1)).status
    'proved'
    >>> prove(sp.sqrt(x**2), x).counterexample[x] < 0
    True
    """
    if not timeout > 0:
        raise ValueError(f"timeout must be a positive number of seconds, not {timeout}.")
    intervals, cases = _split_domain(domain or {})
    conditions = _conditions(assuming)
    hint = {symbol: exact(value) for symbol, value in (try_first or {}).items()}

    def decide() -> Proof:
        left, right = exact(lhs), exact(rhs)
        if not all(map(_is_entrywise, (left, right))):
            return _decide_formally(left, right)
        problems = [
            _Problem(*pair, case, intervals, conditions, seed)
            for case in cases
            if not any(condition.subs(case) is sp.false for condition in conditions)
            for pair in scalar_pairs(left, right)
        ]
        return _decide(problems, hint, timeout)

    try:
        return within(timeout, decide)
    except TimeoutError:
        return Proof("undecided", f"no answer within {timeout:g} s")


def _split_domain(domain: Mapping[Any, Any]) -> tuple[dict[sp.Symbol, sp.Interval], list[Point]]:
    intervals = {s: values for s, values in domain.items() if isinstance(values, sp.Interval)}
    lists = {s: [*map(exact, values)] for s, values in domain.items() if s not in intervals}
    for symbol, values in lists.items():
        if not values:
            raise ValueError(f"The domain of {symbol} is empty; give it at least one value.")
    cases = itertools.product(*lists.values())
    return intervals, [dict(zip(lists, case, strict=True)) for case in cases]


def _conditions(assuming: Any) -> list[Relational]:
    given = [assuming] if isinstance(assuming, sp.Basic | bool) else list(assuming)
    conditions = [c for c in given if c is not sp.true and c is not True]
    for condition in conditions:
        if not isinstance(condition, Relational) or isinstance(condition, sp.Eq):
            raise ValueError(
                f"assuming takes inequalities that can hold, such as x > 1, not {condition}; "
                "substitute an equality into both sides instead."
            )
    return [unfold(condition) for condition in conditions]


def _is_entrywise(side: Any) -> bool:
    if side.is_Matrix and not has_explicit_shape(side):
        return False
    return all(s.is_commutative for s in side.free_symbols if s.is_Symbol and not s.is_Matrix)


def _decide_formally(lhs: Any, rhs: Any) -> Proof:
    difference = (lhs if rhs == 0 else lhs - rhs).expand()
    if difference.is_Matrix:
        difference = difference.doit()
    if difference == 0 or isinstance(difference, sp.ZeroMatrix):
        return Proof("proved", "the sides expand to the same non-commuting polynomial")
    return Proof("undecided", "operators of unknown size cannot be sampled; use explicit matrices")


def _decide(problems: Sequence["_Problem"], hint: Point, timeout: float) -> Proof:
    if not problems:
        return Proof("undecided", "there is nothing to compare under these conditions")
    for problem in problems:
        if (refutation := problem.quick_refutation(hint)) is not None:
            return refutation
    proofs, share = [], timeout / 2
    for problem in problems:
        try:
            residual = within(share, problem.residual)
        except TimeoutError:
            residual, share = None, share / 4
        proofs.append(problem.conclude(residual))
        if proofs[-1].status == "refuted":
            break
    return min(proofs, key=lambda proof: (_WEAKEST_FIRST.index(proof.status), proof.points or 0))


class _Problem:
    """One scalar identity, for one choice of the symbols that take listed values."""

    def __init__(
        self,
        entry: Entry,
        lhs: sp.Expr,
        rhs: sp.Expr,
        case: Point,
        intervals: Mapping[sp.Symbol, sp.Interval],
        conditions: Sequence[Relational],
        seed: int,
    ) -> None:
        self.entry, self.case = entry, case
        elements = element_symbols(lhs, rhs)
        self.originals = {symbol: element for element, symbol in elements.items()}
        self.sides = [side.xreplace(elements).subs(case) for side in (lhs, rhs)]
        self.difference = self.sides[0] - self.sides[1]
        conditions = [c for c in (c.subs(case) for c in conditions) if c is not sp.true]
        self.facts = [c.gts - c.lts for c in conditions if not isinstance(c, sp.Ne)]
        for symbol, interval in intervals.items():
            ends = (symbol - interval.inf, interval.sup - symbol)
            self.facts += [distance for distance in ends if not distance.has(sp.oo)]
        # One stand-in for each unknown function can refute an identity, but not support it.
        self.stand_ins = _stand_ins(self.sides)
        self.sampled = self.sides
        if self.stand_ins:
            self.sampled = [exact(side.subs(self.stand_ins)) for side in self.sides]
        used = set().union(*(part.free_symbols for part in (*self.sides, *conditions)))
        symbols = [symbol for symbol in sp.ordered(used) if isinstance(symbol, sp.Symbol)]
        self.sampler = Sampler(symbols, intervals, conditions, seed)
        self.agreements = 0

    def quick_refutation(self, hint: Point) -> Proof | None:
        if self.difference == 0:
            return None
        points = [*self.sampler.simple(3), *self.sampler.generic(1)]
        if hint and points:
            hinted = {symbol: hint.get(symbol, value) for symbol, value in points[0].items()}
            points[:0] = [hinted] if self.sampler.admits(hinted) else []
        return self._search(points, 30)

    def residual(self) -> sp.Expr | None:
        """The normal form's numerator: 0 for a proof, None if a side is nowhere defined."""
        if any(side.has(sp.nan, sp.zoo) for side in self.sides) or self.difference.has(sp.nan):
            return None
        try:
            if self.difference.has(sp.Piecewise):
                folded = sp.piecewise_fold(self.difference)
                if isinstance(folded, sp.Piecewise) and not any(
                    remainder(piece, self.facts) != 0 for piece, _ in folded.args
                ):
                    return sp.S.Zero
            if agree_inside(self.sides[0], self.sides[1], self.facts):
                return sp.S.Zero
            return remainder(self.difference, self.facts)
        except ZeroDivisionError:
            return None

    def conclude(self, residual: sp.Expr | None) -> Proof:
        if residual == 0:
            if self.sampler.conditions and not any(True for _ in self.sampler.generic(3)):
                return Proof("undecided", "no point was found that meets the assumptions")
            return Proof("proved", "the difference reduces to zero in normal form")
        longest = max((max(abs(r.p), r.q) for r in self.difference.atoms(sp.Rational)), default=1)
        digits = min(_DIGITS + longest.bit_length() // 3, _MOST_DIGITS)
        self.agreements = 0
        refutation = self._search(self._thorough_points(), digits, residual)
        if refutation is not None:
            return refutation
        needed = _FEWEST_POINTS if self.sampler.symbols else 1
        if self.stand_ins or self.agreements < needed:
            return Proof("undecided", "no normal form applies, and sampling settles nothing")
        reason = f"no proof, but the sides agree to {_DIGITS} digits at {self.agreements} points"
        return Proof("numerical", reason, digits=_DIGITS, points=self.agreements)

    def _thorough_points(self) -> Iterator[Point]:
        if not self.sampler.symbols:
            yield {}
            return
        yield from self.sampler.simple(8)
        yield from self.sampler.near_switches(self.sampled[0] - self.sampled[1])
        for count, decades in ((20, 0), (12, 1), (12, 3), (8, 9)):
            yield from self.sampler.generic(count, decades)

    def _search(
        self, points: Iterable[Point], digits: int, residual: sp.Expr | None = None
    ) -> Proof | None:
        difference = self.sampled[0] - self.sampled[1]
        # The residual has the large terms cancelled, so it shows differences of any smallness.
        witnesses = [difference] if residual is None or self.stand_ins else [difference, residual]
        for point in {tuple(point.items()): point for point in points}.values():
            rough, fine = Arithmetic(point, digits), Arithmetic(point, 2 * digits)
            try:
                values = [fine(side) for side in self.sampled]
                gaps = [(rough(witness), fine(witness)) for witness in witnesses]
                size = max(1, *map(abs, values))
                agrees = abs(gaps[0][1]) <= size * mpmath.mpf(10) ** -_DIGITS
                if _is_stable(*gaps[0]) or (agrees and _is_stable(*gaps[-1])):
                    trusted = [fine(s) * _is_stable(rough(s), fine(s)) for s in self.sampled]
                    return self._refutation(point, trusted)
            except Unevaluable:
                continue
            self.agreements += agrees
        return None

    def _refutation(self, point: Point, values: Sequence[Any]) -> Proof:
        located = {self.originals.get(symbol, symbol): value for symbol, value in point.items()}
        example = {**self.case, **self.stand_ins, **located}
        left, right = (sp.sympify(mpmath.chop(v, abs(v) * 1e-20)).evalf(15) for v in values)
        where = ", ".join(f"{symbol} = {value}" for symbol, value in example.items())
        reason = f"the sides are {left} and {right}" + (f" at {where}" if where else "")
        if left == right:
            reason += ", and differ in later digits"
        return Proof("refuted", reason, example, (left, right), self.entry)


def _is_stable(rough: Any, fine: Any) -> bool:
    """Noise shrinks when the precision doubles; a true value stays."""
    return bool(fine != 0 and abs(rough - fine) <= 1e-9 * abs(fine))


def _stand_ins(sides: Sequence[sp.Expr]) -> dict[Any, sp.Lambda]:
    stand_ins: dict[Any, sp.Lambda] = {}
    calls = sp.ordered(set().union(*(side.atoms(AppliedUndef) for side in sides)))
    for index, call in enumerate(calls):
        # A function with assumptions of its own gets none, as no stand-in is sure to obey them.
        if not call.func._kwargs:
            args = sp.symbols(f"x:{len(call.args)}", cls=sp.Dummy)
            body = sum((arg + place + index + 1) ** (place + 2) for place, arg in enumerate(args))
            stand_ins.setdefault(call.func, sp.Lambda(args, body))
    return stand_ins
