"""`Operator`: an expression in operators, together with its setting."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp
from sympy.printing.printer import Printer

from symbolic_core.operators.adjoint import adjoint, without_stars
from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import Label, as_value
from symbolic_core.operators.matrices import sparse_matrix
from symbolic_core.operators.printing import as_latex, as_text
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.substitution import NUMBERED, derivative, substituted, unified
from symbolic_core.operators.terms import Form, as_expression, letters_of, terms_of

if TYPE_CHECKING:
    from scipy import sparse


class Operator:
    r"""A sum of products of operators, states and scalars, under sums over indices.

    It is kept as it was written until `normal_ordered` is asked for. Add, multiply and raise it to
    powers like a SymPy expression. ``A[j]`` gives an index to an operator that has none.
    ``A == B`` compares canonical forms; `prove` tries harder, and finds counterexamples.

    Parameters
    ----------
    expression
        A number or a SymPy expression, which may hold operators.

    Raises
    ------
    TypeError
        If it is anything else. Text goes through `read`.

    Examples
    --------
    >>> from symbolic_core.operators import boson
    >>> a = boson("a")
    >>> (a * a.adjoint()).normal_ordered()
    1 + a†*a
    """

    # With these SymPy and NumPy leave their products with an operator to this class.
    _op_priority = 20.0
    __array_ufunc__ = None
    __iter__ = None
    _is_ordered = False

    def __init__(
        self, expression: "OperatorLike", *, _setting: OperatorSetting | None = None
    ) -> None:
        if isinstance(expression, Operator):
            self.__dict__.update(expression.__dict__)
        else:
            self._tree = as_value(expression)
            self._setting = OperatorSetting.of(self._tree) if _setting is None else _setting

    @cached_property
    def _tree(self) -> sp.Expr:
        return as_expression(terms_of(self._form), self._setting)

    @cached_property
    def _form(self) -> Form:
        return Expander(self._setting).form(self._tree)

    @cached_property
    def _names(self) -> dict[str, sp.Basic]:
        """Its symbols. Operators of two origins agree on them before they are combined."""
        form = self.__dict__.get("_form")
        parts = [self._tree] if form is None else {*form.values(), *letters_of(form)}
        return {s.name: s for part in parts for s in part.atoms(sp.Symbol) if type(s) is sp.Symbol}

    @cached_property
    def expression(self) -> sp.Expr:
        """The same as a SymPy expression, in which the operators do not commute."""
        if self._is_ordered and self._real_form != self._form:
            return as_expression(terms_of(self._real_form), self._setting)
        return without_stars(self._tree, self._setting.real)

    @property
    def terms(self) -> dict["Operator", sp.Expr]:
        """The coefficient of each word of the canonical form. Those with sums have 1."""
        pairs = (
            (term, sp.S.One)
            if term.bound
            else (term._replace(coefficient=sp.S.One), term.coefficient)
            for term in terms_of(self._real_form)
        )
        return {
            from_form({(term.bound, term.word): term.coefficient}, self._setting): (
                as_expression([term._replace(bound=(), coefficient=weight, word=())], self._setting)
            )
            for term, weight in pairs
        }

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """Its parameters and free indices, with N if it has a lattice sum."""
        expression = self.expression
        names = {entry.base.label for entry in expression.atoms(sp.Indexed)}
        return {s for s in expression.free_symbols - names if not isinstance(s, Label)}

    @cached_property
    def _real_form(self) -> Form:
        real = self._setting.real
        pairs = ((key, without_stars(value, real)) for key, value in self._form.items())
        return {key: value for key, value in pairs if value != 0}

    def adjoint(self) -> "Operator":
        """The Hermitian conjugate.

        Examples
        --------
        >>> from symbolic_core.operators import fermion
        >>> c = fermion("c")
        >>> (sp.I * c[1] * c[2]).adjoint()
        -I*c†[2]*c†[1]
        """
        return Operator(adjoint(self._tree, self._setting.real), _setting=self._setting)

    def normal_ordered(self) -> "Operator":
        r"""The same operator in canonical form: creators to the left, with all remainders kept.

        Raises
        ------
        ValueError
            If a product has too many terms.

        Examples
        --------
        >>> from symbolic_core.operators import read
        >>> read(r"\sum_j c_j c_j^\dagger", fermions="c").normal_ordered()
        N + Sum_j(-c†[j]*c[j])
        """
        return from_form(self._form, self._setting)

    def subs(self, values: Any = None, value: Any = None, /, **named: Any) -> "Operator":
        r"""Replace symbols, indexed coefficients and operators, all at once.

        Parameters
        ----------
        values, value, named
            As in SymPy, or ``subs(t=1)``. Symbols are found by their names. A key such as
            ``c[j]`` stands for every index, and its adjoint is replaced too. An indexed coefficient
            may get a function of its indices, or an array that is counted from site 1.

        Raises
        ------
        ValueError
            If a key is no symbol, indexed coefficient or single operator.

        Examples
        --------
        >>> from symbolic_core.operators import read
        >>> H = read(r"\sum_k \epsilon_k c_k^\dagger c_k", fermions="c")
        >>> H.subs(epsilon=lambda k: -2 * sp.cos(k))
        Sum_k(-2*cos(k)*c†[k]*c[k])
        """
        given = [(values, value)] if value is not None else values or {}
        pairs = [*(given.items() if isinstance(given, Mapping) else given), *named.items()]
        setting = self._setting
        for _, new in pairs:
            setting |= new._setting if isinstance(new, Operator) else OperatorSetting()
        plain = [
            tuple(part._tree if isinstance(part, Operator) else part for part in pair)
            for pair in pairs
        ]
        tree, setting = substituted(self._tree, setting, plain)
        return Operator(tree, _setting=setting)

    def diff(self, *symbols: sp.Expr | int) -> "Operator":
        r"""The derivative by parameters.

        Parameters
        ----------
        symbols
            Symbols or their names, each perhaps followed by the order of the derivative.

        Raises
        ------
        ValueError
            For a function of an operator that does not commute with its own derivative.

        Examples
        --------
        >>> from symbolic_core.operators import read
        >>> read(r"g^2 (a + a^\dagger)", bosons="a").diff("g")
        2*g*(a† + a)
        """
        tree, last = self.expression, None
        for symbol in symbols:
            repeats = 1
            if isinstance(symbol, int | sp.Integer) and last is not None:
                symbol, repeats = last, int(symbol) - 1
            for _ in range(repeats):
                tree = derivative(tree, last := symbol, Expander(self._setting))
        return Operator(tree, _setting=self._setting)

    def matrix(self, sites: int | None = None, cutoff: int | None = None) -> "sparse.csr_array":
        r"""The sparse matrix on a ring of ``sites`` sites, once every symbol has a value.

        It is the exact operator between the states below the cutoff, so it does not depend on the
        order in which a product was written. The modes are ordered by species and then by slots,
        the first varying most slowly; the sites are 1 to N, and 0 is N. Occupations count
        upward, and Sz downward.

        Parameters
        ----------
        sites
            The value of N. It is not needed for operators without indices.
        cutoff
            The number of levels of each boson or oscillator: its occupation is below that.

        Raises
        ------
        ValueError
            If a symbol has no value, the cutoff is missing, or the matrix is too large.

        Examples
        --------
        >>> from symbolic_core.operators import read
        >>> read(r"\sum_j c_j^\dagger c_j", fermions="c").matrix(2).diagonal()
        array([0., 1., 1., 2.])
        """
        return sparse_matrix(self.expression, self._setting, sites, cutoff)

    def __getitem__(self, indices: sp.Expr | int | tuple[sp.Expr | int, ...]) -> "Operator":
        added = indices if isinstance(indices, tuple) else (indices,)
        generators = self._tree.atoms(Generator)
        tree = self._tree.xreplace({g: g.species(g.part, *g.slots, *added) for g in generators})
        return Operator(
            tree, _setting=replace(self._setting, modes=frozenset()) | OperatorSetting.of(tree)
        )

    def _combined(self, other: "OperatorLike", combine: Any) -> Any:
        try:
            left, right, setting = in_one_setting(self, other)
        except TypeError:
            return NotImplemented
        return Operator(combine(left._tree, right._tree), _setting=setting)

    def __add__(self, other: "OperatorLike") -> "Operator":
        return self._combined(other, lambda a, b: a + b)

    __radd__ = __add__

    def __sub__(self, other: "OperatorLike") -> "Operator":
        return self._combined(other, lambda a, b: a - b)

    def __rsub__(self, other: "OperatorLike") -> "Operator":
        return self._combined(other, lambda a, b: b - a)

    def __mul__(self, other: "OperatorLike") -> "Operator":
        return self._combined(other, lambda a, b: a * b)

    def __rmul__(self, other: "OperatorLike") -> "Operator":
        return self._combined(other, lambda a, b: b * a)

    def __truediv__(self, other: "OperatorLike") -> "Operator":
        return self._combined(other, lambda a, b: a * b**-1)

    def __rtruediv__(self, other: "OperatorLike") -> "Operator":
        return self._combined(other, lambda a, b: b * a**-1)

    def __pow__(self, exponent: int | sp.Expr) -> "Operator":
        return self._combined(exponent, lambda a, b: a**b)

    def __neg__(self) -> "Operator":
        return -1 * self

    def __pos__(self) -> "Operator":
        return self

    def __eq__(self, other: object) -> bool:
        try:
            left, right, setting = in_one_setting(self, other)
        except TypeError:
            return NotImplemented
        if "_form" in left.__dict__ and left._form == right.__dict__.get("_form"):
            return True
        expander = Expander(setting)
        difference = without_stars(left._tree - right._tree, setting.real)
        return expander.expression(expander.form(difference)) == 0

    def __hash__(self) -> int:
        return hash(frozenset(word for _, word in self._real_form))

    def __bool__(self) -> bool:
        return self != 0

    def _sympy_(self) -> sp.Expr:
        return self.expression

    def _sympystr(self, printer: Printer) -> str:
        return as_text(self.expression)

    def _latex(self, printer: Printer) -> str:
        return as_latex(self.expression)

    def _repr_latex_(self) -> str:
        escaped = as_latex(self.expression).replace("$", r"\$")
        return "$\\displaystyle " + escaped.replace("<", r"\lt ").replace(">", r"\gt ") + "$"

    def __repr__(self) -> str:
        return as_text(self.expression)


def from_form(form: Form, setting: OperatorSetting) -> Operator:
    """An operator whose expression is only built when it is needed."""
    operator = Operator.__new__(Operator)
    operator._form, operator._setting, operator._is_ordered = form, setting, True
    return operator


OperatorLike: TypeAlias = Operator | sp.Expr | complex


def in_one_setting(
    first: OperatorLike, second: OperatorLike
) -> tuple[Operator, Operator, OperatorSetting]:
    """Two operands as operators that agree on their symbols, and their joint setting."""
    left, right = (x if isinstance(x, Operator) else Operator(x) for x in (first, second))
    setting = left._setting | right._setting
    if _disagree(left._names, right._names) or _disagree(right._names, left._names):
        trees, setting = unified([left._tree, right._tree], setting)
        left, right = (Operator(tree, _setting=setting) for tree in trees)
    return left, right, setting


def _disagree(names: dict[str, sp.Basic], others: dict[str, sp.Basic]) -> bool:
    stems = (found[1] for found in map(NUMBERED.fullmatch, names) if found)
    return any(others.get(name, s) != s for name, s in names.items()) or any(
        stem in others for stem in stems
    )


def form_in(operator: Operator, setting: OperatorSetting) -> Form:
    """The canonical form of an operator, as a part of something larger."""
    if operator._setting.orders_like(setting):
        return operator._form
    return Expander(setting).form(operator._tree)
