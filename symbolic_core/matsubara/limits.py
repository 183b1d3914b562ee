"""Substitution in a finished sum, where poles may come to coincide."""

from collections import defaultdict
from collections.abc import Mapping

import sympy as sp

from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import OpaqueParts, is_singular, tidy
from symbolic_core.matsubara.arguments import Formula, Scalar
from symbolic_core.matsubara.errors import MatsubaraError
from symbolic_core.matsubara.frequencies import Frequency, static_cases
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.named import Named
from symbolic_core.occupation import bose
from symbolic_core.precision import in_turn
from symbolic_core.proof.zeros import vanishes


@in_turn
def substitute(result: Formula, values: Mapping[sp.Symbol, Scalar]) -> Formula:
    """Substitute in a sum, and take the limit wherever two of its poles come to coincide.

    Plain ``subs`` gives nan there.

    Parameters
    ----------
    result : expression or matrix
        A result of `matsubara_sum`.
    values : dict
        From symbols to their values. Frequencies are set first, since they are discrete; the other
        values follow in the order given.

    Raises
    ------
    MatsubaraError
        If the sum is infinite at these values, or the limit cannot be taken in this form.
    TypeError
        If a key is no symbol.

    Examples
    --------
    >>> from symbolic_core.matsubara import matsubara_sum
    >>> z, a, b, beta = sp.symbols("z a b beta")
    >>> substitute(matsubara_sum(1 / ((z - a) * (z - b)), z, beta, "fermion"), {b: a})
    -beta*fermi(-a*beta)*fermi(a*beta)
    """
    if isinstance(result, sp.MatrixBase):
        return result.applyfunc(lambda entry: substitute(entry, values))
    result = without_floats(sp.sympify(result, strict=True))
    for symbol in sorted(values, key=lambda symbol: not isinstance(symbol, Frequency)):
        if not isinstance(symbol, sp.Symbol):
            raise TypeError(f"Only symbols can be substituted, not {symbol!r}.")
        result = _with_static_cases(
            result, symbol, without_floats(sp.sympify(values[symbol], strict=True))
        )
    return result


def _with_static_cases(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """Poles that now differ by a bosonic frequency alone coincide where that is zero."""
    if isinstance(expr, sp.Piecewise):
        pieces = [(piece, condition.subs(symbol, value)) for piece, condition in expr.args]
        live = sp.Piecewise(*pieces)
        if not isinstance(live, sp.Piecewise):
            return _with_static_cases(live, symbol, value)
        return sp.Piecewise(*((_with_static_cases(e, symbol, value), c) for e, c in live.args))
    cases = {
        (case.unknown, case.value)
        for denominator in _denominators(expr)
        if denominator.has(symbol) and denominator.has(Frequency)
        for case in static_cases(denominator.subs(symbol, value), sp.oo)
    }
    static = [
        (_with_static_cases(value_at(expr, *case), symbol, value), sp.Eq(*case))
        for case in sorted(cases, key=sp.default_sort_key)
        if not isinstance(symbol, Frequency)
    ]
    return sp.Piecewise(*static, (value_at(expr, symbol, value), True))


def _denominators(expr: sp.Expr) -> set[sp.Expr]:
    """Everything at whose zero a part of ``expr`` is infinite."""
    bases = {p.base for p in expr.atoms(sp.Pow) if p.exp.is_negative}
    return bases | {n.args[0] for n in expr.atoms(bose)}


def _needs_limit(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> bool:
    zeros = (d.subs(symbol, value) for d in _denominators(expr) if d.has(symbol))
    return any(map(vanishes, zeros)) or is_singular(expr.subs(symbol, value))


def _with_taylor_polynomials(term: sp.Expr, step: sp.Symbol) -> sp.Expr:
    """SymPy has no series of the polygamma function about a general point."""
    poles = sum(-p.exp for p in term.atoms(sp.Pow) if p.exp.is_negative and p.has(step))

    def taylor(order: sp.Expr, x: sp.Expr) -> sp.Expr:
        centre = x.subs(step, 0)
        # The argument may move as the square root of the step.
        powers = range(int(2 * poles) + 1)
        return sp.Add(
            *(sp.polygamma(order + k, centre) * (x - centre) ** k / sp.factorial(k) for k in powers)
        )

    return term.replace(sp.polygamma, taylor)


def value_at(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """``expr`` at symbol = value, continued through a removable singularity."""
    if expr.has(sp.Piecewise):
        expr = expr.replace(
            lambda part: isinstance(part, sp.Piecewise),
            lambda part: sp.Piecewise(*((e, c.subs(symbol, value)) for e, c in part.args)),
        )
    if not _needs_limit(expr, symbol, value):
        return expr.subs(symbol, value)
    if expr.has(sp.Piecewise) and isinstance(folded := sp.piecewise_fold(expr), sp.Piecewise):
        return sp.Piecewise(*((value_at(e, symbol, value), c) for e, c in folded.args))
    if expr.has(SumOverRoots, sp.Heaviside, sp.DiracDelta) or is_singular(value):
        raise MatsubaraError(
            f"The limit {symbol} -> {value} cannot be taken in this result; substitute in the "
            "summand (or pass beta=oo), before summing."
        )
    expr = expr.replace(lambda e: isinstance(e, Named) and e.has(symbol), lambda e: e.value)
    step = sp.Dummy("step", positive=True)
    by_power = defaultdict(list)
    for term in sp.Add.make_args(expr):
        if not _needs_limit(term, symbol, value):
            by_power[sp.S.Zero].append(term.subs(symbol, value))
            continue
        series = (
            _with_taylor_polynomials(term.subs(symbol, value + step), step)
            .series(step, 0, 1)
            .removeO()
        )
        opaque = OpaqueParts()
        for part in sp.Add.make_args(opaque.show(sp.expand_mul(opaque.hide(series), deep=False))):
            coefficient, exponent = sp.factor_terms(part).as_coeff_exponent(step)
            by_power[exponent].append(coefficient)
    limit = sp.Add(*by_power[sp.S.Zero])
    divergent = (sp.Add(*parts) for exponent, parts in by_power.items() if exponent < 0)
    if limit.has(step) or is_singular(limit) or not all(map(vanishes, divergent)):
        raise MatsubaraError(
            f"The sum is infinite at {symbol} = {value}, where a pole meets a Matsubara frequency; "
            "substitute in the summand and leave that term out with exclude=[...]."
        )
    return tidy(limit)
