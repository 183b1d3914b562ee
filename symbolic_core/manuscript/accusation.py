"""Whether a step that does not follow was meant to, since one small edit mends it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations, islice, pairwise
from typing import Any

import sympy as sp

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import Node, row, with_sign
from symbolic_core.manuscript import letters, slips, wording
from symbolic_core.manuscript.annotations import HAS_INFINITESIMAL, Caveat
from symbolic_core.manuscript.context import StatedEquation, subject_of, value_keys
from symbolic_core.manuscript.definitions import Definition
from symbolic_core.manuscript.diagnostics import Check, Suspect
from symbolic_core.manuscript.models import RandomModel
from symbolic_core.manuscript.premises import Goal
from symbolic_core.manuscript.search import Attempt, Search, has_variables
from symbolic_core.manuscript.selection import Selection, covers
from symbolic_core.manuscript.slips import Slip
from symbolic_core.manuscript.step import WrittenStep
from symbolic_core.manuscript.symbols import key
from symbolic_core.manuscript.terms import (
    INFINITESIMAL,
    ProductOver,
    SumOver,
    contains,
    name_counts,
    operators,
    replaced,
)

_MOST_SUSPECTS = 4
_SHORTEST_TELLING_COPY = 7
_SHORTEST_RESTATED = {"number": 6, "sign": 8, "factor": 12}


def accusation(search: Search, wrong: Sequence[Attempt]) -> Check | None:
    """A step fails if it does not follow, and one small edit makes it follow."""
    step = search.step
    if step.excuse or step.is_doubted:
        return None
    plausible = [
        attempt
        for attempt in wrong
        if covers(attempt.selection, step) and not search.readings(attempt, far_fetched=True)
    ]
    sides = step.left, step.right
    if any(map(has_decimals, sides)):
        return None
    if not step.is_claimed and all(map(_is_monomial, sides)):
        # Another plain value for the same name is more likely another case than a slip.
        plausible = [a for a in plausible if any(each.left != step.left for each in a.uses)]
    plausible = [each for each in plausible if not _mixes_cases(each.uses)]
    if not step.is_claimed:  # nothing suggests that j is the imaginary unit, or the like
        plausible = [a for a in plausible if all(kind != "value" for (kind, _), _ in a.answers)]
    if step.is_inline:  # in the text, a like equation more often belongs to another example
        plausible = [a for a in plausible if set(a.uses).isdisjoint(a.selection.solved)]
        plausible = [a for a in plausible if all(each.expires is None for each in a.uses)]
    plausible = [each for each in plausible if not _traces_blocks(step, each)]
    if step.is_contrasted:
        plausible = [a for a in plausible if all(each.left != step.left for each in a.uses)]
    if not step.is_claimed:  # a special value may be over, and explains nothing
        plausible = [a for a in plausible if not any(map(_sets_a_number, a.uses))]
    plausible = [a for a in plausible if not any(caveat.grave for caveat in caveats(a))]
    nearest = slips.candidates(search, plausible)
    finders = [(slips.own_slips, each) for each in nearest]
    # A name that is given anew may be another case, and casts no doubt on an earlier line.
    if not step.is_claimed and subject_of(step.left) is None:
        finders += [(slips.premise_slips, each) for each in nearest[:1]]
    for find, attempt in finders:
        telling: Iterator[Slip] = (
            slip for slip in find(search, attempt) if _is_telling(search, slip)
        )
        if (first := next(telling, None)) is None:
            continue
        if not _is_refuted(search, attempt):
            return None
        if find is slips.own_slips and not step.is_claimed:
            telling = chain(telling, slips.premise_slips(search, attempt))
        others = [] if step.is_claimed else islice(telling, _MOST_SUSPECTS)
        suspects = tuple(_suspect(search, slip) for slip in (first, *others))
        return replace(suspects[0].check, suspects=suspects)
    return None


def _suspect(search: Search, slip: Slip) -> Suspect:
    if (
        slip.premise is None
        and (mended := with_fewest_premises(search, slip.mended, slip.sides)) != slip.mended
    ):
        wrong = search.attempt(mended.selection, mended.answers) or slip.wrong
        slip = slip._replace(wrong=wrong, mended=mended)
    return Suspect(
        (slip.tree, slip.edit.tree), slip.sides, slip.premise, wording.fails(search, slip)
    )


def caveats(attempt: Attempt) -> list[Caveat]:
    defined = {definition.atom for definition in attempt.having(Definition)}
    found = [caveat for caveat in attempt.having(Caveat) if caveat.unless_defined not in defined]
    sides = (side for case in attempt.cases for side in (case.left, case.right))
    if any(_has_string(side) for case in attempt.cases for side in (case.left, case.right)):
        found.append(Caveat("A product of operators over a range is not worked out.", grave=True))
    is_regulated = any(contains(side, INFINITESIMAL) for side in sides)
    return [HAS_INFINITESIMAL, *found] if is_regulated else found


def _has_string(term: Any) -> bool:
    """Whether it has a product of operators over a range, or the exponential of their sum."""
    if not operators(term):
        return False
    is_exponential = isinstance(term, sp.exp) and contains(term, SumOver)
    return is_exponential or isinstance(term, ProductOver) or any(map(_has_string, term.args))


def _is_refuted(search: Search, attempt: Attempt) -> bool:
    """Whether the step is false at every point tried, and no symmetry of a range could save it."""
    symmetric = RandomModel(0, symmetric=True)
    is_formal = any(search.sides(case, attempt) is None for case in attempt.cases)
    if is_formal and all(symmetric.agree(case.left, case.right) for case in attempt.cases):
        return False
    if all(_holds_for_negative_values(search.models[0], case) for case in attempt.cases):
        return False
    return search.comparison(attempt).kind == "different"


def _holds_for_negative_values(model: RandomModel, case: Goal) -> bool:
    """The samples are positive, while the text may speak of a range in which |x| is -x."""
    bars = {bar: -bar.args[0] for side in (case.left, case.right) for bar in side.atoms(sp.Abs)}
    return bool(bars and model.agree(replaced(case.left, bars), replaced(case.right, bars)))


def _is_telling(search: Search, slip: Slip) -> bool:
    """Whether it is unlikely that a condition or a new definition lies so near to a consequence."""
    step, kind = search.step, slip.edit.kind
    sides = (step.left, step.right) if slip.premise else slip.sides
    if merely_vanishes(search, slip.mended, sides):
        return False
    if not step.is_claimed and states_algebra(step, slip.wrong):
        return False
    if _cancels(slip.edit.tree) and not _cancels(slip.tree):
        return False
    is_ordered = any(operators(case.left) for case in slip.wrong.cases)
    if kind in ("sign", "index") and not is_ordered and has_reordered_terms(sides):
        return False
    first, second = (
        name_counts(side) for side in (slip.wrong.cases[0].left, slip.wrong.cases[0].right)
    )
    if first and second and first.keys().isdisjoint(second) and not step.is_claimed:
        return False
    if not step.is_claimed and _states_symmetry(step, sides):
        return False
    is_empty = all(search.models[0].agree(case.left, 2 * case.left) for case in slip.mended.cases)
    if is_empty and kind in ("index", "dagger", "power"):  # as [A, A] = 0 is
        return False
    uses = slip.mended.uses
    if not uses and (_is_copy(*sides) or (kind == "function" and _length(sides[0]) < 4)):
        return kind in ("sign", "number", "factor") and _length(sides[0]) >= _SHORTEST_TELLING_COPY
    if step.is_claimed:
        return True
    if kind == "symbol" and any(unit in slip.edit.description for unit in (r"\hbar", "k_{B}")):
        return False
    if kind == "symbol" and uses:  # another normalisation
        return False
    is_plain = all(map(_is_monomial, sides))
    values = step.context.definitions(key(name)) if (name := subject_of(step.left)) else []
    for earlier in (each for each in (*uses, *values) if _is_restated(each, sides)):
        is_apart = step.context.display - earlier.display > 1
        length = sum(map(_length, sides))
        return is_apart and not slip.premise and length >= _SHORTEST_RESTATED.get(kind, math.inf)
    return not is_plain or kind in ("sign", "number")


def states_algebra(step: WrittenStep, attempt: Attempt) -> bool:
    """Whether it is a commutator of two names whose algebra was only guessed."""
    bracket = step.left.scripts[0]
    pair = bracket.children[0].entries if bracket.is_bracketed else ()
    if len(pair) != 2 or not all(map(letters.is_name, pair)):
        return False
    guessed = {
        each.key[1].text
        for each in attempt.having(Ambiguity)
        if each.kind == "statistics" and each.plausible > 1
    }
    return not guessed.isdisjoint(map(letters.letter, pair))


def _states_symmetry(step: WrittenStep, mended: Sequence[Node]) -> bool:
    """Whether the edit only changes an argument in the like of f(-x) = f(x)."""

    def without_arguments(node: Node) -> Node | None:
        items = node.items
        places = [p for p in range(len(items) - 1) if letters.is_name(items[p])]
        calls = {p + 1 for p in places if letters.is_argument_like_row(items[p:])}
        return row(item for p, item in enumerate(items) if p not in calls) if calls else None

    written = [side.rewritten(without_arguments) for side in (step.left, step.right)]
    is_alike = _is_copy(*written) and not any(side.terms[1:] for side in written)
    return is_alike and written == [side.rewritten(without_arguments) for side in mended]


def has_decimals(tree: Node) -> bool:
    return any(node.kind == "number" and "." in node.text for node in tree.walk())


def _length(tree: Node) -> int:
    return sum(node.kind == "symbol" for node in tree.walk())


def _is_copy(left: Node, right: Node) -> bool:
    """Whether an edit has only made one side a copy of the other, as it would for x = -x."""
    return _skeleton(left) == _skeleton(right)


def _skeleton(tree: Node) -> str:
    """The shape of a formula without its signs, its numbers and the order of its factors."""
    if tree.kind == "symbol" or (letters.is_name(tree) and letters.without_power(tree) == tree):
        return "" if tree.text == "i" else str(tree)
    parts = sorted(filter(None, map(_skeleton, tree.children)))
    return (
        f"{tree.kind}({' '.join(parts)})" if parts[1:] or tree.kind == "table" else "".join(parts)
    )


def _traces_blocks(step: WrittenStep, attempt: Attempt) -> bool:
    """Whether it takes a trace or a determinant of blocks, whose size is not stated."""
    own = [node for side in (step.left, step.right) for node in side.walk()]
    if not any(node.text in (r"\Tr", r"\det") for node in own):
        return False
    nodes = [*own, *(node for equation in attempt.uses for node in equation.right.walk())]
    cells = (cell for node in nodes if node.kind == "table" for cell in node.walk())
    return any(cell.text in (words.IDENTITY, "I", r"\mathbb{I}") for cell in cells)


def _cancels(tree: Node) -> bool:
    """Whether it has a quotient of a formula by itself."""
    return any(n.text == r"\frac" and n.children[0] == n.children[1] for n in tree.walk())


def _sets_a_number(equation: StatedEquation) -> bool:
    return equation.expires is not None and not value_keys(equation.right)


def _mixes_cases(equations: Sequence[StatedEquation]) -> bool:
    """Whether two of them give one name values of the same form, which belong to two cases."""
    pairs = combinations(equations, 2)
    return any(a.left == b.left and _is_copy(a.right, b.right) for a, b in pairs)


def _is_restated(earlier: StatedEquation, sides: Sequence[Node]) -> bool:
    """Whether it is a near copy. A short one, or the next line, often states another case."""
    pairs = zip((earlier.left, earlier.right), sides, strict=True)
    return all(
        any(_is_copy(old, with_sign(new, upper)) for upper in (True, False)) for old, new in pairs
    )


def _is_monomial(tree: Node) -> bool:
    """Whether it is like L/a or 30, of which an equation sets a value."""
    return not any(
        (node.kind == "sum" and len(node.children) > 1)
        or node.text in words.FUNCTIONS | words.LARGE | {"d", r"\partial", "e"}
        or (node.kind in ("fence", "table") and not node.is_bracketed)
        or node.kind == "list"
        for node in tree.walk()
    )


def has_reordered_terms(sides: Sequence[Node]) -> bool:
    """Whether two names stand in both orders, as in xp - px or as Grassmann numbers may."""
    pairs = set(_neighbours(sides))
    return any((second, first) in pairs for first, second in pairs if first != second)


def _neighbours(sides: Sequence[Node]) -> Iterator[tuple[Node, Node]]:
    for items in (items for side in sides for items in letters.rows(side)):
        names = [i for i in items if i.kind != "number" and i.text not in letters.CONSTANTS]
        if len(names) == 2 and all(map(letters.is_name, names)):
            yield from pairwise(names)
        for first, second in combinations(filter(letters.is_name, names), 2):
            if {letters.letter(first), letters.letter(second)} <= letters.GRASSMANN - {"c"} or (
                first.core == second.core
                and r"\bar" in (first.scripts[0].text, second.scripts[0].text)
            ):
                yield first, second


def merely_vanishes(search: Search, attempt: Attempt, sides: Sequence[Node]) -> bool:
    has_zero = any(equation.right.text == "0" and equation.subject for equation in attempt.uses)
    return has_zero and all_terms_vanish(search, attempt, sides)


def all_terms_vanish(search: Search, attempt: Attempt, sides: Sequence[Node]) -> bool:
    written = [term.children[0] for side in sides for term in side.terms]
    zero = Node("number", "0")
    parts = (search.attempt(attempt.selection, attempt.answers, (t, zero)) for t in written)
    return all(part is None or search.may_hold(part) for part in parts)


def with_fewest_premises(
    search: Search, attempt: Attempt, sides: tuple[Node, Node] | None = None
) -> Attempt:
    """The attempt with only those premises that it cannot do without."""
    for equation in attempt.uses:
        kept = set(attempt.uses) - {equation}
        fewer = Selection(*(tuple(e for e in part if e in kept) for part in attempt.selection))
        if not has_variables(search.step) and equation in attempt.uses:
            found = search.attempt(fewer, attempt.answers, sides)
            if found and all(search.models[0].agree(c.left, c.right) for c in found.cases):
                attempt = found if search.comparison(found).kind == "equal" else attempt
    return attempt
