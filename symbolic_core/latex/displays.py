"""Cut a display into statements, and each statement into the sides of its relations."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.macros import Macros
from symbolic_core.latex.syntax import parse_tokens
from symbolic_core.latex.tokens import HINT, Stream, Token, group_nesting, text_of, tokenize
from symbolic_core.latex.tree import Node

LAYOUTS = re.compile(
    r"\\(begin|end)\{(split|align(ed)?(at)?|gather(ed)?|multlined?|subequations|equation|eqnarray)"
    r"\*?\}"
)
_SYSTEM = re.compile(
    r"(\\left\\\{)?(\\begin\{(d?cases\}|array\}\{[lcr]+\}|aligned\}))"
    r"(?P<rows>((?!\\begin\{(d?cases|array|aligned)).)*=.*)"
    r"\\end\{(d?cases|array|aligned)\}(\\right\.)?[,.;]?"
)
_PROSE = re.compile(
    r"(for|if|iff|with|where|and|or|when|while|as|at|in|on|so|then|thus|hence|since|because|i\.e|"
    r"e\.g|provided|otherwise|such|using|whence|therefore|but|which|given|whereas)\b.*|\S+ \S.*",
    re.IGNORECASE,
)
_JOINING = words.SIGNS | words.OPERATORS
_PUNCTUATION = {",", ";", "."}


@dataclass
class UnparsedStatement:
    """The tokens of one statement, cut at its relation signs.

    ``sides`` has one more entry than ``signs``. ``lead`` is the word or arrow before it.
    """

    sides: list[list[Token]] = field(default_factory=lambda: [[]])
    signs: list[list[Token]] = field(default_factory=list)
    lead: str = ""
    gaps: list[Token] = field(default_factory=list)
    """The breaks and marks between it and the statement before."""
    is_uncertain: bool = False
    """Whether a line of it might as well belong to another statement."""

    @property
    def tokens(self) -> list[Token]:
        pairs = zip([[], *self.signs], self.sides, strict=True)
        return [token for sign, side in pairs for token in (*sign, *side)]

    def extend(self, other: "UnparsedStatement") -> None:
        """Some authors write the sign at a line break twice."""
        first, last = _edge(other.sides[0], 0), _edge(self.sides[-1], -1)
        if not (first or last) and self.signs and other.signs:
            self.sides[-1:], self.signs[-1:] = other.sides[1:], other.signs
            return
        if first == last and first in _JOINING and any(g.text == r"\\" for g in other.gaps):
            texts = [_standard(token.text) for token in other.sides[0]]
            del other.sides[0][texts.index(first)]
            self.sides[-1:] = [self.sides[-1] + other.sides[0], *other.sides[1:]]
            self.signs += other.signs
            return
        marks = [gap for gap in other.gaps if gap.text in (",", ";")]
        is_listed = _edge(other.sides[0], 0) not in ("", *_JOINING - words.SIGNS, "+")
        is_listed &= all(gap.text != r"\\" for gap in other.gaps)
        self.sides[-1] += [*(marks if is_listed else []), *other.sides[0]]
        self.sides += other.sides[1:]
        self.signs += other.signs


@lru_cache(maxsize=1024)
def statements(text: str) -> tuple[Node, ...]:
    r"""The syntax tree of each statement of a display.

    Parameters
    ----------
    text : str
        LaTeX of one display, without its delimiters. Lines that continue a statement are joined.

    Raises
    ------
    LatexError
        If a statement is not well formed.

    Examples
    --------
    >>> [str(tree) for tree in statements(r"a &= b \\ &\quad + c = d, \quad e = f.")]
    ['a = b + c = d', 'e = f']
    """
    return tuple(parse_tokens(found.tokens) for found in split(Macros().expand(tokenize(text))))


def split(tokens: Sequence[Token]) -> list[UnparsedStatement]:
    """The statements of a display whose macros are expanded."""
    fragments = list(_fragments(_unwrapped(tokens)))
    found: list[UnparsedStatement] = []
    for fragment, following in zip(fragments, [*fragments[1:], None], strict=False):
        if found and _continues(found[-1], fragment, following):
            found[-1].extend(fragment)
        else:
            found.append(fragment)
    return found


def _unwrapped(tokens: Sequence[Token]) -> Sequence[Token]:
    """The display without a box around a relation, or a brace around a system of them."""
    stream, found = Stream(tokens), []
    for token in stream:
        if token.text != r"\boxed":
            found.append(token)
        elif "=" in text_of(inside := stream.argument()):
            stream.push(inside)
        else:
            stream.push([token._replace(text="{"), *inside, token._replace(text="}")])
    seen = [place for place, token in enumerate(found) if token.text.strip()]
    texts = [found[place].text for place in seen]
    if system := _SYSTEM.fullmatch(re.sub(r"\\label\{[^{}]*\}$", "", "".join(texts))):
        ends = [*accumulate(map(len, texts))]
        start, stop = (seen[ends.index(end)] + 1 for end in system.span("rows"))
        return found[start:stop]
    return found


def _standard(text: str) -> str:
    return words.STANDARD_SPELLING.get(text, text)


def _edge(tokens: Sequence[Token], end: int) -> str:
    """The first or the last token that is seen."""
    hidden = words.INVISIBLE | words.SIZES | {"{", "}", "."}
    ordered = list(reversed(tokens) if end else tokens)
    for place, token in enumerate(ordered):
        if token.text not in hidden:
            is_script = end and any(t.text in "^_}" for t in ordered[: place + 2])
            return "x" if is_script else _standard(token.text)
    return ""


def _continues(
    current: UnparsedStatement, fragment: UnparsedStatement, following: UnparsedStatement | None
) -> bool:
    gaps = [gap.text for gap in fragment.gaps]
    first, last = _edge(fragment.sides[0], 0), _edge(current.sides[-1], -1)
    if fragment.lead:
        return False
    if not first or not last or last in _JOINING - {"!", r"\dots"}:
        return True
    starts_row = r"\\" in gaps
    if _PUNCTUATION & set(gaps):
        is_listed = not (fragment.signs and current.signs) and "." not in gaps
        is_set_off = starts_row or bool(words.WIDE_SPACES & set(gaps))
        return is_listed and not (is_set_off and current.signs and not _is_value(current))
    if _is_remark(fragment) and bool(set(gaps) - {r"\\"}):
        return False
    if not current.signs:
        return True
    is_indented = starts_row and len(gaps) > gaps.index(r"\\") + 1
    opens_relation = bool(fragment.signs) or bool(following and not _edge(following.sides[0], 0))
    if first in _JOINING and (first not in words.SIGNS or is_indented or not opens_relation):
        return True
    if first in words.SIGNS:
        is_aligned = not fragment.signs
        current.is_uncertain = fragment.is_uncertain = not is_aligned or first == "+"
        return first == "+" or not starts_row
    if not fragment.signs and opens_relation and following:
        return is_indented and any(gap.text == r"\\" for gap in following.gaps)
    return not fragment.signs


def _is_value(statement: UnparsedStatement) -> bool:
    """Whether it may be the start of ``n = 0, 1, 2``."""
    return len(text_of(statement.sides[-1])) < 4 and len(text_of(statement.sides[0])) < 8


def _is_remark(fragment: UnparsedStatement) -> bool:
    r"""Such as ``(x > 0)`` or ``\forall x``."""
    texts = [_standard(token.text) for token in fragment.sides[0]]
    if _edge(fragment.sides[0], 0) == "(" and not fragment.signs:
        return bool(set(texts) & (words.RELATIONS | words.TEXTS)) and "_" not in texts[:1]
    return _edge(fragment.sides[0], 0) == r"\forall"


def _fragments(tokens: Sequence[Token]) -> Iterator[UnparsedStatement]:
    """The stretches between the places where a statement could end."""
    stream, current = (
        Stream([t for t in tokens if not t.text.startswith(HINT)]),
        UnparsedStatement(),
    )
    nested = brackets = 0
    previous = ""
    for token in stream:
        text, lead, is_gap = _standard(token.text), "", False
        taken = [token]
        if text in words.INVISIBLE_WITH_ARGUMENT - {r"\textcolor", r"\hspace"} or (
            text in (r"\nonumber", r"\notag")
        ):
            if text in words.INVISIBLE_WITH_ARGUMENT:
                stream.accept("*")
                stream.optional()
                stream.argument()
            continue
        if LAYOUTS.fullmatch(text) and not nested:
            if text.startswith(r"\begin"):
                stream.optional() if stream.peek(skip_space=False) == "[" else None
                stream.argument() if re.search("align(ed)?at", text) else None
            continue
        if nested or text == "{" or text.startswith(r"\begin{"):
            nested += group_nesting(text)
        elif previous in ("^", "_"):
            pass
        elif text in words.TEXTS | {r"\mathrm", r"\intertext", r"\shortintertext"}:
            argument = stream.argument()
            taken += [token._replace(text="{"), *argument, token._replace(text="}")]
            said = text_of(argument).replace("~", " ").replace("\\ ", " ").strip(" ,;:.")
            is_conjugate = re.fullmatch(r"[chH]\. ?c", said)
            if not (brackets or is_conjugate) and (_PROSE.fullmatch(said) or "intertext" in text):
                lead = said
        elif text in words.IMPLICATIONS and not brackets:
            lead = text
        elif text in (r"\left", r"\right"):
            taken.append(stream.pop())
            brackets = max(0, brackets + (1 if text == r"\left" else -1))
        elif text in words.OPENING or text in words.CLOSING:
            brackets = max(0, brackets + (1 if text in words.OPENING else -1))
        elif (sign := _relation(token, stream)) and (not brackets or previous == "&"):
            brackets, previous = 0, text
            current.signs.append(sign)
            current.sides.append([])
            continue
        elif sign:
            taken = sign
        elif text in (r"\\", "&"):
            is_gap = True
            if text == r"\\" and stream.peek(skip_space=False) == "[":
                stream.optional()
        elif not brackets:
            ends_sentence = text == "." and not re.match(r"[\d.]", stream.peek() + previous)
            is_gap = text in (",", ";", *words.WIDE_SPACES) or (ends_sentence and previous != ".")
            if text == r"\hspace":
                stream.accept("*")
                is_gap = bool(stream.argument())
        previous = previous if text == " " else text
        if not (lead or is_gap):
            current.sides[-1] += taken
            continue
        if current.signs or _edge(current.sides[0], 0) or _has_bracket(current):
            yield current
            current = UnparsedStatement()
        current.lead = " ".join(filter(None, (current.lead, lead)))
        current.gaps.append(token._replace(text=r"\quad" if text == r"\hspace" else text))
    if current.signs or _edge(current.sides[0], 0) or _has_bracket(current) or current.lead:
        yield current


def _has_bracket(fragment: UnparsedStatement) -> bool:
    return any(token.text in (r"\left", r"\right") for token in fragment.sides[0])


def _relation(token: Token, stream: Stream) -> list[Token]:
    """The tokens of the relation sign that starts here, if one does."""
    text = _standard(token.text)
    if (text, stream.peek()) in ((":", "="), ("=", ":"), (r"\not", "=")):
        return [token, stream.pop()]
    if text in (r"\xrightarrow", r"\xlongequal"):
        stream.optional(), stream.argument()
        return [token._replace(text="=" if text == r"\xlongequal" else r"\to")]
    if text != r"\overset":
        return [token] if text in words.RELATIONS else []
    opening, closing = token._replace(text="{"), token._replace(text="}")
    remark, below = stream.argument(), stream.argument()
    arguments = [opening, *remark, closing, opening, *below, closing]
    if _standard(text_of(below)) in words.RELATIONS:
        return [token, *arguments]
    stream.push(arguments)
    return []


def brace_labels(tokens: Sequence[Token]) -> Iterator[tuple[list[Token], list[Token]]]:
    r"""What each ``\underbrace`` or ``\overbrace`` spans, and the formula that labels it."""
    for place in (p for p, t in enumerate(tokens) if t.text in (r"\underbrace", r"\overbrace")):
        stream = Stream(tokens[place + 1 :])
        spanned = stream.argument()
        if stream.accept("_") or stream.accept("^"):
            label = Stream(stream.argument())
            while _standard(label.peek()) in {*words.EQUALITIES, ":"}:
                label.pop()
            if label.peek() not in ("", *words.TEXTS, r"\mathrm", r"\rm"):
                yield spanned, list(label)
