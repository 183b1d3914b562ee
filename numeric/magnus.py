"""Time-ordered exponentials, by adaptive Magnus steps of sixth order.

Each step is the exponential of a sum of commutators, and so stays unitary or symplectic however
long it is. Its two halves give an estimate of the error, and with it an extrapolation to the eighth
order. Time is counted as a fraction of the whole duration. A stack holds one group element for each
of several intervals along its first axis; its other axes belong to the caller.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from numeric.checks import Reals, real
from numeric.gaussian.symplectic import Array

Multiply = Callable[[Array, Array], Array]
# An element of the Lie algebra: a stack of arrays, or a SymPy matrix.
Generator = TypeVar("Generator", bound=Any)

# Lobatto's nodes include both ends of an interval, so that no jump can hide beside one.
_NODES = np.array([-1, -(5**-0.5), 5**-0.5, 1]) / 2
_MOMENTS = np.array([1, 5, 5, 1]) / 12 * _NODES ** np.arange(3)[:, None]
_TAYLOR = np.array([[9 / 4, 0, -15], [0, 12, 0], [-15, 0, 180]]) @ _MOMENTS

_EPSILON = float(np.finfo(float).eps)
_TIGHTEST_TOLERANCE = 1e-13
_FIRST_INTERVALS = 16
_SCAN_POINTS = 1024
_SCAN_ORDER = 8
_MOST_PIECES = 16
_ENTRIES_PER_BATCH = 2**14
# Two half steps err this many times less than they differ from the whole step.
_RICHARDSON = 2**6 - 1
_GAIN = _RICHARDSON / 4  # with a margin of safety
_STEP_ROUNDING = 16 * _EPSILON
# Extrapolation leaves the group by difference²/63, which up to here is no more than rounding.
_LARGEST_EXTRAPOLATED = (_RICHARDSON * _STEP_ROUNDING) ** 0.5
# Only jumps and singularities call for intervals this narrow.
_NARROW = 2.0**-30
_MOST_NARROW_INTERVALS = 50_000
_MOST_INTERVALS = 3 * 10**6


def as_tolerance(tolerance: float) -> float:
    if not _TIGHTEST_TOLERANCE <= (tolerance := real("tolerance", tolerance)) < 1:
        raise ValueError(f"tolerance must lie from {_TIGHTEST_TOLERANCE} to 1, not {tolerance}.")
    return tolerance


def interior(fractions: Reals) -> Reals:
    """Moved off 0 and 1, where a drive such as sin(t)/t need not be defined."""
    return fractions.clip(_EPSILON**2, 1 - _EPSILON)


def taylor_terms(sample: Callable[[Reals], Array], starts: Reals, widths: Reals) -> Array:
    """w f, w² f' and w³ f''/2 in the middle of each interval of width w, along a new first axis."""
    times = starts + widths * (0.5 + _NODES[:, None])
    values = sample(interior(times).ravel())
    terms = (_TAYLOR @ values.reshape(len(_NODES), -1)).reshape(3, len(widths), -1)
    terms *= widths[:, None]
    return terms.reshape(3, len(widths), *values.shape[1:])


def exponent(
    value: Generator,
    slope: Generator,
    curvature: Generator,
    commutator: Callable[[Generator, Generator], Generator],
) -> Generator:
    """The logarithm of one step of dU/dt = A U, from the `taylor_terms` of A.

    This is the scheme with three commutators of Blanes, Casas and Ros.
    """
    first = commutator(value, slope)
    second = commutator(value, curvature * 2 + first) / -60
    return value + curvature / 12 + commutator(first - 20 * value - curvature, slope + second) / 240


def first_mesh(sample: Callable[[Reals], Array]) -> Reals:
    """Where the first intervals start: regularly, and wherever a scan finds a sudden change.

    An adaptive method would otherwise step over a short pulse without ever seeing it.
    """
    times = (np.arange(_SCAN_POINTS) + 0.5) / _SCAN_POINTS
    size = sample(times[:1]).size
    # One generic combination of the entries stands for all of them.
    weights = 2 + np.cos(np.arange(size))
    batches = np.array_split(times, min(1 + _SCAN_POINTS * size // 2**20, _SCAN_POINTS))
    signal = np.concatenate([sample(some).reshape(len(some), size) @ weights for some in batches])
    allowed = 1e-7 * np.abs(signal - signal[0]).max() + 1e-12 * np.abs(signal).max()
    is_sudden = np.pad(np.abs(np.diff(signal, _SCAN_ORDER)) > allowed, _SCAN_ORDER // 2, "edge")
    return np.union1d(np.arange(_FIRST_INTERVALS) / _FIRST_INTERVALS, times[is_sudden])


def ordered_products(
    step: Callable[[Reals, Reals], Array],
    multiply: Multiply,
    mesh: Reals,
    stops: Reals,
    tolerance: float,
    entries: int,
) -> Iterator[Array]:
    """The evolution from 0 to each of the distinct, ascending ``stops``, as a stack of one.

    Parameters
    ----------
    step
        One step for each interval, given their starts and widths.
    multiply
        The product of a later and an earlier stack.
    mesh
        The result of `first_mesh`.
    stops
        Fractions of the duration.
    tolerance
        For the sum of the errors of all steps.
    entries
        The size of one group element, which sets how many are handled at once.
    """
    refiner = _Refiner(step, multiply, tolerance, max(1, _ENTRIES_PER_BATCH // max(entries, 1)))
    ends = np.union1d(stops, mesh[(mesh > 0) & (mesh < stops.max(initial=0))])
    starts, is_stop, total = np.append(0, ends[:-1]), np.isin(ends, stops), None
    for first in range(0, len(ends), refiner.batch):
        some = slice(first, first + refiner.batch)
        factors = refiner.over(starts[some], ends[some] - starts[some])
        for factor, is_wanted in zip(factors[:, None], is_stop[some], strict=True):
            total = factor if total is None else multiply(factor, total)
            if is_wanted:
                yield total


@dataclass
class _Refiner:
    """Divides intervals until their steps meet the tolerance, or until there are too many."""

    step: Callable[[Reals, Reals], Array]
    multiply: Multiply
    tolerance: float
    batch: int
    intervals: int = 0
    narrow_intervals: int = 0

    def over(self, starts: Reals, widths: Reals) -> Array:
        """The evolution over each interval, which is divided until its error is small enough."""
        self._count(starts, widths)
        count, halves = len(starts), widths / 2
        # Far too long a step of bosons may overflow, and is then rejected like any other.
        with np.errstate(over="ignore", invalid="ignore"):
            trials = self.step(
                np.concatenate([starts, starts, starts + halves]),
                np.concatenate([widths, halves, halves]),
            )
            found = self.multiply(trials[2 * count :], trials[count : 2 * count])
            difference = found - trials[:count]
            errors = np.abs(difference).reshape(count, -1).max(axis=1, initial=0)
        is_close = errors < _LARGEST_EXTRAPOLATED
        found[is_close] += difference[is_close] * (1 / _RICHARDSON)
        errors = np.where(errors < 1, errors, 1)
        # The error at a jump falls only as fast as the width, so it needs a floor to end on.
        floor = max(1e-4 * self.tolerance, _STEP_ROUNDING)
        excess = errors / np.maximum(min(_GAIN * self.tolerance, 0.1) * widths, floor)
        is_indivisible = widths < 4 * _EPSILON
        if (singular := is_indivisible & (errors > self.tolerance)).any():
            raise too_rough(starts[singular][0])
        if (rejected := (excess > 1) & ~is_indivisible).any():
            pieces = min(int(1.05 * excess[rejected].max() ** (1 / 6)) + 1, _MOST_PIECES)
            found[rejected] = self._in_pieces(starts[rejected], widths[rejected], pieces)
        return found

    def _in_pieces(self, starts: Reals, widths: Reals, pieces: int) -> Array:
        at_once, total = max(1, self.batch // len(starts)), None
        for first in range(0, pieces, at_once):
            places = np.arange(first, min(first + at_once, pieces))[:, None] / pieces
            parts = (starts + places * widths).ravel(), np.tile(widths / pieces, len(places))
            for factor in np.split(self.over(*parts), len(places)):
                total = factor if total is None else self.multiply(factor, total)
        assert total is not None
        return total

    def _count(self, starts: Reals, widths: Reals) -> None:
        self.intervals += len(widths)
        self.narrow_intervals += int((widths < _NARROW).sum())
        if self.narrow_intervals > _MOST_NARROW_INTERVALS:
            raise too_rough(starts[widths.argmin()])
        if self.intervals > _MOST_INTERVALS:
            raise ValueError(
                f"The drive needs more than {_MOST_INTERVALS:,} steps; shorten it, count whole "
                "periods in cycles, or loosen the tolerance."
            )


def too_rough(place: float) -> ValueError:
    return ValueError(
        f"The drive cannot be integrated at {place:.6g} of its duration, where it is singular, "
        "noisy or jumps too often; split it at its jumps, or loosen the tolerance."
    )
