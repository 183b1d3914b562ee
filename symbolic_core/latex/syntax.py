"""From one formula to its syntax tree."""

from collections.abc import Sequence
from functools import lru_cache

from symbolic_core.latex.errors import LatexError
from symbolic_core.latex.lexer import terminals
from symbolic_core.latex.macros import Macros
from symbolic_core.latex.tokens import Token, tokenize
from symbolic_core.latex.tree import Node

LONGEST_FORMULA = 50_000


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    r"""The syntax tree of one formula.

    Parameters
    ----------
    text : str
        LaTeX, without dollar signs. The macros of common packages are expanded.

    Raises
    ------
    LatexError
        If the formula is not well formed, or is too long or too deeply nested.

    Examples
    --------
    >>> parse(r"{\bf k}^2 \over 2m") == parse(r"\dfrac{\mathbf{k}^{2}}{2\,m}")
    True
    """
    return parse_tokens(Macros().expand(tokenize(text)))


def parse_tokens(tokens: Sequence[Token]) -> Node:
    """As `parse`, for tokens whose macros are expanded."""
    from symbolic_core.latex.grammar import tree_of  # lark is slow to import

    if len(tokens) > LONGEST_FORMULA:
        raise LatexError(f"The formula is longer than {LONGEST_FORMULA:,} tokens.")
    try:
        return tree_of(terminals(tokens))
    except RecursionError:
        raise LatexError("The formula is nested too deeply.") from None
