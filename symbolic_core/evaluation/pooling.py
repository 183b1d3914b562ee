"""A sum of logarithms of moduli, taken as fewer logarithms of products."""

from dataclasses import replace
from typing import Any

import numpy as np

from symbolic_core.evaluation import kernels
from symbolic_core.evaluation.graph import Pair, Program

_POOL = 8


def with_pooled_logarithms(program: Program) -> Program:
    """A program with the same sums over the last axis, although its single values differ."""
    # A watch names single points, which pooling would mix up.
    if len(program.outputs) != 1 or program.watches:
        return program
    [(real, imaginary)] = program.outputs
    if real.function is not kernels._log_hypot or program.is_complex(0):
        return program
    return replace(program, outputs=[Pair(replace(real, function=_pooled), imaginary)])


def _pooled(x: Any, y: Any) -> Any:
    """ln hypot(x, y), with most entries of each row merged into the first and left at zero."""
    x, y = np.broadcast_arrays(x, y)
    if not x.ndim or not (pools := x.shape[-1] // _POOL):
        return kernels._log_hypot(x, y)
    try:
        with np.errstate(all="raise"):
            values = np.square(x)
            values += np.square(y)
            merged, rest = values[..., : pools * _POOL], values[..., pools * _POOL :]
            logarithms = np.log(merged.reshape(*x.shape[:-1], _POOL, pools).prod(axis=-2))
            rest[...] = np.log(rest) / 2
    except FloatingPointError:
        return kernels._log_hypot(x, y)
    if not np.isfinite(logarithms).all():
        return kernels._log_hypot(x, y)
    merged[..., :pools], merged[..., pools:] = logarithms / 2, 0
    return values
