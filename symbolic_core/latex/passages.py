"""From expanded tokens to formulas, in reading order, with their numbers and the prose around."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.numbering import EquationCounter
from symbolic_core.latex.tokens import (
    HINT,
    OMITTED,
    PARAGRAPH,
    Stream,
    Token,
    group_nesting,
    nesting,
)

_ONE_NUMBER = {"equation", "multline", "dmath", "displaymath", "math"}
_ROW_NUMBERS = {"eqnarray", "align", "alignat", "flalign", "xalignat", "gather", "IEEEeqnarray"}
_CLOSERS = {r"\[": r"\]", r"\(": r"\)"}
_HEADINGS = {r"\chapter", r"\section", r"\subsection", r"\subsubsection"}
_PROSE_KEPT = 400


@dataclass
class Passage:
    """A formula, a ``% gausspath:`` comment, a heading, or a note of what was left unread."""

    kind: Literal["display", "inline", "hint", "heading", "omission"]
    tokens: Sequence[Token]
    before: str = ""
    """The prose since the last display, with ``$`` for each inline formula."""
    after: str = ""
    """The rest of the sentence, up to the next formula."""
    numbered: list[tuple[str, Sequence[Token]]] = field(default_factory=list)
    """Each equation number, with the rows that it ends."""


def passages(tokens: Sequence[Token]) -> list[Passage]:
    """The passages of a text whose macros are expanded."""
    return list(_Scanner(tokens).passages())


class _Scanner:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self._stream, self._counter = Stream(tokens), EquationCounter()

    def passages(self) -> Iterator[Passage]:
        prose, stray, before, last = list[str](), _StrayMathematics(), "", None
        for token in self._stream.with_runs():
            self._counter.see(token.text, self._stream)
            if token.text.startswith(HINT):
                yield Passage("hint", [token])
            elif token.text.startswith(OMITTED):
                yield Passage("omission", [token._replace(text=token.text[len(OMITTED) :])])
            elif token.text in _HEADINGS:
                yield Passage("heading", [token])
            elif passage := self._formula(token):
                if last:
                    last.after = _plain("".join(prose)[: 2 * _PROSE_KEPT])[:_PROSE_KEPT]
                passage.before = (before + _plain("".join(prose)[-2 * _PROSE_KEPT :]))[
                    -_PROSE_KEPT:
                ]
                before = f"{passage.before}$" if passage.kind == "inline" else ""
                prose, stray, last = [], _StrayMathematics(), passage
                hints = [t for t in passage.tokens if t.text.startswith(HINT)]
                yield from (Passage("hint", [hint]) for hint in hints)
                yield passage
            else:
                prose.append("\n\n" if token.text == PARAGRAPH else token.text)
                if note := stray.see(token):
                    yield Passage("omission", [note])
        if last:
            last.after = _plain("".join(prose)[: 2 * _PROSE_KEPT])[:_PROSE_KEPT]

    def _formula(self, opening: Token) -> Passage | None:
        stream, text = self._stream, opening.text
        if text == "$" and stream.peek(skip_space=False) == "$":
            stream.pop()
            tokens = self._until("$")
            stream.accept("$")
            return Passage("display", tokens or [opening._replace(text=" ")])
        if text == "$" or text in _CLOSERS:
            tokens = self._until(_CLOSERS.get(text, "$"), stop="" if text == r"\[" else PARAGRAPH)
            return Passage("display" if text == r"\[" else "inline", tokens) if tokens else None
        closing = text.replace("begin", "end", 1)
        if text == r"\begin{empheq}":
            text = rf"\begin{{{stream.name()}}}"
        if not (name := _display(text)):
            return None
        if name.endswith("alignat") or name == "IEEEeqnarray":
            stream.argument()
        tokens = self._until(closing)
        is_numbered = "*" not in text and name not in ("displaymath", "math")
        rows = list(_rows(tokens)) if name in _ROW_NUMBERS else [tokens]
        kind: Literal["inline", "display"] = "inline" if name == "math" else "display"
        return Passage(kind, tokens or [opening], numbered=list(self._numbers(rows, is_numbered)))

    def _until(self, closing: str, stop: str = "") -> list[Token]:
        """An unclosed formula ends at ``stop``, a heading, or a display in a later paragraph."""
        tokens: list[Token] = []
        depth, is_later = 0, False
        for token in self._stream:
            is_later |= token.text == PARAGRAPH
            if token.text.replace("*", "") == closing.replace("*", "") and (
                depth <= 0 or closing != "$"
            ):
                return tokens
            if token.text == stop or token.text in _HEADINGS or (is_later and _display(token.text)):
                self._stream.push([token])
                return [] if stop else tokens
            depth += nesting(token.text)
            depth *= token.text != PARAGRAPH
            tokens.append(token)
        return tokens

    def _numbers(
        self, rows: Sequence[Sequence[Token]], is_numbered: bool
    ) -> Iterator[tuple[str, Sequence[Token]]]:
        gathered: list[Token] = []
        held = None
        for tokens in rows:
            texts = [token.text for token in tokens]
            gathered += tokens
            if r"\tag" in texts:
                tag = Stream(tokens[texts.index(r"\tag") + 1 :])
                tag.accept("*")
                number = tag.name()
            elif is_numbered and not {r"\nonumber", r"\notag"} & set(texts):
                number = self._counter.next()
            else:
                continue
            if held:
                yield held
            held, gathered = (number, gathered), []
        if held:  # rows after the last number belong to it
            yield held[0], [*held[1], *gathered]


class _StrayMathematics:
    """Notices an equation in what was taken for prose, as after a macro that is not defined."""

    def __init__(self) -> None:
        self._start_paragraph()

    def _start_paragraph(self) -> None:
        self._depth = 0
        self._command: Token | None = None
        self._has_relation = self._is_reported = False

    def see(self, token: Token) -> Token | None:
        """A note for the reader, once in a paragraph."""
        if token.text == PARAGRAPH or "\n\n" in token.text:
            self._start_paragraph()
        self._depth += nesting(token.text)
        if self._depth > 0 or self._is_reported:
            return None
        self._has_relation |= "=" in token.text.rpartition("\n\n")[2]
        if token.text in words.MATH_ONLY:
            self._command = self._command or token
        if not (self._command and self._has_relation):
            return None
        self._is_reported = True
        return self._command._replace(
            text=f"An equation with {self._command.text} stands outside any known display, and is "
            "left unread. If a macro opens it, name the file that defines it with --preamble."
        )


def _plain(prose: str) -> str:
    """One line for each paragraph."""
    return re.sub(r"[\s~]+", lambda gap: "\n" if gap[0].count("\n") > 1 else " ", prose)


def _display(command: str) -> str:
    """The environment of mathematics that a command opens, without its star, if it opens one."""
    name = command.removeprefix(r"\begin{").rstrip("*}")
    return name if command.startswith(r"\begin{") and name in _ONE_NUMBER | _ROW_NUMBERS else ""


def _rows(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    current: list[Token] = []
    depth = 0
    for token in tokens:
        depth += group_nesting(token.text)
        current.append(token)
        if token.text == r"\\" and not depth:
            yield current
            current = []
    yield current
