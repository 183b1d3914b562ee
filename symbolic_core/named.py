"""Sub-expressions that print as a name and compute as their value."""

import itertools
from typing import Any

import sympy as sp
from sympy.core.symbol import Str
from sympy.printing.printer import Printer


class Named(sp.Expr):
    """``value``, printed as the symbol ``label``.

    Proofs, evaluators and generated code see the value, while LaTeX stays as short as on a
    blackboard.

    Parameters
    ----------
    label
        The name, as that of a SymPy symbol.
    value
        A scalar expression.

    Raises
    ------
    TypeError
        If ``value`` is a matrix or no expression.

    Examples
    --------
    >>> xi, gap = sp.symbols("xi Delta", real=True)
    >>> energy = Named("E_k", sp.sqrt(xi**2 + gap**2))
    >>> sp.latex(xi / energy)
    '\\\\frac{\\\\xi}{E_{k}}'
    >>> unfold(xi / energy)
    xi/sqrt(Delta**2 + xi**2)
    """

    is_commutative = True

    def __new__(cls, label: str | Str, value: Any) -> "Named":
        value = sp.sympify(value, strict=True)
        if not isinstance(value, sp.Expr) or value.is_Matrix:
            raise TypeError(f"Only a scalar can be named, not {value}; name its entries instead.")
        return super().__new__(cls, label if isinstance(label, Str) else Str(label), value)

    @property
    def symbol(self) -> sp.Symbol:
        """The label as a plain symbol, for printing."""
        return sp.Symbol(self.args[0].name)

    @property
    def value(self) -> sp.Expr:
        return self.args[1]

    def doit(self, **hints: Any) -> sp.Expr:
        return self.value.doit(**hints)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.value.diff(symbol)

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.value._evalf(prec)

    def _eval_conjugate(self) -> sp.Expr | None:
        return self if self.value.is_extended_real else None

    def _eval_is_extended_real(self) -> bool | None:
        return self.value.is_extended_real

    def _eval_is_extended_positive(self) -> bool | None:
        return self.value.is_extended_positive

    def _eval_is_finite(self) -> bool | None:
        return self.value.is_finite

    def _latex(self, printer: Printer) -> str:
        label = printer._print(self.symbol)
        # The braces keep a power of this name from being a double superscript.
        return f"{{{label}}}" if "^" in label else label

    def _pretty(self, printer: Printer) -> Any:
        return printer._print(self.symbol)

    def _sympystr(self, printer: Printer) -> str:
        return printer._print(self.symbol)

    def _code(self, printer: Printer) -> str:
        return f"({printer._print(self.value)})"

    # Generated code, in any language, has the value.
    _pythoncode = _lambdacode = _numpycode = _jaxcode = _cupycode = _mpmathcode = _cmathcode = _code
    _numexprcode = _torchcode = _tensorflowcode = _ccode = _cxxcode = _fcode = _code
    _julia = _octave = _rust_code = _javascript = _rcode = _mcode = _code


def unfold(expr: Any) -> Any:
    """Replace every `Named` by its value.

    Parameters
    ----------
    expr
        An expression or a matrix.

    Examples
    --------
    >>> unfold(2 * Named("u", sp.Symbol("x") + 1))
    2*x + 2
    """
    return expr.xreplace({name: unfold(name.value) for name in _outermost_names(expr)})


def names_in(expr: Any) -> list[Named]:
    """The names that ``expr`` uses, directly or through other names, outermost first."""
    found = _outermost_names(expr)
    for name in found:
        found.extend([inner for inner in _outermost_names(name.value) if inner not in found])
    return found


def parts(expr: Any, *kinds: type) -> set[Any]:
    """As ``expr.atoms(*kinds)``, but a part that occurs many times is visited once."""
    seen, pending = set(), list(expr) if isinstance(expr, sp.MatrixBase) else [expr]
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            pending += part.args
    return {part for part in seen if isinstance(part, kinds)}


def fresh_labels(stem: str, count: int, expr: Any) -> list[str]:
    """The stem alone for one name, else numbered; none is a name that ``expr`` has."""
    taken = {str(symbol) for symbol in parts(expr, sp.Symbol, Named)}
    if count == 1 and stem not in taken:
        return [stem]
    numbered = (f"{stem}_{k}" for k in itertools.count(1))
    return list(itertools.islice((label for label in numbered if label not in taken), count))


def _outermost_names(expr: Any) -> list[Named]:
    found, seen = [], set()
    pending = [*expr][::-1] if isinstance(expr, sp.MatrixBase) else [expr]
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            if isinstance(part, Named):
                found.append(part)
            else:
                pending += part.args[::-1]
    return found
