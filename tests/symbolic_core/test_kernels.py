"""Kernels against explicit operators in Fock space."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from symbolic_core import grassmann
from symbolic_core.fock import FockSpace
from symbolic_core.gaussian import (
    DivergentIntegralError,
    Gaussian,
    Kernel,
    complex_fields,
    green_kernel,
    hamiltonian_kernel,
)

ETA = {"boson": 1, "fermion": -1}
SPACES = {
    "boson": FockSpace(2, "boson", cutoff=13, exact=False),
    "fermion": FockSpace(3, "fermion", exact=False),
}
seeds = st.integers(0, 2**32)
both_statistics = pytest.mark.parametrize("statistics", ["boson", "fermion"])
with_and_without_pairing = pytest.mark.parametrize("paired", [False, True])
few = settings(max_examples=2, phases=[Phase.generate])  # a seed does not shrink
beta, t, omega = sp.symbols("beta t omega", positive=True)


def random_model(rng, statistics, paired):
    """Bosons are gapped and weakly paired, so that the cutoff is not felt."""
    n = SPACES[statistics].modes
    hopping, pairing = rng.normal(size=(2, n, n)) + 1j * rng.normal(size=(2, n, n))
    hopping, pairing = hopping + hopping.conj().T, pairing + ETA[statistics] * pairing.T
    if statistics == "boson":
        return 3 * np.eye(n) + hopping / 10, paired * pairing / 15
    return hopping / 2, paired * pairing / 2


def both_routes(model, time, statistics):
    hopping, pairing = model
    kernel = hamiltonian_kernel(hopping, time, statistics, pairing=pairing)
    return kernel, expm(-time * SPACES[statistics].quadratic(hopping, pairing))


def assert_same_operator(kernel, operator, space):
    states = [state for state in space.basis if sum(state) <= 2 or space.statistics == "fermion"]
    rows = [space.index(state) for state in states]
    ours = [[complex(kernel.amplitude(final, initial)) for initial in states] for final in states]
    np.testing.assert_allclose(ours, operator[np.ix_(rows, rows)], rtol=1e-7, atol=1e-8)


@both_statistics
@with_and_without_pairing
@few
@given(seeds)
def test_products_and_traces_match_fock_space(statistics, paired, seed):
    rng, space = np.random.default_rng(seed), SPACES[statistics]
    first, one = both_routes(random_model(rng, statistics, paired), 0.9, statistics)
    second, two = both_routes(random_model(rng, statistics, paired), 5j * rng.random(), statistics)
    kernel, operator = first @ second, one @ two
    assert_same_operator(second, two, space)
    assert_same_operator(kernel, operator, space)
    assert_same_operator(kernel.adjoint(), operator.conj().T, space)
    assert complex(kernel.trace()) == pytest.approx(np.trace(operator), rel=1e-7)
    cube = operator @ operator @ operator
    assert complex(kernel.replica_trace(3)) == pytest.approx(np.trace(cube), rel=1e-7)
    traced = [int(rng.integers(space.modes))]
    rest = FockSpace(space.modes - 1, statistics, cutoff=space.cutoff)
    assert_same_operator(kernel.partial_trace(traced), space.partial_trace(operator, traced), rest)


@both_statistics
@with_and_without_pairing
@few
@given(seeds)
def test_states_and_entropies_match_fock_space(statistics, paired, seed):
    space = SPACES[statistics]
    model = random_model(np.random.default_rng(seed), statistics, paired)
    kernel, rho = both_routes(model, 1.0, statistics)
    rho /= np.trace(rho)
    green = [[np.trace(rho @ a @ b) for b in space.creators] for a in space.annihilators]
    anomalous = [[np.trace(rho @ a @ b) for b in space.annihilators] for a in space.annihilators]
    ours = np.array([part.tolist() for part in kernel.green_function()], dtype=complex)
    np.testing.assert_allclose(ours, [green, anomalous], atol=1e-8)
    assert_same_operator(kernel.normalized(), rho, space)
    state = green_kernel(green, statistics, anomalous=anomalous if paired else None)
    assert_same_operator(state, rho, space)

    reduced = kernel.partial_trace([1])
    weights = np.linalg.eigvalsh(space.partial_trace(rho, [1]))
    weights = weights[weights > 0]
    assert float(reduced.renyi_entropy(1)) == pytest.approx(-weights @ np.log(weights), abs=1e-8)
    for order in (2, 3, 1.5):
        expected = np.log(np.sum(weights**order)) / (1 - order)
        assert float(reduced.renyi_entropy(order)) == pytest.approx(expected, abs=1e-8)


def test_fermion_kernel_is_the_coherent_state_element_for_all_parameters():
    q, a, b, c = sp.symbols("q a b c")
    space = FockSpace(2, "fermion")
    up, down = space.annihilators
    middle = sp.diag(1, c, q, q * c)
    operator = (space.identity + a * up.T @ down.T) @ middle @ (space.identity + b * up @ down)
    kernel = Kernel(sp.diag(q, c), "fermion", [[0, a], [-a, 0]], [[0, b], [-b, 0]])
    bra, ket = zip(*complex_fields("psi_:2", "fermion"), strict=True)
    assert (
        sp.expand(kernel.element(bra, ket).expr - space.coherent_element(operator, bra, ket)) == 0
    )
    assert sp.cancel(kernel.replica_trace(3) - (operator**3).trace()) == 0
    assert Kernel.from_gaussian(kernel.element(bra, ket), bra, ket, "fermion") == kernel


@pytest.mark.parametrize(
    ("statistics", "hopping", "pairing"),
    [
        ("fermion", [[1, 0], [0, 2]], [[0, 2], [-2, 0]]),
        ("fermion", [[1, 1], [1, 1]], [[0, 2], [-2, 0]]),
        ("fermion", [[0, 1, 0], [1, 0, 1], [0, 1, 0]], None),
        ("fermion", [[1, 1, 0], [0, 1, 1], [0, 0, 2]], None),
        ("boson", [[5]], [[sp.I]]),
        ("boson", [[5, 0], [0, 4]], [[0, 1], [1, 0]]),
    ],
)
@pytest.mark.parametrize("time", [t, sp.I * t])
def test_symbolic_time_keeps_the_sign_of_the_prefactor(statistics, hopping, pairing, time):
    n = len(hopping)
    cutoff = 14 * (3 - n) if statistics == "boson" else None
    space = FockSpace(n, statistics, cutoff=cutoff, exact=False)
    kernel = hamiltonian_kernel(hopping, time, statistics, pairing=pairing)
    for value in (0.4, 1.1, 2.3):
        operator = expm(-complex(time.subs(t, value)) * space.quadratic(hopping, pairing))
        assert_same_operator(kernel.subs(t, value), operator, space)


def test_squeezing_in_real_time():
    kernel = hamiltonian_kernel([[0]], sp.I * t, "boson", pairing=[[omega]])
    assert kernel.prefactor.is_positive
    assert sp.cancel(kernel.prefactor**2 * sp.cosh(omega * t).rewrite(sp.exp)) == 1


def test_two_mode_squeezed_vacuum_has_the_reference_entropy():
    x = sp.tanh(sp.Rational(2, 1000))
    pair = [[0, x], [x, 0]]
    entropy = Kernel(sp.zeros(2), "boson", pair, pair).partial_trace([0]).renyi_entropy(1)
    assert float(entropy) == pytest.approx(5.371693908e-5, rel=1e-9)


@both_statistics
def test_symbolic_order_continues_the_replica_trace(statistics):
    order, n = sp.symbols("order n", positive=True)
    state = green_kernel([[1 + ETA[statistics] * n]], statistics)
    continued = state.renyi_entropy(order).subs(order, 3)
    assert sp.cancel(sp.exp(2 * continued) - sp.exp(2 * state.renyi_entropy(3))) == 0


@pytest.mark.parametrize("order", [1, 2, 0.5])
def test_pure_states_have_no_entropy(order):
    pair = sp.Matrix([[0, 2], [-2, 0]])
    assert Kernel(sp.zeros(2), "fermion", pair, -pair).renyi_entropy(order) == 0
    assert Kernel([[0]], "boson").renyi_entropy(order) == 0


def test_low_temperature_loses_no_digits():
    hopping, pairing = random_model(np.random.default_rng(5), "fermion", True)
    energies = np.linalg.eigvalsh(SPACES["fermion"].quadratic(hopping, pairing))
    trace = hamiltonian_kernel(hopping, 40.0, "fermion", pairing=pairing).trace()
    assert complex(trace) == pytest.approx(np.exp(-40 * energies).sum(), rel=1e-9)


def test_user_symbols_do_not_collide_with_integration_variables():
    q = sp.Symbol("phi_0")
    assert sp.cancel(Kernel([[q]], "boson").trace() * (1 - q)) == 1


@both_statistics
def test_latex(statistics):
    text = sp.latex(Kernel([[omega]], statistics, prefactor=2))
    assert text == r"2 \exp\left(\omega \bar{\phi}_{0} {\phi}'_{0}\right)"


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Kernel([[2]], "boson").trace(), DivergentIntegralError, "diverges"),
        (lambda: Kernel([[1]], "boson").trace(), DivergentIntegralError, "diverges"),
        (lambda: Kernel([[-2]], "boson").trace(), DivergentIntegralError, "diverges"),
        (lambda: hamiltonian_kernel(-omega, beta, "boson").trace(), ValueError, "diverges"),
        (lambda: Kernel([[1, 2]], "boson"), ValueError, "square"),
        (lambda: Kernel([["x"]], "boson"), TypeError, "number"),
        (lambda: Kernel([[np.nan]], "boson"), ValueError, "finite"),
        (lambda: Kernel([[1]], "anyon"), ValueError, "statistics"),
        (lambda: Kernel([[1]], "fermion", [[1]]), ValueError, "antisymmetric"),
        (lambda: Kernel([[1]], "fermion") @ Kernel([[1]], "boson"), ValueError, "same space"),
        (lambda: Kernel([[1]], "fermion").partial_trace([1]), ValueError, "distinct"),
        (lambda: Kernel([[1]], "fermion").replica_trace(0), ValueError, "positive"),
        (lambda: Kernel([[1]], "fermion").renyi_entropy(-1), ValueError, "positive"),
        (lambda: Kernel([[1]], "fermion").amplitude([2], [0]), ValueError, "occupation"),
        (lambda: Kernel([[1]], "fermion").element([t], [t]), TypeError, "Grassmann"),
        (lambda: Kernel([[-1]], "fermion").normalized(), ValueError, "zero trace"),
        (lambda: Kernel([[-2]], "fermion").renyi_entropy(1), ValueError, "no density matrix"),
        (lambda: Kernel([[0, 1], [1, -1]], "fermion").partial_trace([1]), ValueError, "vacuum"),
        (lambda: green_kernel([[0]], "fermion"), ValueError, "singular"),
        (lambda: green_kernel([[0.5]], "boson"), ValueError, "No state"),
        (lambda: green_kernel([[2]], "boson", anomalous=[[1.5]]), ValueError, "No state"),
        (lambda: hamiltonian_kernel(1, beta, "boson", pairing=2), ValueError, "unbounded"),
        (lambda: hamiltonian_kernel(sp.I, beta, "boson", pairing=2), ValueError, "Hermitian"),
        (lambda: hamiltonian_kernel(1, sp.I * t, "boson", pairing=omega), ValueError, "sign"),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_only_a_homogeneous_gaussian_is_a_kernel():
    psibar, psi, source = grassmann.generators("psibar psi j")
    for gaussian in (Gaussian(sp.S.One, psibar * source), Gaussian(psibar * psi, sp.S.Zero)):
        with pytest.raises(ValueError, match="fields"):
            Kernel.from_gaussian(gaussian, [psibar], [psi], "fermion")
