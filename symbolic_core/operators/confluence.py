"""A model of given relations: the ordered words, if the relations never contradict each other."""

from itertools import product

import sympy as sp

from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import Label
from symbolic_core.operators.printing import as_text
from symbolic_core.operators.residuals import against_zero
from symbolic_core.operators.roles import Roles
from symbolic_core.operators.terms import Term
from symbolic_core.proof import Proof

_MOST_GENERATORS = 10


def refutation_by_words(terms: list[Term], roles: Roles) -> Proof | None:
    """Confluent relations leave the ordered words independent, so one that is left refutes."""
    are_words = all(not t.bound and all(isinstance(g, Generator) for g in t.word) for t in terms)
    if (
        not are_words
        or any(t.coefficient.has(Generator) for t in terms)
        or not _are_confluent(roles)
    ):
        return None
    for term in terms:
        if (found := against_zero(term.coefficient, roles)).status == "refuted":
            reason = (
                "in the model whose states are the ordered words, the sides differ by "
                f"{as_text(term.coefficient)} in the coefficient of {as_text(sp.Mul(*term.word))}"
            )
            return Proof("refuted", reason, found.counterexample or {})
    return None


def _are_confluent(roles: Roles) -> bool:
    """Bergman's diamond lemma, for relations without indices whose words have up to two letters."""
    expander = Expander(roles.setting)
    relations = expander.canonicaliser.relations
    generators = sp.Tuple(*roles.sides, *roles.setting.relations).atoms(Generator)
    slots = sp.Tuple(*(slot for generator in generators for slot in generator.slots))
    words = [term.word for relation in relations for term in relation]
    is_plain = all(len(w) <= 2 and all(isinstance(g, Generator) for g in w) for w in words)
    if (
        len(generators) > _MOST_GENERATORS
        or slots.free_symbols - slots.atoms(Label)
        or not is_plain
    ):
        return False
    if any(expander.canonicaliser.form(relation) for relation in relations):
        return False
    times, forms = expander.product, [expander.form(g) for g in sp.ordered(generators)]
    triples = product(forms, repeat=3)
    return all(times(times(a, b), c) == times(a, times(b, c)) for a, b, c in triples)
