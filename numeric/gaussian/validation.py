"""The checks that bosons and fermions share: shapes, symmetry, and lists of modes."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from numeric.checks import counts, numbers
from numeric.gaussian.symplectic import Array, adjoint

Modes = int | slice | Iterable[int]

# Rows and columns of this length stay in the cache while one is compared with the other.
_TILE = 128


class NotAStateError(ValueError):
    """A matrix describes no quantum state.

    Examples
    --------
    >>> from numeric.gaussian import fermion_entropy
    >>> try:
    ...     fermion_entropy([[1.5]])
    ... except NotAStateError as error:
    ...     print(str(error).partition(",")[0])
    The correlation has the eigenvalue 1.5
    """


def tolerance_of(*matrices: ArrayLike | None) -> float:
    """How far the entries may stray from a state: 1e-9, or more for single precision."""
    types = (getattr(matrix, "dtype", None) for matrix in matrices)
    floats = (kind for kind in types if isinstance(kind, np.dtype) and kind.kind in "fc")
    return max([1e-9, *(100 * float(np.finfo(kind).eps) for kind in floats)])


def square_matrices(name: str, value: ArrayLike) -> Array:
    """A finite stack of square matrices, real unless some entry is not. It may be a view."""
    array = numbers(name, value)
    if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
        raise NotAStateError(
            f"{name} must be a square matrix or a stack of them, not of shape {array.shape}."
        )
    return array.real if np.iscomplexobj(array) and not array.imag.any() else array


def matching(first: Array, name: str, value: ArrayLike) -> tuple[Array, Array]:
    """``first`` and a second stack of matrices of its size, broadcast against each other."""
    second = square_matrices(name, value)
    try:
        if first.shape[-1] == second.shape[-1]:
            first, second = np.broadcast_arrays(first, second)
            return first, second
    except ValueError:
        pass
    raise NotAStateError(f"{name} has the shape {second.shape}, which does not fit {first.shape}.")


def require_symmetry(
    name: str, matrix: Array, kind: str, tolerance: float, scales: Array | None = None
) -> None:
    """``kind`` is symmetric, antisymmetric or Hermitian. Entry (i, j) is of size s_i s_j, or 1."""
    size = matrix.shape[-1]
    for start in range(0, size, _TILE):
        rows, rest = slice(start, start + _TILE), slice(start, None)
        upper, lower = matrix[..., rows, rest], matrix[..., rest, rows]
        lower = adjoint(lower) if kind == "Hermitian" else lower.mT
        excess = np.abs(upper + lower if kind == "antisymmetric" else upper - lower)
        allowed: Array | float = tolerance
        if scales is not None:
            allowed = tolerance * scales[..., rows, None] * scales[..., None, rest]
        if (wrong := excess > allowed).any():
            *stack, i, j = (int(index) for index in np.argwhere(wrong)[0])
            i, j = i + start, j + start
            raise NotAStateError(
                f"{name}{position(stack)} must be {kind}, but its entries ({i}, {j}) and "
                f"({j}, {i}) are {matrix[*stack, i, j]:.10g} and {matrix[*stack, j, i]:.10g}."
            )


def position(index: Sequence[int | np.integer]) -> str:
    """Names one matrix of a stack, as in covariance[2]."""
    return str([int(number) for number in index]) if len(index) else ""


def mode_indices(name: str, modes: Modes, count: int) -> Array:
    """Distinct modes, from one index, a list, a set, a range or a slice."""
    if isinstance(modes, slice):
        return np.arange(count)[modes]
    listed = sorted(modes) if isinstance(modes, set | frozenset) else modes
    indices = np.atleast_1d(counts(name, listed, count - 1))
    if indices.ndim > 1 or len(np.unique(indices)) < len(indices):
        raise ValueError(f"{name} must list each mode once, not {modes!r}.")
    return indices


def two_regions(first: Modes, second: Modes, count: int) -> tuple[Array, Array, Array]:
    """Two disjoint lists of modes, and their union."""
    first, second = mode_indices("first", first, count), mode_indices("second", second, count)
    if len(shared := np.intersect1d(first, second)):
        raise ValueError(f"The two regions must be disjoint, but both hold mode {shared[0]}.")
    return first, second, np.concatenate([first, second])


def restricted(matrix: Array, indices: Array) -> Array:
    return matrix[..., indices[:, None], indices]
