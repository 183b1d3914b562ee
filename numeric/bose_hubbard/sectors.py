"""Gaussian states on the columns of the cylinder, stacked over some of the momenta k_y."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy as sp

from derivations.entanglement.forms import field_variance, momentum_variance
from numeric.bose_hubbard.lattice import Lattice
from numeric.gaussian.measures import spectrum_negativity
from numeric.gaussian.symplectic import (
    VACUUM,
    Array,
    adjoint,
    rounding,
    symplectic_spectrum,
    transposed_spectrum,
)
from symbolic_core.evaluation import Evaluator, evaluator

# Beyond this excess, the terms of `Oscillators.occupations` cancel more than the plain route's.
_LARGE_EXCESS = 10


@dataclass(frozen=True, eq=False)
class Quadratures:
    """Any state in which positions and momenta are uncorrelated, by their two covariances."""

    lattice: Lattice
    positions: Array
    momenta: Array

    def occupations(self) -> Array:
        return np.maximum(symplectic_spectrum(self.positions, self.momenta) - VACUUM, 0)

    def negativity(self) -> Array:
        width = self.lattice.width
        half = slice(width // 2 * (self.positions.shape[-1] // width))
        return spectrum_negativity(transposed_spectrum(self.positions, self.momenta, half))


@dataclass(frozen=True, eq=False)
class Oscillators:
    """The ground state of Eq. 32, where lambda is a constant times 1 + ``excess``.

    The constant squeezes each site on its own, and so changes no entanglement.
    """

    lattice: Lattice
    excess: Array
    vectors: Array | None = None

    def occupations(self) -> Array:
        """Accurate relative to their own size, although they are of second order in the excess.

        With A = 1 + X = L L† and 4B = 1 - X + W, the matrix L† 4B L - 1 has the eigenvalues
        4 nu^2 - 1. Its first order cancels on paper, which leaves L† W L - (L† L - 1)^2.
        """
        if self.excess.max() > _LARGE_EXCESS:
            return self._quadratures().occupations()
        both = self.lattice.by_parity(self._on_cylinder(*_variances()(self.excess)[:2]))
        x, w = both.reshape(2, -1, *both.shape[1:])
        one = np.eye(x.shape[-1])
        factor = np.linalg.cholesky(one + x)
        shift = factor - one
        z = x + adjoint(shift) @ shift - shift @ adjoint(shift)
        gain = adjoint(factor) @ w @ factor
        values = np.linalg.eigvalsh(gain - z @ z)
        row_sums = np.abs(gain) @ np.ones(len(one))  # faster than sum on short rows
        noise = 4 * rounding(len(one)) * row_sums.max(axis=(1, 2), keepdims=True)
        values = np.where(values > noise, values, 0).reshape(len(values), -1)
        return values / (2 + 2 * np.sqrt(1 + values))

    def negativity(self) -> Array:
        return self._quadratures().negativity()

    def _quadratures(self) -> Quadratures:
        both = self._on_cylinder(*_variances()(self.excess)[2:])
        return Quadratures(self.lattice, *np.split(both, 2))

    def _on_cylinder(self, *functions: Array) -> Array:
        """The blocks of one function of the bands after those of another, from one transform."""
        symbols = [_matrix_function(values, self.vectors) for values in functions]
        return self.lattice.blocks(np.concatenate(symbols))


@dataclass(frozen=True, eq=False)
class Incoherent:
    """A state without pairing, by the occupations of its bands."""

    lattice: Lattice
    populations: Array
    vectors: Array | None = None

    def occupations(self) -> Array:
        matrices = self.lattice.blocks(_matrix_function(self.populations, self.vectors))
        return np.linalg.eigvalsh(matrices)

    def negativity(self) -> Array:
        # Such a state is a mixture of coherent states, and so separable.
        return np.zeros(len(self.populations))


Sector = Quadratures | Oscillators | Incoherent


def _matrix_function(values: Array, vectors: Array | None) -> Array:
    return values if vectors is None else (vectors * values[..., None, :]) @ adjoint(vectors)


@cache
def _variances() -> Evaluator:
    """X, W, A and B of `Oscillators.occupations`, as functions of the excess."""
    excess = sp.Symbol("excess", real=True)
    A, B = (form.named(lambda_k=1 + excess).doit() for form in (field_variance, momentum_variance))
    return evaluator(excess, (A - 1, sp.factor(4 * B + A - 2), A, B))
