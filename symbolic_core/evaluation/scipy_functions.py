"""The functions that are taken from `scipy.special`, and how far each can be trusted.

Each comes with a bound on its sensitivity |z f'(z)|, which tells how errors of its variable z grow
without a second call of SciPy. The tests compare these bounds and the allowances with balls.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.evaluation.graph import GraphNode

SIZE, VALUE_SIZE, X, Y, ORDER, FIRST = sp.symbols("size f x y order first", real=True, cls=sp.Dummy)
"""A sensitivity is written in these: |re| + |im| of the variable and of the value, the parts of
the variable, and the last and the first parameter."""

Sensitivity = Callable[[], sp.Expr]

VALUE = sp.Dummy("value")
"""The value itself, which may be complex."""


class FromSciPy(NamedTuple):
    """A function of `scipy.special` or `array_functions`, whose variable is its last argument.

    It is trusted to within ``roundings`` of its value and ``variable_roundings`` of its variable,
    which is about twice the worst that the tests find. ``complex_roundings`` replaces the first
    for a complex variable, and is None if SciPy has no such function or another branch. With a
    ``reach``, it is not trusted at a larger variable, a tiny one or a high order, where SciPy may
    return 0 or lose the phase. Without a ``sensitivity``, a second call measures that.
    """

    name: str
    sensitivity: Sensitivity | None
    roundings: int
    complex_roundings: int | None = None
    is_real: bool = True  # at all real arguments
    variable_roundings: int = 8
    reach: float | None = None
    selector: int | None = None  # a first argument that picks one of several functions
    is_fixed_order: bool = False  # so that it does not take its order as an argument

    def arguments(
        self, selector: Callable[[int], GraphNode], parameters: Sequence[GraphNode]
    ) -> list[GraphNode]:
        """Those before the variable."""
        first = [] if self.selector is None else [selector(self.selector)]
        return first if self.is_fixed_order else [*first, *parameters]


def _only_if(condition: sp.Basic, term: sp.Expr, otherwise: sp.Expr = sp.S.Zero) -> sp.Expr:
    return sp.Piecewise((term, condition), (otherwise, True), evaluate=False)


def _of_log_gamma() -> sp.Expr:
    near_a_pole = 6 * SIZE / (abs(sp.sin(sp.pi * X)) + abs(Y))
    return 2 + SIZE * (4 + sp.log(1 + SIZE)) + _only_if(X < 0, near_a_pole)


def _of_gaussian(sign: int) -> Sensitivity:
    return lambda: 1.2 * SIZE * sp.exp(sign * (X**2 - Y**2))


def _of_bessel(has_zeros: Callable[[], sp.Basic], growth: sp.Symbol | None) -> Sensitivity:
    """Near a zero, the slope follows the amplitude of the wave and not the value.

    The function grows exponentially with that part of its variable, or with None everywhere.
    """

    def sensitivity() -> sp.Expr:
        rate = 1 if growth is None else 2 * abs(growth) / (1 + abs(growth))
        # SciPy loses most near the first zero, and by reflection to a negative order.
        noise = _only_if((SIZE < 3) | ((SIZE < 30) & (ORDER < 0)), sp.S(12))
        amplitude = sp.sqrt(SIZE) + _only_if(2 * abs(ORDER) > SIZE, abs(ORDER)) + noise
        return (1 + abs(ORDER) + rate * SIZE) * VALUE_SIZE + _only_if(has_zeros(), amplitude)

    return sensitivity


def _regular_has_zeros() -> sp.Basic:
    is_singular = (ORDER < 0) & sp.Ne(sp.sin(sp.pi * ORDER), 0)
    return (abs(ORDER) < 2 * SIZE) | is_singular


def _of_spherical_bessel() -> sp.Expr:
    return (1 + abs(ORDER)) * VALUE_SIZE + _only_if(2 * SIZE > ORDER, 1 + 8 / (1 + SIZE))


def _of_airy(derivative: int, decays: bool) -> Sensitivity:
    def sensitivity() -> sp.Expr:
        amplitude = 0.7 * SIZE ** sp.Rational(5 + 2 * derivative, 4)
        amplitude += _only_if(SIZE < 12, (2 + 3 * derivative) * SIZE)
        waves = _only_if(X < 0, amplitude) if decays else amplitude
        return SIZE * (1 + sp.sqrt(SIZE)) * VALUE_SIZE + waves

    return sensitivity


def _of_sine_integral(growth: sp.Symbol, is_odd: bool) -> Sensitivity:
    return lambda: sp.exp(abs(growth)) * (2 * SIZE / (1 + SIZE) if is_odd else 1)


def _of_fresnel() -> sp.Expr:
    return SIZE * sp.exp(sp.pi * abs(X * Y))


def _of_incomplete_gamma() -> sp.Expr:
    return SIZE**ORDER * sp.exp(-X)


def _of_elliptic() -> sp.Expr:
    return VALUE_SIZE * SIZE / abs(1 - X)


def _of_pole_sum() -> sp.Expr:
    """Of sum (x + k)^-order, and of its relatives the polygamma functions."""
    return _only_if(X > 0, (1 + ORDER) * VALUE_SIZE + _only_if(ORDER < 1, sp.S(2)), sp.oo)


def _of_polynomial(amplitude: Callable[[], sp.Expr]) -> Sensitivity:
    """Markov's inequality. It stays positive at 0, where the recurrence still has errors."""
    return lambda: (1 + ORDER) ** 2 * VALUE_SIZE + (1 + ORDER) * amplitude()


def _on_interval(power: int) -> sp.Expr:
    """The slope of a polynomial that oscillates in [-1, 1] is largest at the ends."""
    return (1 / sp.sqrt(abs(1 - X**2) + 1 / (1 + ORDER) ** 2)) ** power


def _hermite_amplitude() -> sp.Expr:
    growth = sp.Min(X**2, 2 * ORDER + 1) + ORDER * sp.log(2) + sp.loggamma(ORDER + 1)
    return 2 * sp.exp(growth / 2)


def _cylinder(
    name: str, has_zeros: Callable[[], sp.Basic], growth: sp.Symbol | None = None
) -> FromSciPy:
    return FromSciPy(name, _of_bessel(has_zeros, growth), 2048, 2048, is_real=False, reach=1e6)


def _airy(selector: int) -> FromSciPy:
    sensitivity = _of_airy(selector % 2, decays=selector < 2)
    return FromSciPy("_airy", sensitivity, 2048, 2048, reach=1e4, selector=selector)


def _sine_integral(selector: int, growth: sp.Symbol) -> FromSciPy:
    sensitivity, is_odd = _of_sine_integral(growth, selector % 2 == 0), selector % 2 == 0
    return FromSciPy("_sine_integrals", sensitivity, 64, 256, is_odd, selector=selector)


def _polynomial(selector: int, amplitude: Callable[[], sp.Expr]) -> FromSciPy:
    sensitivity = _of_polynomial(amplitude)
    return FromSciPy("_polynomial", sensitivity, 64, variable_roundings=4, selector=selector)


_SPHERICAL = FromSciPy("_spherical_bessel", _of_spherical_bessel, 2048, reach=1e6)
_FRESNEL = FromSciPy("_fresnel", _of_fresnel, 64, 2048, reach=1e3)
_INCOMPLETE_GAMMA = FromSciPy("_incomplete_gamma", _of_incomplete_gamma, 2048)

SCIPY: dict[tuple[sp.FunctionClass, int], FromSciPy] = {
    (sp.gamma, 1): FromSciPy("gamma", lambda: VALUE_SIZE * _of_log_gamma(), 16, 1024),
    (sp.loggamma, 1): FromSciPy("loggamma", _of_log_gamma, 16, 256, is_real=False),
    (sp.erf, 1): FromSciPy("erf", _of_gaussian(-1), 8, 4096),
    (sp.erfc, 1): FromSciPy("erfc", _of_gaussian(-1), 32, 2048),
    (sp.erfi, 1): FromSciPy("erfi", _of_gaussian(1), 1024, 4096),
    (sp.erfinv, 1): FromSciPy("erfinv", lambda: SIZE / (1 - SIZE), 16, variable_roundings=0),
    (sp.erfcinv, 1): FromSciPy("erfcinv", lambda: 2 / (2 - X), 16, variable_roundings=0),
    (sp.besselj, 2): _cylinder("jv", _regular_has_zeros, Y),
    (sp.besseli, 2): _cylinder("iv", _regular_has_zeros),
    (sp.bessely, 2): _cylinder("yv", lambda: sp.true, Y),
    (sp.besselk, 2): _cylinder("kv", lambda: X < 0),
    (sp.hankel1, 2): _cylinder("hankel1", lambda: Y < 1),
    (sp.hankel2, 2): _cylinder("hankel2", lambda: Y > -1),
    (sp.jn, 2): _SPHERICAL._replace(selector=0),
    (sp.yn, 2): _SPHERICAL._replace(selector=1),
    (sp.airyai, 1): _airy(0),
    (sp.airyaiprime, 1): _airy(1),
    (sp.airybi, 1): _airy(2),
    (sp.airybiprime, 1): _airy(3),
    (sp.Si, 1): _sine_integral(0, Y),
    (sp.Ci, 1): _sine_integral(1, Y),
    (sp.Shi, 1): _sine_integral(2, X),
    (sp.Chi, 1): _sine_integral(3, X),
    (sp.Ei, 1): FromSciPy("_ei", lambda: sp.exp(X), 512, 2048, is_real=False),
    (sp.expint, 2): FromSciPy(
        "_exponential_integral", lambda: sp.exp(-X) + (1 + ORDER) * VALUE_SIZE, 128, reach=1e6
    ),
    (sp.fresnels, 1): _FRESNEL._replace(
        sensitivity=lambda: _of_fresnel() * 3 * SIZE**2 / (1 + SIZE**2), selector=0
    ),
    (sp.fresnelc, 1): _FRESNEL._replace(selector=1),
    (sp.lowergamma, 2): _INCOMPLETE_GAMMA._replace(selector=0),
    (sp.uppergamma, 2): _INCOMPLETE_GAMMA._replace(selector=1),
    (sp.betainc_regularized, 3): FromSciPy(
        "betainc", lambda: FIRST * VALUE_SIZE / (1 - X), 2048, variable_roundings=0
    ),
    (sp.zeta, 1): FromSciPy("zeta", None, 256, variable_roundings=64, reach=1e5),
    (sp.zeta, 2): FromSciPy("zeta", _of_pole_sum, 256, reach=1e5),
    (sp.polygamma, 2): FromSciPy("_polygamma", _of_pole_sum, 256, reach=1e5),
    (sp.elliptic_k, 1): FromSciPy("ellipk", _of_elliptic, 8),
    (sp.elliptic_e, 1): FromSciPy("ellipe", _of_elliptic, 16),
    (sp.elliptic_e, 2): FromSciPy("ellipeinc", _of_elliptic, 256),
    (sp.elliptic_f, 2): FromSciPy("ellipkinc", _of_elliptic, 256),
    (sp.LambertW, 2): FromSciPy(
        "_lambert", lambda: abs(VALUE) / abs(1 + VALUE), 16, 64, False, variable_roundings=32
    ),
    (sp.legendre, 2): _polynomial(0, lambda: _on_interval(1)),
    (sp.chebyshevt, 2): _polynomial(1, lambda: 2 * _on_interval(1)),
    (sp.chebyshevu, 2): _polynomial(2, lambda: 4 * _on_interval(2)),
    (sp.hermite, 2): _polynomial(3, _hermite_amplitude),
    (sp.laguerre, 2): _polynomial(4, lambda: sp.exp(sp.Max(0, sp.Min(X, 4 * ORDER + 2)) / 2)),
}
"""By SymPy's function and the number of its arguments. Sensitivities are built on first use."""


def _of_order(name: str, kind: sp.FunctionClass, roundings: int, **changes: Any) -> FromSciPy:
    return SCIPY[kind, 2]._replace(
        name=name, roundings=roundings, complex_roundings=None, is_fixed_order=True, **changes
    )


OF_FIXED_ORDER = {
    (sp.besselj, 0): _of_order("j0", sp.besselj, 8, is_real=True),
    (sp.besselj, 1): _of_order("j1", sp.besselj, 8, is_real=True),
    (sp.bessely, 0): _of_order("y0", sp.bessely, 16),
    (sp.bessely, 1): _of_order("y1", sp.bessely, 16),
    (sp.besseli, 0): _of_order("i0", sp.besseli, 32, is_real=True, reach=None),
    (sp.besseli, 1): _of_order("i1", sp.besseli, 64, is_real=True, reach=None),
    (sp.besselk, 0): _of_order("k0", sp.besselk, 32, reach=None),
    (sp.besselk, 1): _of_order("k1", sp.besselk, 32, reach=None),
    (sp.expint, 1): _of_order("exp1", sp.expint, 64, is_real=False, reach=None),
}
"""By the function and its order. At a real variable they are faster and more accurate."""

_ORDERS: dict[sp.FunctionClass, Callable[[sp.Expr], Any]] = {
    sp.expint: lambda order: order.is_Integer and order >= 0,
    sp.polygamma: lambda order: order.is_Integer and order >= 0,
    sp.lowergamma: lambda order: order > 0,
    sp.uppergamma: lambda order: order > 0,
    **dict.fromkeys([sp.legendre, sp.chebyshevt, sp.chebyshevu, sp.laguerre], lambda _: False),
}


def has_order(kind: sp.FunctionClass, order: sp.Expr) -> bool:
    """False where SciPy is known to return nan, which an exported module could not repair."""
    return not (order.is_Number and kind in _ORDERS) or bool(_ORDERS[kind](order))
