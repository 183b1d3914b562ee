"""Explicit models: an expression acts on basis states, with no use of the tables of relations."""

import cmath
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.function import AppliedUndef

from symbolic_core.operators.basis import (
    FREE_DIMENSION,
    Basis,
    Mode,
    NoModelError,
    Vectors,
    added,
    basis_vectors,
)
from symbolic_core.operators.generators import SPIN_KINDS, Generator
from symbolic_core.operators.indices import (
    UP,
)
from symbolic_core.operators.states import (
    Bra,
    BraOrKet,
    Coherent,
    Ket,
    MatrixElement,
    OperatorTrace,
    SpinProjection,
)

LARGEST_DENSE = 1500
_NEGLIGIBLE = 1e-15
_MOST_TAYLOR_TERMS = 150
_STATES_IN_AN_ABSTRACT_KET = 40

Unspecified = Callable[[sp.Expr, tuple[int, ...]], NDArray[np.complex128]]
"""Gives an array of some shape to a free operator or an abstract ket."""


class HilbertSpace(Basis):
    def __init__(
        self, modes: Sequence[Mode], cutoff: int | None, values: Unspecified | None = None
    ) -> None:
        super().__init__(modes, cutoff)
        self._values = values

    def shape(self, expr: sp.Expr) -> tuple[int, int]:
        """Of the matrix of an expression. A ket is a column, and a bra a row."""
        kind = _shape(expr)
        return 1 if kind is Bra else self.dimension, 1 if kind is Ket else self.dimension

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
        if isinstance(expr, OperatorTrace):
            return complex(np.trace(self._dense(expr.args[0])))
        inner = {
            part: self.scalar(part) for part in _outermost(expr, (MatrixElement, OperatorTrace))
        }
        expr = expr.xreplace({part: sp.sympify(value) for part, value in inner.items()})
        try:
            value = complex(expr.xreplace({UP: sp.S.One}))
        except TypeError:
            names = sorted({str(s) for s in expr.free_symbols | expr.atoms(AppliedUndef)})
            raise NoModelError(
                f"A matrix needs a value for {', '.join(names) or expr}; give it with subs."
            ) from None
        if not cmath.isfinite(value):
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
            pairs = pairwise(shapes)
            closed = next(((a, b) for (a, s), (b, t) in pairs if (s, t) == (Bra, Ket)), None)
            if closed is None:
                break
            start, stop = closed
            vectors = vectors.scaled(self._element(factors[start : stop + 1]))
            del factors[start : stop + 1]
        for factor in reversed(factors):
            vectors = self.applied(factor, vectors)
        return vectors

    def _generator(self, generator: Generator, vectors: Vectors) -> Vectors:
        species, part, place = generator.species, generator.part, self.place(generator)
        if species.is_free:
            matrix = self._unspecified(generator.with_part("-"), (FREE_DIMENSION,) * 2)
            matrix = {"-": matrix, "+": matrix.conj().T}.get(part, matrix + matrix.conj().T)
            n = self.digit(vectors.key, place)
            return added(
                [self.moved(vectors, place, m - n, row[n]) for m, row in enumerate(matrix)]
            )
        if species.kind == "grassmann":
            return self.stepped(vectors, place + int(part == "+"), 1)
        if part == "z":
            m = float(species.parameter) - self.digit(vectors.key, place)
            return vectors.scaled(2 * m if species.kind == "pauli" else m)
        weights = zip((1, -1), self._ladder_weights(generator), strict=True)
        steps = [self.stepped(vectors, place, step).scaled(w) for step, w in weights if w]
        return added(steps) if steps[1:] else steps[0]

    def _ladder_weights(self, generator: Generator) -> tuple[complex, complex]:
        """With which a generator raises and lowers its digit. That of a spin counts down from S."""
        species, part = generator.species, generator.part
        if part in ("+", "-"):
            return (1, 0) if (part == "+") != (species.kind in SPIN_KINDS) else (0, 1)
        unit: complex = 0.5 if species.kind == "spin" else 1
        if species.kind == "canonical":
            unit = (self.scalar(species.parameter) / 2) ** 0.5
        is_second = (
            species.kind == "majorana" and self.majoranas.index((species, generator.slots)) % 2
        )
        return (1j * unit, -1j * unit) if part in ("y", "p") or is_second else (unit, unit)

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
            count = min(self.dimension, _STATES_IN_AN_ABSTRACT_KET)
            random = self._unspecified(Ket(*state.args), (count,))
            return Vectors(np.zeros(count, np.int64), self.keys(np.arange(count)), random)
        ket = basis_vectors(np.zeros(1, np.int64))
        named = {self.place(factor.mode) for factor in state.args}
        if any(kind not in ("boson", "odd") for p, kind in enumerate(self.kinds) if p not in named):
            raise NoModelError(f"{state} does not give the state of every spin or free operator.")
        for factor in state.args:
            place, value = self.place(factor.mode), self.scalar(factor.value)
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
            ket = added([self.moved(ket, place, n, weight) for n, weight in amplitudes.items()])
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
            results = [self.scalar(expr.func(_as_exact(v), *others)) for v in unique]
            return np.array(results, complex)[places]

        keys, places = np.unique(vectors.key, return_inverse=True)
        image = added([self.applied(argument, basis_vectors(keys))])
        if np.array_equal(image.key, keys[image.column]):
            diagonal = np.zeros(len(keys), complex)
            diagonal[image.column] = image.amplitude
            return vectors.scaled(function(diagonal)[places])
        if isinstance(expr, sp.exp) and not self.is_finite:
            return self._exponential(argument, vectors)
        dense = self._dense(argument)
        if isinstance(expr, sp.exp):
            from scipy.linalg import expm

            dense = expm(dense)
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
        if not self.is_finite or self.dimension > LARGEST_DENSE:
            raise NoModelError(f"A trace or function of {expr} needs a small, finite space.")
        keys = self.keys(np.arange(self.dimension))
        column, key, amplitude = added([self.applied(expr, basis_vectors(keys))])
        row, dense = self.numbers(key), np.zeros((self.dimension,) * 2, complex)
        dense[row[row >= 0], column[row >= 0]] = amplitude[row >= 0]
        return dense


def _as_exact(value: complex) -> sp.Expr:
    """An eigenvalue such as an occupation, so that a root or a pole is met exactly."""
    return sp.Integer(int(value.real)) if value == round(value.real) else sp.sympify(value)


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
