"""From a SymPy expression to terms.

Products are multiplied out and sums are opened. A function of an operator is worked out where its
powers close. Otherwise it stays one letter, and is moved to the right of the generators where the
series of commutators closes.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.adjoint import without_stars
from symbolic_core.operators.canonical import Canonicaliser
from symbolic_core.operators.factors import Angle, RingDelta
from symbolic_core.operators.generators import Generator, Species
from symbolic_core.operators.indices import (
    Binder,
    IndexedProduct,
    IndexedSum,
    Integers,
    Momenta,
    Sites,
    values_of,
)
from symbolic_core.operators.krylov import Closure, closure
from symbolic_core.operators.limits import (
    HIGHEST_POWER,
    MOST_NUMBERED_PRODUCTS,
    TooManyTermsError,
    require_few,
)
from symbolic_core.operators.ordering import is_odd, is_tabled, rank, words
from symbolic_core.operators.setting import OperatorSetting, with_ring_deltas
from symbolic_core.operators.states import (
    BraOrKet,
    Ket,
    MatrixElement,
    Occupation,
    OperatorTrace,
    displaced,
)
from symbolic_core.operators.summation import (
    boundary,
    periodic,
    with_plane_waves,
    without_whole_turns,
)
from symbolic_core.operators.terms import (
    Form,
    Term,
    as_expression,
    letters_of,
    multiplied_out,
    scalar,
    standard_index,
    terms_of,
)
from symbolic_core.operators.traces import traced

_UNMERGED_TERMS = 200
_WAVES = (sp.cos, sp.sin, sp.cosh, sp.sinh)
_COMPOUND = (Binder, OperatorTrace, MatrixElement, Generator, BraOrKet, sp.Sum)
_ONE: Form = {((), ()): sp.S.One}


class Expander:
    """Turns expressions into terms and canonical forms, in one setting."""

    def __init__(self, setting: OperatorSetting) -> None:
        self.setting, self.canonicaliser = setting, Canonicaliser(setting)
        self._closures: dict[tuple[sp.Expr, sp.Expr], Closure | None] = {}
        if setting.relations:
            plain = Expander(replace(setting, relations=frozenset()))
            self.canonicaliser.relations += map(plain.terms, sp.ordered(setting.relations))

    def form(self, expr: sp.Expr) -> Form:
        return self.canonicaliser.form(self.terms(expr))

    def expression(self, form: Form) -> sp.Expr:
        return as_expression(terms_of(form), self.setting)

    def product(self, left: Form, right: Form, sign: int = 0) -> Form:
        """``left right + sign right left``."""
        letters = letters_of(left) | letters_of(right)
        if all(isinstance(letter, Generator) for letter in letters):
            return self.canonicaliser.product(left, right, sign, letters)
        a, b = self.expression(left), self.expression(right)
        return self.form(a * b + sign * b * a)

    def terms(self, expr: sp.Expr) -> list[Term]:
        """Terms that add up to the expression, in no normal form."""
        if isinstance(expr, Generator):
            return self._generator(expr)
        if expr.is_commutative and not expr.has(*_COMPOUND):
            return [scalar(with_ring_deltas(expr, self.setting))]
        if expr.is_Add:
            return [term for arg in expr.args for term in self.terms(arg)]
        if expr.is_Mul or isinstance(expr, MatrixElement):
            return reduce(self._times, expr.args, [scalar(sp.S.One)])
        if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
            if expr.base.is_Add and expr.exp > HIGHEST_POWER:
                raise TooManyTermsError(f"A sum is raised to at most the power {HIGHEST_POWER}.")
            return reduce(self._times, [expr.base] * int(expr.exp), [scalar(sp.S.One)])
        if isinstance(expr, sp.Sum):
            *inner, (index, first, last) = expr.limits
            body = sp.Sum(expr.function, *inner) if inner else expr.function
            return self.terms(IndexedSum(body, index, Integers(first, last)))
        if isinstance(expr, IndexedSum):
            return list(self._sum(expr))
        if isinstance(expr, IndexedProduct):
            return self._product_over(expr)
        if isinstance(expr, OperatorTrace):
            inside = terms_of(self.form(expr.args[0]))
            return [traced(term.refreshed(), self.setting) for term in inside]
        if isinstance(expr, BraOrKet):
            return [Term((), sp.S.One, (expr,))]
        if expr.is_Symbol:
            return self.terms(Species("free", sp.latex(expr))("-"))
        if isinstance(expr, sp.adjoint) and expr.args[0].is_Symbol:
            return self.terms(Species("free", sp.latex(expr.args[0]))("+"))
        return self._function(expr)

    def _generator(self, generator: Generator) -> list[Term]:
        aliases = self.setting.algebra(generator.species).aliases if is_tabled(generator) else {}
        spelled = aliases.get(generator.part, {(generator.part,): 1})
        return [Term((), weight, word) for weight, word in words(spelled, generator)]

    # Sums and products over an index

    def _sum(self, total: IndexedSum) -> Iterator[Term]:
        over = total.over
        size = 0 if isinstance(over, Integers) else over.size
        deltas = (delta for delta in total.atoms(sp.KroneckerDelta) if delta.has(total.index))
        total = total.xreplace(
            {delta: RingDelta(delta.args[0] - delta.args[1], size) for delta in deltas}
        )
        if not isinstance(total, IndexedSum):
            yield from self.terms(total)
            return
        if (values := values_of(over)) is not None:
            yield from (term for value in values for term in self.terms(total.at(value)))
            return
        index = sp.Dummy("j", integer=True)
        if isinstance(over, Sites) and over != Sites(over.size):
            edges = boundary(over, Sites(over.size))
            ends = sp.Add(*(sign * total.at(site) for site, sign in edges or ()))
            if edges is None or ends.has(sp.zoo, sp.nan):
                over = Integers(over.first, over.last)
            else:
                yield from self.terms(without_whole_turns(ends, total))
                over = Sites(over.size)
        body = total.at(Angle(index, over.size) if isinstance(over, Momenta) else index)
        if isinstance(over, Momenta) and over.twist == 0:
            over = Sites(over.size)
        for term in self.terms(body):
            bound, coefficient, word = term
            if not isinstance(over, Integers):
                parts = sp.Tuple(sp.Tuple(*bound), multiplied_out(coefficient), *word)
                limits, coefficient, *letters = periodic(parts, index, over.size)
                bound, word = tuple(map(tuple, limits)), tuple(letters)
            elif (whole := self._by_completeness(index, over, term)) is not None:
                yield from self.terms(whole)
                continue
            yield Term(((index, over), *bound), with_plane_waves(coefficient), word)

    def _by_completeness(self, n: sp.Dummy, over: Integers, term: Term) -> sp.Expr | None:
        """The sum of f(n) |n><n| over all states of the only boson is f of its number."""
        if over != Integers(0, sp.oo) or [each.kind for each in self.setting.species] != ["boson"]:
            return None
        (a,) = (species("-") for species in self.setting.species)
        ket = Ket(Occupation(a, n))
        if term.bound or term.word != (ket, ket.adjoint()) or not term.coefficient.is_polynomial(n):
            return None
        return term.coefficient.xreplace({n: a.adjoint() * a})

    def _product_over(self, product: IndexedProduct) -> list[Term]:
        body, index, over = product.args
        if (values := values_of(over)) is not None:
            return self.terms(sp.Mul(*map(product.at, values)))
        count = over.size if isinstance(over, Momenta) else over.last - over.first + 1
        if not body.has(index):
            return self.terms(body**count)
        if body.is_commutative and body.is_Mul:
            return self.terms(sp.Mul(*map(product.with_body, body.args)))
        if body.is_commutative and body.is_Pow and body.exp.is_Integer:
            return self.terms(product.with_body(body.base) ** body.exp)
        if body.is_commutative and isinstance(body, sp.exp):
            return self.terms(sp.exp(IndexedSum(body.exp, index, over)))
        if (
            not body.is_commutative
            and self._is_on_one_site(body, index)
            and self.form(body**2) == _ONE
        ):
            return self.terms(sp.exp(sp.I * sp.pi * IndexedSum((1 - body) / 2, index, over)))
        name = standard_index(f"product{_depth(body)}", 0)
        if isinstance(over, Momenta):
            name = standard_index(f"momentum{_depth(body)}", 0)
        return _whole(IndexedProduct(self._normalised(product.at(name)), name, over))

    def _is_on_one_site(self, body: sp.Expr, index: sp.Dummy) -> bool:
        """Whether its values at different indices commute, for they act on different modes."""
        words = [word for _, word in self.form(body)]
        is_even = all(sum(map(is_odd, word)) % 2 == 0 for word in words)
        return is_even and all(is_tabled(g) and g.slots[:1] == (index,) for w in words for g in w)

    def _normalised(self, expr: sp.Expr) -> sp.Expr:
        """In canonical form, with indices that those of no enclosing sum can be mistaken for."""
        form = self.canonicaliser.form(self.terms(expr), f"inner{_depth(expr)}")
        return as_expression(terms_of(form), self.setting)

    # Functions

    def _function(self, expr: sp.Expr) -> list[Term]:
        if isinstance(expr, _WAVES) and not expr.is_commutative:
            z = sp.Dummy()
            return self.terms(expr.func(z).rewrite(sp.exp).xreplace({z: expr.args[0]}))
        if expr.is_Pow and expr.base.is_commutative and not expr.exp.is_commutative:
            return self.terms(sp.exp(expr.exp * sp.log(expr.base)))
        if isinstance(expr, sp.exp):
            return self._exponential(expr.exp)
        if expr.is_Pow and expr.exp.is_Integer and expr.exp < -1 and not expr.is_commutative:
            inverse = [expr.base**-1] * int(-expr.exp)
            return reduce(self._times, inverse, [scalar(sp.S.One)])
        if not (expr.is_Pow or isinstance(expr, sp.Function)):
            raise ValueError(f"{expr} is no sum, product or function of operators.")
        whole = expr.func(*(self._normalised(a) if a.has(*_COMPOUND) else a for a in expr.args))
        if whole.func != expr.func:
            return self.terms(whole)
        if (parts := _function_and_argument(whole)) and (
            closed := self._closed(*parts)
        ) is not None:
            return closed
        is_inverse = whole.is_Pow and whole.exp == -1 and not whole.is_commutative
        return self._inverse(whole.base) if is_inverse else _whole(whole)

    def _exponential(self, exponent: sp.Expr) -> list[Term]:
        parts = sp.Add.make_args(self._normalised(exponent))
        factor = sp.Mul(*(sp.exp(part) for part in parts if part.is_commutative))
        operator = sp.Add(*(part for part in parts if not part.is_commutative))
        if operator == 0:
            return [scalar(factor)]
        if isinstance(operator, IndexedSum) and self._is_on_one_site(*operator.args[:2]):
            site = self.form(sp.exp(operator.body))
            if site.keys() == _ONE.keys():  # as in the square of a parity
                return self.terms(factor * IndexedProduct(site[(), ()], *operator.args[1:]))
        z = sp.Dummy()
        terms = self._closed(sp.Lambda(z, sp.exp(z)), operator)
        return [term.scaled(factor) for term in terms or _whole(sp.exp(operator))]

    def _closed(self, function: sp.Lambda, argument: sp.Expr) -> list[Term] | None:
        """A function of an operator as a polynomial in it."""
        form = self.form(argument)
        if not self.setting.relations and not all(map(_has_few_powers, terms_of(form))):
            return None
        found = closure(_ONE, lambda power: self.product(power, form))
        if found is None:
            return None
        weights = found.weights(function)
        if sp.Tuple(*weights).has(sp.zoo, sp.nan):
            raise ValueError(f"{function(argument)} does not exist: the operator is singular.")
        return [
            term.refreshed().scaled(weight)
            for weight, power in zip(weights, found.powers, strict=True)
            for term in terms_of(power)
        ]

    def _inverse(self, base: sp.Expr) -> list[Term]:
        terms = list(terms_of(self.form(base)))
        if not terms:
            raise ValueError(f"{base} is zero, and has no inverse.")
        (bound, weight, word), *others = terms
        if not (others or bound) and word[1:] and not any(map(is_tabled, word)):
            return self.terms(sp.Mul(1 / weight, *(letter**-1 for letter in reversed(word))))
        lead = max(terms, key=lambda term: (len(term.word), [rank(g) for g in term.word]))
        if not lead.bound and lead.coefficient != 1:
            monic = self._normalised(multiplied_out(base / lead.coefficient))
            if self.form(monic).get(((), lead.word)) == 1:
                return [term.scaled(1 / lead.coefficient) for term in self.terms(monic**-1)]
        inverse = Term((), sp.S.One, (sp.Pow(base, -1, evaluate=False),))
        for products in ([t.times(inverse) for t in terms], [inverse.times(t) for t in terms]):
            if (relation := [*products, scalar(-sp.S.One)]) not in self.canonicaliser.relations:
                self.canonicaliser.relations.append(relation)
        return [inverse]

    # Products

    def _times(self, left: list[Term], factor: sp.Expr) -> list[Term]:
        right = self.terms(factor)
        if len(left) * len(right) > _UNMERGED_TERMS and len(left) > 1 and not factor.is_commutative:
            require_few(len(left) * len(right), MOST_NUMBERED_PRODUCTS)
            forms = [self.canonicaliser.form(terms) for terms in (left, right)]
            if all(isinstance(g, Generator) for form in forms for g in letters_of(form)):
                return [term.refreshed() for term in terms_of(self.product(forms[0], forms[1]))]
        require_few(len(left) * len(right))
        products: list[Term] = []
        for term in left:
            function = _function_and_argument(term.word[-1]) if term.word else None
            if function is None or factor.is_commutative:
                products += (term.times(other) for other in right)
            elif len(right) + len(right[0].bound if right else ()) > 1 and self._commute(
                function[1], factor
            ):
                products += self._followed_by(
                    term._replace(word=term.word[:-1]), right, term.word[-1]
                )
            else:
                for other in right:
                    start = [term.times(other._replace(word=()))]
                    products += reduce(self._with_letter, other.word, start)
        return products

    def _followed_by(self, term: Term, middle: list[Term], last: sp.Expr) -> list[Term]:
        return self._with_letter([term.times(other) for other in middle], last)

    def _with_letter(self, terms: list[Term], letter: sp.Expr) -> list[Term]:
        products = []
        for term in terms:
            exchanged = self._exchanged(term.word[-1], letter) if term.word else None
            if exchanged is None:
                products.append(term._replace(word=(*term.word, letter)))
                continue
            for other in self.terms(exchanged):
                start = [term._replace(word=term.word[:-1]).times(other._replace(word=()))]
                products += reduce(self._with_letter, other.word, start)
        return products

    def _commutator(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        return self.expression(self.product(self.form(left), self.form(right), -1))

    def _commute(self, left: sp.Expr, right: sp.Expr) -> bool:
        return without_stars(self._commutator(left, right), self.setting.real) == 0

    def _exchanged(self, left: sp.Expr, right: sp.Expr) -> sp.Expr | None:
        """A simpler form of a function of operators times a letter, if there is one."""
        if (parts := _function_and_argument(left)) is None:
            return None
        function, argument = parts
        if isinstance(right, Generator):
            if (found := self.commutators(argument, right)) is None:
                return None
            z, b = sp.Dummy(), sp.Dummy()
            weights = found.weights(sp.Lambda(z, function(b + z)))
            weights = [sp.powsimp(weight).xreplace({b: argument}) for weight in weights]
            powers = map(self.expression, found.powers)
            return sp.Add(*(power * weight for power, weight in zip(powers, weights, strict=True)))
        if left.is_Pow and right.is_Pow and left.base == right.base:
            return left.base ** (left.exp + right.exp)
        if isinstance(right, Ket):
            return self._on_ket(function, argument, right)
        if isinstance(left, sp.exp) and isinstance(right, sp.exp):
            bracket = self._commutator(argument, right.exp)
            if self._commute(bracket, argument) and self._commute(bracket, right.exp):
                return sp.exp(argument + right.exp + bracket / 2)
        return None

    def commutators(self, operator: sp.Expr, other: sp.Expr) -> Closure | None:
        """The repeated commutators of an operator with another, if they close."""
        if (operator, other) not in self._closures:
            form = self.form(operator)
            found = closure(self.form(other), lambda power: self.product(form, power, -1))
            self._closures[operator, other] = found
        return self._closures[operator, other]

    def _on_ket(self, function: sp.Lambda, argument: sp.Expr, ket: Ket) -> sp.Expr | None:
        image = self.form(argument * ket)
        if image.keys() <= {((), (ket,))}:
            return function(sp.Add(*image.values())) * ket
        form = self.form(argument)
        is_linear = all(len(word) == 1 and not bound for bound, word in form)
        if not (isinstance(function.expr, sp.exp) and is_linear):
            return None
        return displaced(ket, {word[0]: weight for (_, word), weight in form.items()})


def _whole(expr: sp.Expr) -> list[Term]:
    return [scalar(expr) if expr.is_commutative else Term((), sp.S.One, (expr,))]


def _function_and_argument(letter: sp.Expr) -> tuple[sp.Lambda, sp.Expr] | None:
    if isinstance(letter, Generator | AppliedUndef) or letter.is_commutative:
        return None
    if not (letter.is_Pow or isinstance(letter, sp.Function)):
        return None
    z, (argument, *others) = sp.Dummy(), letter.args
    if isinstance(letter, sp.adjoint) or any(other.is_commutative is False for other in others):
        return None
    return sp.Lambda(z, letter.func(z, *others)), argument


def _has_few_powers(term: Term) -> bool:
    """Whether the powers of a sum of such terms may become dependent."""
    if term.bound or not all(map(is_tabled, term.word)):
        return False
    return any(map(is_odd, term.word)) or all(
        g.species.kind in ("spin", "pauli") and g.species.parameter.is_number for g in term.word
    )


def _depth(expr: sp.Basic) -> int:
    """How deeply functions and products are nested in it."""
    inner = max((_depth(arg) for arg in expr.args if arg.has(Binder)), default=0)
    return inner + int(not (expr.is_Add or expr.is_Mul or isinstance(expr, IndexedSum)))
