"""Whether two terms agree to the order that one of them shows, as some quantity becomes small.

Both are evaluated with many digits at two small values of the quantity. They agree if what is left
between them vanishes faster than the effect of any one part of the approximation, so that no
coefficient in it could be changed unnoticed.
"""

import math
import random
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from itertools import combinations
from typing import Literal, NamedTuple

import sympy as sp
from flint import acb, acb_mat, arb, fmpq

from symbolic_core.balls import NoBall, NoValue, functions
from symbolic_core.balls.numbers import Value, integer, power, tidy
from symbolic_core.manuscript import terms
from symbolic_core.manuscript.numerics import Estimates, needs_estimate
from symbolic_core.manuscript.terms import Quantity, head_of
from symbolic_core.precision import at_precision

ORDER_SYMBOLS = ("O", "o", r"\mathcal{O}", r"\mathscr{O}")
Agreement = Literal["yes", "nearly", "no"]
"""Two terms nearly agree if they do so for some values only, or to logarithmic accuracy."""

_BITS = 1500
_MOST_NAMES, _MOST_PAIRED = 10, 5
_NUDGE = fmpq(9, 8)
_LOGARITHMIC = 0.015


class _Steps(NamedTuple):
    """Two values of the small quantity, and the least power of it that counts as vanishing."""

    first: fmpq
    second: fmpq
    least_power: float

    def power_between(self, before: arb, after: arb) -> float:
        if after == 0 or before == 0:
            return math.inf if after == 0 else -math.inf
        return float((after / before).log() / arb(self.second / self.first).log())


_FINE = _Steps(fmpq(1, 10**6), fmpq(1, 10**24), 0.2)
_COARSE = _Steps(fmpq(1, 20), fmpq(1, 100), 0.4)
"""For integrals, which have few digits, and for exponentials, which would need too many."""


class Regime(NamedTuple):
    """The ``names`` tend to zero, to infinity, or from one ``side`` to the value of a term."""

    names: tuple[str, ...]
    target: sp.Expr = sp.S.Zero
    side: int = 1

    def __str__(self) -> str:
        names = (sp.Symbol(name.replace(terms.SLOT, r"\cdot")) for name in self.names)
        return rf"{', '.join(map(sp.latex, names))} \to {sp.latex(terms.flattened(self.target))}"


def names_in(term: sp.Basic) -> set[str]:
    return {head_of(atom).name for atom in terms.atoms(term)} - set(ORDER_SYMBOLS)


def costly_parts(sides: Sequence[sp.Expr]) -> set[sp.Expr]:
    return {part for side in sides for part in side.atoms(sp.Integral, sp.Sum, sp.Product)}


def regimes(sides: Sequence[sp.Expr], small: Sequence[sp.Expr] = ()) -> Iterator[Regime]:
    """Those worth a try. A difference in a side or in a ``small`` term suggests where to expand."""
    names = sorted(set().union(*map(names_in, sides)))
    if len(names) > (_MOST_PAIRED if costly_parts(sides) else _MOST_NAMES):
        return
    names.sort(key=lambda name: not any(name in names_in(term) for term in small))
    for target in (sp.S.Zero, sp.oo):
        yield from (Regime((name,), target) for name in names)
    if len(names) <= _MOST_PAIRED:
        for count in range(2, len(names) + 1):
            yield from map(Regime, combinations(names, count))
    for difference in sp.ordered(sp.Tuple(sides[-1], *small).atoms(sp.Add)):
        if (
            len(difference.args) != 2
            or sum(t.could_extract_minus_sign() for t in difference.args) != 1
        ):
            continue
        for symbol in sp.ordered(difference.free_symbols):
            fixed, moving = difference.as_independent(symbol, as_Add=True)
            if symbol.name in names and fixed != 0 and not (moving / symbol).has(symbol):
                yield from (Regime((symbol.name,), -fixed * symbol / moving, s) for s in (1, -1))


def vanishes(term: sp.Expr, regime: Regime) -> bool:
    """Whether a term tends to zero."""

    def decide() -> bool:
        sizes = [_point(regime, step, False).size(term) for step in _FINE[:2]]
        return sizes[0] > 0 and _FINE.power_between(*sizes) > _LOGARITHMIC

    try:
        return at_precision(_BITS, decide)
    except NoValue:
        return False


def is_ordered(term: sp.Expr, regime: Regime) -> bool:
    """Whether it has a sum whose terms are of different orders, unlike a Fourier series."""

    def has_orders(total: sp.Expr) -> bool:
        points = [_point(regime, step, False) for step in _FINE[:2]]
        powers = [_FINE.power_between(*(p.size(part) for p in points)) for part in total.args]
        return max(powers) - min(powers) > _FINE.least_power

    try:
        return at_precision(_BITS, lambda: any(map(has_orders, term.atoms(sp.Add))))
    except NoValue:
        return False


def agreement(exact: sp.Expr, approximate: sp.Expr, regime: Regime) -> Agreement:
    """An O(...) in either term bounds what is left between them."""

    def at_values(is_mirrored: bool) -> Agreement:
        is_costly = bool(costly_parts((exact, approximate)))
        for steps in (_COARSE,) if is_costly else (_FINE, _COARSE):
            try:
                points = [_point(regime, step, is_mirrored) for step in steps[:2]]
                return _agreement(exact, approximate, points, steps)
            except NoValue:
                continue
        return "no"

    def at_both() -> Agreement:
        if (first := at_values(False)) != "yes":
            return first
        return "yes" if at_values(True) == "yes" else "nearly"

    return at_precision(_BITS, at_both)


def relative_gap(left: sp.Expr, right: sp.Expr) -> float:
    """The largest at two generic points; infinite if a side has no value."""

    def gap(point: _Point) -> float:
        return float(point.gap(left, right) / point.size(left))

    try:
        points = (_point(Regime(()), fmpq(1), is_mirrored) for is_mirrored in (False, True))
        found = at_precision(_BITS, lambda: max(map(gap, points)))
    except NoValue:
        return math.inf
    return found if math.isfinite(found) else math.inf


def _agreement(
    exact: sp.Expr, approximate: sp.Expr, points: Sequence["_Point"], steps: _Steps
) -> Agreement:
    def power_beside(scales: Sequence[arb]) -> float:
        ratios = [gap / scale for gap, scale in zip(gaps, scales, strict=True)]
        return math.inf if ratios[1] < 1e-60 else steps.power_between(*ratios)

    gaps = [point.gap(exact, approximate) for point in points]
    if any(_norm(p.value(exact), lower=True) == 0 != p.size(exact) for p in points):
        raise NoValue("a side is lost in its error")
    is_bounded = None
    if orders := [q for side in (exact, approximate) for q in side.atoms(Quantity) if is_order(q)]:
        allowed = [point.allowance(exact, approximate) for point in points]
        if 0 in allowed:
            return "no"
        least = steps.least_power if orders[0].head.name == "o" else -steps.least_power
        is_bounded = power_beside(allowed) > least
    sizes = [point.size(approximate) for point in points]
    if 0 in sizes:  # nothing but an O(...) is shown
        return "yes" if is_bounded and steps.power_between(*allowed) > steps.least_power else "no"
    if (leading := power_beside(sizes)) < steps.least_power:
        return "nearly" if leading > _LOGARITHMIC and steps is _FINE and not orders else "no"
    if is_bounded is False or gaps[1] > sizes[1] / 5:
        return "no"
    shared = set(sp.preorder_traversal(exact))
    effects = [point.least_effect(approximate, shared) for point in points]
    if (finest := power_beside(effects)) > steps.least_power and gaps[1] < effects[1] * 2:
        return "yes"
    is_logarithmic = finest > _LOGARITHMIC and steps is _FINE
    return "nearly" if is_logarithmic or (is_bounded and len(names_in(orders[0])) == 1) else "no"


def is_order(term: sp.Basic) -> bool:
    return isinstance(term, Quantity) and term.head.name in ORDER_SYMBOLS and bool(term.arguments)


@lru_cache(maxsize=256)
def _point(regime: Regime, step: fmpq, is_mirrored: bool) -> "_Point":
    return _Point(regime, step, is_mirrored)


class _Point:
    """Values of terms at one step towards a regime. An O(...) is zero, and an operator a matrix.

    A sum or an integral without limits is taken term by term. ``is_mirrored`` inverts every
    generic value, which turns round every inequality between them.
    """

    def __init__(self, regime: Regime, step: fmpq, is_mirrored: bool) -> None:
        self._regime, self._step, self._is_mirrored = regime, step, is_mirrored
        self._known: dict[sp.Basic, Value] = {}

    def size(self, term: sp.Expr) -> arb:
        return _norm(self.value(term))

    def gap(self, left: sp.Expr, right: sp.Expr) -> arb:
        return _norm(_add(self.value(left), -self.value(right)))

    def allowance(self, left: sp.Expr, right: sp.Expr) -> arb:
        """How much the O(...) of both sides could add to them."""
        changes = (
            _add(changed, -self.value(side))
            for side in (left, right)
            for changed in self._with_one_order(side)
        )
        return sum(map(_norm, changes), arb(0))

    def least_effect(self, term: sp.Expr, shared: set[sp.Basic]) -> arb:
        """The least that it changes if one of its parts is nudged, other than the shared ones."""
        value = self.value(term)
        changes = [_add(new, -value) for new in (value * _NUDGE, *self._nudged(term, shared))]
        sizes = [(_norm(change), _norm(change, lower=True)) for change in changes]
        if any(lower == 0 and upper != 0 for upper, lower in sizes):
            raise NoValue("a part is too small for this precision")
        return min(lower for _, lower in sizes if lower != 0)

    def _nudged(self, term: sp.Expr, shared: set[sp.Basic]) -> Iterator[Value]:
        if term in shared or is_order(term):
            return
        parts = _parts(term)
        values = [self.value(part) for part in parts]
        for place, part in enumerate(parts):
            is_own = ((term.is_Add or term.is_Matrix) and not _is_remainder(part)) or (
                term.is_Function and not isinstance(term, terms.Component) and not part.is_number
            )
            for new in (*([values[place] * _NUDGE] if is_own else []), *self._nudged(part, shared)):
                yield self._combined(term, [*values[:place], new, *values[place + 1 :]])

    def _with_one_order(self, term: sp.Expr) -> Iterator[Value]:
        if is_order(term):
            yield acb(sum(self.size(argument) for argument in term.arguments))
            return
        parts = _parts(term)
        values = [self.value(part) for part in parts]
        for place, part in enumerate(parts):
            for new in self._with_one_order(part):
                yield self._combined(term, [*values[:place], new, *values[place + 1 :]])

    def value(self, term: sp.Expr) -> Value:
        if isinstance(found := self._known.get(term), NoValue):
            raise found.with_traceback(None)
        if found is None:
            try:
                found = self._combined(term, [self.value(part) for part in _parts(term)])
            except ArithmeticError as error:
                self._known[term] = NoValue(str(error))
                raise self._known[term] from None
            self._known[term] = found
        return found

    def _combined(self, term: sp.Expr, values: Sequence[Value]) -> Value:
        if is_order(term):
            return fmpq(0)
        if term.is_Symbol:
            return self._symbol(term)
        if term.is_Matrix:
            if any(isinstance(value, acb_mat) for value in values):
                raise NoBall("a matrix of operators")
            return acb_mat(term.rows, term.cols, values)
        if term.is_Add:
            return reduce(_add, values)
        if term.is_Mul:
            return reduce(lambda a, b: a * b, values)
        if isinstance(term, terms.SumOver | terms.IntegralOver | terms.OpaqueIntegral):
            return values[0] * self._generic(f"{type(term).__name__} {term.args[2:]}")
        if isinstance(term, terms.Component):
            return values[0] * self._generic(f"{sorted(names_in(term))} {term.args[1]}")
        if any(isinstance(value, acb_mat) for value in values):
            return _of_matrix(term, values)
        if isinstance(term, Quantity):
            return self._quantity(term, values)
        if term.is_Pow:
            return tidy(power(*map(tidy, values)))
        if values:
            return tidy(functions.apply(term.func, [*map(tidy, values)]))
        return self._by_balls(term)

    def _by_balls(self, term: sp.Expr) -> Value:
        if not terms.is_explicit(term) or terms.height(term) > 1:
            raise NoBall(term.func.__name__)
        point = {atom: self.value(atom) for atom in terms.atoms(term)}
        point |= {symbol: self.value(symbol) for symbol in term.free_symbols if symbol.is_Dummy}
        if needs_estimate(term):  # estimates at SymPy's numbers are remembered
            point = {a: sp.Rational(str(v)) if isinstance(v, fmpq) else v for a, v in point.items()}
        return tidy(Estimates(point, _BITS)(term))

    def _generic(self, name: str) -> fmpq:
        value = fmpq(random.Random(name).randint(400, 1600), 997)
        return 1 / value if self._is_mirrored else value

    def _scale(self, name: str) -> Value:
        if name not in self._regime.names:
            return fmpq(1)
        return 1 / self._step if self._regime.target == sp.oo else self._step

    def _symbol(self, symbol: sp.Symbol) -> Value:
        name, target = symbol.name, self._regime.target
        if name in self._regime.names and target not in (0, sp.oo):
            return self.value(target) * (1 + self._regime.side * self._step)
        if symbol.is_integer:
            return tidy(2 + self._generic(name).p % 5) * self._scale(name)
        value = self._generic(name) * self._scale(name)
        return value if symbol.is_real else acb(1, self._generic(f"Im {name}")) * value

    def _quantity(self, term: Quantity, arguments: Sequence[Value]) -> Value:
        head = term.head
        name = f"{head.name} {[sp.latex(index) for index in term.indices]}"

        def wave(label: str) -> Value:
            """Smooth, with derivatives that fit, and of moderate size for large arguments too."""
            rates = [self._generic(f"{label} {place}") for place in range(len(arguments))]
            phase = sum(
                (r * x for r, x in zip(rates, arguments, strict=True)), self._generic(label)
            )
            places = [place - len(term.indices) for place in head.derivatives]
            if any(place < 0 for place in places):
                raise NoBall("a derivative by an index")
            slope = math.prod(rates[place] for place in places)
            return slope * (acb(phase) + len(places) * arb.pi() / 2).sin() + (0 if places else 2)

        if head.role == "state":
            raise NoBall("a state")
        if term.is_commutative:
            value = wave(name) if arguments else self._generic(name)
            return value * self._scale(head.name)
        matrix = acb_mat(2, 2, [wave(f"{name} {n}") + 1j * wave(f"{n} {name}") for n in range(4)])
        adjoint = matrix.conjugate().transpose()
        value = (
            matrix + adjoint if head.role == "hermitian" else adjoint if head.is_adjoint else matrix
        )
        return value * self._scale(head.name)


def _parts(term: sp.Expr) -> Sequence[sp.Expr]:
    """Those from whose values its own follows."""
    if isinstance(term, Quantity):
        return term.arguments
    if term.is_Matrix:
        return list(term)
    if isinstance(
        term, terms.SumOver | terms.IntegralOver | terms.OpaqueIntegral | terms.Component
    ):
        return term.args[:1]
    is_plain = functions.is_known(term.func) and all(isinstance(a, sp.Expr) for a in term.args)
    return term.args if term.is_Add or term.is_Mul or term.is_Pow or is_plain else ()


def _is_remainder(term: sp.Expr) -> bool:
    return any(map(is_order, sp.Mul.make_args(term)))


def _of_matrix(term: sp.Expr, values: Sequence[Value]) -> Value:
    if isinstance(term, sp.exp):
        return values[0].exp()
    if term.is_Pow and (exponent := integer(values[1])) is not None and abs(exponent) < 20:
        return (values[0] if exponent > 0 else values[0].inv()) ** abs(exponent)
    raise NoBall(f"{term.func.__name__} of an operator")


def _add(left: Value, right: Value) -> Value:
    if isinstance(left, acb_mat) == isinstance(right, acb_mat):
        return left + right
    matrix, number = (left, right) if isinstance(left, acb_mat) else (right, left)
    return matrix + acb_mat(2, 2, [number, 0, 0, number])


def _norm(value: Value, *, lower: bool = False) -> arb:
    entries = value.entries() if isinstance(value, acb_mat) else [acb(value)]
    if not all(entry.is_finite() for entry in entries):
        raise NoValue("a value is not finite")
    return max(entry.abs_lower() if lower else entry.abs_upper() for entry in entries)
