"""Gaussian-state measures against density matrices in Fock space, mpmath and known values."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

from derivations.fock import coupled_oscillators, thermal_state
from numeric import gaussian

ORDERS = [0.5, 1, 1.7, 2, 5]
seeds = st.integers(0, 10**6)


def symplectic_form(modes):
    return np.kron([[0, 1], [-1, 0]], np.eye(modes))


def random_state(seed, spectrum, strength=0.4):
    size = 2 * len(spectrum)
    generator = np.random.default_rng(seed).normal(size=(size, size)) * strength / size**0.5
    transform = expm(symplectic_form(size // 2) @ (generator + generator.T))
    return (transform * np.tile(spectrum, 2)) @ transform.T


def squeezed(r):
    c, s = np.cosh(2 * r) / 2, np.sinh(2 * r) / 2
    return block_diag([[c, s], [s, c]], [[c, -s], [-s, c]])


def ground_state(springs, region):
    squares, modes = np.linalg.eigh(springs)
    return block_diag(*((modes[region] * squares**p) @ modes[region].T / 2 for p in (-0.5, 0.5)))


def ising_half_chain(g, sites):
    hop = np.eye(sites, k=1) / 2
    h, delta = g * np.eye(sites) - hop - hop.T, hop.T - hop
    # Singular vectors keep the two edge modes apart, however small their splitting.
    left, _, right = np.linalg.svd(h + delta)
    polar = (left @ right)[: sites // 2, : sites // 2]
    return np.eye(sites // 2) / 2 - (polar + polar.T) / 4, (polar - polar.T) / 4


@pytest.mark.parametrize("order", [*ORDERS, math.inf])
@pytest.mark.parametrize(("paired", "real"), [(False, False), (True, True), (True, False)])
def test_fermions_match_their_density_matrix(paired, real, order):
    state = thermal_state("fermion", paired=paired, real=real)
    largest = np.linalg.eigvalsh(state.rho)[-1]
    expected = -np.log(largest) if order == math.inf else state.entropy(order)
    arguments = gaussian.fermion_correlations(
        state.nambu[:3, :3], state.pairing if paired else None
    )
    np.testing.assert_allclose(arguments[0], state.correlation, atol=1e-14)
    assert gaussian.fermion_entropy(*arguments, order) == pytest.approx(expected, abs=1e-13)


def test_the_fermion_spectrum_gives_every_level_of_the_density_matrix():
    state = thermal_state("fermion", paired=True)
    levels = np.array(state.space.basis) @ gaussian.fermion_spectrum(
        state.correlation, state.pairing
    )
    weights = np.sort(np.exp(-levels))
    np.testing.assert_allclose(weights / weights.sum(), np.linalg.eigvalsh(state.rho), atol=1e-14)


@pytest.mark.parametrize("ordering", ["xxpp", "xpxp"])
@pytest.mark.parametrize("real", [True, False])
def test_bosons_match_their_density_matrix(real, ordering):
    state, units = thermal_state("boson", paired=True, real=real), {"hbar": 2, "ordering": ordering}
    covariance = gaussian.boson_covariance(state.nambu[:2, :2], state.pairing, **units)
    for order in ORDERS[1:]:
        found = gaussian.boson_entropy(covariance, order, **units)
        assert found == pytest.approx(state.entropy(order), abs=1e-8)
    levels = -np.log(np.linalg.eigvalsh(state.rho)[::-1][:2])
    assert gaussian.boson_spectrum(covariance, **units)[0] == pytest.approx(np.ptp(levels))


def test_the_covariance_has_the_sign_of_the_x_p_correlations():
    state = thermal_state("boson", paired=True)
    pairs = list(zip(state.space.annihilators, state.space.creators, strict=True))
    r = [(a + c) / 2**0.5 for a, c in pairs] + [(a - c) / 2**0.5 / 1j for a, c in pairs]
    found = gaussian.boson_covariance(state.nambu[:2, :2], state.pairing)
    np.testing.assert_allclose(found, state.averages(r, r).real, atol=1e-8)


def test_negativity_is_the_trace_norm_of_the_partial_transpose():
    state = coupled_oscillators()
    expected = np.log(np.abs(np.linalg.eigvalsh(state.transposed().rho)).sum())
    covariance = block_diag(*state.quadratures())
    assert gaussian.log_negativity(covariance, [1]) == pytest.approx(expected, abs=1e-7)


def test_mutual_information():
    state = thermal_state("fermion", paired=True).without_last_mode()
    whole = thermal_state("fermion", paired=True)
    singles = sum(gaussian.fermion_entropy([[n]]) for n in state.correlation.diagonal().real)
    found = gaussian.fermion_mutual_information(whole.correlation, 0, [1], pairing=whole.pairing)
    assert found == pytest.approx(singles - state.entropy())
    one_mode = gaussian.boson_entropy(squeezed(0.7)[::2, ::2])
    assert gaussian.boson_mutual_information(squeezed(0.7), [0], [1]) == pytest.approx(2 * one_mode)


@given(seeds, st.lists(st.sampled_from([0.5, 0.5, 0.5 + 1e-9, 0.9, 40]), min_size=1, max_size=5))
def test_symplectic_transformations_keep_the_spectrum(seed, spectrum):
    found = gaussian.symplectic_eigenvalues(random_state(seed, spectrum))
    np.testing.assert_allclose(found, sorted(spectrum), rtol=1e-11)


@given(seeds, st.sampled_from([0.1, 1, 2]))
def test_pure_states(seed, strength):
    state = random_state(seed, [0.5] * 3, strength)
    assert gaussian.boson_entropy(state, 0.1) == 0
    # For a pure state the negativity is the Rényi entropy of order 1/2.
    part = state[::3, ::3]
    assert gaussian.log_negativity(state, [0]) == pytest.approx(gaussian.boson_entropy(part, 0.5))


@pytest.mark.parametrize("order", [1e-3, 0.3, 0.5, 1 - 1e-13, 1 + 1e-9, 2, 1e3])
@pytest.mark.parametrize("n", [2.0**-40, 1e-4, 0.3])
def test_orders_keep_their_digits(n, order):
    with mp.workdps(60):
        m, q = mp.mpf(n), mp.mpf(order)
        fermion = mp.log(m**q + (1 - m) ** q) / (1 - q)
        m = mp.mpf(n + 0.5) - 0.5
        boson = mp.log((1 + m) ** q - m**q) / (q - 1)
    assert gaussian.fermion_entropy([[n]], order=order) == pytest.approx(fermion, rel=1e-12, abs=0)
    found = gaussian.boson_entropy((n + 0.5) * np.eye(2), order)
    assert found == pytest.approx(boson, rel=1e-12 + 3e-16 / n, abs=0)


def test_stacks_and_empty_systems():
    states = np.array([[random_state(i + j, [0.6, 2 + i]) for i in range(3)] for j in range(2)])
    for measure in (gaussian.boson_entropy, lambda state: gaussian.log_negativity(state, [0])):
        np.testing.assert_allclose(measure(states), [list(map(measure, row)) for row in states])
    correlations = np.multiply.outer([0.5, 0.25], np.eye(2))
    assert gaussian.fermion_entropy(correlations, [[0, 0.1], [-0.1, 0]]).shape == (2,)
    assert (
        gaussian.fermion_entropy(np.zeros((0, 0))) == gaussian.boson_entropy(np.zeros((0, 0))) == 0
    )
    assert gaussian.log_negativity(states[0, 0], []) == 0


def test_single_precision_is_not_refused():
    pure = random_state(0, [0.5] * 4).astype(np.float32)
    assert gaussian.boson_entropy(pure) < 1e-4
    assert gaussian.fermion_entropy(np.full((3, 3), 1 / 3, np.float32)) < 1e-5


@pytest.mark.parametrize(("r", "entropy"), [(0.002, 5.371693908e-5), (7, 13.61370564)])
def test_two_mode_squeezing(r, entropy):
    assert gaussian.boson_entropy(squeezed(r)[::2, ::2]) == pytest.approx(entropy, rel=1e-9)
    assert gaussian.boson_entropy(squeezed(r)) == 0
    assert gaussian.log_negativity(squeezed(r), [0]) == pytest.approx(2 * r, rel=1e-4)


def test_reference_values_of_chains():
    assert gaussian.fermion_entropy(np.diag([0, 1, 0.5])) == pytest.approx(np.log(2))
    distance = np.subtract.outer(*[np.arange(400)] * 2)
    xx = gaussian.fermion_entropy(np.sinc(distance / 2) / 2)
    assert xx - np.log(400) / 3 == pytest.approx(0.72606697, abs=1e-6)
    polar = -1 / (np.pi * (distance + 0.5))
    critical = gaussian.fermion_entropy(
        np.eye(400) / 2 + (polar + polar.T) / 4, (polar - polar.T) / 4
    )
    assert critical - np.log(400) / 6 == pytest.approx(0.47855801, abs=1e-6)
    for g, entropy in ((2, 0.088842973532), (0.5, 0.696067354491)):
        assert gaussian.fermion_entropy(*ising_half_chain(g, 100)) == pytest.approx(
            entropy, abs=1e-11
        )
    springs = 3 * np.eye(80) - np.eye(80, k=1) - np.eye(80, k=-1)
    harmonic = gaussian.boson_entropy(ground_state(springs, slice(40)))
    assert harmonic == pytest.approx(0.055900404567, abs=1e-11)


def test_reference_values_of_the_harmonic_lattice():
    def ring(n):
        return np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0)

    springs = 4.25 * np.eye(1800) - np.kron(ring(60), np.eye(30)) - np.kron(np.eye(60), ring(30))
    whole = ground_state(springs, slice(None))
    half = block_diag(whole[:900, :900], whole[1800:2700, 1800:2700])
    assert gaussian.boson_entropy(half) == pytest.approx(2.6751998823, abs=1e-9)
    assert gaussian.log_negativity(whole, range(900)) == pytest.approx(9.8325415617, abs=1e-9)
    with pytest.raises(gaussian.NotAStateError, match="uncertainty"):
        gaussian.log_negativity(half * (1 - 1e-7), range(450))


def fermi_sea(sites):
    return np.sinc(np.subtract.outer(range(sites), range(sites)) / 2) / 2


@given(seeds, st.sampled_from([".6g", ".6f", ".4f", ".8e"]), st.sampled_from([1, 2]))
def test_a_pure_state_is_accepted_as_a_journal_prints_it(seed, style, hbar):
    printed = np.vectorize(lambda entry: float(format(entry, style)))
    exact = hbar * random_state(seed, [0.5] * 3)
    assert gaussian.boson_entropy(printed(exact), hbar=hbar) < 0.01
    assert gaussian.log_negativity(printed(exact), [0], hbar=hbar) == pytest.approx(
        gaussian.log_negativity(exact, [0], hbar=hbar), abs=1e-3
    )
    orbitals = np.linalg.qr(np.random.default_rng(seed).normal(size=(6, 3)))[0]
    exact = orbitals @ orbitals.T
    assert gaussian.fermion_entropy(printed(exact)) < 0.01
    assert gaussian.fermion_negativity(printed(exact), [0, 1]) == pytest.approx(
        gaussian.fermion_negativity(exact, [0, 1]), abs=1e-3
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gaussian.boson_entropy(np.eye(3)), "a position and a momentum"),
        (lambda: gaussian.boson_entropy(np.ones((2, 4))), "square"),
        (lambda: gaussian.boson_entropy([[1, np.nan], [np.nan, 1]]), "nan"),
        (lambda: gaussian.boson_entropy([[1, 0.2], [0, 1]]), "symmetric"),
        (lambda: gaussian.boson_entropy([[1, 0.5j], [-0.5j, 1]]), "real part"),
        (lambda: gaussian.boson_entropy([[1, 2], [2, 1]]), "positive definite"),
        (lambda: gaussian.boson_entropy(np.zeros((2, 2))), "positive definite"),
        (
            lambda: gaussian.boson_entropy([np.eye(2), np.eye(2) / 9]),
            r"covariance\[1\].*uncertainty",
        ),
        (lambda: gaussian.boson_entropy(np.eye(2) / 2, hbar=2), "hbar=1"),
        (lambda: gaussian.boson_entropy(np.diag([2, 0.125, 2, 0.125])), "ordering='xpxp'"),
        (
            lambda: gaussian.boson_entropy(np.diag([2, 2, 0.125, 0.125]), ordering="xpxp"),
            "ordering='xxpp'",
        ),
        (lambda: gaussian.log_negativity(squeezed(10), [0]), "squeezed this strongly"),
        (lambda: gaussian.boson_entropy(squeezed(12)), "squeezed this strongly"),
        (lambda: gaussian.boson_entropy(squeezed(4).round(2)), "too few digits"),
        (lambda: gaussian.boson_entropy(0.4999 * np.eye(2)), "near miss"),
        (lambda: gaussian.boson_entropy(squeezed(1).round(6) - 1e-5 * np.eye(4)), "near miss"),
        (lambda: gaussian.boson_entropy(squeezed(1).round(5), hbar=2), "hbar=1"),
        (lambda: gaussian.log_negativity(fermi_sea(4), [0]), "fermion_negativity"),
        (lambda: gaussian.log_negativity(fermi_sea(5), [0]), "fermion_negativity"),
        (lambda: gaussian.log_negativity(fermi_sea(40), [0]), "fermion_negativity"),
        (lambda: gaussian.boson_entropy([[0.5, 0.5j], [-0.5j, 0.5]]), "fermion_entropy"),
        (lambda: gaussian.fermion_entropy(squeezed(1)), "boson_entropy"),
        (lambda: gaussian.fermion_entropy([[1.001]]), "between 0 and 1"),
        (lambda: gaussian.boson_entropy(np.eye(2), hbar=0), "hbar"),
        (lambda: gaussian.boson_entropy(np.eye(2), ordering="ppxx"), "ordering"),
        (lambda: gaussian.boson_entropy(np.eye(2), 0), "above 0"),
        (lambda: gaussian.boson_entropy("vacuum"), "number"),
        (lambda: gaussian.log_negativity(np.eye(4) / 4, [0]), "uncertainty"),
        (lambda: gaussian.log_negativity(np.eye(4), [2]), "between 0 and 1"),
        (lambda: gaussian.log_negativity(np.eye(4), [0, 0]), "once"),
        (lambda: gaussian.log_negativity(np.eye(4), [True, False]), "integer"),
        (lambda: gaussian.boson_mutual_information(np.eye(4), [0], [0, 1]), "disjoint"),
        (lambda: gaussian.boson_covariance([[0.5]]), "unit matrix in the vacuum"),
        (lambda: gaussian.fermion_entropy([[1.2]]), "between 0 and 1"),
        (lambda: gaussian.fermion_entropy([[0.5, 0.1j], [0.1j, 0.5]]), "Hermitian"),
        (lambda: gaussian.fermion_entropy(np.eye(2) / 2, np.ones((2, 2))), "antisymmetric"),
        (lambda: gaussian.fermion_entropy(np.eye(2), [[0, 0.5], [-0.5, 0]]), "with its pairing"),
        (lambda: gaussian.fermion_entropy(np.eye(2), [[0]]), "does not fit"),
        (lambda: gaussian.fermion_entropy(np.eye(2), order=np.nan), "above 0"),
    ],
)
def test_refusals_name_the_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
