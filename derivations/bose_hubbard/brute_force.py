"""Numbers from operators in Fock space, against which the derivations are checked."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from symbolic_core.fock import FockSpace

Array = Any


def bosons(modes: int, cutoff: int) -> tuple[Array, ...]:
    return FockSpace(modes, "boson", cutoff=cutoff, exact=False).annihilators


def site_hamiltonian(b: Array, mu: float) -> Array:
    """The local part of Eq. 45 at U = 1."""
    number = b.T @ b
    return -mu * number + (number @ number - number) / 2


def ground_state(hamiltonian: Array) -> Array:
    return np.linalg.eigh(hamiltonian)[1][:, 0]


def resolvent(hamiltonian: Array, fields: Sequence[Array], frequencies: Iterable[complex]) -> Array:
    """G_ab = -<T b_a b_b†> of the ground state at each z, by the sum over all excited states."""
    energies, states = np.linalg.eigh(hamiltonian)
    gaps, ground = energies - energies[0], states[:, 0]
    added = np.array([states.conj().T @ (b.conj().T @ ground) for b in fields])
    removed = np.array([states.conj().T @ (b @ ground) for b in fields])
    return np.array(
        [
            (added.conj() / (z - gaps)) @ added.T - (removed / (z + gaps)) @ removed.conj().T
            for z in frequencies
        ]
    )


def particle_hole_pair(epsilon: float, mu: float, filling: int) -> tuple[Array, Array, Array]:
    """The Hamiltonian of a particle p_k and a hole h_-k at U = 1, and these two operators."""
    p, h = bosons(2, cutoff=11)
    b = np.sqrt(filling + 1) * p + np.sqrt(filling) * h.T
    return (filling - mu) * p.T @ p + (mu - filling + 1) * h.T @ h + epsilon * b.T @ b, p, h


def thermal_state(green: Array, cutoff: int) -> tuple[Array, tuple[Array, ...]]:
    """The Gibbs state of free bosons that has <a_i a_j†> = green, and the operators a_i."""
    fields = bosons(len(green), cutoff)
    weights, modes = np.linalg.eigh(green)
    normal = np.tensordot(modes.conj().T, fields, axes=1)
    levels = np.log(weights / (weights - 1))
    hamiltonian = sum(level * c.conj().T @ c for level, c in zip(levels, normal, strict=True))
    energies, states = np.linalg.eigh(hamiltonian)
    rho = (states * np.exp(-energies)) @ states.conj().T
    return rho / np.trace(rho), fields


def correlation_matrix(rho: Array, fields: Sequence[Array]) -> Array:
    """<a_i a_j†>."""
    return np.array([[np.trace(rho @ a @ b.T) for b in fields] for a in fields])


def coherent_element(rho: Array, fields: Sequence[Array], final: Array, initial: Array) -> complex:
    """<final|rho|initial> between unnormalised coherent states."""

    def coherent(amplitudes: Array) -> Array:
        creator = np.tensordot(amplitudes, fields, axes=1).T
        term = state = np.eye(len(rho))[0]
        for order in range(1, 30):
            term = creator @ term / order
            state = state + term
        return state

    return complex(coherent(final).conj() @ rho @ coherent(initial))


def equal_time(green: Callable[[Array], Array]) -> Array:
    """<b b†> at zero temperature from G(z) = -<b b†>, by quadrature along the imaginary axis."""
    angles = (np.arange(400) + 0.5) * np.pi / 400 - np.pi / 2
    values = green(1j * np.tan(angles)) / np.cos(angles)[:, None, None] ** 2
    # The principal value is the mean of both time orders, which differ by the commutator.
    return (np.eye(values.shape[-1]) - values.mean(axis=0)) / 2
