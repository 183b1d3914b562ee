"""The evaluator against mpmath at a precision that no cancellation here can exhaust."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_core.evaluation import EvaluationError, SingularityError, evaluator, repair
from symbolic_core.named import Named
from symbolic_core.occupation import bose, fermi, occupation

x, y, z, a, b, t, eta = sp.symbols("x y z a b t eta")
exp, log, sqrt, sin, cos = sp.exp, sp.log, sp.sqrt, sp.sin, sp.cos
sinh, cosh, tanh, coth = sp.sinh, sp.cosh, sp.tanh, sp.coth

POSITIVE = [1e-300, 1e-160, 1e-12, 1e-6, 3e-3, 0.3, 1.7, 19.0, 45.0, 400.0, 800.0, 1e5, 1e300]
BOTH = [*POSITIVE, *(-value for value in POSITIVE)]
OCCUPATIONS = {"bose": lambda u: 1 / (mp.exp(u) - 1), "fermi": lambda u: 1 / (mp.exp(u) + 1)}


def reference(args, expr, *values, bits=4000):
    # No precision could hold 1 - fermi(x) at x = -1e300.
    expr = sp.sympify(expr).xreplace({log(1 - fermi(x)): log(fermi(-x, evaluate=False))})
    function = sp.lambdify(args, expr, [OCCUPATIONS, "mpmath"])
    with mp.workprec(bits):
        return np.vectorize(lambda *p: complex(function(*map(mp.mpmathify, p))))(*values)


def assert_matches(args, expr, *values, rtol=1e-13, bits=4000):
    expected = reference(args, expr, *values, bits=bits)
    np.testing.assert_allclose(evaluator(args, expr)(*values), expected, rtol=rtol, atol=1e-303)


@pytest.fixture
def without_mpmath(monkeypatch):
    def refuse(formula, point, which):
        pytest.fail(f"{point} left the fast path")

    monkeypatch.setattr(repair, "by_balls", refuse)


THERMAL = [
    coth(x),
    coth(x / 2) - 1,
    1 + coth(x),
    1 - tanh(x),
    1 - tanh(x) ** 2,
    1 / (exp(x) - 1),
    1 / (1 - exp(-x)),
    3 / (2 * exp(x) + 2),
    exp(x) / (exp(x) + 1),
    (exp(x) - 1) / (exp(x) + 1),
    (1 / (exp(x) + 1)).diff(x),
    x**2 * (1 / (exp(x) - 1)).diff(x) / (1 + sp.Abs(x)),
    bose(x),
    1 + bose(x),
    fermi(x),
    1 - fermi(x),
    1 - 2 * fermi(x),
    fermi(x) - fermi(x) ** 2,
    exp(x / 4) * bose(x),
    x * bose(x),
    x / sinh(x),
    sp.sech(x),
    sinh(x / 2) / cosh(x),
    cosh(x / 4) / sinh(x / 2),
    log(1 + exp(x)),
    log(1 + exp(-x)),
    log(exp(x) + exp(-x)),
    log(cosh(x)),
    log(2 * cosh(x / 2)),
    log(fermi(x)),
    log(1 - fermi(x)),
    -fermi(x) * log(fermi(x)) - (1 - fermi(x)) * log(1 - fermi(x)),
]


@pytest.mark.parametrize("expr", THERMAL, ids=str)
def test_thermal_functions_over_the_range_of_floats(expr):
    assert_matches(x, expr, BOTH, rtol=2e-13)


@pytest.mark.parametrize("expr", THERMAL, ids=str)
@pytest.mark.usefixtures("without_mpmath")
def test_thermal_functions_need_no_mpmath_and_survive_export(expr):
    points = [value for value in BOTH if 1e-100 < abs(value) < 1e4]
    f = evaluator(x, expr)
    module = {}
    exec(f.source(), module)
    np.testing.assert_allclose(module["formula"](points), f(points), rtol=1e-14, atol=1e-303)


@pytest.mark.parametrize(
    "expr",
    [log(1 - exp(-x)), log(exp(x) - 1), log(bose(x)), log(2 * sinh(x)), log(tanh(x)), log(coth(x))],
    ids=str,
)
@pytest.mark.usefixtures("without_mpmath")
def test_logarithms_of_bosonic_functions(expr):
    assert_matches(x, expr, POSITIVE)


@pytest.mark.parametrize(
    "expr",
    [
        coth(x) - 1 / x,
        bose(x) - 1 / x,
        (x - sin(x)) / x**3,
        x - sin(x),
        (1 - cos(x)) / x**2,
        (exp(-(x**2)) - 1 + x**2) / x**4,
        sqrt(1 + x**2) - x,
        -sqrt(1 + x**2) - x,
        1 - x / sqrt(1 + x**2),
        log(sinh(x) / x),
        log(2 * fermi(x)),
        x / sqrt(1 + x**2),
        x**3 / (x**2 + x**4),
        log(1 + x**2) / x**2,
    ],
    ids=str,
)
def test_cancellation_and_overflow_without_a_rule_are_repaired(expr):
    assert_matches(x, expr, BOTH, rtol=1e-11, bits=6000)


def test_an_underflow_that_is_amplified_later_is_not_lost():
    assert_matches((x, y), y * exp(-x), [800, 740, 1], 1e300)
    assert_matches((x, y), sqrt(x * y), 1e-200, [1e-200, 1e-120, 1])
    assert_matches((x, y), y * sp.erfc(x), [30, 1], 1e300, bits=100)
    assert_matches((x, y), sqrt(x**2 + y**2), [3e-200, 3e200], [4e-200, 4e200])
    assert_matches((x, y), log(sp.Abs(x + sp.I * y)), [3e-200, 3e200], [4e-200, 4e200])
    assert_matches(x, x * sp.Integer(10) ** 400, 1e-300)


RADIUS = Named("E", sqrt(x**2 + y**2))


@pytest.mark.parametrize(
    ("expr", "limit"),
    [
        (sin(x) / x, 1),
        (sp.sinc(t * x), 1),
        (sin(t * x) ** 2 / x**2, 9),
        (x / tanh(t * x), 1 / 3),
        (x * log(x), 0),
        (-(1 - (y + 1) ** 2) * log(1 - (y + 1) ** 2), 0),
        (x * log(x) ** 1 * sqrt(x + 4), 0),
        (x * bose(t * x), 1 / 3),
        ((exp(t * x) - 1) / x, 3),
        (log(1 + t * x) / x, 3),
        ((1 - cos(x)) / x**2, 0.5),
        (sin(t * RADIUS) / RADIUS, 3),
        ((1 / RADIUS + t / RADIUS) * sin(t * RADIUS), 12),
        ((fermi(t * x) - fermi(t * y)) / (x - y), -0.75),
        (fermi(t * x) / (x - y) + fermi(t * y) / (y - x), -0.75),
    ],
    ids=str,
)
@pytest.mark.usefixtures("without_mpmath")
def test_common_removable_singularities_stay_in_numpy(expr, limit):
    assert evaluator((x, y, t), expr)(np.zeros(3), 0, 3) == pytest.approx([limit] * 3, rel=1e-15)


@pytest.mark.parametrize("digits", [None, 30])
@pytest.mark.parametrize(
    ("expr", "point", "limit"),
    [
        ((x**2 - 1) / (x - 1), 1, 2),
        (sin(sp.pi * x) / (x - 1), 1, -np.pi),
        (x * sp.gamma(x), 0, 1),
        (x * log(x) ** 2 + x**x, 0, 1),
        (exp(-1 / x**2), 0, 0),
        (log(2**-x + 2**-x) / (1 - x), 1, np.log(2)),
        (x * exp(-x), np.inf, 0),
        (x / (x + 1), np.inf, 1),
        (fermi(x), -np.inf, 1),
        (sp.Piecewise(((x**2 + x) / x, x >= 0), (5, True)), 0, 1),
    ],
    ids=str,
)
def test_other_removable_singularities_get_their_limit(expr, point, limit, digits):
    assert float(evaluator(x, expr, digits=digits)(point)) == pytest.approx(limit, 1e-15, 0)


@pytest.mark.parametrize("n", [bose, fermi])
@pytest.mark.usefixtures("without_mpmath")
def test_difference_quotient_near_coincidence(n):
    others = 0.7 + np.array([1e-15, -1e-12, 1e-8, 1e-4, 1, -5, 900])
    assert_matches((a, b, t), (n(t * a) - n(t * b)) / (a - b), 0.7, others, 1.3)


@pytest.mark.parametrize("n", [bose, fermi])
def test_higher_difference_quotient_at_and_near_coincidence(n):
    slope = n(z).rewrite(exp).diff(z)
    expr = (n(a) - n(b)) / (a - b) ** 2 - slope.subs(z, b) / (a - b)
    assert_matches((a, b), expr, 0.7, 0.7 + np.logspace(-15, 0, 16), rtol=1e-11)
    limit = float(slope.diff(z).subs(z, sp.Rational(0.7)) / 2)
    assert evaluator((a, b), expr)(0.7, 0.7) == pytest.approx(limit, rel=1e-14)


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("expr", "cause"),
    [
        (1 / x, "diverges"),
        (log(x), "diverges"),
        (bose(x), "diverges"),
        (sin(x) / x**2, "diverges"),
        (sp.gamma(x), "diverges"),
        (sp.Piecewise((1 / x, sp.Eq(x, 0)), (1, True)), "diverges"),
        (sp.Abs(x) / x, "no unique limit"),
        (fermi(1 / x), "no unique limit"),
    ],
    ids=str,
)
def test_true_singularities_are_refused_with_the_point(expr, cause, digits):
    with pytest.raises(SingularityError, match=f"{cause} at x = 0"):
        evaluator(x, expr, digits=digits)([1, 0])


def test_a_value_beyond_floats_is_refused():
    with pytest.raises(EvaluationError, match=r"x = 800.*digits="):
        evaluator(x, exp(x))(800)
    with pytest.raises(EvaluationError, match="too large"):
        evaluator(x, exp(exp(x)))(1e9)


ANALYTIC = [
    *(f(x) for f in (exp, log, sqrt, sin, cos, sp.tan, sp.cot, sinh, cosh, tanh, coth)),
    *(f(x) for f in (sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh, sp.acoth, sp.acot)),
    *(f(x) for f in (bose, fermi, sp.Abs, sp.arg, sp.re, sp.im, sp.conjugate, sp.sign)),
    *(f(x) for f in (sp.gamma, sp.loggamma, sp.erf, sp.erfc, sp.zeta, sp.Ei, sp.LambertW)),
    *(f(1, x) for f in (sp.besselj, sp.besselk, sp.polygamma)),
    log(1 + x),
    exp(x) - 1,
    x ** sp.Rational(1, 3),
    x ** sp.Rational(-3, 2),
    x**x,
    x**-19,
    cos(sqrt(x)),
    log(sp.Abs(x) + exp(sp.I * x)),
    fermi(2 * x) - fermi(x),
]


@pytest.mark.parametrize("expr", ANALYTIC, ids=str)
@pytest.mark.parametrize(
    "points",
    [[-2.5, -0.4, 0.3, 2.5], [-2.5 + 0j, 2.5 + 0j, 2.5j, -2.5j, -0.4 + 0.2j, 3 - 1j]],
    ids=["real", "complex"],
)
def test_functions_take_sympys_branch(expr, points):
    plain = expr.replace(bose, lambda u: 1 / (exp(u) - 1))
    plain = plain.replace(fermi, lambda u: 1 / (exp(u) + 1))
    expected = [complex(plain.subs(x, sp.sympify(point)).evalf(20)) for point in points]
    np.testing.assert_allclose(evaluator(x, expr)(points), expected, rtol=1e-13)
    precise = evaluator(x, expr, digits=15)(points[:3]).astype(complex)
    np.testing.assert_allclose(precise, expected[:3], rtol=1e-13)


def test_complex_occupations_keep_their_digits():
    points = [1e-12 + 1e-13j, 800 + 1j, -800 + 1j, 40 - 2j]
    for expr in (bose(x), fermi(x), log(1 + x), exp(x / 2) * fermi(x)):
        assert_matches(x, expr, points)


def test_result_is_complex_only_if_some_value_is():
    assert evaluator(x, sqrt(x))([4, 9]).dtype == float
    assert evaluator(x, sqrt(x))([4, -9]).tolist() == [2, 3j]
    assert evaluator(x, sp.Abs(sqrt(x)))([4, -9]).dtype == float


@pytest.mark.parametrize("digits", [None, 20])
def test_steps_and_cases(digits):
    def values(expr, points):
        return evaluator(x, expr, digits=digits)(points).tolist()

    assert values(sp.Piecewise((0, sp.Eq(x, 0)), (1 / x, True)), [0, 2]) == [0, 0.5]
    assert values(sp.Piecewise((sqrt(x), x > 0), (-x, True)), [-1, 4]) == [1, 2]
    assert values(sp.Piecewise((1, (x > 0) & (x < 2) | (x < -3)), (0, True)), [-4, 0, 1]) == [
        1,
        0,
        1,
    ]
    assert values(sp.floor(sqrt(x)) + sp.ceiling(x / 3), [3, 4]) == [2, 4]
    assert values(sp.Max(x, 1, x**2) + sp.Min(x, 0) + sp.Mod(x, 3), [-2, 0.5]) == [3, 1.5]
    assert values(sp.Heaviside(x) + sp.KroneckerDelta(x, 1), [-1, 0, 1]) == [0, 0.5, 2]
    with pytest.raises(EvaluationError, match="No condition"):
        values(sp.Piecewise((1, x > 0)), [-1])
    with pytest.raises(EvaluationError, match="orders complex"):
        values(sp.Piecewise((1, sqrt(x) > 1), (0, True)), [-4])


@pytest.mark.parametrize("digits", [None, 20])
def test_statistics_as_an_argument(digits):
    f = evaluator((x, eta), x * occupation(x, eta), digits=digits)
    expected = [1 - 5e-13, 1, 0, 2 / (np.exp(2) + 1), 2 / (np.exp(2) - 0.5)]
    values = f([1e-12, 0, 800, 2, 2], [1, 1, -1, -1, 0.5]).astype(float)
    np.testing.assert_allclose(values, expected, rtol=1e-15)


@pytest.mark.parametrize("digits", [None, 25])
def test_sum_over_roots_equals_sum_over_known_roots(digits):
    polynomial = sp.Poly(z**3 + a * z + b, z)
    summand = fermi(t * z) / (3 * z**2 + a)
    f = evaluator((a, b, t), sp.RootSum(polynomial, sp.Lambda(z, summand)), digits=digits)
    for roots in (
        [1, 2, -3],
        [2, -1 + 1j, -1 - 1j],
        [1j, 2, -2 - 1j],
        [1, 1 + 2**-20, -2 - 2**-20],
    ):
        _, _, p, q = np.poly(roots)
        with mp.workdps(50):
            exact = [mp.mpmathify(root) for root in roots]
            expected = mp.fsum(OCCUPATIONS["fermi"](r / 2) / (3 * r**2 + p) for r in exact)
        assert complex(f([p], q, 0.5)[0]) == pytest.approx(complex(expected), rel=1e-11)
    double = sp.diff(1 / (exp(z / 2) + 1) / (z + 2), z).subs(z, 1) + 1 / (9 * (exp(-1) + 1))
    assert float(f(-3, 2, 0.5)) == pytest.approx(float(double), rel=1e-12)


@pytest.mark.usefixtures("without_mpmath")
def test_sum_over_roots_is_batched_and_real():
    f = evaluator((a, z), z * sp.RootSum(sp.Poly(z**3 + a * z + 1, z), sp.Lambda(z, exp(z))))
    grid = np.linspace(0, 2, 50)
    expected = [2 * np.exp(np.roots([1, 0, value, 1])).sum().real for value in grid]
    assert f(grid, 2).dtype == float
    np.testing.assert_allclose(f(grid, 2), expected, rtol=1e-13)


def _grow(parts):
    unary = [sin, cos, tanh, fermi, sqrt, sp.atan, lambda u: log(1 + u), lambda u: 1 - cos(u)]
    unary += [lambda u: exp(tanh(u)) - 1, lambda u: sin(u) / u, lambda u: 1 - fermi(u)]
    binary = [sp.Add, sp.Mul, lambda u, v: u / v, lambda u, v: fermi(u) - fermi(v)]
    binary += [lambda u, v: u - v, lambda u, v: u + sp.I * v, lambda u, v: u * bose(u * v)]
    return st.one_of(
        st.builds(lambda f, u: f(u), st.sampled_from(unary), parts),
        st.builds(lambda f, u, v: f(u, v), st.sampled_from(binary), parts, parts),
    )


@settings(max_examples=120)
@given(st.recursive(st.sampled_from([x, y, x * y, 2 * x / 3, y - x]), _grow, max_leaves=5))
def test_random_expressions(expr):
    if expr.has(sp.nan, sp.zoo):
        return
    xs, ys = np.array([[0.37], [-1.21]]), np.array([0.83, -0.59])
    expected = reference((x, y), expr, xs, ys, bits=200)
    np.testing.assert_allclose(evaluator((x, y), expr)(xs, ys), expected, rtol=1e-10, atol=1e-14)
    precise = evaluator((x, y), expr, digits=18)(0.37, -0.59)
    assert complex(precise) == pytest.approx(expected[0, 1], rel=1e-14, abs=1e-50)


def test_a_sum_keeps_its_terms_at_removable_singularities():
    """The rounding error of these energies is too large to call their difference zero."""
    ratio = (fermi(40 * cos(x)) - fermi(40 * cos(x + y))) / (2 * cos(x + y) - 2 * cos(x))
    momenta = 2 * np.pi * (np.arange(20) + 0.5) / 20
    assert evaluator((x, y), ratio).sum(momenta, 0) == pytest.approx(0.15271619372, rel=1e-10)
    assert evaluator((x, y), 1 + ratio)(momenta, 0).sum() == pytest.approx(20.15271619372, 1e-12)


def test_the_static_lindhard_function():
    first, second = (-2 * cos(k) - 2 * cos(y) + sp.S.Half for k in (x, x + z))
    bubble = evaluator((x, y, z), (fermi(10 * first) - fermi(10 * second)) / (second - first))
    momenta = 2 * np.pi * np.arange(32) / 32
    found = bubble.sum(momenta[:, None], momenta, 0, axis=None) / 32**2
    assert found == pytest.approx(0.1772957155, abs=1e-10)


@pytest.mark.parametrize("argument", [x, sqrt(x**2), exp(log(x) + 1e-30)], ids=str)
def test_the_regularized_incomplete_beta_function(argument):
    assert evaluator(x, sp.betainc_regularized(2, 3, 0, argument))(0.3) == pytest.approx(0.3483)
