"""Products of fermions on numbered modes, with each word as two bit masks.

The masks (C, A) stand for the creators of C in ascending order, followed by the annihilators of A
in descending order. Coefficients are plain numbers, with their symbolic part set aside.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import Label
from symbolic_core.operators.limits import MOST_FERMION_PRODUCTS, require_few, with_progress
from symbolic_core.operators.ordering import rank
from symbolic_core.operators.terms import Form, Word, monomials

Masks = dict[tuple[int, int], int | float]


@lru_cache(maxsize=4096)
def _is_numbered_fermion(letter: sp.Expr) -> bool:
    return (
        isinstance(letter, Generator)
        and letter.species.kind == "fermion"
        and all(isinstance(symbol, Label) for symbol in letter.free_symbols)
    )


def fermion_product(left: Form, right: Form, sign: int) -> Form | None:
    """``left right + sign right left``, or None unless all letters are numbered fermions."""
    if any(bound for bound, _ in (*left, *right)):
        return None
    letters = {letter for _, word in (*left, *right) for letter in word}
    if not all(map(_is_numbered_fermion, letters)):
        return None
    require_few(len(left) * len(right), MOST_FERMION_PRODUCTS)
    modes = _Modes(letters)
    sums: dict[sp.Expr, Masks] = defaultdict(lambda: defaultdict(int))
    right_parts = modes.packed(right)
    for first, first_masks in modes.packed(left).items():
        for second, second_masks in right_parts.items():
            _add_products(first_masks, second_masks, sign, sums[first * second])
    return modes.unpacked(sums)


class _Modes:
    def __init__(self, letters: set[Generator]) -> None:
        self.creators = sorted({letter.with_part("+") for letter in letters}, key=rank)
        self.annihilators = [creator.with_part("-") for creator in self.creators]
        self.bits = {
            letter: 1 << place for place, letter in enumerate(self.creators + self.annihilators)
        }

    def packed(self, form: Form) -> dict[sp.Expr, Masks]:
        """By the symbolic part of the coefficient, which also takes its denominator."""
        parts: dict[sp.Expr, Masks] = defaultdict(dict)
        count = len(self.creators)
        for (_, word), coefficient in form.items():
            both = sum(map(self.bits.__getitem__, word))
            masks = both & (1 << count) - 1, both >> count
            for symbolic, number in _split(coefficient):
                parts[symbolic][masks] = number
        return parts

    def unpacked(self, sums: dict[sp.Expr, Masks]) -> Form:
        coefficients: dict[tuple[int, int], list[sp.Expr]] = defaultdict(list)
        for symbolic, numbers in sums.items():
            values = {number: number * symbolic for number in set(numbers.values())}
            for masks, number in numbers.items():
                if number:
                    coefficients[masks].append(values[number])
        created = {c: _letters(c, self.creators) for c in {c for c, _ in coefficients}}
        removed = {a: _letters(a, self.annihilators)[::-1] for a in {a for _, a in coefficients}}
        return {
            ((), created[c] + removed[a]): total
            for (c, a), parts in coefficients.items()
            if (total := sp.Add(*parts) if parts[1:] else parts[0]) is not sp.S.Zero
        }


@lru_cache(maxsize=4096)
def _split(coefficient: sp.Expr) -> list[tuple[sp.Expr, int | float]]:
    pairs = (monomial.as_coeff_Mul() for monomial in monomials(coefficient))
    return [
        (symbolic / number.q, number.p) if number.is_Rational else (symbolic, float(number))
        for number, symbolic in pairs
    ]


def _bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest
        mask ^= lowest


def _letters(mask: int, letters: list[Generator]) -> Word:
    return tuple(letters[bit.bit_length() - 1] for bit in _bits(mask))


@lru_cache(maxsize=2**16)
def _crossings(mask: int) -> int:
    """The modes that have an odd number of the modes of ``mask`` above them."""
    crossings = 0
    for bit in _bits(mask):
        crossings ^= bit - 1
    return crossings


def _add_products(left: Masks, right: Masks, sign: int, total: Masks) -> None:
    is_swapped = sign != 0 and len(left) < len(right)
    outer, inner = (right, left) if is_swapped else (left, right)
    others = [
        (c, a, number, (c.bit_count() + a.bit_count()) & 1) for (c, a), number in inner.items()
    ]
    for (c1, a1), first in with_progress(outer.items(), "Multiplying"):
        first = sign * first if is_swapped else first
        is_odd = (c1.bit_count() + a1.bit_count()) & 1
        for c2, a2, second, is_other_odd in others:
            # The terms without a contraction are the same in both orders, up to this sign.
            cancels = sign == (1 if is_odd & is_other_odd else -1)
            if a1 & c2 or not cancels:
                _add_product(c1, a1, c2, a2, first * second, cancels, total)
            if sign and (a2 & c1 or not cancels):
                _add_product(c2, a2, c1, a1, sign * first * second, cancels, total)


def _add_product(
    c1: int, a1: int, c2: int, a2: int, number: float, only_contracted: bool, total: Masks
) -> None:
    """Wick's theorem: a term for each set of modes on which a1 and c2 are contracted."""
    shared = subset = a1 & c2
    while subset or not only_contracted:
        a, c = a1 ^ subset, c2 ^ subset
        if not (c1 & c or a & a2):
            swaps = (
                (_crossings(subset) & (a ^ c)).bit_count()
                + a.bit_count() * c.bit_count()
                + (_crossings(c1) & c).bit_count()
                + (_crossings(a) & a2).bit_count()
                + a.bit_count() * a2.bit_count()
            )
            total[c1 | c, a | a2] += -number if swaps & 1 else number
        if not subset:
            return
        subset = (subset - 1) & shared
