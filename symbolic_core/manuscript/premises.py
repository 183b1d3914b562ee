"""Choose the earlier equations from which a step may follow, and put them into it."""

from collections import Counter
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import Node, has_double_sign, script, symbol
from symbolic_core.manuscript import letters, matrices, solving, terms
from symbolic_core.manuscript.annotations import Annotated, Answers, Assumption, Recorder
from symbolic_core.manuscript.context import UNITS, StatedEquation, subject_of, value_keys
from symbolic_core.manuscript.definitions import Definition, without_cycles
from symbolic_core.manuscript.elaboration import DOUBLE_SIGN, elaborate
from symbolic_core.manuscript.models import RandomModel
from symbolic_core.manuscript.ordering import ordered
from symbolic_core.manuscript.rewriting import Rewrite, rewrite_for
from symbolic_core.manuscript.step import Step
from symbolic_core.manuscript.substitution import Substitution, fields_of
from symbolic_core.manuscript.symbols import BRA, KET, Symbols, Trait, key, keys

_MOST_DEFINITIONS = 16
_MOST_ALTERNATIVES = 4
_MOST_SOLVED = 4
_MOST_SELECTIONS = 7
_LARGEST_CASE = 1500
_LARGEST_SOLVED = 250
MOST_UNMATCHED, MOST_ONE_SIDED = 2, 3
# Names that can drop out of an equation though it has them only once.
_SPECIAL = {*letters.letters("I", "Gamma zeta"), r"\sigma", r"\sigma_", r"\delta_", r"\mathbb{I}"}
_ELUSIVE = {*UNITS, *_SPECIAL, *letters.letters("n", "beta delta theta Theta")}
_MOST_CANCELLING = 2
EITHER_SIGN = Ambiguity(*DOUBLE_SIGN, ("", "a double sign is the lower one"))


class Selection(NamedTuple):
    """The equations to put in as definitions, and those to solve for some part afterwards."""

    definitions: tuple[StatedEquation, ...] = ()
    solved: tuple[StatedEquation, ...] = ()

    @property
    def keys(self) -> frozenset[str]:
        return frozenset().union(*(each.keys for each in (*self.definitions, *self.solved)))


def selections(step: Step) -> list[Selection]:
    """The sets of premises that are worth a try, the smallest first.

    The second is always that of the latest definitions.
    """
    names = [*value_keys(step.left), *value_keys(step.right)]
    own, latest = frozenset(names), _closure(step, names)
    reach = own | Selection(latest).keys
    relations = tuple(e for e in step.context.relations() if e.keys <= reach | UNITS)
    found = [Selection(), Selection(latest)]
    if step.is_inline and not relations:
        return found
    earlier = [e for name in dict.fromkeys(names) for e in step.context.definitions(name)[:4]]
    earlier = sorted((e for e in earlier if e not in latest), key=lambda e: -_likeness(e, own))
    found += [Selection(_closure(step, names, first)) for first in earlier[:_MOST_ALTERNATIVES]]
    ladders, operators = (step.symbols.having(t) for t in (Trait.DAGGERED, Trait.OPERATOR))
    found.append(Selection(_closure(step, names, kept=ladders)))
    stated = [e for e in step.context.equations() if not e.is_relation and e.keys & reach]
    stated.sort(key=lambda equation: -_likeness(equation, own))
    covered = [e for e in stated if e.keys <= own | UNITS][:_MOST_SOLVED]
    found += [Selection((), (each,)) for each in covered]
    implicit = [e for e in stated if e not in latest and 2 * len(e.keys & reach) >= len(e.keys)]
    implicit = sorted(implicit[:_MOST_SOLVED], key=lambda equation: -equation.order)
    for group in (*([each] for each in implicit), implicit[:3], implicit):
        more = [name for each in group for name in each.keys]
        definitions = tuple(e for e in _closure(step, [*names, *more]) if e not in group)
        if _is_closed(group, own | Selection(definitions).keys):
            found.append(Selection(definitions, tuple(group)))
    if relations:
        found += [each._replace(solved=(*each.solved, *relations)) for each in found]
    for relation in (each for each in step.context.relations() if each not in relations):
        definitions = _closure(step, [*names, *sorted(relation.keys)])
        if own & Selection(_closure(step, sorted(relation.keys))).keys & operators:
            found.append(Selection(definitions, (*relations, relation)))
    first, second, *rest = found
    others = (each for each in dict.fromkeys(rest) if each not in (first, second))
    viable = (each for each in others if covers(each, step))
    return [first, second, *islice(viable, None if step.is_claimed else _MOST_SELECTIONS)]


def _is_closed(equations: Sequence[StatedEquation], names: frozenset[str]) -> bool:
    """An equation with a name that occurs nowhere else can only say what that name is."""
    counts = Counter(name for equation in equations for name in equation.keys)
    return all(count > 1 or name in names | UNITS for name, count in counts.items())


def covers(selection: Selection, step: Step) -> bool:
    """Whether the premises mention the names that only one side has, and so could remove them.

    Without that, such a name can only cancel against itself, which few do.
    """
    if step.is_claimed:
        return True
    lonely, elusive = _unbalanced(step.left, step.right)
    names = selection.keys
    if r"\beta" in names.union(value_keys(step.left), value_keys(step.right)):
        names |= {"T"}
    if not lonely <= names:
        return False
    first, second = (_undefined(selection, value_keys(side)) for side in (step.left, step.right))
    solved = _undefined(selection, (name for each in selection.solved for name in each.keys))
    unbalanced = (first ^ second) - solved - elusive
    return len(unbalanced) <= (_MOST_CANCELLING if first and second else 2 * _MOST_CANCELLING)


def _undefined(selection: Selection, names: Iterable[str]) -> set[str]:
    """The names that are left once the definitions are put in."""
    waiting, left = list(dict.fromkeys(names)), set()
    for name in waiting:
        own = [each for each in selection.definitions if each.subject == name]
        if not own or any(name in value_keys(each.right) for each in own):
            left.add(name)
        for each in own:
            parameters = set(value_keys(each.left))
            waiting += sorted(each.keys.difference(waiting, parameters))
    return left


@lru_cache(maxsize=64)
def _unbalanced(left: Node, right: Node) -> tuple[frozenset[str], frozenset[str]]:
    """The names that occur just once and so must be covered, and those that need not be."""
    counts = Counter([*value_keys(left), *value_keys(right)])
    elusive = set(_ELUSIVE)
    for node in (node for tree in (left, right) for node in tree.walk()):
        elusive |= keys(node if node.text in (KET, BRA) else node.scripts[1])
    subject = subject_of(left)
    if subject is not None and key(subject) not in _SPECIAL:
        elusive.discard(key(subject))
    return frozenset(n for n, count in counts.items() if count == 1) - elusive, frozenset(elusive)


def _likeness(equation: StatedEquation, names: frozenset[str]) -> float:
    return len(equation.keys & names) / max(len(equation.keys | names), 1)


def _closure(
    step: Step, names: Iterable[str], first: StatedEquation | None = None, kept: Container[str] = ()
) -> tuple[StatedEquation, ...]:
    """The latest definition of each name, of the names in those, and so on, bar the ``kept``."""
    found = {first.left: first} if first else {}
    waiting = list(dict.fromkeys([*names, *sorted(first.keys if first else ())]))
    for name in waiting:
        for equation in step.context.definitions(name) if name not in kept else ():
            if equation.left not in found and len(found) < _MOST_DEFINITIONS:
                found[equation.left] = equation
                waiting += sorted(equation.keys.difference(waiting))
    return tuple(sorted(found.values(), key=lambda e: (e is not first, not e.is_given, -e.order)))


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

    def __init__(self, step: Step, selection: Selection, answers: Answers) -> None:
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
        pair = _of_one_shape(*_with_pauli_matrices(values))
        case = Goal(pair[0], pair[1], tuple(dict.fromkeys(annotations)))
        if case.unmatched > MOST_UNMATCHED or case.one_sided > MOST_ONE_SIDED:
            return case
        recorder = Recorder(self._answers)
        pair, more = recorder.annotated(
            lambda: ordered(_with_parities(pair, recorder), self._step.symbols, recorder)
        )
        return Goal(pair[0], pair[1], (*case.annotations, *more))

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
        definitions = without_cycles([*found, *self._temperature()])
        sides = [*self._written, *(side.term for pair in self._solved for side in pair)]
        defined = {terms.head_of(definition.atom).name for definition in definitions}
        fields = fields_of([*sides, *(d.body for d in definitions)], defined)
        constants = frozenset(atom for side in sides for atom in _outside_averages(side))
        return Substitution(definitions, self._answers, fields, constants)

    def _temperature(self) -> Iterator[Definition]:
        """Where beta and T meet, one is the inverse of the other."""
        names = self._selection.keys.union(*map(keys, (self._step.left, self._step.right)))
        if {r"\beta", "T"} <= names and not self._step.symbols.has(symbol("T"), Trait.OPERATOR):
            beta, temperature, unit = (
                elaborate(tree, self._step.symbols).term for tree in _TEMPERATURE
            )
            has_unit = "k_B" in names
            text = "beta = 1/(k_B T)" if has_unit else "beta = 1/T"
            if terms.is_atom(beta):
                yield Definition(
                    beta, 1 / (temperature * (unit if has_unit else 1)), (Assumption(text),)
                )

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
                    if not self._model.agree(a, b) and (new := rewrite_for(a - b, goal, a)):
                        found.append((new, tuple(used)))
                        goal = [new(side) for side in goal]
                        _require_small(goal)
        return found


_TEMPERATURE = symbol(r"\beta"), symbol("T"), script(symbol("k"), symbol("B"))
_PAULI = {
    "x": [0, 1, 1, 0],
    "y": [0, -sp.I, sp.I, 0],
    "z": [1, 0, 0, -1],
}


def _with_parities(sides: tuple[Any, Any], recorder: Recorder) -> tuple[Any, Any]:
    """The coefficients of pairs of operators, such as u_k and u_{-k}, are usually even."""
    if not any(map(terms.operators, sides)):
        return sides
    found = {a for side in sides for a in terms.atoms(side) if a.is_real and len(a.args) == 1}
    values = {}
    for atom in (a for a in found if a.args[0].could_extract_minus_sign()):
        if (mirror := atom.func(-atom.args[0])) in found:
            name = atom.head.name.partition("_")[0]
            options = f"{name} is even", f"{name} has no parity", f"{name} is odd"
            choice = recorder.choose(Ambiguity("parity", symbol(name), options))
            recorder.add(Assumption(options[choice]))
            values[atom] = (mirror, atom, -mirror)[choice]
    return terms.replaced(sides[0], values), terms.replaced(sides[1], values)


def _require_small(values: Sequence[Any]) -> None:
    if sum(map(terms.size, values)) > _LARGEST_CASE:
        raise UnresolvedError("It is too large to work out.")


def _with_pauli_matrices(values: Sequence[Any]) -> Sequence[Any]:
    """Write the Pauli matrices out, if they are the only operators."""
    operators = set().union(*map(terms.operators, values))
    names = {rf"\{letter}^{{{axis}}}": axis for letter in ("sigma", "tau") for axis in _PAULI}
    if not operators or any(a.args or a.head.name not in names for a in operators):
        return values
    if len({a.head.name[:4] for a in operators}) > 1:
        return values
    entries = {a: map(sp.S, _PAULI[names[a.head.name]]) for a in operators}
    written = Substitution(
        Definition(a, terms.Array(sp.Integer(2), *e)) for a, e in entries.items()
    )
    with suppress(UnresolvedError, TypeError):
        return [value if value.is_Matrix else written(value).term for value in values]
    return values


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
