"""`evaluator`: a SymPy expression as a function of numbers and arrays."""

import inspect
from collections.abc import Sequence
from math import ceil, log2
from typing import Any

import numpy as np
import sympy as sp

from symbolic_core.evaluation.arguments import as_symbols, broadcast_shape, exact_array, float_array
from symbolic_core.evaluation.formula import Formula
from symbolic_core.evaluation.grid import Grid
from symbolic_core.evaluation.precise_grid import precise_grid
from symbolic_core.evaluation.threads import positive_integer, thread_count


def evaluator(
    args: Any, expr: Any, *, digits: int | None = None, threads: int | None = None
) -> "Evaluator":
    """Compile ``expr`` into a function of ``args`` that broadcasts over arrays.

    Args:
        args: A symbol or a sequence of symbols, in the order of the call.
        expr: An expression, a matrix, or a list or tuple of them.
        digits: Return mpmath numbers with this many correct digits instead of floats.
        threads: The most threads to use on a large grid; see `evaluation_threads`.

    >>> x = sp.Symbol("x")
    >>> f = evaluator(x, x / (sp.exp(x) - 1))
    >>> f([0, 1e-12, 800]).round(14).tolist()
    [1.0, 0.9999999999995, 0.0]
    >>> import mpmath
    >>> mpmath.nstr(evaluator(x, 1 / x, digits=30)(x=3), 30)
    '0.333333333333333333333333333333'
    """
    return Evaluator(args, expr, digits=digits, threads=threads)


class Evaluator:
    """The result of `evaluator`. It can be pickled, and called from several threads at once."""

    def __init__(
        self, args: Any, expr: Any, *, digits: int | None = None, threads: int | None = None
    ) -> None:
        self.args = as_symbols(args)
        self.expr = _snapshot(expr)
        self.digits = None if digits is None else positive_integer("digits", digits)
        self.threads = None if threads is None else positive_integer("threads", threads)
        self._formula = Formula(self.args, expr)
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        names = self._formula.names
        self.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in names])

    def __repr__(self) -> str:
        digits = f", {self.digits} digits" if self.digits else ""
        return f"<Evaluator of {self.__signature__}{digits}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.args, self.expr, self.digits, self.threads)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        """The value: shape (...) for a scalar expression, (..., rows, cols) for a matrix."""
        arrays = self._arrays(args, kwargs)
        return self._evaluate(arrays, broadcast_shape(self._formula.names, arrays))

    def sum(
        self,
        /,
        *args: Any,
        axis: int | Sequence[int] | None = -1,
        weights: Any = None,
        **kwargs: Any,
    ) -> Any:
        """The sum of weights * value over ``axis`` of the grid, which is never stored.

        ``axis`` counts the axes of the broadcast arguments and weights, not those of a matrix;
        None sums over all.

        >>> x, k = sp.symbols("x k")
        >>> evaluator((x, k), x**k).sum([[2], [3]], [0, 1, 2], weights=[1, 1, 0.5]).tolist()
        [5.0, 8.5]
        """
        arrays = self._arrays(args, kwargs)
        names = self._formula.names
        if weights is None:
            shape = broadcast_shape(names, arrays)
        else:
            weights = (exact_array if self.digits else float_array)("weights", weights)
            shape = broadcast_shape([*names, "weights"], [*arrays, weights])
        if not shape:
            raise ValueError(
                "There is no axis to sum over; give at least one argument as an array."
            )
        axes = range(len(shape)) if axis is None else axis
        summed = np.lib.array_utils.normalize_axis_tuple(axes, len(shape))
        if not summed:
            raise ValueError("axis is empty; name at least one axis, or None for all.")
        return self._evaluate(arrays, shape, tuple(summed), weights)

    def source(self, name: str = "formula", *, complex_arguments: bool = False) -> str:
        """A stand-alone NumPy module that defines the function ``name``.

        It has the stable forms, but not the repair of single points by mpmath.

        >>> x = sp.Symbol("x")
        >>> module = {}
        >>> exec(evaluator(x, sp.log(1 + sp.exp(x))).source("softplus"), module)
        >>> float(module["softplus"](800))
        800.0
        """
        from symbolic_core.evaluation.export import numpy_module

        return numpy_module(self._formula, name, complex_arguments)

    def _arrays(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[Any]:
        names = self._formula.names
        if kwargs or len(args) != len(names):
            # f(**{"lambda": 1}) works as well as f(lambda_=1).
            spelling = {s.name: name for s, name in zip(self.args, names, strict=True)}
            given = {key if key in names else spelling.get(key, key): kwargs[key] for key in kwargs}
            try:
                if len(given) < len(kwargs):
                    raise TypeError("an argument is given under two spellings")
                self.__signature__.bind_partial(*args, **given)  # names a stray keyword first
                args = self.__signature__.bind(*args, **given).args
            except TypeError as error:
                raise TypeError(f"The arguments are {self.__signature__}: {error}.") from None
        convert = exact_array if self.digits else float_array
        return [convert(*each) for each in zip(names, args, self.args, strict=True)]

    def _evaluate(
        self,
        arrays: list[Any],
        shape: tuple[int, ...],
        summed: tuple[int, ...] = (),
        weights: Any = None,
    ) -> Any:
        if self.digits:
            bits = ceil(self.digits * log2(10)) + 10
            return precise_grid(self._formula, arrays, shape, summed, weights, bits)
        grid = Grid(self._formula, arrays, shape, summed, weights)
        return grid.evaluate(thread_count(self.threads))


def _snapshot(expr: Any) -> Any:
    """A copy that later changes to the caller's list or matrix do not reach."""
    if isinstance(expr, list | tuple):
        return (list if isinstance(expr, list) else tuple)(map(_snapshot, expr))
    return expr.as_immutable() if isinstance(expr, sp.MatrixBase | sp.NDimArray) else expr


def _rebuild(args: Any, expr: Any, digits: int | None, threads: int | None) -> Evaluator:
    return Evaluator(args, expr, digits=digits, threads=threads)
