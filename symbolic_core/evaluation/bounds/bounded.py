"""Sums, products, roots and conditions of numbers that carry a bound on their error.

Errors are counted in units of the last bit, 2^-53 for floats. A bound has a relative part, which
passes through products, quotients and sums of like signs without a step on the tape, and an
absolute part, which cancellation leaves behind. A bound that is nan or infinite says that nothing
is known.
"""

from fractions import Fraction
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.bounds.bound import Bound
from symbolic_core.evaluation.bounds.numbers import (
    SMALLEST_NORMAL,
    DoubleDoubleFloats,
    Floats,
    Number,
    WatchedFloats,
)
from symbolic_core.evaluation.bounds.series import floats
from symbolic_core.evaluation.environment import SMALLEST_SUBNORMAL
from symbolic_core.evaluation.graph import Approximately
from symbolic_core.evaluation.machine.tape import Op

EXACT = Bound()

_LINEAR = 2.0**-12  # the largest relative error that a derivative is trusted to carry along
_SLACK = 4  # by which a bound on watched floats may be too large, if that spares a step


class Bounded(NamedTuple):
    """The true number is within relative |value| + absolute units of ``value``.

    That holds only while ``relative`` is small. So it may grow or be handed on, but must pass
    `BoundedAlgebra.linear` before anything else is made of it.
    """

    value: Number
    relative: Bound = EXACT
    absolute: Bound = EXACT

    @property
    def size(self) -> Op:
        return abs(self.value.hi)

    @property
    def is_exact(self) -> bool:
        return not (self.relative or self.absolute)

    def rounded(self, times: float = 1) -> "Bounded":
        return self._replace(relative=self.relative + times)


class Truth(NamedTuple):
    """A condition, and the mask of the points where rounding may have decided it."""

    holds: Op
    undecided: Op


class BoundedAlgebra:
    """Unless ``careful``, the bounds hold only if nothing overflows, underflows or is invalid."""

    def __init__(self, numbers: Floats, careful: bool) -> None:
        self.numbers, self.tape, self.careful = numbers, numbers.tape, careful
        self.unit = 2.0**-numbers.bits
        self.underflow = 2.0 ** (numbers.bits - 1073)
        self.slack = _SLACK if isinstance(numbers, WatchedFloats) else 1
        self.error_masks: list[Op] = []  # masks of points at which no result is to be trusted

    # Bounds

    def written(self, bound: Bound) -> Op:
        return bound.written() if bound.terms else self.tape.constant(bound.constant)

    def factored(self, bound: Bound) -> tuple[Op, float]:
        return bound.factored() if bound.terms else (self.written(bound), 1)

    def poisoned(self, bound: Bound, mask: Op) -> Bound:
        """Unknown under the mask."""
        if mask is self.tape.never:
            return bound
        total, weight = self.factored(bound.varying)
        return Bound(bound.constant, {self.tape("poison", mask, total): weight})

    def linear(self, relative: Bound) -> Bound:
        """Unknown where the first order is not enough."""
        if not relative.terms:
            return relative
        total, weight = relative.varying.factored()
        limit = _LINEAR / self.unit / weight
        checked = self.tape("poison", total > limit, total).known_within(0, limit)
        return Bound(relative.constant, {checked: weight})

    def error(self, x: Bounded) -> Bound:
        """The whole of it."""
        return x.absolute + self.linear(x.relative).times(x.size, self.slack)

    def _over(self, error: Bound, size: Op) -> Bound:
        """At least error/size. Bits are cheaper than a division, and an eighth too large."""
        low, high = size.range
        if not error or (size.kind == "constant" and low) or high < low * self.slack:
            return error and error.times(self.tape.constant(1 / low))
        if self.careful:
            return Bound.of(self.written(error) / size)
        # About 4/size. For a subnormal size, which raises no flag if it is exact, it is nan.
        inverse = self.tape("subtract_bits", self.tape.bits(2**63 - 1), size)
        return error.times(inverse.known_nonnegative()) * 0.25

    def _result(
        self, value: Number, relative: Bound, absolute: Bound, may_underflow: bool = True
    ) -> Bounded:
        x = Bounded(value, relative, absolute)
        if not self.careful:
            return x
        # An infinite value must leave an infinite bound, so nothing stays relative.
        error = self.error(x) + self.underflow * may_underflow
        return Bounded(value, EXACT, Bound.of(self.written(error)))

    def _unknown_where(self, mask: Op, x: Bounded) -> Bounded:
        if x.absolute or self.careful:
            return x._replace(absolute=self.poisoned(x.absolute, mask))
        return x._replace(relative=self.poisoned(x.relative, mask))

    # Leaves

    def input(self, x: Op) -> Bounded:
        return Bounded(self.numbers.exactly(x))

    def constant(self, value: Fraction | float) -> Bounded:
        if isinstance(value, float) or not (value == 0 or 1e-290 < abs(value) < 1e308):
            unknown = self.tape.constant(nan)
            return Bounded(self.numbers.exactly(unknown), EXACT, Bound.of(unknown))
        parts = floats(value, 1 + isinstance(self.numbers, DoubleDoubleFloats))
        is_exact = not isinstance(value, Approximately) and sum(map(Fraction, parts)) == value
        return Bounded(self.numbers.constant(value), Bound(0 if is_exact else 1))

    # Arithmetic

    def negative(self, x: Bounded) -> Bounded:
        return x._replace(value=-x.value)

    def absolute(self, x: Bounded) -> Bounded:
        return x._replace(value=abs(x.value))

    def flip(self, x: Bounded, source: Bounded) -> Bounded:
        return x._replace(value=x.value.flipped(source.value.hi))

    def _combined(self, value: Number, a: Bounded, b: Bounded, sign: int) -> Bounded:
        """The bound of a + sign b."""
        first, second = a.value.hi, b.value.hi
        signs = (second.nonnegative, second.nonpositive)[::sign]
        if (first.nonnegative and signs[0]) or (first.nonpositive and signs[1]):
            relative, absolute = a.relative | b.relative, a.absolute + b.absolute
        else:
            relative = absolute = EXACT
            for x in (a, b):
                most, least = x.size.range[1], abs(value.hi).range[0]
                if most < least * self.slack:
                    relative += x.relative * max(most / least, 1)
                    x = x._replace(relative=EXACT)
                absolute += self.error(x)
        return self._result(value, relative + 1, absolute, may_underflow=False)

    def add(self, a: Bounded, b: Bounded) -> Bounded:
        return self._combined(a.value + b.value, a, b, 1)

    def subtract(self, a: Bounded, b: Bounded) -> Bounded:
        return self._combined(a.value - b.value, a, b, -1)

    def _reach(self, x: Bounded, share: float = 1) -> Op:
        """The size, with a share of the absolute error."""
        if not x.absolute.terms:
            return x.size + x.absolute.constant * self.unit if x.absolute else x.size
        total, weight = x.absolute.factored()
        return total.times_plus(weight * self.unit * share, x.size)

    def multiply(self, a: Bounded, b: Bounded) -> Bounded:
        for x, factor in ((a, b), (b, a)):
            if _is_power_of_two(factor):
                scale = factor.value.hi
                return self._result(x.value.scaled(scale), x.relative, x.absolute.times(scale))
        # With the product of the two errors, which is all there is if both values are 0.
        if a is b:
            absolute = a.absolute.times(self._reach(a, 1 / 2)) * 2
        else:
            outer, inner = sorted((a, b), key=lambda x: x.value.hi.axes.bit_count())
            absolute = inner.absolute and inner.absolute.times(self._reach(outer), self.slack)
            absolute += outer.absolute.times(inner.size, self.slack)
        return self._result(a.value * b.value, a.relative + b.relative + 1, absolute)

    def divide(self, a: Bounded, b: Bounded) -> Bounded:
        relative = a.relative + b.relative + self._over(b.absolute, b.size) + 1
        return self._result(a.value / b.value, relative, self._over(a.absolute, b.size))

    def sqrt(self, x: Bounded) -> Bounded:
        # An exact zero keeps a bound of zero, and an inexact one gets a vast one.
        if self.careful:
            size = x.size.clamped(SMALLEST_SUBNORMAL, None)
        else:
            size = self._reach(x, 2.0**-100).clamped(SMALLEST_NORMAL, None)
        relative = self.linear(x.relative + self._over(x.absolute, size))
        root = self._result(x.value.sqrt(), relative * 0.5 + 1, EXACT, may_underflow=False)
        # A flag would not do, since a root that only a sign is wanted of is never taken.
        return root if self.careful else self._unknown_where(x.value.hi < 0, root)

    # Talking about errors

    def nearest_integer(self, x: Bounded) -> Bounded:
        """An integer near x. Since any will do, it has no error."""
        return self.input(self.tape("rint", x.value.hi))

    def radius(self, x: Bounded) -> Bounded:
        """How far the true number may be from the leading float."""
        tail = abs(x.value.tail) if isinstance(self.numbers, DoubleDoubleFloats) else None
        return self.input(self.written(self.error(x) * self.unit + Bound.of(tail)))

    def fuzz(self, x: Bounded) -> Bounded:
        """0 +- x."""
        return Bounded(self.numbers.constant(Fraction(0)), EXACT, Bound.of(x.size, 1 / self.unit))

    # Conditions

    def _may_be_zero(self, x: Bounded) -> Op:
        """Where the true number may not have the sign of the value."""
        undecided = self.tape.never
        if x.relative.terms:
            total, weight = x.relative.factored()
            undecided = ~total.at_most(_LINEAR / self.unit / weight)
        if x.absolute:
            undecided |= ~self.written(x.absolute).at_most(x.size * (0.5 / self.unit))
        return undecided | ~(x.size < inf) if x.absolute and self.careful else undecided

    def seems_negative(self, x: Bounded) -> Truth:
        """For a choice between formulas that are all right."""
        holds = self.tape.always if x.value.hi.range[1] < 0 else x.value.hi < 0
        return Truth(holds, self.tape.never)

    def _verdict(self, holds: Op, x: Bounded) -> Truth:
        undecided = self._may_be_zero(x)
        if holds in (self.tape.always, self.tape.never) and not x.is_exact:
            # Its range has decided, but x must still be computed, or a pole would raise no flag.
            undecided |= ~(x.size < inf)
        return Truth(holds, undecided)

    def is_negative(self, x: Bounded) -> Truth:
        return self._verdict(self.seems_negative(x).holds, x)

    def is_zero(self, x: Bounded) -> Truth:
        return self._verdict(x.value.hi.equals(0), x)

    def is_known(self, x: Bounded) -> Truth:
        return Truth(self.tape.always, ~(self.written(self.error(x)) < inf))

    def negation(self, a: Truth) -> Truth:
        return Truth(~a.holds, a.undecided)

    def both(self, a: Truth, b: Truth) -> Truth:
        """It is decided where one of the two certainly fails."""
        undecided = (a.undecided | b.undecided) & (a.holds | a.undecided) & (b.holds | b.undecided)
        return Truth(a.holds & b.holds, undecided)

    def _chosen(self, mask: Op, a: Bound, b: Bound) -> Bound:
        if a.terms.keys() == b.terms.keys():
            return a | b
        weight = next(x.factored()[1] for x in (a.varying, b.varying) if x)
        first, second = (self.written(x.varying * (1 / weight)) for x in (a, b))
        return Bound(max(a.constant, b.constant), {first.where(mask, second): weight})

    def where(self, condition: Truth, a: Bounded, b: Bounded) -> Bounded:
        mask = condition.holds
        if mask is self.tape.always or mask is self.tape.never:
            chosen = a if mask is self.tape.always else b
        else:
            bounds = (self._chosen(mask, *pair) for pair in zip(a[1:], b[1:], strict=True))
            chosen = Bounded(a.value.where(mask, b.value), *bounds)
        return self._unknown_where(condition.undecided, chosen)


def _is_power_of_two(x: Bounded) -> bool:
    head: Any = x.value.hi
    is_float = head.kind == "constant" and getattr(x.value, "lo", None) is None
    return is_float and x.is_exact and np.frexp(head.detail)[0] == 0.5
