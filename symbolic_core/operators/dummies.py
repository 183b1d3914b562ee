"""Standard names for bound indices.

A sum does not change when its indices are renamed, nor a lattice sum when they are shifted or
reflected. That freedom is spent on making the slots, one after the other, plain standard indices.
All orders of interchangeable letters are tried, those with the least result are kept, and the term
is averaged over them. So a coefficient takes on the symmetries of its word.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, permutations, product
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.operators.factors import (
    Angle,
    Precedence,
    SlotFunction,
    carriers,
    head,
    is_linear,
    slots,
)
from symbolic_core.operators.indices import Binder, Integers, Momenta, Sites, SumRange
from symbolic_core.operators.ordering import is_tabled, slot_key
from symbolic_core.operators.setting import OperatorSetting, reduced_slot
from symbolic_core.operators.summation import known_sizes, without_constants
from symbolic_core.operators.terms import (
    Term,
    monomials,
    standard_index,
    standard_indices,
)

MOST_TIES = 720
"""Beyond this the form is still right, but equal sums may get different forms."""
_UNNAMED = sp.Symbol("unnamed")


class _Naming(NamedTuple):
    """A change of variables that is partly chosen."""

    values: dict[sp.Dummy, sp.Expr]
    """Each old index, in terms of the named ones and the others."""
    named: tuple[tuple[sp.Dummy, SumRange], ...]
    unnamed: dict[sp.Dummy, SumRange]


def with_standard_indices(term: Term, setting: OperatorSetting, family: str) -> Iterator[Term]:
    """Terms with the same total, whose indices are the standard ones of a family."""
    term = term.renamed(standard_indices("old", len(term.bound)))
    namer = _Namer(setting, family, known_sizes(term, setting))
    start = _Naming({index: index for index, _ in term.bound}, (), dict(term.bound))
    by_word = namer.least([start], _interchangeable(term.word))
    for naming in by_word:
        for monomial in monomials(term.coefficient) if naming.unnamed else [term.coefficient]:
            by_slots = namer.least([naming], _by_name(monomial)) if naming.unnamed else [naming]
            momenta = {angle.args[0] for angle in monomial.atoms(Angle)}
            complete = [done for each in by_slots for done in namer.completions(each, momenta)]
            share = monomial / (len(by_word) * len(complete))
            for values, named, _ in complete:
                changed = Term((), share, term.word).replaced(values)
                bound = tuple((index, over.xreplace(values)) for index, over in named)
                yield changed._replace(bound=bound)


def _interchangeable(word: Sequence[sp.Expr]) -> Iterator[list[sp.Expr]]:
    """The letters of a sorted word, in groups that may stand in any order."""
    for key, letters in groupby(word, lambda letter: is_tabled(letter) and letter.args[:2]):
        if key:
            yield list(letters)
        else:
            yield from ([part] for letter in letters for part in _outer_carriers(letter))


def _outer_carriers(expr: sp.Basic) -> list[sp.Expr]:
    """Those whose slots hold no index that is bound further in."""
    inner = [binder.index for binder in expr.atoms(Binder)]
    return [part for part in carriers(expr) if not part.has(*inner)]


def _by_name(monomial: sp.Expr) -> list[list[sp.Expr]]:
    def name(part: sp.Expr) -> tuple[bool, str]:
        return isinstance(part, SlotFunction), head(part)

    # These two may have had their slots exchanged or their sign changed.
    parts = {part for part in _outer_carriers(monomial) if not isinstance(part, Angle | Precedence)}
    return [list(group) for _, group in groupby(sorted(parts, key=name), name)]


class _Namer:
    def __init__(
        self, setting: OperatorSetting, family: str, known: dict[sp.Expr, sp.Expr]
    ) -> None:
        self.setting, self.family, self.known = setting, family, known

    def least(self, namings: list[_Naming], groups: Iterable[list[sp.Expr]]) -> list[_Naming]:
        """The continuations that give the least slots to the carriers, group by group."""
        for group in groups:
            partial = [(naming, group) for naming in namings]
            for _ in group:
                options = [
                    (*self._through(naming, carrier), _without(rest, carrier))
                    for naming, rest in partial
                    for carrier in dict.fromkeys(rest)
                ]
                best = min(key for key, _, _ in options)
                partial = [(n, rest) for key, n, rest in options if key == best][:MOST_TIES]
            namings = [naming for naming, _ in partial]
        return namings

    def _through(self, naming: _Naming, carrier: sp.Expr) -> tuple[list[Any], _Naming]:
        """Name what the slots of one carrier allow, and say what they then look like."""
        key = []
        for position, written in enumerate(slots(carrier)):
            if not is_linear(written):
                continue
            size = self.setting.ring_size(carrier, position)
            before = len(naming.named)
            naming = self._named_after(written.xreplace(naming.values), naming)
            slot = written.xreplace(naming.values).xreplace(dict.fromkeys(naming.unnamed, _UNNAMED))
            slot = reduced_slot(slot, size, self.known.get(size, size))
            ranges = [_range_key(over, naming) for _, over in naming.named[before:]]
            key.append((not ranges, slot_key(slot), ranges))
        return key, naming

    def _named_after(self, slot: sp.Expr, naming: _Naming) -> _Naming:
        counts = slot.as_coefficients_dict()
        for index, over in naming.unnamed.items():
            if (sign := counts.get(index)) in (1, -1):
                shift = slot - sign * index
                if (moved := _moved(over, index, sign, shift, naming)) is not None:
                    return self._with(naming, index, moved, sign, shift)
        return naming

    def _with(
        self, naming: _Naming, index: sp.Dummy, over: SumRange, sign: int, shift: sp.Expr | int
    ) -> _Naming:
        """The next standard index becomes ``sign * index + shift``."""
        name = standard_index(self.family, len(naming.named))
        change = {index: sign * (name - shift)}
        return _Naming(
            {old: value.xreplace(change) for old, value in naming.values.items()},
            (*naming.named, (name, over)),
            {other: its for other, its in naming.unnamed.items() if other != index},
        )

    def completions(self, naming: _Naming, reflectable: set[sp.Dummy]) -> Iterator[_Naming]:
        """All ways to name the indices that no slot fixes, if they are few."""
        rest = sorted(naming.unnamed.items(), key=lambda pair: _range_key(pair[1], naming))
        keys = [_range_key(over, naming) for _, over in rest]
        is_few = len(rest) <= 3
        for order in permutations(rest) if is_few else [rest]:
            if [_range_key(over, naming) for _, over in order] != keys:
                continue
            signs = [(1, -1) if is_few and index in reflectable else (1,) for index, _ in order]
            for chosen in product(*signs):
                done = naming
                for (index, over), sign in zip(order, chosen, strict=True):
                    done = self._with(done, index, over, sign, 0)
                yield done


def _moved(
    over: SumRange, index: sp.Dummy, sign: int, shift: sp.Expr, naming: _Naming
) -> SumRange | None:
    """The range of ``sign * index + shift``, or None if that cannot serve as an index."""
    if sign == 1 and shift == 0:
        return over
    ranges = dict(naming.named) | naming.unnamed
    if any(other.has(index) for other in ranges.values()):
        return None
    if isinstance(over, Momenta):  # an odd number of antiperiodic momenta is antiperiodic
        counts = shift.as_coefficients_dict() if shift != 0 else {}
        is_even = all(ranges.get(part) == over for part in counts) and sum(counts.values()) % 2 == 0
        return over if is_even else None
    if isinstance(over, Sites) or over == Integers(-sp.oo, sp.oo):
        return None if any(isinstance(ranges.get(s), Momenta) for s in shift.free_symbols) else over
    if not shift.is_Integer or over.free_symbols & naming.values.keys():
        return None
    return Integers(*(sign * end + shift for end in over.args[::sign]))


def _range_key(over: SumRange, naming: _Naming) -> tuple[Any, ...]:
    over = over.xreplace(dict.fromkeys(naming.values, _UNNAMED))
    return (without_constants(over) if isinstance(over, Integers) else over).sort_key()


def _without(items: list[sp.Expr], item: sp.Expr) -> list[sp.Expr]:
    place = items.index(item)
    return items[:place] + items[place + 1 :]
