"""Apply a function to many items on an executor, so that one failure costs one item."""

import itertools
import multiprocessing
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from threadpoolctl import threadpool_limits

from symbolic_core.evaluation import evaluation_threads

Where = Literal["threads", "processes"] | futures.Executor
Batch = Sequence[int]

# Long enough to hide the cost of a task, short enough that Ctrl-C loses next to nothing.
_BATCH_SECONDS = 0.1
_WORKERS_OF_FOREIGN_EXECUTOR = 128


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of an item whose function raised, or whose worker died."""

    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_all(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    where: Where,
    workers: int | None = None,
    *,
    batched: bool = True,
) -> Generator[tuple[int, Any], None, None]:
    """Yield (index, result or `Failure`) for every item, as each is finished.

    Each worker is held to one BLAS and one evaluator thread. Closing the generator cancels what
    has not started. An executor that the caller supplies is left running.
    """
    if not isinstance(where, futures.Executor) and where not in ("threads", "processes"):
        raise ValueError(
            f"Work runs on 'threads', 'processes' or a concurrent.futures executor, not {where!r}; "
            "for Dask, pass client.get_executor()."
        )
    is_foreign = isinstance(where, futures.Executor)
    width = workers or (_WORKERS_OF_FOREIGN_EXECUTOR if is_foreign else usable_cores())
    queue = _Queue(len(items), width, batched)
    # Tasks in threads restore the limit that they found, so they must all find this one.
    with _one_thread():
        while not queue.is_empty:
            with _executor(where, width) as executor:
                yield from _drain(function, items, executor, queue, restartable=not is_foreign)


class _Queue:
    """Hands out batches sized by the measured cost of an item."""

    def __init__(self, count: int, workers: int, batched: bool) -> None:
        self.waiting = range(count)
        self.suspects: deque[int] = deque()
        """Items that were running when a worker died. They are retried one at a time."""
        self.workers, self.batched, self.size = workers, batched, 1

    @property
    def is_empty(self) -> bool:
        return not (self.waiting or self.suspects)

    def take(self) -> Batch:
        size = max(1, min(self.size, len(self.waiting) // (4 * self.workers)))
        batch, self.waiting = self.waiting[:size], self.waiting[size:]
        return batch

    def learn(self, count: int, seconds: float) -> None:
        if self.batched:
            self.size = min(2 * self.size, int(_BATCH_SECONDS * count / (seconds + 1e-9)) + 1)


def _drain(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    executor: futures.Executor,
    queue: _Queue,
    *,
    restartable: bool,
) -> Iterator[tuple[int, Any]]:
    """Work until the queue is empty or the executor breaks."""
    running: dict[futures.Future[Any], Batch] = {}

    def submit(batch: Batch) -> None:
        try:
            future = executor.submit(_run_batch, function, [items[index] for index in batch])
        except RuntimeError as error:  # broken, or shut down by its owner
            future = futures.Future()
            future.set_exception(error)
        running[future] = batch

    broken = False
    try:
        while running or not (broken or queue.is_empty):
            alone = bool(queue.suspects) and not running
            if alone:
                submit([queue.suspects.popleft()])
            while queue.waiting and not (alone or broken) and len(running) < 2 * queue.workers:
                submit(queue.take())
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                batch = running.pop(future)
                error = futures.CancelledError() if future.cancelled() else future.exception()
                died = restartable and isinstance(error, futures.BrokenExecutor)
                broken |= died
                if error is None:
                    results, seconds = future.result()
                    queue.learn(len(batch), seconds)
                    yield from zip(batch, results, strict=True)
                elif died and not alone:
                    queue.suspects.extend(batch)
                else:
                    yield from zip(batch, itertools.repeat(Failure.of(error)))
    finally:
        for future in running:
            future.cancel()


def _run_batch(function: Callable[[Any], Any], items: Sequence[Any]) -> tuple[list[Any], float]:
    results = []
    with _one_thread():
        start = time.perf_counter()
        for item in items:
            try:
                results.append(function(item))
            except Exception as error:
                results.append(Failure.of(error))
        return results, time.perf_counter() - start


@contextmanager
def _one_thread() -> Iterator[None]:
    # SciPy brings a BLAS of its own, which escapes the limit unless it is loaded by now.
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1), evaluation_threads(1):
        yield


@contextmanager
def _executor(where: Where, workers: int) -> Iterator[futures.Executor]:
    if isinstance(where, futures.Executor):
        yield where
        return
    executor: futures.Executor
    if where == "threads":
        executor = futures.ThreadPoolExecutor(workers)
    else:
        # Forking a process that has threads can deadlock. Ctrl-C is for the parent to handle.
        context = multiprocessing.get_context("spawn")
        executor = futures.ProcessPoolExecutor(
            workers, context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
        )
    try:
        yield executor
    except BaseException:
        # Python offers terminate_workers() only from 3.14 on.
        for process in list(getattr(executor, "_processes", {}).values()):
            process.terminate()
        executor.shutdown(wait=False, cancel_futures=True)
        raise
    executor.shutdown()
