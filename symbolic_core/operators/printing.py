"""Operators as LaTeX that `read` takes back, and as plain text."""

import sympy as sp
from sympy.printing.str import StrPrinter

from symbolic_core.latex.printer import PhysicsPrinter
from symbolic_core.operators.adjoint import free_indices
from symbolic_core.operators.factors import Position, Precedence, SlotFunction, ZoneMomentum
from symbolic_core.operators.generators import Generator, subscript
from symbolic_core.operators.indices import DOWN, Binder
from symbolic_core.operators.states import BraOrKet


def _sums_last(factors: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    """The commuting factors first, but sums after the others, since they reach to the right."""
    return sorted(factors, key=lambda f: 2 if not f.is_commutative else int(isinstance(f, Binder)))


class _LatexPrinter(PhysicsPrinter):
    def _print_Add(self, expr: sp.Add, order: str | None = None) -> str:
        """A sum must not take in a later term whose free index has the letter of its own."""
        if not (expr.has(Binder) and free_indices(expr)):
            return super()._print_Add(expr, order)
        terms = sorted(expr.as_ordered_terms(), key=lambda term: term.has(Binder))
        texts = [
            self._bracketed(term)
            if term.has(Binder) and free_indices(sp.Add(*terms[place:])) - free_indices(term)
            else self._print(term)
            for place, term in enumerate(terms)
        ]
        return " + ".join(texts).replace("+ -", "-")

    def _bracketed(self, expr: sp.Expr) -> str:
        return rf"\left({self._print(expr)}\right)"

    def _print_Mul(self, expr: sp.Mul) -> str:
        factors = _sums_last(expr.args)
        ordered = [f for f in factors if not f.is_commutative or isinstance(f, Binder)]
        if not ordered:
            return super()._print_Mul(expr)
        weight = sp.Mul(*(f for f in factors if f not in ordered))
        front = {1: "", -1: "- "}.get(weight)
        if front is None:
            front = (self._bracketed(weight) if weight.is_Add else self._print(weight)) + " "
        last = len(ordered) - 1
        return front + " ".join(
            self._bracketed(f)
            if f.is_Add or (isinstance(f, Binder) and n < last)
            else self._print(f)
            for n, f in enumerate(ordered)
        )

    def _print_Pow(self, expr: sp.Pow) -> str:
        base = expr.base
        if base.is_commutative and not isinstance(base, Binder | SlotFunction | sp.KroneckerDelta):
            return super()._print_Pow(expr)
        text = self._print(base)
        is_plain = isinstance(base, Generator) and "^" not in text
        return f"{text if is_plain else self._bracketed(base)}^{{{self._print(expr.exp)}}}"

    def _print_Indexed(self, expr: sp.Indexed) -> str:
        name = self._print(expr.base.label)
        return (f"{{{name}}}" if "_" in name else name) + subscript(expr.indices, self)

    def _print_AppliedUndef(self, expr: sp.Function, exp: str | None = None) -> str:
        arguments = ", ".join(map(self._print, expr.args))
        power = "" if exp is None else f"^{{{exp}}}"
        return rf"{self._print(sp.Symbol(expr.name))}\left({arguments}\right){power}"

    def _print_KroneckerDelta(self, expr: sp.KroneckerDelta, exp: str | None = None) -> str:
        return r"\delta" + subscript(expr.args[:2], self)

    def _print_Precedence(self, expr: Precedence, exp: str | None = None) -> str:
        i, j = map(self._print, expr.args[:2])
        return rf"\left(\left[{i} < {j}\right] - \left[{j} < {i}\right]\right)"

    def _print_Position(self, expr: Position, exp: str | None = None) -> str:
        site = expr.args[0]
        return (
            self._print(site)
            if site.is_Symbol
            else rf"\operatorname{{site}}{self._bracketed(site)}"
        )

    def _print_ZoneMomentum(self, expr: ZoneMomentum, exp: str | None = None) -> str:
        return rf"\operatorname{{zone}}{self._bracketed(expr.args[0])}"

    def _print_Within(self, expr: sp.Function, exp: str | None = None) -> str:
        x, first, last = map(self._print, expr.args)
        return rf"\left[{first} \le {x} \le {last}\right]"

    def _print_Float(self, expr: sp.Float) -> str:
        return super()._print_Float(expr).replace(r"\cdot", r"\times")


class _TextPrinter(StrPrinter):
    def parenthesize(self, item: sp.Basic, level: int, strict: bool = False) -> str:
        is_closed = isinstance(item, Binder)
        return self._print(item) if is_closed else super().parenthesize(item, level, strict)

    def _print_Mul(self, expr: sp.Mul) -> str:
        return "downarrow" if expr == DOWN else super()._print_Mul(expr)

    def _print_Add(self, expr: sp.Add, order: str | None = None) -> str:
        terms = sorted(expr.as_ordered_terms(), key=lambda term: term.has(Generator, BraOrKet))
        text = " + ".join(map(self._print, terms))
        return text.replace("+ -", "- ")


def as_latex(expr: sp.Expr) -> str:
    return _LatexPrinter().doprint(expr)


def as_text(expr: sp.Expr) -> str:
    return _TextPrinter().doprint(expr)
