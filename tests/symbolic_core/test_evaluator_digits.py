"""``digits=`` delivers the digits asked for."""

from decimal import Decimal
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from symbolic_core.evaluation import evaluator

x, y = sp.symbols("x y")


def assert_digits(value, expected, digits):
    with mp.workdps(digits + 1500):
        assert abs(value - expected()) <= abs(expected()) * mp.mpf(10) ** -digits


@pytest.mark.parametrize("digits", [5, 50, 400])
@pytest.mark.parametrize(
    "one", [1, 1.0, True, Fraction(1), mp.mpf(1), sp.Integer(1), Decimal(1), np.int8(1)], ids=repr
)
def test_every_kind_of_number_is_taken_exactly(one, digits):
    assert_digits(evaluator((x, y), x / y, digits=digits)(one, 3), lambda: mp.mpf(1) / 3, digits)


def test_long_inputs_are_not_rounded():
    f = evaluator(x, x - 1, digits=20)
    with mp.workdps(100):
        close = 1 + mp.mpf(2) ** -200
    assert f(close) == mp.ldexp(1, -200)
    assert f(1 + Fraction(1, 2**200)) == mp.ldexp(1, -200)
    assert evaluator(x, x - 2**60, digits=20)([0.5, 2**60 + 1])[1] == 1


@pytest.mark.parametrize(
    "expr",
    [
        sp.exp(x) - 1 - x,
        (sp.sin(x) - x) / x**3,
        sp.log(sp.cosh(x)),
        sp.acos(1 - x),
        sp.sqrt(1 + x) - 1,
        sp.gamma(x) - 1 / x,
        sp.im(sp.exp(1 + sp.I * x)),
        sp.sin(1 / x),
    ],
    ids=str,
)
@pytest.mark.parametrize("exponent", [3, 30, 200])
def test_precision_rises_under_cancellation(expr, exponent):
    if expr.has(sp.gamma):
        exponent = min(exponent, 30)
    value = evaluator(x, expr, digits=40)(Fraction(1, 10**exponent))
    with mp.workdps(100 + 3 * exponent):
        expected = sp.lambdify(x, expr, "mpmath")(mp.mpf(10) ** -exponent)
    assert_digits(value, lambda: expected, 40)


def test_values_beyond_the_range_of_floats():
    assert_digits(evaluator(x, 1 - sp.tanh(x), digits=30)(10**6), lambda: 2 / mp.exp(2e6), 30)
    assert_digits(evaluator(x, sp.exp(x), digits=30)(10**6), lambda: mp.exp(1e6), 30)
    assert_digits(evaluator(x, sp.cosh(x) - sp.sinh(x), digits=30)(900), lambda: mp.exp(-900), 30)


def test_limits_have_all_digits():
    assert_digits(evaluator(x, (2**x - 1) / x, digits=80)(0), lambda: mp.log(2), 80)


def test_hidden_zeros_are_zero():
    assert evaluator(x, sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, digits=30)(2) == 0
    assert evaluator(x, sp.sin(sp.pi * x), digits=30)(1) == 0


def test_arrays_and_matrices_hold_mpmath_numbers():
    before = mp.mp.prec
    values = evaluator((x, y), sp.Matrix([[1, x], [sp.I * y, 0]]), digits=30)([[1], [2]], [3, 4, 5])
    assert values.shape == (2, 3, 2, 2)
    assert values[1, 2].tolist() == [[1, 2], [5j, 0]]
    assert {type(value) for value in values.flat} == {mp.mpf, mp.mpc}
    assert mp.mp.prec == before


def test_sums_keep_their_digits_when_terms_cancel():
    f = evaluator(x, sp.exp(x), digits=30)
    step = Fraction(1, 10**40)
    second_difference = f.sum([-step, 0, step], weights=[1, -2, 1])
    assert_digits(second_difference, lambda: mp.mpf(10) ** -80, 30)
    assert evaluator(x, x, digits=10).sum([[1, 2], [3, 4]], axis=0).tolist() == [4, 6]
    assert evaluator(x, x, digits=10).sum([[1, 2], [3, -6]], axis=None) == 0
