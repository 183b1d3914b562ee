"""A user's Python functions inside SymPy expressions, and their values on arrays."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeGuard

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from sympy.core.function import AppliedUndef

from symbolic_core.evaluation import evaluator
from symbolic_core.named import parts


def is_python_function(value: object) -> TypeGuard[Callable[..., Any]]:
    return callable(value) and not isinstance(value, sp.Basic | sp.MatrixBase)


def implemented(name: str, function: Callable[..., Any]) -> sp.FunctionClass:
    """A SymPy function that carries a Python one, as those of `implemented_function` do."""
    return sp.Function(name, _imp_=staticmethod(function))


def python_calls(expr: Any) -> list[sp.Expr]:
    """The calls of functions that Python implements, the inner ones first."""
    return [*sp.ordered(call for call in parts(expr, AppliedUndef) if hasattr(call, "_imp_"))]


def compiled(arguments: Iterable[sp.Symbol], expr: Any) -> Callable[..., NDArray[Any]]:
    """An `evaluator` that also calls the functions that Python implements."""
    arguments, calls = list(arguments), python_calls(expr)
    if not calls:
        return evaluator(arguments, expr)
    call, result = calls[0], sp.Dummy()
    inner = [evaluator(arguments, argument) for argument in call.args]
    outer = None if expr == call else compiled([*arguments, result], expr.xreplace({call: result}))

    def function(*values: Any) -> NDArray[Any]:
        found = on_arrays(call._imp_, *(argument(*values) for argument in inner))
        return found if outer is None else outer(*values, found)

    return function


def on_arrays(function: Callable[..., Any], *arguments: ArrayLike) -> NDArray[np.complex128]:
    """The values at the broadcast ``arguments``, with any axes of one value last.

    One call with arrays is tried first, and is trusted if it repeats single calls at both ends.

    >>> import math
    >>> on_arrays(lambda x, y: [math.sqrt(x), y], [1, 4], 3).real.tolist()
    [[1.0, 3.0], [2.0, 3.0]]
    """
    arrays = np.broadcast_arrays(*arguments)
    columns, count = [array.ravel() for array in arrays], arrays[0].size

    def single(place: int) -> NDArray[np.complex128]:
        value = function(*(column[place].item() for column in columns))
        with suppress(TypeError, ValueError):
            if value is not None and not isinstance(value, str):
                return np.asarray(value, complex)
        raise TypeError(f"The function must return a number or a matrix of numbers, not {value!r}.")

    ends = np.array([single(0), single(count - 1)])
    shape, values = ends.shape[1:], None
    # Whatever a function that was written for numbers raises on arrays, single calls follow.
    with suppress(Exception):
        whole = np.asarray(function(*columns), complex)
        for candidate in (np.moveaxis(whole, -1, 0), whole):
            is_fitting = candidate.shape == (count, *shape)
            if is_fitting and np.allclose(candidate[[0, -1]], ends, 1e-9, 0, equal_nan=True):
                values = candidate
    if values is None:
        values = np.array([single(place) for place in range(count)])
    return values.reshape(arrays[0].shape + shape)


def where_defined(function: Callable[[Any], NDArray[Any]], points: NDArray[Any]) -> NDArray[Any]:
    """``function(points)``, with nan at the extreme points where it overflows or is refused."""
    try:
        return function(points)
    except (ArithmeticError, ValueError):
        found = {}
        for place in range(len(points)):
            with suppress(ArithmeticError, ValueError):
                found[place] = function(points[place : place + 1])[0]
        if not found:
            raise
    missing = np.full_like(next(iter(found.values())), np.nan)
    return np.array([found.get(place, missing) for place in range(len(points))])
