"""SymPy's functions in terms of the graph's."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from math import factorial
from typing import Any

import sympy as sp

from symbolic_core.evaluation import forms
from symbolic_core.evaluation.elementary import PI
from symbolic_core.evaluation.graph import Node, Pair
from symbolic_core.evaluation.special import HIGHEST_POLYGAMMA, FromSciPy, Special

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

_SPHERICAL = FromSciPy("_spherical_bessel", 2048, variable_roundings=8, reach=1e6)
_AIRY = FromSciPy("_airy", 2048, variable_roundings=48, reach=1e4)
_FRESNEL = FromSciPy("_fresnel", 64, variable_roundings=8, reach=1e3)


def _of_any_order(name: str) -> FromSciPy:
    return FromSciPy(name, 2048, 2048, is_real=False, reach=1e6)


# With the constants, if any, that select one of several functions behind a name.
SCIPY: dict[Any, tuple[Any, ...]] = {
    sp.gamma: (FromSciPy("gamma", 16, 1024),),
    sp.loggamma: (FromSciPy("loggamma", 16, 256, is_real=False),),
    sp.erf: (FromSciPy("erf", 8, 4096),),
    sp.erfc: (FromSciPy("erfc", 32, 2048),),
    sp.erfi: (FromSciPy("erfi", 1024, 4096),),
    sp.erfinv: (FromSciPy("erfinv", 16),),
    sp.erfcinv: (FromSciPy("erfcinv", 16),),
    sp.besselj: (_of_any_order("jv"),),
    sp.bessely: (_of_any_order("yv"),),
    sp.besseli: (_of_any_order("iv"),),
    sp.besselk: (_of_any_order("kv"),),
    sp.jn: (_SPHERICAL, 0),
    sp.yn: (_SPHERICAL, 1),
    sp.airyai: (_AIRY, 0),
    sp.airyaiprime: (_AIRY, 1),
    sp.airybi: (_AIRY, 2),
    sp.airybiprime: (_AIRY, 3),
    sp.Si: (FromSciPy("_sine_integrals", 32), 0),
    sp.Ci: (FromSciPy("_sine_integrals", 32), 1),
    sp.Shi: (FromSciPy("_sine_integrals", 64), 2),
    sp.Chi: (FromSciPy("_sine_integrals", 64), 3),
    sp.Ei: (FromSciPy("expi", 512),),
    sp.expint: (FromSciPy("_exponential_integral", 128, reach=1e6),),
    sp.fresnels: (_FRESNEL, 0),
    sp.fresnelc: (_FRESNEL, 1),
    sp.lowergamma: (FromSciPy("_incomplete_gamma", 2048), 0),
    sp.uppergamma: (FromSciPy("_incomplete_gamma", 2048), 1),
    sp.zeta: (FromSciPy("zeta", 256, reach=1e5),),
    sp.elliptic_k: (FromSciPy("ellipk", 8),),
    sp.elliptic_e: (FromSciPy("ellipe", 16),),
    sp.elliptic_f: (FromSciPy("ellipkinc", 256),),
    sp.LambertW: (FromSciPy("_lambert", 16, 64, is_real=False),),
}
# Faster and more accurate than the functions of any order.
OF_FIXED_ORDER = {
    (sp.besselj, 0): FromSciPy("j0", 8, variable_roundings=8, reach=1e6),
    (sp.besselj, 1): FromSciPy("j1", 8, variable_roundings=8, reach=1e6),
    (sp.bessely, 0): FromSciPy("y0", 16, is_real=False, variable_roundings=8, reach=1e6),
    (sp.bessely, 1): FromSciPy("y1", 16, is_real=False, variable_roundings=8, reach=1e6),
    (sp.besseli, 0): FromSciPy("i0", 32),
    (sp.besseli, 1): FromSciPy("i1", 64),
    (sp.besselk, 0): FromSciPy("k0", 32, is_real=False),
    (sp.besselk, 1): FromSciPy("k1", 32, is_real=False),
    (sp.expint, 1): FromSciPy("exp1", 64, is_real=False),
}
# The orders that SciPy has. At others it returns nan, which the export could not repair.
_IN_SCIPY: dict[Any, Callable[[Any], bool]] = {
    sp.expint: lambda order: order.is_Integer and order >= 0,
    sp.lowergamma: lambda order: order > 0,
    sp.uppergamma: lambda order: order > 0,
}
TABULATED = {*SCIPY, sp.hyper} - {sp.gamma, sp.loggamma, sp.erf, sp.erfc}
"""The others are made of elementary functions and fits."""
_INCOMPLETE_E = FromSciPy("ellipeinc", 256)


def unknown(g: Special) -> Pair:
    g.presumptions += 1
    return Pair(g.unknown, g.unknown if g.widen else g.zero)


def real_part(g: Special, z: Pair) -> Node:
    """The value of what has to be real, and nan where it is not."""
    return z.re if g.is_real(z) else g.where(g.is_zero(g.real(z.im)), z.re, g.unknown)


def _step(g: Special, x: Node, below: Node | float, at: Node | float, above: Node | float) -> Node:
    return g.where(g.is_less(x, 0), below, g.where(g.is_less(0, x), above, at))


def _minimum(g: Special, *args: Node) -> Node:
    return g.negative(reduce(g.maximum, map(g.negative, args)))


_OF_REALS: dict[Any, Callable[..., Node]] = {
    sp.atan2: lambda g, y, x: g.apply("atan2", y, x),
    sp.Mod: lambda g, x, y: g.floor_division(x, y)[1],
    sp.frac: lambda g, x: g.floor_division(x, g.one)[1],
    sp.Heaviside: lambda g, x, middle: _step(g, x, 0, middle, 1),
    sp.Max: lambda g, *args: reduce(g.maximum, args),
    sp.Min: _minimum,
}


def _sign(g: Special, z: Pair) -> Pair:
    if g.is_real(z):
        return g.real(_step(g, z.re, -1, 0, 1))
    return g.complex_where(g.is_zero(z), g.real(0), g.scaled(z, g.reciprocal(g.modulus(z))))


_OF_PAIRS: dict[Any, Callable[..., Pair]] = {
    sp.conjugate: lambda g, z: Pair(z.re, g.negative(z.im)),
    sp.Abs: lambda g, z: g.real(g.modulus(z)),
    sp.arg: lambda g, z: g.real(g.apply("atan2", z.im, z.re)),
    sp.sign: _sign,
    forms.TimesLog: lambda g, x, log: g.complex_where(
        g.is_zero(x), g.real(0), g.complex_product(x, log)
    ),
}


def apply(g: Special, expr: Any, args: list[Pair]) -> Pair:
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
    if kind is forms.Occupation:
        return g.occupation(z, int(expr.args[1]))
    if kind is forms.OccupationGap:
        eta = int(expr.args[3])
        if g.is_real(*args):
            return g.real(g.occupation_gap(z.re, args[1].re, args[2].re, eta))
        first, second = (g.occupation(u, eta) for u in args[1:3])
        return g.complex_sum(first, g.complex_negative(second))
    return _special(g, expr, args)


def _is_fitted_order(order: Any) -> bool:
    """Of a polylogarithm. Balls are too wide at an order that is nearly an integer."""
    return bool(order.is_Rational and order.q <= 16 and -0.5 <= order <= 6)


def _gammas(g: Special, top: list[Pair], bottom: list[Pair]) -> Pair:
    """A ratio of gamma functions. Real ones add their logarithms, and so do not overflow."""
    if not g.is_real(*top, *bottom):
        gamma = partial(g.from_scipy, SCIPY[sp.gamma][0], [])
        return g.complex_product(*(g.integer_power(gamma(z), -1) for z in bottom), *map(gamma, top))
    parts = [g.gamma_scaled(z.re) for z in top]
    parts += [(g.negative(u), g.reciprocal(m)) for u, m in (g.gamma_scaled(z.re) for z in bottom)]
    growths, mantissas = zip(*parts, strict=True)
    return g.real(g.product(g.apply("exp", g.sum(*growths)), *mantissas))


def _special(g: Special, expr: Any, args: list[Pair]) -> Pair:
    kind, order = expr.func, expr.args[0]
    if kind in (sp.erf, sp.erfc) and g.is_real(*args):
        return g.real((g.real_erf if kind is sp.erf else g.real_erfc)(args[0].re))
    if kind is sp.loggamma and g.stays_real(*args):
        return g.real(g.real_log_gamma(args[0].re))
    if kind is sp.polylog and _is_fitted_order(order) and g.stays_real(*args):
        return g.real(g.real_polylog(Fraction(order.p, order.q), args[1].re))
    if kind is sp.beta:  # SciPy's own loses digits that no derivative shows
        return _gammas(g, args, [g.complex_sum(*args)])
    if kind is sp.gamma and g.has_many_points and not order.is_integer:  # SciPy's is exact there
        return _gammas(g, args, [])
    if order.is_Integer and len(args) == 2:
        n, z = int(order), args[1]
        if kind is sp.polygamma and 0 <= n <= HIGHEST_POLYGAMMA:
            return g.polygamma(n, z)
        if kind is sp.zeta and 2 <= n <= HIGHEST_POLYGAMMA:
            return g.scaled(g.polygamma(n - 1, z), Fraction((-1) ** n, factorial(n - 1)))
        fixed = OF_FIXED_ORDER.get((kind, n))
        if fixed and g.is_real(z) and (fixed.is_real or not g.widen):
            return g.from_scipy(fixed, [], z)
    if kind is sp.factorial:
        kind, args = sp.gamma, [g.shifted(args[0], 1)]
    elif kind is sp.LambertW:
        if not all(branch.is_Integer for branch in expr.args[1:]):
            return unknown(g)
        args = [args[1] if args[1:] else g.real(0), args[0]]
    if kind not in SCIPY or (order.is_Number and not _IN_SCIPY.get(kind, lambda _: True)(order)):
        return unknown(g)
    function, *selectors = (_INCOMPLETE_E,) if kind is sp.elliptic_e and args[1:] else SCIPY[kind]
    parameters = [*map(g.constant, selectors), *(real_part(g, x) for x in args[:-1])]
    return g.from_scipy(function, parameters, args[-1])
