"""The verdict on an equation, from what the checks found."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from symbolic_core.notebook.comparison import Strength, weakest
from symbolic_core.notebook.findings import (
    Cause,
    CheckResult,
    Finding,
    Gravity,
    Source,
    TextErratum,
    Verdict,
)
from symbolic_core.notebook.outline import Block, as_markdown, check_blocks, finding_blocks

_GRAVEST_FIRST: tuple[Verdict, ...] = ("open", "corrected", "misprint", "holds", "definition")


@dataclass(frozen=True)
class Verification:
    """The computed verdict on one equation, with all that it was computed from.

    Attributes
    ----------
    equation, title
        Its number, and what it is about.
    declared, verdict
        The verdict that the derivation expects, and the one that the checks give.
    evidence
        ``"symbolic"`` if no size was fixed, ``"finite"``, ``"numerical"``, or None.
    findings, checks, failures
        On each statement, on each lemma and independent check, and on what went wrong.

    Examples
    --------
    >>> from derivations import equation
    >>> found = equation("A6").alone().verification
    >>> found.verdict, found.facts
    ('holds', ['Gaussian integral', 'Twisted circulant'])
    """

    equation: str
    title: str
    declared: Verdict
    verdict: Verdict
    evidence: Strength | None = None
    detail: str = ""
    """What the weakest evidence covers, or why the equation is open."""
    findings: Sequence[Finding] = ()
    checks: Sequence[CheckResult] = ()
    failures: Sequence[str] = ()
    crashed: bool = False
    cause: Cause | None = None
    gravity: Gravity | None = None
    own_evidence: Strength | None = None
    """The evidence if the equations that this one rests on are taken for granted."""
    limited_by: Sequence[str] = ()
    """The equations beneath this one whose own evidence is weaker than that, or which are open."""
    source: Source | None = None
    """How a copy of the paper has the equation, if one was given. The verdict is then on that."""
    source_line: int | None = None
    text_errata: Sequence[TextErratum] = ()
    """The wrong sentences near the display, gravest first. They do not enter `verdict`."""
    facts: Sequence[str] = ()
    """The names of the textbook facts that its own derivation assumes."""

    @property
    def caveat(self) -> str:
        """Says if a display of the equation is not tied to any check."""
        return next((f.caveat for f in self.findings if f.caveat and not f.supplementary), "")

    @property
    def ok(self) -> bool:
        """Whether all went as the derivation declares. A confirmed erratum is ok."""
        return not self.failures

    def rated(self, findings: Sequence[Finding], lemmas: Sequence[CheckResult]) -> Self:
        """With the verdict of the gravest finding, and the evidence of the weakest link."""
        printed = [f for f in findings if f.verdict != "result" and not f.supplementary]
        verdicts = {finding.verdict for finding in printed if self.ok}
        verdict: Verdict = next((v for v in _GRAVEST_FIRST if v in verdicts), "open")
        support: list[Finding | CheckResult] = [
            *(f for f in printed if f.verdict != "definition"),
            *lemmas,
        ]
        evidence = weakest([link.evidence for link in support if link.evidence])
        details = [link.detail for link in support if link.evidence == evidence]
        if verdict in ("open", "definition"):
            evidence = None
            details = [finding.note for finding in printed if finding.verdict == "open"]
        detail = " | ".join(dict.fromkeys(filter(None, details)))
        rated = replace(self, findings=findings, verdict=verdict, detail=detail)
        return replace(rated, evidence=evidence, own_evidence=evidence)

    def resting_on(self, foundations: Sequence["Verification"]) -> "Verification":
        """With evidence no stronger than that of all the equations beneath this one."""
        if self.own_evidence is None:
            return self
        if unsettled := [found.equation for found in foundations if found.verdict == "open"]:
            detail = f"{self.detail} | assuming Eq. {', '.join(unsettled)}, which is open"
            return replace(self, evidence=None, detail=detail, limited_by=unsettled)
        evidence = weakest([v.own_evidence for v in (self, *foundations) if v.own_evidence])
        if evidence == self.own_evidence:
            return self
        limits = [found for found in foundations if found.own_evidence == evidence]
        detail = f"through Eq. {limits[0].equation}: {limits[0].detail}"
        numbers = [found.equation for found in limits]
        return replace(self, evidence=evidence, detail=detail, limited_by=numbers)

    def blocks(self) -> list[Block]:
        """The statements with their verdicts, then the checks, then any failures."""
        return [
            *(block for finding in self.findings for block in finding_blocks(finding)),
            *(block for check in self.checks for block in check_blocks(check)),
            *(Block("Failure", failure) for failure in self.failures),
        ]

    def as_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        data = {**asdict(self), "caveat": self.caveat, "ok": self.ok}
        return {key: value for key, value in data.items() if self.source or "source" not in key}

    def __str__(self) -> str:
        evidence = f" ({self.evidence}: {self.detail})" if self.evidence else ""
        remarks = [self.caveat, "erratum in the text" if self.text_errata else ""]
        line = "; ".join(filter(None, [f"Eq. {self.equation}: {self.verdict}{evidence}", *remarks]))
        return " ".join([line, *self.failures])

    def _repr_markdown_(self) -> str:
        return as_markdown(f"Eq. {self.equation}: {self.verdict}", self.blocks())
