"""What Hamiltonians and actions share: matrices of the momenta, and values for their parameters."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from copy import copy
from typing import Any, Literal, Self, TypeAlias

import sympy as sp

from numeric.checks import numbers, require_type
from numeric.gaussian.measures import BOSON, FERMION
from numeric.quadratic.matrices import MatrixLike, ModelMatrix
from symbolic_core.suggestions import unknown

Statistics = Literal["boson", "fermion"]
Momenta: TypeAlias = sp.Symbol | Iterable[sp.Symbol]
Value = complex | Callable[[float], Any]


class QuadraticForm:
    """Named matrices with a row for each orbital of a cell.

    The first of ``terms`` is the normal part, such as h. One named "pairing" is dropped if it is
    None or zero. Every symbol is a parameter, but for the momenta and the other ``variables``.
    """

    def __init__(
        self,
        terms: Mapping[str, MatrixLike],
        momenta: Momenta,
        statistics: Statistics,
        variables: tuple[sp.Symbol, ...] = (),
    ) -> None:
        self._eta, self.statistics = as_eta(statistics), statistics
        self.momenta = _as_momenta(momenta)
        self._variables = (*self.momenta, *variables)
        (name, value), *others = terms.items()
        normal = ModelMatrix(name, value)
        self._terms = {name: normal}
        for name, value in others:
            if value is None or (term := ModelMatrix(name, value)).is_zero:
                continue
            if term.shape != normal.shape:
                raise ValueError(
                    f"{name} has the shape {term.shape}, but {normal.name} has {normal.shape}; "
                    "both need a row for each orbital of a cell."
                )
            self._terms[name] = term
        self.values: dict[sp.Symbol, Value] = {}
        self._find_parameters()

    @property
    def eta(self) -> int:
        """1 for bosons and -1 for fermions."""
        return self._eta

    @property
    def orbitals(self) -> int:
        """The number of modes in a cell."""
        return next(iter(self._terms.values())).shape[0]

    @property
    def is_paired(self) -> bool:
        """Whether there is a pairing term."""
        return "pairing" in self._terms

    @property
    def pairing(self) -> sp.ImmutableMatrix | None:
        """The pairing as a SymPy matrix, or None."""
        return self._terms["pairing"].symbolic if self.is_paired else None

    @property
    def matrices(self) -> tuple[sp.ImmutableMatrix, ...]:
        """The normal part, and the pairing if there is any, as SymPy matrices."""
        normal = next(iter(self._terms.values())).symbolic
        return (normal, self.pairing) if self.is_paired else (normal,)

    def subs(self, values: Any = None, value: Any = None, /, **named: Any) -> Self:
        """A copy with values for some parameters.

        A value is a number, a SymPy expression, or a Python function of the time. Numbers and
        functions can be replaced again, and need no new compilation.

        Parameters
        ----------
        values, value
            As in SymPy: a dict or a list of pairs, or one symbol and its value.
        **named
            Values by the names of their parameters.

        Raises
        ------
        ValueError
            If a name is not that of a parameter.
        TypeError
            If a value is an array or a text.

        Examples
        --------
        >>> from numeric.quadratic import Model
        >>> k, m = sp.symbols("k m")
        >>> Model(m - sp.cos(k), k, "boson").subs(m=2)
        <Model of bosons in (k,), 1 per cell, m = 2.0>
        """
        given = [(values, value)] if value is not None else values or {}
        require_type("values", given, Mapping | list, "a dict from symbols or names to values")
        result, expressions = copy(self), {}
        result.values = dict(self.values)
        for key, new in dict(given, **named).items():
            symbol = self._parameter(key)
            result.values.pop(symbol, None)
            if isinstance(new, sp.Expr) and new.free_symbols:
                expressions[symbol] = new
            else:
                result.values[symbol] = new if callable(new) else _as_number(symbol.name, new)
        if expressions:
            result._terms = {name: term.subs(expressions) for name, term in self._terms.items()}
            result._find_parameters()
        return result

    def _parameter(self, key: Any) -> sp.Symbol:
        by_name = {symbol.name: symbol for symbol in self.parameters}
        if (name := getattr(key, "name", str(key))) in by_name:
            return by_name[name]
        if not by_name:
            raise ValueError(f"The model has no parameters, so {name} cannot be set.")
        raise unknown("parameter", name, by_name)

    def _find_parameters(self) -> None:
        whole = sp.Tuple(*(entry for term in self._terms.values() for entry in term.expressions))
        # An integrator would step over a delta function without seeing it.
        if whole.has(sp.DiracDelta):
            raise ValueError(
                "The model contains a DiracDelta. For a kick, evolve the state under the kick's "
                "own model for the duration 1."
            )
        labels = {entry.base.label for entry in whole.atoms(sp.Indexed)}
        symbols = set(self._variables) | whole.free_symbols - labels
        for name, count in Counter(symbol.name for symbol in symbols).items():
            if count > 1:
                raise ValueError(
                    f"Two different symbols are named {name}; give them the same assumptions."
                )
        self.parameters = tuple(sorted(symbols - set(self._variables), key=str))

    def __repr__(self) -> str:
        pairing = ", with pairing" if self.is_paired else ""
        listed = "".join(
            f", {symbol} = {self.values[symbol]}" if symbol in self.values else f", {symbol}"
            for symbol in self.parameters
        )
        return (
            f"<{type(self).__name__} of {self.statistics}s in {self.momenta}, {self.orbitals} per "
            f"cell{pairing}{listed}>"
        )


def as_eta(statistics: Statistics) -> int:
    if not isinstance(statistics, str) or statistics not in ("boson", "fermion"):
        raise ValueError(f"statistics must be 'boson' or 'fermion', not {statistics!r}.")
    return BOSON if statistics == "boson" else FERMION


def condition_value(name: str, value: Any) -> complex:
    """What a user's function of the state returned, as one number."""
    found = numbers(f"The result of the function for {name}", value)
    if found.size != 1:
        raise TypeError(
            f"The function for {name} must return one number, not an array of shape {found.shape}."
        )
    return found.item()


def _as_momenta(momenta: Momenta) -> tuple[sp.Symbol, ...]:
    is_ordered = isinstance(momenta, Iterable) and not isinstance(momenta, Set)
    symbols = tuple(momenta) if is_ordered else (momenta,)
    if not all(isinstance(symbol, sp.Symbol) for symbol in symbols):
        raise TypeError(
            f"momenta must be a SymPy symbol, or a list with one for each axis, not {momenta!r}."
        )
    if len(set(symbols)) < len(symbols):
        raise ValueError(f"momenta must have a different symbol for each axis, not {symbols}.")
    return symbols


def _as_number(name: str, value: Any) -> complex:
    number = numbers(name, value)
    if number.ndim:
        raise TypeError(f"{name} must be one number; for many values, use sweep.")
    return number.item() if number.imag else number.real.item()
