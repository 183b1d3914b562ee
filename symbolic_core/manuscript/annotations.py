"""What a term carries beside its value: the choices, caveats and assumptions of its reading."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import Node

Answers = frozenset[tuple[tuple[str, Node], int]]
"""The ambiguities that are not read in the likeliest way: the key and the option of each."""
T = TypeVar("T")


class Caveat(NamedTuple):
    """A reason why a counterexample may be none.

    Unless it is ``grave``, it yields if one small edit makes the statement follow.
    """

    reason: str
    hint: str = ""
    grave: bool = False
    unless_defined: sp.Expr | None = None
    """The name whose definition would remove it."""


HAS_INFINITESIMAL = Caveat(
    "It holds an infinitesimal, and may be meant for distributions.", grave=True
)


@dataclass(frozen=True)
class Unread:
    """Why a part has no value, and stands in the term only as a name for itself."""

    reason: str
    hint: str


class Assumption(NamedTuple):
    """What a verdict must mention, since the text does not say it."""

    text: str
    condition: sp.Basic | None = None


class Annotated(NamedTuple):
    term: Any
    annotations: tuple[Hashable, ...]


class Recorder:
    """Answers the ambiguities of one reading, and records the annotations that turn up."""

    def __init__(self, answers: Answers) -> None:
        self._answers: Mapping[tuple[str, Node], int] = dict(answers)
        self._log: list[Hashable] = []
        self._results: dict[Hashable, Annotated] = {}

    def add(self, annotation: Hashable) -> None:
        self._log.append(annotation)

    def choose(self, ambiguity: Ambiguity) -> int:
        if len(ambiguity.options) == 1:
            return 0
        self.add(ambiguity)
        return min(self._answers.get(ambiguity.key, 0), len(ambiguity.options) - 1)

    def annotated(self, compute: Callable[[], Any]) -> Annotated:
        """What ``compute`` returns, with the annotations that it added."""
        start = len(self._log)
        try:
            return Annotated(compute(), tuple(dict.fromkeys(self._log[start:])))
        finally:
            del self._log[start:]

    def remembered(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute once for each key, but add the annotations, or raise the error, each time."""
        if (found := self._results.get(key)) is None:
            try:
                found = self.annotated(compute)
            except UnresolvedError as error:
                found = Annotated(error, ())
            self._results[key] = found
        if isinstance(found.term, UnresolvedError):
            raise found.term.with_traceback(None)
        self._log += found.annotations
        return found.term
