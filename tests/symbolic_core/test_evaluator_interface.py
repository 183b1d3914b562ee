"""Calling, naming, refusing, pickling and exporting."""

import inspect
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from derivations import formula
from symbolic_core.evaluation import (
    EvaluationError,
    SingularityError,
    evaluation_threads,
    evaluator,
)
from symbolic_core.evaluation.threads import thread_count
from symbolic_core.named import Named
from symbolic_core.occupation import bose, fermi

x, y, z = sp.symbols("x y z")
both_paths = pytest.mark.parametrize("digits", [None, 20])


def exported(f, **options):
    module = {}
    exec(f.source("f", **options), module)
    return module["f"]


@both_paths
@pytest.mark.parametrize("shape", [(), (3,), (2, 1, 3), (0,)])
@pytest.mark.parametrize(
    ("expr", "trailing"),
    [
        (sp.S.Half, ()),
        (2, ()),
        (y, ()),
        (sp.Matrix([[1, x], [x, 0]]), (2, 2)),
        (sp.Matrix([1, 2, sp.I]), (3, 1)),
        (sp.Identity(2), (2, 2)),
        (sp.Array([[[x, 1]]]), (1, 1, 2)),
    ],
    ids=str,
)
def test_every_entry_broadcasts_over_every_argument(expr, trailing, shape, digits):
    assert np.shape(evaluator((x, y), expr, digits=digits)(np.ones(shape), 2)) == shape + trailing


def test_matrix_entries_and_nesting_keep_their_places():
    f = evaluator(x, (x, [sp.Matrix([[1, x], [2 * x, 0]]), sp.I * x]))
    for function in (f, exported(f)):
        first, rest = function([3, 4])
        assert isinstance(rest, list)
        assert (first.dtype, rest[1].dtype) == (float, complex)
        assert rest[0][1].tolist() == [[1, 4], [8, 0]]


def test_integers_neither_wrap_nor_truncate():
    assert evaluator(x, x**5 + 1 / x)(np.array([100], np.int8)) == pytest.approx(1e10 + 0.01, 1e-15)
    assert evaluator(x, 3 * x)([Fraction(1, 2), 10**30]).tolist() == [1.5, 3 * 1e30]


def test_the_input_is_neither_changed_nor_returned():
    values = np.arange(3.0)
    evaluator(x, x)(values)[:] = 7
    assert values.tolist() == [0, 1, 2]


def test_signature_and_keywords():
    names = ["lambda", "E^+", r"\omega_{k}", "μ", "lambda_", "self", "axis"]
    symbols = [*map(sp.Symbol, names), sp.Dummy("x"), x]
    f = evaluator(symbols, symbols)
    assert (
        str(inspect.signature(f)) == "(lambda__2, E_plus, omega_k, μ, lambda_, self, axis, x, x_2)"
    )
    given = {name: n for n, name in enumerate(inspect.signature(f).parameters)}
    assert f(**given) == list(range(9)) == exported(f)(**given)
    g = evaluator(symbols[:2], symbols[0] - symbols[1])
    assert g(**{"lambda": 3, "E^+": 1}) == g(3, E_plus=1) == 2


@pytest.mark.parametrize(
    "name", ["x):\n  raise SystemExit #", '"""', "np", "_evaluate", "t0", "1", ""]
)
def test_no_symbol_name_becomes_code(name):
    symbol = sp.Symbol(name)
    f = evaluator(symbol, sp.exp(symbol))
    assert f(0) == exported(f)(0) == 1


@pytest.mark.parametrize(
    ("args", "expr", "error", "message"),
    [
        (x, x + y, ValueError, "depends on y"),
        (sp.Symbol("x", real=True), x, ValueError, "assumptions"),
        ((x, x), x, ValueError, "twice"),
        ("x", x, TypeError, "SymPy symbols"),
        ({x, y}, x, TypeError, "no order"),
        (x, "x + 1", TypeError, "never parsed"),
        (x, sp.Function("g")(x), ValueError, "undefined"),
        (x, x + sp.zoo, ValueError, "zoo"),
        (x, sp.Integral(x * y, (y, 0, 1)), ValueError, "closed form"),
        (x, x * sp.Sum(1 / ((y + 3) ** 4 + 1), (y, -sp.oo, sp.oo)), ValueError, "closed form"),
    ],
)
def test_bad_definitions(args, expr, error, message):
    with pytest.raises(error, match=message):
        evaluator(args, expr)


def test_finite_sums_and_derivatives_are_carried_out():
    assert evaluator(x, sp.Sum(x**y * z, (y, 0, z), (z, 1, 2)))(2) == 3 + 14
    assert evaluator(x, sp.Derivative(Named("u", x**3), x))(2) == 12


@both_paths
@pytest.mark.parametrize(
    ("args", "kwargs", "error", "message"),
    [
        ((1,), {}, TypeError, r"\(x, y\).*'y'"),
        ((1,), {"w": 1}, TypeError, "'w'"),
        ((1, 2, 3), {}, TypeError, "too many"),
        ((1, [2, np.nan]), {}, EvaluationError, "y contains nan"),
        ((1, "2"), {}, TypeError, "y must be a number"),
        ((1, None), {}, TypeError, "y must be a number"),
        ((1, z), {}, TypeError, "y must be a number"),
        ((1, np.ma.array([1, 2], mask=[0, 1])), {}, TypeError, "masked"),
        (([1, 2], [1, 2, 3]), {}, ValueError, r"x \(2,\), y \(3,\)"),
    ],
)
def test_bad_calls(args, kwargs, error, message, digits):
    with pytest.raises(error, match=message):
        evaluator((x, y), x + y, digits=digits)(*args, **kwargs)


@both_paths
def test_symbolic_constants_as_input(digits):
    f = evaluator(x, sp.sin(x / 2), digits=digits)
    assert f(sp.pi) == 1


@both_paths
@pytest.mark.parametrize(
    ("assumption", "good", "bad"),
    [
        ("positive", 2, -1),
        ("negative", -2, 1),
        ("nonnegative", 0, -1e-300),
        ("real", 1 + 0j, 1j),
        ("imaginary", 1j, 1),
        ("integer", 2.0, 2.5),
        ("odd", -3, 2),
    ],
)
def test_assumptions_are_enforced(assumption, good, bad, digits):
    symbol = sp.Symbol("s", **{assumption: True})
    f = evaluator(symbol, symbol, digits=digits)
    assert f(good) == good
    with pytest.raises(EvaluationError, match=f"s is declared {assumption}"):
        f([good, bad])


@both_paths
def test_a_positive_symbol_at_zero_gives_the_limit_from_above(digits):
    temperature = sp.Symbol("T", positive=True)
    f = evaluator((x, temperature), fermi(x / temperature), digits=digits)
    assert f([-1, 1], 0).tolist() == [1, 0]


@pytest.mark.parametrize("option", ["digits", "threads"])
@pytest.mark.parametrize("value", [0, -1, 2.5, True, "2"])
def test_bad_options(option, value):
    with pytest.raises((TypeError, ValueError), match=f"{option} must be a positive integer"):
        evaluator(x, x, **{option: value})


def test_thread_settings_in_order_of_precedence(monkeypatch):
    monkeypatch.setenv("GAUSSPATH_THREADS", "7")
    with evaluation_threads(5):
        assert (thread_count(3), thread_count(None)) == (3, 5)
    assert thread_count(None) == 7
    monkeypatch.setenv("GAUSSPATH_THREADS", "many")
    with pytest.raises(ValueError, match="GAUSSPATH_THREADS"):
        evaluator(x, x)(1)


@both_paths
def test_pickling(digits):
    u = sp.Dummy("u")
    roots = sp.RootSum(sp.Poly(z**3 + u * z + 1, z), sp.Lambda(z, fermi(z)))
    f = evaluator(u, [Named("n", bose(u)), roots], digits=digits, threads=3)
    before = f(2)
    copy = pickle.loads(pickle.dumps(f))
    assert (copy(2), copy.digits, copy.threads) == (before, digits, 3)


def test_exported_module_runs_without_sympy(tmp_path):
    matrix = sp.Matrix([[x * bose(x), sp.exp(sp.I * x)], [sp.Abs(1 + sp.I * x), sp.cos(x) / 2]])
    f = evaluator(x, matrix)
    (tmp_path / "model.py").write_text(f.source("green"), encoding="utf-8")
    script = (
        "import sys, numpy, model; numpy.save('out', model.green([0, 1e-12, 2, 800]));"
        "assert not {'sympy', 'mpmath', 'scipy', 'symbolic_core'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-W", "error", "-c", script], cwd=tmp_path, check=True)
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), f([0, 1e-12, 2, 800]), rtol=1e-15)


def test_exported_module_refuses_what_it_cannot_do():
    f = evaluator(x, sp.sqrt(x))
    with pytest.raises(ValueError, match="real domain"):
        exported(f)(-4)
    with pytest.raises(TypeError, match="real arguments"):
        exported(f)(1j)
    assert exported(f, complex_arguments=True)(-4) == 2j
    with pytest.raises(ValueError, match="real domain"):
        exported(evaluator(x, sp.Piecewise((1, sp.sqrt(x) > 1), (0, True))))(-4)
    with pytest.raises(ValueError, match="nan"):
        exported(evaluator(x, sp.Piecewise((1, x > 1), (0, True))))(np.nan)
    with pytest.raises(ValueError, match="mpmath alone"):
        evaluator(x, sp.polylog(x, 0.5)).source()
    for name in ("f()", "np", "class"):
        with pytest.raises(ValueError, match="name"):
            f.source(name)


def test_calls_on_one_point_may_change_their_types():
    f = evaluator((x, y), [x * y, sp.Matrix([x, 1 / y])])
    for a, b in [(2.0, 4.0), (2, 4.0), (1j, np.float64(4)), (np.int64(3), 2j), (True, 0.5)] * 3:
        for _ in range(3):
            product, column = f(a, b)
            assert (product, column.tolist()) == (a * b, [[a], [1 / b]])
    for _ in range(3):
        f(2, 4)
    with pytest.raises(EvaluationError, match="too large"):
        f(10**400, 4)
    with pytest.raises(SingularityError):
        f(2, 0)
    with pytest.raises(TypeError, match="The arguments are"):
        f(2)
    assert f(3, 4)[0] == 12


def test_threads_do_not_share_a_point():
    f = evaluator(x, [x, 2 * x, 3 * x])
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda a: [f(a) for _ in range(2000)], [1.0, 2.0, 3.0, 4.0]))
    finally:
        sys.setswitchinterval(interval)
    assert found == [[[a, 2 * a, 3 * a]] * 2000 for a in (1, 2, 3, 4)]


@both_paths
def test_lists_of_arguments_are_unpacked_as_in_lambdify(digits):
    f = evaluator([[x, (y,)], z], x + 10 * y + 100 * z, digits=digits)
    for function in (f, f, pickle.loads(pickle.dumps(f))):
        assert function([1, [2]], 3) == function(z=3, x_y=(1, np.array([2]))) == 321
    assert f([[1, 2], [0]], 0).tolist() == [1, 2]
    assert evaluator([sp.Matrix([x, y])], x - y)(np.array([[5, 6], [1, 1]])).tolist() == [4, 5]
    with pytest.raises(ValueError, match="takes 2 values, not 3"):
        f([1, 2, 3], 3)
    with pytest.raises(ValueError, match="takes 1 values, not 2"):
        f([1, 2], 3)
    with pytest.raises(ValueError, match="twice"):
        evaluator([[x, y], x], x)


def horner(value):
    total = 1
    for level in range(200):
        total = total * value + level % 3 + 1
    return total


def test_a_deep_expression_has_its_value_or_a_stated_limit():
    limit, polynomial = sys.getrecursionlimit(), horner(x)
    expected = float(horner(Fraction(1, 2)))
    assert evaluator(x, polynomial)([0.5, 0.5]) == pytest.approx(expected, rel=1e-12)
    assert float(evaluator(x, polynomial, digits=20)(0.5)) == expected
    assert sys.getrecursionlimit() == limit
    tower = x
    for _ in range(1001):
        tower = sp.Basic.__new__(sp.sin, tower)
    with pytest.raises(ValueError, match="more than 1000 levels"):
        evaluator(x, tower)


@pytest.mark.parametrize(("digits", "copies"), [(None, 1), (None, 1000), (20, 1)])
def test_real_values_are_nan_outside_the_domain(digits, copies):
    p = sp.Symbol("p", positive=True)
    entries = [sp.sqrt(x) / (x - 1), sp.sqrt(x) * sp.sqrt(x - 3), sp.exp(sp.I * sp.pi * x / 8) * p]
    f = evaluator((x, p), sp.Array(entries), digits=digits, real=True)
    xs, ps = np.tile([4.0, 1, -1, 0, 4], copies), np.tile([1.0, 1, 1, 2, -1], copies)
    nan = np.nan
    expected = [[2 / 3, 2, nan], [nan] * 3, [nan, -2, nan], [0, 0, 2], [nan] * 3]
    for function in (f, f, pickle.loads(pickle.dumps(f))):
        found = function(xs, ps)
        assert found.dtype == (object if digits else float)
        np.testing.assert_allclose(found[-5:].astype(float), expected, rtol=1e-14)
    sums = f.sum([[4, 4], [4, 1], [4, -1]], 1).astype(float)
    np.testing.assert_allclose(sums[:, :2], [[4 / 3, 4], [nan, nan], [nan, 0]], atol=1e-14)


def test_named_formulas_have_real_values_on_request():
    gap = formula("mott_gap")
    assert gap(-1).imag
    assert np.isnan([gap(-1, real=True), gap.evaluator(real=True)(0, -1, 1)]).all()
    assert gap(0.1, real=True) == gap(0.1)
