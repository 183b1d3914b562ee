"""Which branch of a conditional TeX would typeset, as far as the source decides it."""

import operator
import re
from collections.abc import Callable, Sequence

from symbolic_core.latex.definitions import Macro, MacroTable
from symbolic_core.latex.tokens import Stream, Token, text_of

Expand = Callable[[Sequence[Token]], list[Token]]

WITH_ARGUMENTS = {r"\ifthenelse", r"\iftoggle", r"\ifbool", r"\@ifundefined", r"\ifdef"}
"""These take their branches in braces, and have no ``\\fi``."""

_COMPARISONS = {"=": operator.eq, "<": operator.lt, ">": operator.gt}
_PRIMITIVE = {r"\if", r"\ifx", r"\iftrue", r"\iffalse"}
_NAMING = (r"\newif", r"\let", r"\def")
_LONGEST_TEST = 12


def is_conditional(name: str, following: str, table: MacroTable) -> bool:
    r"""Whether a ``\fi`` ends it. One of a package is known by taking no argument."""
    if (entry := table.get(name)) is not None:
        return isinstance(entry, bool)
    if not name.startswith(r"\if") or name == r"\iff" or name in WITH_ARGUMENTS:
        return False
    return name in _PRIMITIVE or following != "{"


def branches(stream: Stream, table: MacroTable) -> tuple[list[Token], list[Token], bool]:
    r"""What stands before and after the ``\else``, and whether the ``\fi`` was found."""
    found: tuple[list[Token], list[Token]] = ([], [])
    depth, side, previous = 0, 0, ""
    for token in stream.with_runs():
        if not depth and token.text == r"\fi":
            return *found, True
        if not depth and token.text == r"\else":
            side = 1
            continue
        if token.text.startswith("\\") and previous not in _NAMING:
            if is_conditional(token.text, stream.peek(), table):
                depth += 1
            elif token.text == r"\fi":
                depth -= 1
        found[side].append(token)
        previous = previous if token.text == " " else token.text
    return *found, False


def decide(name: str, stream: Stream, table: MacroTable, expand: Expand) -> bool | None:
    """Take the test of a conditional from the stream. None if the source does not decide it."""
    if isinstance(switch := table.get(name), bool):
        return switch
    match name[1:]:
        case "iftrue" | "iffalse" | "ifmmode" | "ifpdf":
            return name != r"\iffalse"
        case "if":
            first, second = (expand([stream.pop()])[:1] for _ in range(2))
            return text_of(first) == text_of(second)
        case "ifx":
            return _meaning(stream.pop().text, table) == _meaning(stream.pop().text, table)
        case "ifdefined" | "ifdef":
            return table.get(stream.name()) is not None
        case "@ifundefined":
            return table.get("\\" + stream.name()) is None
        case "iftoggle" | "ifbool":
            return _switch(stream.name(), table)
        case "ifnum":
            test = [stream.pop()]
            while len(test) < _LONGEST_TEST and (
                test[-1].text in _COMPARISONS
                or re.fullmatch(r"[\d<=>]", stream.peek(skip_space=False))
                or stream.peek() in _COMPARISONS
            ):
                test.append(stream.pop())
            return _compared(text_of(expand(test)))
        case "ifthenelse":
            return _ifthenelse(stream.argument(), table, expand)
    return None


def _meaning(name: str, table: MacroTable) -> object:
    entry = table.get(name)
    if isinstance(entry, Macro):
        return [token.text for token in entry.body]
    if entry is None and name in (r"\empty", r"\@empty"):
        return []
    return entry if name.startswith("\\") and name != r"\relax" else name


def _switch(name: str, table: MacroTable) -> bool | None:
    value = table.get(rf"\if{name}")
    return value if isinstance(value, bool) else None


def _compared(test: str) -> bool | None:
    found = re.fullmatch(r"(-?\d{1,10}) ?([<=>]) ?(-?\d{1,10})", test)
    return bool(_COMPARISONS[found[2]](int(found[1]), int(found[3]))) if found else None


def _ifthenelse(tokens: Sequence[Token], table: MacroTable, expand: Expand) -> bool | None:
    test = Stream(tokens)
    value: bool | None
    match test.pop().text:
        case r"\boolean":
            value = _switch(test.name(), table)
        case r"\equal":
            value = text_of(expand(test.argument())) == text_of(expand(test.argument()))
        case r"\isempty":
            value = not test.name()
        case r"\isundefined":
            value = table.get(test.name()) is None
        case _:
            return _compared(text_of(expand(tokens)))
    return None if test.peek() else value
