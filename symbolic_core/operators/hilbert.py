"""Explicit models: an expression acts on basis states, with no use of the tables of relations.

A basis state is one integer, whose digits are the occupations of the modes. Bosons have spare
digits above any cutoff, so that a product is exact however far it climbs.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy import linalg

from symbolic_core.operators.generators import SPIN_KINDS, Generator, Species
from symbolic_core.operators.indices import (
    UP,
)
from symbolic_core.operators.states import (
    Bra,
    BraOrKet,
    Coherent,
    Ket,
    MatrixElement,
    SpinProjection,
    Trace,
)

Mode = tuple[Species, tuple[sp.Expr, ...]]
Keys = NDArray[np.int64]

UNBOUNDED_KINDS = ("boson", "canonical")
FREE_DIMENSION = 3
LARGEST_DENSE = 1500
_NEGLIGIBLE = 1e-15
_MOST_TAYLOR_TERMS = 150
_FREE_MODE: Mode = (Species("free", ""), ())


class NoModelError(ValueError):
    """The expression has no explicit value here."""


class Vectors(NamedTuple):
    """Sparse vectors: the amplitude of the basis state ``key`` in the vector ``column``."""

    column: Keys
    key: Keys
    amplitude: NDArray[np.complex128]

    def where(self, kept: NDArray[np.bool_]) -> "Vectors":
        return Vectors(*(array[kept] for array in self))

    def scaled(self, factor: Any) -> "Vectors":
        return self._replace(amplitude=self.amplitude * factor)

    @property
    def largest(self) -> float:
        return float(np.abs(self.amplitude).max(initial=0))


def basis_vectors(keys: Keys) -> Vectors:
    return Vectors(np.arange(len(keys)), keys, np.ones(len(keys), complex))


def added(parts: Sequence[Vectors]) -> Vectors:
    column, key, amplitude = map(np.concatenate, zip(*parts, strict=True))
    if not len(key):
        return Vectors(column, key, amplitude)
    order = np.lexsort((key, column))
    column, key = column[order], key[order]
    starts = np.flatnonzero(np.r_[True, (np.diff(column) != 0) | (np.diff(key) != 0)])
    return Vectors(column[starts], key[starts], np.add.reduceat(amplitude[order], starts))


class HilbertSpace:
    """The product of the spaces of some modes. ``values`` gives meaning to what is unspecified."""

    def __init__(
        self,
        modes: Sequence[Mode],
        cutoff: int | None,
        values: Callable[[sp.Expr, tuple[int, ...]], Any] | None = None,
    ) -> None:
        self._values = values
        self._places: dict[Mode, int] = {}
        self._halves: dict[Mode, int] = {}
        self.kinds: list[str] = []
        self.levels: list[int] = []
        for mode in modes:
            self._add(mode, cutoff)
        unbounded = [kind in UNBOUNDED_KINDS for kind in self.kinds]
        finite = math.prod(n for n, u in zip(self.levels, unbounded, strict=True) if not u)
        room = min(int((2**62 / finite) ** (1 / max(sum(unbounded), 1))), 2**15)
        if finite > 2**62 or (any(unbounded) and room < (cutoff or 0)):
            raise NoModelError(f"A space of {len(self.levels)} modes is too large.")
        self.radices = [room if u else n for n, u in zip(self.levels, unbounded, strict=True)]
        self.strides = [math.prod(self.radices[n + 1 :]) for n in range(len(self.radices))]

    def _add(self, mode: Mode, cutoff: int | None) -> None:
        species = mode[0]
        if species.kind == "majorana":  # two of them share a fermion
            self._halves[mode] = len(self._halves) % 2
            if self._halves[mode]:
                self._places[mode] = self._places[list(self._halves)[-2]]
                return
        if species.is_free:
            mode = _FREE_MODE
        if mode in self._places:
            return
        if species.kind in UNBOUNDED_KINDS and cutoff is None:
            raise NoModelError(f"{species.name} has infinitely many levels; give a cutoff.")
        if species.kind == "spin" and not species.parameter.is_number:
            raise NoModelError(f"The length {species.parameter} of the spins needs a value.")
        levels = int(2 * species.parameter + 1) if species.kind in SPIN_KINDS else 2
        # A Grassmann field and its conjugate each create a fermion of their own.
        for _ in range(2 if species.kind == "grassmann" else 1):
            self._places.setdefault(mode, len(self.levels))
            self.kinds.append("odd" if species.is_odd else species.kind)
            is_unbounded = species.kind in UNBOUNDED_KINDS
            self.levels.append(FREE_DIMENSION if species.is_free else levels)
            if is_unbounded and cutoff is not None:
                self.levels[-1] = cutoff

    @property
    def dimension(self) -> int:
        return math.prod(self.levels)

    def shape(self, expr: sp.Expr) -> tuple[int, int]:
        """Of the matrix of an expression. A ket is a column, and a bra a row."""
        kind = _shape(expr)
        return 1 if kind is Bra else self.dimension, 1 if kind is Ket else self.dimension

    def keys(self, numbers: Keys) -> Keys:
        """The basis states with these numbers among those below the cutoff."""
        keys = np.zeros_like(numbers)
        for levels, stride in zip(self.levels[::-1], self.strides[::-1], strict=True):
            numbers, digit = np.divmod(numbers, levels)
            keys += digit * stride
        return keys

    def numbers(self, keys: Keys) -> Keys:
        """The inverse of `keys`, with -1 above the cutoff."""
        if self.levels == self.radices:
            return keys
        numbers, is_above = np.zeros_like(keys), np.zeros(len(keys), bool)
        for place, levels in enumerate(self.levels):
            digit = self.digit(keys, place)
            numbers, is_above = numbers * levels + digit, is_above | (digit >= levels)
        return np.where(is_above, -1, numbers)

    def digit(self, keys: Any, place: int) -> Any:
        return keys // self.strides[place] % self.radices[place]

    def applied(self, expr: sp.Expr, vectors: Vectors) -> Vectors:
        """The operator times each vector. A ket stands as |ket><0|, and a bra as |0><bra|."""
        if expr.is_commutative:
            return vectors.scaled(self.scalar(expr))
        if isinstance(expr, Generator):
            return self._generator(expr, vectors)
        if expr.is_Add:
            return added([self.applied(term, vectors) for term in expr.args])
        if expr.is_Mul:
            return self._product(list(expr.args), vectors)
        if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
            return self._product([expr.base] * int(expr.exp), vectors)
        if isinstance(expr, BraOrKet):
            return self._state(expr, vectors)
        return self._function(expr, vectors)

    def scalar(self, expr: sp.Expr) -> complex:
        if expr.is_Number:
            return complex(expr)
        if isinstance(expr, MatrixElement):
            return self._element(expr.args)
        if isinstance(expr, Trace):
            return complex(np.trace(self._dense(expr.args[0])))
        inner = {part: self.scalar(part) for part in _outermost(expr, (MatrixElement, Trace))}
        expr = expr.xreplace({part: sp.sympify(value) for part, value in inner.items()})
        try:
            value = complex(expr.xreplace({UP: sp.S.One}))
        except TypeError:
            names = sorted(
                {str(s) for s in expr.free_symbols | expr.atoms(sp.core.function.AppliedUndef)}
            )
            raise NoModelError(
                f"A matrix needs a value for {', '.join(names) or expr}; give it with subs."
            ) from None
        if not np.isfinite(value):
            raise NoModelError(f"The coefficient {expr} is not finite.")
        return value

    def _element(self, factors: Sequence[sp.Expr]) -> complex:
        vectors = basis_vectors(np.zeros(1, np.int64))
        vectors = self.applied(factors[-1], vectors)
        vectors = self.applied(factors[0], self._product(list(factors[1:-1]), vectors))
        return complex(vectors.amplitude.sum())

    def _product(self, factors: list[sp.Expr], vectors: Vectors) -> Vectors:
        while True:
            shapes = [(place, s) for place, f in enumerate(factors) if (s := _shape(f))]
            pairs = itertools.pairwise(shapes)
            closed = next(((a, b) for (a, s), (b, t) in pairs if (s, t) == (Bra, Ket)), None)
            if closed is None:
                break
            start, stop = closed
            vectors = vectors.scaled(self._element(factors[start : stop + 1]))
            del factors[start : stop + 1]
        for factor in reversed(factors):
            vectors = self.applied(factor, vectors)
        return vectors

    def _place(self, generator: Generator) -> int:
        mode = (generator.species, generator.slots)
        if (place := self._places.get(_FREE_MODE if mode[0].is_free else mode)) is None:
            raise NoModelError(f"{generator} is on no mode of the lattice; give its index a value.")
        return place

    def _generator(self, generator: Generator, vectors: Vectors) -> Vectors:
        species, part, place = generator.species, generator.part, self._place(generator)
        if species.is_free:
            matrix = self._unspecified(generator.with_part("-"), (FREE_DIMENSION,) * 2)
            matrix = {"-": matrix, "+": matrix.conj().T}.get(part, matrix + matrix.conj().T)
            n = self.digit(vectors.key, place)
            return added(
                [self._moved(vectors, place, m - n, matrix[m, n]) for m in range(len(matrix))]
            )
        if species.kind == "grassmann":
            return self._step(vectors, place + int(part == "+"), 1)
        if species.kind in SPIN_KINDS:
            scale = 2 if species.kind == "pauli" else 1
            if part == "z":
                return vectors.scaled(
                    scale * (float(species.parameter) - self.digit(vectors.key, place))
                )
            up, down = {
                "+": (0, 1),
                "-": (1, 0),
                "x": (scale / 2,) * 2,
                "y": (0.5j * scale, -0.5j * scale),
            }[part]
        elif species.kind == "majorana":
            up, down = (1j, -1j) if self._halves[species, generator.slots] else (1, 1)
        elif species.kind == "canonical":
            unit = np.sqrt(self.scalar(species.parameter) / 2)
            up, down = (unit, unit) if part == "x" else (1j * unit, -1j * unit)
        else:
            up, down = (1, 0) if part == "+" else (0, 1)
        steps = [
            self._step(vectors, place, step).scaled(w) for step, w in ((1, up), (-1, down)) if w
        ]
        return added(steps) if steps[1:] else steps[0]

    def _step(self, vectors: Vectors, place: int, step: int) -> Vectors:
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
        return self._moved(vectors, place, step, element)

    def _moved(self, vectors: Vectors, place: int, step: Any, factor: Any) -> Vectors:
        return vectors.scaled(factor)._replace(key=vectors.key + step * self.strides[place])

    def _unspecified(self, thing: sp.Expr, shape: tuple[int, ...]) -> NDArray[np.complex128]:
        if self._values is None:
            raise NoModelError(f"{thing} has no definite matrix; replace it with subs.")
        return self._values(thing, shape)

    def _state(self, state: BraOrKet, vectors: Vectors) -> Vectors:
        ket = self._ket(state)
        if isinstance(state, Ket):
            column, _, amplitude = vectors.where(vectors.key == 0)
            amplitudes = np.outer(amplitude, ket.amplitude).ravel()
            return Vectors(column.repeat(len(ket.key)), np.tile(ket.key, len(column)), amplitudes)
        vectors = vectors.where(np.isin(vectors.key, ket.key))
        weights = ket.amplitude[np.searchsorted(ket.key, vectors.key)].conj()
        return added([vectors.scaled(weights)._replace(key=0 * vectors.key)])

    def _ket(self, state: BraOrKet) -> Vectors:
        if state.is_abstract:
            count = min(self.dimension, 40)
            amplitudes = self._unspecified(Ket(*state.args), (count,))
            return Vectors(np.zeros(count, np.int64), self.keys(np.arange(count)), amplitudes)
        ket = basis_vectors(np.zeros(1, np.int64))
        named = {self._place(factor.mode) for factor in state.args}
        if any(kind not in ("boson", "odd") for p, kind in enumerate(self.kinds) if p not in named):
            raise NoModelError(f"{state} does not give the state of every spin or free operator.")
        for factor in state.args:
            place, value = self._place(factor.mode), self.scalar(factor.value)
            if isinstance(factor, Coherent):
                n = np.arange(min(self.radices[place] - 10, int(25 + 4 * abs(value) ** 2)))
                ratios = np.r_[np.exp(-(abs(value) ** 2) / 2), value / np.sqrt(n[1:])]
                amplitudes = dict(zip(n, np.cumprod(ratios), strict=True))
            else:
                is_spin = isinstance(factor, SpinProjection)
                level = self.scalar(factor.mode.species.parameter) - value if is_spin else value
                if level not in range(self.radices[place]):
                    raise NoModelError(f"There is no state {state}.")
                amplitudes = {int(level.real): 1}
            ket = added([self._moved(ket, place, n, weight) for n, weight in amplitudes.items()])
        return ket

    def _function(self, expr: sp.Expr, vectors: Vectors) -> Vectors:
        z = sp.Dummy()
        if expr.is_Pow and expr.base.is_commutative:
            expr = sp.exp(expr.exp * sp.log(expr.base))
        if isinstance(expr, sp.cos | sp.sin | sp.cosh | sp.sinh):
            return self.applied(expr.func(z).rewrite(sp.exp).xreplace({z: expr.args[0]}), vectors)
        argument, *others = expr.args or [expr]
        if not (expr.is_Pow or isinstance(expr, sp.Function)) or sp.Tuple(*others).has(Generator):
            raise NoModelError(f"{expr} has no definite matrix.")

        def function(values: Any) -> Any:
            unique, places = np.unique(np.round(values, 13), return_inverse=True)
            results = [
                self.scalar(expr.func(sp.nsimplify(v, rational=True), *others)) for v in unique
            ]
            return np.array(results, complex)[places]

        keys, places = np.unique(vectors.key, return_inverse=True)
        image = added([self.applied(argument, basis_vectors(keys))])
        if np.array_equal(image.key, keys[image.column]):
            diagonal = np.zeros(len(keys), complex)
            diagonal[image.column] = image.amplitude
            return vectors.scaled(function(diagonal)[places])
        if isinstance(expr, sp.exp) and self.levels != self.radices:
            return self._exponential(argument, vectors)
        dense = self._dense(argument)
        if isinstance(expr, sp.exp):
            dense = linalg.expm(dense)
        else:
            values, basis = np.linalg.eig(dense)
            if np.linalg.cond(basis) > 1e6:
                raise NoModelError(f"{expr} has no definite matrix.")
            dense = basis * function(values) @ np.linalg.inv(basis)
        rows = np.arange(len(dense))
        amplitudes = (dense[:, vectors.key] * vectors.amplitude).T.ravel()
        spread = Vectors(
            vectors.column.repeat(len(rows)), np.tile(rows, len(vectors.key)), amplitudes
        )
        return added([spread])

    def _exponential(self, exponent: sp.Expr, vectors: Vectors) -> Vectors:
        """By its series, which needs no cutoff."""
        terms, size = [vectors], vectors.largest
        for order in range(1, _MOST_TAYLOR_TERMS):
            term = self.applied(exponent, terms[-1]).scaled(1 / order)
            terms.append(term.where(np.abs(term.amplitude) > _NEGLIGIBLE * size))
            if term.largest > 1e5 * size or len(term.key) > 200_000:
                break
            if not len(terms[-1].key):
                return added(terms)
        raise NoModelError(f"The series of the exponential of {exponent} converges too slowly.")

    def _dense(self, expr: sp.Expr) -> NDArray[np.complex128]:
        has_bosons = self.levels != self.radices
        if has_bosons or self.dimension > LARGEST_DENSE:
            raise NoModelError(f"A trace or function of {expr} needs a small, finite space.")
        keys = self.keys(np.arange(self.dimension))
        column, key, amplitude = added([self.applied(expr, basis_vectors(keys))])
        row, dense = self.numbers(key), np.zeros((self.dimension,) * 2, complex)
        dense[row[row >= 0], column[row >= 0]] = amplitude[row >= 0]
        return dense


def _shape(expr: sp.Expr) -> type[BraOrKet] | None:
    """`Ket` or `Bra` if the expression is one, else None."""
    if expr.is_commutative or not expr.has(BraOrKet):
        return None
    if expr.is_Add:
        return _shape(expr.args[0])
    shapes = [_shape(factor) for factor in expr.args] if expr.is_Mul else [type(expr)]
    balance = shapes.count(Ket) - shapes.count(Bra)
    return {1: Ket, -1: Bra}.get(balance)


def _outermost(expr: sp.Basic, types: tuple[type, ...]) -> list[sp.Expr]:
    if isinstance(expr, types):
        return [expr]
    return [part for arg in expr.args for part in _outermost(arg, types)]
