"""Periodic drives of the field g. All their parameters may be arrays, which broadcast."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from numeric.checks import Reals, common_shape, reals, require_type


@dataclass(frozen=True, eq=False)
class Segment:
    """The field stays at ``g`` for a ``duration``."""

    g: Reals
    duration: Reals

    def __init__(self, g: ArrayLike, duration: ArrayLike) -> None:
        duration = reals("duration", duration, nonnegative=True)
        vars(self).update(g=reals("g", g), duration=duration)


@dataclass(frozen=True, eq=False)
class Kick:
    """A pulse g(t) = strength * delta(t), which acts as exp(-i strength sigma_3)."""

    strength: Reals

    def __init__(self, strength: ArrayLike) -> None:
        vars(self).update(strength=reals("strength", strength))


@dataclass(frozen=True, eq=False)
class Drive:
    """The segments and kicks of one period, earliest first.

    >>> float(Drive([Segment(0.5, 1), Kick(0.3), Segment(2, 0.25)]).period)
    1.25
    """

    steps: tuple[Segment | Kick, ...]
    shape: tuple[int, ...]
    """The shape that the parameters broadcast to."""

    def __init__(self, steps: Iterable[Segment | Kick]) -> None:
        require_type("steps", steps, Iterable, "a list of Segments and Kicks")
        steps = tuple(steps)
        if not steps:
            raise ValueError("A drive needs at least one Segment or Kick.")
        for step in steps:
            require_type("Each step", step, Segment | Kick, "a Segment or a Kick")
        shapes = (array.shape for step in steps for array in vars(step).values())
        vars(self).update(steps=steps, shape=common_shape("The drive's parameters", *shapes))

    @property
    def period(self) -> Reals:
        durations = (step.duration for step in self.steps if isinstance(step, Segment))
        return sum(durations, np.zeros(()))


def square_pulse(g1: ArrayLike, g2: ArrayLike, period: ArrayLike) -> Drive:
    """The field is ``g1`` in the first half of each period and ``g2`` in the second (Eq. 72)."""
    half = reals("period", period, nonnegative=True) / 2
    return Drive([Segment(reals("g1", g1), half), Segment(reals("g2", g2), half)])


def quench(g: ArrayLike, time: ArrayLike) -> Drive:
    """The constant field ``g`` for a ``time``. The initial state says where it came from."""
    return Drive([Segment(g, reals("time", time, nonnegative=True))])


def as_square_pulse(drive: Drive) -> tuple[Reals, Reals, Reals] | None:
    """(g1, g2, period), if the drive is a square pulse."""
    match drive.steps:
        case Segment() as one, Segment() as two if np.array_equal(one.duration, two.duration):
            return one.g, two.g, 2 * one.duration
    return None


def map_parameters(function: Callable[[Reals], Any], drive: Drive) -> Drive:
    return Drive(type(step)(*map(function, vars(step).values())) for step in drive.steps)


def require_drive(drive: Any) -> None:
    require_type("drive", drive, Drive, "a Drive, such as square_pulse(g1, g2, period)")
