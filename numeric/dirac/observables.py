"""What can be measured after the drive: counting statistics (Eqs. 93 to 111) and entanglement."""

from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from derivations.driven import state_forms
from numeric.checks import Complexes, Reals, common_shape, complexes, lengths
from numeric.dirac.distributions import Distribution, sum_of_counts
from numeric.dirac.drives import Drive
from numeric.dirac.models import Modes, require_modes
from numeric.dirac.propagation import Propagator, propagator
from numeric.dirac.states import VACUUM, Amplitudes, GroundState, State, amplitudes, require_state

Part = Literal["real", "imag"]

_LARGEST_BLOCK = 10**4


@dataclass(frozen=True, eq=False)
class EvolvedState:
    """A state after the drive, as made by `evolve`. Its quantities are computed on demand.

    The fermions are those of a superconductor or a spin chain, before the particle-hole
    transformation: n_k counts the particles at k and -k, and Δ_k creates a pair of them.

    Attributes
    ----------
    modes : Modes
        The pairs of momenta.
    propagator : Propagator
        The evolution that led here.

    Examples
    --------
    >>> from numeric.dirac import ising_chain, quench
    >>> after = evolve(ising_chain().lattice(100), quench(0.5, time=3), GroundState(2))
    >>> round(float(after.defect_density(0.5)), 4), round(float(after.entropy(block=10)), 4)
    (0.25, 1.4776)
    """

    modes: Modes
    propagator: Propagator
    _initial: Amplitudes = field(repr=False)

    @cached_property
    def order_parameter(self) -> Complexes:
        """The mean of Delta_k (Eq. 111)."""
        return state_forms.pair_order_parameter(*self._arguments)

    @cached_property
    def number(self) -> Distribution:
        """The distribution of each n_k on 0, 1 and 2 (Eqs. 102 and 104)."""
        none = state_forms.vacancy_probability(*self._arguments)
        both = state_forms.pair_probability(*self._arguments)
        one = np.broadcast_to(self._initial.at_rest, none.shape)
        weights = np.stack([none, one, both], axis=-1)
        # Roundings of the norm would add up over a million pairs.
        return Distribution(np.arange(3.0), weights / weights.sum(axis=-1, keepdims=True))

    @cached_property
    def total_number(self) -> Distribution:
        """The distribution of the sum of all n_k, on 0, 1, ..., sites."""
        return sum_of_counts(self.number)

    def order(self, part: Part) -> Distribution:
        """The exact distribution of the real or imaginary part of each Delta_k (Eq. 108).

        Its values are -1/2, 0 and 1/2; only a pair at rest, in |00> or |11>, has the value 0.

        Parameters
        ----------
        part : {"real", "imag"}
            Which of the two.
        """
        mean, at_rest = self._mean(part), self._initial.at_rest
        low, high = (state_forms.order_probability(x, mean).clip(0, 1) for x in (-0.5, 0.5))
        weights = np.broadcast_arrays(low * ~at_rest, at_rest, high * ~at_rest)
        return Distribution(np.array([-0.5, 0, 0.5]), np.stack(weights, axis=-1))

    def first_order_characteristic(self, f: ArrayLike, part: Part) -> Complexes:
        """Eq. 107 as printed: ``order(part).characteristic(f)`` to first order in ``f``.

        Parameters
        ----------
        f : array_like
            The counting field.
        part : {"real", "imag"}
            As for `order`.
        """
        f, mean = complexes("f", f), self._mean(part)
        common_shape("f and the distributions", f.shape, mean.shape)
        return state_forms.first_order_characteristic(f, mean)

    def defect_density(self, g: float) -> Reals:
        """The quasiparticles per site. In the Ising chain at g = 0 they are the domain walls.

        Parameters
        ----------
        g : float
            The field above whose ground state they are counted.
        """
        if not len(self.modes):
            raise ValueError("There are no modes, and so no density per site; give at least one.")
        ground, (alpha, beta, a, b) = amplitudes(GroundState(g), self.modes), self._arguments
        a, b = alpha * a + beta * b, alpha.conj() * b - beta.conj() * a
        excited = ground.a * b - ground.b * a
        return (np.abs(excited) ** 2 + self._initial.at_rest / 2).mean(axis=-1)

    def correlations(self, block: int | tuple[int, ...]) -> tuple[Complexes, Complexes]:
        """<c†_i c_j> and <c_i c_j> on a block of sites, in C order.

        Parameters
        ----------
        block : int or tuple of int
            The sides of the block.

        Raises
        ------
        ValueError
            If the modes are no whole lattice, or the block does not fit in it.
        """
        separations = self._separations(block)
        normal, anomalous = self._by_separation()
        return normal[(..., *separations)], anomalous[(..., *separations)]

    def entropy(self, block: int | tuple[int, ...], order: float = 1) -> Reals:
        """The entanglement entropy of a block of sites.

        Parameters
        ----------
        block : int or tuple of int
            The sides of the block, as for `correlations`.
        order : float
            That of the Rényi entropy; 1 is von Neumann's.
        """
        from numeric.gaussian import fermion_entropy

        separations = self._separations(block)
        normal, anomalous = self._by_separation()
        entropies = np.zeros(self.propagator.alpha.shape[:-1])
        for index in np.ndindex(entropies.shape):
            matrices = normal[index][separations], anomalous[index][separations]
            entropies[index] = fermion_entropy(*matrices, order=order)
        return entropies[()]

    @property
    def _arguments(self) -> tuple[Reals | Complexes, ...]:
        return self.propagator.alpha, self.propagator.beta, self._initial.a, self._initial.b

    def _mean(self, part: Part) -> Reals:
        if part not in ("real", "imag"):
            raise ValueError(f"part must be 'real' or 'imag', not {part!r}.")
        return getattr(self.order_parameter, part)

    @property
    def _size(self) -> tuple[int, ...]:
        if self.modes.size is None:
            raise ValueError("Real space needs a whole lattice; evolve model.lattice(size).")
        return self.modes.size

    def _separations(self, block: int | tuple[int, ...]) -> tuple[Any, ...]:
        """For each axis, the matrix of r_i - r_j."""
        sides = lengths("block", block, len(self._size))
        if any(side > length for side, length in zip(sides, self._size, strict=True)):
            raise ValueError(f"The block {sides} does not fit in the lattice {self._size}.")
        if prod(sides) > _LARGEST_BLOCK:
            raise ValueError(f"A block is limited to {_LARGEST_BLOCK} sites, not {prod(sides)}.")
        return tuple(r[:, None] - r for r in np.indices(sides).reshape(len(sides), -1))

    def _by_separation(self) -> tuple[Complexes, Complexes]:
        """Both correlations, indexed by separations of either sign."""
        _, unpaired, paired = np.moveaxis(self.number.probabilities, -1, 0)
        at_k = paired + unpaired * self._initial.full
        at_minus_k = paired + unpaired * ~self._initial.full
        pairing = self.order_parameter.conj()
        return self._fourier(at_minus_k, at_k), self._fourier(-pairing, pairing)

    def _fourier(self, at_k: Reals | Complexes, at_minus_k: Reals | Complexes) -> Complexes:
        """The mean of x_k exp(i k r) over the zone, from the values of x in its two halves."""
        size, stack = self._size, at_k.shape[:-1]
        # In C order the zone is the pairs' partners in reverse, and then the pairs themselves.
        zone: Any = np.concatenate([at_minus_k[..., ::-1], at_k], axis=-1).reshape(*stack, *size)
        for axis, length in enumerate(size, start=len(stack)):
            r = np.r_[:length, -length:0]
            # The lowest momentum is pi/L - pi, where the transform takes it to be 0.
            phase = (1 - 2 * (r % 2)) * np.exp(1j * np.pi * r / length)
            zone = np.fft.ifft(zone, axis=axis).take(r, axis=axis)
            zone *= phase.reshape(-1, *(1,) * (zone.ndim - axis - 1))
        return zone


def evolve(
    modes: Modes, drive: Drive, state: State = VACUUM, *, cycles: ArrayLike = 1, time: ArrayLike = 0
) -> EvolvedState:
    """Evolve a state under a drive.

    Parameters
    ----------
    modes : Modes
        The pairs of momenta, such as ``model.lattice(100)``.
    drive : Drive
        One period of the field.
    state : NumberState, GroundState or Superposition
        The initial state; by default the vacuum.
    cycles : array_like of int
        The number of whole periods.
    time : array_like
        A further time of at most one period.

    Returns
    -------
    EvolvedState
        It gives counting statistics, correlations and entropies.

    Raises
    ------
    ValueError
        If ``time`` exceeds the period, or the state does not fit the modes.

    Examples
    --------
    >>> from numeric.dirac import quench
    >>> after = evolve(Modes(b=0, delta=[1, 1]), quench(0, np.pi / 4))
    >>> after.total_number.probabilities.round(12).tolist()
    [0.25, 0.0, 0.5, 0.0, 0.25]
    """
    require_modes(modes)
    require_state(state)
    initial = amplitudes(state, modes)
    return EvolvedState(modes, propagator(modes, drive, cycles=cycles, time=time), initial)
