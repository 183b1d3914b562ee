"""Put a selection of earlier equations into a step."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import Node, has_double_sign, script, symbol
from symbolic_core.manuscript import customs, lattices, letters, matrices, solving, terms
from symbolic_core.manuscript.annotations import Annotated, Answers, Caveat, Recorder
from symbolic_core.manuscript.context import StatedEquation
from symbolic_core.manuscript.definitions import Definition, without_cycles
from symbolic_core.manuscript.elaboration import DOUBLE_SIGN, elaborate
from symbolic_core.manuscript.models import RandomModel
from symbolic_core.manuscript.ordering import ordered
from symbolic_core.manuscript.rewriting import Rewrite, rewrites
from symbolic_core.manuscript.selection import Selection
from symbolic_core.manuscript.step import WrittenStep
from symbolic_core.manuscript.substitution import Substitution, fields_of
from symbolic_core.manuscript.symbols import Symbols, keys

_NAMES_OF_A_WAVE = 2
_LARGEST_CASE = 1000
_LARGEST_SOLVED = 250
MOST_UNMATCHED, MOST_ONE_SIDED = 2, 3
_MAY_BE_MATRIX = Caveat("What stands beside a column may be a matrix.", grave=True)
EITHER_SIGN = Ambiguity(*DOUBLE_SIGN, ("", "a double sign is the lower one"))


@dataclass(frozen=True)
class Goal:
    """Both sides of a step with the premises put in, and the annotations that this took."""

    left: Any
    right: Any
    annotations: tuple[Hashable, ...]

    def having(self, kind: type) -> list[Any]:
        return [each for each in self.annotations if isinstance(each, kind)]

    @property
    def unmatched(self) -> int:
        """How many names occur just once. Unless they are few, the sides are far from equal."""
        counts = terms.name_counts(self.left) + terms.name_counts(self.right)
        return sum(count == 1 for count in counts.values())

    @property
    def one_sided(self) -> int:
        """How many names only one side has, unless the other has none."""
        left, right = terms.name_counts(self.left), terms.name_counts(self.right)
        return len(left.keys() ^ right.keys()) if left and right else 0


class Premises:
    """One selection of premises under one reading, ready to be put into a step or its edits."""

    def __init__(self, step: WrittenStep, selection: Selection, answers: Answers) -> None:
        self._step, self._selection, self._answers = step, selection, answers
        self._model = RandomModel(0)

    def __call__(self, left: Node, right: Node) -> Goal:
        sides = [self.value(tree) for tree in (left, right)]
        values, annotations = [side.term for side in sides], [*sides[0][1], *sides[1][1]]
        _require_small(values)
        for rewrite, used in self._rewrites:
            if (changed := [rewrite(value) for value in values]) != values:
                values, annotations = changed, [*annotations, *used]
                _require_small(values)
        pair = _of_one_shape(*customs.with_pauli_matrices(values))
        case = Goal(pair[0], pair[1], tuple(dict.fromkeys(annotations)))
        # A sum of plane waves takes its site and its momenta with it.
        slack = _NAMES_OF_A_WAVE if any(map(lattices.sums_exponentials, pair)) else 0
        is_far = case.unmatched > MOST_UNMATCHED + slack or case.one_sided > MOST_ONE_SIDED + slack
        if is_far and not self._step.is_claimed:
            return case
        recorder = Recorder(self._answers)
        pair, more = recorder.annotated(lambda: self._canonical(pair, recorder))
        return Goal(pair[0], pair[1], (*case.annotations, *more))

    def _canonical(self, sides: tuple[Any, Any], recorder: Recorder) -> tuple[Any, Any]:
        sides = customs.with_parities(customs.with_arguments_restored(sides, recorder), recorder)
        left, right = ordered(sides, self._step.symbols, recorder)
        if not (terms.contains(left, terms.Kronecker) or terms.contains(right, terms.Kronecker)):
            return left, right
        return terms.replaced(left, self._vanishing), terms.replaced(right, self._vanishing)

    @cached_property
    def _vanishing(self) -> dict[Any, sp.Expr]:
        """The Kronecker deltas of indices that are said to differ."""
        found = {}
        for remark in (*self._step.context.conditions, *self._step.remarks):
            if remark.text in (r"\ne", "<", ">") and all(map(letters.is_name, remark.children)):
                delta = script(symbol(r"\delta"), Node("list", ",", remark.children))
                found[elaborate(delta, self._step.symbols, self._answers).term] = sp.S.Zero
        return found

    def value(self, tree: Node) -> Annotated:
        return self._substituted(elaborate(tree, self._step.symbols, self._answers))

    def _substituted(self, written: Annotated) -> Annotated:
        value, annotations = self._substitution(written.term)
        return Annotated(value, (*written.annotations, *annotations))

    @cached_property
    def _written(self) -> list[Any]:
        trees = self._step.left, self._step.right
        return [elaborate(tree, self._step.symbols, self._answers).term for tree in trees]

    @cached_property
    def _solved(self) -> list[tuple[Annotated, Annotated]]:
        pairs = (
            _sides(e, e.symbols_beside(self._step.symbols), self._answers)
            for e in self._selection.solved
        )
        return [pair for pair in pairs if pair]

    @cached_property
    def _substitution(self) -> Substitution:
        stated = [(e, e.symbols_beside(self._step.symbols)) for e in self._selection.definitions]
        found = [d for pair in stated for d in _definitions(*pair, self._answers)]
        found = [*_with_angles_joined(stated, self._answers), *found]
        sides = [*self._written, *(side.term for pair in self._solved for side in pair)]
        customary = self._customary([*sides, *(definition.body for definition in found)])
        definitions = without_cycles([*found, *(d for d in customary if terms.is_atom(d.atom))])
        defined = {terms.head_of(definition.atom).name for definition in definitions}
        fields = fields_of([*sides, *(d.body for d in definitions)], defined)
        constants = frozenset(atom for side in sides for atom in _outside_averages(side))
        continuum = lattices.continuum(self._written, [each.body for each in definitions])
        return Substitution(definitions, self._answers, fields, constants, continuum)

    def _customary(self, sides: Sequence[Any]) -> Iterator[Definition]:
        step = self._step
        names = self._selection.keys.union(keys(step.left), keys(step.right))
        yield from customs.temperature(names, step.symbols)
        lone = {letters.letter(side) for side in (step.left, step.right) if letters.is_name(side)}
        if "n" not in lone:  # or else the step is what defines it
            yield from customs.number_operators(sides)
        has_matrix = any(terms.contains(side, terms.Array) for side in sides)
        if has_matrix and lone.isdisjoint((r"\sigma", r"\tau")):
            recorder = Recorder(self._answers)
            found, choices = recorder.annotated(lambda: customs.pauli_matrices(sides, recorder))
            yield from (replace(each, annotations=choices) for each in found)

    @cached_property
    def _rewrites(self) -> list[tuple[Rewrite, tuple[Hashable, ...]]]:
        found: list[tuple[Rewrite, tuple[Hashable, ...]]] = []
        goal = [self._substitution(term).term for term in self._written] if self._solved else []
        for pair in self._solved:
            with suppress(UnresolvedError):
                (left, first), (right, second) = map(self._substituted, pair)
                if terms.size(left) + terms.size(right) > _LARGEST_SOLVED:
                    continue
                left, right = _of_one_shape(left, right)
                for a, b in zip(left, right, strict=True) if left.is_Matrix else [(left, right)]:
                    used = [*first, *second]
                    for rewrite, annotations in found:
                        if (changed := (rewrite(a), rewrite(b))) != (a, b):
                            (a, b), used = changed, [*used, *annotations]
                    for new in () if self._model.agree(a, b) else rewrites(a, b, goal):
                        is_doubtful = left.is_Matrix and (
                            new.replacement.is_number or isinstance(new.pattern, tuple)
                        )
                        found.append((new, (*used, _MAY_BE_MATRIX) if is_doubtful else tuple(used)))
                        goal = [new(side) for side in goal]
                        _require_small(goal)
        return found


def _require_small(values: Sequence[Any]) -> None:
    if sum(map(terms.size, values)) > _LARGEST_CASE:
        raise UnresolvedError("It is too large to work out.")


def _of_one_shape(left: Any, right: Any) -> tuple[Any, Any]:
    if not (left.is_Matrix or right.is_Matrix):
        if not (isinstance(left, sp.Expr) and isinstance(right, sp.Expr)):
            raise UnresolvedError("A side is no value.")
        return left, right
    zero = sp.zeros(*matrices.add(left, right).shape).as_immutable()
    return matrices.add(zero, left), matrices.add(zero, right)


def _outside_averages(term: Any) -> Iterator[Any]:
    if terms.is_atom(term):
        yield term
    elif not isinstance(term, terms.Average):
        yield from (atom for part in term.args for atom in _outside_averages(part))


@lru_cache(maxsize=2048)
def _sides(
    equation: StatedEquation, symbols: Symbols, answers: Answers
) -> tuple[Annotated, Annotated] | None:
    try:
        left, right = (
            elaborate(tree, symbols, answers) for tree in (equation.left, equation.right)
        )
    except (UnresolvedError, TypeError):
        return None
    own: list[Hashable] = [equation]
    if has_double_sign(equation.right):
        own.append(EITHER_SIGN)
    return Annotated(left.term, (*left.annotations, *own)), right


@lru_cache(maxsize=2048)
def _definitions(
    equation: StatedEquation, symbols: Symbols, answers: Answers
) -> Sequence[Definition]:
    """The equation solved for the only name on its left, if it can be."""
    if (pair := _sides(equation, symbols, answers)) is None:
        return ()
    (form, first), (value, second) = pair
    atoms = [form] if terms.is_atom(form) else list(_outside_averages(form))
    atoms = [atom for atom in atoms if str(atom) not in ("hbar", "k_B")] or atoms
    if len(atoms) != 1 or not (roots := solving.inverted(form, value, atoms[0])):
        return ()
    name, recorder = sp.latex(terms.flattened(atoms[0])), Recorder(answers)
    options = ("", *(f"{name} is solution {n} of its equation" for n in range(2, len(roots) + 1)))
    branch, choice = recorder.annotated(
        lambda: recorder.choose(Ambiguity("branch", equation.left, options, plausible=1))
    )
    return [Definition(atoms[0], roots[branch], (*first, *second, *choice))]


def _with_angles_joined(
    stated: Sequence[tuple[StatedEquation, Symbols]], answers: Answers
) -> Iterator[Definition]:
    """A sine and a cosine together fix their angle, where one alone leaves two branches."""
    pairs = [
        pair
        for equation, symbols in stated
        if equation.left.items[0].text in (r"\sin", r"\cos", r"\sinh", r"\cosh")
        if (pair := _sides(equation, symbols, answers)) and pair[0].term.is_Function
    ]
    for place, (form, value) in enumerate(pairs):
        for other, its in pairs[:place]:
            angle = solving.angle((form.term, value.term), (other.term, its.term))
            atoms = list(_outside_averages(form.term))
            if angle is not None and len(atoms) == 1:
                annotations = (*form[1], *value[1], *other[1], *its[1])
                for root in solving.inverted(form.term.args[0], angle, atoms[0])[:1]:
                    yield Definition(atoms[0], root, annotations)
