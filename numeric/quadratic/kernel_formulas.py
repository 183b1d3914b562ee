"""The entries of a kernel, rearranged and compiled to keep their digits at high frequencies."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from numeric.checks import Integers
from numeric.gaussian.symplectic import Array
from numeric.quadratic.matrices import ModelMatrix
from symbolic_core.matsubara.algebra import multiply_out
from symbolic_core.matsubara.functions import (
    compiled,
    implemented,
    python_calls,
)


class SymbolicEntries(NamedTuple):
    """A column of distinct expressions, and the index into it for each row and column."""

    expressions: sp.ImmutableMatrix
    rows: Integers
    columns: Integers
    indices: Integers


@lru_cache(64)
def symbolic_entries(term: ModelMatrix, w: sp.Symbol | None) -> SymbolicEntries | None:
    """If ``w`` is given, its square is taken off the diagonal."""
    entries = {(i, j): term.expressions[index] for i, j, index in term.places.T.tolist()}
    for i in range(term.shape[0]) if w is not None else ():
        entries[i, i] = _less_the_square(entries.get((i, i), sp.sympify(term.numbers[i, i])), w)
    if not entries:
        return None
    distinct = {entry: index for index, entry in enumerate(dict.fromkeys(entries.values()))}
    places = np.array([(*place, distinct[entry]) for place, entry in entries.items()])
    return SymbolicEntries(sp.ImmutableMatrix(list(distinct)), *places.T)


def local_even_green(
    kernel: sp.Expr, w: sp.Symbol, momenta: tuple[sp.Symbol, ...]
) -> sp.Expr | None:
    """One formula for one band with a local bath, which takes a third of the time of arrays.

    With any other bath, the evaluator might labour for digits of the real part that no sum needs.
    """
    is_local = not any(term.has(w) and term.has(*momenta) for term in sp.Add.make_args(kernel))
    return sp.re(1 / kernel, evaluate=False) if is_local else None


def _less_the_square(entry: sp.Expr, w: sp.Symbol) -> sp.Expr:
    rest = entry - w**2
    return multiply_out(rest) if -(w**2) in sp.Add.make_args(rest) else rest


@lru_cache(64)
def call_less_the_square(call: sp.Expr, w: sp.Symbol) -> sp.Expr:
    """A Python kernel is called in extended precision if it can be, to keep digits of the rest."""
    place = call.args.index(w)

    def rest(*arguments: Any) -> Any:
        frequency = np.longdouble(arguments[place])
        try:
            found = np.asarray(call._imp_(*arguments[:place], frequency, *arguments[place + 1 :]))
        except TypeError:
            found = np.asarray(call._imp_(*arguments))
        one = np.ones_like(frequency)
        if found.shape != one.shape:
            found = np.moveaxis(found, 0, -1) if found.shape[:-2] == one.shape != () else found
            one = np.multiply.outer(np.eye(len(found)), one)
        # Unlike a plain difference, this shows the sum where its digits run out, as noise.
        return (found / frequency**2 - one) * frequency**2

    return implemented("kernel", rest)(*call.args)


@lru_cache(64)
def compiled_entries(
    symbols: tuple[sp.Symbol, ...], expr: sp.Expr | sp.ImmutableMatrix, dimension: int
) -> Callable[..., Array]:
    """The frequency and the momenta come first among the ``symbols``, and are real."""
    plain = {s: sp.Symbol(s.name, real=True) for s in symbols[: 1 + dimension]}
    arguments = [plain.get(s, s) for s in symbols]
    if isinstance(expr, sp.re):  # which SymPy would write out, and so mix the bath with the band
        expr = sp.re(expr.args[0].xreplace(plain), evaluate=False)
    else:
        expr = expr.xreplace(plain)
    w, *momenta = plain.values()
    if not expr.has(*momenta) or python_calls(expr):
        return compiled(arguments, expr)
    # A bath often cancels at high frequencies. Apart, its digits are restored once for all momenta.
    baths: dict[sp.Expr, sp.Dummy] = {}

    def split(part: sp.Basic) -> sp.Basic:
        if not (part.has(w) and part.has(*momenta)):
            return part
        if isinstance(part, sp.re):
            return sp.re(split(part.args[0]), evaluate=False)
        if not part.is_Add:
            return part.func(*map(split, part.args))
        bath, rest = part.as_independent(*momenta, as_Add=True)
        if bath.has(w) and not bath.is_polynomial(w):
            bath = baths.setdefault(bath, sp.Dummy())
        return sp.Add(bath, *map(split, sp.Add.make_args(rest)))

    expr = expr.applyfunc(split) if expr.is_Matrix else split(expr)
    inner = [compiled([w, *arguments[1 + dimension :]], bath) for bath in baths]
    outer = compiled([*arguments, *baths.values()], expr)
    return lambda *values: outer(
        *values, *(bath(values[0], *values[1 + dimension :]) for bath in inner)
    )
