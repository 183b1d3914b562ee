"""Decide a claim of any size: prove it by the calculus, or refute it in a small model."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core import facts
from symbolic_core.latex import operations
from symbolic_core.matrices.conversion import from_sympy, has_sympy_parts
from symbolic_core.matrices.equality import Equality
from symbolic_core.matrices.evaluation import evaluate
from symbolic_core.matrices.integrals import FieldIntegral, RootSign
from symbolic_core.matrices.models import SmallModel
from symbolic_core.matrices.scalars import Conditions, symbol_for
from symbolic_core.matrices.sums import is_general, members, with_standard_indices
from symbolic_core.matrices.symbols import (
    Field,
    Length,
    Letter,
    MatrixEntry,
    MatrixSymbol,
    Size,
    Unit,
    shape,
)
from symbolic_core.operators.indices import Integers
from symbolic_core.proof import Proof
from symbolic_core.proof.extensions import EXTENSIONS, Extension
from symbolic_core.proof.preparation import as_expression, exact
from symbolic_core.trees import atoms, replaced

# The numbers of modes and of slices in the small models. The first gives the plainest examples.
_SMALL_MODELS = ((1, 3), (2, 3), (3, 2), (1, 6))

Side: TypeAlias = sp.Expr | sp.MatrixBase
Numbers = dict[sp.Symbol, sp.Expr]


def concerns(*given: Any) -> bool:
    """Whether a side has a matrix of any size, a field, an open range or a varying symbol."""
    sides = sp.Tuple(*map(as_expression, given))
    return is_general(sides) or has_sympy_parts(sides) or bool(members(sides))


def decide(left: Side, right: Side, **options: Any) -> Proof:
    """The verdict on a claim that `concerns` this package, with the keywords of `prove`."""
    left, right = (exact(from_sympy(as_expression(side))) for side in (left, right))
    _refuse_ambiguous(sp.Tuple(left, right))
    pairs, conditions = _pairs(left, right), Conditions.read(**options)
    if not (cases := list(_cases(sp.Tuple(left, right), conditions))):
        return Proof("undecided", "there is nothing to compare under these conditions")
    used: set[facts.Fact] = set()
    sampled: list[Proof] = []
    for case, narrowed in cases:
        equality = Equality(narrowed)
        with facts.recorded() as record:
            known = _known_signs(narrowed)
            prepared = ((replaced(_prepared(side, case), known) for side in pair) for pair in pairs)
            holds = all(equality.holds(*sides) for sides in prepared)
        if holds:
            used |= record
            sampled += equality.sampled
            continue
        proof = _in_small_models(replaced(left, case), replaced(right, case), narrowed)
        if proof.status == "refuted":
            return replace(proof, counterexample=case | (proof.counterexample or {}))
        sampled.append(proof)
    if sampled:
        return min(sampled, key=lambda proof: proof.status != "undecided")
    assumed = facts.in_order(used)
    names = ", ".join(fact.name for fact in assumed)
    reason = f"at every size, assuming: {names}" if assumed else "at every size, by algebra alone"
    return Proof("proved", reason, facts=assumed)


def _refuse_ambiguous(sides: sp.Tuple) -> None:
    """Refuse a number that has the name of a matrix, and operators that are no matrices."""
    scalars = sides.free_symbols | {call.member for call in members(sides)}
    for letter in atoms(sides, MatrixSymbol):
        if letter.eigenvalue in scalars:
            raise ValueError(f"Both a matrix and a number are named {letter}; rename one of them.")
    for part in atoms(sides, sp.Symbol, AppliedUndef):
        if not (part.is_commutative or part.has(Letter)):
            raise ValueError(f"{part} does not commute, but has no size; make it with `matrix`.")


def _known_signs(conditions: Conditions) -> Numbers:
    """An integral with pairing that is positive is the principal root of its determinant."""
    known = {}
    for condition in conditions.assuming:
        if condition.has(FieldIntegral) and condition.rel_op in ("<", ">"):
            value = evaluate(condition.gts - condition.lts)
            for sign in atoms(value, RootSign):
                if (root := value / sign).is_Pow and abs(root.exp) == sp.S.Half:
                    known[sign] = sp.S.One
    return known


def _prepared(side: sp.Expr, case: Numbers) -> sp.Expr:
    return with_standard_indices(evaluate(replaced(side, case)))


def _cases(sides: sp.Tuple, conditions: Conditions) -> Iterator[tuple[Numbers, Conditions]]:
    """Each choice of the statistics, and of the other symbols that have a list of values."""
    signs = {vector.eta for vector in atoms(sides, Field)}
    signs |= {letter.symmetry for letter in atoms(sides, MatrixSymbol)}
    lists = dict.fromkeys(signs, (1, -1)) | dict(conditions.domain)
    common = sides.free_symbols - {call.member for call in members(sides)}
    lists = {s: v for s, v in lists.items() if s in common and not isinstance(v, sp.Interval)}
    for values in product(*lists.values()):
        case = dict(zip(lists, map(sp.S, values), strict=True))
        if (narrowed := conditions.given(case)) is not None:
            yield case, narrowed


def _pairs(left: Side, right: Side) -> list[tuple[sp.Expr, sp.Expr]]:
    if operations.is_matrix(left) or operations.is_matrix(right):
        like = left if operations.is_matrix(left) else right
        sides = [operations.add(sp.zeros(*like.shape), side) for side in (left, right)]
        return [pair for a, b in zip(*sides, strict=True) for pair in _pairs(a, b)]
    shapes = {shape(side) for side in (left, right)} - {None, (1, 1)}
    if len(shapes) > 1:
        raise ValueError(f"The sides have different shapes, {shape(left)} and {shape(right)}.")
    return [(left, right)]


def _in_small_models(left: Side, right: Side, conditions: Conditions) -> Proof:
    agreements, obstacle = [], ""
    for numbers in _sizes(sp.Tuple(left, right)):
        sides = replaced(sp.Tuple(left, right), numbers)
        if any((over.last - over.first + 1).is_negative for over in atoms(sides, Integers)):
            continue
        model = SmallModel.random(sides, conditions.options["seed"])
        model.prefer(conditions.try_first)
        try:
            written = [model.written_out(side) for side in sides]
            narrowed = _written_out(conditions, numbers, model)
        except (ValueError, ZeroDivisionError) as error:
            obstacle = str(error)
            continue
        if narrowed is None:
            continue
        if like := next(filter(operations.is_matrix, written), None):
            written = [operations.add(sp.zeros(*like.shape), side) for side in written]
        proof = narrowed.decide(*written)
        if proof.status == "refuted":
            return _with_model(proof, numbers, model, members(sp.Tuple(*written)))
        if proof.status == "undecided":
            obstacle = proof.reason
        agreements.append(proof)
    if obstacle or len(agreements) < 2:
        obstacle = obstacle or "too few small models meet the conditions"
        return Proof("undecided", f"no proof at every size; {obstacle}")
    reason = f"no proof at every size, but the sides agree in {len(agreements)} small models"
    return Proof("numerical", reason, digits=50, points=len(agreements))


def _written_out(conditions: Conditions, numbers: Numbers, model: SmallModel) -> Conditions | None:
    """With the conditions on matrices and sums written out, or None if the model breaks one."""
    written = []
    for condition in conditions.assuming:
        sides = replaced(sp.Tuple(*condition.args), numbers)
        if is_general(condition) and atoms(sides, MatrixSymbol) <= set(model.matrices):
            left, right = (sp.expand(model.written_out(side)) for side in sides)
            if (left - right).is_number and not (left - right).is_real:
                return None
            written.append(condition.func(left, right))
    kept = [condition for condition in conditions.assuming if not is_general(condition)]
    if (narrowed := replace(conditions, assuming=(*kept, *written)).given(numbers)) is None:
        return None
    restricted = sp.Tuple(*narrowed.domain, *narrowed.assuming)
    for letter in model.matrices.keys() - model.spectra.keys():
        if restricted.has(letter.eigenvalue):  # and the model does not know its eigenvalues
            return None
    for letter, (_, spectrum) in model.spectra.items():
        allowed = narrowed.domain.get(letter.eigenvalue, sp.S.Reals)
        for value in (value for value in spectrum if value.is_number):
            if value not in allowed or narrowed.given({letter.eigenvalue: value}) is None:
                return None
    return narrowed


def _sizes(sides: sp.Tuple) -> Iterator[Numbers]:
    """Numbers for the sizes, and for the indices that are not summed."""
    letters = atoms(sides, MatrixSymbol, Field, Unit)
    symbols = atoms(sides, Size) | sp.Tuple(*(n for x in letters for n in x.shape)).free_symbols
    slots = [part.args[1:] for part in atoms(sides, MatrixEntry, Unit)]
    slots += [call.args for call in members(sides) | atoms(sides, sp.KroneckerDelta)]
    slots += [vector.args[3:] for vector in atoms(sides, Field)]
    indices = sp.Tuple(*slots).free_symbols & sides.free_symbols - symbols
    lengths = sorted((size for size in symbols if isinstance(size, Length)), key=str)
    sizes, indices, seen = sorted(symbols - {*lengths}, key=str), sorted(indices, key=str), []
    for modes, slices in _SMALL_MODELS:
        # Neighbouring sizes differ, so that rectangular matrices are not square.
        numbers = {size: sp.S(modes + rank % 2) for rank, size in enumerate(sizes)}
        if modes == 3:  # and each of them is once the smaller
            numbers = {size: sp.S(modes - rank % 2) for rank, size in enumerate(sizes)}
        numbers |= {length: sp.S(slices + rank) for rank, length in enumerate(lengths)}
        labels = map(sp.S, range(1, 1 + (min(modes, 2) if sizes or not lengths else slices)))
        for places in product(labels, repeat=len(indices)):
            if (chosen := numbers | dict(zip(indices, places, strict=True))) not in seen:
                seen.append(chosen)
                yield chosen


def _with_model(
    proof: Proof, numbers: Numbers, model: SmallModel, calls: set[AppliedUndef]
) -> Proof:
    """With the sizes and matrices in its counterexample, and no label where there is only one."""
    scalars, matrices = dict(proof.counterexample or {}), {}
    for letter, value in sorted(model.matrices.items(), key=str):
        if all(symbol_for(call) in scalars for call in members(value)):
            value = replaced(
                value, {call: scalars.pop(symbol_for(call)) for call in members(value)}
            )
            matrices[sp.Symbol(letter.name)] = value[0] if len(value) == 1 else value.as_immutable()
    labels = Counter(call.member for call in calls)
    lone = {symbol_for(call): call.member for call in calls if labels[call.member] == 1}
    if set(numbers.values()) == {1} and not scalars.keys() & lone.values():
        scalars = {lone.get(symbol, symbol): value for symbol, value in scalars.items()}
    where = ", ".join(f"{key} = {value}" for key, value in (numbers | matrices).items())
    point = {**numbers, **matrices, **scalars}
    return replace(proof, reason=f"with {where}, {proof.reason}", counterexample=point)


EXTENSIONS.insert(0, Extension(concerns, decide))
