"""The macros of physics, physics2, derivative, braket, mathtools and LaTeX itself, made plain."""

import re
from collections.abc import Callable, Sequence
from functools import cache, partial

from symbolic_core.latex.tokens import Stream, Token, text_of, tokenize

Expansion = Callable[[Stream, Token], list[Token]]
"""Takes its arguments from the stream, and returns what replaces the call."""

_tokens = cache(tokenize)


def filled(body: str | Sequence[Token], call: Token, *arguments: Sequence[Token]) -> list[Token]:
    """A macro's body at the place of its call, with the arguments for #1, #2 and so on."""
    result: list[Token] = []
    tokens = iter(_tokens(body) if isinstance(body, str) else body)
    for token in tokens:
        text = next(tokens, token).text if token.text == "#" else token.text
        if token.text == "#" and text.isdecimal() and 0 < int(text) <= len(arguments):
            result += arguments[int(text) - 1]
        else:
            result.append(Token(text.replace("\n", " "), call.line, call.file))
    return result


def _template(body: str, stream: Stream, call: Token) -> list[Token]:
    count = max(map(int, re.findall(r"#(\d)", body)), default=0)
    if count:
        stream.accept("*")
        stream.optional()  # a size, such as [\big]
    return filled(body, call, *[stream.argument() for _ in range(count)])


def _braced(stream: Stream) -> list[Token] | None:
    """A further argument, which these packages take only if it is in braces."""
    return stream.optional("{", "}")


def _derivative(d: str, stream: Stream, call: Token) -> list[Token]:
    stream.accept("*")
    order = re.sub(r"order\s*=|[{}]", "", text_of(stream.optional() or []))
    arguments = [stream.argument()]
    while len(arguments) < 3 and (further := _braced(stream)) is not None:
        arguments.append(further)
    function, *variables = arguments if len(arguments) > 1 else [[], *arguments]
    names = [name for variable in variables for name in text_of(variable).split(",")]
    orders = order.split(",") if order else []
    orders += ["1"] * (len(names) - len(orders))
    total = str(sum(map(int, orders))) if all(map(str.isdecimal, orders)) else "+".join(orders)

    def power(exponent: str) -> str:
        return "" if exponent == "1" else f"^{{{exponent}}}"

    below = " ".join(f"{d} {{{name}}}{power(n)}" for name, n in zip(names, orders, strict=False))
    return filled(rf"\frac{{{d}{power(total)} #1}}{{{below}}}", call, function)


def _differential(stream: Stream, call: Token) -> list[Token]:
    order = stream.optional()
    return filled(r"\mathrm{d}^{#1}" if order else r"\mathrm{d}", call, order or [])


_DELIMITERS = {"(": ")", "[": "]", "|": "|"}


def _quantity(body: str, braced: str, stream: Stream, call: Token) -> list[Token]:
    """``\\qty(x)`` and ``\\mqty[a & b]``, which take their brackets from the argument."""
    opening = stream.peek()
    if opening not in _DELIMITERS:
        return filled(braced, call, stream.argument())
    closing = _DELIMITERS[opening]
    stream.pop()
    inside = stream.until(closing, None if opening == closing else opening)
    return filled(rf"\left{opening} {body} \right{closing}", call, inside)


def _evaluated(stream: Stream, call: Token) -> list[Token]:
    inside = stream.until("|") if stream.accept("(") or stream.accept("[") else stream.argument()
    return filled(r"\left. #1 \right|", call, inside)


def _one_or_two(one: str, two: str, stream: Stream, call: Token) -> list[Token]:
    stream.accept("*")
    first, second = stream.argument(), _braced(stream)
    return filled(one, call, first) if second is None else filled(two, call, first, second)


def _overlap(stream: Stream, call: Token) -> list[Token]:
    """The physics package repeats a lone argument."""
    stream.accept("*")
    first, second = stream.argument(), _braced(stream)
    if second is None and re.search(r"\||\\vert|\\mid", text_of(first)):
        return filled(r"\langle #1 \rangle", call, first)
    return filled(r"\langle #1 | #2 \rangle", call, first, first if second is None else second)


def _without_star(stream: Stream, _: Token) -> list[Token]:
    command = stream.argument()
    stream.accept("*")
    return list(command)


_MATRIX = r"\begin{matrix} #1 \end{matrix}"
_DISPLAYS = ("equation", "align", "eqnarray", "gather", "multline", "displaymath", "subequations")
"""The definition of an environment may open and close these by their commands."""
_TEMPLATES = {
    "abs absolutevalue vqty": r"\left| #1 \right|",
    "norm": r"\left\| #1 \right\|",
    "floor": r"\lfloor #1 \rfloor",
    "ceil": r"\lceil #1 \rceil",
    "pqty": r"\left( #1 \right)",
    "bqty": r"\left[ #1 \right]",
    "Bqty": r"\left\{ #1 \right\}",
    "pmqty spmqty": rf"\left( {_MATRIX} \right)",
    "bmqty sbmqty": rf"\left[ {_MATRIX} \right]",
    "vmqty mdet matrixdeterminant": rf"\left| {_MATRIX} \right|",
    "bra Bra": r"\langle #1 |",
    "ket Ket": r"| #1 \rangle",
    "mel matrixel matrixelement": r"\langle #1 | #2 | #3 \rangle",
    "comm commutator": "[#1, #2]",
    "acomm anticommutator pb poissonbracket": r"\{#1, #2\}",
    "order": r"\mathcal{O}\left( #1 \right)",
    "vb vectorbold": r"\boldsymbol{#1}",
    "va vectorarrow": r"\vec{#1}",
    "vu vectorunit": r"\hat{\boldsymbol{#1}}",
    "flatfrac": "{#1}/{#2}",
    "nicefrac sfrac": r"\frac{#1}{#2}",
    "qq qqtext": r"\quad\text{#1}\quad",
    "qc qcomma": r",\quad",
    "qcc": r"\text{c.c.}",
    "vdot": r"\cdot",
    "cross cp": r"\times",
    "grad gradient": r"\nabla",
    "divergence": r"\nabla\cdot",
    "curl": r"\nabla\times",
    "laplacian": r"\nabla^2",
    "dotproduct": r"\cdot",
    "crossproduct": r"\times",
    "contraction acontraction bcontraction": r"\phantom{#4}",
    "ensuremath num": "{#1}",
    **{name: rf"\begin{{{name}}}" for name in _DISPLAYS},
    **{f"end{name}": rf"\end{{{name}}}" for name in _DISPLAYS},
    **{f"{verb}@command": rf"\{verb}command" for verb in ("new", "renew", "provide")},
    "texorpdfstring": r"{#1}\phantom{#2}",
    **{f"q{word}": rf"\quad\text{{{word}}}\quad" for word in ("and", "or", "if", "for", "with")},
}
_EXPANSIONS: dict[str, Expansion] = {
    **{names: partial(_template, body) for names, body in _TEMPLATES.items()},
    "dv odv derivative": partial(_derivative, "d"),
    "pdv partialderivative": partial(_derivative, r"\partial"),
    "fdv functionalderivative": partial(_derivative, r"\delta"),
    "dd odif differential": _differential,
    "qty quantity": partial(_quantity, "#1", r"\left\{ #1 \right\}"),
    "ab": lambda stream, call: [],  # it only sizes the brackets that follow
    "mqty smqty matrixquantity": partial(_quantity, _MATRIX, _MATRIX),
    "@star@or@long": _without_star,
    "eval evaluated": _evaluated,
    "braket Braket": partial(_one_or_two, r"\langle #1 \rangle", r"\langle #1 | #2 \rangle"),
    "ip innerproduct": _overlap,
    "expval ev expectationvalue": partial(
        _one_or_two, r"\langle #1 \rangle", r"\langle #2 | #1 | #2 \rangle"
    ),
    "ketbra dyad op outerproduct": partial(
        _one_or_two, r"| #1 \rangle\langle #1 |", r"| #1 \rangle\langle #2 |"
    ),
}
PACKAGES = {f"\\{name}": f for names, f in _EXPANSIONS.items() for name in names.split()}
ON_LOADING: dict[str, dict[str, Expansion]] = {
    "physics": {
        r"\div": PACKAGES[r"\divergence"],
        r"\braket": _overlap,
        r"\var": partial(_template, r"\delta"),
    }
}
"""Commands that mean something else without their package."""
BUILT_IN = frozenset(
    {"physics", "physics2", "derivative", "braket", "mathtools", "bm", "siunitx", "empheq"}
    | {"amsmath", "amssymb", "amsfonts", "amsopn", "amsbsy", "amstext", "ifthen", "etoolbox"}
)
"""Packages whose meaning is known, so that a copy beside the manuscript is not read."""
