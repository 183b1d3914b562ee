"""An expression ready for evaluation: its scalar entries, their layout, and compiled programs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import mpmath
import sympy as sp

from symbolic_core.evaluation.arguments import parameter_names
from symbolic_core.evaluation.errors import EvaluationError, SingularityError
from symbolic_core.evaluation.forms import symbols_in
from symbolic_core.evaluation.graph import Program
from symbolic_core.evaluation.lowering import Slot, lower
from symbolic_core.evaluation.precise import Exact, precise_values
from symbolic_core.evaluation.rewrites import Rewriter


@dataclass(frozen=True)
class Tensor:
    """One returned array: the entries from ``start`` on, in this trailing shape."""

    start: int
    shape: tuple[int, ...]

    @property
    def entries(self) -> range:
        return range(self.start, self.start + prod(self.shape))


class Formula:
    def __init__(self, symbols: tuple[sp.Symbol, ...], expr: Any) -> None:
        self.symbols = symbols
        self.names = parameter_names(symbols)
        self.tensors: list[Tensor] = []
        self.entries: list[Any] = []
        self.layout = self._collect(expr, Rewriter())
        self._programs: dict[Any, Program] = {}
        self._check_symbols()

    def _collect(self, expr: Any, rewrite: Rewriter) -> Any:
        if isinstance(expr, list | tuple | sp.Tuple):
            parts = [self._collect(part, rewrite) for part in expr]
            return parts if isinstance(expr, list) else tuple(parts)
        if isinstance(expr, sp.MatrixExpr) and not isinstance(expr, sp.MatrixBase):
            expr = expr.as_explicit()
        is_array = isinstance(expr, sp.MatrixBase | sp.NDimArray)
        tensor = Tensor(len(self.entries), tuple(map(int, expr.shape)) if is_array else ())
        for entry in sp.flatten(expr.tolist()) if is_array else [expr]:
            try:
                scalar = sp.sympify(entry, strict=True)
            except sp.SympifyError:
                raise TypeError(
                    f"Expected a SymPy expression, a matrix, or a list or tuple of them, "
                    f"not {entry!r}; text is never parsed."
                ) from None
            self.entries.append(rewrite(scalar))
        self.tensors.append(tensor)
        return tensor

    def _check_symbols(self) -> None:
        known: dict[Any, frozenset[sp.Symbol]] = {}
        free = {symbol for entry in self.entries for symbol in symbols_in(entry, known)}
        if missing := sorted({symbol.name for symbol in free - set(self.symbols)}):
            message = f"The expression depends on {', '.join(missing)}; add to args or substitute."
            if twins := [symbol.name for symbol in self.symbols if symbol.name in missing]:
                message += f" The {twins[0]} in args is another symbol: compare their assumptions."
            raise ValueError(message)

    def arrange(self, build: Callable[[Tensor], Any]) -> Any:
        """The caller's nesting of lists and tuples, with ``build(tensor)`` at each leaf."""

        def fill(layout: Any) -> Any:
            return build(layout) if isinstance(layout, Tensor) else type(layout)(map(fill, layout))

        return fill(self.layout)

    def program(self, slots: Sequence[Slot], widen: bool = False) -> Program:
        key = (*slots, widen)
        if key not in self._programs:
            self._programs[key] = lower(self.symbols, self.entries, slots, widen)
        return self._programs[key]

    def precisely(
        self, point: Sequence[Exact], bits: int, which: Sequence[int], negligible: Any = 0
    ) -> list[Any]:
        """The entries numbered ``which`` at one point, in mpmath."""
        entries = [self.entries[index] for index in which]
        try:
            bound = dict(zip(self.symbols, point, strict=True))
            return precise_values(entries, bound, bits, negligible)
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
