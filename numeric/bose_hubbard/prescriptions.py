"""Three ways to turn the Green function into a Gaussian state, and so into an entanglement."""

from functools import partial
from typing import Literal, get_args

import numpy as np

from derivations.bose_hubbard import forms
from numeric.bose_hubbard.cylinder import Entanglement
from numeric.bose_hubbard.lattice import Lattice, ZeroMode
from numeric.bose_hubbard.phases import Flux, Point
from numeric.bose_hubbard.sectors import Incoherent, Oscillators, Quadratures, Sector
from numeric.checks import Reals

Prescription = Literal["oscillator", "kernel", "particle_hole"]


def entanglement(
    t: float,
    mu: float | None = None,
    *,
    filling: int = 1,
    size: tuple[int, int] = (60, 30),
    width: int = 30,
    flux: Flux = 0,
    twist: tuple[float, float] | None = None,
    zero_mode: ZeroMode = "twist",
    prescription: Prescription = "oscillator",
) -> Entanglement:
    """The entanglement of a cylinder on a torus, in whichever phase the parameters select.

    Parameters
    ----------
    t : float
        The hopping, in units of U.
    mu : float, optional
        The chemical potential; by default on the line through the tip of the lobe.
    filling : int
        The number of bosons on a site of the Mott state.
    size : tuple of int
        The sides (Lx, Ly) of the torus.
    width : int
        The number of columns in the cylinder.
    flux : Fraction or float
        Flux quanta through each plaquette, such as ``Fraction(1, 3)``; Mott phase only.
    twist : tuple of float, optional
        The momenta are 2π (j + twist) / L. The default is (0.5, 0), which avoids the zero mode, and
        no twist with the tower.
    zero_mode : {"twist", "tower"}
        ``"tower"`` keeps the lattice periodic and gives the superfluid's zero mode the gap of a
        tower of states. Only then has the entropy its term (1/2) ln L.
    prescription : {"oscillator", "kernel", "particle_hole"}
        ``"oscillator"`` is the paper's (Eq. 32). ``"kernel"`` is the mixed state of Eqs. 17 and 22,
        with a volume law. ``"particle_hole"`` is the pure state with the same propagator; it alone
        is exact to leading order in t.

    Returns
    -------
    Entanglement
        It gives the entropies, the negativity and the spectrum.

    Raises
    ------
    ValueError
        If ``mu`` lies outside the lobe, there is flux in the superfluid, the momenta hold the zero
        mode of a gapless state, or the lattice does not fit in memory.

    Examples
    --------
    >>> found = entanglement(0.05)
    >>> [round(value, 8) for value in (found.von_neumann, found.renyi(2), found.negativity)]
    [3.56215549, 1.29614127, 7.30586539]
    """
    if prescription not in get_args(Prescription):
        raise ValueError(
            f"prescription must be 'oscillator', 'kernel' or 'particle_hole', not {prescription!r}."
        )
    point = Point.checked(t, mu, filling, flux)
    point.require_supported()
    lattice = Lattice.checked(size, width, twist, point.flux.denominator, zero_mode)
    is_paired = bool(point.condensate) and prescription != "oscillator"
    found = Entanglement(
        lattice,
        partial(_superfluid if point.condensate else _mott, point, lattice, prescription),
        # Eq. 31 has two oscillators, and so have particles and holes. The others count all modes.
        copies=1 if is_paired or prescription == "kernel" else 2,
        even=not point.flux,
        orbitals=2 if is_paired and prescription == "particle_hole" else 1,
    )
    if point.is_gapless:
        # The minima of the bands all lie on the line k_x = 0.
        k_x, (k_y, _) = lattice.k_x, lattice.k_y(even=False)
        bands = point.bands(k_x[np.abs(k_x).argmin()], k_y, lattice.lowest_momentum)
        point.require_gap(
            bands, "use zero_mode='tower', or shift them with a twist such as the default (0.5, 0)"
        )
    if is_paired and not (lattice.is_mirrored(0) and lattice.is_mirrored(1)):
        raise ValueError(
            f"In the superfluid the prescription {prescription!r} pairs k with -k, so each twist "
            f"must be 0 or 0.5, not {twist}."
        )
    return found


def _mott(point: Point, lattice: Lattice, prescription: Prescription, k_y: Reals) -> Sector:
    bands = point.bands(lattice.k_x, k_y, lattice.lowest_momentum)
    if prescription == "particle_hole":
        excess = point.in_mott_phase(forms.particle_hole_excess, bands)
        return Oscillators(lattice, excess, bands.vectors)
    excess = point.in_mott_phase(forms.mott_weight_excess, bands)
    if prescription == "kernel":
        return Incoherent(lattice, point.filling + excess, bands.vectors)
    return Oscillators(lattice, excess / (point.filling + 1), bands.vectors)


def _superfluid(point: Point, lattice: Lattice, prescription: Prescription, k_y: Reals) -> Sector:
    bands = point.bands(lattice.k_x, k_y, lattice.lowest_momentum)
    pair = forms.amplitude_variance, forms.phase_variance
    if prescription == "particle_hole":
        pair = forms.particle_hole_positions, forms.particle_hole_momenta
    positions, momenta = (point.in_superfluid(form, bands) for form in pair)
    if prescription == "oscillator":
        weights = forms.superfluid_weight(positions, momenta)
        return Oscillators(lattice, weights / (point.filling + 1) - 1)
    return Quadratures(lattice, lattice.blocks(positions), lattice.blocks(momenta))
