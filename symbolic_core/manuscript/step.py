"""One link of a chain with its surroundings: what a rule is asked to judge."""

from collections.abc import Sequence
from dataclasses import dataclass

from symbolic_core.latex.tree import Node
from symbolic_core.manuscript.context import Context
from symbolic_core.manuscript.symbols import Symbols


@dataclass(frozen=True)
class WrittenStep:
    left: Node
    sign: str
    right: Node
    symbols: Symbols
    context: Context
    is_claimed: bool = False
    """Whether it is known to be meant as an identity."""
    is_doubted: bool = False
    """Whether its sentence calls it wrong, or a condition."""
    is_contrasted: bool = False
    """Whether its sentence announces another case or convention."""
    remarks: Sequence[Node] = ()
    """The other relations of its sentence and its display, such as x > 0 or x << 1."""
    excuse: str = ""
    """A reason why it must not fail."""
    is_inline: bool = False
    """Whether it stands in the text, where a formula is seldom a step of a derivation."""
