"""Results work in the code that SymPy generates, for other libraries and for C."""

import ctypes
import pickle
import subprocess

import cloudpickle
import numpy as np
import pytest
import sympy as sp

from symbolic_core import Named, bose, evaluator, fermi, matsubara_sum
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.occupation import occupation

a, b, z = sp.symbols("a b z")
ENERGY = Named("E", sp.sqrt(a**2 + b**2))
OCCUPATIONS = [fermi(a * b), a / ENERGY * bose(a * b) ** 2 - occupation(a, b / 4)]
ROOTS = matsubara_sum(z / (z**5 + a * z + 1), z, b, "fermion")
POINTS = np.array([-400, -20, -1e-9, 0.7, 20, 400]), np.array([0.3, 2.5])


def points_for(expr):
    return POINTS[expr.has(SumOverRoots)]


@pytest.mark.parametrize("cse", [False, True])
@pytest.mark.parametrize("expr", [*OCCUPATIONS, ROOTS], ids=range(3))
def test_numpy(expr, cse):
    function = pickle.loads(cloudpickle.dumps(sp.lambdify((a, b), expr, "numpy", cse=cse)))
    points = points_for(expr)
    assert function(points, 2) == pytest.approx(evaluator((a, b), expr)(points, 2), 1e-10, 0)


@pytest.mark.parametrize("expr", [*OCCUPATIONS, ROOTS], ids=range(3))
def test_jax_and_its_gradient(expr):
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    both = jax.jit(jax.vmap(jax.value_and_grad(sp.lambdify((a, b), expr, "jax")), (0, None)))
    points = points_for(expr)
    expected = evaluator((a, b), [expr, expr.diff(a)])(points, 2)
    np.testing.assert_allclose(both(points, 2.0), expected, rtol=1e-9)


@pytest.mark.parametrize("expr", [sum(OCCUPATIONS), ROOTS], ids=range(2))
def test_numba(expr):
    numba = pytest.importorskip("numba")
    points = points_for(expr)
    found = numba.njit(sp.lambdify((a, b), expr, "numpy"))(points[0], 2.0)
    assert found == pytest.approx(evaluator((a, b), expr)(points[0], 2), 1e-10, 0)


def test_c(program, tmp_path):
    expr = sum(OCCUPATIONS)
    source = f"#include <math.h>\ndouble f(double a, double b) {{ return {sp.ccode(expr)}; }}"
    command = [program("cc"), "-x", "c", "-", "-shared", "-fPIC", "-lm", "-o", tmp_path / "f.so"]
    subprocess.run(command, input=source, text=True, check=True)
    signature = ctypes.CFUNCTYPE(*[ctypes.c_double] * 3)
    function = signature(("f", ctypes.CDLL(str(tmp_path / "f.so"))))
    expected = evaluator((a, b), expr)(POINTS[0], 2)
    assert [function(x, 2) for x in POINTS[0]] == pytest.approx(expected, 1e-10, 0)


def test_what_has_no_code_is_refused_by_name():
    with pytest.raises(NotImplementedError, match="SumOverRoots"):
        sp.ccode(ROOTS)
    with pytest.raises(NotImplementedError, match="fermi"):
        sp.fcode(fermi(a))
    with pytest.raises(NotImplementedError, match="polygamma"):
        sp.lambdify(a, SumOverRoots(sp.polygamma(1, z), z, z**3 + a))


def test_scipy_has_digamma_at_complex_roots():
    expr = SumOverRoots(sp.polygamma(0, 2 + z), z, z**3 + a)
    assert sp.lambdify(a, expr)(0.5) == pytest.approx(evaluator(a, expr)(0.5))
