"""A Bloch Hamiltonian as the user wrote it, with the rates of gain and loss of an open system."""

from copy import copy
from typing import Any, Self

import numpy as np
import sympy as sp

from numeric.quadratic.form import Momenta, QuadraticForm, Statistics
from numeric.quadratic.matrices import MatrixLike, ModelMatrix, as_array


class Hamiltonian(QuadraticForm):
    """The part of a `Model` that a `State` needs in order to evolve."""

    def __init__(
        self,
        h: MatrixLike,
        momenta: Momenta,
        statistics: Statistics,
        pairing: MatrixLike = None,
        *,
        constant: MatrixLike = 0,
    ) -> None:
        super().__init__({"h": h, "pairing": pairing}, momenta, statistics)
        if (term := ModelMatrix("constant", constant)).shape != (1, 1):
            raise ValueError(f"constant must be one expression, not of shape {term.shape}.")
        if not term.is_zero:
            self._terms["constant"] = term
            self._find_parameters()

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """Version 0.1.0 pickled a model with its SymPy matrices."""
        if "h" in stored:
            arguments = (stored[name] for name in ("h", "momenta", "statistics", "pairing"))
            Hamiltonian.__init__(self, *arguments)
            stored = {"values": stored["values"]}
        vars(self).update(stored)

    @property
    def h(self) -> sp.ImmutableMatrix:
        """h as a SymPy matrix."""
        return self._terms["h"].symbolic

    @property
    def constant(self) -> sp.Expr:
        """The energy that each cell adds to the Hamiltonian."""
        return self._terms["constant"].symbolic[0] if "constant" in self._terms else sp.S.Zero

    def _with_rates(self, gain: MatrixLike, loss: MatrixLike, supplied: set[str]) -> Self:
        """A copy with the terms "gain" and "loss", in which the symbols ``supplied`` may occur."""
        if gain is None and loss is None:
            return self
        result = copy(self)
        rates = {"gain": self._rate("gain", gain), "loss": self._rate("loss", loss)}
        result._terms = self._terms | rates
        result._find_parameters()
        for symbol in result.parameters:
            if symbol not in self.parameters and symbol.name not in supplied:
                raise ValueError(
                    f"The rates contain {symbol}, which is neither a momentum nor a parameter of "
                    f"the model; put in its value, or in evolve name it as in time={symbol}."
                )
        return result

    def _rate(self, name: str, value: MatrixLike) -> ModelMatrix:
        """One rate stands for all orbitals, and a list for a diagonal matrix."""
        entries, n = as_array(0 if value is None else value), self.orbitals
        if entries.shape not in ((), (n,), (n, n)):
            raise ValueError(
                f"{name} has the shape {entries.shape}, but must be one rate, a list of {n} or a "
                f"{n} x {n} matrix, with a row for each orbital of a cell. For rates that differ "
                "from cell to cell, write the whole lattice as one matrix, with momenta=()."
            )
        return ModelMatrix(
            name, entries if entries.ndim == 2 else np.diag(np.broadcast_to(entries, n))
        )
