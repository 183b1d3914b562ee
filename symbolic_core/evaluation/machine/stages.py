"""A tape in stages: each value only along its own axes, and functions of Python in between."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from symbolic_core.evaluation.machine.kernel import TapeKernel
from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.machine.tape import Op, needed
from symbolic_core.evaluation.machine.traversal import Shape
from symbolic_core.evaluation.machine.ufuncs import inner_loop
from symbolic_core.evaluation.threads import for_each

_ALL_AXES = -1
_POINTS_IN_A_SLICE = 4096


class PythonCall(NamedTuple):
    """A function of arrays that machine code cannot call."""

    op: Op
    results: list[Op]
    """Those that are read. A single one is the call itself."""

    def bound(self, array_of: Callable[[Op], Array], threads: int) -> Callable[[], None]:
        """The call on these arrays, in slices that threads can share."""
        function, args = self.op.detail.function, list(map(array_of, self.op.args))
        outputs = list(map(array_of, self.results))
        shape = outputs[0].shape
        axis = shape.index(max(shape))
        step = max(1, _POINTS_IN_A_SLICE * shape[axis] // outputs[0].size)

        def sliced(arrays: list[Array], start: int) -> list[Array]:
            index = (*[slice(None)] * axis, slice(start, start + step))
            return [x[index] if x.ndim and x.shape[axis] > 1 else x for x in arrays]

        slices = [(sliced(args, k), sliced(outputs, k)) for k in range(0, shape[axis], step)]

        @np.errstate(all="ignore")
        def call(arrays: tuple[list[Array], list[Array]]) -> None:
            found = function(*arrays[0])
            for op, output in zip(self.results, arrays[1], strict=True):
                output[...] = found if op is self.op else found[op.detail]

        if len(slices) == 1:
            return partial(call, slices[0])
        return partial(for_each, call, slices, threads)


class Stage(NamedTuple):
    """Work that runs once for each point along some axes of the grid."""

    axes: int
    work: TapeKernel | PythonCall

    @property
    def handed_on(self) -> Sequence[Op]:
        return self.work.outputs[:-1] if isinstance(self.work, TapeKernel) else self.work.results

    def along(self, shape: Sequence[int]) -> Shape:
        return tuple([length if self.axes >> axis & 1 else 1 for axis, length in enumerate(shape)])


def calls_python(op: Op) -> bool:
    return op.kind == "call" and not inner_loop(op.detail)


def _turns(order: Sequence[Op]) -> dict[Op, tuple[int, Op | None]]:
    """For each step, how many calls of Python in a row come first; and the one it belongs to."""
    depths: dict[Op, int] = {}
    for op in order:
        depths[op] = max(map(depths.__getitem__, op.args), default=0) + calls_python(op)
    early, last = set(needed(filter(calls_python, order))), max(depths.values())
    turns = {}
    for op in (op for op in order if op.args):
        call = op.args[0] if op.kind == "result" else op if calls_python(op) else None
        turns[op] = depths[op] if call or op in early else last, call
    return turns


def stages(order: Sequence[Op], outputs: Sequence[Op], axes: int, watching: bool) -> list[Stage]:
    """Of the ``order`` that the ``outputs`` need. The last to run has all ``axes``, and those."""
    turns = _turns(order)
    final = max((turn for turn, _ in turns.values()), default=0), None, axes
    groups: dict[tuple[int, Op | None, int], list[Op]] = {final: []}
    for op, turn in turns.items():
        groups.setdefault((*turn, op.axes), []).append(op)
    no_errors = outputs[-1].tape.constant(0)
    wanted: set[Op] = set()
    found = []
    for key in sorted(groups, key=lambda k: (k[0], not k[1], k[2].bit_count()), reverse=True):
        (_, call, own_axes), steps = key, groups[key]
        results = outputs if key == final else [*(op for op in steps if op in wanted), no_errors]
        inside = set(steps)
        read = dict.fromkeys([*(arg for op in steps for arg in op.args), *results])
        inputs = [op for op in read if op.kind != "constant" and op not in inside]
        wanted.update(inputs)
        work = (
            PythonCall(call, [*results[:-1]])
            if call
            else TapeKernel(inputs, steps, results, watching)
        )
        found.append(Stage(_ALL_AXES if own_axes == axes else own_axes, work))
    return found[::-1]
