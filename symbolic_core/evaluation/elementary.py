"""Elementary functions on the graph, with SymPy's branch cuts, in forms that do not cancel."""

from collections.abc import Sequence
from fractions import Fraction

from symbolic_core.evaluation.bounds import series
from symbolic_core.evaluation.graph import Approximately, Graph, GraphNode, Pair

PI, LN2 = Approximately(series.PI), Approximately(series.LN2)


class ElementaryGraph(Graph):
    """Unless ``as_complex``, the root or logarithm of a real number is real, or else nan."""

    avoids_overflow = True
    """Even at the price of more exponentials."""

    def __init__(self, as_complex: bool) -> None:
        super().__init__()
        self.as_complex = as_complex
        self.assumes_real = False
        self.presumptions = 0  # counts the values that are real only as far as they are known

    def stays_real(self, *args: Pair) -> bool:
        """Whether to apply a function with a restricted real domain in real arithmetic."""
        if self.as_complex or not self.is_real(*args):
            return False
        self.assumes_real = True
        self.presumptions += 1
        return True

    def function(self, name: str, z: Pair) -> Pair:
        """The function that SymPy, or else NumPy, calls ``name``."""
        return getattr(self, f"_{name}")(z)

    def real_function(self, name: str, x: GraphNode) -> GraphNode:
        return self.function(name, self.real(x)).re

    def times_i(self, z: Pair, sign: int = 1) -> Pair:
        return Pair(self.product(-sign, z.im), self.product(sign, z.re))

    def shifted(self, z: Pair, amount: Fraction | float) -> Pair:
        return Pair(self.sum(z.re, amount), z.im)

    def scaled(self, z: Pair, factor: GraphNode | Fraction | float) -> Pair:
        return Pair(self.product(z.re, factor), self.product(z.im, factor))

    # Powers

    def norm(self, z: Pair) -> GraphNode:
        """|z|^2."""
        return self.sum(*(self.product(x, x) for x in z))

    def length(self, sides: Sequence[GraphNode]) -> GraphNode:
        return self.apply("sqrt", self.sum(*(self.product(x, x) for x in sides)))

    def modulus(self, z: Pair) -> GraphNode:
        return self.size(z) if self.zero in z else self.length(z)

    def log_modulus(self, z: Pair) -> GraphNode:
        if self.zero in z:
            return self.apply("log", self.size(z))
        return self.product(0.5, self.apply("log", self.norm(z)))

    def inverse(self, z: Pair) -> Pair:
        return self.scaled(Pair(z.re, self.negative(z.im)), self.reciprocal(self.norm(z)))

    def integer_power(self, z: Pair, n: int) -> Pair:
        if n < 0:
            if self.is_real(z):
                return self.real(self.reciprocal(self.integer_power(z, -n).re))
            if z.re is self.zero:
                return self.integer_power(Pair(self.zero, self.quotient(-1, z.im)), -n)
            return self.integer_power(self.inverse(z), -n)
        if n <= 1:
            return z if n else self.real(1)
        half = self.integer_power(z, n // 2)
        square = self.complex_product(half, half)
        return self.complex_product(square, z) if n % 2 else square

    def power(self, z: Pair, w: Pair) -> Pair:
        is_real, at_zero = self.stays_real(z, w), self.is_zero(z)
        safe = self.complex_where(at_zero, self.real(1), z)
        if is_real:
            value = self.real(self.apply("exp", self.product(w.re, self.log_modulus(safe))))
            if z.re.kind not in ("constant", "exp", "sqrt", "absolute"):
                sign = self.where(self.is_less(z.re, 0), self._power_of_minus_one(w.re), 1)
                value = self.scaled(value, sign)
        else:
            value = self._exp(self.complex_product(w, self._log(safe)))
        of_zero = self.where(self.is_zero(w), 1, self.unknown)
        of_zero = self.where(self.is_less(0, w.re), 0, of_zero)
        value = self.complex_where(at_zero, self.real(of_zero), value)
        return self.real(self.apply("power", z.re, w.re, value.re)) if is_real else value

    def _power_of_minus_one(self, x: GraphNode) -> GraphNode:
        """Unknown, unless x is an integer."""
        whole = self.apply("nearest_integer", x)
        half = self.apply("nearest_integer", self.product(0.5, whole))
        is_odd = self.seems_less(0, self.absolute(self.difference(whole, self.sum(half, half))))
        is_whole = self.is_zero(self.real(self.difference(x, whole)))
        return self.where(is_whole, self.where(is_odd, -1, 1), self.unknown)

    def _sqrt(self, z: Pair) -> Pair:
        if self.stays_real(z):
            return self.real(self.apply("sqrt", z.re))
        if self.is_real(z):
            root, left = self.apply("sqrt", self.absolute(z.re)), self.is_less(z.re, 0)
            return Pair(self.where(left, 0, root), self.where(left, root, 0))
        large = self.apply(
            "sqrt", self.product(0.5, self.sum(self.modulus(z), self.absolute(z.re)))
        )
        twice = self.where(self.is_zero(self.real(large)), 1, self.product(2, large))
        small = self.quotient(z.im, twice)
        upright = self.where(self.is_less(z.im, 0), self.negative(large), large)
        on_the_left = Pair(self.absolute(small), upright)
        return self.complex_where(self.seems_less(z.re, 0), on_the_left, Pair(large, small))

    # Steps

    def maximum(self, a: GraphNode, b: GraphNode) -> GraphNode:
        gap = self.difference(a, b)
        radius = self.radius(gap)
        tie = self.where(self.seems_less(radius, self.absolute(gap)), 0, radius)
        return self.blurred(self.where(self.seems_less(gap, 0), b, a), tie)

    def floor_division(self, x: GraphNode, y: GraphNode) -> tuple[GraphNode, GraphNode]:
        """floor(x/y) and the remainder. Without a quotient in it, a tie can be settled exactly."""
        guess = self.apply("nearest_integer", self.quotient(x, y))
        rest = self.difference(x, self.product(guess, y))
        # The guess is within 1 only as long as floats resolve the integers.
        rest = self.where(self.is_less(self.absolute(rest), self.absolute(y)), rest, self.unknown)
        is_over = self.is_less(self.flip(rest, y), 0)
        whole = self.where(is_over, self.sum(guess, -1), guess)
        return whole, self.where(is_over, self.sum(rest, y), rest)

    # Exponentials and logarithms

    def sine_cosine(self, x: GraphNode, half_turns: bool = False) -> tuple[GraphNode, GraphNode]:
        if x is self.zero:
            return self.zero, self.one
        if x.kind == "negative":
            sine, cosine = self.sine_cosine(x.args[0], half_turns)
            return self.negative(sine), cosine
        suffix = "pi" if half_turns else ""
        return self.apply(f"sin{suffix}", x), self.apply(f"cos{suffix}", x)

    def _exp(self, z: Pair) -> Pair:
        sine, cosine = self.sine_cosine(z.im)
        return self.scaled(Pair(cosine, sine), 1 if z.re is self.zero else self.apply("exp", z.re))

    def _expm1(self, z: Pair) -> Pair:
        rise = self.zero if z.re is self.zero else self.apply("expm1", z.re)
        sine, cosine = self.sine_cosine(self.product(0.5, z.im))
        drop, growth = self.product(2, sine, sine), self.sum(rise, 1)
        re = self.difference(rise, self.product(growth, drop))
        return Pair(re, self.product(2, sine, cosine, self._exp(self.real(z.re)).re))

    def _log(self, z: Pair) -> Pair:
        if self.stays_real(z):
            return self.real(self.apply("log", z.re))
        return Pair(self.log_modulus(z), self.apply("atan2", z.im, z.re))

    def _log1p(self, z: Pair) -> Pair:
        if self.stays_real(z):
            return self.real(self.apply("log1p", z.re))
        excess = self.sum(self.product(z.re, self.sum(z.re, 2)), self.product(z.im, z.im))
        angle = self.apply("atan2", z.im, self.sum(z.re, 1))
        return Pair(self.product(0.5, self.apply("log1p", excess)), angle)

    # Each of these four is a function of |u| or of the sign that u seems to have. A formula may
    # mix them if it is an identity for either sign.

    def decay(self, u: GraphNode) -> GraphNode:
        """exp(-|u|)."""
        return self.apply("exp", self.negative(self.absolute(u)))

    def rise(self, u: GraphNode) -> GraphNode:
        """1 - exp(-|u|)."""
        return self.absolute(self.apply("expm1", self.negative(self.absolute(u))))

    def signed_rise(self, u: GraphNode) -> GraphNode:
        return self.flip(self.rise(u), u)

    def ramp(self, u: GraphNode) -> GraphNode:
        return self.where(self.seems_less(0, u), self.absolute(u), 0)

    # Circular and hyperbolic functions

    def _hyperbolic(self, x: GraphNode) -> tuple[GraphNode, GraphNode]:
        """sinh and cosh."""
        if x is self.zero:
            return self.zero, self.one
        excess = self.absolute(self.apply("expm1", self.absolute(x)))
        growth = self.sum(excess, 1)
        twice = self.sum(excess, self.quotient(excess, growth))
        cosh = self.product(0.5, self.sum(growth, self.reciprocal(growth)))
        return self.flip(self.product(0.5, twice), x), cosh

    def _sinh(self, z: Pair) -> Pair:
        (sinh, cosh), (sine, cosine) = self._hyperbolic(z.re), self.sine_cosine(z.im)
        return Pair(self.product(sinh, cosine), self.product(cosh, sine))

    def _cosh(self, z: Pair) -> Pair:
        (sinh, cosh), (sine, cosine) = self._hyperbolic(z.re), self.sine_cosine(z.im)
        return Pair(self.product(cosh, cosine), self.product(sinh, sine))

    def tanh_of(self, x: GraphNode, sine: GraphNode, cosine: GraphNode) -> Pair:
        """tanh(x + i y), given the sine and cosine of y."""
        if x is self.zero:
            return Pair(self.zero, self.quotient(sine, cosine))
        twice = self.product(2, x)
        rise = self.rise(twice)
        if sine is self.zero:
            return self.real(self.flip(self.quotient(rise, self.difference(2, rise)), twice))
        decay = self.decay(twice)
        below = self.sum(self.product(rise, rise), self.product(4, decay, cosine, cosine))
        re = self.flip(self.product(rise, self.sum(1, decay)), twice)
        return self.scaled(Pair(re, self.product(4, decay, sine, cosine)), self.reciprocal(below))

    def _tanh(self, z: Pair) -> Pair:
        return self.tanh_of(z.re, *self.sine_cosine(z.im))

    def _sin(self, z: Pair) -> Pair:
        return self.times_i(self._sinh(self.times_i(z)), -1)

    def _cos(self, z: Pair) -> Pair:
        return self._cosh(self.times_i(z))

    def _tan(self, z: Pair) -> Pair:
        return self.times_i(self._tanh(self.times_i(z)), -1)

    # Their inverses, after W. Kahan's formulas from square roots

    def _real_asinh(self, x: GraphNode) -> GraphNode:
        if x is self.zero:
            return x
        square = self.product(x, x)
        excess = self.quotient(square, self.sum(1, self.apply("sqrt", self.sum(1, square))))
        return self.flip(self.apply("log1p", self.sum(self.absolute(x), excess)), x)

    def _asin_acos(self, z: Pair) -> tuple[Pair, Pair]:
        a, b = (self._sqrt(self.shifted(w, 1)) for w in (self.complex_negative(z), z))
        im = self._real_asinh(self.complex_product(Pair(a.re, self.negative(a.im)), b).im)
        asin = Pair(self.apply("atan2", z.re, self.complex_product(a, b).re), im)
        return asin, Pair(self.product(2, self.apply("atan2", a.re, b.re)), self.negative(im))

    def _asin(self, z: Pair) -> Pair:
        return self._asin_acos(z)[0]

    def _acos(self, z: Pair) -> Pair:
        return self._asin_acos(z)[1]

    def _asinh(self, z: Pair) -> Pair:
        if self.is_real(z):
            return self.real(self._real_asinh(z.re))
        return self.times_i(self._asin(self.times_i(z)), -1)

    def _acosh(self, z: Pair) -> Pair:
        a, b = self._sqrt(self.shifted(z, -1)), self._sqrt(self.shifted(z, 1))
        re = self._real_asinh(self.complex_product(Pair(a.re, self.negative(a.im)), b).re)
        if self.is_real(a):
            return self.real(re)
        return Pair(re, self.product(2, self.apply("atan2", a.im, b.re)))

    def _atanh(self, z: Pair) -> Pair:
        down = self.complex_negative(self._log1p(self.complex_negative(z)))
        return self.scaled(self.complex_sum(self._log1p(z), down), 0.5)

    def _atan(self, z: Pair) -> Pair:
        if self.is_real(z):
            return self.real(self.apply("atan2", z.re, 1))
        return self.times_i(self._atanh(self.times_i(z)), -1)

    # Occupations and their logarithms

    def occupation_scaled(self, u: GraphNode, eta: int) -> tuple[GraphNode, GraphNode]:
        """(g, m) with 1/(exp(u) - eta) = exp(g) * m."""
        denominator = self.signed_rise(u) if eta == 1 else self.sum(1, self.decay(u))
        return self.negative(self.ramp(u)), self.reciprocal(denominator)

    def occupation(self, z: Pair, eta: int) -> Pair:
        right = self.seems_less(0, z.re)
        if self.is_real(z):
            mantissa = self.occupation_scaled(z.re, eta)[1]
            return self.real(self.product(self.where(right, self.decay(z.re), 1), mantissa))
        # With w = -z for re z > 0 and w = z otherwise, exp(w) cannot overflow.
        w = Pair(self.negative(self.absolute(z.re)), self.where(right, self.negative(z.im), z.im))
        small = self.function("exp", w)
        below = self.function("expm1", w) if eta == 1 else self.shifted(small, 1)
        above = self.complex_where(right, self.scaled(small, -eta), self.real(1))
        return self.complex_product(above, self.integer_power(below, -1))

    def occupation_gap(self, gap: GraphNode, u: GraphNode, v: GraphNode, eta: int) -> GraphNode:
        """n(u) - n(v) = (1 - exp(v - u)) n(v) n(-u) for u > v, and likewise for u < v."""
        # Either way the denominators are the same, and only a decay may come or go.
        decays = (
            self.where(self.seems_less(self.flip(x, side), 0), self.decay(x), 1)
            for x, side in ((u, gap), (v, self.negative(gap)))
        )
        mantissas = (self.occupation_scaled(x, eta)[1] for x in (u, v))
        return self.product(-1, self.signed_rise(gap), *decays, *mantissas)

    def log_sum_of_exponentials(self, u: GraphNode, v: GraphNode) -> GraphNode:
        gap = self.difference(u, v)
        larger = self.ramp(u) if v is self.zero else self.where(self.seems_less(gap, 0), v, u)
        return self.sum(larger, self.apply("log1p", self.decay(gap)))

    def log_one_minus_exp(self, u: GraphNode) -> GraphNode:
        """-log(1 + n) for the Bose function n of -u, which cancels at neither end."""
        occupied = self.occupation(self.real(self.negative(u)), 1).re
        return self.negative(self.apply("log1p", occupied))

    def log_cosh(self, u: GraphNode) -> GraphNode:
        size = self.absolute(u)
        is_near = self.seems_less(size, 40)
        half = self.real_function("sinh", self.product(0.5, self.where(is_near, size, 40)))
        near = self.apply("log1p", self.product(2, self.product(half, half)))
        return self.where(is_near, near, self.difference(size, LN2))
