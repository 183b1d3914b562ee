"""Functions of numbers that carry a bound on their error."""

from collections.abc import Callable
from functools import reduce
from math import inf, pi
from typing import Any

import numpy as np

from symbolic_core.evaluation.bounds.bound import Bound
from symbolic_core.evaluation.bounds.bounded import EXACT, Bounded, BoundedAlgebra
from symbolic_core.evaluation.bounds.fits import Smooth, fit
from symbolic_core.evaluation.bounds.numbers import (
    VANISHING_EXPONENT,
    DoubleDoubleFloats,
    LibraryFloats,
    Number,
    WatchedFloats,
)
from symbolic_core.evaluation.bounds.tables import PolynomialTable
from symbolic_core.evaluation.machine.ranges import widened
from symbolic_core.evaluation.machine.tape import Op, Routine

_FUNCTION_ERROR = 6
_LARGEST_ANGLE = 2.0**44
_RESOLVED_ANGLE = 2.0**-56


class Arithmetic(BoundedAlgebra):
    """All the operations of a graph."""

    def _rising(self, function: Callable[[Any], Any], x: Bounded, value: Number) -> Number:
        """The value of an increasing function, with the range that follows from that of x."""
        if isinstance(value, Op):
            low, high = x.value.range
            ends = low if low > -700 else -inf, max(high, -700)  # short of an underflow in exp
            with np.errstate(all="ignore"):
                low, high = function(ends).tolist()
            if high > -inf:  # and so not nan
                value.known_within(*widened(low if low > -inf else -inf, high, 2.0**-40))
        return value

    def exponent_error(self, x: Bounded, flat_below: float = -inf) -> Bound:
        """The relative error that exp inherits, unless even the worst case is that far below."""
        if isinstance(self.numbers, DoubleDoubleFloats):  # ln 2 has only two floats
            x = x.rounded(1 / 16)
        error = self.error(x)
        if not (self.careful and error):  # then a flag is raised where exp is flat
            return error
        total = self.written(error)
        is_flat = total.times_plus(self.unit, x.value.hi) < flat_below
        return Bound.of(self.tape("select", is_flat, 0, total))

    def exp(self, x: Bounded) -> Bounded:
        value = self._rising(np.exp, x, self.numbers.exp(x.value))
        return self._result(value, self.exponent_error(x, VANISHING_EXPONENT) + 3, EXACT)

    def expm1(self, x: Bounded) -> Bounded:
        value = self._rising(np.expm1, x, self.numbers.expm1(x.value))
        if x.value.hi.nonpositive and not x.absolute:  # then no error is amplified
            return self._result(value, x.relative + _FUNCTION_ERROR, EXACT)
        if x.value.hi.nonnegative and not (x.absolute or self.careful):
            relative = x.relative + self.exponent_error(x) + _FUNCTION_ERROR
            result = self._result(value, relative, EXACT)
        else:
            absolute = self.linear(self.exponent_error(x, -100)).times(abs((value + 1).hi))
            result = self._result(value, Bound(_FUNCTION_ERROR), absolute)
        if isinstance(self.numbers, WatchedFloats):
            return result
        return self._unknown_where(x.value.hi > 709, result)

    def _logarithm(self, value: Number, x: Bounded, argument: Op, shifted: bool) -> Bounded:
        if not shifted:
            relative, inherited = EXACT, x.relative + self._over(x.absolute, abs(argument))
        elif x.value.hi.nonnegative:  # then no relative error is amplified
            relative, inherited = x.relative, self._over(x.absolute, argument)
        else:
            relative, inherited = EXACT, self._over(self.error(x), abs(argument))
        absolute = self.linear(inherited)
        result = self._result(value, relative + _FUNCTION_ERROR, absolute, may_underflow=shifted)
        low, high = self.numbers.logarithm_range
        return self._unknown_where((argument < low) | (argument > high), result)

    def log(self, x: Bounded) -> Bounded:
        value = self._rising(np.log, x, self.numbers.log(x.value))
        return self._logarithm(value, x, x.value.hi, shifted=False)

    def log1p(self, x: Bounded) -> Bounded:
        value = self._rising(np.log1p, x, self.numbers.log1p(x.value))
        return self._logarithm(value, x, (x.value + 1).hi, shifted=True)

    def atan2(self, y: Bounded, x: Bounded) -> Bounded:
        value, absolute = self.numbers.atan2(y.value, x.value), EXACT
        if y.value.hi.nonnegative:
            value.known_nonnegative()
        largest = self.tape("max", x.size, y.size).known_nonnegative()
        for part, other in ((y, x), (x, y)):
            if part.absolute:
                slope = self.written(self._over(Bound.of(self._reach(other)), largest))
                absolute += self.linear(self._over(part.absolute, largest)).times(slope)
        unsure = largest.equals(0) | (self._may_be_zero(y) & (x.value.hi < 0))
        result = self._result(value, x.relative + y.relative + _FUNCTION_ERROR, absolute)
        return self._unknown_where(unsure, result)

    def _circular(self, values: list[Number], roundings: float, absolute: Bound) -> list[Bounded]:
        for value in values:
            value.hi.known_within(-1 - 2.0**-40, 1 + 2.0**-40)
        return [self._result(x, Bound(roundings), absolute, may_underflow=False) for x in values]

    def sine_cosine(self, x: Bounded, half_turns: bool) -> list[Bounded]:
        *values, rest = self.numbers.sine_cosine(x.value, half_turns)
        is_wide = isinstance(self.numbers, DoubleDoubleFloats)
        if is_wide and not half_turns:  # pi has only two floats
            x = x.rounded(1 / 16)
        absolute = self.error(x) * (pi if half_turns else 1)
        if is_wide or half_turns:
            absolute = self.poisoned(absolute, x.size > _LARGEST_ANGLE)
        elif not isinstance(self.numbers, LibraryFloats):
            self.error_masks.append(x.size > _LARGEST_ANGLE)
            if x.relative.constant < 1:
                # Two floats of pi resolve even the float nearest to a right angle, as grids need.
                self.error_masks.append(x.size * _RESOLVED_ANGLE > abs(rest))
        return self._circular(values, _FUNCTION_ERROR, absolute)

    def of_wide_angle(
        self, angle: Number, error: Bound, half_turns: bool, is_hoisted: bool
    ) -> list[Bounded]:
        """The sine and cosine of a double-double, whose many turns then cost no accuracy.

        Flagging the points near a zero is cheaper than a bound, unless each is a whole row.
        """
        *values, rest = self.numbers.sine_cosine(angle.hi, half_turns, angle.lo)
        size = abs(angle.hi)
        if is_hoisted:
            absolute = self.poisoned((error + Bound.of(size)) * 2.0**-46, size > _LARGEST_ANGLE)
            return self._circular(values, _FUNCTION_ERROR + 2, absolute)
        inherited = Bound.of(size, 1 / _LARGEST_ANGLE) + error * 2.0**-48
        self.error_masks.append(~self.written(inherited).at_most(abs(rest)))
        return self._circular(values, _FUNCTION_ERROR + 2, EXACT)

    def add_angles(self, first: list[Bounded], second: list[Bounded]) -> list[Bounded]:
        """Each is a sine and a cosine, whose sizes add up to less than 3/2."""
        (s, c), (t, d) = ([x.value for x in pair] for pair in (first, second))
        values = s.times_plus(d, c * t), c.times_plus(d, -(s * t))
        errors = [(a.absolute | b.absolute) + (a.relative | b.relative) for a, b in (first, second)]
        return self._circular([x.clamped(-1, 1) for x in values], 1, sum(errors, Bound(1)) * 1.5)

    def fitted(self, function: Smooth, t: Bounded) -> Bounded:
        """For -1 <= t <= 1. Beyond, the result is moderate but means nothing."""
        found = fit(function, self.numbers.bits)
        value = self.numbers.horner(found.coefficients, t.value.clamped(-1, 1))
        value.hi.known_within(found.least)
        # The function changes by a moderate factor over its whole range.
        relative = self.linear(t.relative + t.absolute) * (found.slope / found.least)
        return self._result(value, relative + found.roundings, EXACT, may_underflow=False)

    def tabulated(self, table: PolynomialTable, x: Bounded) -> Bounded:
        """The table's function, where x is the distance from its origin times its density."""
        a, scale = abs(x.value), 2.0**-53 / self.unit
        row = table.row(a.hi, x.value.hi < 0)
        self.error_masks.append(row.is_unusable)
        t = a.hi - row.edge if isinstance(a, Op) else a.hi - row.edge + a.tail
        value = reduce(lambda total, term: total.times_plus(t, term), row.coefficients)
        shift = self.linear(x.relative + self._over(x.absolute, x.size)).times(x.size)
        absolute = Bound.of(row.error, scale) + shift.times(row.slope)
        return self._result(self.numbers.exactly(value), Bound(2 * scale), absolute)

    def power(self, base: Bounded, exponent: Bounded, estimate: Bounded) -> Bounded:
        """``estimate`` is this power by way of a logarithm, which misses 2^3 by a rounding."""
        if not isinstance(self.numbers, LibraryFloats):
            return estimate
        return estimate._replace(value=self.numbers.call(np.power, base.value, exponent.value))

    def call(self, routine: Routine, *args: Bounded) -> list[Bounded]:
        """What a function returns is exact by definition; `fuzz` adds its error."""
        results = self.tape.call(routine, *(x.value.hi for x in args))
        return [
            Bounded(self.numbers.exactly(x), EXACT, self.poisoned(EXACT, ~(abs(x) < inf)))
            for x in results
        ]
