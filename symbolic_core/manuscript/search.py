"""Look for a reading and a set of premises under which a step follows, or would after an edit."""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import Node, has_double_sign
from symbolic_core.manuscript import terms
from symbolic_core.manuscript.annotations import Answers, Assumption
from symbolic_core.manuscript.asymptotics import costly_parts
from symbolic_core.manuscript.comparison import SideComparison, Sides, compare, real_domain
from symbolic_core.manuscript.context import StatedEquation
from symbolic_core.manuscript.elaboration import DOUBLE_SIGN
from symbolic_core.manuscript.models import RandomModel
from symbolic_core.manuscript.premises import (
    MOST_ONE_SIDED,
    MOST_UNMATCHED,
    Goal,
    Premises,
)
from symbolic_core.manuscript.selection import Selection, covers, defines_anew, latest, selections
from symbolic_core.manuscript.step import WrittenStep

Agree = Callable[[Any, Any], str]
"""Says why two terms count as equal, or returns an empty string."""

_FIRST_READINGS, _MOST_READINGS, _MOST_READINGS_OF_A_CLAIM = 3, 12, 32
_MOST_DEPARTURES = 2
_SELECTIONS_REREAD = 2
_RARELY_MATTER = ("integer", "value", "sign", "units")
_FIRST_REREAD_GAP, _MOST_REREAD_GAP = 1, 3
_FIRST_SELECTIONS = 8
_MODELS = 3
_MOST_ESTIMATES = 16
_UNEQUAL = SideComparison("different", "The sides differ", "numerical")
# SymPy gives up in many ways, and each costs only the attempt that it happens in.
GIVING_UP = (
    ArithmeticError,
    AttributeError,
    LookupError,
    NotImplementedError,
    TypeError,
    ValueError,
)


class Attempt(NamedTuple):
    """A reading and a selection of premises. A double sign makes two cases."""

    answers: Answers
    selection: Selection
    cases: Sequence[Goal]

    def having(self, kind: type) -> list[Any]:
        return list(dict.fromkeys(each for case in self.cases for each in case.having(kind)))

    @property
    def uses(self) -> list[StatedEquation]:
        return sorted(self.having(StatedEquation), key=lambda equation: equation.order)

    @property
    def unmatched(self) -> int:
        return self.cases[0].unmatched

    @property
    def one_sided(self) -> int:
        return self.cases[0].one_sided

    @property
    def is_near(self) -> bool:
        return self.unmatched <= MOST_UNMATCHED and self.one_sided <= MOST_ONE_SIDED


class Search:
    """Holds what is worked out for one step, so that its edits cost little."""

    def __init__(self, step: WrittenStep, agree: Agree | None = None) -> None:
        self.step, self._agree, self.is_approximate = step, agree, agree is not None
        self.is_thorough = step.is_claimed
        """Whether to try the unlikely readings and premises too, as is done before accusing."""
        self.error: UnresolvedError | None = None
        """Why the likeliest reading has no value, if it has none."""
        self._premises: dict[tuple[Selection, Answers], Premises] = {}
        self._attempts: dict[Hashable, Attempt | None] = {}
        self._sides: dict[tuple[Any, Any], Sides | None] = {}
        self._comparisons: dict[tuple[Any, Any], SideComparison] = {}
        self._ambiguities: dict[Any, Ambiguity] = {}
        self._estimated: set[sp.Expr] = set()
        self._estimates_left = _MOST_ESTIMATES
        self.models = [RandomModel(seed) for seed in range(_MODELS)]
        self._is_double = has_double_sign(step.left) or has_double_sign(step.right)

    @cached_property
    def selections(self) -> list[Selection]:
        return selections(self.step)

    @cached_property
    def latest(self) -> Selection:
        return latest(self.step)

    def premises(self, selection: Selection, answers: Answers) -> Premises:
        if (selection, answers) not in self._premises:
            self._premises[selection, answers] = Premises(self.step, selection, answers)
        return self._premises[selection, answers]

    def attempt(
        self, selection: Selection, answers: Answers, sides: tuple[Node, Node] | None = None
    ) -> Attempt | None:
        """None if the step, or the ``sides`` that an edit gives it, have no value so."""
        if (key := (selection, answers, sides)) not in self._attempts:
            self._attempts[key] = self._attempt(*key)
        return self._attempts[key]

    def _attempt(
        self, selection: Selection, answers: Answers, sides: tuple[Node, Node] | None
    ) -> Attempt | None:
        signs = [answers, answers | {(DOUBLE_SIGN, 1)}] if self._is_double else [answers]
        left, right = sides or (self.step.left, self.step.right)
        try:
            cases = [self.premises(selection, each)(left, right) for each in signs]
            if any(_has_no_value(side) for case in cases for side in (case.left, case.right)):
                raise UnresolvedError("A side is infinite or has no value.")
        except UnresolvedError as error:
            self.error = self.error if answers or sides else error
        except GIVING_UP:
            self.error = self.error or UnresolvedError("Its notation is not understood.")
        else:
            return Attempt(answers, selection, [_differentiated(case) for case in cases])
        return None

    def attempts(self) -> Iterator[Attempt]:
        """Each distinct one, the likeliest first."""
        seen: set[Any] = set()
        waiting: deque[Answers] = deque([frozenset()])
        tried = set(waiting)
        fruitful: list[Selection] = []
        plain = Selection(), self.latest
        readings, gap, tried_selections = self._limits()
        for _ in range(readings):
            if not waiting:
                return
            answers = waiting.popleft()
            met: dict[Any, Ambiguity] = {}
            for place, selection in enumerate(self.selections[:tried_selections]):
                is_viable = covers(selection, self.step)
                if not (is_viable or (place == 0 and not answers and self._may_cancel)):
                    continue
                is_kept = selection in fruitful[:_SELECTIONS_REREAD]
                if answers and not (is_kept or (self.step.is_claimed and selection in plain)):
                    continue
                if (found := self.attempt(selection, answers)) is None:
                    continue
                if (mark := tuple((case.left, case.right) for case in found.cases)) not in seen:
                    seen.add(mark)
                    if not answers and found.is_near:
                        fruitful.append(selection)
                    is_close = found.is_near and found.unmatched + found.one_sided <= gap
                    if is_viable and (self.step.is_claimed or is_close):
                        met |= {each.key: each for each in found.having(Ambiguity)}
                    yield found
            self._ambiguities |= met
            for new in self._departures(answers, list(met.values())):
                if new not in tried:
                    tried.add(new)
                    waiting.append(new)

    @cached_property
    def _may_cancel(self) -> bool:
        """Whether a sum, an integral or a derivative may remove a name that no premise does."""
        return has_variables(self.step) and not defines_anew(self.step)

    def _limits(self) -> tuple[int, int, int | None]:
        """How many readings to try, for sides how many names apart, and how many selections."""
        if not self.is_thorough:
            return _FIRST_READINGS, _FIRST_REREAD_GAP, _FIRST_SELECTIONS
        readings = _MOST_READINGS_OF_A_CLAIM if self.step.is_claimed else _MOST_READINGS
        return readings, _MOST_REREAD_GAP, None

    def _departures(self, answers: Answers, met: Sequence[Ambiguity]) -> list[Answers]:
        if len(answers) == _MOST_DEPARTURES:
            return []
        settled = {key for key, _ in answers} | ({DOUBLE_SIGN} if self._is_double else set())
        options = [(a, n) for a in met if a.key not in settled for n in range(1, len(a.options))]
        if not self.is_thorough:  # the others can only excuse a step
            options = [(a, n) for a, n in options if n < a.plausible]
        options.sort(
            key=lambda pair: (pair[0].kind in _RARELY_MATTER, pair[1] >= pair[0].plausible)
        )
        return [answers | {(ambiguity.key, option)} for ambiguity, option in options]

    def readings(self, attempt: Attempt, *, far_fetched: bool = False) -> list[str]:
        """How an attempt departs from the likeliest reading."""
        chosen = ((self._ambiguities[key], option) for key, option in sorted(attempt.answers))
        return [a.options[n] for a, n in chosen if n >= a.plausible or not far_fetched]

    # Comparing

    def may_hold(self, attempt: Attempt) -> bool:
        """A quick test, which most wrong attempts fail."""
        if not (attempt.is_near or self.step.is_claimed or self._agree):
            return False
        return all(self._may_agree(case, attempt) for case in attempt.cases)

    def _may_agree(self, case: Goal, attempt: Attempt) -> bool:
        if self._agree is not None:
            return bool(self._agree(case.left, case.right))
        if case.left == case.right or (agrees := self.models[0].agree(case.left, case.right)):
            return True
        if (sides := self.sides(case, attempt)) is None:
            return False
        if sides.is_estimated and not self._may_estimate(case):
            return False
        if sides.is_estimated or sides.conditions or agrees is None:
            if not (samples := sides.samples(1)):
                self._estimates_left -= _MOST_ESTIMATES // 2
            return all(sample.agrees for sample in samples)
        return sides.is_branched and any(m.agree(case.left, case.right) for m in self.models[1:])

    def _may_estimate(self, case: Goal) -> bool:
        """Only so many different integrals and series are evaluated for one step."""
        new = costly_parts((case.left, case.right)) - self._estimated
        if new and self._estimates_left <= 0 and not self.step.is_claimed:
            return False
        self._estimated |= new
        self._estimates_left -= len(new)
        return True

    def comparison(self, attempt: Attempt) -> SideComparison:
        """That of the worst case."""
        found = [self.compared(case, attempt) for case in attempt.cases]
        order = ("different", "divergent", "partly", "unknown", "equal")
        return min(found, key=lambda each: (order.index(each.kind), each.evidence or ""))

    def compared(self, case: Goal, attempt: Attempt) -> SideComparison:
        if (key := (case.left, case.right)) not in self._comparisons:
            try:
                self._comparisons[key] = self._compared(case, attempt)
            except GIVING_UP:
                self._comparisons[key] = SideComparison(
                    "unknown", "The sides could not be compared"
                )
        return self._comparisons[key]

    def _compared(self, case: Goal, attempt: Attempt) -> SideComparison:
        if self._agree is not None:
            reason = self._agree(case.left, case.right)
            return SideComparison("equal", reason.rstrip("."), "numerical") if reason else _UNEQUAL
        if case.left == case.right:
            return SideComparison("equal", "The sides are the same", "symbolic")
        verdicts = [model.agree(case.left, case.right) for model in self.models]
        sides = self.sides(case, attempt)
        if sides is None or (sides.is_estimated and all(verdicts) and _is_formal(case)):
            if all(verdicts):
                return SideComparison(
                    "equal", f"The sides agree in {_MODELS} random models", "numerical"
                )
            if any(verdicts) or None in verdicts:
                return SideComparison("unknown", "There is neither a proof nor a counterexample")
            return _UNEQUAL
        found = compare(sides, seeks_proof=self.step.is_claimed)
        if found.kind in ("partly", "different") and (
            domain := real_domain(sp.Tuple(sides.left, sides.right))
        ):
            real = compare(
                Sides(sides.left, sides.right, [*sides.conditions, *domain]), seeks_proof=False
            )
            if real.kind == "equal":
                return real._replace(reason=f"{real.reason}, wherever they are real")
        return found

    def sides(self, case: Goal, attempt: Attempt) -> Sides | None:
        """The case for ball arithmetic, with its conditions; None unless it is explicit."""
        if (key := (case.left, case.right)) not in self._sides:
            self._sides[key] = None
            has_numerics = any(terms.contains(side, sp.Integral, sp.Sum) for side in key)
            plain = [terms.with_plain_factors(side) for side in key] if has_numerics else key
            is_affordable = self.step.is_claimed or not any(map(_has_series_of_integrals, key))
            if is_affordable and all(map(terms.is_explicit, plain)):
                left, right = map(terms.flattened, plain)
                symbols = left.free_symbols | right.free_symbols
                own = [a.condition for a in case.having(Assumption) if a.condition is not None]
                stated = [*map(terms.flattened, own), *self._conditions(attempt)]
                conditions = [c for c in stated if c.free_symbols and c.free_symbols & symbols]
                self._sides[key] = Sides(left, right, conditions)
        return self._sides[key]

    def _conditions(self, attempt: Attempt) -> Iterator[Any]:
        premises = self.premises(attempt.selection, attempt.answers)
        for tree in (*self.step.context.conditions, *self.step.remarks):
            if tree.kind == "relation" and set(tree.text.split()) <= words.INEQUALITIES:
                with suppress(UnresolvedError, *GIVING_UP):
                    parts = sp.And.make_args(premises.value(tree).term)
                    usable = (c for c in parts if c.is_Relational and not c.has(sp.oo, -sp.oo))
                    yield from [terms.flattened(c) for c in usable if terms.is_explicit(c)]


def has_variables(step: WrittenStep) -> bool:
    """Whether it has a sum, an integral, a derivative or a value at a point."""
    marks = {*words.LARGE, r"\partial", "d", r"\nabla", r"\dot", r"\vert"}
    return any(node.text in marks for side in (step.left, step.right) for node in side.walk())


def _is_formal(case: Goal) -> bool:
    """Whether both sides have integrals or series, so that they may agree term by term."""
    return all(
        terms.contains(side, sp.Integral, sp.Sum, sp.Limit) for side in (case.left, case.right)
    )


def _has_series_of_integrals(side: Any) -> bool:
    """Each of its terms would need a quadrature."""
    if not {sp.Sum, sp.Integral} <= terms.parts(side):
        return False
    return any(terms.height(each) > 1 for each in side.atoms(sp.Sum, sp.Integral))


def _has_no_value(side: Any) -> bool:
    return bool(terms.contains(side, sp.nan, sp.zoo) or side in (sp.oo, -sp.oo))


def _differentiated(case: Goal) -> Goal:
    """Antiderivatives are equal if their derivatives are."""
    if not (terms.contains(case.left, sp.Integral) or terms.contains(case.right, sp.Integral)):
        return case
    integrals = case.left.atoms(sp.Integral) | case.right.atoms(sp.Integral)
    variables = [each.limits[-1][0] for each in sp.ordered(integrals) if len(each.limits[-1]) == 1]
    if not variables:
        return case
    remark = Assumption("the integral is an antiderivative")
    left, right = (side.diff(variables[0]) for side in (case.left, case.right))
    return replace(case, left=left, right=right, annotations=(*case.annotations, remark))
