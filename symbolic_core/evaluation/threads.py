"""The thread pool of the evaluator: how many threads it may use, and how it survives a fork."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import TypeVar

Task = TypeVar("Task")

_VARIABLE = "GAUSSPATH_THREADS"
# Each takes the interpreter lock to start, and all share the bandwidth of the memory.
_MOST_THREADS_BY_DEFAULT = 8
_requested: ContextVar[int | None] = ContextVar("evaluation_threads", default=None)


@contextmanager
def evaluation_threads(count: int) -> Iterator[None]:
    """Let evaluators called by this thread use ``count`` threads, unless they name their own.

    Parameters
    ----------
    count
        The most threads for one call on a large grid. No result depends on it.

    Raises
    ------
    TypeError, ValueError
        If ``count`` is not a positive integer.

    Examples
    --------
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
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(256, "evaluator")  # it starts threads only as they are needed


def for_each(work: Callable[[Task], object], tasks: Sequence[Task], threads: int) -> None:
    """Call ``work`` on each task, in this thread and in up to ``threads - 1`` of the pool."""
    if threads == 1:
        for task in tasks:
            work(task)
        return
    pending = deque(tasks)

    def serve() -> None:
        try:
            while True:
                try:
                    task = pending.popleft()
                except IndexError:
                    return
                work(task)
        finally:
            pending.clear()  # after an error or Ctrl-C, the other threads stop too

    futures = []
    # Without threads to be had, as when Python shuts down, this one does all the work.
    with suppress(RuntimeError):
        for _ in range(min(threads, len(tasks)) - 1):
            futures.append(_pool().submit(serve))
    try:
        serve()
    finally:
        for future in futures:
            if not future.cancel():
                future.result()


FORK_LOCK = threading.RLock()
"""A fork waits for whoever holds this. Imports take it, since a child would wait for their end."""

_held_for_fork = ExitStack()


def _before_fork() -> None:
    _held_for_fork.enter_context(FORK_LOCK)
    # A child forked within a call of LLVM would inherit this lock, and LLVM's own, for ever.
    library = getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None)
    _held_for_fork.enter_context(getattr(library, "_lock", nullcontext()))


def _after_fork() -> None:
    _held_for_fork.pop_all().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
    os.register_at_fork(after_in_child=_pool.cache_clear)
