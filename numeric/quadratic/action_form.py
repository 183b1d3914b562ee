"""An action as the user wrote it: in SymPy, or as Python functions."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from numeric.checks import require_type
from numeric.quadratic.form import Momenta, QuadraticForm, Statistics
from numeric.quadratic.matrices import MatrixLike
from symbolic_core.matsubara.frequencies import Frequency
from symbolic_core.matsubara.functions import implemented, is_python_function, on_arrays

KernelLike = MatrixLike | Callable[..., Any]


class ActionForm(QuadraticForm):
    """The part of an `Action` that its evaluation needs.

    Attributes
    ----------
    is_real
        Whether the fields are real oscillators.
    python_terms
        The names of the terms that are Python functions. Every entry of such a term is the same
        SymPy call, whose value is the whole matrix.
    """

    is_real = False

    def __init__(
        self,
        kernel: KernelLike,
        w: sp.Symbol,
        momenta: Momenta,
        statistics: Statistics,
        pairing: KernelLike = None,
    ) -> None:
        require_type("w", w, sp.Symbol, "the symbol of the real frequency, made by frequency()")
        if w.is_nonnegative or w.is_nonpositive or w.is_real is False:
            raise ValueError(
                f"{w} must be real and of either sign, or SymPy drops its abs; make it with "
                "frequency()."
            )
        self.momenta = QuadraticForm({"kernel": 0}, momenta, statistics).momenta
        if w in self.momenta:
            raise ValueError(f"{w} cannot be both the frequency and a momentum.")
        self.frequency = w
        terms: dict[str, Any] = {"kernel": kernel, "pairing": pairing}
        self.python_terms = {name for name, term in terms.items() if is_python_function(term)}
        terms |= {name: self._as_calls(name, terms[name]) for name in self.python_terms}
        super().__init__(terms, self.momenta, statistics, (w,))
        if isinstance(w, Frequency) and w.eta != self.eta:
            raise ValueError(f"The frequency {w} was not declared for {statistics}s.")

    @property
    def kernel(self) -> sp.ImmutableMatrix:
        """The kernel as a SymPy matrix."""
        return self._terms["kernel"].symbolic

    def _as_calls(self, name: str, function: Callable[..., Any]) -> MatrixLike:
        arguments = self._arguments(name, function)
        with np.errstate(all="ignore"):
            shape = on_arrays(function, *np.linspace(0.37, 0.83, len(arguments))).shape
        return np.full(shape, implemented(name, function)(*arguments), object)

    def _arguments(self, name: str, function: Callable[..., Any]) -> list[sp.Symbol]:
        """By their names if the frequency is among them, and otherwise in the order (k, w)."""
        variables = {symbol.name: symbol for symbol in (*self.momenta, self.frequency)}
        names = [
            parameter.name
            for parameter in inspect.signature(function).parameters.values()
            if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
            and parameter.default is parameter.empty
        ]
        in_order = [*variables.values()]
        if self.frequency.name in names and (
            variables.keys() <= {*names} or {*names} <= variables.keys()
        ):
            return [variables.get(own, sp.Symbol(own)) for own in names]
        is_misplaced = any(
            own in variables and own != s.name for own, s in zip(names, in_order, strict=False)
        )
        if is_misplaced or 0 < len(names) < len(variables):
            raise TypeError(
                f"The function for the {name} must take {', '.join(variables)}, in this order or "
                f"by these names, and then any parameters; it takes {', '.join(names)}."
            )
        return [*in_order, *map(sp.Symbol, names[len(variables) :])]
