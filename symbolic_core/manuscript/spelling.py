r"""Functions whose names are typed as a product of letters, such as ``sin x`` and ``\Re e``."""

import re
from collections.abc import Sequence
from functools import lru_cache

from symbolic_core.latex.tree import EMPTY, Node, script, symbol
from symbolic_core.latex.vocabulary import FUNCTIONS, STANDARD_SPELLING
from symbolic_core.manuscript.special import WORDS

_LONGEST_NAME = 7
# Shorter ones than this, such as Re and ln, are more often a product.
_TELLING_LENGTH = 3
_NAMES = {name[1:]: name for name in FUNCTIONS} | {
    name[1:]: standard
    for name, standard in STANDARD_SPELLING.items()
    if standard in FUNCTIONS and (len(name) > _TELLING_LENGTH or name == r"\tr")
}


@lru_cache(maxsize=1024)
def _letter(text: str) -> str:
    text = {r"\Re": "R", r"\Im": "I"}.get(text, text)
    plain = re.fullmatch(r"(?:\\math(?:cal|frak|scr)\{)?([A-Za-z])\}?", text)
    return plain[1] if plain else "?"


def function_spelled(items: Sequence[Node]) -> tuple[str, bool, Sequence[Node]] | None:
    """The function that a row's first letters spell, whether that is likely, and the new row."""
    ahead = items[: min(_LONGEST_NAME, len(items) - 1)]
    spelled = "".join(_letter(item.scripts[0].text) for item in ahead)
    for length in range(len(spelled), 1, -1):
        name, (*leading, last) = spelled[:length], items[:length]
        is_applied = items[length].kind == "fence"
        if name in WORDS and is_applied and all(item.kind == "symbol" for item in leading):
            word = script(Node("word", name), *last.scripts[1:])
            return name, length >= _TELLING_LENGTH or name[0].isupper(), [word, *items[length:]]
        if name in _NAMES and all(item.kind == "symbol" for item in leading):
            _, sub, sup = last.scripts
            is_likely = length >= _TELLING_LENGTH
            if not is_likely and (sub, sup) != (EMPTY, EMPTY):
                break
            return name, is_likely, [script(symbol(_NAMES[name]), sub, sup), *items[length:]]
    return None


def mixed_number(items: Sequence[Node]) -> Sequence[Node] | None:
    """The row as a sum, if it is an integer and a proper fraction."""
    if len(items) != 2 or items[1].text != r"\frac":
        return None
    whole, top, bottom = (node.text for node in (items[0], *items[1].children))
    if not all(text.isdecimal() for text in (whole, top, bottom)) or int(top) >= int(bottom):
        return None
    return [Node("group", "", (Node("sum", "", tuple(Node("term", "+", (i,)) for i in items)),))]
