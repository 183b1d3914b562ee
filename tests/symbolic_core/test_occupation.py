import mpmath
import numpy as np
import pytest
import sympy as sp

from symbolic_core.occupation import bose, fermi, occupation

x, y, eta = sp.symbols("x y eta")
each = pytest.mark.parametrize("n", [bose(x), fermi(x), occupation(x, eta)], ids=str)
signs = pytest.mark.parametrize(("function", "sign"), [(bose, 1), (fermi, -1)])


def same(first, second):
    return sp.cancel(sp.expand((first - second).rewrite(sp.exp))) == 0


@each
def test_derivatives_are_those_of_the_definition(n):
    definition = 1 / (sp.exp(x) - n.eta)
    assert n.rewrite(sp.exp) == definition
    assert same(n.diff(x, 2), definition.diff(x, 2))
    assert same(n.diff(eta), definition.diff(eta))


@signs
@pytest.mark.parametrize("argument", [x, 1 + 2 * x, x**2, x + sp.I * sp.pi, y + x])
def test_series_is_that_of_the_definition(function, sign, argument):
    series = function(argument).series(x, 0, 3)
    expected = (1 / (sp.exp(argument) - sign)).series(x, 0, 3)
    assert series.getO() == sp.O(x**3)
    assert same(series.removeO(), expected.removeO())


@signs
def test_limits_and_hyperbolic_forms(function, sign):
    assert (function(sp.oo), function(-sp.oo)) == (0, -sign)
    assert sp.limit(sp.exp(x) * function(x), x, sp.oo) == 1
    assert sp.limit(x * function(x), x, 0) == (1 + sign) // 2
    for rule in (sp.tanh, sp.coth):
        assert function(x).rewrite(rule).has(rule)
        assert same(function(x).rewrite(rule), function(x))


def test_shifts_by_matsubara_frequencies():
    m = sp.Symbol("m", integer=True)
    bosonic, fermionic = 2 * sp.pi * sp.I * m / y, sp.pi * sp.I * (2 * m + 1) / y
    assert fermi(y * (x + bosonic)) == fermi(x * y)
    assert bose(y * (x + fermionic)) == -fermi(x * y)
    assert occupation(y * (x + fermionic), eta) == -occupation(x * y, -eta)
    assert fermi(x + sp.I * sp.pi * m).has(m)
    assert fermi(sp.I * sp.pi) == bose(0) == sp.zoo


@signs
@pytest.mark.parametrize(
    "argument",
    [
        sp.Rational(1, 10**300),
        sp.Rational(-7, 3),
        sp.Integer(10) ** 40 / 3,
        1 + sp.I,
        sp.I * sp.Rational(str(sp.pi.evalf(80))),
        2 * sp.I * sp.Rational(str(sp.pi.evalf(80))),
    ],
    ids=range(6),
)
def test_evalf_has_all_its_digits(function, sign, argument):
    value = function(argument).evalf(60)
    with mpmath.workdps(500):
        expected = 1 / (mpmath.exp(argument._to_mpmath(2000)) - sign)
        assert abs(value._to_mpmath(2000) / expected - 1) < 1e-58


@signs
def test_plain_lambdify_is_stable(function, sign):
    grid = [1e-300, 1e-12, 1, 50, 700, 800, 1e300]
    grid = np.array(grid + [-value for value in grid])
    with mpmath.workdps(400):
        expected = [1 / (mpmath.exp(mpmath.mpf(value)) - sign) for value in grid]
    expected = pytest.approx([float(value) for value in expected], rel=1e-14, abs=0)
    assert sp.lambdify(x, function(x))(grid) == expected
    assert sp.lambdify((x, eta), occupation(x, eta))(grid, sign) == expected
    assert [float(sp.lambdify(x, function(x), "mpmath")(mpmath.mpf(v))) for v in grid] == expected
    slope = sp.lambdify(x, function(x).diff(x))(np.array([800, -50]))
    assert slope == pytest.approx([0, -np.exp(-50)], rel=1e-14, abs=0)


def test_assumptions():
    real, positive = sp.Symbol("r", real=True), sp.Symbol("p", positive=True)
    assert fermi(real).is_positive
    assert bose(positive).is_positive
    assert bose(-positive).is_negative
    assert fermi(x).is_real is bose(real).is_finite is None
    assert sp.conjugate(fermi(real + sp.I)) == fermi(real - sp.I)
    assert float(sp.im(fermi(1 + sp.I))) == pytest.approx((1 / (np.exp(1 + 1j) + 1)).imag)


def test_printing():
    assert sp.latex(bose(x) ** 2) == r"n_{B}^{2}\left(x\right)"
    assert sp.latex(occupation(x, eta)) == r"n_{\eta}\left(x\right)"
    assert sp.pretty(fermi(x)) == "n_F(x)"
