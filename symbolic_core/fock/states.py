"""Density matrices in a Fock space of floats."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symbolic_core.fock.space import FockSpace

Array = NDArray[Any]


@dataclass(frozen=True)
class DensityMatrix:
    """A density matrix, with its averages as traces."""

    space: FockSpace
    rho: Array

    def averages(self, left: Sequence[Array], right: Sequence[Array]) -> Array:
        """The matrix <X_i Y_j>, for two lists of operators."""
        return np.tensordot(self.rho @ np.array(left), right, axes=([1, 2], [2, 1]))

    @property
    def nambu(self) -> Array:
        """<Ψ Ψ†> for Ψ = (a, a†)."""
        a, a_dagger = self.space.annihilators, self.space.creators
        return self.averages(a + a_dagger, a_dagger + a)

    @property
    def correlation(self) -> Array:
        """<a†_i a_j>."""
        return self.averages(self.space.creators, self.space.annihilators)

    @property
    def occupations(self) -> Array:
        """The eigenvalues of `correlation`."""
        return np.linalg.eigvalsh(self.correlation)

    @property
    def pairing(self) -> Array:
        """<a_i a_j>."""
        return self.averages(self.space.annihilators, self.space.annihilators)

    def quadratures(self) -> tuple[Array, Array]:
        """<x_i x_j> and <p_i p_j> of bosons."""
        pairs = list(zip(self.space.annihilators, self.space.creators, strict=True))
        x, ip = ([(a + sign * a_dagger) / 2**0.5 for a, a_dagger in pairs] for sign in (1, -1))
        return self.averages(x, x).real, -self.averages(ip, ip).real

    def first(self, modes: int) -> "DensityMatrix":
        """The reduced density matrix of the first modes."""
        space = self.space
        rest = FockSpace(modes, space.statistics, cutoff=space.cutoff, exact=False)
        return DensityMatrix(rest, space.partial_trace(self.rho, range(modes, space.modes)))

    def without_last_mode(self) -> "DensityMatrix":
        """The reduced density matrix of all other modes."""
        return self.first(self.space.modes - 1)

    def transposed(self) -> "DensityMatrix":
        """The partial transpose of the second of two modes."""
        levels = round(self.space.dimension**0.5)
        swapped = self.rho.reshape((levels,) * 4).transpose(0, 3, 2, 1)
        return DensityMatrix(self.space, swapped.reshape(self.rho.shape))

    def entropy(self, order: float = 1) -> float:
        """That of Rényi, or of von Neumann for the order 1."""
        weights = np.linalg.eigvalsh(self.rho)
        weights = weights[weights > 0]
        if order == 1:
            return float(-weights @ np.log(weights))
        return float(np.log(np.sum(weights**order)) / (1 - order))
