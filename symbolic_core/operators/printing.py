"""Operators as LaTeX that `read` takes back, and as plain text."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from symbolic_core.latex.printer import PhysicsPrinter
from symbolic_core.operators.factors import Position, Precedence, SlotFunction, ZoneMomentum
from symbolic_core.operators.generators import Generator, subscript
from symbolic_core.operators.indices import (
    Binder,
    IndexedSum,
    Integers,
    Momenta,
    N,
    Range,
    Sites,
)
from symbolic_core.operators.states import State


class _Name(sp.Dummy):
    """A bound index under the letter that it is printed with."""

    def _sympystr(self, printer: Any) -> str:
        return self.name

    def _latex(self, printer: Any) -> str:
        return printer._print(sp.Symbol(self.name))


def _letters(over: Range) -> Iterator[str]:
    letters = "kqp" if isinstance(over, Momenta) else "jlmr"
    yield from letters
    yield from (letters[0] + "'" * primes for primes in count(1))


def _with_letters(expr: sp.Basic, taken: frozenset[str] | None = None) -> sp.Basic:
    """With a letter for each bound index that nothing else in its scope has."""
    if taken is None:
        symbols = (s.name for s in expr.atoms(sp.Symbol) if not s.is_Dummy)
        taken = frozenset(symbols) | {g.name for g in expr.atoms(Generator)}
    if not expr.has(Binder):
        return expr
    if not isinstance(expr, Binder):
        return expr.func(*(_with_letters(arg, taken) for arg in expr.args))
    name = next(letter for letter in _letters(expr.over) if letter not in taken)
    index = _Name(name, **expr.index.assumptions0)
    return expr.func(_with_letters(expr.at(index), taken | {name}), index, expr.over)


def _sums_last(factors: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    """The commuting factors first, but sums after the others, since they reach to the right."""
    return sorted(factors, key=lambda f: 2 if not f.is_commutative else int(isinstance(f, Binder)))


class _LatexPrinter(PhysicsPrinter):
    def _print_Binder(self, binder: Binder) -> str:
        sign = r"\sum" if isinstance(binder, IndexedSum) else r"\prod"
        index, over = self._print(binder.index), binder.over
        if isinstance(over, Momenta) and over != Momenta(N):
            shift = f" + {self._print(over.twist)}" if over.twist != 0 else ""
            step = rf"\frac{{2 \pi}}{{{self._print(over.size)}}}"
            limits = rf"_{{{index} \in {step} \left(\mathbb{{Z}}{shift}\right)}}"
        elif over in (Sites(N), Momenta(N)):
            limits = f"_{{{index}}}"
        elif isinstance(over, Integers) or over.size == N:
            limits = f"_{{{index} = {self._print(over.first)}}}^{{{self._print(over.last)}}}"
        else:
            limits = rf"_{{{index} \in \mathbb{{Z}}_{{{self._print(over.size)}}}}}"
            if over != Sites(over.size):
                limits = f"_{{{index} = {self._print(over.first)}}}^{{{self._print(over.last)}}}"
        body = binder.body
        is_bare = not (body.is_Add or body.could_extract_minus_sign())
        return f"{sign}{limits} {self._print(body) if is_bare else self._bracketed(body)}"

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

    def _print_KroneckerDelta(self, expr: sp.KroneckerDelta, exp: str | None = None) -> str:
        return r"\delta" + subscript(expr.args[:2], self)

    def _print_Precedence(self, expr: Precedence, exp: str | None = None) -> str:
        first, second = (self._print(Position(site, expr.size)) for site in expr.args[:2])
        return rf"\operatorname{{sgn}}\left({second} - {first}\right)"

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
    def _print_Binder(self, binder: Binder) -> str:
        name, over = "Sum" if isinstance(binder, IndexedSum) else "Product", binder.over
        limits = "" if over in (Sites(N), Momenta(N)) else f", {self._print(over)}"
        return f"{name}_{binder.index.name}({self._print(binder.body)}{limits})"

    def _print_Add(self, expr: sp.Add, order: str | None = None) -> str:
        terms = sorted(expr.as_ordered_terms(), key=lambda term: term.has(Generator, State))
        text = " + ".join(map(self._print, terms))
        return text.replace("+ -", "- ")


def as_latex(expr: sp.Expr) -> str:
    return _LatexPrinter().doprint(_with_letters(expr))


def as_text(expr: sp.Expr) -> str:
    return _TextPrinter().doprint(_with_letters(expr))
