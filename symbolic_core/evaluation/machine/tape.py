"""Straight-line code in the operations that a processor's vector unit has."""

import struct
from collections.abc import Callable, Hashable, Iterable
from math import inf, isnan
from operator import attrgetter
from typing import Any, NamedTuple

from symbolic_core.evaluation.machine.ranges import ANYTHING, Range, range_of


def two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded sum and its error, of arrays or on a tape."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


class Routine(NamedTuple):
    """A function of arrays that a tape calls. With several results, it returns a sequence."""

    function: Callable[..., Any]
    results: int = 1
    cost: int = 100  # as a number of operations


class Op:
    """One value on a tape: a float at each point, or a mask."""

    __slots__ = ("args", "axes", "detail", "index", "kind", "range", "tape")

    def __init__(self, tape: "Tape", kind: str, args: tuple["Op", ...], detail: Any) -> None:
        self.tape, self.kind, self.args = tape, kind, args
        self.index = len(tape.ops)  # operations run in the order in which they were written
        self.detail = detail  # a constant's value, a call's routine, a result's place or a table
        self.axes = 0  # bit i is set if the value varies along axis i
        self.range = ANYTHING

    @property
    def nonnegative(self) -> bool:
        return self.range[0] >= 0

    @property
    def nonpositive(self) -> bool:
        return self.range[1] <= 0

    @property
    def hi(self) -> "Op":
        """The leading float, as of a double-double."""
        return self

    def __add__(self, other: "Op | float") -> "Op":
        return self.tape("add", self, other)

    def __sub__(self, other: "Op | float") -> "Op":
        return self.tape("sub", self, other)

    def __mul__(self, other: "Op | float") -> "Op":
        return self.tape("mul", self, other)

    def __truediv__(self, other: "Op | float") -> "Op":
        return self.tape("div", self, other)

    def __neg__(self) -> "Op":
        if self.kind == "constant":
            return self.tape.constant(-self.detail)
        return self.args[0] if self.kind == "neg" else self.tape("neg", self)

    def __abs__(self) -> "Op":
        if self.nonnegative:
            return self
        if self.nonpositive:
            return -self
        return abs(self.args[0]) if self.kind == "neg" else self.tape("abs", self)

    def __lt__(self, other: "Op | float") -> "Op":
        if self.kind == "neg" and other == 0:
            return self.args[0] > 0
        if self.kind == "sub" and other == 0 and not self.nonnegative:
            return self.args[0] < self.args[1]
        return self.tape("less", self, other)

    def __gt__(self, other: "Op | float") -> "Op":
        return self.tape("less", other, self)

    def __and__(self, other: "Op") -> "Op":
        return self.tape("both", self, other)

    def __or__(self, other: "Op") -> "Op":
        return self.tape("either", self, other)

    def __invert__(self) -> "Op":
        return self.args[0] if self.kind == "not" else self.tape("not", self)

    def equals(self, other: "Op | float") -> "Op":
        return self.tape("equal", self, other)

    def at_most(self, other: "Op | float") -> "Op":
        return self.tape("at_most", self, other)

    def times_plus(self, factor: "Op | float", term: "Op | float") -> "Op":
        return self + term if factor == 1 else self.tape("fma", self, factor, term)

    def exact_times_plus(self, factor: "Op | float", term: "Op") -> "Op":
        """With one rounding. Without an instruction for that, Dekker's product stands in."""
        if self.tape.has_fma:
            return self.tape("fused", self, factor, term)
        other = factor if isinstance(factor, Op) else self.tape.constant(factor)
        product, (a, b), (c, d) = self * other, self._halves(), other._halves()
        total, lost = two_sum(product, term)
        return total + (lost + (((a * c - product) + a * d + b * c) + b * d))

    def _halves(self) -> tuple["Op", "Op"]:
        """Two floats of 26 bits with this sum."""
        spread = self * (2.0**27 + 1)
        high = spread - (spread - self)
        return high, self - high

    def sqrt(self) -> "Op":
        return self.tape("sqrt", self)

    def scaled(self, power_of_two: "Op | float") -> "Op":
        return self * power_of_two

    def flipped(self, source: "Op") -> "Op":
        """Negated where ``source`` has its sign bit set."""
        if source.range[1] < 0:
            return -self
        return self if source.nonnegative else self.tape("flip", self, source)

    def where(self, mask: "Op", otherwise: "Op | float") -> "Op":
        return self.tape("select", mask, self, otherwise)

    def clamped(self, low: float | None, high: float | None) -> "Op":
        """Nan stays nan, since min and max return their second operand if unordered."""
        least, most = self.range
        result = self if low is None or low <= least else self.tape("max", low, self)
        return result if high is None or most <= high else self.tape("min", high, result)

    def known_within(self, low: float, high: float = inf) -> "Op":
        self.range = max(low, self.range[0]), min(high, self.range[1])
        return self

    def known_nonnegative(self) -> "Op":
        return self.known_within(0)


class Tape:
    """Builds operations. Equal ones are one, and those that the ranges decide are left out."""

    def __init__(self, has_fma: bool) -> None:
        self.has_fma = has_fma
        self.ops: dict[Hashable, Op] = {}
        self.one, self.never = self.constant(1), self.constant(0)
        self.always = ~self.never

    def __call__(self, kind: str, *operands: Op | float, detail: Any = None) -> Op:
        args = tuple([x if isinstance(x, Op) else self.constant(x) for x in operands])
        if decided := self._decided(kind, args):
            return decided
        key = (kind, args, detail)
        if (op := self.ops.get(key)) is None:
            op = self.ops[key] = Op(self, kind, args, detail)
            for arg in args:
                op.axes |= arg.axes
            op.range = _range(op)
        return op

    def assume(self, ranges: dict[Op, Range]) -> None:
        """Of inputs. The checks of that must be written before, or they would be left out."""
        for op in self.ops.values():
            op.range = _range(op) if op.args else ranges.get(op, op.range)

    def _decided(self, kind: str, args: tuple[Op, ...]) -> Op | None:
        """No comparison is taken to hold, since it would fail for nan."""
        if kind in ("less", "at_most", "equal"):
            (a_low, a_high), (b_low, b_high) = args[0].range, args[1].range
            fails = a_low >= b_high if kind == "less" else a_low > b_high
            return self.never if fails or (kind == "equal" and b_low > a_high) else None
        if kind == "mul":
            return next((b for a, b in (args, args[::-1]) if a is self.one), None)
        if kind in ("both", "either"):
            neutral, decisive = (
                (self.always, self.never) if kind == "both" else (self.never, self.always)
            )
            for a, b in (args, args[::-1]):
                if a is b or a is neutral:
                    return b
            return decisive if decisive in args else None
        if kind in ("select", "poison") and args[0] is self.never:
            return args[-1]
        if kind == "select" and (args[0] is self.always or args[1] is args[2]):
            return args[1]
        return None

    def input(self, axes: int) -> Op:
        op = self.ops[object()] = Op(self, "input", (), None)
        op.axes = axes
        return op

    def constant(self, value: float) -> Op:
        key = struct.pack("d", value)
        if (op := self.ops.get(key)) is None:
            op = self.ops[key] = Op(self, "constant", (), float(value))
            op.range = (0, inf) if isnan(value) else (op.detail, op.detail)
        return op

    def bits(self, pattern: int) -> Op:
        return self.constant(struct.unpack("d", struct.pack("Q", pattern))[0])

    def call(self, routine: Routine, *args: Op) -> list[Op]:
        whole = self("call", *args, detail=routine)
        if routine.results == 1:
            return [whole]
        return [self("result", whole, detail=place) for place in range(routine.results)]


def _range(op: Op) -> Range:
    return range_of(op.kind, [arg.range for arg in op.args], op.args[:1] == op.args[1:2])


def constants_in(steps: Iterable[Op], outputs: Iterable[Op]) -> list[Op]:
    used = (*(arg for op in steps for arg in op.args), *outputs)
    return list(dict.fromkeys(op for op in used if op.kind == "constant"))


def needed(targets: Iterable[Op]) -> list[Op]:
    """All that ``targets`` depend on, in the order of the tape."""
    found = set(targets)
    pending = list(found)
    while pending:
        for arg in pending.pop().args:
            if arg not in found:
                found.add(arg)
                pending.append(arg)
    return sorted(found, key=attrgetter("index"))
