"""Find the one small edit, of a step or of one of its premises, that would make the step follow."""

import cmath
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import sympy as sp

from symbolic_core.latex.tree import Node
from symbolic_core.manuscript import edits
from symbolic_core.manuscript.context import StatedEquation
from symbolic_core.manuscript.edits import Edit
from symbolic_core.manuscript.frequencies import Summed
from symbolic_core.manuscript.models import cost
from symbolic_core.manuscript.ordering import Ordered
from symbolic_core.manuscript.search import Attempt, Search
from symbolic_core.manuscript.selection import Selection
from symbolic_core.manuscript.terms import (
    Average,
    Bracket,
    DeterminantOf,
    IntegralOver,
    OpaqueIntegral,
    SumOver,
    TraceOf,
    contains,
    operators,
    parts,
    size,
)

_EFFORT, _EFFORT_FOR_A_CLAIM = 1800, 20_000
"""What the edits of one attempt may cost, where reading a term costs about its size."""
_LEAST_EDITS = 12
_MOST_COSTLY_EDITS = 10
_MOST_PREMISE_EDITS = 24
_ATTEMPTS_EDITED = 4
_LARGEST_EDITED = 800
_WIDEST_GAP = 2
_UNDONE = {Average, Bracket, DeterminantOf, IntegralOver, OpaqueIntegral, TraceOf}


class Slip(NamedTuple):
    """``edit`` turns ``tree``, a side of the step or of its ``premise``, into what would follow."""

    edit: Edit
    tree: Node
    sides: tuple[Node, Node]
    """Those of the step, or of the premise, once it is mended."""
    wrong: Attempt
    mended: Attempt
    premise: StatedEquation | None = None


def candidates(search: Search, attempts: Sequence[Attempt]) -> list[Attempt]:
    """The attempts that are near enough to holding for an edit to be worth a search."""
    near = [
        each
        for each in attempts
        if each.is_near and _size(each) < _LARGEST_EDITED
        if search.step.is_claimed or _is_alike(each)
    ]

    def distance(attempt: Attempt) -> tuple[int, int, bool, int]:
        case = attempt.cases[0]
        first, second = (model.ratio(case.left, case.right) for model in search.models[:2])
        is_multiple = first is not None and second is not None and cmath.isclose(first, second)
        gap = attempt.unmatched + attempt.one_sided
        return gap, len(attempt.answers), not is_multiple, _size(attempt)

    return sorted(near, key=distance)[:_ATTEMPTS_EDITED] if near[1:] else near


def _is_alike(attempt: Attempt) -> bool:
    """Whether the sides have nearly the same names, and leave the same operations undone.

    Where all names match as written, what is left on one side may be just what failed to cancel.
    """
    if attempt.unmatched == 0:
        return True
    sides = attempt.cases[0].left, attempt.cases[0].right
    first, second = (parts(side) & _UNDONE for side in sides)
    is_near = attempt.unmatched + attempt.one_sided <= _WIDEST_GAP
    return is_near and (first == second or any(side.is_number for side in sides))


def _size(attempt: Attempt) -> int:
    sides = attempt.cases[0].left, attempt.cases[0].right
    return sum(size(side) + cost(side) // 8 for side in sides)


def own_slips(search: Search, wrong: Attempt) -> Iterator[Slip]:
    """Each edit of the step itself that makes it follow under the same reading and premises."""
    step, case = search.step, wrong.cases[0]
    left, right = step.left, step.right
    both = [
        *((edit, right, (left, edit.tree)) for edit in edits.edits(right, left)),
        *((edit, left, (edit.tree, right)) for edit in edits.edits(left, right)),
    ]
    kinds = _kinds(search, wrong)
    both = [found for found in both if found[0].kind in kinds]
    both.sort(key=lambda found: edits.KINDS.index(found[0].kind))
    sides = search.sides(case, wrong)
    is_sampled = sides is not None and (sides.is_estimated or sides.conditions)
    if sides is not None and is_sampled and not (search.is_approximate or sides.samples(1)):
        return
    if (sides is not None and sides.is_estimated) or wrong.having(Summed):
        costly = [found for found in both if found[0].is_inside]
        both = [found for found in both if not found[0].is_inside] + costly[:_MOST_COSTLY_EDITS]
    effort = _EFFORT_FOR_A_CLAIM if step.is_claimed else _EFFORT
    if any(each.has_sums for each in wrong.having(Ordered)):
        effort //= 3
    both = both[: max(_LEAST_EDITS, effort // (20 + _size(wrong) // 4))]
    scaled = ((edit, right, (left, edit.tree)) for edit in _scalings(search, wrong))
    for edit, tree, trees in chain(both, scaled):
        mended = search.attempt(wrong.selection, wrong.answers, trees)
        if mended and search.may_hold(mended) and search.comparison(mended).kind == "equal":
            yield Slip(edit, tree, trees, wrong, mended)


def _kinds(search: Search, wrong: Attempt) -> set[edits.Kind]:
    """The kinds of edit that could help."""
    kinds: set[edits.Kind] = {"sign", "number"}
    if search.step.is_claimed:
        kinds.add("symbol")
    if wrong.unmatched <= 1:
        kinds |= {"factor", "function"}
    if wrong.unmatched == 0 == wrong.one_sided or search.step.is_claimed:
        sides = wrong.cases[0].left, wrong.cases[0].right
        kinds |= {"power", "dagger"} if any(map(operators, sides)) else {"power"}
        if not wrong.uses or any(operators(side) or contains(side, SumOver) for side in sides):
            kinds.add("index")
    return kinds


def _scalings(search: Search, wrong: Attempt) -> Iterator[Edit]:
    case = wrong.cases[0]
    if (sides := search.sides(case, wrong)) is not None and sides.is_estimated:
        samples = [each for each in sides.samples(2) if each.right]
        ratios = [each.left / each.right for each in samples]
        points = [{s: complex(value) for s, value in each.point.items()} for each in samples]
    else:
        found = [model.ratio(case.left, case.right) for model in search.models]
        ratios = [ratio for ratio in found if ratio] if all(found) else []
        symbols = [s for s in parts(case.left) | parts(case.right) if type(s) is sp.Symbol]
        points = [{s: model.value(s) for s in sorted(symbols, key=str)} for model in search.models]
    if ratios and all(all(point.values()) for point in points):
        yield from edits.scalings(search.step.right, ratios, points)


def premise_slips(
    search: Search, wrong: Attempt, among: Sequence[StatedEquation] = ()
) -> Iterator[Slip]:
    """Each edit of a premise, which nothing has confirmed, that makes the step follow."""
    if not among and (wrong.unmatched > 0 or wrong.one_sided > 1):
        return
    suspects = (
        e for e in among or reversed(wrong.uses) if not (e.is_given or e.is_derived or e.expires)
    )
    kinds = ("sign", "number", "factor") if among else ("sign", "number")
    found = [each for premise in suspects for each in _edited(premise) if each[1].kind in kinds]
    found.sort(key=lambda each: edits.KINDS.index(each[1].kind))
    for premise, edit, tree, changed in found[:_MOST_PREMISE_EDITS]:
        parts = (tuple(changed if e is premise else e for e in part) for part in wrong.selection)
        mended = search.attempt(Selection(*parts), wrong.answers)
        if mended and search.may_hold(mended) and search.comparison(mended).kind == "equal":
            yield Slip(edit, tree, (changed.left, changed.right), wrong, mended, premise)


def _edited(premise: StatedEquation) -> Iterator[tuple[StatedEquation, Edit, Node, StatedEquation]]:
    """Each edit, with the side that it changes and the equation after it."""
    left, right = premise.left, premise.right
    for edit in edits.edits(right):
        yield premise, edit, right, replace(premise, right=edit.tree)
    for edit in () if premise.subject else edits.edits(left):
        if edit.depth:
            yield premise, edit, left, replace(premise, left=edit.tree)
