"""What the free symbols of a claim are: sizes, lengths of spins, indices or parameters."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.adjoint import free_indices, name_of
from symbolic_core.operators.factors import carriers, head, slots
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import (
    AXES,
    SPIN_LABELS,
    UP,
    Binder,
    Integers,
    Label,
    Momenta,
    N,
    is_momentum,
)
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.states import BraOrKet, Occupation, SpinProjection
from symbolic_core.operators.summation import without_constants
from symbolic_core.operators.terms import monomials

Values = dict[sp.Basic, sp.Expr]


class Roles:
    """The roles of the free symbols of two sides, within what the user has allowed them."""

    def __init__(
        self,
        sides: sp.Tuple,
        setting: OperatorSetting,
        domain: Mapping[sp.Symbol, sp.Interval | Sequence[sp.Expr]],
        conditions: Sequence[sp.Basic],
    ) -> None:
        self.sides, self.setting, self.domain, self.conditions = sides, setting, domain, conditions
        self.binders = sides.atoms(Binder)
        self.symbols = {s for s in sides.atoms(sp.Symbol) if type(s) is sp.Symbol}
        self.lengths = {
            s
            for g in sides.atoms(Generator)
            if g.species.kind == "spin"
            for s in g.species.free_symbols
        }
        ranges = sp.Tuple(*setting.sizes, *setting.spans, *(b.over for b in self.binders))
        limits = {symbol for symbol in ranges.free_symbols if not symbol.is_Dummy}
        self.twists = {
            s
            for b in self.binders
            if isinstance(b.over, Momenta)
            for s in b.over.twist.free_symbols
        }
        in_slots = free_indices(sides) & self.symbols
        # The argument of an unspecified function may be any parameter.
        self.indices = {
            s for s in in_slots if s not in setting.sizes and self._is_in_a_subscript(s)
        }
        self.counts = (limits - self.indices - self.twists) | (self.symbols & {N})
        self.indices -= self.counts

    def _is_in_a_subscript(self, symbol: sp.Symbol) -> bool:
        parts = (part for part in carriers(self.sides) if any(s.has(symbol) for s in slots(part)))
        return any(
            not isinstance(p, AppliedUndef) or (self.setting.sizes and is_momentum(symbol))
            for p in parts
        )

    @cached_property
    def labels(self) -> dict[sp.Symbol, Sequence[sp.Expr]]:
        """The free indices that take one of a few labels: up or down, or an axis."""
        places: dict[object, set[sp.Basic]] = {}
        for part in carriers(self.sides):
            for position, slot in enumerate(slots(part)):
                place = part if isinstance(part, sp.KroneckerDelta) else (head(part), position)
                places.setdefault(place, set()).update(slot.free_symbols)
        found: dict[sp.Basic, Sequence[sp.Expr]] = {UP: SPIN_LABELS} | dict.fromkeys(AXES, AXES)
        found |= {s: SPIN_LABELS for s in self.indices if s.name.strip("\\").startswith("sigma")}
        for _ in places:
            for symbols in places.values():
                if known := [found[s] for s in sp.ordered(symbols) if s in found]:
                    found |= dict.fromkeys(symbols & self.indices, known[0])
        return {s: found[s] for s in sp.ordered(found) if not isinstance(s, Label)}

    @cached_property
    def span(self) -> Integers | None:
        """Where a free index is taken to lie, if there are sums with limits and no lattice."""
        ranges = [over for over in self.setting.spans if not over.has(*self.indices)]
        bases = set(map(without_constants, ranges))
        if len(bases) != 1 or (base := bases.pop()).first != 1:
            return None
        if base.last == 0:
            return Integers(min(over.first for over in ranges), max(over.last for over in ranges))
        if min(over.first for over in ranges) > 0:
            return base
        is_short = all((base.last - over.last).is_positive for over in ranges)
        return Integers(0, base.last - 1 if is_short else base.last)

    @cached_property
    def smallest_size(self) -> int:
        """The ring must hold the numbered sites apart."""
        generators = self.sides.atoms(Generator)
        numbers = [int(g.slots[0]) for g in generators if g.slots and g.slots[0].is_Integer]
        return max(2, max(numbers, default=0) - min(numbers, default=0) + 1)

    def admits(self, values: Values) -> bool:
        """Whether nothing that was assumed is false at these values."""
        for symbol, allowed in self.domain.items():
            if symbol in values and values[symbol] not in allowed:
                return False
        try:
            return all(c.xreplace(values) is not sp.false for c in self.conditions)
        except TypeError:  # an inequality between complex numbers
            return False

    def index_domains(self, sizes: Values) -> dict[sp.Symbol, Sequence[sp.Expr]]:
        size = self.setting.size.xreplace(sizes)
        sites: Sequence[sp.Expr] = [*map(sp.Integer, range(1, (size or 4) + 1))]
        if size == 0 and self.span is not None and not self.span.has(sp.oo):
            span = self.span.xreplace(sizes)
            sites = [*map(sp.Integer, range(span.first, span.last + 1))]
        twisted = [
            b.over for b in self.binders if isinstance(b.over, Momenta) and b.over.twist != 0
        ]
        momenta = (
            (twisted[0] if twisted and not self.twists else Momenta(size or 4))
            .xreplace(sizes)
            .values
        )
        domains: dict[sp.Symbol, Sequence[sp.Expr]] = {}
        for symbol in sp.ordered(self.indices | self._in_phases.keys()):
            is_angle = self._in_phases.get(symbol, size != 0 and is_momentum(symbol))
            domains[symbol] = momenta if is_angle else sites
            if size == 0 and self.span is None and symbol.is_positive is None:
                domains[symbol] = [*map(sp.Integer, (1, 2, 0, -1))]
        for factor in (f for state in self.sides.atoms(BraOrKet) for f in state.args):
            if isinstance(factor, Occupation):
                domains |= dict.fromkeys(
                    factor.value.free_symbols & self.symbols, sp.Tuple(0, 1, 2, 3).args
                )
            elif isinstance(factor, SpinProjection):
                length = factor.mode.species.parameter.xreplace(sizes)
                steps = [length - step for step in range(int(2 * length) + 1)]
                domains |= dict.fromkeys(
                    factor.value.free_symbols & self.symbols - self.lengths, steps
                )
        domains |= dict.fromkeys(self.twists, (sp.S.One, -sp.S.One))
        return domains | self.labels

    @cached_property
    def _in_phases(self) -> dict[sp.Symbol, bool]:
        """The symbols that multiply a lattice index in a phase: True for momenta, else sites."""
        rings = {b.index: b.over for b in self.binders if not isinstance(b.over, Integers)}
        found: dict[sp.Symbol, bool] = {}
        for wave in self.sides.atoms(sp.exp, sp.cos, sp.sin) if rings else ():
            phase = wave.args[0] / sp.I if isinstance(wave, sp.exp) else wave.args[0]
            for term in monomials(phase) if phase.is_commutative else ():
                factors = {f for f in sp.Mul.make_args(term) if not f.is_Rational}
                free = factors & self.symbols - self.counts
                if len(factors) == 1 and free & self.indices:
                    found[free.pop()] = True
                elif factors & rings.keys() and len(free) == 1:
                    (symbol,), index = free, next(iter(factors & rings.keys()))
                    if len(factors) == 2 and (
                        is_momentum(symbol) or isinstance(rings[index], Momenta)
                    ):
                        found[symbol] = not isinstance(rings[index], Momenta)
                    elif factors - {symbol, index} == {sp.pi, 1 / rings[index].size}:
                        found[symbol] = False
        return found

    @cached_property
    def positive(self) -> set[sp.Symbol]:
        """Symbols from LaTeX that are factors under a root, as masses and frequencies are."""
        roots = (p.base for p in self.sides.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q == 2)
        powers = (f.as_base_exp() for base in roots for f in sp.Mul.make_args(base))
        names = self.setting.real
        found = {base for base, exponent in powers if base in self.symbols and exponent.is_odd}
        return {symbol for symbol in found if symbol.name in names}

    def is_real(self, quantity: sp.Expr) -> bool:
        is_index = quantity in self.indices or is_momentum(quantity)
        return bool(quantity.is_real or is_index or name_of(quantity) in self.setting.real)
