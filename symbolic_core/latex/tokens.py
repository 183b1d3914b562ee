"""Text as TeX sees it: commands and single characters, each with its place."""

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple

from symbolic_core.latex.errors import LatexError

HINT = "%"
"""Starts the text of a token that holds a ``% gausspath:`` comment."""
OMITTED = "\0"
"""Starts the text of a token that says what was left unread, and why."""
PARAGRAPH = r"\par"

_VERBATIM = "verbatim|Verbatim|lstlisting|minted|comment|alltt|filecontents"
_RAISED, _LOWERED = "⁺⁻⁰¹²³⁴-⁹ⁿ", "₀-₎ₐ-ₜᵢⱼ"
_TOKEN = rf"""
      %+[ \t]*gausspath[ \t]*:(?P<hint>[^\n]*)
    | (?P<hidden> %[^\n]* (?:\n(?![ \t]*\n)[ \t]*)?
        | \\begin\s*\{{(?P<name>(?:{_VERBATIM})\*?)\}} .*? (?:\\end\s*\{{(?P=name)\}}|\Z)
        | \\(?:verb\*?|lstinline)(?P<mark>[^A-Za-z\s{{\[@]) [^\n]*? (?P=mark)
        | \\(?:url|href)\s*\{{[^{{}}\n]*\}} )
    | (?P<space>\s+) | (?P<script>[{_RAISED}]+|[{_LOWERED}]+)
    | \\[A-Za-z]*@[A-Za-z@]+ | \\[A-Za-z]+ | \\. | .
"""
_SINGLE = re.compile(_TOKEN, re.VERBOSE | re.DOTALL)
_WITH_RUNS = re.compile(
    rf"(?P<run>[^\W\d_][^\\{{}}$%\#^]{{10,2000}}[^\W\d_]) | {_TOKEN}", re.VERBOSE | re.DOTALL
)


class Token(NamedTuple):
    text: str
    line: int = 1
    file: str = ""

    @property
    def place(self) -> str:
        """What starts a message about it."""
        return f"{self.file}:{self.line}: " if self.file else ""

    @property
    def is_run(self) -> bool:
        """Whether it holds a stretch of plain text, which is not yet cut into characters."""
        return len(self.text) > 1 and self.text[0].isalpha()


def tokenize(text: str, file: str = "", line: int = 1, *, runs: bool = False) -> list[Token]:
    """Comments and verbatim text are dropped, and white space becomes one token.

    With ``runs``, a stretch of plain text is one token, which makes prose cheap. A `Stream` cuts
    it up if its characters are asked for.
    """
    tokens = []
    for found in (_WITH_RUNS if runs else _SINGLE).finditer(text):
        piece = found[0]
        if found.lastgroup == "run":
            tokens.append(Token(piece, line, file))
        elif found["hint"] is not None:
            tokens.append(Token(HINT + found["hint"].strip(), line, file))
        elif found["space"]:
            tokens.append(Token(PARAGRAPH if piece.count("\n") > 1 else " ", line, file))
        elif found["script"]:
            mark = "^" if re.match(f"[{_RAISED}]", piece) else "_"
            plain = f"{mark}{{{unicodedata.normalize('NFKC', piece)}}}"
            tokens += [Token(character, line, file) for character in plain]
        elif not found["hidden"]:
            tokens.append(Token("\\ " if piece[1:].isspace() else piece, line, file))
        line += piece.count("\n")
    return tokens


def joined(texts: Iterable[str]) -> str:
    """LaTeX again, with a space wherever a command would swallow the next letter."""
    parts = [""]
    for text in filter(None, texts):
        if text[:1].isalpha() and re.search(r"\\[A-Za-z]+$", parts[-1]):
            parts.append(" ")
        parts.append(text)
    return " ".join("".join(parts).split())


def text_of(tokens: Iterable[Token]) -> str:
    return joined(token.text for token in tokens)


class Stream:
    """Tokens to be read from the front, with TeX's rules for arguments."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self._reversed = list(reversed(tokens))

    def __len__(self) -> int:
        return len(self._reversed)

    def __iter__(self) -> Iterator[Token]:
        while self._reversed:
            token = self._reversed.pop()
            if token.is_run:
                self.push(tokenize(token.text, token.file, token.line))
            else:
                yield token

    def with_runs(self) -> Iterator[Token]:
        """The tokens, with stretches of plain text left whole."""
        while self._reversed:
            yield self._reversed.pop()

    def push(self, tokens: Sequence[Token]) -> None:
        self._reversed.extend(reversed(tokens))

    def peek(self, *, skip_space: bool = True) -> str:
        """The text of the next token, which is empty at the end."""
        ahead = (
            token.text[0] if token.is_run else token.text for token in reversed(self._reversed)
        )
        return next((text for text in ahead if text != " " or not skip_space), "")

    def pop(self) -> Token:
        """The next token that is not a space, which is empty at the end."""
        return next((token for token in self if token.text != " "), Token(""))

    def accept(self, text: str) -> bool:
        return self.peek() == text and bool(self.pop())

    def until(self, closing: str, opening: str | None = None) -> list[Token]:
        """All up to ``closing``, which is consumed. Braces and ``opening`` nest.

        Only braces span paragraphs. What another bracket leaves unclosed stays in the stream.
        """
        inside: list[Token] = []
        braces = depth = 0
        for token in self.with_runs() if closing == "}" else self:
            if token.text == closing and not braces and not depth:
                break
            if token.text == PARAGRAPH and not braces and closing != "}":
                self.push([*inside, token])
                return []
            braces += nesting(token.text)
            if not braces and closing != "}":
                depth += nesting(token.text, (opening or "",), (closing,))
            inside.append(token)
        else:
            if closing == "}" and any(token.text == PARAGRAPH for token in Stream(inside)):
                raise LatexError(
                    f"{inside[0].place}A brace is never closed, and hides all that follows."
                )
        return inside

    def argument(self) -> list[Token]:
        """One token, or what a pair of braces holds."""
        if self.peek() in ("}", ""):
            return []
        token = self.pop()
        return self.until("}") if token.text == "{" else [token]

    def optional(self, opening: str = "[", closing: str = "]") -> list[Token] | None:
        if not self.accept(opening):
            return None
        return self.until(closing, None if opening in ("{", "[", closing) else opening)

    def name(self) -> str:
        """An argument as text, such as the name of an environment or a file."""
        return text_of(Stream(self.argument()))


def nesting(text: str, opening: Container[str] = ("{",), closing: Container[str] = ("}",)) -> int:
    """By how much a token changes the depth of brackets."""
    if text in opening:
        return 1
    return -1 if text in closing else 0


def group_nesting(text: str) -> int:
    """As `nesting`, for braces and environments."""
    return nesting(text.partition("{")[0] or text, ("{", r"\begin"), ("}", r"\end"))
