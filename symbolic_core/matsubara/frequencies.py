"""Symbols for Matsubara frequencies, and shifts of energies by them."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_core.matsubara.algebra import OpaqueParts, multiply_out
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.named import unfold
from symbolic_core.occupation import occupation
from symbolic_core.proof.zeros import vanishes

_ROUNDING = 1e-13


class Frequency(sp.Symbol):
    """A real Matsubara frequency, with the statistics sign given by the subclass."""

    eta: int

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """Sort as any symbol does, so that a product prints as I*nu and not as nu*I."""
        return sp.Symbol.class_key()


class BosonicFrequency(Frequency):
    eta = 1


class FermionicFrequency(Frequency):
    eta = -1


def frequency(name: str, statistics: str) -> sp.Symbol:
    """A real symbol that stands for 2 n pi/beta ("boson") or (2 n + 1) pi/beta ("fermion").

    Sums use n_F(e + i nu) = n_F(e) for a bosonic nu, and n_B(e + i omega) = -n_F(e) for a
    fermionic omega. The symbol can also be summed over.

    Parameters
    ----------
    name : str
        The name of the symbol.
    statistics : "boson" or "fermion"
        Whether the frequency is an even or an odd multiple of pi/beta.

    Raises
    ------
    ValueError
        For any other statistics.

    Examples
    --------
    >>> frequency("omega", "fermion").is_nonzero
    True
    """
    if statistics == "boson":
        return BosonicFrequency(name, real=True)
    if statistics == "fermion":
        return FermionicFrequency(name, real=True, nonzero=True)
    raise ValueError(f"A frequency is of a 'boson' or a 'fermion', not of {statistics!r}.")


def statistics_sign(statistics: str | int | sp.Expr) -> sp.Expr:
    """eta = 1 for bosons and -1 for fermions, or the symbol that stands for either."""
    if isinstance(statistics, sp.Symbol):
        return statistics
    for name, eta in (("boson", 1), ("fermion", -1)):
        if statistics in (name, eta) and not isinstance(statistics, bool):
            return sp.Integer(eta)
    raise ValueError(
        f"statistics must be 'boson', 'fermion' or a SymPy symbol for the sign, not {statistics!r}."
    )


def split_shift(energy: sp.Expr, beta: sp.Expr) -> tuple[sp.Expr, int]:
    """Write energy = rest + i w with a Matsubara frequency w; return rest and exp(i beta w)."""
    if not energy.has(sp.I):
        return energy, 1
    terms = sp.Add.make_args(multiply_out(energy))
    rest, sign = [], 1
    for term in terms:
        multiple, symbol = (term / sp.I).as_coeff_Mul()
        half_turns = sp.nan if beta is sp.oo else multiply_out(term * beta / (sp.I * sp.pi))
        if isinstance(symbol, Frequency) and multiple.is_Integer:
            sign *= symbol.eta if multiple.is_odd else 1
        elif half_turns.is_even or half_turns.is_odd:
            sign *= -1 if half_turns.is_odd else 1
        else:
            rest.append(term)
    return (energy, 1) if len(rest) == len(terms) else (sp.Add(*rest), sign)


def frequency_sign(point: sp.Expr, beta: sp.Expr) -> int | None:
    """1 if ``point`` is i times a bosonic frequency, -1 if a fermionic one, else None."""
    rest, sign = split_shift(unfold(point), beta)
    return sign if vanishes(rest) else None


def is_rounded_hit(x: Any, eta: sp.Expr) -> bool:
    """Whether only the rounding of floats keeps x = beta * energy off a Matsubara frequency."""
    half_turns = complex(x) / (1j * math.pi)
    if not cmath.isfinite(half_turns):
        return False
    nearest = round(half_turns.real)
    is_hit = abs(half_turns - nearest) < _ROUNDING * min(abs(nearest), 1e6)
    return is_hit and eta != -((-1) ** abs(nearest))


def occupation_at(energy: sp.Expr, beta: sp.Expr, eta: sp.Expr) -> sp.Expr:
    """n_eta(beta * energy), with any Matsubara frequency shifted away."""
    rest, sign = split_shift(energy, beta)
    return sign * occupation(beta * rest, sign * eta)


@dataclass(frozen=True)
class StaticCase:
    """An equation between external frequencies or integers, under which two poles merge."""

    unknown: sp.Expr
    """A symbol if the equation can be solved for one, or else a term such as n*m."""
    value: sp.Expr

    @property
    def condition(self) -> sp.Basic:
        return sp.Eq(self.unknown, self.value)

    def put_into(self, expr: sp.Expr) -> sp.Expr:
        if self.unknown.is_Symbol:
            return expr.xreplace({self.unknown: self.value})
        return expr.replace(_has_integer_bracket, multiply_out).subs(self.unknown, self.value)

    def summand(self, generic: sp.Expr) -> sp.Expr:
        """As `put_into`, for a summand that is summed anew and so must change."""
        if (static := self.put_into(generic)) == generic:
            raise MatsubaraError(
                f"Two poles merge where {brief(self.unknown)} = {brief(self.value)}, a case that "
                "cannot be split off; write their distance with one integer symbol."
            )
        return static


def _has_integer_bracket(expr: sp.Basic) -> bool:
    return (expr.is_Mul or expr.is_Pow) and any(f.is_Add and f.is_integer for f in expr.args)


def static_cases(difference: sp.Expr, beta: sp.Expr) -> list[StaticCase]:
    """All cases in which a bosonic combination of external frequencies and integers is zero."""
    difference = multiply_out(unfold(difference))
    unknowns = difference.free_symbols - beta.free_symbols
    if not unknowns or frequency_sign(difference, beta) != 1:
        return []
    factors = [difference]
    if not all(term.is_Symbol or term == 1 for term in _slopes(difference, unknowns)):
        opaque = OpaqueParts(imaginary_unit=True)
        powers = sp.Mul.make_args(sp.factor(opaque.hide(difference)))
        factors = [opaque.show(power.base if power.is_Pow else power) for power in powers]
    return [case for factor in factors if (case := _solved(factor, unknowns))]


def _slopes(polynomial: sp.Expr, unknowns: set[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each product of the unknowns."""
    slopes: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(polynomial):
        slope, product = term.as_independent(*unknowns, as_Add=False)
        slopes[product] += slope
    return slopes


def _solved(factor: sp.Expr, unknowns: set[sp.Symbol]) -> StaticCase | None:
    slopes = _slopes(factor, unknowns)
    cases = (
        StaticCase(term, sp.expand(term - factor / slopes[term]))
        for term in sorted(slopes.keys() - {sp.S.One}, key=sp.default_sort_key)
    )
    return min(
        (c for c in cases if not c.value.has(c.unknown) and c.condition is not sp.false),
        key=lambda c: (not c.unknown.is_Symbol, sp.denom(sp.together(c.value)) != 1),
        default=None,
    )
