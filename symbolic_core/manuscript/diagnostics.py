"""The verdict on one relation of a manuscript."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

from symbolic_core.latex.tree import Node

Verdict = Literal["holds", "fails", "definition", "unchecked"]
VERDICTS: tuple[Verdict, ...] = ("fails", "unchecked", "holds", "definition")
"""The gravest first."""

CODES: dict[str, Verdict] = {
    "identity": "holds",
    "consequence": "holds",
    "expansion": "holds",
    "slip": "fails",
    "counterexample": "fails",
    "free-index": "fails",
    "divergent": "fails",
    "definition": "definition",
    "special-case": "definition",
    "repeated": "definition",
    "declaration": "definition",
    "condition": "definition",
    "not-derived": "unchecked",
    "excused": "unchecked",
    "far-fetched": "unchecked",
    "partly": "unchecked",
    "vacuous": "unchecked",
    "same-slip": "unchecked",
    "approximation": "unchecked",
    "inequality": "unchecked",
    "no-equation": "unchecked",
    "unresolved": "unchecked",
    "unparsed": "unchecked",
    "unread": "unchecked",
    "skipped": "unchecked",
    "too-costly": "unchecked",
}
"""The stable name of each reason, and the verdict that goes with it."""


class Place(NamedTuple):
    """Where a statement stands."""

    file: str | None
    line: int


@dataclass(frozen=True)
class Check:
    """What `check` found. It is true only if the verdict is ``"holds"``."""

    verdict: Verdict
    reason: str
    latex: str = ""
    file: str | None = None
    line: int = 1
    """That of the relation sign."""
    evidence: str | None = None
    """``"symbolic"`` or ``"numerical"``, if it holds or fails."""
    read_as: str | None = None
    """LaTeX of what was compared, with the definitions put in; None if it was not parsed."""
    counterexample: dict[str, str] | None = None
    repair: str | None = None
    """LaTeX of a true equation that differs from this one by a sign or a simple factor."""
    hint: str | None = None
    """What to add, as a given or in a ``% gausspath:`` comment, to have it checked."""
    links: tuple["Check", ...] = field(default=(), repr=False)
    """Of a chain a = b = c, the verdict on each link."""
    code: str = ""
    """A stable name for the reason."""
    uses: tuple[Place, ...] = ()
    """The earlier statements that the verdict rests on."""
    suspects: tuple["Suspect", ...] = field(default=(), repr=False, compare=False)
    """While a manuscript is being checked: each edit that would mend a step that fails."""

    def __bool__(self) -> bool:
        return self.verdict == "holds"

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"

    def as_dict(self) -> dict[str, Any]:
        first = ("file", "line", "latex", "verdict", "evidence", "read_as", "reason")
        names = (*first, *(f.name for f in fields(self) if f.repr))
        row = {name: getattr(self, name) for name in names}
        return row | {"uses": [Place(*place)._asdict() for place in self.uses]}

    def _repr_markdown_(self) -> str:
        def display(latex: str) -> str:
            safe = latex.replace("$", r"\$").replace("<", r"\lt ").replace(">", r"\gt ")
            return f"$${safe}$$"

        reason = re.sub(r"[\\`*_\[\]<>&$~|]", lambda mark: f"&#{ord(mark[0])};", self.reason)
        parts = [display(self.read_as)] if self.read_as else []
        parts.append(f"**{self.verdict}**: {reason}")
        return "\n\n".join([*parts, *map(display, filter(None, [self.repair]))])


class Suspect(NamedTuple):
    """One explanation of a failing step, and the verdict that goes out if it is the best one."""

    change: tuple[Node, Node]
    """A side as it is written, and as it should be."""
    mended: tuple[Node, Node]
    """Both sides of the equation that is changed."""
    premise: Hashable | None
    """The earlier equation that is changed, unless it is the step itself."""
    check: Check


def diagnostic(code: str, reason: str, **details: Any) -> Check:
    """The `Check` with the verdict that goes with ``code``."""
    return Check(CODES[code], reason, code=code, **details)
