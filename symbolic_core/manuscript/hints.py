"""Declarations: what only the prose says, in a given or a ``% gausspath:`` comment."""

import re

from symbolic_core.latex import LatexError, parse
from symbolic_core.latex.tokens import nesting
from symbolic_core.latex.tree import Node, symbol
from symbolic_core.manuscript import letters
from symbolic_core.manuscript.context import Context, StatedEquation
from symbolic_core.manuscript.symbols import Trait

_FREQUENCIES = {
    "fermionic": r"\frac{{(2 {} + 1) \pi}}{{\beta}}",
    "bosonic": r"\frac{{2 {} \pi}}{{\beta}}",
}
TRAITS = {
    **{kind: (Trait[kind.upper()],) for kind in ("complex", "real", "operator", "function")},
    **{kind: (Trait[kind.upper()], Trait.REAL) for kind in ("positive", "integer", "sign")},
    "fermion": (Trait.FERMION, Trait.OPERATOR, Trait.DAGGERED),
    "boson": (Trait.BOSON, Trait.OPERATOR, Trait.DAGGERED),
    "spin": (Trait.SPIN, Trait.OPERATOR),
}
_KINDS = "|".join([*_FREQUENCIES, *TRAITS, "forget"])
_FILLER = r"(?:\s+(?:Matsubara|frequenc\w+|numbers?))*"
_DECLARATIONS = (
    re.compile(rf"(?P<kind>{_KINDS})s?{_FILLER}[\s:]+(?P<names>.+)", re.IGNORECASE),
    re.compile(rf"(?P<names>.+?)[\s:]*(?:(?:is|are)\s+)?(?:an?\s+)?(?P<kind>{_KINDS})s?{_FILLER}"),
)
_SETS = {
    r"\mathbb{C}": "complex",
    r"\mathbb{R}": "real",
    r"\mathbb{Z}": "integer",
    r"\mathbb{N}": "integer",
}


def declare(text: str, context: Context) -> str | None:
    """Act on ``fermionic \\omega_n`` or ``z is complex``; say what was done, if it is such."""
    found = next(
        filter(None, (pattern.fullmatch(text.strip(" .")) for pattern in _DECLARATIONS)), None
    )
    if found is None:
        return None
    kind, names = (
        found["kind"].lower(),
        parse(found["names"].replace("$", "").replace(" and ", ",")).entries,
    )
    if kind in _FREQUENCIES:
        names = tuple(name.items[-1] if name.items[0] == symbol("i") else name for name in names)
    if strange := [name for name in names if not letters.is_name(name)]:
        raise LatexError(f"{strange[0]} is no symbol, and cannot be declared {kind}.")
    for name in names:
        context.forget(name)
        if kind in _FREQUENCIES:
            index = name.scripts[1] if letters.is_name(name.scripts[1]) else symbol("n")
            value = parse(_FREQUENCIES[kind].format(index))
            symbols = context.see([name, value])
            context.add(
                StatedEquation(name, value, symbols, order=context.next_order(), is_given=True)
            )
        elif kind != "forget":
            context.declare(name, TRAITS[kind])
    listed = ", ".join(map(str, names))
    return f"Forgets {listed}." if kind == "forget" else f"Declares {listed} as {kind}."


def declared_by(left: Node, sign: str, right: Node) -> dict[Node, str]:
    r"""What ``z \in \mathbb{C}`` or ``\eta = \pm 1`` says about its symbols."""
    is_sign = sign == "=" and str(right).replace(" ", "") in (r"\pm1", r"\mp1", r"\pm")
    kind = "sign" if is_sign else _SETS.get(right.text) if sign == r"\in" else None
    names = [letters.without_power(entry) for entry in left.entries if letters.is_name(entry)]
    return dict.fromkeys(names, kind) if kind and len(names) == len(left.entries) else {}


def parts(text: str) -> list[str]:
    """Split at the semicolons that no bracket encloses."""
    found, depth = [""], 0
    for piece in re.findall(r"\\.|.", text, re.DOTALL):
        depth += nesting(piece, ("(", "[", "{"), (")", "]", "}"))
        if piece == ";" and depth <= 0:
            found.append("")
        else:
            found[-1] += piece
    return [part for part in found if part.strip()]
