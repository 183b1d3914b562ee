"""The matrices of a quadratic Hamiltonian, read off its canonical form."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.adjoint import name_of, without_stars
from symbolic_core.operators.expression import Operator, from_form
from symbolic_core.operators.factors import (
    Angle,
    Position,
    Precedence,
    RingDelta,
    ZoneMomentum,
    carriers,
    kronecker_delta,
    slots,
)
from symbolic_core.operators.generators import SPIN_KINDS, Generator
from symbolic_core.operators.indices import DOWN, UP, IndexedSum, Integers, Label, Momenta, N, Sites
from symbolic_core.operators.matrices import in_order
from symbolic_core.operators.ordering import is_tabled
from symbolic_core.operators.setting import ANY_SITE, OperatorSetting
from symbolic_core.operators.terms import Term, as_expression, readable, terms_of
from symbolic_core.operators.transformations.boundaries import on_long_rings, untwisted
from symbolic_core.operators.transformations.fourier import is_in_momenta, transformed
from symbolic_core.operators.transformations.renaming import in_place_of, new_species


class BlochForm(NamedTuple):
    """H = sum over k of a†(k) h a(k) + (a†(k) pairing a†(-k) + h.c.)/2 + constant."""

    orbitals: list[Generator]
    """The annihilators of a cell, with `ANY_SITE` for the momenta."""
    momenta: tuple[sp.Symbol, ...]
    over: Momenta
    h: sp.Matrix
    pairing: sp.Matrix
    constant: sp.Expr
    left_out: sp.Expr
    """1 at the momenta that a sum over k != 0 or k > 0 leaves out, and 0 elsewhere."""
    rest: sp.Expr
    """What the operator has at those momenta."""

    @property
    def statistics(self) -> str:
        return self.orbitals[0].species.kind


def bloch_form(operator: Operator) -> BlochForm:
    """A lattice of N sites has momenta. Anything else is one cell."""
    whole, multiple = _over_all_momenta(operator)
    ring, twist = untwisted(whole)
    _require_quadratic(ring)
    ring = _in_ladder_operators(ring)
    setting = ring._setting
    is_lattice = setting.size.is_Symbol
    in_sites = {s for s in setting.species if is_lattice and not is_in_momenta(s, ring)}
    for term in terms_of(on_long_rings(ring._real_form, setting.size)):
        _require_translation_invariant(term, setting, in_sites)
    waves = transformed(ring, in_sites) if in_sites else ring
    terms = list(terms_of(on_long_rings(waves._real_form, setting.size)))
    orbitals = _orbitals(terms, operator, waves._setting)
    dimension = orbitals[0].slots.count(ANY_SITE)
    momenta = sp.symbols("k," if dimension == 1 else [f"k_{x}" for x in "xyz"[:dimension]])
    h, pairing, constant = _matrices(terms, orbitals, tuple(momenta), waves._setting)
    twisted = (over for over in operator._tree.atoms(Momenta) if over.twist != 0)
    over = next(twisted, Momenta(setting.size or N, twist))
    left_out = rest = sp.S.Zero
    if multiple:
        left_out = kronecker_delta(multiple * momenta[0], sp.S.Zero)
        there = as_expression((_at_special_momenta(t, multiple, setting) for t in terms), setting)
        rest = (
            Operator(operator._tree - whole._tree + there, _setting=setting).normal_ordered()._tree
        )
    return BlochForm(orbitals, tuple(momenta), over, h, pairing, constant, left_out, rest)


def _over_all_momenta(operator: Operator) -> tuple[Operator, int]:
    """The operator without its deltas of m k, as in a sum over k != 0 or k > 0; and that m."""
    tree = operator._tree
    momenta = {total.index for total in tree.atoms(IndexedSum) if isinstance(total.over, Momenta)}
    forms = {d: (d.args[0] - d.args[1]).as_coeff_Mul() for d in tree.atoms(sp.KroneckerDelta)}
    special = {delta: abs(m) for delta, (m, k) in forms.items() if k in momenta and abs(m) <= 2}
    if not special:
        return operator, 0
    whole = Operator(tree.xreplace(dict.fromkeys(special, 0)), _setting=operator._setting)
    return whole, int(max(special.values()))


def _at_special_momenta(term: Term, multiple: int, setting: OperatorSetting) -> Term:
    if not term.bound:
        term = Term(
            ((sp.Dummy(integer=True), Sites(setting.size)),), term.coefficient / setting.size, ()
        )
    coefficient = term.coefficient.replace(Precedence, lambda *_: sp.S.Zero)
    return term._replace(
        coefficient=coefficient * RingDelta(multiple * term.bound[0][0], setting.size)
    )


def model_arguments(operator: Operator) -> dict[str, Any]:
    """Those of a numerical model, in which a coefficient such as t[1] is the parameter t_1."""
    form = bloch_form(operator)
    parts = sp.Tuple(form.h.as_immutable(), form.pairing.as_immutable(), form.constant)
    names = {}
    for entry in sp.ordered(parts.atoms(sp.Indexed, AppliedUndef)):
        if entry.has(*form.momenta, sp.Dummy):
            raise ValueError(f"{entry} is unspecified; give it with subs({name_of(entry)}=...).")
        labels = "".join(map(str, slots(entry))).replace("-uparrow", "downarrow")
        names[entry] = sp.Symbol(
            f"{name_of(entry)}_{labels}" if entry.is_Indexed else name_of(entry)
        )
    h, pairing, constant = parts.xreplace(names)
    return {
        "h": h,
        "momenta": form.momenta,
        "statistics": form.statistics,
        "pairing": pairing,
        "constant": constant,
    }


def _shown(term: Term, setting: OperatorSetting) -> Operator:
    return from_form({(term.bound, term.word): term.coefficient}, setting)


def _require_quadratic(operator: Operator) -> None:
    setting = operator._setting
    for term in terms_of(on_long_rings(operator._real_form, setting.size)):
        if any(is_tabled(g) and g.species.kind in SPIN_KINDS for g in term.word):
            raise ValueError(
                f"The term {_shown(term, setting)} has spins, and is not quadratic in bosons or "
                "fermions; use jordan_wigner or holstein_primakoff first."
            )
        is_field = all(is_tabled(g) and g.species.kind != "grassmann" for g in term.word)
        if len(term.word) not in (0, 2) or not is_field:
            raise ValueError(f"The term {_shown(term, setting)} is not quadratic.")
    # With every symbol real, this finds a missing h.c., and leaves complex values to the model.
    names = frozenset(operator._names) | {name_of(part) for part in carriers(operator._tree)}
    difference = without_stars((operator - operator.adjoint())._tree, names)
    if (defect := Operator(difference, _setting=setting).normal_ordered()) != 0:
        raise ValueError(f"The operator is not Hermitian: it exceeds its adjoint by {defect}.")


def _in_ladder_operators(operator: Operator) -> Operator:
    """x and p as one boson, and each two Majorana operators of a cell as one fermion."""
    if operator._setting.size.is_number and any(
        s.kind == "majorana" for s in operator._setting.species
    ):
        operator = operator.normal_ordered()  # this writes out the sums, which name the modes
    setting, generators = operator._setting, operator._tree.atoms(Generator)
    pairs = {s for s in setting.species if s.kind == "canonical"}
    bosons = new_species(operator, pairs, "boson", "a b f g")
    images = {}
    for generator in (g for g in generators if g.species in bosons):
        a = bosons[generator.species]("-", *generator.slots)
        quadrature = a + a.adjoint() if generator.part == "x" else sp.I * (a.adjoint() - a)
        images[generator] = sp.sqrt(generator.species.parameter / 2) * quadrature
    majoranas = [g for g in generators if g.species.kind == "majorana"]
    halves = in_order((g.species, _orbital(g, setting).slots) for g in majoranas)
    if len(halves) % 2:
        raise ValueError(f"A cell has {len(halves)} Majorana operators; a fermion needs two.")
    for generator in majoranas:
        (fermion,) = new_species(operator, [halves[0][0]], "fermion", "c d f g").values()
        pattern = _orbital(generator, setting).slots
        number, is_second = divmod(halves.index((generator.species, pattern)), 2)
        sites = (slot for slot, x in zip(generator.slots, pattern, strict=True) if x == ANY_SITE)
        c = fermion("-", *sites, number)
        images[generator] = sp.I * (c.adjoint() - c) if is_second else c + c.adjoint()
    if not images:
        return operator
    return in_place_of(operator, {g.species for g in images}, operator._tree.xreplace(images))


def _orbital(generator: Generator, setting: OperatorSetting) -> Generator:
    numbered = enumerate(generator.slots)
    on_ring = (ANY_SITE if setting.ring_size(generator, n).is_Symbol else x for n, x in numbered)
    return generator.species("-", *on_ring)


def _require_translation_invariant(
    term: Term, setting: OperatorSetting, in_sites: set[sp.Basic]
) -> None:
    indices = [index for index, _ in term.bound]
    if any(isinstance(over, Integers) for _, over in term.bound):
        limits = ", ".join(sorted(str(s) for _, over in term.bound for s in over.free_symbols))
        raise ValueError(f"The sum in {_shown(term, setting)} needs a value for {limits}.")
    used = sp.Tuple(*(slot for letter in term.word for slot in letter.slots))
    if free := used.free_symbols - {*indices} - used.atoms(Label):
        raise ValueError(f"The index {free.pop()} in {_shown(term, setting)} is not summed.")
    is_local = any(letter.species in in_sites for letter in term.word)
    is_uniform = term.bound and not term.coefficient.has(Position, RingDelta)
    if len(term.bound) == 1 and is_local:
        is_uniform = not term.coefficient.has(*indices)
    if setting.size.is_Symbol and term.word and not is_uniform:
        raise _not_uniform(term, setting)


def _not_uniform(term: Term, setting: OperatorSetting) -> ValueError:
    return ValueError(
        f"The term {_shown(term, setting)} breaks the translation symmetry. For an open or "
        f"disordered lattice give its size, as in subs({setting.size}=20); for a larger cell "
        "give each of its sites a species or a label."
    )


def _orbitals(
    terms: Iterable[Term], operator: Operator, setting: OperatorSetting
) -> list[Generator]:
    modes = {_orbital(letter, setting) for term in terms for letter in term.word}
    modes |= {mode.xreplace({UP: DOWN}) for mode in modes}
    kinds = {(mode.species.kind, mode.slots.count(ANY_SITE)) for mode in modes}
    if len(kinds) != 1:
        raise ValueError(
            "A quadratic model needs either bosons or fermions, all on the same lattice, but "
            f"this one has {', '.join(sorted(map(str, modes))) or 'no operators'}."
        )
    from_zero = any(over.first == 0 for over in operator._tree.atoms(Sites))
    last = None if from_zero or not setting.size.is_Integer else int(setting.size)
    ordered = in_order(((mode.species, mode.slots) for mode in modes), last)
    return [species("-", *slots) for species, slots in ordered]


def _matrices(
    terms: list[Term],
    orbitals: list[Generator],
    momenta: tuple[sp.Symbol, ...],
    setting: OperatorSetting,
) -> tuple[sp.Matrix, sp.Matrix, sp.Expr]:
    places = {orbital: place for place, orbital in enumerate(orbitals)}
    h, pairing, constant = sp.zeros(len(places)), sp.zeros(len(places)), sp.S.Zero
    eta = 1 if orbitals[0].species.kind == "boson" else -1
    for term in terms:
        indices = [index for index, _ in term.bound]
        if not term.word:
            value = _at(term.coefficient, dict(zip(indices, momenta, strict=False)))
            constant += value * setting.size ** (len(indices) - len(momenta))
            continue
        first, second = (
            [s for s, x in zip(g.slots, _orbital(g, setting).slots, strict=True) if x == ANY_SITE]
            for g in term.word
        )
        parts = "".join(letter.part for letter in term.word)
        own = [next(iter(slot.free_symbols), None) for slot in first]
        is_diagonal = second == (first if parts == "+-" else [-slot for slot in first])
        if not (is_diagonal and len(indices) == len(own) and set(indices) == set(own)):
            raise _not_uniform(term, setting)
        values = {n: k * slot / n for n, k, slot in zip(own, momenta, first, strict=True)}
        value = _at(term.coefficient, values)
        row, column = (places[_orbital(letter, setting)] for letter in term.word)
        if parts == "+-":
            h[row, column] += value
        elif parts == "++":
            pairing[row, column] += value
            pairing[column, row] += eta * value.xreplace({k: -k for k in momenta})
    return h.applyfunc(readable), pairing.applyfunc(readable), readable(constant)


def _at(coefficient: sp.Expr, momenta: dict[sp.Dummy, sp.Expr]) -> sp.Expr:
    """A coefficient as a function of the momenta."""
    plain = coefficient.replace(ZoneMomentum, Angle).xreplace(momenta)
    plain = plain.replace(Precedence, lambda k, other, _: sp.sign(sp.sin((k - other) / 2)))
    return as_expression([Term((), plain, ())], OperatorSetting())
