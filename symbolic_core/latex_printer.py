"""SymPy's LaTeX printer, adjusted to the notation of physics papers."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symbolic_core.named import Named


class PhysicsPrinter(LatexPrinter):
    def __init__(self) -> None:
        super().__init__({"ln_notation": True, "mat_str": "pmatrix", "mat_delim": ""})

    def _print(self, expr: Any, **options: Any) -> str:
        return super()._print(expr.symbol if isinstance(expr, Named) else expr, **options)

    def _print_Pow(self, expr: sp.Pow) -> str:
        if isinstance(expr.base, Named):
            expr = sp.Pow(expr.base.symbol, expr.exp, evaluate=False)
        return super()._print_Pow(expr)

    def _print_conjugate(self, expr: sp.conjugate, exp: str | None = None) -> str:
        (argument,) = expr.args
        base = self._print(argument)
        if "^" in base or not isinstance(argument, sp.Symbol | sp.Indexed | Named):
            base = rf"\left({base}\right)"
        return f"{base}^{{*}}" if exp is None else rf"\left({base}^{{*}}\right)^{{{exp}}}"
