"""Signs that follow from inequalities, found by writing the region in positive coordinates.

Where x > 2, x is 2 + d with a positive d, and so x - 1 is plainly positive. The coordinates may
cover more than the region, which loses proofs but gives no wrong one.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import sympy as sp
from sympy.solvers.inequalities import solve_poly_inequality

from symbolic_core.proof.normal_form import Inequality

_HIGHEST_DEGREE_SOLVED = 4


def follows_from(facts: Sequence[Inequality], expr: sp.Expr) -> bool:
    """Whether ``expr >= 0`` is evident in those coordinates."""
    parts = expr.xreplace(_coordinates(tuple(facts))).as_numer_denom()
    return all(part.is_nonnegative or sp.expand(part).is_nonnegative for part in parts)


@lru_cache(256)
def _coordinates(facts: tuple[Inequality, ...]) -> dict[sp.Symbol, sp.Expr]:
    values = [part for fact in facts for part in _without_abs(fact.value)]
    chart, joint = {}, [value for value in values if len(value.free_symbols) > 1]
    for symbol in sp.ordered(set().union(*(value.free_symbols for value in values))):
        if symbol.is_real:
            own = [value for value in values if value.free_symbols == {symbol}]
            chart[symbol] = _between(symbol, *_ends(symbol, own))
    for value in joint:
        value = value.xreplace(chart)
        slopes = {s: value.diff(s) for s in sp.ordered(value.free_symbols) if s.is_real}
        # Solving for a symbol forgets its sign, unless that follows again.
        usable = [s for s, slope in slopes.items() if slope.is_Rational and slope != 0]
        for symbol in sorted(usable, key=lambda s: bool(s.is_nonnegative and slopes[s] < 0))[:1]:
            solved = {symbol: symbol + (sp.Dummy(nonnegative=True) - value) / slopes[symbol]}
            if not (solved[symbol].has(symbol) or value.has(sp.Function)):
                chart = {**solved, **{s: form.xreplace(solved) for s, form in chart.items()}}
    return chart


def _without_abs(value: sp.Expr) -> Iterator[sp.Expr]:
    """1 - |x| >= 0 says that 1 - x >= 0 and 1 + x >= 0."""
    for term in sp.Add.make_args(value):
        weight, modulus = term.as_coeff_Mul()
        if weight < 0 and isinstance(modulus, sp.Abs) and modulus.args[0].is_real:
            for sign in (1, -1):
                yield from _without_abs(value - term + sign * weight * modulus.args[0])
            return
    yield value


def _ends(symbol: sp.Symbol, values: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """Of an interval that holds all points at which no value is negative."""
    allowed = sp.Interval(
        0 if symbol.is_nonnegative else -sp.oo, 0 if symbol.is_nonpositive else sp.oo
    )
    for value in values:
        if (polynomial := value.as_poly(symbol)) is None:
            continue
        if polynomial.degree() == 1 and all(c.is_real for c in polynomial.all_coeffs()):
            slope, offset = polynomial.all_coeffs()
            if slope.is_positive:
                allowed &= sp.Interval(-offset / slope, sp.oo)
            elif slope.is_negative:
                allowed &= sp.Interval(-sp.oo, -offset / slope)
        elif polynomial.degree() <= _HIGHEST_DEGREE_SOLVED and polynomial.domain in (sp.ZZ, sp.QQ):
            allowed &= sp.Union(*solve_poly_inequality(polynomial, ">="))
    return (-sp.oo, sp.oo) if allowed.is_empty else (allowed.inf, allowed.sup)


def _between(symbol: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    above, below = sp.Dummy(nonnegative=True), sp.Dummy(nonnegative=True)
    if low.is_finite and high.is_finite:
        return (low * below + high * above) / (above + below)
    return low + above if low.is_finite else high - below if high.is_finite else symbol
