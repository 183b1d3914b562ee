"""Symplectic spectra of stacks of covariances, with the vacuum at 1/2. Nothing is validated here.

One Cholesky factor and one symmetric eigenproblem give the squares of the eigenvalues. Squaring
costs digits if the state is strongly squeezed or hot. Such a state gets a slower decomposition,
which does not square and gives each eigenvalue an error bar of its own.
A matrix that is not positive definite raises `numpy.linalg.LinAlgError`.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A NumPy float for one matrix, and an array for a stack. Only the input's shape tells which.
Measure: TypeAlias = Any

VACUUM = 0.5
# From this size on, LAPACK's triangular routines repay the import of SciPy and a loop over stacks.
LARGE = 128
# The largest amplification of rounding errors that squaring may incur.
_LARGEST_AMPLIFICATION = 1e3


class Spectrum(NamedTuple):
    """Ascending eigenvalues along the last axis, and the rounding errors to expect in them."""

    values: Array
    errors: Array

    def snapped(self) -> Array:
        """The values, with those that rounding alone separates from the vacuum set to 1/2."""
        return np.sort(np.where(np.abs(self.values - VACUUM) <= self.errors, VACUUM, self.values))


def symplectic_spectrum(xx: Array, pp: Array) -> Array:
    """The symplectic eigenvalues sqrt(eig(A B)), ascending, for Hermitian stacks A and B.

    Shapes (..., n, n) give (..., n). Pure modes come out as exactly 1/2.

    >>> symplectic_spectrum(np.diag([2.0, 1.0]), np.diag([2.0, 0.25])).round(12).tolist()
    [0.5, 2.0]
    """
    return decoupled_spectrum(xx, pp).snapped()


def transposed_spectrum(xx: Array, pp: Array, modes: Array | slice) -> Array:
    """`symplectic_spectrum` after the partial transposition of ``modes``, a slice or indices."""
    return symplectic_spectrum(xx, reflected(pp, modes))


def is_clearly_a_state(xx: Array, pp: Array, tolerance: float) -> bool:
    """Whether B - A^-1/4 is positive within ``tolerance``: the uncertainty relation, quickly.

    False decides nothing, and is also the answer for small or strongly squeezed states.
    """
    if xx.shape[-1] < LARGE or not _is_well_conditioned(_diagonal(xx), _diagonal(pp)):
        return False
    from scipy.linalg.lapack import dpotrf, dpotri

    for index in np.ndindex(xx.shape[:-2]):
        factor, failed = dpotrf(xx[index].T)
        if failed or dpotrf((4 + 4 * tolerance) * pp[index].T - dpotri(factor)[0], clean=False)[1]:
            return False
    return True


def reflected(matrix: Array, indices: Array | slice) -> Array:
    """A copy of a covariance in which the variables ``indices`` have changed sign."""
    signs = np.ones(matrix.shape[-1])
    signs[indices] = -1
    result = matrix * signs
    result *= signs[:, None]
    return result


def rounding(size: int) -> float:
    """The relative error to expect from building and diagonalising a matrix of this size."""
    return 2 * float(np.finfo(float).eps) * (1 + size**0.5)


def decoupled_spectrum(xx: Array, pp: Array) -> Spectrum:
    """The spectrum of the covariance diag(xx, pp)."""
    x_variances, p_variances = _diagonal(xx), _diagonal(pp)
    if _is_well_conditioned(x_variances, p_variances):
        spectrum = _from_squares(_product_eigenvalues(xx, pp), x_variances, p_variances)
        if spectrum is not None:
            return spectrum
    x_factor, p_factor = np.linalg.cholesky(xx), np.linalg.cholesky(pp)
    left, values, right = np.linalg.svd(adjoint(x_factor) @ p_factor)
    sensitivity = _weight(x_variances, p_factor @ adjoint(right), values)
    sensitivity += _weight(p_variances, x_factor @ left, values)
    return _with_errors(values[..., ::-1], sensitivity[..., ::-1] / 2)


def coupled_spectrum(covariance: Array) -> Spectrum:
    """The spectrum of a real covariance in the order xxpp, with any x-p correlations."""
    n = covariance.shape[-1] // 2
    factor = np.linalg.cholesky(covariance)
    half = factor[..., :n, :].mT @ factor[..., n:, :]
    form = half - half.mT  # Lᵀ Ω L, with the eigenvalues ±iν
    x_variances, p_variances = np.split(_diagonal(covariance), 2, axis=-1)
    if _is_well_conditioned(x_variances, p_variances):
        squares = np.linalg.eigvalsh(form.mT @ form)[..., ::2]
        spectrum = _from_squares(squares, x_variances, p_variances)
        if spectrum is not None:
            return spectrum
    values, vectors = (part[..., n:] for part in np.linalg.eigh(1j * form))
    conjugate_variances = np.concatenate([p_variances, x_variances], axis=-1)
    return _with_errors(values, _weight(conjugate_variances, factor @ vectors, values))


def nambu_spectrum(covariance: Array, signs: Array) -> Spectrum:
    """The eigenvalues ±ν of diag(signs) times a Hermitian <{Ψ, Ψ†}>/2, with their signs.

    ``signs`` is 1 where Ψ has an annihilator and -1 where it has a creator.
    """
    factor, variances = np.linalg.cholesky(covariance), _diagonal(covariance)
    form = adjoint(factor) @ (signs[:, None] * factor)
    error = rounding(len(signs))
    # This bounds the squeezing of every normal mode, also of one that spreads over many sites.
    norm = np.abs(covariance).sum(axis=-1).max(axis=-1, keepdims=True, initial=0)
    if _is_well_conditioned(norm, norm):
        values = np.linalg.eigvalsh(form)
        return Spectrum(values, 2 * error * norm**2 / np.abs(values))
    values, vectors = np.linalg.eigh(form)
    sensitivity = _weight(variances, factor @ vectors, np.abs(values))
    return Spectrum(values, error * (sensitivity + norm))


def _product_eigenvalues(xx: Array, pp: Array) -> Array:
    if xx.shape[-1] < LARGE:
        factor = np.linalg.cholesky(xx)
        return np.linalg.eigvalsh(adjoint(factor) @ pp @ factor)
    from scipy.linalg import eigh

    squares = np.empty(xx.shape[:-1])
    for index in np.ndindex(xx.shape[:-2]):
        # The transposes have the same spectrum, and are already in Fortran order.
        squares[index] = eigh(
            pp[index].T, xx[index].T, type=2, eigvals_only=True, check_finite=False
        )
    return squares


def _is_well_conditioned(x_variances: Array, p_variances: Array) -> bool:
    with np.errstate(over="ignore"):
        return bool((4 * x_variances * p_variances <= _LARGEST_AMPLIFICATION).all())


def _from_squares(squares: Array, x_variances: Array, p_variances: Array) -> Spectrum | None:
    """The spectrum, unless its squares spread too widely for the smallest to be accurate."""
    scale = np.maximum(squares, x_variances * p_variances).max(axis=-1, keepdims=True, initial=0)
    if (scale >= _LARGEST_AMPLIFICATION * squares[..., :1]).any():
        return None
    values = np.sqrt(squares)
    return Spectrum(values, 2 * rounding(values.shape[-1]) * scale / values)


def _weight(variances: Array, vectors: Array, values: Array) -> Array:
    """How far each eigenvalue moves, to first order, per relative error of the entries."""
    if (values <= 0).any():
        raise np.linalg.LinAlgError("The covariance is singular within rounding.")
    return (variances[..., None] * (np.abs(vectors) ** 2 / values[..., None, :])).sum(axis=-2)


def _with_errors(values: Array, sensitivity: Array) -> Spectrum:
    return Spectrum(values, rounding(values.shape[-1]) * (sensitivity + values[..., -1:]))


def _diagonal(matrix: Array) -> Array:
    return matrix.diagonal(axis1=-2, axis2=-1).real


def adjoint(matrix: Array) -> Array:
    return matrix.mT.conj() if np.iscomplexobj(matrix) else matrix.mT
