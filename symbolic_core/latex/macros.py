"""Expansion of macros, conditionals and included files, without running TeX."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from symbolic_core.latex import conditionals
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.definitions import DEFINING, Macro, MacroTable
from symbolic_core.latex.errors import LatexError, LimitError
from symbolic_core.latex.files import Folder, LeftOutError
from symbolic_core.latex.packages import BUILT_IN, ON_LOADING, PACKAGES, Expansion
from symbolic_core.latex.tokens import HINT, OMITTED, PARAGRAPH, Stream, Token, text_of, tokenize

MOST_TOKENS_A_CALL = 100_000
MOST_TOKENS_EXPANDED = 5_000_000
DEEPEST_EXPANSION = 50

OPAQUE = r"\opaque"
"""Stands before the name of a macro whose body is a TeX program, and so has no known meaning."""

_ORIGINAL = r"\original"
"""Stands before a command that has its built-in meaning, however it was redefined."""

_PROGRAMMING = re.compile(
    r"\\(expandafter|csname|futurelet|setbox|mathchar|mathchoice|mathpalette|.*@.*)"
)
_DECIDED = words.commands("iff iftrue iffalse ifmmode ifthenelse iftoggle ifbool")
_INCLUDES_FROM_FOLDER = words.commands(
    "import subimport inputfrom subinputfrom includefrom subincludefrom subimportlevel"
)
_INCLUDES = words.commands("input include subfile subfileinclude") | _INCLUDES_FROM_FOLDER
_LOADS = {
    **dict.fromkeys(words.commands("usepackage RequirePackage"), ".sty"),
    **dict.fromkeys(words.commands("documentclass LoadClass LoadClassWithOptions"), ".cls"),
}
_STRUCTURE = re.compile(
    r"\\([][()\\]|begin|end|par|label|tag|nonumber|notag|(eq)?ref|appendix|chapter|(sub)*section|"
    r"(begin|end)\{(document|(sub)?equations?|eqnarray|align|gather|multline|array|cases)\*?\})"
)
_OPENS_DISPLAY = re.compile(
    r"\\\[|\\begin\{(equation|align|eqnarray|gather|multline)|\$[^$=]*=[^$]*\$"
)


class Macros:
    """The macros defined so far.

    Parameters
    ----------
    folder
        Where included files are found. Without one, the text is a formula and includes none.
    has_groups
        Whether a definition ends with its group, as in TeX but not on a web page.
    """

    def __init__(self, folder: Folder | None = None, *, has_groups: bool = True) -> None:
        self.folder, self._has_groups = folder, has_groups
        self._table = MacroTable(PACKAGES)
        self._budget, self._nesting = MOST_TOKENS_EXPANDED, 0
        self._loaded: set[str] = set()
        self._is_global = self._in_package = self._in_preamble = False
        self._commands: dict[str, Callable[[Stream, Token], None]] = {
            **dict.fromkeys(DEFINING, self._define),
            **dict.fromkeys(conditionals.WITH_ARGUMENTS, self._choose_argument),
            **dict.fromkeys(words.commands("newboolean newtoggle newbool newif"), self._new_switch),
            **dict.fromkeys(words.commands("setboolean settoggle setbool"), self._set_switch),
            **dict.fromkeys(words.commands("toggletrue togglefalse"), self._set_switch),
            **dict.fromkeys(words.commands("booltrue boolfalse"), self._set_switch),
            r"\let": self._let,
            r"\global": self._global,
            r"\endinput": self._end_file,
            r"\AtBeginDocument": lambda stream, _: stream.push(stream.argument()),
        }

    def expand(self, tokens: Sequence[Token]) -> list[Token]:
        """Record the definitions, and replace all macros, conditionals and included files."""
        if self._nesting > DEEPEST_EXPANSION:
            raise LimitError(f"Macros or packages are nested more than {DEEPEST_EXPANSION} deep.")
        self._nesting += 1
        try:
            return self._expand(Stream(tokens))
        finally:
            self._nesting -= 1

    def read_preamble(self, tokens: Sequence[Token]) -> list[Token]:
        r"""Record the definitions before ``\begin{document}``; return only hints and omissions."""
        return [token for token in self._preamble(tokens) if token.text[0] in (HINT, OMITTED)]

    def _preamble(self, tokens: Sequence[Token]) -> list[Token]:
        was_in_preamble, self._in_preamble, depth = self._in_preamble, True, self._table.depth
        try:
            return self.expand(tokens)
        finally:
            self._in_preamble = was_in_preamble
            while self._table.depth > depth:
                self._table.end_group()

    def _expand(self, stream: Stream) -> list[Token]:
        result: list[Token] = []
        # A call lasts until the stream is shorter than it was when the call began.
        rest, spent = len(stream), 0
        for token in stream.with_runs():
            name = token.text
            if name[0] == HINT:
                token = token._replace(text=HINT + text_of(self.expand(tokenize(name[1:]))))
            if name[0] != "\\":
                self._track_groups(name)
                result.append(token)
                continue
            if len(stream) < rest:
                rest, spent = len(stream), 0
            if name in (r"\begin", r"\end") and stream.peek() == "{":
                token = token._replace(text=(name := f"{name}{{{stream.name()}}}"))
                if name == r"\begin{document}" and self._in_preamble:
                    break
                if name == r"\begin{empheq}":  # its options name macros without calling them
                    stream.optional()
            self._track_groups(name)
            entry = self._table.get(name)
            if name in self._commands:
                self._commands[name](stream, token)
            elif callable(entry):
                # A package's own calls set up its layout, and may recurse in ways only TeX ends.
                replacement = [] if self._in_package else entry(stream, token)
                spent += len(replacement) + 1
                self._spend(len(replacement) + 1, spent, token)
                stream.push(replacement)
            elif conditionals.is_conditional(name, stream.peek(), self._table):
                self._choose_branch(stream, token)
            elif self._flips_switch(name):
                continue
            elif self.folder and name in _INCLUDES:
                stream.push(self._included(self.folder, stream, token))
                rest, spent = len(stream), 0
            elif self.folder and name in _LOADS:
                result += self._load(self.folder, stream, token)
            elif self.folder and name == r"\end{document}":
                self._end_file(stream, token)
            else:
                result.append(token._replace(text=name.removeprefix(_ORIGINAL)))
        return result

    def _track_groups(self, name: str) -> None:
        if not self._has_groups or name.endswith("{document}"):
            return
        if name in ("{", r"\begingroup", r"\bgroup") or name.startswith(r"\begin{"):
            self._table.begin_group()
        elif name in ("}", r"\endgroup", r"\egroup") or name.startswith(r"\end{"):
            self._table.end_group()

    def _spend(self, count: int, in_call: int, call: Token) -> None:
        self._budget -= count
        place = call.place
        if in_call > MOST_TOKENS_A_CALL:
            raise LimitError(
                f"{place}The macro {call.text} expands to more than {MOST_TOKENS_A_CALL:,} tokens; "
                "see whether it calls itself."
            )
        if self._budget < 0:
            raise LimitError(
                f"{place}The macros expand to more than {MOST_TOKENS_EXPANDED:,} tokens in all; "
                "check the chapters one at a time."
            )

    # Definitions

    def _global(self, stream: Stream, _: Token) -> None:
        self._is_global = stream.peek() in (r"\let", r"\long", *DEFINING) or bool(
            re.search("true$|false$", stream.peek())
        )

    def _set(self, name: str, entry: Expansion | bool | None) -> None:
        is_global, self._is_global = self._is_global, False
        if not (self._in_package and _STRUCTURE.fullmatch(name)):
            self._table.set(name, entry, is_global=is_global)

    def _define(self, stream: Stream, call: Token) -> None:
        self._is_global |= call.text in (r"\gdef", r"\xdef")
        for name, macro in DEFINING[call.text](stream, call):
            if call.text == r"\providecommand" and isinstance(self._table.get(name), Macro):
                continue
            if self._in_package and name in words.KNOWN and not _is_plain(name, macro):
                continue
            if not isinstance(macro, Macro):
                self._set(name, macro)
            elif not any(self._is_programming(token.text) for token in macro.body):
                is_expanded = call.text in (r"\edef", r"\xdef") and not self._in_package
                body = self.expand(macro.body) if is_expanded else macro.body
                self._set(name, replace(macro, body=body))
            elif (
                name not in words.KNOWN and name not in PACKAGES and not _STRUCTURE.fullmatch(name)
            ):
                self._set(name, partial(self._opaque, macro))
        self._is_global = False

    def _opaque(self, macro: Macro, stream: Stream, call: Token) -> list[Token]:
        """A call of a macro that only TeX can run, unless its helpers have been defined since."""
        if not any(self._is_programming(token.text) for token in macro.body):
            return macro(stream, call)
        hidden = text_of(token for argument in macro.arguments(stream) for token in argument)
        if _OPENS_DISPLAY.search(hidden):
            message = f"Only TeX can run {call.text}, so its formulas are left unread."
            return [_omission(call, message)]
        return [call._replace(text=OPAQUE + call.text[1:])]

    def _is_programming(self, name: str) -> bool:
        entry = self._table.get(name)
        if entry is not None:
            return isinstance(entry, partial) and entry.func == self._opaque
        is_undecided = name.startswith(r"\if") and name not in _DECIDED
        return is_undecided or (name != r"\@" and bool(_PROGRAMMING.fullmatch(name)))

    def _let(self, stream: Stream, _: Token) -> None:
        name = stream.pop().text
        stream.accept("=")
        other = stream.pop().text
        if other in (r"\relax", r"\undefined"):
            self._set(name, None)
        elif other in (r"\iftrue", r"\iffalse"):
            self._set(name, other == r"\iftrue")
        elif other[:1] == "\\" and name != r"\@" and "@" not in other:
            entry = self._table.get(other)
            self._set(name, Macro([Token(_ORIGINAL + other)]) if entry is None else entry)

    # Conditionals

    def _new_switch(self, stream: Stream, call: Token) -> None:
        self._set(stream.name() if call.text == r"\newif" else rf"\if{stream.name()}", False)

    def _set_switch(self, stream: Stream, call: Token) -> None:
        name = stream.name()
        value = stream.name() if call.text.startswith(r"\set") else call.text
        self._set(rf"\if{name}", value.endswith("true"))

    def _flips_switch(self, name: str) -> bool:
        flip = re.fullmatch(r"\\(.+)(true|false)", name)
        if not flip or not isinstance(self._table.get(rf"\if{flip[1]}"), bool):
            return False
        self._set(rf"\if{flip[1]}", flip[2] == "true")
        return True

    def _choose_branch(self, stream: Stream, call: Token) -> None:
        value = conditionals.decide(call.text, stream, self._table, self.expand)
        first, second, is_closed = conditionals.branches(stream, self._table)
        self._spend(0 if is_closed else len(first) + len(second), 0, call)
        if is_closed:
            stream.push(self._chosen(value, first, second, call))
        else:  # it was no conditional after all, or a macro hides its \fi
            stream.push([*first, *second])

    def _choose_argument(self, stream: Stream, call: Token) -> None:
        value = conditionals.decide(call.text, stream, self._table, self.expand)
        stream.push(self._chosen(value, stream.argument(), stream.argument(), call))

    def _chosen(
        self, value: bool | None, first: list[Token], second: list[Token], call: Token
    ) -> list[Token]:
        """Of an undecided conditional, no formula is judged, but its definitions are kept."""
        if value is not None:
            return first if value else second
        self.read_preamble(first)
        if not _OPENS_DISPLAY.search(text_of([*first, *second])):
            return [call._replace(text=OPAQUE + call.text[1:])]
        return [_omission(call, f"Only TeX can decide this {call.text}, so it is left unread.")]

    # Files

    @staticmethod
    def _end_file(stream: Stream, end: Token) -> None:
        for token in stream.with_runs():
            if token.file != end.file:
                stream.push([token])
                break
        stream.push([end._replace(text=PARAGRAPH)])

    def _included(self, folder: Folder, stream: Stream, call: Token) -> list[Token]:
        name = text_of(self.expand(tokenize(_file_name(stream, call.text)))).strip('" ')
        try:
            text, file, is_outside = folder.include(call, name, (".tex", ""))
        except LeftOutError as error:
            return [_omission(call, f"The file {name} is left out: {error}.")]
        tokens = tokenize(text, file, runs=True)
        if not is_outside:
            return tokens
        expanded = self._preamble(tokens)
        notes = [token for token in expanded if token.text[0] == OMITTED]
        if not self._in_preamble and _OPENS_DISPLAY.search(text_of(expanded)):
            why = "it is not below the main file's folder"
            notes.append(_omission(call, f"Only the macros of {name} are read: {why}."))
        return notes

    def _load(self, folder: Folder, stream: Stream, call: Token) -> list[Token]:
        """Take the definitions of a class or of packages. The class's name numbers equations."""
        stream.optional()
        argument = stream.argument()
        for name in (each.strip() for each in text_of(argument).split(",")):
            for command, expansion in ON_LOADING.get(name, {}).items():
                self._table.set(command, expansion)
            if name in BUILT_IN or name in self._loaded:
                continue
            self._loaded.add(name)
            was_in_package, self._in_package = self._in_package, True
            with suppress(LeftOutError, LatexError):
                text, file, _ = folder.include(call, name, (_LOADS[call.text],))
                self.read_preamble(tokenize(text, file, runs=True))
            self._in_package = was_in_package
        return [call, call._replace(text="{"), *argument, call._replace(text="}")]


def _is_plain(name: str, macro: Expansion) -> bool:
    """Whether it is written in other known commands. If not, a package only restyles the name."""
    body = macro.body if isinstance(macro, Macro) else ()
    commands = {token.text for token in body if token.text.startswith("\\")}
    return name not in commands and commands <= words.KNOWN


def _omission(call: Token, message: str) -> Token:
    return call._replace(text=OMITTED + message)


def _file_name(stream: Stream, command: str) -> str:
    if command in _INCLUDES_FROM_FOLDER:
        stream.accept("*")
        return f"{stream.name().rstrip('/') or '.'}/{stream.name()}"
    if stream.peek() == "{":
        return stream.name()
    name = stream.pop().text
    while re.fullmatch(r"[^\s\\{}%].*", stream.peek(skip_space=False)):
        name += next(iter(stream)).text
    return name
