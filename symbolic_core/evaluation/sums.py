"""Sums over axes of a grid that is never stored. The bound that counts is that of the sum."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from symbolic_core.evaluation.arguments import exact_array
from symbolic_core.evaluation.bounds.pipelines import Method, terms
from symbolic_core.evaluation.errors import EvaluationError
from symbolic_core.evaluation.formula import Formula, Tensor
from symbolic_core.evaluation.grid import (
    Grid,
    Tile,
    allocate,
    extent,
    in_floats,
    padded,
    restrict,
    split,
)
from symbolic_core.evaluation.machine.fallback import real_parts, two_sum
from symbolic_core.evaluation.machine.job import Summing
from symbolic_core.evaluation.precise_grid import precise_grid
from symbolic_core.evaluation.repair import ROUNDING, Enclosures, NeedsComplex

_SUMS_AT_A_TIME = 1 << 17
_POINTS_AGAIN = 1 << 19  # whose arguments are copied
# Of the terms' magnitudes. No input could be rounded without moving a sum further than this.
_CANCELLED = 2.0**-60
_CANCELLED_WITH_SCIPY = 1e-12


class _Summation:
    """The sums of one slab of the grid."""

    def __init__(self, formula: Formula, axes: tuple[int, ...], widen: bool, threads: int) -> None:
        self.formula, self.axes, self.widen, self.threads = formula, axes, widen, threads

    def _add_up(self, grid: Grid, axes: Sequence[int]) -> Any:
        """Each output of the pipeline, summed in two floats."""
        is_wide = grid.method is Method.WIDE
        summing = Summing(tuple(axes), is_exact=is_wide)
        totals: Any = None

        def add(target: Any, part: Any, lost_before: Any = 0) -> None:
            target[:, 0], lost = two_sum(target[:, 0], part)
            target[:, 1] += lost + lost_before

        def work(tile: Tile, threads: int) -> tuple[Tile, Any]:
            sides = extent(tile)
            doubtful, partial = grid.run(tile, (), threads, summing)

            @np.errstate(all="ignore")
            def add_repaired(index: Any, found: Enclosures) -> None:
                rows = []
                for parts, value, error in zip(grid.program.outputs, *found, strict=True):
                    size = np.abs(value)
                    for part in (value.real, value.imag)[: len(parts)]:
                        rows += [part, 0 * part] if is_wide else [part]
                    # Each addition below rounds.
                    error = error / ROUNDING + size * min(size.size, prod(sides[k] for k in axes))
                    rows += [error, size] if is_wide else [error]
                extra = np.zeros_like(partial[:, 0])
                target = tuple(0 * k if axis in axes else k for axis, k in enumerate(index))
                for sums, row in zip(extra, rows, strict=True):
                    np.add.at(sums, target, row)
                add(partial, extra)

            grid.repair(tile, doubtful, add_repaired, threads)
            return tile, partial

        @np.errstate(all="ignore")
        def finish(outcome: tuple[Tile, Any]) -> None:
            nonlocal totals
            tile, partial = outcome
            if extent(tile) == grid.shape:
                totals = partial
                return
            if totals is None:
                kept = (1 if axis in axes else n for axis, n in enumerate(grid.shape))
                totals = np.zeros((*partial.shape[:2], *kept))
            add(restrict(totals, (slice(None), slice(None), *tile)), partial[:, 0], partial[:, 1])

        grid.each_tile(work, finish, self.threads)
        return totals.reshape(len(totals), 2, -1)

    def _enclose(self, grid: Grid, axes: Sequence[int]) -> tuple[Any, Any]:
        """The sums, and the mask of those that are settled."""
        outputs, is_wide = grid.program.outputs, grid.method is Method.WIDE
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
        if not np.isfinite(found.values).all():
            raise EvaluationError("The sum is too large for a float; rescale it, or pass digits=.")
        if not is_wide:
            return found.values, found.sure.all(axis=0)
        floor = _CANCELLED_WITH_SCIPY if grid.program.routines else _CANCELLED
        is_cancelled = found.errors < floor * np.array(sizes)
        found.values[is_cancelled & (found.sizes <= found.errors)] = 0
        return found.values, (found.sure | is_cancelled).all(axis=0)

    def run(self, arrays: Sequence[Any], shape: tuple[int, ...]) -> Any:
        """The sums, in the shape (entries, sums)."""
        grid = Grid(self.formula, arrays, shape, self.widen, terms)
        sums, settled = self._enclose(grid, self.axes)
        if settled.all():
            return sums
        sums, inner = sums.astype(complex), tuple(shape[axis] for axis in self.axes)
        step, axes = max(1, _POINTS_AGAIN // prod(inner)), tuple(range(1, len(inner) + 1))
        methods = [Method.CAREFUL, Method.WIDE] if grid.method is Method.FAST else [Method.WIDE]
        for method in methods:
            failed = np.flatnonzero(~settled)
            for start in range(0, failed.size, step):
                some = failed[start : start + step]
                rows = [self._rows(array, shape, some) for array in arrays]
                again = Grid(self.formula, rows, (some.size, *inner), self.widen, terms, method)
                sums[:, some], settled[some] = self._enclose(again, axes)
        for number in np.flatnonzero(~settled):
            row = [self._rows(array, shape, np.array([number]))[0] for array in arrays]
            sums[:, number] = self._by_balls([np.broadcast_to(x, inner) for x in row], inner)
        return sums

    def _rows(self, array: Any, shape: tuple[int, ...], which: Any) -> Any:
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

    def _by_balls(self, arrays: Sequence[Any], shape: tuple[int, ...]) -> list[complex]:
        exact = [exact_array("", array) for array in arrays]
        sums = precise_grid(self.formula, exact, shape, tuple(range(len(shape))), 60)
        return [self.formula.as_float(value) for value in sums]


def summed(
    formula: Formula,
    arrays: Sequence[Any],
    shape: tuple[int, ...],
    axes: tuple[int, ...],
    threads: int,
) -> Any:
    kept = tuple(1 if axis in axes else n for axis, n in enumerate(shape))
    arrays = [padded(array, len(shape)) for array in arrays]

    @np.errstate(all="ignore")
    def compute(widen: bool) -> dict[Tensor, Any]:
        outputs = formula.program(formula.slots(arrays, [0] * len(arrays)), widen).outputs
        results = allocate(formula, outputs, kept)
        for slab in split(kept, lambda sides: prod(sides) * len(outputs) <= _SUMS_AT_A_TIME):
            tile = tuple(slice(0, shape[k]) if k in axes else part for k, part in enumerate(slab))
            sums = np.zeros((len(outputs), prod(extent(slab))))
            if prod(shape):
                parts = [restrict(array, tile) for array in arrays]
                sums = _Summation(formula, axes, widen, threads).run(parts, extent(tile))
            for tensor, result in results.items():
                rows = sums[tensor.entries.start : tensor.entries.stop].T
                if result.dtype == float and rows.dtype == complex and rows.imag.any():
                    raise NeedsComplex
                rows = rows if result.dtype == complex else rows.real
                result[slab] = rows.reshape(result[slab].shape)
        return results

    final = tuple(n for axis, n in enumerate(shape) if axis not in axes)
    return in_floats(formula, arrays, final, compute)
