"""From a Matsubara frequency to real frequencies: i nu -> omega + i 0."""

import sympy as sp
from sympy.core.relational import Relational

from symbolic_core.matsubara.algebra import coefficients, from_coefficients, multiply_out, recentre
from symbolic_core.matsubara.arguments import Formula, Scalar, read_scalar, require_unique_names
from symbolic_core.matsubara.branches import from_above, has_cut, with_continued_branches
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.matsubara.frequencies import Frequency
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.named import Named, parts
from symbolic_core.occupation import OccupationFunction
from symbolic_core.precision import in_turn

INFINITESIMAL = sp.Symbol("0^+", positive=True)

_PERIODS = {
    (OccupationFunction, sp.exp, sp.sinh, sp.cosh, sp.sech, sp.csch): 2 * sp.pi * sp.I,
    (sp.tanh, sp.coth): sp.pi * sp.I,
    (sp.sin, sp.cos, sp.sec, sp.csc): 2 * sp.pi,
    (sp.tan, sp.cot): sp.pi,
}
_NOT_ANALYTIC = (sp.Abs, sp.sign, sp.Heaviside, sp.DiracDelta, sp.floor, sp.ceiling, sp.Piecewise)
_OF_BOTH_PARTS = (sp.re, sp.im, sp.arg, sp.conjugate, sp.Max, sp.Min)


@in_turn
def retarded(
    expr: Formula,
    nu: sp.Symbol,
    omega: Scalar,
    broadening: Scalar = INFINITESIMAL,
    *,
    beta: Scalar | None = None,
) -> Formula:
    """Continue ``expr`` from the positive Matsubara frequencies: i nu -> omega + i broadening.

    The frequency first leaves every occupation function, and the static term is dropped. A root,
    a logarithm or another function with a cut gets the branch that is found by following it
    numerically from the Matsubara axis.

    Parameters
    ----------
    expr : expression or matrix
        A result of `matsubara_sum`, or any other function of nu.
    nu : Symbol
        The real Matsubara frequency, made by `frequency`.
    omega : expression
        The real frequency that takes its place.
    broadening : expression
        Not negative; by default a positive symbol that prints as 0^+. Zero gives the limit from
        above.
    beta : expression, optional
        Needed only if nu is still inside a periodic function, and no symbol is called beta.

    Raises
    ------
    MatsubaraError
        If ``expr`` is not analytic for nu > 0, has a branch point in the upper half plane, or has
        a cut that no closed form was found to follow.

    Examples
    --------
    >>> from symbolic_core import fermi, frequency
    >>> a, b, beta, omega = sp.symbols("a b beta omega")
    >>> nu = frequency("nu", "boson")
    >>> bubble = (fermi(beta * a) - fermi(beta * (b - sp.I * nu))) / (sp.I * nu + a - b)
    >>> retarded(bubble, nu, omega, broadening=0.1)
    (fermi(a*beta) - fermi(b*beta))/(a - b + omega + 0.1*I)
    """
    if isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(lambda entry: retarded(entry, nu, omega, broadening, beta=beta))
    broadening = read_scalar(broadening, "broadening")
    if broadening.is_nonnegative is False:
        raise ValueError(f"broadening must be real and not negative, not {brief(broadening)}.")
    expr, omega = read_continuation(expr, nu, omega)
    analytic = analytic_form(expr, nu, beta)
    if not broadening.is_zero:
        return in_terms_of(analytic, nu, omega + sp.I * broadening)
    x = sp.Dummy("x", real=True)
    return with_limits_on_cuts(in_terms_of(analytic, nu, x), x).xreplace({x: omega})


def with_limits_on_cuts(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The special functions of an `analytic_form` at x + i 0, where x = i nu is real."""
    calls = (f for f in parts(expr, sp.Function) if has_cut(f, x) and not isinstance(f, sp.log))
    return expr.xreplace({call: from_above(call, x) for call in calls})


def read_continuation(expr: Formula, nu: sp.Symbol, omega: Scalar) -> tuple[sp.Expr, sp.Expr]:
    expr, omega = read_scalar(expr, "The function"), read_scalar(omega, "omega")
    if not isinstance(nu, sp.Symbol):
        raise TypeError(f"nu must be the symbol of the Matsubara frequency, not {brief(repr(nu))}.")
    if omega.has(Frequency, nu) or omega.is_real is False:
        raise ValueError(f"omega must be a real frequency or a plain symbol, not {brief(omega)}.")
    require_unique_names(parts(expr, sp.Symbol), {nu} | omega.free_symbols)
    return expr, omega


def in_terms_of(expr: sp.Expr, nu: sp.Symbol, z: sp.Expr) -> sp.Expr:
    """Put in i nu = z, so that i (nu + a) becomes z + i a."""
    y = sp.Dummy()

    def spread(product: sp.Expr) -> sp.Expr:
        sums = [factor for factor in product.args if factor.is_Add and factor.has(y)]
        if sp.I not in product.args or len(sums) != 1 or sums[0].diff(y).has(y):
            return product
        rest = [factor for factor in product.args if factor not in (sp.I, sums[0])]
        return sp.Mul(*rest, sp.Add(*(sp.I * term for term in sums[0].args)))

    return expr.xreplace({nu: -sp.I * y}).replace(lambda e: e.is_Mul, spread).xreplace({y: z})


def analytic_form(expr: sp.Expr, nu: sp.Symbol, beta: Scalar | None) -> sp.Expr:
    """The function that equals ``expr`` at the positive frequencies, without periodic parts."""
    names = {name: name.value for name in parts(expr, Named) if name.has(nu)}
    if names:
        return analytic_form(expr.xreplace(names), nu, beta)
    expr = _at_positive_frequencies(expr, nu)
    expr = expr.xreplace({roots: _centred(roots, nu) for roots in parts(expr, SumOverRoots)})
    if beta is not None:
        beta = read_scalar(beta, "beta")
    else:
        beta = next((s for s in parts(expr, sp.Symbol) if s.name in ("beta", r"\beta", "β")), None)
    expr = expr.xreplace({psi: _reflected(psi, nu, beta) for psi in parts(expr, sp.polygamma)})
    for kinds, period in _PERIODS.items():
        calls = [call for call in parts(expr, *kinds) if call.has(nu)]
        expr = expr.xreplace({f: f.func(*_at_first_frequency(f, nu, beta, period)) for f in calls})
    for part in sp.ordered(parts(expr, *_NOT_ANALYTIC, *_OF_BOTH_PARTS)):
        if part.has(nu):
            raise MatsubaraError(
                f"{brief(part)} is not analytic in {nu}, so it has no continuation; write the form "
                f"that it has for all {nu} > 0."
            )
    return with_continued_branches(expr, nu)


def _at_positive_frequencies(expr: sp.Expr, nu: sp.Symbol) -> sp.Expr:
    positive = sp.Dummy(positive=True)

    def decided(part: sp.Basic) -> sp.Basic:
        if isinstance(part, sp.Eq | sp.Ne | sp.KroneckerDelta):
            return part.func(1, 0)  # a single frequency, such as the static term
        return part.xreplace({nu: positive}).xreplace({positive: nu})

    steps = parts(expr, Relational, sp.KroneckerDelta, sp.Abs, sp.sign, sp.Heaviside)
    return expr.xreplace({step: decided(step) for step in steps if step.has(nu)})


def _centred(roots: SumOverRoots, nu: sp.Symbol) -> sp.Expr:
    """Roots that move with nu, as fixed roots plus a multiple of nu."""
    term, root, polynomial = roots.args
    if not polynomial.has(nu):
        return roots
    series = coefficients(polynomial, root)
    shift = -nu * (series[-2] / series[-1]).diff(nu) / (len(series) - 1)
    fixed = from_coefficients([multiply_out(c) for c in recentre(series, shift)], root)
    if not fixed.has(nu):
        return SumOverRoots(term.xreplace({root: root + shift}), root, fixed)
    if any(call.has(root) for call in term.atoms(sp.Function)):
        raise MatsubaraError(
            f"The roots of {brief(polynomial)} depend on {nu} inside an occupation function, so "
            "the result has no continuation in this form."
        )
    return roots


def _reflected(psi: sp.polygamma, nu: sp.Symbol, beta: Scalar | None) -> sp.Expr:
    """Move the poles of a digamma function to negative nu, at the price of a periodic term."""
    order, x = psi.args
    slope = x.diff(nu)
    if slope == 0:
        return psi
    if not slope.could_extract_minus_sign():
        return _off_the_axis(order, x)
    t, beta = sp.Dummy(), -2 * sp.pi * slope if beta is None else beta
    cotangent = sp.cot(multiply_out(sp.pi * x), evaluate=False)
    (angle,) = _at_first_frequency(cotangent, nu, beta, sp.pi)
    periodic = sp.pi ** (order + 1) * sp.cot(t).diff(t, order).xreplace({t: angle})
    return (-1) ** order * _off_the_axis(order, 1 - x) - periodic


def _off_the_axis(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    """The polygamma function with its poles at real frequencies written out, where they cancel."""
    if x.as_coeff_Add()[0] > 0:
        return sp.polygamma(order, x)
    return _off_the_axis(order, x + 1) - (-1) ** order * sp.factorial(order) / x ** (order + 1)


def _at_first_frequency(
    call: sp.Expr, nu: sp.Symbol, beta: Scalar, period: sp.Expr
) -> list[sp.Expr]:
    """Arguments without nu, for a function that is the same at all Matsubara frequencies."""
    argument, *rest = call.args
    slope = multiply_out(argument.diff(nu))
    if not isinstance(nu, Frequency):
        raise MatsubaraError(
            f"{nu} is inside {brief(call)}, and its statistics are not known; make it with "
            "frequency() before summing."
        )
    if beta is None and isinstance(call, OccupationFunction):
        beta = slope / sp.I * (-1 if (slope / sp.I).could_extract_minus_sign() else 1)
    turns = sp.nan if beta is None else multiply_out(2 * sp.pi * slope / (beta * period))
    turns = sp.nsimplify(turns, tolerance=1e-12) if turns.is_Float else turns
    if not turns.is_Integer:
        raise MatsubaraError(
            f"{brief(call)} is not known to be the same at all Matsubara frequencies {nu}, so its "
            "continuation is not defined; pass beta if the function is periodic."
        )
    shift = turns * period / 2 if nu.eta == -1 and turns.is_odd else 0
    return [argument.xreplace({nu: sp.S.Zero}) + shift, *rest]
