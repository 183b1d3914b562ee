"""Arranges a sum of residues the way it would be written by hand."""

import itertools
from collections import defaultdict

import sympy as sp

from symbolic_core.matsubara.algebra import OpaqueParts, multiply_out, tidy
from symbolic_core.matsubara.fractions import irrational_part, split_fractions
from symbolic_core.matsubara.frequencies import Frequency, static_cases
from symbolic_core.matsubara.poles import PoleFinder
from symbolic_core.occupation import OccupationFunction, occupation

_MAX_OPERATIONS_TO_REGROUP = 600

Terms = list[tuple[sp.Expr, sp.Expr]]
"""A sum of (algebraic coefficient) * (thermal function)."""


def is_written_negative(energy: sp.Expr) -> bool:
    """True for exactly one of x and -x: the negative one, where that is known."""
    if energy.is_positive or energy.is_negative:
        return bool(energy.is_negative)
    return bool(energy.could_extract_minus_sign())


def collect(terms: Terms, eta: sp.Expr) -> sp.Expr:
    """Add the coefficients of each function, then the functions that share a coefficient."""
    by_function = defaultdict(list)
    for coefficient, function in terms:
        number, function = function.as_coeff_Mul()
        by_function[function].append(tidy(_reduce_sign(number * coefficient, eta)))
    by_coefficient = defaultdict(list)
    for function, parts in by_function.items():
        number, coefficient = _oriented(tidy(sp.Add(*parts)))
        if eta.is_Symbol and eta in sp.Mul.make_args(coefficient):
            number, coefficient = number * eta, coefficient / eta
        by_coefficient[coefficient].append(number * function)
    groups = []
    for coefficient, functions in by_coefficient.items():
        content, function = sp.Add(*functions).primitive()
        if function.is_Add and all(term.could_extract_minus_sign() for term in function.args):
            content, function = -content, -function
        groups.append(sp.Mul(content, coefficient, function))
    return sp.Add(*groups)


def _oriented(coefficient: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Split off a number, and give each bracket a standard sign: 1/(b - a) is -1, 1/(a - b)."""
    number, factors = sp.S.One, []
    for factor in sp.Mul.make_args(coefficient):
        base, exponent = factor.as_base_exp()
        if factor.is_Rational:
            number *= factor
        elif base.is_Add and exponent.is_Integer and base.could_extract_minus_sign():
            number *= (-1) ** exponent
            factors.append((-base) ** exponent)
        else:
            factors.append(factor)
    return number, sp.Mul(*factors)


def _reduce_sign(expr: sp.Expr, eta: sp.Expr) -> sp.Expr:
    """Use eta**2 = 1."""
    if not eta.is_Symbol:
        return expr
    powers = [p for p in expr.atoms(sp.Pow) if p.base == eta and p.exp.is_Integer]
    return expr.xreplace({p: eta ** (p.exp % 2) for p in powers})


def reduce_occupations(terms: Terms) -> Terms:
    """Multiply out the products of occupations that a nested sum leaves, and simplify them.

    Identities such as n_B(x + y) (1 + n_B(x) + n_B(y)) = n_B(x) n_B(y) remove the functions
    of combined energies, and with them the false pole of n_B(x - y) at x = y.
    """
    reduced = {function: _monomials(_addition_theorem(function)) for _, function in terms}
    return [
        (coefficient * factor, monomial)
        for coefficient, function in terms
        for factor, monomial in reduced[function]
    ]


def _addition_theorem(function: sp.Expr) -> sp.Expr:
    present = sorted(function.atoms(OccupationFunction), key=sp.default_sort_key)
    if not all(n.eta.is_Number for n in present):
        return function
    for combined in present:
        others = [n for n in present if n != combined]
        for pair in itertools.combinations_with_replacement(others, 2):
            for signs in itertools.product((1, -1), repeat=2):
                parts = list(zip(pair, signs, strict=True))
                if multiply_out(combined.args[0] - sum(s * n.args[0] for n, s in parts)) != 0:
                    continue
                boltzmann = sp.Mul(*((n.eta + 1 / n) ** s for n, s in parts))
                opaque = OpaqueParts()
                replaced = function.xreplace({combined: 1 / (boltzmann - combined.eta)})
                candidate = sp.cancel(opaque.hide(replaced))
                if not opaque.show(sp.denom(candidate)).has(OccupationFunction):
                    return opaque.show(candidate)
    return function


def _monomials(expr: sp.Expr) -> Terms:
    """Multiply out the occupation functions only, with n(-x) = -eta - n(x)."""
    if not expr.has(OccupationFunction, sp.Heaviside, sp.exp):
        return [(expr, sp.S.One)]
    if expr.is_Add:
        return [term for part in expr.args for term in _monomials(part)]
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
        factors = expr.args if expr.is_Mul else [expr.base] * int(expr.exp)
        return [
            (sp.Mul(*(c for c, _ in choice)), sp.Mul(*(f for _, f in choice)))
            for choice in itertools.product(*map(_monomials, factors))
        ]
    if isinstance(expr, OccupationFunction) and expr.args[0].as_coeff_Mul()[0] < 0:
        return [(-expr.eta, sp.S.One), (sp.S.NegativeOne, occupation(-expr.args[0], expr.eta))]
    return [(sp.S.One, expr)]


def group_by_external_pole(result: sp.Expr, beta: sp.Expr, eta: sp.Expr) -> sp.Expr:
    """The spectral form, a sum of weight/(i nu - energy)**k, unless it is much the longer."""
    frequencies = sorted(result.atoms(Frequency), key=sp.default_sort_key)
    if not frequencies or result.has(sp.Piecewise, sp.log):
        return result
    if len(frequencies) > 1 and sp.count_ops(result) > _MAX_OPERATIONS_TO_REGROUP:
        return result
    z = sp.Dummy("z")
    rational = result.xreplace({frequencies[0]: -sp.I * z})
    if irrational_part(rational, z) is not None:
        return result
    finder = PoleFinder(z, beta)
    fractions = split_fractions(rational, finder)
    if any(pole.is_family for pole in finder.poles):
        return result
    weights: dict[sp.Expr, Terms] = defaultdict(list)
    for fraction in fractions:
        expansion = [(z**k, c) for k, c in enumerate(fraction.at_infinity()[1:])]
        for pole in fraction.orders:
            series = enumerate(fraction.laurent(pole)[::-1], start=1)
            expansion += [((z - pole.location) ** -k, c) for k, c in series]
        for power, coefficient in expansion:
            weights[power] += [(coefficient * c, f) for c, f in _monomials(fraction.weight)]
    spectral = sp.Add(*(power * collect(terms, eta) for power, terms in weights.items()))
    spectral = spectral.xreplace({z: sp.I * frequencies[0]})
    if sp.count_ops(spectral) > 1.5 * sp.count_ops(result):
        return result
    # Partial fractions divide by differences of poles, which may be frequencies that can be zero.
    denominators = {p.base for p in spectral.atoms(sp.Pow) if p.exp.is_negative}
    if any(static_cases(d, beta) for d in denominators if not d.has(frequencies[0])):
        return result
    return spectral
