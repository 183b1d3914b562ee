"""Guesses, from a sample of a large grid, of which inputs are positive and of moderate size.

Known signs remove many steps from the error bounds. The loop checks each guess at every point and
flags those that break it, so a wrong guess costs only time.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.machine.memory import Array

MODERATE = 2.0**-100
"""An input with this floor is also guessed to stay below its reciprocal."""

_SAMPLES = 64
_LONG_AXIS = 8


class Hints(NamedTuple):
    """What the fast method may assume of a grid."""

    floors: tuple[float, ...] = ()
    """For each input, what it is guessed not to fall below: `MODERATE`, zero or minus infinity."""
    has_long_axes: bool = False
    has_tables: bool = False
    """Whether there are enough points to pay for tables of special functions."""


NO_HINTS = Hints()


def guessed(inputs: Sequence[Array], shape: Sequence[int]) -> Hints:
    """Single numbers share a floor, or each call of a sweep might compile another loop."""
    shared = min((_floor(x) for x in inputs if x.size == 1), default=0)
    floors = tuple([shared if x.size == 1 else _floor(x) for x in inputs])
    return Hints(floors, all(length == 1 or length >= _LONG_AXIS for length in shape))


def _floor(x: Any) -> float:
    sample = (x.flat[sampled(x.size)] if x.size > _SAMPLES else x.ravel()).tolist()
    if (least := min(sample)) > MODERATE and max(sample) < 2.0**-20 / MODERATE:
        return MODERATE
    return 0 if least >= 0 else -inf


@lru_cache(64)
def sampled(size: int) -> Array:
    """Both ends, and steps of the golden ratio, which fall in with no period of a grid."""
    return (np.append(np.arange(_SAMPLES - 1) * (5**0.5 - 1) / 2 % 1, 1) * (size - 1)).astype(int)
