"""Free-energy sums: (1/beta) sum of ln(e - z) exp(z 0+) = ln(1 - eta exp(-beta e))/beta."""

from collections import Counter
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_core.matsubara.algebra import from_coefficients, multiply_out, recentre, tidy
from symbolic_core.matsubara.errors import MatsubaraError, NoClosedForm, brief, infinite_constant
from symbolic_core.matsubara.fractions import irrational_part, one_product
from symbolic_core.matsubara.frequencies import Frequency, frequency_sign, split_shift
from symbolic_core.matsubara.grouping import is_written_negative
from symbolic_core.matsubara.poles import ROOT, Pole, PoleFinder
from symbolic_core.matsubara.residues import ContourKernel
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.proof.zeros import vanishes


@dataclass(frozen=True)
class _Logarithm:
    """weight * ln(scale * product of (zero - z)**order)."""

    weight: sp.Expr
    scale: sp.Expr
    orders: dict[Pole, int]

    @property
    def degree(self) -> int:
        return sum((len(pole.polynomial) - 1) * order for pole, order in self.orders.items())

    @property
    def sign(self) -> int:
        return 1 if self.scale.is_positive else -1

    @property
    def quarter_turns(self) -> int:
        """The phase of the argument at z = +i infinity, in units of pi/2."""
        return (1 - self.sign - self.degree + 1) % 4 - 1


def split_logarithms(summand: sp.Expr, z: sp.Symbol) -> tuple[dict[sp.Expr, sp.Expr], sp.Expr]:
    """The constant weight of each ln(rational function) in the summand, and what remains."""
    weights = {}
    for logarithm in sorted(summand.atoms(sp.log), key=sp.default_sort_key):
        if logarithm.has(z) and irrational_part(logarithm.args[0], z) is None:
            marker = sp.Dummy()
            weight = summand.xreplace({logarithm: marker}).diff(marker)
            if not weight.has(z, marker):
                weights[logarithm.args[0]] = weight
                summand = summand.xreplace({logarithm: sp.S.Zero})
    return weights, summand


def sum_logarithms(
    weights: dict[sp.Expr, sp.Expr], z: sp.Symbol, kernel: ContourKernel, drop_constant: bool
) -> sp.Expr:
    """The sum of weight * ln(argument) over all frequencies, for each item of ``weights``."""
    if kernel.tau != 0:
        raise NoClosedForm("A logarithm has a closed sum only at tau = '0-', '0+' or 'symmetric'.")
    logarithms = [_factor(argument, weight, z, kernel) for argument, weight in weights.items()]
    # Both ln|w| and the phase sum to 1/tau times a constant; for ln(e - z) at 0- they cancel.
    divergence = sum(g.weight * (g.degree - kernel.side * g.quarter_turns) for g in logarithms)
    offset = sum(g.weight * sp.log(g.sign * g.scale) for g in logarithms if kernel.side == 0)
    if not (drop_constant or (vanishes(divergence) and vanishes(sp.S(offset)))):
        raise infinite_constant()
    return sp.Add(*(g.weight * _finite_part(g, kernel) for g in logarithms))


def _factor(argument: sp.Expr, weight: sp.Expr, z: sp.Symbol, kernel: ContourKernel) -> _Logarithm:
    finder, scale, orders = PoleFinder(z, kernel.beta), sp.S.One, Counter[Pole]()
    for base, exponent in one_product(argument, z):
        leading, zeros = finder.factor(base)
        scale *= (leading * (-1) ** sum(len(zero.polynomial) - 1 for zero in zeros)) ** exponent
        for zero in zeros:
            orders[zero] += exponent
    logarithm = _Logarithm(weight, tidy(scale), {p: k for p, k in orders.items() if k})
    if not logarithm.scale.is_nonzero or not (scale.is_positive or scale.is_negative):
        raise MatsubaraError(
            f"The branch of the logarithm depends on the sign of {brief(logarithm.scale)}; "
            "declare its symbols positive."
        )
    if logarithm.quarter_turns == 2:
        raise MatsubaraError(
            "At large frequency the logarithm's argument runs along the branch cut; reverse its "
            "sign, as in ln(E**2 - z**2), or write one logarithm for each factor."
        )
    is_product = list(logarithm.orders.values()) != [1] or logarithm.degree != 1
    static = argument.xreplace(dict.fromkeys(argument.atoms(Frequency), sp.S.Zero))
    is_complex = static.has(sp.I) and any(
        multiply_out(c).has(sp.I) for pole in logarithm.orders for c in _unshifted(pole)
    )
    levels = (split_shift(pole.location, kernel.beta)[0] for pole in logarithm.orders)
    # Factors at different frequencies stay off the cut if there are two, with positive real parts.
    reversed_factors = sum(k for pole, k in logarithm.orders.items() if _is_reversed(pole, kernel))
    is_safe = len(_shifts(logarithm, kernel)) < 2 or (
        sum(abs(k) * (len(pole.polynomial) - 1) for pole, k in logarithm.orders.items()) == 2
        and logarithm.sign == (-1) ** abs(reversed_factors)
    )
    if is_product and (is_complex or not is_safe or any(level.is_imaginary for level in levels)):
        raise MatsubaraError(
            "The logarithm's argument may cross the branch cut between two frequencies; write one "
            "logarithm for each factor."
        )
    for pole in logarithm.orders:
        sign = None if pole.is_family else frequency_sign(pole.location, kernel.beta)
        if sign is not None and kernel.eta != -sign:
            raise MatsubaraError(
                f"The logarithm is infinite at the Matsubara frequency z = {brief(pole.location)}; "
                "give that mode an energy."
            )
    return logarithm


def _is_reversed(pole: Pole, kernel: ContourKernel) -> bool:
    return is_written_negative(split_shift(pole.location, kernel.beta)[0])


def _shifts(logarithm: _Logarithm, kernel: ContourKernel) -> set[sp.Expr]:
    """The Matsubara frequencies, times i, by which the zeros are moved off the real axis."""
    centres = (-pole.polynomial[-2] / (len(pole.polynomial) - 1) for pole in logarithm.orders)
    return {multiply_out(centre - split_shift(centre, kernel.beta)[0]) for centre in centres}


def _imaginary_part(energy: sp.Expr) -> sp.Expr:
    """With every parameter taken to be real."""
    real = {symbol: sp.Dummy(real=True) for symbol in energy.free_symbols if not symbol.is_real}
    return sp.im(energy.xreplace(real)).xreplace({dummy: s for s, dummy in real.items()})


def _unshifted(pole: Pole) -> list[sp.Expr]:
    return [c.xreplace(dict.fromkeys(c.atoms(Frequency), sp.S.Zero)) for c in pole.polynomial]


def _finite_part(logarithm: _Logarithm, kernel: ContourKernel) -> sp.Expr:
    beta, eta = kernel.beta, kernel.eta
    step = sp.Rational(1 + kernel.side, 2)
    if len(shifts := _shifts(logarithm, kernel)) == 1 and (moved := shifts.pop()) != 0:
        # Moving all terms along the axis changes the sum only through the phase at its two ends.
        orders = {
            Pole(tuple(map(multiply_out, recentre(pole.polynomial, moved)))): order
            for pole, order in logarithm.orders.items()
        }
        kernel = replace(kernel, eta=eta * split_shift(moved, beta)[1])
        ends = moved * (kernel.side * logarithm.degree - logarithm.quarter_turns) / 2
        return ends + _finite_part(replace(logarithm, orders=orders), kernel)
    energy, factors, is_product = sp.S.Zero, [], len(logarithm.orders) > 1
    # For bosons the argument below must have the sign of the term at z = 0.
    sign = sp.S.One if logarithm.sign > 0 else -eta
    for pole, order in logarithm.orders.items():
        if pole.is_family:
            polynomial = from_coefficients(pole.polynomial, ROOT)
            energy -= order * step * pole.polynomial[-2]
            if beta is sp.oo:
                energy -= order * SumOverRoots(ROOT * sp.Heaviside(-sp.re(ROOT)), ROOT, polynomial)
            else:
                modes = SumOverRoots(sp.log(1 - eta * sp.exp(-beta * ROOT)), ROOT, polynomial)
                factors.append(sp.exp(order * modes))
            continue
        energy += order * step * pole.location
        level, shift = split_shift(pole.location, beta)
        # ln(z - e) is ln(e' - z') with both signs reversed. Only for a real e may the minus sign
        # be taken out instead, since the phase of the terms changes where w passes Im e.
        is_reversed = logarithm.sign < 0 and not is_product and pole.location.has(sp.I)
        if beta is sp.oo:
            # Where the terms cross the cut, the jump is at Im e and not at 0.
            is_below = sp.Heaviside(-sp.re(level))
            crossing = is_below - int(is_reversed)
            energy -= order * pole.location * is_below
            if not is_product and pole.location.has(sp.I):
                energy += order * sp.I * _imaginary_part(pole.location) * crossing
            continue
        if is_reversed or (is_written_negative(level) and (logarithm.sign < 0 or is_product)):
            energy -= order * pole.location
            level, sign = -level, sign * (-eta) ** order
        factors.append((1 - shift * eta * sp.exp(-beta * level)) ** order)
    if beta is sp.oo:
        return energy
    sign = sign.subs(eta**2, 1) if eta.is_Symbol else sign
    return energy + sp.log(sign * sp.Mul(*factors)) / beta
