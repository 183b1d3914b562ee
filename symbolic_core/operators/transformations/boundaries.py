"""The bond that closes a ring of fermions, whose sign may depend on their parity."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.expression import Operator, from_form
from symbolic_core.operators.factors import RingDelta
from symbolic_core.operators.generators import Generator, Species
from symbolic_core.operators.indices import IndexedSum, Sites
from symbolic_core.operators.ordering import is_odd
from symbolic_core.operators.terms import Form, Term, terms_of

PARITY = sp.Symbol("P", real=True)
"""The value 1 or -1 of the parity of the fermions, where it sets the momenta."""


def parity_operator(species: Species, size: sp.Expr) -> sp.Expr:
    j = sp.Dummy("j", integer=True)
    return sp.exp(sp.I * sp.pi * IndexedSum(species("+", j) * species("-", j), j, Sites(size)))


def offsets(letters: Sequence[Generator]) -> tuple[sp.Expr, list[int]] | None:
    """If the sites are j + n for one j, which may be 0: that j, and each n."""
    pairs = [g.slots[0].as_coeff_Add() if g.slots else (sp.nan, sp.nan) for g in letters]
    bases = {base for _, base in pairs}
    if len(bases) > 1 or not all(shift.is_Integer for shift, _ in pairs):
        return None
    return next(iter(bases), sp.S.Zero), [int(shift) for shift, _ in pairs]


def crosses(sites: Sequence[int]) -> bool:
    """Whether an odd number of these sites lie before site 1, and others from there on."""
    return sum(site <= 0 for site in sites) % 2 == 1


def closing_values(shifts: Sequence[int]) -> list[int]:
    """The j for which a term on the sites j + shifts moves a fermion across the end of the ring."""
    values = range(1 - max(shifts, default=0), 1 - min(shifts, default=0))
    return [j for j in values if crosses([j + shift for shift in shifts])]


def on_long_rings(form: Form, size: sp.Expr) -> Form:
    """Without the terms for rings so short that a shift wraps around."""

    def on_long_ring(form_of_delta: sp.Expr, modulus: sp.Expr) -> sp.Expr:
        is_short = modulus == 0 and form_of_delta.as_coeff_Add()[1] == size
        return sp.S.Zero if is_short else RingDelta(form_of_delta, modulus)

    pairs = ((key, value.replace(RingDelta, on_long_ring)) for key, value in form.items())
    return {key: value for key, value in pairs if value != 0}


def untwisted(operator: Operator) -> tuple[Operator, sp.Expr]:
    """If only the sign of the closing bond spoils a ring: the plain ring, and the twist.

    The twist is 1/2 for an antiperiodic ring, and (1 + P)/4 where the parity decides.
    """
    setting, size = operator._setting, operator._setting.size
    if not size.is_Symbol:
        return operator, sp.S.Zero
    parities = [Operator(parity_operator(s, size)) for s in setting.species if s.kind == "fermion"]
    exponentials = (e for e in operator._tree.atoms(sp.exp) if not e.is_commutative)
    tree = operator._tree.xreplace({e: PARITY for e in exponentials if Operator(e) in parities})
    expander = Expander(setting)
    form = on_long_rings(expander.form(tree), size)
    ring = {(bound, word): value for (bound, word), value in form.items() if bound or not word}
    rest = [term for term in terms_of(form) if term.word and not term.bound]
    closing = [bond for term in terms_of(ring) for bond in _closing_bonds(term)]
    for sign in (sp.S.One, PARITY) if rest else ():
        difference = expander.canonicaliser.form([*rest, *(b.scaled(1 + sign) for b in closing)])
        if not on_long_rings(difference, size):
            return from_form(ring, setting), (1 + sign) / 4
    return operator, sp.S.Zero


def _closing_bonds(term: Term) -> Iterator[Term]:
    found = offsets([letter for letter in term.word if is_odd(letter)])
    if found is not None and len(term.bound) == 1 and found[0] == term.bound[0][0]:
        yield from (term.replaced({found[0]: sp.Integer(j)}) for j in closing_values(found[1]))
