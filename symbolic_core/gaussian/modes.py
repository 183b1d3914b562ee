"""The fields of a few modes, as symbols or as Grassmann generators."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.gaussian.integrals import complex_fields

Vector = Sequence[sp.Expr]


class Components(NamedTuple):
    """The components φ*_α and φ_α of one field."""

    bar: Vector
    value: Vector

    @property
    def pairs(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The measure Π dφ*_α dφ_α."""
        return list(zip(self.bar, self.value, strict=True))

    @property
    def norm(self) -> sp.Expr:
        return dot(self.bar, self.value)

    @property
    def row(self) -> Vector:
        """The Nambu spinor Φ† = (φ*, φ)."""
        return [*self.bar, *self.value]


@dataclass(frozen=True)
class ModeSet:
    """A number of bosonic or fermionic modes."""

    count: int
    statistics: str

    def __str__(self) -> str:
        return f"{self.count} {self.statistics} mode{'s' if self.count > 1 else ''}"

    @property
    def eta(self) -> int:
        return 1 if self.statistics == "boson" else -1

    def field(self, stem: str, label: object = "") -> Components:
        names = " ".join(f"{stem}_{label}{mode + 1}" for mode in range(self.count))
        return Components(*zip(*complex_fields(names, self.statistics), strict=True))

    @property
    def ends(self) -> Components:
        """φ*_f and φ_i, on which a matrix element depends."""
        return Components(self.field("phi", "f").bar, self.field("phi", "i").value)

    @property
    def multiplier(self) -> Components:
        return self.field("lambda")

    def slices(self, count: int) -> list[Components]:
        """φ_1, ..., φ_N."""
        return [self.field("phi", k + 1) for k in range(count)]


def both(*counts: int) -> list[ModeSet]:
    """Fermions and bosons with each of these numbers of modes."""
    return [ModeSet(count, statistics) for count in counts for statistics in ("fermion", "boson")]


def each(systems: Iterable[Any], function: Callable[[Any], Any]) -> dict[str, Any]:
    """The named cases of a comparison."""
    return {str(system): function(system) for system in systems}


def generic_matrix(letter: str, size: int) -> sp.Matrix:
    """Independent entries. They may be real: a rational identity extends to complex values."""
    return sp.Matrix(size, size, lambda i, j: sp.Symbol(f"{letter}_{i + 1}{j + 1}", real=True))


def measure(fields: Iterable[Components]) -> list[tuple[sp.Expr, sp.Expr]]:
    return [pair for field in fields for pair in field.pairs]


def dot(left: Vector, right: Vector) -> sp.Expr:
    return sp.Add(*(x * y for x, y in zip(left, right, strict=True)))


def bilinear(left: Vector, matrix: sp.Matrix, right: Vector) -> sp.Expr:
    """Σ left_a matrix_ab right_b, with the factors in that order."""
    return sp.Add(*(entry * left[a] * right[b] for (a, b), entry in matrix.todok().items()))
