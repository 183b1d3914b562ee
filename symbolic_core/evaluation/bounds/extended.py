"""Double-doubles with an exponent of their own, which neither overflow nor underflow.

They also notice when an operation happens to be exact, and so can settle a tie at a step.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from operator import and_
from typing import NamedTuple

from symbolic_core.evaluation.bounds.arithmetic import Arithmetic
from symbolic_core.evaluation.bounds.bound import Bound
from symbolic_core.evaluation.bounds.bounded import EXACT, Bounded, Truth
from symbolic_core.evaluation.bounds.fits import Smooth
from symbolic_core.evaluation.bounds.numbers import (
    VANISHING_EXPONENT,
    DoubleDoubleFloats,
    binary_exponent,
    power_of_two,
    times_power_of_two,
)
from symbolic_core.evaluation.bounds.series import LN2
from symbolic_core.evaluation.bounds.tables import PolynomialTable
from symbolic_core.evaluation.graph import Approximately
from symbolic_core.evaluation.machine.tape import Op, Routine, Tape

_EXPONENT_OF_ZERO = -(2.0**50)
_LARGEST_GROWTH = 2.0**36
_NEGLIGIBLE = 300  # a term this many bits below another is inside its rounding


class Extended(NamedTuple):
    """mantissa * 2^exponent."""

    mantissa: Bounded
    exponent: Op


def _scaled(x: Bounded, factor: Op) -> Bounded:
    return Bounded(x.value.scaled(factor), x.relative, x.absolute.times(factor))


class ExtendedArithmetic:
    """The operations of `Arithmetic`, on numbers with an exponent of their own."""

    def __init__(self, tape: Tape) -> None:
        self.tape, self.zero = tape, tape.constant(0)
        self.inner = Arithmetic(DoubleDoubleFloats(tape), careful=False)
        self.unit = self.inner.unit

    def _error(self, x: Bounded) -> Op:
        return self.inner.written(self.inner.error(x))

    def _fits_a_float(self, x: Bounded) -> Op:
        fits = x.value.tail.equals(0)
        return fits if x.is_exact else fits & self._error(x).equals(0)

    def _normal(self, x: Bounded, exponent: Op | None = None, exact: Op | None = None) -> Extended:
        """Scale a value, or its error if that is larger, to about 1."""
        error = self.zero.where(exact, self._error(x)) if exact else self._error(x)
        error = x.size.times_plus(0, error)  # nan if the value is not finite
        size = error.times_plus(self.unit, x.size)
        shift = binary_exponent(size).clamped(None, 1022)
        mantissa = _scaled(Bounded(x.value, EXACT, Bound.of(error)), power_of_two(-shift))
        exponent = exponent + shift if exponent else shift
        return Extended(mantissa, self.tape("select", size.equals(0), _EXPONENT_OF_ZERO, exponent))

    def flat(self, x: Extended) -> Bounded:
        """The number without its own exponent."""
        n = x.exponent.clamped(-2000, 2000)
        is_small = (n < -900) & (x.exponent > _EXPONENT_OF_ZERO)
        lost = self.tape("select", is_small, self.inner.underflow, 0)
        error = Bound.of(times_power_of_two(self._error(x.mantissa), n) + lost)
        value = times_power_of_two(x.mantissa.value, n)
        return Bounded(value, EXACT, self.inner.poisoned(error, n > 1020))

    def input(self, x: Op) -> Extended:
        return self._normal(self.inner.input(x))

    def constant(self, value: Fraction | float) -> Extended:
        if isinstance(value, float) or not value:
            exponent = 0 if value else _EXPONENT_OF_ZERO
        else:
            exponent = abs(value.numerator).bit_length() - value.denominator.bit_length()
            value = type(value)(value / Fraction(2) ** exponent)
        return Extended(self.inner.constant(value), self.tape.constant(exponent))

    def negative(self, x: Extended) -> Extended:
        return Extended(self.inner.negative(x.mantissa), x.exponent)

    def absolute(self, x: Extended) -> Extended:
        return Extended(self.inner.absolute(x.mantissa), x.exponent)

    def flip(self, x: Extended, source: Extended) -> Extended:
        return Extended(self.inner.flip(x.mantissa, source.mantissa), x.exponent)

    def add(self, a: Extended, b: Extended) -> Extended:
        top = self.tape("max", a.exponent, b.exponent)
        terms = [
            _scaled(x.mantissa, power_of_two((x.exponent - top).clamped(-_NEGLIGIBLE, None)))
            for x in (a, b)
        ]
        vanishes = self.tape("min", a.exponent, b.exponent).equals(_EXPONENT_OF_ZERO)
        is_whole = vanishes | (abs(a.exponent - b.exponent) < _NEGLIGIBLE)
        exact = self._fits_a_float(a.mantissa) & self._fits_a_float(b.mantissa) & is_whole
        return self._normal(self.inner.add(*terms), top, exact)

    def subtract(self, a: Extended, b: Extended) -> Extended:
        return self.add(a, self.negative(b))

    def multiply(self, a: Extended, b: Extended) -> Extended:
        product = self.inner.multiply(a.mantissa, b.mantissa)
        exact = self._fits_a_float(a.mantissa) & self._fits_a_float(b.mantissa)
        return self._normal(product, a.exponent + b.exponent, exact)

    def _without_remainder(self, result: Bounded, *operands: Bounded) -> Op:
        return reduce(and_, map(self._fits_a_float, operands), result.value.tail.equals(0))

    def divide(self, a: Extended, b: Extended) -> Extended:
        quotient = self.inner.divide(a.mantissa, b.mantissa)
        exact = self._without_remainder(quotient, a.mantissa, b.mantissa)
        return self._normal(quotient, a.exponent - b.exponent, exact)

    def sqrt(self, x: Extended) -> Extended:
        half = self.tape("rint", x.exponent * 0.5)
        root = self.inner.sqrt(_scaled(x.mantissa, power_of_two(x.exponent - half * 2)))
        return self._normal(root, half, self._without_remainder(root, x.mantissa))

    def _is_nought(self, x: Extended) -> Op:
        return x.exponent.equals(_EXPONENT_OF_ZERO)

    def exp(self, x: Extended) -> Extended:
        return self._exp(self.flat(x), self._is_nought(x))

    def _exp(self, argument: Bounded, exact: Op | None = None) -> Extended:
        value, exponent = self.inner.numbers.exp_parts(argument.value)
        error = self.inner.exponent_error(argument) + 3
        relative = self.inner.poisoned(error, argument.size > _LARGEST_GROWTH)
        return self._normal(Bounded(value, relative), exponent, exact)

    def _flatly(self, function: Callable[[Bounded], Bounded], x: Extended) -> Extended:
        """A function that is x to first order, and so can keep a tiny exponent."""
        is_tiny = Truth(x.exponent < -_NEGLIGIBLE, self.tape.never)
        rounded = Extended(x.mantissa.rounded(), x.exponent)
        return self.where(is_tiny, rounded, self._normal(function(self.flat(x))))

    def expm1(self, x: Extended) -> Extended:
        argument = self.flat(x)
        # Clamped as within expm1, so that the two share their polynomial.
        large = self._exp(argument._replace(value=argument.value.clamped(VANISHING_EXPONENT, None)))
        is_large = Truth(argument.value.hi > _NEGLIGIBLE, self.tape.never)
        return self.where(is_large, large, self._flatly(self.inner.expm1, x))

    def log1p(self, x: Extended) -> Extended:
        return self._flatly(self.inner.log1p, x)

    def log(self, x: Extended) -> Extended:
        inner, kept = self.inner, x.exponent.clamped(-_NEGLIGIBLE, _NEGLIGIBLE)
        rest = inner.multiply(inner.input(x.exponent - kept), inner.constant(Approximately(LN2)))
        return self._normal(inner.add(inner.log(_scaled(x.mantissa, power_of_two(kept))), rest))

    def atan2(self, y: Extended, x: Extended) -> Extended:
        top = self.tape("max", y.exponent, x.exponent)
        exponents = (z.exponent.where(self._is_nought(z), z.exponent - top) for z in (y, x))
        sides = map(self.flat, map(Extended, (y.mantissa, x.mantissa), exponents))
        return self._normal(self.inner.atan2(*sides))

    def sine_cosine(self, x: Extended, half_turns: bool) -> list[Extended]:
        values = self.inner.sine_cosine(self.flat(x), half_turns)
        exact = self._is_nought(x)
        if half_turns:
            at_right_angle = (values[0].size * values[1].size).equals(0)
            exact = at_right_angle & self._fits_a_float(values[0]._replace(relative=EXACT))
        return [self._normal(value, None, exact) for value in values]

    def fitted(self, function: Smooth, t: Extended) -> Extended:
        return self._normal(self.inner.fitted(function, self.flat(t)))

    def tabulated(self, table: PolynomialTable, x: Extended) -> Extended:
        return self._normal(self.inner.tabulated(table, self.flat(x)))

    def power(self, base: Extended, exponent: Extended, estimate: Extended) -> Extended:
        return estimate

    def call(self, routine: Routine, *args: Extended) -> list[Extended]:
        return [self._normal(x) for x in self.inner.call(routine, *map(self.flat, args))]

    def nearest_integer(self, x: Extended) -> Extended:
        return self._normal(self.inner.nearest_integer(self.flat(x)))

    def radius(self, x: Extended) -> Extended:
        return self._normal(self.inner.radius(x.mantissa), x.exponent)

    def fuzz(self, x: Extended) -> Extended:
        return Extended(self.inner.fuzz(x.mantissa), x.exponent)

    def seems_negative(self, x: Extended) -> Truth:
        return self.inner.seems_negative(x.mantissa)

    def is_negative(self, x: Extended) -> Truth:
        return self.inner.is_negative(x.mantissa)

    def is_zero(self, x: Extended) -> Truth:
        return self.inner.is_zero(x.mantissa)

    def is_known(self, x: Extended) -> Truth:
        return self.inner.is_known(x.mantissa)

    def negation(self, a: Truth) -> Truth:
        return self.inner.negation(a)

    def both(self, a: Truth, b: Truth) -> Truth:
        return self.inner.both(a, b)

    def where(self, condition: Truth, a: Extended, b: Extended) -> Extended:
        # An unknown number must not pass for zero.
        exponent = self.zero.where(
            condition.undecided, a.exponent.where(condition.holds, b.exponent)
        )
        return Extended(self.inner.where(condition, a.mantissa, b.mantissa), exponent)
