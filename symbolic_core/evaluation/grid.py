"""Evaluation on a whole grid, stored or summed, with blocks shared out among threads."""

import threading
from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np

from symbolic_core.evaluation import blocks
from symbolic_core.evaluation.blocks import Block, Plan, Worker, extent, restrict, split
from symbolic_core.evaluation.errors import EvaluationError
from symbolic_core.evaluation.formula import Formula, Tensor
from symbolic_core.evaluation.lowering import Slot
from symbolic_core.evaluation.pooling import summing_last_axis
from symbolic_core.evaluation.repair import repaired

_BLOCKS_PER_THREAD = 4  # fewer do not pay for starting it


class Grid:
    """One call of an evaluator. ``summed`` lists the axes to sum over, with ``weights``."""

    def __init__(
        self,
        formula: Formula,
        arrays: Sequence[Any],
        shape: tuple[int, ...],
        summed: tuple[int, ...] = (),
        weights: Any = None,
    ) -> None:
        self.formula, self.summed = formula, summed
        self.final_shape = tuple(n for axis, n in enumerate(shape) if axis not in summed)
        self.shape = shape or (1,)
        self.arrays = [self._padded(array) for array in arrays]
        self.weights: Any = None if weights is None else self._padded(weights)
        slots = [Slot(array.dtype == complex, _axes_of(array.shape)) for array in self.arrays]
        self.program = formula.program(slots)
        pooled = None
        if len(shape) - 1 in summed and weights is None and prod(shape) > blocks.SMALL_GRID:
            pooled = summing_last_axis(self.program, _axes_of(shape))
        self.program, self._is_pooled = pooled or self.program, pooled is not None
        kept = tuple(1 if axis in summed else n for axis, n in enumerate(self.shape))
        self.results: dict[Tensor, Any] = {
            tensor: np.zeros((*kept, len(tensor.entries)), self._dtype(tensor))
            for tensor in formula.tensors
        }
        # For results that turn out complex; other threads still write to the real array.
        self._imaginary: dict[Tensor, Any] = {}

    def _padded(self, array: Any) -> Any:
        return array.reshape((1,) * (len(self.shape) - array.ndim) + array.shape)

    def _dtype(self, tensor: Tensor) -> type:
        is_complex = any(map(self.program.is_complex, tensor.entries))
        return complex if is_complex or np.iscomplexobj(self.weights) else float

    def evaluate(self, threads: int) -> Any:
        if prod(self.shape):
            plan = Plan(self.program, self.arrays, self.shape)
            whole_blocks = prod(self.shape) // blocks.BLOCK_POINTS
            if whole_blocks:
                self._sweep(plan, max(min(threads, whole_blocks // _BLOCKS_PER_THREAD), 1))
            else:
                self._at_once(plan)
        for tensor, imaginary in self._imaginary.items():
            self.results[tensor] = self.results[tensor].astype(complex)
            self.results[tensor].imag = imaginary
        if self.summed and not all(np.isfinite(sums).all() for sums in self.results.values()):
            raise EvaluationError("The sum is too large for a float; rescale it, or pass digits=.")
        return self.formula.arrange(
            lambda tensor: self.results[tensor].reshape(self.final_shape + tensor.shape)[()]
        )

    def _at_once(self, plan: Plan) -> None:
        block = tuple(slice(0, length) for length in self.shape)
        sums, doubtful = self._compute(Worker(plan), block)
        self._accumulate(block, sums)
        if doubtful is not None:
            self._repair(doubtful)

    def _sweep(self, plan: Plan, threads: int) -> None:
        """Blocks are computed in any order but finished in one, so threads change no bit."""
        pending = enumerate(split(self.shape))
        ready: dict[int, Any] = {}
        doubtful: list[Any] = []
        finished = waiting = 0
        lock = threading.Lock()

        def work(stopped: threading.Event) -> None:
            nonlocal finished, waiting
            worker = Worker(plan)
            while not stopped.is_set():
                with lock:
                    number, block = next(pending, (-1, ()))
                if number < 0:
                    return
                outcome = self._compute(worker, block)
                with lock:
                    ready[number] = block, *outcome
                    while finished in ready:
                        block, sums, positions = ready.pop(finished)
                        finished += 1
                        self._accumulate(block, sums)
                        if positions is not None:
                            doubtful.append(positions)
                            waiting += positions.size
                        if waiting >= blocks.BLOCK_POINTS // 2:
                            self._repair(np.concatenate(doubtful))
                            doubtful.clear()
                            waiting = 0

        _in_threads(work, threads)
        if doubtful:
            self._repair(np.concatenate(doubtful))

    def _compute(self, worker: Worker, block: Block) -> tuple[list[Any], Any]:
        """Store the block, or sum it without its doubtful points; also locate those."""
        parts, doubt = worker.run(block)
        shape, positions = extent(block), None
        if np.any(doubt):
            inside = np.flatnonzero(np.broadcast_to(doubt, shape))
            # A block is contiguous in C order.
            positions = inside + np.ravel_multi_index([s.start for s in block], self.shape)
            if inside.size == prod(shape):
                return [], positions
        if not self.summed:
            for tensor, result in self.results.items():
                for column, entry in enumerate(tensor.entries):
                    target = result[(*block, column)]
                    target.real = parts[2 * entry]
                    if self.program.is_complex(entry):
                        target.imag = parts[2 * entry + 1]
            return [], positions

        def total(part: Any) -> Any:
            if positions is not None:
                part = np.where(doubt, 0.0, part)
            if self.weights is not None:
                part = part * restrict(self.weights, block)
            if np.shape(part) != shape and not self._is_pooled:
                part = np.broadcast_to(part, shape)
            return np.add.reduce(part, self.summed, keepdims=True)

        with np.errstate(all="ignore"):
            sums = [total(part) for part in parts[::2]]
            for entry in filter(self.program.is_complex, range(len(sums))):
                sums[entry] = sums[entry] + 1j * total(parts[2 * entry + 1])
        return sums, positions

    def _accumulate(self, block: Block, sums: list[Any]) -> None:
        for tensor, result in self.results.items() if sums else ():
            for column, entry in enumerate(tensor.entries):
                restrict(result, block)[..., column] += sums[entry]

    def _repair(self, positions: Any) -> None:
        index = np.unravel_index(positions, self.shape)
        columns = [np.broadcast_to(array, self.shape)[index] for array in self.arrays]
        values = repaired(self.formula, columns, positions.size)
        if self.weights is not None:
            values *= np.broadcast_to(self.weights, self.shape)[index]
        target = tuple(
            np.zeros_like(i) if axis in self.summed else i for axis, i in enumerate(index)
        )
        for tensor, result in self.results.items():
            rows = values[tensor.entries.start : tensor.entries.stop].T
            if result.dtype == float:
                if rows.imag.any():
                    if tensor not in self._imaginary:
                        self._imaginary[tensor] = np.zeros_like(result)
                    np.add.at(self._imaginary[tensor], target, rows.imag)
                rows = rows.real
            if self.summed:
                np.add.at(result, target, rows)
            else:
                result[target] = rows


def _axes_of(shape: tuple[int, ...]) -> int:
    return sum(1 << axis for axis, length in enumerate(shape) if length != 1)


def _in_threads(work: Callable[[threading.Event], None], count: int) -> None:
    """Run ``work`` here and in ``count - 1`` more threads; an error in one stops them all."""
    stopped = threading.Event()
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            work(stopped)
        except BaseException as error:
            errors.append(error)
            stopped.set()

    others = [threading.Thread(target=guarded) for _ in range(count - 1)]
    for thread in others:
        thread.start()
    guarded()
    for thread in others:
        thread.join()
    if errors:
        raise errors[0]
