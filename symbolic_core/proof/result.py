"""The answer of `prove`."""

import re
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symbolic_core.facts import Fact
from symbolic_core.latex.layout import latex

Status = Literal["proved", "numerical", "refuted", "undecided"]
Entry = tuple[int | sp.Expr, ...] | None

_LONGEST_SHOWN = 2000


@dataclass(frozen=True)
class Proof:
    """What `prove` found. It is true only if the status is ``"proved"``.

    Attributes
    ----------
    status : {"proved", "numerical", "refuted", "undecided"}
        ``"numerical"`` means that there is no proof, but the sides agree at every point tried.
    reason : str
        The grounds, as a sentence.
    counterexample : dict or None
        If refuted: exact values, ready for ``subs``.
    values : tuple or None
        If refuted: the two sides at the counterexample, to 15 digits.
    entry : tuple or None
        If refuted: the row and column, or the Grassmann generators, whose coefficients differ.
    digits, points : int or None
        If numerical: to how many digits the sides agree, and at how many points.
    sides : tuple
        What was compared.
    facts : tuple
        For a proof at every size: the textbook facts that it assumes.

    Examples
    --------
    >>> from symbolic_core.proof import prove
    >>> x = sp.Symbol("x")
    >>> proof = prove((x + 1) ** 2, x**2 + 1)
    >>> bool(proof), proof.status, proof.counterexample
    (False, 'refuted', {x: 2})
    """

    status: Status
    reason: str
    counterexample: dict[sp.Basic, sp.Expr] | None = None
    values: tuple[sp.Expr, sp.Expr] | None = None
    entry: Entry = None
    digits: int | None = None
    points: int | None = None
    sides: tuple[sp.Expr, sp.Expr] | None = field(default=None, repr=False, compare=False)
    facts: tuple[Fact, ...] = ()

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"

    def _repr_markdown_(self) -> str:
        reason = re.sub(r"[\\`*_\[\]<>&$~|]", lambda mark: f"&#{ord(mark[0])};", self.reason)
        if self.values and _tex(self.values[0]) != _tex(self.values[1]):
            where = (f"${_tex(s)} = {_tex(v)}$" for s, v in (self.counterexample or {}).items())
            reason = "the sides are ${}$ and ${}$".format(*map(_tex, self.values))
            reason += f" at {', '.join(where)}" if self.counterexample else ""
        if self.entry:
            reason += f", in the entry ${_tex(sp.Tuple(*self.entry))}$"
        relation = {"proved": "=", "refuted": r"\neq"}.get(self.status, r"\overset{?}{=}")
        claim = f" {relation} ".join(map(_tex, self.sides or ()))
        shown = f"$${claim}$$\n\n" if 0 < len(claim) <= _LONGEST_SHOWN else ""
        return f"{shown}**{self.status}**: {reason}"


def _tex(expr: sp.Basic) -> str:
    """LaTeX in which a symbol's name can neither end the formula nor open an HTML tag."""
    return latex(expr).replace("$", r"\$").replace("<", r"\lt ").replace(">", r"\gt ")
