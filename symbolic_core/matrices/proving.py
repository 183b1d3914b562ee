"""Decide a claim of any size: prove it by the calculus, or refute it in a small model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import sympy as sp

from symbolic_core import facts
from symbolic_core.latex import operations
from symbolic_core.matrices.equality import Equality
from symbolic_core.matrices.evaluation import evaluate
from symbolic_core.matrices.models import SmallModel
from symbolic_core.matrices.scalars import Conditions
from symbolic_core.matrices.sums import is_open, members
from symbolic_core.matrices.symbols import (
    Entry,
    Field,
    Length,
    MatrixSymbol,
    Node,
    Size,
    Unit,
    shape,
)
from symbolic_core.proof import Proof
from symbolic_core.proof.extensions import EXTENSIONS, Extension
from symbolic_core.proof.preparation import as_expression, exact

# The numbers of modes and of slices in the small models. The first gives the plainest examples.
_SMALL_MODELS = ((1, 3), (2, 3), (3, 2), (1, 6))

Side = sp.Expr | sp.MatrixBase


def concerns(*given: Any) -> bool:
    """Whether a side has a matrix of any size, a field, or a sum or product over an open range."""
    sides = map(as_expression, given)
    return any(s.has(Node) or any(map(is_open, s.atoms(sp.Sum, sp.Product))) for s in sides)


def decide(left: Side, right: Side, **options: Any) -> Proof:
    """The verdict on a claim that `concerns` this package, with the keywords of `prove`."""
    left, right = exact(as_expression(left)), exact(as_expression(right))
    conditions = Conditions.read(**options)
    pairs = _pairs(left, right)
    signs = {vector.eta for vector in sp.Tuple(left, right).atoms(Field)}
    signs |= {letter.symmetry for letter in sp.Tuple(left, right).atoms(MatrixSymbol)}
    lists = {s: v for s, v in conditions.domain.items() if not isinstance(v, sp.Interval)}
    lists = {sign: (1, -1) for sign in signs if sign.is_Symbol} | lists
    lists = {s: v for s, v in lists.items() if s in left.free_symbols | right.free_symbols}
    used: set[facts.Fact] = set()
    sampled: list[Proof] = []
    for values in product(*lists.values()):
        case = {symbol: sp.S(value) for symbol, value in zip(lists, values, strict=True)}
        if (narrowed := conditions.given(case)) is None:
            continue
        equality = Equality(narrowed)
        with facts.recorded() as record:
            holds = all(equality.holds(*(evaluate(s.xreplace(case)) for s in p)) for p in pairs)
        if holds:
            used |= record
            sampled += equality.sampled
            continue
        proof = _in_small_models(left.xreplace(case), right.xreplace(case), narrowed)
        if proof.status == "refuted":
            return replace(proof, counterexample=case | (proof.counterexample or {}))
        sampled.append(proof)
    if sampled:
        return min(sampled, key=lambda proof: proof.status != "undecided")
    assumed = facts.in_order(used)
    names = ", ".join(fact.name for fact in assumed)
    reason = f"at every size, assuming: {names}" if assumed else "at every size, by algebra alone"
    return Proof("proved", reason, facts=assumed)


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
    agreements, obstacle = [], "no small model has a value"
    for numbers in _sizes(sp.Tuple(left, right)):
        sides = sp.Tuple(left, right).xreplace(numbers)
        model = SmallModel.random(sides, conditions.options["seed"])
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
            return _with_model(proof, numbers, model)
        if proof.status != "undecided":
            agreements.append(proof)
    if len(agreements) < 2:
        return Proof("undecided", f"no proof at every size; {obstacle}")
    reason = f"no proof at every size, but the sides agree in {len(agreements)} small models"
    return Proof("numerical", reason, digits=50, points=len(agreements))


def _written_out(
    conditions: Conditions, numbers: Mapping[sp.Symbol, sp.Expr], model: SmallModel
) -> Conditions | None:
    """Conditions on matrices become true or false in the model."""
    if (narrowed := conditions.given(numbers)) is None:
        return None
    for condition in narrowed.assuming:
        if condition.has(Node) and condition.atoms(MatrixSymbol) <= set(model.matrices):
            gap = sp.expand(model.written_out(condition.gts - condition.lts))
            if gap.is_number and not gap.is_nonnegative:
                return None
    return narrowed


def _sizes(sides: sp.Tuple) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Numbers for the sizes, and for the indices that are not summed."""
    letters = sides.atoms(MatrixSymbol, Field, Unit)
    symbols = sides.atoms(Size) | sp.Tuple(*(n for x in letters for n in x.shape)).free_symbols
    places = [part.args[1:] for part in sides.atoms(Entry, Unit)]
    places += [call.args for call in members(sides)]
    indices = sp.Tuple(*places).free_symbols & sides.free_symbols - symbols
    seen = []
    for modes, slices in _SMALL_MODELS:
        numbers, least = {}, modes
        for rank, size in enumerate(sorted(symbols, key=str)):
            # Rectangular matrices should be so.
            others = sum(not isinstance(s, Length) for s in sorted(symbols, key=str)[:rank])
            numbers[size] = sp.S(slices if isinstance(size, Length) else modes + others % 2)
        for places in product(range(1, min(least, 2) + 1), repeat=len(indices)):
            chosen = numbers | dict(zip(sorted(indices, key=str), map(sp.S, places), strict=True))
            if chosen not in seen:
                seen.append(chosen)
                yield chosen


def _with_model(proof: Proof, numbers: Mapping[sp.Symbol, Any], model: SmallModel) -> Proof:
    matrices = {
        sp.Symbol(letter.name): value[0, 0] if value.shape == (1, 1) else value.as_immutable()
        for letter, value in sorted(model.matrices.items(), key=str)
        if not value.free_symbols and not value.atoms(sp.Function)
    }
    where = ", ".join(f"{key} = {value}" for key, value in (numbers | matrices).items())
    point = {**numbers, **matrices, **(proof.counterexample or {})}
    return replace(proof, reason=f"with {where}, {proof.reason}", counterexample=point)


EXTENSIONS.insert(0, Extension(concerns, decide))
