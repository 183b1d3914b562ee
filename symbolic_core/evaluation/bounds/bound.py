"""A bound on an error as a sum that is still unwritten, so that most steps with it cost nothing."""

from collections.abc import Iterator
from itertools import groupby

from symbolic_core.evaluation.machine.tape import Op

_MOST_TERMS = 4  # each keeps a register busy
_LARGEST_WEIGHT = 2.0**60  # weights are not watched for overflow and underflow


class Bound:
    """constant + the sum of weight * op over ``terms``. None of them is negative."""

    __slots__ = ("constant", "terms")

    def __init__(self, constant: float = 0, terms: dict[Op, float] | None = None) -> None:
        self.constant, self.terms = constant, terms or {}
        if len(self.terms) > _MOST_TERMS:
            self.terms = dict([self.varying.factored()])

    @staticmethod
    def of(op: Op | None, weight: float = 1) -> "Bound":
        return Bound(0, {op: weight} if op and weight else None)

    def __bool__(self) -> bool:
        return bool(self.constant or self.terms)

    @property
    def varying(self) -> "Bound":
        rest = Bound()
        rest.terms = self.terms
        return rest

    def _beside(self, other: "Bound") -> Iterator[tuple[Op, float, float]]:
        for op in self.terms | other.terms:
            yield op, self.terms.get(op, 0), other.terms.get(op, 0)

    def __add__(self, other: "Bound | float") -> "Bound":
        if not isinstance(other, Bound):
            return Bound(self.constant + other, self.terms)
        terms = {op: a + b for op, a, b in self._beside(other)}
        return Bound(self.constant + other.constant, terms)

    def __or__(self, other: "Bound") -> "Bound":
        """At least the larger of the two."""
        terms = {op: max(a, b) for op, a, b in self._beside(other)}
        return Bound(max(self.constant, other.constant), terms)

    def __mul__(self, scale: float) -> "Bound":
        return Bound(self.constant * scale, {op: w * scale for op, w in self.terms.items()})

    def times(self, size: Op, slack: float = 1) -> "Bound":
        """The top of its range stands in for ``size``, if that is less than ``slack`` too much."""
        low, high = size.range
        if self and (size.kind == "constant" or high < low * slack):
            weights = [w * high for w in (self.constant, *self.terms.values()) if w]
            if all(1 / _LARGEST_WEIGHT < weight < _LARGEST_WEIGHT for weight in weights):
                return self * high
        if not self.terms:
            return Bound.of(size, self.constant)
        total, weight = self.factored()
        return Bound.of(total * size, weight)

    def factored(self) -> tuple[Op, float]:
        """An operation and a weight with this product, in the fewest steps. It needs a term."""
        last = max(self.terms, key=lambda op: (op.axes.bit_count(), op.kind == "mul"))
        weight = self.terms[last]
        return self._written(weight), weight

    def written(self) -> Op:
        return self._written(1)

    def _written(self, unit: float) -> Op:
        """Terms with the same axes are added first, so that their sum can leave the loop."""

        def onto(total: Op | None, op: Op) -> Op:
            weight = self.terms[op] / unit
            if total is None:
                return op * weight
            if weight == 1 and op.kind == "mul" and total.axes | op.axes == op.axes:
                return op.args[0].times_plus(op.args[1], total)
            return op.times_plus(weight, total)

        def place(op: Op) -> tuple[int, int, bool, bool]:
            return op.axes.bit_count(), op.axes, self.terms[op] != unit, op.kind == "mul"

        first, *_ = ordered = sorted(self.terms, key=place)
        total = first.tape.constant(self.constant / unit) if self.constant else None
        for axes, group in groupby(ordered, lambda op: op.axes):
            aside, total = (total, None) if total and total.axes | axes != axes else (None, total)
            for op in group:
                total = onto(total, op)
            total = aside + total if aside and total else total
        return total or first
