"""What is left of the difference of two sides, once all that provably vanishes is gone."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.adjoint import without_stars
from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.factors import RingDelta, SlotFunction, Slotted, Within
from symbolic_core.operators.indices import UP, Binder, is_momentum
from symbolic_core.operators.roles import Roles, Values
from symbolic_core.operators.setting import with_ring_deltas
from symbolic_core.operators.states import MatrixElement, OperatorTrace
from symbolic_core.operators.summation import boundary, known_sizes, without_constants
from symbolic_core.operators.terms import Term, monomials, terms_of
from symbolic_core.proof import Proof, prove

_NAMED = (sp.Indexed, AppliedUndef)
_UNSPECIFIED = (*_NAMED, SlotFunction, Slotted, Within, Binder, OperatorTrace, MatrixElement)
_MOST_CASES = 800


class Residual(NamedTuple):
    terms: list[Term]
    """None are left if the identity is proved."""
    short_rings: Sequence[int] = ()
    """If the terms matter only where shifts wrap around: the sizes at which they do."""


def residual(roles: Roles) -> Residual:
    """That of the general case, or else of the first case of the listed values that has one."""
    rest = _residual_at(roles, {})
    listed = {
        s: values for s, values in roles.domain.items() if not isinstance(values, sp.Interval)
    }
    if not rest.terms or not (cases := _cases(roles.labels | listed)):
        return rest
    return next((r for case in cases if (r := _residual_at(roles, case)).terms), Residual([]))


def _cases(domains: Mapping[sp.Symbol, Sequence[sp.Expr]]) -> list[Values]:
    """All choices of values, or none if they are too many."""
    if math.prod(map(len, domains.values())) > _MOST_CASES:
        return []
    return [dict(zip(domains, choice, strict=True)) for choice in product(*domains.values())]


def _difference_at(roles: Roles, values: Values) -> list[Term]:
    setting = roles.setting.mapped(lambda part: part.xreplace(values))
    difference = roles.sides[0] - roles.sides[1]
    if values:
        difference = with_ring_deltas(difference, roles.setting).xreplace(values)
    expander = Expander(setting)
    form = expander.form(difference)
    if roles.span is not None:
        # A free index is taken to lie in the range of the sums that it meets.
        base = without_constants(roles.span)
        edges = boundary(roles.span, base) or []
        inside = {
            Within(j, *base.args): 1
            - sum(sign * RingDelta(j - x, 0) for x, sign in edges)
            + sp.S.Zero
            for j in roles.indices
        }
        form = expander.canonicaliser.form(term.replaced(inside) for term in terms_of(form))
    return [
        t._replace(coefficient=without_stars(t.coefficient, setting.real)) for t in terms_of(form)
    ]


def _residual_at(roles: Roles, values: Values) -> Residual:
    terms = _difference_at(roles, values)
    general, sizes = [], set[tuple[sp.Expr, sp.Expr]]()
    for term in terms:
        by_size = defaultdict(list)
        for monomial in monomials(term.coefficient):
            known = known_sizes(term._replace(coefficient=monomial), roles.setting)
            by_size[next(iter(known.items()), None)].append(monomial)
        if not _vanishes(sp.Add(*by_size.pop(None, [])), roles):
            general.append(term)
        sizes |= {size for size in by_size if size is not None}
    if general:
        size = roles.setting.size.xreplace(values)
        is_finite = size.is_Integer and size != 0
        return Residual([] if is_finite and _holds_on_ring(roles, values) else general)
    short = [
        int(n)
        for size, n in sizes
        if n >= roles.smallest_size and roles.admits({size: n})
        if not _holds_on_ring(roles, values | {size: n})
    ]
    return Residual(terms if short else [], short)


def _holds_on_ring(roles: Roles, values: Values) -> bool:
    """On a ring of a known size, try every value of the free indices."""
    if roles.counts - values.keys() or roles.twists:
        return False
    domains = roles.index_domains(dict.fromkeys(roles.lengths, sp.S.Half) | values)
    free = (s for s in domains if s not in values and (s in roles.indices or is_momentum(s)))
    cases = _cases({symbol: domains[symbol] for symbol in free})
    terms = (term for case in cases for term in _difference_at(roles, values | case))
    return bool(cases) and all(_vanishes(term.coefficient, roles) for term in terms)


def _vanishes(coefficient: sp.Expr, roles: Roles) -> bool:
    return coefficient == 0 or (
        not coefficient.is_Rational and bool(against_zero(coefficient, roles))
    )


def against_zero(coefficient: sp.Expr, roles: Roles) -> Proof:
    """Whether a coefficient is zero, for any values of all that is unspecified in it."""

    def plain(expr: sp.Basic) -> sp.Basic:
        return expr.xreplace(dict(_stand_ins(expr, roles)))

    scalar = plain(coefficient)
    if scalar.is_polynomial() and not scalar.has(sp.Function, sp.Pow) and not roles.conditions:
        return Proof("proved" if sp.expand(scalar) == 0 else "refuted", "it is a polynomial")
    conditions = [plain(c) for c in roles.conditions if c.free_symbols <= coefficient.free_symbols]
    intervals = {
        s: v for s, v in roles.domain.items() if isinstance(v, sp.Interval) and scalar.has(s)
    }
    return prove(scalar, 0, assuming=conditions, domain=intervals)


def _stand_ins(expr: sp.Basic, roles: Roles) -> Iterator[tuple[sp.Basic, sp.Expr]]:
    """A symbol, with all that is known of it, for each quantity that `prove` does not know."""
    if expr == UP:
        yield expr, sp.S.One
    elif isinstance(expr, _UNSPECIFIED):
        is_real = roles.is_real(expr) if isinstance(expr, _NAMED) else expr.is_real
        yield expr, sp.Symbol(sp.srepr(expr), real=is_real or None)
    elif expr in roles.positive:
        yield expr, sp.Symbol(expr.name, positive=True)
    elif expr.is_Symbol and expr.is_real is None and expr not in roles.domain:
        yield expr, sp.Symbol(expr.name, real=roles.is_real(expr) or None)
    else:
        for arg in expr.args:
            yield from _stand_ins(arg, roles)
