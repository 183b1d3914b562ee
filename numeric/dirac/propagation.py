"""The evolution of each pair of modes: over a period, over many, and within one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from derivations.driven.pulse_forms import (
    PULSE,
    floquet_alpha,
    floquet_angle,
    floquet_beta,
    two_level_propagator,
)
from numeric.checks import (
    Complexes,
    Integers,
    Reals,
    common_shape,
    counts,
    reals,
)
from numeric.dirac.drives import (
    Drive,
    Kick,
    Segment,
    as_square_pulse,
    map_parameters,
    require_drive,
)
from numeric.dirac.models import Modes, require_modes
from numeric.dirac.smooth import compose, smooth_evolution
from symbolic_core.evaluation import Evaluator, evaluator

# A time that exceeds the period by less than this fraction is a rounded period.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Propagator:
    """The evolution operators of all pairs, as made by `propagator`. ``@`` multiplies them.

    Parameters
    ----------
    alpha, beta : ndarray
        The first row of each matrix ``[[alpha, beta], [-beta*, alpha*]]`` of Eq. 80.

    Examples
    --------
    >>> flip = Propagator(alpha=np.array([0j]), beta=np.array([1 + 0j]))
    >>> (flip @ flip).alpha.real.tolist()
    [-1.0]
    """

    alpha: Complexes
    beta: Complexes

    @property
    def matrix(self) -> Complexes:
        """Of shape (..., pairs, 2, 2), in the basis |10>, |01>."""
        # Each entry is contiguous, which makes filling several times faster than stacking.
        matrix = np.empty((2, 2, *self.alpha.shape), complex)
        matrix[0, 0], matrix[0, 1] = self.alpha, self.beta
        np.conjugate(matrix[0, ::-1], out=matrix[1])
        np.negative(matrix[1, 0], out=matrix[1, 0])
        return np.moveaxis(matrix, (0, 1), (-2, -1))

    def __matmul__(self, earlier: "Propagator") -> "Propagator":
        if not isinstance(earlier, Propagator):
            return NotImplemented
        return Propagator(*compose(self.alpha, self.beta, earlier.alpha, earlier.beta))


@dataclass(frozen=True, eq=False)
class Floquet(Propagator):
    """The `Propagator` over one period, with its spectrum. `floquet` makes it.

    Attributes
    ----------
    alpha, beta : ndarray
        The first row of each matrix of Eq. 80.
    period : ndarray
        The period T.

    Examples
    --------
    >>> from numeric.dirac import ising_chain, square_pulse
    >>> floquet(ising_chain().lattice(8), square_pulse(2, 0, period=1)).hamiltonian.shape
    (4, 2, 2)
    """

    period: Reals

    @cached_property
    def quasienergy(self) -> Reals:
        """Between 0 and pi/T. The eigenvalues of the propagator are exp(±i quasienergy T)."""
        return floquet_angle(self.alpha, self.beta) / self.period[..., None]

    @cached_property
    def eigenvectors(self) -> Complexes:
        """Orthonormal columns, for the Floquet energies -quasienergy and +quasienergy.

        They are those of Eq. 82 with a = +1 and -1. At the quasienergies 0 and pi/T every
        vector is an eigenvector, and the two number states are returned.
        """
        return np.linalg.eigh(_pauli_sum(*_axis(self))).eigenvectors

    @cached_property
    def hamiltonian(self) -> Complexes:
        """The Hermitian H_F with exp(-i H_F T) = `matrix` that has the smallest eigenvalues."""
        return self.quasienergy[..., None, None] * _pauli_sum(*_axis(self))


@dataclass(frozen=True, eq=False)
class Schedule:
    """Whole periods of a drive, and then some time into the next."""

    drive: Drive
    cycles: Integers
    time: Reals

    @classmethod
    def checked(cls, drive: Drive, cycles: ArrayLike, time: ArrayLike) -> "Schedule":
        require_drive(drive)
        schedule = cls(drive, counts("cycles", cycles), reals("time", time, nonnegative=True))
        if all(schedule.shape) and (schedule.time > drive.period * (1 + _ROUNDING)).any():
            raise ValueError("time must lie within one period; count whole periods in cycles.")
        return schedule

    @property
    def shape(self) -> tuple[int, ...]:
        shapes = self.drive.shape, self.cycles.shape, self.time.shape
        return common_shape("The drive, cycles and time", *shapes)

    @property
    def is_one_period(self) -> bool:
        return bool((self.cycles == 1).all() and not self.time.any())

    def take(self, positions: Integers) -> "Schedule":
        """The schedules at some positions of the flattened grid of parameters."""
        shape = self.shape

        def pick(array: Any) -> Any:
            return np.broadcast_to(array, shape).flat[positions] if array.ndim else array

        return Schedule(map_parameters(pick, self.drive), pick(self.cycles), pick(self.time))

    def propagate(self, b: Reals, delta: Reals) -> Propagator:
        """The bands run along a last axis, which the parameters lack."""
        total = _one_period(self.drive, b, delta)
        if self.cycles.ndim or self.cycles != 1:
            angle = floquet_angle(total.alpha, total.beta)
            total = _rotation(*_axis(total), angle * self.cycles[..., None])
        if self.time.ndim or self.time:
            total = _steps(self.drive, b, delta, self.time) @ total
        return total


def propagator(
    modes: Modes, drive: Drive, *, cycles: ArrayLike = 1, time: ArrayLike = 0
) -> Propagator:
    """The evolution operator of each pair of modes.

    The cost does not depend on ``cycles``, but the rounding error of the phases grows in proportion
    to it.

    Parameters
    ----------
    modes : Modes
        The pairs of momenta.
    drive : Drive
        One period of the field.
    cycles : array_like of int
        The number of whole periods.
    time : array_like
        A further time of at most one period. A kick at that very instant has not acted yet.

    Returns
    -------
    Propagator
        In the shape of the drive, ``cycles`` and ``time``, with a last axis for the pairs.

    Raises
    ------
    ValueError
        If ``time`` exceeds the period, or the shapes do not broadcast.

    Examples
    --------
    >>> from numeric.dirac import quench
    >>> propagator(Modes(b=0, delta=1), quench(0, np.pi / 6), cycles=7).beta.imag.round(12)
    array([0.5])
    """
    require_modes(modes)
    return Schedule.checked(drive, cycles, time).propagate(modes.b, modes.delta)


def floquet(modes: Modes, drive: Drive) -> Floquet:
    """Quasienergies, eigenvectors and Floquet Hamiltonian (Eqs. 80 to 83), each on demand.

    Parameters
    ----------
    modes : Modes
        The pairs of momenta.
    drive : Drive
        One period of the field.

    Returns
    -------
    Floquet
        The propagator over that period.

    Raises
    ------
    ValueError
        If the period is zero.

    Examples
    --------
    >>> from numeric.dirac import square_pulse
    >>> floquet(Modes(b=0, delta=4), square_pulse(1, 5, 1e-9)).quasienergy.round(12)
    array([5.])
    """
    require_modes(modes)
    require_drive(drive)
    if (drive.period == 0).any():
        raise ValueError("Quasienergies need a positive period; for period 0, use propagator.")
    once = _one_period(drive, modes.b, modes.delta)
    return Floquet(once.alpha, once.beta, drive.period)


def _one_period(drive: Drive, b: Reals, delta: Reals) -> Propagator:
    if pulse := as_square_pulse(drive):
        g1, g2, period = (parameter[..., None] for parameter in pulse)
        return Propagator(*_alpha_and_beta()(g1, g2, b, delta, period))
    return _steps(drive, b, delta, None)


def _steps(drive: Drive, b: Reals, delta: Reals, until: Reals | None) -> Propagator:
    """The product over the steps, cut off at the time ``until``."""

    def factors() -> Iterator[Propagator]:
        remaining = np.array(np.inf) if until is None else until
        for step in drive.steps:
            if isinstance(step, Kick):
                strength = np.where(remaining > 0, step.strength, 0)
                yield _rotation(np.zeros_like(b), 0, strength[..., None], 1)
                continue
            duration = np.clip(remaining, 0, step.duration)
            if isinstance(step, Segment):
                yield _rotation(delta, 0, step.g[..., None] - b, duration[..., None])
            else:
                yield Propagator(*smooth_evolution(step, b, delta, duration))
            remaining = remaining - step.duration

    return reduce(lambda earlier, later: later @ earlier, factors())


def _rotation(h_1: ArrayLike, h_2: ArrayLike, h_3: ArrayLike, time: ArrayLike) -> Propagator:
    return Propagator(*_first_row()(h_1, h_2, h_3, time))


def _axis(rotation: Propagator) -> tuple[Reals, Reals, Reals]:
    """The unit vector n in U = cos(angle) - i sin(angle) n.sigma; the third axis if U = ±1."""
    x, y, z = -rotation.beta.imag, -rotation.beta.real, -rotation.alpha.imag
    length = np.hypot(np.abs(rotation.beta), z)
    undefined = length == 0
    length[undefined] = 1
    return x / length, y / length, z / length + undefined


def _pauli_sum(x: Reals, y: Reals, z: Reals) -> Complexes:
    return np.stack([z, x - 1j * y, x + 1j * y, -z], axis=-1).reshape(*z.shape, 2, 2)


@cache
def _alpha_and_beta() -> Evaluator:
    return evaluator(PULSE, (floquet_alpha.expr, floquet_beta.expr))


@cache
def _first_row() -> Evaluator:
    return evaluator(two_level_propagator.args, tuple(two_level_propagator.expr[0, :]))
