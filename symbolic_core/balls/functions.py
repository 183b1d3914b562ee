"""SymPy's functions, with SymPy's conventions and branch cuts, in terms of Arb's."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq, fmpz

from symbolic_core.balls.errors import Imprecise, NoBall, Undefined
from symbolic_core.balls.numbers import Value, floor, integer, power, real, sign, tidy, vanishes
from symbolic_core.occupation import bose, fermi, occupation

Table = dict[Any, Callable[..., Any]]

# Arb cannot be interrupted, and its time grows with the parameters of special functions.
_LARGEST_PARAMETER = 2000
_I = acb(0, 1)
_BLUR = arb(0, arb(2) ** -(2**24))

CONSTANTS: Table = {
    sp.I: lambda: _I,
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
}


class _OutOfRange(Exception):
    """The function is not implemented, or too slow, for these arguments."""


def apply(function: Any, args: list[Any]) -> Any:
    """``function(*args)`` for values, or lists of them."""
    try:
        if function in _ON_VALUES:
            return _ON_VALUES[function](*args)
        return _ON_BALLS[function](*map(acb, args))
    except _OutOfRange:
        raise NoBall(f"{function.__name__} of such arguments") from None


def is_known(function: Any) -> bool:
    return function in _ON_VALUES or function in _ON_BALLS


def _moderate(x: Value, limit: float = _LARGEST_PARAMETER) -> acb:
    if not acb(x).abs_upper() <= limit:
        raise _OutOfRange
    return acb(x)


def _whole(x: Value) -> int:
    if (n := integer(tidy(_moderate(x)))) is None:
        raise _OutOfRange
    return n


def _natural(x: Value) -> int:
    if (n := _whole(x)) < 0:
        raise _OutOfRange
    return n


# Steps and parts of complex numbers


def _extreme(pick: Callable[..., Any], of_balls: Callable[..., arb]) -> Callable[..., Any]:
    def extreme(*args: Value) -> Any:
        best, *others = map(real, args)
        for other in others:
            decided = best <= other or other <= best
            best = pick(best, other) if decided else of_balls(arb(best), arb(other))
        return best

    return extreme


def _argument(z: acb) -> arb:
    if z.contains(0):
        raise (Undefined if z.is_zero() else Imprecise)("zero has no argument")
    return z.arg()


def _atan2(y: Value, x: Value) -> Any:
    y, x = acb(y), acb(x)
    if x.imag.is_zero() and y.imag.is_zero():
        return _argument(acb(x.real, y.real))
    return -_I * ((x + _I * y) / (x * x + y * y).sqrt()).log()


def _levi_civita(*indices: Value) -> Any:
    pairs = itertools.combinations(map(_whole, indices), 2)
    scale = math.prod(map(math.factorial, range(len(indices))))
    return fmpq(math.prod(later - earlier for earlier, later in pairs), scale)


# Elementary functions


def _log(z: acb, base: acb | None = None) -> acb:
    if z.is_zero():
        raise Undefined("the logarithm of zero")
    return z.log() if base is None else z.log() / _log(base)


def _occupation(x: acb, eta: acb) -> acb:
    if x.real > 1:
        small = (-x).exp()
        return small / (1 - eta * small)
    return 1 / (x.expm1() + (1 - eta))


# Combinatorial functions


def _rising(x: Value, k: Value) -> Any:
    n = integer(k)
    if n is None or abs(n) > _LARGEST_PARAMETER:
        return acb(x + k).gamma() * acb(x).rgamma()
    if n < 0:
        return 1 / _rising(x + k, -k)
    return math.prod((x + j for j in range(n)), start=fmpq(1))


def _gamma(x: Value) -> Any:
    n = integer(x)
    if n is not None and n <= 0:
        raise Undefined("a pole of the gamma function")
    return math.factorial(n - 1) if n and n <= _LARGEST_PARAMETER else acb(x).gamma()


def _binomial(n: Value, k: Value) -> Any:
    if (whole := integer(k)) is not None and whole < 0:
        # Here SymPy's value and the limit of the gamma functions differ if n is an integer too.
        if acb(n).contains_integer() and not acb(n).real >= 0:
            raise _OutOfRange
        return 0
    return _rising(n - k + 1, k) / _gamma(k + 1)


def _double_factorial(x: Value) -> Any:
    n = _whole(x)
    if n < 0 and n % 2 == 0:
        raise Undefined("a pole of the double factorial")
    return fmpq(math.prod(range(n, 0, -2)), math.prod(range(n + 2, 0, 2)))


def _harmonic(n: Value, order: Value = 1) -> Any:
    count = integer(n)
    if count is not None and 0 <= count <= _LARGEST_PARAMETER:
        return sum((power(fmpq(j), -fmpq(1) * order) for j in range(1, count + 1)), fmpq(0))
    if order == 1:
        return acb(n + 1).digamma() + arb.const_euler()
    return _zeta(acb(order)) - _zeta(acb(order), acb(n + 1))


def _fibonacci(n: Value) -> int:
    return int(fmpz.fib_ui(fmpz(_natural(n))))


def _bernoulli(n: Value, x: Value | None = None) -> Any:
    if x is None:
        return abs(fmpq.bernoulli(1)) if n == 1 else fmpq.bernoulli(_natural(n))
    return acb(x).bernoulli_poly(_natural(n))


# Special functions


def _zeta(s: acb, a: acb | None = None) -> acb:
    if a is None:
        return _moderate(s, 10**5).zeta()
    return _moderate(s).zeta(a if a.real > 0 else _moderate(a))


def _log_gamma(z: acb) -> acb:
    """Arb aborts the process at a vanishingly small distance from 1, so that is blurred."""
    is_flat = z.real > 0 and not z.imag.is_zero() and z.imag.abs_upper() < _BLUR.rad()
    return (acb(z.real, _BLUR) if is_flat else z).lgamma()


def _polygamma(n: acb, z: acb) -> acb:
    if _natural(n) == 0:
        return z.digamma()
    return (z if z.real > 0 else _moderate(z)).polygamma(n)


def _polylog(s: acb, z: acb) -> acb:
    if z == 1 and s.real > 1:
        return _zeta(s)
    value = z.polylog(_moderate(s, 200))
    return acb(value.real) if s.imag.is_zero() and z.imag.is_zero() and z.real < 1 else value


def _lerch(z: acb, s: acb, a: acb) -> acb:
    if z == 1:
        return _zeta(s, a)
    if z == -1 and a.real > 0:
        if s == 1:
            return (((a + 1) / 2).digamma() - (a / 2).digamma()) / 2
        return (_zeta(s, a / 2) - _zeta(s, (a + 1) / 2)) / 2**s
    return _moderate(z, 0.95).lerch_phi(_moderate(s, 200), _moderate(a))


def _beta(a: acb, b: acb) -> acb:
    return a.gamma() * b.gamma() * (a + b).rgamma()


def _incomplete_beta(a: acb, b: acb, start: acb, stop: acb) -> acb:
    a, b = _moderate(a, 200), _moderate(b, 200)
    return stop.beta_lower(a, b) - start.beta_lower(a, b)


def _hyper(upper: list[Value], lower: list[Value], z: Value) -> acb:
    a, b = ([_moderate(p, 200) for p in parameters] for parameters in (upper, lower))
    if (len(a), len(b)) == (1, 0):
        return power(1 - z, -upper[0])
    if (len(a), len(b)) == (2, 1):
        # Balls cannot show that a difference is an integer, where the usual formulas degenerate.
        p, q, r = *upper, *lower
        gaps = {"ab": p - q, "ac": p - r, "bc": q - r, "abc": p + q - r}
        flags = {name: integer(gap) is not None for name, gap in gaps.items()}
        return acb(z).hypgeom_2f1(a[0], a[1], b[0], **flags)
    if (len(a), len(b)) == (1, 1):
        return acb(z).hypgeom_1f1(a[0], b[0])
    if (len(a), len(b)) == (0, 1):
        return acb(z).hypgeom_0f1(b[0])
    ends = any((n := integer(p)) is not None and n <= 0 for p in upper)
    if len(a) > len(b) + 1 and not ends:
        raise _OutOfRange
    return _moderate(z, 0.95 if len(a) > len(b) and not ends else 1000).hypgeom([*a], [*b])


def _spherical_j(order: acb, z: acb) -> acb:
    """From the power series, since sqrt(pi/2z) J(z) has the wrong sign at negative z."""
    n = _whole(order)
    series = (-z * z / 4).hypgeom_0f1(order + 1.5, regularized=True)
    return arb.pi().sqrt() / 2 * (z / 2) ** n * series


def _spherical_y(order: acb, z: acb) -> acb:
    return (1 if _whole(order) % 2 else -1) * _spherical_j(-order - 1, z)


def _associated_legendre(n: acb, m: acb, x: acb) -> acb:
    degree, order = _natural(n), _whole(m)
    if abs(order) > degree:
        raise _OutOfRange
    k = abs(order)
    derivative = x.gegenbauer_c(degree - k, k + 0.5) * math.prod(range(2 * k - 1, 0, -2))
    scale = fmpq(math.factorial(degree - k), math.factorial(degree + k)) if order < 0 else (-1) ** k
    return scale * (1 - x * x).sqrt() ** k * derivative


def _spherical_harmonic(n: acb, m: acb, theta: acb, phi: acb) -> acb:
    legendre = _associated_legendre(n, m, theta.cos())
    norm = (2 * n + 1) / (4 * arb.pi()) * (n - m + 1).gamma() / (n + m + 1).gamma()
    return norm.sqrt() * (_I * m * phi).exp() * legendre


def _of_real(function: Callable[[arb], arb]) -> Callable[[acb], arb]:
    def restricted(z: acb) -> arb:
        if not z.imag.is_zero():
            raise _OutOfRange
        return function(z.real)

    return restricted


def _with_parameter(method: Callable[..., acb]) -> Callable[..., acb]:
    """SymPy writes the parameters first, and Arb the variable."""
    return lambda *args: method(args[-1], *map(_moderate, args[:-1]))


def _with_degree(method: Callable[..., acb]) -> Callable[..., acb]:
    return lambda n, *args: _with_parameter(method)(_natural(n), *args)


def _at_reciprocal(method: Callable[[acb], acb], at_zero: acb | None = None) -> Callable[..., acb]:
    """``at_zero`` is in units of pi/2."""
    return lambda z: at_zero * arb.pi() / 2 if at_zero is not None and z == 0 else method(1 / z)


_ON_VALUES: Table = {
    sp.Abs: abs,
    sp.re: lambda z: z if isinstance(z, fmpq) else z.real,
    sp.im: lambda z: 0 if isinstance(z, fmpq) else z.imag,
    sp.conjugate: lambda z: z if isinstance(z, fmpq) else z.conjugate(),
    sp.sign: lambda z: acb(z).sgn(),
    sp.atan2: _atan2,
    sp.floor: floor,
    sp.ceiling: lambda z: -floor(-z),
    sp.frac: lambda z: z - floor(z),
    sp.Mod: lambda x, y: real(x) - real(y) * tidy(floor(x / y)),
    sp.Max: _extreme(max, arb.max),
    sp.Min: _extreme(min, arb.min),
    sp.Heaviside: lambda x, middle: (middle, 1, 0)[sign(x)],
    sp.KroneckerDelta: lambda i, j, *_: int(vanishes(i - j)),
    sp.LeviCivita: _levi_civita,
    sp.gamma: _gamma,
    sp.factorial: lambda n: _gamma(n + 1),
    sp.factorial2: _double_factorial,
    sp.RisingFactorial: _rising,
    sp.FallingFactorial: lambda x, k: _rising(x - k + 1, k),
    sp.binomial: _binomial,
    sp.catalan: lambda n: _binomial(2 * n, n) / (n + 1),
    sp.fibonacci: lambda n, *x: _fibonacci(-1 if x else n),
    sp.lucas: lambda n: _fibonacci(n + 1) * 2 - _fibonacci(n),
    sp.harmonic: _harmonic,
    sp.bernoulli: _bernoulli,
    sp.hyper: _hyper,
}

_SAME_NAME = """exp sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc
asin acos atan asinh acosh atanh erf erfc erfi digamma"""

_ON_BALLS: Table = {getattr(sp, name): getattr(acb, name) for name in _SAME_NAME.split()} | {
    sp.exp_polar: acb.exp,
    sp.log: _log,
    sp.arg: _argument,
    sp.acot: _at_reciprocal(acb.atan, acb(1)),
    sp.acoth: _at_reciprocal(acb.atanh, _I),
    sp.asec: _at_reciprocal(acb.acos),
    sp.acsc: _at_reciprocal(acb.asin),
    sp.asech: _at_reciprocal(acb.acosh),
    sp.acsch: _at_reciprocal(acb.asinh),
    fermi: lambda x: _occupation(x, acb(-1)),
    bose: lambda x: _occupation(x, acb(1)),
    occupation: _occupation,
    sp.LambertW: lambda z, branch=0: z.lambertw(_whole(branch)),
    sp.loggamma: _log_gamma,
    sp.polygamma: _polygamma,
    sp.trigamma: lambda z: _polygamma(acb(1), z),
    sp.beta: _beta,
    sp.betainc: _incomplete_beta,
    sp.betainc_regularized: lambda a, b, *ends: _incomplete_beta(a, b, *ends) / _beta(a, b),
    sp.lowergamma: _with_parameter(acb.gamma_lower),
    sp.uppergamma: _with_parameter(acb.gamma_upper),
    sp.zeta: _zeta,
    sp.dirichlet_eta: lambda s, *a: _moderate(math.inf if a else s).dirichlet_eta(),
    sp.polylog: _polylog,
    sp.lerchphi: _lerch,
    sp.riemann_xi: lambda s: (s - 1) * (s / 2 + 1).gamma() * _zeta(s) / arb.pi() ** (s / 2),
    sp.stieltjes: lambda n, a=1: acb.stieltjes(_natural(_moderate(n, 20)), _moderate(a, 200)),
    sp.erf2: lambda x, y: y.erf() - x.erf(),
    sp.erfinv: _of_real(arb.erfinv),
    sp.erfcinv: _of_real(arb.erfcinv),
    sp.fresnels: acb.fresnel_s,
    sp.fresnelc: acb.fresnel_c,
    sp.Ei: acb.ei,
    sp.expint: _with_parameter(acb.expint),
    sp.Si: acb.si,
    sp.Ci: acb.ci,
    sp.Shi: acb.shi,
    sp.Chi: acb.chi,
    sp.li: acb.li,
    sp.Li: lambda z: z.li(offset=True),
    sp.besselj: _with_parameter(acb.bessel_j),
    sp.bessely: _with_parameter(acb.bessel_y),
    sp.besseli: _with_parameter(acb.bessel_i),
    sp.besselk: _with_parameter(acb.bessel_k),
    sp.hankel1: _with_parameter(lambda z, n: z.bessel_j(n) + _I * z.bessel_y(n)),
    sp.hankel2: _with_parameter(lambda z, n: z.bessel_j(n) - _I * z.bessel_y(n)),
    sp.jn: _spherical_j,
    sp.yn: _spherical_y,
    sp.hn1: lambda n, z: _spherical_j(n, z) + _I * _spherical_y(n, z),
    sp.hn2: lambda n, z: _spherical_j(n, z) - _I * _spherical_y(n, z),
    sp.airyai: acb.airy_ai,
    sp.airybi: acb.airy_bi,
    sp.airyaiprime: lambda z: z.airy_ai(derivative=1),
    sp.airybiprime: lambda z: z.airy_bi(derivative=1),
    sp.elliptic_k: acb.elliptic_k,
    sp.elliptic_e: lambda *args: (acb.elliptic_e_inc if args[1:] else acb.elliptic_e)(*args),
    sp.elliptic_f: acb.elliptic_f,
    sp.legendre: _with_parameter(acb.legendre_p),
    sp.assoc_legendre: _associated_legendre,
    sp.Ynm: _spherical_harmonic,
    sp.chebyshevt: _with_parameter(acb.chebyshev_t),
    sp.chebyshevu: _with_parameter(acb.chebyshev_u),
    sp.hermite: _with_degree(acb.hermite_h),
    sp.hermite_prob: _with_degree(lambda z, n: (z / arb(2).sqrt()).hermite_h(n) / 2 ** (n / 2)),
    sp.laguerre: _with_degree(acb.laguerre_l),
    sp.assoc_laguerre: _with_degree(acb.laguerre_l),
    sp.gegenbauer: _with_degree(acb.gegenbauer_c),
    sp.jacobi: _with_degree(acb.jacobi_p),
}
