"""The tapes for a program: its values with a verdict, its terms for a sum, or its enclosures."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from fractions import Fraction
from functools import partial, reduce
from itertools import groupby
from math import inf
from operator import add, attrgetter, or_
from typing import Any

from symbolic_core.evaluation.bounds.bounded import EXACT, Arithmetic, Bounded
from symbolic_core.evaluation.bounds.numbers import (
    SMALLEST_NORMAL,
    Floats,
    LibraryFloats,
    WatchedFloats,
    WideFloats,
)
from symbolic_core.evaluation.bounds.ranged import RangedArithmetic
from symbolic_core.evaluation.graph import Node, Program, schedule
from symbolic_core.evaluation.machine.pipeline import Pipeline
from symbolic_core.evaluation.machine.rows import ROUNDINGS_OF_A_SUM
from symbolic_core.evaluation.machine.tape import Op, Tape

TOLERANCE = 6.5e-12
"""For the errors of both parts over |re| + |im|. That keeps 1e-11 of the modulus."""

_ANGLES = {"sin": (0, False), "cos": (1, False), "sinpi": (0, True), "cospi": (1, True)}
_PRODUCTS, _SUMS = ("multiply", "negative"), ("add", "subtract")
_MOST_WIDE_STEPS = 4
_LARGEST_ERROR = 1e300

_VIOLATES: dict[str, Callable[[Op], Op]] = {
    "nonnegative": lambda x: x < 0,
    "nonpositive": lambda x: x > 0,
    "zero": lambda x: ~x.equals(0),
    "integer": lambda x: ~x.equals(x.tape("rint", x)),
    "even": lambda x: _VIOLATES["integer"](x * 0.5),
    "odd": lambda x: _VIOLATES["integer"](x.times_plus(0.5, 0.5)),
    "small": lambda x: ~(abs(x) < 2.0**53),
}


class Method(Enum):
    FAST = auto()  # floats with coarse bounds, given up if one leaves their range
    CAREFUL = auto()  # floats, with underflow and overflow in the bounds
    LIBRARY = auto()  # the same, with NumPy's functions
    WIDE = auto()  # double-doubles of any size


_NUMBERS = {Method.FAST: WatchedFloats, Method.CAREFUL: Floats, Method.LIBRARY: LibraryFloats}

Floors = tuple[float, ...]
"""For each input, what it is guessed not to fall below: `MODERATE`, zero or minus infinity."""

MODERATE = 2.0**-100
"""An input with this floor is also guessed to stay below its reciprocal."""


class _Writer:
    """Applies an arithmetic to the nodes of a graph, each once."""

    def __init__(self, arithmetic: Any, inputs: dict[Node, Op], axes: int) -> None:
        self.arithmetic, self.inputs, self.axes = arithmetic, inputs, axes
        self.known: dict[Node, Any] = {}
        self.wide: _Writer | None = None
        self.cheap_when_wide: tuple[str, ...] = _PRODUCTS + _SUMS
        self.shared_divisors: set[Node] = set()

    def __call__(self, target: Node) -> Any:
        for node in schedule([target], self.known):
            self.known[node] = self._compute(node, [self.known[arg] for arg in node.args])
        return self.known[target]

    def _compute(self, node: Node, args: list[Any]) -> Any:
        arithmetic = self.arithmetic
        if node.kind == "input":
            return arithmetic.input(self.inputs[node])
        if node.kind == "constant":
            return arithmetic.constant(node.value)
        if node.kind in ("call", "fitted"):
            return getattr(arithmetic, node.kind)(node.value, *args)
        if node.kind == "result":
            return args[0][node.value]
        if node.kind == "divide" and node.args[1] in self.shared_divisors:
            one = arithmetic.constant(Fraction(1))
            return arithmetic.multiply(args[0], arithmetic.divide(one, args[1]))
        if node.kind in _ANGLES:
            place, half_turns = _ANGLES[node.kind]
            is_inexact = self.wide and (args[0].relative or args[0].absolute)
            if self.wide and is_inexact and self._is_cheap(node.args[0]):
                angle, is_hoisted = self.wide(node.args[0]), node.axes != self.axes
                error = self.wide.arithmetic.error(angle)
                return arithmetic.of_wide_angle(angle.value, error, half_turns, is_hoisted)[place]
            return arithmetic.sine_cosine(args[0], half_turns)[place]
        return getattr(arithmetic, node.kind)(*args)

    def _is_cheap(self, angle: Node) -> bool:
        """Whether an angle is a product that takes the inner loop only a few wide steps."""
        nodes = schedule([angle])
        steps = [node for node in nodes if node.axes == self.axes and node.args]
        return (
            len(steps) <= _MOST_WIDE_STEPS
            and all(node.kind in self.cheap_when_wide for node in steps)
            and any(node.kind == "multiply" for node in nodes)
            and not any(node.kind == "call" for node in nodes)
        )


def _shared_divisors(program: Program) -> set[Node]:
    nodes = schedule(part for parts in program.outputs for part in parts)
    counts = Counter(node.args[1] for node in nodes if node.kind == "divide")
    return {divisor for divisor, count in counts.items() if count > 1}


def _sorted(ops: Iterable[Op]) -> list[Op]:
    """In an order that lets the first steps of a reduction leave the loop."""
    return sorted(ops, key=lambda op: (op.axes.bit_count(), op.axes))


class _Tape:
    def __init__(self, program: Program, axes: int, method: Method, floors: Floors) -> None:
        self.tape, self.axes, self.method = Tape(), axes, method
        self.inputs = {node: self.tape.input(node.axes) for node in program.inputs}
        self.doubts = list(self._bad_inputs(floors or (-inf,) * len(self.inputs)))
        if method is Method.WIDE:
            ranged = RangedArithmetic(self.tape)
            self.arithmetic, write = ranged.inner, _Writer(ranged, self.inputs, axes)
        else:
            self.arithmetic = Arithmetic(_NUMBERS[method](self.tape), method is not Method.FAST)
            write = _Writer(self.arithmetic, self.inputs, axes)
        if method in (Method.FAST, Method.CAREFUL):
            wide = Arithmetic(WideFloats(self.tape), self.arithmetic.careful)
            write.wide = _Writer(wide, self.inputs, axes)
        if method is Method.FAST:
            write.cheap_when_wide, write.shared_divisors = _PRODUCTS, _shared_divisors(program)
        self.entries: list[list[Any]] = [list(map(write, parts)) for parts in program.outputs]
        if method is Method.WIDE:
            self.entries = [list(map(ranged.flat, parts)) for parts in self.entries]
        self.doubts += self.arithmetic.doubts

    def _bad_inputs(self, floors: Floors) -> Iterator[Op]:
        """Checking them in the loop saves a pass over memory."""
        tape, guesses = self.tape, dict(zip(self.inputs.values(), floors, strict=True))
        for _, same_axes in groupby(_sorted(guesses), attrgetter("axes")):
            for floor, group in groupby(sorted(same_axes, key=guesses.__getitem__), guesses.get):
                xs = list(group)
                if floor == MODERATE:
                    yield ~(reduce(add, xs) < 1 / MODERATE)
                else:
                    nought = reduce(lambda total, x: x.times_plus(0, total), xs, tape.never)
                    yield ~nought.equals(0)
                yield reduce(partial(tape, "min"), xs) < floor
        ranges = {}
        for node, x in self.inputs.items():
            yield from (_VIOLATES[name](x) for name in node.value)
            low = max(guesses[x], 0 if "nonnegative" in node.value else -inf)
            ranges[x] = low, 1 / MODERATE if low == MODERATE else inf
        tape.assume(ranges)

    def error(self, parts: Iterable[Bounded]) -> Op:
        """In units of 2^-53."""
        total = sum(map(self.arithmetic.error, parts), EXACT)
        return self.arithmetic.written(total) * (self.arithmetic.unit * 2.0**53)

    def is_sure(self, parts: list[Bounded]) -> Op:
        arithmetic, unit = self.arithmetic, self.arithmetic.unit
        absolute = sum((part.absolute for part in parts), EXACT)
        excess = reduce(or_, [part.relative for part in parts]) + -TOLERANCE / unit
        if not absolute and not excess.terms:
            return self.tape.always if excess.constant < 0 else self.tape.never
        if not absolute:
            total, weight = excess.varying.factored()
            return total.at_most(-excess.constant / weight)
        size = reduce(add, [part.size for part in parts])
        error, weight = absolute.factored() if absolute.terms else (arithmetic.written(absolute), 1)
        rate = arithmetic.written(excess * (1 / weight))
        overrun = size.times_plus(rate, error)
        if excess.terms:  # which a value of zero would hide
            overrun = self.tape("max", rate, overrun)
        if self.method is Method.FAST:
            return overrun.at_most(0)
        ceiling = size.times_plus(1 / unit, arithmetic.written(absolute))
        return overrun.at_most(0) | (ceiling < SMALLEST_NORMAL / unit)

    def pipeline(self, outputs: list[Op]) -> Pipeline:
        inputs, watching = list(self.inputs.values()), self.method is Method.FAST
        return Pipeline(inputs, outputs, self.doubt(), self.axes, watching)

    def doubt(self) -> Op:
        groups = groupby(_sorted(dict.fromkeys(self.doubts)), attrgetter("axes"))
        return reduce(or_, [reduce(or_, group) for _, group in groups], self.tape.never)


def values(program: Program, axes: int, method: Method, floors: Floors) -> Pipeline:
    """The parts of each entry in floats. A point is in doubt if a bound is too large."""
    t = _Tape(program, axes, method, floors)
    t.doubts += [~t.is_sure(parts) for parts in t.entries]
    return t.pipeline([part.value for parts in t.entries for part in parts])


def terms(program: Program, axes: int, method: Method, floors: Floors) -> Pipeline:
    """For each entry, the floats of its parts and its error; in double-doubles, also its size.

    A point without a finite bound is in doubt. Errors are in units of 2^-53.
    """
    t = _Tape(program, axes, method, floors)
    outputs = []
    for parts in t.entries:
        if method is Method.WIDE:
            outputs += [x for part in parts for x in (part.value.hi, part.value.tail)]
            error = t.error(parts)
            outputs += [error, reduce(add, [part.size for part in parts])]
        else:
            error = t.error(part.rounded(1 + ROUNDINGS_OF_A_SUM) for part in parts)
            outputs += [*(part.value for part in parts), error]
        t.doubts.append(~(error < _LARGEST_ERROR))
    return t.pipeline(outputs)


def enclosures(program: Program, axes: int, method: Method, floors: Floors) -> Pipeline:
    """For each entry, its parts rounded to floats, and its error before that, in units of 2^-53."""
    t = _Tape(program, axes, method, floors)
    outputs = []
    for parts in t.entries:
        outputs += [*(part.value.hi for part in parts), t.tape("poison", t.doubt(), t.error(parts))]
    return t.pipeline(outputs)
