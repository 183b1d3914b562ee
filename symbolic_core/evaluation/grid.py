"""Evaluation on a whole grid, tile by tile."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise, product
from math import prod
from typing import Any

import numpy as np

from symbolic_core.evaluation.bounds.hints import NO_HINTS, guessed
from symbolic_core.evaluation.bounds.pipelines import Method, values
from symbolic_core.evaluation.formula import Formula, Kind, Tensor
from symbolic_core.evaluation.machine import ir
from symbolic_core.evaluation.machine.native import inner_loop
from symbolic_core.evaluation.machine.pipeline import Pipeline
from symbolic_core.evaluation.machine.runtime import WATCHES_RANGE
from symbolic_core.evaluation.repair import BATCH, Enclosures, NeedsComplex, real_parts, repaired
from symbolic_core.evaluation.threads import in_order

SMALL_GRID = 2048
"""Up to this many points, setting up stages and polynomials costs more than it saves."""

TILE_POINTS = 1 << 22
_TILE_OPERATIONS = 1 << 30
_TILE_WORKSPACE = 1 << 20
_NUMPY_TILE_POINTS = 1 << 14
_WORTH_HINTS = 64  # times `SMALL_GRID`

Tile = tuple[slice, ...]


def extent(tile: Tile) -> list[int]:
    return [part.stop - part.start for part in tile]


def restrict(array: Any, tile: Tile) -> Any:
    """The part of a broadcast array that a tile needs."""
    return array[
        tuple([part if n > 1 else slice(None) for part, n in zip(tile, array.shape, strict=False)])
    ]


def split(shape: Sequence[int], fits: Callable[[list[int]], bool]) -> list[Tile]:
    """Compact tiles, in which little is left to hoist, but with long rows."""
    counts, last = [1] * len(shape), len(shape) - 1

    def lengths() -> list[int]:
        return [-(-length // count) for length, count in zip(shape, counts, strict=True)]

    while not fits(sides := lengths()) and prod(sides) > 1:
        longest = max(range(last + 1), key=lambda k: (sides[k] - 1) / (32 if k == last else 1))
        counts[longest] *= 2
    cuts = [
        [slice(*ends) for ends in pairwise([*range(0, length, side), length])]
        for length, side in zip(shape, sides, strict=True)
    ]
    return list(product(*cuts))


def _axes_of(shape: Sequence[int]) -> int:
    return sum(1 << axis for axis, length in enumerate(shape) if length > 1)


def padded(array: Any, dimensions: int) -> Any:
    """The array with that many axes, and without the repeats of an earlier broadcast."""
    if 0 in array.strides:
        array = array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]
    return array.reshape((1,) * (dimensions - array.ndim) + array.shape)


class Grid:
    """Arguments on a grid that is not empty, and the pipelines of one ``kind`` for them."""

    def __init__(
        self,
        formula: Formula,
        arrays: Sequence[Any],
        shape: tuple[int, ...],
        widen: bool,
        kind: Kind,
        method: Method | None = None,
    ) -> None:
        self.formula, self.shape, self.widen, self.kind = formula, shape, widen, kind
        self.arrays = [padded(array, len(shape)) for array in arrays]
        self.inputs = real_parts(self.arrays)
        is_small = prod(shape) <= SMALL_GRID
        self.axes = 0 if is_small else _axes_of(shape)
        self.slots = formula.slots(
            self.arrays, [_axes_of(x.shape) & self.axes for x in self.arrays]
        )
        self.program = formula.program(self.slots, widen)
        if is_small or not (ir.llvm() and all(map(inner_loop, self.program.routines))):
            self.method = method or Method.LIBRARY
        else:  # SciPy clears the processor's flags
            is_watched = WATCHES_RANGE and not self.program.routines
            self.method = method or (Method.FAST if is_watched else Method.CAREFUL)
        is_large = self.method is Method.FAST and prod(shape) > _WORTH_HINTS * SMALL_GRID
        self.hints = guessed(self.inputs, shape) if is_large else NO_HINTS

    def pipeline(self, method: Method) -> Pipeline:
        hints = self.hints if method is Method.FAST else NO_HINTS
        return self.formula.pipeline(self.kind, self.slots, self.widen, self.axes, method, hints)

    def each_tile(
        self, work: Callable[[Tile, int], Any], finish: Callable[[Any], None], threads: int
    ) -> None:
        """finish(work(tile, threads for it)) in order. Tiles do not depend on the threads."""
        pipeline = self.pipeline(self.method)
        pipeline.expect(self.shape)
        most = min(TILE_POINTS, _TILE_OPERATIONS // max(pipeline.cost, 1))
        if pipeline.is_native:
            tiles = split(
                self.shape, lambda s: prod(s) <= most and pipeline.workspace(s) <= _TILE_WORKSPACE
            )
            for tile in tiles:
                finish(work(tile, threads))
        else:
            tiles = split(self.shape, lambda sides: prod(sides) <= min(most, _NUMPY_TILE_POINTS))
            in_order(lambda tile: work(tile, 1), finish, tiles, threads)

    def attempt(self, tile: Tile, run: Callable[[Pipeline, list[Any]], Any]) -> Any:
        """run(pipeline, inputs) on a tile; and again, carefully, if that gives up."""
        inputs = [restrict(x, tile) for x in self.inputs]
        if (outcome := run(self.pipeline(self.method), inputs)) is not None:
            return outcome
        careful = self.pipeline(Method.CAREFUL)
        careful.expect(extent(tile))
        return run(careful, inputs)

    def repair(
        self, tile: Tile, positions: Any, use: Callable[[Any, Enclosures], None], threads: int
    ) -> None:
        """Call ``use`` with the indices in the tile and the values of these points, in batches."""
        if not positions.size:
            return
        arrays = [restrict(array, tile) for array in self.arrays]

        def work(batch: Any) -> tuple[Any, Enclosures]:
            index = np.unravel_index(batch, extent(tile))
            columns = [
                array[tuple([k if n > 1 else 0 for k, n in zip(index, array.shape, strict=True)])]
                for array in arrays
            ]
            columns = [x if x.ndim else np.full(batch.size, x) for x in columns]
            return index, repaired(self.formula, columns, batch.size, self.widen)

        batches = [positions[start : start + BATCH] for start in range(0, positions.size, BATCH)]
        in_order(work, lambda outcome: use(*outcome), batches, threads)


def allocate(formula: Formula, outputs: Sequence[Any], shape: tuple[int, ...]) -> dict[Tensor, Any]:
    """For each tensor, an array with a last axis for its entries."""
    results = {}
    for tensor in formula.tensors:
        parts = {len(outputs[entry]) for entry in tensor.entries}
        create = np.zeros if len(parts) > 1 else np.empty
        results[tensor] = create((*shape, len(tensor.entries)), complex if 2 in parts else float)
    return results


def columns_of(results: dict[Tensor, Any], outputs: Sequence[Any]) -> list[Any]:
    """Views of the results, one for each output of the program."""
    return [
        part
        for tensor, result in results.items()
        for place, entry in enumerate(tensor.entries)
        for part in real_parts([result[..., place]])[: len(outputs[entry])]
    ]


def in_floats(
    formula: Formula,
    arrays: Sequence[Any],
    shape: tuple[int, ...],
    compute: Callable[[bool], dict[Tensor, Any]],
) -> Any:
    """The results of ``compute(widen)``, which are complex only if they have to be."""
    if prod(shape):
        with suppress(NeedsComplex):
            results = compute(False)
            return formula.arrange(lambda tensor: results[tensor].reshape(shape + tensor.shape)[()])
    outputs = formula.program(formula.slots(arrays, [0] * len(arrays)), False).outputs
    results = compute(True) if prod(shape) else allocate(formula, outputs, shape)

    def result(tensor: Tensor) -> Any:
        array = results[tensor].reshape(shape + tensor.shape)
        is_real = all(len(outputs[entry]) == 1 for entry in tensor.entries) and not array.imag.any()
        return (array.real.copy() if is_real else array)[()]

    return formula.arrange(result)


def stored(formula: Formula, arrays: Sequence[Any], shape: tuple[int, ...], threads: int) -> Any:
    """The value at every point."""

    def compute(widen: bool) -> dict[Tensor, Any]:
        grid = Grid(formula, arrays, shape or (1,), widen, values)
        results = allocate(formula, grid.program.outputs, grid.shape)
        columns = columns_of(results, grid.program.outputs)

        def work(tile: Tile, threads: int) -> None:
            def store(index: Any, found: Enclosures) -> None:
                for tensor, result in results.items():
                    rows = found.values[tensor.entries.start : tensor.entries.stop].T
                    result[tile][index] = rows if result.dtype == complex else rows.real

            outputs, sides = [column[tile] for column in columns], extent(tile)
            doubtful = grid.attempt(
                tile, lambda pipeline, inputs: pipeline.run(inputs, outputs, sides, threads)
            )
            grid.repair(tile, doubtful, store, threads)

        grid.each_tile(work, lambda _: None, threads)
        return results

    return in_floats(formula, arrays, shape, compute)
