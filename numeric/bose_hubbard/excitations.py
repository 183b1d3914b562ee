"""Excitation energies and the momentum distribution (Eqs. 49 to 53 and 58)."""

import numpy as np
from numpy.typing import ArrayLike

from derivations.bose_hubbard import forms
from numeric.bose_hubbard.phases import Bands, Flux, Point
from numeric.checks import Reals, common_shape, reals


def spectrum(
    t: float,
    k_x: ArrayLike,
    k_y: ArrayLike,
    mu: float | None = None,
    *,
    filling: int = 1,
    flux: Flux = 0,
) -> tuple[Reals, Reals]:
    """The two excitation energies at each momentum.

    Parameters
    ----------
    t : float
        The hopping, in units of U.
    k_x, k_y : array_like
        The momenta, which broadcast.
    mu, filling, flux
        As for `entanglement`.

    Returns
    -------
    tuple of ndarray
        In the Mott phase, the energies of a particle and a hole; in the superfluid, those of the
        gapped mode and of sound. With a flux p/q, a last axis runs over the q bands.

    Raises
    ------
    ValueError
        If ``mu`` lies outside the lobe, or there is flux in the superfluid.

    Examples
    --------
    >>> [float(energy) for energy in spectrum(0, 0, 0, mu=0.25)]
    [0.75, 0.25]
    """
    point = Point.checked(t, mu, filling, flux)
    bands = _bands(point, k_x, k_y)
    if point.condensate:
        pair = forms.higgs_energy, forms.sound_energy
        upper, lower = (point.in_superfluid(form, bands) for form in pair)
        return upper, lower
    particle = point.in_mott_phase(forms.mott_particle_pole, bands)
    hole = -point.in_mott_phase(forms.mott_hole_pole, bands)
    # On the boundary, rounding can leave the gap just below zero.
    return np.maximum(particle, 0), np.maximum(hole, 0)


def momentum_distribution(
    t: float,
    k_x: ArrayLike,
    k_y: ArrayLike,
    mu: float | None = None,
    *,
    filling: int = 1,
    flux: Flux = 0,
) -> Reals:
    """<b†_k b_k>, without the condensate. With flux it is that of the gauge A = B (0, x).

    Parameters
    ----------
    t : float
        The hopping, in units of U.
    k_x, k_y : array_like
        The momenta, which broadcast.
    mu, filling, flux
        As for `entanglement`.

    Raises
    ------
    ValueError
        At the zero mode of a gapless state, and where `spectrum` raises it.

    Examples
    --------
    >>> float(momentum_distribution(0, 1, 2, filling=3))
    3.0
    """
    point = Point.checked(t, mu, filling, flux)
    bands = _bands(point, k_x, k_y)
    point.require_gap(bands, "leave that momentum out")
    if point.condensate:
        return point.in_superfluid(forms.superfluid_occupation, bands)
    occupations = point.filling + point.in_mott_phase(forms.mott_weight_excess, bands)
    if bands.vectors is None:
        return occupations
    return (np.abs(bands.vectors[..., 0, :]) ** 2 * occupations).sum(axis=-1)


def _bands(point: Point, k_x: ArrayLike, k_y: ArrayLike) -> Bands:
    point.require_supported()
    k_x, k_y = reals("k_x", k_x), reals("k_y", k_y)
    common_shape("k_x and k_y", k_x.shape, k_y.shape)
    return point.bands(_in_zone(k_x), _in_zone(k_y))


def _in_zone(k: Reals) -> Reals:
    """So that 2 pi is recognised as the zero mode."""
    return k - 2 * np.pi * np.round(k / (2 * np.pi))
