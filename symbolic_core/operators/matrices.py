"""An expression on a lattice of a given size: written out, with its modes, and as a matrix."""

from collections.abc import Iterable
from itertools import product
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symbolic_core.operators.basis import Mode, NoModelError, added, basis_vectors
from symbolic_core.operators.factors import RingDelta, map_slots
from symbolic_core.operators.generators import Generator, Species
from symbolic_core.operators.hilbert import HilbertSpace
from symbolic_core.operators.indices import DOWN, UP, Binder, Label, N, values_of
from symbolic_core.operators.ordering import slot_key
from symbolic_core.operators.setting import ANY_SITE, OperatorSetting, with_ring_deltas
from symbolic_core.operators.states import BraOrKet, Coherent

if TYPE_CHECKING:
    from scipy import sparse

LARGEST_DIMENSION = 2**22


def written_out(
    expr: sp.Expr, setting: OperatorSetting, values: dict[sp.Basic, sp.Expr]
) -> sp.Expr:
    """With values for the sizes and free indices, each sum written out and each slot a number."""
    expr = with_ring_deltas(expr, setting).xreplace(values)
    setting = setting.mapped(lambda part: part.xreplace(values))

    def label(slot: sp.Expr, carrier: sp.Basic, position: int) -> sp.Expr:
        size = setting.ring_size(carrier, position)
        if size == 0 or not slot.is_number:
            return slot
        turns = slot.coeff(sp.pi)
        number = slot - turns * sp.pi + turns * size / 2
        if not (2 * number).is_Integer:
            raise NoModelError(f"{slot} is no site or momentum of a ring of {size} sites.")
        return (number if isinstance(carrier, RingDelta) else sp.floor(number)) % size

    return map_slots(_opened(expr), label).replace(RingDelta, lambda form, _: RingDelta(form, 0))


def _opened(expr: sp.Basic) -> sp.Basic:
    if not isinstance(expr, Binder):
        return expr.func(*map(_opened, expr.args)) if expr.has(Binder) else expr
    if (values := values_of(expr.over)) is None:
        names = ", ".join(sorted(map(str, expr.over.free_symbols)))
        cause = f"needs a value for {names}; give it with subs" if names else "cannot be infinite"
        raise NoModelError(f"A sum in a matrix {cause}.")
    return expr.written_out(*(_opened(expr.at(value)) for value in values))


def with_fields_by_site(expr: sp.Expr, modes: Iterable[Mode]) -> sp.Expr:
    """A coherent state of a whole field as that of each of its modes."""

    def by_site(state: BraOrKet) -> BraOrKet:
        factors = [factor for factor in state.args if not getattr(factor, "is_field", False)]
        factors += (
            Coherent(species("-", *slots), field.value[slots])
            for field in state.args
            if field not in factors
            for species, slots in modes
            if species == field.mode.species
        )
        return state.func(*factors)

    return expr.xreplace({state: by_site(state) for state in expr.atoms(BraOrKet)})


def in_order(modes: Iterable[Mode], last_site: int | None = None) -> list[Mode]:
    """By species and then by slots. On a ring the site 0 is the ``last_site``."""

    def key(mode: Mode) -> tuple[Any, ...]:
        species, slots = mode
        if last_site and slots and slots[0] == 0:
            slots = (sp.Integer(last_site), *slots[1:])
        return species.name, species.kind, [*map(slot_key, slots)]

    return sorted(set(modes), key=key)


def _lattice_modes(species: Species, setting: OperatorSetting, sites: int | None) -> Iterable[Mode]:
    """All modes of a species, also those that the expression leaves alone."""
    patterns = [mode.slots for mode in setting.modes if mode.species == species]
    if not patterns and not species.is_free:
        patterns = [(ANY_SITE,) if sites else ()]
    for count in {len(pattern) for pattern in patterns}:
        axes = []
        for position in range(count):
            seen = {pattern[position] for pattern in patterns if len(pattern) == count}
            if seen & {UP, DOWN}:
                axes.append([UP, DOWN])
            elif sites and (ANY_SITE in seen or (position == 0 and not sp.Tuple(*seen).has(Label))):
                axes.append([*map(sp.Integer, range(sites))])
            else:
                axes.append(list(seen - {ANY_SITE}))
        yield from ((species, slots) for slots in product(*axes))


def _on_the_lattice(expr: sp.Expr, modes: list[Mode], sites: int) -> sp.Expr:
    """With numbered sites modulo the size, so that they may be counted from 0 or from 1."""
    known, moved, origins = set(modes), {}, dict[Mode, tuple[sp.Expr, ...]]()
    for generator in sp.ordered(expr.atoms(Generator)):
        species, slots = generator.species, generator.slots
        if (species, slots) not in known:
            slots = tuple(slot % sites if slot.is_Integer else slot for slot in slots)
            moved[generator] = species(generator.part, *slots)
        if origins.setdefault((species, slots), generator.slots) != generator.slots:
            raise NoModelError(
                f"{generator} and {species('-', *origins[species, slots])} are one mode on "
                f"{sites} sites. Take more sites, or write a ring as a sum without limits."
            )
    return expr.xreplace(moved)


def sparse_matrix(
    expr: sp.Expr, setting: OperatorSetting, sites: int | None, cutoff: int | None
) -> "sparse.csr_array":
    from scipy import sparse

    for name, value in (("sites", sites), ("cutoff", cutoff)):
        if value is not None and not (isinstance(value, Integral) and value > 0):
            raise ValueError(f"{name} must be a positive integer, not {value!r}.")
    sites = _site_count(expr, setting, sites)
    sizes = dict.fromkeys({N, *setting.sizes}, sp.Integer(sites)) if sites else {}
    expr = written_out(expr, setting, {size: n for size, n in sizes.items() if size.is_Symbol})
    if not sites:  # sums with numbers as limits name their own modes
        setting |= OperatorSetting.of(expr)
    modes = in_order((m for s in setting.species for m in _lattice_modes(s, setting, sites)), sites)
    expr = with_fields_by_site(_on_the_lattice(expr, modes, sites) if sites else expr, modes)
    space = HilbertSpace(modes, cutoff)
    if space.dimension > LARGEST_DIMENSION:
        raise ValueError(
            f"The matrix would have {space.dimension:,} rows; at most {LARGEST_DIMENSION:,} "
            "are built. Take fewer sites or a lower cutoff."
        )
    shape = space.shape(expr)
    columns = space.keys(np.arange(shape[1]))
    column, key, amplitude = added([space.applied(expr, basis_vectors(columns))])
    row = space.numbers(key)
    kept = (row >= 0) & (amplitude != 0)
    entries = amplitude[kept] if amplitude[kept].imag.any() else amplitude[kept].real
    return sparse.csr_array((entries, (row[kept], column[kept])), shape=shape)


def _site_count(expr: sp.Expr, setting: OperatorSetting, sites: int | None) -> int | None:
    fixed = {int(size) for size in setting.sizes if size.is_Integer}
    if len(fixed | {sites} - {None}) > 1:
        raise ValueError(f"The lattice has {min(fixed)} sites, not {sites}.")
    sites = sites or next(iter(fixed), None)
    if sites is None and (setting.sizes or expr.has(N)):
        raise ValueError("A lattice operator needs the number of sites: matrix(sites).")
    shifts = (s.as_coeff_Add() for g in expr.atoms(Generator) for s in g.slots if s.has(sp.Dummy))
    if sites == 1 and any(shift != 0 for shift, _ in shifts):
        raise ValueError("A ring on which neighbours are coupled has at least two sites.")
    return sites
