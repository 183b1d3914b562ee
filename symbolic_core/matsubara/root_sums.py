"""A sum over the roots of a polynomial whose coefficients may be symbolic."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from mpmath.ctx_mp_python import mpnumeric
from sympy.core.function import FunctionClass
from sympy.printing.printer import Printer

from symbolic_core.codegen import Implementation, array_library
from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import coefficients, is_singular
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.precision import mp, to_mp

_MIN_RELATIVE_SEPARATION = 1e-3
_PRECISION_DOUBLINGS = 5
_TOO_CLOSE = "Two roots nearly coincide, so double precision is not enough; use evalf."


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


def _numerical_sum(
    term: Callable[..., Any], parameters: Sequence[Any], series: Sequence[Any], like: Any
) -> Any:
    """What lambdify calls. ``like`` has the type and shape of all coefficients together."""
    if isinstance(like, mpnumeric):
        with mp.workprec(like.context.prec):
            roots = numerical_roots([*map(mp.convert, series)])
        return like.context.fsum(term(like.context.convert(root), *parameters) for root in roots)
    xp = array_library(like, *parameters)
    *lower, leading = xp.broadcast_arrays(*map(xp.asarray, series))
    degree = len(lower)
    column = -xp.stack(lower, axis=-1) / leading[..., None]
    companion = xp.eye(degree, k=-1) + column[..., None] * xp.eye(degree)[-1]
    eigenvalues = xp.moveaxis(xp.linalg.eigvals(companion + 0j), -1, 0)
    first, second = (eigenvalues[index] for index in np.triu_indices(degree, 1))
    is_close = (abs(first - second) <= _MIN_RELATIVE_SEPARATION * abs(first)).any(axis=0)
    if xp is np and is_close.any():
        raise MatsubaraError(_TOO_CLOSE)
    terms = [term(root, *parameters) for root in eigenvalues]
    total = sum(terms)
    if xp is np:
        return total
    # JAX cannot raise while it traces, and its gradients need a real value.
    if not xp.iscomplexobj(like + term(eigenvalues[0].real, *parameters)):
        noise = xp.finfo(eigenvalues.dtype).eps ** 0.5 * sum(map(abs, terms))
        total = xp.where(abs(xp.imag(total)) <= noise, xp.real(total), xp.nan)
    return xp.where(is_close, xp.nan, total)


def _sum_for_numba() -> Callable[..., Any]:
    from numba import literal_unroll

    def numerical_sum(term: Any, parameters: Any, series: Any, like: Any) -> Any:
        # Plain loops, since numba takes seconds to compile operations on slices.
        degree, count = len(series) - 1, np.asarray(like).size
        table = []
        for coefficient in literal_unroll(series):
            table.append(np.asarray(coefficient + 0j * like).ravel())
        roots, companion = np.empty((degree, count), np.complex128), np.eye(degree, k=-1) + 0j
        for point in range(count):
            for k in range(degree):
                companion[k, -1] = -table[k][point] / table[-1][point]
            found = np.linalg.eigvals(companion)
            for k in range(degree):
                roots[k, point] = found[k]
                for other in found[:k]:
                    if abs(other - found[k]) <= _MIN_RELATIVE_SEPARATION * abs(other):
                        raise ValueError(_TOO_CLOSE)
        shaped = roots.reshape((degree,) + np.shape(like))  # noqa: RUF005, for numba
        total = term(shaped[0], *parameters)
        for k in range(1, len(shaped)):
            total = total + term(shaped[k], *parameters)
        return total

    return numerical_sum


def _with_complex_digamma(term: sp.Expr, root: sp.Symbol, printer: Printer) -> sp.Expr:
    """Of the polygamma functions, only SciPy's digamma takes a complex number such as a root."""
    parts = [part for part in term.atoms(sp.polygamma) if part.has(root)]
    has_digamma = "digamma" in getattr(printer, "known_functions", ())
    if any(part.args[0] != 0 or not has_digamma for part in parts):
        raise NotImplementedError(
            "This SumOverRoots needs polygamma of a complex number, which the library lacks; "
            "use gausspath.evaluator, or lambdify with mpmath."
        )
    return term.xreplace({part: sp.digamma(part.args[1], evaluate=False) for part in parts})


# The metaclass makes lambdify look for `_imp_`.
class SumOverRoots(sp.RootSum, metaclass=FunctionClass):
    """The sum of ``term`` over the values of ``root`` at which ``polynomial`` vanishes.

    Unlike that of a plain RootSum, its derivative follows the moving roots, and its value is
    found to the precision asked for, also at a multiple root.

    Parameters
    ----------
    term : expression
        A function of ``root``.
    root : Symbol
        The bound variable.
    polynomial : expression
        A polynomial in ``root``, whose coefficients may hold other symbols.

    Raises
    ------
    ValueError
        If ``polynomial`` is no polynomial in ``root``.

    Examples
    --------
    >>> r, a = sp.symbols("r a")
    >>> squares = SumOverRoots(r**2, r, r**3 - a * r - 1)
    >>> squares.subs(a, 3).evalf(), squares.diff(a).subs(a, 3).evalf()
    (6.00000000000000, 2.00000000000000)
    """

    is_commutative = True

    def __new__(cls, term: sp.Expr, root: sp.Symbol, polynomial: sp.Expr) -> sp.Expr:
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

    _imp_ = Implementation(_numerical_sum, _sum_for_numba)

    def _pythoncode(self, printer: Printer) -> str:
        """numba takes a function as an argument only if that gets all its variables passed."""
        term, root, polynomial = self.args
        plain = sp.Symbol(f"_root{sp.count_ops(term)}")
        used = (s for s in term.free_symbols - {root} if isinstance(s, sp.Symbol | sp.MatrixSymbol))
        names = "".join(sorted(f"{printer._print(symbol)}, " for symbol in used))
        series = [printer._print(c) for c in coefficients(polynomial, root)]
        body = term.xreplace({root: plain})
        if printer.printmethod != "_mpmathcode":
            body = _with_complex_digamma(body, plain, printer)
        function = f"lambda {plain}, {names}: {printer._print(body)}"
        arguments = function, f"({names})", f"({', '.join(series)},)", " + ".join(series)
        return f"{type(self).__name__}({', '.join(arguments)})"

    _numpycode = _jaxcode = _mpmathcode = _lambdacode = _pythoncode

    def _printable(self) -> tuple[sp.Expr, ...]:
        """The arguments, with a plain symbol for the root that no parameter's name clashes with."""
        name, taken = self.args[1].name, {symbol.name for symbol in self.free_symbols}
        while name in taken:
            name += "'"
        return tuple(part.xreplace({self.args[1]: sp.Symbol(name)}) for part in self.args)

    def _sympystr(self, printer: Printer) -> str:
        return f"SumOverRoots({', '.join(map(printer._print, self._printable()))})"

    def _pretty(self, printer: Printer) -> Any:
        return printer._print(sp.Function("SumOverRoots")(*self._printable()))

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        term, root, polynomial = map(printer._print, self._printable())
        text = rf"\sum_{{{root}:\ {polynomial} = 0}} \left[{term}\right]"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
