"""A derivation as a list of labelled blocks: the one layout behind every output format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from symbolic_core.latex.layout import stacked
from symbolic_core.notebook.findings import CheckResult, Finding
from symbolic_core.notebook.prose import text_to_markdown, without_tags

_PRINTED = {
    "holds": "Printed, and right",
    "corrected": "Printed, and wrong",
    "misprint": "Misprinted",
    "definition": "Definition",
    "open": "Not checked",
    "result": "",
}
_VERIFIED = {"corrected": "Corrected", "misprint": "Read as", "open": "Unconfirmed"}


@dataclass(frozen=True)
class Block:
    """A label, text with mathematics between dollar signs, and displayed lines of LaTeX."""

    label: str
    text: str = ""
    lines: Sequence[str] = ()
    is_attached: bool = False
    """Whether it goes on about the statement before it."""

    def _repr_markdown_(self) -> str:
        paragraph = f"**{self.label}.** {text_to_markdown(self.text)}".rstrip()
        if not self.lines:
            return paragraph
        return f"{paragraph}\n\n$$\n{without_tags(stacked(self.lines))}\n$$"


def _label(finding: Finding) -> str:
    if finding.is_conventional:
        return "Printed, and right only under another convention"
    if finding.supplementary:
        # The text may say in words what is shown here as a formula.
        stated = {
            "holds": "Stated in the text, and right",
            "corrected": "Stated in the text, and wrong",
        }
        return stated.get(finding.verdict, f"{_PRINTED[finding.verdict]} (in the text)")
    return _PRINTED[finding.verdict]


def finding_blocks(finding: Finding) -> list[Block]:
    blocks = []
    caveat = f" ({finding.caveat})" if finding.caveat else ""
    if finding.printed or finding.verdict == "open":
        blocks.append(Block(_label(finding) + caveat, finding.note, finding.printed))
    if finding.counterexample:
        blocks.append(Block("Counterexample", str(finding.counterexample)))
    text = [] if finding.printed else [finding.note]
    text += [f"Available as {finding.formula}."] if finding.formula else []
    if finding.verified:
        is_repeat = finding.verified == finding.printed[: len(finding.verified)]
        lines = () if is_repeat else finding.verified
        label = _VERIFIED.get(finding.verdict, "Closed form") + (caveat if lines else "")
        blocks.append(Block(label, " ".join(text).strip(), lines))
    if finding.evidence:
        label = "Agrees with the premise" if finding.verdict == "definition" else "Compared"
        blocks.append(Block(label, f"{finding.evidence}: {finding.detail}"))
    return blocks[:1] + [replace(block, is_attached=True) for block in blocks[1:]]


def check_blocks(check: CheckResult) -> list[Block]:
    """Nothing for one that failed, which is among the failures, or that checks a shown line."""
    label = "Independent check" if check.independent else "Lemma"
    text = f"{check.text.rstrip('.')} ({check.evidence}: {check.detail})"
    return [Block(label, text)] if check.passed and check.text else []


def as_markdown(heading: str, blocks: Iterable[Block], level: int = 3) -> str:
    title = f"{'#' * level} {text_to_markdown(heading)}"
    return "\n\n".join([title, *(block._repr_markdown_() for block in blocks)])
