"""Matsubara sums term by term in mpmath: a check that uses no residue and no Bose function."""

import itertools
import random
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import is_singular
from symbolic_core.matsubara.arguments import (
    SIDES,
    Arguments,
    Formula,
    Scalar,
    Statistics,
    Summand,
    Z,
    read_arguments,
    read_loops,
)
from symbolic_core.matsubara.frequencies import Frequency
from symbolic_core.matsubara.functions import python_calls
from symbolic_core.matsubara.numbers import to_float
from symbolic_core.matsubara.numerical import add_up, as_expression, exact_values
from symbolic_core.matsubara.quadrature import TOLERANCE
from symbolic_core.matsubara.series import WORKING_DIGITS, NotSettled, TermSeries
from symbolic_core.matsubara.summation import matsubara_sum
from symbolic_core.named import unfold
from symbolic_core.precision import in_turn, mp
from symbolic_core.proof.points import generic_point, in_exponents

_DIGITS = 20


@dataclass(frozen=True)
class SumCheck:
    """A closed form and the brute-force sum at one point; true if they agree.

    Attributes
    ----------
    values : dict
        The point.
    closed_form, brute_force : number or matrix
        The two values there.
    error : float
        Their difference, relative to the sum unless its terms nearly cancel.
    tolerance : float
        The largest error that counts as agreement: 1e-15, or 1e-10 where the reference is
        `numerical_sum`.

    Examples
    --------
    >>> z = sp.Symbol("z")
    >>> found = check_sum(sp.Rational(1, 4), 1 / (z - 1), z, 1, "fermion")
    >>> bool(found), round(found.error, 3)
    (False, 0.07)
    """

    values: dict[sp.Symbol, sp.Expr]
    closed_form: Formula
    brute_force: Formula
    error: float
    tolerance: float = 1e-15

    def __bool__(self) -> bool:
        return self.error < self.tolerance


@in_turn
def brute_force_sum(
    summand: Summand,
    z: sp.Symbol,
    beta: Scalar,
    statistics: Statistics = None,
    tau: str | Scalar = "0-",
    *,
    values: Mapping[sp.Symbol, Scalar] | None = None,
    real_frequency: bool = False,
    exclude: Iterable[Scalar] = (),
    cutoff: Scalar | None = None,
    only_positive: bool = False,
) -> Formula:
    """The sum that `matsubara_sum` defines, added up numerically to 20 digits.

    The terms are added out to beyond the poles, and the tail is extrapolated. Where that does
    not settle, as for a tail with fractional powers or at zero temperature, the result is the
    float of `numerical_sum`.

    Parameters
    ----------
    summand, z, beta, statistics, tau, real_frequency, exclude, cutoff, only_positive
        As in `matsubara_sum`, for one loop.
    values : dict, optional
        A number for every other symbol.

    Raises
    ------
    MatsubaraError
        If the sum diverges or a term is infinite.
    ValueError
        If a symbol has no value.

    Examples
    --------
    >>> z = sp.Symbol("z")
    >>> brute_force_sum(1 / (1 - z), z, 2, "fermion", tau=1)
    0.32402713683194269979
    """
    summand = as_expression(summand, z)
    given = read_arguments(
        summand, z, beta, statistics, tau, real_frequency, exclude, cutoff, only_positive
    )
    found = _add_up(given, exact_values(values))
    return found.value.evalf(_digits(found.tolerance))


@in_turn
def check_sum(
    result: Formula,
    summand: Summand,
    z: sp.Symbol | Sequence[sp.Symbol],
    beta: Scalar,
    statistics: Statistics | Sequence[Statistics] = None,
    tau: str | Scalar = "0-",
    *,
    values: Mapping[sp.Symbol, Scalar] | None = None,
    real_frequency: bool = False,
    exclude: Iterable[Scalar] = (),
    cutoff: Scalar | None = None,
    only_positive: bool = False,
) -> SumCheck:
    """Compare ``result`` with the brute-force sum at one point.

    A symbolic eta is tried with both signs, and the worse check is returned. Several loops are
    checked one by one, each over the closed form of those inside it.

    Parameters
    ----------
    result : expression or matrix
        The closed form to check.
    summand, z, beta, statistics, tau, real_frequency, exclude, cutoff, only_positive
        As in `matsubara_sum`.
    values : dict, optional
        Symbols that it leaves out get arbitrary but reproducible values, and an external
        frequency gets one of its own statistics.

    Returns
    -------
    SumCheck
        True if the two agree, which is evidence and no proof.

    Raises
    ------
    MatsubaraError
        If the sum diverges or a term is infinite at that point.

    Examples
    --------
    >>> z, E = sp.symbols("z E")
    >>> bool(check_sum(sp.tanh(E / 2) / (2 * E), 1 / (E**2 - z**2), z, 1, "fermion"))
    True
    """
    loops = read_loops(z, statistics)
    options: dict[str, Any] = {"real_frequency": real_frequency, "exclude": exclude}
    options |= {"cutoff": cutoff, "only_positive": only_positive}
    stages = [summand]
    for count in range(1, len(loops)):
        inner, kinds = zip(*loops[:count], strict=True)
        stages.append(matsubara_sum(without_floats(summand), inner, beta, kinds, tau, **options))
    stages.append(without_floats(sp.sympify(result, strict=True)))
    checks = []
    for (variable, kind), (terms, total) in zip(loops, itertools.pairwise(stages), strict=True):
        given = read_arguments(terms, variable, beta, kind, tau, **options)
        point = _complete(exact_values(values), given, total)
        signs = [{given.eta: sp.S(s)} for s in (1, -1)] if given.eta.is_Symbol else [{}]
        checks += [_compare(total, given, sign | point) for sign in signs]
    return (
        checks[-1]
        if len(loops) > 1 and all(checks)
        else max(checks, key=lambda c: c.error / c.tolerance)
    )


def _digits(tolerance: float) -> int:
    """The digits to print: those of a float for a sum that `numerical_sum` gave."""
    return 15 if tolerance == TOLERANCE else _DIGITS


def _complete(
    values: dict[sp.Symbol, sp.Expr], given: Arguments, result: Formula
) -> dict[sp.Symbol, sp.Expr]:
    time = sp.S.Zero if isinstance(given.tau, str) else given.tau
    parts = sp.Tuple(given.summand, given.beta, given.exclude, given.cutoff, time, result)
    point = generic_point(parts, 8)
    for symbol in in_exponents(unfold(parts)) & point.keys():
        if point[symbol].is_Rational:
            point[symbol] = point[symbol].limit_denominator(30)
    point = {key: value for key, value in point.items() if key not in (Z, given.eta)} | values
    beta = without_floats(given.beta).xreplace(point)
    for symbol in time.free_symbols - given.beta.free_symbols - values.keys():
        point[symbol] *= beta / 3
    for symbol in given.cutoff.free_symbols - given.beta.free_symbols - values.keys():
        point[symbol] *= 1 if symbol.is_integer else 30
    generator = random.Random(0)
    for symbol in sorted(point.keys() - values.keys(), key=sp.default_sort_key):
        if isinstance(symbol, Frequency):
            point[symbol] = (2 * generator.randrange(1, 4) + (symbol.eta < 0)) * sp.pi / beta
    return point


def _compare(result: Formula, given: Arguments, point: dict[sp.Symbol, sp.Expr]) -> SumCheck:
    expected, scale, tolerance = _add_up(given, point)
    closed_form = unfold(result).xreplace(point)
    if isinstance(closed_form, sp.MatrixBase):
        closed_form = closed_form.applyfunc(lambda entry: to_float(entry, _DIGITS + 10))
    else:
        closed_form = to_float(closed_form, _DIGITS + 10)
    if getattr(closed_form, "shape", None) != getattr(expected, "shape", None):
        raise ValueError("The result and the summand must have the same shape.")
    error = float("inf")
    if not is_singular(closed_form):
        difference, size = (
            sp.Matrix([m]).norm().evalf() for m in (closed_form - expected, expected)
        )
        error = float(difference / max(size, scale)) if difference != 0 else 0.0
    return SumCheck(
        point, closed_form.evalf(_DIGITS), expected.evalf(_digits(tolerance)), error, tolerance
    )


class _Reference(NamedTuple):
    """A sum as a number. Its error is a fraction ``tolerance`` of itself or of ``scale``."""

    value: Any
    scale: float
    tolerance: float


def _add_up(given: Arguments, point: dict[sp.Symbol, sp.Expr]) -> _Reference:
    exact = given.at(point)
    if not (exact.parameters or exact.beta is sp.oo or python_calls(exact.summand)):
        with suppress(NotSettled):
            return _in_mpmath(exact)
    found = add_up(given, point)
    return _Reference(found.as_sympy(), found.error / TOLERANCE, TOLERANCE)


def _in_mpmath(given: Arguments) -> _Reference:
    beta, eta = given.beta, given.eta
    time = sp.S.Zero if isinstance(given.tau, str) else given.tau
    if not beta.is_positive or eta not in (1, -1) or not time.is_real:
        raise ValueError("A brute-force sum needs beta > 0, eta = 1 or -1 and a real tau.")
    side = SIDES[given.tau] if isinstance(given.tau, str) else 0
    skipped = {(value * beta / (sp.I * sp.pi)).expand() for value in given.exclude}
    is_matrix = isinstance(given.summand, sp.MatrixBase)
    with mp.workdps(WORKING_DIGITS):
        sums = [
            TermSeries(given.within_range(entry), beta, int(eta), time, side, skipped).total()
            for entry in (given.summand if is_matrix else [given.summand])
        ]
        entries = [sp.sympify(value) for value, _ in sums]
    total = sp.Matrix(*given.summand.shape, entries) if is_matrix else entries[0]
    return _Reference(total, 1e-10 * sp.sympify(max(largest for _, largest in sums)), 1e-15)
