"""The number states of a few modes, and the operators between them."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import product
from math import factorial, prod
from numbers import Integral
from typing import Any

import numpy as np
import sympy as sp

from symbolic_core.grassmann import Grassmann, Operand

MAX_DIMENSION = 4096

Matrix = Any
"""A SymPy matrix in an exact space, and a NumPy array in any other."""


@dataclass(frozen=True)
class FockSpace:
    """The operators of a few modes as explicit matrices.

    The basis is  |n_0 n_1 ...> ∝ (a†_0)^n_0 (a†_1)^n_1 ... |0>,  in lexicographic order.

    Parameters
    ----------
    modes : int
        The number of modes.
    statistics : {"fermion", "boson"}
        The kind of particle.
    cutoff : int, optional
        The most bosons that one mode holds. Required for bosons.
    exact : bool
        Whether operators are SymPy matrices or NumPy arrays. Multiply both with ``@``.

    Raises
    ------
    ValueError
        If bosons have no cutoff, or there are too many states for dense matrices.

    Examples
    --------
    >>> space = FockSpace(2, "fermion")
    >>> a, b = space.annihilators
    >>> (a @ b + b @ a).is_zero_matrix, a @ a.H + a.H @ a == space.identity
    (True, True)
    """

    modes: int
    statistics: str
    _: KW_ONLY
    cutoff: int | None = None
    exact: bool = True

    def __post_init__(self) -> None:
        if self.statistics not in ("boson", "fermion"):
            raise ValueError(f"statistics must be 'boson' or 'fermion', not {self.statistics!r}.")
        if not isinstance(self.modes, Integral) or self.modes < 0:
            raise ValueError(f"modes must be a non-negative integer, not {self.modes!r}.")
        if self.statistics == "fermion" and self.cutoff not in (None, 1):
            raise ValueError("A mode holds at most one fermion; leave out cutoff.")
        if self.statistics == "boson" and not (
            isinstance(self.cutoff, Integral) and self.cutoff > 0
        ):
            raise ValueError("Bosons need a positive integer cutoff, the most particles per mode.")
        if self._levels ** min(self.modes, MAX_DIMENSION) > MAX_DIMENSION:
            raise ValueError(
                f"{self._levels}^{self.modes} states are too many for dense matrices (at most "
                f"{MAX_DIMENSION}); use fewer modes or a lower cutoff."
            )

    @property
    def _levels(self) -> int:
        return (self.cutoff or 1) + 1

    @cached_property
    def basis(self) -> tuple[tuple[int, ...], ...]:
        """The occupation numbers of each basis state."""
        return tuple(product(range(self._levels), repeat=self.modes))

    @property
    def dimension(self) -> int:
        """The number of basis states."""
        return len(self.basis)

    @property
    def identity(self) -> Matrix:
        """The unit operator."""
        return self._matrix({(row, row): 1 for row in range(self.dimension)})

    @cached_property
    def annihilators(self) -> tuple[Matrix, ...]:
        """The operators a_0, a_1, ..., with Jordan-Wigner signs for fermions."""
        return tuple(self._annihilator(mode) for mode in range(self.modes))

    @cached_property
    def creators(self) -> tuple[Matrix, ...]:
        """The operators a†_0, a†_1, ..."""
        return tuple(annihilator.T for annihilator in self.annihilators)

    def number(self, mode: int) -> Matrix:
        """The operator a†a of one mode.

        Parameters
        ----------
        mode : int
            Counted from 0.
        """
        self._check_modes([mode])
        return self._matrix({(row, row): state[mode] for row, state in enumerate(self.basis)})

    def index(self, occupations: Sequence[int]) -> int:
        """The row of a basis state.

        Parameters
        ----------
        occupations : sequence of int
            The number of particles in each mode.
        """
        if len(occupations) != self.modes or any(n not in range(self._levels) for n in occupations):
            raise ValueError(
                f"A state is {self.modes} occupation numbers from 0 to {self._levels - 1}, "
                f"not {occupations}."
            )
        return sum(int(n) * self._levels**place for place, n in enumerate(reversed(occupations)))

    def state(self, occupations: Sequence[int]) -> Matrix:
        """A basis state, as a SymPy column or a NumPy vector.

        Parameters
        ----------
        occupations : sequence of int
            The number of particles in each mode.
        """
        return self.identity[:, self.index(occupations)]

    def quadratic(self, hopping: Matrix, pairing: Matrix | None = None) -> Matrix:
        """The operator  Σ h_ij a†_i a_j + ½ Σ (Δ_ij a†_i a†_j + h.c.).

        Parameters
        ----------
        hopping : matrix
            The matrix h.
        pairing : matrix, optional
            The matrix Δ.

        Examples
        --------
        >>> FockSpace(1, "boson", cutoff=2).quadratic([[sp.Symbol("w")]]).diagonal()
        Matrix([[0, w, 2*w]])
        """
        hopping = self._square(hopping, self.modes, "hopping")
        pairing = 0 * hopping if pairing is None else self._square(pairing, self.modes, "pairing")
        total = self._matrix({})
        for i, j in product(range(self.modes), repeat=2):
            if hopping[i, j] != 0:
                total = total + hopping[i, j] * (self.creators[i] @ self.annihilators[j])
            if pairing[i, j] != 0:
                pair = self.creators[i] @ self.creators[j]
                total = total + (pairing[i, j] * pair + pairing[i, j].conjugate() * pair.T) / 2
        return total

    def coherent_element(
        self, operator: Matrix, bra: Sequence[Operand], ket: Sequence[Operand]
    ) -> sp.Expr:
        """<φ|operator|φ'> between unnormalised coherent states, with <φ|φ'> = exp(Σ φ* φ').

        Parameters
        ----------
        operator : matrix
            An operator of this space.
        bra, ket : sequence
            The conjugate fields φ* and the fields φ': Grassmann generators for fermions, and
            symbols or numbers for bosons, whose series stops at the cutoff.

        Examples
        --------
        >>> from symbolic_core.grassmann import generators
        >>> psibar, psi = generators("psibar psi")
        >>> FockSpace(1, "fermion").coherent_element(sp.diag(1, sp.Symbol("q")), [psibar], [psi])
        1 + q*psibar*psi
        """
        operator = self._square(operator, self.dimension, "operator")
        bra, ket = self._fields(bra), self._fields(ket)
        left = [self._overlap(bra, state) for state in self.basis]
        right = [self._overlap(ket[::-1], state[::-1]) for state in self.basis]
        return sp.Add(
            *(
                sp.sympify(operator[row, column], strict=True) * left[row] * right[column]
                for row, column in product(range(self.dimension), repeat=2)
                if operator[row, column] != 0
            )
        )

    def partial_trace(self, operator: Matrix, modes: Iterable[int]) -> Matrix:
        """Trace out ``modes``; the others keep their order.

        Fermions are first reordered, with signs, so that the traced modes come last. Then the
        result has the expectation values of the full state, whichever modes are kept.

        Parameters
        ----------
        operator : matrix
            An operator of this space.
        modes : iterable of int
            Those to remove.

        Examples
        --------
        >>> space = FockSpace(2, "fermion")
        >>> pair = (space.state([0, 0]) + space.state([1, 1])) / sp.sqrt(2)
        >>> space.partial_trace(pair @ pair.T, [1]).diagonal()
        Matrix([[1/2, 1/2]])
        """
        operator = self._square(operator, self.dimension, "operator")
        traced = self._check_modes(modes)
        kept = [mode for mode in range(self.modes) if mode not in traced]
        rest = FockSpace(len(kept), self.statistics, cutoff=self.cutoff, exact=self.exact)
        sectors: dict[tuple[int, ...], list[tuple[int, int]]] = {}
        for row, state in enumerate(self.basis):
            swaps = sum(state[t] * state[k] for t in traced for k in kept if t < k)
            sectors.setdefault(tuple(state[t] for t in traced), []).append((row, self._sign(swaps)))
        entries = {
            (i, j): sum(
                sector[i][1] * sector[j][1] * operator[sector[i][0], sector[j][0]]
                for sector in sectors.values()
            )
            for i, j in product(range(rest.dimension), repeat=2)
        }
        return rest._matrix(entries)

    def _sign(self, swaps: int) -> int:
        return -1 if self.statistics == "fermion" and swaps % 2 else 1

    def _annihilator(self, mode: int) -> Matrix:
        root = sp.sqrt if self.exact else np.sqrt
        stride = self._levels ** (self.modes - 1 - mode)
        matrix = self._matrix(
            {
                (column - stride, column): self._sign(sum(state[:mode])) * root(state[mode])
                for column, state in enumerate(self.basis)
                if state[mode]
            }
        )
        if not self.exact:
            matrix.setflags(write=False)  # it is cached, and so shared between callers
        return matrix

    def _matrix(self, entries: dict[tuple[int, int], Operand]) -> Matrix:
        if self.exact:
            return sp.ImmutableMatrix(sp.SparseMatrix(self.dimension, self.dimension, entries))
        values = np.array(list(entries.values()))
        matrix = np.zeros((self.dimension, self.dimension), np.result_type(values, float))
        for position, value in zip(entries, values, strict=True):
            matrix[position] = value
        return matrix

    def _square(self, matrix: Matrix, size: int, name: str) -> Matrix:
        entries = matrix if isinstance(matrix, np.ndarray) else np.array(matrix, dtype=object)
        if entries.shape != (size, size):
            raise ValueError(f"{name} must have shape {(size, size)}, not {entries.shape}.")
        if self.exact:
            return sp.Matrix(size, size, [sp.sympify(x, strict=True) for x in entries.flat])
        try:
            return entries.astype(complex)
        except TypeError:
            raise TypeError(f"{name} holds symbols; use a FockSpace with exact=True.") from None

    def _check_modes(self, modes: Iterable[int]) -> list[int]:
        modes = list(modes)
        if len(set(modes)) != len(modes) or any(mode not in range(self.modes) for mode in modes):
            raise ValueError(f"Modes are distinct integers below {self.modes}, not {modes}.")
        return modes

    def _fields(self, fields: Sequence[Operand]) -> list[sp.Expr]:
        fields = [sp.sympify(field, strict=True) for field in fields]
        if len(fields) != self.modes:
            raise ValueError(f"Give one field for each of the {self.modes} modes, not {fields}.")
        fermionic = self.statistics == "fermion"
        if any(isinstance(field, Grassmann) != fermionic for field in fields if field != 0):
            kind = "Grassmann generators" if fermionic else "commuting scalars"
            raise TypeError(f"The fields of {self.statistics}s are {kind}, not {fields}.")
        return fields

    @staticmethod
    def _overlap(fields: Sequence[sp.Expr], state: Sequence[int]) -> sp.Expr:
        return prod(x**n / sp.sqrt(factorial(n)) for x, n in zip(fields, state, strict=True))
