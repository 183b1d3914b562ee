"""Hand out items in batches, and retry those that a dying worker took with it."""

import itertools
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, Literal

from numeric.parallel.pickling import LazyPickle
from numeric.parallel.workers import one_blas_thread, processes, threads
from symbolic_core.evaluation import evaluation_threads
from symbolic_core.evaluation.threads import usable_cores

Where = Literal["threads", "processes"] | futures.Executor
Batch = Sequence[int]

# Long enough to hide the cost of a task, short enough that Ctrl-C loses next to nothing.
_BATCH_SECONDS = 0.1
_WORKERS_OF_FOREIGN_EXECUTOR = 128
# On Windows, Ctrl-C does not end a wait that has no time limit.
_LONGEST_WAIT_SECONDS = 0.5


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of an item whose function raised, or whose worker died."""

    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


def run_all(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    where: Where,
    workers: int | None = None,
    *,
    batched: bool = True,
) -> Generator[tuple[int, Any], None, None]:
    """Yield (index, result or `Failure`) for every item, as each is finished.

    Each worker is held to one BLAS and one evaluator thread. Closing the generator stops the
    workers. An executor that the caller supplies is left running, with what it has started.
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
    with one_blas_thread():
        if isinstance(where, futures.Executor):
            yield from _drain(function, items, where, queue, is_foreign=True)
        while not queue.is_empty:
            start = threads if where == "threads" else processes
            with start(function, min(width, len(items))) as (executor, call):
                yield from _drain(call, items, executor, queue, is_foreign=False)


class _Queue:
    """Hands out batches sized by the measured cost of an item."""

    def __init__(self, count: int, workers: int, batched: bool) -> None:
        self.waiting: deque[Batch] = deque([range(count)] if count else [])
        self.suspects: deque[int] = deque()
        """Items that were running when a worker died. They are retried one at a time."""
        self.workers, self.batched, self.size = workers, batched, 1

    @property
    def is_empty(self) -> bool:
        return not (self.waiting or self.suspects)

    def take(self) -> Batch:
        size = max(1, min(self.size, sum(map(len, self.waiting)) // (4 * self.workers)))
        first = self.waiting.popleft()
        self.put_back(first[size:])
        return first[:size]

    def put_back(self, batch: Batch) -> None:
        if batch:
            self.waiting.appendleft(batch)

    def learn(self, count: int, seconds: float) -> None:
        if self.batched:
            self.size = min(2 * self.size, int(_BATCH_SECONDS * count / (seconds + 1e-9)) + 1)


def _drain(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    executor: futures.Executor,
    queue: _Queue,
    *,
    is_foreign: bool,
) -> Iterator[tuple[int, Any]]:
    """Work until the queue is empty or the executor breaks."""
    running: dict[futures.Future[Any], Batch] = {}

    def submit(batch: Batch) -> None:
        payload = LazyPickle((function, [items[index] for index in batch]))
        try:
            future = executor.submit(_run_batch, payload, is_foreign, uuid.uuid4().hex)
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
            for future in futures.wait(
                running, _LONGEST_WAIT_SECONDS, futures.FIRST_COMPLETED
            ).done:
                batch = running.pop(future)
                error = futures.CancelledError() if future.cancelled() else future.exception()
                died = not is_foreign and isinstance(error, futures.BrokenExecutor)
                broken |= died
                if error is None:
                    results, seconds = future.result()
                    queue.learn(len(results), seconds)
                    queue.put_back(batch[len(results) :])
                    yield from zip(batch, results, strict=False)
                elif died and not alone:
                    queue.suspects.extend(batch)
                else:
                    yield from zip(batch, itertools.repeat(Failure.of(error)))
    finally:
        for future in running:
            future.cancel()


def _run_batch(payload: LazyPickle, limit_blas: bool, _unique: str) -> tuple[list[Any], float]:
    """The results and the seconds taken. A batch that turns out slow is cut short.

    The last argument differs from call to call, since Dask would run equal calls only once.
    """
    function, items = payload.content
    results = []
    with one_blas_thread() if limit_blas else nullcontext(), evaluation_threads(1):
        start = time.perf_counter()
        for item in items:
            try:
                results.append(function(item))
            except Exception as error:
                results.append(Failure.of(error))
            if time.perf_counter() - start > 2 * _BATCH_SECONDS:
                break
        return results, time.perf_counter() - start
