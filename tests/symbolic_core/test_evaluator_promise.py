"""Within 1e-11 of ball arithmetic, unless roundings of an input move it as far; or an error."""

from contextlib import suppress
from itertools import product
from random import Random

import numpy as np
import pytest
import sympy as sp
from flint import acb
from scipy.special import jv, yv

from symbolic_core.balls import NoValue, enclose, to_mpmath
from symbolic_core.evaluation import EvaluationError, evaluator, grid, repair
from symbolic_core.evaluation.bounds.hints import MODERATE, Hints
from symbolic_core.evaluation.bounds.pipelines import Method, enclosures
from symbolic_core.evaluation.machine import ir
from symbolic_core.evaluation.scipy_functions import OF_FIXED_ORDER, SCIPY
from symbolic_core.occupation import bose, fermi
from symbolic_core.precision import at_precision

x, y = sp.symbols("x y")
LARGEST, SMALLEST = np.finfo(float).max, np.finfo(float).smallest_normal

UNARY = [
    *(sp.exp, sp.log, sp.sqrt, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sinc),
    *(sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh, fermi, bose, sp.floor, sp.sign),
    *(sp.erf, sp.erfc, sp.loggamma, sp.gamma),
    lambda u: sp.log(1 - sp.exp(u)),
    lambda u: sp.Abs(u, evaluate=False),
    lambda u: sp.im(u, evaluate=False),
    lambda u: sp.re(sp.I * u + 1, evaluate=False),
    lambda u: sp.exp(u) - 1,
    lambda u: sp.log(1 + u),
    lambda u: sp.log(2 * sp.cosh(u)),
    lambda u: 1 - sp.cos(u),
    lambda u: sp.sin(sp.pi * u),
    lambda u: u**2,
    lambda u: u**-3,
    lambda u: u ** sp.Rational(1, 3),
]
BINARY = [
    *(sp.Add, sp.Add, sp.Mul, sp.Mul),
    lambda u, v: u - v,
    lambda u, v: u / v,
    lambda u, v: u + sp.I * v,
    lambda u, v: (fermi(u) - fermi(v)) / (u - v),
    lambda u, v: (sp.exp(u) + y * sp.cosh(v)) / (2 + sp.exp(u - v)),
    lambda u, v: 1 / sp.sqrt(u + sp.I * v),
    lambda u, v: u**2 * v**2,
    lambda u, v: sp.Piecewise((u, x < y), (v, True)),
]
LEAVES = [x, x, y, y, x * y, x - y, 1 + x, y / 3, x - sp.Rational(1, 10), sp.pi * y]


def random_tree(random, depth):
    if depth == 0:
        return random.choice(LEAVES)
    if random.random() < 0.55:
        return random.choice(UNARY)(random_tree(random, depth - 1))
    return random.choice(BINARY)(*(random_tree(random, random.randrange(depth)) for _ in "uv"))


def random_point(random):
    def number():
        special = random.choice([0, 1, 2, 0.1, 3, np.pi, np.pi / 2])
        return random.choice([-1, 1]) * random.choice(
            [
                *[random.uniform(0, 3)] * 3,
                10 ** random.uniform(-20, 3),
                10 ** random.uniform(-300, 300),
                special,
                special + random.choice([-1, 1]) * 10 ** random.uniform(-16, -3),
            ]
        )

    first = number()
    beside = first * (1 + 10 ** random.uniform(-17, -3))
    return float(first), float(number() if random.random() < 0.8 else beside)


def exact(expr, point):
    """The value as a complex float, or None if balls do not find it or it is beyond floats."""
    try:
        ball = enclose(expr, dict(zip((x, y), point, strict=False)), 60, 3000)
    except NoValue:
        return None
    is_narrow = ball.rel_accuracy_bits() >= 60 or ball.rad() < 1e-320
    return complex(to_mpmath(ball)) if is_narrow and ball.abs_upper() < LARGEST / 2 else None


def assert_promise(expr, point, value, expected, roundings=8):
    error = abs(value - expected)
    if error <= 1e-11 * abs(expected) or max(abs(value), abs(expected)) < SMALLEST:
        return
    for place in range(len(point)):
        for sign in (-1, 1):
            moved = list(point)
            moved[place] *= 1 + sign * roundings * 2.0**-53
            if (beside := exact(expr, moved)) is not None and abs(beside - expected) >= error:
                return
    pytest.fail(f"{expr} at {point} is {expected}, not {value}")


def check_random_trees(seed, trees):
    random, checked = Random(seed), 0
    for _ in range(trees):
        expr = random_tree(random, random.randrange(1, 5))
        if expr.has(sp.nan, sp.zoo):
            continue
        points = [random_point(random) for _ in range(12)]
        known = {p: value for p in points if (value := exact(expr, p)) is not None}
        f = evaluator((x, y), expr)
        # Alone, a point in the range of floats is not carried along by one outside it.
        for (point, expected), among in zip(
            known.items(), f(*np.reshape([*known], (-1, 2)).T), strict=True
        ):
            assert_promise(expr, point, among, expected)
            assert_promise(expr, point, f(*np.array(point)[:, None].tolist())[0], expected)
            checked += 1
    return checked


@pytest.fixture(params=["few points", "many points", "without llvmlite"])
def executor(request, monkeypatch):
    if request.param == "many points":
        monkeypatch.setattr(grid, "SMALL_GRID", 0)
    if request.param == "without llvmlite":
        monkeypatch.setattr(ir, "llvm", lambda: None)
    return request.param


def test_random_trees(executor):
    trees = 8 if executor == "without llvmlite" else 30
    assert check_random_trees(executor, trees) > 8 * trees


FUNCTIONS = [
    (sp.exp(x), -700, 700),
    (sp.exp(-(x**2)), -5, 5),
    (sp.exp(x) - 1, -2, 2),
    (sp.log(x), 0.5, 3),
    (sp.log(1 + x), -0.9, 2),
    (sp.sin(x), -50, 50),
    (sp.cos(x / 3), -1e6, 1e6),
    (sp.sin(sp.pi * x), -3, 3),
    (sp.atan2(x, 1 - x), -3, 3),
    (sp.sqrt(x) / (x - 1), 0, 3),
    (sp.erfc(x), -3, 6),
    (sp.erf(x), -3, 3),
    (sp.loggamma(x), 0, 6),
    (sp.log(1 - sp.exp(x)), -5, 0),
    (sp.erfc(x / 3), 0, 78),
    (sp.loggamma(sp.exp(x)), -600, 600),
    (sp.polygamma(0, x), -5, 9),
    *((sp.polygamma(order, x), -3, 20) for order in (1, 7)),
    *((sp.polygamma(order, sp.exp(x)), -30, 30) for order in (0, 2, 16)),
    (sp.polylog(sp.S(3) / 2, -sp.exp(x)), -20, 60),
    (sp.polylog(sp.S(1) / 2, 1 - sp.exp(x)), -30, 1),
    (sp.polylog(4, x), -3, 1),
    (sp.beta(2.5, sp.exp(x) - 4), 0, 14),
    (sp.polygamma(3, 1 + sp.I * x - x), -5, 9),
    (sp.gamma(x), -30, 170),
    (sp.beta(x, 1 - 3 * x), -4, 4),
]


def worst_share_of_bound(expr, points, method, order=0):
    """The largest error in units of its bound, less the final rounding of a double-double."""
    formula, inputs = evaluator((x, y), expr)._formula, [points, np.full(1, float(order))]
    slots = formula.slots(inputs, [1, 0])
    pipeline = formula.pipeline(enclosures, slots, False, 1, method)
    *parts, bounds = outputs = np.empty((len(pipeline.outputs) - 1, len(points)))
    pipeline.run([*inputs, *outputs], points.shape)
    shares = []
    for point, bound, *value in zip(points.tolist(), bounds, *parts, strict=True):
        if np.isfinite(bound):
            ball = enclose(expr, {x: point, y: order}, 80)
            error = float(at_precision(200, lambda b=ball, v=value: abs(b - acb(*v)).mid()))
            shares.append(
                error * 2**53 / (bound + (method is Method.EXTENDED) * np.hypot(*[*value, 0][:2]))
            )
    assert len(shares) > len(points) / 3
    return max(shares)


@pytest.mark.parametrize("method", [Method.CAREFUL, Method.LIBRARY, Method.EXTENDED])
@pytest.mark.parametrize(("expr", "low", "high"), FUNCTIONS, ids=str)
def test_bounds_hold(expr, low, high, method):
    assert worst_share_of_bound(expr, np.random.default_rng(0).uniform(low, high, 60), method) <= 1


def fast_shares_of_bound(expr, xs, ys):
    """Errors over their bounds on a grid, whose signs are known. Each point runs alone."""
    formula = evaluator((x, y), expr)._formula
    slots = formula.slots([xs, ys], [1, 2])
    if formula.program(slots, False).routines:
        return
    floors = tuple(MODERATE if axis.min() > 0 else -np.inf for axis in (xs, ys))
    pipeline = formula.pipeline(enclosures, slots, False, 3, Method.FAST, Hints(floors, True))
    for point in product(xs.tolist(), ys.tolist()):
        *value, bound = outputs = np.empty((len(pipeline.outputs) - 1, 1, 1))
        outcome = pipeline.run([*np.reshape(point, (2, 1, 1)), *outputs], (1, 1))
        if outcome and not outcome.flagged.size and np.isfinite(bound):
            with suppress(NoValue):
                ball = enclose(expr, dict(zip((x, y), point, strict=True)), 80, 3000)
                error = at_precision(200, lambda b=ball, v=value: abs(b - acb(*np.ravel(v))))
                yield float(error.lower()) * 2**53 / max(bound.item(), 5e-324)


def check_fast_bounds(seed, trees):
    random, shares = Random(seed), []
    for _ in range(trees):
        expr = random_tree(random, random.randrange(1, 5))
        points = np.array([random_point(random) for _ in range(4)]).T
        xs, ys = (abs(axis) + 1e-25 if random.random() < 0.6 else axis for axis in points)
        if not expr.has(sp.nan, sp.zoo):
            shares += fast_shares_of_bound(expr, xs, ys)
            assert max(shares, default=0) <= 1, (expr, xs.tolist(), ys.tolist())
    return len(shares)


def test_fast_bounds_hold_on_random_trees():
    assert check_fast_bounds(0, 60) > 300


@pytest.mark.parametrize(
    "expr",
    [
        *(f(3 * (x - y / 7) + 1) for f in (sp.exp, sp.sin, sp.cos, fermi, bose, sp.tanh, sp.gamma)),
        *(sp.exp(sp.I * sp.pi * (x + y)), (fermi(9 * x) - fermi(x + y)) / (8 * x - y)),
        *(sp.sqrt(x - y / 99), x**y, sp.atan2(x - 1, y - 2), (x + sp.I) / (x * y - sp.I)),
    ],
    ids=str,
)
@pytest.mark.parametrize("low", [-20, 0.01])
def test_fast_bounds_hold(expr, low):
    shares = list(fast_shares_of_bound(expr, *np.random.default_rng(3).uniform(low, 20, (2, 7))))
    assert len(shares) > 5
    assert max(shares) <= 1


@pytest.mark.parametrize(
    ("expr", "outlier"),
    [
        *((sp.exp(-x) * y, far) for far in (708.6, 709, 730, 800, 1e20)),
        *((sp.exp(x) / y, far) for far in (709.3, 709.9, 730, 1300)),
        *((sp.log(x), far) for far in (1e-320, 3e-308, 4e307, 1.7e308)),
        *((sp.Abs(x) + fermi(x) + sp.erfc(x) + x**x, other) for other in (-2, 0, 1e-200)),
    ],
    ids=str,
)
def test_one_point_may_break_what_is_guessed_of_a_large_array(expr, outlier):
    xs = np.ones(200_000)
    xs[12_345] = outlier
    found = evaluator((x, y), expr)(xs, 1e300)[12_344:12_346]
    expected = [exact(expr, (point, 1e300)) for point in (1.0, outlier)]
    assert found == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize(("expr", "low", "high"), FUNCTIONS[:14], ids=str)
def test_double_doubles_have_their_bits(expr, low, high):
    """With the leading float subtracted, only the second one is left to give the value."""
    points = np.random.default_rng(1).uniform(max(low, -50), min(high, 50), 20)
    leading = evaluator(x, expr)(points)
    rests = evaluator((x, y), expr - y)(points, leading)
    for point, rest in zip(zip(points, leading, strict=True), rests, strict=True):
        assert rest == pytest.approx(exact(expr - y, point), rel=0, abs=1e-27 * abs(point[1]))


def scipy_cases():
    """An order that is a symbol keeps SymPy from expanding the function, and us from fitting it."""
    for (kind, count), function in SCIPY.items():
        order = 5 if function.name.startswith("_") and "gamma" not in kind.__name__ else 1.25
        order = {sp.LambertW: 0, sp.polygamma: 2}.get(kind, order)
        expr = kind(y, y + 1, 0, x) if count == 3 else kind(*[y, x][-count:])
        if not kind.__name__.startswith("hankel"):
            yield kind(x) if kind is sp.LambertW else expr, order, False
        if function.complex_roundings:
            yield kind(x) if kind is sp.LambertW else expr, order, True
    yield from ((kind(order, x), 0, False) for kind, order in OF_FIXED_ORDER)


def scipy_points(expr, is_complex, count):
    random = np.random.default_rng(2)
    points = random.choice([-1, 1, 1, 1], count) * 10 ** random.uniform(-2, 1.4, count)
    return points * np.exp(2j * np.pi * random.random(count)) if is_complex else points


@pytest.mark.parametrize(("expr", "order", "is_complex"), list(scipy_cases()), ids=str)
def test_scipy_stays_well_inside_its_allowance(expr, order, is_complex):
    points = scipy_points(expr, is_complex, 30)
    is_ours = not is_complex and expr.func in (sp.erf, sp.erfc)  # from a fit, with a tight bound
    assert worst_share_of_bound(expr, points, Method.LIBRARY, order) < (1 if is_ours else 0.5)
    # Now the error of the argument dominates, and is known only through the sensitivity.
    noisy = x * (sp.sqrt(y**2 + 4**12 + 1) - 2**12) * 2**13 / (y**2 + 1)
    assert worst_share_of_bound(expr.subs(x, noisy), points, Method.LIBRARY, order) < 1


@pytest.mark.parametrize(
    ("expr", "point"),
    [
        (sp.beta(2.5, x), 500000.3),
        (1e-5 + sp.bessely(200.25, x), 5090062041.0),
        (1 + sp.besseli(3, x) / x**3, 5e-78),
        (1 + sp.jn(1, x) / x, 2e-209),
        (sp.besseli(-2 - 2.0**-30, x), -1.5e-9 - 5e-21j),
        (sp.fresnels(x), 250429743.3),
        (sp.hankel2(0.25, x), 3.0),
        (sp.polylog(2, x), 3.0),
        (sp.polylog(3, x), 1.0),
    ],
    ids=str,
)
def test_special_functions_where_scipy_is_wrong_or_has_none(expr, point):
    assert evaluator(x, expr)(point) == pytest.approx(exact(expr, [point, 0]), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "expr",
    [
        *(sp.polylog(sp.S(5) / 2, -sp.exp(x)), sp.polylog(2, sp.exp(-x)), sp.uppergamma(1.25, x)),
        *(sp.jn(2, x), sp.erfi(x / 4), sp.fresnelc(x), sp.hankel1(0, x), sp.expint(3, x)),
        *(sp.besselj(y, 50 * x), sp.airyai(-4 * x), sp.Si(x + sp.I), sp.hankel1(y, x + sp.I)),
        *(sp.binomial(x + 4, y), sp.betainc(y, 2, 0, x / 21), sp.hermite(y, x - 9)),
    ],
    ids=str,
)
def test_special_functions_rarely_need_balls(expr, monkeypatch):
    points = []
    monkeypatch.setattr(repair, "by_balls", lambda _, point, __: points.append(point) or [0.0])
    evaluator((x, y), expr)(np.linspace(0.1, 20, 3000), 3)
    assert len(points) < 30


@pytest.mark.parametrize(
    "inner",
    [
        *(sp.sqrt(x), sp.log(x), sp.cbrt(x), sp.asin(x), sp.I * sp.sqrt(x) + 1, sp.log(x) + sp.I),
        *(sp.exp(sp.sqrt(x)), sp.besselk(0, x), sp.elliptic_k(-x), sp.hyper([1, 1], [2], -x)),
        *(sp.sqrt(x) + 1, sp.loggamma(x - 0.5)),
    ],
    ids=str,
)
@pytest.mark.parametrize("part", [sp.re, sp.im, sp.sign])
def test_a_part_of_a_value_that_leaves_the_real_axis(inner, part, executor):
    f = evaluator(x, part(inner, evaluate=False))
    for point in (-2, 0.625):
        expected = complex(part(inner.subs(x, point).evalf(30)))
        assert f([point] * 3) == pytest.approx(expected, rel=1e-11, abs=1e-25)


def test_an_error_names_the_point(executor):
    with pytest.raises(EvaluationError, match=r"x = 2\.0, y = 0\.5"):
        evaluator((x, y), 1 / sp.sin(sp.pi * x * y))([1.0, 2.0], 0.5)


@pytest.mark.parametrize("order", [0, 0.13, 2, 7.9, 23.6, -0.72, -4.8])
@pytest.mark.parametrize(("kind", "of_scipy"), [(sp.besselj, jv), (sp.bessely, yv)], ids="JY")
def test_the_bound_of_a_bessel_function_holds_at_its_zeros(kind, of_scipy, order):
    xs = np.linspace(0.5, 60, 20_000)
    near_zeros = xs[np.flatnonzero(np.diff(np.sign(of_scipy(order, xs))))]
    assert worst_share_of_bound(kind(y, x), near_zeros, Method.LIBRARY, order) < 0.6
