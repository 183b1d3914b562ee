"""Choose the earlier equations from which a step may follow.

Only names are looked at, which is cheap. A name that one side has and the other lacks must be
removed by some premise, so the search picks such a name and tries the equations that have it.
"""

import heapq
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count, islice, pairwise
from typing import NamedTuple

from symbolic_core.latex.tree import Node
from symbolic_core.manuscript import lattices, letters
from symbolic_core.manuscript.context import UNITS, StatedEquation, subject_of, value_keys
from symbolic_core.manuscript.step import WrittenStep
from symbolic_core.manuscript.symbols import ANGLES, BRA, KET, Trait, key, keys

_MOST_DEFINITIONS = 16
_MOST_ALTERNATIVES = 3
_MOST_SOLVED = 3
_MOST_BALANCED = 4
_MOST_SELECTIONS = 12
_MOST_VISITED = 30
_DEAREST = 60
_MOST_CANCELLING = 2
# What each kind of move adds to the cost of a selection.
_LATEST, _PASSING, _EARLIER, _SOLVING, _CANCELLING = 1, 2, 4, 6, 12
# Names that can drop out of an equation though it has them only once.
_SPECIAL = {*letters.letters("I", "Gamma zeta"), r"\sigma", r"\sigma_", r"\delta_", r"\mathbb{I}"}
_CONSTRUCTS = {
    **dict.fromkeys((BRA, KET, ANGLES), "average"),
    **dict.fromkeys((r"\Tr", r"\det"), "trace"),
    **dict.fromkeys(("matrix", r"\sigma", r"\boldsymbol{\sigma}", r"\tau", "S"), "matrix"),
    r"\dagger": "ladder",
    r"\sum": "sum",
    r"\int": "integral",
}
_DELTAS = {r"\delta", r"\delta_"}
_ELUSIVE = {*UNITS, *_SPECIAL, *letters.letters("n", "beta delta theta Theta")}


class Selection(NamedTuple):
    """The equations to put in as definitions, and those to solve for some part afterwards."""

    definitions: tuple[StatedEquation, ...] = ()
    solved: tuple[StatedEquation, ...] = ()

    @property
    def keys(self) -> frozenset[str]:
        return frozenset().union(*(each.keys for each in (*self.definitions, *self.solved)))


def latest(step: WrittenStep) -> Selection:
    """The latest definition of each name of a step, of the names in those, and so on."""
    return Selection(_closure(step, _names(step)))


def selections(step: WrittenStep) -> list[Selection]:
    """The sets of premises that are worth a try, the likeliest first. The first is empty."""
    names, whole = _names(step), latest(step)
    own = frozenset(names)
    relations = _relations(step, own | whole.keys)
    if not _lonely(step.left, step.right) <= _mentioned(step, whole):
        return list(dict.fromkeys([Selection(), whole]))
    balanced = list(islice(_balanced(step), 1 if step.is_inline else _MOST_BALANCED))
    found = [Selection(), *balanced[:1], whole]
    if step.is_inline and not relations:
        return list(dict.fromkeys(found))

    ladders, operators = (step.symbols.having(t) for t in (Trait.DAGGERED, Trait.OPERATOR))
    stated = _similar(step, own)
    covered = [e for e in stated if e.keys <= own | UNITS][:_MOST_SOLVED]
    others = [*(Selection((), (each,)) for each in covered), *balanced[1:]]
    others.append(Selection(_closure(step, names, kept=ladders)))
    for base in dict.fromkeys([*balanced[:1], whole]):
        others += _with_constraints(step, base)
    if step.is_claimed:
        others += [Selection(whole.definitions, (e,)) for e in stated if e not in whole.definitions]
        others.append(whole._replace(solved=tuple(e for e in stated if e not in whole.definitions)))
    if relations:
        related = [each._replace(solved=(*each.solved, *relations)) for each in (*found, *others)]
        others = [*related[: len(found)], *others, *related[len(found) :]]
    for relation in (each for each in step.context.relations() if each not in relations):
        definitions = _closure(step, [*names, *sorted(relation.keys)])
        if own & Selection(_closure(step, sorted(relation.keys))).keys & operators:
            others.append(Selection(definitions, (*relations, relation)))
    viable = (each for each in dict.fromkeys(others) if each not in found and covers(each, step))
    return [*dict.fromkeys(found), *islice(viable, None if step.is_claimed else _MOST_SELECTIONS)]


def defines_anew(step: WrittenStep) -> bool:
    """Whether its left side is a name that nothing else in it has."""
    return not _subject(step.left).isdisjoint(_lonely(step.left, step.right))


def covers(selection: Selection, step: WrittenStep) -> bool:
    """Whether the premises mention the names that only one side has, and so could remove them.

    Without that, such a name can only cancel against itself, which few do.
    """
    if step.is_claimed:
        return True
    if not _lonely(step.left, step.right) <= selection.keys | _customary(step, selection):
        return False
    if _has_lone_construct(step, selection):
        return False
    has_number = not all(_undefined(selection, value_keys(s)) for s in (step.left, step.right))
    unbalanced = _unbalanced(step, selection) - _elusive(step, selection)
    if any(not each.is_relation for each in selection.solved):
        return len(unbalanced) < _MOST_CANCELLING
    return len(unbalanced) <= (2 * _MOST_CANCELLING if has_number else _MOST_CANCELLING)


def _has_lone_construct(step: WrittenStep, selection: Selection) -> bool:
    """Whether just one formula has a path integral, or an average or a trace that stays undone."""
    premises = (*selection.definitions, *selection.solved)
    trees = (step.left, step.right, *(side for e in premises for side in (e.left, e.right)))
    found = [_constructs(tree) for tree in trees]
    counts = Counter(name for own in found for name in own)
    lone = {name for name, number in counts.items() if number == 1}
    if step.left.text == "0" or step.right.text == "0":
        return False
    names = selection.keys.union(_names(step))
    has_algebra = bool(
        counts.keys() & {"ladder", "matrix"} or names & step.symbols.having(Trait.DAGGERED)
    )
    return (
        "path" in lone
        or ("average" in lone and not has_algebra)
        or ("trace" in lone and "matrix" not in counts)
    )


@lru_cache(maxsize=4096)
def _constructs(tree: Node) -> frozenset[str]:
    found = {_CONSTRUCTS[node.text] for node in tree.walk() if node.text in _CONSTRUCTS}
    for items in letters.rows(tree):
        texts = [item.text for item in items if item.text != r"\int"]
        if any(item.core.text == r"\int" for item in items) and not {
            "D",
            r"\mathcal{D}",
        }.isdisjoint(texts[:1]):
            found.add("path")
    return frozenset(found)


def _relations(step: WrittenStep, names: frozenset[str]) -> tuple[StatedEquation, ...]:
    """The stated commutators between these names."""
    stated = step.context.relations()
    return tuple(e for e in stated if e.keys - _variables_of(e) - _DELTAS <= names | UNITS)


def _mentioned(step: WrittenStep, whole: Selection) -> frozenset[str]:
    """The names that some premise could remove."""
    own = [*_names(step), *_customary(step, whole)] if step.is_claimed else _customary(step, whole)
    return whole.keys.union(own, *(each.keys for each in step.context.equations()))


def _with_constraints(step: WrittenStep, base: Selection) -> Iterator[Selection]:
    """With equations between the names that are there already, each alone and then all at once."""
    names = base.keys.union(_names(step))
    taken = {*base.definitions, *base.solved}
    known = (e for e in _similar(step, names) if e.keys <= names | UNITS and e not in taken)
    group = list(islice(known, _MOST_SOLVED + 1))
    for more in (*([each] for each in group[:2]), group):
        yield base._replace(solved=_by_precedence([*base.solved, *more]))


def _balanced(step: WrittenStep) -> Iterator[Selection]:
    """The selections that leave few names unbalanced, by a search that takes the cheapest first."""
    order, lonely = count(), _lonely(step.left, step.right)
    waiting = [(0, next(order), 0, Selection(), frozenset[str]())]
    visited: set[tuple[Selection, frozenset[str]]] = set()
    while waiting and len(visited) < _MOST_VISITED:
        _, _, cost, selection, kept = heapq.heappop(waiting)
        if (selection, kept) in visited:
            continue
        visited.add((selection, kept))
        names, elusive = _unbalanced(step, selection) - kept, _elusive(step, selection)
        names = {name for name in names if name not in elusive or step.context.definitions(name)}
        if not names:
            if selection != Selection() and covers(selection, step):
                yield selection
            continue
        # A later definition is written in terms of earlier ones, so it goes in first.
        name = max(sorted(names), key=lambda name: _latest_order(step, name))
        moves = [(price, new, kept) for price, new in _moves(step, selection, name)]
        if name not in lonely or name in selection.keys:
            moves.append((_PASSING if name in elusive else _CANCELLING, selection, kept | {name}))
        for price, new, passed in moves:
            rest = _unbalanced(step, new) - passed - elusive
            if (estimate := cost + price + _EARLIER * len(rest)) <= _DEAREST:
                heapq.heappush(waiting, (estimate, next(order), cost + price, new, passed))


def _latest_order(step: WrittenStep, name: str) -> int:
    return max((each.order for each in step.context.definitions(name)), default=0)


def _moves(step: WrittenStep, selection: Selection, name: str) -> Iterator[tuple[int, Selection]]:
    """The selections with one more premise that has this name, and the price of each."""
    taken = {*selection.definitions, *selection.solved}
    names = selection.keys.union(_names(step))

    def defining(equations: Iterable[StatedEquation]) -> Selection:
        return selection._replace(definitions=_by_precedence([*selection.definitions, *equations]))

    definitions = step.context.definitions(name)
    if taken.isdisjoint(definitions) and len(taken) < _MOST_DEFINITIONS:
        for place, first in enumerate(definitions[: _MOST_ALTERNATIVES + 1]):
            yield (_EARLIER + place if place else _LATEST), defining(_cases(first, definitions))
    if len(selection.solved) < _MOST_SOLVED and not step.is_inline:
        having = [e for e in step.context.equations() if name in e.keys and e not in taken]
        fresh = [e for e in having if e.subject != name and not e.is_relation]
        fresh.sort(key=lambda equation: len(equation.keys - names))
        for place, equation in enumerate(fresh[:_MOST_ALTERNATIVES]):
            solved = _by_precedence([*selection.solved, equation])
            yield _SOLVING + place, selection._replace(solved=solved)


def _cases(first: StatedEquation, definitions: Sequence[StatedEquation]) -> list[StatedEquation]:
    """A definition with its companions: those beside it, and those for other indices."""
    found = [first]
    for other in (each for each in definitions if each.display <= first.display):
        is_beside = other.display == first.display
        name = subject_of(other.left)
        if not any(
            e.left == other.left if is_beside else subject_of(e.left) == name for e in found
        ):
            found.append(other)
    return found


def _names(step: WrittenStep) -> list[str]:
    return [*value_keys(step.left), *value_keys(step.right)]


def _similar(step: WrittenStep, names: frozenset[str]) -> list[StatedEquation]:
    """The equations that share some of these names, the most similar first."""
    stated = [e for e in step.context.equations() if e.keys & names and not e.is_relation]
    return sorted(stated, key=lambda e: -len(e.keys & names) / len(e.keys | names))


def _unbalanced(step: WrittenStep, selection: Selection) -> set[str]:
    """The names that only one side, or only one equation to be solved, is left with."""
    parts = [value_keys(step.left), value_keys(step.right), *(e.keys for e in selection.solved)]
    counts = Counter(name for part in parts for name in _undefined(selection, part))
    return {name for name, number in counts.items() if number == 1}


def _undefined(selection: Selection, names: Iterable[str]) -> set[str]:
    """The names that are left once the definitions are put in."""
    bodies: dict[str | None, frozenset[str]] = {}
    for each in selection.definitions:
        bodies[each.subject] = bodies.get(each.subject, frozenset()) | each.body_keys
    waiting = list(set(names))
    for name in waiting:
        waiting += bodies.get(name, frozenset()).difference(waiting)
    return {name for name in waiting if name not in bodies or name in bodies[name]}


def _elusive(step: WrittenStep, selection: Selection) -> set[str]:
    """The names that may be left unbalanced."""
    premises = (*selection.definitions, *selection.solved)
    own = _variables(step.left), _variables(step.right), *map(_variables_of, premises)
    return _customary(step, selection).union(_ELUSIVE, *own) - _subject(step.left)


@lru_cache(maxsize=1024)
def _variables_of(equation: StatedEquation) -> frozenset[str]:
    arguments = (
        bracket
        for items in letters.rows(equation.left)
        for place, item in enumerate(items)
        if letters.is_name(item) and (bracket := letters.argument_bracket(items[place:]))
    )
    parameters = (name for bracket in arguments if bracket.text == "( )" for name in keys(bracket))
    return _variables(equation.left).union(_variables(equation.right), parameters)


def _customary(step: WrittenStep, selection: Selection) -> set[str]:
    """The names that have a meaning by custom, beside the others that are there."""
    names = selection.keys.union(_names(step))
    found = {"T"} if r"\beta" in names else set()
    trees = (step.left, step.right, *(each.right for each in selection.definitions))
    if {"sum", "integral"} <= frozenset().union(*map(_constructs, trees)):
        found |= set(lattices.SIZES)
    if any(_sums_exponentials(side) for side in (step.left, step.right)):
        found |= {*lattices.SIZES, "a", "x_", "r_", r"\mathbf{r}_", r"\mathbf{R}_"}
    if names & step.symbols.having(Trait.DAGGERED):
        found |= {"n_", r"\hat{n}", r"\hat{n}_"}
    return found


@lru_cache(maxsize=64)
def _sums_exponentials(tree: Node) -> bool:
    texts = {node.text for node in tree.walk()}
    return r"\sum" in texts and not texts.isdisjoint({"e", r"\exp"})


def _subject(side: Node) -> set[str]:
    subject = subject_of(side)
    return set() if subject is None else {key(subject)} - _SPECIAL


@lru_cache(maxsize=4096)
def _variables(tree: Node) -> frozenset[str]:
    """The names in its indices, kets and differentials."""
    labels = (node if node.text in (KET, BRA) else node.scripts[1] for node in tree.walk())
    pairs = (pair for items in letters.rows(tree) for pair in pairwise(items))
    differentials = (name for mark, name in pairs if mark.core.text == "d")
    return frozenset().union(*map(keys, (*labels, *differentials)))


@lru_cache(maxsize=64)
def _lonely(left: Node, right: Node) -> frozenset[str]:
    """The names that occur just once, and so cannot cancel."""
    counts = Counter([*value_keys(left), *value_keys(right)])
    elusive = _ELUSIVE.union(_variables(left), _variables(right)) - _subject(left)
    return frozenset(name for name, number in counts.items() if number == 1) - elusive


def _closure(
    step: WrittenStep, names: Iterable[str], kept: Container[str] = ()
) -> tuple[StatedEquation, ...]:
    """The latest definition of each name, of the names in those, and so on, bar the ``kept``."""
    found: dict[Node, StatedEquation] = {}
    waiting = list(dict.fromkeys(names))
    for name in waiting:
        for equation in step.context.definitions(name) if name not in kept else ():
            if equation.left not in found and len(found) < _MOST_DEFINITIONS:
                found[equation.left] = equation
                waiting += sorted(equation.keys.difference(waiting))
    return _by_precedence(list(found.values()))


def _by_precedence(equations: Sequence[StatedEquation]) -> tuple[StatedEquation, ...]:
    return tuple(sorted(equations, key=lambda each: (not each.is_given, -each.order)))
