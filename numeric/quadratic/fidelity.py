"""Uhlmann's fidelity F = (tr sqrt(sqrt(ρ) σ sqrt(ρ)))² of two Gaussian states, pure or mixed."""

import numpy as np

from numeric.checks import Reals
from numeric.gaussian.fermions import snapped
from numeric.gaussian.measures import BOSON
from numeric.gaussian.symplectic import Array, adjoint, rounding
from numeric.quadratic.densities import Densities

# The fidelity depends on the roots of occupations, so rounding must not leave a pure mode mixed.
# This many roundings are taken for noise.
_ROUNDINGS = 8
_LARGEST_ERROR = 1e-3


def log_fidelity(one: Densities, other: Densities) -> float:
    """ln F for two states on one lattice; -inf if they are orthogonal."""
    one, other = one.beside(other)
    if one.eta == BOSON:
        by_momentum = _bosons(one.symmetrised, other.symmetrised, one.signs)
    else:
        by_momentum = _fermions(one.matrices, other.matrices)
    return min(float(by_momentum.sum()) / (1 + one.is_paired), 0.0)


def _fermions(one: Array, other: Array) -> Reals:
    """sqrt(F) = det(1 + |T|) det(a1 a2), where T = a1⁻¹ s1 s2 a2⁻¹, s² = C and a² = 1 - C.

    T is infinite for filled modes, so it is never formed. With s2 u = a1 v, it is N M⁻¹ for
    M = a2 u and N = s1 v, and its singular values are the tangents of a cosine-sine decomposition.
    """
    rows = one.shape[-1]
    noise = _ROUNDINGS * rounding(rows)
    (s1, a1), (s2, a2) = _roots(one, noise), _roots(other, noise)
    basis, first = np.linalg.qr(np.concatenate([s2, -a1], axis=1), "complete")
    u, v = np.split(basis[..., rows:], 2, axis=1)
    isometry, second = np.linalg.qr(np.concatenate([a2 @ u, s1 @ v], axis=1))
    cosines, sines = (np.linalg.svdvals(part) for part in np.split(isometry, 2, axis=1))
    factors = np.abs(np.hstack([first.diagonal(0, 1, 2), second.diagonal(0, 1, 2)]))
    if (factors <= noise).any():
        return np.array([-np.inf])
    return 2 * (np.log(factors).sum(axis=1) + np.log(cosines + sines[:, ::-1]).sum(axis=1))


def _roots(matrices: Array, noise: float) -> tuple[Array, Array]:
    """Those of C and of 1 - C."""
    values, vectors = np.linalg.eigh(matrices)
    values = snapped(values, noise)[:, None]
    return (
        vectors * np.sqrt(values) @ adjoint(vectors),
        vectors * np.sqrt(1 - values) @ adjoint(vectors),
    )


def _bosons(one: Array, other: Array, signs: Reals) -> Reals:
    """F = exp(Σ arsinh x) / det(V1 + V2) for the covariances V (Banchi, Braunstein, Pirandola).

    With W = 2 τ V and S = W1 + W2, the x² are the eigenvalues of S⁻¹ (W1² - 1) S⁻¹ (W2² - 1). In
    this form they vanish if either state is pure.
    """
    rows, variances = len(signs), np.linalg.eigvalsh(one + other)
    if not (rounding(rows) * variances[:, -1] < _LARGEST_ERROR * variances[:, 0]).all():
        raise ValueError(
            "Floats cannot hold the fidelity of bosons that are squeezed this strongly; use a "
            "larger mass or a shorter time."
        )
    first, second = 2 * signs[:, None] * one, 2 * signs[:, None] * other
    impurities = []
    for w in first, second:
        excess, error = w @ w - np.eye(rows), _ROUNDINGS * rounding(rows) * _norms(w) ** 2
        excess[_norms(excess) <= error] = 0
        impurities.append(np.linalg.solve(first + second, excess))
    squares = np.linalg.eigvals(impurities[0] @ impurities[1]).real
    noise = _ROUNDINGS * rounding(rows) * _norms(impurities[0]) * _norms(impurities[1])
    roots = np.sqrt(np.where(squares > noise[:, None], squares, 0))
    return np.arcsinh(roots).sum(axis=1) - np.log(variances).sum(axis=1)


def _norms(matrices: Array) -> Reals:
    return np.abs(matrices).sum(axis=2).max(axis=1)
