"""Validates a covariance matrix, and names the convention in which a refused one would be valid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from numeric.checks import real
from numeric.gaussian import symplectic, validation
from numeric.gaussian.printed import could_be_positive, printing_errors
from numeric.gaussian.symplectic import VACUUM, Array, Spectrum
from numeric.gaussian.validation import NotAStateError

_OTHER = {"xxpp": "xpxp", "xpxp": "xxpp"}
_USUAL_HBAR = (2, 1, 0.5)
_LARGEST_ERROR = 0.2
# A violation below this fraction comes from inexact entries, and not from another convention.
_NEAR_MISS = 0.02
_TOO_FEW_DIGITS = " Its entries have too few digits for a state that is squeezed this strongly."


def checked_units(hbar: float, ordering: str) -> float:
    if not isinstance(ordering, str) or ordering not in _OTHER:
        raise ValueError(f"ordering must be 'xxpp' or 'xpxp', not {ordering!r}.")
    if (hbar := real("hbar", hbar)) <= 0:
        raise ValueError(f"hbar must be positive, not {hbar}.")
    return hbar


def reordered(matrix: Array, target: str) -> Array:
    """In the ordering ``target``, from the other one."""
    shape = (-1, 2) if target == "xxpp" else (2, -1)
    indices = np.arange(matrix.shape[-1])
    return validation.restricted(
        matrix, indices.reshape(shape).T.ravel() if len(indices) else indices
    )


@dataclass(frozen=True, eq=False)
class Covariance:
    """``matrix`` is in the order xxpp with hbar = 1; the other fields recall how it was given."""

    matrix: Array
    hbar: float
    ordering: str
    tolerance: float

    @classmethod
    def checked(cls, covariance: ArrayLike, hbar: float, ordering: str) -> "Covariance":
        hbar, tolerance = checked_units(hbar, ordering), validation.tolerance_of(covariance)
        matrix = validation.square_matrices("covariance", covariance)
        if matrix.shape[-1] % 2:
            raise NotAStateError(
                f"covariance has {matrix.shape[-1]} rows, but needs a position and a momentum "
                f"for each mode.{_fermion_hint(matrix)}"
            )
        scales = np.sqrt(np.abs(matrix.diagonal(axis1=-2, axis2=-1)))
        if np.iscomplexobj(matrix):
            if (np.abs(matrix.imag) > tolerance * scales[..., None] * scales[..., None, :]).any():
                raise NotAStateError(
                    "covariance must be real. For <r_i r_j>, pass its real part; for <a a†> and "
                    f"<a a>, call boson_covariance first.{_fermion_hint(matrix)}"
                )
            matrix = matrix.real
        validation.require_symmetry("covariance", matrix, "symmetric", tolerance, scales)
        matrix = matrix if ordering == "xxpp" else reordered(matrix, "xxpp")
        return cls(matrix if hbar == 1 else matrix / hbar, hbar, ordering, tolerance)

    @property
    def modes(self) -> int:
        return int(self.matrix.shape[-1]) // 2

    def on(self, modes: Array) -> "Covariance":
        variables = np.concatenate([modes, modes + self.modes])
        return replace(self, matrix=validation.restricted(self.matrix, variables))

    def spectrum(self) -> Array:
        """The symplectic eigenvalues, all at least 1/2; otherwise the matrix is refused."""
        try:
            found = self._spectrum()
        except np.linalg.LinAlgError:
            raise self._not_positive() from None
        self._require_resolved(found)
        if (wrong := self._violations(found)).any():
            is_rounded = self._is_rounded_state()
            if not is_rounded or found.values.min() < (1 - _LARGEST_ERROR) * VACUUM:
                index = tuple(np.argwhere(wrong)[0])
                raise NotAStateError(
                    f"covariance{validation.position(index[:-1])} violates the uncertainty "
                    f"relation: it has the symplectic eigenvalue "
                    f"{self.hbar * found.values[index]:.10g}, below hbar/2 = {self.hbar / 2:g}."
                    + (_TOO_FEW_DIGITS if is_rounded else self._hints(found))
                )
        return np.maximum(found.snapped(), VACUUM)

    def require_state(self) -> None:
        """Refuse what `spectrum` refuses. For large matrices this is cheaper."""
        if not (self._blocks and symplectic.is_clearly_a_state(*self._blocks, self.tolerance)):
            self.spectrum()

    def transposed_spectrum(self, modes: Array) -> Array:
        """The symplectic eigenvalues of the partial transpose of a state."""
        if len(modes) in (0, self.modes):
            return self.spectrum()
        try:
            if self._blocks:
                positions, momenta = self._blocks
                found = symplectic.decoupled_spectrum(
                    positions, symplectic.reflected(momenta, modes)
                )
            else:
                reflected = symplectic.reflected(self.matrix, modes + self.modes)
                found = symplectic.coupled_spectrum(reflected)
        except np.linalg.LinAlgError:
            raise self._not_positive() from None
        self._require_resolved(found)
        return found.snapped()

    @cached_property
    def _blocks(self) -> tuple[Array, Array] | None:
        """The covariances of positions and of momenta, if the two are uncorrelated."""
        n = self.modes
        if self.matrix[..., :n, n:].any():
            return None
        return self.matrix[..., :n, :n], self.matrix[..., n:, n:]

    def _spectrum(self) -> Spectrum:
        if self._blocks:
            return symplectic.decoupled_spectrum(*self._blocks)
        return symplectic.coupled_spectrum(self.matrix)

    def _is_rounded_state(self) -> bool:
        """Whether the entries are short decimals that could have been rounded from a state."""
        errors = printing_errors(self.hbar * self.matrix) / self.hbar
        if not errors.any():
            return False
        form = np.kron([[0, 1], [-1, 0]], np.eye(self.modes))
        return could_be_positive(self.matrix + 1j * VACUUM * form, errors, real_errors=True)

    def _require_resolved(self, found: Spectrum) -> None:
        if (lost := found.errors > _LARGEST_ERROR * found.values).any():
            if _fermion_hint(self.hbar * self.matrix):
                raise self._not_positive()
            index = tuple(np.argwhere(lost)[0])
            raise ValueError(
                f"Rounding the entries of covariance{validation.position(index[:-1])} changes a "
                "symplectic eigenvalue in its first digit. Floats cannot hold a state that is "
                "squeezed this strongly."
            )

    def _violations(self, found: Spectrum, vacuum: float = VACUUM) -> Array:
        # The entries were computed too, and may carry several roundings each.
        return found.values < vacuum - np.maximum(self.tolerance * vacuum, 8 * found.errors)

    def _hints(self, found: Spectrum) -> str:
        vacuum = (1 - _NEAR_MISS) * VACUUM
        if not self._violations(found, vacuum).any():
            return (
                " That is a near miss, as from entries with errors of measurement or of rounding."
            )
        other = _OTHER[self.ordering]
        # Reading the user's matrix in the other ordering undoes or applies one permutation.
        swapped = replace(self, matrix=reordered(self.matrix, self.ordering))
        hints = []
        try:
            if not self._violations(swapped._spectrum(), vacuum).any():
                hints.append(f"ordering={other!r}")
        except np.linalg.LinAlgError:
            pass
        fitting = (
            h for h in _USUAL_HBAR if not self._violations(found, h / self.hbar * vacuum).any()
        )
        if hbar := next(fitting, None):
            hints.append(f"hbar={hbar}")
        conventions = f" It would be a state with {' or with '.join(hints)}." if hints else ""
        return conventions + _fermion_hint(self.hbar * self.matrix)

    def _not_positive(self) -> NotAStateError:
        values = np.linalg.eigvalsh(self.matrix)
        ratios = values[..., 0] / np.maximum(np.abs(values).max(axis=-1), np.finfo(float).tiny)
        index = np.unravel_index(ratios.argmin(), ratios.shape)
        name = f"covariance{validation.position(index)}"
        lowest, highest = (self.hbar * values[index][end] for end in (0, -1))
        if abs(ratios[index]) < self.tolerance and highest > self.hbar / self.tolerance**0.5:
            return NotAStateError(
                f"{name} is singular within rounding, with eigenvalues from {lowest:.3g} to "
                f"{highest:.3g}. Floats cannot hold a state that is squeezed this strongly."
            )
        hint = _TOO_FEW_DIGITS if self._is_rounded_state() else ""
        return NotAStateError(
            f"{name} is not positive definite, and so violates the uncertainty relation: it has "
            f"the eigenvalue {lowest:.10g}.{_fermion_hint(self.hbar * self.matrix) or hint}"
        )


def _fermion_hint(matrix: Array) -> str:
    if not np.allclose(matrix, symplectic.adjoint(matrix), atol=_NEAR_MISS):
        return ""
    if (np.abs(np.linalg.eigvalsh(matrix) - 0.5) > 0.5 + _NEAR_MISS).any() or not matrix.any():
        return ""
    return (
        " Its eigenvalues lie between 0 and 1, like those of a correlation matrix of fermions; "
        "for that, use fermion_entropy or fermion_negativity."
    )
