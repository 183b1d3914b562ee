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
    r"""What `check` found. It is true only if the verdict is ``"holds"``.

    Attributes
    ----------
    verdict
        ``"holds"``, ``"fails"``, ``"definition"`` or ``"unchecked"``.
    reason, code
        Why, as a sentence and as a name that stays the same from release to release.
    latex, read_as
        What was written, and what was compared once the earlier equations were put in.
    file, line
        Where the relation sign stands.
    evidence
        ``"symbolic"`` or ``"numerical"``, if it holds or fails.
    counterexample
        If it fails: values at which the sides differ, or no values if it has unspecified parts.
    repair
        LaTeX of the equation after the one edit that mends it.
    hint
        What to add, as a given or in a ``% gausspath:`` comment, to have it checked.
    uses
        The file and the line of each statement that the verdict rests on.
    links
        Of a chain a = b = c, the verdict on each link.

    Examples
    --------
    >>> from symbolic_core import check
    >>> found = check(r"\cos 2x = 1 + 2\sin^2 x")
    >>> found.verdict, found.code, bool(found)
    ('fails', 'slip', False)
    """

    verdict: Verdict
    reason: str
    latex: str = ""
    file: str | None = None
    line: int = 1
    evidence: str | None = None
    read_as: str | None = None
    counterexample: dict[str, str] | None = None
    repair: str | None = None
    hint: str | None = None
    links: tuple["Check", ...] = field(default=(), repr=False)
    code: str = ""
    uses: tuple[Place, ...] = ()
    # While a manuscript is being checked: each edit that would mend a step that fails.
    suspects: tuple["Suspect", ...] = field(default=(), repr=False, compare=False)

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
