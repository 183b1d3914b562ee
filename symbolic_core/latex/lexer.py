"""From TeX's tokens to the terminals of the grammar. All that is mere typography ends here."""

import re
from collections.abc import Iterator, Sequence

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.brackets import BARE_BRACE, Terminal, paired
from symbolic_core.latex.characters import in_standard_spelling
from symbolic_core.latex.errors import LatexError
from symbolic_core.latex.numerals import read_number
from symbolic_core.latex.tokens import HINT, OMITTED, Stream, Token, nesting, text_of

DEEPEST_NESTING = 60
_LONGEST_NAME = len("arcsinh")

_LBRACE, _RBRACE = Terminal("_LBRACE", "{"), Terminal("_RBRACE", "}")
_MATRIX_BRACKETS = {"p": "()", "b": "[]", "B": (r"\{", r"\}"), "v": "||", "V": (r"\|", r"\|")}
_WITH_ARGUMENTS = {*words.FONTS, *words.ACCENTS, *words.commands("frac tfrac sqrt mathit"), "#"}
_KINDS = {
    **dict.fromkeys(words.SIGNS, "SIGN"),
    **dict.fromkeys(words.OPERATORS, "OPERATOR"),
    **dict.fromkeys(words.RELATIONS, "RELATION"),
    **dict.fromkeys((*words.OPENING, r"\langle"), "OPEN"),
    **dict.fromkeys((*words.CLOSING, r"\rangle"), "CLOSE"),
    **dict.fromkeys(("|", r"\|"), "BAR"),
    **dict.fromkeys(",;:", "SEPARATOR"),
    **dict.fromkeys((r"\over", r"\choose"), "OVER"),
    r"\lvert": "LEFT",
    r"\rvert": "RIGHT",
}


def terminals(tokens: Sequence[Token]) -> list[Terminal]:
    """The terminals of one formula, whose macros are already expanded."""
    standard = in_standard_spelling([t for t in tokens if t.text[:1] not in (HINT, OMITTED)])
    _require_balance(standard)
    return paired(_without_end_punctuation(list(_scan(standard))))


def _require_balance(tokens: Sequence[Token]) -> None:
    braces = depth = 0
    for token in tokens:
        braces += nesting(token.text)
        depth += nesting(token.text, words.OPENING, words.CLOSING)
        if braces < 0:
            raise LatexError("A closing brace has no opening one.")
        if braces + depth > DEEPEST_NESTING:
            raise LatexError(f"The brackets are nested more than {DEEPEST_NESTING} deep.")
    if braces:
        raise LatexError("An opening brace is never closed.")


def _scan(tokens: Sequence[Token], font: str = "") -> Iterator[Terminal]:
    stream, at_start = Stream(tokens), True
    tables: list[str] = []
    for token in stream:
        text = token.text
        if text in words.FONT_SWITCHES:
            font = words.FONTS[text]
        elif text.startswith(r"\begin{"):
            opening, closing = _table(text[7:-1], stream)
            tables.append(closing)
            yield from opening
        elif text.startswith(r"\end{") and tables:
            yield Terminal("_END", text)
            if closing := tables.pop():
                yield Terminal("RIGHT", closing)
        elif text in ("&", r"\\"):
            if text != "&" and stream.peek(skip_space=False) == "[":
                stream.optional()
            if tables:
                yield Terminal("_NEXT_CELL" if text == "&" else "_NEXT_ROW", text)
        elif not _skip_invisible(text, stream):
            if at_start and text in "^_":
                yield from (_LBRACE, _RBRACE)
            yield from _item(r"\prime" if at_start and text == "'" else text, stream, font)
            at_start = False


def _skip_invisible(text: str, stream: Stream) -> bool:
    if text in words.INVISIBLE_WITH_ARGUMENT:
        stream.accept("*")
        stream.optional()
        stream.argument()
    elif text in (r"\hskip", r"\kern", r"\mkern", r"\mskip"):
        while stream.peek() in tuple("-+.0123456789"):
            stream.pop()
        stream.pop(), stream.pop()  # the two letters of the unit
    else:
        return text in words.INVISIBLE
    return True


def _item(text: str, stream: Stream, font: str) -> Iterator[Terminal]:
    if text == "{" and _skip_prescript(stream):
        return
    if text == "{":
        first, *rest = _group(stream.until("}"), font)
        yield from (BARE_BRACE if first == _LBRACE else first, *rest)
    elif text in (r"\mathit", r"\mathnormal"):
        name = text_of(argument := stream.argument())
        if re.fullmatch(r"[A-Za-z]{2,}", name) and not _function(name):
            yield Terminal("SYMBOL", rf"\mathit{{{name}}}")
        else:
            yield from _scan(argument, "upright" if _function(name) else "")
    elif text in words.FUNCTIONS and (power := _bracketed_power(stream)):
        yield from (Terminal("SYMBOL", text), Terminal("SCRIPT", "^"), _LBRACE, power, _RBRACE)
    elif text in words.FONTS:
        stream.accept("*")
        yield from _styled(stream.argument(), text)
    elif text in ("^", "_"):
        yield Terminal("SCRIPT", text)
        yield from _argument(stream, font)
    elif text == "'":
        yield from (Terminal("SCRIPT", "^"), _LBRACE, Terminal("SYMBOL", r"\prime"), _RBRACE)
    elif text in (r"\frac", r"\tfrac", r"\binom", *words.ACCENTS):
        yield Terminal("ACCENT" if text in words.ACCENTS else "STACK", text.replace("tf", "f"))
        for _ in range(1 if text in words.ACCENTS else 2):
            yield from _argument(stream, font)
    elif text == r"\sqrt":
        yield Terminal("_ROOT", text)
        yield from _group(stream.optional() or [], font)
        pasted = stream.optional("(", ")")  # as in √(x + 1)
        yield from _argument(stream, font) if pasted is None else _group(pasted, font)
    elif text in words.SIZES:
        yield from _sized(text, stream)
    elif text in (r"\underbrace", r"\overbrace"):
        yield from _group(stream.argument(), font)
        if stream.accept("_") or stream.accept("^"):
            stream.argument()
    elif text == r"\substack":
        rows = [Token(",") if token.text == r"\\" else token for token in stream.argument()]
        yield from _scan(rows, font)
    elif text == r"\overset":
        yield from _annotated(stream, font)
    elif text.isdecimal() or (text == "." and stream.peek(skip_space=False).isdecimal()):
        number = read_number(text, stream)
        yield from [Terminal("NUMBER", number)] if isinstance(number, str) else _group(number, "")
    elif text.isascii() and text.isalpha() and font == "upright":
        yield from _word(text, stream)
    elif function := _function_without_backslash(text, stream):
        yield Terminal("SYMBOL", function)
    else:
        yield _single(text, stream, font)


def _skip_prescript(stream: Stream) -> bool:
    """The arguments of a hypergeometric function say what the 2 of {}_2F_1 does."""
    ahead = [stream.pop() for _ in range(7)] if stream.peek() == "}" else []
    texts = [token.text for token in ahead]
    found = re.match(r"\}_(\d|\{\d\})(?=F_)", "".join(texts))
    stream.push([token for token in ahead[found.end() if found else 0 :] if token.text])
    return found is not None


def _single(text: str, stream: Stream, font: str) -> Terminal:
    if text == "#":
        return Terminal("WILDCARD", stream.pop().text)
    if text == "." and stream.accept("."):
        while stream.accept("."):
            pass
        return Terminal("OPERATOR", r"\dots")
    if text == ":" and stream.accept("="):
        return Terminal("RELATION", ":=")
    if text == "=" and stream.accept(":"):
        return Terminal("RELATION", "=:")
    if text == r"\not" and stream.accept("="):
        return Terminal("RELATION", r"\ne")
    if text in _KINDS:
        return Terminal(_KINDS[text], "|" if text.endswith("vert") else text)
    is_latin = text.isascii() and text.isalpha()
    if is_latin and font not in ("", "upright"):
        return Terminal("SYMBOL", f"{font.replace('boldsymbol', 'mathbf')}{{{text}}}")
    if text in words.LETTERS and font in (r"\boldsymbol", r"\mathbf"):
        return Terminal("SYMBOL", rf"\boldsymbol{{{text}}}")
    return Terminal("SYMBOL", text)


def _group(tokens: Sequence[Token], font: str) -> Iterator[Terminal]:
    inside = list(_scan(tokens, font))
    # Braces around a lone sign, as in a{=}b, only change the spacing.
    if len(inside) == 1 and inside[0].kind in ("RELATION", "SIGN", "OPEN", "CLOSE", "BAR"):
        yield from inside
    else:
        yield from (_LBRACE, *inside, _RBRACE)


def _argument(stream: Stream, font: str) -> Iterator[Terminal]:
    """In braces, whether or not it was written with them."""
    while stream.peek() in words.INVISIBLE:
        stream.pop()
    first = stream.peek()
    if first in ("", "}", "^", "_"):
        raise LatexError("A command or a script lacks its argument.")
    yield _LBRACE
    if first in _WITH_ARGUMENTS:
        yield from _item(stream.pop().text, stream, font)
    else:
        yield from _scan(stream.argument(), font)
    yield _RBRACE


def _styled(tokens: Sequence[Token], command: str) -> Iterator[Terminal]:
    text, font = text_of(tokens), words.FONTS[command]
    if text == "1" and font != "upright":
        yield Terminal("SYMBOL", words.IDENTITY)
    elif command in words.TEXTS and "$" in text:
        parts = "".join(token.text + "\0" for token in tokens).split("$\0")
        for place, part in enumerate(parts):
            piece = [Token(text) for text in part.split("\0") if text]
            yield from _scan(piece, "" if place % 2 else font)
    else:
        yield from _scan(tokens, font)


def _function(name: str) -> str:
    """The command for a function of this name, if there is one."""
    command = words.STANDARD_SPELLING.get(f"\\{name}", f"\\{name}")
    return command if command in words.FUNCTIONS or command == r"\lim" else ""


def _function_without_backslash(first: str, stream: Stream) -> str:
    """As in ``ln(x)``. Other names of two letters, such as Re, may be products."""
    if not first.isalpha():
        return ""
    rest: list[Token] = []
    while len(rest) < _LONGEST_NAME and stream.peek(skip_space=False).isalpha():
        rest.append(stream.pop())
    name = first + text_of(rest)
    if (len(name) > 2 or name == "ln") and _function(name) and stream.peek() in ("(", r"\left"):
        return _function(name)
    stream.push(rest)
    return ""


def _bracketed_power(stream: Stream) -> Terminal | None:
    r"""As in ``\sin[2](x)`` of the physics package."""
    ahead = [stream.pop() for _ in range(3)] if stream.peek() == "[" else []
    if re.fullmatch(r"\[[2-9]\]", text_of(ahead)) and stream.peek() in ("(", "{", r"\left"):
        return Terminal("NUMBER", ahead[1].text)
    stream.push([token for token in ahead if token.text])
    return None


def _word(text: str, stream: Stream) -> Iterator[Terminal]:
    while re.fullmatch(r"[A-Za-z.]", stream.peek(skip_space=False)):
        text += stream.pop().text
    if command := _function(text):
        yield Terminal("SYMBOL", command)
    elif len(text) == 1 or re.fullmatch(r"d[xyztkpqr]", text):
        yield from (Terminal("SYMBOL", letter) for letter in text)
    else:
        yield Terminal("WORD", text)


def _sized(size: str, stream: Stream) -> Iterator[Terminal]:
    bracket = stream.name()
    bracket = {"<": r"\langle", ">": r"\rangle", r"\lvert": "|", r"\rvert": "|"}.get(
        bracket, bracket
    )
    if size in (r"\left", r"\right"):
        yield Terminal(size[1:].upper(), bracket)
    elif bracket != ".":
        yield Terminal(_KINDS.get(bracket, "SYMBOL"), bracket)


def _annotated(stream: Stream, font: str) -> Iterator[Terminal]:
    """A relation with a remark above it holds only under that remark, unless it says "def"."""
    remark, below = stream.name(), list(_scan(stream.argument(), font))
    if [terminal.kind for terminal in below] != ["RELATION"]:
        yield from (Terminal("SYMBOL", r"\overset"), *below)
    elif below[0].text == "=" and re.search("def|triangle|Delta", remark):
        yield Terminal("RELATION", ":=")
    else:
        yield Terminal("RELATION", r"\overset") if below[0].text == "=" else below[0]


def _table(environment: str, stream: Stream) -> tuple[list[Terminal], str]:
    """The terminals that open an environment, and the bracket that closes it."""
    name = environment.rstrip("*").replace("small", "")
    if name in ("array", "subarray", "alignedat") or environment.endswith("matrix*"):
        stream.optional()
    if name in ("array", "subarray", "alignedat"):
        stream.argument()
    begin = Terminal("BEGIN", "cases" if name.endswith("cases") else "matrix")
    if name[1:] != "matrix":
        return [begin], ""
    opening, closing = _MATRIX_BRACKETS.get(name[0], "()")
    return [Terminal("LEFT", opening), begin], closing


def _without_end_punctuation(found: list[Terminal]) -> list[Terminal]:
    kept: list[Terminal] = []
    for terminal in [*found, Terminal("_END", "")]:
        if terminal.kind in ("_END", "_NEXT_ROW", "_NEXT_CELL"):
            while kept and kept[-1].text in (".", ",", ";") and kept[-1].kind != "RIGHT":
                kept.pop()
        kept.append(terminal)
    return kept[:-1]
