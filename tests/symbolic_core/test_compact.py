"""`compact` gives the forms of the textbooks, and never another value."""

import random

import numpy as np
import pytest
import sympy as sp
from sympy import I, coth, tanh

from symbolic_core import Named, bose, compact, fermi, frequency, matsubara_sum, unfold
from symbolic_core.gaussian import hamiltonian_kernel
from symbolic_core.named import names_in
from symbolic_core.textbook.forms import FractionWriter

z, a, b, c = sp.symbols("z a b c")
beta, xi, gap = sp.symbols("beta xi Delta", positive=True)
p, q, omega = (frequency(name, "fermion") for name in ("p", "q", "omega"))
nu = frequency("nu", "boson")
f1, f2, f3 = (fermi(beta * energy) for energy in (a, b, c))


def test_second_order_self_energy():
    summand = -1 / ((I * p - a) * (I * q - b) * (I * (p + q - omega) - c))
    expected = (f1 * f2 * (1 - f3) + (1 - f1) * (1 - f2) * f3) / (I * omega - a - b + c)
    assert compact(matsubara_sum(summand, [p, q], beta)) == expected
    assert compact(matsubara_sum(matsubara_sum(summand, p, beta), q, beta)) == expected


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (1 - 2 * f1, tanh(beta * a / 2)),
        (bose(a) - bose(-a), coth(a / 2)),
        (fermi(-beta * a) - f2, 1 - f1 - f2),
        ((tanh(beta * b / 2) - tanh(beta * a / 2)) / 2, f1 - f2),
        (f1 - f1**2, f1 * (1 - f1)),
        (1 / (sp.exp(a) + 1) + 1 / (sp.exp(b) + 1), fermi(a) + fermi(b)),
        (0.3 * f1 - 0.3 * fermi(-beta * a), -0.3 * tanh(beta * a / 2)),
        (sp.log(1 - sp.exp(-a)), sp.log(1 - sp.exp(-a))),
        (sp.S.Zero, 0),
    ],
    ids=str,
)
def test_choice_of_thermal_function(expr, expected):
    assert compact(expr) == expected


def test_entropy_of_a_bogoliubov_partner():
    pairing = sp.Matrix([[0, gap], [gap, 0]])
    state = hamiltonian_kernel(sp.diag(xi, xi), beta, "boson", pairing=pairing)
    entropy = compact(state.partial_trace([1]).renyi_entropy(2))
    n, energy = names_in(entropy)
    assert (entropy, energy.value) == (sp.log(2 * n + 1), sp.sqrt(xi**2 - gap**2))
    assert n.value == (xi * coth(beta * energy / 2) / energy - 1) / 2


def test_cooper_logarithm():
    cooper = compact(matsubara_sum(1 / abs(p), p, beta, cutoff=gap, large_cutoff=True))
    assert cooper == sp.log(2 * sp.exp(sp.EulerGamma) * beta * gap / sp.pi) / sp.pi


def test_entries_share_names_that_clash_with_no_symbol():
    taken = sp.Symbol("E")
    green = (z * sp.eye(2) - sp.Matrix([[taken, gap], [gap, -taken]])).inv()
    density = compact(matsubara_sum(green, z, beta, "fermion"))
    energy = Named("E_1", sp.sqrt(taken**2 + gap**2))
    assert names_in(density) == [energy]
    assert density[0, 1] == -gap * tanh(beta * energy / 2) / (2 * energy)


def test_bubble_of_four_bands():
    def hamiltonian(x):
        return sp.Matrix(
            [[x + a, 1, 0, gap], [1, x - a, -gap, 0], [0, -gap, -x - a, 1], [gap, 0, 1, a - x]]
        )

    first, second = ((z * sp.eye(4) - hamiltonian(x)).inv() for x in (b, c))
    result = matsubara_sum((first * second.subs(z, z + I * nu)).trace(), z, beta, "fermion")
    short = compact(result)
    assert len(short.args) == 16
    assert {str(name) for name in names_in(short)} >= {"E_1", "E_2", "E_3", "E_4"}
    point = {a: 0.3, b: 0.7, c: -0.4, gap: 0.5, beta: 2, nu: np.pi}
    (e, u), (f, v) = (np.linalg.eigh(np.array(hamiltonian(x).subs(point), float)) for x in (b, c))
    lehmann = (
        (u.T @ v) ** 2 * (np.tanh(f) - np.tanh(e)[:, None]) / (np.pi * 1j + e[:, None] - f) / 2
    )
    assert complex(unfold(short).xreplace(point)) == pytest.approx(lehmann.sum())


@pytest.mark.parametrize("seed", range(12))
def test_random_formulas_keep_their_value(seed):
    generator, root = random.Random(seed), sp.sqrt(a**2 - b)
    leaves = [a, b, I * nu, root, I, f1, fermi(-beta * root), bose(beta * b), sp.exp(beta * a)]
    leaves += [tanh(beta * root / 2), sp.log(a), sp.Rational(2, 3), 1 / (I * nu - root)]

    def grow(depth):
        if depth == 0:
            return generator.choice(leaves)
        x, y = grow(depth - 1), grow(generator.randrange(depth))
        return generator.choice([x + y, x - y, x * y, x / (y + 2)])

    expr = grow(4)
    point = {a: -0.7 + 0.2j, b: 1.3, beta: 0.9, nu: 2 * np.pi / 0.9}
    before, after = (complex(unfold(e).subs(point)) for e in (expr, compact(expr)))
    assert after == pytest.approx(before, 1e-9)


def test_a_step_that_is_not_proved_is_not_taken(monkeypatch):
    monkeypatch.setattr(FractionWriter, "write", lambda self, ratio: sp.S.One)
    assert compact(f1 - f1**2) == f1 - f1**2


def test_text_is_refused():
    with pytest.raises(TypeError, match="read_latex"):
        compact("1 - 2*f")
