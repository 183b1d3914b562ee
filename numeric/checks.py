"""Turn a user's numbers into checked arrays."""

from math import isfinite
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]

_LARGEST_EXACT = 2**53


def reals(name: str, value: Any, *, nonnegative: bool = False) -> Reals:
    """A copy of ``value`` as finite floats."""
    array = _finite(name, value, float, "iuf", "a real number")
    if nonnegative and (array < 0).any():
        raise ValueError(f"{name} cannot be negative, but got {array.min()}.")
    return array


def real(name: str, value: object, *, nonnegative: bool = False) -> float:
    if type(value) is float and isfinite(value) and (value >= 0 or not nonnegative):
        return value
    array = reals(name, value, nonnegative=nonnegative)
    if array.ndim:
        raise TypeError(f"{name} must be one number, not an array of shape {array.shape}.")
    return float(array)


def complexes(name: str, value: Any) -> Complexes:
    return _finite(name, value, complex, "iufc", "a number")


def numbers(name: str, value: Any) -> Reals | Complexes:
    """``value`` as finite floats, complex only if it is. Unlike the others, this may be a view."""
    array = _rectangular(name, value)
    target = complex if array.dtype.kind in "cO" else float
    return _finite(name, array, target, "iufc", "a number", copy=False)


def counts(name: str, value: Any, largest: int = _LARGEST_EXACT) -> Integers:
    """A copy of ``value`` as integers from 0 to ``largest``. Floats and bools are refused."""
    array = _rectangular(name, value)
    if array.dtype.kind not in "iu" and not all(map(_is_integer, array.flat)):
        raise TypeError(f"{name} must be an integer or an array of integers, not {value!r}.")
    if (outside := (array < 0) | (array > largest)).any():
        raise ValueError(f"{name} must lie between 0 and {largest}, not {array[outside].flat[0]}.")
    return array.astype(np.int64)


def lengths(name: str, value: Any, dimension: int) -> tuple[int, ...]:
    """One positive integer for each axis; a single one stands for all."""
    given = tuple(value) if isinstance(value, tuple | list) else (value,) * dimension
    if not all(map(_is_integer, given)):
        raise TypeError(f"{name} must be an integer, or one for each axis, not {value!r}.")
    if len(given) != dimension:
        raise ValueError(f"The lattice has the dimension {dimension}, but {name} is {value!r}.")
    if min(given, default=1) < 1:
        raise ValueError(f"{name} must be positive, not {value!r}.")
    return tuple(map(int, given))


def positive_integer(name: str, value: object) -> int:
    if not _is_integer(value):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    return lengths(name, value, 1)[0]


def common_shape(what: str, *shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(map(str, dict.fromkeys(filter(None, shapes))))
        raise ValueError(
            f"{what} have the shapes {listed}, which do not broadcast; for a grid, add axes, "
            "as in x[:, None]."
        ) from None


def require_type(name: str, value: object, kind: Any, remedy: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {remedy}, not {type(value).__name__}.")


def _is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _rectangular(name: str, value: Any) -> Any:
    if getattr(value, "mask", None) is not None and isinstance(value, np.ndarray):
        raise TypeError(f"{name} is a masked array; fill it or leave those entries out.")
    try:
        return np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged; give a number or a rectangular array.") from None


def _finite(
    name: str, value: Any, target: type, kinds: str, wanted: str, *, copy: bool = True
) -> Any:
    array = _rectangular(name, value)

    def wrong() -> TypeError:
        given = f"an array of {array.dtype}" if array.ndim else type(value).__name__
        return TypeError(f"{name} must be {wanted} or an array of such, not {given}.")

    # Objects may be fractions or SymPy numbers, but NumPy would also parse text among them.
    exact = array.dtype == object and all(hasattr(entry, "__float__") for entry in array.flat)
    if array.dtype.kind not in kinds and not exact:
        raise wrong()
    try:
        array = array.astype(target, copy=copy)
    except (TypeError, OverflowError):
        raise wrong() from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains nan or infinity; give finite numbers.")
    return array
