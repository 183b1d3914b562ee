"""Integrals, limits and derivatives."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.latex.brackets import EVALUATED_AT
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.interface import Ambiguity, Reads
from symbolic_core.latex.names import name_of
from symbolic_core.latex.operations import entrywise, is_matrix
from symbolic_core.latex.tree import EMPTY, PRIME, Node, row, script, symbol
from symbolic_core.latex.vocabulary import FUNCTIONS, LARGE

_ONE = Node("number", "1")
_DIFFERENTIALS = ("d", r"\partial")


class Differential(NamedTuple):
    """A variable of integration, and the integrand that is left without its ``dx``."""

    place: int
    variable: Node
    rest: Sequence[Node]


class Differentiation(NamedTuple):
    body: Node
    orders: Sequence[tuple[Node, Any]]
    used: int


def variable_for(node: Node) -> sp.Dummy:
    return sp.Dummy(name_of(node), real=True)


def is_variable(node: Node) -> bool:
    return node.core.kind == "symbol" and node.core.text not in FUNCTIONS | LARGE


def differentials(items: Sequence[Node]) -> Iterator[Differential]:
    """Each ``dx`` of a row, also in a numerator."""
    for place, item in enumerate(items):
        before, after = items[:place], items[place + 1 :]
        if item == symbol("d") and after and is_variable(after[0]):
            if set(after[0].scripts[2].items) <= {PRIME}:
                leads_to_operator = len(after) > 1 and after[1].kind == "operator" and not before
                rest = [_ONE, *after[1:]] if leads_to_operator else [*before, *after[1:]]
                yield Differential(place, after[0], rest)
        elif item.text == r"\frac" and item.children[1].items[:1] != (symbol("d"),):
            for inner in differentials(item.children[0].items):
                fraction = item._replace(children=(row(inner.rest or [_ONE]), item.children[1]))
                yield Differential(place, inner.variable, [*before, fraction, *after])


def with_integrands_joined(terms: Sequence[Node]) -> Sequence[Node]:
    r"""In ``\int x + 1 \, dx`` the integrand runs on to the differential."""
    for start, term in enumerate(terms):
        items = term.children[0].items
        signs = [place for place, item in enumerate(items) if item.core.text == r"\int"]
        if not signs or any(differentials(items[signs[-1] :])):
            continue
        for end in range(start + 1, len(terms)):
            last = terms[end].children[0].items
            if len(last) > 2 and last[-2] == symbol("d"):
                first = Node("term", "+", (row(items[signs[-1] + 1 :]),))
                inside = (
                    first,
                    *terms[start + 1 : end],
                    terms[end]._replace(children=(row(last[:-2]),)),
                )
                integrand = Node("group", "", (Node("sum", "", inside),))
                whole = term._replace(
                    children=(row([*items[: signs[-1] + 1], integrand, *last[-2:]]),)
                )
                return [*terms[:start], whole, *with_integrands_joined(terms[end + 1 :])]
    return terms


def integral_or_limit(reader: Reads, operator: Node, body: Sequence[Node]) -> Any:
    base, below, above = operator.scripts
    if base.text == r"\lim":
        return _limit(reader, below, row(body))
    if base.text != r"\int" or EMPTY in (below, above):
        raise UnresolvedError(
            f"The region of {operator} is not stated by two limits.", r"write \int_a^b"
        )
    if angle := over_cosine(body):
        return _over_angle(reader, operator, *angle)
    found = list(differentials(body))
    if not found:
        raise UnresolvedError(f"{operator} has no differential of one variable.")
    inner = [place for place, item in enumerate(body) if item.core.text == r"\int"]
    own = found[-1] if inner and inner[0] < found[0].place else found[0]
    # One sign before two differentials integrates both.
    rest = (
        [operator, *own.rest] if len(found) > 1 + len(inner) and found[1].place <= 2 else own.rest
    )
    variable = variable_for(own.variable)
    integrand = reader.bind({own.variable: variable}).read(row(rest or [_ONE]))
    ends = [reader.read(side_of(end, own.variable)) for end in (below, above)]
    return entrywise(lambda entry: sp.Integral(entry, (variable, *ends)), integrand)


def over_cosine(body: Sequence[Node]) -> tuple[Node, Node] | None:
    r"""The angle and the integrand, if the only differential is ``d\cos\theta``."""
    for place in (place for place, item in enumerate(body) if item == symbol("d")):
        after = body[place + 1 :]
        is_enclosed = bool(after) and after[0].is_bracketed
        inside = after[0].children[0].items if is_enclosed else after[:2]
        if len(inside) == 2 and inside[0] == symbol(r"\cos") and is_variable(inside[1]):
            rest = [*body[:place], *after[2 - is_enclosed :]]
            return None if any(differentials(rest)) else (inside[1], row(rest or [_ONE]))
    return None


def _over_angle(reader: Reads, operator: Node, angle: Node, body: Node) -> Any:
    ends = [reader.read(end) for end in operator.scripts[1:]]
    if not all(end.is_Rational and abs(end) <= 1 for end in ends):
        raise UnresolvedError(f"The limits of {operator} are no values of a cosine.")
    cosine = variable_for(symbol("u"))
    integrand = reader.bind({angle: sp.acos(cosine)}).read(body)
    return entrywise(lambda entry: sp.Integral(entry, (cosine, *ends)), integrand)


def side_of(limit: Node, variable: Node) -> Node:
    return limit.children[1] if limit.text == "=" and limit.children[0] == variable else limit


def _limit(reader: Reads, approach: Node, body: Node) -> Any:
    if approach.text != r"\to" or not is_variable(approach.children[0]):
        raise UnresolvedError(f"The limit {approach} is not understood.")
    name, target = approach.children
    base, sub, side = target.scripts
    direction = str(side) if str(side) in ("+", "-") else "+-"
    point = reader.read(target if direction == "+-" else script(base, sub))
    variable = variable_for(name)
    value = reader.bind({name: variable}).read(body)
    if not value.has(variable):
        raise UnresolvedError(f"It is not stated how {body} depends on {name}.")
    return entrywise(lambda entry: sp.Limit(entry, variable, point, direction), value)


def as_derivative(reader: Reads, items: Sequence[Node]) -> Differentiation | None:
    r"""Recognise ``\frac{df}{dx}``, ``df/dx``, ``\frac{d}{dx} f`` and ``\partial_x f``."""
    first, used = items[0], 1
    base, sub, sup = first.scripts
    if base.text == r"\partial" and sub != EMPTY:
        order = reader.read(_ONE if sup == EMPTY else sup)
        orders, inside = [(name, order) for name in sub.items], EMPTY
    else:
        if first.text == r"\frac":
            top, bottom = (part.items for part in first.children)
        elif base.text in _DIFFERENTIALS and (slash := _slash(items)):
            is_braced = items[slash + 1].kind == "group"
            top, used = tuple(items[:slash]), slash + 3 - is_braced
            bottom = (
                items[slash + 1].children[0].items if is_braced else (*items[slash + 1 : used],)
            )
        else:
            return None
        mark = top[0].scripts[0] if top else EMPTY
        is_paired = bool(bottom) and len(bottom) % 2 == 0
        if mark.text not in _DIFFERENTIALS or not is_paired:
            return None
        if any(item.scripts[0] != mark for item in bottom[::2]):
            return None
        total = reader.read(_ONE if top[0].scripts[2] == EMPTY else top[0].scripts[2])
        orders = [_order(reader, *pair) for pair in zip(bottom[::2], bottom[1::2], strict=True)]
        if sum(order for _, order in orders) != total:
            raise UnresolvedError(f"The orders in {row(items[:used])} do not add up.")
        inside = row(top[1:])
    if inside != EMPTY:
        return Differentiation(inside, orders, used)
    rest = items[used:]
    reaches = [len(rest), 1] if rest[1:] and rest[0].core.is_bracketed else [len(rest)]
    options = tuple(f"{first} acts on {row(rest[:n])}" for n in reaches)
    count = reaches[reader.choose(Ambiguity("derivative reach", first, options))]
    if not count:
        raise UnresolvedError(f"{first} acts on nothing here.")
    return Differentiation(row(rest[:count]), orders, used + count)


def _slash(items: Sequence[Node]) -> int:
    return next((p for p in range(1, min(4, len(items) - 1)) if items[p].text == "/"), 0)


def _order(reader: Reads, mark: Node, variable: Node) -> tuple[Node, Any]:
    base, sub, sup = variable.scripts
    if mark.scripts[2] != EMPTY:
        return variable, reader.read(mark.scripts[2])
    if sup.kind == "number" or sup.text in ("n", "m", "k"):
        return script(base, sub), reader.read(sup)
    return variable, sp.S.One


def derivative(reader: Reads, body: Node, orders: Sequence[tuple[Node, Any]]) -> Any:
    if strange := [name for name, _ in orders if not is_variable(name)]:
        raise UnresolvedError(f"The derivative by {strange[0]} is not by a variable.")
    variables = {name: variable_for(name) for name, _ in orders}
    value = reader.bind(variables).read(body)
    for name, order in orders:
        if not order.is_Integer or not 0 <= order <= 20:
            raise UnresolvedError(f"A derivative of order {order} is not worked out.")
        value = value.diff(variables[name], order)
    return value.subs({variable: reader.read(name) for name, variable in variables.items()})


def evaluated_at(reader: Reads, items: Sequence[Node]) -> Any:
    """The value of a row with a bar such as ``|_{x=0}`` or ``|_{x=a}^{b}``, or else None."""
    places = [place for place, item in enumerate(items) if item.core.text == EVALUATED_AT]
    if not places:
        return None
    (_, below, above), body = items[places[-1]].scripts, row(items[:-1])
    if places[-1] != len(items) - 1:
        raise UnresolvedError("A bar of evaluation must end its term.")
    if are_ends(below, above):
        return between(reader, body, below, above)
    if not (settings := settings_of(below)):
        raise UnresolvedError("A bar of evaluation must name its variable.")
    return reader.bind({name: reader.read(value) for name, value in settings}).read(body)


def settings_of(label: Node) -> list[Sequence[Node]]:
    is_all = all(entry.text == "=" for entry in label.entries)
    return [entry.children for entry in label.entries if is_all]


def are_ends(below: Node, above: Node) -> bool:
    """Whether the scripts of a bracket are no entry, such as 12, under a power."""
    is_entry = below.kind == "list" or (below.kind == "number" and len(below.text) > 1)
    return EMPTY not in (below, above) and not is_entry and above.text not in ("*", r"\dagger")


def between(reader: Reads, body: Node, below: Node, above: Node) -> Any:
    """F(b) - F(a), with a limit at an end where F has no value."""
    name = below.children[0] if below.text == "=" else reader.variable_of(body, (below, above))
    variable = variable_for(name)
    value = reader.bind({name: variable}).read(body)
    if is_matrix(value) or not value.has(variable):
        raise UnresolvedError(f"It is not stated how {body} depends on {name}.")

    def at(end: Any, side: str) -> Any:
        plain = sp.nan if end.is_infinite else value.subs(variable, end)
        return sp.Limit(value, variable, end, side) if plain.has(sp.nan, sp.zoo) else plain

    return at(reader.read(side_of(above, name)), "-") - at(reader.read(side_of(below, name)), "+")


def is_held(reader: Reads, inside: Node, label: Node) -> bool:
    r"""Whether, as in (\partial F/\partial T)_V, the label lists other variables of F."""
    found = as_derivative(reader, inside.items) if inside.kind != "sum" else None
    if found is None or found.used < len(inside.items):
        return False
    held = [reader.read(name).free_symbols for entry in label.entries for name in entry.items]
    varied = set().union(*(reader.read(name).free_symbols for name, _ in found.orders))
    others = reader.read(found.body).free_symbols - varied
    return all(len(symbols) == 1 and symbols <= others for symbols in held)


def with_operators_applied(items: Sequence[Node]) -> Sequence[Node]:
    r"""Make (\partial_x + a) f into (\partial_x f + a f)."""
    for place in reversed(range(len(items) - 1)):
        bracket, sub, sup = items[place].scripts
        inside = bracket.children[0] if bracket.is_bracketed and sub == EMPTY else EMPTY
        terms = inside.terms
        if any(map(_is_bare_derivative, terms)) and str(sup) in ("", "2", "3", "4"):
            operand = Node("group", "", (row(items[place + 1 :]),))
            for _ in range(int(str(sup) or 1)):
                applied = (
                    t._replace(children=(row([*t.children[0].items, operand]),)) for t in terms
                )
                operand = Node("group", "", (Node("sum", "", tuple(applied)),))
            items = [*items[:place], operand]
    return items


def _is_bare_derivative(term: Node) -> bool:
    last = (EMPTY, *term.children[0].items)[-1]
    base, sub, sup = last.scripts
    if base.is_bracketed:
        return any(map(_is_bare_derivative, base.children[0].terms))
    if last.text != r"\frac":
        is_laplacian = "nabla" in last.core.text and str(sup) == "2"
        is_indexed = sub != EMPTY or sup.kind == "symbol"
        return is_laplacian or (base.text == r"\partial" and is_indexed) or str(last) == "d_{t}"
    top, bottom = last.children
    mark = top.scripts[0]
    return mark.text in _DIFFERENTIALS and bottom.kind == "row" and bottom.items[0].core == mark
