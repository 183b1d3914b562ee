"""Where the Mott lobes end, and on which side a set of parameters lies."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from derivations.bose_hubbard import forms
from derivations.bose_hubbard.symbols import U, epsilon_k, mu, n_0
from numeric.bose_hubbard.flux import as_flux, band_bottom, bloch_matrix
from numeric.checks import Complexes, Reals, positive_integer, real, reals
from symbolic_core.evaluation import Evaluator, evaluator
from symbolic_core.named import unfold
from symbolic_core.notebook import Formula

Flux = Fraction | float

# A hopping within this fraction of the critical one is the critical one, rounded.
_ROUNDING = 1e-14


class Tip(NamedTuple):
    t: float
    mu: float


class Bands(NamedTuple):
    """Energies above the bottom of the band; with flux also eigenvectors, as columns."""

    heights: Reals
    vectors: Complexes | None = None


def lobe_tip(filling: int = 1, *, flux: Flux = 0) -> Tip:
    """The largest hopping of the Mott lobe, and its chemical potential.

    Parameters
    ----------
    filling : int
        The number of bosons on a site.
    flux : Fraction or float
        Flux quanta through each plaquette.

    Returns
    -------
    tuple of float
        The named pair ``(t, mu)``.

    Examples
    --------
    >>> [round(value, 10) for value in lobe_tip()]
    [0.0428932188, 0.4142135624]
    """
    filling = positive_integer("filling", filling)
    bottom = _tip_energy(filling)
    potential = forms.tip_chemical_potential(bottom, n_0=filling)
    return Tip(bottom / band_bottom(as_flux(flux)), float(potential))


def critical_hopping(
    mu: ArrayLike | None = None, *, filling: int = 1, flux: Flux = 0
) -> Reals | float:
    """The hopping at which the Mott phase ends.

    Parameters
    ----------
    mu : array_like, optional
        The chemical potential; by default that of the tip of the lobe.
    filling : int
        The number of bosons on a site.
    flux : Fraction or float
        Flux quanta through each plaquette.

    Raises
    ------
    ValueError
        Unless ``mu`` lies between ``filling - 1`` and ``filling``.

    Examples
    --------
    >>> critical_hopping([0.2, 0.5]).round(6).tolist()
    [0.033333, 0.041667]
    """
    if mu is None:
        return lobe_tip(filling, flux=flux).t
    filling, mu = positive_integer("filling", filling), reals("mu", mu)
    _require_lobe(mu, filling)
    return forms.mott_threshold(mu, n_0=filling) / band_bottom(as_flux(flux)) + 0.0


def phase(
    t: float, mu: float | None = None, *, filling: int = 1, flux: Flux = 0
) -> Literal["mott", "superfluid"]:
    """Whether the ground state is a Mott insulator or a superfluid.

    Parameters
    ----------
    t : float
        The hopping, in units of U.
    mu, filling, flux
        As for `entanglement`.

    Raises
    ------
    ValueError
        If ``mu`` lies outside the lobe.

    Examples
    --------
    >>> phase(0.03), phase(0.05), phase(0.05, flux=0.5)
    ('mott', 'superfluid', 'mott')
    """
    return "superfluid" if Point.checked(t, mu, filling, flux).condensate else "mott"


@dataclass(frozen=True)
class Point:
    """A checked point of the phase diagram."""

    t: float
    mu: float
    filling: int
    flux: Fraction
    condensate: float
    """g_0 Delta_0^2, which is zero in the Mott phase."""

    @classmethod
    def checked(cls, t: float, mu: float | None, filling: int, flux: Flux) -> "Point":
        t, flux = real("t", t, nonnegative=True), as_flux(flux)
        filling, bottom = positive_integer("filling", filling), t * band_bottom(flux)
        if mu is None:
            mu = float(forms.tip_chemical_potential(bottom, n_0=filling))
            if mu < filling - 1:
                raise ValueError(
                    f"At t = {t:g} the default mu = {mu:g} has left the lobe of filling "
                    f"{filling}. The strong-coupling theory needs t to be small against U = 1."
                )
        mu = real("mu", mu)
        _require_lobe(np.array(mu), filling)
        if mu in (filling - 1, filling) and t == 0:
            raise ValueError(f"At t = 0 and mu = {mu:g} two fillings are degenerate; move mu.")
        # The saddle point of Eq. 48, for any bottom of the band.
        condensate = float(forms.mott_threshold(mu, n_0=filling)) - bottom
        return cls(t, mu, filling, flux, condensate if condensate > -_ROUNDING * bottom else 0.0)

    def require_supported(self) -> None:
        if self.condensate and self.flux:
            limit = critical_hopping(self.mu, filling=self.filling, flux=self.flux)
            raise ValueError(
                f"With flux {self.flux} the Mott state is unstable at t = {self.t:g}, and the "
                f"superfluid is not implemented with gauge fields. At mu = {self.mu:g} it needs "
                f"t below {limit:.6g}; the tip of the lobe is at "
                f"t = {lobe_tip(self.filling, flux=self.flux).t:.6g}."
            )

    @property
    def is_gapless(self) -> bool:
        """Whether lambda_k diverges at the bottom of the band."""
        return bool(self.condensate or not self._margin)

    def require_gap(self, bands: Bands, remedy: str) -> None:
        if self.is_gapless and not (bands.heights > 1e-30 * self.t).all():
            where = "in the superfluid" if self.condensate else "at the tip of the lobe"
            raise ValueError(
                f"The momenta contain the zero mode, whose weight lambda_k diverges {where}; "
                f"{remedy}."
            )

    def bands(self, k_x: Reals, k_y: Reals, lowest_momentum: float = 0) -> Bands:
        """No mode is softer than a gapless one at ``lowest_momentum``. The waves stay the same."""
        floor = forms.kinetic_energy(lowest_momentum, 0, self.t) if lowest_momentum else 0.0
        floor = max(floor - self._margin, 0.0)
        if not self.flux:
            return Bands(np.maximum(forms.kinetic_energy(k_x, k_y, self.t), floor))
        energies, vectors = np.linalg.eigh(bloch_matrix(self.t, k_x, k_y, self.flux))
        heights = energies - self.t * band_bottom(self.flux)
        # LAPACK places the bottom of the band only to within rounding.
        return Bands(np.where(heights > max(_ROUNDING * self.t, floor), heights, floor), vectors)

    def in_mott_phase(self, form: Formula, bands: Bands) -> Reals:
        """A closed form of the Mott phase, with the gap in the form that suits the tip."""
        energies = bands.heights + self.t * band_bottom(self.flux)
        return _near_tip(form)(energies, bands.heights + self._margin, self.mu, self.filling)

    def in_superfluid(self, form: Formula, bands: Bands) -> Reals:
        return form(bands.heights, self.condensate, self.mu, n_0=self.filling)

    @cached_property
    def _margin(self) -> float:
        """How far the bottom of the band lies above its value at the tip."""
        tip = _tip_energy(self.filling)
        margin = self.t * band_bottom(self.flux) - tip
        return margin if margin > -_ROUNDING * tip else 0.0


def _require_lobe(mu: Reals, filling: int) -> None:
    if (outside := (mu < filling - 1) | (mu > filling)).any():
        raise ValueError(
            f"A site holds {filling} bosons only for mu from {filling - 1} to {filling}, not at "
            f"{mu[outside].flat[0]:g}, where this Mott state is unstable; change mu or filling."
        )


@cache
def _tip_energy(filling: int) -> float:
    return float(forms.lobe_tip_energy(n_0=filling))


@cache
def _near_tip(form: Formula) -> Evaluator:
    body = form.body.xreplace({forms.mott_gap.named(): forms.mott_gap_near_tip.named()})
    return evaluator((epsilon_k, forms.y_k, mu, n_0), unfold(body).subs(U, 1))
