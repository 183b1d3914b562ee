"""Deciding an identity between operators: proved by the canonical form, refuted by a model."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core import proof as scalars
from symbolic_core.operators.adjoint import without_stars
from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.expression import Operator, in_one_setting
from symbolic_core.operators.factors import Delta, SlotFunction, Slotted, Within
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import Binder, Label, as_value, is_momentum
from symbolic_core.operators.limits import TooManyTermsError
from symbolic_core.operators.models import DIGITS, Comparison, comparisons
from symbolic_core.operators.printing import as_text
from symbolic_core.operators.roles import Roles, Values
from symbolic_core.operators.setting import Setting, with_ring_deltas
from symbolic_core.operators.states import BraOrKet, MatrixElement, Trace
from symbolic_core.operators.summation import boundary, known_sizes, without_constants
from symbolic_core.operators.terms import Form, Term, monomials, terms_of
from symbolic_core.proof import Proof
from symbolic_core.proof.extensions import Extension

_OURS = (Generator, BraOrKet, Binder, Trace, MatrixElement)
_UNSPECIFIED = (
    sp.Indexed,
    AppliedUndef,
    SlotFunction,
    Slotted,
    Within,
    Binder,
    Trace,
    MatrixElement,
)
_MOST_CASES = 800
_FEWEST_MODELS = 2


def concerns(*sides: Any) -> bool:
    """Whether a claim is about operators or indexed sums."""
    return any(
        isinstance(side, Operator) or (isinstance(side, sp.Basic) and side.has(*_OURS))
        for side in sides
    )


def decide(
    lhs: Any,
    rhs: Any,
    *,
    domain: Mapping[sp.Symbol, Any] | None,
    assuming: Any,
    seed: int,
    **options_for_scalars: Any,
) -> Proof:
    """`prove`, for operators."""
    left, right, setting = in_one_setting(lhs, rhs)
    sides = tuple(_exact(without_stars(side._tree, setting.real)) for side in (left, right))
    names = left._names | right._names

    def own(expr: sp.Basic) -> sp.Basic:
        return expr.xreplace({s: names.get(s.name, s) for s in expr.atoms(sp.Symbol)})

    allowed = {
        own(symbol): values if isinstance(values, sp.Interval) else [*map(as_value, values)]
        for symbol, values in (domain or {}).items()
    }
    conditions = [own(c) for c in ([assuming] if isinstance(assuming, sp.Basic) else assuming)]
    claim = _Claim(sides, setting, Roles(sp.Tuple(*sides), setting, allowed, conditions), seed)
    return claim.decided()


def _exact(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({x: sp.Rational(str(x)) for x in expr.atoms(sp.Float)})


class _Claim:
    def __init__(self, sides: Any, setting: Setting, roles: Roles, seed: int) -> None:
        self.sides, self.setting, self.roles, self.seed = sides, setting, roles, seed
        self.difference = sides[0] - sides[1]
        self.small_rings: list[int] = []

    def decided(self) -> Proof:
        residuals = None
        with suppress(TooManyTermsError):
            residuals = self._residuals()
            if not residuals:
                return Proof("proved", f"the canonical forms agree{self._scope()}")
        if self.setting.relations:
            return self._under_relations(residuals)
        count = 0
        for model in comparisons(self.sides, self.setting, self.roles, self.seed):
            if model.elements is not None:
                return self._refutation(model)
            count += 1
        if count < _FEWEST_MODELS:
            return Proof("undecided", "the canonical forms differ, and no small model can be built")
        reason = f"the sides agree in {count} small models, but their canonical forms differ"
        return Proof("numerical", reason, digits=DIGITS, points=count)

    def _scope(self) -> str:
        sizes = sorted(s.name for s in self.roles.counts | self.roles.lengths)
        scope = f", for every {' and '.join(sizes)}" if sizes else ""
        if self.roles.conditions or self.roles.domain:
            scope += " that is allowed" if sizes else ""
        return scope + (
            f", with free indices from {self.roles.span.first} to {self.roles.span.last}"
            if self.roles.span and self.roles.indices
            else ""
        )

    # The proof

    def _residuals(self) -> list[Term]:
        """The terms of the difference that are not shown to vanish, in the first case with any."""
        cases = dict(self.roles.labels)
        cases |= {s: v for s, v in self.roles.domain.items() if not isinstance(v, sp.Interval)}
        residuals = self._residuals_at({})
        if not residuals or not cases or sp.prod(map(len, cases.values())) > _MOST_CASES:
            return residuals
        for choice in product(*cases.values()):
            if residuals := self._residuals_at(dict(zip(cases, choice, strict=True))):
                break
        return residuals

    def _residuals_at(self, values: Values) -> list[Term]:
        setting = self.setting.mapped(lambda part: part.xreplace(values))
        expander = Expander(setting)
        form = self._form_at(values)
        form = self._with_indices_in_range(form, expander)
        general, special = [], set()
        for term in terms_of(form):
            parts = defaultdict(list)
            for monomial in monomials(without_stars(term.coefficient, setting.real)):
                parts[
                    tuple(known_sizes(term._replace(coefficient=monomial), setting).items())
                ].append(monomial)
            special |= parts.keys() - {()}
            if not self._vanishes(sp.Add(*parts[()])):
                general.append(term)
        if general:
            is_finite = setting.size.is_Integer and setting.size != 0
            return [] if is_finite and self._holds_on_ring(values) else general
        rings = [dict(known) for known in sp.ordered(special)]
        rings = [
            ring
            for ring in rings
            if self.roles.admits(ring) and min(ring.values()) >= self.roles.smallest_size
        ]
        self.small_rings = [
            n for ring in rings if not self._holds_on_ring(values | ring) for n in ring.values()
        ]
        return list(terms_of(form)) if self.small_rings else []

    def _form_at(self, values: Values) -> Form:
        setting = self.setting.mapped(lambda part: part.xreplace(values))
        difference = self.difference
        if values:
            difference = with_ring_deltas(difference, self.setting).xreplace(values)
        return Expander(setting).form(difference)

    def _holds_on_ring(self, values: Values) -> bool:
        """On a ring of a known size, try every value of the free indices."""
        if (self.roles.counts - values.keys()) or self.roles.twists:
            return False
        sizes = values | dict.fromkeys(self.roles.lengths - values.keys(), sp.S.Half)
        domains = self.roles.index_domains(sizes)
        domains = {
            s: domain
            for s, domain in domains.items()
            if s not in values and (s in self.roles.indices or is_momentum(s))
        }
        if sp.prod(map(len, domains.values())) > _MOST_CASES:
            return False
        return all(
            self._vanishes(term.coefficient)
            for choice in product(*domains.values())
            for term in terms_of(self._form_at(values | dict(zip(domains, choice, strict=True))))
        )

    def _with_indices_in_range(self, form: Form, expander: Expander) -> Form:
        """A free index is taken to lie in the range of the sums that it meets."""
        if (span := self.roles.span) is None:
            return form
        base = without_constants(span)
        edges = boundary(span, base) or []
        inside = {
            Within(index, *base.args): 1
            - sp.Add(*(sign * Delta(index - x, 0) for x, sign in edges))
            for index in self.roles.indices
        }
        return expander.canonicaliser.form(term.replaced(inside) for term in terms_of(form))

    def _vanishes(self, coefficient: sp.Expr) -> bool:
        """Whether a coefficient is zero, for any values of all that is unspecified in it."""
        if coefficient == 0 or coefficient.is_Rational:
            return coefficient == 0
        plain = coefficient.xreplace(dict(self._plain_symbols(coefficient)))
        if (
            plain.is_polynomial()
            and plain.free_symbols
            and not plain.has(sp.Pow)
            and not self.roles.conditions
        ):
            return sp.expand(plain) == 0
        stand_ins = dict(self._plain_symbols(sp.Tuple(*self.roles.conditions)))
        conditions = [
            c.xreplace(stand_ins)
            for c in self.roles.conditions
            if c.free_symbols <= coefficient.free_symbols
        ]
        intervals = {
            s: v
            for s, v in self.roles.domain.items()
            if isinstance(v, sp.Interval) and plain.has(s)
        }
        return bool(scalars.prove(plain, 0, assuming=conditions, domain=intervals, seed=self.seed))

    def _plain_symbols(self, expr: sp.Basic) -> Iterator[tuple[sp.Basic, sp.Expr]]:
        if isinstance(expr, Label):
            yield expr, sp.S.One if expr.name == "uparrow" else sp.Symbol(f"label {expr}")
        elif isinstance(expr, _UNSPECIFIED):
            is_named = isinstance(expr, sp.Indexed | AppliedUndef)
            is_real = self.roles.is_real(expr) if is_named else expr.is_real
            yield expr, sp.Symbol(sp.srepr(expr), real=is_real or None)
        elif expr in self.roles.positive:
            yield expr, sp.Symbol(expr.name, positive=True)
        elif expr.is_Symbol and expr.is_real is None and expr not in self.roles.domain:
            yield expr, sp.Symbol(expr.name, real=self.roles.is_real(expr) or None)
        else:
            for arg in expr.args:
                yield from self._plain_symbols(arg)

    # The refutation

    def _refutation(self, model: Comparison) -> Proof:
        assert model.elements is not None
        values = tuple(
            sp.sympify(z if abs(z.imag) > 1e-12 else z.real).evalf(12, chop=1e-12)
            for z in model.elements
        )
        shown = list(model.values.items())
        where = ", ".join(f"{as_text(symbol)} = {value}" for symbol, value in shown[:8])
        where += ", ..." if shown[8:] else ""
        bra, ket = model.between
        what = f"the matrix elements <{bra}|...|{ket}>" if bra else "the sides"
        reason = f"{what} are {values[0].evalf(6)} and {values[1].evalf(6)}" + (
            f" at {where}" if where else ""
        )
        if self.small_rings:
            size, largest = self.setting.size, max(self.small_rings)
            reason += f"; it fails only where shifts wrap, and is proved for {size} > {largest}"
        return Proof("refuted", reason, counterexample=model.values, values=values)

    def _under_relations(self, residuals: list[Term] | None) -> Proof:
        """The ordered words are a model of given relations, if those never contradict each other."""
        generators = sp.Tuple(self.difference, *self.setting.relations).atoms(Generator)
        if (
            residuals
            and not self.roles.counts
            and not self.roles.indices
            and self._are_confluent(generators)
        ):
            for term in residuals:
                is_plain = not term.bound and all(isinstance(g, Generator) for g in term.word)
                if not is_plain:
                    break
            else:
                for term in residuals:
                    plain = term.coefficient.xreplace(dict(self._plain_symbols(term.coefficient)))
                    if (found := scalars.prove(plain, 0, seed=self.seed)).status == "refuted":
                        word = as_text(sp.Mul(*term.word))
                        reason = (
                            "in the model whose states are the ordered words, the sides differ by "
                            f"{as_text(term.coefficient)} in the coefficient of {word}"
                        )
                        return Proof("refuted", reason, found.counterexample)
        return Proof("undecided", "it does not follow from the given relations by rewriting alone")

    def _are_confluent(self, generators: set[Generator]) -> bool:
        """Bergman's diamond lemma, for relations whose longest words have two letters."""
        expander = Expander(self.setting)
        relations = expander.canonicaliser.relations
        words = [term.word for relation in relations for term in relation]
        if len(generators) > 10 or any(len(word) > 2 for word in words):
            return False
        if any(s.free_symbols - s.atoms(Label) for g in generators for s in g.slots):
            return False
        if any(expander.canonicaliser.form(relation) for relation in relations):
            return False
        forms = [expander.form(generator) for generator in sp.ordered(generators)]
        return all(
            expander.product(expander.product(a, b), c)
            == expander.product(a, expander.product(b, c))
            for a, b, c in product(forms, repeat=3)
        )


OPERATORS = Extension(concerns, decide)
