"""Elementary functions on the graph, in forms that neither overflow nor cancel."""

from collections.abc import Callable
from functools import cache
from math import log, nextafter, pi
from typing import Any

import numpy as np
from numpy.lib.introspect import opt_func_info

from symbolic_core.evaluation import kernels
from symbolic_core.evaluation.graph import Graph, Node, Pair

# tan(pi r)/r for |r| <= 1/2, as a constant and (weight, position) of poles in r^2. The nearest pole
# is exact, but one rounding out of reach. The rest interpolates at seven Chebyshev nodes, with a
# relative error of 2e-17. Every term is positive, so nothing cancels.
_BACKGROUND = 0.07094119628933719
_POLES = (
    (2.741569696463345, 21.775578777870763),
    (0.7400827932793491, 6.419561881498911),
    (0.6367302096488827, 2.2500438474028206),
    (2 / pi, nextafter(0.25, 1)),
)


@cache
def has_vector_tangent() -> bool:
    """Whether NumPy has SIMD code for tan here, as with AVX-512. Without it, tan is slow."""
    loops = opt_func_info("^tan$", "float64").get("tan", {}).values()
    return any(not loop["current"].startswith("baseline") for loop in loops)


def _has_one_source(node: Node) -> bool:
    varying = {arg for arg in node.args if arg.value is None}
    return len(varying) <= 1 and all(map(_has_one_source, varying))


class Elementary(Graph):
    """A graph that also knows powers, trigonometry and occupation functions."""

    def pack(self, z: Pair) -> Node:
        return self.apply(kernels._complex, *z)

    def unpack(self, z: Node) -> Pair:
        return Pair(self.apply(np.real, z), self.apply(np.imag, z))

    def on_complex(self, function: Callable[..., Any], *args: Pair) -> Pair:
        return self.unpack(self.apply(function, *map(self.pack, args)))

    def modulus(self, z: Pair) -> Node:
        if self.zero in z:
            return self.size(z)
        parts = (x.args[0] if x.function is np.negative else x for x in z)
        return self.apply(kernels._hypot, *parts)

    def integer_power(self, z: Pair, n: int) -> Pair:
        if n < 0:
            z = self.integer_power(z, -n)
            if self.is_real(z):
                return self.real(self.reciprocal(z.re))
            if z.re is self.zero:
                return Pair(self.zero, self.quotient(-1, z.im))
            return self.on_complex(np.reciprocal, z)
        if n <= 1:
            return z if n else self.real(self.one)
        if n > 16 and self.is_real(z):
            return self.real(self.apply(np.power, z.re, n))
        half = self.integer_power(z, n // 2)
        square = self.complex_product(half, half)
        return self.complex_product(square, z) if n % 2 else square

    def sine_cosine(self, angle: Node, half: Node, turns: Node) -> tuple[Node, Node]:
        """Both from t = tan(angle/2), which costs less than either. ``turns`` is angle/(2 pi)."""
        if angle.axes == 0:
            return self.apply(np.sin, angle), self.apply(np.cos, angle)
        # The short cuts err by about one rounding of the angle, which shows only if it is exact.
        may_be_exact = _has_one_source(angle)
        if may_be_exact or has_vector_tangent():
            t = self.apply(np.tan, half)
        else:
            t = self._tangent_of_turns(turns)
        weight = self.quotient(2, self.sum(1, self.product(t, t)))
        cosine = self.sum(weight, -1)
        if may_be_exact:
            cosine = self.apply(kernels._polished_cosine, cosine, angle)
        return self.product(t, weight), cosine

    def _tangent_of_turns(self, turns: Node) -> Node:
        """tan(pi turns) in plain arithmetic, which NumPy vectorises on every processor."""
        rest = self.difference(turns, self.apply(np.rint, turns))
        square = self.product(rest, rest)
        total = self.constant(_BACKGROUND)
        for weight, position in _POLES:  # one at a time, so that they share a buffer
            distance = self.difference(self.constant(position), square)
            total = self.sum(total, self.quotient(weight, distance))
        return self.product(rest, total)

    def decay(self, u: Node) -> Node:
        """exp(-|u|)."""
        return self.apply(np.exp, self.negative(self.absolute(u)))

    def rise(self, u: Node) -> Node:
        """1 - exp(-|u|)."""
        return self.negative(self.apply(np.expm1, self.negative(self.absolute(u))))

    def signed_rise(self, u: Node) -> Node:
        return self.apply(np.copysign, self.rise(u), u)

    def ramp(self, u: Node) -> Node:
        return self.apply(np.maximum, u, 0)

    def occupation_scaled(self, u: Node, eta: int) -> tuple[Node, Node]:
        """(g, m) with 1/(exp(u) - eta) = exp(g) * m."""
        denominator = self.signed_rise(u) if eta == 1 else self.sum(1, self.decay(u))
        return self.negative(self.ramp(u)), self.reciprocal(denominator)

    def occupation(self, z: Pair, eta: int) -> Pair:
        if self.is_real(z):
            growth, mantissa = self.occupation_scaled(z.re, eta)
            return self.real(self.product(self.apply(np.exp, growth), mantissa))
        # With w = -z for re z > 0 and w = z otherwise, exp(w) cannot overflow.
        right = self.apply(np.greater, z.re, 0)
        one = self.real(self.one)
        w = self.complex_where(right, Pair(*map(self.negative, z)), z)
        small = self.on_complex(np.exp, w)
        below = self.on_complex(np.expm1, w) if eta == 1 else self.complex_sum(small, one)
        above = self.complex_product(self.real(self.constant(-eta)), small)
        return self.complex_product(
            self.complex_where(right, above, one), self.integer_power(below, -1)
        )

    def occupation_gap(self, gap: Node, u: Node, v: Node, eta: int) -> Node:
        """n(u) - n(v) = (1 - exp(v - u)) n(v) n(-u) for u > v, and likewise for u < v."""
        low = self.apply(np.minimum, u, v)
        high = self.negative(self.apply(np.maximum, u, v))
        factors = (self.occupation(self.real(x), eta).re for x in (low, high))
        return self.product(eta, self.signed_rise(gap), *factors)

    def log_one_plus_exp(self, u: Node) -> Node:
        return self.sum(self.ramp(u), self.apply(np.log1p, self.decay(u)))

    def log_one_minus_exp(self, u: Node) -> Node:
        near = self.apply(np.log, self.negative(self.apply(np.expm1, u)))
        far = self.apply(
            np.log1p, self.negative(self.apply(np.exp, self.apply(np.minimum, u, -0.5)))
        )
        return self.where(self.apply(np.greater, u, -0.5), near, far)

    def log_cosh(self, u: Node) -> Node:
        size = self.absolute(u)
        half = self.apply(np.sinh, self.product(0.5, self.apply(np.minimum, size, 40)))
        near = self.apply(np.log1p, self.product(2, half, half))
        return self.where(self.apply(np.less, size, 40), near, self.sum(size, -log(2)))
