"""Periodic drives of the field g. All their parameters may be arrays, which broadcast."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from numeric.checks import Reals, common_shape, reals, require_type
from numeric.magnus import as_tolerance


@dataclass(frozen=True, eq=False)
class Segment:
    """A step of a `Drive` in which the field is constant.

    Parameters
    ----------
    g : array_like
        The field.
    duration : array_like
        How long it stays, which is not negative.

    Examples
    --------
    >>> Drive([Segment(g=[0.5, 1, 2], duration=1)]).shape
    (3,)
    """

    g: Reals
    duration: Reals

    def __init__(self, g: ArrayLike, duration: ArrayLike) -> None:
        duration = reals("duration", duration, nonnegative=True)
        vars(self).update(g=reals("g", g), duration=duration)


@dataclass(frozen=True, eq=False)
class Kick:
    """A step of a `Drive` that takes no time: the pulse g(t) = strength δ(t).

    Parameters
    ----------
    strength : array_like
        The kick acts as exp(-i strength σ₃).

    Examples
    --------
    >>> float(Drive([Segment(0.5, 1), Kick(0.3)]).period)
    1.0
    """

    strength: Reals

    def __init__(self, strength: ArrayLike) -> None:
        vars(self).update(strength=reals("strength", strength))


@dataclass(frozen=True, eq=False)
class Smooth:
    """A step of a `Drive` in which the field is a function of the time.

    The field may have kinks and jumps, but a pulse shorter than a thousandth of the duration needs
    a step of its own. The propagator is unitary to rounding.

    Parameters
    ----------
    g : callable
        Gets the time within this step, or one for each entry of an array of durations, and returns
        a number or an array.
    duration : array_like
        How long the step lasts.
    tolerance : float
        The error allowed in the entries of the propagator.

    Raises
    ------
    TypeError
        If ``g`` is not callable.

    Examples
    --------
    >>> Drive([Smooth(lambda t: np.array([1, 2, 3]) * np.cos(np.pi * t), 2), Kick(0.3)]).shape
    (3,)
    """

    g: Callable[[Any], ArrayLike]
    duration: Reals
    tolerance: float
    profile: Callable[[float], Any] = field(repr=False)
    """The field at a fraction of the duration."""

    def __init__(
        self, g: Callable[[Any], ArrayLike], duration: ArrayLike, *, tolerance: float = 1e-10
    ) -> None:
        if not callable(g):
            raise TypeError(
                f"g must be a function of the time, not {type(g).__name__}; use Segment for a "
                "constant, and evaluator(t, g) for a SymPy expression."
            )
        duration = reals("duration", duration, nonnegative=True)
        profile = partial(_at_fraction, g, duration if duration.ndim else float(duration))
        vars(self).update(
            g=g, duration=duration, tolerance=as_tolerance(tolerance), profile=profile
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the field and the duration broadcast to."""
        return common_shape("g(t) and duration", *(array.shape for array in _parameters(self)))

    def fields(self, fractions: ArrayLike) -> Reals:
        """The field at these fractions of the duration, along a first axis."""
        return reals("g(t)", [self.profile(fraction) for fraction in np.ravel(fractions).tolist()])


Step = Segment | Kick | Smooth

# No simple fraction, at which a drive is likely to have a special point.
_SOMEWHERE = 0.381966


@dataclass(frozen=True, eq=False)
class Drive:
    """One period of the time dependence of the field g.

    Parameters
    ----------
    steps : iterable of Segment, Kick or Smooth
        Earliest first. Their parameters may be arrays, which broadcast.

    Attributes
    ----------
    shape : tuple of int
        The shape that the parameters broadcast to.

    Raises
    ------
    ValueError
        If there is no step, or the parameters do not broadcast.

    Examples
    --------
    >>> float(Drive([Segment(0.5, 1), Kick(0.3), Segment(2, 0.25)]).period)
    1.25
    """

    steps: tuple[Step, ...]
    shape: tuple[int, ...]
    """The shape that the parameters broadcast to."""

    def __init__(self, steps: Iterable[Step]) -> None:
        require_type("steps", steps, Iterable, "a list of Segments, Kicks and Smooth steps")
        steps = tuple(steps)
        if not steps:
            raise ValueError("A drive needs at least one Segment, Kick or Smooth step.")
        for step in steps:
            require_type("Each step", step, Step, "a Segment or a Kick or Smooth")
        shapes = (array.shape for step in steps for array in _parameters(step))
        vars(self).update(steps=steps, shape=common_shape("The drive's parameters", *shapes))

    @property
    def period(self) -> Reals:
        """The sum of the durations."""
        durations = (step.duration for step in self.steps if not isinstance(step, Kick))
        return sum(durations, np.zeros(()))


def square_pulse(g1: ArrayLike, g2: ArrayLike, period: ArrayLike) -> Drive:
    """The drive of Eq. 72, which switches between two fields.

    Parameters
    ----------
    g1, g2 : array_like
        The field in the first and in the second half of each period.
    period : array_like
        The period T.

    Returns
    -------
    Drive
        Two segments of equal duration.

    Examples
    --------
    >>> square_pulse(10, [0.5, 2], period=2).shape
    (2,)
    """
    half = reals("period", period, nonnegative=True) / 2
    return Drive([Segment(reals("g1", g1), half), Segment(reals("g2", g2), half)])


def quench(g: ArrayLike, time: ArrayLike) -> Drive:
    """A constant field. The initial state says from which field it was switched.

    Parameters
    ----------
    g : array_like
        The field after the quench.
    time : array_like
        The time since the quench.

    Returns
    -------
    Drive
        One segment.

    Examples
    --------
    >>> quench(2, time=np.linspace(0, 5, 51)).shape
    (51,)
    """
    return Drive([Segment(g, reals("time", time, nonnegative=True))])


def as_square_pulse(drive: Drive) -> tuple[Reals, Reals, Reals] | None:
    """(g1, g2, period), if the drive is a square pulse."""
    match drive.steps:
        case Segment() as one, Segment() as two if np.array_equal(one.duration, two.duration):
            return one.g, two.g, 2 * one.duration
    return None


def map_parameters(function: Callable[[Reals], Any], drive: Drive) -> Drive:
    def mapped(step: Step) -> Step:
        if not isinstance(step, Smooth):
            return type(step)(*map(function, _parameters(step)))
        result = copy(step)
        vars(result).update(
            duration=function(step.duration),
            profile=lambda fraction: function(np.asarray(step.profile(fraction))),
        )
        return result

    return Drive(map(mapped, drive.steps))


def require_drive(drive: object) -> None:
    require_type("drive", drive, Drive, "a Drive, such as square_pulse(g1, g2, period)")


def _parameters(step: Step) -> Iterable[Reals]:
    if isinstance(step, Smooth):
        return step.fields(_SOMEWHERE)[0], step.duration
    return vars(step).values()


def _at_fraction(g: Callable[[Any], ArrayLike], duration: Reals | float, fraction: float) -> Any:
    time = fraction * duration
    if isinstance(time, float):
        return g(time)
    try:
        return g(time)
    except (TypeError, ValueError):  # as from math.cos, or from an `if`
        return np.reshape([g(one) for one in time.ravel().tolist()], time.shape)
