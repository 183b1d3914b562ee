"""Put definitions into a term, and then do its derivatives, sums and matrix algebra.

Scope is dynamic: with G(k) = 1/E and E = k^2, the E of G(q) is q^2. So a definition's body, or
that of a sum, is expanded first with its own variables held back, and they are replaced last.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.operations import entrywise, is_matrix
from symbolic_core.latex.series import MOST_TERMS_WRITTEN_OUT
from symbolic_core.latex.tree import EMPTY
from symbolic_core.manuscript import frequencies, integrals, matrices, terms
from symbolic_core.manuscript.annotations import (
    Annotated,
    Answers,
    Assumption,
    Caveat,
    Recorder,
    Unread,
)
from symbolic_core.manuscript.definitions import Definition
from symbolic_core.manuscript.frequencies import FrequencyLattice, IntegerRange
from symbolic_core.manuscript.lattices import Continuum
from symbolic_core.manuscript.terms import AXES, Head, Quantity, head_of

Held = frozenset[Any]
"""The variables whose definitions are not put in."""
_CALCULUS = (terms.Slope, terms.Gradient, terms.At, terms.Approach)
_LARGEST_TERM = 400
_POSITIONS = {rf"\{font}{{{name}}}" for font in ("vec", "mathbf", "boldsymbol") for name in "rx"}
_STATES = Ambiguity(
    "states",
    EMPTY,
    ("", "the sum counts two spins", "the sum is over half of the momenta"),
    plausible=1,
)
_SYMPY_FORMS = {
    terms.SumOver: sp.Sum,
    terms.ProductOver: sp.Product,
    terms.IntegralOver: sp.Integral,
}


class Substitution:
    """``fields`` gives the variables of each name that is differentiated without showing them.

    The ``constants`` may be taken out of an average.
    """

    def __init__(
        self,
        definitions: Iterable[Definition] = (),
        answers: Answers = frozenset(),
        fields: Mapping[str, Sequence[sp.Expr]] | None = None,
        constants: frozenset[Any] = frozenset(),
        continuum: Continuum | None = None,
    ) -> None:
        self._definitions: dict[str, list[Definition]] = {}
        for definition in definitions:
            self._definitions.setdefault(head_of(definition.atom).name, []).append(definition)
        self._recorder, self._fields, self._constants = Recorder(answers), fields or {}, constants
        self._is_in_space = any(AXES[2] in own for own in self._fields.values())
        self._open: set[Definition] = set()
        self._continuum = continuum

    def __call__(self, term: Any) -> Annotated:
        return self._recorder.annotated(
            lambda: integrals.on_support(self._value(term, frozenset()))
        )

    def _value(self, term: Any, held: Held) -> Any:
        if term.is_Atom and not term.is_Symbol:
            return term
        return self._recorder.remembered((term, held), lambda: self._computed(term, held))

    def _computed(self, term: Any, held: Held) -> Any:
        if term in held or term.is_Dummy:
            return self._written_out(term) if term.is_Symbol or terms.is_atom(term) else term
        if terms.is_atom(term):
            return self._atom(term, held)
        if isinstance(term, _CALCULUS):
            try:
                return self._operation(term, held)
            except UnresolvedError as error:
                return self._unread(term, held, error)
        return self._operation(term, held)

    def _unread(self, term: Any, held: Held, error: UnresolvedError) -> Any:
        """An operation that cannot be done is some function of what it is done to."""
        value = self._value(term.args[0], held | {term.args[1]})
        if is_matrix(value) or not value.is_commutative:
            raise error
        number, body = value.as_coeff_Mul()
        self._recorder.add(Unread(str(error), error.hint))
        name = f"{type(term).__name__} {term.args[1:]}".replace(terms.SLOT, "")
        return number * Head(rf"\mathrm{{{name}}}", "complex")(body)

    def _operation(self, term: Any, held: Held) -> Any:
        if isinstance(term, terms.SumOver) and (integral := self._as_integral(term)) is not None:
            return self._value(integral, held)
        if isinstance(term, terms.Over):
            return self._over(term, held)
        if isinstance(term, terms.Linear):
            return self._linear(term, self._value(term.args[0], held))
        if isinstance(term, terms.Kronecker | sp.Sum | sp.Integral | sp.Product | sp.Limit):
            return term
        if isinstance(term, terms.Dot) and term.args[0] == terms.NABLA:
            return self._divergence_or_curl(term, self._value(term.args[1], held))
        match term:
            case terms.Slope():
                return self._slope(term, held)
            case terms.Gradient():
                return _gradient(self._value(term.args[0], held), term.args[1])
            case terms.At():
                return self._at(term, held)
            case terms.Approach():
                return self._limit(term, held)
            case terms.Where():
                return _indicator(term.args[0])
            case terms.Component():
                return matrices.entry(self._value(term.args[0], held), term.args[1] + 1)
            case terms.EntryOf():
                return matrices.entry(self._value(term.args[0], held), *term.args[1:])
        if is_matrix(term):
            return term.applyfunc(lambda entry: self._value(entry, held))
        parts = tuple(self._value(part, held) for part in term.args)
        if term.is_Mul and parts != term.args and _has_lost_order(term.args, parts):
            raise UnresolvedError("A name that was read as a number is defined as an operator.")
        if isinstance(term, terms.Operation) or parts != term.args:
            return matrices.applied(term.func, parts)
        return term

    # Names

    def _atom(self, atom: Any, held: Held) -> Any:
        head = head_of(atom)
        found = [
            (definition, values)
            for definition in self._definitions.get(head.name, ())
            if definition not in self._open and (values := definition.match(atom, held)) is not None
        ]
        found.sort(
            key=lambda pair: (head_of(pair[0].atom).is_adjoint != head.is_adjoint, bool(pair[1]))
        )
        for definition, values in found[:1]:
            try:
                return self._instance(atom, definition, values, held)
            except UnresolvedError as error:
                # It still is a quantity, and an identity may hold whatever its value.
                self._recorder.add(Caveat(f"In the definition of {head.name}: {error}", error.hint))
        if (entry := self._entry(atom, held)) is not None:
            return entry
        indices = atom.indices if isinstance(atom, Quantity) else ()
        arguments = [self._argument(each, held) for each in atom.args[len(indices) :]]
        if self._is_in_space:
            arguments = [x for each in arguments for x in (AXES if _is_position(each) else [each])]
        hidden = [
            x for x in self._fields.get(head.name, ()) if not any(a.has(x) for a in arguments)
        ]
        return self._written_out(head(*indices, *arguments, *hidden))

    def _instance(
        self, atom: Any, definition: Definition, values: dict[Any, Any], held: Held
    ) -> Any:
        self._open.add(definition)
        try:
            body = self._value(definition.body, held.union(values))
        finally:
            self._open.discard(definition)
        if terms.size(body) > _LARGEST_TERM:
            raise UnresolvedError("It is too large to work out.")
        indices = definition.atom.indices if isinstance(definition.atom, Quantity) else ()
        value = terms.replaced(
            body,
            {
                variable: actual if variable in indices else self._argument(actual, held)
                for variable, actual in values.items()
            },
        )
        if terms.size(value) > 2 * _LARGEST_TERM:
            raise UnresolvedError("It is too large to work out.")
        for annotation in (definition, *definition.annotations):
            self._recorder.add(annotation)
        if (lattice := frequencies.frequency(value)) and lattice.index in held:
            self._recorder.add(lattice)
        is_mirrored = head_of(atom).is_adjoint != head_of(definition.atom).is_adjoint
        return value.adjoint() if is_mirrored else value

    def _entry(self, atom: Any, held: Held) -> Any:
        """H_{12}, if H is defined as a matrix."""
        if not isinstance(atom, Quantity) or not atom.indices or atom.head.role == "state":
            return None
        name = atom.head.name.partition("_")[0]
        name = name if name in self._definitions else name.removeprefix("\\")
        if all(index.is_Integer for index in atom.indices):
            for definition in self._definitions.get(name, ())[:1]:
                value = self._value(head_of(definition.atom)(*atom.arguments), held)
                return matrices.entry(value, *atom.indices) if is_matrix(value) else None
        return None

    def _argument(self, term: Any, held: Held) -> Any:
        """A vector stays one name."""
        value = self._value(term, held)
        return term if is_matrix(value) else value

    def _written_out(self, atom: Any) -> Any:
        """A vector as the column of its components."""
        if not terms.is_vector(atom):
            return atom
        if self._is_in_space and _is_position(atom):
            return sp.ImmutableMatrix(AXES)
        if atom.is_commutative:
            return sp.ImmutableMatrix([terms.Component(atom, sp.Integer(n)) for n in range(3)])
        return sp.ImmutableMatrix([terms.operator_component(atom, axis) for axis in "xyz"])

    # Derivatives and limits

    def _slope(self, term: Any, held: Held) -> Any:
        body, variable, order, *fixed = term.args
        value, outside = self._value(body, held | {variable}), self._value(variable, held)
        if is_matrix(outside) or not variable.is_commutative or variable.is_number:
            raise UnresolvedError("A derivative by a vector or an operator is not worked out.")
        if not all(value.has(name) for name in fixed):
            raise UnresolvedError("It is not stated how the quantity that is held fixed enters.")
        shared = outside.free_symbols & value.free_symbols - variable.free_symbols
        if shared and len(outside.free_symbols) == 1:
            # The body is written in T and the derivative is by beta = 1/T, or the like.
            total = self._value(body, held)
            for _ in range(order):
                total = total.diff(*shared) / outside.diff(*shared)
            return total
        if not value.has(variable) and value.free_symbols:
            shown = sp.latex(terms.flattened(variable))
            raise UnresolvedError(f"It is not stated how a quantity depends on {shown}.")
        if shared:
            self._recorder.add(Caveat("It is not stated what is held fixed.", grave=True))
        if not variable.is_real and value.has(sp.conjugate(variable), sp.Abs, sp.re, sp.im):
            self._recorder.add(Caveat("What is differentiated is not analytic.", grave=True))
        x = terms.bound("x", -1, False)
        return terms.replaced(terms.replaced(value, {variable: x}).diff(x, order), {x: outside})

    def _divergence_or_curl(self, term: Any, field: Any) -> Any:
        if not is_matrix(field) or len(field) != 3:
            raise UnresolvedError("Nabla acts on what is no vector of three components.")
        _require_position(field)
        if not isinstance(term, terms.Cross):
            return sp.Add(*(part.diff(x) for part, x in zip(field, AXES, strict=True)))
        curl = (field[n - 1].diff(AXES[n - 2]) - field[n - 2].diff(AXES[n - 1]) for n in range(3))
        return sp.ImmutableMatrix(list(curl))

    def _at(self, term: Any, held: Held) -> Any:
        body, variable, point, *side = term.args
        value, point = self._value(body, held | {variable}), self._argument(point, held)
        if not value.has(variable) and value.free_symbols and variable.name != r"\square":
            raise UnresolvedError("It is not stated how a quantity depends on its variable.")
        plain = sp.nan if point.is_infinite else value.xreplace({variable: point})
        if side and plain.has(sp.nan, sp.zoo):
            return _unevaluated_limit(value, variable, point, side[0])
        return plain

    def _limit(self, term: Any, held: Held) -> Any:
        body, variable, point, side = term.args
        if point == 0 and body.has(terms.SumOver):
            small = terms.INFINITESIMAL * (side or 1)
            near = self._value(body.xreplace({variable: small}), held)
            if not near.has(terms.INFINITESIMAL, sp.Sum, terms.SumOver):
                return near
        value = self._value(body, held | {variable})
        if not value.has(variable) or not terms.is_explicit(value):
            raise UnresolvedError("It is not stated how the limit depends on its variable.")
        return _unevaluated_limit(value, variable, self._value(point, held), side)

    # Sums, products and integrals

    def _as_integral(self, term: terms.SumOver) -> Any:
        if self._continuum is None or (integral := self._continuum.replacing(term)) is None:
            return None
        self._recorder.add(Assumption("a sum over momenta is taken in the continuum limit"))
        weight = self._recorder.choose(_STATES)
        return integral * (1, 2, sp.S.Half)[weight]

    def _over(self, term: terms.Over, held: Held) -> Any:
        variable, ends = term.variable, [self._value(end, held) for end in term.ends]
        if any(map(is_matrix, ends)):
            raise UnresolvedError("A limit is no number.")
        if (
            isinstance(term, terms.SumOver)
            and (total := self._over_integers(term, ends, held)) is not None
        ):
            return total
        value = self._value(term.body, held | {variable})
        if isinstance(term, terms.IntegralOver) and len(term.args) == 2:
            if not (variable.is_Symbol and terms.is_explicit(value)) or is_matrix(value):
                return entrywise(lambda part: _bound(term, part, [sp.S.One]), value)
            return sp.Integral(value, variable)
        if isinstance(term, terms.ProductOver) and is_matrix(value):
            raise UnresolvedError("A product of matrices needs explicit limits.")
        if isinstance(term, terms.IntegralOver):
            return entrywise(lambda part: self._integral(term, part, ends or term.args[2:]), value)
        return entrywise(lambda part: _bound(term, part, ends or term.args[2:]), value)

    def _integral(self, term: terms.Over, body: Any, rest: Sequence[Any]) -> Any:
        variable = term.variable
        if not (variable.is_Symbol and body.has(variable)):
            return _bound(term, body, rest)
        done, body = integrals.worked_out(body, variable, rest)
        if body == 0:
            return done
        radius = sp.Symbol(r"\varrho", positive=True)
        radial = None if term.ends else integrals.radial_integrand(body, variable, rest[0], radius)
        if radial is not None:
            options = ("the integral is over all of space", "")
            is_likely = terms.is_explicit(radial)
            choice = Ambiguity("angles", EMPTY, options if is_likely else options[::-1])
            if self._recorder.choose(choice) == (0 if is_likely else 1):
                ends = (sp.S.Zero, sp.oo)
                return done + self._integral(
                    terms.IntegralOver(radial, radius, *ends), radial, ends
                )
        return done + _bound(term, body, rest)

    def _over_integers(self, term: terms.Over, ends: Sequence[Any], held: Held) -> Any:
        """A sum over Matsubara frequencies or another explicit range; None if it is none."""
        variable, factors = term.variable, sp.Mul.make_args(term.body)
        conditions = [f.args[0] for f in factors if isinstance(f, terms.Where)]
        body = sp.Mul(*(f for f in factors if not isinstance(f, terms.Where)))
        lattice = frequencies.frequency(self._value(variable, held - {variable}))
        if not (lattice or variable.is_integer or ends):
            return None
        value, found = self._recorder.annotated(lambda: self._value(body, held | {variable}))
        own = next(
            (a for a in found if isinstance(a, FrequencyLattice) and a.index == variable), None
        )
        is_plain = terms.is_explicit(value)
        if not (
            is_plain and terms.is_explicit(value.xreplace({variable: terms.bound("n", -1, True)}))
        ):
            is_double = isinstance(body, terms.SumOver) and not (ends or conditions or body.ends)
            if (
                is_double and (lattice or own) and not frequencies.is_frequency(body.variable)
            ):  # the sum over frequencies is done first
                swapped = terms.SumOver(terms.SumOver(body.body, variable), body.variable)
                return self._value(swapped, held)
            return None
        index = terms.bound(head_of(variable).name[-1:], terms.height(value), True)
        if lattice:
            step = lattice.value.xreplace({lattice.index: index})
        else:
            lattice, step = own, index
        span = IntegerRange(*ends) if ends else IntegerRange()
        if lattice and step != index and ends:
            raise UnresolvedError("The limits on a frequency are not understood.")
        if not (lattice or ends):
            skips_zero = conditions == [sp.Ne(variable, 0, evaluate=False)]
            is_lattice_sum = value.has(sp.pi) and not is_matrix(value) and not conditions
            is_lattice_sum = is_lattice_sum and value.is_rational_function(variable)
            if not (variable.is_integer and value.has(variable) and (skips_zero or is_lattice_sum)):
                return None
            self._recorder.add(Assumption(f"{variable} runs over all integers"))
        for annotation in found:
            self._recorder.add(annotation)
        sides = [[self._value(s, held | {variable}) for s in c.args] for c in conditions]
        conditions = [
            c.func(*(side.xreplace({variable: step}) for side in pair), evaluate=False)
            for c, pair in zip(conditions, sides, strict=True)
        ]
        span = frequencies.limited(span, index, conditions, self._recorder)
        counted = lattice.value.xreplace({lattice.index: index}) if lattice else index

        def total(part: Any) -> Any:
            part = part.xreplace({variable: step})
            if (count := span.last - span.first).is_Integer and count < MOST_TERMS_WRITTEN_OUT:
                places = (span.first + n for n in range(count + 1))
                return sp.Add(*(part.xreplace({index: n}) for n in places if n not in span.gaps))
            closed = frequencies.closed_form(
                part, FrequencyLattice(index, counted), span, self._recorder
            )
            if closed is not None:
                return closed
            if span.gaps:
                part = sp.Piecewise((0, sp.Or(*(sp.Eq(index, g) for g in span.gaps))), (part, True))
            return sp.Sum(part, (index, span.first, span.last))

        return entrywise(total, value)

    def _linear(self, term: Any, value: Any) -> Any:
        """A trace, an average or a bracket of each product, with the numbers taken out."""
        if is_matrix(value):
            if isinstance(term, terms.TraceOf):
                return value.trace()
            return value.applyfunc(lambda entry: self._linear(term, entry))
        if not value.is_commutative:
            return terms.distributed(term, value)
        if isinstance(term, terms.TraceOf):
            raise UnresolvedError(r"The matrix under \Tr is not written out.")
        constants = self._constants if isinstance(term, terms.Average) else frozenset()
        total = []
        for part in sp.Add.make_args(
            value.expand(deep=False) if terms.size(value) < 200 else value
        ):
            factors = sp.Mul.make_args(part)
            fixed = [f for f in factors if set(terms.atoms(f)) <= constants and not f.has(sp.Dummy)]
            varying = sp.Mul(*(f for f in factors if f not in fixed))
            is_plain = varying == 1 and isinstance(term, terms.Average)
            total.append(sp.Mul(*fixed) * (1 if is_plain else term.func(varying, *term.args[1:])))
        return sp.Add(*total)


def _has_lost_order(written: Sequence[Any], values: Sequence[Any]) -> bool:
    """Whether a factor turns out to be an operator, after SymPy has sorted it among the numbers."""
    operators = [
        old
        for old, new in zip(written, values, strict=True)
        if not is_matrix(new) and not new.is_commutative
    ]
    return len(operators) > 1 and any(old.is_commutative for old in operators)


def _bound(term: terms.Over, body: Any, rest: Sequence[Any]) -> Any:
    """The operation with a variable of its own, which nothing outside can capture."""
    is_series = not isinstance(term, terms.IntegralOver)
    if not (term.ends or isinstance(term, terms.ProductOver)) and body.is_commutative:
        factor, inner = body.as_independent(term.variable, as_Add=False)
        hidden, shown = inner.as_independent(term.variable, as_Add=True)
        if hidden != 0:
            return _opaque(term, factor * hidden) + _bound(term, factor * shown, rest)
    if body == 0 and not isinstance(term, terms.ProductOver):
        return body
    name = terms.flattened(term.variable)
    name = name.name if name.is_Symbol else "x"
    variable = terms.bound(name, terms.height(body), is_series and bool(term.ends))
    body = terms.replaced(body, {term.variable: variable})
    if term.ends and terms.is_explicit(body):
        return _SYMPY_FORMS[type(term)](body, (variable, *rest))
    return term.func(body, variable, *rest)


def _opaque(term: terms.Over, body: Any) -> Any:
    """Its dependence on the variable is hidden, so only a customary constant may leave it."""
    total = []
    for part in sp.Add.make_args(sp.expand_mul(body) if terms.size(body) < 100 else body):
        constants = {s for s in part.free_symbols if s.name in _CONSTANTS}
        factor, varying = part.as_independent(
            *(part.free_symbols - constants), Quantity, as_Add=False
        )
        if varying == 1:
            total.append(factor * term.func(varying, terms.bound("k", 0, False), *term.args[2:]))
        else:
            total.append(factor * terms.OpaqueIntegral(varying, sp.Symbol(term.sign)))
    return sp.Add(*total)


def _unevaluated_limit(value: Any, name: Any, point: Any, side: sp.Integer) -> Any:
    variable = terms.bound(head_of(name).name, terms.height(value), False)
    direction = {1: "+", -1: "-", 0: "+-"}[int(side)]
    inside = value.xreplace({name: variable})
    return entrywise(lambda entry: sp.Limit(entry, variable, point, direction), inside)


def _indicator(condition: Any) -> Any:
    """A condition on the range of a sum, as a factor about which little is known."""
    left, right = condition.args
    if isinstance(condition, sp.Eq | sp.Ne):
        return (
            terms.Kronecker(left, right)
            if isinstance(condition, sp.Eq)
            else 1 - terms.Kronecker(left, right)
        )
    small, large = (right, left) if isinstance(condition, sp.Gt | sp.Ge) else (left, right)
    sign = "<" if isinstance(condition, sp.Gt | sp.Lt) else r"\le"
    return Head(rf"\chi_{{{sign}}}")(small, large)


def _is_position(term: Any) -> bool:
    return bool(term.is_Symbol and term.name in _POSITIONS)


def _require_position(value: Any) -> None:
    if value.free_symbols and not value.has(*AXES):
        raise UnresolvedError("It is not stated how what follows nabla depends on the position.")


def _gradient(value: Any, power: sp.Integer) -> Any:
    _require_position(value)
    if power == 2:
        return entrywise(lambda entry: sp.Add(*(entry.diff(x, 2) for x in AXES)), value)
    if is_matrix(value):
        raise UnresolvedError("The gradient of a vector is not worked out.")
    return sp.ImmutableMatrix([value.diff(x) for x in AXES])


def fields_of(sides: Iterable[Any], defined: Iterable[str]) -> dict[str, tuple[sp.Expr, ...]]:
    """The variables of the names that are differentiated though they show none.

    Such a name stands alone under a derivative, or in a body that has no other way to vary.
    """
    slopes = [pair for side in sides for pair in _slopes(side)]
    variables = {variable for _, own in slopes for variable in own if variable.is_Symbol}
    found: dict[str, set[sp.Expr]] = {}
    for is_first in (True, False):
        for body, own in slopes:
            names = {head_of(a).name for a in _outermost(body) if a not in variables}
            shows = body.has(*own) or (own == AXES and any(map(_is_position, terms.atoms(body))))
            if shows or (is_first and len(names) != 1):
                continue
            varies = any(set(own) <= found.get(name, set()) or name in defined for name in names)
            if is_first or not varies:
                for name in names:
                    if is_first or name not in _CONSTANTS:
                        found.setdefault(name, set()).update(own)
    if any(own == AXES for _, own in slopes):
        found[terms.NABLA.name] = set(AXES)
    return {name: tuple(sp.ordered(own)) for name, own in found.items()}


_CONSTANTS = frozenset({"hbar", "m", "M", "c", "e", "q", "k_B", "g", "beta"})


@lru_cache(maxsize=4096)
def _slopes(term: Any) -> tuple[tuple[Any, tuple[sp.Expr, ...]], ...]:
    inner = tuple(pair for part in term.args for pair in _slopes(part))
    if isinstance(term, terms.Slope) and terms.is_atom(term.args[1]):
        return (*inner, (_innermost(term.args[0]), (term.args[1],)))
    if isinstance(term, terms.Gradient):
        return (*inner, (term.args[0], AXES))
    if isinstance(term, terms.Dot) and term.args[0] == terms.NABLA:
        return (*inner, (term.args[1], AXES))
    return inner


def _outermost(term: Any) -> list[Any]:
    return [term] if terms.is_atom(term) else [a for part in term.args for a in _outermost(part)]


def _innermost(body: Any) -> Any:
    return _innermost(body.args[0]) if isinstance(body, terms.Slope) else body
