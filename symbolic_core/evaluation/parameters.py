"""Arguments that are not plain symbols: c[0], q(t), its derivative, a matrix, a limit of a sum."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from symbolic_core.evaluation.arguments import parameter_names

MOST_LEVELS = 1000

_SCALARS = (sp.Symbol, sp.Indexed, MatrixElement, AppliedUndef, sp.Derivative)
_ARRAYS = (sp.MatrixSymbol, sp.IndexedBase)


def as_arguments(args: Any) -> tuple[Any, ...]:
    """The arguments in the order of a call. One that is a list of symbols becomes a tuple."""
    found = _nested(args)
    arguments = found if isinstance(found, tuple) else (found,)
    seen = set()
    for argument in flattened(arguments):
        if argument in seen:
            raise ValueError(f"The argument {argument} is listed twice; list each symbol once.")
        seen.add(argument)
    return arguments


def _nested(args: Any) -> Any:
    if isinstance(args, (*_SCALARS, *_ARRAYS)):
        return args
    if isinstance(args, set | frozenset):
        raise TypeError("A set of arguments has no order; give a list or tuple of symbols.")
    if isinstance(args, str) or not isinstance(args, Iterable | sp.MatrixBase):
        raise TypeError(f"Arguments must be SymPy symbols, and {args!r} is not one.")
    return tuple(map(_nested, args))


def flattened(args: Any) -> list[Any]:
    return [leaf for part in args for leaf in flattened(part)] if type(args) is tuple else [args]


def unpacked(args: Any, value: Any) -> list[Any]:
    """The values of ``flattened(args)``, from lists that are nested as ``args`` is."""
    if type(args) is not tuple:
        return [value]
    try:
        parts = None if isinstance(value, str | Mapping | Set) else list(value)
    except TypeError:
        parts = None
    if parts is None or len(parts) != len(args):
        given = repr(value) if parts is None else len(parts)
        raise ValueError(f"The argument {list(args)} takes {len(args)} values, not {given}.")
    return [leaf for pair in zip(args, parts, strict=True) for leaf in unpacked(*pair)]


def mapped(function: Callable[[Any], Any], expr: Any) -> Any:
    """Apply ``function`` to the SymPy objects in nested lists and tuples."""
    if isinstance(expr, list | tuple):
        return (list if isinstance(expr, list) else tuple)(mapped(function, x) for x in expr)
    return function(expr) if isinstance(expr, sp.Basic | sp.MatrixBase | sp.NDimArray) else expr


def _parts(expr: Any) -> Iterator[Any]:
    """Each distinct subexpression once."""
    pending: list[Any] = []
    mapped(pending.append, expr)
    seen = set()
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            pending.extend(part.args)
            yield part


def depth_of(expr: Any) -> int:
    """The number of levels of the deepest expression, found without recursion."""
    level: list[Any] = []
    mapped(level.append, expr)
    depth = 0
    while level and depth <= MOST_LEVELS:
        # By identity, since even a hash recurses.
        level, depth = [*{id(x): x for part in level for x in part.args}.values()], depth + 1
    if depth > MOST_LEVELS:
        raise ValueError(
            f"The expression is nested more than {MOST_LEVELS} levels deep; evaluate its inner "
            "part first, and pass that as an argument."
        )
    return depth


def limits_of_sums(args: Sequence[Any], expr: Any) -> list[int]:
    """The places of the arguments that decide how many terms a sum or product has."""
    series = (part for part in _parts(expr) if isinstance(part, sp.Sum | sp.Product))
    ends = [end for part in series for _, *both in part.limits for end in both]
    return [place for place, arg in enumerate(args) if any(end.has(arg) for end in ends)]


def written_out(series: Any) -> Any:
    """The terms of a sum or product with integer limits, or else None."""
    index, first, last = series.limits[-1]
    if not (first.is_Integer and last.is_Integer and first <= last + 1):
        return None
    inner = (
        series.func(series.function, *series.limits[:-1]) if series.limits[1:] else series.function
    )
    terms = (inner.subs(index, n) for n in range(first, last + 1))
    return (sp.Add if isinstance(series, sp.Sum) else sp.Mul)(*terms)


def _without_series(expr: Any) -> Any:
    while done := {
        s: t for s in expr.atoms(sp.Sum, sp.Product) if (t := written_out(s)) is not None
    }:
        expr = expr.xreplace(done)
    return expr


class Parameters:
    """Stands a symbol in for each number that the arguments hold."""

    def __init__(self, args: Sequence[Any], expr: Any) -> None:
        self.are_symbols = all(isinstance(arg, sp.Symbol) for arg in args)
        self.symbols: list[sp.Symbol] = []
        self.names: list[str] = []
        self._sources: list[tuple[int, Any, tuple[int, ...]]] = []
        if any(isinstance(arg, _ARRAYS) or arg.is_Indexed for arg in args):
            expr = mapped(_without_series, expr)
        stand_ins = {}
        for place, (arg, name) in enumerate(zip(args, parameter_names(args), strict=True)):
            for index, element in self._elements(arg, expr):
                is_plain = isinstance(element, sp.Symbol)
                facts = {} if is_plain else {k: True for k in _FACTS if getattr(element, f"is_{k}")}
                stand_ins[element] = element if is_plain else sp.Dummy(name, **facts)
                self.symbols.append(stand_ins[element])
                self.names.append(f"{name}{list(index)}" if index else name)
                self._sources.append((place, arg, index))
            if isinstance(arg, sp.MatrixSymbol):
                stand_ins[arg] = sp.ImmutableMatrix(
                    *arg.shape, self.symbols[-arg.rows * arg.cols :]
                )
        self.expr = expr if self.are_symbols else mapped(lambda e: _replaced(e, stand_ins), expr)

    def _elements(self, arg: Any, expr: Any) -> list[tuple[tuple[int, ...], Any]]:
        if isinstance(arg, sp.MatrixSymbol):
            if not all(length.is_Integer for length in arg.shape):
                raise ValueError(f"The matrix {arg} needs a fixed shape, not {arg.shape}.")
            return [(index, arg[index]) for index in np.ndindex(*map(int, arg.shape))]
        if not isinstance(arg, sp.IndexedBase):
            return [((), arg)]
        used = [part for part in _parts(expr) if part.is_Indexed and part.base == arg]
        if loose := [part for part in used if not all(k.is_Integer for k in part.indices)]:
            raise ValueError(f"The index of {loose[0]} is no integer; list {loose[0]} in args.")
        return sorted((tuple(map(int, part.indices)), part) for part in used)

    def spread(self, values: Sequence[Any]) -> Sequence[Any]:
        """The value of each symbol. A matrix has its own axes last, and c[i] takes the first."""
        if self.are_symbols:
            return values
        arrays = list(values)
        spread = []
        for place, arg, index in self._sources:
            if index and not isinstance(arrays[place], np.ndarray):
                arrays[place] = np.asanyarray(arrays[place])
            value = arrays[place]
            if isinstance(arg, sp.MatrixSymbol):
                if value.shape[-2:] != arg.shape:
                    raise ValueError(f"{arg} must have the shape {arg.shape}, not {value.shape}.")
                value = value[(..., *index)]
            elif index:
                try:
                    value = value[index]
                except IndexError:
                    raise ValueError(f"{arg} has no entry {list(index)}; give it more.") from None
            spread.append(value)
        return spread


_FACTS = ("real", "integer", "positive", "negative", "nonnegative", "nonpositive")


def _replaced(expr: Any, stand_ins: dict[Any, Any]) -> Any:
    # A derivative that is no argument itself must be taken before q(t) stops depending on t.
    pending = {d: d.doit() for d in expr.atoms(sp.Derivative) if d not in stand_ins}
    expr = expr.xreplace(pending)
    if missing := [d for d in expr.atoms(sp.Derivative) if d not in stand_ins]:
        raise ValueError(f"The expression depends on {missing[0]}; add to args or substitute.")
    expr = expr.xreplace(stand_ins)
    return expr.xreplace({part: part.doit() for part in expr.atoms(MatrixElement)})
