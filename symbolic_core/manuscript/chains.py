"""One statement, a = b = c, as syntax trees: its sides, its signs and the conditions it states."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from symbolic_core.latex import LatexError
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.displays import UnparsedStatement, split
from symbolic_core.latex.lexer import terminals
from symbolic_core.latex.syntax import parse_tokens
from symbolic_core.latex.tokens import Token
from symbolic_core.latex.tree import EMPTY, Node


@dataclass(frozen=True)
class RelationChain:
    statement: UnparsedStatement

    @cached_property
    def sides(self) -> list[Node | LatexError]:
        """Each is parsed alone, so that a bad one costs only its two links."""
        return [_parsed(side) for side in self.statement.sides]

    @cached_property
    def signs(self) -> list[str]:
        return [terminals(sign)[0].text for sign in self.statement.signs]

    @property
    def lead(self) -> str:
        return (
            self.statement.lead.lower() if self.statement.lead[:1] != "\\" else self.statement.lead
        )

    @cached_property
    def trees(self) -> list[Node]:
        """The sides that could be parsed."""
        return [side for side in self.sides if isinstance(side, Node) and side != EMPTY]

    @cached_property
    def conditions(self) -> tuple[Node, ...]:
        """The inequalities that it is."""
        return tuple(r for r in self.relations if set(r.text.split()) <= words.INEQUALITIES)

    @cached_property
    def relations(self) -> tuple[Node, ...]:
        """The relations that it is, with or without brackets; a, b > 0 makes two."""
        trees = self.trees
        if len(trees) < len(self.sides):
            return ()
        if self.signs:
            relations = [
                Node("relation", " ".join(self.signs), (first, *trees[1:]))
                for first in trees[0].entries
            ]
        else:
            relations = list(trees[0].children[0].entries) if trees[0].is_bracketed else []
        return tuple(each for each in relations if each.kind == "relation")


def chains(tokens: Sequence[Token]) -> list[RelationChain]:
    return [RelationChain(statement) for statement in split(tokens)]


def _parsed(tokens: Sequence[Token]) -> Node | LatexError:
    try:
        return parse_tokens(tokens)
    except LatexError as error:
        return error
