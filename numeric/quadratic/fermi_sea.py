"""The ground state of fermions, or their lowest state of a given parity."""

from collections.abc import Callable

import numpy as np

from numeric.checks import Integers, Reals
from numeric.gaussian.symplectic import Array, adjoint
from numeric.quadratic.errors import ZeroModeError


class FermiSea:
    """The normal modes of a stack of Hamiltonians at the `independent_momenta` ``places``.

    With pairing, a momentum that is its own opposite has each mode twice, at the energies ±E.
    An eigensolver would mix the two where E is small, so those matrices are solved for Majorana
    operators. That keeps the symmetry exactly, and also gives the parity.
    """

    def __init__(self, hamiltonians: Array, places: Integers) -> None:
        count, rows, _ = hamiltonians.shape
        is_paired = len(places) == 2
        is_doubled = (places[0] == places[-1]) & is_paired
        if is_doubled.any():
            self._energies, self._vectors = np.empty((count, rows)), np.empty_like(hamiltonians)
            others = np.linalg.eigh(hamiltonians[~is_doubled])
            self._energies[~is_doubled], self._vectors[~is_doubled] = others
        else:
            self._energies, self._vectors = np.linalg.eigh(hamiltonians)
        self._parity = 1
        for place in np.flatnonzero(is_doubled):
            self._energies[place], self._vectors[place], parity = _majorana(hamiltonians[place])
            self._parity *= parity
        self._is_doubled, self._is_filled = is_doubled, self._energies < 0
        self._is_filled[is_doubled] = np.arange(rows) < rows // 2
        # With pairing, the vacuum fills the half of Ψ that consists of creators.
        particles = self._is_filled.sum() - (count * rows // 2 if is_paired else 0)
        self._parity *= -1 if particles % 2 else 1
        self.largest_energy = float(np.abs(self._energies).max())

    def densities(self, parity: int | None, zero: float, where: Callable[[int], str]) -> Array:
        """The matrices <Ψ†_j Ψ_i>. Energies count as equal if they differ by ``zero`` at most."""
        costs = np.abs(self._energies)
        costs[self._is_doubled, : costs.shape[1] // 2] = np.inf  # count each mode once
        place, level = map(int, np.unravel_index(costs.argmin(), costs.shape))
        lowest = costs[place, level]
        is_unique = np.count_nonzero(costs <= lowest + zero) == 1
        if lowest <= zero and (parity is None or not is_unique):
            choice = "parity=1 or parity=-1, " if is_unique else ""
            several = "" if is_unique else " There are several, so a parity does not settle it."
            raise ZeroModeError(
                f"There is a zero mode{where(place)}, which leaves the ground state undetermined; "
                f"use {choice}a finite beta, a small gap, or a size or twist whose momenta miss "
                f"it.{several}"
            )
        is_filled = self._is_filled.copy()
        if parity not in (None, self._parity):
            if not is_unique:
                raise ZeroModeError(
                    f"The ground state has the parity {self._parity}, and the lowest state of the "
                    f"other parity is not unique: several modes have the energy {lowest:.6g}, one "
                    f"of them{where(place) or ' in the same cell'}."
                )
            is_filled[place, [level, -1 - level] if self._is_doubled[place] else level] ^= True
        used = np.flatnonzero(is_filled.any(axis=0)).max(initial=-1) + 1
        filled = self._vectors[..., :used] * is_filled[:, None, :used]
        return filled @ adjoint(filled)


def _majorana(nambu: Array) -> tuple[Reals, Array, int]:
    """As `eigh`, and the parity of the state in which the lower half of the modes is filled.

    With a = (x + i y)/2, H = (i/4) (x, y) A (x, y) for a real antisymmetric A. Made tridiagonal,
    A couples only even to odd Majorana operators, and its singular vectors pair them into modes.
    """
    n = len(nambu) // 2
    plus, minus = nambu[:n, :n] + nambu[:n, n:], nambu[:n, :n] - nambu[:n, n:]
    if np.iscomplexobj(nambu):
        from scipy.linalg import hessenberg

        form = np.block([[plus.imag, minus.real], [-plus.real, minus.imag]])
        form, basis = hessenberg(form, calc_q=True)
        left, energies, right = np.linalg.svd(form[::2, 1::2])
        x, y = basis[:, ::2] @ left, basis[:, 1::2] @ right.T
        parity = np.linalg.slogdet(np.hstack([x, y])).sign
        modes = x - 1j * y
        u, v = (modes[:n] + 1j * modes[n:]) / 2, (modes[:n] - 1j * modes[n:]) / 2
    else:  # x couples to y only
        left, energies, right = np.linalg.svd(minus)
        parity = np.linalg.slogdet(left).sign * np.linalg.slogdet(right).sign
        u, v = (left + right.T) / 2, (left - right.T) / 2
    vectors = np.block([[v.conj(), u[:, ::-1]], [u.conj(), v[:, ::-1]]])
    return np.concatenate([-energies, energies[::-1]]), vectors, int(parity)
