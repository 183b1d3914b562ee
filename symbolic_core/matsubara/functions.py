"""A user's Python function on arrays, whether or not it was written for them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def on_arrays(function: Callable[..., Any], *arguments: ArrayLike) -> NDArray[np.complex128]:
    """The values at the broadcast ``arguments``, with any axes of one value last.

    One call with arrays is tried first, and is trusted if it repeats single calls at both ends.

    >>> import math
    >>> on_arrays(lambda x, y: [math.sqrt(x), y], [1, 4], 3).real.tolist()
    [[1.0, 3.0], [2.0, 3.0]]
    """
    arrays = np.broadcast_arrays(*arguments)
    columns, count = [array.ravel() for array in arrays], arrays[0].size

    def single(place: int) -> NDArray[np.complex128]:
        value = function(*(column[place].item() for column in columns))
        with suppress(TypeError, ValueError):
            if value is not None and not isinstance(value, str):
                return np.asarray(value, complex)
        raise TypeError(f"The function must return a number or a matrix of numbers, not {value!r}.")

    ends = np.array([single(0), single(count - 1)])
    shape, values = ends.shape[1:], None
    # Whatever a function that was written for numbers raises on arrays, single calls follow.
    with suppress(Exception):
        whole = np.asarray(function(*columns), complex)
        for candidate in (np.moveaxis(whole, -1, 0), whole):
            is_fitting = candidate.shape == (count, *shape)
            if is_fitting and np.allclose(candidate[[0, -1]], ends, 1e-9, 0, equal_nan=True):
                values = candidate
    if values is None:
        values = np.array([single(place) for place in range(count)])
    return values.reshape(*arrays[0].shape, *shape)
