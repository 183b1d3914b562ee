"""The Fourier transform of bosons and fermions on a lattice."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_core.operators.expression import Operator
from symbolic_core.operators.generators import Generator, Species
from symbolic_core.operators.indices import (
    IndexedSum,
    Label,
    Momenta,
    N,
    Sites,
    is_momentum,
    new_index,
)
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.transformations.boundaries import untwisted
from symbolic_core.operators.transformations.renaming import in_place_of

_KINDS = ("boson", "fermion", "grassmann")


def fourier(H: Any) -> Operator:
    r"""The operator in momentum space, or in real space if it is written with momenta.

    It sets :math:`c_j = N^{-1/2} \sum_k e^{ikj} c_k`, under the same letter. A ring whose closing
    bond has the opposite sign gets antiperiodic momenta. After `jordan_wigner` they are
    :math:`2\pi(n + (1 + P)/4)/N`, for states of the parity P = 1 or -1.

    Parameters
    ----------
    H
        An operator with bosons, fermions or Grassmann fields on a lattice.

    Raises
    ------
    ValueError
        If it has none, or the lattice has a fixed size already.

    Examples
    --------
    >>> from symbolic_core.operators import read
    >>> fourier(read(r"-t \sum_j (c_j^\dagger c_{j+1} + \mathrm{h.c.})", fermions="c"))
    Sum_k(-2*t*cos(k)*c†[k]*c[k])
    """
    operator = Operator(H)
    species = {s for s in operator._setting.species if s.kind in _KINDS}
    if not any(lattice_slots(g, operator._setting) for g in _generators(operator, species)):
        raise ValueError(
            "fourier needs bosons or fermions with a site or a momentum. Spins go through "
            "jordan_wigner or holstein_primakoff first."
        )
    in_momenta = {s for s in species if is_in_momenta(s, operator)}
    if in_momenta and any(over.twist != 0 for over in operator._tree.atoms(Momenta)):
        raise ValueError("Only periodic momenta are transformed back to sites.")
    if in_momenta == {g.species for g in _generators(operator, species) if g.slots}:
        return transformed(operator, in_momenta, to_sites=True)
    ring, twist = untwisted(operator)
    result = transformed(ring, species - in_momenta)
    if twist == 0:
        return result
    periodic = Momenta(operator._setting.size)
    tree = result._tree.xreplace({periodic: Momenta(periodic.size, twist)})
    return Operator(tree, _setting=result._setting)


def _generators(operator: Operator, species: set[Species]) -> list[Generator]:
    return [g for g in operator._tree.atoms(Generator) if g.species in species]


def lattice_slots(generator: Generator, setting: OperatorSetting) -> list[int]:
    """The positions of the slots that hold a site or a momentum."""
    on_rings = [n for n in range(len(generator.slots)) if setting.ring_size(generator, n) != 0]
    is_free = generator.slots and generator.slots[0].free_symbols - generator.atoms(Label)
    return on_rings or ([0] if is_free and not setting.spans else [])


def is_in_momenta(species: Species, operator: Operator) -> bool:
    setting = operator._setting
    return any(
        setting.holds_momenta(g, n)
        or (setting.ring_size(g, n) == 0 and any(map(is_momentum, g.slots[n].free_symbols)))
        for g in _generators(operator, {species})
        for n in lattice_slots(g, setting)
    )


def transformed(operator: Operator, species: set[Species], to_sites: bool = False) -> Operator:
    setting = operator._setting
    size = setting.size or N
    over = Sites(size) if to_sites else Momenta(size)

    def image(generator: Generator) -> sp.Expr:
        slots, places = list(generator.slots), lattice_slots(generator, setting)
        indices = [new_index("j" if to_sites else "k", over) for _ in places]
        sign = 1 if (generator.part == "+") == to_sites else -1
        wave = sp.S.One
        for place, index in zip(places, indices, strict=True):
            wave *= sp.exp(sign * sp.I * index * slots[place]) / sp.sqrt(size)
            slots[place] = index
        body = wave * generator.species(generator.part, *slots)
        for index in indices:
            body = IndexedSum(body, index, over)
        return body

    tree = operator._tree.xreplace({g: image(g) for g in _generators(operator, species)})
    # The new indices enclose no other species, so the slots that hold momenta are found afresh.
    plain = Operator(0, _setting=replace(setting, ring_slots=frozenset()))
    return in_place_of(plain, (), tree).normal_ordered()
