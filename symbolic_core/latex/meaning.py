"""A table of what the symbols of a formula mean."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self

import sympy as sp

from symbolic_core.latex import operations
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.patterns import Found, match_start
from symbolic_core.latex.reading import Match, Reader
from symbolic_core.latex.syntax import parse
from symbolic_core.latex.tree import Node

Table = Mapping[Any, Any]


class Part(NamedTuple):
    """A piece of a formula that is handed over unread, with the meaning at its place.

    Attributes
    ----------
    tree : Node
        The piece as it is written.
    meaning : Meaning
        What its symbols stand for there.

    Examples
    --------
    >>> from symbolic_core.latex import parse
    >>> Part(parse("2x"), Meaning({})).value({"x": sp.Integer(3)})
    6
    """

    tree: Node
    meaning: "Meaning"

    def __str__(self) -> str:
        return str(self.tree)

    def value(self, further: Table | None = None) -> Any:
        return (self.meaning | (further or {})).read(self.tree)


class _Entry(NamedTuple):
    pattern: Node
    wildcards: tuple[str, ...]
    value: Any


class _Layer:
    """One table. Its keys are parsed at first use, and not when a derivation is imported."""

    def __init__(self, table: Table, ranges: Table) -> None:
        self._table = dict(table)
        self._ranges = {index: _listed(values) for index, values in ranges.items()}
        self.functions = {k: self._table.pop(k) for k in table if k in operations.FUNCTIONS}

    @cached_property
    def ranges(self) -> dict[Node, list[Any]]:
        return {_tree(index): values for index, values in self._ranges.items()}

    @cached_property
    def entries(self) -> dict[tuple[str, str], list[_Entry]]:
        """By the head of their pattern, the latest first."""
        entries: dict[tuple[str, str], list[_Entry]] = {}
        for key, value in reversed(self._table.items()):
            pattern = _tree(key)
            names = dict.fromkeys(node.text for node in pattern.walk() if node.kind == "wildcard")
            ordered = sorted(names) if all(map(str.isdecimal, names)) else names
            entry = _Entry(pattern, tuple(ordered), _exact(value))
            entries.setdefault(_head(pattern.items[0]), []).append(entry)
        return entries


class Meaning(Reader):
    r"""A table of what the symbols of a formula stand for. Nothing else is known but i, e and pi.

    A value is a SymPy object or a matrix, a syntax tree to read in its place, or a function of the
    key's wildcards: ``#1`` hands over a value, and ``#a`` an unread `Part`. A key that ends in a
    wildcard takes the rest of the term, as an integral does. Keys such as ``\exp``, ``\Tr``, ``^*``
    and ``^\dagger`` replace those operations. The longest key wins, then the one with the fewest
    wildcards, then the latest. Entries of matrices count from one.

    Parameters
    ----------
    table
        The value of each key, which is LaTeX.
    ranges
        The values of each index that is summed without limits.

    Raises
    ------
    LatexError
        If a key cannot be parsed. `value` raises its subclass `UnresolvedError` for a part of a
        formula that has no meaning.

    Examples
    --------
    >>> a, b = sp.symbols("a b")
    >>> meaning = Meaning({"x_{#1}": lambda k: a**k, "M": sp.diag(a, b)}, ranges={"k": [1, 2]})
    >>> meaning.value(r"\sum_k x_k^2 M^{-1}_{kk}")
    a**4/b + a
    """

    def __init__(self, table: Table | None = None, ranges: Table | None = None) -> None:
        self._layers: tuple[_Layer, ...] = (_Layer(table or {}, ranges or {}),)  # the latest first

    def __or__(self, other: "Table | Meaning") -> Self:
        joined = copy(self)
        added = other._layers if isinstance(other, Meaning) else (_Layer(other, {}),)
        joined._layers = added + self._layers
        return joined

    def value(self, formula: str | Node) -> Any:
        value = self.read(_tree(formula))
        return value[0, 0] if operations.is_matrix(value) and value.shape == (1, 1) else value

    def cases(self, *indices: str) -> dict[str, Self]:
        """One meaning for each value of these free indices."""
        return {
            ", ".join(f"${i} = {v}$" for i, v in zip(indices, values, strict=True)): self
            | dict(zip(indices, values, strict=True))
            for values in product(*(self.range_of(parse(index)) for index in indices))
        }

    def bind(self, variables: Mapping[Node, Any]) -> Self:
        return self | variables

    def function(self, name: str) -> operations.Function:
        own = (layer.functions[name] for layer in self._layers if name in layer.functions)
        return next(own, None) or super().function(name)

    def range_of(self, index: Node) -> Sequence[Any]:
        """A primed or numbered index has the range of the plain one."""
        for name, layer in product((index, index.scripts[0]), self._layers):
            if name in layer.ranges:
                return layer.ranges[name]
        return super().range_of(index)

    def read(self, node: Node) -> Any:
        match = self.known([node]) if node.kind in ("sum", "list", "relation") else None
        return match.value if match else super().read(node)

    def known(self, items: Sequence[Node]) -> Match | None:
        places = product((_head(items[0]), _ANY), self._layers)
        entries = (entry for head, layer in places for entry in layer.entries.get(head, ()))
        found = [(e, match) for e in entries if (match := match_start(e.pattern, items))]
        if not found:
            return None
        entry, (parts, used, leftover) = max(
            found, key=lambda pair: (pair[1][1], -len(pair[0].wildcards))
        )
        return Match(self.raised(self._applied(entry, parts), leftover), used)

    def _applied(self, entry: _Entry, parts: Found) -> Any:
        if isinstance(entry.value, Node):
            return self.read(entry.value.rewritten(lambda node: _filled(node, parts)))
        if not (entry.wildcards and callable(entry.value)):
            return entry.value
        arguments = [
            self.read(parts[name]) if name.isdecimal() else Part(parts[name], self)
            for name in entry.wildcards
        ]
        if (value := entry.value(*arguments)) is None:
            raise UnresolvedError(f"{entry.pattern} has no meaning for {arguments}.")
        return _exact(value)


_ANY = ("wildcard", "")


def _head(item: Node) -> tuple[str, str]:
    core = item.core
    return core.kind, "" if core.kind in ("wildcard", "fence", "list") else core.text


def _filled(node: Node, parts: Found) -> Node | None:
    if node.kind != "wildcard":
        return None
    part = parts[node.text]
    return Node("group", "", (part,)) if part.kind in ("sum", "row") else part


def _tree(formula: str | Node) -> Node:
    return parse(formula) if isinstance(formula, str) else formula


def _exact(value: Any) -> Any:
    return sp.sympify(value, strict=True) if isinstance(value, int | float | complex) else value


def _listed(values: Iterable[Any]) -> list[Any]:
    return [_exact(value) for value in values]
