"""Matsubara sums term by term in mpmath: a check that uses no residue and no Bose function."""

import itertools
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import mpmath
import sympy as sp

from symbolic_core.matsubara.algebra import exact, is_singular, sample_point
from symbolic_core.matsubara.arguments import SIDES, Arguments, Z, read_arguments
from symbolic_core.matsubara.errors import MatsubaraError
from symbolic_core.matsubara.frequencies import Frequency
from symbolic_core.named import unfold

_DIGITS = 20
_WORKING_DIGITS = 80
_EXTRAPOLATION_ORDER = 24
_MAX_TERMS = 200_000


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


def brute_force_sum(
    summand: Any,
    z: sp.Symbol,
    beta: Any,
    statistics: Any,
    tau: Any = "0-",
    *,
    values: Mapping[sp.Symbol, Any] | None = None,
    real_frequency: bool = False,
    exclude: Iterable[Any] = (),
) -> Any:
    """The sum that `matsubara_sum` defines, added up numerically to 20 digits.

    ``values`` gives a number for every other symbol. The terms are added out to beyond the
    poles, and the tail is extrapolated.

    >>> z = sp.Symbol("z")
    >>> brute_force_sum(1 / (1 - z), z, 2, "fermion", tau=1)
    0.32402713683194269979
    """
    given = read_arguments(summand, z, beta, statistics, tau, real_frequency, exclude)
    return _add_up(given, _exact_values(values))[0].evalf(_DIGITS)


def check_sum(
    result: Any,
    summand: Any,
    z: sp.Symbol,
    beta: Any,
    statistics: Any,
    tau: Any = "0-",
    *,
    values: Mapping[sp.Symbol, Any] | None = None,
    real_frequency: bool = False,
    exclude: Iterable[Any] = (),
) -> SumCheck:
    """Compare ``result`` with the brute-force sum at one point.

    Symbols that ``values`` leaves out get arbitrary but reproducible values, and an external
    frequency gets one of its own statistics. A symbolic eta is tried with both signs, and the
    worse check is returned.

    >>> z, E = sp.symbols("z E")
    >>> bool(check_sum(sp.tanh(E / 2) / (2 * E), 1 / (E**2 - z**2), z, 1, "fermion"))
    True
    """
    given = read_arguments(summand, z, beta, statistics, tau, real_frequency, exclude)
    result = exact(sp.sympify(result, strict=True))
    point = _complete(_exact_values(values), given, result)
    signs = [{given.eta: sp.S(s)} for s in (1, -1)] if given.eta.is_Symbol else [{}]
    checks = [_compare(result, given, sign | point) for sign in signs]
    return max(checks, key=lambda check: check.error)


def _exact_values(values: Mapping[sp.Symbol, Any] | None) -> dict[sp.Symbol, sp.Expr]:
    return {key: exact(sp.sympify(value, strict=True)) for key, value in (values or {}).items()}


def _complete(
    values: dict[sp.Symbol, sp.Expr], given: Arguments, result: Any
) -> dict[sp.Symbol, sp.Expr]:
    time = sp.S.Zero if isinstance(given.tau, str) else given.tau
    point = sample_point(sp.Tuple(given.summand, given.beta, given.exclude, time, result), 8)
    point = {key: value for key, value in point.items() if key not in (Z, given.eta)} | values
    beta = exact(given.beta).xreplace(point)
    for symbol in time.free_symbols - given.beta.free_symbols - values.keys():
        point[symbol] *= beta / 3
    generator = random.Random(0)
    for symbol in sorted(point.keys() - values.keys(), key=sp.default_sort_key):
        if isinstance(symbol, Frequency):
            point[symbol] = (2 * generator.randrange(1, 4) + (symbol.eta < 0)) * sp.pi / beta
    return point


def _compare(result: Any, given: Arguments, point: dict[sp.Symbol, sp.Expr]) -> SumCheck:
    expected, largest_term = _add_up(given, point)
    closed_form = unfold(result).xreplace(point).evalf(_DIGITS + 10)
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
    parts = sp.Tuple(given.summand, given.beta, given.eta, time, given.exclude)
    summand, beta, eta, time, exclude = numbers = exact(unfold(parts)).xreplace(point)
    if missing := numbers.free_symbols - {Z}:
        raise ValueError(f"Give values for {', '.join(sorted(map(str, missing)))}.")
    if not beta.is_positive or eta not in (1, -1) or not time.is_real:
        raise ValueError("A brute-force sum needs a finite beta > 0, eta = 1 or -1 and a real tau.")
    side = SIDES[given.tau] if isinstance(given.tau, str) else 0
    skipped = {(value * beta / (sp.I * sp.pi)).expand() for value in exclude}
    is_matrix = isinstance(summand, sp.MatrixBase)
    with mpmath.workdps(_WORKING_DIGITS):
        sums = [
            _Series(entry, beta, int(eta), time, side, skipped).total()
            for entry in (summand if is_matrix else [summand])
        ]
        entries = [sp.sympify(value) for value, _ in sums]
    total = sp.Matrix(*summand.shape, entries) if is_matrix else entries[0]
    return total, sp.sympify(max(largest for _, largest in sums))


class _Series:
    """The terms of one scalar sum, at z = i pi k/beta with k even (bosons) or odd (fermions)."""

    def __init__(
        self, summand: sp.Expr, beta: sp.Expr, eta: int, tau: sp.Expr, side: int, skipped: set[Any]
    ) -> None:
        self.summand, self.exact_beta, self.side, self.skipped = summand, beta, side, skipped
        self.beta, self.periods = mpmath.mpf(beta.evalf(_WORKING_DIGITS)), tau / beta
        self.first = 0 if eta == 1 else 1
        self.function = sp.lambdify(Z, summand, "mpmath", cse=not summand.has(sp.Piecewise))
        self.term = cache(self._term)
        self.growth = self.constant = self.largest = mpmath.mpf(0)

    def total(self) -> tuple[Any, Any]:
        jump = self._read_asymptote()
        count = self._terms_to_pass_the_poles()
        estimate = self._at_equal_times if self.periods.is_integer else self._at_finite_time
        previous = None
        while count <= _MAX_TERMS:
            value = estimate(count)
            size = max(abs(value), self.largest / 10**12)
            if previous is not None and abs(value - previous) <= size / 10**_DIGITS:
                value = value / self.beta - self.side * jump / 2
                return mpmath.chop(value, size / 10**_DIGITS), self.largest / self.beta
            previous, count = value, count + count // 2
        raise MatsubaraError(
            f"The terms do not settle within {_MAX_TERMS} frequencies; check at a smaller beta, or "
            "at a tau further from a multiple of beta."
        )

    def _read_asymptote(self) -> Any:
        """Fit growth * ln|w| + constant + jump/z at huge w; return the jump at tau = 0."""
        if not self.periods.is_integer:
            if abs(self._value(10**35 + self.first)) > abs(self._value(10**25 + self.first)) / 2:
                raise MatsubaraError("The sum diverges: the summand does not decay.")
            return 0
        near, far = 10**25 + self.first, 10**35 + self.first
        even = [(self._value(k) + self._value(-k)) / 2 for k in (near, far)]
        odd = [(self._value(k) - self._value(-k)) / 2 for k in (near, far)]
        w_near, w_far = (mpmath.pi * k / self.beta for k in (near, far))
        if not any(logarithm.has(Z) for logarithm in self.summand.atoms(sp.log)):
            if abs(even[1]) + abs(odd[1]) > (abs(even[0]) + abs(odd[0])) / 2 + 1e-60:
                raise MatsubaraError("The sum diverges: the summand does not decay.")
            return 1j * w_far * odd[1]
        self.growth = (even[1] - even[0]) / mpmath.log(w_far / w_near)
        self.constant = even[1] - self.growth * mpmath.log(w_far)
        return 1j * (odd[0] - odd[1]) / (1 / w_near - 1 / w_far)

    def _terms_to_pass_the_poles(self) -> int:
        """By Fujiwara's bound on the roots of each denominator and logarithm."""
        bases = [p.base for p in self.summand.atoms(sp.Pow) if p.exp.is_negative]
        radius = 0.0
        for base in bases + [logarithm.args[0] for logarithm in self.summand.atoms(sp.log)]:
            for polynomial in base.as_numer_denom():
                if polynomial.has(Z) and polynomial.is_polynomial(Z):
                    leading, *rest = sp.Poly(polynomial.evalf(), Z).all_coeffs()
                    bounds = (abs(complex(c / leading)) ** (1 / k) for k, c in enumerate(rest, 1))
                    radius = max(radius, 2 * max(bounds, default=0))
        furthest = max([radius * self.beta / mpmath.pi, *map(abs, self.skipped)], key=float)
        return int(furthest) + 30

    def _value(self, k: int) -> Any:
        return mpmath.mpmathify(self.function(mpmath.mpc(0, mpmath.pi * k / self.beta)))

    def _exact_value(self, summand: sp.Expr, k: int) -> Any:
        value = summand.subs(Z, sp.I * sp.pi * k / self.exact_beta)
        return mpmath.inf if is_singular(value) else value._to_mpmath(mpmath.mp.prec, False)

    def _term(self, k: int) -> Any:
        """The summand less its logarithmic asymptote, whose sum is known."""
        asymptote = self.constant
        if self.growth and k:
            asymptote += self.growth * mpmath.log(mpmath.pi * abs(k) / self.beta)
        if k in self.skipped:
            return -asymptote
        try:
            # A case for a single frequency can only be recognised exactly.
            is_exceptional = abs(k) < 64 and self.summand.has(sp.Piecewise)
            value = self._exact_value(self.summand, k) if is_exceptional else self._value(k)
        except ZeroDivisionError:
            value = self._exact_value(sp.cancel(self.summand), k)
        if not mpmath.isfinite(value):
            raise MatsubaraError(
                f"The term at the frequency {k}*pi/beta is not finite; exclude it."
            )
        self.largest = max(self.largest, abs(value))
        return value - asymptote

    def _at_equal_times(self, count: int) -> Any:
        """Symmetric partial sums, extrapolated as a polynomial in 1/(number of terms)."""
        stride, partial_sums, running = max(1, count // 15), [], mpmath.mpf(0)
        for n in range(count + stride * _EXTRAPOLATION_ORDER):
            k = self.first + 2 * n
            running += self.term(k) + self.term(-k) if k else self.term(0)
            if n >= count and (n - count) % stride == 0:
                partial_sums.append((k + 1, running))
        limit = mpmath.fsum(
            value * mpmath.fprod(mpmath.mpf(k) / (k - j) for j, _ in partial_sums if j != k)
            for k, value in partial_sums
        )
        # In zeta regularisation the sum of 1 is 0, and that of ln|w| is ln 2 or ln beta.
        limit += self.growth * mpmath.log(2 if self.first else self.beta)
        return limit * (-1) ** (self.first * int(self.periods) % 2)

    def _at_finite_time(self, count: int) -> Any:
        """Both tails oscillate, and are summed by Euler's transformation."""
        periods = mpmath.mpf(self.periods.evalf(_WORKING_DIGITS))
        count = int(count / abs(mpmath.sinpi(periods))) * 2
        if count > _MAX_TERMS:
            return mpmath.nan

        def phase(k: int) -> Any:
            return mpmath.expjpi(-k * periods)

        edge = self.first + 2 * count
        total = mpmath.fsum(self.term(k) * phase(k) for k in range(2 - edge, edge, 2))
        for sign in (1, -1):
            row = [self.term(sign * (edge + 2 * j)) for j in range(_EXTRAPOLATION_ORDER)]
            total += phase(sign * edge) * _euler_tail(row, phase(2 * sign))
        return total


def _euler_tail(row: list[Any], ratio: Any) -> Any:
    """The sum over j >= 0 of g(j) ratio**j, from the first values of a smooth g."""
    total, weight = 0, 1 / (1 - ratio)
    while row:
        total += weight * row[0]
        row = [later - earlier for earlier, later in itertools.pairwise(row)]
        weight *= ratio / (1 - ratio)
    return total
