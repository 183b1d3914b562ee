"""Gaussian integrals over complex bosonic and Grassmann fields, written as polynomials."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.printing.printer import Printer

from symbolic_core import grassmann
from symbolic_core.gaussian.bosonic import inverse_root_determinant
from symbolic_core.gaussian.linalg import Scalar, cancel, invert, is_zero, rounded
from symbolic_core.gaussian.pfaffian import pfaffian
from symbolic_core.gaussian.wick import statistics_sign, wick
from symbolic_core.grassmann import Grassmann

__all__ = ["Gaussian", "complex_fields", "gaussian_average", "gaussian_integral"]

FieldPair = tuple[sp.Expr, sp.Expr]
# The key (i, j, ...) stands for the product x_i x_j ..., written to the left of its value.
Polynomial = dict[tuple[int, ...], sp.Expr]


@dataclass(frozen=True)
class Gaussian:
    """``prefactor * exp(exponent)``: what an integral leaves, as a function of its sources.

    A product with another one, a scalar or a polynomial in fields keeps that form.

    Parameters
    ----------
    prefactor : Expr
        A scalar, or a polynomial in the remaining fields.
    exponent : Expr
        It must be even in Grassmann generators.

    Examples
    --------
    >>> a, x = sp.symbols("a x")
    >>> 2 * Gaussian(a, x) * Gaussian(sp.S.One, x**2) / a
    Gaussian(prefactor=2, exponent=x**2 + x)
    """

    prefactor: sp.Expr
    exponent: sp.Expr

    @property
    def expr(self) -> sp.Expr:
        """The value as one expression, with a Grassmann exponential multiplied out."""
        return self.prefactor * grassmann.exp(self.exponent)

    def __mul__(self, other: "Gaussian | Scalar") -> "Gaussian":
        if not isinstance(other, Gaussian):
            other = Gaussian(_as_expression(other), sp.S.Zero)
        _require_even(self.exponent)
        _require_even(other.exponent)
        return Gaussian(self.prefactor * other.prefactor, self.exponent + other.exponent)

    def __rmul__(self, other: Scalar) -> "Gaussian":
        return Gaussian(_as_expression(other) * self.prefactor, self.exponent)

    def __truediv__(self, other: Scalar) -> "Gaussian":
        return self * grassmann.inverse(other)

    def __neg__(self) -> "Gaussian":
        return Gaussian(-self.prefactor, self.exponent)

    def integrate(self, fields: Iterable[FieldPair]) -> "Gaussian":
        """Integrate out further fields.

        Parameters
        ----------
        fields : iterable
            Pairs (conjugate, field), as for `gaussian_integral`.
        """
        return gaussian_integral(self.exponent, fields, insertion=self.prefactor)

    def coefficient(self, *factors: sp.Expr) -> sp.Expr:
        """What multiplies a product of fields in the exponent.

        Parameters
        ----------
        *factors : Expr
            The fields, whose order sets the sign for fermions.
        """
        if any(isinstance(factor, Grassmann) for factor in factors):
            return grassmann.coefficient(self.exponent, sp.Mul(*factors))
        variables = list(dict.fromkeys(factors))
        wanted = tuple(sorted(variables.index(factor) for factor in factors))
        return cancel(collect(self.exponent, variables).get(wanted, sp.S.Zero))

    def _latex(self, printer: Printer) -> str:
        prefactor, exponent = printer._print(self.prefactor), printer._print(self.exponent)
        if self.prefactor.is_Add or isinstance(self.prefactor, Grassmann):
            prefactor = rf"\left({prefactor}\right)"
        return rf"{'' if self.prefactor == 1 else prefactor} \exp\left({exponent}\right)".strip()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {sp.latex(self)}$"


def complex_fields(names: str, statistics: str) -> list[FieldPair]:
    """A pair (conjugate, field) for each name: symbols for bosons, generators for fermions.

    Parameters
    ----------
    names : str
        Read as by `sympy.symbols`. The conjugate of ``phi_1`` is called ``phibar_1``.
    statistics : {"boson", "fermion"}
        The kind of field.

    Examples
    --------
    >>> complex_fields("phi_1:3", "boson")
    [(phibar_1, phi_1), (phibar_2, phi_2)]
    >>> [(psibar, psi)] = complex_fields("psi", "fermion")
    >>> psi * psibar
    -psibar*psi
    """
    fermionic = statistics_sign(statistics) == -1
    pairs = []
    for symbol in sp.symbols(names, seq=True):
        stem, underscore, subscript = symbol.name.partition("_")
        letters = stem.rstrip("0123456789")
        both = [f"{letters}bar{stem[len(letters) :]}{underscore}{subscript}", symbol.name]
        conjugate, field = grassmann.generators(both) if fermionic else map(sp.Symbol, both)
        pairs.append((conjugate, field))
    return pairs


def gaussian_integral(
    exponent: Scalar, fields: Iterable[FieldPair], *, insertion: Scalar = 1
) -> Gaussian:
    """The integral  ∫ Π dφ* dφ  insertion * exp(exponent),  where ∫ dφ* dφ exp(-φ* φ) = 1.

    Parameters
    ----------
    exponent : Expr
        At most quadratic in ``fields``; pairing terms are allowed. Every other symbol or generator
        is a parameter or a source.
    fields : iterable
        Pairs (conjugate, field) of symbols or of Grassmann generators, in any order.
    insertion : Expr, optional
        A polynomial in the fields.

    Returns
    -------
    Gaussian
        The result as a function of the sources.

    Raises
    ------
    DivergentIntegralError
        If a bosonic integral provably diverges. Where symbols leave that open, the result holds for
        those values at which it converges.
    ValueError
        If the exponent is not quadratic, or is odd in Grassmann generators.

    Examples
    --------
    >>> (phibar, phi), (jbar, j) = complex_fields("phi j", "boson")
    >>> a = sp.Symbol("a", positive=True)
    >>> gaussian_integral(-a * phibar * phi + jbar * phi + phibar * j, [(phibar, phi)])
    Gaussian(prefactor=1/a, exponent=j*jbar/a)
    >>> (phibar, phi), (jbar, j) = complex_fields("phi j", "fermion")
    >>> gaussian_integral(-a * phibar * phi + jbar * phi + phibar * j, [(phibar, phi)])
    Gaussian(prefactor=a, exponent=1/a*jbar*j)
    """
    exponent, insertion = _as_expression(exponent), _as_expression(insertion)
    variables, statistics = _variables(fields)
    constant, sources, form = quadratic_form(exponent, variables, statistics)
    norm = _norm(form.as_immutable(), statistics)
    if statistics == "fermion" and is_zero(norm):
        # With zero modes the result is a polynomial, such as a delta function, and no exponential.
        value = grassmann.berezin(insertion, variables[::-1], exponent=exponent - constant)
        return Gaussian(cancel(value), constant)
    shift, average = _complete_square(insertion, variables, sources, form, statistics)
    remainder = constant + shift
    if isinstance(remainder, Grassmann) or remainder.is_number:
        remainder = cancel(remainder)
    return Gaussian(rounded(norm * average), remainder)


def gaussian_average(observable: Scalar, exponent: Scalar, fields: Iterable[FieldPair]) -> sp.Expr:
    """The average of a polynomial with the normalised weight exp(exponent), by Wick's theorem.

    Parameters
    ----------
    observable : Expr
        A polynomial in the fields.
    exponent, fields
        As for `gaussian_integral`.

    Raises
    ------
    ValueError
        If the weight has a zero mode or diverges.

    Examples
    --------
    >>> [(phibar, phi)] = fields = complex_fields("phi", "boson")
    >>> gaussian_average((phibar * phi) ** 2, -sp.Symbol("a") * phibar * phi, fields)
    2/a**2
    """
    variables, statistics = _variables(fields)
    _, sources, form = quadratic_form(_as_expression(exponent), variables, statistics)
    if is_zero(_norm(form.as_immutable(), statistics)):
        raise ValueError(
            "The weight has a zero mode and cannot be normalised; use gaussian_integral with "
            "the observable as its insertion."
        )
    return _complete_square(_as_expression(observable), variables, sources, form, statistics)[1]


def quadratic_form(
    exponent: sp.Expr, variables: Sequence[sp.Expr], statistics: str
) -> tuple[sp.Expr, list[sp.Expr], sp.Matrix]:
    """The parts c, j and K of  exponent = c + Σ x_a j_a + ½ Σ x_a K_ab x_b."""
    _require_even(exponent)
    polynomial = collect(exponent, variables)
    form = sp.zeros(len(variables))
    for indices, value in polynomial.items():
        if len(indices) < 2:
            continue
        if len(indices) == 2 and not isinstance(value, Grassmann):
            form[indices] += value
            form[indices[::-1]] += statistics_sign(statistics) * value
        elif cancel(value) != 0:
            term = sp.Mul(*(variables[index] for index in indices), value)
            raise ValueError(
                f"The term {term} of the exponent is not Gaussian. Expand it as an insertion "
                "or, for fermions, use berezin."
            )
    sources = [polynomial.get((index,), sp.S.Zero) for index in range(len(variables))]
    return polynomial.get((), sp.S.Zero), sources, form


def _require_even(exponent: sp.Expr) -> None:
    if any(len(monomial) % 2 for monomial in grassmann.terms(exponent)):
        raise ValueError(
            "The exponent has a term that is odd in Grassmann generators; the source of a "
            "fermion field must be a generator too."
        )


def collect(expr: sp.Expr, variables: Sequence[sp.Expr]) -> Polynomial:
    """Sort ``expr`` by powers of ``variables``, without expanding the coefficients."""
    position = {variable: index for index, variable in enumerate(variables)}
    fermionic = any(isinstance(variable, Grassmann) for variable in variables)
    parts = defaultdict(list)
    for monomial, factor in grassmann.terms(expr).items():
        if fermionic:
            # Sorting moves the variables to the front; the others keep their order.
            places = [position.get(generator, len(variables)) for generator in monomial]
            sign = (-1) ** sum(left > right for left, right in combinations(places, 2))
            indices = tuple(sorted(place for place in places if place < len(variables)))
            others = [generator for generator in monomial if generator not in position]
            parts[indices].append(sp.Mul(sign, factor, *others))
        else:
            for indices, value in _collect_scalar(factor, position).items():
                parts[indices].append(sp.Mul(value, *monomial))
    return {indices: sp.Add(*values) for indices, values in parts.items()}


def _collect_scalar(expr: sp.Expr, position: dict[sp.Expr, int]) -> Polynomial:
    if expr in position:
        return {(position[expr],): sp.S.One}
    if expr.free_symbols.isdisjoint(position):
        return {(): expr}
    if expr.is_Add:
        return _gather(item for arg in expr.args for item in _collect_scalar(arg, position).items())
    if not (expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0)):
        raise ValueError(
            f"{expr} is not a polynomial in the fields. A field and its conjugate are two "
            "independent symbols, as made by complex_fields."
        )
    result: Polynomial = {(): sp.S.One}
    for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
        result = _gather(
            (tuple(sorted(left + right)), x * y)
            for right, y in _collect_scalar(factor, position).items()
            for left, x in result.items()
        )
    return result


def _gather(items: Iterable[tuple[tuple[int, ...], sp.Expr]]) -> Polynomial:
    parts = defaultdict(list)
    for indices, value in items:
        parts[indices].append(value)
    return {indices: sp.Add(*values) for indices, values in parts.items()}


def _as_expression(value: Scalar) -> sp.Expr:
    """Also takes the 1 by 1 matrix that a product such as ``phibar.T * A * phi`` gives."""
    if isinstance(value, sp.MatrixBase) and value.shape == (1, 1):
        value = value[0]
    parts = grassmann.terms(value)
    if any(factor.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for factor in parts.values()):
        raise ValueError(f"The integrand must be finite, but it holds {value}.")
    if isinstance(value, Grassmann):
        return value
    return sp.Add(*(sp.Mul(factor, *monomial) for monomial, factor in parts.items()))


def _variables(fields: Iterable[FieldPair]) -> tuple[list[sp.Expr], str]:
    """The list (φ_1, φ*_1, φ_2, φ*_2, ...) and the statistics of its members."""
    pairs = list(fields)
    if not all(isinstance(pair, (tuple, list)) and len(pair) == 2 for pair in pairs):
        raise TypeError(f"fields must be a list of pairs (conjugate, field), not {pairs}.")
    variables = [variable for pair in pairs for variable in reversed(pair)]
    if len(set(variables)) != len(variables):
        raise ValueError(f"The fields {pairs} repeat a variable; list each one once.")
    if all(isinstance(x, sp.Symbol) and x.is_commutative for x in variables):
        return variables, "boson"
    if all(isinstance(x, Grassmann) and grassmann.terms(x) == {(x,): 1} for x in variables):
        return variables, "fermion"
    raise TypeError(
        f"The fields {pairs} must be all symbols or all Grassmann generators; integrate bosons "
        "and fermions one after the other."
    )


# One weight is often integrated with many insertions.
@lru_cache(maxsize=64)
def _norm(form: sp.ImmutableMatrix, statistics: str) -> sp.Expr:
    """The integral of exp(½ x K x)."""
    if statistics == "fermion":
        return pfaffian(form)
    indices = list(range(form.rows))
    return inverse_root_determinant(-form.extract([index ^ 1 for index in indices], indices))


@lru_cache(maxsize=64)
def _covariance(form: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    return -invert(form).as_immutable()


def _complete_square(
    insertion: sp.Expr,
    variables: Sequence[sp.Expr],
    sources: Sequence[sp.Expr],
    form: sp.Matrix,
    statistics: str,
) -> tuple[sp.Expr, sp.Expr]:
    """What the sources add to the exponent, and the average of the insertion."""
    polynomial = collect(insertion, variables)
    driven = [index for index, source in enumerate(sources) if source != 0]
    if not driven and not any(polynomial):
        return sp.S.Zero, insertion
    covariance = _covariance(form.as_immutable())

    def mean(a: int) -> sp.Expr:
        return sp.Add(*(covariance[a, b] * sources[b] for b in driven))

    shift = sp.Add(*(covariance[a, b] * sources[b] * sources[a] for a in driven for b in driven))
    if not any(polynomial):
        return shift / 2, insertion
    averages = (
        wick(indices, lambda a, b: covariance[a, b], statistics, mean=mean) * value
        for indices, value in polynomial.items()
    )
    return shift / 2, cancel(sp.Add(*averages))
