"""Named energies for models of many bands, whose residues are too long to write out or tidy."""

from collections import Counter
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_core.matsubara.fractions import FactoredFraction
from symbolic_core.matsubara.poles import Pole
from symbolic_core.named import Named, fresh_labels, names_in

_UNNUMBERED = "E_?"
_MOST_HARD_ROOTS = 4
_MOST_OPERATIONS = 100


def has_many_bands(summand: sp.Expr, fractions: list[FactoredFraction], poles: list[Pole]) -> bool:
    hard = [pole for pole in poles if pole.is_family or _nested_roots(pole)]
    count = sum((len(p.polynomial) - 1) * max(f.orders[p] for f in fractions) for p in hard)
    return count > _MOST_HARD_ROOTS and sp.count_ops(summand) > _MOST_OPERATIONS


def with_named_energies(
    fractions: list[FactoredFraction], poles: list[Pole]
) -> tuple[list[FactoredFraction], list[Pole]]:
    def named(pole: Pole) -> Pole:
        names = {root: Named(_UNNUMBERED, root) for root in _nested_roots(pole)}
        return Pole(tuple(c.xreplace(names) for c in pole.polynomial))

    orders = (Counter({named(pole): k for pole, k in f.orders.items()}) for f in fractions)
    renamed = [replace(f, orders=own) for f, own in zip(fractions, orders, strict=True)]
    return renamed, [named(pole) for pole in poles]


def number_energies(result: Any) -> Any:
    """Give the labels E_1, E_2, ... once all cases and entries of a result are known."""
    if not result.has(Named):
        return result
    names = [*sp.ordered(name for name in names_in(result) if name.symbol.name == _UNNUMBERED)]
    labels = fresh_labels("E", len(names), result)
    return result.xreplace(
        {n: Named(label, n.value) for n, label in zip(names, labels, strict=True)}
    )


def _nested_roots(pole: Pole) -> list[sp.Expr]:
    roots = [p for p in pole.location.atoms(sp.Pow) if p.exp is sp.S.Half]
    return [root for root in roots if root.base.has(*roots)]
