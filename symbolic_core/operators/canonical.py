"""The canonical form of a sum of terms: resolve deltas, normal-order, name the indices, merge.

Every step is an identity for all sizes. So equal forms prove that two expressions are equal.
Different forms do not prove that they differ.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import product

import sympy as sp

from symbolic_core.operators.algebras import Parts
from symbolic_core.operators.dummies import with_standard_indices
from symbolic_core.operators.factors import RingDelta
from symbolic_core.operators.generators import Generator, Species
from symbolic_core.operators.indices import Integers
from symbolic_core.operators.limits import (
    MOST_NUMBERED_PRODUCTS,
    MOST_PRODUCTS,
    require_few,
    with_progress,
)
from symbolic_core.operators.ordering import Ordering, is_odd, is_tabled
from symbolic_core.operators.packed import PackedWords, is_numbered
from symbolic_core.operators.relations import Relation, rewritten
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.states import Bra, BraOrKet, Ket, MatrixElement, acting, overlap
from symbolic_core.operators.summation import boundary, known_sizes, summed, without_constants
from symbolic_core.operators.terms import (
    Bound,
    Form,
    Term,
    Word,
    multiplied_out,
    standard_indices,
    terms_of,
)

_Collected = dict[tuple[Bound, Word], list[sp.Expr]]


class Canonicaliser:
    """Brings terms to their canonical form, in one setting and under some relations."""

    def __init__(self, setting: OperatorSetting) -> None:
        self.setting, self.ordering = setting, Ordering(setting)
        self.relations: list[Relation] = []

    def form(self, terms: Iterable[Term], family: str = "index") -> Form:
        # Longest first, so that equal remainders are merged before they are worked on.
        pending: dict[int, _Collected] = defaultdict(lambda: defaultdict(list))
        finished: _Collected = defaultdict(list)

        def defer(terms: Iterable[Term]) -> None:
            for term in terms:
                bound, coefficient, word = term.renamed(standard_indices("new", len(term.bound)))
                pending[len(word)][bound, word].append(coefficient)

        defer(terms)
        steps = 0
        while pending:
            batch = pending.pop(max(pending))
            require_few(steps := steps + len(batch), 5 * MOST_PRODUCTS)
            for (bound, word), parts in with_progress(batch.items(), "Normal ordering"):
                for term in self._summed(Term(bound, sp.Add(*parts), word)):
                    term, remainders = self.ordering.sorted(term)
                    defer(remainders)
                    if (simpler := self._simplified(term)) is not None:
                        defer(simpler)
                        continue
                    for done, remainders in self._named(term, family):
                        finished[done.bound, done.word].append(done.coefficient)
                        defer(remainders)
        totals = ((key, multiplied_out(sp.Add(*parts))) for key, parts in finished.items())
        return {key: total for key, total in totals if not _is_zero(total)}

    def product(self, left: Form, right: Form, sign: int, letters: set[Generator]) -> Form:
        """``left right + sign right left``, of canonical forms with these letters."""
        is_numbered_only = letters and all(map(is_numbered, letters))
        has_sums = any(bound for bound, _ in (*left, *right))
        has_ring = any(size.is_Symbol for size in self.setting.sizes)
        if has_sums or has_ring or self.relations or not is_numbered_only:
            require_few(len(left) * len(right))
            return self.form(_products(left, right, sign))
        require_few(len(left) * len(right), MOST_NUMBERED_PRODUCTS * (10 if sign == -1 else 1))
        degree = sum(max((len(word) for _, word in form), default=0) for form in (left, right))
        on_one_mode = partial(_on_one_mode, self.setting.in_ladders)
        return PackedWords(letters, degree, self.setting, on_one_mode).product(left, right, sign)

    def _in_normal_slots(self, term: Term) -> Term:
        if not self.setting.sizes:
            return term
        known = known_sizes(term, self.setting)
        coefficient, *word = (
            self.setting.reduced(x, known) for x in (term.coefficient, *term.word)
        )
        return Term(term.bound, coefficient, tuple(word))

    def _summed(self, term: Term) -> Iterator[Term]:
        if _is_zero(term.coefficient):
            return
        if not (term.bound or term.coefficient.has(RingDelta)):
            yield self._in_normal_slots(term)
            return
        alike: _Collected = defaultdict(list)
        for part in map(self._in_normal_slots, summed(self._in_normal_slots(term), self.setting)):
            if known_sizes(part, self.setting):
                yield part
            else:
                alike[part.bound, part.word].append(part.coefficient)
        for (bound, word), parts in alike.items():
            if not _is_zero(total := sp.Add(*parts)):
                yield Term(bound, total, word)

    def _simplified(self, term: Term) -> list[Term] | None:
        simpler = self.ordering.reduced(term)
        if simpler is None and self.relations:
            simpler = rewritten(term, self.relations)
        if simpler is None and not all(map(is_tabled, term.word)):
            simpler = _with_a_state_acted_on(term)
            return _with_a_matrix_element(term) if simpler is None else simpler
        return simpler

    def _named(self, term: Term, family: str) -> Iterator[tuple[Term, list[Term]]]:
        if not term.bound:
            yield term, []
            return
        for named in with_standard_indices(term, self.setting, family):
            named, edges = _on_standard_ranges(self._in_normal_slots(named))
            named, remainders = self.ordering.sorted(named)
            # A change of variables may leave an index in nothing but a plane wave.
            if named.coefficient.has(sp.exp) and not all(
                sp.Tuple(*named.word).has(i) for i, _ in named.bound
            ):
                parts = list(summed(named, self.setting))
                remainders += (
                    part
                    for part in parts
                    if len(part.bound) < len(named.bound) or part.word != named.word
                )
                rest = sp.Add(*(part.coefficient for part in parts if part not in remainders))
                named = named._replace(coefficient=rest)
            yield named, edges + remainders


def _is_zero(coefficient: sp.Expr) -> bool:
    return coefficient.is_Number and not coefficient


@lru_cache(maxsize=4096)
def _on_one_mode(
    in_ladders: frozenset[str], species: Species, parts: Parts
) -> list[tuple[sp.Expr, Parts]]:
    term = Term((), sp.S.One, tuple(map(species, parts)))
    form = Canonicaliser(OperatorSetting(in_ladders=in_ladders)).form([term])
    return [(value, tuple(letter.part for letter in word)) for (_, word), value in form.items()]


def _products(left: Form, right: Form, sign: int) -> Iterator[Term]:
    for a, b in product(terms_of(left), [term.refreshed() for term in terms_of(right)]):
        yield a.times(b)
        if sign:
            yield b.times(a).scaled(sign)


def _on_standard_ranges(term: Term) -> tuple[Term, list[Term]]:
    """With the sums from 1 to M, say, and the terms at their ends by which that differs."""
    edges: list[Term] = []
    for place, (index, over) in enumerate(term.bound):
        if not isinstance(over, Integers):
            continue
        base = without_constants(over)
        if (values := boundary(over, base)) is None:
            continue
        ends = [term.replaced({index: value}).scaled(sign) for value, sign in values]
        if not any(end.coefficient.has(sp.zoo, sp.nan) for end in ends):
            edges += ends
            term = term._replace(
                bound=(*term.bound[:place], (index, base), *term.bound[place + 1 :])
            )
    return term, edges


def _with_a_state_acted_on(term: Term) -> list[Term] | None:
    word = term.word
    for place, state in enumerate(word):
        if not isinstance(state, BraOrKet):
            continue
        passed: list[sp.Expr] = []
        for other in (
            range(place - 1, -1, -1) if isinstance(state, Ket) else range(place + 1, len(word))
        ):
            if not is_tabled(letter := word[other]):
                break
            is_free_to_move = all(g.species != letter.species for g in passed)
            if is_free_to_move and (images := acting(letter, state)) is not None:
                sign = (-1) ** sum(map(is_odd, passed)) if is_odd(letter) else 1
                return [
                    Term(
                        term.bound,
                        sign * weight * term.coefficient,
                        tuple(new if n == place else g for n, g in enumerate(word) if n != other),
                    )
                    for weight, new in images
                ]
            passed.append(letter)
    return None


def _with_a_matrix_element(term: Term) -> list[Term] | None:
    word, start = term.word, None
    for place, letter in enumerate(word):
        if isinstance(letter, Bra):
            start = place
        elif isinstance(letter, Ket) and start is not None:
            value = overlap(word[start], letter) if place == start + 1 else None
            if value is None:
                value = MatrixElement(*word[start : place + 1])
            return [Term(term.bound, value * term.coefficient, word[:start] + word[place + 1 :])]
    return None
