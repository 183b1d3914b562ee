"""Bose and Fermi functions of the dimensionless argument x = beta * energy."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp
from mpmath.ctx_mp_python import mpnumeric
from sympy.core.function import ArgumentIndexError, PoleError
from sympy.printing.printer import Printer

from symbolic_core.codegen import Implementation, array_library
from symbolic_core.precision import mp, to_mp

__all__ = ["OccupationFunction", "bose", "fermi", "occupation"]

_GUARD_BITS = 20
_MAX_EXTRA_BITS = 1 << 14


def _on_arrays(library: ModuleType, default_eta: int) -> Callable[..., Any]:
    """The occupation in NumPy, JAX or numba. It has no branch, so it can be differentiated."""

    def on_arrays(x: Any, eta: Any = default_eta) -> Any:
        # Factors of 0 or 1 choose, since numba's `where` turns a scalar into an array.
        decays = (x.real > 0) * 1.0
        exponent = (1 - 2 * decays) * x
        small = library.exp(exponent)
        # JAX's derivative of expm1 cancels far from 0.
        is_near = (exponent.real > -1) * 1.0
        minus_one = is_near * library.expm1(exponent) + (1 - is_near) * (small - 1)
        above = decays * small + (1 - decays)
        return above / ((1 - decays - decays * eta) * minus_one + (1 - eta))

    return on_arrays


def _occupation_value(x: Any, eta: Any) -> Any:
    """1/(exp(x) - eta) for mpmath numbers or arrays, without overflow or cancellation."""
    if isinstance(x, mpnumeric):
        return 1 / (x.context.expm1(x) + (1 - eta))
    library = array_library(x, eta)
    return _on_arrays(library, 0)(library.asarray(x), eta)


def _split_half_turns(x: sp.Expr) -> tuple[sp.Expr, bool] | None:
    """Write x = rest + i pi k with an integer k, and return (rest, k is odd) if k is not 0."""
    if not (x.has(sp.I) and x.has(sp.pi)):
        return None
    rest, turns = [], sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(x)):
        multiple = term / (sp.I * sp.pi)
        if multiple.is_even or multiple.is_odd:
            turns += multiple
        else:
            rest.append(term)
    if turns == 0:
        return None
    return sp.factor_terms(sp.Add(*rest)), bool(turns.is_odd)


class OccupationFunction(sp.Function):
    """1/(exp(x) - eta), with the statistics sign eta given by the subclass.

    A shift of x by i pi times an integer of known parity is carried out at once. The functions work
    in ``lambdify`` for NumPy, mpmath, JAX and numba, and in ``ccode``.

    Parameters
    ----------
    *args
        x, which is beta times an energy; for `occupation`, also eta.

    Examples
    --------
    >>> x, m = sp.Symbol("x"), sp.Symbol("m", integer=True)
    >>> fermi(x + 2 * sp.pi * sp.I * m), bose(x + sp.pi * sp.I * (2 * m + 1))
    (fermi(x), -fermi(x))
    """

    @classmethod
    def _evaluate(cls, x: sp.Expr, eta: sp.Expr) -> sp.Expr | None:
        if x is sp.nan or x is sp.zoo:
            return sp.nan
        if x is sp.oo or x is -sp.oo or x.is_zero:
            return 1 / (sp.exp(x) - eta)
        if shifted := _split_half_turns(x):
            rest, odd = shifted
            return -occupation(rest, -eta) if odd else occupation(rest, eta)
        return None

    def _as_exp(self) -> sp.Expr:
        return 1 / (sp.exp(self.args[0]) - self.eta)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != 1:
            raise ArgumentIndexError(self, argindex)
        # Equal to -n (1 + eta n), which cancels at large negative x.
        return self.eta * self * self.func(-self.args[0])

    def _eval_rewrite(self, rule: Any, args: tuple[sp.Expr, ...], **hints: Any) -> sp.Expr | None:
        x, eta = args[0], args[1] if len(args) > 1 else self.eta
        if rule in (sp.exp, "tractable"):
            return 1 / (sp.exp(x) - eta)
        if rule in (sp.tanh, sp.coth) and eta in (1, -1):
            hyperbolic = sp.coth(x / 2) if eta == 1 else sp.tanh(x / 2)
            return eta * (hyperbolic.rewrite(rule) - 1) / 2
        return None

    def _eval_rewrite_as_exp(self, *args: sp.Expr, **hints: Any) -> sp.Expr | None:
        return self._eval_rewrite(sp.exp, args)

    def _eval_rewrite_as_tractable(self, *args: sp.Expr, **hints: Any) -> sp.Expr | None:
        return self._eval_rewrite(sp.exp, args)

    def _eval_nseries(self, x: sp.Symbol, n: int, logx: Any, cdir: int = 0) -> sp.Expr:
        argument = self.args[0]
        centre = argument.subs(x, 0)
        if centre.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            centre = argument.limit(x, 0)
        if centre.is_infinite or self.eta.has(x) or occupation(centre, self.eta) is sp.zoo:
            return self._as_exp()._eval_nseries(x, n, logx, cdir)
        step = sp.expand_mul(argument - centre)
        if step == 0:
            return occupation(centre, self.eta)
        # Taylor's series keeps the coefficients in terms of occupation functions.
        dummy = sp.Dummy()
        derivative, terms = occupation(dummy, self.eta), []
        for k in range(max(1, int(sp.ceiling(n / step.leadterm(x)[1])))):
            terms.append(derivative.subs(dummy, centre) * step**k / sp.factorial(k))
            derivative = derivative.diff(dummy)
        return sp.Add(*terms)._eval_nseries(x, n, logx, cdir) + sp.Order(x**n, x)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: int) -> sp.Expr:
        centre = self.args[0].subs(x, 0)
        if centre.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise PoleError(f"{self} has no power series in {x}.")
        value = self.subs(x, 0)
        if value is sp.zoo:
            return self._as_exp().as_leading_term(x, logx=logx, cdir=cdir)
        return value

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not all(argument.is_number for argument in self.args):
            return None
        # A large x, or one near a pole, needs more bits than the result has.
        extra = 2 * _GUARD_BITS
        while extra <= _MAX_EXTRA_BITS:
            with mp.workprec(prec + extra):
                try:
                    x, eta = (to_mp(part, prec + extra) for part in (self.args[0], self.eta))
                    value = _occupation_value(x, eta)
                except ValueError:
                    return None
                except ZeroDivisionError:
                    return sp.zoo
                lost_bits = mp.mag(x * (1 + eta * value))
            if lost_bits + _GUARD_BITS <= extra:
                return sp.Expr._from_mpmath(value, prec)
            extra = 2 * max(extra, int(lost_bits))
        return None

    def _eval_conjugate(self) -> sp.Expr:
        return self.func(*(argument.conjugate() for argument in self.args))

    def as_real_imag(self, deep: bool = True, **hints: Any) -> tuple[sp.Expr, sp.Expr]:
        if self.is_extended_real:
            return self, sp.S.Zero
        return self._as_exp().as_real_imag(deep, **hints)

    def _ccode(self, printer: Printer) -> str:
        """For real arguments. An exponential that overflows leaves the right value, 0."""
        from sympy.codegen.cfunctions import expm1

        below = sp.Add(expm1(self.args[0], evaluate=False), 1 - self.eta)
        return f"(1.0/({printer._print(below)}))"

    _cxxcode = _numexprcode = _ccode

    def _subscript(self, printer: Printer) -> str:
        return {1: "B", -1: "F"}.get(self.eta) or str(printer._print(self.eta))

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        power = "" if exp is None else f"^{{{exp}}}"
        argument = printer._print(self.args[0])
        return rf"n_{{{self._subscript(printer)}}}{power}\left({argument}\right)"

    def _pretty(self, printer: Printer) -> Any:
        from sympy.printing.pretty.stringpict import prettyForm

        name = prettyForm(f"n_{self._subscript(printer)}")
        return prettyForm(*name.right(prettyForm(*printer._print(self.args[0]).parens())))


class bose(OccupationFunction):
    """The Bose function n_B(x) = 1/(exp(x) - 1).

    Parameters
    ----------
    x
        Beta times an energy.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> bose(x).series(x, 0, 2)
    1/x - 1/2 + x/12 + O(x**2)
    >>> bose(sp.Rational(1, 10**12)).evalf()
    999999999999.500
    """

    eta = sp.S.One
    _imp_ = Implementation(partial(_occupation_value, eta=1), partial(_on_arrays, np, 1))

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return cls._evaluate(x, cls.eta)

    def _eval_is_real(self) -> bool | None:
        return True if self.args[0].is_nonzero else None

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_positive if self.args[0].is_nonzero else None

    def _eval_is_negative(self) -> bool | None:
        return self.args[0].is_negative if self.args[0].is_nonzero else None


class fermi(OccupationFunction):
    """The Fermi function n_F(x) = 1/(exp(x) + 1).

    Parameters
    ----------
    x
        Beta times an energy.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> fermi(x).diff(x), fermi(x).rewrite(sp.tanh)
    (-fermi(-x)*fermi(x), 1/2 - tanh(x/2)/2)
    """

    eta = sp.S.NegativeOne
    _imp_ = Implementation(partial(_occupation_value, eta=-1), partial(_on_arrays, np, -1))

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return cls._evaluate(x, cls.eta)

    def _eval_is_positive(self) -> bool | None:
        return True if self.args[0].is_real else None

    _eval_is_real = _eval_is_positive


class occupation(OccupationFunction):
    """n_eta(x) = 1/(exp(x) - eta); becomes `bose` or `fermi` once eta is 1 or -1.

    Parameters
    ----------
    x
        Beta times an energy.
    eta
        The sign of the statistics, usually a symbol.

    Examples
    --------
    >>> x, eta = sp.symbols("x eta")
    >>> occupation(x, eta).subs(eta, -1)
    fermi(x)
    """

    _imp_ = Implementation(_occupation_value, partial(_on_arrays, np, 0))

    @classmethod
    def eval(cls, x: sp.Expr, eta: sp.Expr) -> sp.Expr | None:
        if eta.is_Number and (abs(eta) - 1).is_zero:
            return bose(x) if eta > 0 else fermi(x)
        return cls._evaluate(x, eta)

    @property
    def eta(self) -> sp.Expr:
        return self.args[1]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self * (1 + self.eta * self) if argindex == 1 else self**2
