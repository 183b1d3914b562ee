"""The bands of the square lattice with a flux p/q through each plaquette (Eq. 57)."""

from fractions import Fraction
from functools import cache
from numbers import Rational

import numpy as np

from derivations.bose_hubbard.forms import flux_diagonal, flux_link
from numeric.checks import Complexes, Reals, real

_LARGEST_DENOMINATOR = 1000


def as_flux(flux: object) -> Fraction:
    """A user's flux, in quanta per plaquette, reduced to the interval from 0 to 1."""
    if type(flux) is int:  # whole quanta change nothing
        return Fraction(0)
    value = real("flux", flux)
    if isinstance(flux, Rational):
        fraction = Fraction(int(flux.numerator), int(flux.denominator))
    else:
        fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(fraction - value) > 1e-12 or fraction.denominator > _LARGEST_DENOMINATOR:
        raise ValueError(
            f"flux must be a ratio p/q with q up to {_LARGEST_DENOMINATOR}, such as "
            f"Fraction(1, 3), not {flux}."
        )
    return fraction % 1


def bloch_matrix(t: float, k_x: Reals, k_y: Reals, flux: Fraction) -> Complexes:
    """J_q between the plane waves k_x + 2 pi alpha / q, of shape (..., q, q)."""
    q = flux.denominator
    diagonal = flux_diagonal(np.add.outer(k_x, 2 * np.pi * np.arange(q) / q), t)
    links = np.multiply.outer(flux_link(k_y, t), np.roll(np.eye(q), flux.numerator, axis=1))
    return diagonal[..., None] * np.eye(q) + links + links.mT.conj()


@cache
def band_bottom(flux: Fraction) -> float:
    """The lowest band energy of the infinite lattice at t = 1."""
    if not flux:
        return -4.0
    # The bands depend on k through cos(q k_x) + cos(q k_y) alone, so their edges are here.
    edges = np.array([0, np.pi / flux.denominator])
    return float(np.linalg.eigvalsh(bloch_matrix(1, edges, edges, flux)).min())
