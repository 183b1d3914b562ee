"""The shared rational functions and zero test, against SymPy's own algebra."""

import random

import pytest
import sympy as sp

from symbolic_core.gaussian.linalg import determinant, invert
from symbolic_core.proof.points import generic_value
from symbolic_core.proof.zeros import vanishes
from symbolic_core.rational import RationalField, SizeLimits, TooLarge

x, y = sp.symbols("x y")
f = sp.Function("f")
ENTRIES = {
    "integers": [0, 1, 2, -3, sp.Rational(1, 3)],
    "complex": [0, 1, sp.I, 1 / (2 + sp.I) ** 2, 3 - sp.I],
    "symbols": [0, 1, x, sp.I * y, 1 / (x + y), x / 2],
}


@pytest.mark.parametrize("lowest_terms", [False, True])
def test_reading_and_writing_keeps_the_value(lowest_terms):
    draw, field = random.Random(0), RationalField([x, y], lowest_terms=lowest_terms)
    factors = [x, y, x + y, 2 * x - 2 * y, x**2 - y**2, 3 * x * y + x]
    for _ in range(10):
        expr = sum(draw.choice(factors) / draw.choice(factors) ** n for n in (1, 1, 2))
        written = field.write_fraction(field.read(expr))
        assert sp.cancel(written - expr) == 0
        assert not lowest_terms or sp.gcd(*sp.fraction(written)).is_number


def test_a_field_refuses_to_outgrow_its_limits():
    with pytest.raises(TooLarge):
        RationalField([x, y], limits=SizeLimits(terms=100)).read((x + y + 1) ** 20)


@pytest.mark.parametrize("kind", ENTRIES)
def test_elimination_agrees_with_sympy(kind):
    draw, point = random.Random(kind), {x: 2, y: 5}
    for _ in range(4):
        matrix = sp.Matrix(3, 3, lambda *_: draw.choice(ENTRIES[kind]))
        numbers = matrix.subs(point).expand()
        assert sp.expand(determinant(matrix).subs(point) - numbers.det("berkowitz")) == 0
        if determinant(matrix) != 0:
            assert (invert(matrix).subs(point).expand() * numbers).expand() == sp.eye(3)


@pytest.mark.parametrize("entry", [2, sp.I, x])
def test_a_singular_matrix_has_no_inverse(entry):
    with pytest.raises(ZeroDivisionError):
        invert(sp.Matrix([[1, entry], [entry, entry**2]]))


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (sp.tanh(x / 2) - (sp.exp(x) - 1) / (sp.exp(x) + 1), True),
        (y * (sp.gamma(x + 1) - x * sp.gamma(x)), True),
        (0.5 * (x + y) ** 2 - x * y - x**2 / 2 - y**2 / 2, True),
        (sp.cosh(x) ** 2 - sp.sinh(x) ** 2 - 1 + sp.exp(-200), False),
        (f(x) - f(y), False),
        (f((x + 1) ** 2) - f(x**2 + 2 * x + 1), True),
        (f(x).diff(x) + sp.MatrixSymbol("M", 2, 2)[0, 1], False),
        (sp.Integral(f(x), x) + 1, None),
        (sp.sqrt(x**2) - x, None),
    ],
)
def test_the_zero_test_is_never_wrong(expr, expected):
    assert vanishes(expr) is expected


@pytest.mark.parametrize("assumption", ["negative", "odd", "even", "integer", "imaginary"])
def test_a_generic_value_obeys_the_assumptions(assumption):
    assert getattr(generic_value(sp.Symbol("s", **{assumption: True})), f"is_{assumption}")
