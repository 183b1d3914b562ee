"""Sums over sites and momenta: of plane waves on a ring, and as integrals in a large volume."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.manuscript import letters, terms
from symbolic_core.manuscript.terms import Component, Quantity, letter_of
from symbolic_core.operators import Momenta, N, Sites
from symbolic_core.operators.indices import SumRange

_VOLUMES = ("V", r"\mathcal{V}", "Omega", "L", "N")
SIZES = ("N", "L", "V", "M", r"\mathcal{N}", "Omega")
"""The names that may count the sites, the likeliest first."""


class Ring(NamedTuple):
    """Both sides of a step on a ring of ``size`` sites, a unit apart."""

    sides: tuple[Any, Any]
    size: sp.Expr


def on_a_ring(sides: tuple[Any, Any]) -> Ring | None:
    """None unless a sum runs over the site or the momentum of a plane wave."""
    if not any(map(sums_exponentials, sides)):
        return None
    waves = {wave: _in_one_dimension(wave.exp) for side in sides for wave in side.atoms(sp.exp)}
    sums = [each for side in sides for each in side.atoms(terms.SumOver)]
    summed = {each.variable for each in sums}
    phases = [p for phase in waves.values() for p in sp.Add.make_args(phase) if is_plane_wave(p)]
    spacings = {_spacing(phase) for phase in phases} - {1}
    if not any(phase.free_symbols & summed for phase in phases) or len(spacings) > 1:
        return None
    if not all(spacing.is_Symbol for spacing in spacings):
        return None
    values = {wave: sp.exp(phase) for wave, phase in waves.items()}
    units = dict.fromkeys(spacings, sp.S.One)
    left, right = (terms.replaced(terms.replaced(side, values), units) for side in sides)
    return Ring((left, right), next(_sizes(sides, sums), N))


class Continuum(NamedTuple):
    """How a step turns a sum over momenta into an integral."""

    integral: terms.IntegralOver
    """One of the step, whose range the others get."""
    volume: sp.Expr

    def replacing(self, total: terms.SumOver) -> Any:
        """The integral that a sum becomes; None unless it runs over all momenta."""
        variable, dimension = total.variable, self.integral.dimension
        if total.ends or not _is_momentum(variable) or total.body.has(terms.Where):
            return None
        density = self.volume / (2 * sp.pi) ** dimension
        return density * terms.IntegralOver(total.body, variable, *self.integral.args[2:])


def continuum(step: Sequence[Any], definitions: Sequence[Any]) -> Continuum | None:
    """None unless a step integrates over a momentum, and a sum over one is there with a volume."""
    every = (*step, *definitions)
    if not any(terms.contains(side, terms.SumOver) for side in every):
        return None
    integrals = (each for side in step for each in side.atoms(terms.IntegralOver))
    own = [each for each in integrals if _is_momentum(each.variable) and each.args[2:]]
    summed = {letter_of(s.variable) for side in every for s in side.atoms(terms.SumOver)}
    symbols = {symbol.name: symbol for side in every for symbol in side.free_symbols}
    for integral in sp.ordered(each for each in own if letter_of(each.variable) in summed):
        for name in (name for name in _VOLUMES if name in symbols):
            power = integral.dimension if name == "L" else 1
            unit = symbols.get("hbar", 1) if letter_of(integral.variable) == "p" else 1
            return Continuum(integral, symbols[name] ** power / unit**integral.dimension)
    return None


def sums_exponentials(term: Any) -> bool:
    return {terms.SumOver, sp.exp} <= terms.parts(term)


def range_of(total: terms.SumOver, size: sp.Expr) -> SumRange | None:
    """The sites or the momenta, if a sum runs over all of them."""
    if total.ends not in ((), (1, size), (0, size - 1)):
        return None
    if _is_site(total.variable):
        return Sites()
    return Momenta() if _is_momentum(total.variable) and not total.ends else None


def is_plane_wave(phase: sp.Expr) -> bool:
    """Whether it is like i k j a."""
    factors = sp.Mul.make_args(phase)
    is_linear = sum(map(_is_momentum, factors)) == 1 == sum(map(_is_site, factors))
    return is_linear and sp.I in factors


def _spacing(phase: sp.Expr) -> sp.Expr:
    factors = sp.Mul.make_args(phase)
    return sp.Mul(*(f for f in factors if not (_is_momentum(f) or _is_site(f) or f in (sp.I, -1))))


def _is_site(term: sp.Expr) -> bool:
    return bool(term.is_Symbol) and letter_of(term) in letters.SITES


def _is_momentum(term: sp.Expr) -> bool:
    return bool(term.is_Symbol) and letter_of(term) in letters.MOMENTA


@lru_cache(maxsize=1024)
def _in_one_dimension(phase: sp.Expr) -> sp.Expr:
    """With the first component for each vector, and with j for the position r_j."""
    if not phase.is_commutative:
        return phase
    vectors = {c: c.args[0] if c.args[1] == 0 else sp.S.Zero for c in phase.atoms(Component)}
    phase = phase.xreplace(vectors)
    positions = (q for q in phase.atoms(Quantity) if letter_of(q) in "rRx" and len(q.args) == 1)
    return sp.expand_mul(
        phase.xreplace({q: q.args[0] for q in positions if q.args[0].free_symbols})
    )


def _sizes(sides: Sequence[Any], sums: Sequence[terms.SumOver]) -> Iterator[sp.Expr]:
    ends = (s.ends[1] - s.ends[0] + 1 for s in sums if s.ends and _is_site(s.variable))
    yield from sp.ordered(end for end in ends if end.is_Symbol)
    symbols = {symbol.name: symbol for side in sides for symbol in side.free_symbols}
    yield from (symbols[name] for name in SIZES if name in symbols)
