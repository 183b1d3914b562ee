"""The mean of a quadratic operator."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from numeric.gaussian.symplectic import Array
from numeric.quadratic.bloch import Bloch, independent_momenta
from numeric.quadratic.densities import Densities
from numeric.quadratic.hamiltonian import Hamiltonian
from numeric.torus import Torus


class _OnLattice(NamedTuple):
    """``rows`` holds h, and any pairing beside it, for each momentum of the grid."""

    torus: Torus
    rows: Array
    constant: float


# Self-consistency and feedback ask for the same operator in thousands of states.
_LAST_LATTICE: WeakKeyDictionary[Hamiltonian, _OnLattice] = WeakKeyDictionary()


def expectation(state: Densities, model: Hamiltonian) -> float:
    found = _LAST_LATTICE.get(model)
    if found is None or found.torus != state.torus:
        found = _LAST_LATTICE[model] = _on_lattice(model, state.torus)
    n = model.orbitals
    columns = 2 * n if state.is_paired and model.is_paired else n
    total = np.vdot(found.rows[..., :columns], state.matrices[:, :n, :columns])
    return float(total.real) + found.constant


def _on_lattice(model: Hamiltonian, torus: Torus) -> _OnLattice:
    bloch, grid, places = Bloch(model), torus.grid(), independent_momenta(torus, model.is_paired)
    # Each k beside its -k, in the order of the grid.
    opposites = np.empty(torus.cells, int)
    opposites[places] = places[::-1]
    momenta = np.stack([grid, grid[:, opposites]][: len(places)], axis=1)
    rows = np.moveaxis(bloch.matrices(momenta)[0, : model.orbitals], -1, 0)
    return _OnLattice(torus, np.ascontiguousarray(rows), bloch.constant(grid[:, None]))
