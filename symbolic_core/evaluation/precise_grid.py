"""Evaluation on a grid in ball arithmetic, stored or summed."""

from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np

from symbolic_core.evaluation.formula import CompiledFormula
from symbolic_core.evaluation.machine.memory import Array


def precise_grid(
    formula: CompiledFormula,
    arrays: Sequence[Array],
    shape: tuple[int, ...],
    summed: tuple[int, ...],
    bits: int,
) -> Array:
    """An object array of mpmath numbers, each good to ``bits`` bits, with the entries last."""
    kept = [axis for axis in range(len(shape)) if axis not in summed]
    kept_shape = tuple(shape[axis] for axis in kept)

    def arranged(array: Array) -> Any:
        return np.broadcast_to(array, shape).transpose(*kept, *summed)

    columns = [arranged(array) for array in arrays]
    everything = range(len(formula.entries))
    values = np.empty((*kept_shape, len(everything)), object)
    for index in np.ndindex(kept_shape):
        if summed:
            points = list(zip(*(column[index].flat for column in columns), strict=True))
            values[index] = _sums(formula, points, bits)
        else:
            point = [column[index] for column in columns]
            values[index] = formula.precisely(point, bits, everything)
    return values


def _sums(formula: CompiledFormula, points: list[Any], bits: int) -> list[Any]:
    """The sums of all entries, with more bits for as long as the terms cancel."""
    mp = mpmath.MPContext()
    everything = range(len(formula.entries))
    spare = len(points).bit_length() + 4
    for extra in (64, 512, 4096):
        mp.prec = bits + extra
        rows = [formula.precisely(point, mp.prec, everything) for point in points]
        sums, settled = [], True
        for entry in everything:
            terms = [mp.convert(row[entry]) for row in rows]
            total, largest = mp.fsum(terms), max(map(abs, terms), default=0)
            resolved = mp.isnan(total) or abs(total) >= mp.ldexp(largest, spare - extra)
            sums.append(total if resolved else mp.zero)
            settled &= resolved
        if settled:
            break
    public = mpmath.mp
    return [public.make_mpc(z._mpc_) if z.imag else public.make_mpf(z.real._mpf_) for z in sums]
