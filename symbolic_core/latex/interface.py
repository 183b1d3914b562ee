"""What the parts of the meaning stage ask of a reader, and how they put an ambiguity to it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Self

from symbolic_core.latex.tree import Node


class Ambiguity(NamedTuple):
    """A piece of notation that has several readings.

    ``kind`` and ``subject`` identify it, so that it is read in one way wherever it occurs.
    ``options`` describe the readings, the likeliest first. The first ``plausible`` of them are
    those that a physicist might take; the others are far-fetched.
    """

    kind: str
    subject: Node
    options: tuple[str, ...]
    plausible: int = 2

    @property
    def key(self) -> tuple[str, Node]:
        return self.kind, self.subject


class Reads(Protocol):
    """The methods of `Reader` that sums, products and calculus call back."""

    def read(self, node: Node) -> Any: ...

    def bind(self, variables: Mapping[Node, Any]) -> Self: ...

    def choose(self, readings: Ambiguity) -> int: ...

    def times(self, operator: str, left: Any, right: Any) -> Any: ...

    def range_of(self, index: Node) -> Sequence[Any]: ...

    def variable_of(self, body: Node, ends: Sequence[Node]) -> Node: ...
