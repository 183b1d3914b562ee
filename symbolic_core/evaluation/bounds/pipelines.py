"""The three pipelines of a program: for its values, for the terms of a sum, and for repairs."""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from functools import partial, reduce
from math import inf
from operator import add, or_

from symbolic_core.evaluation.bounds.arithmetic import Arithmetic
from symbolic_core.evaluation.bounds.bounded import EXACT, Bounded
from symbolic_core.evaluation.bounds.extended import ExtendedArithmetic
from symbolic_core.evaluation.bounds.hints import MODERATE, Hints
from symbolic_core.evaluation.bounds.numbers import (
    SMALLEST_NORMAL,
    Floats,
    LibraryFloats,
    WatchedFloats,
)
from symbolic_core.evaluation.bounds.writers import FastWriter, FloatWriter, Writer
from symbolic_core.evaluation.graph import Program
from symbolic_core.evaluation.machine.ir import has_fma
from symbolic_core.evaluation.machine.pipeline import Pipeline
from symbolic_core.evaluation.machine.rows import ROUNDINGS_OF_A_SUM
from symbolic_core.evaluation.machine.tape import Op, Tape

TOLERANCE = 6.5e-12
"""For the errors of both parts over |re| + |im|. That keeps 1e-11 of the modulus."""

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
    """The kind of number in which a program runs."""

    FAST = auto()  # floats with coarse bounds; the processor's flags watch their range
    CAREFUL = auto()  # floats, with underflow and overflow in the bounds
    LIBRARY = auto()  # the same, with NumPy's functions in place of polynomials
    EXTENDED = auto()  # double-doubles of any size


_FLOATS = {Method.FAST: WatchedFloats, Method.CAREFUL: Floats, Method.LIBRARY: LibraryFloats}


class _Tape:
    """A program written onto a tape: its ``entries`` with their bounds, and the error masks."""

    def __init__(self, program: Program, axes: int, method: Method, hints: Hints) -> None:
        self.tape, self.axes, self.method = Tape(has_fma()), axes, method
        self.inputs = {node: self.tape.input(node.axes) for node in program.inputs}
        self.error_masks = list(self._bad_inputs(hints.floors or (-inf,) * len(self.inputs)))
        self.entries: list[list[Bounded]]
        if method is Method.EXTENDED:
            extended = ExtendedArithmetic(self.tape)
            self.arithmetic, write = extended.inner, Writer(extended, self.inputs, axes)
            self.entries = [[extended.flat(write(x)) for x in parts] for parts in program.outputs]
        else:
            self.arithmetic = Arithmetic(_FLOATS[method](self.tape), method is not Method.FAST)
            write = self._writer(program, hints)
            self.entries = [list(map(write, parts)) for parts in program.outputs]
        self.error_masks += self.arithmetic.error_masks

    def _writer(self, program: Program, hints: Hints) -> Writer:
        if self.method is Method.FAST:
            return FastWriter(self.arithmetic, self.inputs, self.axes, program, hints.has_long_axes)
        kind = FloatWriter if self.method is Method.CAREFUL else Writer
        return kind(self.arithmetic, self.inputs, self.axes)

    def _bad_inputs(self, floors: tuple[float, ...]) -> Iterator[Op]:
        """Checking them in the loop saves a pass over memory."""
        tape, guesses = self.tape, dict(zip(self.inputs.values(), floors, strict=True))
        alike: dict[tuple[int, float], list[Op]] = {}
        for x, floor in guesses.items():
            alike.setdefault((x.axes, floor), []).append(x)
        for (_, floor), xs in alike.items():
            if floor == MODERATE:
                yield ~(reduce(add, xs) < 1 / MODERATE)
            else:
                yield ~reduce(lambda nought, x: x.times_plus(0, nought), xs, tape.never).equals(0)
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

    def is_accurate(self, parts: list[Bounded]) -> Op:
        arithmetic, unit = self.arithmetic, self.arithmetic.unit
        absolute = sum((part.absolute for part in parts), EXACT)
        excess = reduce(or_, [part.relative for part in parts]) + -TOLERANCE / unit
        if not absolute and not excess.terms:
            return self.tape.always if excess.constant < 0 else self.tape.never
        if not absolute:
            total, weight = excess.varying.factored()
            return total.at_most(-excess.constant / weight)
        size = reduce(add, [part.size for part in parts])
        error, weight = arithmetic.factored(absolute)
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
        return Pipeline(inputs, outputs, self.error_mask(), self.axes, watching)

    def error_mask(self) -> Op:
        """Masks with the same axes are joined first, so that those steps can leave the loop."""
        groups: dict[int, Op] = {0: self.tape.never}
        for mask in dict.fromkeys(self.error_masks):
            groups[mask.axes] = groups.get(mask.axes, self.tape.never) | mask
        return reduce(or_, sorted(groups.values(), key=lambda mask: mask.axes.bit_count()))


def values(program: Program, axes: int, method: Method, hints: Hints) -> Pipeline:
    """The parts of each entry in floats. A point is flagged if a bound is too large."""
    t = _Tape(program, axes, method, hints)
    t.error_masks += [~t.is_accurate(parts) for parts in t.entries]
    return t.pipeline([part.value.hi for parts in t.entries for part in parts])


def terms(program: Program, axes: int, method: Method, hints: Hints) -> Pipeline:
    """For each entry, the floats of its parts and its error; in double-doubles, also its size.

    A point without a finite bound is flagged. Errors are in units of 2^-53.
    """
    t = _Tape(program, axes, method, hints)
    outputs = []
    for parts in t.entries:
        if method is Method.EXTENDED:
            outputs += [x for part in parts for x in (part.value.hi, part.value.tail)]
            error = t.error(parts)
            outputs += [error, reduce(add, [part.size for part in parts])]
        else:
            error = t.error(part.rounded(1 + ROUNDINGS_OF_A_SUM) for part in parts)
            outputs += [*(part.value for part in parts), error]
        t.error_masks.append(~(error < _LARGEST_ERROR))
    return t.pipeline(outputs)


def enclosures(program: Program, axes: int, method: Method, hints: Hints) -> Pipeline:
    """For each entry, its parts rounded to floats, and its error before that, in units of 2^-53."""
    t = _Tape(program, axes, method, hints)
    outputs = []
    for parts in t.entries:
        outputs += [
            *(part.value.hi for part in parts),
            t.tape("poison", t.error_mask(), t.error(parts)),
        ]
    return t.pipeline(outputs)
