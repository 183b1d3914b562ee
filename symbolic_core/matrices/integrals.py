"""Gaussian and Berezin integrals over fields with any number of components."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from symbolic_core import facts
from symbolic_core.matrices.determinants import MatrixDeterminant, det, inverse
from symbolic_core.matrices.symbols import (
    Field,
    Length,
    MatrixNode,
    Scalar,
    base_of,
    is_even_scalar,
    shape,
    transpose,
)
from symbolic_core.matrices.wick import average
from symbolic_core.matrices.words import (
    Form,
    NotReducedError,
    joined,
    quadratic_form,
    with_signs_reduced,
    words,
)
from symbolic_core.operators.indices import Binder, Integers
from symbolic_core.trees import atoms, replaced

Variable: TypeAlias = Field | sp.Tuple
"""A field, or the fields of several slices as (field, first, last)."""


class FieldIntegral(MatrixNode):
    """An integrand, followed by each `Variable` of integration. See `integral`."""

    is_commutative = True
    precedence = PRECEDENCE["Mul"] + 1  # in brackets under a power only

    def _latex(self, printer: Printer) -> str:
        parts = []
        for variable in self.args[1:]:
            if isinstance(variable, sp.Tuple):
                first, last = map(printer._print, variable[1:])
                parts.append(rf"\prod_{{k={first}}}^{{{last}}}")
                variable = variable[0].at(sp.Symbol("k"))
            parts.append(rf"d{printer._print(variable.C)} d{printer._print(variable)} \,")
        integrand = printer.parenthesize(self.args[0], PRECEDENCE["Add"])
        return rf"\int {' '.join(parts)} {integrand}"


class RootSign(MatrixNode):
    """The sign of an integral with pairing, relative to the principal root of its determinant.

    It holds the blocks of the matrix, the size of one, and the statistics.
    """

    is_commutative = True

    def _eval_power(self, exponent: sp.Expr) -> sp.Expr | None:
        if not exponent.is_Integer:
            return None
        return self if exponent % 2 else sp.S.One

    def _latex(self, printer: Printer) -> str:
        return r"(\pm 1)"

    def _sympystr(self, printer: Printer) -> str:
        return "sign_of_root"


def integral(integrand: Scalar, *fields: Field | tuple[Field, Scalar, Scalar]) -> sp.Expr:
    """The integral over complex or Grassmann fields, with ∫ dφ* dφ exp(-φ† φ) = 1.

    It stays as written until `evaluate` or `prove` meets it. An integral over bosons is taken to
    converge. With pairing it is a root of a determinant, whose sign stays open unless `prove` is
    told that the integral is positive.

    Parameters
    ----------
    integrand
        A scalar: the exponential of an expression in fields, times any factors.
    *fields
        Each is a field, or ``(field, first, last)`` for ``field.at(k)`` on these slices.

    Raises
    ------
    TypeError
        If a variable is no field.
    ValueError
        If the integrand is no scalar, or a variable is named twice.

    Examples
    --------
    >>> from symbolic_core.matrices import Size, evaluate, field, matrix
    >>> n = Size("n")
    >>> A, psi, J = matrix("A", n), field("psi", n, -1), field("J", n, -1)
    >>> evaluate(integral(sp.exp(-psi.H * A * psi + J.H * psi + psi.H * J), psi))
    det(A)*exp(J.H*A**(-1)*J)
    """
    variables = [sp.Tuple(*item) if isinstance(item, tuple) else item for item in fields]
    if not variables or not all(isinstance(_family(item), Field) for item in variables):
        raise TypeError(f"Integrate over fields, or over (field, first, last), not over {fields}.")
    if len(set(variables)) < len(variables):
        raise ValueError(f"Name each variable of integration once, not as in {fields}.")
    value = sp.sympify(integrand, strict=True)
    for part in (value, *(call.exp for call in atoms(value, sp.exp) if call.has(Field))):
        if shape(part) not in (None, (1, 1)):
            raise ValueError(f"{part} has the shape {shape(part)}, where a scalar is needed.")
    return FieldIntegral(value, *variables)


class Weight(NamedTuple):
    """``prefactor * exp(exponent)``, still to be integrated over ``variables``."""

    prefactor: sp.Expr
    exponent: sp.Expr
    variables: tuple[Variable, ...] = ()

    @classmethod
    def of(cls, value: sp.Expr, variables: Sequence[Variable] = ()) -> "Weight":
        """A product, with its exponentials of fields and one inner integral taken apart."""
        factors: list[sp.Expr] = []
        exponents, pending = [], list(sp.Mul.make_args(value))
        while pending:
            factor = pending.pop(0)
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            if isinstance(base, sp.exp) and base.has(Field) and is_even_scalar(base.exp):
                exponents.append(power * base.exp)
            elif isinstance(factor, FieldIntegral) and _can_enter(
                factor, sp.Tuple(*factors, *exponents, *pending, *map(_family, variables))
            ):
                variables = [*factor.args[1:], *variables]
                pending += sp.Mul.make_args(factor.args[0])
            else:
                factors.append(factor)
        return cls(sp.Mul(*factors), sp.Add(*exponents), tuple(variables))

    def expr(self) -> sp.Expr:
        form = quadratic_form(self.exponent)
        constant = sp.Add(*(term for term in sp.Add.make_args(form.rest) if not term.has(Field)))
        exponent = form._replace(rest=form.rest - constant).expr()
        weight = sp.exp(exponent, evaluate=not exponent.has(Field) or exponent.has(sp.log))
        if not self.variables:
            return self.prefactor * sp.exp(constant) * weight
        factors = sp.Mul.make_args(self.prefactor * sp.exp(constant))
        constants = [f for f in factors if f.is_commutative and not f.has(Field)]
        inside, outside = sp.Mul(*(f for f in factors if f not in constants)), sp.Mul(*constants)
        return outside * FieldIntegral(inside * weight, *sorted(self.variables, key=str))


def integrated(weight: Weight) -> Weight:
    """With all those variables integrated out that a rule applies to."""
    for rule in (_gaussian, _multiplier):
        for variable in weight.variables:
            if isinstance(variable, Field):
                others = tuple(other for other in weight.variables if other != variable)
                try:
                    return integrated(rule(weight._replace(variables=others), variable))
                except NotReducedError:
                    continue
    return weight


def covariance(exponent: sp.Expr, phi: Field) -> sp.ImmutableMatrix:
    """The blocks of <Φ Φ†> for Φ = (φ, φ*), in a Gaussian weight.

    Parameters
    ----------
    exponent
        That of the weight, quadratic in the field.
    phi
        The field.

    Raises
    ------
    ValueError
        If the exponent is not quadratic, or has no term in φ† φ.

    Examples
    --------
    >>> from symbolic_core.matrices import Size, field, matrix
    >>> n = Size("n")
    >>> A, phi = matrix("A", n), field("phi", n, 1)
    >>> covariance(-phi.H * A * phi, phi)[0, 0]
    A**(-1)
    """
    return _moments(_form_in(exponent, phi), phi)[1]


def _moments(form: Form, phi: Field) -> tuple[sp.Expr, sp.ImmutableMatrix]:
    """The integral of the weight without its sources, and the covariance."""
    pairs = [(phi.C, phi), (phi.C, phi.C), (phi, phi), (phi, phi.C)]
    blocks, eta = sp.Matrix(2, 2, [-form.between(*pair) for pair in pairs]), phi.eta
    if blocks[0] == 0:
        raise NotReducedError(f"The exponent has no term in {phi.H} {phi}.")
    if blocks[1] != 0 or blocks[2] != 0:
        facts.use(facts.NAMBU)
        whole = det(blocks, phi.size)
        norm = RootSign(*whole.args, eta) * (eta**phi.size * whole) ** (-eta / 2)
        if 0 in blocks:
            norm = det(blocks[0], phi.size) ** -eta
        return norm, inverse(blocks, phi.size)
    facts.use(facts.GAUSSIAN)
    normal = _closed(joined(words(blocks[0])), phi)
    green = joined(words(normal**-1))
    norm = MatrixDeterminant(normal, phi.size) ** -eta
    return norm, sp.ImmutableMatrix([[green, 0], [0, eta * transpose(green)]])


def _gaussian(weight: Weight, phi: Field) -> Weight:
    form, eta, prefactor = _form_in(weight.exponent, phi), phi.eta, weight.prefactor
    if _has_alias(prefactor, phi) or (phi.args[3:] and _is_in_a_sum(prefactor, phi)):
        raise NotReducedError(f"{prefactor} may hold {phi} under another label.")
    columns = _source(form, phi.C), _source(form, phi)
    norm, green = _moments(form, phi)
    if _depends(prefactor, phi):
        means = [green[a, 0] * columns[0] + green[a, 1] * columns[1] for a in (0, 1)]
        prefactor = average(prefactor, phi, green, means)
    rows = [eta * transpose(column) for column in columns[::-1]]
    if green[1] == green[2] == 0:
        square = rows[0] * green[0] * columns[0]
    else:
        square = sp.Add(*(rows[a] * green[a, b] * columns[b] for a in (0, 1) for b in (0, 1))) / 2
    exponent = with_signs_reduced(_without(form, phi) + square, [eta])
    return Weight(norm * prefactor, exponent, weight.variables)


def _multiplier(weight: Weight, multiplier: Field) -> Weight:
    """Both it and the field that it constrains are integrated out."""
    form, bar, eta = _form_in(weight.exponent, multiplier), multiplier.C, multiplier.eta
    is_linear = not any({*pair} <= {bar, multiplier} for pair in form.matrices)
    for variable in weight.variables if is_linear else ():
        is_chain = isinstance(variable, sp.Tuple)
        phi = variable[0].at(variable[2]) if is_chain else variable
        slopes = form.between(bar, phi), -form.between(phi.C, multiplier)
        if any(slope == 0 or not slope.is_commutative for slope in slopes):
            continue
        value = (phi - _source(form, bar) / slopes[0]).expand()
        dagger = (phi.H + eta * transpose(_source(form, multiplier)) / slopes[1]).expand()
        value, dagger = (with_signs_reduced(side, [eta]) for side in (value, dagger))
        hidden = is_chain and not _is_outside_sums(weight, variable[2])
        hidden = hidden or _has_alias(sp.Tuple(*weight[:2]), phi)
        if hidden or sp.Tuple(value, dagger).has(phi) or _depends(weight.prefactor, multiplier):
            continue
        facts.use(facts.MULTIPLIER)
        fixed = {phi: value, phi.T: transpose(value), phi.H: dagger, phi.C: transpose(dagger)}
        rest = [other for other in weight.variables if other != variable]
        rest += [sp.Tuple(*variable[:2], variable[2] - 1)] if is_chain else []
        jacobian = sp.Mul(*slopes) ** (-eta * phi.size)
        prefactor, exponent = (
            with_signs_reduced(replaced(part, fixed), [eta])
            for part in (jacobian * weight.prefactor, _without(form, multiplier))
        )
        return Weight(prefactor, exponent, tuple(rest))
    raise NotReducedError(f"{multiplier} fixes no other variable.")


def _is_outside_sums(weight: Weight, last: sp.Expr) -> bool:
    """Whether no sum over slices reaches the slice ``last``."""
    return isinstance(last, Length) and all(
        total.over == Integers(2, last - 1) or not total.has(Field)
        for total in atoms(sp.Tuple(*weight[:2]), Binder)
    )


def _form_in(value: sp.Expr, phi: Field) -> Form:
    form = quadratic_form(value)
    is_hidden = bool(phi.args[3:]) and _is_in_a_sum(form.rest, phi)
    if is_hidden or _depends(form.rest, phi) or _has_alias(value, phi):
        raise NotReducedError(f"{form.rest} is not quadratic in {phi}.")
    return form


def _is_in_a_sum(value: sp.Expr, phi: Field) -> bool:
    """Whether a sum or a product has the field on any slice."""
    fields = (inner for total in atoms(value, Binder) for inner in atoms(total, Field))
    return any(inner.args[:3] == phi.args[:3] for inner in fields)


def _has_alias(value: sp.Basic, phi: Field) -> bool:
    """Whether the field of one slice may also occur under another label, as φ_N and φ_2 do."""
    if not phi.args[3:]:
        return False
    bound = [total.index for total in atoms(value, Binder)]
    labels = (v.args[3] for v in atoms(value, Field) if v.args[:3] == phi.args[:3] and v.args[3:])
    gaps = [label - phi.args[3] for label in labels if not label.has(*bound)]
    above_two = {n: 2 + sp.Dummy(nonnegative=True) for n in atoms(sp.Tuple(*gaps), Length)}
    return any(gap != 0 and not replaced(gap, above_two).is_nonzero for gap in gaps)


def _source(form: Form, vector: sp.Expr) -> sp.Expr:
    """The column that ``transpose(vector)`` multiplies, in the terms with other fields."""
    partners = {end for pair in form.matrices if vector in pair for end in pair}
    others = (end for end in partners if base_of(end) != base_of(vector))
    return sp.Add(*(form.between(vector, other) * other for other in others))


def _without(form: Form, phi: Field) -> sp.Expr:
    kept = {pair: m for pair, m in form.matrices.items() if phi not in map(base_of, pair)}
    return Form(form.rest, kept).expr()


def _closed(matrix: sp.Expr, phi: Field) -> sp.Expr:
    """For a field of one component, the matrix is a number."""
    return quadratic_form(matrix).rest if phi.size == 1 else matrix


def _can_enter(inner: FieldIntegral, outside: sp.Basic) -> bool:
    """Whether what stands outside an integral is free of its variables."""
    return not any(_depends(outside, _family(variable)) for variable in inner.args[1:])


def _family(variable: Variable) -> Field:
    return variable[0] if isinstance(variable, sp.Tuple) else variable


def _depends(value: sp.Basic, phi: Field) -> bool:
    """Whether the field, or one of its slices, occurs outside the integrals over it."""
    if isinstance(value, Field):
        return value == phi or value.args[:3] == phi.args
    if isinstance(value, FieldIntegral) and phi in map(_family, value.args[1:]):
        return any(isinstance(v, sp.Tuple) and v[0] == phi and v[1] != 1 for v in value.args[1:])
    return any(_depends(part, phi) for part in value.args)
