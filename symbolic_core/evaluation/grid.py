"""Evaluation on a whole grid, tile by tile."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise, product
from math import prod
from typing import Any

import numpy as np

from symbolic_core.evaluation.bounds.hints import NO_HINTS, Hints, guessed
from symbolic_core.evaluation.bounds.pipelines import Method, values
from symbolic_core.evaluation.formula import Formula, Kind, Tensor
from symbolic_core.evaluation.machine import ir
from symbolic_core.evaluation.machine.fallback import real_parts
from symbolic_core.evaluation.machine.job import Summing
from symbolic_core.evaluation.machine.memory import aligned
from symbolic_core.evaluation.machine.pipeline import Pipeline
from symbolic_core.evaluation.machine.plan import Outcome
from symbolic_core.evaluation.machine.runtime import WATCHES_RANGE
from symbolic_core.evaluation.machine.ufuncs import inner_loop
from symbolic_core.evaluation.plain import Plain
from symbolic_core.evaluation.repair import BATCH, Enclosures, NeedsComplex, repaired
from symbolic_core.evaluation.threads import in_order

SMALL_GRID = 2048
"""Up to this many points, setting up stages and polynomials costs more than it saves."""

TILE_POINTS = 1 << 22
_TILE_OPERATIONS = 1 << 30
_TILE_WORKSPACE = 1 << 20
_NUMPY_TILE_POINTS = 1 << 14
_WORTH_TABLES, _WORTH_HINTS = 16, 64  # times `SMALL_GRID`

Tile = tuple[slice, ...]


def extent(tile: Tile) -> tuple[int, ...]:
    return tuple([part.stop - part.start for part in tile])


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
    return array[(None,) * (dimensions - array.ndim)] if array.ndim < dimensions else array


class _Route:
    """All that follows from the shapes and types of the arguments, and from the hints."""

    def __init__(
        self,
        formula: Formula,
        arrays: Sequence[Any],
        shape: tuple[int, ...],
        widen: bool,
        kind: Kind,
        method: Method | None,
        hints: Hints,
    ) -> None:
        is_small = prod(shape) <= SMALL_GRID
        self.axes = 0 if is_small else _axes_of(shape)
        self.slots = formula.slots(arrays, [_axes_of(x.shape) & self.axes for x in arrays])
        self.program = formula.program(self.slots, widen)
        is_native = not is_small and ir.llvm() is not None
        has_tables = not widen and prod(shape) > _WORTH_TABLES * SMALL_GRID
        self.second_method = Method.LIBRARY
        if is_native and all(map(inner_loop, self.program.routines)):
            self.second_method = Method.CAREFUL
        if not method and is_native and WATCHES_RANGE:
            # A call of SciPy would clear the processor's flags.
            calls = formula.program(self.slots, widen, Plain, has_tables).routines
            method = None if calls else Method.FAST
        self.method = method or self.second_method
        hints = hints._replace(has_tables=has_tables) if self.method is Method.FAST else NO_HINTS
        self.pipeline = formula.pipeline(kind, self.slots, widen, self.axes, self.method, hints)
        self.tiles = _tiles(self.pipeline, shape)
        self.flat_slots, self.has_tables = formula.slots(arrays, [1] * len(arrays)), has_tables


def _tiles(pipeline: Pipeline, shape: tuple[int, ...]) -> list[Tile]:
    """They do not depend on the number of threads."""
    most = min(TILE_POINTS, _TILE_OPERATIONS // max(pipeline.cost, 1))
    if not pipeline.is_native:
        return split(shape, lambda sides: prod(sides) <= min(most, _NUMPY_TILE_POINTS))
    return split(shape, lambda s: prod(s) <= most and pipeline.workspace(s) <= _TILE_WORKSPACE)


def _parts(pipeline: Pipeline, tile: Tile) -> list[Tile]:
    return [
        tuple(slice(a.start + b.start, a.start + b.stop) for a, b in zip(tile, part, strict=True))
        for part in _tiles(pipeline, extent(tile))
    ]


class _NeedsNumPy(Exception):
    """Tables have failed. What stands in for them calls Python, and takes smaller tiles."""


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
        self.arrays = arrays = [padded(array, len(shape)) for array in arrays]
        is_large = not method and prod(shape) > _WORTH_HINTS * SMALL_GRID
        self.route = self._route(
            method, guessed(real_parts(arrays), shape) if is_large else NO_HINTS
        )
        self.program, self.method = self.route.program, self.route.method

    def _route(self, method: Method | None, hints: Hints) -> _Route:
        details = self.shape, self.widen, self.kind, method, hints
        key = details, *[(x.shape, x.itemsize) for x in self.arrays]
        return self.formula.remembered(key, lambda: _Route(self.formula, self.arrays, *details))

    def each_tile(
        self, work: Callable[[Tile, int], Any], finish: Callable[[Any], None], threads: int
    ) -> None:
        """finish(work(tile, threads for it)) in order."""
        tiles = self.route.tiles
        if self.route.pipeline.is_native:
            done = 0
            with suppress(_NeedsNumPy):
                for tile in tiles:
                    finish(work(tile, threads))
                    done += 1
                return
            self.route = self._route(Method.LIBRARY, NO_HINTS)
            tiles = [part for tile in tiles[done:] for part in _parts(self.route.pipeline, tile)]
        in_order(lambda tile: work(tile, 1), finish, tiles, threads)

    def run(
        self, tile: Tile, results: Sequence[Any], threads: int, summing: Summing | None = None
    ) -> Outcome:
        """On a tile; and again, carefully, if that gives up."""
        route, arrays, sides = self.route, [*self.arrays, *results], extent(tile)
        if sides != self.shape:
            arrays = [restrict(x, tile) for x in arrays]
        if outcome := route.pipeline.run(arrays, sides, threads, summing):
            return outcome
        if route.second_method is Method.LIBRARY:
            raise _NeedsNumPy
        careful = self.formula.pipeline(
            self.kind, route.slots, self.widen, route.axes, Method.CAREFUL
        )
        outcome = careful.run(arrays, sides, threads, summing)
        assert outcome  # only a watched run gives up
        return outcome

    def _points(self, tile: Tile, positions: Any) -> tuple[Any, list[Any]]:
        """The indices in the tile of these flat positions, and the arguments there."""
        sides, columns = extent(tile), []
        index = np.unravel_index(positions, sides)
        for array in self.arrays:
            part = array if sides == self.shape else restrict(array, tile)
            x = part[tuple([k if n > 1 else 0 for k, n in zip(index, part.shape, strict=True)])]
            columns.append(x if x.ndim else np.full(positions.size, x))
        return index, columns

    def refine(self, tile: Tile, positions: Any, results: Sequence[Any], threads: int) -> Any:
        """Store these points from plain double-doubles, and return those that stay in doubt."""
        route = self.route
        if not positions.size or route.method is not Method.FAST:
            return positions
        hints = Hints(has_tables=route.has_tables)
        doubled = self.formula.pipeline(
            values, route.flat_slots, self.widen, 1, Method.DOUBLE, hints
        )
        left = []
        for start in range(0, positions.size, BATCH):
            batch = positions[start : start + BATCH]
            # Repeating the last point leaves few sizes, each of which needs a plan.
            count = batch.size + -batch.size % (1 << max(batch.size.bit_length() - 3, 5))
            index, columns = self._points(tile, batch.take(np.arange(count), mode="clip"))
            found = [np.empty((count, x.shape[-1]), x.dtype) for x in results]
            if outcome := doubled.run([*columns, *found], (count,), threads):
                for result, rows in zip(results, found, strict=True):
                    result[tile][index] = rows
                batch = batch[outcome.doubtful[outcome.doubtful < batch.size]]
            left.append(batch)
        return np.concatenate(left)

    def repair(
        self, tile: Tile, positions: Any, use: Callable[[Any, Enclosures], None], threads: int
    ) -> None:
        """Call ``use`` with the indices in the tile and the values of these points, in batches."""
        if not positions.size:
            return

        def work(batch: Any) -> tuple[Any, Enclosures]:
            index, columns = self._points(tile, batch)
            return index, repaired(self.formula, columns, batch.size, self.widen)

        batches = [positions[start : start + BATCH] for start in range(0, positions.size, BATCH)]
        in_order(work, lambda outcome: use(*outcome), batches, threads)


def allocate(formula: Formula, outputs: Sequence[Any], shape: tuple[int, ...]) -> dict[Tensor, Any]:
    """For each tensor, an array with a last axis for its entries."""
    create = aligned if prod(shape) > SMALL_GRID else np.empty
    results = {}
    for tensor in formula.tensors:
        entries = tensor.entries
        is_complex = bool(entries) and len(outputs[tensor.start]) == 2
        results[tensor] = create((*shape, len(entries)), complex if is_complex else float)
    return results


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
        rooms = list(results.values())

        def work(tile: Tile, threads: int) -> None:
            def store(index: Any, found: Enclosures) -> None:
                for tensor, result in results.items():
                    rows = found.values[tensor.entries.start : tensor.entries.stop].T
                    result[tile][index] = rows if result.dtype == complex else rows.real

            doubtful = grid.run(tile, rooms, threads).doubtful
            grid.repair(tile, grid.refine(tile, doubtful, rooms, threads), store, threads)

        grid.each_tile(work, lambda _: None, threads)
        return results

    return in_floats(formula, arrays, shape, compute)
