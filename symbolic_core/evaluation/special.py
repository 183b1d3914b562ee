"""Special functions and roots of polynomials on the graph, each with a bound on its error."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import pairwise
from math import factorial
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symbolic_core.evaluation import array_functions
from symbolic_core.evaluation.bounds import fits
from symbolic_core.evaluation.bounds.tables import PolynomialTable
from symbolic_core.evaluation.elementary import PI, ElementaryGraph
from symbolic_core.evaluation.graph import GraphNode, Pair, unsigned
from symbolic_core.evaluation.machine.tape import Routine
from symbolic_core.evaluation.rewrites import Rewriter
from symbolic_core.evaluation.scipy_functions import (
    FIRST,
    ORDER,
    SIZE,
    VALUE,
    VALUE_SIZE,
    FromSciPy,
    X,
    Y,
)
from symbolic_core.evaluation.threads import FORK_LOCK

HIGHEST_POLYGAMMA = 16

Lower = Callable[[sp.Expr, dict[sp.Symbol, Pair]], Pair]
"""Puts an expression on the graph, given the values of its symbols."""

_ROUNDING = 2.0**-53
_FLUSHED = 1e-289  # SciPy may return 0 for less than this
_TINY = 1e-20
_SCIPY_COST = 4000  # operations
_LOW_ORDER, _MODERATE = 25, 250  # a higher order needs a moderate order and variable
_ASYMPTOTIC_TERMS = 10


@cache
def _routine(name: str, is_complex: bool) -> Routine:
    with FORK_LOCK:
        import scipy.special

    function = getattr(array_functions, name, None) or getattr(scipy.special, name)
    if not is_complex:
        return Routine(function, cost=_SCIPY_COST)

    def on_parts(*args: Any) -> tuple[Any, Any]:
        value = function(*args[:-2], array_functions._complex(*args[-2:]))
        return np.real(value), np.imag(value)

    return Routine(on_parts, 2, _SCIPY_COST)


def _parts_of_roots(*parts: Any) -> list[Any]:
    coefficients = [
        array_functions._complex(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)
    ]
    is_real = not any(np.any(part) for part in parts[1::2])
    roots = array_functions._roots(*(c.real if is_real else c for c in coefficients))
    return [part for root in np.moveaxis(roots, -1, 0) for part in (root.real, root.imag)]


@cache
def _built(sensitivity: Callable[[], sp.Expr]) -> sp.Expr:
    return Rewriter()(sensitivity())


def _is_constant(x: GraphNode) -> bool:
    return unsigned(x).kind == "constant"


class SpecialGraph(ElementaryGraph):
    """A graph that also knows special functions."""

    def __init__(
        self, as_complex: bool, has_many_points: bool = False, has_tables: bool = False
    ) -> None:
        super().__init__(as_complex)
        self.has_many_points, self.has_tables = has_many_points, has_tables

    def _call(self, routine: Routine, *args: GraphNode) -> list[GraphNode]:
        whole = self.apply("call", *args, value=routine)
        return [self.apply("result", whole, value=place) for place in range(routine.results)]

    def _unless_less(self, a: GraphNode, b: GraphNode) -> GraphNode:
        """An error that is zero where a < b, and unknown elsewhere."""
        return self.where(self.seems_less(a, b), 0, self.unknown)

    def _is_within_reach(self, reach: float, parameters: Sequence[GraphNode], z: Pair) -> GraphNode:
        def is_small(x: GraphNode, limit: float) -> GraphNode:
            return self.both(self.seems_less(0, x), self.seems_less(x, limit))

        size = self.size(z)
        conditions = [self.seems_less(size, reach), self.negation(is_small(size, _TINY))]
        for order in parameters:
            # The reflection to a negative order cancels near the integers.
            gap = self.absolute(self.difference(order, self.apply("nearest_integer", order)))
            cancels = self.both(self.seems_less(order, 0), is_small(gap, 0.08))
            height = self.absolute(order)
            is_moderate = self.both(*(self.seems_less(x, _MODERATE) for x in (height, size)))
            is_low = self.either(self.seems_less(height, _LOW_ORDER), is_moderate)
            conditions += [is_low, self.negation(cancels)]
        return reduce(self.both, conditions)

    def from_scipy(
        self, function: FromSciPy, parameters: Sequence[GraphNode], z: Pair, lower: Lower
    ) -> Pair:
        """SciPy's value, with its own error and those that it inherits from its arguments."""
        is_real = self.is_real(z) and (function.is_real or self.stays_real(z))
        is_real |= self.is_real(z) and function.complex_roundings is None
        roundings = function.roundings if is_real else function.complex_roundings
        if roundings is None:
            return Pair(self.unknown, self.unknown)
        self.presumptions += is_real
        is_trusted = function.reach and self._is_within_reach(function.reach, parameters, z)

        def at(parameters: Sequence[GraphNode], z: Pair) -> Pair:
            if is_trusted:  # out there, some of SciPy's loops would never end
                z = self.complex_where(is_trusted, z, self.real(1))
                parameters = [
                    x if _is_constant(x) else self.where(is_trusted, x, 1) for x in parameters
                ]
            routine = _routine(function.name, not is_real)
            args = [*function.arguments(self.constant, parameters), *z[: 2 - is_real]]
            found = self._call(routine, *args)
            return self.real(*found) if is_real else Pair(*found)

        def change(parameters: Sequence[GraphNode], z: Pair) -> GraphNode:
            return self.size(self.complex_sum(at(parameters, z), self.complex_negative(value)))

        value = at(parameters, z)
        errors = [self.constant(_FLUSHED), self.product(roundings * _ROUNDING, self.size(value))]
        if is_trusted:
            errors.append(self.where(is_trusted, 0, self.unknown))
        for place, x in enumerate(parameters):
            if not _is_constant(x) and (radius := self.radius(x)) is not self.zero:
                moved = [*parameters[:place], self.sum(x, radius), *parameters[place + 1 :]]
                errors += [self._unless_narrow(radius, x), self.product(2, change(moved, z))]
        size = self.size(z)
        radius = self.sum(*(self.radius(part) for part in z if part is not self.zero))
        share = self.constant(function.variable_roundings * _ROUNDING)
        if radius is not self.zero:
            errors.append(self._unless_narrow(radius, size))
            share = self.sum(share, self.quotient(radius, self.sum(size, _FLUSHED)))
        if function.sensitivity:
            known = {SIZE: size, VALUE_SIZE: self.size(value), X: z.re, Y: z.im}
            known |= {FIRST: parameters[0], ORDER: parameters[-1]} if parameters else {}
            pairs = {VALUE: value} | {symbol: self.real(x) for symbol, x in known.items()}
            errors.append(self.product(share, lower(_built(function.sensitivity), pairs).re))
        else:
            beside = self.scaled(z, self.sum(1, share))
            errors.append(self.product(2, change(parameters, beside)))
        if not (is_real or function.is_real):  # the side of the cut must be known
            is_unsure = self.seems_less(self.absolute(z.im), self.radius(z.im))
            errors.append(
                self.where(self.both(is_unsure, self.seems_less(z.re, 0)), self.unknown, 0)
            )
        error = self.sum(*errors)
        return Pair(
            self.blurred(value.re, error), value.im if is_real else self.blurred(value.im, error)
        )

    def _unless_narrow(self, radius: GraphNode, x: GraphNode) -> GraphNode:
        """An error that is unknown where the first order tells nothing about the interval."""
        is_wide = self.seems_less(self.absolute(x), self.product(1e7, radius))
        return self.where(is_wide, self.unknown, 0)

    def fitted(self, function: fits.Smooth, t: GraphNode) -> GraphNode:
        return self.apply("fitted", t, value=function)

    def tabulated(self, table: PolynomialTable, x: GraphNode) -> GraphNode:
        return self.apply(
            "tabulated", self.product(table.density, self.sum(x, -table.origin)), value=table
        )

    def _folded(self, x: GraphNode, middle: float) -> GraphNode:
        """Maps x >= 0 onto -1 <= t < 1, the range of a fit."""
        return self.quotient(self.difference(x, middle), self.sum(x, middle))

    def _erfc_of_size(self, x: GraphNode) -> GraphNode:
        size = self.absolute(x)
        t = self._folded(size, fits.ERFC_MIDDLE)
        scaled = self.quotient(self.fitted(fits.scaled_erfc, t), self.sum(1, self.product(2, size)))
        return self.product(self.decay(self.product(x, x)), scaled)

    def real_erfc(self, x: GraphNode) -> GraphNode:
        tail = self._erfc_of_size(x)
        return self.where(self.seems_less(x, 0), self.difference(2, tail), tail)

    def real_erf(self, x: GraphNode) -> GraphNode:
        square = self.product(x, x)
        slope = self.fitted(fits.erf_slope, self.sum(self.product(2, square), -1))
        far = self.flip(self.difference(1, self._erfc_of_size(x)), x)
        return self.where(self.seems_less(square, 1), self.product(x, slope), far)

    def real_log_gamma(self, x: GraphNode) -> GraphNode:
        """Below 1 by the recurrence. Its zeros at 1 and 2 are factors, so they cost no digits."""
        logarithm, is_low = self.apply("log", x), self.seems_less(x, 1)
        less_one, less_two = self.sum(x, -1), self.sum(x, -2)
        smooth = self.fitted(fits.log_gamma_without_zeros, self.where(is_low, less_one, less_two))
        near = self.product(less_one, self.where(is_low, x, less_two), smooth)
        near = self.difference(near, self.where(is_low, logarithm, 0))
        inverse = self.reciprocal(x)
        t = self.sum(
            self.product(2 * fits.STIRLING_FROM**2, self.apply("multiply", inverse, inverse)), -1
        )
        far = self.sum(
            self.product(self.sum(x, -0.5), self.sum(logarithm, -1)),
            self.product(0.5, self.sum(self.apply("log", self.product(2, PI)), -1)),
            self.apply("multiply", self.fitted(fits.stirling_remainder, t), inverse),
        )
        return self.where(self.seems_less(x, fits.STIRLING_FROM), near, far)

    def gamma_scaled(self, x: GraphNode) -> tuple[GraphNode, GraphNode]:
        """(g, m) with Gamma(x) = exp(g) * m, by reflection where x is negative."""
        left = self.seems_less(x, 0)
        growth = self.real_log_gamma(self.where(left, self.difference(1, x), x))
        sine, _ = self.sine_cosine(self.where(left, x, 0.5), half_turns=True)
        reflected = self.where(left, self.quotient(PI, sine), 1)
        return self.where(left, self.negative(growth), growth), reflected

    def real_polylog(self, order: Fraction, x: GraphNode) -> GraphNode:
        """Piece by piece in u = -ln(1 - x)."""
        u, cuts = self.negative(self.apply("log1p", self.negative(x))), fits.POLYLOG_CUTS
        square = self.product(u, u)
        logarithm = self.apply("log", self.sum(square, fits.POLYLOG_SOFTENING))
        fermi_sea = self.negative(self.apply("exp", self.product(order / 2, logarithm)))
        height = self.product(1 - order, self.ramp(u))
        condensate = self.apply("exp", height) if order < 1 else self.one
        ratio = self.quotient(cuts[0] ** 2, self.where(self.seems_less(u, -1), square, 1))
        t = self.sum(self.product(2, ratio), -1)
        value = self.product(fermi_sea, self.fitted(fits.polylog_piece(order, None, cuts[0]), t))
        for low, high in pairwise(cuts):
            t = self.product(self.sum(u, Fraction(-low - high, 2)), Fraction(2, high - low))
            growth = fermi_sea if high < 0 else condensate if low > 0 else u
            piece = self.product(growth, self.fitted(fits.polylog_piece(order, low, high), t))
            value = self.where(self.seems_less(u, low), value, piece)
        return self.where(self.seems_less(u, cuts[-1]), value, self.unknown)

    def _horner(self, coefficients: Sequence[Pair], z: Pair) -> Pair:
        """The top power comes first."""
        total = coefficients[0]
        for coefficient in coefficients[1:]:
            total = self.complex_sum(self.complex_product(total, z), coefficient)
        return total

    def _blurred_pair(self, z: Pair, amount: GraphNode) -> Pair:
        return Pair(*(part if part is self.zero else self.blurred(part, amount) for part in z))

    def polygamma(self, order: int, z: Pair) -> Pair:
        """By reflection into the right half plane."""
        left = self.seems_less(z.re, 0)
        right = self.complex_where(left, self.shifted(self.complex_negative(z), 1), z)
        if self.is_real(z):
            value = self.real(self._fitted_pole_sum(order, self.absolute(right.re)))
        else:
            value = self._asymptotic_pole_sum(order, right)
        outside = self.complex_where(left, z, self.real(0.5))
        reflected = self.complex_negative(self.complex_sum(value, self._cotangent(order, outside)))
        return self.complex_where(left, reflected, self.scaled(value, (-1) ** (order + 1)))

    def _fitted_pole_sum(self, order: int, x: GraphNode) -> GraphNode:
        """(-1)^(order + 1) times the polygamma function, as its first pole and a smooth rest."""
        beyond, t = self.real(self.sum(x, 1)), self._folded(x, fits.polygamma_middle(order))
        decay = self.integer_power(beyond, -max(order, 1)).re
        rest = self.product(self.fitted(fits.polygamma_tail(order), t), decay)
        pole = self.product(factorial(order), self.integer_power(self.real(x), -order - 1).re)
        return self.difference(self.sum(pole, rest), 0 if order else self.apply("log", beyond.re))

    def _asymptotic_pole_sum(self, order: int, z: Pair) -> Pair:
        """The same for complex numbers, by recurrence and the asymptotic series."""
        steps = 10 + order
        poles = [self.integer_power(self.shifted(z, k), -order - 1) for k in range(steps)]
        far = self.shifted(z, steps)
        inverse = self.integer_power(far, -1)
        square = self.complex_product(inverse, inverse)
        weights = [
            Fraction(*mpmath.bernfrac(k)) * Fraction(factorial(k + order - 1), factorial(k))
            for k in range(2 * _ASYMPTOTIC_TERMS, 0, -2)
        ]
        series = self.complex_product(self._horner([*map(self.real, weights)], square), square)
        # The remainder of Euler and Maclaurin's formula is a few times its last term at most.
        last = self.integer_power(self.real(self.norm(inverse)), _ASYMPTOTIC_TERMS).re
        series = self._blurred_pair(series, self.product(10 * weights[0], last))
        series = self.complex_sum(series, self.scaled(inverse, Fraction(factorial(order), 2)))
        if order:
            series = self.shifted(series, factorial(order - 1))
            series = self.complex_product(series, self.integer_power(inverse, order))
        else:
            series = self.complex_sum(series, self.complex_negative(self.function("log", far)))
        return self.complex_sum(series, self.scaled(self.complex_sum(*poles), factorial(order)))

    def _cotangent(self, order: int, z: Pair) -> Pair:
        """The derivative of that order of pi cot(pi z)."""
        sine, cosine = self.sine_cosine(z.re, half_turns=True)
        growth = self.negative(self.product(PI, z.im))
        cotangent = self.times_i(self.tanh_of(growth, cosine, self.negative(sine)))
        polynomial = np.polynomial.Polynomial(np.array([0, 1], object))
        for _ in range(order):
            polynomial = polynomial.deriv() * np.array([-1, 0, -1], object)
        value = self._horner([self.real(c) for c in polynomial.coef[::-1]], cotangent)
        return self.scaled(value, self.integer_power(self.real(PI), order + 1).re)

    def roots(self, coefficients: Sequence[Pair]) -> list[Pair]:
        """LAPACK's roots, improved and bounded by one step of Weierstrass's iteration."""
        routine = Routine(_parts_of_roots, 2 * len(coefficients) - 2, _SCIPY_COST)
        parts = self._call(routine, *(part for c in coefficients for part in c))
        guesses = list(map(Pair, parts[::2], parts[1::2]))
        inverse_gaps = [
            [
                self.integer_power(self.complex_sum(z, self.complex_negative(w)), -1)
                for w in guesses
                if w is not z
            ]
            for z in guesses
        ]
        inverse_top = self.integer_power(coefficients[0], -1)
        steps = [
            self.complex_product(self._horner(coefficients, z), inverse_top, *gaps)
            for z, gaps in zip(guesses, inverse_gaps, strict=True)
        ]
        reach = [self.sum(self.size(step), *map(self.radius, step)) for step in steps]
        roots = []
        for place, (z, step, gaps) in enumerate(zip(guesses, steps, inverse_gaps, strict=True)):
            others = reach[:place] + reach[place + 1 :]
            crowding = self.sum(*map(self.product, others, map(self.size, gaps)))
            error = self.product(2, reach[place], crowding)
            error = self.sum(error, self._unless_less(crowding, self.constant(1e-3)))
            root = self.complex_sum(z, self.complex_negative(step))
            root = Pair(*(self.blurred(part, error) for part in root))
            if self.is_real(*coefficients):  # an isolated root near the axis is on it
                root = Pair(root.re, self.where(self.is_zero(self.real(z.im)), 0, root.im))
            roots.append(root)
        return roots
