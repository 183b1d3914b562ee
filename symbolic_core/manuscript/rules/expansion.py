r"""A step with O(...), dots, \approx, \sim or \to holds if it is right to the order that it shows.

The small quantity is the one that its sentence or its O(...) names, or else any that fits.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tree import EMPTY, Node
from symbolic_core.manuscript import asymptotics, terms
from symbolic_core.manuscript.asymptotics import Regime, is_order, names_in
from symbolic_core.manuscript.diagnostics import Check, diagnostic
from symbolic_core.manuscript.rules import consequence
from symbolic_core.manuscript.search import GIVING_UP, Search
from symbolic_core.manuscript.selection import Selection
from symbolic_core.manuscript.step import WrittenStep

_SIGNS = (r"\approx", r"\sim", r"\to")
_DOTS = Node("operator", r"\dots")
_MOST_COSTLY_PARTS = 3
_ROUNDED = 0.7
"""Of a unit in the last digit, since authors cut digits off as well as round them."""
_EXACTLY = 1e-100
_UNCHECKED = diagnostic(
    "approximation",
    "It is an approximation, and no small quantity was found in which it holds.",
    hint=r"name the small quantity, as in x \ll 1",
)


def judge(step: WrittenStep) -> Check | None:
    is_truncated = consequence.is_truncated(step)
    if step.sign not in _SIGNS and not (is_truncated and step.sign in words.EQUALITIES):
        return None
    left, right = _without_dots(step.left), _without_dots(step.right)
    if any(_DOTS in side.walk() for side in (left, right)):
        return None
    has_dots = (left, right) != (step.left, step.right)
    judged = _Approximation(list(_small_terms(step)), _rounding(right), step.sign, has_dots)
    found, wrong = consequence.examine(Search(replace(step, left=left, right=right), judged.reason))
    if found.code == "unresolved":
        return found
    read_as = _with_sign(found.read_as, step.sign, has_dots)
    if found.verdict == "holds":
        return replace(found, code="expansion", read_as=read_as)
    # A tilde or an arrow may leave out any factor.
    may_fail = step.sign not in (r"\sim", r"\to") or is_truncated
    is_defensible = any((c.left, c.right) in judged.defensible for a in wrong for c in a.cases)
    if found.verdict != "fails" or is_defensible or not may_fail:
        return _UNCHECKED
    if not (judged.is_telling or (step.is_claimed and not has_dots)):
        return _UNCHECKED
    repair = rf"{found.repair} + \dots" if has_dots and found.repair else found.repair
    return replace(found, read_as=read_as, repair=repair, suspects=())


def _with_sign(read_as: str | None, sign: str, has_dots: bool) -> str | None:
    if read_as is None:
        return None
    return read_as.replace(" = ", f" {sign} ", 1) + (r" + \dots" if has_dots else "")


def _without_dots(tree: Node) -> Node:
    """Without the dots that end a sum or a decimal number."""

    def shortened(node: Node) -> Node | None:
        if node.items[-1:] == (_DOTS,) and "." in node.items[0].text and len(node.items) == 2:
            return node.items[0]
        if node.kind != "sum" or node.children[-1].children[0] != _DOTS or not node.children[1:]:
            return None
        kept = [_without_dots(term) for term in node.children[:-1] if term.children[0] != EMPTY]
        is_lone = len(kept) == 1 and kept[0].text == "+"
        return kept[0].children[0] if is_lone else node._replace(children=tuple(kept))

    return tree.rewritten(shortened)


def _rounding(tree: Node) -> float:
    """The relative error of its decimal numbers, if each is good to its last digit."""
    numbers = (Decimal(n.text) for n in tree.walk() if n.kind == "number" and "." in n.text)
    return sum(1 / int("".join(map(str, n.as_tuple().digits))) for n in numbers if n)


def _small_terms(step: WrittenStep) -> Iterator[sp.Expr]:
    r"""What tends to zero by a remark such as x \ll 1, with and without the definitions put in."""
    search = Search(step)
    for remark in (*step.context.conditions, *step.remarks):
        signs = remark.text.split() if remark.kind == "relation" else []
        for sign, sides in zip(signs, pairwise(remark.children), strict=False):
            if sign not in words.LIMITS or sides == (step.left, step.right):
                continue
            for selection in (Selection(), search.latest):
                with suppress(UnresolvedError, *GIVING_UP):
                    premises = search.premises(selection, frozenset())
                    first, second = (premises.value(side).term for side in sides)
                    if isinstance(small := _small_term(first, sign, second), sp.Expr):
                        yield small


def _small_term(first: sp.Expr, sign: str, second: sp.Expr) -> sp.Expr:
    if sign == r"\to":
        second = second.xreplace({terms.INFINITESIMAL: sp.S.Zero})
        return 1 / first if second == sp.oo else first - second
    return first / second if sign == r"\ll" else second / first


@dataclass
class _Approximation:
    """Compares the sides of a step, and of its edits, and keeps what that shows about the step."""

    small: Sequence[sp.Expr]
    rounding: float
    sign: str
    has_dots: bool
    defensible: set[tuple[sp.Expr, sp.Expr]] = field(default_factory=set)
    """The sides that agree to logarithmic accuracy, or in another regime than the named one."""
    is_telling: bool = False
    """Whether an agreement was found that is too detailed for a coincidence or a rough estimate."""
    _costly: set[sp.Expr] = field(default_factory=set)
    _reasons: dict[tuple[sp.Expr, sp.Expr], tuple[str, bool]] = field(default_factory=dict)

    def reason(self, left: sp.Expr, right: sp.Expr) -> str:
        """Why the sides count as equal; empty if they do not."""
        if getattr(left, "shape", None) != getattr(right, "shape", None):
            return ""
        if (left, right) not in self._reasons:
            self._reasons[left, right] = self._compared(left, right)
        reason, is_telling = self._reasons[left, right]
        self.is_telling |= is_telling
        return reason

    def _compared(self, left: sp.Expr, right: sp.Expr) -> tuple[str, bool]:
        orders = [q for side in (left, right) for q in side.atoms(terms.Quantity) if is_order(q)]
        costly = self._costly | asymptotics.costly_parts((left, right))
        if len(costly) > _MOST_COSTLY_PARTS:
            return "", False
        self._costly = costly
        gap = asymptotics.relative_gap(left, right)
        if gap < _EXACTLY:
            return "The sides agree exactly", bool(orders)
        if gap <= self.rounding * (1 if self.has_dots else _ROUNDED) and (
            self.sign == r"\approx" or self.has_dots
        ):
            return "The sides agree to the digits that are shown", False
        names = names_in(left) | names_in(right)
        named = [term for term in self.small if names_in(term) & names]
        if self.sign == r"\to" and not named:  # it is a mapping or a replacement
            return "", False
        bounds = [argument for order in orders for argument in order.arguments]
        moved = set().union(*map(names_in, bounds))
        for regime in asymptotics.regimes((left, right), [*bounds, *named]):
            if (moved and not moved.issuperset(regime.names)) or not self._shows(
                regime, right, named
            ):
                continue
            found = asymptotics.agreement(left, right, regime)
            if found == "no":
                continue
            is_named = any(asymptotics.vanishes(term, regime) for term in named)
            if found == "yes" and (is_named or not named):
                is_series = bool(orders) or is_named or asymptotics.is_ordered(right, regime)
                return f"The sides agree to the order that is shown, as {regime}", is_series
            self.defensible.add((left, right))
        return "", False

    @staticmethod
    def _shows(regime: Regime, right: sp.Expr, named: Sequence[sp.Expr]) -> bool:
        """Unless a regime is named, it must show in the result: any 1 + x is near 1 for some x."""
        return bool(named) or names_in(right).issuperset(regime.names)
