"""The LaTeX for the characters of Unicode mathematics, as in text pasted from a PDF."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tokens import Token, tokenize

_FONTS = {
    "BOLD": r"\boldsymbol",
    "SCRIPT": r"\mathcal",
    "DOUBLE-STRUCK": r"\mathbb",
    "FRAKTUR": r"\mathfrak",
}
_COMBINING = {
    "\u0302": r"\hat",
    "\u0303": r"\tilde",
    "\u0304": r"\bar",
    "\u0307": r"\dot",
    "\u0308": r"\ddot",
    "\u20d7": r"\vec",
}


def in_standard_spelling(tokens: Sequence[Token]) -> list[Token]:
    r"""One spelling for each command and character. ``\tfrac`` stays, for mixed numbers."""
    found: list[Token] = []
    for token in tokens:
        if token.text in _COMBINING and found:
            found[-1:] = [token._replace(text=_COMBINING[token.text]), found[-1]]
        else:
            found += [token._replace(text=text) for text in _spelled(token.text)]
    return found


@cache
def _spelled(text: str) -> tuple[str, ...]:
    if text in words.STANDARD_SPELLING and text != r"\tfrac":
        return (words.STANDARD_SPELLING[text],)
    if text.isascii() or len(text) > 1:
        return (text,)
    if unicodedata.category(text) == "Cf":  # a zero-width space or a soft hyphen
        return ()
    plain, name = unicodedata.normalize("NFKD", text), unicodedata.name(text, "")
    latex = "".join(f"{words.STANDARD_SPELLING.get(character, character)} " for character in plain)
    if fraction := re.fullmatch(r"(\d+)\u2044(\d+)", plain):
        latex = fraction.expand(r"\\tfrac{\1}{\2}")
    elif plain[1:] in _COMBINING:
        latex = f"{_COMBINING[plain[1:]]} {words.STANDARD_SPELLING.get(plain[0], plain[0])}"
    elif len(plain) > 1 or text == plain:
        return (text,)
    elif font := next((font for style, font in _FONTS.items() if style in name), None):
        latex = f"{font}{{{latex.strip()}}}"
    return tuple(token.text for token in tokenize(latex.strip()))
