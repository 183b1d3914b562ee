"""The tactics are called alone here: in `prove`, sampling would hide a wrong proof."""

import pytest
import sympy as sp
from sympy import Abs, Heaviside, I, atan, cos, digamma, exp, gamma, log, pi, sign, sin, sqrt

from symbolic_core import fermi, prove
from symbolic_core.proof.normal_form import Inequality
from symbolic_core.proof.tactics import proof_by_tactics

z, w = sp.symbols("z w")
x, y, t = sp.symbols("x y t", real=True)
p, q = sp.symbols("p q", positive=True)
j, k = sp.symbols("j k", integer=True)
n = sp.Symbol("n", integer=True, positive=True)
half, f = sp.S.Half, sp.Function("f")

# An identity, and a near miss of the same kind. What follows the two sides is positive.
TWINS = [
    ((Abs(x - 1), x - 1, x - 2), (Abs(x - 2), x - 2, x - 1)),
    ((Abs(x - t), x - t, x - y, y - t), (Abs(x - t), x - t, x - y, t - y)),
    (
        (log(1 - x**2), log(1 - x) + log(1 + x), 1 - Abs(x)),
        (log(x**2 - 1), log(x - 1) + log(x + 1), Abs(x) - 1),
    ),
    ((sqrt(1 - cos(x) ** 2), sin(x), x, pi - x), (sqrt(1 - cos(x) ** 2), sin(x), x, 4 - x)),
    (
        (log(2 * sp.cosh(x)), Abs(x) + log(1 + exp(-2 * Abs(x)))),
        (log(2 * sp.sinh(x)), Abs(x) + log(1 - exp(-2 * Abs(x)))),
    ),
    ((Heaviside(x) + Heaviside(-x), 1), (Heaviside(x) ** 2, Heaviside(x))),
    ((sign(x * y), sign(x) * sign(y)), (sign(x * y**2), sign(x))),
    (
        (sp.Piecewise((x, x > 0), (-x, True)), Abs(x)),
        (sp.Piecewise((1, x > 0), (0, True)), sp.Piecewise((1, x >= 0), (0, True))),
    ),
    (
        (sp.KroneckerDelta(j, k) * f(j), sp.KroneckerDelta(j, k) * f(k)),
        (sp.KroneckerDelta(j, k) * f(j), sp.KroneckerDelta(j, k) * f(-k)),
    ),
    ((atan(p) + atan(1 / p), pi / 2), (atan(x) + atan(1 / x), pi / 2)),
    (
        (atan(p) - atan(q), atan((p - q) / (1 + p * q))),
        (atan(p) + atan(q), atan((p + q) / (1 - p * q))),
    ),
    ((atan(half) + atan(sp.S(1) / 3), pi / 4), (4 * atan(2) + 4 * atan(3), -pi)),
    (
        (log(x + I * p) + log(x - I * p), log(x**2 + p**2)),
        (log(x + I * y) + log(x - I * y), log(x**2 + y**2)),
    ),
    ((log(z), log(Abs(z)) + I * sp.arg(z)), (sp.arg(z * w), sp.arg(z) + sp.arg(w))),
    (
        (sp.conjugate(sqrt(p + I * x)), sqrt(p - I * x)),
        (sp.conjugate(sqrt(y + I * x)), sqrt(y - I * x)),
    ),
    (((z * w) ** k, z**k * w**k), ((z * w) ** (k / 2), z ** (k / 2) * w ** (k / 2))),
    ((sp.cbrt(2 + sqrt(5)), sp.GoldenRatio), (sp.cbrt(2 - sqrt(5)), 1 - sp.GoldenRatio)),
    (
        (cos(pi / 7) - cos(2 * pi / 7) + cos(3 * pi / 7), half),
        (cos(pi / 7) - cos(2 * pi / 7) + cos(3 * pi / 7), half + sp.S(10) ** -80),
    ),
    (
        (sp.Sum(z**j, (j, 0, n)), (1 - z ** (n + 1)) / (1 - z)),
        (sp.Sum(z**j, (j, 1, n)), (1 - z ** (n + 1)) / (1 - z)),
    ),
    ((sp.Product(1 + 1 / j, (j, 1, n)), n + 1), (sp.Product(1 + 1 / j, (j, 1, n)), 2 * n)),
    (
        (gamma(z) * gamma(z + half), 2 ** (1 - 2 * z) * sqrt(pi) * gamma(2 * z)),
        (gamma(z) * gamma(1 - z), pi / cos(pi * z)),
    ),
    (
        (fermi(x), half - sp.im(digamma(half + I * x / (2 * pi))) / pi),
        (digamma(1 - z) - digamma(z), -pi * sp.cot(pi * z)),
    ),
    (
        (sp.binomial(n, j) + sp.binomial(n, j + 1), sp.binomial(n + 1, j + 1)),
        (sp.binomial(k, j), sp.binomial(k, k - j)),
    ),
    (
        (
            sp.Sum(2 * f(j) + z * f(j) ** 2, (j, 1, n)),
            z * sp.Sum(f(k) ** 2, (k, 1, n)) + 2 * sp.Sum(f(k), (k, 1, n)),
        ),
        (sp.Integral(t * f(t), (t, 0, 1)), t * sp.Integral(f(x), (x, 0, 1))),
    ),
    ((sp.sinc(z), sin(z) / z), (sp.sinc(pi * k), 0)),
]


def argument(lhs, rhs, *positive):
    return proof_by_tactics(lhs, sp.S(rhs), [Inequality(value, strict=True) for value in positive])


@pytest.mark.parametrize(("true", "false"), TWINS, ids=lambda claim: str(claim[0])[:40])
def test_an_identity_is_proved_and_its_false_twin_is_not(true, false):
    assert argument(*true)
    assert not argument(*false)


def test_prove_names_the_tactic():
    assert "each case" in prove(cos(Abs(x)), cos(x), timeout=100).reason
