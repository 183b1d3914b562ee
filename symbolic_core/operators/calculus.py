"""Sums, commutators, exponentials, similarity transformations and traces."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral

import sympy as sp

from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.expression import (
    Operator,
    OperatorLike,
    form_in,
    from_form,
    in_one_setting,
)
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import (
    Binder,
    IndexedProduct,
    IndexedSum,
    Momenta,
    Sites,
    SumRange,
    is_momentum,
    with_new_indices,
)
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.states import OperatorTrace
from symbolic_core.operators.terms import terms_of


def _bound(
    binder: type[Binder],
    body: OperatorLike,
    index: sp.Symbol,
    over: SumRange | Iterable[sp.Expr | int] | None,
) -> Operator:
    operator = Operator(body)
    if not isinstance(index, sp.Symbol):
        raise TypeError(f"The index of a sum or product is a SymPy symbol, not {index!r}.")
    if over is None:
        over = Momenta() if is_momentum(index) else Sites()
    tree = binder(operator._tree, operator._names.get(index.name, index), over)
    kept = frozenset() if not isinstance(over, SumRange) else operator._setting.modes
    return Operator(
        tree, _setting=replace(operator._setting, modes=kept) | OperatorSetting.of(tree)
    )


def summation(
    body: OperatorLike, index: sp.Symbol, over: SumRange | Iterable[sp.Expr | int] | None = None
) -> Operator:
    """The sum of an operator over an index.

    Parameters
    ----------
    body
        An operator or a scalar.
    index
        A SymPy symbol.
    over
        `Sites`, `Momenta`, `Integers` or a list of values. By default the momenta of the lattice
        for an index named k, q or p, and its sites for any other.

    Raises
    ------
    TypeError
        If the index is no symbol.

    Examples
    --------
    >>> from symbolic_core.operators import fermion
    >>> c, j = fermion("c"), sp.Symbol("j")
    >>> summation(c[j].adjoint() * c[j + 1], j)
    Sum_j(c†[j]*c[j + 1])
    """
    return _bound(IndexedSum, body, index, over)


def product(
    body: OperatorLike, index: sp.Symbol, over: SumRange | Iterable[sp.Expr | int] | None = None
) -> Operator:
    """The product of an operator over an index, with the first factor on the left.

    Parameters
    ----------
    body, index, over
        As in `summation`.

    Raises
    ------
    TypeError
        If the index is no symbol.

    Examples
    --------
    >>> from symbolic_core.operators import pauli
    >>> (_, _, Z), j = pauli(), sp.Symbol("j")
    >>> product(Z[j], j, [1, 2])
    sigmaz[1]*sigmaz[2]
    """
    return _bound(IndexedProduct, body, index, over)


def _bracket(first: OperatorLike, second: OperatorLike, sign: int) -> Operator:
    left, right, setting = in_one_setting(first, second)
    forms = form_in(left, setting), form_in(right, setting)
    return from_form(Expander(setting).product(*forms, sign), setting)


def commutator(A: OperatorLike, B: OperatorLike) -> Operator:
    r"""AB - BA, normal-ordered.

    Parameters
    ----------
    A, B
        Operators or scalars.

    Raises
    ------
    ValueError
        If the product has too many terms.

    Examples
    --------
    >>> from symbolic_core.operators import read
    >>> H = read(r"\sum_j c_j^\dagger c_{j+1}", fermions="c")
    >>> commutator(read("c_l", fermions="c"), H)
    c[l + 1]
    """
    return _bracket(A, B, -1)


def anticommutator(A: OperatorLike, B: OperatorLike) -> Operator:
    """AB + BA, normal-ordered.

    Parameters
    ----------
    A, B
        Operators or scalars.

    Raises
    ------
    ValueError
        If the product has too many terms.

    Examples
    --------
    >>> from symbolic_core.operators import fermion
    >>> c, (i, j) = fermion("c"), sp.symbols("i j")
    >>> anticommutator(c[i], c[j].adjoint())
    KroneckerDelta(i, j)
    """
    return _bracket(A, B, 1)


def exp(A: OperatorLike) -> Operator:
    r"""The exponential. Normal ordering works it out where the powers of A close.

    Parameters
    ----------
    A
        An operator or a scalar.

    Raises
    ------
    TypeError
        If it is no operator or scalar.

    Examples
    --------
    >>> from symbolic_core.operators import pauli
    >>> (X, _, _), theta = pauli(), sp.Symbol("theta", real=True)
    >>> exp(sp.I * theta * X).normal_ordered()
    cos(theta) + I*sin(theta)*sigmax
    """
    operator = Operator(A)
    return Operator(sp.exp(operator._tree), _setting=operator._setting)


def similarity(A: OperatorLike, B: OperatorLike, order: int | None = None) -> Operator:
    r"""e^A B e^-A, normal-ordered.

    Parameters
    ----------
    A, B
        Operators.
    order
        The highest power of A in the series of commutators. By default the series is summed.

    Raises
    ------
    ValueError
        If the series does not close and there is no order.

    Examples
    --------
    >>> from symbolic_core.operators import boson
    >>> a, r = boson("a"), sp.Symbol("r", real=True)
    >>> similarity(r * (a**2 - a.adjoint() ** 2) / 2, a)
    sinh(r)*a† + cosh(r)*a
    """
    exponent, operator, setting = in_one_setting(A, B)
    expander = Expander(setting)
    if order is None:
        return from_form(
            expander.form(_summed_series(exponent._tree, operator._tree, expander)), setting
        )
    if not (isinstance(order, Integral) and order >= 0):
        raise ValueError(f"order must be an integer of at least 0, not {order!r}.")
    nested, terms = form_in(operator, setting), []
    for power in range(order + 1):
        if power:
            nested = expander.product(form_in(exponent, setting), nested, -1)
        terms += [term.scaled(1 / sp.factorial(power)) for term in terms_of(nested)]
    return from_form(expander.canonicaliser.form(terms), setting)


def _summed_series(exponent: sp.Expr, operator: sp.Expr, expander: Expander) -> sp.Expr:
    z = sp.Dummy()

    def image(part: sp.Expr) -> sp.Expr | None:
        if (found := expander.commutators(exponent, part)) is None:
            return None
        weighted = zip(found.weights(sp.Lambda(z, sp.exp(z))), found.powers, strict=True)
        return with_new_indices(sp.Add(*(w * expander.expression(power) for w, power in weighted)))

    # The transformation respects sums and products, so it is enough to know it for each letter.
    images = {generator: image(generator) for generator in operator.atoms(Generator)}
    whole = image(operator) if None in images.values() else operator.xreplace(images)
    if whole is None:
        raise ValueError("The series of commutators does not close; give the order to stop at.")
    return whole


def trace(A: OperatorLike) -> Operator:
    r"""The trace over all modes that the operator names: over the whole lattice, if it has indices.

    Parameters
    ----------
    A
        An operator. The trace of bosons or free operators without a projector stays symbolic.

    Raises
    ------
    TypeError
        If it is no operator or scalar.

    Examples
    --------
    >>> from symbolic_core.operators import read
    >>> trace(read(r"\left(\sum_j \sigma^z_j\right)^2", paulis=r"\sigma"))
    2**N*N
    """
    operator = Operator(A)
    return Operator(OperatorTrace(operator._tree), _setting=operator._setting).normal_ordered()
