"""Gaussian states of fermions, given by <c†_i c_j> and, with pairing, <c_i c_j>."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from numeric.gaussian import validation
from numeric.gaussian.measures import (
    FERMION,
    as_order,
    occupation_entropy,
    reversal_negativity,
    signed_levels,
)
from numeric.gaussian.printed import could_be_positive, printing_errors
from numeric.gaussian.symplectic import Array, Measure, rounding
from numeric.gaussian.validation import Modes, NotAStateError


def fermion_entropy(
    correlation: ArrayLike, pairing: ArrayLike | None = None, order: float = 1
) -> Measure:
    """The Rényi entropy of any ``order`` above 0; the default is the von Neumann entropy.

    Parameters
    ----------
    correlation
        <c†_i c_j>, of shape (..., n, n).
    pairing
        <c_i c_j>, if there is any.
    order
        The Rényi order: a positive number, or ``math.inf``. 1 is the von Neumann entropy.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.
    ValueError
        If the order is not positive.

    Examples
    --------
    >>> pair = [[0, 0.5], [-0.5, 0]]
    >>> float(fermion_entropy(np.eye(2) / 2, pair))  # (|00> - |11>)/sqrt(2) is pure
    0.0
    """
    order = as_order(order)
    return _Correlations.checked(correlation, pairing).entropy(order)


def fermion_spectrum(correlation: ArrayLike, pairing: ArrayLike | None = None) -> Array:
    """The one-particle entanglement energies ln(1/n - 1), ascending; infinite for pure modes.

    With pairing, particles and holes are chosen such that no energy is negative.

    Parameters
    ----------
    correlation
        <c†_i c_j>, of shape (..., n, n).
    pairing
        <c_i c_j>, if there is any.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.

    Examples
    --------
    >>> fermion_spectrum(np.diag([0, 1, 0.5])).tolist()
    [-inf, 0.0, inf]
    """
    return np.sort(signed_levels(_Correlations.checked(correlation, pairing).occupations()))


def fermion_negativity(
    correlation: ArrayLike, modes: Modes, pairing: ArrayLike | None = None
) -> Measure:
    """The logarithmic negativity between ``modes`` and the others, by partial time reversal.

    Parameters
    ----------
    correlation
        <c†_i c_j>, of shape (..., n, n).
    modes
        One side of the cut: an index, a list, a range or a slice.
    pairing
        <c_i c_j>, if there is any.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.
    ValueError
        If a mode is repeated or out of range.

    Examples
    --------
    >>> round(float(fermion_negativity(np.full((2, 2), 0.5), [0])), 12)  # ln 2
    0.69314718056
    """
    state = _Correlations.checked(correlation, pairing)
    size = state.correlation.shape[-1]
    modes = validation.mode_indices("modes", modes, size)
    state.occupations()  # refuses what is no state
    if state.pairing is None:
        return reversal_negativity(state.correlation, modes)
    return reversal_negativity(state.nambu(), np.concatenate([modes, modes + size])) / 2


def fermion_mutual_information(
    correlation: ArrayLike,
    first: Modes,
    second: Modes,
    *,
    pairing: ArrayLike | None = None,
    order: float = 1,
) -> Measure:
    """S(first) + S(second) - S(both), for two disjoint lists of modes.

    Parameters
    ----------
    correlation
        <c†_i c_j>, of shape (..., n, n).
    first, second
        Disjoint sets of modes, each an index, a list, a range or a slice.
    pairing
        <c_i c_j>, if there is any.
    order
        The Rényi order: a positive number, or ``math.inf``. 1 is the von Neumann entropy.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.
    ValueError
        If the two sets overlap, or the order is not positive.

    Examples
    --------
    >>> round(float(fermion_mutual_information(np.full((2, 2), 0.5), [0], [1])), 12)  # 2 ln 2
    1.38629436112
    """
    order, state = as_order(order), _Correlations.checked(correlation, pairing)
    regions = validation.two_regions(first, second, state.correlation.shape[-1])
    state.occupations()  # refuses a whole that is no state, even if these parts are
    one, other, both = (state.on(region).entropy(order) for region in regions)
    return one + other - both


def fermion_correlations(
    green: ArrayLike, anomalous: ArrayLike | None = None
) -> tuple[Array, Array | None]:
    """The arguments of `fermion_entropy`, from G(0+) = <c_i c†_j> and F(0+) = <c_i c_j>.

    Parameters
    ----------
    green
        G(0+) = <a_i a†_j>, of shape (..., n, n).
    anomalous
        F(0+) = <a_i a_j>, if there is pairing.

    Raises
    ------
    NotAStateError
        If the Green functions describe no state.

    Examples
    --------
    >>> fermion_correlations([[0.75]])
    (array([[0.25]]), None)
    """
    tolerance = validation.tolerance_of(green, anomalous)
    green = validation.square_matrices("green", green)
    validation.require_symmetry("green", green, "Hermitian", tolerance)
    correlation = np.eye(green.shape[-1]) - green.mT
    state = _Correlations.checked(correlation, anomalous, tolerance, "anomalous")
    state.occupations()
    return np.array(state.correlation), None if state.pairing is None else np.array(state.pairing)


def snapped(occupations: Array, noise: Array | float) -> Array:
    """With those that lie within ``noise`` of 0 or 1 set to that."""
    return np.where(occupations <= noise, 0.0, np.where(occupations >= 1 - noise, 1.0, occupations))


class _Correlations(NamedTuple):
    """A user's matrices, and how far their entries may stray from those of a state."""

    correlation: Array
    pairing: Array | None
    tolerance: float

    @classmethod
    def checked(
        cls,
        correlation: ArrayLike,
        pairing: ArrayLike | None,
        tolerance: float = 0,
        pairing_name: str = "pairing",
    ) -> "_Correlations":
        tolerance = max(tolerance, validation.tolerance_of(correlation, pairing))
        correlation = validation.square_matrices("correlation", correlation)
        validation.require_symmetry("correlation", correlation, "Hermitian", tolerance)
        if pairing is not None:
            correlation, pairing = validation.matching(correlation, pairing_name, pairing)
            validation.require_symmetry(pairing_name, pairing, "antisymmetric", tolerance)
        return cls(correlation, pairing, tolerance)

    def on(self, modes: Array) -> "_Correlations":
        pairing = None if self.pairing is None else validation.restricted(self.pairing, modes)
        return _Correlations(
            validation.restricted(self.correlation, modes), pairing, self.tolerance
        )

    def entropy(self, order: float) -> Measure:
        occupations = self.occupations()
        return occupation_entropy(np.minimum(occupations, 1 - occupations), FERMION, order)

    def occupations(self) -> Array:
        """Of the normal modes, with those that rounding alone keeps from 0 or 1 set to that."""
        values = self._eigenvalues()
        outside = np.abs(values - 0.5) > 0.5 + self.tolerance
        if outside.any() and not self._is_rounded():
            index = tuple(np.argwhere(outside)[0])
            matrix = "correlation" if self.pairing is None else "correlation with its pairing"
            like_bosons = self.pairing is None and values.min() > 0 and values.shape[-1] % 2 == 0
            raise NotAStateError(
                f"The {matrix}{validation.position(index[:-1])} has the eigenvalue "
                f"{values[index]:.10g}, but the occupation of a fermion mode lies between 0 and 1."
                + (" For a covariance of bosons, use boson_entropy." if like_bosons else "")
            )
        norm = values.max(axis=-1, keepdims=True, initial=0) if self.pairing is None else 1
        return snapped(values, rounding(values.shape[-1]) * norm)

    def nambu(self) -> Array:
        """<Ψ Ψ†> for Ψ = (c, c†)."""
        correlation, pairing = self.correlation, self.pairing
        assert pairing is not None
        holes = np.eye(correlation.shape[-1]) - correlation.mT
        return np.block([[holes, pairing], [pairing.mT.conj(), correlation]])

    def _is_rounded(self) -> bool:
        """Whether the entries are short decimals that could have been rounded from a state."""
        pairing = np.zeros_like(self.correlation) if self.pairing is None else self.pairing
        normal, anomalous = printing_errors(np.stack([self.correlation, pairing]))
        if self.pairing is None:
            anomalous[...] = 0
        errors = np.block([[normal.mT, anomalous], [anomalous.mT, normal]])
        return could_be_positive(self._replace(pairing=pairing).nambu(), errors)

    def _eigenvalues(self) -> Array:
        correlation, pairing = self.correlation, self.pairing
        if pairing is None:
            return np.linalg.eigvalsh(correlation)
        size = correlation.shape[-1]
        if not (np.iscomplexobj(correlation) or np.iscomplexobj(pairing)):
            # Peschel's equation (B14), without squaring it.
            return 0.5 - np.linalg.svdvals(correlation - np.eye(size) / 2 - pairing)
        return np.linalg.eigvalsh(self.nambu())[..., :size]
