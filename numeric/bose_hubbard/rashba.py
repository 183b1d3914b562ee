"""The Mott phase of two hyperfine states with Rashba coupling (Eqs. 62 to 70, corrected)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from derivations.bose_hubbard import forms
from numeric.bose_hubbard.cylinder import Entanglement
from numeric.bose_hubbard.lattice import Lattice, ZeroMode
from numeric.bose_hubbard.sectors import Oscillators
from numeric.checks import Complexes, Reals, common_shape, positive_integer, real, reals

_SAMPLES = 129
_REFINEMENTS = 4


@dataclass(frozen=True)
class Rashba:
    """A Mott state with spin-orbit coupling, with all bosons in the first hyperfine state.

    The parameters are those of one site; the methods take the hopping t and the spin-orbit coupling
    gamma.

    Parameters
    ----------
    mu : float
        The chemical potential.
    omega : float
        The splitting Ω, by which the first state lies lower and the second higher.
    interspecies : float
        λ, the repulsion between the two states in units of U.
    filling : int
        The number of bosons on a site.

    Raises
    ------
    ValueError
        If the ground state of a site is another one.

    Examples
    --------
    >>> model = Rashba(mu=0.2, omega=0.01, interspecies=0.4)
    >>> round(model.critical_hopping(gamma=0), 6)
    0.034277
    """

    mu: float
    omega: float
    interspecies: float
    filling: int = 1

    def __post_init__(self) -> None:
        vars(self).update(
            mu=real("mu", self.mu),
            omega=real("omega", self.omega),
            interspecies=real("interspecies", self.interspecies, nonnegative=True),
            filling=positive_integer("filling", self.filling),
        )
        # With a given n_2, the best n_1 is the integer next to a parabola's vertex.
        second = np.arange(min(max(self.mu - self.omega, 0), 10**6) + 3)[:, None]
        vertex = np.floor(self.mu + self.omega - self.interspecies * second)
        first, second = np.broadcast_arrays(np.maximum(vertex + np.arange(-1, 4), 0), second)
        is_rival = (first != self.filling) | (second != 0)
        rivals = first[is_rival], second[is_rival]
        energies = self._site_energy(*rivals)
        if energies.min() <= self._site_energy(self.filling, 0):
            best = tuple(int(number[energies.argmin()]) for number in rivals)
            raise ValueError(
                f"The Mott state is unstable: a site with {best} bosons in the two states lies no "
                f"higher than the assumed ({self.filling}, 0). Try Rashba(0.2, 0.01, 0.4)."
            )

    def is_stable(self, t: float, gamma: float) -> bool:
        """Whether every excitation of the infinite lattice costs energy.

        Parameters
        ----------
        t, gamma : float
            The hopping and the spin-orbit coupling.
        """
        return real("t", t, nonnegative=True) < _largest_hopping(real("gamma", gamma), self._site)

    def critical_hopping(self, gamma: float) -> float:
        """The t at which the Mott phase ends.

        Parameters
        ----------
        gamma : float
            The spin-orbit coupling.

        Raises
        ------
        ValueError
            If the state is unstable for every t.
        """
        gamma = real("gamma", gamma)
        if (limit := _largest_hopping(gamma, self._site)) <= 0:
            raise ValueError(
                f"At gamma = {gamma:g} the Mott state is unstable for every t; it needs |gamma| "
                f"below {self.critical_coupling(0):.6g}."
            )
        return limit

    def critical_coupling(self, t: float) -> float:
        """The gamma at which the Mott phase ends.

        Parameters
        ----------
        t : float
            The hopping.

        Raises
        ------
        ValueError
            If the state is unstable for every gamma.
        """
        t = real("t", t, nonnegative=True)
        if not self.is_stable(t, 0):
            raise ValueError(
                f"At t = {t:g} the Mott state is unstable for every gamma; it needs t below "
                f"{self.critical_hopping(0):.6g}."
            )

        def limit(k: Reals) -> Reals:
            # A root reaches zero with the cubic's constant term, which is linear in |Delta_k|^2.
            energy, coupling = self._hopping(t, 1, k, k)
            free, coupled = forms.rashba_cubic(energy, [[0], [1]], *self._site)[..., 2, 0].real
            return np.sqrt(np.maximum(free / (free - coupled), 0)) / np.abs(coupling)

        return _least_on_diagonal(limit)

    def poles(self, t: float, gamma: float, k_x: ArrayLike, k_y: ArrayLike) -> Reals:
        """The three roots of the cubic, ascending along a last axis. The first is negative.

        Parameters
        ----------
        t, gamma : float
            The hopping and the spin-orbit coupling, at which the state must be stable.
        k_x, k_y : array_like
            The momenta.
        """
        return self._poles(*self._hopping(*self._stable(t, gamma), k_x, k_y))

    def correlations(self, t: float, gamma: float, k_x: ArrayLike, k_y: ArrayLike) -> Complexes:
        """The matrices <b_ka b†_kb> of Eq. 67, of shape (..., 2, 2).

        Parameters
        ----------
        t, gamma, k_x, k_y
            As for `poles`.
        """
        return np.eye(2) + self._occupations(*self._stable(t, gamma), k_x, k_y)

    def entanglement(
        self,
        t: float,
        gamma: float,
        *,
        size: tuple[int, int] = (60, 30),
        width: int = 30,
        twist: tuple[float, float] | None = None,
        zero_mode: ZeroMode = "twist",
        eigenvectors: bool = False,
    ) -> Entanglement:
        """The entanglement of a cylinder, in the oscillator prescription.

        Parameters
        ----------
        t, gamma : float
            The hopping and the spin-orbit coupling.
        size, width, twist, zero_mode
            As for `numeric.bose_hubbard.entanglement`. A Mott state has no tower, so
            ``zero_mode="tower"`` only makes the lattice periodic.
        eigenvectors : bool
            Whether the whole matrix of Eq. 67 goes to real space. The paper's recipe keeps only the
            eigenvalues of Eq. 70, which treats a rotation of the spin that depends on k as if it
            were local.

        Raises
        ------
        ValueError
            If the state is unstable.
        """
        if eigenvectors not in (True, False):
            raise TypeError(f"eigenvectors must be True or False, not {eigenvectors!r}.")
        lattice = Lattice.checked(size, width, twist, zero_mode=zero_mode)
        sector = partial(self._sector, *self._stable(t, gamma), lattice, bool(eigenvectors))
        orbitals = 2 if eigenvectors else 1
        return Entanglement(lattice, sector, copies=2, even=not eigenvectors, orbitals=orbitals)

    def _sector(
        self, t: float, gamma: float, lattice: Lattice, eigenvectors: bool, k_y: Reals
    ) -> Oscillators:
        occupations = self._occupations(t, gamma, lattice.k_x, k_y)
        if eigenvectors:
            return Oscillators(lattice, *np.linalg.eigh(occupations))
        # The second weight is 1 at every k, and entangles nothing.
        first = np.linalg.trace(occupations).real
        return Oscillators(lattice, (first - self.filling) / (self.filling + 1))

    def _stable(self, t: float, gamma: float) -> tuple[float, float]:
        if not self.is_stable(t, gamma):
            raise ValueError(
                f"The Mott state is unstable at t = {t:g} and gamma = {gamma:g}, and the "
                "superfluid is not implemented with gauge fields; see critical_hopping and "
                "critical_coupling."
            )
        return float(t), float(gamma)

    @property
    def _site(self) -> tuple[float, ...]:
        return self.mu, self.omega, self.interspecies, 1, self.filling

    def _site_energy(self, first: ArrayLike, second: ArrayLike) -> Reals:
        return forms.rashba_site_energy(first, second, self.mu, self.omega, self.interspecies)

    def _hopping(
        self, t: float, gamma: float, k_x: ArrayLike, k_y: ArrayLike
    ) -> tuple[Reals, Complexes]:
        k_x, k_y = reals("k_x", k_x), reals("k_y", k_y)
        common_shape("k_x and k_y", k_x.shape, k_y.shape)
        return forms.kinetic_energy(k_x, k_y, t) - 4 * t, forms.rashba_coupling(k_x, k_y, gamma)

    def _poles(self, energy: Reals, coupling: Complexes) -> Reals:
        coefficients = forms.rashba_cubic(energy, coupling, *self._site).real
        companion = np.eye(3, k=1) - coefficients * np.eye(3)[0]
        return np.sort(np.linalg.eigvals(companion).real)

    def _occupations(self, t: float, gamma: float, k_x: ArrayLike, k_y: ArrayLike) -> Complexes:
        hopping = self._hopping(t, gamma, k_x, k_y)
        # On the boundary, rounding can leave the root of the hole just above zero.
        hole = np.minimum(self._poles(*hopping)[..., 0], -np.finfo(float).tiny)
        return forms.rashba_occupations(hole, *hopping, *self._site)


@lru_cache(1024)  # a sweep over t asks again and again
def _largest_hopping(gamma: float, site: tuple[float, ...]) -> float:
    """The t at which rashba_stability first vanishes; negative if no hopping is needed."""

    def limit(k: Reals) -> Reals:
        at_rest = forms.rashba_stability(0, forms.rashba_coupling(k, k, gamma), *site)
        return at_rest.real / (4 * np.cos(k))

    return _least_on_diagonal(limit)


def _least_on_diagonal(limit: Callable[[Reals], Reals]) -> float:
    """The least of a stability limit over the zone.

    At a given epsilon_k, |Delta_k| is largest for k_x = k_y. There the stability is convex in
    cos k, so the search can close in on one minimum.
    """
    low, high = 1e-9, np.pi / 2
    for _ in range(_REFINEMENTS):
        k = np.linspace(low, high, _SAMPLES)
        limits = limit(k)
        best = int(limits.argmin())
        low, high = k[max(best - 1, 0)], k[min(best + 1, _SAMPLES - 1)]
    return float(limits[best])
