"""Products on numbered modes, with each word packed into one integer.

Each letter has a field of bits for its power, and the fields lie in normal order. A term of the
shorter factor acts only on the bits of its own modes, so what it does to them is worked out once
and then looked up. Coefficients are plain numbers, with their symbolic part set aside.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache

import sympy as sp

from symbolic_core.operators.algebras import Parts
from symbolic_core.operators.generators import Generator, Species
from symbolic_core.operators.indices import Label
from symbolic_core.operators.limits import with_progress
from symbolic_core.operators.ordering import is_odd, is_tabled, rank
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.terms import Form, Word, monomials

_ONE = sp.S.One

Number = int | float
Packed = dict[sp.Expr, dict[int, Number]]
"""For each symbolic factor, the number that multiplies each word."""
OnOneMode = Callable[[Species, Parts], list[tuple[sp.Expr, Parts]]]
"""The canonical form of a word on one mode."""


@lru_cache(maxsize=4096)
def is_numbered(letter: sp.Expr) -> bool:
    """Whether it is a generator whose mode differs from that of every other such letter."""
    if not is_tabled(letter):
        return False
    return all(isinstance(symbol, Label) for slot in letter.slots for symbol in slot.free_symbols)


class PackedWords:
    """The words of up to ``degree`` letters on the modes of some letters."""

    def __init__(
        self, letters: set[Generator], degree: int, setting: OperatorSetting, on_one_mode: OnOneMode
    ) -> None:
        modes = {letter.with_part("-") for letter in letters}
        every = {m.with_part(part): m for m in modes for part in setting.algebra(m.species).order}
        self._on_one_mode = on_one_mode
        self._units: dict[Generator, int] = {}
        self._fields: list[tuple[Generator, int, int]] = []
        masks: dict[Generator, int] = defaultdict(int)
        offset = 0
        for letter in sorted(every, key=rank):
            width = 1 if is_odd(letter) else degree.bit_length()
            self._units[letter] = 1 << offset
            self._fields += [(letter, offset, ((1 << width) - 1) << offset)] * width
            masks[every[letter]] |= self._fields[-1][2]
            offset += width
        self._mode_masks = [masks[every[letter]] for letter, _, _ in self._fields]
        self._odd = sum(unit for letter, unit in self._units.items() if is_odd(letter))
        self._units_by_part: dict[int, dict[str, int]] = defaultdict(dict)
        for letter, unit in self._units.items():
            self._units_by_part[self._mode_masks[unit.bit_length() - 1]][letter.part] = unit
        self._word, self._crossings = cache(self._read), cache(self._crossed)
        self._times, self._on_mode = cache(self._multiplied), cache(self._multiplied_on_mode)

    def product(self, left: Form, right: Form, sign: int) -> Form:
        """``left right + sign right left``."""
        weights = (1, sign) if len(left) <= len(right) else (sign, 1)
        short, long = map(self._packed, sorted((left, right), key=len))
        groups: dict[tuple[sp.Expr, int], list[tuple[int, Number]]] = defaultdict(list)
        for symbolic, words in long.items():
            by_parity = groups[symbolic, 0], groups[symbolic, 1]
            for word, number in words.items():
                by_parity[(word & self._odd).bit_count() & 1].append((word, number))
        totals: Packed = defaultdict(lambda: defaultdict(int))
        terms = [(s, word, number) for s, words in short.items() for word, number in words.items()]
        for symbolic, own, number in with_progress(terms, "Multiplying"):
            mask = self._modes_of(own)
            for (other, parity), group in groups.items():
                both = _product(symbolic, other)
                actions: dict[int, list[tuple[dict[int, Number], int, int, Number]]] = {}
                for word, second in group:
                    if (action := actions.get(local := word & mask)) is None:
                        action = actions[local] = [
                            (totals[_product(both, factor)], new, crossed, number * x)
                            for factor, new, crossed, x in self._action(own, local, parity, weights)
                        ]
                    for total, new, crossed, first in action:
                        rest = word ^ local
                        if (crossed & rest).bit_count() & 1:
                            total[new | rest] -= first * second
                        else:
                            total[new | rest] += first * second
        return self._unpacked(totals)

    def _action(
        self, own: int, local: int, parity: int, weights: tuple[int, int]
    ) -> list[tuple[sp.Expr, int, int, Number]]:
        """What becomes of a word's part on the modes of a term, and which letters give a sign."""
        passes_odd_rest = self._parity(own) and parity != self._parity(local)
        total: dict[tuple[sp.Expr, int], Number] = defaultdict(int)
        orders = (
            (weights[0], own, local),
            (-weights[1] if passes_odd_rest else weights[1], local, own),
        )
        for weight, left, right in orders:
            for factor, word, number in self._times(left, right) if weight else ():
                total[factor, word] += weight * number
        return [
            (factor, word, self._crossings(word) ^ self._crossings(local), number)
            for (factor, word), number in total.items()
            if number
        ]

    def _multiplied(self, left: int, right: int) -> list[tuple[sp.Expr, int, Number]]:
        """Mode by mode."""
        if not (left and right):
            return [(sp.S.One, left | right, 1)]
        mask = self._mode_masks[left.bit_length() - 1]
        a, b = left & mask, right & mask
        swaps = self._swaps(a, left ^ a) + self._swaps(b, right ^ b)
        swaps += self._parity(left ^ a) * self._parity(b)
        return [
            (_product(f, g), first | rest, x * y * (-1) ** (swaps + self._swaps(first, rest)))
            for f, first, x in (self._on_mode(a, b) if b else [(sp.S.One, a, 1)])
            for g, rest, y in self._times(left ^ a, right ^ b)
        ]

    def _multiplied_on_mode(self, left: int, right: int) -> list[tuple[sp.Expr, int, Number]]:
        letters = self._word(left) + self._word(right)
        terms = self._on_one_mode(letters[0].species, tuple(letter.part for letter in letters))
        units = self._units_by_part[self._mode_masks[left.bit_length() - 1]]
        return [
            (factor, sum(units[part] for part in parts), number)
            for coefficient, parts in terms
            for factor, number in _split(coefficient)
        ]

    def _parity(self, word: int) -> int:
        return (word & self._odd).bit_count() & 1

    def _crossed(self, word: int) -> int:
        """The odd letters that come before an odd number of the odd letters of a word."""
        crossed, odd = 0, word & self._odd
        while odd:
            lowest = odd & -odd
            crossed, odd = crossed ^ (lowest - 1), odd ^ lowest
        return crossed & self._odd

    def _swaps(self, first: int, second: int) -> int:
        """Odd if one word followed by another is minus their union."""
        return (self._crossings(first) & second).bit_count()

    def _modes_of(self, word: int) -> int:
        mask = 0
        while rest := word & ~mask:
            mask |= self._mode_masks[rest.bit_length() - 1]
        return mask

    def _read(self, word: int) -> Word:
        if not word:
            return ()
        letter, offset, mask = self._fields[word.bit_length() - 1]
        return self._word(word & ~mask) + (letter,) * (word >> offset)

    def _packed(self, form: Form) -> Packed:
        packed: Packed = defaultdict(dict)
        for (_, word), coefficient in form.items():
            bits = sum(map(self._units.__getitem__, word))
            for symbolic, number in _split(coefficient):
                packed[symbolic][bits] = number
        return packed

    def _unpacked(self, totals: Packed) -> Form:
        coefficients: dict[int, list[sp.Expr]] = defaultdict(list)
        for symbolic, numbers in totals.items():
            values = {number: number * symbolic for number in set(numbers.values())}
            for word, number in numbers.items():
                if number:
                    coefficients[word].append(values[number])
        # The halves of the words recur far more often than the whole.
        low = (1 << self._fields[len(self._fields) // 2][1]) - 1
        return {
            ((), self._word(word & low) + self._word(word & ~low)): total
            for word, parts in coefficients.items()
            if (total := sp.Add(*parts) if parts[1:] else parts[0]) is not sp.S.Zero
        }


@lru_cache(maxsize=4096)
def _cached_product(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return first * second


def _product(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return second if first is _ONE else first if second is _ONE else _cached_product(first, second)


@lru_cache(maxsize=4096)
def _split(coefficient: sp.Expr) -> list[tuple[sp.Expr, Number]]:
    """The symbolic factors, which also take the denominators, and their numbers."""
    pairs = (monomial.as_coeff_Mul() for monomial in monomials(coefficient))
    return [
        (symbolic / number.q, number.p) if number.is_Rational else (symbolic, float(number))
        for number, symbolic in pairs
    ]
