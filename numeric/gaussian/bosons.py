"""Gaussian states of bosons, given by the covariance <{r_i, r_j}>/2 of positions and momenta."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from numeric.gaussian import validation
from numeric.gaussian.covariance import Covariance, checked_units, reordered
from numeric.gaussian.measures import BOSON, as_order, levels, spectrum_entropy, spectrum_negativity
from numeric.gaussian.symplectic import VACUUM, Array, Measure
from numeric.gaussian.validation import Modes

Ordering = Literal["xxpp", "xpxp"]


def boson_entropy(
    covariance: ArrayLike, order: float = 1, *, hbar: float = 1, ordering: Ordering = "xxpp"
) -> Measure:
    """The Rényi entropy of any ``order`` above 0; the default is the von Neumann entropy.

    Parameters
    ----------
    covariance
        <{r_i, r_j}>/2 of the positions and momenta, of shape (..., 2n, 2n).
    order
        The Rényi order: a positive number, or ``math.inf``. 1 is the von Neumann entropy.
    hbar
        The commutator [x, p] / i, so that the vacuum has the variances hbar/2.
    ordering
        ``"xxpp"`` lists all positions first, ``"xpxp"`` lists mode by mode.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.
    ValueError
        If the order is not positive, or the state is squeezed too strongly for floats.

    Examples
    --------
    >>> round(float(boson_entropy(1.5 * np.eye(2))), 12)  # one boson on average: 2 ln 2
    1.38629436112
    """
    order = as_order(order)
    return spectrum_entropy(Covariance.checked(covariance, hbar, ordering).spectrum(), order)


def symplectic_eigenvalues(
    covariance: ArrayLike, *, hbar: float = 1, ordering: Ordering = "xxpp"
) -> Array:
    """One for each mode, ascending. A pure mode has exactly hbar/2.

    Parameters
    ----------
    covariance
        <{r_i, r_j}>/2 of the positions and momenta, of shape (..., 2n, 2n).
    hbar
        The commutator [x, p] / i, so that the vacuum has the variances hbar/2.
    ordering
        ``"xxpp"`` lists all positions first, ``"xpxp"`` lists mode by mode.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.
    ValueError
        If the state is squeezed too strongly for floats.

    Examples
    --------
    >>> symplectic_eigenvalues(np.diag([4, 0.25]), hbar=2).tolist()
    [1.0]
    """
    state = Covariance.checked(covariance, hbar, ordering)
    return state.hbar * state.spectrum()


def boson_spectrum(covariance: ArrayLike, *, hbar: float = 1, ordering: Ordering = "xxpp") -> Array:
    """The one-particle entanglement energies ln(1 + 1/n), ascending; infinite for pure modes.

    Parameters
    ----------
    covariance
        <{r_i, r_j}>/2 of the positions and momenta, of shape (..., 2n, 2n).
    hbar
        The commutator [x, p] / i, so that the vacuum has the variances hbar/2.
    ordering
        ``"xxpp"`` lists all positions first, ``"xpxp"`` lists mode by mode.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.
    ValueError
        If the state is squeezed too strongly for floats.

    Examples
    --------
    >>> boson_spectrum(1.5 * np.eye(2)).round(6).tolist()  # one boson on average: ln 2
    [0.693147]
    """
    spectrum = Covariance.checked(covariance, hbar, ordering).spectrum()
    return levels(spectrum - VACUUM, BOSON)[..., ::-1]


def log_negativity(
    covariance: ArrayLike, modes: Modes, *, hbar: float = 1, ordering: Ordering = "xxpp"
) -> Measure:
    """The logarithmic negativity between ``modes`` and all the others (Eq. 39, corrected).

    Parameters
    ----------
    covariance
        <{r_i, r_j}>/2 of the positions and momenta, of shape (..., 2n, 2n).
    modes
        One side of the cut: an index, a list, a range or a slice.
    hbar
        The commutator [x, p] / i, so that the vacuum has the variances hbar/2.
    ordering
        ``"xxpp"`` lists all positions first, ``"xpxp"`` lists mode by mode.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.
    ValueError
        If a mode is repeated or out of range, or the state is squeezed too strongly for floats.

    Examples
    --------
    >>> c, s = np.cosh(1) / 2, np.sinh(1) / 2
    >>> squeezed = [[c, s, 0, 0], [s, c, 0, 0], [0, 0, c, -s], [0, 0, -s, c]]
    >>> round(float(log_negativity(squeezed, [0])), 12)
    1.0
    """
    state = Covariance.checked(covariance, hbar, ordering)
    modes = validation.mode_indices("modes", modes, state.modes)
    state.require_state()
    return spectrum_negativity(state.transposed_spectrum(modes))


def boson_mutual_information(
    covariance: ArrayLike,
    first: Modes,
    second: Modes,
    *,
    order: float = 1,
    hbar: float = 1,
    ordering: Ordering = "xxpp",
) -> Measure:
    """S(first) + S(second) - S(both), for two disjoint lists of modes.

    Parameters
    ----------
    covariance
        <{r_i, r_j}>/2 of the positions and momenta, of shape (..., 2n, 2n).
    first, second
        Disjoint sets of modes, each an index, a list, a range or a slice.
    order
        The Rényi order: a positive number, or ``math.inf``. 1 is the von Neumann entropy.
    hbar
        The commutator [x, p] / i, so that the vacuum has the variances hbar/2.
    ordering
        ``"xxpp"`` lists all positions first, ``"xpxp"`` lists mode by mode.

    Raises
    ------
    NotAStateError
        If a matrix describes no state.
    ValueError
        If the two sets overlap, the order is not positive, or the state is squeezed too strongly
        for floats.

    Examples
    --------
    >>> thermal = 1.5 * np.eye(4)
    >>> float(boson_mutual_information(thermal, [0], [1]))
    0.0
    """
    order, state = as_order(order), Covariance.checked(covariance, hbar, ordering)
    regions = validation.two_regions(first, second, state.modes)
    state.require_state()
    one, other, both = (spectrum_entropy(state.on(region).spectrum(), order) for region in regions)
    return one + other - both


def boson_covariance(
    green: ArrayLike,
    anomalous: ArrayLike | None = None,
    *,
    hbar: float = 1,
    ordering: Ordering = "xxpp",
) -> Array:
    """The covariance of the state with G(0+) = <a_i a†_j> and F(0+) = <a_i a_j>.

    Parameters
    ----------
    green
        G(0+) = <a_i a†_j>, of shape (..., n, n).
    anomalous
        F(0+) = <a_i a_j>, if there is pairing.
    hbar
        The commutator [x, p] / i, so that the vacuum has the variances hbar/2.
    ordering
        ``"xxpp"`` lists all positions first, ``"xpxp"`` lists mode by mode.

    Raises
    ------
    NotAStateError
        If the Green functions describe no state.

    Examples
    --------
    >>> boson_covariance([[2]], [[0.5]]).tolist()
    [[2.0, 0.0], [0.0, 1.0]]
    """
    hbar, tolerance = checked_units(hbar, ordering), validation.tolerance_of(green, anomalous)
    green = validation.square_matrices("green", green)
    given = np.zeros_like(green) if anomalous is None else anomalous
    green, anomalous = validation.matching(green, "anomalous", given)
    scales = np.sqrt(np.abs(green.diagonal(axis1=-2, axis2=-1)))
    validation.require_symmetry("green", green, "Hermitian", tolerance, scales)
    validation.require_symmetry("anomalous", anomalous, "symmetric", tolerance, scales)
    matrix = quadratures(green, anomalous)
    try:
        Covariance(matrix, 1, "xxpp", tolerance).require_state()
    except validation.NotAStateError:
        raise validation.NotAStateError(
            "These Green functions violate the uncertainty relation. green is <a_i a†_j>, which "
            "is the unit matrix in the vacuum, and anomalous is <a_i a_j>."
        ) from None
    return hbar * (matrix if ordering == "xxpp" else reordered(matrix, "xpxp"))


def quadratures(green: Array, anomalous: Array) -> Array:
    """`boson_covariance` in the order xxpp with hbar = 1, without any check."""
    symmetrised = green - VACUUM * np.eye(green.shape[-1])
    plus, minus = symmetrised + anomalous, symmetrised - anomalous
    return np.block([[plus.real, 0 - minus.imag], [plus.imag, minus.real]])
