"""What an expression does not show by itself: its lattice, its modes, and what was declared."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy as sp

from symbolic_core.operators.algebras import Algebra, algebra
from symbolic_core.operators.factors import (
    Angle,
    RingDelta,
    SlotFunction,
    head,
    is_linear,
    map_slots,
    slot_places,
    slots,
)
from symbolic_core.operators.generators import SPIN_KINDS, Generator, Species
from symbolic_core.operators.indices import Binder, Integers, Label, Momenta, SumRange

ANY_SITE = Label("site")
"""In the pattern of a mode: a slot that runs over the lattice."""


class RingSlot(NamedTuple):
    """A slot of all operators or coefficients of one name that is taken modulo ``size``."""

    head: str
    position: int
    size: sp.Expr
    holds_momenta: bool


@dataclass(frozen=True)
class OperatorSetting:
    """It is gathered from the inputs, and a result inherits it even where its terms cancel."""

    sizes: frozenset[sp.Expr] = frozenset()
    ring_slots: frozenset[RingSlot] = frozenset()
    spans: frozenset[Integers] = frozenset()
    """The ranges that are no rings. A free index is taken to lie in them."""
    species: frozenset[Species] = frozenset()
    modes: frozenset[Generator] = frozenset()
    """The lowering operators that occur, with `ANY_SITE` for each slot that is symbolic."""
    in_ladders: frozenset[str] = frozenset()
    """The spins that were written with S+ or S-, and are therefore ordered in those."""
    relations: frozenset[sp.Expr] = frozenset()
    """Expressions that are given to vanish, for every value of their free indices."""
    presumed_real: frozenset[str] = frozenset()
    """Names from LaTeX. They are real unless one of the texts conjugates them."""
    conjugated: frozenset[str] = frozenset()

    @classmethod
    def of(cls, expr: sp.Expr) -> "OperatorSetting":
        generators = expr.atoms(Generator)
        ladders = (g for g in generators if g.species.kind in SPIN_KINDS and g.part in "+-")
        ranges = {binder.over for binder in expr.atoms(Binder)}
        rings = {over.size for over in ranges if not isinstance(over, Integers)}
        return cls(
            sizes=frozenset(rings),
            ring_slots=frozenset(_ring_slots(expr, {}) if rings else ()),
            spans=frozenset(r for r in ranges if isinstance(r, Integers) and not r.has(sp.Dummy)),
            species=frozenset(g.species for g in generators),
            modes=frozenset(map(_pattern, generators)),
            in_ladders=frozenset(g.head for g in ladders),
        )

    def __or__(self, other: "OperatorSetting") -> "OperatorSetting":
        if self == other:
            return self
        return OperatorSetting(
            *(getattr(self, f.name) | getattr(other, f.name) for f in fields(self))
        )

    def mapped(self, change: Callable[[sp.Basic], sp.Basic]) -> "OperatorSetting":
        """The setting after a substitution of symbols."""
        return replace(
            self,
            ring_slots=frozenset(s._replace(size=change(s.size)) for s in self.ring_slots),
            **{
                name: frozenset(map(change, getattr(self, name)))
                for name in ("sizes", "spans", "species", "modes", "relations")
            },
        )

    def without(self, gone: set[Species]) -> "OperatorSetting":
        """The setting once some species have been replaced."""
        return replace(
            self,
            species=self.species - gone,
            modes=frozenset(mode for mode in self.modes if mode.species not in gone),
            ring_slots=frozenset(
                slot for slot in self.ring_slots if all(slot.head != s.name for s in gone)
            ),
        )

    def orders_like(self, other: "OperatorSetting") -> bool:
        """Whether a canonical form in one setting is canonical in the other."""
        return all(
            getattr(self, name) == getattr(other, name)
            for name in ("sizes", "_slot_sizes", "in_ladders", "relations")
        )

    @property
    def real(self) -> frozenset[str]:
        return self.presumed_real - self.conjugated

    @cached_property
    def size(self) -> sp.Expr:
        """The size of the lattice, or 0 if there is none or more than one."""
        return next(iter(self.sizes)) if len(self.sizes) == 1 else sp.S.Zero

    @cached_property
    def _slot_sizes(self) -> dict[tuple[str, int], sp.Expr]:
        sizes: dict[tuple[str, int], sp.Expr] = {}
        for name, position, size, _ in self.ring_slots:
            if sizes.setdefault((name, position), size) != size:
                raise ValueError(
                    f"{name} is summed over lattices of two sizes, {sizes[name, position]} and "
                    f"{size}; give both the same."
                )
        return sizes

    def ring_size(self, carrier: sp.Basic, position: int) -> sp.Expr:
        """The size of the ring on which a slot lies, or 0."""
        if isinstance(carrier, SlotFunction):
            return carrier.size
        return self._slot_sizes.get((head(carrier), position), sp.S.Zero)

    def holds_momenta(self, carrier: sp.Basic, position: int) -> bool:
        size = self.ring_size(carrier, position)
        return RingSlot(head(carrier), position, size, True) in self.ring_slots

    def delta(self, i: sp.Expr, j: sp.Expr) -> sp.Expr:
        """A delta of free indices is one of sites. A delta of N and a number is one of sizes."""
        is_of_sizes = all(index.is_number or index in self.sizes for index in (i, j))
        return RingDelta(i - j, 0 if is_of_sizes else self.size)

    def algebra(self, species: Species) -> Algebra:
        return algebra(species.kind, species.parameter, species.name in self.in_ladders)

    def reduced(self, expr: sp.Basic, known: dict[sp.Expr, sp.Expr] | None = None) -> sp.Basic:
        """With each slot in its normal form, on rings of which some may have a ``known`` size."""

        def change(slot: sp.Expr, carrier: sp.Basic, position: int) -> sp.Expr:
            size = self.ring_size(carrier, position)
            return reduced_slot(slot, size, (known or {}).get(size, size))

        return map_slots(expr, change) if self.sizes else expr


@lru_cache(maxsize=4096)
def reduced_slot(slot: sp.Expr, size: sp.Expr, value: sp.Expr) -> sp.Expr:
    """A slot as a label modulo ``size``, which is known to equal ``value``."""
    if slot.is_Symbol and slot != size:
        return slot
    slot = slot.replace(Angle, lambda label, _: label)
    if size == 0:
        return slot
    counts = slot.as_coefficients_dict()
    if size.is_Symbol and counts[size].is_Integer if size in counts else False:
        del counts[size]
    if value.is_Integer:
        counts[sp.S.One] = (counts[sp.S.One] + counts.pop(sp.pi, 0) * value / 2) % value
    elif sp.pi in counts:
        counts[sp.pi] %= 2
    return sp.Add(*(count * part for part, count in counts.items()))


def constant_delta(form: sp.Expr, size: sp.Expr) -> sp.Expr | None:
    """Sites a fixed distance apart coincide on the rings whose size divides that distance.

    A ring has at least two sites. The result is None unless the form is a constant.
    """
    if size == 0 or not (form := reduced_slot(form, size, size)).is_number:
        return None
    if form.is_Integer and form != 0 and not size.is_Integer:
        return sp.Add(*(RingDelta(size - d, 0) for d in sp.divisors(form)[1:]))
    return sp.Integer(form == 0) if form.is_Rational or (form / sp.pi).is_Rational else None


def with_ring_deltas(expr: sp.Expr, setting: OperatorSetting) -> sp.Expr:
    """Ready for values: SymPy would decide a delta of two numbers without knowing of the ring."""
    return expr.xreplace({d: setting.delta(*d.args[:2]) for d in expr.atoms(sp.KroneckerDelta)})


def _pattern(generator: Generator) -> Generator:
    is_constant = (all(isinstance(s, Label) for s in x.free_symbols) for x in generator.slots)
    pairs = zip(generator.slots, is_constant, strict=True)
    return generator.species("-", *(slot if constant else ANY_SITE for slot, constant in pairs))


def _ring_slots(expr: sp.Basic, rings: dict[sp.Symbol, SumRange]) -> Iterator[RingSlot]:
    if isinstance(expr, Binder) and not isinstance(expr.over, Integers):
        rings = rings | {expr.index: expr.over}
    if slot_places(expr) and not isinstance(expr, SlotFunction | sp.KroneckerDelta):
        for position, slot in enumerate(slots(expr)):
            for index in slot.free_symbols & rings.keys() if is_linear(slot) else ():
                over = rings[index]
                yield RingSlot(head(expr), position, over.size, isinstance(over, Momenta))
    for arg in expr.args:
        yield from _ring_slots(arg, rings)
