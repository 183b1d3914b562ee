"""The sum of a rational function, as residues against an occupation function.

For -beta < tau < 0 the kernel -eta n(beta z) exp(-z tau) decays in both directions and has the
residue -exp(-z tau)/beta at each Matsubara frequency. All residues of summand times kernel add
up to zero, so the sum is the total of the remaining ones. For 0 < tau < beta the kernel is
eta n(-beta z) exp(-z tau).
"""

from dataclasses import dataclass
from functools import cache, partial

import sympy as sp

from symbolic_core.matsubara import algebra
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.matsubara.fractions import FactoredFraction
from symbolic_core.matsubara.frequencies import split_shift
from symbolic_core.matsubara.grouping import Terms, collect, is_written_negative, reduce_occupations
from symbolic_core.matsubara.poles import ROOT, Pole
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.named import unfold
from symbolic_core.occupation import OccupationFunction, occupation
from symbolic_core.proof.zeros import vanishes


@dataclass(frozen=True)
class ContourKernel:
    """The temperature, statistics and time of a sum, with -beta < tau < beta.

    ``side`` is the sign of tau, also where tau is infinitesimal, and 0 for the symmetric sum.
    """

    beta: sp.Expr
    eta: sp.Expr
    tau: sp.Expr
    side: int

    def taylor(self, point: sp.Expr, length: int) -> list[Terms]:
        """Taylor coefficients about a point; at tau = 0 those of the side tau < 0."""
        direction = -1 if self.tau != 0 and self.side > 0 else 1
        return self._times_exponential(
            [
                [
                    (-self.eta * direction ** (k + 1) * c / sp.factorial(k), function)
                    for c, function in self._derivative(direction * point, k)
                ]
                for k in range(length)
            ],
            point,
        )

    def laurent(self, point: sp.Expr, length: int) -> list[Terms]:
        """Laurent coefficients about a Matsubara frequency, from the simple pole upwards."""
        offset = 1 if self.tau != 0 and self.side > 0 else 0
        series = [
            [(-sp.bernoulli(k, offset) * self.beta ** (k - 1) / sp.factorial(k), sp.S.One)]
            for k in range(length)
        ]
        return self._times_exponential(series, point)

    def _times_exponential(self, series: list[Terms], point: sp.Expr) -> list[Terms]:
        if self.tau == 0:
            return series
        phase = sp.exp(-point * self.tau)
        return [
            [
                (c * (-self.tau) ** j / sp.factorial(j), function * phase)
                for j in range(k + 1)
                for c, function in series[k - j]
            ]
            for k in range(len(series))
        ]

    def _derivative(self, energy: sp.Expr, order: int) -> Terms:
        """The derivative of n(beta * energy) with respect to the energy."""
        if self.beta is sp.oo:
            real_part = sp.re(split_shift(energy, self.beta)[0])
            if order == 0:
                return [(-self.eta, sp.Heaviside(-real_part))]
            return [(self.eta, sp.DiracDelta(real_part, order - 1))]
        energy, sign = split_shift(energy, self.beta)
        eta, scale = sign * self.eta, sign * self.beta**order
        # n(-x) = -eta - n(x) lets opposite poles share one function. Beside exp(-z tau) it
        # would subtract large numbers.
        if self.tau == 0 and is_written_negative(energy):
            function = _occupation_derivative(self.beta * (-energy), eta, order)
            constant = [(-scale * eta, sp.S.One)] if order == 0 else []
            return [(-scale * (-1) ** order, function), *constant]
        return [(scale, _occupation_derivative(self.beta * energy, eta, order))]


@cache
def _derivative_polynomial(order: int) -> sp.Poly:
    """The derivative of n_B of this order, divided by the first, as a polynomial in n_B."""
    n = sp.Dummy("n")
    derivative = first = sp.Poly(-n * (1 + n), n)
    for _ in range(order - 1):
        derivative = derivative.diff(n) * first
    return derivative.quo(first)


def _occupation_derivative(x: sp.Expr, eta: sp.Expr, order: int) -> sp.Expr:
    n = occupation(x, eta)
    if order == 0:
        return n
    first = eta * n * occupation(-x, eta) if eta.is_Number else -n * (1 + eta * n)
    series = _derivative_polynomial(order).all_coeffs()[::-1]
    return first * sp.Add(*(c * eta ** (k % 2) * n**k for k, c in enumerate(series)))


def expansion_at_infinity(fractions: list[FactoredFraction]) -> list[Terms]:
    """The coefficients of z**-1, z**0, z**1, ... of the whole summand."""
    orders: list[Terms] = [[]]
    for fraction in fractions:
        for k, coefficient in enumerate(fraction.at_infinity()):
            if k == len(orders):
                orders.append([])
            orders[k].append((coefficient, fraction.weight))
    return orders


def total(terms: Terms) -> sp.Expr:
    return sp.Add(*(coefficient * function for coefficient, function in terms))


def pole_order(fractions: list[FactoredFraction], pole: Pole) -> int:
    """The order of the pole in the whole summand, after all cancellations."""
    parts = [(f.weight, f.laurent(pole)[::-1]) for f in fractions if f.orders[pole]]
    order = max((len(series) for _, series in parts), default=0)
    while order and vanishes(total([(s[order - 1], w) for w, s in parts if len(s) >= order])):
        order -= 1
    return order


def sum_of_residues(
    fractions: list[FactoredFraction],
    poles: list[Pole],
    omitted: list[Pole],
    kernel: ContourKernel,
    is_long: bool,
) -> sp.Expr:
    """The sum over all frequencies but the ``omitted``, which must be absent from ``poles``."""
    add_up = total if is_long else partial(collect, eta=kernel.eta)
    terms: Terms = []
    families = []
    for pole in poles + omitted:
        extra = int(pole in omitted)
        length = max(fraction.orders[pole] for fraction in fractions) + extra
        expansion = (kernel.laurent if extra else kernel.taylor)(pole.location, length)
        residue = [
            (coefficient * c, fraction.weight * function)
            for fraction in fractions
            if fraction.orders[pole] + extra
            for k, coefficient in enumerate(fraction.laurent(pole, extra)[::-1])
            for c, function in expansion[k]
        ]
        if pole.is_family:
            polynomial = algebra.from_coefficients(pole.polynomial, ROOT)
            families.append(SumOverRoots(add_up(residue), ROOT, polynomial))
        else:
            terms += residue
    if kernel.tau == 0:
        jump = expansion_at_infinity(fractions)[0]
        terms += [(-c * (1 + kernel.side) / 2, weight) for c, weight in jump]
    if any(fraction.weight.has(OccupationFunction) for fraction in fractions):
        terms = reduce_occupations(terms)
    return add_up(terms) + sp.Add(*families)


def require_off_axis(pole: Pole, fractions: list[FactoredFraction], kernel: ContourKernel) -> None:
    """At zero temperature the frequencies fill the imaginary axis, where no pole may lie."""
    if pole.is_family or not sp.re(unfold(pole.location)).is_zero:
        return
    order = pole_order(fractions, pole)
    if order > 1 or (order == 1 and not (pole.location == 0 and kernel.eta == -1)):
        raise MatsubaraError(
            f"The pole at z = {brief(pole.location)} lies on the imaginary axis, so the sum has no "
            "limit at zero temperature; keep beta finite or give the pole a real part."
        )
