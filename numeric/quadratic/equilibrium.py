"""Thermal states and ground states, as the matrices <Ψ†_j Ψ_i> at each momentum."""

import math
from collections.abc import Callable
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from numeric.checks import Reals, real
from numeric.gaussian.measures import BOSON, FERMION
from numeric.gaussian.symplectic import VACUUM, Array, adjoint
from numeric.quadratic.bloch import Bloch, independent_momenta, nambu_signs
from numeric.quadratic.densities import Densities, require_room_for_state
from numeric.quadratic.errors import UnstableError, ZeroModeError
from numeric.quadratic.fermi_sea import FermiSea
from numeric.quadratic.hamiltonian import Hamiltonian
from numeric.torus import Torus
from symbolic_core.evaluation import Evaluator, evaluator
from symbolic_core.occupation import bose, fermi

# An energy below this fraction of the largest is a zero, moved by the rounding of its momentum.
_ZERO = 2e-14


def as_beta(beta: Any, eta: int) -> float:
    if isinstance(beta, Real | sp.Expr) and beta == math.inf:
        return math.inf
    if (beta := real("beta", beta, nonnegative=True)) == 0 and eta == BOSON:
        raise ValueError("Bosons have no state of infinite temperature; beta must be above 0.")
    return beta


def as_parity(parity: Any, eta: int, beta: float) -> int | None:
    if parity is None:
        return None
    if isinstance(parity, bool) or not isinstance(parity, Real) or parity not in (1, -1):
        raise ValueError(f"parity must be 1 (even) or -1 (odd), not {parity!r}.")
    if eta == BOSON or beta != math.inf:
        raise ValueError(
            "parity chooses among the ground states of fermions. Bosons and thermal states of "
            "one parity are not Gaussian; leave it out."
        )
    return 1 if parity == 1 else -1


def thermal_state(
    model: Hamiltonian, torus: Torus, beta: float, parity: int | None = None
) -> Densities:
    require_room_for_state(torus, (1 + model.is_paired) * model.orbitals)
    places = independent_momenta(torus, model.is_paired)
    bloch, momenta = Bloch(model), torus.grid()[:, places]
    hamiltonians = np.moveaxis(bloch.matrices(momenta)[0], -1, 0)

    def where(place: int) -> str:
        return bloch.where(momenta[:, 0, place])

    if model.eta == FERMION and beta == math.inf:
        sea = FermiSea(hamiltonians, places)
        matrices = sea.densities(parity, _ZERO * max(bloch.scale, sea.largest_energy), where)
    else:
        energies, vectors = np.linalg.eigh(hamiltonians)
        energies[np.abs(energies) <= _ZERO * max(bloch.scale, np.abs(energies).max())] = 0
        if model.eta == BOSON:
            _require_stable(energies, where)
        if model.eta == BOSON and model.is_paired:
            matrices = _paired_bosons(energies, vectors, beta)
        else:
            occupations = _occupations(energies, beta, model.eta)
            matrices = (vectors * occupations[:, None]) @ adjoint(vectors)
    return Densities.unfolded(torus, model.eta, model.is_paired, matrices)


def _paired_bosons(energies: Reals, vectors: Array, beta: float) -> Array:
    # Colpa's method: with 𝓗 = R R†, the Hermitian matrix R† τ R has the frequencies ±ω.
    signs, root = nambu_signs(energies.shape[1] // 2), vectors * np.sqrt(energies)[:, None]
    frequencies, rotation = np.linalg.eigh(adjoint(root) @ (signs[:, None] * root))
    modes, frequencies = signs[:, None] * root @ rotation, np.abs(frequencies)
    variances = (_occupations(frequencies, beta, BOSON) + VACUUM) / frequencies
    return (modes * variances[:, None]) @ adjoint(modes) - np.diag(VACUUM * signs)


def _require_stable(energies: Reals, where: Callable[[int], str]) -> None:
    if (lowest := energies.min()) < 0:
        raise UnstableError(
            f"The bosons are unstable:{where(int(energies[:, 0].argmin()))} the Hamiltonian has "
            f"the negative eigenvalue {lowest:.6g}, so its energy has no lower bound. Add more "
            f"than {-lowest:.6g} to the diagonal of h."
        )
    if not energies.all():
        raise ZeroModeError(
            f"There is a zero mode{where(int(energies.all(axis=1).argmin()))}, which can hold any "
            "number of bosons; use a small mass, or a size or twist whose momenta miss it."
        )


def _occupations(energies: Reals, beta: float, eta: int) -> Reals:
    if beta == math.inf:
        return (energies < 0).astype(float)
    return _distribution(eta)(energies, beta)


@cache
def _distribution(eta: int) -> Evaluator:
    energy, beta = sp.symbols("E beta", real=True)
    return evaluator((energy, beta), (bose if eta == BOSON else fermi)(beta * energy))
