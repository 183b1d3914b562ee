"""One matrix of a model, split into plain numbers and the few entries that need SymPy."""

from functools import cached_property
from numbers import Number
from typing import Any, Self, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from numeric.checks import numbers
from numeric.gaussian.symplectic import Array

# A number, an expression, nested lists of them, or a dense, sparse or SymPy matrix.
MatrixLike: TypeAlias = ArrayLike | sp.Basic | sp.MatrixBase | None


class ModelMatrix:
    """A square matrix such as h or the pairing. Its cost grows with its symbolic entries only.

    Attributes
    ----------
    numbers
        The matrix with zeros in place of its symbolic entries; real unless an entry is complex.
    expressions
        The distinct symbolic entries.
    places
        The row, the column and the index into `expressions` of each symbolic entry.
    """

    def __init__(self, name: str, value: MatrixLike) -> None:
        self.name, self._entries = name, as_entries(name, value)
        plain, places = self._entries, []
        indices: dict[sp.Expr, int] = {}
        if plain.dtype == object:
            plain = np.zeros(plain.shape, complex)
            for row, column in np.argwhere(self._entries).tolist():
                entry = self._entries[row, column]
                if (number := _as_number(entry)) is None:
                    places.append((row, column, indices.setdefault(entry, len(indices))))
                else:
                    plain[row, column] = number
        plain = numbers(name, plain)
        self.numbers: Array = plain if np.iscomplexobj(plain) and plain.imag.any() else plain.real
        self.expressions = tuple(indices)
        self.places = np.array(places, int).reshape(-1, 3).T

    @property
    def shape(self) -> tuple[int, ...]:
        return self._entries.shape

    @property
    def is_zero(self) -> bool:
        return not self.expressions and not self.numbers.any()

    @cached_property
    def symbolic(self) -> sp.ImmutableMatrix:
        """The whole matrix in SymPy, which is slow to build if it is large."""
        return sp.ImmutableMatrix(self._entries.tolist())

    def subs(self, replacements: dict[sp.Symbol, sp.Expr]) -> Self:
        replaced = [entry.subs(replacements, simultaneous=True) for entry in self.expressions]
        entries = self._entries.copy()
        for row, column, index in self.places.T.tolist():
            entries[row, column] = replaced[index]
        return type(self)(self.name, entries)


def _as_number(entry: sp.Expr | complex) -> complex | None:
    """None for an entry that must be compiled."""
    try:
        return None if isinstance(entry, sp.Expr) and not entry.is_number else complex(entry)
    except TypeError:  # a function that SymPy itself cannot evaluate
        return None


def as_array(value: Any) -> Array:
    """A copy of a number, an expression, or a dense, sparse or SymPy matrix."""
    if isinstance(value, sp.MatrixExpr):
        value = value.as_explicit()
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and not np.ma.is_masked(value):
        return np.array(value)
    return np.array(value.tolist() if hasattr(value, "tolist") else value, dtype=object)


def as_entries(name: str, value: MatrixLike) -> Array:
    entries = as_array(value)
    if entries.size == 1:
        entries = entries.reshape(1, 1)
    if entries.ndim != 2 or not 0 < len(entries) == entries.shape[1]:
        raise ValueError(
            f"{name} must be one expression or a square matrix, not of shape {entries.shape}."
        )
    for kind in set(map(type, entries.flat)) if entries.dtype == object else ():
        if not issubclass(kind, sp.Expr | Number):
            raise TypeError(
                f"Each entry of {name} must be a number or a SymPy expression, not {kind.__name__}."
            )
    return entries
