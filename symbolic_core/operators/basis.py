"""The basis of an explicit model, and sparse vectors in it.

A basis state is one integer, whose digits are the occupations of the modes. Bosons have spare
digits above any cutoff, so that a product is exact however far it climbs.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symbolic_core.operators.generators import SPIN_KINDS, Generator, Species

Mode = tuple[Species, tuple[sp.Expr, ...]]
Keys = NDArray[np.int64]

UNBOUNDED_KINDS = ("boson", "canonical")
FREE_DIMENSION = 3
FREE_MODE: Mode = (Species("free", ""), ())
"""All free operators act on this one, as random matrices."""
_LARGEST_KEY = 2**62
_HIGHEST_OCCUPATION = 2**15


class NoModelError(ValueError):
    """The expression has no explicit value here."""


class Vectors(NamedTuple):
    """Sparse vectors: the amplitude of the basis state ``key`` in the vector ``column``."""

    column: Keys
    key: Keys
    amplitude: NDArray[np.complex128]

    def where(self, kept: NDArray[np.bool_]) -> "Vectors":
        return Vectors(self.column[kept], self.key[kept], self.amplitude[kept])

    def scaled(self, factor: Any) -> "Vectors":
        return self._replace(amplitude=self.amplitude * factor)

    @property
    def largest(self) -> float:
        return float(np.abs(self.amplitude).max(initial=0))


def basis_vectors(keys: Keys) -> Vectors:
    return Vectors(np.arange(len(keys)), keys, np.ones(len(keys), complex))


def added(parts: Sequence[Vectors]) -> Vectors:
    """The sum, sorted by column and then by key."""
    column, key, amplitude = map(np.concatenate, zip(*parts, strict=True))
    if not len(key):
        return Vectors(column, key, amplitude)
    order = np.lexsort((key, column))
    column, key = column[order], key[order]
    starts = np.flatnonzero(np.r_[True, (np.diff(column) != 0) | (np.diff(key) != 0)])
    return Vectors(column[starts], key[starts], np.add.reduceat(amplitude[order], starts))


class Basis:
    """The product of the spaces of some modes, each with a digit of its own."""

    def __init__(self, modes: Sequence[Mode], cutoff: int | None) -> None:
        self._places: dict[Mode, int] = {}
        self.majoranas: list[Mode] = []
        self.kinds: list[str] = []
        self.levels: list[int] = []
        for mode in dict.fromkeys(FREE_MODE if mode[0].is_free else mode for mode in modes):
            self._add(mode, cutoff)
        is_unbounded = [kind in UNBOUNDED_KINDS for kind in self.kinds]
        finite = math.prod(n for n, u in zip(self.levels, is_unbounded, strict=True) if not u)
        room = int((_LARGEST_KEY // finite) ** (1 / max(sum(is_unbounded), 1)))
        if room < 1 or (any(is_unbounded) and room <= (cutoff or 0)):
            raise NoModelError(f"A space of {len(self.levels)} modes is too large.")
        room = min(room, _HIGHEST_OCCUPATION + (cutoff or 0))
        self.radices = [room if u else n for n, u in zip(self.levels, is_unbounded, strict=True)]
        self.strides = [math.prod(self.radices[n + 1 :]) for n in range(len(self.radices))]
        self.dimension, self.is_finite = math.prod(self.levels), not any(is_unbounded)

    def _add(self, mode: Mode, cutoff: int | None) -> None:
        species = mode[0]
        if species.kind == "majorana":
            self.majoranas.append(mode)
            if len(self.majoranas) % 2 == 0:  # two of them share a fermion
                self._places[mode] = self._places[self.majoranas[-2]]
                return
        levels = FREE_DIMENSION if species.is_free else 2
        if species.kind in UNBOUNDED_KINDS:
            if cutoff is None:
                raise NoModelError(f"{species.name} has infinitely many levels; give a cutoff.")
            levels = cutoff
        elif species.kind in SPIN_KINDS:
            if not species.parameter.is_number:
                raise NoModelError(
                    f"A matrix needs the length {species.parameter}; give it with subs."
                )
            levels = int(2 * species.parameter + 1)
        self._places[mode] = len(self.levels)
        # A Grassmann field and its conjugate each create a fermion of their own.
        for _ in range(2 if species.kind == "grassmann" else 1):
            self.kinds.append("odd" if species.is_odd else species.kind)
            self.levels.append(levels)

    def place(self, generator: Generator) -> int:
        mode = FREE_MODE if generator.species.is_free else (generator.species, generator.slots)
        if mode not in self._places:
            raise NoModelError(f"{generator} is on no mode of the lattice; give its index a value.")
        return self._places[mode]

    def keys(self, numbers: Keys) -> Keys:
        """The basis states with these numbers among those below the cutoff."""
        keys = np.zeros_like(numbers)
        for levels, stride in zip(self.levels[::-1], self.strides[::-1], strict=True):
            numbers, digit = np.divmod(numbers, levels)
            keys += digit * stride
        return keys

    def numbers(self, keys: Keys) -> Keys:
        """The inverse of `keys`, with -1 above the cutoff."""
        if self.is_finite:
            return keys
        numbers, is_above = np.zeros_like(keys), np.zeros(len(keys), bool)
        for place, levels in enumerate(self.levels):
            digit = self.digit(keys, place)
            numbers, is_above = numbers * levels + digit, is_above | (digit >= levels)
        return np.where(is_above, -1, numbers)

    def digit(self, keys: Any, place: int) -> Any:
        return keys // self.strides[place] % self.radices[place]

    def moved(self, vectors: Vectors, place: int, step: Any, factor: Any) -> Vectors:
        return vectors.scaled(factor)._replace(key=vectors.key + step * self.strides[place])

    def stepped(self, vectors: Vectors, place: int, step: int) -> Vectors:
        """Raise or lower one digit, with the matrix element of its ladder."""
        kind, radix = self.kinds[place], self.radices[place]
        upper = self.digit(vectors.key, place) + max(step, 0)
        if kind in UNBOUNDED_KINDS and upper.max(initial=0) >= radix:
            raise NoModelError("The occupations grow too large for this many modes.")
        is_allowed = (upper > 0) & (upper < radix)
        vectors, upper = vectors.where(is_allowed), upper[is_allowed]
        if kind == "odd":
            earlier = (self.digit(vectors.key, p) for p in range(place) if self.kinds[p] == "odd")
            element = 1 - 2 * (sum(earlier) % 2)
        else:
            element = np.sqrt(upper if kind in UNBOUNDED_KINDS else upper * (radix - upper))
        return self.moved(vectors, place, step, element)
