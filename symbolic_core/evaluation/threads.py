"""How many threads an evaluator may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral

_VARIABLE = "GAUSSPATH_THREADS"
# Each NumPy call takes the interpreter lock anew, so many threads only queue for it.
_MOST_BY_DEFAULT = 4
_requested: ContextVar[int | None] = ContextVar("evaluation_threads", default=None)


@contextmanager
def evaluation_threads(count: int) -> Iterator[None]:
    """Let evaluators called by this thread use ``count`` threads, unless they name their own.

    >>> with evaluation_threads(1):
    ...     thread_count(None)
    1
    """
    token = _requested.set(positive_integer("The number of threads", count))
    try:
        yield
    finally:
        _requested.reset(token)


def thread_count(own: int | None) -> int:
    """The evaluator's own setting, else the context's, else the environment's, else the cores."""
    if count := own or _requested.get():
        return count
    if text := os.environ.get(_VARIABLE, "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise ValueError(f"{_VARIABLE} must be a positive integer or unset, not {text!r}.")
        return int(text)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_BY_DEFAULT)


def positive_integer(what: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{what} must be a positive integer, not {value!r}.")
    if int(value) < 1:
        raise ValueError(f"{what} must be a positive integer, not {value!r}.")
    return int(value)
