"""Proofs that take more than a normal form: by cases, by induction, and by bounding a branch."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy.core.assumptions import check_assumptions
from sympy.core.relational import Relational

from symbolic_core.proof.branches import logarithms_cancel, roots_agree, signs_of_sinusoids
from symbolic_core.proof.finer_form import is_nonnegative, reduces_to_zero
from symbolic_core.proof.normal_form import Inequality

Signs = Mapping[sp.Expr, int]

_MOST_SPLITS = 5
_JUMPS = (sp.sign, sp.Heaviside, sp.KroneckerDelta, Relational)
_BINDERS = (sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Subs, sp.Lambda, sp.Limit)


def proof_by_tactics(lhs: sp.Expr, rhs: sp.Expr, facts: Sequence[Inequality]) -> str | None:
    """How the sides are proved equal, or None."""
    for tactic, reason in (
        (_by_relations, "the difference reduces to zero by relations between its functions"),
        (_by_branches, "the sides agree up to a branch, which bounds on their phases fix"),
        (_by_cases, "the sides are equal in each case of the signs"),
        (_by_induction, "the sides are equal by induction"),
    ):
        with suppress(Exception):  # SymPy gives up in many ways; each only means no proof
            if tactic(lhs, rhs, facts):
                return reason
    return None


def _by_relations(lhs: sp.Expr, rhs: sp.Expr, facts: Sequence[Inequality]) -> bool:
    return reduces_to_zero(lhs - rhs, [*facts, *signs_of_sinusoids(lhs - rhs, facts)])


def _by_branches(lhs: sp.Expr, rhs: sp.Expr, facts: Sequence[Inequality]) -> bool:
    difference = lhs - rhs
    facts = [*facts, *signs_of_sinusoids(difference, facts)]
    if difference.has(*_BINDERS, sp.Piecewise):
        return False
    if len(terms := sp.Add.make_args(difference)) == 2:
        lhs, rhs = terms[0], -terms[1]
    return logarithms_cancel(difference, facts) or roots_agree(lhs, rhs, facts)


# Cases


def _by_cases(lhs: sp.Expr, rhs: sp.Expr, facts: Sequence[Inequality]) -> bool:
    sides = sp.Tuple(lhs, rhs).replace(
        lambda part: isinstance(part, sp.Max | sp.Min), lambda part: part.rewrite(sp.Abs)
    )
    if sides.has(*_BINDERS) or next(_steps(sides), None) is None:
        return False
    return _in_each_case(sides, facts, {}, jumps=sides.has(*_JUMPS))


def _in_each_case(sides: sp.Tuple, facts: Sequence[Inequality], signs: Signs, jumps: bool) -> bool:
    """Without jumps, the cases >= 0 and <= 0 overlap and need no third."""
    for step, switch in _steps(sides):
        sign, undecided = _sign(switch, signs)
        if undecided is None:
            return _in_each_case(sides.xreplace({step: _value(step, sign)}), facts, signs, jumps)
        if len(signs) == _MOST_SPLITS:
            return False
        possible = [s for s in (1, -1) if not is_nonnegative(-s * undecided, facts)]
        return all(
            _in_each_case(
                sides, [*facts, Inequality(s * undecided, jumps)], {**signs, undecided: s}, jumps
            )
            for s in possible or [1]
        ) and (not jumps or _where_zero(undecided, sides, facts, signs))
    return _by_relations(*sides, facts) or _by_branches(*sides, facts)  # type: ignore[call-arg]


def _where_zero(
    factor: sp.Expr, sides: sp.Tuple, facts: Sequence[Inequality], signs: Signs
) -> bool:
    signs = {**signs, factor: 0}
    for symbol in sp.ordered(factor.free_symbols):
        slope = factor.diff(symbol)
        if slope.is_Rational and slope != 0 and not (root := symbol - factor / slope).has(symbol):
            facts = [Inequality(fact.value.subs(symbol, root), fact.strict) for fact in facts]
            if check_assumptions(root, symbol) is False or any(map(_is_false, facts)):
                return True
            sides = sides.subs(symbol, root)
            if sides.has(sp.nan, sp.zoo):
                return not sides.has(sp.Piecewise)  # nothing is claimed where a side has no value
            break
    return _in_each_case(sides, facts, signs, jumps=True)


def _is_false(fact: Inequality) -> bool:
    return bool(fact.value.is_nonpositive if fact.strict else fact.value.is_negative)


def _steps(sides: sp.Tuple) -> Iterator[tuple[sp.Basic, sp.Expr]]:
    """Each step with the real quantity whose sign selects its value, the inner ones first."""
    for part in sp.postorder_traversal(sides):
        if isinstance(part, (sp.Abs, *_JUMPS)):
            is_comparison = isinstance(part, Relational | sp.KroneckerDelta)
            switch = part.args[0] - part.args[1] if is_comparison else part.args[0]
            if switch.is_real:
                yield part, switch


def _sign(switch: sp.Expr, signs: Signs) -> tuple[int, sp.Expr | None]:
    """The sign, or else a factor whose sign is still open."""
    sign = 1
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(switch))]
    if not all(base.is_real and power.is_Integer and power > 0 for base, power in factors):
        factors = [(switch, 1)]
    for base, power in factors:
        if base.is_zero or base.is_positive or base.is_negative:
            sign *= int(sp.sign(base)) ** int(power)
        elif base in signs:
            sign *= signs[base] ** int(power)
        else:
            return 0, base
    return sign, None


def _value(step: sp.Basic, sign: int) -> sp.Basic:
    if isinstance(step, sp.Abs):
        return sign * step.args[0]
    if isinstance(step, Relational | sp.KroneckerDelta):
        return step.func(sp.Integer(sign), sp.S.Zero)
    return step.func(sign, *step.args[1:])


# Induction


def _by_induction(lhs: sp.Expr, rhs: sp.Expr, facts: Sequence[Inequality]) -> bool:
    """For one sum or product whose limits move outward with a natural number."""
    (series,) = (lhs - rhs).atoms(sp.Sum, sp.Product)
    ((index, first, last),) = series.limits
    (n,) = first.free_symbols | last.free_symbols
    start, unknown = int(bool(n.is_positive)), sp.Dummy()
    down, up = -first.coeff(n), last.coeff(n)
    is_linear = all(part.is_Integer for part in (down, up, first + down * n, last - up * n))
    if not (is_linear and n.is_integer and n.is_nonnegative) or series.function.has(n):
        return False
    linear = (lhs - rhs).xreplace({series: unknown})
    closed = -linear.subs(unknown, 0) / linear.diff(unknown)
    ends = [end.subs(n, start) for end in (first, last)]
    if closed.has(unknown) or min(down, up) < 0 or ends[1] < ends[0] - 1:
        return False
    combine = sp.Add if isinstance(series, sp.Sum) else sp.Mul
    initial = combine(*(series.function.subs(index, j) for j in range(ends[0], ends[1] + 1)))
    added = [*(first - j - 1 for j in range(down)), *(last + j + 1 for j in range(up))]
    following = combine(closed, *(series.function.subs(index, j) for j in added))
    # The induction passes through values of n that the facts may rule out.
    facts = [fact for fact in facts if not fact.value.has(n)]
    return reduces_to_zero(closed.subs(n, start) - initial, facts) and reduces_to_zero(
        closed.subs(n, n + 1) - following, facts
    )
