"""Distributions on a few points, and the characteristic functions that they have."""

from collections.abc import Mapping

import sympy as sp

from derivations.driven.state_forms import f, x

DELTAS = {r"\delta(#1)": sp.DiracDelta, r"\delta'(#1)": lambda point: sp.DiracDelta(point, 1)}


def over_line(integrand: sp.Expr, variable: sp.Symbol = x) -> sp.Expr:
    """The integral of a sum of delta functions and their derivatives, with smooth factors."""
    absent = dict.fromkeys(integrand.atoms(sp.DiracDelta), sp.S.Zero)
    if integrand.xreplace(absent) != 0:
        raise ValueError("A term without a delta function is integrated over the whole line.")
    total = sp.S.Zero
    for delta in absent:
        argument, order = (*delta.args, sp.S.Zero)[:2]
        slope, factor = argument.diff(variable), integrand.xreplace({**absent, delta: sp.S.One})
        at_root = factor.diff(variable, order).subs(variable, variable - argument / slope)
        total += at_root / (-slope) ** order / abs(slope)
    return total


def transform(distribution: sp.Expr) -> sp.Expr:
    """The characteristic function, by Eq. 93."""
    return over_line(sp.exp(sp.I * f * x) * distribution)


def weights_of(characteristic: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The probability of each x, a multiple of 1/2: the coefficient of exp(i f x)."""
    w = sp.Symbol("w")
    waves = sp.expand(characteristic.rewrite(sp.exp).subs(f, -2 * sp.I * sp.log(w)))
    terms = sp.collect(waves, w, evaluate=False)
    return {power.as_coeff_exponent(w)[1] / 2: weight for power, weight in terms.items()}


def on_points(weights: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    return sp.Add(*(weight * sp.DiracDelta(x - value) for value, weight in weights.items()))
