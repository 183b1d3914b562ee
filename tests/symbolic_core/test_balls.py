import itertools
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import pytest
import sympy as sp
from sympy import I, Rational, pi

from symbolic_core.balls import Balls, Imprecise, NoBall, Undefined, enclose, to_mpmath, to_sympy
from symbolic_core.named import Named
from symbolic_core.occupation import bose, fermi, occupation

x, j, k = sp.symbols("x j k")
third = Rational(1, 3)

ONE_ARGUMENT = """exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc asin acos atan
acot asec acsc asinh acosh atanh acoth asech acsch Abs re im arg sign conjugate floor ceiling erf
erfc erfi gamma loggamma digamma trigamma factorial harmonic zeta dirichlet_eta LambertW Ei Si Ci
Shi Chi li Li fresnels fresnelc airyai airybi airyaiprime airybiprime elliptic_k elliptic_e sqrt
cbrt catalan"""
WITH_PARAMETER = "besselj bessely besseli besselk hankel1 hankel2 expint uppergamma beta"
WITH_DEGREE = "legendre chebyshevt chebyshevu hermite hermite_prob laguerre bernoulli polygamma"
FUNCTIONS = [
    *(getattr(sp, name)(x) for name in ONE_ARGUMENT.split()),
    *(getattr(sp, name)(third / 2, x) for name in WITH_PARAMETER.split()),
    *(getattr(sp, name)(k, x) for name in WITH_DEGREE.split()),
    *(fermi(x), bose(x), occupation(x, third), x**x, sp.LambertW(x, -1), sp.polylog(k, x)),
    *(sp.binomial(x, k), sp.binomial(x, third / 2), sp.rf(x, k), sp.ff(x, k), sp.rf(x, -k)),
    *(sp.gegenbauer(k, third, x), sp.jacobi(k, third, 2, x), sp.assoc_laguerre(k, third, x)),
    *(sp.assoc_legendre(k, 1, x), sp.assoc_legendre(k, -2, x), sp.elliptic_f(third, x)),
    *(sp.hyper([third, 1], [2 + third], x), sp.hyper([third], [2], x), sp.hyper([1], [2, 3], x)),
    *(sp.zeta(k, x), sp.elliptic_e(third, x), sp.lowergamma(third / 2, x)),
]
# Both axes, inside and outside the unit circle: that is where the cuts lie.
POINTS = [s * r for s, r in itertools.product((1, -1, I, -I), (Rational(2, 7), Rational(12, 7)))]


@pytest.mark.parametrize("expr", FUNCTIONS, ids=str)
def test_functions_have_sympys_values_on_their_cuts(expr):
    for value in (*POINTS, Rational(-3, 5) + I / 2):
        expected = complex(expr.subs(k, 3).subs(x, value).evalf(17))
        assert complex(enclose(expr, {x: value, k: 3})) == pytest.approx(expected, rel=1e-12), value


@pytest.mark.parametrize(
    ("expr", "value", "expected"),
    [
        (sp.jn(0, x), -2, 0.45464871341284085),
        (sp.yn(1, x), -2, -0.35061200427605527),
        (-sp.polylog(Rational(3, 2), -sp.exp(x)), 0, 0.7651470246254079),
        (sp.floor(sp.log(x) / sp.log(2)), 2**31 - 1, 30),
        (sp.Mod(x**3, 7), 1000003, 1),
        (sp.sin(pi * x), 10**30, 0),
        (sp.Sum(x**j, (j, 0, k), (k, 1, 2)), 2, 10),
        (sp.Product(j + x, (j, 1, 0)), 2, 1),
        (sp.Piecewise((1 / x, sp.Ne(x, 0) & (x < sp.oo)), (7, True)), 0, 7),
        (Named("E", sp.sqrt(x)) + sp.Heaviside(x - 4) + sp.Max(x, pi), 4, 6.5),
        (sp.Integral(sp.sqrt(1 + j**2), (j, 0, x)), 1, 1.147793574696319),
        (sp.RootSum(j**3 + j + 1, sp.Lambda(j, sp.exp(j * x))), 0.5, 2.69402072),
        (sp.hyper([1, 1], [2], x * sp.exp_polar(I * pi)), 3, 0.46209812037329684),
        (sp.Ynm(k, 1, x, 0).subs(k, 1), Fraction(1, 2), -0.16563871),
        (sp.lucas(x) + sp.stieltjes(x), 1, 1 - 0.0728158454836767),
        (sp.lerchphi(-1, x, 1, evaluate=False), 2, 0.8224670334241132),
        (sp.lerchphi(-1, x, 0.5), 1, 1.5707963267948966),
        (sp.riemann_xi(x), -1, 0.5235987755982988),
        (sp.betainc(2, 3, 0, x), 0.5, 11 / 192),
        (sp.factorial2(x) + sp.fibonacci(x), 7, 118),
        (x * sp.conjugate(x), (Fraction(3), 4.0), 25),
    ],
    ids=str,
)
def test_known_values(expr, value, expected):
    assert complex(enclose(expr, {x: value})) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("expr", "error"),
    [
        (1 / sp.sin(pi * x), Undefined),
        (sp.gamma(-x), Undefined),
        (sp.Piecewise((1, sp.sin(x) ** 2 + sp.cos(x) ** 2 > 1), (0, True)), Imprecise),
        (sp.mathieuc(1, 2, x), NoBall),
        (sp.zeta(I * 10**30 * x), NoBall),
        (sp.Sum(x / j**2, (j, 1, sp.oo)), NoBall),
        (sp.sqrt(1 + x * sp.exp_polar(2 * pi * I)), NoBall),
    ],
    ids=str,
)
def test_no_value_is_made_up(expr, error):
    with pytest.raises(error):
        enclose(expr, {x: 1})


def test_conversions_keep_the_digits():
    ball = enclose(sp.exp(I * x), {x: 1}, bits=200)
    assert abs(to_sympy(ball, 55) - sp.exp(I).evalf(60)) < 1e-54
    assert to_mpmath(ball).real._mpf_[3] > 200


def test_threads_get_their_own_precision_and_leave_flints_alone():
    def accuracy(bits):
        return Balls({x: 2}, bits)(sp.Sum(sp.sqrt(x + j), (j, 1, 300))).rel_accuracy_bits()

    before, asked = flint.ctx.prec, [40, 900] * 10
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(accuracy, asked))
    assert all(bits - 12 < got <= bits for bits, got in zip(asked, found, strict=True))
    assert flint.ctx.prec == before


def test_log_gamma_survives_a_vanishing_imaginary_part():
    assert Balls({x: 10**49}, 80)(sp.loggamma(1 + I * sp.exp(-x))).abs_upper() < 1e-20
