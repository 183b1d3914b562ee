"""Use an equation that defines nothing: solve it for one of its parts, and replace that part."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.manuscript import solving, terms
from symbolic_core.manuscript.models import RandomModel
from symbolic_core.manuscript.terms import monomials

Word = tuple[sp.Expr, ...]
_MOST_ROUNDS = 8
_OPAQUE = (
    terms.Operation,
    terms.Component,
    terms.Kronecker,
    sp.Sum,
    sp.Integral,
    sp.Product,
    sp.Limit,
)


class Rewrite(NamedTuple):
    """``pattern`` is a number-valued part, or a product of operators."""

    pattern: sp.Expr | Word
    replacement: sp.Expr

    def __call__(self, term: Any) -> Any:
        if not isinstance(self.pattern, tuple):
            return terms.replaced(term, {self.pattern: self.replacement})
        for _ in range(_MOST_ROUNDS):
            if (changed := _with_word_replaced(term, self)) == term:
                break
            term = changed
        return term


def rewrite_for(residual: sp.Expr, goal: Sequence[Any], first: sp.Expr) -> Rewrite | None:
    """What ``residual = 0`` says about a part of the ``goal``, if it can be solved for one.

    A part of ``first``, the left side as it was written, is preferred.
    """
    if not residual.is_commutative:
        return _word_rewrite(residual, goal, first)
    wanted = {part for side in goal for part in unknowns(side)}
    indices = {s for side in (*goal, residual) for s in _index_symbols(side)}
    candidates = [part for part in dict.fromkeys(unknowns(residual)) if part not in indices]
    candidates.sort(key=lambda part: (part not in wanted, part.is_Symbol, not first.has(part)))
    solutions = [(part, solving.linear_solution(residual, part)) for part in candidates]
    for part, solution in solutions:
        if solution is not None and part in wanted and (solution != 0 or len(candidates) == 1):
            return Rewrite(part, solution)
    for part, solution in solutions:
        if solution is None and part in wanted:
            for root in solving.inverted(residual, sp.S.Zero, part)[:1]:
                return Rewrite(part, root)
    return next((Rewrite(part, value) for part, value in solutions if value not in (None, 0)), None)


@lru_cache(maxsize=4096)
def unknowns(term: Any) -> tuple[Any, ...]:
    """The largest number-valued parts that algebra cannot look into, once for each use."""
    if term.is_commutative and (terms.is_atom(term) or isinstance(term, _OPAQUE)):
        return (term,)
    parts = term if term.is_Matrix else () if terms.is_atom(term) else term.args
    return tuple(found for part in parts for found in unknowns(part) if not found.is_Dummy)


@lru_cache(maxsize=4096)
def _index_symbols(term: Any) -> frozenset[Any]:
    if isinstance(term, terms.Quantity):
        return frozenset().union(*(part.free_symbols for part in term.args))
    return frozenset().union(*map(_index_symbols, term.args))


def _word_rewrite(residual: sp.Expr, goal: Sequence[Any], first: sp.Expr) -> Rewrite | None:
    model = RandomModel(0)
    parts = {word: c for word, c in monomials(residual).items() if not model.agree(c, sp.S.Zero)}
    written = set(monomials(first))
    present = [word for side in goal for word in _words(side)]

    def rank(word: Word) -> tuple[bool, ...]:
        is_present = any(_find(word, other) is not None for other in present)
        is_longest = len(word) == max(map(len, parts))
        return not is_present, not is_longest, word not in written

    for word in sorted(filter(None, parts), key=rank):
        if all(other == word or _find(word, other) is None for other in parts):
            rest = (c * sp.Mul(*other) for other, c in parts.items() if other != word)
            return Rewrite(word, -sp.Add(*rest) / parts[word])
    return None


@lru_cache(maxsize=4096)
def _words(term: Any) -> frozenset[Word]:
    """The products of operators in a term, at any depth."""
    if term.is_Matrix or term.is_commutative:
        return frozenset().union(*map(_words, term if term.is_Matrix else term.args))
    own = monomials(term)
    inner = (part for word in own for factor in word for part in factor.args)
    return frozenset(own).union(*map(_words, (*own.values(), *inner)))


def _find(pattern: Word, word: Word) -> int | None:
    places = range(len(word) - len(pattern) + 1)
    return next((p for p in places if word[p : p + len(pattern)] == pattern), None)


@lru_cache(maxsize=4096)
def _with_word_replaced(term: Any, rewrite: Rewrite) -> Any:
    pattern, replacement = rewrite
    is_reached = terms.operators(pattern[0]) <= terms.parts(term) and not terms.is_atom(term)
    if (term,) != pattern and not (term.args and is_reached):
        return term
    if term.is_Matrix:
        return term.applyfunc(lambda entry: _with_word_replaced(entry, rewrite))
    if isinstance(term, terms.Linear) and not term.args[0].is_commutative:
        return terms.distributed(term, _with_word_replaced(term.args[0], rewrite))
    if term.is_commutative or (list(monomials(term)) == [(term,)] and (term,) != pattern):
        return terms.built(term.func, [_with_word_replaced(part, rewrite) for part in term.args])
    total = []
    for word, coefficient in monomials(term).items():
        if (place := _find(pattern, word)) is None:
            factors = [_with_word_replaced(factor, rewrite) for factor in word]
        else:
            factors = [*word[:place], replacement, *word[place + len(pattern) :]]
        total.append(_with_word_replaced(coefficient, rewrite) * sp.Mul(*factors))
    return sp.Add(*total)
