"""Matrices and vectors of fields whose size is a symbol.

They are non-commutative SymPy expressions. Beside a matrix, a number is that multiple of the
identity, so ``1 - A**-1`` means what it does on a blackboard.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Self, TypeAlias

import sympy as sp
from sympy.core.symbol import Str
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction
from sympy.printing.printer import Printer

from symbolic_core.occupation import OccupationFunction
from symbolic_core.operators.indices import Binder, IndexedProduct, IndexedSum
from symbolic_core.trees import with_arguments

Shape = tuple[sp.Expr, sp.Expr]
Scalar: TypeAlias = sp.Expr | int

_SINGLE_VALUED = (sp.exp, HyperbolicFunction, TrigonometricFunction, OccupationFunction)


class Size(sp.Symbol):
    """A number of modes, or another size that is left open: any positive integer.

    Parameters
    ----------
    name
        As for a SymPy symbol.

    Examples
    --------
    >>> Size("n").is_positive
    True
    """

    is_size = True

    def __new__(cls, name: str, **_: bool) -> Self:
        return super().__new__(cls, name, integer=True, positive=True)


class Length(Size):
    """The length of a chain of time slices or of replicas: any integer from 2 up.

    Sums over a chain may have shifted limits and indices, as in ``sum_over(f(k - 1), k, 2, N)``.

    Parameters
    ----------
    name
        As for a SymPy symbol.

    Examples
    --------
    >>> Length("N").is_integer
    True
    """


class MatrixNode(sp.Expr):
    """The base class of the expressions that this package adds to SymPy's."""

    is_number = False

    def _sympystr(self, printer: Printer) -> str:
        return f"{type(self).__name__}({', '.join(map(printer._print, self.args))})"


class Letter(MatrixNode):
    """A single matrix or vector. Products of letters are called words."""

    is_commutative = False

    @property
    def shape(self) -> Shape:
        """Rows and columns."""
        raise NotImplementedError

    @property
    def T(self) -> sp.Expr:
        """The transpose."""
        return transpose(self)

    @property
    def C(self) -> sp.Expr:
        """The complex conjugate of each entry."""
        return conjugate(self)

    @property
    def H(self) -> sp.Expr:
        """The adjoint."""
        return adjoint(self)

    def flipped(self, transposed: bool, conjugated: bool) -> sp.Expr:
        """The transpose, the conjugate or both, simplified by the declared symmetries."""
        if not (transposed or conjugated):
            return self
        return sp.Expr.__new__(Flip, self, sp.S(transposed), sp.S(conjugated))

    def _eval_transpose(self) -> sp.Expr:
        return self.T

    def _eval_conjugate(self) -> sp.Expr:
        return self.C

    def _eval_adjoint(self) -> sp.Expr:
        return self.H


class Flip(Letter):
    """The transpose, the conjugate or the adjoint of a letter."""

    def __new__(cls, base: sp.Expr, transposed: sp.Basic, conjugated: sp.Basic) -> sp.Expr:
        return _flipped(base, bool(transposed), bool(conjugated))

    @property
    def shape(self) -> Shape:
        return self.args[0].shape[::-1] if self.args[1] else self.args[0].shape

    def flipped(self, transposed: bool, conjugated: bool) -> sp.Expr:
        base, was_transposed, was_conjugated = self.args
        return base.flipped(transposed != bool(was_transposed), conjugated != bool(was_conjugated))

    def _latex(self, printer: Printer) -> str:
        base, transposed, conjugated = self.args
        if isinstance(base, Field) and base.size == 1:
            transposed = False
        mark = (r"\dagger" if conjugated else "T") if transposed else "*" if conjugated else ""
        return f"{{{printer._print(base)}^{{{mark}}}}}" if mark else printer._print(base)

    def _sympystr(self, printer: Printer) -> str:
        base, transposed, conjugated = self.args
        return f"{printer._print(base)}.{('H' if conjugated else 'T') if transposed else 'C'}"


class MatrixSymbol(Letter):
    """A matrix with a name. `matrix` makes one."""

    @property
    def name(self) -> str:
        return self.args[0].name

    @property
    def shape(self) -> Shape:
        return self.args[1:3]

    @property
    def symmetry(self) -> sp.Expr:
        """The sign that transposition gives, or 0 if there is no such symmetry."""
        return self.args[3]

    def is_(self, quality: str) -> bool:
        """Whether it was declared real, hermitian, positive, diagonal or unitary."""
        return quality in self.args[4].name.split()

    @property
    def eigenvalue(self) -> sp.Symbol:
        """The symbol for any one eigenvalue, to state conditions on all of them."""
        known = {"positive": self.is_("positive") or None, "real": self.is_("hermitian") or None}
        return sp.Symbol(self.name, **{key: True for key, value in known.items() if value})

    def flipped(self, transposed: bool, conjugated: bool) -> sp.Expr:
        if self.is_("unitary") and (transposed if self.is_("real") else conjugated):
            return super().flipped(not transposed, False) ** -1
        conjugated = conjugated and not self.is_("real")
        if conjugated and self.is_("hermitian"):
            transposed, conjugated = not transposed, False
        if transposed and self.symmetry != 0:
            return self.symmetry * super().flipped(False, conjugated)
        return super().flipped(transposed, conjugated)

    def _latex(self, printer: Printer) -> str:
        return _braced(printer._print(sp.Symbol(self.name)))

    def _sympystr(self, printer: Printer) -> str:
        return self.name


class Field(Letter):
    """A column of complex or Grassmann variables. `field` makes one."""

    @property
    def name(self) -> str:
        """With the number of the slice, if it has one."""
        return "_".join([self.args[0].name, *map(_text, self.args[3:])])

    @property
    def size(self) -> sp.Expr:
        return self.args[1]

    @property
    def eta(self) -> sp.Expr:
        """The sign for the exchange of two components."""
        return self.args[2]

    @property
    def shape(self) -> Shape:
        return self.size, sp.S.One

    def at(self, index: Scalar) -> "Field":
        """The field of this name on the time slice, or the replica, with this number."""
        return Field(*self.args[:3], sp.S(index))

    def __getitem__(self, index: Scalar) -> sp.Expr:
        """A component, counted from 1."""
        return entry(self, index)

    __iter__ = None

    def _latex(self, printer: Printer) -> str:
        name = printer._print(sp.Symbol(self.args[0].name))
        return f"{name}_{{{printer._print(self.args[3])}}}" if self.args[3:] else name

    def _sympystr(self, printer: Printer) -> str:
        return self.name


class Unit(Letter):
    """The column of this size with a single 1, at this index."""

    @property
    def shape(self) -> Shape:
        return self.args[0], sp.S.One

    @property
    def index(self) -> sp.Expr:
        return self.args[1]

    def flipped(self, transposed: bool, conjugated: bool) -> sp.Expr:
        return super().flipped(transposed, False)

    def _latex(self, printer: Printer) -> str:
        return f"e_{{{printer._print(self.index)}}}"


class MatrixEntry(MatrixNode):
    """The entry of a matrix in a row and a column. `entry` makes one."""

    is_commutative = True

    def _latex(self, printer: Printer) -> str:
        inside, row, column = map(printer._print, self.args)
        if not isinstance(self.args[0], MatrixSymbol):
            inside = rf"\left({inside}\right)"
        return f"{{{inside}}}_{{{row} {column}}}"


class FieldFunction(MatrixNode):
    """An unspecified function of vectors of fields, such as a Hamiltonian. For fermions, even.

    Parameters
    ----------
    name
        Its letter.
    *arguments
        Rows and columns that are linear in fields, and any scalar labels.

    Examples
    --------
    >>> phi = field("phi", Size("n"), 1)
    >>> FieldFunction("H", phi.H, phi)
    H(phi.H, phi)
    """

    is_commutative = True

    def __new__(cls, name: str | Str, *arguments: Scalar) -> Self:
        label = name if isinstance(name, Str) else Str(name)
        return super().__new__(cls, label, *(sp.sympify(a, strict=True) for a in arguments))

    def _latex(self, printer: Printer) -> str:
        return rf"{self.args[0].name}\left({', '.join(map(printer._print, self.args[1:]))}\right)"

    def _sympystr(self, printer: Printer) -> str:
        return f"{self.args[0].name}({', '.join(map(printer._print, self.args[1:]))})"


def matrix(
    name: str,
    rows: Scalar,
    columns: Scalar | None = None,
    *,
    real: bool = False,
    hermitian: bool = False,
    positive: bool = False,
    diagonal: bool = False,
    unitary: bool = False,
    symmetry: Scalar = 0,
) -> MatrixSymbol:
    """A complex matrix of any size.

    Parameters
    ----------
    name
        As for a SymPy symbol.
    rows, columns
        Expressions in `Size` symbols. It is square unless ``columns`` is given.
    real, hermitian, positive, diagonal, unitary
        What else is known. A positive matrix is Hermitian, with positive eigenvalues.
    symmetry
        The sign that transposition gives: 1, -1, or a symbol for either, such as ``eta``.

    Raises
    ------
    ValueError
        If a size is no positive integer, or a matrix with a symmetry is not square.

    Examples
    --------
    >>> F = matrix("F", Size("n"), symmetry=-1)
    >>> F.H
    -F.C
    """
    shape = _size(rows), _size(rows if columns is None else columns)
    hermitian = hermitian or positive or (real and (diagonal or symmetry == 1))
    if diagonal or (real and hermitian):
        symmetry, real = 1, real or hermitian
    if shape[0] != shape[1] and (hermitian or unitary or symmetry != 0):
        raise ValueError(f"{name} has the shape {shape}; only a square matrix has a symmetry.")
    if sp.S(symmetry).is_number and symmetry not in (0, 1, -1):
        raise ValueError(f"The symmetry of {name} is a sign, 1 or -1, not {symmetry}.")
    qualities = {"real": real, "hermitian": hermitian, "positive": positive, "diagonal": diagonal}
    if unitary and (hermitian or symmetry != 0):
        raise ValueError(f"{name} can be unitary, or have a symmetry, but not both.")
    qualities["unitary"] = unitary
    declared = " ".join(quality for quality, holds in qualities.items() if holds)
    return MatrixSymbol(Str(name), *shape, sp.S(symmetry), Str(declared))


def field(name: str, size: Scalar, eta: Scalar) -> Field:
    """A column of complex variables or of Grassmann variables, of any size.

    Parameters
    ----------
    name
        As for a SymPy symbol.
    size
        The number of components.
    eta
        1 for bosons, -1 for fermions, or a symbol that stands for both.

    Raises
    ------
    ValueError
        If the size is no positive integer, or ``eta`` is neither a sign nor a symbol.

    Examples
    --------
    >>> n = Size("n")
    >>> phi = field("phi", n, -1)
    >>> phi.H * matrix("A", n) * phi
    phi.H*A*phi
    """
    if eta not in (1, -1) and not isinstance(eta, sp.Symbol):
        raise ValueError(f"eta is 1 for bosons, -1 for fermions, or a symbol, not {eta!r}.")
    return Field(Str(name), _size(size), sp.S(eta))


def entry(value: Scalar, *indices: Scalar) -> sp.Expr:
    """An entry of a matrix, or a component of a row or a column of fields.

    Parameters
    ----------
    value
        The matrix or the vector. A number stands for that multiple of the identity.
    *indices
        Two for a matrix and one for a vector, counted from 1.

    Raises
    ------
    ValueError
        If the number of indices does not fit.

    Examples
    --------
    >>> i, j = sp.symbols("i j", integer=True)
    >>> entry(matrix("A", Size("n")) + 1, i, j)
    MatrixEntry(1 + A, i, j)
    """
    value, places = sp.sympify(value, strict=True), [sp.sympify(i, strict=True) for i in indices]
    size = shape(value)
    if len(places) == 2 and not value.has(Field):
        return MatrixEntry(value, *places)
    if len(places) != 1 or size is None or 1 not in size:
        raise ValueError(f"A matrix takes two indices and a vector one; {value} has {indices}.")
    if size == (1, 1):
        return value
    return Unit(size[0], *places).T * value if size[1] == 1 else value * Unit(size[1], *places)


def base_of(letter: sp.Expr) -> sp.Expr:
    """The letter without a transposition or a conjugation."""
    return letter.args[0] if isinstance(letter, Flip) else letter


@lru_cache(maxsize=4096)
def shape(value: sp.Expr) -> Shape | None:
    """Rows and columns, or None for a scalar, which fits everywhere.

    Raises
    ------
    ValueError
        If the shapes of the parts do not fit together.
    """
    if value.is_commutative:
        return None
    if isinstance(value, Letter):
        return value.shape
    parts = [part for part in value.args if isinstance(part, sp.Expr)]
    shapes = [found for found in map(shape, parts) if found not in (None, (1, 1))]
    if not shapes:
        return None
    if not value.is_Mul:
        is_square = shapes[0][0] == shapes[0][1]
        if len(set(shapes)) > 1 or not (is_square or (value.is_Add and len(shapes) == len(parts))):
            raise ValueError(f"The shapes in {value} do not fit: {', '.join(map(str, shapes))}.")
        return shapes[0]
    total: Shape | None = None
    for rows, columns in shapes:
        if total is not None and total[1] != rows:
            raise ValueError(f"In {value}, the shapes {total} and {(rows, columns)} do not fit.")
        total = (rows if total is None else total[0], columns)
        total = None if total == (1, 1) else total
    return total


def transpose(value: Scalar) -> sp.Expr:
    """The transpose of a matrix, or of a vector that is linear in fields.

    Parameters
    ----------
    value
        An expression in matrices of any size.

    Examples
    --------
    >>> A, B = (matrix(name, Size("n")) for name in "AB")
    >>> transpose(A * (1 + B) ** -1)
    (1 + B.T)**(-1)*A.T
    """
    return _flipped(sp.S(value), True, False)


def conjugate(value: Scalar) -> sp.Expr:
    """The complex conjugate of a scalar, or of each entry of a matrix or a vector.

    Parameters
    ----------
    value
        An expression in matrices of any size.

    Raises
    ------
    ValueError
        If it has a root or a logarithm of a matrix that is not known to be positive.

    Examples
    --------
    >>> conjugate(sp.I * matrix("H", Size("n"), hermitian=True))
    -I*H.T
    """
    return _flipped(sp.S(value), False, True)


def adjoint(value: Scalar) -> sp.Expr:
    """The conjugate of the transpose.

    Parameters
    ----------
    value
        An expression in matrices of any size.

    Raises
    ------
    ValueError
        As `conjugate` does.

    Examples
    --------
    >>> n = Size("n")
    >>> adjoint(matrix("A", n) * field("phi", n, 1))
    phi.H*A.H
    """
    return _flipped(sp.S(value), True, True)


@lru_cache(maxsize=4096)
def _flipped(value: sp.Expr, transposed: bool, conjugated: bool) -> sp.Expr:
    if isinstance(value, Letter):
        return value.flipped(transposed, conjugated)
    if value.is_commutative:
        return value.conjugate() if conjugated else value
    if value.is_Add or value.is_Mul:
        parts = [_flipped(part, transposed, conjugated) for part in value.args]
        return value.func(*(parts[::-1] if transposed else parts))
    if isinstance(value, Binder):
        if transposed and isinstance(value, IndexedProduct):
            raise ValueError(f"The transpose of {value} has the opposite order; write that out.")
        return value.with_body(_flipped(value.body, transposed, conjugated))
    if conjugated and _may_meet_a_cut(value):
        raise ValueError(
            f"The conjugate of {value} depends on the side of a branch cut; take the function of "
            "a matrix that is declared positive."
        )
    return value.func(*(_flipped(part, transposed, conjugated) for part in value.args))


def _may_meet_a_cut(call: sp.Expr) -> bool:
    """Whether the conjugate of f(A) may differ from f of the conjugate of A."""
    if isinstance(call, _SINGLE_VALUED) or (call.is_Pow and call.exp.is_integer):
        return False
    if not (call.is_Pow or isinstance(call, sp.log)) or len(call.args[0].atoms(Letter)) > 1:
        return True
    eigenvalues = {letter: letter.eigenvalue for letter in call.atoms(MatrixSymbol)}
    return not call.args[0].xreplace(eigenvalues).is_positive


def exchange_sign(one: sp.Expr, other: sp.Expr) -> sp.Expr:
    """The sign for the exchange of components of two fields: -1 if both are fermions."""
    first, second = base_of(one).eta, base_of(other).eta
    return first if first == second else (1 + first + second - first * second) / 2


def is_even_scalar(value: sp.Expr) -> bool:
    """Whether it is certain to commute with all matrices and fields."""
    return shape(value) in (None, (1, 1)) and _parity(value) == 0


@lru_cache(maxsize=4096)
def _parity(value: sp.Basic) -> int | None:
    """The number of Grassmann variables in each term, modulo 2, or None if that varies."""
    if value.is_commutative or not value.has(Field):
        return 0
    if isinstance(value, Letter):
        return int(base_of(value).eta != 1)
    parities = [_parity(part) for part in value.args]
    if None in parities or not any(parities):
        return None if None in parities else 0
    if value.is_Mul:
        return parities.count(1) % 2
    if value.is_Pow and value.exp.is_Integer:
        return int(value.exp % 2)
    return 1 if isinstance(value, IndexedSum) or (value.is_Add and all(parities)) else None


def rebuilt(value: sp.Basic, change: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    """``value`` with ``change`` applied to each of its arguments."""
    parts = tuple(map(change, value.args))
    return value if parts == value.args else with_arguments(value, parts)


_text = lru_cache(maxsize=1024)(str)  # fields are sorted by their names, and printing is slow


def _braced(text: str) -> str:
    return f"{{{text}}}" if "^" in text else text


def _size(value: Scalar) -> sp.Expr:
    size = sp.sympify(value, strict=True)
    if not (size.is_integer and size.is_positive):
        raise ValueError(f"A size is a positive integer, such as Size('n'), and {value} is none.")
    return size
