"""The formulas of `gausspath sum`, which may be plain text or LaTeX."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

import symbolic_core
from symbolic_core.floats import without_floats
from symbolic_core.latex.vocabulary import GREEK
from symbolic_core.matsubara.errors import brief
from symbolic_core.parser import parse

INFINITY = ("inf", "infty", "infinite", "infinity", "oo", "∞", r"\infty")

_LATEX = re.compile(r"[\\{$]")
_PLAIN_TEXT = re.compile(
    "|".join(["sqrt|exp|log|ln|abs|sign|bose|fermi|tanh|coth", *sorted(g[1:] for g in GREEK)])
)


@dataclass(frozen=True)
class SummandReader:
    """Gives the same symbols for both notations: those of ``known``, or else plain ones."""

    known: Sequence[sp.Symbol] = ()
    given: Sequence[str] = ()

    def read(self, text: str) -> Any:
        # Only LaTeX can call a given function, but it would take beta for b e t a.
        if _LATEX.search(text) or (self.given and not _PLAIN_TEXT.search(text)):
            return self._read_latex(text)
        expr = parse(text, self.known)
        for name in sorted(symbol.name for symbol in expr.free_symbols):
            if name.lower() in (*INFINITY, "nan"):
                raise ValueError(f"{name} is not a finite number; only --beta may be inf.")
        return expr.xreplace({s: self._meaning(s) for s in expr.free_symbols if self.given})

    def _meaning(self, symbol: sp.Symbol) -> Any:
        text = sp.latex(symbol)
        value = self._read_latex(text)
        return symbol if value == SummandReader(self.known)._read_latex(text) else value

    def _read_latex(self, text: str) -> Any:
        text = text.strip().strip("$")
        if r"\sum" in text:
            raise ValueError(
                r"Give the summand alone; the command supplies \frac{1}{\beta} and the sum sign."
            )
        expr = symbolic_core.read_latex(text, self.given)
        if not isinstance(expr, sp.Expr | sp.MatrixBase):
            raise ValueError(f"{brief(text)} is a statement; give the summand alone.")
        # The reader's symbols are real unless declared, which would lose the bars of |z|^2.
        names = {"z"} | {s.name for s in expr.free_symbols if s.is_real and not s.is_positive}
        declared = [f"complex {sp.latex(sp.Symbol(name))}" for name in sorted(names)]
        expr = symbolic_core.read_latex(text, [*declared, *self.given])
        known = {s.name: s for s in self.known}
        ours = {s: known.get(s.name, sp.Symbol(s.name)) for s in expr.free_symbols}
        return without_floats(expr).xreplace(ours)


def items(text: str) -> list[str]:
    """The entries of a list, whose commas are those outside braces."""
    return [item.strip() for item in re.split(r",(?![^{]*\})", text) if item.strip()]


def name_of(text: str) -> str:
    symbol = SummandReader().read(text)
    if not symbol.is_Symbol:
        raise ValueError(f"{text!r} is not the name of a symbol; give a name such as w or E.")
    return str(symbol.name)
