"""The memory of a run, laid out once with addresses that are filled in at each run."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LINE = 64
"""The bytes in a line of the cache."""

Place = int
"""An address as a number of its base, times 2^64, and an offset. Base 0 is for plain words."""

_HUGE_PAGE = 2 << 20
_ALWAYS_FRESH = 32 << 20  # the C library maps so many bytes anew for each array
_BASE = 1 << 64
_RECORDS, _CLEARED, _SCRATCH, _ARRAYS = range(1, 5)


def aligned(shape: Sequence[int], dtype: type) -> Array:
    """An empty array that starts with a line of the cache.

    Fresh memory comes fastest in huge pages, and the system grants only those that fit whole.
    """
    size = prod(shape) * np.dtype(dtype).itemsize
    unit = _HUGE_PAGE if size >= _ALWAYS_FRESH else LINE
    space = np.empty(size + -size % unit + unit, np.uint8)
    return np.ndarray(shape, dtype, space, -space.ctypes.data % unit)


def place_of_array(number: int) -> Place:
    """Among those given to `Layout.instance`."""
    return (_ARRAYS + number) * _BASE


class Layout:
    """Records of words, then memory that starts as zeros, then memory that starts as anything."""

    def __init__(self) -> None:
        self._words: list[Place] = []
        self._sizes = {_CLEARED: 0, _SCRATCH: 0}

    def record(self, words: Sequence[Place]) -> Place:
        """It shares no line of the cache with another."""
        start = _RECORDS * _BASE + 8 * len(self._words)
        self._words += [*words, *[0] * (-len(words) % (LINE // 8))]
        return start

    def reserve(self, words: int, cleared: bool = False) -> Place:
        """With a line to spare, or columns of 2^n words would all share a few sets of the cache."""
        base = _CLEARED if cleared else _SCRATCH
        start = base * _BASE + 8 * self._sizes[base]
        self._sizes[base] += words + -words % (LINE // 8) + LINE // 8
        return start

    def close(self) -> None:
        cleared = len(self._words)
        scratch = cleared + self._sizes[_CLEARED]
        self._cleared, self._size = slice(cleared, scratch), scratch + self._sizes[_SCRATCH]
        self._starts = {_RECORDS: 0, _CLEARED: cleared, _SCRATCH: scratch}
        bases = [word // _BASE for word in self._words]
        self._bases = np.array([min(base, 1) + max(base - _SCRATCH, 0) for base in bases])
        self._offsets = np.array(
            [w % _BASE + 8 * self._starts.get(w // _BASE, 0) for w in self._words], np.int64
        )

    def index(self, place: Place) -> int:
        """Of its word in an instance."""
        return self._starts[place // _BASE] + place % _BASE // 8

    def instance(self, arrays: Sequence[Any]) -> tuple[Any, int]:
        """Its words and their address. The caller must keep them and the arrays alive."""
        space = np.empty(self._size + LINE // 8, np.int64)
        skipped = -(start := space.ctypes.data) % LINE
        words, start = space[skipped // 8 :], start + skipped
        bases = np.array([0, start, *[x.ctypes.data for x in arrays]])
        np.add(bases[self._bases], self._offsets, words[: self._cleared.start])
        words[self._cleared] = 0
        return words, start
