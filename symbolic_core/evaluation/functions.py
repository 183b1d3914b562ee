"""SymPy's functions in terms of the graph's."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from math import factorial

import sympy as sp

from symbolic_core.evaluation import forms
from symbolic_core.evaluation.elementary import PI
from symbolic_core.evaluation.graph import GraphNode, Pair
from symbolic_core.evaluation.scipy_functions import OF_FIXED_ORDER, SCIPY, has_order
from symbolic_core.evaluation.special import HIGHEST_POLYGAMMA, Lower, SpecialGraph

_SAME_NAME = "exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh"
_ELEMENTARY = {getattr(sp, name): name for name in _SAME_NAME.split()}
_ELEMENTARY |= {forms.Expm1: "expm1", forms.Log1p: "log1p"}
_OF_RECIPROCAL = {
    sp.acot: "atan",
    sp.acoth: "atanh",
    sp.asec: "acos",
    sp.acsc: "asin",
    sp.asech: "acosh",
    sp.acsch: "asinh",
}

_HAVE_FITS = sp.gamma, sp.loggamma, sp.polygamma, sp.erf, sp.erfc
TABULATED = {kind for kind, _ in SCIPY} - {*_HAVE_FITS, sp.hankel1, sp.hankel2}
TABULATED |= {sp.hyper, sp.betainc}

_PLACEHOLDERS = sp.symbols("a b", cls=sp.Dummy)
# The arguments of the gamma functions above and below the line.
_GAMMA_RATIOS: dict[sp.FunctionClass, Callable[..., tuple[list[sp.Expr], list[sp.Expr]]]] = {
    sp.gamma: lambda z: ([z], []),
    sp.factorial: lambda z: ([z + 1], []),
    sp.beta: lambda a, b: ([a, b], [a + b]),
    sp.binomial: lambda n, k: ([n + 1], [k + 1, n - k + 1]),
    sp.RisingFactorial: lambda z, k: ([z + k], [z]),
    sp.FallingFactorial: lambda z, k: ([z + 1], [z - k + 1]),
}


def unknown(g: SpecialGraph) -> Pair:
    g.presumptions += 1
    return Pair(g.unknown, g.unknown if g.as_complex else g.zero)


def real_part(g: SpecialGraph, z: Pair) -> GraphNode:
    """The value of what has to be real, and nan where it is not."""
    return z.re if g.is_real(z) else g.where(g.is_zero(g.real(z.im)), z.re, g.unknown)


def _step(
    g: SpecialGraph,
    x: GraphNode,
    below: GraphNode | float,
    at: GraphNode | float,
    above: GraphNode | float,
) -> GraphNode:
    return g.where(g.is_less(x, 0), below, g.where(g.is_less(0, x), above, at))


def _minimum(g: SpecialGraph, *args: GraphNode) -> GraphNode:
    return g.negative(reduce(g.maximum, map(g.negative, args)))


_OF_REALS: dict[sp.FunctionClass, Callable[..., GraphNode]] = {
    sp.atan2: lambda g, y, x: g.apply("atan2", y, x),
    sp.Mod: lambda g, x, y: g.floor_division(x, y)[1],
    sp.frac: lambda g, x: g.floor_division(x, g.one)[1],
    sp.Heaviside: lambda g, x, middle: _step(g, x, 0, middle, 1),
    sp.Max: lambda g, *args: reduce(g.maximum, args),
    sp.Min: _minimum,
}


def _sign(g: SpecialGraph, z: Pair) -> Pair:
    if g.is_real(z):
        return g.real(_step(g, z.re, -1, 0, 1))
    return g.complex_where(g.is_zero(z), g.real(0), g.scaled(z, g.reciprocal(g.modulus(z))))


_OF_PAIRS: dict[sp.FunctionClass, Callable[..., Pair]] = {
    sp.conjugate: lambda g, z: Pair(z.re, g.negative(z.im)),
    sp.Abs: lambda g, z: g.real(g.modulus(z)),
    sp.arg: lambda g, z: g.real(g.apply("atan2", z.im, z.re)),
    sp.sign: _sign,
    forms.TimesLog: lambda g, x, log: g.complex_where(
        g.is_zero(x), g.real(0), g.complex_product(x, log)
    ),
}


def apply(g: SpecialGraph, expr: sp.Basic, args: list[Pair], lower: Lower) -> Pair:
    """The function of ``expr``, at the values ``args`` of its arguments."""
    kind, z = expr.func, args[0]
    if kind in _ELEMENTARY:
        return g.function(_ELEMENTARY[kind], z)
    if kind in _OF_PAIRS:
        return _OF_PAIRS[kind](g, *args)
    if kind in _OF_REALS:
        return g.real(_OF_REALS[kind](g, *(real_part(g, x) for x in args)))
    if kind in _OF_RECIPROCAL:
        value = g.function(_OF_RECIPROCAL[kind], g.integer_power(z, -1))
        if kind is sp.acot:
            return g.complex_where(g.is_zero(z), g.real(g.product(0.5, PI)), value)
        return value
    if kind is forms.OccupationForm:
        return g.occupation(z, int(expr.args[1]))
    if kind is forms.OccupationGap:
        eta = int(expr.args[3])
        if g.is_real(*args):
            return g.real(g.occupation_gap(z.re, args[1].re, args[2].re, eta))
        first, second = (g.occupation(u, eta) for u in args[1:3])
        return g.complex_sum(first, g.complex_negative(second))
    return _special(g, expr, args, lower)


def _is_fitted_order(order: sp.Expr) -> bool:
    """Of a polylogarithm. Balls are too wide at an order that is nearly an integer."""
    return bool(order.is_Rational and order.q <= 16 and -0.5 <= order <= 6)


def _gammas(g: SpecialGraph, top: list[Pair], bottom: list[Pair], lower: Lower) -> Pair:
    """A ratio of gamma functions. Real ones add their logarithms, and so do not overflow."""
    if not g.is_real(*top, *bottom):
        gamma = partial(g.from_scipy, SCIPY[sp.gamma, 1], [], lower=lower)
        return g.complex_product(*(g.integer_power(gamma(z), -1) for z in bottom), *map(gamma, top))
    parts = [g.gamma_scaled(z.re) for z in top]
    parts += [(g.negative(u), g.reciprocal(m)) for u, m in (g.gamma_scaled(z.re) for z in bottom)]
    growths, mantissas = zip(*parts, strict=True)
    return g.real(g.product(g.apply("exp", g.sum(*growths)), *mantissas))


def _incomplete_beta(
    g: SpecialGraph, kind: sp.FunctionClass, args: list[Pair], lower: Lower
) -> Pair:
    a, b, *ends = args
    function, parameters = SCIPY[sp.betainc_regularized, 3], [real_part(g, a), real_part(g, b)]
    start, stop = (
        z if z == g.real(0) else g.from_scipy(function, parameters, z, lower) for z in ends
    )
    share = g.complex_sum(stop, g.complex_negative(start))
    if kind is sp.betainc_regularized:
        return share
    return g.complex_product(share, _gammas(g, [a, b], [g.complex_sum(a, b)], lower))


def _special(g: SpecialGraph, expr: sp.Basic, args: list[Pair], lower: Lower) -> Pair:
    kind, order = expr.func, expr.args[0]
    if kind in (sp.erf, sp.erfc) and g.is_real(*args):
        return g.real((g.real_erf if kind is sp.erf else g.real_erfc)(args[0].re))
    if kind is sp.loggamma and g.stays_real(*args):
        return g.real(g.real_log_gamma(args[0].re))
    if kind is sp.polylog and _is_fitted_order(order) and g.stays_real(*args):
        return g.real(g.real_polylog(Fraction(order.p, order.q), args[1].re))
    # SciPy's beta loses digits that no derivative shows. Its gamma and balls are exact at integers.
    is_inexact = g.has_many_points and not all(arg.is_integer for arg in expr.args)
    if kind is sp.beta or (kind in _GAMMA_RATIOS and is_inexact):
        known = dict(zip(_PLACEHOLDERS, args, strict=False))
        sides = _GAMMA_RATIOS[kind](*known)
        top, bottom = ([lower(z, dict(known)) for z in side] for side in sides)
        return _gammas(g, top, bottom, lower)
    if kind in (sp.betainc, sp.betainc_regularized):
        return _incomplete_beta(g, kind, args, lower)
    if order.is_Integer and len(args) == 2:
        n, z = int(order), args[1]
        if kind is sp.polygamma and 0 <= n <= HIGHEST_POLYGAMMA:
            return g.polygamma(n, z)
        if kind is sp.zeta and 2 <= n <= HIGHEST_POLYGAMMA:
            return g.scaled(g.polygamma(n - 1, z), Fraction((-1) ** n, factorial(n - 1)))
        fixed = OF_FIXED_ORDER.get((kind, n))
        if fixed and g.is_real(z) and (fixed.is_real or not g.as_complex):
            return g.from_scipy(fixed, [args[0].re], z, lower)
    if kind is sp.factorial:
        kind, args = sp.gamma, [g.shifted(args[0], 1)]
    elif kind is sp.LambertW:
        if not all(branch.is_Integer for branch in expr.args[1:]):
            return unknown(g)
        args = [args[1] if args[1:] else g.real(0), args[0]]
    if not ((function := SCIPY.get((kind, len(args)))) and has_order(kind, order)):
        return unknown(g)
    return g.from_scipy(function, [real_part(g, x) for x in args[:-1]], args[-1], lower)
