"""How many threads an evaluator may use, and how they share out its work."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import Any

_VARIABLE = "GAUSSPATH_THREADS"
# Each takes the interpreter lock to start, and all share the bandwidth of the memory.
_MOST_THREADS_BY_DEFAULT = 8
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
    return min(usable_cores(), _MOST_THREADS_BY_DEFAULT)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def positive_integer(what: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{what} must be a positive integer, not {value!r}.")
    if int(value) < 1:
        raise ValueError(f"{what} must be a positive integer, not {value!r}.")
    return int(value)


@cache
def _helpers() -> Any:
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(256, "evaluator")  # it starts threads only as they are needed


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def together(serve: Callable[[], Any], threads: int) -> None:
    """Call it in this thread, and in up to that many in all, which must share out the work."""
    helpers = [_helpers().submit(serve) for _ in range(threads - 1)]
    try:
        serve()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def in_order(
    work: Callable[[Any], Any], finish: Callable[[Any], None], tasks: Sequence[Any], threads: int
) -> None:
    """finish(work(task)) for each task. They finish in order, so that threads change no bit."""
    pending = enumerate(tasks)
    ready: dict[int, Any] = {}
    errors: list[BaseException] = []
    finished, lock = 0, threading.Lock()

    def serve() -> None:
        nonlocal finished
        try:
            while not errors:
                with lock:
                    number, task = next(pending, (-1, None))
                if number < 0:
                    return
                ready[number] = work(task)
                with lock:
                    while finished in ready and not errors:
                        finish(ready.pop(finished))
                        finished += 1
        except BaseException as error:
            errors.append(error)

    together(serve, min(threads, len(tasks)))
    if errors:
        raise errors[0]
