"""An expression as a fast function of one variable, and where that function has its features."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import combinations

import sympy as sp
from flint import acb, arb
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction
from sympy.functions.special.bessel import BesselBase

from symbolic_core.balls import Balls, NoValue, functions
from symbolic_core.balls.numbers import Value, power, tidy

Function = Callable[[Value], acb]

_MEROMORPHIC = (sp.Add, sp.Mul, sp.exp, TrigonometricFunction, HyperbolicFunction, sp.erf, sp.erfc)
_LARGEST_POLYNOMIAL = 30


def function_of(expr: sp.Expr, variable: sp.Symbol, balls: Balls) -> Callable[[Value], Value]:
    """Walk the tree once, and evaluate at once all that does not hold the variable."""
    if expr == variable:
        return lambda x: x
    if variable not in expr.free_symbols:
        constant = balls.value(expr)
        return lambda _: constant
    is_plain = functions.is_known(expr.func) and all(isinstance(a, sp.Expr) for a in expr.args)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or is_plain):
        return lambda x: balls.given({variable: tidy(x)}).value(expr)
    parts = [function_of(arg, variable, balls) for arg in expr.args]
    if expr.is_Add:
        return lambda x: sum([part(x) for part in parts])
    if expr.is_Mul:
        return lambda x: math.prod([part(x) for part in parts])
    if expr.is_Pow:
        base, exponent = parts
        return lambda x: power(base(x), exponent(x))
    kind = expr.func
    return lambda x: tidy(functions.apply(kind, [part(x) for part in parts]))


def is_meromorphic(expr: sp.Expr, variable: sp.Symbol) -> bool:
    if expr == variable or variable not in expr.free_symbols:
        return True
    if expr.is_Pow and variable not in expr.base.free_symbols:
        return is_meromorphic(expr.exp, variable)
    is_whole_power = expr.is_Pow and expr.exp.is_integer
    return (is_whole_power or isinstance(expr, _MEROMORPHIC)) and all(
        is_meromorphic(arg, variable) for arg in expr.args
    )


def breakpoints(expr: sp.Expr, variable: sp.Symbol, balls: Balls) -> list[arb]:
    """Where a peak, a step or a singularity may be: at 0, and where a polynomial vanishes."""
    found = [acb(0)]
    for coefficients in polynomials(expr, variable):
        with suppress(NoValue):
            *leading, b, c = (acb(balls.value(each)) for each in coefficients)
            if not leading:
                found.append(-c / b)
            else:
                root = (b * b - 4 * leading[0] * c).sqrt()
                found += [(-b + sign * root) / (2 * leading[0]) for sign in (1, -1)]
    return [z.real.mid() for z in found if z.is_finite() and not abs(z.imag) > abs(z.real)]


@lru_cache(maxsize=512)
def polynomials(expr: sp.Expr, variable: sp.Symbol) -> list[list[sp.Expr]]:
    """The coefficients of the parts that are of the first or second degree."""
    parts = expr.atoms(sp.Add) | {r.lhs - r.rhs for r in expr.atoms(sp.core.relational.Relational)}
    found = []
    for part in sp.ordered(parts):
        moving = sp.Add(*(t for t in sp.Add.make_args(part) if t.is_polynomial(variable)))
        is_small = all(not p.exp.is_Integer or p.exp < 3 for p in moving.atoms(sp.Pow))
        if moving != part or not is_small or part.count_ops() > _LARGEST_POLYNOMIAL:
            continue
        if (polynomial := part.as_poly(variable)) and polynomial.degree() in (1, 2):
            found.append(polynomial.all_coeffs())
    return found


def frequencies(expr: sp.Expr, variable: sp.Symbol, balls: Balls, near: arb) -> list[float]:
    """The rates at which it may oscillate around a point, beats included, the slowest first."""
    phases = [f.args[-1] for f in expr.atoms(TrigonometricFunction, BesselBase, sp.sinc)]
    phases += [f.exp / sp.I for f in expr.atoms(sp.exp)]
    rates = set()
    for phase in phases:
        with suppress(NoValue):
            function, step = function_of(phase, variable, balls), arb(2) ** -40
            change = acb(function(acb(near + step)) - function(acb(near))) / step
            rates.add(abs(complex(change).real))
    rates |= {abs(a - b) for a, b in combinations(rates, 2)}
    return sorted(rate for rate in rates if rate > 1e-9 * max(rates))
