"""Indices, their ranges, and the sums and products that bind them.

An index is a plain SymPy symbol. A *slot* is a place where it labels something: a subscript of an
operator or of a coefficient. On a lattice only its value modulo the size counts there.
"""

import re
from collections.abc import Iterable
from itertools import chain, count

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from symbolic_core.operators.limits import require_few

N = sp.Symbol("N", integer=True, positive=True)
"""The number of sites of the lattice."""

_MOMENTUM_NAME = re.compile(r"(\\[a-z]+\{)?[kqpKQ]\}?(['_^].*|\d+)?")


class Label(sp.Symbol):
    """A constant index, such as a sublattice. It differs from every other label and number."""

    def _latex(self, printer: Printer) -> str:
        if self.name == "uparrow":
            return r"\uparrow"
        return rf"\mathrm{{{self.name}}}" if len(self.name) > 1 else self.name


UP = Label("uparrow")
DOWN = -UP  # so that -sigma is the opposite of sigma
SPIN_LABELS = (UP, DOWN)
AXES = (Label("x"), Label("y"), Label("z"))


def is_momentum(symbol: sp.Basic) -> bool:
    """Whether a free symbol has the name of a lattice momentum: k, q or p, with any decoration."""
    return bool(symbol.is_Symbol and _MOMENTUM_NAME.fullmatch(symbol.name))


class SumRange(sp.Basic):
    """What a bound index runs over."""

    def _sympystr(self, printer: Printer) -> str:
        return f"{type(self).__name__}({', '.join(map(printer._print, self.args))})"

    def limits(self, index: str, printer: Printer) -> str:
        """The scripts of a sum over it, in LaTeX."""
        return f"_{{{index} = {printer._print(self.first)}}}^{{{printer._print(self.last)}}}"


class Sites(SumRange):
    """The sites of a ring, on which site ``size + 1`` is site 1.

    Parameters
    ----------
    size
        The number of sites.
    first, last
        The limits, by default 1 and ``size``. They differ from those by fixed numbers.

    Raises
    ------
    ValueError
        If the size is no positive integer, or a limit is of another form.

    Examples
    --------
    >>> Sites(last=N - 1)  # the bonds of an open chain
    Sites(N, 1, N - 1)
    """

    def __new__(
        cls, size: sp.Expr | int = N, first: sp.Expr | int = 1, last: sp.Expr | int | None = None
    ) -> "Sites":
        size = _size(size)
        first, last = as_value(first), size if last is None else as_value(last)
        if not (first.is_Integer and (last - size).is_Integer):
            raise ValueError(f"Sites run from a number to {size} plus a number; use Integers.")
        return super().__new__(cls, size, first, last)

    size = property(lambda self: self.args[0])
    first = property(lambda self: self.args[1])
    last = property(lambda self: self.args[2])

    def limits(self, index: str, printer: Printer) -> str:
        if self != Sites(self.size):
            return super().limits(index, printer)
        ring = "" if self.size == N else rf" \in \mathbb{{Z}}_{{{printer._print(self.size)}}}"
        return f"_{{{index}{ring}}}"


class Momenta(SumRange):
    """The momenta 2 pi (n + twist) / size of a ring, between -pi and pi.

    Parameters
    ----------
    size
        The number of sites.
    twist
        0 for a periodic ring and 1/2 for an antiperiodic one.

    Examples
    --------
    >>> Momenta(4).values
    [-pi/2, 0, pi/2, pi]
    """

    def __new__(cls, size: sp.Expr | int = N, twist: sp.Expr | float = 0) -> "Momenta":
        twist = sp.S.Half if twist == 0.5 else as_value(twist)
        if twist.is_number and twist not in (0, sp.S.Half):
            raise ValueError(f"The twist of the momenta is 0 or 1/2, not {twist}.")
        return super().__new__(cls, _size(size), twist)

    size = property(lambda self: self.args[0])
    twist = property(lambda self: self.args[1])

    def limits(self, index: str, printer: Printer) -> str:
        if self == Momenta():
            return f"_{{{index}}}"
        shift = f" + {printer._print(self.twist)}" if self.twist != 0 else ""
        step = rf"\frac{{2 \pi}}{{{printer._print(self.size)}}}"
        return rf"_{{{index} \in {step} \left(\mathbb{{Z}}{shift}\right)}}"

    @property
    def values(self) -> list[sp.Expr]:
        """The momenta, once the size and the twist are numbers."""
        last = sp.floor(self.size / 2 - self.twist)
        return [2 * sp.pi * (last - n + self.twist) / self.size for n in range(self.size)][::-1]


class Integers(SumRange):
    """The integers between two limits, with no wrapping around.

    Parameters
    ----------
    first, last
        The limits, which count. They may be symbolic or infinite.

    Examples
    --------
    >>> Integers(0, sp.oo).last
    oo
    """

    def __new__(cls, first: sp.Expr | int, last: sp.Expr | int) -> "Integers":
        return super().__new__(cls, as_value(first), as_value(last))

    first = property(lambda self: self.args[0])
    last = property(lambda self: self.args[1])


class Binder(sp.Expr):
    """A sum or product. Its index is a `Dummy`, so that it can neither escape nor be captured."""

    __slots__ = ("is_commutative",)
    precedence = PRECEDENCE["Add"]
    written_out: type[sp.Expr]
    name_in_text: str
    name_in_latex: str

    def __new__(
        cls, body: sp.Expr, index: sp.Symbol, over: SumRange | Iterable[sp.Expr | int]
    ) -> sp.Expr:
        body = as_value(body)
        if not isinstance(index, sp.Symbol):
            raise TypeError(f"The index of a sum or product is a SymPy symbol, not {index!r}.")
        if not isinstance(over, SumRange | Iterable):
            raise TypeError(f"An index runs over Sites, Momenta, Integers or a list, not {over!r}.")
        if not isinstance(over, SumRange):
            return cls.written_out(*(body.xreplace({index: as_value(value)}) for value in over))
        if body == cls.written_out.identity:
            return body
        if not index.is_Dummy:
            dummy = new_index(index.name, over)
            body, index = body.xreplace({index: dummy}), dummy
        binder = super().__new__(cls, body, index, over)
        binder.is_commutative = body.is_commutative
        return binder

    body = property(lambda self: self.args[0])
    index = property(lambda self: self.args[1])
    over = property(lambda self: self.args[2])

    @property
    def bound_symbols(self) -> list[sp.Symbol]:
        return [self.index]

    @property
    def free_symbols(self) -> set[sp.Basic]:
        inside = {s for s in self.body.free_symbols if not s.has(self.index)}
        return inside | self.over.free_symbols

    is_number = False

    def at(self, value: sp.Expr) -> sp.Expr:
        """The body at one value of the index."""
        return self.body.xreplace({self.index: value})

    def with_body(self, body: sp.Expr) -> sp.Expr:
        return self.func(body, self.index, self.over)

    def _eval_conjugate(self) -> sp.Expr:
        return self.with_body(self.body.conjugate())

    def _lettered(self) -> tuple[sp.Symbol, sp.Expr]:
        """The index and the body, with a letter that nothing else in the body has."""
        parts = (part for part in sp.preorder_traversal(self) if not part.is_Dummy)
        taken = {getattr(part, "name", None) for part in parts}
        letters = "kqp" if isinstance(self.over, Momenta) else "jlmr"
        names = chain(letters, (letters[0] + "'" * primes for primes in count(1)))
        index = _Letter(next(name for name in names if name not in taken))
        return index, self.at(index)

    def _sympystr(self, printer: Printer) -> str:
        index, body = self._lettered()
        limits = "" if self.over in (Sites(), Momenta()) else f", {printer._print(self.over)}"
        return f"{self.name_in_text}_{index}({printer._print(body)}{limits})"

    def _latex(self, printer: Printer) -> str:
        index, body = self._lettered()
        text = printer._print(body)
        if body.is_Add or body.could_extract_minus_sign():
            text = rf"\left({text}\right)"
        return f"{self.name_in_latex}{self.over.limits(printer._print(index), printer)} {text}"


class _Letter(sp.Symbol):
    """A bound index while it is printed."""


class IndexedSum(Binder):
    """``IndexedSum(body, index, over)``. A list of values for ``over`` is written out at once."""

    written_out, name_in_text, name_in_latex = sp.Add, "Sum", r"\sum"

    def _eval_adjoint(self) -> sp.Expr:
        return self.with_body(self.body.adjoint())

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        return None if self.over.has(symbol) else self.with_body(self.body.diff(symbol))


class IndexedProduct(Binder):
    """``IndexedProduct(body, index, over)``, with the first index on the left."""

    written_out, name_in_text, name_in_latex = sp.Mul, "Product", r"\prod"


def new_index(name: str, over: SumRange) -> sp.Dummy:
    is_angle = isinstance(over, Momenta)
    return sp.Dummy(name, real=True) if is_angle else sp.Dummy(name, integer=True)


def with_new_indices(expr: sp.Expr) -> sp.Expr:
    """A copy that shares no bound index with any other expression."""
    return expr.xreplace({b.index: new_index(b.index.name, b.over) for b in expr.atoms(Binder)})


def values_of(over: SumRange) -> list[sp.Expr] | None:
    """The values of a range, if they are a known list."""
    length = over.size if isinstance(over, Momenta) else over.last - over.first + 1
    if not length.is_Integer:
        return None
    require_few(int(length))
    if isinstance(over, Momenta):
        return over.values if over.twist.is_number else None
    return [over.first + step for step in range(length)]


def as_value(value: object) -> sp.Expr:
    """A number, a SymPy expression or an operator, as SymPy. Text is never evaluated."""
    try:
        converted = sp.sympify(value, strict=True)
    except sp.SympifyError:
        converted = None
    if not isinstance(converted, sp.Expr) or converted.is_Matrix:
        remedy = "; `operators.read` reads LaTeX" if isinstance(value, str) else ""
        raise TypeError(f"Expected an operator, a number or a SymPy scalar, not {value!r}{remedy}.")
    return converted


def _size(size: sp.Expr | int) -> sp.Expr:
    size = as_value(size)
    if size.is_number and not (size.is_Integer and size > 0):
        raise ValueError(f"The size of a lattice is a positive integer, not {size}.")
    return size
