"""`numerical_sum`: a Matsubara sum of any smooth summand as a number, with its error."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy.special import erfc
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symbolic_core.evaluation import EvaluationError
from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import coefficients, is_singular, multiply_out
from symbolic_core.matsubara.arguments import (
    SIDES,
    Arguments,
    Formula,
    Scalar,
    Statistics,
    Summand,
    Z,
    read_arguments,
)
from symbolic_core.matsubara.errors import MatsubaraError, ValuesNeeded, jump
from symbolic_core.matsubara.frequencies import frequency_sign
from symbolic_core.matsubara.functions import (
    compiled,
    implemented,
    is_python_function,
    python_calls,
    where_defined,
)
from symbolic_core.matsubara.quadrature import Divergence, Reals, Values, sum_over_positive
from symbolic_core.matsubara.steps import W
from symbolic_core.named import parts
from symbolic_core.precision import in_turn

# A window erfc((w tau - centre)/width) changes an oscillating sum by about exp(-width**2/4).
_WINDOW_WIDTH = 12.0
_WINDOW_CENTRE = 6 * _WINDOW_WIDTH


class NumericalSum(NamedTuple):
    """The result of `numerical_sum`.

    Attributes
    ----------
    value : float, complex or numpy.ndarray
        The sum. It is real if its imaginary part is within the error.
    error : float
        An estimate of the absolute error, of the worst entry for a matrix.

    Examples
    --------
    >>> value, error = numerical_sum(lambda w: 1 / (w**2 + 1), None, sp.oo, "boson")
    >>> round(value, 12), error < 1e-10
    (0.5, True)
    """

    value: Any
    error: float

    def as_sympy(self) -> sp.Expr | sp.Matrix:
        """The value as a SymPy number or matrix."""
        return sp.Matrix(self.value) if np.ndim(self.value) else sp.sympify(self.value)


@in_turn
def numerical_sum(
    summand: Summand,
    z: sp.Symbol | None,
    beta: Scalar,
    statistics: Statistics = None,
    tau: str | Scalar = "0-",
    *,
    values: Mapping[sp.Symbol, Scalar] | None = None,
    real_frequency: bool = False,
    exclude: Iterable[Scalar] = (),
    cutoff: Scalar | None = None,
    only_positive: bool = False,
) -> NumericalSum:
    """The sum that `matsubara_sum` defines, as a number with an estimate of its error.

    The error is below 1e-10 of the sum of the absolute values of the terms, at any temperature.

    Parameters
    ----------
    summand : expression, matrix or callable
        Any function of the frequency that is smooth but for a few steps and kinks. A Python
        function takes what ``z`` stands for, and may return a matrix.
    z : Symbol or None
        As in `matsubara_sum`. None, for a Python function, is the real frequency.
    beta, statistics, tau, real_frequency, exclude, cutoff, only_positive
        As in `matsubara_sum`.
    values : dict, optional
        A number for every other symbol.

    Returns
    -------
    NumericalSum
        The pair of ``value`` and ``error``.

    Raises
    ------
    MatsubaraError
        If the sum diverges, a term is infinite, or the accuracy is not reached.

    Examples
    --------
    >>> from symbolic_core import frequency
    >>> nu = frequency("nu", "boson")
    >>> found = numerical_sum(1 / (nu**2 + 1 + sp.sqrt(abs(nu)) / 2), nu, beta=2)
    >>> round(found.value, 10), found.error < 1e-10
    (0.6485014192, True)
    """
    if z is None and is_python_function(summand):
        z, real_frequency = sp.Dummy("w"), True
    given = read_arguments(
        as_expression(summand, z), z, beta, statistics, tau, real_frequency, exclude, cutoff,
        only_positive,
    )  # fmt: skip
    return add_up(given, exact_values(values))


def as_expression(summand: Summand, z: sp.Symbol | None) -> Formula:
    """A summand that is a function, as its value at z."""
    if isinstance(summand, sp.Lambda | sp.FunctionClass):
        return summand(z)
    if is_python_function(summand) and isinstance(z, sp.Symbol):
        return implemented("summand", summand)(z)
    return summand


def exact_values(values: Mapping[sp.Symbol, Scalar] | None) -> dict[sp.Symbol, sp.Expr]:
    return {s: without_floats(sp.sympify(x, strict=True)) for s, x in (values or {}).items()}


def add_up(given: Arguments, point: Mapping[sp.Symbol, sp.Expr]) -> NumericalSum:
    """The sum, with the values of ``point`` for the other symbols."""
    given = given.at(point)
    unknown = parts(given.summand, AppliedUndef) - {*python_calls(given.summand)}
    if missing := given.parameters | {call.func for call in unknown}:
        raise ValuesNeeded(*missing)
    time = sp.S.Zero if isinstance(given.tau, str) else given.tau
    if not given.beta.is_extended_positive or given.eta not in (1, -1) or not time.is_real:
        raise ValueError("A numerical sum needs beta > 0, eta = 1 or -1 and a real tau.")
    periods = sp.S.Zero if given.beta is sp.oo else sp.floor(time / given.beta + sp.S.Half)
    time -= periods * given.beta if periods else 0
    with np.errstate(all="ignore"):
        terms = _Terms(given)
        value, error = terms.at_time(float(time)) if time != 0 else terms.at_equal_times()
    value = (value * int(given.eta**periods)).reshape(terms.shape)
    value = value.real if np.abs(value.imag).max() <= error else value
    return NumericalSum(value if value.ndim else value.item(), float(error))


@dataclass
class _Terms:
    """The terms of a sum without symbols, as flat arrays of their entries."""

    given: Arguments

    def __post_init__(self) -> None:
        given = self.given
        self.beta, self.eta = float(given.beta), int(given.eta)
        self.summand = given.summand.xreplace({Z: sp.I * W})
        self.is_python = bool(python_calls(self.summand))
        self.function = compiled([W], self.summand)
        self.shape: tuple[int, ...] = getattr(self.summand, "shape", ())
        self.excluded = {multiply_out(point / sp.I) for point in given.exclude}
        if self.excluded and given.beta is sp.oo:
            raise MatsubaraError("Single terms cannot be excluded at zero temperature.")
        for w in self.excluded:
            if not self._is_frequency(w):
                raise given.user_symbols.not_a_frequency(sp.I * w)
        steps = {*_steps(self.summand), sp.S.Zero}
        # Floats cannot tell on which side of a step a frequency lies that is exactly on it.
        self.apart = [w for w in sp.ordered(steps | self.excluded) if self._is_frequency(w)]
        bounds = [] if given.cutoff is sp.oo else [given.cutoff]
        self.marks = [abs(float(w)) for w in (*steps, *self.excluded, *bounds)]
        self.marks += _peaks(self.summand)

    def at_equal_times(self) -> tuple[Values, float]:
        step, step_error = self._jump()
        if not isinstance(self.given.tau, str) and np.abs(step).max() > 1e-12 + step_error:
            raise jump()
        value, error = self._weighted(np.ones_like, floor=1e-4 * np.abs(step).max())
        side = SIDES.get(self.given.tau, 0)
        return value - side * step / 2, error + abs(side) * step_error

    def at_time(self, tau: float) -> tuple[Values, float]:
        """The oscillating terms are faded out smoothly, in two ways that must agree."""

        def faded(centre: float) -> tuple[Values, float]:
            def weight(w: Reals) -> Values:
                window = erfc((np.abs(w * tau) - centre) / _WINDOW_WIDTH) / 2
                return np.exp(-1j * w * tau) * np.where(window > 1e-20, window, 0)

            return self._weighted(weight, floor=0.0)

        centre = _WINDOW_CENTRE + abs(tau) * max(self.marks)
        (near, _), (far, error) = faded(centre), faded(1.5 * centre)
        if (change := np.abs(far - near).max()) > 1e4 * error:
            raise MatsubaraError(
                "The sum at this tau does not settle, since the summand is not smooth at large "
                "frequencies."
            )
        return far, error + change

    def _weighted(self, weight: Callable[[Reals], Values], floor: float) -> tuple[Values, float]:
        def folded(w: Reals) -> Values:
            return (self._regular(w, weight(w)) + self._regular(-w, weight(-w)))[:, None]

        apart = [
            self._exact_term(w) * weight(np.array([float(w)])) / self.beta
            for w in self.apart
            if w not in self.excluded and self.given.within_range(sp.S.One).subs(Z, sp.I * w)
        ]
        floor = max([floor, *(np.abs(term).max() for term in apart)])
        (values,), (error,) = sum_over_positive(
            folded, self.beta, self.eta, floor=floor, marks=self.marks, is_noisy=self.is_python
        )
        return values + sum(apart), error

    def _regular(self, w: Reals, weights: Values) -> Values:
        """Zero, without a call of the summand, where a term is not summed or is taken apart."""
        is_kept = (weights != 0) & (np.abs(w) <= float(self.given.cutoff) * (1 + 1e-15))
        is_kept &= (w > 0) | (not self.given.only_positive)
        for special in self.apart:
            is_kept &= np.abs(w - float(special)) > 1e-14 * np.abs(w)
        found = self._entries(w[is_kept]) if is_kept.any() else np.zeros((0, 1))
        values = np.zeros((len(w), found.shape[1]), complex)
        values[is_kept] = found * weights[is_kept, None]
        return np.broadcast_to(values, (len(w), math.prod(self.shape)))

    def _entries(self, w: Reals) -> Values:
        values = self.function(w)
        self.shape = values.shape[1:]
        return values.reshape(len(w), -1)

    def _exact_term(self, w: sp.Expr) -> Values:
        try:
            term = self.summand if self.is_python else self.summand.xreplace({W: w})
            if is_singular(term) and not self.summand.has(sp.sign, sp.Heaviside):
                term = self.summand  # the evaluator takes the limit, if there is one
            value = np.array(np.nan) if is_singular(term) else compiled([W], term)([float(w)])
        except (ZeroDivisionError, EvaluationError):
            value = np.array(np.nan)
        if np.isfinite(value).all():
            self.shape = value.shape[1:]
            return value.ravel()
        raise self.given.user_symbols.infinite_term(sp.I * w)

    def _jump(self) -> tuple[Values, float]:
        """The limit of i w times the odd part, by which the sum jumps at tau = 0; its error."""

        def odd(w: Reals) -> Values:
            return self._regular(w, 0.5j * w) - self._regular(-w, 0.5j * w)

        found = where_defined(odd, 10.0 ** np.array([2, 4, 6, 8, 12, 16, 24, 32, 40]))
        found = found[np.isfinite(found).all(axis=1)]
        if len(found) < 2 or self.given.tau == "symmetric":
            return np.zeros(1), 0.0
        size, change = np.abs(found[-1]).max(), np.abs(found[-1] - found[-2]).max()
        if size > 1e-10 and change > 1e-10 * size:
            if size >= np.abs(found[-2]).max():
                raise Divergence(True, 0)
            raise MatsubaraError("The odd part of the summand tends too slowly to its limit.")
        return found[-1], float(min(change, size))

    def _is_frequency(self, w: sp.Expr) -> bool:
        beta = self.given.beta
        return beta is not sp.oo and frequency_sign(sp.I * w, beta) == self.eta


def _steps(summand: Formula) -> list[sp.Expr]:
    """The real frequencies at which a linear argument of abs, sign, a step or a root is zero."""
    arguments = [part.args[0] for part in parts(summand, sp.Abs, sp.sign, sp.Heaviside)]
    arguments += [p.args[0] - p.args[1] for p in parts(summand, Relational, sp.KroneckerDelta)]
    arguments += [p.base for p in parts(summand, sp.Pow) if not p.exp.is_positive]
    series = [coefficients(a, W) for a in arguments if a.has(W) and a.is_polynomial(W)]
    zeros = (multiply_out(-c[0] / c[1]) for c in series if len(c) == 2)
    return [zero for zero in zeros if zero.is_real]


def _peaks(summand: Formula) -> list[float]:
    """The frequencies beside which a polynomial in the summand has a zero."""
    polynomials = (part for part in parts(summand, sp.Add) if part.has(W) and part.is_polynomial(W))
    series = ([complex(c) for c in coefficients(p, W)[::-1]] for p in polynomials)
    roots = (root for own in series for root in np.roots(own))
    return [float(abs(root.real)) for root in roots if abs(root.real) > abs(root.imag)]
