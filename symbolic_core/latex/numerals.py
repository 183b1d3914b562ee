"""Numbers as people print them: in groups of digits, with a decimal comma or an exponent."""

import re
from itertools import accumulate, islice

from symbolic_core.latex.errors import LatexError
from symbolic_core.latex.tokens import Stream, Token, tokenize

_LONGEST = 1000
_PART = re.compile(r"[\d.,{} ~eE+−-]|\\([,; ]|tfrac)")
_GAP = r"(?:[ ]?(?:\\[,; ]|~)[ ]?)"
_NUMERAL = re.compile(
    rf"""(?P<whole> [1-9]\d{{0,2}} (?: (?:\{{,\}}\d{{3}}){{2,}} | \{{,\}}\d{{3}}(?=\.\d)
                                     | (?:\\,[ ]?\d{{3}})+ ) (?!\d) | \d* )
    (?: (?P<mark> \. | \{{,\}} ) (?P<decimals> \d{{3,5}}(?:{_GAP}\d{{3,5}})*{_GAP}\d+ | \d+ ) )?
    (?: (?P<letter>[eE]) (?P<exponent>[-+−]?\d{{1,3}}) (?!\d) )?""",
    re.VERBOSE,
)
_FRACTION = re.compile(r"(?: |\\,)*\\tfrac *(?:\{(\d+)\}|(\d)) *(?:\{(\d+)\}|(\d))")
_ENDS_TERM = re.compile(r"|[-+=<>),.;\]]|\\(approx|le|ge|right|\\)")


def read_number(first: str, stream: Stream) -> str | list[Token]:
    r"""The digits of the number that starts with ``first``, or a formula that has its value.

    >>> read_number("0", Stream(tokenize(r"{,}000\,976 x")))
    '0.000976'
    """
    ahead = _numeric_tokens(stream)
    texts = [first, *(token.text for token in ahead)]
    ends, text = list(accumulate(map(len, texts))), "".join(texts)
    found = _NUMERAL.match(text)
    assert found is not None
    whole, decimals = (re.sub(r"\D", "", found[part] or "") for part in ("whole", "decimals"))
    if found["mark"] == "{,}" and len(decimals) == 3 and len(whole) < 4 and whole.strip("0"):
        raise LatexError(
            rf"The comma in {whole},{decimals} may be a decimal point; write {whole}.{decimals} "
            rf"or {whole}\,{decimals}."
        )
    digits, end = f"{whole}.{decimals}" if decimals else whole, found.end()
    if re.match(r"\.\d", text[end:]):
        raise LatexError(f"The number that starts {digits} has two decimal points.")
    value: str | list[Token] = digits
    if found["letter"]:
        # In 2e-3 the e may be Euler's number or a charge, which nobody multiplies by 1.
        if decimals or whole == "1" or found["letter"] == "E" or found["exponent"].isdecimal():
            exponent = int(found["exponent"].replace("−", "-"))
            value = tokenize(rf"{digits}\times 10^{{{exponent}}}")
        else:
            end = found.start("letter")
    elif not decimals and (fraction := _FRACTION.match(text, end)):
        following = text[fraction.end() :].lstrip()[:1] or stream.peek()
        if mixed := _mixed_number(whole, fraction, following):
            value, end = mixed, fraction.end()
    stream.push(ahead[ends.index(end) :])
    return value


def _numeric_tokens(stream: Stream) -> list[Token]:
    found = []
    for token in islice(stream, _LONGEST):
        if not _PART.fullmatch(token.text):
            stream.push([token])
            break
        found.append(token)
    return found


def _mixed_number(whole: str, fraction: re.Match[str], following: str) -> list[Token] | None:
    """A small proper fraction after an integer adds to it. In a longer product it multiplies."""
    top, bottom = int(fraction[1] or fraction[2]), int(fraction[3] or fraction[4])
    if top >= bottom or not _ENDS_TERM.fullmatch(following):
        return None
    return tokenize(rf"({whole} + \frac{{{top}}}{{{bottom}}})")
