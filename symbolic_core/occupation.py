"""Bose and Fermi functions of the dimensionless argument x = beta * energy."""

from typing import Any

import sympy as sp


class OccupationFunction(sp.Function):
    """1/(exp(x) - eta), with the statistics sign eta given by the subclass."""

    def _eval_rewrite_as_exp(self, x: sp.Expr, *_: Any, **__: Any) -> sp.Expr:
        return 1 / (sp.exp(x) - self.eta)


class bose(OccupationFunction):
    """n_B(x) = 1/(exp(x) - 1)."""

    eta = sp.S.One


class fermi(OccupationFunction):
    """n_F(x) = 1/(exp(x) + 1)."""

    eta = sp.S.NegativeOne


class occupation(OccupationFunction):
    """n_eta(x) = 1/(exp(x) - eta); becomes `bose` or `fermi` once eta is 1 or -1."""

    @classmethod
    def eval(cls, x: sp.Expr, eta: sp.Expr) -> sp.Expr | None:
        return {1: bose, -1: fermi}[eta](x) if eta in (1, -1) else None

    @property
    def eta(self) -> sp.Expr:
        return self.args[1]
