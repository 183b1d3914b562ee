"""Whether a step follows from the earlier equations, or would after one small edit."""

import sympy as sp

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tree import symbol
from symbolic_core.manuscript import letters, wording
from symbolic_core.manuscript.accusation import (
    accusation,
    merely_vanishes,
    states_algebra,
    with_fewest_premises,
)
from symbolic_core.manuscript.definitions import Definition
from symbolic_core.manuscript.diagnostics import Check, diagnostic
from symbolic_core.manuscript.search import Attempt, Search, has_variables
from symbolic_core.manuscript.step import WrittenStep
from symbolic_core.manuscript.symbols import KET, Trait
from symbolic_core.manuscript.terms import IntegralOver, contains


def judge(step: WrittenStep) -> Check | None:
    if step.sign not in words.EQUALITIES or is_truncated(step):
        return None
    return examine(Search(step))[0]


def is_truncated(step: WrittenStep) -> bool:
    """Whether terms are left out, for dots or for an O(...) that is no operator."""
    marks = {r"\mathcal{O}", "O", "o"} - step.symbols.having(Trait.OPERATOR)
    return any(
        item.text == r"\dots" or (item.text in marks and letters.argument_bracket(items[place:]))
        for side in (step.left, step.right)
        for items in letters.rows(side)
        for place, item in enumerate(items)
    )


def examine(search: Search) -> tuple[Check, list[Attempt]]:
    """The verdict, and the attempts under which the step does not follow."""
    wrong: list[Attempt] = []
    excuses: list[Check] = []
    for attempt in search.attempts():
        if not search.may_hold(attempt):
            wrong.append(attempt)
            continue
        comparison = search.comparison(attempt)
        if comparison.kind != "equal":
            if comparison.kind == "partly":
                hint = "state the range, as in 0 < x < 1"
                excuses.append(diagnostic("partly", f"{comparison.reason}.", hint=hint))
            wrong.append(attempt)
        elif (objection := _objection(search, attempt)) is None:
            return wording.holds(search, with_fewest_premises(search, attempt)), wrong
        else:
            excuses.append(objection)
    if excuses:
        return excuses[0], wrong
    if not (wrong or search.error):
        return diagnostic("not-derived", "It has names that no earlier equation explains."), []
    if not wrong or (search.error and wrong[0].answers):
        reason, hint = (str(search.error), search.error.hint) if search.error else ("", "")
        return diagnostic("unresolved", reason or "It has no value.", hint=hint or None), []
    found = accusation(search, wrong)
    if found is not None and not search.is_thorough:
        search.is_thorough = True
        return examine(search)
    return wording.not_derived(search, wrong[0]) if found is None else found, wrong


def _objection(search: Search, attempt: Attempt) -> Check | None:
    """Why agreement confirms nothing."""
    if suppositions := search.readings(attempt, far_fetched=True):
        return diagnostic("far-fetched", f"It holds only if {wording.listed(suppositions)}.")
    if merely_vanishes(search, attempt, (search.step.left, search.step.right)):
        return diagnostic("vacuous", "Every term of it vanishes by an earlier special case.")
    sides = search.step.left, search.step.right
    if not search.step.is_claimed and (reason := _emptiness(search, attempt)):
        return diagnostic("vacuous", reason)
    has_states = any(node.text == KET for side in sides for node in side.walk())
    if has_states and attempt.cases[0].left == 0 and "0" not in (side.text for side in sides):
        return diagnostic("vacuous", "Both sides vanish if the state is the vacuum.")
    is_all = set(search.latest.definitions) <= set(attempt.selection.definitions)
    if not attempt.selection.definitions and not is_all and has_variables(search.step):
        # A definition may hide the variable of a derivative, a sum or an integral.
        full = search.attempt(
            attempt.selection._replace(definitions=search.latest.definitions),
            attempt.answers,
        )
        is_hidden = full is not None and any(not d.atom.args for d in full.having(Definition))
        if full is not None and is_hidden and not search.may_hold(full):
            return diagnostic("not-derived", "It holds only if the definitions do not apply.")
    return None


def _emptiness(search: Search, attempt: Attempt) -> str:
    """Why an agreement would follow from the notation alone."""
    left, right = search.step.left, search.step.right
    as_total = {symbol(r"\partial"): symbol("d")}.get
    if left.rewritten(as_total) == right.rewritten(as_total):
        return "The sides are read as one and the same formula."
    if len(left.items) == 2 and left.items[1].text == KET and not attempt.uses:
        if right.text == "0":
            return "It says what the vacuum is."
        if letters.is_name(left.items[0]) and right.items[1:] == left.items[1:]:
            return "It says what the state is."
    if states_algebra(search.step, attempt) and not attempt.uses:
        return "It states an algebra, which was only guessed."
    if any(
        not each.atom.is_commutative and each.body.is_commutative and each.body.free_symbols
        for each in attempt.having(Definition)
    ):
        return "An operator in it has been given the value of a number."
    case = attempt.cases[0]
    is_conjugate = f"{left}^{{*}}" == str(right) or f"{right}^{{*}}" == str(left)
    if is_conjugate and not contains(case.left, sp.I, sp.conjugate):
        return "Its parts are taken to be real."
    has_integrals = all(
        contains(side, IntegralOver, sp.Integral) for side in (case.left, case.right)
    )
    if has_integrals and search.models[0].agree(case.left, 2 * case.left):
        return "Both integrals vanish by symmetry."
    return ""
