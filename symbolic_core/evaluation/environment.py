"""The state of the process that an evaluation depends on: the floating-point mode and the stack."""

import ctypes
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from math import inf

from symbolic_core.evaluation.errors import EvaluationError

SMALLEST_SUBNORMAL: float = struct.unpack("d", struct.pack("Q", 1))[0]
"""From its bits, since Python would read 5e-324 as 0 while subnormals are flushed."""

MODE_PROBE = (ctypes.c_double * 4)(SMALLEST_SUBNORMAL, 1, 0.75 * 2.0**-52, 0.25 * 2.0**-52)
"""Numbers a, b, c, d for which a + a != 0 and b + c != b + d only in the default mode."""

_ALL_FLAGS = 2**31 - 1
_ENVIRONMENT_BYTES = 256  # more than any platform's fenv_t

_SHALLOW = 40  # levels of an expression that need no more than Python's usual stack
_FRAMES_PER_LEVEL = 12
_deep_calls: list[int] = []  # the recursion limit that each call under way has found


@cache
def c_library() -> ctypes.CDLL:
    """The library that has the functions of <fenv.h>."""
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@cache
def range_flags() -> int:
    """The mask of the processor's flags for overflow, underflow and invalid operations.

    Platforms number them differently, so they are found by trial. It is 0 if they cannot be read.
    """

    def raised_by_product(a: float, b: float) -> int:
        c_library().feclearexcept(_ALL_FLAGS)
        _ = a * b
        return c_library().fetestexcept(_ALL_FLAGS)

    try:
        mask = _ALL_FLAGS & ~raised_by_product(0.1, 0.1)  # which is merely inexact
        trials = (1e300, 1e300), (1e-300, 1e-300), (inf, 0.0)
        return mask if all(raised_by_product(*factors) & mask for factors in trials) else 0
    except (AttributeError, OSError):
        return 0


def _is_default_mode() -> bool:
    tiny, one, more, less = MODE_PROBE
    return tiny + tiny != 0 and one + more != one + less


@contextmanager
def default_float_mode() -> Iterator[None]:
    """Round to nearest and keep subnormal numbers, as the error bounds assume.

    Merely loading a library that was built with -Ofast makes a thread flush subnormals to zero.
    """
    if _is_default_mode():
        yield
        return
    library, saved = c_library(), ctypes.create_string_buffer(_ENVIRONMENT_BYTES)
    library.fegetenv(saved)
    try:
        # FE_DFL_ENV is a macro, with another value in each C library.
        if sys.platform == "linux":
            library.fesetenv(ctypes.c_void_p(-1))
        elif sys.platform == "darwin":
            with suppress(ValueError):
                library.fesetenv(ctypes.byref(ctypes.c_char.in_dll(library, "_FE_DFL_ENV")))
        if not _is_default_mode():
            raise EvaluationError(
                "Some library has made the processor flush tiny numbers to zero or round in one "
                "direction, so no error can be bounded; undo that, or evaluate in another process."
            )
        yield
    finally:
        library.fesetenv(saved)


@contextmanager
def stack_for(depth: int) -> Iterator[None]:
    """Let SymPy and the compiler recurse through an expression with that many levels."""
    if depth <= _SHALLOW:
        yield
        return
    # All threads share the limit, so it is lowered only when the last of them is done.
    _deep_calls.append(limit := sys.getrecursionlimit())
    sys.setrecursionlimit(max(limit, _deep_calls[0] + _FRAMES_PER_LEVEL * depth))
    try:
        yield
    except RecursionError:
        raise ValueError(
            f"The expression is nested {depth} levels deep, which is too much for this Python; "
            "evaluate its inner part first, and pass that as an argument."
        ) from None
    finally:
        limit = _deep_calls.pop()
        if not _deep_calls:
            sys.setrecursionlimit(limit)
