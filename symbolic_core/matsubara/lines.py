"""Read a summand as products of lines, each a power of (integer flow of frequencies - energy)."""

import math
from dataclasses import dataclass

import sympy as sp

from symbolic_core.matsubara.algebra import OpaqueParts, multiply_out
from symbolic_core.matsubara.fractions import irrational_part, products
from symbolic_core.matsubara.poles import PoleFinder

Flow = tuple[int, ...]


class NotADiagram(Exception):
    """The summand is no product of lines, so its loops must be summed one at a time."""


@dataclass(frozen=True)
class PropagatorLine:
    """(flow . z - energy)**power, where z holds i times each frequency of the sum."""

    flow: Flow
    energy: sp.Expr
    power: int


@dataclass(frozen=True)
class Diagram:
    """A constant times a product of lines. A line in the denominator has the power -1."""

    weight: sp.Expr
    lines: tuple[PropagatorLine, ...]


def read_diagrams(summand: sp.Expr, zs: tuple[sp.Symbol, ...], beta: sp.Expr) -> list[Diagram]:
    if irrational_part(summand, *zs) is not None:
        raise NotADiagram
    finder = PoleFinder(sp.Dummy("u"), beta)
    diagrams = []
    for factors in products(summand, *zs):
        weight, numerator, lines = sp.S.One, sp.S.One, []
        for base, power in factors:
            if not base.has(*zs):
                weight *= base**power
            elif power > 0 and any(base.diff(z).has(*zs) for z in zs):
                numerator *= base**power
            else:
                leading, zeros = _linear_factors(base, zs, finder)
                weight *= leading**power
                lines += [PropagatorLine(*zero, sp.sign(power).p) for zero in zeros] * abs(power)
        for exponents, coefficient in sp.Poly(numerator, *zs, domain=sp.EXRAW).terms():
            monomial = [
                PropagatorLine(tuple(int(z == other) for other in zs), sp.S.Zero, exponent)
                for z, exponent in zip(zs, exponents, strict=True)
                if exponent
            ]
            diagrams.append(Diagram(weight * coefficient, (*lines, *monomial)))
    return diagrams


def _linear_factors(
    polynomial: sp.Expr, zs: tuple[sp.Symbol, ...], finder: PoleFinder
) -> tuple[sp.Expr, list[tuple[Flow, sp.Expr]]]:
    """The leading coefficient, and the flow and energy of each factor."""
    if (flow := _only_flow(polynomial, zs)) is not None:
        place = next(place for place, entry in enumerate(flow) if entry)
        along = dict.fromkeys(zs, sp.S.Zero) | {zs[place]: finder.z / flow[place]}
        leading, poles = finder.factor(polynomial.xreplace(along))
        if any(pole.is_family for pole in poles):
            raise NotADiagram
        return leading, [(flow, multiply_out(pole.location)) for pole in poles]
    opaque = OpaqueParts()
    leading, factors = sp.factor_list(opaque.hide(polynomial), *zs)
    if sum(count for _, count in factors) < 2:
        raise NotADiagram
    leading = opaque.show(leading)
    zeros: list[tuple[Flow, sp.Expr]] = []
    for factor, count in factors:
        scale, own = _linear_factors(opaque.show(factor), zs, finder)
        leading, zeros = leading * scale**count, zeros + own * count
    return leading, zeros


def _only_flow(polynomial: sp.Expr, zs: tuple[sp.Symbol, ...]) -> Flow | None:
    """The one integer combination of the frequencies that the polynomial depends on, if any."""
    slopes = [multiply_out(polynomial.diff(z)) for z in zs]
    first = next((slope for slope in slopes if slope != 0), None)
    if first is None:
        return None
    ratios = [slope / first for slope in slopes]
    ratios = [ratio if ratio.is_Rational else sp.cancel(ratio) for ratio in ratios]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    common = math.lcm(*(ratio.q for ratio in ratios))
    return tuple(int(ratio * common) for ratio in ratios)
