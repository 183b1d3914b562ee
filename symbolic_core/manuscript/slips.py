"""Find the one small edit, of a step or of one of its premises, that would make the step follow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import sympy as sp

from symbolic_core.latex.tree import Node
from symbolic_core.manuscript import edits
from symbolic_core.manuscript.context import Equation
from symbolic_core.manuscript.edits import Edit
from symbolic_core.manuscript.frequencies import Summed
from symbolic_core.manuscript.premises import Selection
from symbolic_core.manuscript.search import MOST_UNMATCHED, Attempt, Search
from symbolic_core.manuscript.terms import parts, size

_MOST_EDITS = 150
_LARGEST_EDITED = 800
_MOST_COSTLY_EDITS = 10
_MOST_PREMISE_EDITS = 24
_ATTEMPTS_EDITED = 4


class Slip(NamedTuple):
    """``edit`` turns ``tree``, a side of the step or of its ``premise``, into what would follow."""

    edit: Edit
    tree: Node
    sides: tuple[Node, Node]
    """Those of the step, or of the premise, once it is mended."""
    wrong: Attempt
    mended: Attempt
    premise: Equation | None = None


def candidates(attempts: Sequence[Attempt]) -> list[Attempt]:
    """The attempts that are near enough to holding for an edit to be worth a search."""
    attempts = [
        a for a in attempts if sum(map(size, (a.cases[0].left, a.cases[0].right))) < _LARGEST_EDITED
    ]
    ranked = sorted(attempts, key=lambda each: (each.unmatched, len(each.answers)))
    return [each for each in ranked if each.unmatched <= MOST_UNMATCHED][:_ATTEMPTS_EDITED]


def own_slips(search: Search, wrong: Attempt) -> Iterator[Slip]:
    """Each edit of the step itself that makes it follow under the same reading and premises."""
    left, right = search.step.left, search.step.right
    both = [
        *((edit, right, (left, edit.tree)) for edit in edits.edits(right, left)),
        *((edit, left, (edit.tree, right)) for edit in edits.edits(left, right)),
    ]
    both.sort(key=lambda found: edits.KINDS.index(found[0].kind))
    sides = search.sides(wrong.cases[0], wrong)
    if (sides is not None and sides.is_estimated) or wrong.having(Summed):
        costly = [found for found in both if found[0].is_inside]
        both = [found for found in both if not found[0].is_inside] + costly[:_MOST_COSTLY_EDITS]
    if wrong.unmatched > 1:
        both = [found for found in both if found[0].kind in ("sign", "symbol", "number")]
    scaled = ((edit, right, (left, edit.tree)) for edit in _scalings(search, wrong))
    for edit, tree, trees in (*both[:_MOST_EDITS], *scaled):
        mended = search.attempt(wrong.selection, wrong.answers, trees)
        if mended and search.may_hold(mended) and search.comparison(mended).kind == "equal":
            yield Slip(edit, tree, trees, wrong, mended)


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


def premise_slips(search: Search, wrong: Attempt) -> Iterator[Slip]:
    """Each edit of a premise, which nothing has confirmed, that makes the step follow."""
    if wrong.unmatched > 0:
        return
    suspects = [each for each in reversed(wrong.uses) if not (each.is_given or each.is_derived)]
    found = (
        (premise, edit)
        for premise in suspects
        for edit in edits.edits(premise.right)
        if edit.kind in ("sign", "number") and premise.expires is None
    )
    for premise, edit in islice(found, _MOST_PREMISE_EDITS):
        changed = replace(premise, right=edit.tree)
        parts = (tuple(changed if e is premise else e for e in part) for part in wrong.selection)
        mended = search.attempt(Selection(*parts), wrong.answers)
        if mended and search.may_hold(mended) and search.comparison(mended).kind == "equal":
            yield Slip(edit, premise.right, (premise.left, edit.tree), wrong, mended, premise)
