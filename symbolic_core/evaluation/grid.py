"""Evaluation on a whole grid, tile by tile."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.bounds.hints import NO_HINTS, Hints, guessed
from symbolic_core.evaluation.bounds.pipelines import Method, values
from symbolic_core.evaluation.formula import CompiledFormula, Kind, OutputArray
from symbolic_core.evaluation.graph import GraphNode, Program
from symbolic_core.evaluation.machine import ir
from symbolic_core.evaluation.machine.job import Summing
from symbolic_core.evaluation.machine.memory import Array, aligned
from symbolic_core.evaluation.machine.numpy_executor import real_parts
from symbolic_core.evaluation.machine.pipeline import Pipeline
from symbolic_core.evaluation.machine.plan import RunResult
from symbolic_core.evaluation.plain import PlainGraph
from symbolic_core.evaluation.repair import Enclosures, NeedsComplex, repaired

SMALL_GRID = 2048
"""Up to this many points, setting up stages and polynomials costs more than it saves."""

TILE_POINTS = 1 << 22
_TILE_OPERATIONS = 1 << 30  # Ctrl-C is noticed between tiles
_TILE_WORKSPACE = 1 << 20
_NUMPY_TILE_POINTS = 1 << 14
_REPAIRS_AT_A_TIME = 1 << 14
_WORTH_TABLES, _WORTH_HINTS = 16, 64  # times `SMALL_GRID`

Tile = tuple[slice, ...]


def extent(tile: Tile) -> tuple[int, ...]:
    return tuple([part.stop - part.start for part in tile])


def restrict(array: Array, tile: Tile) -> Array:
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


def padded(array: Array, dimensions: int) -> Array:
    """The array with that many axes, and without the repeats of an earlier broadcast."""
    if 0 in array.strides:
        array = array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]
    return array[(None,) * (dimensions - array.ndim)] if array.ndim < dimensions else array


def _tiles(pipeline: Pipeline, shape: tuple[int, ...]) -> list[Tile]:
    """They do not depend on the number of threads, and so no result does."""
    most = min(TILE_POINTS, _TILE_OPERATIONS // max(pipeline.cost, 1))
    if not pipeline.stages:
        return split(shape, lambda sides: prod(sides) <= min(most, _NUMPY_TILE_POINTS))
    return split(shape, lambda s: prod(s) <= most and pipeline.workspace(s) <= _TILE_WORKSPACE)


def _within(tile: Tile, part: Tile) -> Tile:
    pairs = zip(tile, part, strict=True)
    return tuple(slice(a.start + b.start, a.start + b.stop) for a, b in pairs)


class _Setup(NamedTuple):
    """All that follows from the shapes and types of the arguments, and from the hints."""

    program: Program
    method: Method
    pipeline: Pipeline
    tiles: list[Tile]


class Grid:
    """Arguments on a grid that is not empty, and the pipelines of one ``kind`` for them.

    Without a ``method``, the fastest that suits the size of the grid is taken.
    """

    def __init__(
        self,
        formula: CompiledFormula,
        arrays: Sequence[Array],
        shape: tuple[int, ...],
        as_complex: bool,
        kind: Kind,
        method: Method | None = None,
    ) -> None:
        self.formula, self.shape, self.as_complex, self.kind = formula, shape, as_complex, kind
        self.arrays = arrays = [padded(array, len(shape)) for array in arrays]
        is_large = not method and prod(shape) > _WORTH_HINTS * SMALL_GRID
        hints = guessed(real_parts(arrays), shape) if is_large else NO_HINTS
        self.program, self.method, self.pipeline, self._tiles = self._setup(method, hints)

    def _setup(self, method: Method | None, hints: Hints) -> _Setup:
        layout = [(x.shape, x.itemsize) for x in self.arrays]
        key = self.shape, self.as_complex, self.kind, method, hints, *layout
        return self.formula.remembered(key, lambda: self._new_setup(method, hints))

    def _new_setup(self, method: Method | None, hints: Hints) -> _Setup:
        formula, as_complex, points = self.formula, self.as_complex, prod(self.shape)
        axes = _axes_of(self.shape) if points > SMALL_GRID else 0
        slots = formula.slots(self.arrays, [_axes_of(x.shape) & axes for x in self.arrays])
        has_tables = not as_complex and points > _WORTH_TABLES * SMALL_GRID
        if not method and (points <= SMALL_GRID or not ir.llvm()):
            method = Method.LIBRARY
        elif not method:
            # A call of SciPy would clear the processor's flags, on which the fast method relies.
            calls_scipy = formula.program(slots, as_complex, PlainGraph, has_tables).routines
            method = Method.CAREFUL if calls_scipy else Method.FAST
        hints = hints._replace(has_tables=has_tables) if method is Method.FAST else NO_HINTS
        pipeline = formula.pipeline(self.kind, slots, as_complex, axes, method, hints)
        return _Setup(
            formula.program(slots, as_complex), method, pipeline, _tiles(pipeline, self.shape)
        )

    def run(
        self, results: Sequence[Array], threads: int, summing: Summing | None = None
    ) -> Iterator[tuple[Tile, RunResult]]:
        """Compute one tile after the other, and carefully again if the fast method gives up."""

        def attempt(pipeline: Pipeline, tile: Tile) -> RunResult | None:
            arrays, sides = [*self.arrays, *results], extent(tile)
            if sides != self.shape:
                arrays = [restrict(x, tile) for x in arrays]
            return pipeline.run(arrays, sides, threads, summing)

        for tile in self._tiles:
            if outcome := attempt(self.pipeline, tile):
                yield tile, outcome
                continue
            careful = self._setup(Method.CAREFUL, NO_HINTS).pipeline
            for part in (_within(tile, part) for part in _tiles(careful, extent(tile))):
                outcome = attempt(careful, part)
                assert outcome  # only the fast method gives up
                yield part, outcome

    def repairs(
        self, tile: Tile, flagged: Array, threads: int
    ) -> Iterator[tuple[tuple[Array, ...], Enclosures]]:
        """Batches of the points at these flat positions: their indices in the tile, and values."""
        for start in range(0, flagged.size, _REPAIRS_AT_A_TIME):
            positions = flagged[start : start + _REPAIRS_AT_A_TIME]
            index, columns = np.unravel_index(positions, extent(tile)), []
            for array in self.arrays:
                part = restrict(array, tile)
                x = part[tuple([k if n > 1 else 0 for k, n in zip(index, part.shape, strict=True)])]
                columns.append(x if x.ndim else np.full(positions.size, x))
            options = self.as_complex, bool(self.pipeline.tables), threads
            yield index, repaired(self.formula, columns, positions.size, *options)


def allocate(
    formula: CompiledFormula, outputs: Sequence[tuple[GraphNode, ...]], shape: tuple[int, ...]
) -> dict[OutputArray, Array]:
    """For each tensor, an array with a last axis for its entries."""
    create = aligned if prod(shape) > SMALL_GRID else np.empty
    results = {}
    for tensor in formula.tensors:
        entries = tensor.entries
        is_complex = bool(entries) and len(outputs[tensor.start]) == 2
        results[tensor] = create((*shape, len(entries)), complex if is_complex else float)
    return results


def in_floats(
    formula: CompiledFormula,
    arrays: Sequence[Array],
    shape: tuple[int, ...],
    compute: Callable[[bool], dict[OutputArray, Array]],
) -> Any:
    """The results of ``compute(as_complex)``, which are complex only if they have to be."""
    if prod(shape):
        with suppress(NeedsComplex):
            results = compute(False)
            return formula.arrange(lambda tensor: results[tensor].reshape(shape + tensor.shape)[()])
    outputs = formula.program(formula.slots(arrays, [0] * len(arrays)), False).outputs
    results = compute(True) if prod(shape) else allocate(formula, outputs, shape)

    def result(tensor: OutputArray) -> Any:
        array = results[tensor].reshape(shape + tensor.shape)
        is_real = all(len(outputs[entry]) == 1 for entry in tensor.entries) and not array.imag.any()
        return (array.real.copy() if is_real else array)[()]

    return formula.arrange(result)


def stored(
    formula: CompiledFormula, arrays: Sequence[Array], shape: tuple[int, ...], threads: int
) -> Any:
    """The value at every point."""

    def compute(as_complex: bool) -> dict[OutputArray, Array]:
        grid = Grid(formula, arrays, shape or (1,), as_complex, values)
        results = allocate(formula, grid.program.outputs, grid.shape)
        for tile, outcome in grid.run(list(results.values()), threads):
            for index, found in grid.repairs(tile, outcome.flagged, threads):
                for tensor, result in results.items():
                    rows = found.values[tensor.entries.start : tensor.entries.stop].T
                    result[tile][index] = rows if result.dtype == complex else rows.real
        return results

    return in_floats(formula, arrays, shape, compute)
