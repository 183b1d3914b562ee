"""Evaluation on a grid in mpmath, stored or summed."""

from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np

from symbolic_core.evaluation.formula import Formula, Tensor


def precise_grid(
    formula: Formula,
    arrays: Sequence[Any],
    shape: tuple[int, ...],
    summed: tuple[int, ...],
    weights: Any,
    bits: int,
) -> Any:
    """Object arrays of mpmath numbers, each good to ``bits`` bits."""
    kept = [axis for axis in range(len(shape)) if axis not in summed]
    kept_shape = tuple(shape[axis] for axis in kept)

    def arranged(array: Any) -> Any:
        return np.broadcast_to(array, shape).transpose(*kept, *summed)

    columns = [arranged(array) for array in arrays]
    factors = None if weights is None else arranged(weights)
    everything = range(len(formula.entries))
    values = np.empty((*kept_shape, len(everything)), object)
    for index in np.ndindex(kept_shape):
        if summed:
            points = list(zip(*(column[index].flat for column in columns), strict=True))
            scales = [(1, 0)] * len(points) if factors is None else list(factors[index].flat)
            values[index] = _sums(formula, points or [()] * len(scales), scales, bits)
        else:
            point = [column[index] for column in columns]
            values[index] = formula.precisely(point, bits, everything)

    def result(tensor: Tensor) -> Any:
        entries = values[..., tensor.entries.start : tensor.entries.stop]
        return entries.reshape(kept_shape + tensor.shape)[()]

    return formula.arrange(result)


def _sums(formula: Formula, points: list[Any], weights: list[Any], bits: int) -> list[Any]:
    """Weighted sums of all entries, with more bits for as long as the terms cancel."""
    mp = mpmath.MPContext()
    everything = range(len(formula.entries))
    spare = len(points).bit_length() + 4
    for extra in (64, 512, 4096):
        mp.prec = bits + extra
        scales = [mp.mpc(*map(mp.convert, pair)) for pair in weights]
        rows = [formula.precisely(point, mp.prec, everything) for point in points]
        sums, settled = [], True
        for entry in everything:
            terms = [scale * row[entry] for scale, row in zip(scales, rows, strict=True)]
            total, largest = mp.fsum(terms), max(map(abs, terms), default=0)
            resolved = abs(total) >= mp.ldexp(largest, spare - extra)
            sums.append(total if resolved else mp.zero)
            settled &= resolved
        if settled:
            break
    public = mpmath.mp
    return [public.make_mpc(z._mpc_) if z.imag else public.make_mpf(z.real._mpf_) for z in sums]
