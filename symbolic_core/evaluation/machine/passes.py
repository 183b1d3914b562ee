"""The order of the steps in a loop, and their division into passes over a strip of points.

A processor holds only some dozens of steps that wait for their operands, so a long chain leaves it
idle. With 32 registers, several vectors side by side fill those waits. With 16 they would spill,
and short passes that hand their values on in memory are faster.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from symbolic_core.evaluation.machine.ir import has_avx512
from symbolic_core.evaluation.machine.tape import Op, needed

MOST_WIDE_STEPS = 200
"""A longer tape keeps its order, since registers do not suffice to overlap its branches."""

_CYCLES = {"div": 14, "sqrt": 20, "fma": 4, "fused": 4, "mul": 3, "less": 4, "at_most": 4}
_BUSY_DIVIDER = {"div": 4.5, "sqrt": 8.5}  # cycles
_NOT_WORTH_KEEPING = "abs", "neg", "not", "field"
_LONGEST_PASS = 60
_STEPS_PER_CYCLE, _WAITING_STEPS = 3, 28
_STORE, _LOAD, _TURN = 1.5, 0.5, 6  # in steps


def waits(steps: Sequence[Op]) -> dict[Op, int]:
    """For each step, about how many cycles must pass from its start to the end of them all."""
    found: dict[Op, int] = {}
    for op in reversed(steps):
        found[op] = found.get(op, 0) + _CYCLES.get(op.kind, 2)
        for arg in op.args:
            found[arg] = max(found.get(arg, 0), found[op])
    return found


def _urgent_first(steps: Sequence[Op]) -> list[Op]:
    cycles = waits(steps)
    return sorted(steps, key=lambda op: -cycles[op])


def _frugal_order(steps: Sequence[Op], outputs: Sequence[Op]) -> list[Op]:
    """That of the tape; but what is cheap, or checks the inputs, waits until it is needed."""
    pending, of_values = set(steps), set(needed(outputs[:-1]))
    of_inputs: set[Op] = set()
    for op in steps:
        if all(x not in pending or (x in of_inputs and op not in of_values) for x in op.args):
            of_inputs.add(op)
    order: list[Op] = []

    def take(op: Op) -> None:
        if op in pending:
            pending.remove(op)
            for arg in op.args:
                take(arg)
            order.append(op)

    for op in sorted(steps, key=lambda op: op in of_inputs or op.kind in _NOT_WORTH_KEEPING):
        take(op)
    return order


def _cycles_of_passes(
    steps: Sequence[Op], start: int, last_reader: dict[Op, Op]
) -> Iterator[float]:
    """Estimates for the passes from ``start`` on, of one step, of two and so on."""
    ready: dict[Op, int] = {}
    stored: set[Op] = set()
    loaded: set[Op] = set()
    waited, dividing = 0, 0.0
    for op in steps[start : start + _LONGEST_PASS]:
        begin = max(ready.get(x, 0) for x in op.args)
        loaded |= {x for x in op.args if x.args and x not in ready}
        stored = stored - {x for x in op.args if last_reader[x] is op} | {op} & last_reader.keys()
        ready[op], waited = begin + _CYCLES.get(op.kind, 2), waited + begin
        dividing += _BUSY_DIVIDER.get(op.kind, 0)
        work = len(ready) + _STORE * len(stored) + _LOAD * len(loaded) + _TURN
        limits = work / _STEPS_PER_CYCLE, waited / _WAITING_STEPS, dividing
        yield sum(limit**3 for limit in limits) ** (1 / 3)


def _divided(steps: Sequence[Op], outputs: Sequence[Op]) -> list[list[Op]]:
    """The division with the lowest estimate. The last output is the error mask."""
    order = _frugal_order(steps, outputs)
    last_reader = {arg: op for op in order for arg in op.args}
    best: list[tuple[float, list[int]]] = [(0, [0]), *[(inf, [])] * len(order)]
    for start in range(len(order)):
        before, cuts = best[start]
        for stop, cycles in enumerate(_cycles_of_passes(order, start, last_reader), start + 1):
            if before + cycles < best[stop][0]:
                best[stop] = before + cycles, [*cuts, stop]
    return [order[start:stop] for start, stop in pairwise(best[-1][1])]


def passes_of(steps: Sequence[Op], outputs: Sequence[Op], vectors: int) -> list[list[Op]]:
    """A call is a pass of its own, and neither the first nor the last."""

    def arranged(run: list[Op]) -> list[list[Op]]:
        if not run or vectors == 1 or len(steps) > MOST_WIDE_STEPS:
            return [run]
        return [_urgent_first(run)] if has_avx512() else _divided(run, outputs)

    passes: list[list[Op]] = []
    run: list[Op] = []
    for op in steps:
        if op.kind == "call":
            passes += [*arranged(run), [op]]
        run = [] if op.kind == "call" else [*run, op]
    return passes + arranged(run)
