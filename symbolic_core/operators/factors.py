"""Scalar functions of indices that the canonical form knows: deltas, order, positions, momenta.

Inside a canonical form every lattice index is an integer label n. Its momentum is `Angle`, which
stands only where a whole turn does not matter. Elsewhere `Position` and `ZoneMomentum` stand for
the label and the momentum, so that every summand is periodic and its index may be shifted.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.indices import Label


class SlotFunction(sp.Function):
    """A real function of slots, whose last argument is the size of their ring."""

    is_real = True
    is_commutative = True

    size = property(lambda self: self.args[-1])


class RingDelta(SlotFunction):
    """``RingDelta(x, size)`` is 1 if x vanishes modulo the size, else 0. Size 0 is no ring."""

    @classmethod
    def eval(cls, form: sp.Expr, size: sp.Expr) -> sp.Expr | None:
        if form == 0:
            return sp.S.One
        symbols = form.free_symbols
        if all(isinstance(symbol, Label) for symbol in symbols) and (symbols or size == 0):
            return sp.S.Zero
        offset, rest = form.as_coeff_Add()
        if size == 0 and offset.is_Integer and all(symbol.is_integer for symbol in symbols):
            stride, reduced = rest.primitive()
            if stride.is_Integer and stride > 1 and reduced.is_integer:
                return sp.S.Zero if offset % stride else cls(reduced + offset / stride, size)
        return cls(-form, size) if form.could_extract_minus_sign() else None

    def _eval_power(self, exponent: sp.Expr) -> sp.Expr | None:
        return self if exponent.is_positive else None

    def as_kronecker(self) -> sp.Expr:
        terms = sp.Add.make_args(self.args[0])
        right = sp.Add(*(-term for term in terms if term.could_extract_minus_sign()))
        left = self.args[0] + right
        if (label := next(iter(left.atoms(Label)), None)) is not None and right == 0:
            left, right = left - label, -label
        return sp.KroneckerDelta(left, right, evaluate=False)


def with_kronecker_deltas(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({delta: delta.as_kronecker() for delta in expr.atoms(RingDelta)})


class Precedence(SlotFunction):
    """``Precedence(i, j, size)`` is 1 if site i comes before site j, -1 if after, else 0."""

    @classmethod
    def eval(cls, i: sp.Expr, j: sp.Expr, size: sp.Expr) -> sp.Expr | None:
        if i == j:
            return sp.S.Zero
        if i.is_Integer and j.is_Integer and size.is_Integer:
            return sp.sign((j - 1) % size - (i - 1) % size)
        return -cls(j, i, size) if j.sort_key() < i.sort_key() else None

    def _eval_power(self, exponent: sp.Expr) -> sp.Expr | None:
        if not (exponent.is_Integer and exponent > 1):
            return None
        return self if exponent.is_odd else 1 - RingDelta(self.args[0] - self.args[1], self.size)


def kronecker_delta(i: sp.Expr, j: sp.Expr) -> sp.Expr:
    """SymPy's delta, but decided for two labels, and left open where a ring may decide it."""
    if not (i - j).free_symbols - (i - j).atoms(Label) and not (i + j).has(sp.Dummy):
        return RingDelta(i - j, 0)
    return sp.KroneckerDelta(*sp.ordered([i, j]), evaluate=False)


def before(i: sp.Expr, j: sp.Expr, size: sp.Expr) -> sp.Expr:
    """1 if i < j as sites from 1 to ``size``, and 0 otherwise."""
    return (1 - kronecker_delta(i, j) + Precedence(i, j, size)) / 2


class Position(SlotFunction):
    """A site, counted from 1 to the size. A free index is taken to lie there already."""

    @classmethod
    def eval(cls, site: sp.Expr, size: sp.Expr) -> sp.Expr | None:
        if site.is_Integer and size.is_Integer:
            return (site - 1) % size + 1
        if site in (0, size):
            return size
        return site if site in (1, 2) or (site.is_Symbol and not site.is_Dummy) else None


class ZoneMomentum(SlotFunction):
    """The momentum of a label, between -pi and pi. A free momentum lies there already."""

    @classmethod
    def eval(cls, label: sp.Expr, size: sp.Expr) -> sp.Expr | None:
        angle = Angle(label, size)
        if angle.is_number:
            return angle - 2 * sp.pi * sp.ceiling(angle / (2 * sp.pi) - sp.S.Half)
        return None if angle.has(sp.Dummy) or angle.is_Add else angle


class Angle(SlotFunction):
    """2 pi n / size for a bound label n, or a number. A free index is a momentum already."""

    @classmethod
    def eval(cls, label: sp.Expr, size: sp.Expr) -> sp.Expr | None:
        if label.is_Dummy and label.is_integer:
            return None
        if label.is_Add:
            return sp.Add(*(cls(term, size) for term in label.args))
        if label.is_Rational or label.has(*size.free_symbols):
            return 2 * sp.pi * label / size
        count, rest = label.as_coeff_Mul()
        return label if count == 1 else count * cls(rest, size)


class Within(sp.Function):
    """``Within(x, first, last)`` is 1 if first <= x <= last, and 0 otherwise."""

    is_real = True
    is_commutative = True

    @classmethod
    def eval(cls, x: sp.Expr, first: sp.Expr, last: sp.Expr) -> sp.Expr | None:
        above, below = x - first, last - x
        if above.is_extended_negative or below.is_extended_negative:
            return sp.S.Zero
        is_above = first == -sp.oo or above.is_extended_nonnegative
        return sp.S.One if is_above and (last == sp.oo or below.is_extended_nonnegative) else None

    def _eval_power(self, exponent: sp.Expr) -> sp.Expr | None:
        return self if exponent.is_positive else None


class Slotted(sp.Expr):
    """Anything else with slots. They are its arguments after the first ``fixed`` ones."""

    fixed = 0

    @property
    def head(self) -> str:
        return type(self).__name__


def slot_places(expr: sp.Basic) -> range:
    """Which of its arguments are slots."""
    if not expr.args or expr.is_Add or expr.is_Mul:
        return range(0)
    if isinstance(expr, Slotted):
        return range(expr.fixed, len(expr.args))
    if isinstance(expr, sp.Indexed):
        return range(1, len(expr.args))
    if isinstance(expr, SlotFunction):
        return range(len(expr.args) - 1)
    return range(len(expr.args) if isinstance(expr, AppliedUndef | sp.KroneckerDelta) else 0)


def slots(expr: sp.Basic) -> tuple[sp.Expr, ...]:
    places = slot_places(expr)
    return expr.args[places.start : places.stop]


def head(expr: sp.Basic) -> str:
    """The name of what carries slots."""
    if isinstance(expr, Slotted):
        return expr.head
    return expr.base.name if isinstance(expr, sp.Indexed) else type(expr).__name__


@lru_cache(maxsize=4096)
def is_linear(form: sp.Expr) -> bool:
    """Whether it is a sum of multiples of indices, as a slot is."""
    return all(
        not part.args or isinstance(part, Angle) for part in form.as_coefficients_dict()
    ) and not form.has(sp.Float)


def carriers(expr: sp.Basic) -> Iterator[sp.Expr]:
    """All parts that have slots."""
    return (part for part in sp.preorder_traversal(expr) if slot_places(part))


def map_slots(expr: sp.Basic, change: Callable[[sp.Expr, sp.Basic, int], sp.Expr]) -> sp.Basic:
    """Replace each slot by ``change(slot, carrier, position)``."""
    if not expr.args or isinstance(expr, Angle):
        return expr
    places = slot_places(expr)
    args = tuple(
        change(arg, expr, place - places.start)
        if place in places and is_linear(arg)
        else arg
        if place < places.start
        else map_slots(arg, change)
        for place, arg in enumerate(expr.args)
    )
    return expr if args == expr.args else expr.func(*args)


def outside_slots(expr: sp.Basic) -> Iterator[sp.Basic]:
    """All parts that are not inside a slot."""
    yield expr
    places = slot_places(expr)
    for place, arg in enumerate(expr.args):
        if not (place in places and is_linear(arg)):
            yield from outside_slots(arg)
