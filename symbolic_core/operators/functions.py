"""Unspecified functions of an operator, such as the potential V(x)."""

import sympy as sp
from sympy.core.symbol import Str
from sympy.printing.printer import Printer


class OperatorFunction(sp.Function):
    """``OperatorFunction(A, name, order)``: a derivative of a real, smooth function, at A."""

    name = property(lambda self: self.args[1].name)
    order = property(lambda self: int(self.args[2]))

    def __new__(cls, argument: sp.Expr, name: str | sp.Symbol, order: int = 0) -> sp.Expr:
        name = Str(name) if isinstance(name, str) else name
        is_placeholder = any(not dummy.is_integer for dummy in argument.atoms(sp.Dummy))
        if argument.is_commutative and not is_placeholder:  # at an eigenvalue
            return sp.Function(name.name + "'" * int(order))(argument)
        return sp.Expr.__new__(cls, argument, name, sp.Integer(order))

    def _eval_is_commutative(self) -> bool:
        return bool(self.args[0].is_commutative)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        argument = self.args[0]
        return OperatorFunction(argument, self.name, self.order + 1) * argument.diff(symbol)

    def specified(self, function: sp.Lambda) -> sp.Expr:
        """Its value if the function is that one."""
        (z,) = function.variables
        return function.expr.diff(z, self.order).xreplace({z: self.args[0]})

    def _sympystr(self, printer: Printer) -> str:
        primes = "'" * self.order
        return f"{self.name}{primes}({printer._print(self.args[0])})"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        name = printer._print(sp.Symbol(self.name)) + "'" * self.order
        return rf"{name}\left({printer._print(self.args[0])}\right)"
