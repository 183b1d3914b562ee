"""The Grassmann algebra against its axioms and a faithful matrix representation."""

import pickle
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from symbolic_core.fock import FockSpace
from symbolic_core.grassmann import (
    berezin,
    coefficient,
    derivative,
    exp,
    generators,
    inverse,
    log,
    terms,
)

a, b, c, d = GENERATORS = generators("a b cbar d")
MONOMIALS = [sp.Mul(*part) for size in range(5) for part in combinations(GENERATORS, size)]
SPACE = FockSpace(4, "fermion", exact=False)
x, y = sp.symbols("x y")

elements = st.lists(st.integers(-2, 2), min_size=16, max_size=16).map(
    lambda factors: sum(map(sp.Mul, factors, MONOMIALS))
)


def as_matrix(element):
    """Creation operators anticommute and square to zero, just as generators do."""
    creator = dict(zip(GENERATORS, SPACE.creators, strict=True))
    total = 0 * SPACE.identity
    for monomial, factor in terms(element).items():
        total += float(factor) * reduce(np.matmul, map(creator.get, monomial), SPACE.identity)
    return total


@given(elements, elements)
def test_product_and_exponential_match_the_matrix_representation(f, g):
    np.testing.assert_array_equal(as_matrix(f * g), as_matrix(f) @ as_matrix(g))
    np.testing.assert_allclose(as_matrix(exp(f)), expm(as_matrix(f)), atol=1e-10)


@settings(max_examples=8)
@given(elements)
def test_log_inverse_and_root_undo_their_operations(f):
    f = f - coefficient(f) + 4
    assert f * inverse(f) == inverse(f) * f == f / f == 1
    assert exp(log(f)) == f
    assert sp.sqrt(f) ** 2 == f


@given(elements)
def test_left_derivative_is_the_anticommutator_partner_of_a_generator(f):
    for generator, annihilator in zip(GENERATORS, SPACE.annihilators, strict=True):
        np.testing.assert_array_equal(
            as_matrix(derivative(f, generator))[:, 0], annihilator @ as_matrix(f)[:, 0]
        )
        without = f.subs(generator, 0)
        assert without + derivative(f, generator, side="right") * generator == f


@given(elements, elements, st.permutations(GENERATORS), st.integers(0, 4))
def test_berezin_integral_is_repeated_differentiation(f, g, order, count):
    measure = order[:count]
    expected = reduce(derivative, reversed(measure), f * exp(g))
    assert sp.expand(berezin(f, measure, exponent=g) - expected) == 0


def test_linear_change_of_variables_gives_the_determinant():
    jacobian = sp.Matrix(2, 2, sp.symbols("m:4"))
    images = jacobian * sp.Matrix([a, b])
    changed = (b * a).subs({a: images[0], b: images[1]})
    assert berezin(changed, [a, b]) == jacobian.det()


def test_twenty_generators():
    bars, fields = generators("psibar_:10"), generators("psi_:10")
    matrix = sp.Matrix(np.random.default_rng(0).integers(-3, 4, size=(10, 10)))
    exponent = -(sp.Matrix(bars).T * matrix * sp.Matrix(fields))[0]
    assert berezin(1, list(zip(bars, fields, strict=True)), exponent=exponent) == matrix.det()


def test_sympy_acts_on_the_coefficients():
    f = (x + 1) ** 2 * a * b + sp.sin(y) * d
    assert sp.diff(f, x) == (2 * x + 2) * a * b
    assert f.subs(x, -1) == sp.sin(y) * d
    assert f.subs({x: y, y: x}, simultaneous=True) == (y + 1) ** 2 * a * b + sp.sin(x) * d
    assert f.subs({a: b, b: a, y: 0}) == -((x + 1) ** 2) * a * b
    assert sp.Matrix([f]).subs(d, 0)[0] == (x + 1) ** 2 * a * b
    assert sp.expand(f - (x**2 + 2 * x + 1) * a * b) == sp.sin(y) * d
    assert sp.simplify((sp.sin(x) ** 2 + sp.cos(x) ** 2) * a) == a
    assert coefficient((sp.pi * a).evalf(), a) == sp.pi.evalf()
    assert f.free_symbols == {x, y}
    assert pickle.loads(pickle.dumps(f)) == f == f.func(*f.args)


@pytest.mark.parametrize("scalar", [2, 0.5, 1j, x + 1, np.float64(2), np.int64(3)])
def test_scalars_go_on_either_side(scalar):
    assert scalar * a == a * scalar
    assert scalar + a == a + scalar
    assert scalar - a == -(a - scalar)
    assert (scalar / (1 + a * b)) == scalar * (1 - a * b)


def test_sympy_constructors_respect_the_algebra():
    assert sp.Mul(b, x, a) == -x * a * b
    assert sp.Add(a * b, b * a) == 0
    assert sp.exp(a * b) * d == d + a * b * d
    assert (d * sp.Matrix([a]))[0] == -(sp.Matrix([a]) * d)[0] == d * a


def test_printing():
    f = 1 - x * c * a + (x + y) * a * b
    assert str(f) == "1 + (x + y)*a*b - x*cbar*a"
    assert sp.latex(f) == r"1 + \left(x + y\right) a b - x \bar{c} a"
    assert sp.latex(f) in f._repr_latex_()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: inverse(a * b), ValueError, "scalar part"),
        (lambda: log(a * b), ValueError, "scalar part"),
        (lambda: a**-1, ValueError, "scalar part"),
        (lambda: berezin(a, [a, a]), ValueError, "repeats"),
        (lambda: berezin(a, {a, b}), TypeError, "order"),
        (lambda: berezin(a, [x]), TypeError, "not a Grassmann generator"),
        (lambda: berezin(a, [2 * a]), TypeError, "not a Grassmann generator"),
        (lambda: exp("a"), TypeError, "scalar"),
        (lambda: exp(sp.Symbol("A", commutative=False)), TypeError, "neither"),
        (lambda: a.subs(a, 1), ValueError, "odd"),
        (lambda: coefficient(a, a + b), ValueError, "monomial"),
        (lambda: derivative(a, a, side="up"), ValueError, "side"),
        (lambda: generators([1]), TypeError, "strings"),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
