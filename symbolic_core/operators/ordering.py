"""Normal ordering of words, by the tables of their algebras."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, total_ordering
from typing import Any

import sympy as sp

from symbolic_core.operators.algebras import Parts, Polynomial, algebra
from symbolic_core.operators.factors import RingDelta
from symbolic_core.operators.generators import SPIN_KINDS, Generator
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.states import BraOrKet
from symbolic_core.operators.terms import Term, Word


@total_ordering
class _Descending:
    def __init__(self, key: tuple[Any, ...]) -> None:
        self.key = key

    def __eq__(self, other: Any) -> bool:
        return self.key == other.key

    def __lt__(self, other: "_Descending") -> bool:
        return other.key < self.key


@lru_cache(maxsize=2**16)
def is_tabled(letter: sp.Expr) -> bool:
    """Whether a table says how it commutes."""
    return isinstance(letter, Generator) and not letter.species.is_free


@lru_cache(maxsize=2**16)
def is_odd(letter: sp.Expr) -> bool:
    return isinstance(letter, Generator) and letter.species.is_odd


@lru_cache(maxsize=2**16)
def slot_key(slot: sp.Expr) -> tuple[Any, ...]:
    """Numbers in their order, j before j + 1, and up before down."""
    constant, rest = slot.as_coeff_Add()
    count, part = rest.as_coeff_Mul()
    return part.sort_key() if rest != 0 else (), float(-count), float(constant)


@lru_cache(maxsize=2**16)
def rank(letter: sp.Expr) -> tuple[Any, ...]:
    """The place of a letter in normal order: creators first, and annihilators in reverse."""
    if not isinstance(letter, Generator):
        return 4, letter.sort_key()
    species, part = letter.species, letter.part
    mode = (species.name, species.kind, tuple(map(slot_key, letter.slots)))
    if species.is_free:
        return 3, part != "+", mode
    if species.kind in ("boson", "fermion"):
        return (0, mode) if part == "+" else (2, _Descending(mode))
    order = "+xyz-" if species.kind in SPIN_KINDS else algebra(species.kind, sp.S.One).order
    return -1 if species.kind == "grassmann" else 1, mode[:2], order.index(part), mode[2]


def same_mode(first: Generator, second: Generator, setting: OperatorSetting) -> sp.Expr:
    """The product of deltas that is 1 if two generators of a species act on one mode."""
    if len(first.slots) != len(second.slots):
        return sp.S.Zero
    product = sp.S.One
    for position, (a, b) in enumerate(zip(first.slots, second.slots, strict=True)):
        if a != b:
            size = setting.ring_size(first, position)
            if a.is_Integer and b.is_Integer and size.is_Integer:
                return sp.S.Zero
            product *= RingDelta(a - b, size)
    return product


class Ordering:
    """Reorders words in one setting. Each step returns what it leaves behind as further terms."""

    def __init__(self, setting: OperatorSetting) -> None:
        self.setting = setting
        self._brackets: dict[tuple[Generator, Generator], list[tuple[sp.Expr, Word]]] = {}

    def bracket(self, left: Generator, right: Generator) -> list[tuple[sp.Expr, Word]]:
        """left right -+ right left, as a sum of words."""
        if (known := self._brackets.get((left, right))) is None:
            known = self._brackets[left, right] = list(self._bracket(left, right))
        return known

    def _bracket(self, left: Generator, right: Generator) -> Iterator[tuple[sp.Expr, Word]]:
        if left.species != right.species:
            return
        table = self.setting.algebra(left.species)
        sign, rest = 1, table.brackets.get((left.part, right.part))
        if rest is None:
            sign, rest = 1 if table.is_odd else -1, table.brackets.get((right.part, left.part))
        if rest and (delta := same_mode(left, right, self.setting)) != 0:
            yield from ((sign * delta * weight, word) for weight, word in words(rest, left))

    def _swap(
        self, term: Term, word: list[sp.Expr], place: int, sign: int, left: list[Term]
    ) -> int:
        """Exchange the letters at ``place`` and after it, and return the new sign of the word."""
        a, b = word[place : place + 2]
        if is_tabled(a) and is_tabled(b):
            for weight, middle in self.bracket(a, b):
                shorter = (*word[:place], *middle, *word[place + 2 :])
                left.append(Term(term.bound, sign * weight * term.coefficient, shorter))
        word[place : place + 2] = b, a
        return -sign if is_odd(a) and is_odd(b) else sign

    def sorted(self, term: Term) -> tuple[Term, list[Term]]:
        """The term with its word in normal order, and the shorter terms that this leaves."""
        word, sign, left = list(term.word), 1, list[Term]()
        for end in range(1, len(word)):
            place = end - 1
            while place >= 0 and _are_out_of_order(word[place], word[place + 1]):
                sign = self._swap(term, word, place, sign, left)
                place -= 1
        return Term(
            term.bound, term.coefficient if sign > 0 else -term.coefficient, tuple(word)
        ), left

    def reduced(self, term: Term) -> list[Term] | None:
        """Simpler terms, if some letters of a sorted word act on one mode and reduce."""
        modes: dict[tuple[Any, ...], list[int]] = {}
        barriers = 0
        for place, letter in enumerate(term.word):
            if is_tabled(letter):
                modes.setdefault((letter.species, letter.slots, barriers), []).append(place)
            else:
                barriers += 1
        for (species, *_), places in modes.items():
            reductions = self.setting.algebra(species).reductions if places[1:] else {}
            for pattern, value in reductions.items():
                if chosen := _subsequence(pattern, places, term.word):
                    return self._gathered(term, chosen, value)
        return None

    def _gathered(self, term: Term, places: list[int], value: Polynomial) -> list[Term]:
        """Move the letters at ``places`` side by side, and replace them."""
        word, sign, terms = list(term.word), 1, list[Term]()
        start, stop = places[0], places[0] + len(places)
        for target, origin in enumerate(places, start):
            for place in range(origin - 1, target - 1, -1):
                sign = self._swap(term, word, place, sign, terms)
        for weight, middle in words(value, word[start]):
            replaced = (*word[:start], *middle, *word[stop:])
            terms.append(Term(term.bound, sign * weight * term.coefficient, replaced))
        return terms


def words(polynomial: Polynomial, mode: Generator) -> Iterator[tuple[sp.Expr, Word]]:
    """An entry of a table, on the mode of a generator."""
    for parts, weight in polynomial.items():
        yield sp.S.One * weight, tuple(map(mode.with_part, parts))


def _are_out_of_order(left: sp.Expr, right: sp.Expr) -> bool:
    if not is_tabled(right):
        return False
    if is_tabled(left):
        return rank(right) < rank(left)
    return isinstance(left, BraOrKet) and right.species.kind == "grassmann"


def _subsequence(pattern: Parts, places: Sequence[int], word: Word) -> list[int] | None:
    chosen: list[int] = []
    for place in places:
        if word[place].part == pattern[len(chosen)]:
            chosen.append(place)
            if len(chosen) == len(pattern):
                return chosen
    return None
