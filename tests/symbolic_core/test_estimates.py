import pytest
import sympy as sp
from sympy import Integral, Limit, Product, Sum, cos, exp, log, oo, pi, sin, sqrt

from symbolic_core.balls import Balls, NoValue
from symbolic_core.manuscript.numerics import Divergent, Estimates

x, y = sp.Dummy("x", real=True), sp.Dummy("y", real=True)
n, k = sp.Dummy("n", integer=True), sp.Dummy("k", integer=True)
HALF, LINE, RAY, TINY = sp.S.Half, (x, -oo, oo), (x, 0, oo), sp.Rational(1, 10**20)

KNOWN = [
    (Integral(x**2, (x, 0, TINY)), TINY**3 / 3),
    (Integral(exp(-((x - 100) ** 2)), LINE), sqrt(pi)),
    (Integral(exp(-((x - 100) ** 2)), (x, 0, 10**6)), sqrt(pi)),
    (Integral(exp(-(x**2)) + exp(-((x - 10**6) ** 2) / TINY) / sqrt(TINY), LINE), 2 * sqrt(pi)),
    (Integral(exp(-x / TINY), RAY), TINY),
    (Integral(exp(-x * TINY), RAY), 1 / TINY),
    (Integral(x**200 * exp(-x), RAY), sp.factorial(200)),
    (Integral(x**3 / (exp(x) - 1), RAY), pi**4 / 15),
    (Integral(x ** sp.Rational(-9, 10), (x, 0, 1)), 10),
    (Integral(1 / sqrt(1 - x**2), (x, 1, -1)), -pi),
    (Integral(log(sin(x)), (x, 0, pi)), -pi * log(2)),
    (Integral(log(abs(x - 1)), (x, 0, 2)), -2),
    (Integral(sp.Heaviside(cos(x)), (x, 0, 2)), pi / 2),
    (Integral(sp.Heaviside(x), (x, -1, 2)), 2),
    (Integral(TINY / ((x - 3) ** 2 + TINY**2), LINE), pi),
    (Integral(sin(x) / x, RAY), pi / 2),
    (Integral(sin(x) ** 2 / x**2, RAY), pi / 2),
    (Integral(sin(x) / sqrt(x), RAY), sqrt(pi / 2)),
    (Integral(exp(2 * sp.I * x) / (1 + x**2), LINE), pi * exp(-2)),
    (Integral(exp(-x / 20) * cos(3 * x), RAY), sp.Rational(20, 3601)),
    (Integral(sp.besselj(0, x), RAY), 1),
    (Integral(exp(-(x**2) - y**2), (y, -oo, oo), LINE), pi),
    (Integral(exp(x * y), (y, 0, x), (x, 0, 1)), (sp.Ei(1) - sp.EulerGamma) / 2),
    (Integral(exp(x * y - x**2 - y**2), (y, -oo, oo), LINE), 2 * pi / sqrt(3)),
    (Integral(exp(-abs(x - y)), (y, 0, 2), (x, 0, 2)), 2 + 2 * exp(-2)),
    (Sum(1 / n**2, (n, 1, oo)), pi**2 / 6),
    (Sum(1 / n ** (3 * HALF), (n, 1, oo)), sp.zeta(3 * HALF)),
    (Sum((-1) ** n / (2 * n + 1), (n, 0, oo)), pi / 4),
    (Sum(sin(n / 5) / n, (n, 1, oo)), (pi - sp.Rational(1, 5)) / 2),
    (Sum(1 / (n**2 + 9), (n, -oo, oo)), pi * sp.coth(3 * pi) / 3),
    (Sum(TINY * 200**n / sp.factorial(n), (n, 0, oo)), TINY * exp(200)),
    (Sum(sp.Rational(99, 100) ** n, (n, 0, oo)), 100),
    (Product(1 - 1 / (4 * n**2), (n, 1, oo)), 2 / pi),
    (Limit(TINY * sin(x) / x, x, 0, "+-"), TINY),
    (Limit((1 + 1 / n) ** n, n, oo), sp.E),
    (Limit(Sum(k / n**2, (k, 1, n)), n, oo), HALF),
    (Limit(Sum(1 / k, (k, 1, n)) - log(n), n, oo), sp.EulerGamma),
]


@pytest.mark.parametrize(("expr", "value"), KNOWN, ids=str)
def test_the_error_is_small_beside_the_value_and_covers_the_truth(expr, value):
    found, truth = Estimates({}, 128)(expr), Balls({}, 128)(sp.sympify(value))
    assert found.overlaps(truth)
    assert found.rad() < abs(truth) * 1e-8


@pytest.mark.parametrize(
    "expr",
    [
        Integral(exp(x**2), LINE),
        Integral(1 / x, (x, 1, oo)),
        Integral(1 / x**2, (x, -1, 1)),
        Sum(1 / n, (n, 1, oo)),
        Sum(2**n, (n, 0, oo)),
        Limit(log(x), x, oo),
    ],
    ids=str,
)
def test_divergence_is_recognised(expr):
    with pytest.raises(Divergent):
        Estimates({}, 128)(expr)


@pytest.mark.parametrize(
    "expr",
    [
        Integral(cos(x), RAY),
        Integral(1 / x, (x, -1, 2)),
        Integral(x / (1 + x**2), LINE),
        Integral(sin(x) ** 2 / x, RAY),
        Integral(1 / (x * log(x) ** 2), (x, 2, oo)),
        Sum((-1) ** n, (n, 0, oo)),
        Sum(1 / (n * log(n)), (n, 2, oo)),
        Sum(2**-n + exp(-((n - 10**5) ** 2)), (n, 0, oo)),
        Limit((-1) ** n, n, oo),
        Limit(sin(pi * x), x, oo),
        Limit(abs(x) / x, x, 0, "+-"),
    ],
    ids=str,
)
def test_what_has_no_reliable_value_gets_none(expr):
    with pytest.raises(NoValue) as raised:
        Estimates({}, 128)(expr)
    assert not isinstance(raised.value, Divergent)


def test_a_zero_comes_with_the_scale_of_its_error():
    balls = Estimates({}, 128)
    assert balls(Integral(x * exp(-(x**2)), LINE)).abs_upper() < 1e-9 * balls.size
    assert 0.9 < balls.size < 1.1
