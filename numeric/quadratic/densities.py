"""A state that is invariant under translations, as one matrix <Ψ†_j Ψ_i> for each momentum."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from numeric.gaussian.blocks import require_room
from numeric.gaussian.measures import BOSON
from numeric.gaussian.symplectic import VACUUM, Array, adjoint
from numeric.gaussian.validation import NotAStateError
from numeric.quadratic.bloch import independent_momenta, nambu_signs
from numeric.torus import Torus

# The Hamiltonian, its eigenvectors and their products, and the checks of each.
_BYTES_PER_ENTRY = 16 * 8


def state_memory(cells: int, rows: int) -> float:
    """An upper estimate of the bytes that it takes to make a state."""
    return float(cells * (_BYTES_PER_ENTRY * rows**2 + 100))


def require_room_for_state(torus: Torus, rows: int, count: int = 1, copies: int = 1) -> None:
    """For ``count`` states, whose making holds this many further ``copies`` of one."""
    needed = state_memory(torus.cells, rows) + 16 * copies * torus.cells * rows**2
    job = "This lattice" if count == 1 else f"This lattice, at {count} times,"
    require_room(needed, job, "use a smaller size")


@dataclass(frozen=True, eq=False)
class Densities:
    """Ψ_k is a_k, or (a_k, a†_-k) with pairing. ``matrices`` follows the grid of the torus."""

    torus: Torus
    eta: int
    is_paired: bool
    matrices: Array

    @classmethod
    def unfolded(cls, torus: Torus, eta: int, is_paired: bool, independent: Array) -> Self:
        """From the matrices at the `independent_momenta`."""
        if not is_paired:
            return cls(torus, eta, False, independent)
        n, (first, second) = independent.shape[-1] // 2, independent_momenta(torus, True)
        matrices = np.empty((torus.cells, 2 * n, 2 * n), independent.dtype)
        commutators = np.diag(np.repeat([-eta, 1], n))
        matrices[second] = eta * np.roll(independent.mT, n, axis=(1, 2)) + commutators
        matrices[first] = independent
        return cls(torus, eta, True, matrices)

    @classmethod
    def from_green(
        cls, torus: Torus, eta: int, green: Array, anomalous: Array | None = None
    ) -> Self:
        """From G(0+) and F(0+) on the grid of the torus. Nothing is checked."""
        normal = cls(torus, eta, False, eta * (green - np.eye(green.shape[-1])))
        if anomalous is None:
            return normal
        n, (first, second) = normal.orbitals, independent_momenta(torus, True)
        nambu = normal.with_pairing().matrices.astype(np.result_type(green, anomalous))
        nambu[:, :n, n:] = eta * anomalous
        nambu[first, n:, :n], nambu[second, n:, :n] = (
            anomalous[second].conj(),
            anomalous[first].conj(),
        )
        return cls(torus, eta, True, nambu)

    def require_state(self, tolerance: float) -> None:
        """Raise `NotAStateError` unless the matrices are a state's, within a relative tolerance."""
        sizes = np.abs(self.matrices).max(axis=(1, 2)).clip(1)
        asymmetries = np.abs(self.matrices - adjoint(self.matrices)).max(axis=(1, 2)) / sizes
        if not asymmetries.max() <= tolerance:
            raise NotAStateError(
                f"The Green functions describe no state{self.where(int(asymmetries.argmax()))}: "
                "G(0+) must be Hermitian, and F(k) = ±F(-k).T for bosons and fermions."
            )
        values = np.linalg.eigvalsh(self.matrices)
        excess = -values / sizes[:, None] if self.eta == BOSON else np.abs(values - 0.5) - 0.5
        if excess.max() > tolerance:
            place, level = np.unravel_index(excess.argmax(), excess.shape)
            law = "the uncertainty relation" if self.eta == BOSON else "Pauli's principle"
            raise NotAStateError(
                f"The Green functions describe no state{self.where(int(place))}: they give the "
                f"occupation {values[place, level]:.6g}, which violates {law}."
            )

    def where(self, place: int) -> str:
        """For messages, as in " at the momentum (0.5)"."""
        listed = ", ".join(f"{k:.6g}" for k in self.torus.grid()[:, place])
        return f" at the momentum ({listed})" if listed else ""

    @property
    def signs(self) -> Array:
        """The diagonal of τ, which is 1 but for the creators of paired bosons."""
        if self.is_paired and self.eta == BOSON:
            return nambu_signs(self.orbitals)
        return np.ones(self.matrices.shape[-1])

    @property
    def symmetrised(self) -> Array:
        """The covariance <{Ψ_i, Ψ†_j}>/2 of bosons."""
        return self.matrices + np.diag(VACUUM * self.signs)

    @property
    def orbitals(self) -> int:
        return int(self.matrices.shape[-1]) // (1 + self.is_paired)

    def with_pairing(self) -> Self:
        """The same state, in the larger matrices that pairing needs."""
        if self.is_paired:
            return self
        n, (first, second) = self.orbitals, independent_momenta(self.torus, True)
        nambu = np.zeros((len(first), 2 * n, 2 * n), self.matrices.dtype)
        nambu[:, :n, :n] = self.matrices[first]
        nambu[:, n:, n:] = np.eye(n) + self.eta * self.matrices[second].mT
        return self.unfolded(self.torus, self.eta, True, nambu)

    def beside(self, other: Self) -> tuple[Self, Self]:
        """Both states in matrices of one size."""
        if self.is_paired or other.is_paired:
            return self.with_pairing(), other.with_pairing()
        return self, other

    def green_functions(self, matrices: Array) -> tuple[Array, Array]:
        """G(0+) and F(0+) from such matrices, in momentum space or between sites."""
        n = matrices.shape[-1] // (1 + self.is_paired)
        green = np.eye(n) + self.eta * matrices[..., :n, :n]
        return green, self.eta * matrices[..., :n, n:] if self.is_paired else np.zeros_like(green)
