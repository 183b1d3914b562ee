"""The terms of one Matsubara sum, added up in mpmath, with the tail extrapolated."""

import itertools
from functools import cache
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from symbolic_core.matsubara.algebra import coefficients, is_singular
from symbolic_core.matsubara.arguments import Z
from symbolic_core.matsubara.errors import MatsubaraError
from symbolic_core.precision import mp, mp_function, to_mp

WORKING_DIGITS = 80
_DIGITS = 20
_EXTRAPOLATION_ORDER = 24
_MAX_TERMS = 200_000
_W = sp.Dummy("w", real=True)


class NotSettled(Exception):
    """The partial sums cannot be extrapolated to 20 digits."""


class TermSeries:
    """The terms of one scalar sum, at z = i pi k/beta with k even (bosons) or odd (fermions)."""

    def __init__(
        self, summand: sp.Expr, beta: sp.Expr, eta: int, tau: sp.Expr, side: int, skipped: set[Any]
    ) -> None:
        summand, polynomial = summand.xreplace({Z: sp.I * _W}), sp.S.Zero
        if (side or not (tau / beta).is_integer) and summand.has(_W):
            polynomial = _polynomial_part(summand)
        self.summand, self.polynomial = summand - polynomial, mp_function(_W, polynomial)
        summand = self.summand
        self.exact_beta, self.side, self.skipped = beta, side, skipped
        self.beta, self.periods = mp.mpf(beta.evalf(WORKING_DIGITS)), tau / beta
        self.first = 0 if eta == 1 else 1
        self.has_rational_tail = bool(_far_form(summand, 1).is_rational_function(_W))
        self.steps = _steps(summand)
        plain = summand.replace(
            sp.KroneckerDelta, lambda a, b: sp.Piecewise((1, sp.Eq(a, b)), (0, True))
        )
        plain = plain.replace(sp.Heaviside, lambda *args: sp.Heaviside(*args).rewrite(sp.Piecewise))
        self.function = mp_function(_W, plain, cse=not plain.has(sp.Piecewise))
        self.gaps = mp_function(_W, self.steps)
        self.term = cache(self._term)
        self.growth = self.constant = self.largest = mp.mpf(0)

    def total(self) -> tuple[Any, Any]:
        """The sum, and the size of its largest term. Raises `NotSettled`."""
        # A polynomial that was subtracted cancels many digits at the huge frequencies used here.
        with mp.workdps(10 * WORKING_DIGITS):
            jump = self._read_asymptote()
        count = self._terms_to_pass_the_poles()
        # A tail with fractional powers or logarithms is no polynomial in 1/n, and never settles.
        most = _MAX_TERMS if self.has_rational_tail else min(4 * count, _MAX_TERMS)
        estimate = self._at_equal_times if self.periods.is_integer else self._at_finite_time
        previous = None
        while count <= most:
            value = estimate(count)
            size = max(abs(value), self.largest / 10**12)
            if previous is not None and abs(value - previous) <= size / 10**_DIGITS:
                value = value / self.beta - self.side * jump / 2
                return mp.chop(value, size / 10**_DIGITS), self.largest / self.beta
            previous, count = value, count + count // 2
        raise NotSettled

    def _read_asymptote(self) -> Any:
        """Fit growth * ln|w| + constant + jump/z at huge w; return the jump at tau = 0."""
        if not self.periods.is_integer:
            if abs(self._value(10**35 + self.first)) > abs(self._value(10**25 + self.first)) / 2:
                raise self._divergence("does not decay")
            return 0
        near, far = 10**25 + self.first, 10**35 + self.first
        even = [(self._value(k) + self._value(-k)) / 2 for k in (near, far)]
        odd = [(self._value(k) - self._value(-k)) / 2 for k in (near, far)]
        w_near, w_far = (mp.pi * k / self.beta for k in (near, far))
        if not any(logarithm.has(_W) for logarithm in self.summand.atoms(sp.log)):
            is_odd_summed = bool(self.side) or not self.steps
            sizes = [
                abs(w * e) + is_odd_summed * abs(o)
                for w, e, o in zip((w_near, w_far), even, odd, strict=True)
            ]
            if sizes[1] > sizes[0] / 2 + 1e-35:
                raise self._divergence("does not decay fast enough")
            return 1j * w_far * odd[1]
        self.growth = (even[1] - even[0]) / mp.log(w_far / w_near)
        self.constant = even[1] - self.growth * mp.log(w_far)
        return 1j * (odd[0] - odd[1]) / (1 / w_near - 1 / w_far)

    def _divergence(self, cause: str) -> Exception:
        if not self.has_rational_tail:  # such as w**-1.01, which the numerical sum tells apart
            return NotSettled()
        return MatsubaraError(f"The sum diverges: the summand {cause}.")

    def _terms_to_pass_the_poles(self) -> int:
        """By Fujiwara's bound on the roots of each denominator and logarithm."""
        bases = [p.base for p in self.summand.atoms(sp.Pow) if p.exp.is_negative]
        bases += [logarithm.args[0] for logarithm in self.summand.atoms(sp.log)]
        radius = 0.0
        for base, side in itertools.product([*bases, *self.steps], (1, -1) if self.steps else (1,)):
            for polynomial in _far_form(base, side).as_numer_denom():
                if polynomial.has(_W) and polynomial.is_polynomial(_W):
                    leading, *rest = sp.Poly(polynomial.evalf(), _W).all_coeffs()
                    bounds = (abs(complex(c / leading)) ** (1 / k) for k, c in enumerate(rest, 1))
                    radius = max(radius, 2 * max(bounds, default=0))
        furthest = max([radius * self.beta / mp.pi, *map(abs, self.skipped)], key=float)
        return int(furthest) + 30

    def _value(self, k: int) -> Any:
        w = mp.pi * k / self.beta
        return mp.mpmathify(self.function(w))

    def _exact_value(self, summand: sp.Expr, k: int) -> Any:
        value = summand.subs(_W, sp.pi * k / self.exact_beta)
        return mp.inf if is_singular(value) else to_mp(value, mp.prec)

    def _term(self, k: int) -> Any:
        """The summand less its logarithmic asymptote, whose sum is known."""
        asymptote = self.constant
        if self.growth and k:
            asymptote += self.growth * mp.log(mp.pi * abs(k) / self.beta)
        if k in self.skipped:
            return -asymptote - self.polynomial(mp.pi * k / self.beta)
        try:
            # That a frequency lies on a step can only be recognised exactly.
            w = mp.pi * k / self.beta
            is_exceptional = any(abs(gap) <= 1e-60 * (1 + abs(w)) for gap in self.gaps(w))
            value = self._exact_value(self.summand, k) if is_exceptional else self._value(k)
        except ZeroDivisionError:
            value = self._exact_value(sp.cancel(self.summand), k)
        if not mp.isfinite(value):
            raise MatsubaraError(
                f"The term at the frequency {k}*pi/beta is not finite; exclude it."
            )
        self.largest = max(self.largest, abs(value))
        return value - asymptote

    def _at_equal_times(self, count: int) -> Any:
        """Symmetric partial sums, extrapolated as a polynomial in 1/(number of terms)."""
        stride, partial_sums, running = max(1, count // 15), [], mp.mpf(0)
        for n in range(count + stride * _EXTRAPOLATION_ORDER):
            k = self.first + 2 * n
            running += self.term(k) + self.term(-k) if k else self.term(0)
            if n >= count and (n - count) % stride == 0:
                partial_sums.append((k + 1, running))
        limit = mp.fsum(
            value * mp.fprod(mp.mpf(k) / (k - j) for j, _ in partial_sums if j != k)
            for k, value in partial_sums
        )
        # In zeta regularisation the sum of 1 is 0, and that of ln|w| is ln 2 or ln beta.
        limit += self.growth * mp.log(2 if self.first else self.beta)
        return limit * (-1) ** (self.first * int(self.periods) % 2)

    def _at_finite_time(self, count: int) -> Any:
        """Both tails oscillate, and are summed by Euler's transformation."""
        periods = mp.mpf(self.periods.evalf(WORKING_DIGITS))
        count = int(count / abs(mp.sinpi(periods))) * 2
        if count > _MAX_TERMS:
            return mp.nan

        def phase(k: int) -> Any:
            return mp.expjpi(-k * periods)

        edge = self.first + 2 * count
        total = mp.fsum(self.term(k) * phase(k) for k in range(2 - edge, edge, 2))
        for sign in (1, -1):
            row = [self.term(sign * (edge + 2 * j)) for j in range(_EXTRAPOLATION_ORDER)]
            total += phase(sign * edge) * _euler_tail(row, phase(2 * sign))
        return total


def _steps(summand: sp.Expr) -> list[sp.Expr]:
    """The expressions at whose zeros the summand changes its form."""
    functions = [part.args[0] for part in summand.atoms(sp.Abs, sp.sign, sp.Heaviside)]
    comparisons = [p.args[0] - p.args[1] for p in summand.atoms(Relational, sp.KroneckerDelta)]
    return [step for step in functions + comparisons if step.has(_W)]


def _polynomial_part(summand: sp.Expr) -> sp.Expr:
    """What the summand tends to, whose sum is zero except at tau = 0."""
    far = _far_form(summand, 1)
    terms = (term.as_numer_denom() for term in sp.Add.make_args(far))
    if not far.is_rational_function(_W):
        return sp.S.Zero
    growing = (pair for pair in terms if _degree(pair[0]) >= _degree(pair[1]))
    return sp.Add(*(sp.quo(*pair, _W) for pair in growing))


def _degree(polynomial: sp.Expr) -> int:
    return len(coefficients(polynomial, _W)) - 1


def _far_form(expr: sp.Expr, side: int) -> sp.Expr:
    """The rational function that ``expr`` is at large frequencies of the sign ``side``."""
    far = {_W: side * sp.Integer(10) ** 40}
    signs = {part: part.xreplace(far) for part in expr.atoms(sp.sign, sp.Heaviside, Relational)}
    return expr.xreplace(signs).replace(sp.Abs, lambda x: x * sp.sign(x.xreplace(far)))


def _euler_tail(row: list[Any], ratio: Any) -> Any:
    """The sum over j >= 0 of g(j) ratio**j, from the first values of a smooth g."""
    total, weight = 0, 1 / (1 - ratio)
    while row:
        total += weight * row[0]
        row = [later - earlier for earlier, later in itertools.pairwise(row)]
        weight *= ratio / (1 - ratio)
    return total
