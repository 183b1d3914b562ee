"""The commands that define macros, and the table that holds them within TeX's groups."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from symbolic_core.latex.packages import Expansion, filled
from symbolic_core.latex.tokens import Stream, Token, text_of

PROGRAM = (Token(r"\@program"),)
"""The body of a macro that cannot be expanded without running TeX."""


@dataclass(frozen=True)
class Macro:
    """A body, and how a call gives its arguments."""

    body: Sequence[Token]
    delimiters: Sequence[Sequence[str]] = ((),)
    """What stands before the first argument, and after each argument."""
    default: Sequence[Token] | None = None

    def __call__(self, stream: Stream, call: Token) -> list[Token]:
        return filled(self.body, call, *self.arguments(stream))

    def arguments(self, stream: Stream) -> list[Sequence[Token]]:
        arguments: list[Sequence[Token]] = []
        before, *endings = self.delimiters
        for text in before:
            stream.accept(text)
        if self.default is not None and endings:
            given = stream.optional()
            arguments.append(self.default if given is None else given)
        for ending in endings[len(arguments) :]:
            arguments.append(stream.until(ending[0]) if ending else stream.argument())
            for text in ending[1:]:
                stream.accept(text)
        return arguments


class MacroTable:
    """What each name stands for: a macro, or the value of a switch such as ``\\ifdraft``."""

    def __init__(self, initial: dict[str, Expansion]) -> None:
        self._entries: dict[str, Expansion | bool | None] = dict(initial)
        self._saved: list[dict[str, Expansion | bool | None]] = []
        self.get = self._entries.get

    def set(self, name: str, entry: Expansion | bool | None, *, is_global: bool = False) -> None:
        if is_global:
            for saved in self._saved:
                saved.pop(name, None)
        elif self._saved:
            self._saved[-1].setdefault(name, self._entries.get(name))
        self._entries[name] = entry

    @property
    def depth(self) -> int:
        return len(self._saved)

    def begin_group(self) -> None:
        self._saved.append({})

    def end_group(self) -> None:
        if self._saved:
            self._entries.update(self._saved.pop())


Definitions = list[tuple[str, Expansion]]


def _def(stream: Stream, _: Token) -> Definitions:
    name = stream.pop().text
    delimiters: list[list[str]] = [[]]
    while stream.peek() not in ("{", ""):
        token = stream.pop()
        if token.text == "#" and stream.peek() != "{":
            stream.pop()
            delimiters.append([])
        else:
            delimiters[-1].append(token.text)
    macro = Macro(stream.argument(), delimiters)
    # Such a name is built by \csname, or ends with an @ and arrives here cut off before it.
    is_garbled = name in (r"\@", r"\csname") or delimiters[0][:1] == ["@"]
    return [] if is_garbled else [(name, macro)]


def _with_arguments(stream: Stream) -> Macro:
    count = text_of(stream.optional() or [])
    default = stream.optional()
    arguments = int(count) if count.isdecimal() and len(count) == 1 else 0
    return Macro(stream.argument(), [()] * (arguments + 1), default)


def _newcommand(stream: Stream, _: Token) -> Definitions:
    stream.accept("*")
    return [(stream.name(), _with_arguments(stream))]


def _newenvironment(stream: Stream, _: Token) -> Definitions:
    stream.accept("*")
    name, opening = stream.name(), _with_arguments(stream)
    return [(rf"\begin{{{name}}}", opening), (rf"\end{{{name}}}", Macro(stream.argument()))]


def _document_command(stream: Stream, call: Token) -> Definitions:
    name, signature, body = stream.name(), stream.name().replace(" ", ""), stream.argument()
    if not (form := re.fullmatch(r"(?:O\{(?P<default>[^{}]*)\})?(?P<plain>m*)", signature)):
        return [(name, Macro(PROGRAM))]
    default = None if form["default"] is None else filled(form["default"], call)
    count = len(form["plain"]) + (0 if default is None else 1)
    return [(name, Macro(body, [()] * (count + 1), default))]


def _operator(stream: Stream, call: Token) -> Definitions:
    stream.accept("*")
    return [(stream.name(), Macro(filled(r"\operatorname{#1}", call, stream.argument())))]


def _paired_delimiter(stream: Stream, call: Token) -> Definitions:
    name = stream.name()
    count = text_of(stream.optional() or []) if call.text.endswith("X") else ""
    opening, closing = stream.argument(), stream.argument()
    inside = stream.argument() if call.text.endswith("X") else [Token("#"), Token("1")]
    body = filled(r"\left#1 #2 \right#3", call, opening, inside, closing)
    macro = Macro(body, [()] * (int(count) + 1 if re.fullmatch(r"\d", count) else 2))

    def expansion(stream: Stream, call: Token) -> list[Token]:
        stream.accept("*")
        stream.optional()  # a size, such as [\big]
        return macro(stream, call)

    return [(name, expansion)]


_READERS = {
    "def gdef edef xdef": _def,
    "newcommand renewcommand providecommand DeclareRobustCommand newrobustcmd": _newcommand,
    "newenvironment renewenvironment": _newenvironment,
    "NewDocumentCommand RenewDocumentCommand DeclareDocumentCommand": _document_command,
    "DeclareMathOperator": _operator,
    "DeclarePairedDelimiter DeclarePairedDelimiterX": _paired_delimiter,
}
DEFINING: dict[str, Callable[[Stream, Token], Definitions]] = {
    f"\\{name}": reader for names, reader in _READERS.items() for name in names.split()
}
