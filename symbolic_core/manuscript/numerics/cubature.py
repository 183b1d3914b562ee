"""Multiple integrals that do not factorise, by double-exponential rules on arrays of floats."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from flint import arb
from numpy.typing import NDArray

from symbolic_core.balls import Balls, Imprecise, NoBall
from symbolic_core.manuscript.numerics.extrapolation import TOLERANCE, Estimate
from symbolic_core.manuscript.numerics.functions import polynomials

Array = NDArray[Any]

# Each rule is finer and reaches further than the last, so that a divergence shows too.
_RULES = ((1 / 6, 3.3), (1 / 10, 3.5), (1 / 16, 3.7), (1 / 28, 3.9), (1 / 48, 4.1))
_MOST_POINTS = 2_000_000
_OUTSKIRTS = 2
_FUNCTIONS: dict[type, Callable[..., Array]] = {
    **{getattr(sp, name): getattr(np, name) for name in ("exp", "sin", "cos", "tan", "sign")},
    **{getattr(sp, name): getattr(np, name) for name in ("sinh", "cosh", "tanh", "conjugate")},
    sp.Add: lambda *terms: reduce(np.add, terms),
    sp.Mul: lambda *factors: reduce(np.multiply, factors),
    sp.Pow: np.emath.power,
    sp.log: np.emath.log,
    sp.Abs: np.abs,
    sp.atan: np.arctan,
    sp.Heaviside: np.heaviside,
    sp.re: np.real,
    sp.im: np.imag,
}


def multiple_integral(expr: sp.Integral, balls: Balls) -> Estimate:
    """The value once two rules agree."""
    values = []
    for step, reach in _RULES:
        rule = _Rule(step * np.arange(-(n := int(reach / step)), n + 1), step, balls)
        with np.errstate(all="ignore"):
            value, size = rule.integral(expr, {})
        values.append(complex(value))
        if len(values) > 1 and (error := np.abs(values[-1] - values[-2])) < 10 * TOLERANCE * size:
            return Estimate.scaled(values[-1], error, float(size), arb(1))
    raise Imprecise("the multiple integral does not converge")


@dataclass
class _Rule:
    """Each integral adds an axis in front of those of the integrals around it."""

    nodes: Array
    step: float
    balls: Balls

    def value(self, expr: sp.Expr, grids: Mapping[sp.Symbol, Array]) -> Array:
        if expr in grids:
            return grids[expr]
        if expr in (sp.oo, -sp.oo):
            return np.asarray(float(expr))
        if not expr.free_symbols & grids.keys():
            number = complex(self.balls(expr))
            return np.asarray(number if number.imag else number.real)
        if isinstance(expr, sp.Integral):
            return self.integral(expr, grids)[0]
        if expr.func not in _FUNCTIONS:
            raise NoBall(f"{expr.func.__name__} in a multiple integral")
        try:
            return _FUNCTIONS[expr.func](*(self.value(arg, grids) for arg in expr.args))
        except TypeError:
            raise NoBall(f"{expr.func.__name__} of a complex number") from None

    def integral(self, expr: sp.Integral, grids: Mapping[sp.Symbol, Array]) -> tuple[Array, Array]:
        """Its value, and the integral of the absolute value of its body."""
        (variable, *ends), inner = expr.limits[-1], expr.limits[:-1]
        body = sp.Integral(expr.function, *inner) if inner else expr.function
        shape = np.broadcast_shapes(*(grid.shape for grid in grids.values()))
        limits = [self.value(end, grids) for end in ends]
        if len(ends) != 2 or any(map(np.iscomplexobj, limits)):
            raise NoBall("an integral that is not over a real range")
        if math.prod(shape) * len(self.nodes) > _MOST_POINTS:
            raise NoBall("so costly an integral")
        low, high = np.minimum(*limits), np.maximum(*limits)
        cuts = [np.clip(cut, low, high) for cut in self._cuts(body, variable, grids)]
        edges = np.sort([np.broadcast_to(edge, shape) for edge in (low, *cuts, high)], axis=0)
        t = self.nodes.reshape(-1, *(1 for _ in shape))
        value = size = np.zeros(shape)
        for a, b in ((a, b) for a, b in pairwise(edges) if np.any(a != b)):
            x, weights = _mapped(t, a, b)
            terms = self.value(body, {**grids, variable: x}) * weights * self.step
            # Far out, floats overflow or reach a singular end. If that matters, the rules disagree.
            terms = np.where(~np.isfinite(terms) & ((abs(t) > _OUTSKIRTS) | (a == b)), 0, terms)
            value, size = value + terms.sum(axis=0), size + abs(terms).sum(axis=0)
        return value * np.where(limits[0] > limits[1], -1, 1), size

    def _cuts(
        self, body: sp.Expr, variable: sp.Symbol, grids: Mapping[sp.Symbol, Array]
    ) -> Iterator[Array]:
        """Zero, the root of each linear part, and the vertex of each quadratic one."""
        yield np.zeros(())
        known = body.free_symbols - {variable}
        for first, second, *rest in polynomials(body, variable):
            if (place := -second / first / (1 + len(rest))).free_symbols <= known:
                yield np.nan_to_num(self.value(place, grids).real)


def _mapped(t: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """The nodes between ``a`` and ``b``, of which one may be infinite, and their weights."""
    u, slope = np.pi / 2 * np.sinh(t), np.pi / 2 * np.cosh(t)
    if np.isinf(b).any():
        return a + np.exp(u), slope * np.exp(u)
    if np.isinf(a).any():
        return b - np.exp(u), slope * np.exp(u)
    return a + (b - a) / (1 + np.exp(-2 * u)), (b - a) * slope / np.cosh(u) ** 2 / 2
