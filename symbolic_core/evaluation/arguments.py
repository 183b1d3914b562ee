"""The names of an evaluator's arguments, and the checks on the values given for them."""

import keyword
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce
from math import inf
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symbolic_core.evaluation.errors import EvaluationError
from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.precise import Exact

_CONSTANT_DIGITS = 1000  # for an irrational input such as pi
# A strict sign admits zero, where the value is the limit from the side that is allowed.
_ASSUMPTIONS: dict[str, Callable[[Any], Any]] = {
    "positive": lambda x: x >= 0,
    "negative": lambda x: x <= 0,
    "nonnegative": lambda x: x >= 0,
    "nonpositive": lambda x: x <= 0,
    "integer": lambda x: x % 1 == 0,
    "even": lambda x: x % 2 == 0,
    "odd": lambda x: x % 2 == 1,
}


def label(argument: sp.Basic) -> str:
    """What an argument is called: q for q(t), c[0] for c[0], and a_b for the list [a, b]."""
    if isinstance(argument, tuple):
        return "_".join(map(label, argument))
    return str(argument.name if hasattr(argument, "name") else argument)


def parameter_names(symbols: Sequence[sp.Basic]) -> list[str]:
    """A distinct Python identifier for each symbol; a name that is one already is kept."""
    wanted = [_identifier(label(symbol)) for symbol in symbols]
    names: dict[int, str] = {}
    for position in sorted(range(len(symbols)), key=lambda i: wanted[i] != label(symbols[i])):
        name, count = wanted[position], 1
        while name in names.values() or (count > 1 and name in wanted):
            count += 1
            name = f"{wanted[position]}_{count}"
        names[position] = name
    return [names[position] for position in range(len(symbols))]


def _identifier(text: str) -> str:
    name = unicodedata.normalize("NFKC", text)  # as Python does with identifiers
    if not name.isidentifier():
        for mark, word in (("+", "_plus"), ("-", "_minus"), ("'", "_prime")):
            name = name.replace(mark, word)
        name = "".join(c if f"x{c}".isidentifier() else "_" for c in name)
        name = re.sub("_+", "_", name).strip("_")
        name = name if name.isidentifier() else f"x{name}"
    return f"{name}_" if keyword.iskeyword(name) or name == "__debug__" else name


def float_array(name: str, value: Any, symbol: sp.Symbol | None = None) -> Array:
    """``value`` as an array of float64 or complex128. The loop itself checks the entries."""
    array = _array(name, value)
    if array.dtype == object:
        exact = exact_array(name, array, symbol)
        try:
            array = np.array([complex(*z) for z in exact.flat]).reshape(array.shape)
        except OverflowError:
            raise EvaluationError(f"{name} is too large for a float; pass digits=.") from None
        array = array if array.imag.any() else array.real
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if symbol is not None and symbol.is_extended_real and array.dtype == complex:
        check_values(name, array, symbol)
        return array.real
    return array


def check_values(name: str, array: Array, symbol: sp.Symbol) -> None:
    if np.isnan(array).any():
        raise _nan(name)
    _check_assumptions(name, symbol, array.real, array.imag if array.dtype == complex else 0)


def is_rounded(value: Any) -> bool:
    """Whether ``value`` holds integers or fractions that floats do not."""
    array = np.asarray(value, None if isinstance(value, np.ndarray) else object)
    if array.dtype.kind in "iu":
        return bool(array.size) and max(-int(array.min()), int(array.max())) > 2**53
    ratios = (x for x in array.flat if isinstance(x, numbers.Rational | Decimal))
    exact = (_exact_real("", x) for x in ratios) if array.dtype == object else ()
    return any(-1e308 < x < 1e308 and float(x) != x for x in exact)


@lru_cache(1024)
def assumptions(symbol: sp.Symbol) -> tuple[str, ...]:
    """What the loop has to check of the real part."""
    names = ("nonnegative", "nonpositive", "integer", "even", "odd")
    return (
        ("zero",) if symbol.is_imaginary else tuple(n for n in names if getattr(symbol, f"is_{n}"))
    )


def check_labels(names: Sequence[str], values: Sequence[Any]) -> None:
    """Labelled arrays are taken by position, which is right only if their labels agree."""
    labelled = {
        name: labels
        for name, value in zip(names, values, strict=True)
        if (labels := _labels(value))
    }
    longest = max(labelled, key=lambda name: len(labelled[name]), default="")
    for name, labels in labelled.items():
        for (axis, ticks), (other, theirs) in zip(
            labels[::-1], labelled[longest][::-1], strict=False
        ):
            if axis != other or not (ticks is None or theirs is None or ticks.equals(theirs)):
                raise TypeError(
                    f"{longest} and {name} have different labels, which would be ignored; align "
                    "them first, or use xarray.apply_ufunc, or pass their plain values."
                )


def _labels(value: Any) -> list[tuple[Any, Any]]:
    """The name and the index of each axis, of an array of xarray or pandas."""
    if hasattr(value, "dims"):
        return [(axis, getattr(value, "indexes", {}).get(axis)) for axis in value.dims]
    return [(None, index) for index in getattr(value, "axes", ())]


def _refuse_units(name: str, value: Any) -> None:
    if isinstance(value, list | tuple):
        if not set(map(type, value)) <= {int, float, complex}:
            for part in value:
                _refuse_units(name, part)
    elif hasattr(value, "dims"):  # xarray also serves mere notes as attributes
        _refuse_units(name, getattr(value, "data", None))
    elif not hasattr(value, "axes"):
        unit = getattr(value, "units", getattr(value, "unit", ""))
        if str(unit) not in ("", "dimensionless", "None"):
            raise TypeError(
                f"{name} has the unit {unit}, which would be ignored; convert all arguments to "
                "one system of units and pass their magnitudes."
            )


def exact_array(name: str, value: Any, symbol: sp.Symbol | None = None) -> Array:
    """``value`` as a checked object array of exact (real, imaginary) pairs."""
    # Going through floats would round the large integers of a mixed list.
    array = _array(name, value, None if isinstance(value, np.ndarray) else object)
    exact = np.empty(array.shape, object)
    for index in np.ndindex(array.shape):
        exact[index] = exact_number(name, array[index])
    if symbol is not None:
        real, imag = (np.array([z[part] for z in exact.flat], object) for part in (0, 1))
        _check_assumptions(name, symbol, real, imag)
    return exact


def exact_number(name: str, value: Any) -> Exact:
    if isinstance(value, sp.Expr) and value.is_number:
        parts = value.as_real_imag()
        parts = [part if part.is_Number else part.evalf(_CONSTANT_DIGITS) for part in parts]
        if all(part.is_Number for part in parts):
            return _exact_real(name, parts[0]), _exact_real(name, parts[1])
    if not isinstance(value, numbers.Number | np.bool_):
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}.")
    number: Any = value
    return _exact_real(name, number.real), _exact_real(name, number.imag)


def _exact_real(name: str, x: Any) -> Fraction | float:
    if isinstance(x, numbers.Rational):
        return Fraction(int(x.numerator), int(x.denominator))
    if isinstance(x, np.bool_):
        return Fraction(int(x))
    if x is sp.nan or x != x:
        raise _nan(name)
    if x in (inf, -inf):
        return float(x)
    if isinstance(x, float | np.floating | Decimal):
        return Fraction(*x.as_integer_ratio())
    return Fraction(*map(int, mpmath.libmp.to_rational(x._mpf_)))


def _array(name: str, value: Any, dtype: Any = None) -> Array:
    if type(value) not in (np.ndarray, float, int):
        _refuse_units(name, value)
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.any(value.mask):
        raise TypeError(f"{name} has masked entries; fill them or leave them out.")
    try:
        array = np.asarray(value, dtype)
    except ValueError:
        raise ValueError(f"{name} is ragged; give a number or a rectangular array.") from None
    if array.dtype.kind not in "biufcO":
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}.")
    return array


def _nan(name: str) -> EvaluationError:
    return EvaluationError(f"{name} contains nan; remove or replace those points.")


def _conditions(symbol: sp.Symbol, real: Any, imag: Any) -> Iterator[tuple[str, Any]]:
    """Each assumption of the symbol, and where it holds."""
    if symbol.is_extended_real:
        yield "real", imag == 0
    if symbol.is_imaginary:
        yield "imaginary", real == 0
    for assumption in _declared(symbol):
        with np.errstate(invalid="ignore"):
            holds = _ASSUMPTIONS[assumption](real)
        yield assumption, holds


def is_admitted(array: Array, symbol: sp.Symbol) -> Array:
    """The mask of the entries that are numbers and meet the symbol's assumptions."""
    conditions = (holds for _, holds in _conditions(symbol, array.real, array.imag))
    return reduce(np.logical_and, conditions, ~np.isnan(array))


def is_exactly_admitted(number: Exact, symbol: sp.Symbol) -> bool:
    return all(holds for _, holds in _conditions(symbol, *number))


def _check_assumptions(name: str, symbol: sp.Symbol, real: Any, imag: Any) -> None:
    """SymPy has simplified under the assumptions, so the formula is wrong outside them."""
    for assumption, holds in _conditions(symbol, real, imag):
        if not np.all(holds):
            x, y = (part[~holds].flat[0] for part in np.broadcast_arrays(real, imag))
            raise EvaluationError(
                f"{name} is declared {assumption} but got {complex(x, y) if y else float(x)}; "
                "change the value, or build the expression from a symbol without that assumption."
            )


@lru_cache(1024)
def _declared(symbol: sp.Symbol) -> list[str]:
    return [name for name in _ASSUMPTIONS if getattr(symbol, f"is_{name}")]


def broadcast_shape(names: Sequence[str], arrays: Sequence[Array]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in zip(names, arrays, strict=True))
        raise ValueError(
            f"The shapes do not broadcast: {shapes}. For a grid, add axes, as in x[:, None]."
        ) from None
