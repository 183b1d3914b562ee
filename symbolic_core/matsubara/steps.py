"""Cut the axis of real frequencies wherever abs, sign, a step or a condition changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from symbolic_core.matsubara.algebra import multiply_out
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.proof.zeros import vanishes

W = sp.Dummy("w", real=True)
"""The real frequency w_n."""

STEPS = (sp.Abs, sp.sign, sp.Heaviside, sp.KroneckerDelta, Relational)


class AxisSegment(NamedTuple):
    """The summand strictly between two values of `W`, or at one value if they are the same."""

    summand: sp.Expr
    lower: sp.Expr
    upper: sp.Expr


class Undecided(Exception):
    """The pieces depend on the sign of ``difference``."""

    def __init__(self, difference: sp.Expr) -> None:
        self.difference = difference


@dataclass(frozen=True)
class Order:
    """Compares real frequencies, given that each of ``facts`` is positive."""

    facts: tuple[sp.Expr, ...] = ()

    def sign(self, difference: sp.Expr) -> int:
        if (sign := self.known_sign(difference)) is None:
            difference = multiply_out(difference)
            raise Undecided(-difference if difference.could_extract_minus_sign() else difference)
        return sign

    def known_sign(self, difference: sp.Expr) -> int | None:
        if difference.has(sp.oo, -sp.oo):
            return 1 if difference.has(sp.oo) else -1
        if vanishes(difference):
            return 0
        return next((s for s in (1, -1) if _is_positive(s * difference, self.facts)), None)


def _is_positive(expr: sp.Expr, facts: tuple[sp.Expr, ...]) -> bool:
    expr = multiply_out(expr)
    return bool(sp.factor_terms(expr).is_positive) or any(
        sp.factor_terms(expr / fact).is_positive or _is_positive(expr - fact, facts[place + 1 :])
        for place, fact in enumerate(facts)
    )


class _Step(NamedTuple):
    """A part of the summand that changes with the sign of slope * (`W` - zero)."""

    part: sp.Basic
    slope: sp.Expr
    zero: sp.Expr

    def on(self, side: int) -> sp.Basic:
        sign = side * sp.sign(self.slope)
        if isinstance(self.part, sp.Abs):
            return sp.Abs(self.slope) * side * (W - self.zero)
        if isinstance(self.part, sp.sign):
            return sign
        if isinstance(self.part, sp.Eq | sp.Ne | sp.KroneckerDelta):
            return self.part.func(side, 0)
        if isinstance(self.part, Relational):
            return self.part.func(sign, 0)
        return sp.Heaviside(sign, self.part.args[1])


def has_steps(summand: sp.Expr) -> bool:
    return _first_step(summand) is not None


def _first_step(summand: sp.Expr) -> _Step | None:
    """Parameters are taken to be real here. A step of anything but a linear function is left."""
    for part in sp.ordered(part for part in summand.atoms(*STEPS) if part.has(W)):
        is_comparison = isinstance(part, Relational | sp.KroneckerDelta)
        argument = multiply_out(part.args[0] - part.args[1] if is_comparison else part.args[0])
        if not argument.is_polynomial(W) or (slope := argument.diff(W)).has(W) or slope == 0:
            continue
        if not (zero := multiply_out(W - argument / slope)).has(sp.I):
            return _Step(part, slope, zero)
    return None


def cut(
    summand: sp.Expr, order: Order, lower: sp.Expr = -sp.oo, upper: sp.Expr = sp.oo
) -> Iterator[AxisSegment]:
    """The pieces from left to right: an interval, a point, an interval, and so on."""
    if (step := _first_step(summand)) is None:
        # Counting outwards from zero keeps the arguments of the digamma functions positive.
        if lower == -upper:
            ends = pairwise((lower, sp.S.Zero, sp.S.Zero, upper))
            yield from (AxisSegment(summand, *pair) for pair in ends)
        else:
            yield AxisSegment(summand, lower, upper)
        return
    below, above = (summand.xreplace({step.part: step.on(side)}) for side in (-1, 1))
    if order.sign(step.zero - lower) <= 0:
        yield from cut(above, order, lower, upper)
    elif order.sign(upper - step.zero) <= 0:
        yield from cut(below, order, lower, upper)
    else:
        yield from cut(below, order, lower, step.zero)
        yield AxisSegment(summand, step.zero, step.zero)
        yield from cut(above, order, step.zero, upper)


SIDE = sp.Dummy("side", real=True)
"""Stands for +1 or -1 where abs(x) is side * x at x = 0, so that x**2/abs(x) has its limit."""

NO_SIGN = sp.Dummy("zero", real=True)
"""Stands for sign(0) until the frequency is put in, so that sign(x)/x is seen to have no value."""


def at_point(summand: sp.Expr, order: Order, point: sp.Expr) -> sp.Expr:
    """The summand without its steps, in the form that holds at `W` = point."""
    while (step := _first_step(summand)) is not None:
        side = order.sign(point - step.zero)
        value = step.on(side)
        if side == 0 and isinstance(step.part, sp.Abs):
            value = SIDE * step.on(1)
        elif side == 0 and isinstance(step.part, sp.sign):
            value = NO_SIGN
        summand = summand.xreplace({step.part: value})
        # In a condition or a step, the side makes no difference.
        outer = [p for p in summand.atoms(*STEPS) if p.has(SIDE, NO_SIGN)]
        summand = summand.xreplace({p: p.xreplace({SIDE: 1, NO_SIGN: 0}) for p in outer})
    return summand


def too_many_cases(difference: sp.Expr) -> MatsubaraError:
    return MatsubaraError(
        f"The sum depends on too many unknown signs, such as that of {brief(difference)}; give "
        "some of these symbols numbers, or declare them positive."
    )
