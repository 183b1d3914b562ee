"""Sums over axes of a grid that is never stored. The bound that counts is that of the sum."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any

import numpy as np

from symbolic_core.evaluation.arguments import exact_array
from symbolic_core.evaluation.bounds.pipelines import Method, terms
from symbolic_core.evaluation.errors import EvaluationError
from symbolic_core.evaluation.formula import CompiledFormula, OutputArray
from symbolic_core.evaluation.grid import (
    Grid,
    allocate,
    extent,
    in_floats,
    padded,
    restrict,
    split,
)
from symbolic_core.evaluation.machine.job import Summing
from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.machine.numpy_executor import real_parts
from symbolic_core.evaluation.machine.tape import two_sum
from symbolic_core.evaluation.precise_grid import precise_grid
from symbolic_core.evaluation.repair import ROUNDING, Enclosures, NeedsComplex

_SUMS_AT_A_TIME = 1 << 17
_POINTS_AGAIN = 1 << 19  # whose arguments are copied
# Of the terms' magnitudes. No input could be rounded without moving a sum further than this.
_CANCELLED = 2.0**-60
_CANCELLED_WITH_SCIPY = 1e-12


def _add(pairs: Array, terms: Array, lost_before: Array | float = 0) -> None:
    """Add to sums that are held in two floats each, along the second axis."""
    pairs[:, 0], lost = two_sum(pairs[:, 0], terms)
    pairs[:, 1] += lost + lost_before


def _as_outputs(grid: Grid, found: Enclosures, count: int) -> Iterator[Array]:
    """Repaired points in the form of `terms`, for sums of up to ``count`` terms."""
    is_wide = grid.method is Method.EXTENDED
    for parts, value, error in zip(grid.program.outputs, *found, strict=True):
        size = np.nan_to_num(np.abs(value))
        for part in (value.real, value.imag)[: len(parts)]:
            yield from (part, 0 * part) if is_wide else (part,)
        yield error / ROUNDING + size * min(size.size, count)  # they are added with roundings
        if is_wide:
            yield size


class _SlabSums:
    """The sums of one slab of the grid."""

    def __init__(
        self, formula: CompiledFormula, axes: tuple[int, ...], as_complex: bool, threads: int
    ) -> None:
        self.formula, self.axes, self.as_complex, self.threads = formula, axes, as_complex, threads

    def _add_up(self, grid: Grid, axes: Sequence[int]) -> Array:
        """Each output of the pipeline, summed in two floats."""
        summing = Summing(tuple(axes), is_exact=grid.method is Method.EXTENDED)
        totals: Any = None
        for tile, (flagged, partial) in grid.run((), self.threads, summing):
            count = prod(extent(tile)[axis] for axis in axes)
            for index, found in grid.repairs(tile, flagged, self.threads):
                extra = np.zeros_like(partial[:, 0])
                target = tuple(0 * k if axis in axes else k for axis, k in enumerate(index))
                for sums, row in zip(extra, _as_outputs(grid, found, count), strict=True):
                    np.add.at(sums, target, row)
                _add(partial, extra)
            if extent(tile) == grid.shape:
                totals = partial
                continue
            if totals is None:
                kept = (1 if axis in axes else n for axis, n in enumerate(grid.shape))
                totals = np.zeros((*partial.shape[:2], *kept))
            _add(restrict(totals, (slice(None), slice(None), *tile)), partial[:, 0], partial[:, 1])
        return totals.reshape(len(totals), 2, -1)

    def _enclose(self, grid: Grid, axes: Sequence[int]) -> tuple[Array, Any]:
        """The sums, and the mask of those that are settled."""
        outputs, is_wide = grid.program.outputs, grid.method is Method.EXTENDED
        totals = self._add_up(grid, axes)
        rows, size = iter(totals), (len(outputs), totals.shape[-1])
        is_complex = any(len(parts) > 1 for parts in outputs)
        found = Enclosures(np.zeros(size, complex if is_complex else float), np.empty(size))
        sizes = []
        for parts, values, errors in zip(outputs, *found, strict=True):
            for part in real_parts([values])[: len(parts)]:
                for _ in range(1 + is_wide):
                    part += np.add(*next(rows))
            np.multiply(next(rows)[0], ROUNDING, out=errors)
            if is_wide:
                sizes.append(next(rows)[0])
        has_no_value = np.isinf(found.errors) & self.formula.real
        if not (np.isfinite(found.values) | has_no_value).all():
            raise EvaluationError("The sum is too large for a float; rescale it, or pass digits=.")
        if not is_wide:
            return found.values, (found.is_accurate | has_no_value).all(axis=0)
        floor = _CANCELLED_WITH_SCIPY if grid.program.routines else _CANCELLED
        is_cancelled = found.errors < floor * np.array(sizes)
        found.values[is_cancelled & (found.sizes <= found.errors)] = 0
        return found.values, (found.is_accurate | has_no_value | is_cancelled).all(axis=0)

    def run(self, arrays: Sequence[Array], shape: tuple[int, ...]) -> Any:
        """The sums, in the shape (entries, sums)."""
        grid = Grid(self.formula, arrays, shape, self.as_complex, terms)
        sums, settled = self._enclose(grid, self.axes)
        if settled.all():
            return sums
        sums, inner = sums.astype(complex), tuple(shape[axis] for axis in self.axes)
        step, axes = max(1, _POINTS_AGAIN // prod(inner)), tuple(range(1, len(inner) + 1))
        methods = (
            [Method.CAREFUL, Method.EXTENDED] if grid.method is Method.FAST else [Method.EXTENDED]
        )
        for method in methods:
            failed = np.flatnonzero(~settled)
            for start in range(0, failed.size, step):
                some = failed[start : start + step]
                rows = [self._rows(array, shape, some) for array in arrays]
                again = Grid(
                    self.formula, rows, (some.size, *inner), self.as_complex, terms, method
                )
                sums[:, some], settled[some] = self._enclose(again, axes)
        for number in np.flatnonzero(~settled):
            row = [self._rows(array, shape, np.array([number]))[0] for array in arrays]
            sums[:, number] = self._by_balls([np.broadcast_to(x, inner) for x in row], inner)
        return sums

    def _rows(self, array: Array, shape: tuple[int, ...], which: Array) -> Array:
        """An argument with one first axis, for the sums numbered ``which``."""
        kept = [axis for axis in range(len(shape)) if axis not in self.axes]
        array = array.transpose(*kept, *self.axes)
        index = np.unravel_index(which, [shape[axis] for axis in kept]) if kept else ()
        varies = which.size > 1 and prod(array.shape[: len(kept)]) > 1
        picks = [
            (k if varies else k[0]) if n > 1 else 0
            for k, n in zip(index, array.shape, strict=False)
        ]
        return array[tuple(picks)] if varies else array[tuple(picks)][None]

    def _by_balls(self, arrays: Sequence[Array], shape: tuple[int, ...]) -> list[complex]:
        exact = [exact_array("", array) for array in arrays]
        sums = precise_grid(self.formula, exact, shape, tuple(range(len(shape))), 60)
        return [self.formula.as_float(value) for value in sums]


def summed(
    formula: CompiledFormula,
    arrays: Sequence[Array],
    shape: tuple[int, ...],
    axes: tuple[int, ...],
    threads: int,
) -> Any:
    """The sums over ``axes``. One that cancels is taken again with more and more bits."""
    kept = tuple(1 if axis in axes else n for axis, n in enumerate(shape))
    arrays = [padded(array, len(shape)) for array in arrays]

    @np.errstate(all="ignore")
    def compute(as_complex: bool) -> dict[OutputArray, Array]:
        outputs = formula.program(formula.slots(arrays, [0] * len(arrays)), as_complex).outputs
        results = allocate(formula, outputs, kept)
        for slab in split(kept, lambda sides: prod(sides) * len(outputs) <= _SUMS_AT_A_TIME):
            tile = tuple(slice(0, shape[k]) if k in axes else part for k, part in enumerate(slab))
            sums = np.zeros((len(outputs), prod(extent(slab))))
            if prod(shape):
                parts = [restrict(array, tile) for array in arrays]
                sums = _SlabSums(formula, axes, as_complex, threads).run(parts, extent(tile))
            for tensor, result in results.items():
                rows = sums[tensor.entries.start : tensor.entries.stop].T
                if result.dtype == float and rows.dtype == complex and rows.imag.any():
                    raise NeedsComplex
                rows = rows if result.dtype == complex else rows.real
                result[slab] = rows.reshape(result[slab].shape)
        return results

    final = tuple(n for axis, n in enumerate(shape) if axis not in axes)
    return in_floats(formula, arrays, final, compute)
