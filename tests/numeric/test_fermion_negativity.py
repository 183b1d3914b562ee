"""The negativity of fermions against the reversed density matrix in Fock space."""

import numpy as np
import pytest

from derivations.entanglement.time_reversal import reversed_density_matrix
from numeric import gaussian
from symbolic_core.fock import FockSpace
from symbolic_core.fock.states import DensityMatrix

SPACE = FockSpace(4, "fermion", exact=False)


def thermal(hopping, pairing, beta):
    energies, vectors = np.linalg.eigh(SPACE.quadratic(hopping, pairing))
    weights = np.exp(beta * (energies[0] - energies))
    return DensityMatrix(SPACE, (vectors * weights / weights.sum()) @ vectors.conj().T)


def random_state(seed, beta, paired):
    hopping, pairing = np.random.default_rng(seed).normal(size=(2, 4, 4, 2)) @ [1, 1j]
    return thermal(hopping + hopping.conj().T, paired * (pairing - pairing.T), beta)


def negativity(state, modes, paired=True):
    return gaussian.fermion_negativity(state.correlation, modes, state.pairing if paired else None)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("beta", [0.01, 1, 1e4])
@pytest.mark.parametrize("modes", [[0], [1, 3], [3, 0, 2]])
def test_it_matches_fock_space(paired, beta, modes):
    state = random_state(len(modes), beta, paired)
    expected = np.log(np.linalg.svdvals(reversed_density_matrix(state, modes)).sum())
    assert negativity(state, modes, paired) == pytest.approx(expected, abs=1e-13)


def test_reference_values():
    step = np.eye(4, k=1)
    plain = thermal(-step - step.T, None, 2)
    paired = thermal(0.5 * np.eye(4) - step - step.T, 0.7 * (step - step.T), 2)
    assert negativity(plain, [0, 1], paired=False) == pytest.approx(0.344944117267, abs=1e-12)
    assert negativity(paired, [0, 1]) == pytest.approx(0.328804691209, abs=1e-12)


def test_a_large_pure_state_has_the_renyi_entropy_of_order_one_half():
    angles = np.linspace(0, np.pi / 2, 40)
    orbitals = np.concatenate([np.diag(np.cos(angles)), np.diag(np.sin(angles))])
    rotation = np.kron(np.eye(2), np.linalg.qr(np.random.default_rng(0).normal(size=(40, 40)))[0])
    found = gaussian.fermion_negativity(rotation @ orbitals @ orbitals.T @ rotation.T, range(40))
    assert found == pytest.approx(2 * np.log(np.cos(angles) + np.sin(angles)).sum(), abs=1e-12)


def test_products_and_trivial_cuts_have_none_and_stacks_broadcast():
    stack = [np.diag([0, 0.3]), np.eye(2), np.full((2, 2), 0.5)]
    assert gaussian.fermion_negativity(stack, 0).tolist() == [0, 0, pytest.approx(np.log(2))]
    state = random_state(0, 1, paired=True)
    assert negativity(state, []) == negativity(state, range(4)) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((2 * np.eye(2), [0]), "between 0 and 1"),
        ((np.eye(2) / 2, [2]), "modes"),
        ((np.eye(2) / 2, [0], np.ones((2, 2))), "antisymmetric"),
    ],
)
def test_refusals_name_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gaussian.fermion_negativity(*arguments)
