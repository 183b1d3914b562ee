"""A value that is given to the unknown of a recent differential equation should solve it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from symbolic_core.latex.tree import EMPTY, Node, row, script
from symbolic_core.manuscript import accusation, letters, slips, wording
from symbolic_core.manuscript.context import StatedEquation, value_keys
from symbolic_core.manuscript.diagnostics import Check
from symbolic_core.manuscript.search import Attempt, Search
from symbolic_core.manuscript.selection import Selection, latest
from symbolic_core.manuscript.step import WrittenStep
from symbolic_core.manuscript.symbols import key

_DISPLAYS_SEARCHED = 6
_MOST_EQUATIONS = 2
_DERIVATIVES = {r"\partial", r"\dot", r"\ddot", r"\nabla", "d"}


def judge(step: WrittenStep) -> Check | None:
    """None unless it solves such an equation, or would after a change of a sign or a factor."""
    name = step.left.items[0]
    if step.sign != "=" or not (letters.is_single(step.left.items) and letters.is_name(name)):
        return None
    if step.is_claimed:
        return None
    value = _with_initial_value(step.right, name)
    if key(name) in value_keys(value) or _has_derivative(step.left) or not value_keys(value):
        return None
    own = StatedEquation(step.left, value, step.symbols, display=step.context.display)
    found = None
    for equation in islice(_differential_equations(step, name), _MOST_EQUATIONS):
        symbols = step.symbols.seeing([equation.left, equation.right])
        search = Search(replace(step, left=equation.left, right=equation.right, symbols=symbols))
        attempts = list(_attempts(search, own, equation))
        for attempt in attempts:
            if search.may_hold(attempt) and search.comparison(attempt).kind == "equal":
                return wording.solves(search, attempt, equation)
        if not (found or step.excuse or step.is_doubted):
            found = next(_slips(step, search, attempts, own, equation), None)
    return found


def _differential_equations(step: WrittenStep, name: Node) -> Iterator[StatedEquation]:
    for equation in step.context.equations():
        is_recent = step.context.display - equation.display < _DISPLAYS_SEARCHED
        if equation.subject not in (None, key(name)):  # it defines something else
            continue
        sides = equation.left, equation.right
        is_repeated = sum(value_keys(side).count(key(name)) for side in sides) > 1
        if (
            is_recent
            and is_repeated
            and not equation.is_derived
            and any(map(_has_derivative, sides))
        ):
            yield equation


def _has_derivative(tree: Node) -> bool:
    texts = {node.text for node in tree.walk()}
    return r"\int" not in texts and not texts.isdisjoint(_DERIVATIVES)


def _with_initial_value(tree: Node, name: Node) -> Node:
    """With a constant in the place of y(0)."""
    constant = script(name.scripts[0], Node("word", "initial"), name.scripts[2])

    def replaced(node: Node) -> Node | None:
        for place, item in enumerate(node.items):
            bracket = letters.argument_bracket(node.items[place:]) or EMPTY
            if item == name and bracket.children[:1] == (Node("number", "0"),):
                return row([*node.items[:place], constant, *node.items[place + 2 :]])
        return None

    return tree.rewritten(replaced)


def _attempts(search: Search, own: StatedEquation, equation: StatedEquation) -> Iterator[Attempt]:
    """With the solution put in, first alone and then with the other definitions."""
    whole = latest(replace(search.step, right=row([equation.right, own.right])))
    others = tuple(each for each in whole.definitions if each.subject != own.subject)
    for definitions in dict.fromkeys([(own,), (own, *others)]):
        attempt = search.attempt(Selection(definitions), frozenset())
        if attempt is not None and own in attempt.uses and not _is_empty(search, attempt):
            yield attempt


def _is_empty(search: Search, attempt: Attempt) -> bool:
    """Whether terms that should balance vanish one by one, as if f(x - ct) were a product."""
    sides = [side for side in (search.step.left, search.step.right) if side.text != "0"]
    has_several = sum(len(side.terms) for side in sides) > 1
    return has_several and accusation.all_terms_vanish(search, attempt, sides)


def _slips(
    step: WrittenStep,
    search: Search,
    attempts: list[Attempt],
    own: StatedEquation,
    equation: StatedEquation,
) -> Iterator[Check]:
    for attempt in attempts:
        if not accusation.caveats(attempt) and not accusation.has_decimals(step.right):
            for slip in slips.premise_slips(search, attempt, [own]):
                yield wording.solves_not(step, slip, equation)
