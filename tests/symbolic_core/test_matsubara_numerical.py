"""Numerical sums, against closed forms, zeta functions and integrals."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import I, oo, pi, sign, sqrt
from typer.testing import CliRunner

from gausspath.commands.sums import app
from symbolic_core import check_sum, frequency, matsubara_sum, numerical_sum
from symbolic_core.matsubara import MatsubaraError, brute_force_sum

w, nu = frequency("w", "fermion"), frequency("nu", "boson")
a = sp.Symbol("a")


def assert_within_its_error(found, expected):
    assert np.abs(found.value - np.array(expected, complex)).max() <= found.error + 1e-15
    assert found.error < 1e-10 * max(1, np.abs(found.value).max())


@pytest.mark.parametrize("beta", [sp.Rational(1, 100), 2, 10**9, oo])
@pytest.mark.parametrize(
    ("summand", "variable", "options"),
    [
        (1 / (I * w - 0.3 + I * sign(w) / 2), w, {"tau": "0+"}),
        (1 / (nu**2 + 1 + abs(nu) / 2), nu, {}),
        (1 / (I * w - 1), w, {"tau": sp.Rational(1, 300)}),
        (1 / ((w - 100) ** 2 + 0.01), w, {}),
    ],
    ids=["level", "Ohmic", "time", "peak"],
)
def test_at_any_temperature(summand, variable, options, beta):
    closed = matsubara_sum(summand, variable, beta, numerical=False, **options)
    assert_within_its_error(numerical_sum(summand, variable, beta, **options), sp.N(closed, 20))


@pytest.mark.parametrize(
    ("summand", "variable", "options"),
    [
        (1 / (I * w - 1), w, {"tau": -7.3}),
        (1 / nu**2, nu, {"exclude": [0]}),
        (1 / (1 + abs(w)), w, {"cutoff": 19 * pi / 2}),
        (1 / (1 + w**2), w, {"only_positive": True}),
        (sign(nu + pi) / (I * nu - 1) ** 2, nu, {}),
        (sp.Matrix([[I * w - 1, 2], [2, I * w]]).inv(), w, {}),
    ],
    ids=["periods", "exclude", "cutoff", "half", "step on a frequency", "matrix"],
)
def test_options(summand, variable, options):
    closed = matsubara_sum(summand, variable, 2, numerical=False, **options)
    assert_within_its_error(numerical_sum(summand, variable, 2, **options), sp.N(closed, 20))


@pytest.mark.parametrize(
    ("summand", "beta", "expected"),
    [
        (abs(w) ** -1.01, 2, mpmath.zeta(1.01, 0.5) / np.pi**1.01),
        (abs(w) ** -0.9 / (1 + abs(w)), oo, 1 / np.sin(0.1 * np.pi)),
        (sp.exp(-(w**2)), oo, 1 / (2 * np.pi**0.5)),
        (sp.Heaviside(w - 100) * sp.Heaviside(101 - w), oo, 1 / (2 * np.pi)),
        (1e20 / (w**2 + 1e40), 2, 0.5),
        (lambda x: 1 / math.cosh(x), oo, 0.5),
        (lambda x: 1 - x**2 / (x**2 + 1), 2, np.tanh(1) / 2),
    ],
    ids=["slow tail", "both ends", "Gaussian", "window", "units", "overflow", "cancellation"],
)
def test_tails_and_python_functions(summand, beta, expected):
    assert_within_its_error(numerical_sum(summand, w, beta), expected)


def test_matsubara_sum_falls_back_to_a_number():
    lead = (I * w - I * sign(w) * sqrt(w**2 + 4)) / 2
    assert matsubara_sum(1 / (I * w - 0.3 - 0.49 * lead), w, 5) == pytest.approx(0.3251171759)
    assert matsubara_sum((w**2 + 1) ** -1.5, w, 2) == pytest.approx(0.16757053)
    assert matsubara_sum(lambda x: 1 / (x**2 + 1), nu, 2) == pytest.approx(0.5 / np.tanh(1))
    with pytest.raises(MatsubaraError, match="Give values for a"):
        matsubara_sum((w**2 + a) ** -1.5, w, 2)
    with pytest.raises(MatsubaraError, match="not rational"):
        matsubara_sum((w**2 + 1) ** -1.5, w, 2, numerical=False)


def test_brute_force_with_fractional_powers_and_at_zero_temperature():
    def term(n):
        return 1 / ((mpmath.pi * n) ** 2 + 1 + mpmath.sqrt(mpmath.pi * n) / 2)

    expected = 0.5 + sum(map(term, range(1, 50))) + mpmath.sumem(term, [50, mpmath.inf])
    found = brute_force_sum(1 / (nu**2 + 1 + sqrt(abs(nu)) / 2), nu, 2)
    assert found == pytest.approx(float(expected), rel=1e-12)
    slow = mpmath.zeta(1.01, 0.5) / mpmath.pi**1.01
    assert brute_force_sum(abs(w) ** -1.01, w, 2) == pytest.approx(float(slow), rel=1e-11)
    assert check_sum(1 / (2 * a), 1 / (nu**2 + a**2), nu, oo)
    assert not check_sum(1 / (2 * a) + 1e-8, 1 / (nu**2 + a**2), nu, oo)


def test_the_command():
    arguments = ["1/sqrt(w^2 + 1)^3", "--fermion", "--frequency", "w"]
    result = CliRunner().invoke(app, [*arguments, "--beta", "2"])
    assert float(result.stdout) == pytest.approx(0.16757053)
    assert "Give values for beta" in str(CliRunner().invoke(app, arguments).exception)


@pytest.mark.parametrize(
    ("summand", "variable", "beta", "reason"),
    [
        (1 / sqrt(w**2 + 1), w, 2, "diverges"),
        (1 / (w**2 + 1) + 1e-8 / abs(w), w, 2, "diverges"),
        (w / (w**2 + 1) ** 0.75, w, 2, "diverges"),
        (abs(w) ** -1.5, w, oo, "no limit at zero temperature"),
        (abs(nu) ** -1.5, nu, 2, "exclude"),
        (1 / (w**2 - pi**2), w, 1, "pole on a Matsubara frequency"),
        (1 / (w**2 - 2), w, oo, "not smooth near w = 1.41"),
        (1 / (abs(w) * sp.log(2 + abs(w)) ** 2), w, 2, "did not reach"),
        (lambda x: math.nan, w, 2, "not finite"),
        (sp.Function("f")(w), w, 2, "Give values for f"),
    ],
)
def test_refusals(summand, variable, beta, reason):
    with pytest.raises(ValueError, match=reason):
        numerical_sum(summand, variable, beta)
