"""Deciding an identity between operators: proved by the canonical form, refuted by a model."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symbolic_core.floats import without_floats
from symbolic_core.operators.adjoint import without_stars
from symbolic_core.operators.confluence import refutation_by_words
from symbolic_core.operators.expression import Operator, OperatorLike, in_one_setting
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import Binder, as_value
from symbolic_core.operators.limits import TooManyTermsError
from symbolic_core.operators.models import DIGITS, ModelResult, comparisons
from symbolic_core.operators.printing import as_text
from symbolic_core.operators.residuals import Residual, residual
from symbolic_core.operators.roles import Roles
from symbolic_core.operators.states import BraOrKet, MatrixElement, OperatorTrace
from symbolic_core.proof import Proof
from symbolic_core.proof.extensions import Extension

_OURS = (Generator, BraOrKet, Binder, OperatorTrace, MatrixElement)
_FEWEST_MODELS = 2
_MOST_VALUES_SHOWN = 8


def concerns(*sides: object) -> bool:
    """Whether a claim is about operators or indexed sums."""
    return any(
        isinstance(side, Operator) or (isinstance(side, sp.Basic) and side.has(*_OURS))
        for side in sides
    )


def decide(
    lhs: OperatorLike,
    rhs: OperatorLike,
    *,
    domain: Mapping[sp.Symbol, Any] | None,
    assuming: Any,
    seed: int,
    **options_for_scalars: Any,
) -> Proof:
    """`prove`, for operators."""
    roles = _roles(
        lhs, rhs, domain or {}, [assuming] if isinstance(assuming, sp.Basic) else assuming
    )
    try:
        rest = residual(roles)
    except TooManyTermsError:
        rest = None
    if rest is not None and not rest.terms:
        return Proof("proved", f"the canonical forms agree{_scope(roles)}")
    if roles.setting.relations:
        refutation = refutation_by_words(rest.terms, roles) if rest else None
        reason = "it does not follow from the given relations by rewriting alone"
        return Proof("undecided", reason) if refutation is None else refutation
    count, longest = 0, max((len(term.word) for term in rest.terms), default=0) if rest else 0
    for model in comparisons(roles, longest, seed):
        if model.elements is not None:
            return _refutation(model, model.elements, rest, roles)
        count += 1
    cause = "the canonical forms differ" if rest else "the canonical form is too large"
    if count < _FEWEST_MODELS:
        return Proof("undecided", f"{cause}, and no small model can be built")
    reason = f"the sides agree in {count} small models, but {cause}"
    return Proof("numerical", reason, digits=DIGITS, points=count)


def _roles(
    lhs: OperatorLike, rhs: OperatorLike, domain: Mapping[sp.Symbol, Any], conditions: Any
) -> Roles:
    left, right, setting = in_one_setting(lhs, rhs)
    sides = sp.Tuple(*(without_stars(side._tree, setting.real) for side in (left, right)))
    names = left._names | right._names

    def own(expr: sp.Basic) -> sp.Basic:
        return expr.xreplace({s: names.get(s.name, s) for s in expr.atoms(sp.Symbol)})

    allowed = {
        own(symbol): values if isinstance(values, sp.Interval) else [*map(as_value, values)]
        for symbol, values in domain.items()
    }
    return Roles(without_floats(sides), setting, allowed, [*map(own, conditions)])


def _scope(roles: Roles) -> str:
    """What the proof holds for, with all that it took for granted."""
    parts = [""]
    if sizes := " and ".join(sorted(s.name for s in roles.counts | roles.lengths)):
        is_limited = roles.conditions or roles.domain
        parts.append(f"for every {'allowed ' if is_limited else ''}{sizes}")
    if roles.setting.size.is_Symbol and roles.smallest_size > 2:
        parts.append(f"on at least {roles.smallest_size} sites")
    if roles.span is not None and roles.indices:
        parts.append(f"with free indices from {roles.span.first} to {roles.span.last}")
    if positive := sorted(symbol.name for symbol in roles.positive if not symbol.is_nonnegative):
        parts.append(f"with {' and '.join(positive)} positive")
    return ", ".join(parts)


def _refutation(
    model: ModelResult, elements: tuple[complex, complex], rest: Residual | None, roles: Roles
) -> Proof:
    left, right = ((z.real + sp.I * z.imag).evalf(12, chop=1e-12) for z in elements)
    what = (
        "the matrix elements <{}|...|{}>".format(*model.between) if model.between else "the sides"
    )
    reason = f"{what} are {left.evalf(6)} and {right.evalf(6)}"
    values = [f"{as_text(symbol)} = {value}" for symbol, value in model.values.items()]
    if values:
        reason += " at " + ", ".join(values[:_MOST_VALUES_SHOWN])
        reason += ", ..." if values[_MOST_VALUES_SHOWN:] else ""
    if rest and rest.short_rings:
        longer = f"{roles.setting.size} > {max(rest.short_rings)}"
        reason += f"; it fails only where shifts wrap around, and is proved for {longer}"
    return Proof("refuted", reason, counterexample=model.values, values=(left, right))


OPERATORS = Extension(concerns, decide)
