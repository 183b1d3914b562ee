"""Special functions from tables, which large grids fill as they need them."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.special
import sympy as sp
from flint import acb

from symbolic_core.balls import enclose
from symbolic_core.evaluation import EvaluationError, SingularityError, evaluator, grid
from symbolic_core.evaluation.bounds.hints import Hints
from symbolic_core.evaluation.bounds.pipelines import Method, enclosures
from symbolic_core.evaluation.machine import kernel
from symbolic_core.evaluation.tabulated import table
from symbolic_core.precision import at_precision

x, y = sp.symbols("x y")
HALF, MANY = sp.S.Half, 50_000

FUNCTIONS = [
    *((f(order, x), 0, 40) for f in (sp.besselj, sp.besselk) for order in (0, 5 * HALF)),
    *((f(x), -9, 9) for f in (sp.airyai, sp.airybiprime, sp.Si, sp.Ei, sp.erfi, sp.fresnelc)),
    *((f(x), -3, 1) for f in (sp.elliptic_k, sp.elliptic_e, sp.erfinv)),
    *((f(x), 0, 30) for f in (sp.Ci, sp.Chi, sp.LambertW)),
    (sp.besselj(12, x), -3, 500),
    (sp.besseli(1, x), -300, 300),
    (sp.bessely(x, 3), -4, 4),
    (sp.jn(3, x), 0, 20),
    (sp.erfcinv(x), 0, 2),
    (sp.betainc_regularized(2, HALF, 0, x), 0, 1),
    (sp.zeta(x), -9, 9),
    (sp.uppergamma(HALF / 2, x), 0, 50),
    (sp.LambertW(x, -1), -0.36, 0),
    (sp.elliptic_f(x, HALF), -6, 6),
    (sp.hyper([HALF, HALF / 3], [2], x), -20, 1),
    (sp.hyper([1], [HALF / 2], x), -9, 9),
]
ONLY_IN_THE_FIRST_ATTEMPT = [
    (sp.loggamma(x), 0, 1e4),
    (sp.gamma(x), -9, 30),
    (sp.erf(x), -9, 9),
    *((sp.polygamma(order, x), -5, 20) for order in range(3)),
]


def shares_of_bound(expr, points, method):
    """Errors over their bounds, at the points that have one. The argument is rounded."""
    expr = expr.subs(x, x / 3)
    formula, points = evaluator(x, expr)._formula, 3 * points
    slots, hints = formula.slots([points], [1]), Hints(has_tables=True)
    pipeline = formula.pipeline(enclosures, slots, False, 1, method, hints)
    assert pipeline.tables
    for point in points.tolist():
        value, bound = outputs = np.empty((2, 1))
        outcome = pipeline.run([np.array([point]), *outputs], (1,))
        if outcome and not outcome.flagged.size and np.isfinite(bound):
            ball = enclose(expr, {x: point}, 80)
            error = at_precision(200, lambda b=ball, v=value: abs(b - acb(v.item())))
            yield float(error) * 2**53 / bound.item()


def spread(low, high, count=20, seed=0):
    """Evenly, and crowding towards zero."""
    random = np.random.default_rng(seed)
    return random.uniform(low, high, 2 * count) * 10 ** random.uniform(-9, 0, 2 * count).clip(
        np.repeat([0, -9], count)
    )


@pytest.mark.parametrize(
    ("expr", "low", "high", "method"),
    [
        *((*case, Method.FAST) for case in FUNCTIONS + ONLY_IN_THE_FIRST_ATTEMPT),
        *((*case, Method.EXTENDED) for case in FUNCTIONS[::3]),
    ],
    ids=str,
)
def test_bounds_hold(expr, low, high, method):
    shares = list(shares_of_bound(expr, spread(low, high), method))
    assert len(shares) > 20
    assert max(shares) <= 1


def test_a_large_grid_needs_few_repairs(monkeypatch):
    counts, repaired = [], grid.repaired
    monkeypatch.setattr(grid, "repaired", lambda *args: counts.append(args[2]) or repaired(*args))
    xs, ys = np.linspace(-7, 7, 300)[:, None], np.linspace(0.1, 3, 300)
    found = evaluator((x, y), sp.besselj(2, x * y))(xs, ys)
    np.testing.assert_allclose(found, scipy.special.jv(2, xs * ys), rtol=1e-11, atol=1e-14)
    assert sum(counts) < 30


@pytest.mark.parametrize("fuse_after", [0, np.inf])
def test_no_bit_depends_on_what_a_table_held_before(fuse_after, monkeypatch):
    xs = np.linspace(-6, 6, MANY)
    before = evaluator(x, sp.Si(x), threads=1)(xs)
    monkeypatch.setattr(kernel, "FUSE_AFTER_POINTS", fuse_after)
    table.cache_clear()
    f = evaluator(x, sp.Si(x), threads=2)
    for _ in range(2):
        np.testing.assert_array_equal(f(xs), before)


def test_threads_may_fill_one_table_together():
    table.cache_clear()
    f, grids = evaluator(x, sp.Si(x)), [np.linspace(1, 9 + n, MANY) for n in range(6)]
    with ThreadPoolExecutor(3) as pool:
        for xs, found in zip(grids, pool.map(f, grids), strict=True):
            np.testing.assert_allclose(found, scipy.special.sici(xs)[0], rtol=1e-14)


@pytest.mark.parametrize("is_summed", [False, True])
def test_scipy_takes_over_beyond_a_table_in_bounded_memory(is_summed, monkeypatch):
    """Rows far out are too long for a wave. The first tile still comes from the table."""
    monkeypatch.setattr(grid, "TILE_POINTS", 1 << 19)
    xs = np.concatenate([np.linspace(1, 3, 1 << 19), np.linspace(2e3, 3e3, 1 << 19)])
    f, expected = evaluator(x, sp.Si(x), threads=1), scipy.special.sici(xs)[0]
    tracemalloc.start()
    found = f.sum(xs) if is_summed else f(xs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, expected.sum() if is_summed else expected, rtol=1e-13)
    assert peak < found.nbytes + 8e6


@pytest.mark.parametrize(
    ("expr", "outlier"),
    [
        *((sp.besselj(0, x), far) for far in (0, 1e-300, 1e-13, 512, 513.5, 1e15, -2)),
        *((sp.besselk(1, x), far) for far in (-2, 1e-200, 600, 800)),
        *((sp.elliptic_k(x), far) for far in (1 - 2.0**-53, 1.5, -1e300)),
        (sp.exp(-x) * sp.besseli(0, x), 900),
        (sp.LambertW(x), -0.3678),
        (sp.LambertW(x), -0.3679),
        (sp.Piecewise((sp.besselk(0, x), x > 0), (7, True)), -1),
    ],
    ids=str,
)
def test_one_point_may_lie_outside_a_table(expr, outlier):
    xs = np.full(MANY, 0.5)
    xs[12_345] = outlier
    expected = [complex(enclose(expr, {x: float(point)}, 60)) for point in (0.5, outlier)]
    assert evaluator(x, expr)(xs)[12_344:12_346] == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("expr", "bad", "error"),
    [
        (sp.besselk(0, x), 0, SingularityError),
        (sp.zeta(x), 1, SingularityError),
        (sp.besselj(1, x), np.nan, EvaluationError),
        (sp.besseli(0, x), 800, EvaluationError),
    ],
    ids=str,
)
def test_a_bad_point_is_named(expr, bad, error):
    xs = np.full(MANY, 0.5)
    xs[-1] = bad
    with pytest.raises(error, match="x"):
        evaluator(x, expr)(xs)
