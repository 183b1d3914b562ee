"""Give names to the roots and the long parts that a formula repeats."""

from collections import Counter
from collections.abc import Callable
from functools import cache

import sympy as sp

from symbolic_core.named import Named, fresh_labels, names_in, parts
from symbolic_core.occupation import OccupationFunction

_THERMAL = (OccupationFunction, sp.tanh, sp.coth, sp.exp, sp.Heaviside, sp.DiracDelta)
_LONG = 14
"""Leaves of a part that earns a name by occurring twice."""


def name_roots(expr: sp.Basic, shorten: Callable[[sp.Expr], sp.Expr]) -> sp.Basic:
    """E for the energies of occupation functions, R for other square roots."""
    counts = Counter[sp.Expr]()
    for part, count in _occurrences(expr).items():
        if _is_root(part) and not part.base.is_number and part.base.has(sp.Add):
            counts[part.base] += count
    arguments = [function.args[0] for function in parts(expr, *_THERMAL)]
    energies = {root.base for argument in arguments for root in _outer_roots(argument)}
    named = {name.value.base for name in names_in(expr) if _is_root(name.value)}
    bases = [b for b in sp.ordered(counts.keys() - named) if counts[b] > 1 or b in energies]
    chosen: dict[sp.Expr, str] = {}
    for stem, own in (("E", energies), ("R", set(bases) - energies)):
        group = [base for base in bases if base in own]
        chosen |= dict(zip(group, fresh_labels(stem, len(group), expr), strict=True))

    @cache
    def name(base: sp.Expr) -> Named:
        return Named(chosen[base], sp.sqrt(shorten(rebuild(base))))

    @cache
    def rebuild(part: sp.Basic) -> sp.Basic:
        if _is_root(part) and part.base in chosen:
            return name(part.base) ** part.exp.p
        if isinstance(part, Named) and _is_root(part.value):
            return Named(part.args[0], rebuild(part.value.base) ** part.value.exp)
        if isinstance(part, Named) or not part.args:
            return part
        return part.func(*(rebuild(argument) for argument in part.args))

    return rebuild(expr)


def name_repeats(expr: sp.Basic) -> sp.Basic:
    while True:
        counts = _occurrences(expr)
        savings = {
            part: (count - 1) * _leaves(part) - count
            for part, count in counts.items()
            if count > 1 and isinstance(part, sp.Add) and _leaves(part) >= _LONG / min(count - 1, 2)
        }
        # A name for a denominator with its frequency, or for the argument of a function, hides
        # what the reader looks for; a bound variable cannot leave its sum.
        savings = {part: s for part, s in savings.items() if not part.has(sp.Dummy, sp.I)}
        if not savings:
            return expr
        part = max(sp.ordered(savings), key=savings.__getitem__)
        expr = expr.xreplace({part: Named(fresh_labels("X", 2, expr)[0], part)})


def _is_root(part: sp.Basic) -> bool:
    return bool(part.is_Pow and part.exp.is_Rational and part.exp.q == 2)


def _outer_roots(expr: sp.Basic) -> list[sp.Expr]:
    if _is_root(expr):
        return [expr]
    return [root for argument in expr.args for root in _outer_roots(argument)]


def _leaves(expr: sp.Basic) -> int:
    if isinstance(expr, (Named, *_THERMAL)) or not expr.args:
        return 0 if expr.is_Number else 1
    return sum(map(_leaves, expr.args))


def _occurrences(expr: sp.Basic) -> Counter[sp.Basic]:
    """How often each part is printed, with each name defined once."""
    counts = Counter[sp.Basic]()
    pending = [expr, *(name.value for name in names_in(expr))]
    while pending:
        counts[part := pending.pop()] += 1
        if not isinstance(part, Named):
            pending += part.args
    return counts
