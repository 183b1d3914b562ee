"""A sum over the roots of a polynomial whose coefficients may be symbolic."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from mpmath.ctx_mp_python import mpnumeric
from sympy.core.function import FunctionClass

from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import coefficients, is_singular
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.precision import mp, to_mp

_MIN_RELATIVE_SEPARATION = 1e-3
_PRECISION_DOUBLINGS = 5


def numerical_roots(polynomial: Sequence[Any]) -> list[Any]:
    """The roots at the working precision of `mp`; coefficients come lowest order first."""
    bits = mp.prec
    try:
        guesses = _first_guesses(polynomial)
        # The tolerance of polyroots is absolute, so large roots need more bits.
        extra = 4 * bits + max(0, *map(mp.mag, guesses))
        return list(
            mp.polyroots(
                polynomial[::-1], 4 * bits, cleanup=False, extraprec=extra, roots_init=guesses
            )
        )
    except (mp.NoConvergence, ZeroDivisionError):
        raise MatsubaraError(
            "The roots of the denominator were not found; substitute its coefficients in the "
            "summand, before summing."
        ) from None


def _first_guesses(polynomial: Sequence[Any]) -> list[Any]:
    """Points on the circles that the Newton polygon predicts, however far apart their radii."""
    if not polynomial[-1]:
        raise ZeroDivisionError
    heights = {k: mp.log(abs(c)) for k, c in enumerate(polynomial) if c}
    corner = min(heights)
    radii = [mp.eps] * corner
    while corner < len(polynomial) - 1:
        slope, following = max(
            ((heights[k] - heights[corner]) / (k - corner), k) for k in heights if k > corner
        )
        radii += [mp.exp(-slope)] * (following - corner)
        corner = following
    golden_angle = 2.4
    return [radius * mp.expj(golden_angle * k + 0.4) for k, radius in enumerate(radii)]


# The metaclass makes lambdify look for `_imp_`.
class SumOverRoots(sp.RootSum, metaclass=FunctionClass):
    """The sum of ``term`` over the values of ``root`` at which ``polynomial`` vanishes.

    Unlike that of a plain RootSum, its derivative follows the moving roots, and its value is
    found to the precision asked for, also at a multiple root.

    >>> r, a = sp.symbols("r a")
    >>> squares = SumOverRoots(r**2, r, r**3 - a * r - 1)
    >>> squares.subs(a, 3).evalf(), squares.diff(a).subs(a, 3).evalf()
    (6.00000000000000, 2.00000000000000)
    """

    is_commutative = True

    def __new__(cls, term: Any, root: sp.Symbol, polynomial: Any) -> sp.Expr:
        term, polynomial = sp.sympify(term, strict=True), sp.sympify(polynomial, strict=True)
        if not (isinstance(root, sp.Symbol) and polynomial.is_polynomial(root)):
            raise ValueError(f"{polynomial} must be a polynomial in the symbol {root}.")
        return sp.S.Zero if term == 0 else sp.Expr.__new__(cls, term, root, polynomial)

    @property
    def args(self) -> tuple[sp.Expr, ...]:
        return self._args

    def _hashable_content(self) -> tuple[sp.Expr, ...]:
        return self._args

    @property
    def fun(self) -> sp.Lambda:
        return sp.Lambda(self.args[1], self.args[0])

    @property
    def poly(self) -> sp.Poly:
        return sp.Poly(self.args[2], self.args[1])

    def doit(self, **hints: Any) -> sp.Expr:
        return self

    def __getstate__(self) -> None:
        """The arguments are the whole state; RootSum's slots are unused."""

    @property
    def bound_symbols(self) -> list[sp.Symbol]:
        return [self.args[1]]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        term, root, polynomial = self.args
        return (term.free_symbols | polynomial.free_symbols) - {root}

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_subs(self, old: sp.Expr, new: sp.Expr) -> sp.Expr | None:
        return self if old == self.args[1] else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        term, root, polynomial = self.args
        velocity = -polynomial.diff(symbol) / polynomial.diff(root)
        return self.func(term.diff(symbol) + term.diff(root) * velocity, root, polynomial)

    def _eval_nseries(self, x: sp.Symbol, n: int, logx: Any, cdir: int = 0) -> sp.Expr:
        taylor = (self.diff(x, k).subs(x, 0) * x**k / sp.factorial(k) for k in range(n))
        return sp.Add(*taylor) + sp.Order(x**n, x)

    def _rewrite(self, *rule: Any, **hints: Any) -> sp.Expr:
        """Rewrite the term alone: r**3 must not become exp(3*log(r)) in the polynomial."""
        term, root, polynomial = self.args
        return self.func(term._rewrite(*rule, **hints), root, polynomial)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        term, root, polynomial = without_floats(self).args
        previous = None
        for doubling in range(_PRECISION_DOUBLINGS):
            bits = (prec + 30) << doubling
            with mp.workprec(2 * bits):
                series = [to_mp(c, 2 * bits) for c in coefficients(polynomial, root)]
                # A nudge splits multiple roots, where the terms are infinite but not their sum.
                series[0] += mp.ldexp(abs(series[0]) or 1, -bits)
                roots = (mp.chop(r, mp.ldexp(abs(r), -2 * bits)) for r in numerical_roots(series))
                points = [sp.Expr._from_mpmath(r, 2 * bits) for r in roots]
                terms = [term.xreplace({root: point})._evalf(2 * bits) for point in points]
                if any(map(is_singular, terms)):
                    break
                value = mp.fsum(to_mp(t, 2 * bits) for t in terms)
                if previous is not None and abs(value - previous) <= abs(value) / 2**prec:
                    return sp.Expr._from_mpmath(mp.chop(value, abs(value) / 2**prec), prec)
                shrinks = previous is not None and abs(value) <= abs(previous) / 2**prec
                if shrinks and doubling == _PRECISION_DOUBLINGS - 1:
                    return sp.S.Zero
            previous = value
        raise MatsubaraError(
            f"A root of {brief(self._printable()[2])} meets another pole or a Matsubara "
            "frequency; substitute these values in the summand, before summing."
        )

    @staticmethod
    def _imp_(term: Callable[[Any], Any], *series: Any) -> Any:
        """What lambdify calls, with mpmath numbers or with arrays."""
        if caller := next((c.context for c in series if isinstance(c, mpnumeric)), None):
            with mp.workprec(caller.prec):
                roots = numerical_roots([*map(mp.convert, series)])
            return caller.fsum(term(caller.convert(root)) for root in roots)
        import numpy as np

        *lower, leading = np.broadcast_arrays(*series)
        degree = len(lower)
        companion = np.zeros((*leading.shape, degree, degree), complex) + np.eye(degree, k=-1)
        companion[..., -1] = -np.stack(lower, axis=-1) / leading[..., None]
        eigenvalues = np.moveaxis(np.linalg.eigvals(companion), -1, 0)
        first, second = (eigenvalues[index] for index in np.triu_indices(degree, 1))
        if np.any(abs(first - second) <= _MIN_RELATIVE_SEPARATION * abs(first)):
            raise MatsubaraError(
                "Two roots nearly coincide, so double precision is not enough; use evalf."
            )
        return sum(map(term, eigenvalues))

    def _pythoncode(self, printer: Any) -> str:
        term, root, polynomial = self.args
        plain = sp.Symbol(f"_root{sp.count_ops(term)}")
        series = ", ".join(printer._print(c) for c in coefficients(polynomial, root))
        body = printer._print(term.xreplace({root: plain}))
        return f"{type(self).__name__}(lambda {plain}: {body}, {series})"

    _numpycode = _mpmathcode = _lambdacode = _pythoncode

    def _printable(self) -> tuple[sp.Expr, ...]:
        """The arguments, with a plain symbol for the root that no parameter's name clashes with."""
        name, taken = self.args[1].name, {symbol.name for symbol in self.free_symbols}
        while name in taken:
            name += "'"
        return tuple(part.xreplace({self.args[1]: sp.Symbol(name)}) for part in self.args)

    def _sympystr(self, printer: Any) -> str:
        return f"SumOverRoots({', '.join(map(printer._print, self._printable()))})"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.Function("SumOverRoots")(*self._printable()))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        term, root, polynomial = map(printer._print, self._printable())
        text = rf"\sum_{{{root}:\ {polynomial} = 0}} \left[{term}\right]"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
