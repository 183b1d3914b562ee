"""The limit of a sequence, and of a sum or an integral whose tail is cut off ever further out."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from symbolic_core.balls import Imprecise, Undefined

TOLERANCE = 1e-10
"""The error that is aimed at, relative to the size."""
RADIANS_TO_FADE = 60
"""A cutoff at this many radians of an oscillation leaves 1e-12 of its amplitude."""

_WIDTH = 0.18
_GROWTH = 1.5
_ROUNDING = 1e-14
_SLOWEST_RATIO = 0.97
_MOST_ELIMINATED = 5


class Divergent(Undefined):
    """An integral, a series or a limit grows beyond all bounds, in the direction ``phase``."""

    def __init__(self, phase: complex) -> None:
        super().__init__("it diverges")
        self.phase = phase


class Estimate(NamedTuple):
    """A ball whose radius is the error. ``size`` is what the value would be without cancelling."""

    value: acb
    size: arb

    @classmethod
    def scaled(cls, value: complex, error: float, size: float, unit: arb) -> Self:
        """From floats in a unit that keeps them within range."""
        if not error <= 10 * TOLERANCE * size < math.inf:
            raise Imprecise("the error is not small beside the value")
        error += _ROUNDING * size
        imaginary = arb(value.imag, error) if value.imag else 0
        return cls(acb(arb(value.real, error), imaginary) * unit, unit * size)


def total(parts: Sequence[Estimate]) -> Estimate:
    return Estimate(sum((p.value for p in parts), acb(0)), sum((p.size for p in parts), arb(0)))


def extrapolated(sequence: Sequence[complex], size: float) -> tuple[complex, float]:
    """The limit of a sum of geometric sequences, and its error, by Wynn's epsilon algorithm.

    >>> limit, error = extrapolated([1 + 2.0**-n - 3.0**-n for n in range(8)], 1)
    >>> abs(limit - 1) < 1e-12, error < 1e-12
    (True, True)
    """
    noise = _ROUNDING * size
    steps = [abs(later - earlier) for earlier, later in pairwise(sequence[-3:])]
    # The algorithm would give a value to a divergent sequence too.
    if len(steps) < 2 or steps[1] > max(_SLOWEST_RATIO * steps[0], 100 * noise):
        return sequence[-1], math.inf
    found = [
        (column[-1], abs(column[-1] - column[-2]) + abs(column[-1] - column[-3]))
        for column in _epsilon_columns(sequence)
        if len(column) >= 3
    ]
    return min(found, key=lambda pair: pair[1])


def _epsilon_columns(sequence: Sequence[complex]) -> Iterator[list[complex]]:
    """The sequence with none, one, two and more of its geometric parts eliminated."""
    before, column = [0j] * len(sequence), list(sequence)
    for count in range(2 * _MOST_ELIMINATED + 1):
        if count % 2 == 0:
            yield column
        gaps = [later - earlier for earlier, later in pairwise(column)]
        if not all(gaps):
            return
        before, column = column, [b + 1 / gap for b, gap in zip(before[1:], gaps, strict=False)]


def smoothly_cut_off(
    places: NDArray[np.float64], terms: NDArray[np.complex128], shortest: float, size: float
) -> tuple[complex, float]:
    """The sum of all terms, of which these are the first, and its error.

    A smooth cutoff at L removes whatever oscillates. What is left of the tail goes as powers of L,
    which are geometric sequences if L grows geometrically.
    """
    from scipy.special import erfc  # slow to import

    longest = places.max() / 2
    count = int(math.log(longest / shortest, _GROWTH) + 1)
    lengths = longest / _GROWTH ** np.arange(count)[::-1]
    sums = [complex((erfc((places / L - 1) / _WIDTH) * terms).sum()) / 2 for L in lengths]
    return extrapolated(sums, size) if sums else (0j, math.inf)


def direction(values: Sequence[acb]) -> complex | None:
    """The phase that the values share, if they do."""
    if any(value.contains(0) for value in values):
        return None
    first, *others = (complex(value / abs(value)) for value in values)
    return first if all(abs(other - first) < 0.1 for other in others) else None
