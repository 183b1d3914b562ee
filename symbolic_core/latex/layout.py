"""LaTeX that fits a page: sums break between terms, and what is still too wide gets a name."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp

from symbolic_core.latex.printer import PhysicsPrinter
from symbolic_core.latex.tokens import nesting
from symbolic_core.named import Named, names_in

TEXT_WIDTH = 42.0
"""In em. A4 paper with margins of 2 cm has 48 at 10 pt; the rest covers the estimate's error."""

_CONTINUED = r"\qquad {}"


class Latex(str):
    """A string of mathematics without delimiters, which Jupyter shows typeset."""

    __slots__ = ()

    def _repr_latex_(self) -> str:
        return f"$$\n{self}\n$$"


def latex(expr: sp.Basic) -> str:
    r"""`sympy.latex` in a physicist's habits: ln, a star for conjugates, round matrix brackets.

    Parameters
    ----------
    expr : Expr or Matrix
        What to print.

    Returns
    -------
    str
        Mathematics without delimiters, which Jupyter shows typeset.

    Examples
    --------
    >>> print(latex(sp.log(sp.Symbol("beta"))))
    \ln{\left(\beta \right)}
    """
    return Latex(PhysicsPrinter().doprint(expr))


def typeset(
    lhs: sp.Basic | str | None,
    value: sp.Basic,
    *,
    definitions: bool = True,
    width: float = TEXT_WIDTH,
) -> str:
    r"""An equation as LaTeX for a display, broken into lines that fit a page.

    Parameters
    ----------
    lhs : Expr, str or None
        The left side, as an expression or as LaTeX.
    value : Expr or Matrix
        The right side.
    definitions : bool
        Whether to add a line for each `~symbolic_core.Named` part that it uses.
    width : float
        The width of the text in em.

    Examples
    --------
    >>> from symbolic_core import Named
    >>> x = sp.Symbol("x")
    >>> print(typeset("f", 1 / Named("E", 1 + x**2)))
    \begin{aligned}
    & f = \frac{1}{E} \\
    & E = x^{2} + 1
    \end{aligned}
    """
    return Latex(stacked(typeset_lines(lhs, value, names_in(value) if definitions else (), width)))


def stacked(lines: Sequence[str]) -> str:
    r"""Lines of LaTeX as one piece of mathematics.

    Parameters
    ----------
    lines : sequence of str
        They are aligned on the left.

    Examples
    --------
    >>> print(stacked(["a = 1", "b = 2"]))
    \begin{aligned}
    & a = 1 \\
    & b = 2
    \end{aligned}
    """
    if len(lines) == 1:
        return lines[0]
    body = " \\\\\n".join(f"& {line}" for line in lines)
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


def typeset_lines(
    lhs: sp.Basic | str | None,
    value: sp.Basic,
    names: Iterable[Named] = (),
    width: float = TEXT_WIDTH,
) -> list[str]:
    r"""The lines that `typeset` stacks, as a list.

    Parameters
    ----------
    lhs, value, width
        As for `typeset`.
    names : iterable of Named
        The parts whose definitions follow.

    Examples
    --------
    >>> typeset_lines("s", sum(sp.symbols("a:f")), width=8)
    ['s = a + b + c + d', '\\qquad {} + e + f']
    """
    queue = [(lhs, value), *((name.symbol, name.value) for name in names)]
    taken = {str(symbol) for _, side in queue for symbol in side.atoms(sp.Symbol, Named)}
    labels = (label for n in itertools.count(1) if (label := f"X_{n}") not in taken)
    abbreviations: dict[sp.Expr, sp.Symbol] = {}
    lines = []
    for left, right in queue:
        start = "" if left is None else f"{left if isinstance(left, str) else latex(left)} = "
        room = max(width - estimated_width(start), width / 2)
        while (part := _part_to_abbreviate(right, room)) is not None:
            if part not in abbreviations:
                abbreviations[part] = sp.Symbol(next(labels), commutative=part.is_commutative)
                queue.append((abbreviations[part], part))
            right = _replace_outside_names(right, part, abbreviations[part])
        lines += _fill(start, _terms(right), width)
    return lines


def _terms(expr: sp.Basic) -> list[str]:
    """The LaTeX of ``expr``, cut before each plus or minus sign that is outside all brackets."""
    text, depth, cuts = latex(expr), 0, [0]
    for token in re.finditer(r"\\left\b|\\right\b|\\begin|\\end|\\.|[{}()]| [+-] ", text):
        depth += nesting(token[0], (r"\left", r"\begin", "{", "("), (r"\right", r"\end", "}", ")"))
        if depth == 0 and token[0].startswith(" "):
            cuts.append(token.start())
    return [text[start:end] for start, end in itertools.pairwise([*cuts, len(text)])]


def _fill(start: str, terms: Sequence[str], width: float) -> list[str]:
    lines = [start + terms[0]]
    for term in terms[1:]:
        if estimated_width(lines[-1] + term) > width:
            lines.append(_CONTINUED)
        lines[-1] += term
    return lines


def _part_to_abbreviate(expr: sp.Basic, room: float) -> sp.Expr | None:
    """The widest inner part of a term that cannot fit a line, if there is one."""
    if max(map(estimated_width, _terms(expr))) <= room:
        return None
    widest = max(expr.args, key=_width) if isinstance(expr, sp.Add) else expr
    inner = [part for part in _inner_parts(widest) if _width(part) > 3]
    # Naming a sum, or a whole matrix entry, reads better than naming a stray factor.
    natural = [part for part in inner if part.is_Add] if not expr.is_Matrix else []
    return max(natural or inner, key=_width, default=None)


def _inner_parts(expr: sp.Basic) -> Iterator[sp.Expr]:
    for part in expr if isinstance(expr, sp.MatrixBase) else expr.args:
        if isinstance(part, Named):
            continue
        if isinstance(part, sp.Expr) and part.args and not part.is_Matrix:
            yield part
        if not isinstance(part, sp.Lambda):
            yield from _inner_parts(part)


def _replace_outside_names(expr: sp.Basic, part: sp.Expr, symbol: sp.Symbol) -> sp.Basic:
    return expr.xreplace({**{name: name for name in expr.atoms(Named)}, part: symbol})


def _width(expr: sp.Basic) -> float:
    return estimated_width(latex(expr))


_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\*?\}|\\[A-Za-z]+|\\.|\S")
_WORDS = {"sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "coth", "exp", "ln", "det", "lim"}
_WORDS |= {"arcsin", "arccos", "arctan"}
_WIDTHS = {
    **dict.fromkeys(["+", "-", "=", r"\pm", r"\to", r"\times", r"\le", r"\ge"], 1.25),
    **dict.fromkeys([r"\sum", r"\prod", r"\int", r"\sqrt", r"\quad"], 1.2),
    **dict.fromkeys([r"\left", r"\right", r"\,", r"\;"], 0.15),
    **dict.fromkeys([r"\mathrm", r"\mathcal", r"\mathbf", r"\text", r"\operatorname"], 0.0),
    **dict.fromkeys([r"\hat", r"\bar", r"\tilde", r"\vec", r"\limits", r"\displaystyle"], 0.0),
    **{f"\\{word}": 0.5 * len(word) + 0.2 for word in _WORDS},
    r"\qquad": 2.0,
}


def estimated_width(text: str) -> float:
    r"""The width of one line of displayed LaTeX in em, to about 15 per cent.

    Parameters
    ----------
    text : str
        Mathematics without delimiters.

    Examples
    --------
    >>> round(estimated_width(r"\frac{a + b}{2}"), 1)
    2.6
    """
    tokens = iter(_TOKEN.findall(text))

    def group() -> float:
        """Up to the closing brace or the end of an environment, as a table of cells."""
        columns, column, cell, last_script = [0.0], 0, 0.0, 0.0
        for token in tokens:
            if token == "}" or token.startswith(r"\end"):
                break
            if token in ("&", r"\\"):
                column, cell = (column + 1 if token == "&" else 0), 0.0
                columns += [0.0] * (column + 1 - len(columns))
            elif token in "^_":
                # A subscript and a superscript share their room.
                script = 0.7 * item(next(tokens, ""))
                cell, last_script = cell + max(script - last_script, 0), script
            else:
                cell, last_script = cell + item(token), 0.0
            columns[column] = max(columns[column], cell)
        return sum(columns) + len(columns) - 1

    def item(token: str) -> float:
        if token == "{":
            return group()
        if token.startswith(r"\begin"):
            return group() + 1
        if token in (r"\frac", r"\tfrac", r"\binom"):
            return max(item(next(tokens, "")), item(next(tokens, ""))) + 0.25
        return _WIDTHS.get(token, 0.75 if token.isupper() else 0.53)

    return group()
