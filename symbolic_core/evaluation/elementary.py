"""Elementary functions on the graph, in forms that neither overflow nor cancel."""

from collections.abc import Callable
from math import log
from typing import Any

import numpy as np

from symbolic_core.evaluation import kernels
from symbolic_core.evaluation.graph import Graph, Node, Pair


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

    def sine_cosine(self, angle: Node, half: Node) -> tuple[Node, Node]:
        """Both from t = tan(angle/2): one vectorised call instead of two scalar ones."""
        if angle.axes == 0:
            return self.apply(np.sin, angle), self.apply(np.cos, angle)
        t = self.apply(np.tan, half)
        weight = self.quotient(2, self.sum(1, self.product(t, t)))
        cosine = self.sum(weight, -1)
        # The cosine is off by one rounding of the angle, which only shows if the angle is exact.
        if sum(x.value is None for x in angle.args) <= 1:
            cosine = self.apply(kernels._polished_cosine, cosine, angle)
        return self.product(t, weight), cosine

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
