"""The spectral function: delta functions at the real poles, and the continuum between them."""

import math
from collections import defaultdict
from itertools import permutations, starmap

import sympy as sp

from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import (
    expanded_size,
    from_coefficients,
    is_singular,
    multiply_out,
)
from symbolic_core.matsubara.arguments import Formula, Scalar
from symbolic_core.matsubara.branches import has_cut
from symbolic_core.matsubara.continuation import (
    analytic_form,
    in_terms_of,
    read_continuation,
    with_limits_on_cuts,
)
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.matsubara.fractions import FactoredFraction, irrational_part, split_fractions
from symbolic_core.matsubara.grouping import Terms, collect
from symbolic_core.matsubara.numbers import to_float
from symbolic_core.matsubara.poles import ROOT, Pole, PoleFinder
from symbolic_core.matsubara.residues import total
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.named import parts, unfold
from symbolic_core.precision import in_turn
from symbolic_core.proof.zeros import vanishes

_MOST_OPERATIONS_TIDIED = 300
_MOST_TERMS_MERGED = 64
_X = sp.Dummy("x", real=True)
"""The real frequency."""


@in_turn
def spectral_function(
    expr: Formula, nu: sp.Symbol, omega: Scalar, *, beta: Scalar | None = None
) -> Formula:
    """-Im/pi of `retarded` as the broadening vanishes; of a matrix, entry by entry.

    A real pole gives a DiracDelta, a multiple one its derivatives, and damping or a branch cut a
    continuous function. Symbols not declared otherwise, and their square roots, count as real.

    Parameters
    ----------
    expr, nu, omega, beta
        As in `retarded`.

    Raises
    ------
    MatsubaraError
        Where `retarded` does, and if the poles cannot be located, as in a denominator with a cut.

    Examples
    --------
    >>> from symbolic_core import frequency
    >>> E, omega = sp.symbols("E omega")
    >>> nu = frequency("nu", "boson")
    >>> spectral_function(-1 / (nu**2 + E**2), nu, omega)
    DiracDelta(-E + omega)/(2*E) - DiracDelta(E + omega)/(2*E)
    """
    if isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(lambda entry: spectral_function(entry, nu, omega, beta=beta))
    expr, omega = read_continuation(expr, nu, omega)
    result = _spectrum(in_terms_of(analytic_form(without_floats(expr), nu, beta), nu, _X))
    result = _at(result, omega)
    return to_float(result) if result.is_number and sp.Tuple(expr, omega).has(sp.Float) else result


def _at(spectrum: sp.Expr, omega: sp.Expr) -> sp.Expr:
    """SymPy would expand the real and imaginary parts of nested roots into pages of arctangents."""
    kept = {
        part: part.func(part.args[0].xreplace({_X: omega}), evaluate=False)
        for part in parts(spectrum, sp.re, sp.im)
        if omega.free_symbols and has_cut(part.args[0], _X)
    }
    return spectrum.xreplace({**kept, _X: omega})


def _spectrum(green: sp.Expr) -> sp.Expr:
    for cases in sp.ordered(parts(green, sp.Piecewise)):
        if cases.has(_X):
            return sp.Piecewise(
                *((_spectrum(green.xreplace({cases: e})), c) for e, c in cases.args)
            )
    _require_no_hidden_poles(green)
    terms = sp.Add.make_args(green)
    families = {term: roots for term in terms if (roots := _root_sum(term)) is not None}
    rest = sp.Add(*(term for term in terms if term not in families))
    continuum = -_merged_steps(_real_and_imaginary(_above_the_cuts(rest))[1]) / sp.pi
    return sp.Add(_delta_functions(rest), continuum, *starmap(_spectrum_of_roots, families.items()))


def _merged_steps(continuum: sp.Expr) -> sp.Expr:
    """Without the step functions that another one in the same product decides."""
    if len(parts(continuum, sp.Heaviside)) < 2 or expanded_size(continuum)[0] > _MOST_TERMS_MERGED:
        return continuum
    terms = []
    for term in sp.Add.make_args(multiply_out(continuum)):
        steps = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.Heaviside)]
        for one, other in permutations(steps, 2):
            if (one.args[0] + other.args[0]).is_negative:
                term = sp.S.Zero
            elif (other.args[0] - one.args[0]).is_positive:
                term = term.xreplace({other: sp.S.One})
        terms.append(term)
    return sp.factor_terms(sp.Add(*terms))


def _root_sum(term: sp.Expr) -> SumOverRoots | None:
    """The sum over roots in this term that has poles in the frequency, if any."""
    found = [roots for roots in parts(term, SumOverRoots) if roots.has(_X)]
    return next(sp.ordered(found), None)


def _spectrum_of_roots(term: sp.Expr, roots: SumOverRoots) -> sp.Expr:
    inner, root, polynomial = roots.args
    weight = term.xreplace({roots: (marker := sp.Dummy())}).diff(marker)
    if polynomial.has(_X) or weight.has(marker):
        raise MatsubaraError(
            "The spectrum of roots that move with the frequency is not known in closed form; take "
            "-im(retarded(...))/pi with a small broadening."
        )
    finder = PoleFinder(root, sp.oo)
    # With damping, the roots are rates, and none of them gives a pole at a real frequency.
    is_real = not inner.has(sp.I) and all(_is_real(p, finder) for p in finder.factor(polynomial)[1])
    outer = sp.Dummy("s", real=is_real, complex=True)
    inner, polynomial = (weight * inner).xreplace({root: outer}), polynomial.xreplace({root: outer})
    if is_real:
        return SumOverRoots(_spectrum(inner), outer, polynomial)
    continuum = -sp.im(term, evaluate=False) / sp.pi
    return SumOverRoots(_delta_functions(inner), outer, polynomial) + continuum


def _delta_functions(green: sp.Expr) -> sp.Expr:
    hidden: dict[sp.Dummy, sp.Expr] = {}
    while (part := irrational_part(green, _X)) is not None:
        hidden[symbol := sp.Dummy()] = part.xreplace(hidden)
        green = green.xreplace({part: symbol})
    for power in sp.ordered(p for p in parts(green, sp.Pow) if p.exp.is_negative):
        if inside := [hidden[symbol] for symbol in power.free_symbols & hidden.keys()]:
            # A self-energy of digamma functions damps every pole; beside a cut, some may be left.
            if not all(isinstance(part, sp.polygamma) for part in inside):
                culprit = brief(inside[0].xreplace({_X: sp.Symbol("omega")}))
                raise MatsubaraError(
                    f"A denominator contains {culprit}, so its bound states cannot be located; "
                    "take -im(retarded(...))/pi with a small broadening."
                )
            whole = power.xreplace(hidden)
            hidden[symbol := sp.Dummy()] = whole
            green = green.xreplace({power: symbol})
    finder = PoleFinder(_X, sp.oo)
    fractions = split_fractions(green, finder)
    lines = []
    for pole in finder.poles:
        if _is_real(pole, finder):
            weights = _weights(fractions, pole, hidden)
            line = sp.Add(
                *(
                    (-1) ** k * weight * sp.DiracDelta(_X - pole.location, k) / math.factorial(k)
                    for k, weight in weights.items()
                )
            )
            polynomial = from_coefficients(pole.polynomial, ROOT)
            lines.append(SumOverRoots(line, ROOT, polynomial) if pole.is_family else line)
    return sp.Add(*lines)


def _weights(
    fractions: list[FactoredFraction], pole: Pole, hidden: dict[sp.Dummy, sp.Expr]
) -> dict[int, sp.Expr]:
    """The real part of the coefficient of each 1/(x - pole)**(k + 1)."""
    terms: dict[int, Terms] = defaultdict(list)
    for fraction in fractions:
        series = fraction.laurent(pole)[::-1] if fraction.orders[pole] else []
        for order, coefficient in enumerate(series):
            if not sp.Tuple(coefficient, fraction.weight).has(*hidden):
                terms[order].append((coefficient, fraction.weight))
                continue
            smooth = (coefficient * fraction.weight).xreplace(hidden)
            for k in range(order + 1):
                slope = _above_the_cuts(smooth.diff(_X, k)).xreplace({_X: pole.location})
                calls = parts(slope, sp.polygamma, sp.log)
                slope = slope.xreplace({f: f.func(*map(multiply_out, f.args)) for f in calls})
                terms[order - k].append((slope / math.factorial(k), sp.S.One))
    weights = {}
    for k, own in terms.items():
        weight = total(own)
        if (
            weight.has(sp.polygamma, sp.log, sp.tan)
            and not is_singular(weight)
            and vanishes(weight)
        ):
            continue
        if sp.count_ops(weight) < _MOST_OPERATIONS_TIDIED:
            weight = collect(own, sp.S.One)
        if is_singular(weight):
            raise MatsubaraError(
                f"The pole at {brief(pole.location)} lies on a branch point, where the spectrum is "
                "no sum of delta functions; keep a finite broadening."
            )
        weights[k] = _real_and_imaginary(weight)[0]
    return weights


def _is_real(pole: Pole, finder: PoleFinder) -> bool:
    if any(unfold(c).has(sp.I) and _real_and_imaginary(c)[1] != 0 for c in pole.polynomial):
        return False
    if not pole.is_family:
        return pole.location.is_real is not False
    are_real = {abs(root.imag) <= 1e-20 * abs(root) for root in finder.sample_roots(pole)[0]}
    if are_real != {True}:
        raise MatsubaraError(
            "A real denominator has complex roots, one of them in the upper half plane, so the "
            "function is not a retarded one; check the signs of its parameters."
        )
    return True


def _above_the_cuts(expr: sp.Expr) -> sp.Expr:
    """Functions with a cut at x + i 0, with their imaginary parts written out."""

    def on_the_axis(part: sp.Expr) -> sp.Expr:
        argument = part.args[0]
        if isinstance(part, sp.log):
            return sp.log(sp.Abs(argument)) + sp.I * sp.pi * sp.Heaviside(-argument)
        turn = sp.cos(sp.pi * part.exp) + sp.I * sp.sin(sp.pi * part.exp)
        return sp.Abs(argument) ** part.exp * (
            sp.Heaviside(argument) + turn * sp.Heaviside(-argument)
        )

    def written_out(part: sp.Basic) -> sp.Basic:
        if not part.has(_X) or part.is_Atom or isinstance(part, sp.re | sp.im | sp.sign):
            return part
        inner = part.func(*map(written_out, part.args))
        if not ((inner.is_Pow or isinstance(inner, sp.log)) and has_cut(inner, _X)):
            return inner
        if _real_and_imaginary(inner.args[0])[1] == 0:
            return on_the_axis(inner)
        if inner == part:
            return part
        return sp.re(part, evaluate=False) + sp.I * sp.im(part, evaluate=False)

    if not any(has_cut(part, _X) for part in parts(expr, sp.Pow, sp.Function)):
        return expr
    return written_out(with_limits_on_cuts(expr, _X))


def _require_no_hidden_poles(green: sp.Expr) -> None:
    for call in sp.ordered(parts(green, sp.gamma, sp.polygamma, sp.zeta)):
        if call.has(_X) and _real_and_imaginary(call.args[-1])[1] == 0:
            raise MatsubaraError(
                f"{brief(call.xreplace({_X: sp.Symbol('omega')}))} has infinitely many poles on "
                "the real axis; take -im(retarded(...))/pi with a small broadening."
            )


def _real_and_imaginary(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Whatever is written without the imaginary unit, or a symbol declared complex, is real."""
    if not any(atom.is_real is False for atom in parts(expr, sp.Symbol, type(sp.I))):
        return expr, sp.S.Zero
    if expr.is_Add:
        real, imaginary = zip(*map(_real_and_imaginary, expr.args), strict=True)
        return sp.Add(*real), sp.Add(*imaginary)
    if expr.is_Mul:
        a, b = sp.S.One, sp.S.Zero
        for c, d in map(_real_and_imaginary, expr.args):
            a, b = a * c - b * d, a * d + b * c
        return a, b
    if expr.is_Pow and expr.exp.is_Integer:
        a, b = _real_and_imaginary(expr.base)
        if expr.exp < 0:
            return tuple(part / (a**2 + b**2) ** -expr.exp for part in _power(a, -b, -expr.exp))
        return _power(a, b, expr.exp)
    if expr is sp.I:
        return sp.S.Zero, sp.S.One
    if isinstance(expr, sp.re | sp.im | sp.Abs):
        return expr, sp.S.Zero
    return sp.re(expr, evaluate=False), sp.im(expr, evaluate=False)


def _power(a: sp.Expr, b: sp.Expr, exponent: int) -> tuple[sp.Expr, sp.Expr]:
    x, y = sp.symbols("x y", real=True, cls=sp.Dummy)
    return (
        sp.Tuple(*sp.expand((x + sp.I * y) ** exponent).as_real_imag()).xreplace({x: a, y: b}).args
    )
