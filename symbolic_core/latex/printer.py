"""SymPy's LaTeX printer, adjusted to the notation of physics papers."""

import re
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symbolic_core.named import Named

_BRACKETS = re.compile(r"[(\[|]")
# A symbol such as i\omega_n or Re\,\alpha reads as several, so its powers need brackets.
_COMPOUND = re.compile(r"\{?i ?\\|.*\\,")


class _Leading(sp.Symbol):
    """Sorts after i and pi, but before all other symbols."""

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 2, 0, "R"


def _place_in_sum(term: sp.Expr) -> int:
    """i nu - E and omega - E + i 0^+: the frequency comes first, and the infinitesimal last."""
    names = {factor.name for factor in sp.Mul.make_args(term) if factor.is_Symbol}
    if "0^+" in names:
        return 1
    has_frequency = any(f.is_Symbol and hasattr(f, "eta") for f in sp.Mul.make_args(term))
    return -1 if has_frequency and not term.could_extract_minus_sign() else 0


def _has_eta(term: sp.Expr) -> bool:
    """Whether the sign of the statistics is a factor."""
    return any(f.is_Symbol and f.name == "eta" and f.is_integer for f in sp.Mul.make_args(term))


def _leads(factor: sp.Expr) -> bool:
    return factor.is_Symbol and (factor.name == "beta" or _has_eta(factor))


class PhysicsPrinter(LatexPrinter):
    def __init__(self) -> None:
        functions = {"ln_notation": True, "inv_trig_style": "full"}
        super().__init__({**functions, "mat_str": "pmatrix", "mat_delim": ""})

    def _print(self, expr: Any, **options: Any) -> str:
        return super()._print(expr.symbol if isinstance(expr, Named) else expr, **options)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        # SymPy would read "E_k(g_1)" as a name with the two subscripts "k(g" and "1)".
        return expr.name if _BRACKETS.search(expr.name) else super()._print_Symbol(expr, style)

    def _as_ordered_terms(self, expr: sp.Add, order: str | None = None) -> list[sp.Expr]:
        terms = sorted(super()._as_ordered_terms(expr, order), key=_place_in_sum)
        terms.sort(key=_has_eta)  # as in 1 - eta a
        if _place_in_sum(terms[-1]) > 0:
            terms.sort(key=lambda term: str(term) != "omega")
        return terms

    def _print_Mul(self, expr: sp.Mul) -> str:
        factors = [_Leading(f.name) if _leads(f) else f for f in expr.args]
        return super()._print_Mul(expr._from_args(factors) if type(expr) is sp.Mul else expr)

    def _print_polygamma(self, expr: sp.polygamma, exp: str | None = None) -> str:
        order, x = map(self._print, expr.args)
        name = r"\psi" if order == "0" else rf"\psi^{{({order})}}"
        text = rf"{name}\left({x}\right)"
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"

    def _print_EulerGamma(self, expr: sp.Expr) -> str:
        return r"\gamma_{E}"

    def _print_Pow(self, expr: sp.Pow) -> str:
        base = expr.base.symbol if isinstance(expr.base, Named) else expr.base
        if base.is_Symbol and _COMPOUND.match(base.name) and expr.exp != -1:
            base = sp.Symbol(rf"\left({base.name}\right)")
        if base is not expr.base:
            expr = sp.Pow(base, expr.exp, evaluate=False)
        return super()._print_Pow(expr)

    def _print_conjugate(self, expr: sp.conjugate, exp: str | None = None) -> str:
        (argument,) = expr.args
        base = self._print(argument)
        if "^" in base or not isinstance(argument, sp.Symbol | sp.Indexed | Named):
            base = rf"\left({base}\right)"
        return f"{base}^{{*}}" if exp is None else rf"\left({base}^{{*}}\right)^{{{exp}}}"
