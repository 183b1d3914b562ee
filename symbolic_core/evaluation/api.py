"""`evaluator`: a SymPy expression as a function of numbers and arrays."""

import inspect
from collections.abc import Callable, Sequence
from math import ceil, log2, prod
from typing import Any

import numpy as np
import sympy as sp

from symbolic_core.evaluation.arguments import (
    broadcast_shape,
    check_labels,
    check_values,
    exact_array,
    float_array,
    is_rounded,
    label,
    parameter_names,
)
from symbolic_core.evaluation.formula import Formula, Tensor
from symbolic_core.evaluation.frames import Frame, no_result
from symbolic_core.evaluation.grid import SMALL_GRID, stored
from symbolic_core.evaluation.parameters import Parameters, as_arguments, limits_of_sums, mapped
from symbolic_core.evaluation.precise_grid import precise_grid
from symbolic_core.evaluation.sums import summed
from symbolic_core.evaluation.threads import positive_integer, thread_count

_NUMBERS = frozenset([float, int, complex, np.float64, np.int64, np.complex128])
_MOST_FRAMES = 16


def evaluator(
    args: Any, expr: Any, *, digits: int | None = None, threads: int | None = None
) -> "Evaluator":
    """Compile ``expr`` into a function of ``args`` that broadcasts over arrays.

    A result is within 1e-11 of the exact value, relatively, unless a few roundings of an input
    would move it as far. Otherwise there is an `EvaluationError` that names the point.

    Args:
        args: A symbol or a sequence of symbols, in the order of the call. As in `lambdify`,
            c[0], q(t), its derivative, a `MatrixSymbol` and an `IndexedBase` can stand for one.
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
        self.args = as_arguments(args)
        self.expr = mapped(_frozen, expr)
        self.digits = None if digits is None else positive_integer("digits", digits)
        self.threads = None if threads is None else positive_integer("threads", threads)
        self._names = parameter_names(self.args)
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(n, kind) for n in self._names])
        self._frames: dict[Any, Frame] = {}
        self._seen: set[Any] = set()  # types and shapes; one call does not pay for a frame
        self._at_point: Callable[[tuple[Any, ...]], Any] = no_result  # of the latest types
        self._limits = limits_of_sums(self.args, self.expr)
        self._by_limits: dict[tuple[int, ...], Evaluator] = {}
        if not self._limits:
            self._parameters = parameters = Parameters(self.args, self.expr)
            self._formula = Formula(tuple(parameters.symbols), parameters.names, parameters.expr)

    def __repr__(self) -> str:
        digits = f", {self.digits} digits" if self.digits else ""
        return f"<Evaluator of {self.__signature__}{digits}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.args, self.expr, self.digits, self.threads)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        """The value: shape (...) for a scalar expression, (..., rows, cols) for a matrix."""
        if kwargs:
            args = self._bound(args, kwargs)
        if (result := self._at_point(args)) is not None:
            return result
        key: Any = tuple(map(type, args))
        if np.ndarray in key:
            key = tuple([(x.shape, x.dtype) if type(x) is np.ndarray else type(x) for x in args])
        # A frame is taken out while it is in use, so that another thread makes its own.
        if frame := self._frames.pop(key, None):
            if not frame.calls_left[0]:
                frame = frame.successor()
            try:
                result = frame.call(args)
            except OverflowError:  # an integer beyond floats
                result = None
            self._frames[key] = frame
            if frame.is_point:
                self._at_point = frame.call
            if result is not None:
                return result
        return self._evaluate(self._bound(args, {}), key=None if frame else key)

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
        return self._evaluate(self._bound(args, kwargs), summing=(axis, weights))

    def integrand(self) -> Any:
        """A `scipy.LowLevelCallable`, which `quad` and `nquad` call without Python in between.

        The first argument is integrated over, and the others are passed as ``args``.

        >>> from scipy.integrate import quad
        >>> x, beta = sp.symbols("x beta")
        >>> planck = evaluator((x, beta), x**3 / (sp.exp(beta * x) - 1)).integrand()
        >>> round(quad(planck, 0, np.inf, args=(np.pi,))[0] * 15, 10)
        1.0
        """
        from symbolic_core.evaluation.integrand import low_level_callable

        if self.digits:
            raise ValueError("quad works in floats; make the evaluator without digits=.")
        return low_level_callable(self._plain_formula("An integrand"), self)

    def source(self, name: str = "formula", *, complex_arguments: bool = False) -> str:
        """A stand-alone NumPy module that defines the function ``name``.

        It has the stable forms, but no error bounds and no repair of single points.

        >>> x = sp.Symbol("x")
        >>> module = {}
        >>> exec(evaluator(x, sp.log(1 + sp.exp(x))).source("softplus"), module)
        >>> float(module["softplus"](800))
        800.0
        """
        from symbolic_core.evaluation.export import numpy_module

        return numpy_module(self._plain_formula("An exported module"), name, complex_arguments)

    def _plain_formula(self, purpose: str) -> Formula:
        if self._limits or self._formula.names != self._names:
            raise ValueError(
                f"{purpose} takes no matrices, lists or limits of sums as arguments; "
                "substitute them, or list their entries."
            )
        return self._formula

    def _bound(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...]:
        names = self._names
        if len(args) + len(kwargs) == len(names) and all(n in kwargs for n in names[len(args) :]):
            return (*args, *[kwargs[name] for name in names[len(args) :]])
        # f(**{"lambda": 1}) works as well as f(lambda_=1).
        spelling = dict(zip(map(label, self.args), names, strict=True))
        given = {key if key in names else spelling.get(key, key): kwargs[key] for key in kwargs}
        try:
            if len(given) < len(kwargs):
                raise TypeError("an argument is given under two spellings")
            self.__signature__.bind_partial(*args, **given)  # names a stray keyword first
            return self.__signature__.bind(*args, **given).args
        except TypeError as error:
            raise TypeError(f"The arguments are {self.__signature__}: {error}.") from None

    def _evaluate(self, args: Sequence[Any], key: Any = None, summing: Any = None) -> Any:
        if self._limits:
            return self._with_limits(args, summing)
        formula, values = self._formula, self._parameters.spread(args)
        axis, weights = summing or ((), None)
        if weights is not None:
            formula, values = formula.weighted, [*values, weights]
        check_labels(formula.names, values)
        convert = exact_array if self.digits else float_array
        arrays = list(map(convert, formula.names, values, formula.symbols))
        shape = broadcast_shape(formula.names, arrays)
        axes = _summed_axes(axis, len(shape)) if summing else ()
        if self.digits:
            found = precise_grid(formula, arrays, shape, axes, ceil(self.digits * log2(10)) + 10)
            return formula.arrange(lambda tensor: _entries(found, tensor)[()])
        if formula.is_discrete and any(map(is_rounded, values)):
            arrays = list(map(exact_array, formula.names, values, formula.symbols))
            found = precise_grid(formula, arrays, shape, axes, 60)
            return formula.arrange(lambda tensor: _floats(formula, _entries(found, tensor))[()])
        threads = thread_count(self.threads)
        if axes:
            return summed(formula, arrays, shape, axes, threads)
        is_repeated = key is not None and key in self._seen
        if len(self._seen) >= _MOST_FRAMES**2:
            self._seen.clear()
        self._seen.add(key)
        if is_repeated and 0 < prod(shape) <= SMALL_GRID and self._fits_frame(args, arrays):
            if len(self._frames) >= _MOST_FRAMES:
                self._frames.clear()
            frame = Frame(formula, arrays, shape, list(map(type, args)))
            result, self._frames[key] = frame.call(tuple(args)), frame
            if result is not None:
                return result
        return stored(formula, arrays, shape, threads)

    def _fits_frame(self, args: Sequence[Any], arrays: Sequence[Any]) -> bool:
        """Whether other arguments of these types and shapes need no conversion and no check."""
        return self._formula.names == self._names and all(
            (type(x) in _NUMBERS or (type(x) is np.ndarray and x.dtype != object))
            and np.iscomplexobj(x) == np.iscomplexobj(array)
            for x, array in zip(args, arrays, strict=True)
        )

    def _with_limits(self, args: Sequence[Any], summing: Any) -> Any:
        """Each number of terms is a formula of its own."""
        others = [place for place in range(len(args)) if place not in self._limits]
        integer = sp.Dummy(integer=True)
        limits = [float_array(self._names[place], args[place], integer) for place in self._limits]
        for place, array in zip(self._limits, limits, strict=True):
            check_values(self._names[place], array, self.args[place])
            check_values(self._names[place], array, integer)

        def evaluate(ends: tuple[int, ...], values: list[Any], summing: Any = None) -> Any:
            if ends not in self._by_limits:
                given = {
                    self.args[k]: sp.Integer(n) for k, n in zip(self._limits, ends, strict=True)
                }
                expr = mapped(lambda part: part.subs(given), self.expr)
                symbols = [self.args[place] for place in others]
                self._by_limits[ends] = _rebuild(symbols, expr, self.digits, self.threads)
            return self._by_limits[ends]._evaluate(values, summing=summing)

        values = [args[place] for place in others]
        if not any(array.ndim for array in limits):
            return evaluate(tuple(map(int, limits)), values, summing)
        if summing or not all(isinstance(self.args[place], sp.Symbol) for place in others):
            raise ValueError("Here the limit of a Sum must be one integer; loop over its values.")
        check_labels(self._names, args)
        convert = exact_array if self.digits else float_array
        shape = broadcast_shape(self._names, list(map(convert, self._names, args)))
        table = np.stack([np.broadcast_to(array, shape).ravel() for array in limits], axis=-1)
        distinct, which = np.unique(table.astype(int), axis=0, return_inverse=True)
        columns = [np.broadcast_to(value, shape).ravel() for value in values]
        groups = [np.flatnonzero(which.ravel() == number) for number in range(len(distinct))]
        if not groups:
            return np.empty(shape)
        parts = [
            evaluate(tuple(ends), [column[group] for column in columns])
            for ends, group in zip(distinct.tolist(), groups, strict=True)
        ]
        order = np.argsort(np.concatenate(groups))

        def merged(*pieces: Any) -> Any:
            if isinstance(pieces[0], list | tuple):
                return type(pieces[0])(map(merged, *pieces))
            trailing = np.shape(pieces[0])[bool(columns) :]
            rows = (
                np.broadcast_to(x, (len(g), *trailing)) for x, g in zip(pieces, groups, strict=True)
            )
            return np.concatenate(list(rows))[order].reshape(shape + trailing)

        return merged(*parts)


def _summed_axes(axis: Any, dimensions: int) -> tuple[int, ...]:
    if not dimensions:
        raise ValueError("There is no axis to sum over; give at least one argument as an array.")
    axes = np.lib.array_utils.normalize_axis_tuple(
        range(dimensions) if axis is None else axis, dimensions
    )
    if not axes:
        raise ValueError("axis is empty; name at least one axis, or None for all.")
    return tuple(sorted(axes))


def _entries(found: Any, tensor: Tensor) -> Any:
    entries = found[..., tensor.entries.start : tensor.entries.stop]
    return entries.reshape(found.shape[:-1] + tensor.shape)


def _floats(formula: Formula, numbers: Any) -> Any:
    array = np.array([*map(formula.as_float, numbers.flat)], complex).reshape(numbers.shape)
    return array if array.imag.any() else array.real.copy()


def _frozen(expr: Any) -> Any:
    """A copy that later changes to the caller's matrix do not reach."""
    return expr.as_immutable() if isinstance(expr, sp.MatrixBase | sp.NDimArray) else expr


def _rebuild(args: Any, expr: Any, digits: int | None, threads: int | None) -> Evaluator:
    return Evaluator(args, expr, digits=digits, threads=threads)
