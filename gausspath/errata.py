"""What all reports say about the audit as a whole, and the errata as Markdown."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self, get_args

from symbolic_core.notebook import Equation, Paper, Verification
from symbolic_core.notebook.comparison import Strength, weakest
from symbolic_core.notebook.findings import (
    Cause,
    Finding,
    Gravity,
    TextErratum,
    Verdict,
    gravest_first,
)
from symbolic_core.notebook.outline import Block, as_markdown, finding_blocks
from symbolic_core.notebook.paper import reading_order
from symbolic_core.notebook.prose import markdown_table, text_to_markdown

GRAVITY = (
    "A mistake is minor if a neighbouring line shows what was meant. Otherwise it is major if a "
    "result that readers would use gives wrong values, and moderate if a step is wrong or a result "
    "fails in some cases only. Within a grade, those on which more rests come first. A wrong "
    "sentence or caption is graded alike, and leaves the verdict on its display alone."
)

_IN_DISPLAYS, _IN_TEXT = "Mistakes in a display", "Mistakes in the text"


@dataclass(frozen=True)
class Erratum:
    """The faulty statements of one display, or of one passage near it."""

    number: str
    title: str
    blocks: Sequence[Block]
    gravity: Gravity | None = None
    origin: str = ""
    """For an inherited mistake, the numbers of the equations where it began."""
    affects: Sequence[str] = ()
    in_text: bool = False

    @property
    def place(self) -> str:
        return f"Text at Eq. {self.number}" if self.in_text else f"Eq. {self.number}"

    @property
    def remark(self) -> str:
        return f"from {self.origin}" if self.origin else self.gravity or ""

    def __str__(self) -> str:
        return self.number + in_brackets(self.remark)


def in_brackets(remark: str) -> str:
    return f" ({remark})" if remark else ""


def _ranked(errata: Iterable[Erratum]) -> list[Erratum]:
    return sorted(errata, key=lambda e: (gravest_first(e.gravity), -len(e.affects)))


@dataclass(frozen=True)
class Errata:
    """The mistakes in displays and in the text, gravest first, and then the lesser kinds."""

    sections: dict[str, list[Erratum]]

    @classmethod
    def of(cls, paper: Paper, verifications: Sequence[Verification]) -> Self:
        def displays(cause: Cause | None, verdict: Verdict = "corrected") -> list[Erratum]:
            chosen = (v for v in verifications if (v.cause, v.verdict) == (cause, verdict))
            return [_in_display(paper.equation(v.equation), v) for v in chosen]

        sections = {
            _IN_DISPLAYS: _ranked(displays("own")),
            _IN_TEXT: _ranked(_in_text(e, v) for v in verifications for e in v.text_errata),
            "Inherited mistakes": displays("inherited"),
            "Right under another convention": displays("convention"),
            "Misprints": displays(None, "misprint"),
        }
        return cls({heading: entries for heading, entries in sections.items() if entries})

    @property
    def independent(self) -> list[Erratum]:
        """The mistakes that follow from no other, in one ranking."""
        return _ranked([*self.sections.get(_IN_DISPLAYS, []), *self.sections.get(_IN_TEXT, [])])

    @property
    def others(self) -> dict[str, list[Erratum]]:
        ranked = (_IN_DISPLAYS, _IN_TEXT)
        return {kind: found for kind, found in self.sections.items() if kind not in ranked}


def _in_display(equation: Equation, verification: Verification) -> Erratum:
    faults = [
        finding
        for finding in verification.findings
        if finding.verdict in ("corrected", "misprint") and not finding.supplementary
    ]
    evidence = verification.evidence, verification.detail
    origins = equation.inherited_from if verification.cause == "inherited" else []
    return Erratum(
        equation.number,
        equation.title,
        _blocks(faults, evidence, equation.affects),
        gravity=verification.gravity if verification.cause == "own" else None,
        origin=", ".join(sorted(origins, key=reading_order)),
        affects=equation.affects,
    )


def _in_text(erratum: TextErratum, verification: Verification) -> Erratum:
    faults = [
        finding
        for finding in verification.findings
        if finding.is_text_erratum and (finding.supplement or verification.title) == erratum.title
    ]
    support: list[Finding | Verification] = [*faults, verification]
    strength = weakest([link.evidence for link in support if link.evidence])
    details = dict.fromkeys(link.detail for link in support if link.evidence == strength)
    blocks = _blocks(faults, (strength, " | ".join(details)), erratum.affects)
    return Erratum(
        verification.equation,
        erratum.title,
        blocks,
        gravity=erratum.gravity,
        affects=erratum.affects,
        in_text=True,
    )


def _blocks(
    faults: Sequence[Finding], evidence: tuple[Strength | None, str], affects: Sequence[str]
) -> list[Block]:
    """The evidence is that of the whole argument, which may be weaker than one comparison's."""
    blocks = [block for fault in faults for block in finding_blocks(replace(fault, evidence=None))]
    strength, detail = evidence
    blocks.append(Block("Evidence", f"{strength}: {detail}" if strength else detail))
    if affects:
        blocks.append(Block("Affects", f"{', '.join(affects)}."))
    return blocks


def tally(verifications: Sequence[Verification]) -> dict[str, int]:
    counts = Counter(found.verdict for found in verifications)
    return {verdict: counts[verdict] for verdict in get_args(Verdict) if counts[verdict]}


def causes(verifications: Sequence[Verification]) -> str:
    """How the count of corrected equations divides, as in "3 independent, 1 inherited"."""
    counts = Counter(found.cause for found in verifications)
    words: dict[Cause, str] = {
        "own": "independent",
        "inherited": "inherited",
        "convention": "by convention",
    }
    return ", ".join(f"{counts[cause]} {word}" for cause, word in words.items() if counts[cause])


def text_mark(verification: Verification) -> str:
    """The mark of a display near a wrong sentence, such as "major erratum in the text"."""
    if not verification.text_errata:
        return ""
    return f"{verification.text_errata[0].gravity or ''} erratum in the text".strip()


def qualifiers(verification: Verification) -> list[str]:
    """What to say beside the verdict: the kind of mistake, the evidence, and any text mark."""
    kinds = {
        "own": " ".join(filter(None, [verification.gravity, "independent mistake"])),
        "inherited": "inherited mistake",
        "convention": "right under another convention",
    }
    words = [
        kinds[verification.cause] if verification.cause else "",
        f"{verification.evidence} evidence" if verification.evidence else "",
        text_mark(verification),
    ]
    return list(filter(None, words))


def relations(found: Equation, verification: Verification) -> dict[str, list[str]]:
    """The equations and figures that are tied to this one."""
    links = {
        "Rests on": found.rests_on,
        "Evidence limited by": verification.limited_by,
        "Inherits the mistake of": found.inherited_from,
        "Used by": found.used_by,
    }
    named = {
        label: [f"Eq. {number}" for number in sorted(numbers, key=reading_order)]
        for label, numbers in links.items()
    }
    named["The mistake affects"] = list(found.affects)
    named["The mistake in the text affects"] = [
        target for erratum in verification.text_errata for target in erratum.affects
    ]
    return {label: targets for label, targets in named.items() if targets}


def errata_markdown(paper: Paper, verifications: Sequence[Verification]) -> str:
    errata = Errata.of(paper, verifications)
    citation = f"{paper.citation.rstrip('.')}." if paper.citation else ""
    parts = [f"# Errata: {text_to_markdown(paper.title)}", text_to_markdown(citation)]
    if paper.notice:
        parts.append(f"**{text_to_markdown(paper.notice)}**")
    parts.append(
        "`gausspath errata` wrote this page from the checks that it ran. "
        + (
            "Each wrong statement has a counterexample and a verified replacement. "
            "`gausspath show EQ` prints its derivation."
            if errata.sections
            else "They found no mistake."
        )
    )
    if errata.independent:
        rows = [(entry.place, entry.remark, entry.title) for entry in errata.independent]
        parts += [f"These mistakes are independent: none follows from another. {GRAVITY}"]
        parts += [markdown_table(["Where", "Gravity", "Subject"], rows)]
    unchecked = [found.equation for found in verifications if found.verdict == "open"]
    others = {kind: list(map(str, entries)) for kind, entries in errata.others.items()}
    others["Not checked"] = unchecked
    parts.append("\n".join(f"- {kind}: {', '.join(es)}." for kind, es in others.items() if es))
    for heading, entries in errata.sections.items():
        parts.append(f"## {heading}")
        for entry in entries:
            title = f"{entry.place}: {entry.title}{in_brackets(entry.remark)}"
            parts.append(as_markdown(title, entry.blocks))
    return "\n\n".join(filter(None, parts)) + "\n"
