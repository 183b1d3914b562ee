"""An expression ready for evaluation: its scalar entries, their layout, and compiled programs."""

import copy
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import mpmath
import sympy as sp

from symbolic_core.evaluation.arguments import assumptions, is_exactly_admitted
from symbolic_core.evaluation.bounds.hints import NO_HINTS, Hints
from symbolic_core.evaluation.bounds.pipelines import Method
from symbolic_core.evaluation.errors import EvaluationError, SingularityError
from symbolic_core.evaluation.forms import symbols_in
from symbolic_core.evaluation.graph import Program
from symbolic_core.evaluation.lowering import Slot, lower
from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.machine.pipeline import Pipeline
from symbolic_core.evaluation.plain import PlainGraph
from symbolic_core.evaluation.precise import Exact, precise_values
from symbolic_core.evaluation.rewrites import Rewriter
from symbolic_core.evaluation.special import SpecialGraph

_MOST_RECENT = 64

Kind = Callable[[Program, int, Method, Hints], Pipeline]


@dataclass(frozen=True)
class OutputArray:
    """One returned array: the entries from ``start`` on, in this trailing shape."""

    start: int
    shape: tuple[int, ...]

    @property
    def entries(self) -> range:
        return range(self.start, self.start + prod(self.shape))


def _filled(layout: Any, build: Callable[[OutputArray], Any]) -> Any:
    """A recursive closure would be a cycle, and hold the results until the collector runs."""
    if isinstance(layout, OutputArray):
        return build(layout)
    return type(layout)([_filled(part, build) for part in layout])


class CompiledFormula:
    """The rewritten entries of an expression, and the programs compiled from them so far.

    With ``real``, a point outside the real domain has the value nan instead of raising an error.
    """

    def __init__(
        self, symbols: Sequence[sp.Symbol], names: Sequence[str], expr: Any, real: bool
    ) -> None:
        self.symbols, self.names, self.real = tuple(symbols), list(names), real
        self.tensors: list[OutputArray] = []
        self.written: list[sp.Basic] = []  # the entries before rewriting
        self.layout = self._collect(expr)
        rewrite = Rewriter()
        self.entries = list(map(rewrite, self.written))
        self.is_discrete = rewrite.has_steps or any(symbol.is_integer for symbol in symbols)
        self._built: dict[object, Any] = {}
        self._recent: dict[object, Any] = {}
        self._check_symbols()

    def _collect(self, expr: Any) -> Any:
        if isinstance(expr, list | tuple | sp.Tuple):
            parts = [self._collect(part) for part in expr]
            return parts if isinstance(expr, list) else tuple(parts)
        if isinstance(expr, sp.MatrixExpr) and not isinstance(expr, sp.MatrixBase):
            expr = expr.as_explicit()
        is_array = isinstance(expr, sp.MatrixBase | sp.NDimArray)
        tensor = OutputArray(len(self.written), tuple(map(int, expr.shape)) if is_array else ())
        for entry in sp.flatten(expr.tolist()) if is_array else [expr]:
            try:
                scalar = sp.sympify(entry, strict=True)
            except sp.SympifyError:
                raise TypeError(
                    f"Expected a SymPy expression, a matrix, or a list or tuple of them, "
                    f"not {entry!r}; text is never parsed."
                ) from None
            self.written.append(scalar)
        self.tensors.append(tensor)
        return tensor

    def _check_symbols(self) -> None:
        known: dict[sp.Basic, frozenset[sp.Symbol]] = {}
        free = {symbol for entry in self.entries for symbol in symbols_in(entry, known)}
        if missing := sorted({symbol.name for symbol in free - set(self.symbols)}):
            message = f"The expression depends on {', '.join(missing)}; add to args or substitute."
            if twins := [symbol.name for symbol in self.symbols if symbol.name in missing]:
                message += f" The {twins[0]} in args is another symbol: compare their assumptions."
            raise ValueError(message)

    def arrange(self, build: Callable[[OutputArray], Any]) -> Any:
        """The caller's nesting of lists and tuples, with ``build(tensor)`` at each leaf."""
        return _filled(self.layout, build)

    def _once(self, key: object, build: Callable[[], Any]) -> Any:
        """Without a lock, which a fork could inherit. Of two threads, the first one's is kept."""
        return self._built.get(key) or self._built.setdefault(key, build())

    def remembered(self, key: object, build: Callable[[], Any]) -> Any:
        """For what depends on the shapes of arguments, of which there is no end."""
        if (found := self._recent.get(key)) is None:
            if len(self._recent) >= _MOST_RECENT:
                self._recent.clear()
            found = self._recent[key] = build()
        return found

    def weighted(self) -> "CompiledFormula":
        """This formula times one more argument."""
        return self._once("weighted", self._times_weight)

    def _times_weight(self) -> "CompiledFormula":
        other, weight = copy.copy(self), sp.Dummy("weight")
        other.symbols, other.names = (*self.symbols, weight), [*self.names, "weights"]
        other.entries = [sp.Mul(weight, entry, evaluate=False) for entry in self.entries]
        other.written = [sp.Mul(weight, entry, evaluate=False) for entry in self.written]
        other._built, other._recent = {}, {}
        return other

    def slots(self, arrays: Sequence[Array], axes: Sequence[int]) -> tuple[Slot, ...]:
        return tuple(
            Slot(array.dtype == complex, bits, assumptions(symbol))
            for symbol, array, bits in zip(self.symbols, arrays, axes, strict=True)
        )

    def program(
        self,
        slots: tuple[Slot, ...],
        as_complex: bool,
        forms: type[SpecialGraph] = SpecialGraph,
        has_tables: bool = False,
    ) -> Program:
        """With ``as_complex``, roots and logarithms of reals may be complex; all entries are."""

        def build() -> Program:
            graph = forms(as_complex, any(slot.axes for slot in slots), has_tables)
            program = lower(graph, self.symbols, self.entries, slots)
            outputs = list(program.outputs)
            for tensor in self.tensors:  # one array has one type
                parts = max((len(outputs[entry]) for entry in tensor.entries), default=1)
                for entry in tensor.entries:
                    outputs[entry] = (*outputs[entry], graph.zero)[:parts]
            return replace(program, outputs=outputs)

        return self._once((slots, as_complex, forms, has_tables), build)

    def pipeline(
        self,
        kind: Kind,
        slots: tuple[Slot, ...],
        as_complex: bool,
        axes: int,
        method: Method,
        hints: Hints = NO_HINTS,
    ) -> Pipeline:
        def build() -> Pipeline:
            forms = PlainGraph if method is Method.FAST else SpecialGraph
            return kind(
                self.program(slots, as_complex, forms, hints.has_tables), axes, method, hints
            )

        return self._once((kind, slots, as_complex, axes, method, hints), build)

    def precisely(
        self, point: Sequence[Exact], bits: int, which: Sequence[int], for_floats: bool = False
    ) -> list[Any]:
        """The entries numbered ``which`` at one point, as mpmath numbers."""
        entries = [self.entries[index] for index in which]
        if self.real and not all(map(is_exactly_admitted, point, self.symbols)):
            return [mpmath.nan] * len(entries)
        try:
            bound = dict(zip(self.symbols, point, strict=True))
            return precise_values(entries, bound, bits, for_floats, nan_if_undefined=self.real)
        except EvaluationError as error:
            singular = isinstance(error, SingularityError)
            remedy = "leave that point out" if singular else "change the input or the expression"
            raise type(error)(f"{error}{self.describe(point)}; {remedy}.") from None

    def describe(self, point: Sequence[Exact]) -> str:
        def coordinates() -> Iterator[str]:
            for name, parts in zip(self.names, point, strict=True):
                x, y = map(mpmath.mpmathify, parts)
                yield f"{name} = {mpmath.nstr(mpmath.mpc(x, y) if y else x, 15)}"

        return f" at {', '.join(coordinates())}" if point else ""

    def as_float(self, value: Any, point: Sequence[Exact] = ()) -> complex:
        if mpmath.isfinite(value) and max(abs(value.real), abs(value.imag)) > sys.float_info.max:
            raise EvaluationError(
                f"The value{self.describe(point)} is too large for a float; "
                "evaluate its logarithm, or pass digits=."
            )
        return complex(value)
