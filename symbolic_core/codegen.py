"""What lets a function of ours work in the code that ``lambdify`` generates, for any library."""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np


def array_library(*values: Any) -> ModuleType:
    """The module with the functions for these arrays: ``jax.numpy`` for those of JAX, or NumPy."""
    libraries = (x.__array_namespace__() for x in values if hasattr(x, "__array_namespace__"))
    return next((library for library in libraries if library is not np), np)


class Implementation:
    """The ``_imp_`` of a SymPy function: a callable that numba can compile as well.

    ``function`` serves Python. ``for_numba()`` returns one with the same arguments that keeps to
    what numba supports; it is called, and numba imported, only when numba asks.
    """

    def __init__(
        self, function: Callable[..., Any], for_numba: Callable[[], Callable[..., Any]]
    ) -> None:
        self.function, self.for_numba = function, for_numba

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)

    @property
    def _numba_type_(self) -> Any:
        return _jitted(self.for_numba)._numba_type_


@cache
def _jitted(for_numba: Callable[[], Callable[..., Any]]) -> Any:
    import numba

    return numba.njit(for_numba(), error_model="numpy")
