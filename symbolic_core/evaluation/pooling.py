"""A sum of logarithms of moduli, taken as fewer logarithms of products."""

from dataclasses import replace
from typing import Any

import numpy as np

from symbolic_core.evaluation import kernels
from symbolic_core.evaluation.graph import Node, Pair, Program

_POOL = 16


def summing_last_axis(program: Program, axes: int) -> Program | None:
    """A program that sums its one output over the last axis, if that is ln|z| on all ``axes``."""
    # A watch names single points, which pooling would mix up.
    if len(program.outputs) != 1 or program.watches or program.is_complex(0):
        return None
    [(real, imaginary)] = program.outputs
    if real.function is not kernels._log_hypot or real.axes != axes:
        return None
    x, y = (Node(real.index + i, part.axes, np.square, (part,)) for i, part in enumerate(real.args))
    squared = Node(real.index + 2, axes, np.add, (x, y))
    total = Node(real.index + 3, axes, _half_log_sum, (squared,))
    return replace(program, outputs=[Pair(total, imaginary)])


def _half_log_sum(values: Any) -> Any:
    pools = values.shape[-1] // _POOL
    merged, rest = values[..., : pools * _POOL], values[..., pools * _POOL :]
    try:
        with np.errstate(all="raise"):
            products = merged.reshape(*values.shape[:-1], _POOL, pools).prod(axis=-2)
        values = np.concatenate([products, rest], axis=-1)
    except FloatingPointError:
        pass  # a product has left the range of floats, so each value gets its own logarithm
    return np.log(values).sum(axis=-1, keepdims=True) / 2
