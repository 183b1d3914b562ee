"""Each textbook fact that the proofs assume, at small sizes and by explicit means."""

from functools import reduce

import numpy as np
import pytest
import sympy as sp
from scipy import linalg

from symbolic_core import facts, grassmann, prove
from symbolic_core.fock import FockSpace
from symbolic_core.gaussian import complex_fields, gaussian_integral
from symbolic_core.matrices import (
    Length,
    Shift,
    Size,
    covariance,
    det,
    entry,
    evaluate,
    explicit,
    field,
    integral,
    inverse,
    matrix,
    trace,
)
from symbolic_core.notebook import eta

n, N = Size("n"), Length("N")
A, B, C, D = (matrix(name, n) for name in "ABCD")
F, P = (matrix(name, n, symmetry=eta) for name in "FP")
phi, multiplier, J, K = (field(name, n, eta) for name in ("phi", "lambda", "J", "K"))
TESTS = {}


def shows(fact):
    def register(test):
        TESTS[fact] = test
        return test

    return register


def letters(size, sign=1):
    rng = np.random.default_rng(size)
    draws = [sp.Matrix(rng.integers(-3, 4, (size, size))) / 20 for _ in range(6)]
    square = {
        letter: sp.eye(size) + draw for letter, draw in zip((A, B, C, D), draws, strict=False)
    }
    return {**square, F: draws[4] + sign * draws[4].T, P: draws[5] + sign * draws[5].T, eta: sign}


def rule_holds(fact, value, values):
    """The calculus uses the fact, and the explicit value is the same before and after."""
    with facts.recorded() as used:
        reduced = evaluate(value)
    assert fact in used
    assert prove(explicit(reduced, values), explicit(value, values)).status == "proved"


def by_quadrature(exponent, insertion=1):
    """The integral over one complex variable, on a grid."""
    [(bar, value)] = complex_fields("phi_1", "boson")
    axis, step = np.linspace(-7, 7, 141, retstep=True)
    grid = axis[:, None] + 1j * axis
    integrand = sp.lambdify([bar, value], insertion * sp.exp(exponent))
    return integrand(grid.conj(), grid).sum() * step**2 / np.pi


def integrals_agree(fact, exponent, size, sign):
    values = letters(size, sign)
    rule_holds(fact, integral(sp.exp(exponent), phi), values)
    for place, insertion in ((0, phi[1] * phi[size].adjoint()), (1, phi[1] * phi[size])):
        plain = exponent.xreplace({J: sp.S.Zero, K: sp.S.Zero})
        ours = entry(covariance(plain, phi)[place], 1, size) * evaluate(
            integral(sp.exp(plain), phi)
        )
        written, factor = explicit(plain, values), explicit(insertion, values)
        if sign == -1:
            pairs = complex_fields(f"phi_1:{size + 1}", "fermion")
            theirs = grassmann.berezin(factor, pairs, exponent=written)
        elif size == 1:
            theirs = by_quadrature(written, factor)
        else:
            continue
        assert complex(explicit(ours, values)) == pytest.approx(complex(theirs), abs=1e-9)


@shows(facts.GAUSSIAN)
def gaussian(size):
    for sign in (1, -1):
        integrals_agree(facts.GAUSSIAN, -phi.H * A * phi + J.H * phi + phi.H * K, size, sign)


@shows(facts.NAMBU)
def nambu(size):
    pairing = (phi.H * F * phi.C + phi.T * P * phi) / 2
    for sign in (1, -1):
        integrals_agree(facts.NAMBU, -phi.H * A * phi + pairing + J.H * phi + phi.H * K, size, sign)


@shows(facts.MULTIPLIER)
def constraint(size):
    slices = field("psi", n, eta)
    last = slices.at(N)
    exponent = multiplier.H * (last - K) - (last.H - J.H) * multiplier - last.H * A * last
    exponent -= slices.at(1).H * (slices.at(1) - B * last / 4)
    value = integral(sp.exp(exponent), (slices, 1, N), multiplier)
    for sign in (1, -1):
        rule_holds(facts.MULTIPLIER, value, {**letters(size, sign), N: 2})


@shows(facts.SCHUR)
def schur(size):
    blocks, values = sp.Matrix([[A, B / 2], [C, D]]), letters(size)
    rule_holds(facts.SCHUR, det(blocks), values)
    for block in inverse(blocks):
        assert explicit(block.by_schur(), values) == explicit(block, values)


@shows(facts.JACOBI)
def jacobi(size):
    t, values = sp.Symbol("t"), letters(size)
    slope = sp.log(explicit(det(A + t * B), values)).diff(t).subs(t, 0)
    assert slope == explicit(trace(A**-1 * B), values)


@shows(facts.SPECTRAL)
def spectral(size):
    square = np.array(letters(size)[A], float)
    values, vectors = np.linalg.eig(square)
    for function, scalar in ((linalg.expm, np.exp), (linalg.logm, np.log)):
        np.testing.assert_allclose(function(square) @ vectors, vectors * scalar(values), atol=1e-9)


@shows(facts.CIRCULANT)
def circulant(size):
    action = 2 - sp.Symbol("a") * Shift(N, eta)
    i, j = sp.symbols("i j", integer=True)
    for sign in (1, -1):
        rule_holds(facts.CIRCULANT, det(action), {N: size + 1, eta: sign})
        for row, column in np.ndindex(size + 1, 2):
            places = {N: size + 1, eta: sign, i: row + 1, j: column + 1}
            rule_holds(facts.CIRCULANT, entry(action**-1, i, j), places)


@shows(facts.COHERENT_STATES)
def coherent_states(size):
    rng = np.random.default_rng(size)
    for statistics, sign, space in (
        ("fermion", -1, FockSpace(size, "fermion")),
        ("boson", 1, FockSpace(1, "boson", cutoff=size)),
    ):
        is_even = np.add.outer(*[np.sum(space.basis, axis=1)] * 2) % 2 == 0
        X, Y = (sp.Matrix(rng.integers(1, 9, is_even.shape) * is_even) for _ in range(2))
        pairs = complex_fields(f"phi_1:{space.modes + 1}", statistics)
        bars, values = zip(*pairs, strict=True)
        bra, ket = zip(*complex_fields(f"chi_1:{space.modes + 1}", statistics), strict=True)
        measure = -sp.Add(*(bar * value for bar, value in pairs))
        closed = space.coherent_element(X, [sign * bar for bar in bars], values)
        joined = space.coherent_element(X, bra, values) * space.coherent_element(Y, bars, ket)
        for integrand, result in (
            (closed, X.trace()),
            (joined, space.coherent_element(X * Y, bra, ket)),
        ):
            assert prove(gaussian_integral(measure, pairs, insertion=integrand).expr, result)
    space = FockSpace(size, "fermion")
    bars, values = zip(*complex_fields(f"phi_1:{size + 1}", "fermion"), strict=True)
    overlap = grassmann.exp(sp.Add(*(bar * value for bar, value in zip(bars, values, strict=True))))
    assert prove(space.coherent_element(space.identity, bars, values), overlap)
    assert prove(
        space.coherent_element(space.number(0), bars, values), bars[0] * values[0] * overlap
    )


@shows(facts.INDEPENDENT_MODES)
def independent_modes(size):
    weights, space = sp.symbols(f"q:{size}"), FockSpace(size, "fermion")
    factors = [space.identity + q * space.number(k) for k, q in enumerate(weights)]
    assert prove(sp.prod(factors).trace(), sp.prod(2 + q for q in weights))
    pairs = complex_fields(f"phi_1:{size + 1}", "fermion")
    factors = [1 + q * bar * value for q, (bar, value) in zip(weights, pairs, strict=True)]
    separate = (grassmann.berezin(f, [pair]) for f, pair in zip(factors, pairs, strict=True))
    assert prove(grassmann.berezin(sp.prod(factors), pairs), sp.prod(separate))


@shows(facts.NORMAL_MODES)
def normal_modes(size):
    for statistics, sign, modes, cutoff in (
        ("fermion", -1, size, None),
        ("boson", 1, min(size, 2), 12),
    ):
        values = letters(modes, sign)
        hopping, pairing = np.array(values[A] + values[A].T, float), np.array(values[F], float) / 2
        space = FockSpace(modes, statistics, cutoff=cutoff, exact=False)
        levels = np.linalg.eigvalsh(space.quadratic(hopping, pairing))
        dynamics = np.block([[hopping, pairing], [-pairing, -hopping]])
        energies = np.sort(np.linalg.eigvals(dynamics).real)[modes:]
        sums = np.sort(np.array(space.basis) @ energies)
        np.testing.assert_allclose((levels - levels[0])[:4], sums[:4], atol=1e-7)


@shows(facts.TIME_ORDERING)
def time_ordering(size):
    constant, ramp = (np.array(letters(size)[letter], float) for letter in (A, B))
    terms = [0 * ramp, np.eye(size)]
    for order in range(1, 40):  # Dyson's series solves the equation order by order
        terms.append((constant @ terms[-1] + ramp @ terms[-2]) / order)
    errors = []
    for steps in (200, 400):
        factors = [np.eye(size) + (constant + k / steps * ramp) / steps for k in range(steps)]
        errors.append(np.linalg.norm(reduce(np.matmul, factors[::-1]) - sum(terms)))
    assert errors[1] == pytest.approx(errors[0] / 2, rel=0.02)


@shows(facts.THERMODYNAMIC_LIMIT)
def riemann_sums(size):
    momenta = 2 * np.pi * (np.arange(20 * size) + 0.5) / (20 * size)
    assert np.mean(1 / (3 - 2 * np.cos(momenta))) == pytest.approx(5**-0.5, abs=1e-7)


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("fact", facts.FACTS, ids=lambda fact: fact.name)
def test_a_fact_holds_at_a_small_size(fact, size):
    TESTS[fact](size)
