"""The Chern number of a state, from the Berry flux through each plaquette of momenta.

This is the method of Fukui, Hatsugai and Suzuki. Its result is an integer on any lattice, and the
right one unless a plaquette holds a flux near π, whose sign the lattice cannot tell.
"""

import numpy as np

from numeric.gaussian.measures import BOSON
from numeric.gaussian.symplectic import adjoint
from numeric.quadratic.densities import Densities

_LARGEST_FLUX = 0.75 * np.pi
_SMALLEST_GAP = 1e-9
_SMALLEST_OVERLAP = 1e-6


def chern_number(state: Densities) -> int:
    size = state.torus.size
    if state.eta == BOSON or len(size) != 2 or min(size) < 3:
        raise ValueError(
            "A Chern number needs fermions with two momenta, and at least 3 cells along each axis."
        )
    occupations, vectors = np.linalg.eigh(state.matrices)
    counts, gaps = (occupations > 0.5).sum(axis=1), np.abs(occupations - 0.5).min(axis=1)
    if (is_metallic := (counts != counts[0]) | (gaps < _SMALLEST_GAP)).any():
        raise ValueError(
            "The state has no Chern number, since a band is partly filled"
            f"{state.where(int(is_metallic.argmax()))}; put the chemical potential into a gap."
        )
    rows = vectors.shape[-1]
    filled = vectors[..., rows - counts[0] :].reshape(*size, rows, counts[0])
    x, y = (np.linalg.slogdet(adjoint(filled) @ np.roll(filled, -1, axis)) for axis in (0, 1))
    fluxes = -np.angle(x.sign * np.roll(y.sign, -1, 0) * (np.roll(x.sign, -1, 1) * y.sign).conj())
    is_orthogonal = np.minimum(x.logabsdet, y.logabsdet) < np.log(_SMALLEST_OVERLAP)
    if (is_unresolved := is_orthogonal | (np.abs(fluxes) > _LARGEST_FLUX)).any():
        raise ValueError(
            "The lattice does not resolve the Berry curvature"
            f"{state.where(int(is_unresolved.argmax()))}. Use a larger size; if that does not "
            "help, the gap closes there."
        )
    return round(float(fluxes.sum()) / (2 * np.pi))
