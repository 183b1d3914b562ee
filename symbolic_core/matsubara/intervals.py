"""Sums over the frequencies between two borders, as differences of digamma functions.

A border lies midway between two frequencies. With the spacing h = 2 pi/beta, the sum of 1/(w - r)
up to the border m is digamma(1/2 + (m - r)/h)/(2 pi) plus a constant. Derivatives in r give the
higher poles, and the integral gives ln(w - r). At zero temperature the digamma is a logarithm.
"""

import math
from dataclasses import dataclass, field

import sympy as sp

from symbolic_core.matsubara.algebra import from_coefficients, multiply_out, tidy
from symbolic_core.matsubara.fractions import FactoredFraction
from symbolic_core.matsubara.grouping import Terms, collect
from symbolic_core.matsubara.poles import ROOT, Pole
from symbolic_core.matsubara.residues import expansion_at_infinity, total
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.proof.points import fingerprint

_LARGEST_WRITTEN_OUT = 100


@dataclass
class Growth:
    """logarithm * ln(w) + powers[0]/w + powers[1] + powers[2] * w + ..., at large w."""

    logarithm: sp.Expr = sp.S.Zero
    powers: list[sp.Expr] = field(default_factory=list)

    def coefficient(self, exponent: int) -> sp.Expr:
        return self.powers[exponent + 1] if exponent + 1 < len(self.powers) else sp.S.Zero


@dataclass(frozen=True)
class Logarithm:
    """weight * ln(scale * product of (w - root)**order)."""

    weight: sp.Expr
    scale: sp.Expr
    orders: dict[Pole, int]


def growth(fractions: list[FactoredFraction], logarithms: list[Logarithm]) -> Growth:
    result = Growth(powers=[*map(total, expansion_at_infinity(fractions)), sp.S.Zero])
    for logarithm in logarithms:
        result.powers[1] += logarithm.weight * sp.log(logarithm.scale)
        for pole, order in logarithm.orders.items():
            result.logarithm += logarithm.weight * order * (len(pole.polynomial) - 1)
            result.powers[0] += logarithm.weight * order * pole.polynomial[-2]
    return result


class IntervalTotal:
    """Adds up sums over intervals. An infinite border adds nothing: `Growth` accounts for it."""

    def __init__(self, beta: sp.Expr) -> None:
        self.beta = beta
        self._terms: dict[Pole | None, Terms] = {None: []}

    def total(self) -> sp.Expr:
        return sp.Add(
            *(
                collect(terms, sp.S.One)
                if family is None
                else SumOverRoots(
                    collect(terms, sp.S.One), ROOT, from_coefficients(family.polynomial, ROOT)
                )
                for family, terms in self._terms.items()
            )
        )

    def add(self, coefficient: sp.Expr, function: sp.Expr = sp.S.One) -> None:
        self._terms[None].append((coefficient, function))

    def add_pole(
        self,
        fractions: list[FactoredFraction],
        pole: Pole,
        borders: tuple[sp.Expr, sp.Expr],
        side: int,
    ) -> None:
        """``side`` is -1 to count from the upper border down, away from a pole beyond it."""
        for fraction in fractions:
            series = fraction.laurent(pole)[::-1] if fraction.orders[pole] else []
            for k, coefficient in enumerate(series):
                self._add_ends(pole, coefficient * side**k, fraction.weight, k, borders, side)

    def add_logarithm(self, logarithm: Logarithm, borders: tuple[sp.Expr, sp.Expr]) -> None:
        for pole, order in logarithm.orders.items():
            self._add_ends(pole, logarithm.weight * order, sp.S.One, -1, borders, 1)

    def add_polynomial(self, far: Growth, borders: tuple[sp.Expr, sp.Expr]) -> None:
        spacing = 2 * sp.pi / self.beta
        for sign, border in zip((-1, 1), borders, strict=True):
            if border is sp.oo:
                continue
            if self.beta is not sp.oo:
                self.add(sign * far.logarithm * border / (2 * sp.pi), sp.log(spacing))
            for k, coefficient in enumerate(far.powers[1:], start=1):
                power = border**k
                if self.beta is not sp.oo:
                    power = spacing**k * sp.bernoulli(k, multiply_out(sp.S.Half + border / spacing))
                self.add(sign * coefficient * power / (2 * sp.pi * k))

    def _add_ends(
        self,
        pole: Pole,
        coefficient: sp.Expr,
        weight: sp.Expr,
        derivative: int,
        borders: tuple[sp.Expr, sp.Expr],
        side: int,
    ) -> None:
        terms = self._terms.setdefault(pole if pole.is_family else None, [])
        for sign, border in zip((-1, 1), borders, strict=True):
            if border is not sp.oo:
                distance = multiply_out(side * (border - pole.location))
                factor, function = self._primitive(derivative, distance)
                terms.append((sign * coefficient * factor / (2 * sp.pi), weight * function))

    def _primitive(self, derivative: int, distance: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """2 pi times the sum of 1/x**(derivative + 1) up to x = distance; of ln(x) for -1."""
        if self.beta is sp.oo:
            if derivative < 0:
                return distance, sp.log(distance) - 1 if distance != 0 else sp.S.One
            if derivative == 0:
                return sp.S.One, sp.log(tidy(distance))
            return -(distance**-derivative) / derivative, sp.S.One
        spacing = 2 * sp.pi / self.beta
        terms = sp.Add.make_args(multiply_out(sp.S.Half + distance / spacing))
        count = sp.Add(*(term for term in terms if not sp.denom(term).has(sp.pi)))
        rest = sp.Add(*(term * spacing for term in terms if sp.denom(term).has(sp.pi)))
        x = count + sp.Mul(1 / spacing, *rest.primitive())
        # SymPy would write the value at a large rational number out as a harmonic sum.
        is_small = not x.is_Rational or abs(x) <= _LARGEST_WRITTEN_OUT
        if derivative < 0:
            return spacing, sp.loggamma(x, evaluate=is_small) - sp.log(2 * sp.pi) / 2
        factor = (-1 / spacing) ** derivative / math.factorial(derivative)
        return factor, sp.polygamma(sp.Integer(derivative), x, evaluate=is_small)


def nearer_border(pole: Pole, borders: tuple[sp.Expr, sp.Expr]) -> int:
    """1 for the lower border and -1 for the upper one: the one that the pole moves with."""

    def distance(border: sp.Expr) -> tuple[int, float]:
        difference = multiply_out(border - pole.location)
        return len(difference.free_symbols), abs(fingerprint(difference))

    if pole.is_family or borders[1] is sp.oo:
        return 1
    return -1 if distance(borders[1]) < distance(borders[0]) else 1
