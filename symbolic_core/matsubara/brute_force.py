"""Matsubara sums term by term in mpmath: a check that uses no residue and no Bose function."""

import itertools
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import in_exponents, is_singular, sample_point
from symbolic_core.matsubara.arguments import SIDES, Arguments, Z, read_arguments, read_loops
from symbolic_core.matsubara.frequencies import Frequency
from symbolic_core.matsubara.numbers import to_float
from symbolic_core.matsubara.series import WORKING_DIGITS, Series
from symbolic_core.matsubara.summation import matsubara_sum
from symbolic_core.named import unfold
from symbolic_core.precision import in_turn, mp

_DIGITS = 20


@dataclass(frozen=True)
class SumCheck:
    """A closed form and the brute-force sum at one point; true if they agree to 15 digits."""

    values: dict[sp.Symbol, sp.Expr]
    closed_form: Any
    brute_force: Any
    error: float
    """The difference relative to the sum, or to 1e-10 of the largest term if that is more."""

    def __bool__(self) -> bool:
        return self.error < 1e-15


@in_turn
def brute_force_sum(
    summand: Any,
    z: sp.Symbol,
    beta: Any,
    statistics: Any = None,
    tau: Any = "0-",
    *,
    values: Mapping[sp.Symbol, Any] | None = None,
    real_frequency: bool = False,
    exclude: Iterable[Any] = (),
    cutoff: Any = None,
    only_positive: bool = False,
) -> Any:
    """The sum that `matsubara_sum` defines, added up numerically to 20 digits.

    ``values`` gives a number for every other symbol. The terms are added out to beyond the
    poles, and the tail is extrapolated.

    >>> z = sp.Symbol("z")
    >>> brute_force_sum(1 / (1 - z), z, 2, "fermion", tau=1)
    0.32402713683194269979
    """
    given = read_arguments(
        summand, z, beta, statistics, tau, real_frequency, exclude, cutoff, only_positive
    )
    return _add_up(given, _exact_values(values))[0].evalf(_DIGITS)


@in_turn
def check_sum(
    result: Any,
    summand: Any,
    z: sp.Symbol | Sequence[sp.Symbol],
    beta: Any,
    statistics: Any = None,
    tau: Any = "0-",
    *,
    values: Mapping[sp.Symbol, Any] | None = None,
    real_frequency: bool = False,
    exclude: Iterable[Any] = (),
    cutoff: Any = None,
    only_positive: bool = False,
) -> SumCheck:
    """Compare ``result`` with the brute-force sum at one point.

    Symbols that ``values`` leaves out get arbitrary but reproducible values, and an external
    frequency gets one of its own statistics. A symbolic eta is tried with both signs, and the
    worse check is returned. Several loops are checked one by one, each over the closed form of
    those inside it.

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
        point = _complete(_exact_values(values), given, total)
        signs = [{given.eta: sp.S(s)} for s in (1, -1)] if given.eta.is_Symbol else [{}]
        checks += [_compare(total, given, sign | point) for sign in signs]
    return checks[-1] if len(loops) > 1 and all(checks) else max(checks, key=lambda c: c.error)


def _exact_values(values: Mapping[sp.Symbol, Any] | None) -> dict[sp.Symbol, sp.Expr]:
    return {
        key: without_floats(sp.sympify(value, strict=True)) for key, value in (values or {}).items()
    }


def _complete(
    values: dict[sp.Symbol, sp.Expr], given: Arguments, result: Any
) -> dict[sp.Symbol, sp.Expr]:
    time = sp.S.Zero if isinstance(given.tau, str) else given.tau
    parts = sp.Tuple(given.summand, given.beta, given.exclude, given.cutoff, time, result)
    point = sample_point(parts, 8)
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


def _compare(result: Any, given: Arguments, point: dict[sp.Symbol, sp.Expr]) -> SumCheck:
    expected, largest_term = _add_up(given, point)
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
        error = float(difference / max(size, 1e-10 * largest_term)) if difference != 0 else 0.0
    return SumCheck(point, closed_form.evalf(_DIGITS), expected.evalf(_DIGITS), error)


def _add_up(given: Arguments, point: dict[sp.Symbol, sp.Expr]) -> tuple[Any, Any]:
    """The sum, and the size of its largest term."""
    time = sp.S.Zero if isinstance(given.tau, str) else given.tau
    is_matrix = isinstance(given.summand, sp.MatrixBase)
    terms = (
        given.summand.applyfunc(given.within_range)
        if is_matrix
        else given.within_range(given.summand)
    )
    parts = sp.Tuple(terms, given.beta, given.eta, time, given.exclude)
    summand, beta, eta, time, exclude = numbers = without_floats(unfold(parts)).xreplace(point)
    if missing := numbers.free_symbols - {Z}:
        raise ValueError(f"Give values for {', '.join(sorted(map(str, missing)))}.")
    if not beta.is_positive or eta not in (1, -1) or not time.is_real:
        raise ValueError("A brute-force sum needs a finite beta > 0, eta = 1 or -1 and a real tau.")
    side = SIDES[given.tau] if isinstance(given.tau, str) else 0
    skipped = {(value * beta / (sp.I * sp.pi)).expand() for value in exclude}
    with mp.workdps(WORKING_DIGITS):
        sums = [
            Series(entry, beta, int(eta), time, side, skipped).total()
            for entry in (summand if is_matrix else [summand])
        ]
        entries = [sp.sympify(value) for value, _ in sums]
    total = sp.Matrix(*summand.shape, entries) if is_matrix else entries[0]
    return total, sp.sympify(max(largest for _, largest in sums))
