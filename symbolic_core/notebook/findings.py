"""What the checks find about one statement, and the words for it."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from symbolic_core.notebook.comparison import Counterexample, Strength

Verdict = Literal["holds", "corrected", "misprint", "definition", "open"]

Source = Literal["same", "differs", "missing"]
"""How a copy of the paper has an equation, compared with the transcription."""

UNBOUND = "display not machine-checked"
"""The caveat on LaTeX that is neither read by a check nor printed from a checked expression."""

Cause = Literal["own", "inherited", "convention"]
"""Why an equation is wrong: by a mistake of its own, by one that it takes over from an equation
that it rests on, or only under the conventions that the paper states elsewhere."""

Gravity = Literal["major", "moderate", "minor"]
"""``minor``: a neighbouring line shows what was meant. Otherwise ``major``: a result that readers
would use gives wrong values; or ``moderate``: a step is wrong, or a result in some cases only."""


def gravest_first(gravity: Gravity | None) -> int:
    """A sort key, which puts what has no grade last."""
    return (*get_args(Gravity), None).index(gravity)


@dataclass(frozen=True)
class TextErratum:
    """A wrong sentence or caption near a display. It leaves the verdict on the display alone."""

    title: str
    gravity: Gravity | None = None
    affects: tuple[str, ...] = ()
    """The equations and figures that rest on the sentence."""


@dataclass(frozen=True)
class Finding:
    """One statement of an equation. ``printed`` and ``verified`` are lines of LaTeX."""

    verdict: Verdict | Literal["result"]
    """``result`` marks a verified form that the paper does not print."""
    printed: list[str]
    verified: list[str] = field(default_factory=list)
    evidence: Strength | None = None
    detail: str = ""
    note: str = ""
    counterexample: Counterexample | None = None
    formula: str | None = None
    failure: str = ""
    supplementary: bool = False
    """Whether it concerns the surrounding text or goes beyond it, and so rates no equation."""
    caveat: str = ""
    is_conventional: bool = False
    """Whether, though ``corrected``, it is right under another convention."""
    supplement: str = ""
    """The title of the supplement that states it, if one does."""

    @property
    def is_text_erratum(self) -> bool:
        return self.supplementary and self.verdict in ("corrected", "misprint")


@dataclass(frozen=True)
class CheckResult:
    """How a lemma, or a check by an independent method, turned out."""

    text: str
    independent: bool
    passed: bool
    evidence: Strength | None
    detail: str
