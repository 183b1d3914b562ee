"""Given relations, used as rules that rewrite their greatest word into lesser ones."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from symbolic_core.operators.factors import slot_places
from symbolic_core.operators.indices import Label
from symbolic_core.operators.ordering import rank
from symbolic_core.operators.terms import Term, Word

Relation = list[Term]
"""Terms that add up to zero, for every value of the indices that stand alone in a slot."""
Matches = dict[sp.Symbol, sp.Expr]


def matched(pattern: sp.Basic, expr: sp.Basic, found: Matches) -> bool:
    """Whether ``expr`` is ``pattern`` at some values of its indices, which go into ``found``."""
    if pattern.func != expr.func or len(pattern.args) != len(expr.args) or not pattern.args:
        return pattern == expr
    places = slot_places(pattern)
    for place, (wanted, given) in enumerate(zip(pattern.args, expr.args, strict=True)):
        if place in places and _is_wildcard(wanted):
            if found.setdefault(wanted, given) != given:
                return False
        elif not matched(wanted, given, found):
            return False
    return True


def _is_wildcard(slot: sp.Expr) -> bool:
    return slot.is_Symbol and not (slot.is_Dummy or isinstance(slot, Label))


def _size(word: Word) -> tuple[int, list[Any]]:
    return len(word), [rank(letter) for letter in word]


def rewritten(term: Term, relations: Iterable[Relation]) -> list[Term] | None:
    """The term after one use of a relation, or None if none applies."""
    for relation in relations:
        longest = max((len(part.word) for part in relation), default=0)
        for lead in relation:
            if lead.bound or not 0 < len(lead.word) == longest:
                continue
            for start in range(len(term.word) - longest + 1):
                piece, found = term.word[start : start + longest], Matches()
                pairs = zip(lead.word, piece, strict=True)
                if all(matched(wanted, letter, found) for wanted, letter in pairs):
                    instance = [part.refreshed().replaced(found) for part in relation]
                    if (value := _solved_for(piece, instance)) is not None:
                        left = term._replace(word=term.word[:start])
                        right = Term((), sp.S.One, term.word[start + longest :])
                        return [left.times(part).times(right) for part in value]
    return None


def _solved_for(word: Word, instance: Sequence[Term]) -> list[Term] | None:
    same = [part for part in instance if part.word == word and not part.bound]
    others = [part for part in instance if part not in same and part.coefficient != 0]
    weight = sp.Add(*(part.coefficient for part in same))
    # A weight with a function in it, such as a delta, may vanish.
    if weight == 0 or any(not isinstance(f, sp.exp) for f in weight.atoms(sp.Function)):
        return None
    if any(_size(part.word) >= _size(word) for part in others):
        return None
    return [part.scaled(-1 / weight) for part in others]
