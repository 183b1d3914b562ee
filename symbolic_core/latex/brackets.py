"""Decide what each vertical bar is: half of an absolute value, a bra, a ket or an evaluation."""

from collections.abc import Iterator
from typing import NamedTuple

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tokens import nesting

EVALUATED_AT = r"\vert"


class Terminal(NamedTuple):
    kind: str
    text: str


BARE_BRACE = Terminal("_LBRACE", "bare {")
"""Opens a group that is no command's argument."""

_OPENERS = {"OPEN", "_LBRACE", "BEGIN"}
_CLOSERS = {"CLOSE", "_RBRACE", "_END"}
_ENDS_OPERAND = {"NUMBER", "SYMBOL", "WORD", "WILDCARD", *_CLOSERS}
_BARS = ("|", r"\|")
_ANGLES = (r"\langle", r"\rangle")


def paired(found: list[Terminal]) -> list[Terminal]:
    """Give every bar and every sized bracket the kind OPEN or CLOSE, or another role."""
    return _absolute_values(list(_bras_and_kets(_unsized(_as_printed(found)))))


def _as_printed(found: list[Terminal]) -> list[Terminal]:
    r"""Drop the bare braces that would act as brackets, since TeX prints none: 2{a+b} is 2a + b.

    Those after a function or another command stay, as in ``\exp{a + b}``.
    """
    result: list[Terminal] = []
    groups: list[tuple[int, list[str]]] = []  # where each began, and the kinds directly inside
    for terminal in found:
        if terminal.kind == "_RBRACE":
            start, kinds = groups.pop()
            is_sum = "SIGN" in kinds[1:] and not _follows_command(result[:start])
            is_crossed = kinds.count("OPEN") != kinds.count("CLOSE") and not (
                {"BAR", "LEFT", "RIGHT"} & set(kinds)
            )
            if result[start] == BARE_BRACE and "OVER" not in kinds and (is_sum or is_crossed):
                del result[start]
                if groups:
                    groups[-1][1].extend(kinds)
                continue
        elif groups:
            groups[-1][1].append(terminal.kind)
        if terminal.kind == "_LBRACE":
            groups.append((len(result), []))
        result.append(terminal)
    return result


def _follows_command(before: list[Terminal]) -> bool:
    """Whether the last item, its scripts aside, is a command that may take an argument."""
    depth = 0
    for kind, text in reversed(before):
        depth += nesting(kind, ("_RBRACE",), ("_LBRACE",))
        if depth < 0 or (not depth and kind not in ("_LBRACE", "SCRIPT")):
            is_command = kind == "SYMBOL" and text[:1] == "\\" and text[1:].isalpha()
            return kind == "WORD" or (is_command and text not in words.LETTERS)
    return False


def _unsized(found: list[Terminal]) -> list[Terminal]:
    """Only in a pair of bars do left and right say more than the brackets themselves."""
    result: list[Terminal] = []
    lefts = []
    for terminal in found:
        kind, text = terminal
        if kind == "LEFT":
            lefts.append(len(result))
        elif terminal == ("CLOSE", r"\rangle") and lefts and _opens_ket(result[lefts[-1] :]):
            lefts.pop()
        elif terminal == ("RIGHT", "|") and lefts and _is_in_bra(result[lefts[-1] + 1 :]):
            pass
        elif kind == "RIGHT" and lefts:
            place = lefts.pop()
            opening = result[place].text
            if opening == text and text in _BARS:
                result[place], terminal = Terminal("OPEN", text), Terminal("CLOSE", text)
            elif (opening, text) == (".", "|") and not _has_open_bar(result[:place]):
                result[place] = Terminal("OPEN", "(")
                result.append(Terminal("CLOSE", ")"))
            elif (opening, text) == (r"\{", ".") and result[-1].kind == "_END":
                result[place : place + 2] = [Terminal("LEFT", "."), Terminal("BEGIN", "cases")]
        result.append(terminal)
    return [
        Terminal(_plain_kind(text), text) if kind in ("LEFT", "RIGHT") else Terminal(kind, text)
        for kind, text in result
        if text != "." or kind == "SYMBOL"
    ]


def _opens_ket(since_left: list[Terminal]) -> bool:
    texts = [text for _, text in since_left]
    return texts[0] == "|" and texts.count(r"\langle") == texts.count(r"\rangle")


def _is_in_bra(since_left: list[Terminal]) -> bool:
    texts = [text for _, text in since_left if text in (*_ANGLES, "|")]
    return texts[-1:] == [r"\langle"]


def _has_open_bar(before: list[Terminal]) -> bool:
    """Whether an absolute value was broken over two lines."""
    return any(terminal == ("LEFT", "|") for terminal in before)


def _plain_kind(text: str) -> str:
    if text in _BARS:
        return "BAR"
    if text in words.OPENING or text == r"\langle":
        return "OPEN"
    return "CLOSE" if text in words.CLOSING or text == r"\rangle" else "SYMBOL"


def _siblings(found: list[Terminal], start: int, step: int) -> Iterator[int]:
    """The places beside ``start`` that no further bracket encloses, up to the next angle."""
    depth = 0
    for place in range(start + step, len(found) if step > 0 else -1, step):
        kind, text = found[place]
        if text not in _ANGLES:
            depth += step * nesting(kind, _OPENERS, _CLOSERS)
        if depth < 0:
            return
        if depth == 0:
            yield place
            if text in _ANGLES:
                return


def _bras_and_kets(found: list[Terminal]) -> Iterator[Terminal]:
    roles: dict[int, list[Terminal]] = {}
    for place, (_, text) in enumerate(found):
        if text not in _ANGLES:
            continue
        step = 1 if text == r"\langle" else -1
        bars = [near for near in _siblings(found, place, step) if found[near] == ("BAR", "|")]
        is_modulus = any(found[bar + 1 : bar + 2] == [("SCRIPT", "^")] for bar in bars)
        ends = list(_siblings(found, place, step))[-1:]
        is_enclosed = any(found[end].text == _ANGLES[step > 0] for end in ends)
        touches = any(abs(bar - end) == 1 for bar in bars for end in (place, *ends))
        if bars and not (is_enclosed and len(bars) % 2 == 0 and (is_modulus or touches)):
            roles.setdefault(bars[0], []).append(Terminal("CLOSE" if step > 0 else "OPEN", "|"))
    for place, terminal in enumerate(found):
        yield from roles.get(place, [terminal])


def _absolute_values(found: list[Terminal]) -> list[Terminal]:
    result: list[Terminal] = []
    open_bars: list[list[int]] = [[]]  # one list for each enclosing bracket
    for place, (kind, text) in enumerate([*found, Terminal("_END", "")]):
        if kind in _OPENERS:
            open_bars.append([])
        elif kind in _CLOSERS and open_bars:
            for unclosed in open_bars.pop():
                result[unclosed] = Terminal("SEPARATOR", "|")
        elif kind == "BAR" and open_bars:
            follows_operand = bool(result) and _ends_operand(result[-1])
            has_script = any(after.kind == "SCRIPT" for after in found[place + 1 : place + 2])
            if open_bars[-1] and follows_operand:
                open_bars[-1].pop()
                kind = "CLOSE"
            elif has_script:
                kind, text = "SYMBOL", EVALUATED_AT
            else:
                open_bars[-1].append(place)
                kind = "OPEN"
        result.append(Terminal(kind, text))
    return result[:-1]


def _ends_operand(terminal: Terminal) -> bool:
    is_complete = terminal.kind in _ENDS_OPERAND or terminal.text == "!"
    return is_complete and terminal.text not in words.FUNCTIONS
