"""An equation that is meant for all values fails if it has a counterexample.

That is one which the user claims, or one between numbers that are worked out.
"""

import cmath
from itertools import permutations

import sympy as sp

from symbolic_core.latex import vocabulary as words
from symbolic_core.manuscript import accusation, letters, wording
from symbolic_core.manuscript.annotations import Unread
from symbolic_core.manuscript.comparison import Sample, SideComparison, Sides
from symbolic_core.manuscript.context import subject_of
from symbolic_core.manuscript.diagnostics import Check, diagnostic
from symbolic_core.manuscript.rules import consequence
from symbolic_core.manuscript.search import Attempt, Search
from symbolic_core.manuscript.step import WrittenStep


def judge(step: WrittenStep) -> Check | None:
    if step.sign not in words.EQUALITIES or consequence.is_truncated(step):
        return None
    if not (step.is_claimed or _is_between_numbers(step)):
        return None
    search = Search(step)
    found, wrong = consequence.examine(search)
    if found.code not in ("not-derived", "partly") or not wrong or step.excuse:
        return found
    likeliest = [each for each in wrong if not each.answers]
    if not likeliest or step.is_doubted:
        return found
    refuted = _refuted(search, max(likeliest, key=lambda each: len(each.uses)))
    return found if refuted is None else refuted


def _is_between_numbers(step: WrittenStep) -> bool:
    nodes = [node for side in (step.left, step.right) for node in side.walk()]
    names = {name for side in (step.left, step.right) for name in letters.names(side)}
    is_worked = any(node.text in words.LARGE for node in nodes)
    return is_worked and len({n for n in names if n.text not in {*letters.CONSTANTS, "d"}}) <= 1


def _refuted(search: Search, attempt: Attempt) -> Check | None:
    step = search.step
    if attempt.having(Unread):
        return wording.not_derived(search, attempt)
    for caveat in accusation.caveats(attempt):
        return wording.unchecked("excused", caveat.reason, caveat.hint)
    if search.error is not None and not attempt.uses and search.latest.definitions:
        return diagnostic("unresolved", str(search.error), hint=search.error.hint or None)
    case = min(attempt.cases, key=lambda case: search.compared(case, attempt).kind == "equal")
    sides, comparison = search.sides(case, attempt), search.compared(case, attempt)
    if sides is None:
        return None
    if comparison.kind == "divergent" and step.is_claimed and not sides.left.has(sp.Sum):
        return diagnostic(
            "divergent", f"{comparison.reason}.", evidence="numerical", counterexample={}
        )
    if not _is_decisive(step, sides, comparison):
        return wording.unchecked("not-derived", f"{comparison.reason}.")
    if reason := _excuse(step, attempt, sides, comparison):
        return wording.unchecked("excused", reason)
    sample = sides.counterexample()
    return None if sample is None else wording.refuted(search, attempt, sample)


def _is_decisive(step: WrittenStep, sides: Sides, comparison: SideComparison) -> bool:
    if comparison.kind != "partly":
        return comparison.kind == "different"
    wrong = [sample for sample in comparison.samples if not sample.agrees]
    if sides.is_branched:
        stated = set().union(*(c.free_symbols for c in sides.conditions))
        return bool(step.context.conditions) and set(sides.symbols) <= stated
    return any(map(_is_generic, wrong))


def _is_generic(sample: Sample) -> bool:
    """An author may leave unsaid that N > 1, or that k is no multiple of N."""
    sizes = [v for s, v in sample.point.items() if s.is_integer and not s.is_nonzero]
    return 1 not in sizes and all(a % b for a, b in permutations(sizes, 2) if b)


def _excuse(step: WrittenStep, attempt: Attempt, sides: Sides, comparison: SideComparison) -> str:
    trees = step.left, step.right
    is_close = all(cmath.isclose(s.left, s.right, rel_tol=0.05) for s in comparison.samples)
    if is_close and (not step.is_claimed or any(map(accusation.has_decimals, trees))):
        return "The sides are close, and one may be rounded."
    if not step.is_claimed and (sides.symbols or attempt.uses):
        return "It is no identity, and may be a condition."
    left, right = (side.free_symbols for side in (sides.left, sides.right))
    if left - right and right - left:
        return "It relates symbols that nothing defines."
    for side, other in ((sides.left, sides.right), (sides.right, sides.left)):
        if side.is_Symbol and not other.has(side) and not attempt.uses:
            return f"Nothing else defines {sp.latex(side)}."
    if subject_of(step.left) in step.left.items[:1] and left - right and not attempt.uses:
        return f"Nothing else defines {step.left}."
    if accusation.has_reordered_terms(trees) and not sides.left.is_Matrix:
        return "Factors stand in two orders, and so may not commute."
    return ""
