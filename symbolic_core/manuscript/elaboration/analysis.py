"""Sums, products, integrals, limits and derivatives."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple, Self

import sympy as sp

from symbolic_core.latex import UnresolvedError, calculus, series
from symbolic_core.latex.brackets import EVALUATED_AT
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.products import Piece
from symbolic_core.latex.reading import RELATIONS, Match
from symbolic_core.latex.tree import EMPTY, Node, row, script, symbol
from symbolic_core.manuscript import letters, terms
from symbolic_core.manuscript.annotations import Assumption, Caveat, Unread
from symbolic_core.manuscript.elaboration.algebra import AlgebraReader
from symbolic_core.manuscript.letters import is_name, letter
from symbolic_core.manuscript.symbols import Trait

_ONE = Node("number", "1")
_VARIABLES = (*"xtuyzsr", r"\tau", r"\theta", r"\phi", *"kpq", r"\omega", r"\epsilon", r"\xi")
_COORDINATE = symbol(r"\mathsf{x}")
_NO_LIMITS = Caveat("The integral has no limits.", r"write \int_a^b", grave=True)


class Measure(NamedTuple):
    """A differential such as dx or d^3k, and the integrand that is left without it."""

    place: int
    variable: Node
    dimension: Node
    rest: Sequence[Node]


class AnalysisReader(AlgebraReader):
    """Leaves each such operation unevaluated, since a definition may hide its variable."""

    def over(self, *names: Node) -> Self:
        return replace(self, variables=self.variables.union(names))

    def large(self, operator: Node, body: Sequence[Node]) -> Any:
        if not body:
            self.recorder.add(Caveat(f"{operator} may stand for any summand.", grave=True))
        match operator.core.text:
            case r"\sum":
                return self._series(terms.SumOver, operator, row(body or [_ONE]))
            case r"\prod":
                return self._series(terms.ProductOver, operator, row(body or [_ONE]))
            case r"\lim":
                return self._limit(operator.scripts[1], row(body))
        return self._integral(operator, body)

    # Sums and products

    def _series(self, kind: type[terms.Over], operator: Node, body: Node) -> Any:
        base, below, above = operator.scripts
        below = below.rewritten(_without_i)
        if above == EMPTY and below.text == "=" and below.children[1].text in ("0", "1"):
            above = symbol(r"\infty")
        try:
            indices = series.indices(script(base, below, above))
        except UnresolvedError:
            return self._restricted(kind, operator, below, body)
        is_counted = all(
            index.first == EMPTY or above != EMPTY or letter(index.name) not in letters.MOMENTA
            for index in indices
        )
        is_compared = any(entry.kind == "relation" and entry.text != "=" for entry in below.entries)
        is_counted &= not (is_compared and any(i.name.kind == "script" for i in indices))
        if (
            not is_counted
            or any(index.excluded and is_name(index.excluded[0]) for index in indices)
        ) and above == EMPTY:
            return self._restricted(kind, operator, below, body)
        return self._nested(kind, indices, body)

    def _nested(self, kind: type[terms.Over], indices: Sequence[series.Index], body: Node) -> Any:
        if not indices:
            return self.read(body)
        index, *inner = indices
        if (values := self._values(index)) is not None:
            is_signs = values == [1, -1] and len(index.values) == 2
            reader = replace(self, signs=self.signs | {index.name}) if is_signs else self
            parts = [reader.bind({index.name: v})._nested(kind, inner, body) for v in values]
            return sp.Add(*parts) if kind is terms.SumOver else sp.Mul(*parts)
        is_imaginary = index.name.text == "i" and any(
            index.name in n.scripts[1].walk() for n in body.walk()
        )
        reader = self if is_imaginary else self.over(index.name)
        variable = self.index_value(index.name)
        term = reader._nested(kind, inner, body)
        for gap in index.excluded:
            term = _restrict(kind, term, sp.Ne(variable, self.index_value(gap), evaluate=False))
        if index.first == EMPTY:
            if index.stride > 1:
                raise UnresolvedError(
                    f"The range of {index.name} is not stated.", "write its limits"
                )
            return kind(term, variable)
        ends = [self.read(index.first), self.read(index.last)]
        if index.stride > 1:
            first, last = ((end - index.residue) / index.stride for end in ends)
            ends = [sp.ceiling(first), sp.floor(last)]
            term = terms.At(term, variable, index.stride * variable + index.residue)
        return kind(term, variable, *ends)

    def _values(self, index: series.Index) -> list[Any] | None:
        """Those of an index that is written out, as that of a short sum is."""
        if index.values:
            values = [self.index_value(v) if is_name(v) else self.read(v) for v in index.values]
        elif index.first == EMPTY:
            return None
        else:
            first, last = self.read(index.first), self.read(index.last)
            if not ((last - first).is_Integer and last - first < series.MOST_TERMS_WRITTEN_OUT):
                return None
            steps = (first + step for step in range(last - first + 1))
            values = [v for v in steps if index.stride == 1 or v % index.stride == index.residue]
        excluded = [self.read(gap) for gap in index.excluded]
        return [value for value in values if value not in excluded]

    def _restricted(self, kind: type[terms.Over], operator: Node, below: Node, body: Node) -> Any:
        """A sum whose range is given by conditions, such as i < j, or by a mere label."""
        names = list(dict.fromkeys(n for entry in below.entries for n in self._summed(entry)))
        if not names:
            return self._functional(operator, body)
        reader = self.over(*(name for name in names if name.text != "i"))
        term = reader.read(body)
        for entry in below.entries:
            if not all(map(is_name, entry.items)):
                for condition in reader._conditions(entry):
                    term = _restrict(kind, term, condition)
        return reduce(kind, map(self.index_value, reversed(names)), term)

    def _summed(self, entry: Node) -> Iterator[Node]:
        sides = entry.children if entry.kind == "relation" else (entry,)
        names = [name for side in sides for name in letters.names(side)]
        for place, side in enumerate(sides):
            for name in letters.names(side):
                is_index = letters.are_related(letter(name), letter(names[0]))
                is_index &= name.kind == names[0].kind or letter(name) == letter(names[0])
                is_own = not (self.symbols.has(name, Trait.FREE_HERE) or name in self.variables)
                is_own &= not (name.scripts[1].kind == "word" or name.scripts[1].text.isupper())
                is_first = place == 0 and side == name
                if is_first or (is_index and is_own and not letter(name).isupper()):
                    yield name

    def _conditions(self, entry: Node) -> Iterator[sp.Basic]:
        signs = entry.text.split() if entry.kind == "relation" else [""]
        if set(signs) <= set(RELATIONS):
            sides = [self._bound_of(side) for side in entry.children]
            for sign, left, right in zip(signs, sides, sides[1:], strict=False):
                yield RELATIONS[sign](left, right, evaluate=False)
        else:
            indices = list(dict.fromkeys(letters.names(entry)))
            shape = entry.rewritten(lambda node: Node("wildcard") if node in indices else None)
            member = terms.Head(str(shape).replace(terms.SLOT, r"\cdot"))
            yield sp.Gt(member(*map(self.index_value, indices)), 0, evaluate=False)

    def _bound_of(self, side: Node) -> Any:
        try:
            return self.index_value(side) if letters.is_vector(side) else self.read(side)
        except UnresolvedError:
            return sp.Symbol(str(side), real=True)

    def _functional(self, operator: Node, body: Node) -> Any:
        if not (value := self.read(body)).is_commutative:
            raise UnresolvedError(f"It is not stated what {operator} runs over.")
        if operator.core.text == r"\prod":
            return terms.Head(str(operator))(value)
        return terms.OpaqueIntegral(value, sp.Symbol(str(operator)))

    # Integrals and limits

    def _integral(self, operator: Node, body: Sequence[Node]) -> Any:
        base, below, above = operator.scripts
        if EMPTY not in (below, above) and (angle := calculus.over_cosine(body)):
            return self._over_cosine(operator, *angle)
        found = list(_measures(body))
        if not found:
            return self._functional(operator, row(body or [_ONE]))
        inner = [place for place, item in enumerate(body) if item.core.text == r"\int"]
        own = found[-1] if inner and inner[0] < found[0].place else found[0]
        # One sign before two differentials integrates both.
        rest = [operator, *own.rest] if len(found) > 1 + len(inner) else own.rest
        if own.dimension != EMPTY:
            own = own._replace(variable=_as_vector(own.variable, row(rest)))
        reader = self.over(own.variable)
        variable, integrand = reader.atom(own.variable), reader.read(row(rest or [_ONE]))
        is_line = own.dimension == EMPTY and base.text == r"\int"
        if is_line and EMPTY not in (below, above):
            ends = (self.read(calculus.side_of(end, own.variable)) for end in (below, above))
            return terms.IntegralOver(integrand, variable, *ends)
        if is_line and below.text == r"\mathbb{R}":
            return terms.IntegralOver(integrand, variable, -sp.oo, sp.oo)
        if operator != symbol(r"\int"):
            integrand *= terms.Head(rf"\chi_{{{operator}}}")(variable)
        elif is_line and not letters.is_vector(own.variable):
            return self._without_limits(integrand, own.variable)
        dimension = sp.S.One if own.dimension == EMPTY else self.index_value(own.dimension)
        return terms.IntegralOver(integrand, variable, dimension)

    def _without_limits(self, integrand: Any, name: Node) -> Any:
        variable = self.atom(name)
        is_free = self.symbols.has(name, Trait.FREE_HERE) and name not in self.variables
        options = "the integral is an antiderivative", "the integral is a definite one"
        if is_free and self.takes("antiderivative", name, *options, is_likely=True):
            return terms.IntegralOver(integrand, variable)
        options = "the integral runs over the whole real line", ""
        if self.takes("range", EMPTY, *options, is_likely=False):
            self.recorder.add(_NO_LIMITS)
            return terms.IntegralOver(integrand, variable, -sp.oo, sp.oo)
        return terms.IntegralOver(integrand, variable, sp.S.One)

    def _over_cosine(self, operator: Node, angle: Node, body: Node) -> Any:
        ends = [self.read(end) for end in operator.scripts[1:]]
        if not all(end.is_Rational and abs(end) <= 1 for end in ends):
            raise UnresolvedError(f"The limits of {operator} are no values of a cosine.")
        cosine = sp.Symbol(rf"\cos {angle}", real=True)
        integrand = terms.At(self.read(body), self.atom(angle), sp.acos(cosine))
        return terms.IntegralOver(integrand, cosine, *ends)

    def _limit(self, approach: Node, body: Node) -> Any:
        if approach.text != r"\to" or not is_name(approach.children[0]):
            raise UnresolvedError(f"The limit {approach} is not understood.")
        name, target = approach.children
        base, sub, sup = target.scripts
        side = {"+": 1, "-": -1}.get(str(sup), 0)
        point = self.read(script(base, sub) if side else target)
        return terms.Approach(self.over(name).read(body), self.atom(name), point, sp.Integer(side))

    # Values at points

    def read_anew(self, node: Node) -> Any:
        *body, last = node.items or (EMPTY,)
        if last.core.text != EVALUATED_AT or not body:
            return super().read_anew(node)
        _, below, above = last.scripts
        if calculus.are_ends(below, above):
            return self._between(row(body), below, above)
        if not (settings := calculus.settings_of(below)):
            raise UnresolvedError("A bar of evaluation must name its variable.")
        value = self.read(row(body))
        for name, point in settings:
            value = terms.At(value, self.read(name), self.read(point))
        return value

    def _compound(self, item: Node) -> Match | None:
        base, sub, sup = item.scripts
        if base.is_bracketed and calculus.are_ends(sub, sup):
            return Match(self._between(base.children[0], sub, sup))
        held = letters.names(sub) if base.is_bracketed else ()
        if held and isinstance(slope := self.read(base), terms.Slope):
            return Match(self.raised(terms.Slope(*slope.args, *map(self.atom, held)), sup))
        return super()._compound(item)

    def _between(self, body: Node, below: Node, above: Node) -> Any:
        name = below.children[0] if below.text == "=" else self.variable_of(body, (below, above))
        value, variable = self.read(body), self.atom(name)
        first, last = (self.read(calculus.side_of(end, name)) for end in (below, above))
        return terms.At(value, variable, last, -sp.S.One) - terms.At(
            value, variable, first, sp.S.One
        )

    def variable_of(self, body: Node, ends: Sequence[Node]) -> Node:
        fixed = [name for end in ends for name in letters.names(end)]
        found = [
            name
            for name in dict.fromkeys(letters.names(body))
            if name.text not in letters.CONSTANTS and name not in (*fixed, *self.variables)
        ]
        if not found:
            return super().variable_of(body, ends)
        found.sort(key=lambda name: (*_VARIABLES, letter(name)).index(letter(name)))
        if found[1:] and letter(found[0]) not in _VARIABLES:
            hint = f"write {found[0]} = {ends[0]} as the lower end"
            self.recorder.add(Caveat(f"The variable of {body} is not named.", hint))
        options = tuple(f"{name} runs between the ends" for name in found)
        return found[self.choose(Ambiguity("variable", body, options))]

    # Derivatives

    def differentiate(self, body: Node, orders: Sequence[tuple[Node, Any]]) -> Any:
        value = self.read(body)
        factors = (body.children[0] if body.is_bracketed else body).items
        if factors[1:] and all(letter(item) in letters.GRASSMANN for item in factors):
            self.recorder.add(Caveat(f"{body} may hold Grassmann numbers.", grave=True))
        for name, order in orders:
            if not order.is_Integer or not 0 <= order <= 20:
                raise UnresolvedError(f"A derivative of order {order} is not worked out.")
            value = terms.Slope(value, self.read(name), order)
        for name in letters.names(body):
            sup = name.scripts[2]
            is_radius = name.text == "r" and letters.is_component(orders[0][0])
            if is_radius or (sup == EMPTY and self.symbols.has(name, Trait.PRIMED_HERE)):
                hint = f"{name} = ..., or real {name}"
                reason = f"{name} may depend on {orders[0][0]}."
                self.recorder.add(Caveat(reason, hint, unless_defined=self.atom(name)))
        return value

    def _piece(self, items: Sequence[Node]) -> tuple[Piece, int]:
        try:
            return self._known_piece(items)
        except UnresolvedError as error:
            if items[0].kind == "operator" or items[0].text == ".":
                raise
            return self._unread_piece(items, error)

    def _unread_piece(self, items: Sequence[Node], error: UnresolvedError) -> tuple[Piece, int]:
        """What has no known meaning still equals itself. It may act on all that follows it."""
        is_closed = items[0].scripts[0].kind in ("fence", "stack", "root", "group")
        piece = row(items[:1] if is_closed and not _is_derivative_fraction(items[0]) else items)
        names = [name for name in letters.names(piece) if name.text not in letters.CONSTANTS]
        indices = [
            node for node in piece.walk() if node in self.variables or node in dict(self.values)
        ]
        arguments = [self.index_value(name) for name in dict.fromkeys([*indices, *names])]
        role: terms.Role = "operator" if self.symbols.is_operator(piece) else "complex"
        self.recorder.add(Unread(str(error), error.hint))
        text = str(piece).replace(terms.SLOT, "")
        return Piece("result", terms.Head(f"{{{text}}}", role)(*arguments), piece), len(piece.items)

    def _known_piece(self, items: Sequence[Node]) -> tuple[Piece, int]:
        first = items[0]
        if _is_functional_derivative(first):
            raise UnresolvedError("A functional derivative is not worked out.")
        if not _is_derivative_sign(first):
            return super()._piece(items)
        if not items[1:]:
            return Piece("factor", terms.Head(str(first), "operator")(), first), 1
        product = items[1].text if items[1].text in (r"\cdot", r"\times") else ""
        start = 2 if product else 1
        count = self._reach(items[start:])
        body = row(items[start : start + count])
        if "nabla" in first.core.text:
            value = self._nabla(first, product, self.read(body))
        else:
            value = self.differentiate(body, self._orders(first))
        return Piece("result", value, first), start + count

    def _reach(self, items: Sequence[Node]) -> int:
        """How many items a derivative acts on: by custom the next factor, but perhaps all."""
        if not items:
            raise UnresolvedError("A derivative acts on nothing.")
        if _is_derivative_sign(items[0]) and items[1:]:
            skipped = 2 if items[1].text in (r"\cdot", r"\times") else 1
            return skipped + self._reach(items[skipped:])
        factor = 2 if is_name(items[0]) and letters.is_argument_like_row(items) else 1
        stops = (p for p, i in enumerate(items) if _is_derivative_sign(i) or i.text == r"\cdot")
        whole = next(stops, len(items))
        if whole <= factor or items[0].scripts[0].is_bracketed:
            return factor
        is_explicit = not is_name(items[0]) or items[0].core.text in ("e", "x", "t")
        options = "a derivative acts on the whole product", "a derivative acts on the next factor"
        is_whole = self.takes("derivative reach", EMPTY, *options, is_likely=is_explicit)
        return whole if is_whole else factor

    def _orders(self, sign: Node) -> list[tuple[Node, Any]]:
        _, sub, sup = sign.scripts
        if sub == EMPTY:
            is_greek = sup.text in {*letters.TENSOR_INDICES, "0"}
            return [(self._coordinate(sup) if is_greek else script(_COORDINATE, sup), sp.S.One)]
        order = self.read(_ONE if sup == EMPTY else sup)
        return [(self._coordinate(name), order) for name in sub.items]

    def _coordinate(self, name: Node) -> Node:
        """The variable of a derivative whose subscript may be an index."""
        if name.text == "0":
            return symbol("t")
        is_index = name.kind == "number" or name.text in {*"ijk", *letters.TENSOR_INDICES}
        if (is_index and not self.symbols.has(name, Trait.VALUE_HERE)) or name.text == "i":
            return script(symbol(r"\mathsf{y}"), name)
        return name

    def _nabla(self, sign: Node, product: str, value: Any) -> Any:
        _, sub, sup = sign.scripts
        if sub != EMPTY or str(sup) not in ("", "2"):
            raise UnresolvedError(f"{sign} has no known meaning.")
        self.recorder.add(Assumption("space has three dimensions"))
        if product:
            return self.times(product, terms.NABLA, value)
        return terms.Gradient(value, sp.Integer(1 if sup == EMPTY else 2))


def _is_derivative_sign(item: Node) -> bool:
    base, sub, sup = item.scripts
    if base.text == r"\partial":
        return sub != EMPTY or is_name(sup) or sup.text == "0"
    return "nabla" in item.core.text or (base.text == "d" and sub.text == "t")


def _is_derivative_fraction(item: Node) -> bool:
    return item.text == r"\frac" and item.children[0].core.text in ("d", r"\partial", r"\delta")


def _is_functional_derivative(item: Node) -> bool:
    if item.text != r"\frac" or not item.children[1].items[1:]:
        return False
    marks = [part.items[0].scripts for part in item.children if part != EMPTY]
    is_delta_function = any(letters.argument_bracket(part.items) for part in item.children[1:])
    return all((m[0].text, m[1]) == (r"\delta", EMPTY) for m in marks) and not is_delta_function


def _restrict(kind: type[terms.Over], term: Any, condition: sp.Basic) -> Any:
    return (
        terms.Where(condition) * term if kind is terms.SumOver else term ** terms.Where(condition)
    )


def _without_i(node: Node) -> Node | None:
    r"""The sum over i\omega_n is one over \omega_n."""
    is_imaginary = node.items[:1] == (symbol("i"),) and len(node.items) == 2
    is_frequency = is_imaginary and letter(node.items[1]) in (r"\omega", r"\Omega", r"\nu")
    return (
        node.items[1] if is_frequency or (is_imaginary and node.items[1].kind == "script") else None
    )


def _as_vector(name: Node, body: Node) -> Node:
    """The variable of d^3k is the vector k, if the integrand has one."""
    vectors = (each for each in body.walk() if is_name(each) and letters.is_vector(each))
    own = (v for v in vectors if letter(v) == letter(name) and v.scripts[1:] == name.scripts[1:])
    return next(own, name)


def _measures(items: Sequence[Node]) -> Iterator[Measure]:
    """Each differential of a row, also in a numerator."""
    for place, item in enumerate(items):
        before, after = items[:place], items[place + 1 :]
        base, sub, sup = item.scripts
        if base.text == "d" and sub == EMPTY and after and is_name(after[0]):
            if sup.text != r"\dagger" and letters.without_power(after[0]) == after[0]:
                needs_one = not before and len(after) > 1 and after[1].kind == "operator"
                rest = [_ONE, *after[1:]] if needs_one else [*before, *after[1:]]
                yield Measure(place, after[0], sup, rest)
        elif item.text == r"\frac" and item.children[1].items[:1] != (symbol("d"),):
            for inner in _measures(item.children[0].items):
                fraction = item._replace(children=(row(inner.rest or [_ONE]), item.children[1]))
                yield inner._replace(place=place, rest=[*before, fraction, *after])
