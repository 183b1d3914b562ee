"""Compare two sides at one point in ball arithmetic."""

from collections import Counter
from typing import Literal, NamedTuple

import sympy as sp
from flint import acb, arb, fmpq
from sympy.core.function import AppliedUndef

from symbolic_core.balls import Balls, Imprecise, NoBall, NoValue, to_sympy
from symbolic_core.occupation import OccupationFunction
from symbolic_core.precision import at_precision
from symbolic_core.proof.domain import Point

DIGITS = 50

_SAFETY_FACTOR = 100
_BITS = 224
_DEEP_BITS = 700
# Arb cannot be interrupted, and special functions slow down steeply with the precision.
_MOST_BITS_ELEMENTARY = 1 << 17
_MOST_BITS = 1 << 11
_NOT_ESTIMATED = (AppliedUndef, sp.DiracDelta, sp.Order, sp.Sum, sp.Product, sp.Derivative)


Agreement = Literal["equal", "agree", "differ", "unknown"]
"""``equal`` and ``differ`` are certain, and ``agree`` holds to a number of digits."""


def compare_balls(
    gap: acb, scale: arb | float, digits: int = DIGITS, *, rigorous: bool = True
) -> Agreement:
    """What the ball ``gap`` = lhs - rhs says about two sides whose size is ``scale``.

    Unless it is ``rigorous``, its radius is only an estimate of the error, and the sides differ
    only if the gap is far beyond both that and the last of the ``digits``.

    >>> compare_balls(acb(1e-30), 1), compare_balls(acb(1e-30), 1, 12, rigorous=False)
    ('differ', 'agree')
    """
    tolerance = arb(scale) / 10**digits
    if gap.is_zero():
        return "equal" if rigorous else "agree"
    margin = 0 if rigorous else _SAFETY_FACTOR * gap.rad() + tolerance
    if not gap.contains(0) and (rigorous or gap.abs_lower() > margin):
        return "differ"
    return "agree" if gap.abs_upper() <= tolerance else "unknown"


class Observation(NamedTuple):
    """How the sides compare at the point, and with the precision, of ``balls``."""

    kind: Agreement
    balls: Balls


class Witness:
    """Compares two sides numerically. ``without_ball`` names a function that it could not bound."""

    def __init__(self, lhs: sp.Expr, rhs: sp.Expr, arithmetic: type[Balls] = Balls) -> None:
        self.sides, self.arithmetic = (lhs, rhs), arithmetic
        self.without_ball: str | None = None
        # A term that stands on both sides would only widen the ball.
        left, right = (Counter(sp.Add.make_args(side)) for side in self.sides)
        self.terms = [list(only.elements()) for only in (left - right, right - left)]

    def compare_at(self, point: Point, *, tries: int = 1, refine: bool = False) -> Observation:
        """Compare the sides, with more bits at each of the ``tries`` while that says nothing."""
        observation = self._at(point, _BITS)
        for _ in range(tries - 1):
            if observation.kind != "unknown" or self.without_ball:
                break
            observation = self._finer(
                observation, 3 * observation.balls.bits + observation.balls.span() // 2
            )
        return self.refined(observation) if refine and observation.kind == "agree" else observation

    def refined(self, observation: Observation) -> Observation:
        """Compare again, with bits to resolve the smallest value that the balls have met."""
        finer = self._finer(observation, _DEEP_BITS + 2 * observation.balls.span())
        return observation if finer.kind == "unknown" else finer

    def values(self, observation: Observation) -> tuple[sp.Expr, sp.Expr]:
        """The two sides to 15 digits, as far as more bits can give them."""
        balls = observation.balls
        for _ in range(2):
            if all(balls(side).rel_accuracy_bits() > 60 for side in self.sides):
                break
            finer = self._finer(observation, 3 * balls.bits)
            balls = balls if finer.kind == "unknown" else finer.balls
        return to_sympy(balls(self.sides[0])), to_sympy(balls(self.sides[1]))

    def gap(self, observation: Observation) -> sp.Expr:
        """``lhs - rhs`` to three digits."""
        return to_sympy(
            at_precision(observation.balls.bits, lambda: self._gap(observation.balls)), 3
        )

    def _gap(self, balls: Balls) -> acb:
        left, right = (sum(map(balls.value, terms), fmpq(0)) for terms in self.terms)
        return acb(left - right)

    def _finer(self, observation: Observation, bits: int) -> Observation:
        if bits > _MOST_BITS:
            is_cheap = all(map(_is_elementary, self.sides))
            bits = min(bits, _MOST_BITS_ELEMENTARY if is_cheap else _MOST_BITS)
        return (
            self._at(observation.balls.point, bits)
            if bits > observation.balls.bits
            else observation
        )

    def _at(self, point: Point, bits: int) -> Observation:
        balls = self.arithmetic(point, bits)
        try:
            return Observation(at_precision(bits, lambda: self._compare(balls)), balls)
        except NoBall as error:
            self.without_ball = error.function
        except NoValue:
            pass
        return Observation("unknown", balls)

    def _compare(self, balls: Balls) -> Agreement:
        sizes = [acb(balls.value(side)).abs_lower() for side in self.sides]
        return compare_balls(self._gap(balls), max(arb(1), *sizes))


def _is_elementary(expr: sp.Expr) -> bool:
    parts = expr.atoms(sp.Function, sp.Integral, sp.Sum, sp.Product, sp.RootSum)
    return all(
        isinstance(part, OccupationFunction) or ".elementary." in (part.func.__module__ or "")
        for part in parts
    )


class SympyEstimates(Balls):
    """Where there is no ball, SymPy's value with a guessed error. It certifies nothing."""

    def compute(self, expr: sp.Basic) -> acb | fmpq:
        try:
            return super().compute(expr)
        except NoBall:
            if expr.has(*_NOT_ESTIMATED) or not isinstance(expr, sp.Expr) or expr.is_Atom:
                raise
        digits = DIGITS + 8
        known = {s: v for s, v in self.point.items() if isinstance(v, sp.Basic)}
        try:
            parts = expr.subs(known).subs(known).evalf(digits, strict=True).as_real_imag()
        except Exception as error:  # SymPy and mpmath have many ways of giving up
            raise Imprecise(str(error)) from error
        if not all(part.is_Number and part.is_finite for part in parts):
            raise NoBall(expr.func.__name__)
        value = acb(*(arb(str(part.evalf(digits))) for part in parts))
        radius = 10.0 ** (4 - digits)
        return value * acb(arb(1, radius), arb(0, radius if parts[1] else 0))
