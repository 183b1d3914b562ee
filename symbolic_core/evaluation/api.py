"""`evaluator`: a SymPy expression as a function of numbers and arrays."""

import inspect
from collections.abc import Callable, Sequence
from math import ceil, log2
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
import sympy as sp

from symbolic_core.evaluation.arguments import (
    broadcast_shape,
    check_labels,
    exact_array,
    float_array,
    is_rounded,
    label,
    parameter_names,
)
from symbolic_core.evaluation.environment import default_float_mode, stack_for
from symbolic_core.evaluation.formula import CompiledFormula, OutputArray
from symbolic_core.evaluation.grid import stored
from symbolic_core.evaluation.limits import VariableLimits
from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.parameters import (
    Parameters,
    as_arguments,
    depth_of,
    flattened,
    limits_of_sums,
    mapped,
    unpacked,
)
from symbolic_core.evaluation.precise_grid import precise_grid
from symbolic_core.evaluation.prepared import PreparedCalls
from symbolic_core.evaluation.repair import real_or_nan
from symbolic_core.evaluation.sums import summed
from symbolic_core.evaluation.threads import FORK_LOCK, positive_integer, thread_count

if TYPE_CHECKING:
    from scipy import LowLevelCallable

_Axes = int | Sequence[int] | None
_BITS_OF_FLOATS = 60


def evaluator(
    args: Any,
    expr: Any,
    *,
    digits: int | None = None,
    threads: int | None = None,
    real: bool = False,
) -> "Evaluator":
    """Compile an expression into a function that broadcasts over arrays.

    A result is within 1e-11 of the exact value, relatively, unless a few roundings of an input
    would move it as far. Otherwise the call raises an `EvaluationError` that names the point.

    Parameters
    ----------
    args
        A symbol or a sequence of symbols, in the order of the call. As in ``lambdify``, an
        argument may also be a list of symbols, ``c[0]``, ``q(t)``, its derivative, a
        ``MatrixSymbol`` or an ``IndexedBase``.
    expr
        An expression, a matrix, or a list or tuple of them.
    digits
        Return mpmath numbers with this many correct digits instead of floats.
    threads
        The most threads to use on a large grid; see `evaluation_threads`.
    real
        Return real values only, and nan outside the real domain: where the value is complex or
        singular, or an input is against its symbol's assumptions. This suits fitting routines.

    Raises
    ------
    TypeError
        If an argument is not a symbol, or ``expr`` is text.
    ValueError
        If ``expr`` has a symbol that is not in ``args``, an undefined function, an integral, a
        limit or an infinite sum, or is nested more than 1000 levels deep.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> f = evaluator(x, x / (sp.exp(x) - 1))
    >>> f([0, 1e-12, 800]).round(14).tolist()
    [1.0, 0.9999999999995, 0.0]
    >>> evaluator(x, sp.sqrt(x), real=True)([4, -4]).tolist()
    [2.0, nan]
    >>> import mpmath
    >>> mpmath.nstr(evaluator(x, 1 / x, digits=30)(x=3), 30)
    '0.333333333333333333333333333333'
    """
    return Evaluator(args, expr, digits=digits, threads=threads, real=real)


class Evaluator:
    """The function that `evaluator` returns. It can be pickled, and called from several threads.

    Parameters
    ----------
    args, expr, digits, threads, real
        As for `evaluator`. They stay available as attributes.

    Examples
    --------
    >>> x, y = sp.symbols("x y")
    >>> Evaluator((x, y), x * y)
    <Evaluator of (x, y)>
    """

    def __init__(
        self,
        args: Any,
        expr: Any,
        *,
        digits: int | None = None,
        threads: int | None = None,
        real: bool = False,
    ) -> None:
        self.args = as_arguments(args)
        self.expr = mapped(_frozen, expr)
        self.digits = None if digits is None else positive_integer("digits", digits)
        self.threads = None if threads is None else positive_integer("threads", threads)
        if not isinstance(real, bool | np.bool_):
            raise TypeError(f"real must be True or False, not {real!r}.")
        self.real = bool(real)
        self._names = parameter_names(self.args)
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(n, kind) for n in self._names])
        self._depth = depth_of(self.expr)
        self._limits: VariableLimits | None = None
        leaves = flattened(self.args)
        self._is_nested = any(type(arg) is tuple for arg in self.args)
        with stack_for(self._depth):
            if places := limits_of_sums(leaves, self.expr):
                self._limits = VariableLimits(leaves, self.expr, places, self._like, bool(digits))
            else:
                self._parameters = given = Parameters(leaves, self.expr)
                self._formula = CompiledFormula(given.symbols, given.names, given.expr, self.real)
        can_prepare = self._takes_numbers() and not digits
        self._prepared = PreparedCalls(self._formula if can_prepare else None, self._depth)

    def __repr__(self) -> str:
        digits = f", {self.digits} digits" if self.digits else ""
        return f"<Evaluator of {self.__signature__}{digits}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.args, self.expr, self.digits, self.threads, self.real)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        """Evaluate at a point or on arrays, which broadcast.

        Parameters
        ----------
        *args, **kwargs
            A number or an array for each argument, by position or by name.

        Returns
        -------
        The shape is (...) for a scalar expression and (..., rows, columns) for a matrix. Values
        are complex only if the expression or one of the points makes them so.

        Raises
        ------
        SingularityError
            At a pole, or at a point without a unique limit.
        EvaluationError
            If an input is nan or against its symbol's assumptions, or a value is beyond floats.

        Examples
        --------
        >>> x, y = sp.symbols("x y")
        >>> evaluator((x, y), sp.sin(x * y) / x)(0, y=[2, 3]).tolist()
        [2.0, 3.0]
        """
        if kwargs:
            args = self._bound(args, kwargs)
        result = self._prepared.latest(args)
        if result is None:
            result = self._prepared.call(args)
        return self._evaluate(self._bound(args, {})) if result is None else result

    def sum(self, /, *args: Any, axis: _Axes = -1, weights: Any = None, **kwargs: Any) -> Any:
        """Add up the values on a grid, which is never stored. The promise holds for the sum.

        Parameters
        ----------
        *args, **kwargs
            As for a call.
        axis
            One or several axes of the broadcast arguments and weights, or None for all. The
            axes of a matrix do not count.
        weights
            Factors of the values, which broadcast like an argument.

        Raises
        ------
        EvaluationError
            As a call does.

        Examples
        --------
        >>> x, k = sp.symbols("x k")
        >>> evaluator((x, k), x**k).sum([[2], [3]], [0, 1, 2], weights=[1, 1, 0.5]).tolist()
        [5.0, 8.5]
        """
        return self._evaluate(self._bound(args, kwargs), summing=(axis, weights))

    def integrand(self) -> "LowLevelCallable":
        """A ``scipy.LowLevelCallable``, which ``quad`` and ``nquad`` call without Python.

        The first argument is integrated over, and the others are passed as ``args``. C code
        cannot raise, so an error at a point is a warning and nan.

        Raises
        ------
        ValueError
            Unless the expression is one real scalar, in floats, of plain symbols.

        Examples
        --------
        >>> from scipy.integrate import quad
        >>> x, beta = sp.symbols("x beta")
        >>> planck = evaluator((x, beta), x**3 / (sp.exp(beta * x) - 1)).integrand()
        >>> round(quad(planck, 0, np.inf, args=(np.pi,))[0] * 15, 10)
        1.0
        """
        with FORK_LOCK:
            from symbolic_core.evaluation.integrand import low_level_callable

        if self.digits:
            raise ValueError("quad works in floats; make the evaluator without digits=.")
        with default_float_mode(), stack_for(self._depth):
            return low_level_callable(self._plain_formula("An integrand"), self)

    def source(self, name: str = "formula", *, complex_arguments: bool = False) -> str:
        """The text of a stand-alone NumPy module that evaluates the expression.

        It has the stable forms, but no error bounds and no repair of single points.

        Parameters
        ----------
        name
            Of the function that the module defines.
        complex_arguments
            Accept complex inputs, and real ones outside the real domain.

        Raises
        ------
        ValueError
            If the name is taken or no identifier, or NumPy and SciPy lack one of the functions.

        Examples
        --------
        >>> x = sp.Symbol("x")
        >>> module = {}
        >>> exec(evaluator(x, sp.log(1 + sp.exp(x))).source("softplus"), module)
        >>> float(module["softplus"](800))
        800.0
        """
        with FORK_LOCK:
            from symbolic_core.evaluation.export import numpy_module

        with default_float_mode(), stack_for(self._depth):
            return numpy_module(self._plain_formula("An exported module"), name, complex_arguments)

    def _takes_numbers(self) -> bool:
        """Whether each argument stands for one number, and is no limit of a sum."""
        return not (self._limits or self._is_nested) and self._formula.names == self._names

    def _plain_formula(self, purpose: str) -> CompiledFormula:
        if not self._takes_numbers():
            raise ValueError(
                f"{purpose} takes no matrices, lists or limits of sums as arguments; "
                "substitute them, or list their entries."
            )
        return self._formula

    def _like(self, args: list[Any], expr: Any) -> Callable[..., Any]:
        return _rebuild(args, expr, self.digits, self.threads, self.real)._evaluate

    def _bound(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...]:
        """All arguments of a call, by position."""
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

    def _evaluate(self, args: Sequence[Any], summing: tuple[_Axes, Any] | None = None) -> Any:
        values = unpacked(self.args, args) if self._is_nested else args
        with default_float_mode(), stack_for(self._depth):
            if self._limits:
                return self._limits.evaluate(values, summing)
            result = self._on_grid(self._parameters.spread(values), summing)
            return _real_values(result) if self.real else result

    def _on_grid(self, values: Sequence[Any], summing: tuple[_Axes, Any] | None) -> Any:
        """Choose between balls and floats."""
        formula, (axis, weights) = self._formula, summing or ((), None)
        if weights is not None:
            formula, values = formula.weighted(), [*values, weights]
        check_labels(formula.names, values)
        # Rounding a large integer or a fraction could move it across a step.
        is_exact = self.digits or (formula.is_discrete and any(map(is_rounded, values)))
        if is_exact:
            checked = [None if self.real else symbol for symbol in formula.symbols]
            arrays = list(map(exact_array, formula.names, values, checked))
        else:
            arrays = list(map(float_array, formula.names, values, formula.symbols))
        shape = broadcast_shape(formula.names, arrays)
        axes = _summed_axes(axis, len(shape)) if summing else ()
        if is_exact:
            bits = ceil(self.digits * log2(10)) + 10 if self.digits else _BITS_OF_FLOATS
            found = precise_grid(formula, arrays, shape, axes, bits)
            return formula.arrange(lambda tensor: self._entries(formula, found, tensor)[()])
        if axes:
            return summed(formula, arrays, shape, axes, thread_count(self.threads))
        return stored(formula, arrays, shape, thread_count(self.threads))

    def _entries(self, formula: CompiledFormula, found: Array, tensor: OutputArray) -> Array:
        """One returned array, from the mpmath numbers of all entries."""
        entries = found[..., tensor.entries.start : tensor.entries.stop]
        numbers = entries.reshape(found.shape[:-1] + tensor.shape)
        if self.digits:
            return numbers
        array = np.array([*map(formula.as_float, numbers.flat)], complex).reshape(numbers.shape)
        return array if array.imag.any() else array.real.copy()


def _summed_axes(axis: _Axes, dimensions: int) -> tuple[int, ...]:
    if not dimensions:
        raise ValueError("There is no axis to sum over; give at least one argument as an array.")
    axes = np.lib.array_utils.normalize_axis_tuple(
        range(dimensions) if axis is None else axis, dimensions
    )
    if not axes:
        raise ValueError("axis is empty; name at least one axis, or None for all.")
    return tuple(sorted(axes))


def _real_values(result: Any) -> Any:
    """With nan in place of each complex value."""
    if isinstance(result, list | tuple):
        return type(result)(map(_real_values, result))
    array = np.asarray(result)
    if array.dtype == object:
        return np.frompyfunc(lambda z: mpmath.nan if z.imag else z, 1, 1)(result)
    return real_or_nan(array)[()] if array.dtype == complex else result


def _frozen(expr: Any) -> Any:
    """A copy that later changes to the caller's matrix do not reach."""
    return expr.as_immutable() if isinstance(expr, sp.MatrixBase | sp.NDimArray) else expr


def _rebuild(
    args: Any, expr: Any, digits: int | None, threads: int | None, real: bool = False
) -> Evaluator:
    """Stored pickles name this function."""
    return Evaluator(args, expr, digits=digits, threads=threads, real=real)
