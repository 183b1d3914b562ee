"""Retarded functions and spectra, against textbook results and integrals over real frequencies."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from sympy import DiracDelta, I, pi, sign

from symbolic_core import (
    bose,
    evaluator,
    fermi,
    frequency,
    matsubara_sum,
    prove,
    retarded,
    spectral_function,
)

z, a, b, omega = sp.symbols("z a b omega")
beta, delta = sp.symbols("beta delta", positive=True)
w, k = frequency("w", "fermion"), frequency("k", "fermion")
p, nu = frequency("p", "boson"), frequency("nu", "boson")
f_a, f_b = fermi(beta * a), fermi(beta * b)


def bubble(first, second):
    return matsubara_sum(1 / ((I * w - first) * (I * w + I * nu - second)), w, beta)


def test_bubble():
    expected = (f_a - f_b) / (omega + I * delta + a - b)
    assert retarded(bubble(a, b), nu, omega, broadening=delta) == expected
    assert spectral_function(bubble(a, b), nu, omega) == (f_a - f_b) * DiracDelta(omega + a - b)


def test_the_static_term_is_dropped():
    assert retarded(bubble(a, a), nu, omega) == 0
    assert retarded(beta * sp.KroneckerDelta(nu, 0) + abs(nu), nu, omega, 0) == -I * omega


@pytest.mark.parametrize(
    ("function", "variable", "expected"),
    [
        (fermi(beta * (b - I * nu)), nu, f_b),
        (fermi(beta * (b - I * k)), k, -bose(beta * b)),
        (bose(beta * (b + 2 * I * k)), k, bose(beta * b)),
        (sp.tanh(beta * (b + I * k) / 2), k, sp.coth(beta * b / 2)),
        (1 / (sp.exp(beta * b - I * beta * nu) + 1), nu, f_b),
    ],
)
def test_the_frequency_leaves_periodic_functions_first(function, variable, expected):
    assert prove(retarded(function, variable, omega), expected).status == "proved"


def test_roots_that_move_with_the_frequency():
    cubic = (z + I * nu) ** 3 - 3 * (z + I * nu) - 1
    result = matsubara_sum(1 / (cubic * (z - 1)), z, 2, "fermion")
    levels = np.roots([1, 0, -3, -1])
    weights = (1 / (np.exp(2) + 1) - 1 / (np.exp(2 * levels) + 1)) / (3 * levels**2 - 3)
    expected = np.sum(weights / (0.4 + 0.1j + 1 - levels))
    assert complex(retarded(result, nu, 0.4, 0.1)) == pytest.approx(expected)


def test_weights_of_a_nambu_matrix_add_up():
    green = (I * k * sp.eye(2) - sp.Matrix([[a, b], [b, -a]])).inv()
    moments = spectral_function(green, k, omega).replace(DiracDelta, lambda *_: 1)
    assert prove(moments, sp.eye(2)).status == "proved"


def test_multiple_poles_and_complex_weights():
    assert spectral_function(1 / (I * k - a) ** 2, k, omega) == -DiracDelta(omega - a, 1)
    assert spectral_function(I / (I * k - a), k, omega) == -1 / (pi * (omega - a))


@pytest.mark.parametrize(
    "green",
    [
        1 / (I * k - sp.S.Half + I * sign(k) / 3),
        -1 / (k**2 + 1 + abs(k) / (3 + abs(k))),
        -I * k / sp.sqrt(k**2 + 1),
        sp.log((I * k + 1) / (I * k - 1)),
    ],
    ids=["level", "Drude", "gap", "flat band"],
)
def test_a_continuum_is_the_limit_of_small_broadening(green):
    spectrum = spectral_function(green, k, omega)
    assert not spectrum.has(DiracDelta)
    for x in (-2.7, 0.37, 1.2):
        expected = -complex(retarded(green, k, x, 1e-11)).imag / np.pi
        assert float(spectrum.subs(omega, x)) == pytest.approx(expected, abs=1e-9)


# Each function at k > 0, and the same as an integral over its spectrum or a product of roots.
BRANCHES = {
    "atan": (1 - k * sp.atan(1 / k), lambda z: 1 - z * np.log((z + 1) / (z - 1)) / 2),
    "Bethe": (2 * (I * k - sp.sqrt((I * k) ** 2 - 1)), lambda z: 2 * z * (1 - (1 - z**-2) ** 0.5)),
    "two gaps": (
        sp.sqrt(k**4 + 5 * k**2 + 4),
        lambda z: (1 - z**2) ** 0.5 * (4 - z**2) ** 0.5,
    ),
    "logarithm": (
        sp.log((k**2 + 1) * (k**2 + 4)),
        lambda z: np.log(1 - z**2) + np.log(4 - z**2),
    ),
    "acosh": (sp.acosh(1 + k**2), lambda z: 2 * np.arcsinh(-1j * z / 2**0.5)),
    "nested": (sp.sqrt(k**2 + sp.sqrt(k**2 + 1)), lambda z: ((1 - z**2) ** 0.5 - z**2) ** 0.5),
    "square lattice": (
        2 * sp.elliptic_k(-16 / k**2) / (pi * I * k),
        lambda z: 2 * complex(mpmath.ellipk(16 / z**2)) / (np.pi * z),
    ),
}


@pytest.mark.parametrize(("green", "continued"), BRANCHES.values(), ids=BRANCHES)
def test_cuts_are_followed_from_the_matsubara_axis(green, continued):
    assert complex(green.subs(k, 0.7)) == pytest.approx(continued(0.7j))
    broadened, spectrum = retarded(green, k, omega, delta), spectral_function(green, k, omega)
    on_the_axis = retarded(green, k, omega, 0)
    for x in (-1.5, -0.5, 0.9, 3):
        limit = continued(x + 1e-12j)
        assert complex(broadened.subs({omega: x, delta: 0.1})) == pytest.approx(continued(x + 0.1j))
        assert complex(on_the_axis.subs(omega, x)) == pytest.approx(limit, abs=1e-9)
        assert complex(spectrum.subs(omega, x)) == pytest.approx(-limit.imag / np.pi, abs=1e-9)


@pytest.mark.parametrize("centre", [-0.3, 0.3])
def test_a_branch_that_depends_on_the_sign_of_a_parameter(centre):
    root = retarded(sp.sqrt((I * k - a) ** 2 - 1), k, 2, 0).subs(a, centre)
    assert complex(root) == pytest.approx(-np.sign(centre) * ((2 - centre) ** 2 - 1) ** 0.5)


@pytest.mark.parametrize("damping", [3 * abs(p), abs(p) / (3 + abs(p))], ids=["Ohmic", "Drude"])
def test_self_energy_from_a_damped_boson_is_the_golden_rule(damping):
    boson = -1 / (p**2 + 1 + damping)
    sigma = -matsubara_sum(boson / (I * k - I * p - sp.S.Half), p, 2)
    spectrum, density = spectral_function(sigma, k, omega), spectral_function(boson, p, omega)
    assert not spectrum.has(DiracDelta)
    for x in (-1.1, 1.3):
        expected = (density * (bose(2 * omega) + fermi(-1))).subs(omega, x - 0.5)
        assert complex(spectrum.subs(omega, x)) == pytest.approx(complex(expected))


def test_disordered_bubble_is_a_convolution_of_lorentzians():
    def level(frequency, energy):
        return 1 / (I * frequency - energy + I * sign(frequency) / 2)

    def integrand(x):
        occupied = (np.tanh(x + 0.7) - np.tanh(x)) / 2
        return occupied / (4 * np.pi**2 * (x**2 + 0.25) * ((x + 0.7 - 1) ** 2 + 0.25))

    spectrum = spectral_function(matsubara_sum(level(w, 0) * level(w + nu, 1), w, 2), nu, omega)
    assert evaluator([omega], spectrum)(0.7) == pytest.approx(quad(integrand, -40, 40)[0])


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: retarded(fermi(beta * (a + I * b)), b, omega), "statistics are not known"),
        (lambda: retarded(sp.exp(I * nu * a), nu, omega), "not known to be the same"),
        (lambda: retarded(abs(nu - 3), nu, omega), "not analytic"),
        (lambda: retarded(1 / nu, nu, omega, broadening=-1), "not negative"),
        (lambda: retarded(sp.sqrt(nu**3 + 1), nu, omega), "upper half plane"),
        (lambda: retarded(sp.polylog(2, -(nu**4)), nu, omega), "No closed form"),
        (lambda: retarded(sp.Ei(-nu), nu, omega), "No closed form"),
        (lambda: retarded(sp.sqrt(sp.Function("f")(nu)), nu, omega), "No closed form"),
        (lambda: spectral_function(sp.digamma(I * k), k, omega), "infinitely many poles"),
        (lambda: retarded(1 / nu, nu, k), "omega must be"),
        (lambda: retarded(1 / nu, sp.Symbol("nu"), omega), "two symbols named nu"),
        (lambda: retarded("1/nu", nu, omega), "SymPy expression"),
        (lambda: spectral_function(1 / (I * k - sp.log(2 - I * k)), k, omega), "bound states"),
    ],
)
def test_refusals(call, reason):
    with pytest.raises((ValueError, TypeError), match=reason):
        call()
