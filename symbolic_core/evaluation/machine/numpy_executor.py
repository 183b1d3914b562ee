"""Runs a tape with NumPy, one operation at a time, where llvmlite cannot be used."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.machine.tape import Op, two_sum


def _on_bits(function: Any) -> Callable[..., Any]:
    return lambda *args: function(*(np.asarray(x).view(np.uint64) for x in args)).view(float)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "fma": lambda a, b, c: a * b + c,
    "sqrt": np.sqrt,
    "abs": np.absolute,
    "neg": np.negative,
    "rint": np.rint,
    "min": np.minimum,
    "max": np.maximum,
    "less": np.less,
    "at_most": np.less_equal,
    "equal": np.equal,
    "both": np.logical_and,
    "either": np.logical_or,
    "not": np.logical_not,
    "select": np.where,
    "poison": lambda mask, x: np.where(mask, np.nan, x),
    "flip": lambda x, source: x * np.copysign(1.0, source),
    "sign_bit": np.signbit,
    "shift_left": _on_bits(np.left_shift),
    "shift_right": _on_bits(np.right_shift),
    "subtract_bits": _on_bits(np.subtract),
}


def real_parts(arrays: Sequence[Array]) -> list[Array]:
    return [x for z in arrays for x in ((z.real, z.imag) if z.dtype == complex else (z,))]


def columns(arrays: Sequence[Array], dimensions: int) -> list[Array]:
    """Real views with that many axes: of the entries along any further one, and of their parts."""
    entries = [z for x in arrays for z in (np.moveaxis(x, -1, 0) if x.ndim > dimensions else [x])]
    return real_parts(entries)


@np.errstate(all="ignore")
def interpret(order: Sequence[Op], known: dict[Op, Any], outputs: Sequence[Op]) -> list[Any]:
    """The outputs, given the inputs in ``known``. Each broadcasts only as far as it must."""
    last_reader = {arg: op for op in order for arg in op.args} | dict.fromkeys(outputs)
    for op in order:
        args = [known[arg] for arg in op.args]
        if op.kind == "constant":
            known[op] = np.float64(op.detail)
        elif op.kind == "call":
            known[op] = op.detail.function(*args)
        elif op.kind == "result":
            known[op] = args[0][op.detail]
        elif op.kind != "input":
            known[op] = _OPERATIONS[op.kind](*args)
        for arg in op.args:
            if last_reader[arg] is op:
                known.pop(arg, None)
    return [known[op] for op in outputs]


@np.errstate(all="ignore")
def add_up(terms: Array, lost: Array, axes: Sequence[int]) -> Array:
    """Sums over these axes, which stay with length 1. A new second axis holds two floats."""
    for axis in axes:
        terms, lost = terms.swapaxes(0, axis), lost.swapaxes(0, axis)
        while len(terms) > 1:
            if len(terms) % 2:
                terms, lost = (np.concatenate([x, np.zeros_like(x[:1])]) for x in (terms, lost))
            terms, error = two_sum(terms[::2], terms[1::2])
            lost = lost[::2] + lost[1::2] + error
        terms, lost = terms.swapaxes(0, axis), lost.swapaxes(0, axis)
    return np.stack([terms, lost], axis=1)
