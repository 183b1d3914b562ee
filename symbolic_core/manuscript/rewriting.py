"""Use an equation that defines nothing: solve it for one of its parts, and replace that part."""

import cmath
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.manuscript import integrals, letters, solving, terms
from symbolic_core.manuscript.models import RandomModel
from symbolic_core.manuscript.terms import monomials

Word = tuple[sp.Expr, ...]
_MOST_ROUNDS = 8
_LARGEST_REWRITTEN = 400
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
    variables: tuple[sp.Symbol, ...] = ()
    """The indices and arguments of a product, if it stands for all values of them."""

    def at(self, word: Word) -> sp.Expr | None:
        """What replaces these operators, if they match."""
        if not self.variables:
            return self.replacement if word == self.pattern else None
        if [each.func for each in word] != [each.func for each in self.pattern]:
            return None
        if word[0].func == word[1].func and word[0].compare(word[1]) <= 0:
            return None
        values = (argument for each in word for argument in each.args)
        return terms.replaced(self.replacement, dict(zip(self.variables, values, strict=False)))

    def __call__(self, term: Any) -> Any:
        if not isinstance(self.pattern, tuple):
            return terms.replaced(term, {self.pattern: self.replacement})
        for _ in range(_MOST_ROUNDS):
            if (changed := _with_word_replaced(term, self)) == term:
                break
            term = changed
            if terms.size(term) > _LARGEST_REWRITTEN:
                raise UnresolvedError("It is too large to work out.")
        return term


def rewrites(left: sp.Expr, right: sp.Expr, goal: Sequence[Any]) -> list[Rewrite]:
    """What an equation says about the ``goal``. One for any index applies under its sums too."""
    if general := _exchanges(left, right):
        return general
    found = [_rewrite_for(left - right, goal, left)]
    indices = {s for s in _index_symbols(left) if not s.is_Dummy}
    sums = (
        t for side in goal if terms.contains(side, terms.SumOver) for t in side.atoms(terms.SumOver)
    )
    for total in sp.ordered(sums) if len(indices) == 1 else ():
        (index,) = indices
        if letters.are_related(terms.letter_of(index), terms.letter_of(total.variable)):
            first, second = (terms.replaced(s, {index: total.variable}) for s in (left, right))
            found.append(_rewrite_for(first - second, [total.body], first))
    return list(dict.fromkeys(filter(None, found)))


def _exchanges(left: sp.Expr, right: sp.Expr) -> list[Rewrite]:
    """What [x_j, p_k] = i delta_jk says for all indices. It implies that x_j commutes with x_k."""
    words = {} if left.is_commutative else monomials(left)
    pair = max(words, key=lambda word: [str(each) for each in word], default=())
    if len(pair) != 2 or words.keys() != {pair, pair[::-1]} or not right.is_commutative:
        return []
    first, second = pair
    variables = (*first.args, *second.args)
    is_general = all(v.is_Symbol for v in variables) and len(set(variables)) == len(variables)
    is_indexed = all(isinstance(each, terms.Quantity) and each.args for each in pair)
    has_delta = right == 0 or right.has(terms.Kronecker) or integrals.has_delta(right)
    if not (is_general and is_indexed and has_delta and len(first.args) == len(second.args)):
        return []
    sign = -words[pair[::-1]] / words[pair]
    found = [Rewrite(pair, sign * second * first + right / words[pair], variables)]
    for function in (first.func, second.func) if right != 0 and first.func != second.func else ():
        a, b = function(*first.args), function(*second.args)
        found.append(Rewrite((a, b), sign * b * a, variables))
    return found


def _rewrite_for(residual: sp.Expr, goal: Sequence[Any], first: sp.Expr) -> Rewrite | None:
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
    if candidates[1:]:  # a common factor of all terms is not what vanishes
        solutions = [(part, value) for part, value in solutions if not _is_constant(value)]
    for part, solution in solutions:
        if solution is not None and part in wanted:
            return Rewrite(part, solution)
    for part, solution in solutions:
        if solution is None and part in wanted:
            for root in solving.inverted(residual, sp.S.Zero, part)[:1]:
                return Rewrite(part, root)
    return next((Rewrite(part, value) for part, value in solutions if value not in (None, 0)), None)


def _is_constant(value: sp.Expr | None) -> bool:
    if value is None or value.is_number:
        return value is not None
    first, second = (RandomModel(seed).ratio(value, sp.S.One) for seed in (0, 1))
    return first is not None and second is not None and cmath.isclose(first, second)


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
        # In A u(k) = 0, the function may be a column that A acts on.
        is_acting = any(getattr(f, "arguments", ()) for f in sp.Mul.make_args(parts[word]))
        if not is_acting and all(other == word or _find(word, other) is None for other in parts):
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
    pattern = rewrite.pattern
    wanted = {pattern[0].func} if rewrite.variables else terms.operators(pattern[0])
    is_reached = wanted <= terms.parts(term) and not terms.is_atom(term)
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
        if rewrite.variables and (joined := _under_one_sum(word)) is not None:
            total.append(coefficient * joined)
            continue
        for place in range(len(word) - len(pattern) + 1):
            if (replacement := rewrite.at(word[place : place + len(pattern)])) is not None:
                factors = [*word[:place], replacement, *word[place + len(pattern) :]]
                break
        else:
            factors = [_with_word_replaced(factor, rewrite) for factor in word]
        total.append(_with_word_replaced(coefficient, rewrite) * sp.Mul(*factors))
    return sp.Add(*total)


def _under_one_sum(word: Word) -> sp.Expr | None:
    """A product with its other factors moved under the sum that is one of them."""
    for place, total in enumerate(word if word[1:] else ()):
        if isinstance(total, terms.SumOver):
            before, after = sp.Mul(*word[:place]), sp.Mul(*word[place + 1 :])
            variable = terms.bound(total.variable.name, sum(map(terms.height, word)), False)
            body = terms.replaced(total.body, {total.variable: variable})
            return terms.SumOver(before * body * after, variable, *total.ends)
    return None
