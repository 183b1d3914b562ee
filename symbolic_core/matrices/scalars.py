"""Hand claims about scalars to `prove`, with a plain symbol for each labelled one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import prod
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symbolic_core.matrices.sums import is_general, members
from symbolic_core.proof import Proof, prove
from symbolic_core.proof.domain import Domain
from symbolic_core.trees import replaced


@dataclass(frozen=True)
class Conditions:
    """The arguments of `prove` that say where a claim should hold."""

    domain: Mapping[sp.Symbol, sp.Interval | Iterable[sp.Expr]] = field(default_factory=dict)
    assuming: tuple[Relational, ...] = ()
    try_first: Mapping[sp.Basic, sp.Expr | sp.MatrixBase] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    """Its other keywords."""

    @classmethod
    def read(cls, domain: Any, assuming: Any, try_first: Any, **options: Any) -> "Conditions":
        conditions = Domain.read({}, assuming).conditions
        return cls(domain or {}, tuple(conditions), try_first or {}, options)

    def given(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Conditions | None":
        """With some symbols fixed, or None if that breaks a condition."""
        left = [replaced(condition, values) for condition in self.assuming]
        if any(condition in (False, sp.false) for condition in left):
            return None
        return Conditions(
            {symbol: where for symbol, where in self.domain.items() if symbol not in values},
            tuple(condition for condition in left if isinstance(condition, Relational)),
            {
                s: replaced(sp.S(hint), values)
                for s, hint in self.try_first.items()
                if s not in values
            },
            self.options,
        )

    def for_labels(self, sides: sp.Tuple) -> tuple[sp.Tuple, "Conditions"]:
        """With a symbol for each varying one at each label, under the conditions on that one."""
        by_label: dict[tuple[sp.Expr, ...], dict[sp.Symbol, sp.Symbol]] = {}
        symbols = {}
        for call in sorted(members(sp.Tuple(sides, *self.assuming)), key=sp.default_sort_key):
            symbols[call] = symbol_for(call)
            by_label.setdefault(call.args, {})[call.member] = symbols[call]
        sides = replaced(sides, symbols)
        domain, hints = dict(self.domain), dict(self.try_first)
        scalar = [replaced(c, symbols) for c in self.assuming if not is_general(c)]
        labelled = {call.member for call in symbols} - sides.free_symbols
        assuming = [condition for condition in scalar if not condition.has(*labelled)]
        for copies in by_label.values():
            domain |= {new: self.domain[old] for old, new in copies.items() if old in self.domain}
            hints |= {new: hints[old] for old, new in copies.items() if old in self.try_first}
            assuming += [replaced(condition, copies) for condition in scalar]
        present = sides.free_symbols
        assuming = _connected(dict.fromkeys(assuming), present)
        present = present.union(*(condition.free_symbols for condition in assuming))
        domain = {symbol: where for symbol, where in domain.items() if symbol in present}
        hints = {symbol: value for symbol, value in hints.items() if symbol in present}
        return sides, replace(self, domain=domain, assuming=tuple(assuming), try_first=hints)

    def is_positive(self, value: sp.Expr) -> bool:
        """Whether these conditions are proved to make a scalar positive."""
        (plain,), conditions = self.for_labels(sp.Tuple(value))
        gaps = [c.gts - c.lts for c in conditions.assuming if c.rel_op in ("<", ">")]
        return _sign(plain, gaps) == 1 or bool(self.decide(sp.Abs(value), value))

    def decide(self, left: sp.Expr | sp.MatrixBase, right: sp.Expr | sp.MatrixBase) -> Proof:
        """``prove`` on sides that have no matrix symbol and no open range."""
        sides, conditions = self.for_labels(sp.Tuple(left, right))
        return prove(
            *sides,
            domain=conditions.domain,
            assuming=conditions.assuming,
            try_first=conditions.try_first,
            **self.options,
        )


@lru_cache(maxsize=4096)
def symbol_for(call: AppliedUndef) -> sp.Symbol:
    """The plain symbol that stands for a varying symbol at one label."""
    places = (str(place) if place.is_number else sp.srepr(place) for place in call.args)
    return sp.Symbol(f"{sp.latex(call.member)}({', '.join(places)})", **call.member.assumptions0)


def _sign(value: sp.Expr, positives: Sequence[sp.Expr]) -> int:
    """1 or -1 if the form of ``value`` shows its sign, and else 0."""
    if value.is_positive or value.is_negative:
        return 1 if value.is_positive else -1
    if value.is_Mul:
        return prod(_sign(factor, positives) for factor in value.args)
    if value.is_Pow:
        base = _sign(value.base, positives)
        if base == 1 and value.exp.is_real:
            return 1
        return base ** abs(value.exp) if value.exp.is_Integer else 0
    if value.is_Add and (signs := {_sign(term, positives) for term in value.args}) in ({1}, {-1}):
        return signs.pop()
    ratios = (sp.cancel(value / known) for known in positives)
    return next((_sign(r, ()) for r in ratios if r.is_positive or r.is_negative), 0)


def _connected(conditions: Iterable[Relational], symbols: set[sp.Symbol]) -> list[Relational]:
    return [condition for condition in conditions if condition.free_symbols & symbols]
