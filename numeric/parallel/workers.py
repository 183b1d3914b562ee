"""Pools of threads and of processes that can be stopped in the middle of a task."""

import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import mpmath
from threadpoolctl import threadpool_limits

from numeric.parallel.pickling import LazyPickle, pickled, unpicklable
from symbolic_core.deadline import raise_in

Function = Callable[[Any], Any]
Pool = Iterator[tuple[futures.Executor, Function]]
"""Yields an executor, and what to call on it in the place of the function."""

_GRACE_SECONDS = 0.2
# Windows waits for at most 63 handles at a time, and the pool needs two for itself.
_MOST_PROCESSES_ON_WINDOWS = 61
_in_this_process: dict[str, LazyPickle] = {}


def one_blas_thread() -> threadpool_limits:
    """The limit holds at once; as a context manager, it is lifted at the end."""
    # SciPy brings a BLAS of its own, which escapes the limit unless it is loaded by now.
    import scipy.linalg  # noqa: F401

    return threadpool_limits(1)


@contextmanager
def threads(function: Function, count: int) -> Pool:
    pool, precision = _Threads(count), mpmath.mp.prec
    try:
        yield pool, function
    finally:
        pool.shutdown()
        # Calls of SymPy's evalf in two threads each restore the precision that the other had set.
        mpmath.mp.prec = precision


class _Threads(futures.Executor):
    """Python waits at its exit for a `ThreadPoolExecutor`, however long a task still takes."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.threads: list[threading.Thread] = []
        self.busy: set[threading.Thread] = set()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        self.tasks.put((future, partial(fn, *args, **kwargs)))
        if len(self.threads) < self.count:
            self.threads.append(threading.Thread(target=self._work, daemon=True))
            self.threads[-1].start()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """A thread inside compiled code stops only when that returns, and is not waited for."""
        for thread in self.busy.copy():
            raise_in(thread, SystemExit)
        for _ in self.threads:
            self.tasks.put(None)
        for thread in self.threads:
            thread.join(_GRACE_SECONDS / len(self.threads))

    def _work(self) -> None:
        one_blas_thread()  # some builds keep the limit for each thread
        while task := self.tasks.get():
            future, call = task
            if future.set_running_or_notify_cancel():
                self.busy.add(threading.current_thread())
                try:
                    finish = partial(future.set_result, call())
                except BaseException as error:
                    finish = partial(future.set_exception, error)
                self.busy.discard(threading.current_thread())
                finish()


@contextmanager
def processes(function: Function, count: int) -> Pool:
    """Each worker receives ``function`` once. If it cannot, that is refused once, up front."""
    main = sys.modules["__main__"]
    script = None if getattr(main, "__spec__", None) else getattr(main, "__file__", None)
    if script and not Path(script).is_file():
        raise ValueError(
            f"Python cannot start worker processes for a script read from {script}; save it as "
            "a file, or use executor='threads'."
        )
    pickled(function)
    if sys.platform == "win32":
        count = min(count, _MOST_PROCESSES_ON_WINDOWS)
    # Forking a process that has threads can deadlock.
    context = multiprocessing.get_context("spawn")
    pool = futures.ProcessPoolExecutor(count, context, _set_up_process, (LazyPickle(function),))
    try:
        _require_ready(pool, count)
        yield pool, _call_in_process
    except BaseException:
        # Python offers kill_workers() only from 3.14 on.
        for process in list((pool._processes or {}).values()):
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _require_ready(pool: futures.Executor, count: int) -> None:
    try:
        # Each submission starts a worker, so all of them load side by side.
        probes = [pool.submit(_unpickle) for _ in range(count)]
        probes[0].result()
    except futures.BrokenExecutor:
        raise ValueError(
            "The worker processes ended as they started; in a script, put the sweep under "
            "`if __name__ == '__main__':`, or use executor='threads'."
        ) from None
    except Exception as error:
        raise unpicklable(error) from error


def _set_up_process(payload: LazyPickle) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _in_this_process["function"] = payload
    one_blas_thread()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _unpickle() -> None:
    _in_this_process["function"].content  # noqa: B018


def _call_in_process(item: Any) -> Any:
    return _in_this_process["function"].content(item)
