"""A second look at the points where the fast pass overflowed, underflowed or cancelled.

Most such events are harmless: 1 + exp(-800) is 1. So the points are run twice more in NumPy, once
with every lost quantity replaced by the worst it could have been. Only where that moves the
result does mpmath take over.
"""

from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np

from symbolic_core.evaluation.arguments import exact_number
from symbolic_core.evaluation.errors import EvaluationError
from symbolic_core.evaluation.formula import Formula
from symbolic_core.evaluation.graph import Node, Program, schedule
from symbolic_core.evaluation.lowering import CANCELLATION, Slot

_EPSILON = 2.0**-52
_SMALLEST, _LARGEST = np.finfo(float).smallest_normal, np.finfo(float).max
_TOLERANCE = _EPSILON / CANCELLATION
_NEGLIGIBLE = 1e-303
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal)


class Flags:
    """Collects NumPy's floating-point flags, which cost nothing to watch."""

    def __init__(self) -> None:
        self.raised: set[str] = set()

    def __call__(self, kind: str, _: int) -> None:
        self.raised.add(kind)

    def watching(self) -> np.errstate:
        return np.errstate(all="call", call=self)


def repaired(formula: Formula, columns: Sequence[Any], count: int) -> Any:
    """Reliable values, shape (entries, count), at the points with these coordinates."""
    slots = [Slot(column.dtype == complex, 1) for column in columns]
    program = formula.program(slots)
    values, unsure = _probe(program, columns, count)
    outside = np.flatnonzero(np.isnan(values).any(axis=0))
    if program.assumes_real and outside.size:
        wide = formula.program(slots, widen=True)
        again, still = _probe(wide, [column[outside] for column in columns], outside.size)
        values[:, outside] = np.where(unsure[:, outside], again, values[:, outside])
        unsure[:, outside] &= still
    done: dict[Any, list[complex]] = {}
    for position in np.flatnonzero(unsure.any(axis=0)):
        point = tuple(column[position].item() for column in columns)
        which = np.flatnonzero(unsure[:, position]).tolist()
        key = (point, *which)
        if key not in done:
            done[key] = _with_mpmath(formula, point, which)
        values[which, position] = done[key]
    return values


def _with_mpmath(formula: Formula, coordinates: Sequence[complex], which: list[int]) -> list[Any]:
    point = [exact_number("", x) for x in coordinates]
    values = formula.precisely(point, 56, which, negligible=mpmath.ldexp(1, -1090))
    for value in values:
        if mpmath.isfinite(value) and max(abs(value.real), abs(value.imag)) > _LARGEST:
            raise EvaluationError(
                f"The value{formula.describe(point)} is too large for a float; "
                "evaluate its logarithm, or pass digits=."
            )
    return [complex(value) for value in values]


def _probe(program: Program, columns: Sequence[Any], count: int) -> tuple[Any, Any]:
    """The values, and the mask of those that cannot be trusted."""
    plain, worst = (_run(program, columns, count, disturb) for disturb in (False, True))
    with np.errstate(all="ignore"):
        sure = np.abs(plain - worst) <= _TOLERANCE * np.abs(plain) + _NEGLIGIBLE
    return plain, ~(sure & np.isfinite(plain))


def _run(program: Program, columns: Sequence[Any], count: int, disturb: bool) -> Any:
    known = program.bind(columns)
    scales = {part: watch.scale for watch in program.watches for part in watch.total if disturb}
    flags = Flags()

    def compute(node: Node) -> None:
        if node.function is None:
            known.setdefault(node, node.value)
            return
        args = [known[arg] for arg in node.args]
        flags.raised.clear()
        value = node.function(*args)
        if disturb:
            value = _worst_case(value, set(flags.raised))
        known[node] = value

    with flags.watching():
        for node in schedule(program.parts):
            if node not in known:
                compute(node)
            if node in scales and node.function:
                for part in schedule([scales[node]]):
                    if part not in known:
                        compute(part)
                # Unequal amounts, lest the errors of two sums cancel in their ratio.
                amount = _EPSILON * (1 + node.index * 0.618 % 1) * (-1) ** node.index
                known[node] = known[node] + amount * known[scales[node]]
    values = np.empty((len(program.outputs), count), complex)
    for row, (real, imag) in zip(values, program.outputs, strict=True):
        row.real, row.imag = known[real], known[imag]
    # A comparison would swallow a nan, and with it the news that a side is not real.
    for node in known:
        if node.function in _COMPARISONS[:4]:
            lost = np.isnan(known[node.args[0]]) | np.isnan(known[node.args[1]])
            values[:, np.broadcast_to(lost, count)] = np.nan
    return values


def _worst_case(value: Any, raised: set[str]) -> Any:
    """Pull what left the range of floats back to its edge."""
    if "underflow" in raised:
        edge = _SMALLEST if np.iscomplexobj(value) else np.copysign(_SMALLEST, value)
        value = np.where(np.abs(value) < _SMALLEST, edge, value)
    if "divide by zero" in raised:  # the sign of such an infinity is an accident
        value = np.where(np.isinf(value), np.nan, value)
    if "overflow" in raised:
        edge = np.nan if np.iscomplexobj(value) else np.copysign(_LARGEST, value)
        value = np.where(np.isinf(value), edge, value)
    return value
