"""Writing a graph onto a tape: node by node, or with the short cuts that floats allow."""

from collections import Counter
from fractions import Fraction
from functools import reduce
from typing import Any

from symbolic_core.evaluation.bounds.arithmetic import Arithmetic
from symbolic_core.evaluation.bounds.bounded import Bounded
from symbolic_core.evaluation.bounds.numbers import UNDERFLOWING_EXPONENT, DoubleDoubleFloats
from symbolic_core.evaluation.graph import GraphNode, Program, schedule, unsigned
from symbolic_core.evaluation.machine.tape import Op

_ANGLES = {"sin": (0, False), "cos": (1, False), "sinpi": (0, True), "cospi": (1, True)}
_MOST_WIDE_STEPS = 4
_DEEPEST_SUM = 6


class Writer:
    """Applies an arithmetic to the nodes of a graph, each once."""

    def __init__(self, arithmetic: Any, inputs: dict[GraphNode, Op], axes: int) -> None:
        self.arithmetic, self.inputs, self.axes = arithmetic, inputs, axes
        self.known: dict[GraphNode, Any] = {}

    def __call__(self, target: GraphNode) -> Any:
        for node in schedule([target], self.known):
            self.known[node] = self._compute(node, [self.known[arg] for arg in node.args])
        return self.known[target]

    def _compute(self, node: GraphNode, args: list[Any]) -> Any:
        arithmetic = self.arithmetic
        if node.kind == "input":
            return arithmetic.input(self.inputs[node])
        if node.kind == "constant":
            return arithmetic.constant(node.value)
        if node.kind in ("call", "fitted", "tabulated"):
            return getattr(arithmetic, node.kind)(node.value, *args)
        if node.kind == "result":
            return args[0][node.value]
        if node.kind in _ANGLES:
            place, half_turns = _ANGLES[node.kind]
            return self._sine_cosine(node.args[0], half_turns)[place]
        return getattr(arithmetic, node.kind)(*args)

    def _sine_cosine(self, angle: GraphNode, half_turns: bool) -> list[Any]:
        return self.arithmetic.sine_cosine(self.known[angle], half_turns)


class FloatWriter(Writer):
    """Takes an angle in double-doubles, if that costs the inner loop only a few steps."""

    cheap_when_wide: tuple[str, ...] = ("multiply", "negative", "add", "subtract")

    def __init__(self, arithmetic: Arithmetic, inputs: dict[GraphNode, Op], axes: int) -> None:
        super().__init__(arithmetic, inputs, axes)
        wide = Arithmetic(DoubleDoubleFloats(arithmetic.tape), arithmetic.careful)
        self._wide = Writer(wide, inputs, axes)

    def _sine_cosine(self, angle: GraphNode, half_turns: bool) -> list[Bounded]:
        if self.known[angle].is_exact or not self._is_cheap(angle):
            return super()._sine_cosine(angle, half_turns)
        x, is_hoisted = self._wide(angle), angle.axes != self.axes
        error = self._wide.arithmetic.error(x)
        return self.arithmetic.of_wide_angle(x.value, error, half_turns, is_hoisted)

    def _is_cheap(self, angle: GraphNode) -> bool:
        nodes = schedule([angle])
        steps = [node for node in nodes if node.axes == self.axes and node.args]
        return (
            len(steps) <= _MOST_WIDE_STEPS
            and all(node.kind in self.cheap_when_wide for node in steps)
            and any(node.kind == "multiply" for node in nodes)
            and not any(node.kind in ("call", "tabulated") for node in nodes)
        )


class FastWriter(FloatWriter):
    """Also takes forms that may lose range or digits, since their bounds will tell.

    A divisor of several numbers is inverted once. If it ``separates``, the exponential, sine or
    cosine of a sum is put together from those of its terms, if all of these can leave the loop.
    """

    cheap_when_wide = ("multiply", "negative")

    def __init__(
        self,
        arithmetic: Arithmetic,
        inputs: dict[GraphNode, Op],
        axes: int,
        program: Program,
        separates: bool,
    ) -> None:
        super().__init__(arithmetic, inputs, axes)
        self._depth = _DEEPEST_SUM if separates else 0
        nodes = schedule(part for parts in program.outputs for part in parts)
        self._divisors = Counter(node.args[1] for node in nodes if node.kind == "divide")
        self._of_expm1 = {node.args[0] for node in nodes if node.kind == "expm1"}

    def _compute(self, node: GraphNode, args: list[Any]) -> Any:
        if node.kind == "divide" and self._divisors[node.args[1]] > 1:
            return self.arithmetic.multiply(args[0], self._reciprocal(args[1]))
        if node.kind == "exp" and (product := self._separate_exp(node.args[0])):
            return product
        if node.kind == "exp" and node.args[0] in self._of_expm1:  # so that they share a polynomial
            args = [args[0]._replace(value=args[0].value.clamped(UNDERFLOWING_EXPONENT, None))]
        return super()._compute(node, args)

    def _reciprocal(self, x: Bounded) -> Bounded:
        return self.arithmetic.divide(self.arithmetic.constant(Fraction(1)), x)

    def _separate_exp(self, exponent: GraphNode) -> Bounded | None:
        arithmetic = self.arithmetic
        is_decay = exponent.kind == "negative" and unsigned(exponent).kind == "absolute"
        inner = unsigned(exponent).args[0] if is_decay else exponent
        if not (factors := list(map(arithmetic.exp, self._separated(inner)))):
            return None
        product = reduce(arithmetic.multiply, factors)
        if not is_decay:
            return product
        inverse = reduce(arithmetic.multiply, map(self._reciprocal, factors))
        return arithmetic.where(arithmetic.seems_negative(self.known[inner]), product, inverse)

    def _sine_cosine(self, angle: GraphNode, half_turns: bool) -> list[Bounded]:
        parts = [self.arithmetic.sine_cosine(x, half_turns) for x in self._separated(angle)]
        if not parts:
            return super()._sine_cosine(angle, half_turns)
        return reduce(self.arithmetic.add_angles, parts)

    def _separated(self, total: GraphNode) -> list[Bounded]:
        """Terms with this sum that all leave the inner loop, as few as can be; or none."""
        merged: dict[int, Bounded] = {}
        terms = self._terms(total, self._depth) if total.axes == self.axes else None
        for term in sorted(terms or (), key=lambda x: -x.value.axes.bit_count()):
            own = term.value.axes
            axes = next((axes for axes in merged if axes | own == axes), own)
            merged[axes] = self.arithmetic.add(merged[axes], term) if axes in merged else term
        return [*reversed(merged.values())]

    def _terms(self, node: GraphNode, depth: int) -> list[Bounded] | None:
        arithmetic = self.arithmetic
        if node.axes != self.axes:
            return [self.known[node]]
        if not depth or node.kind not in ("negative", "add", "subtract", "multiply"):
            return None
        *others, last = node.args
        if node.kind == "multiply":
            scale, last = sorted(node.args, key=lambda x: x.axes)
            terms = None if scale.axes else self._terms(last, depth - 1)
            return terms and [arithmetic.multiply(self.known[scale], x) for x in terms]
        first = self._terms(others[0], depth - 1) if others else []
        if first is None or (second := self._terms(last, depth - 1)) is None:
            return None
        return [*first, *(second if node.kind == "add" else map(arithmetic.negative, second))]
