"""From the limits of a sum or a product to its value."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, Protocol, Self

import sympy as sp

from symbolic_core.latex import operations
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.names import name_of
from symbolic_core.latex.tree import EMPTY, Node, symbol
from symbolic_core.operators.factors import Within, before, kronecker_delta
from symbolic_core.operators.indices import (
    IndexedProduct,
    IndexedSum,
    Integers,
    Momenta,
    N,
    Range,
    Sites,
    is_momentum,
    new_index,
)
from symbolic_core.operators.notation.limits import Limits, Variable
from symbolic_core.operators.notation.names import with_unit_marked

_INTEGERS = symbol(r"\mathbb{Z}")


class Scope(Protocol):
    """What a sum needs of the reader."""

    def bind(self, variables: dict[Node, Any]) -> Self: ...

    def read(self, node: Node) -> Any: ...

    def slot(self, node: Node) -> sp.Expr: ...

    def labels_of(self, name: Node, body: Node) -> Sequence[sp.Expr] | Range | None: ...


def total(scope: Scope, is_sum: bool, limits: Limits, body: Node) -> Any:
    variables = list(limits.variables.values())
    if symbol("i") in limits.variables:
        body = with_unit_marked(body)

    def nested(scope: Scope, remaining: list[Variable], rings: dict[sp.Expr, bool]) -> Any:
        if not remaining:
            weight = sp.Mul(*(_indicator(scope, *each, rings) for each in limits.constraints))
            value = scope.read(body) if weight != 0 else sp.S.Zero
            return weight * value if is_sum else 1 + weight * (value - 1)
        variable, *rest = remaining
        if variable.neighbour is not None:
            other, distance = variable.neighbour
            return nested(scope.bind({variable.name: scope.slot(other) + distance}), rest, rings)
        over, condition = _range(scope, variable, body, rings)
        if over is not None and not isinstance(over, Range):
            values = (nested(scope.bind({variable.name: value}), rest, rings) for value in over)
            return reduce(operations.add if is_sum else operations.multiply, values)
        index = sp.Dummy(name_of(variable.name), real=True)
        is_ring = not isinstance(over, Integers)
        value = nested(scope.bind({variable.name: index}), rest, rings | {index: is_ring})
        if over is None:
            over = Momenta() if is_momentum(index) or _is_an_angle(index, value) else Sites()
        weight = condition(index) if condition else 1
        value = weight * value if is_sum else 1 + weight * (value - 1)
        final, binder = new_index(index.name, over), IndexedSum if is_sum else IndexedProduct
        return operations.entrywise(
            lambda x: binder(x.xreplace({index: final}), final, over), value
        )

    if not is_sum and len(variables) == len(limits.constraints) == 1:
        # A string such as that of Jordan and Wigner has limits, rather than factors of 1.
        _, sign, end = limits.constraints[0]
        if sign in ("<", r"\le") and variables[0].first == EMPTY:
            index, over = (
                sp.Dummy("l", integer=True),
                Integers(1, scope.slot(end) - int(sign == "<")),
            )
            return IndexedProduct(scope.bind({variables[0].name: index}).read(body), index, over)
    return nested(scope, variables, {})


def _range(
    scope: Scope, variable: Variable, body: Node, rings: dict[sp.Expr, bool]
) -> tuple[Any, Any]:
    """A range, a list of values, or None for the lattice; and perhaps a factor that narrows it."""
    if variable.values:
        return [_signed(scope, value) for value in variable.values], None
    if variable.member_of != EMPTY:
        return _named_set(scope, variable.member_of), None
    if variable.last == EMPTY:
        return scope.labels_of(variable.name, body), None
    first = sp.S.One if variable.first == EMPTY else _as_limit(scope.slot(variable.first))
    last = _as_limit(scope.slot(variable.last))
    if (
        (last - first).is_Integer
        and isinstance(labels := scope.labels_of(variable.name, body), tuple)
        and len(labels) == last - first + 1
    ):
        return labels, None
    if first.is_Integer and (last - N).is_Integer:
        return Sites(N, first, last), None
    (start, outer), (stop, other) = first.as_coeff_Add(), last.as_coeff_Add()
    if last == N and outer.is_Dummy and start in (0, 1):
        return Sites(), lambda j: 1 - before(j, outer, N) if start == 0 else before(outer, j, N)
    if (
        first == 1
        and other.is_Dummy
        and stop in (0, -1)
        and other.is_integer is None
        and not other.name.startswith("#")
    ):
        return Sites(), lambda j: 1 - before(other, j, N) if stop == 0 else before(j, other, N)
    return Integers(first, last), None


def _signed(scope: Scope, value: Node) -> sp.Expr:
    return {"+": sp.S.One, "-": -sp.S.One}.get(str(value).strip()) or scope.slot(value)


def _as_limit(value: sp.Expr) -> sp.Expr:
    plain = (s for s in value.atoms(sp.Symbol) if s.is_integer is None and not s.is_Dummy)
    return value.xreplace({s: sp.Symbol(s.name, integer=True, positive=True) for s in plain})


def _named_set(scope: Scope, name: Node) -> Range | list[sp.Expr]:
    base, size, _ = name.scripts
    if base == _INTEGERS:
        return Integers(-sp.oo, sp.oo) if size == EMPTY else Sites(_as_limit(scope.read(size)))
    if name.text == r"\{ \}":
        return [_signed(scope, value) for value in name.children[0].entries]
    if "".join(item.text for item in name.items).replace(".", "").endswith("BZ"):
        return Momenta()
    if _INTEGERS in name.walk():
        n = sp.Dummy()
        momentum = sp.expand(scope.bind({_INTEGERS: n}).read(name))
        if (step := momentum.coeff(n)) != 0:
            return Momenta(_as_limit(2 * sp.pi / step), sp.expand(momentum.subs(n, 0) / step))
    raise UnresolvedError(f"The set {name} is not known; write the limits of the sum.")


def _is_an_angle(index: sp.Dummy, value: Any) -> bool:
    waves = (wave.args[0] for wave in value.atoms(sp.cos, sp.sin, sp.exp))
    return any(phase.as_coeff_Mul()[1] in (index, sp.I * index) for phase in waves)


def _indicator(
    scope: Scope, left: Node, sign: str, right: Node, rings: dict[sp.Expr, bool]
) -> sp.Expr:
    a, b = scope.slot(left), scope.slot(right)
    if sign == r"\ne":
        return 1 - kronecker_delta(a, b)
    if sign in (">", r"\ge"):
        a, b = b, a
    if a == 0 and is_momentum(b):  # the positive momenta come before their opposites
        return before(b, -b, N) + (0 if sign in "<>" else kronecker_delta(b, a))
    if (b - a).is_number:
        return sp.Integer(bool(a < b if sign in "<>" else a <= b))
    if not all(rings.get(s, True) for s in (a + b).free_symbols):
        return Within(b - a, int(sign in "<>"), sp.oo)
    if a == 0 or b == N:
        raise UnresolvedError(f"Write the range {left} {sign} {right} as limits of the sum.")
    return before(a, b, N) if sign in "<>" else 1 - before(b, a, N)
