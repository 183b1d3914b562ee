"""The steady state of an open system, from the Lyapunov equation A C + C A† + S = 0."""

from collections.abc import Callable

import numpy as np

from numeric.checks import Complexes, Reals
from numeric.gaussian.symplectic import adjoint
from numeric.quadratic.bloch import Bloch, independent_momenta
from numeric.quadratic.densities import Densities, require_room_for_state
from numeric.quadratic.errors import UnstableError, ZeroModeError
from numeric.quadratic.hamiltonian import Hamiltonian
from numeric.torus import Torus

# Rounding moves the occupation of a mode by about 1e-16 over its rate of decay, taken relative to
# the largest entry of the drift. A slower mode than this counts as undamped.
_SLOWEST_DECAY = 1e-12
# Up to this many rows, linear systems for all entries at once beat a loop over the momenta.
_FEW_ROWS = 4
_MOMENTA_PER_BATCH = 1024
# LAPACK solves triangular Sylvester equations entry by entry, so larger ones are halved first.
_LARGEST_TRIANGLE = 48


def steady_state(model: Hamiltonian, torus: Torus) -> Densities:
    """For a model that has its rates."""
    rows = (1 + model.is_paired) * model.orbitals
    require_room_for_state(torus, rows, copies=4)
    bloch, momenta = Bloch(model), torus.grid()[:, independent_momenta(torus, model.is_paired)]
    drift, source = np.split(np.moveaxis(bloch.generator(momenta)[0], -1, 0), 2, axis=1)
    slowest = _SLOWEST_DECAY * max(bloch.fastest_rate, np.abs(drift).max())

    def require_decay(growth: Reals, first: int) -> None:
        """``growth`` is the largest real part of an eigenvalue, from the momentum ``first`` on."""
        if (fastest := growth.max()) < -slowest:
            return
        where = bloch.where(momenta[:, 0, first + growth.argmax()])
        if fastest > slowest:
            raise UnstableError(
                f"There is no steady state: the number of bosons in a mode{where} grows at the "
                f"rate {2 * fastest:.6g}. Add more than that to the loss."
            )
        raise ZeroModeError(
            f"These rates have no unique steady state: a mode{where} is not damped, or too weakly "
            "for floats to tell. Add a small loss on every orbital, or evolve a given state."
        )

    solve = _by_entries if rows <= _FEW_ROWS else _by_schur_forms
    found = solve(drift, source, require_decay)
    return Densities.unfolded(torus, model.eta, model.is_paired, (found + adjoint(found)) / 2)


def _by_entries(
    drift: Complexes, source: Complexes, require_decay: Callable[[Reals, int], None]
) -> Complexes:
    require_decay(np.linalg.eigvals(drift).real.max(axis=1), 0)
    found, rows = np.empty(drift.shape, complex), drift.shape[-1]
    one = np.eye(rows)[None]
    for start in range(0, len(drift), _MOMENTA_PER_BATCH):
        some = slice(start, start + _MOMENTA_PER_BATCH)
        lyapunov = np.kron(drift[some], one) + np.kron(one, drift[some].conj())
        entries = np.linalg.solve(lyapunov, -source[some].reshape(-1, rows**2, 1))
        found[some] = entries.reshape(-1, rows, rows)
    return found


def _by_schur_forms(
    drift: Complexes, source: Complexes, require_decay: Callable[[Reals, int], None]
) -> Complexes:
    """The method of Bartels and Stewart. Unlike SciPy's solver, it shows the rates of decay."""
    from scipy.linalg import schur

    found = np.empty(drift.shape, complex)
    for place in range(len(drift)):
        triangle, basis = schur(drift[place], "complex")
        require_decay(triangle.diagonal().real.max(keepdims=True), place)
        rotated = _sylvester(triangle, triangle, -adjoint(basis) @ source[place] @ basis)
        found[place] = basis @ rotated @ adjoint(basis)
    return found


def _sylvester(left: Complexes, right: Complexes, constant: Complexes) -> Complexes:
    """The X of left X + X right† = constant, for upper triangular matrices."""
    from scipy.linalg.lapack import ztrsyl

    if len(right) > len(left):
        return adjoint(_sylvester(right, left, adjoint(constant)))
    if len(left) <= _LARGEST_TRIANGLE:
        solution, scale, _ = ztrsyl(left, right, constant, tranb="C")
        return solution / scale
    half = len(left) // 2
    lower = _sylvester(left[half:, half:], right, constant[half:])
    upper = _sylvester(left[:half, :half], right, constant[:half] - left[:half, half:] @ lower)
    return np.concatenate([upper, lower])
