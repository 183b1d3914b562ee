"""Baths, disorder and cutoffs, against reference values, term-by-term sums and integrals."""

import random

import mpmath
import pytest
import sympy as sp
from sympy import I, pi, sign

from symbolic_core import check_sum, evaluator, frequency, matsubara_sum, prove
from symbolic_core.matsubara import MatsubaraError, substitute

z, a, b, eta, cutoff = sp.symbols("z a b eta Lambda")
beta, rate = sp.symbols("beta Gamma", positive=True)
w, p, nu = frequency("w", "fermion"), frequency("p", "boson"), frequency("nu", "boson")
OHMIC = 1 / (p**2 + 1 + abs(p) / 2)
DRUDE = 1 / (p**2 + 1 + 3 * abs(p) / (2 * (3 + abs(p))))


def level(frequency, energy, width=rate):
    return 1 / (I * frequency - energy + I * width * sign(frequency))


@pytest.mark.parametrize(
    ("summand", "variable", "options", "expected"),
    [
        (OHMIC, p, {}, 0.641945092466),
        (DRUDE, p, {}, 0.649613087096),
        (level(w, 0.3, 0.5), w, {}, 0.406638814249),
        (1 / abs(w), w, {"cutoff": 10 * pi}, 1.358072650012),
    ],
)
def test_reference_values(summand, variable, options, expected):
    assert float(matsubara_sum(summand, variable, 2.0, **options)) == pytest.approx(expected, 1e-11)
    formula = matsubara_sum(summand, variable, beta, **options)
    assert evaluator([beta], formula)(2.0) == pytest.approx(expected, 1e-11)


def test_superconductivity():
    assert matsubara_sum(1 / abs(w) ** 3, w, beta) == 7 * sp.zeta(3) * beta**2 / (4 * pi**3)
    cooper = matsubara_sum(1 / abs(w), w, beta, cutoff=rate, large_cutoff=True)
    assert prove(cooper, sp.log(2 * sp.exp(sp.EulerGamma) * beta * rate / pi) / pi)
    breaking = matsubara_sum(1 / abs(w) - 1 / (abs(w) + rate), w, beta)
    half = sp.S.Half
    assert prove(pi * breaking, sp.digamma(half + beta * rate / (2 * pi)) - sp.digamma(half))


@pytest.mark.parametrize(
    ("summand", "variable", "options"),
    [
        (level(w, a), w, {"tau": "0+"}),
        (level(w, a) ** 3, w, {}),
        (1 / (z - a + I * rate * sign(sp.im(z))), z, {"statistics": eta}),
        (1 / (sp.sqrt(-(z**2)) + a) ** 2, z, {"statistics": "boson"}),
        (1 / (p**2 + a + b * abs(p) / (rate + abs(p))), p, {}),
        (sp.log(1 + b * abs(p) / ((rate + abs(p)) * (p**2 + a))), p, {}),
        (1 / abs(p) ** 3, p, {"exclude": [0]}),
        (1 / p**3, p, {"only_positive": True}),
        (sp.Heaviside(p) / (p + a) ** 2, p, {}),
        (1 / (z - a), z, {"statistics": "boson", "cutoff": cutoff}),
        (w**2 + sp.log(abs(w) + a), w, {"cutoff": cutoff}),
        (1 / (w - 7 * pi / beta), w, {"cutoff": 5 * pi / beta}),
        (sp.Piecewise((1 / (abs(p) + 1), abs(p) < 4 * pi / beta), (1 / p**2, True)), p, {}),
        (abs(w - 2) / (w**4 + 1), w, {}),
    ],
    ids=lambda value: str(value)[:30],
)
def test_against_brute_force(summand, variable, options):
    result = matsubara_sum(summand, variable, beta, **options)
    assert check_sum(result, summand, variable, beta, **options)


@pytest.mark.parametrize("other", [a, b])
def test_disordered_bubble_for_each_sign_of_the_external_frequency(other):
    summand = level(w, a) * level(w + nu, other)
    result = matsubara_sum(summand, w, beta)
    for index in (-2, 0, 1):
        assert check_sum(result, summand, w, beta, values={beta: 2, nu: index * pi})


@pytest.mark.parametrize(
    "summand", [OHMIC, DRUDE, level(p, -0.3, 0.5) ** 2, sp.log(1 + OHMIC)], ids=range(4)
)
def test_zero_temperature_is_an_integral(summand):
    function = sp.lambdify(p, summand, "mpmath")
    expected = mpmath.quad(function, [-mpmath.inf, -1, 0, 1, mpmath.inf]) / (2 * mpmath.pi)
    assert complex(matsubara_sum(summand, p, sp.oo)) == pytest.approx(complex(expected), 1e-9)


def test_resonant_level_at_zero_temperature():
    result = matsubara_sum(level(w, 0.3, 0.5), w, sp.oo)
    assert float(result) == pytest.approx(float(0.5 - sp.atan(0.6) / pi))


def test_critical_damping_by_substitution():
    summand = 1 / (p**2 + 1 + rate * abs(p))
    critical = substitute(matsubara_sum(summand, p, beta), {rate: 2})
    assert check_sum(critical, summand.subs(rate, 2), p, beta)


def test_refusals_advise_only_what_helps():
    with pytest.raises(MatsubaraError, match="Give values for Gamma, beta"):
        matsubara_sum(sp.exp(-abs(w) / rate), w, beta)
    damped = 1 / ((I * w + I * rate * sign(w)) * (I * (w + nu) - a) * (nu**2 + 1))
    with pytest.raises(MatsubaraError, match="list that loop last"):
        matsubara_sum(damped, [w, nu], beta)


def test_a_parameter_in_an_exponent():
    summand = 1 / (p**2 + rate**a + abs(p))
    assert check_sum(matsubara_sum(summand, p, beta), summand, p, beta)


def test_a_cutoff_of_very_many_terms():
    exact = matsubara_sum(1 / abs(w), w, 1e4, cutoff=1e4)
    assert exact == pytest.approx(matsubara_sum(1 / abs(w), w, 1e4, cutoff=1e4, large_cutoff=True))


@pytest.mark.parametrize("seed", range(6))
def test_logarithms_of_complex_energies_keep_their_branch(seed):
    generator = random.Random(seed)
    first, second = (generator.choice((-2, 1)) + I * generator.randint(-20, 20) for _ in range(2))
    side, statistics = generator.choice((1, -1)), generator.choice(("boson", "fermion"))
    summand = sp.log(side * z - first) - sp.log(side * z - second)
    result = matsubara_sum(summand, z, 1, statistics, "symmetric")
    assert check_sum(result, summand, z, 1, statistics, "symmetric")
    cold, warm = (matsubara_sum(summand, z, x, statistics, "symmetric") for x in (sp.oo, 1e4))
    assert complex(cold) == pytest.approx(complex(warm), abs=1e-3)


def test_logarithms_that_were_wrong_or_refused():
    result = matsubara_sum(sp.log(z - 1 + 9 * I) - sp.log(z - 2), z, 1, "boson", "symmetric")
    assert complex(result).imag == pytest.approx(1.670, abs=1e-3)
    in_w = matsubara_sum(sp.log((w - I * a) ** 2 + b**2), w, beta, drop_constant=True)
    assert in_w == matsubara_sum(
        sp.log(b**2 - (z + a) ** 2), z, beta, "fermion", drop_constant=True
    )


@pytest.mark.parametrize(
    ("summand", "variable", "options", "reason"),
    [
        (1 / abs(w), w, {}, "cutoff=L"),
        (1 / w, w, {"only_positive": True}, "as a logarithm"),
        (sign(w), w, {}, "does not decay"),
        (1 / abs(p) ** 3, p, {}, r"exclude=\[0\]"),
        (sign(p) / p**3, p, {}, r"exclude=\[0\]"),
        (1 / (abs(w) - 3 * pi / beta) ** 2, w, {}, "no value"),
        (1 / (abs(w) - 1) ** 2, w, {"beta": sp.oo}, "zero temperature"),
        (1 / abs(w), w, {"beta": sp.oo, "cutoff": 1}, "zero temperature"),
        (1 / (abs(w) - float(pi)) ** 2, w, {"beta": 1}, "no value"),
        (level(w, a), w, {"tau": beta / 2}, "equal times"),
        (level(w, a), w, {"tau": 0}, "jumps"),
        (1 / (abs(w**2 - 1) + 1), w, {}, "not rational"),
        (sp.log(abs(w) - 30), w, {"cutoff": 50}, "branch cut"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(summand, variable, options, reason):
    with pytest.raises(MatsubaraError, match=reason):
        matsubara_sum(summand, variable, **{"beta": beta, **options})


@pytest.mark.parametrize("time", ["0-", "symmetric"])
def test_logarithms_at_a_shifted_frequency(time):
    for summand in (sp.log(1 - (z + I * w + 3) ** 2), sp.log((1 - z + I * nu) / (2 - z))):
        result = matsubara_sum(summand, z, beta, "boson", time, drop_constant=True)
        assert check_sum(result, summand, z, beta, "boson", time)
    with pytest.raises(MatsubaraError, match="one logarithm for each factor"):
        matsubara_sum(sp.log((1 - z + I * nu) / (-2 - z)), z, beta, "boson", time)
