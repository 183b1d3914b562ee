"""Verdicts, derivations and formulas on a terminal."""

import inspect
import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from rich.console import Console
from rich.table import Table
from rich.text import Text

from derivations import formulas
from gausspath.errata import Errata, causes, in_brackets, qualifiers, relations, tally
from gausspath.markup import math_to_terminal, text_to_terminal
from symbolic_core.notebook import Paper, Verification
from symbolic_core.notebook.equations import Account
from symbolic_core.notebook.outline import Block, finding_blocks
from symbolic_core.notebook.prose import rendered

_GLUE = "\N{NO-BREAK SPACE}"
_COST_OF_A_BREAK_AFTER = {";": 0, ",": 1, "=": 6, "+": 6, "-": 6}
_NESTING = dict.fromkeys("([{⟨", 1) | dict.fromkeys(")]}⟩", -1)
_COLOURS = {
    "holds": "green",
    "corrected": "bold red",
    "misprint": "yellow",
    "definition": "dim",
    "open": "magenta",
}


def _verdict(verification: Verification) -> Text:
    if not verification.ok:
        return Text("CRASHED" if verification.crashed else "FAILED", "bold reverse red")
    return Text(verification.verdict, _COLOURS[verification.verdict])


def print_verdicts(paper: Paper, verifications: Sequence[Verification]) -> None:
    columns = {
        "Eq.": [Text(found.equation) for found in verifications],
        "source": [_source(found) for found in verifications],
        "verdict": [_verdict(found) for found in verifications],
        "cause": [Text(found.cause or "") for found in verifications],
        "text": [_text_erratum(found) for found in verifications],
        "evidence": [Text(found.evidence or "") for found in verifications],
        "statement": [_title(found) for found in verifications],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    table = Table(*filled, box=None, pad_edge=False)
    for row in zip(*filled.values(), strict=True):
        table.add_row(*row)
    console = Console(highlight=False)
    console.print(table, "")
    for found in verifications:
        if found.source == "differs":
            console.print(
                Text(f"Eq. {found.equation} differs at line {found.source_line}.", "bold")
            )
            own = (f for f in found.findings if not f.supplementary and f.verdict != "result")
            _print_blocks(console, [block for finding in own for block in finding_blocks(finding)])
            console.print()
    for found in verifications:
        for failure in found.failures:
            console.print(Text(f"Eq. {found.equation}: {text_to_terminal(failure)}", "red"))
    print_summary(paper, verifications)


def _source(found: Verification) -> Text:
    return Text(found.source or "", "" if found.source == "same" else "bold red")


def _text_erratum(found: Verification) -> Text:
    if not found.text_errata:
        return Text()
    return Text(f"{found.text_errata[0].gravity or ''} erratum".strip(), "bold dark_orange")


def _title(found: Verification) -> Text:
    return Text.assemble(text_to_terminal(found.title), (in_brackets(found.caveat), "dim"))


def print_summary(paper: Paper, verifications: Sequence[Verification]) -> None:
    console, errata = Console(highlight=False), Errata.of(paper, verifications)
    if errata.independent:
        console.print(Text("Independent mistakes, gravest first:", "bold"))
        table = Table.grid(padding=(0, 2))
        for entry in errata.independent:
            cells = f"  {entry.place}", entry.remark, text_to_terminal(entry.title)
            table.add_row(*map(Text, cells))
        console.print(table)
    for heading, entries in errata.others.items():
        console.print(Text.assemble((f"{heading}: ", "bold"), ", ".join(map(str, entries)), "."))
    if errata.sections and paper.notice:
        console.print(Text(text_to_terminal(paper.notice)))
    counts = ", ".join(
        f"{count} {verdict}" + in_brackets(causes(verifications) if verdict == "corrected" else "")
        for verdict, count in tally(verifications).items()
    )
    failed = sum(not found.ok for found in verifications)
    checks = f"Checks failed for {failed}." if failed else "No check failed."
    noun = "equation" if len(verifications) == 1 else "equations"
    print(f"{len(verifications)} {noun}: {counts}. {checks}")
    if sources := Counter(found.source for found in verifications if found.source):
        print(f"The source: {', '.join(f'{count} {word}' for word, count in sources.items())}.")


def print_account(paper: Paper, account: Account) -> None:
    console, found = Console(highlight=False), account.verification
    console.print(Text(f"Eq. {found.equation}: {text_to_terminal(found.title)}", "bold"))
    words = "; ".join(qualifiers(found))
    console.print(Text.assemble("Verdict: ", _verdict(found), in_brackets(words)))
    for label, targets in relations(paper.equation(found.equation), found).items():
        console.print(Text(f"{label}: {', '.join(targets)}"))
    _print_blocks(console, account.steps)
    if paper.notice:
        console.print(Text(f"\n{text_to_terminal(paper.notice)}", "dim"))


def _print_blocks(console: Console, blocks: Sequence[Block]) -> None:
    for block in blocks:
        indent, label = "  " if block.is_attached else "", f"{block.label}."
        text = Text(_wrapped_text(f"{label} {block.text}", console.width, indent))
        text.stylize("bold", len(indent), len(indent + label))
        console.print("" if block.is_attached else "\n", text, sep="")
        for line in block.lines:
            console.print(Text(_wrapped_formula(math_to_terminal(line), console.width), "cyan"))


def _wrapped_text(text: str, width: int, indent: str) -> str:
    """With each short formula on one line."""

    def unbroken(latex: str) -> str:
        formula = math_to_terminal(latex)
        return formula.replace(" ", _GLUE) if 2 * len(formula) < width else formula

    wrapper = textwrap.TextWrapper(max(width, 20), indent, indent, break_on_hyphens=False)
    return wrapper.fill(rendered(text, str, unbroken)).replace(_GLUE, " ")


def _wrapped_formula(formula: str, width: int) -> str:
    """Broken outside as many brackets as can be: after a row, before a sign, or between factors."""
    lines, indent = [], " " * 6
    depths = list(accumulate(_NESTING.get(character, 0) for character in formula))
    start, room = 0, max(width - 10, 20)

    def cost(place: int) -> tuple[int, int]:
        before_sign = formula[place + 1 : place + 3] in ("+ ", "- ", "= ")
        rank = _COST_OF_A_BREAK_AFTER.get(formula[place - 1], 2 if before_sign else 4)
        return 3 * depths[place] + rank, -place

    while len(formula) - start > room:
        spaces = [k for k in range(start + room // 3, start + room + 1) if formula[k] == " "]
        end = min(spaces, key=cost, default=start + room)
        lines.append(indent + formula[start:end].strip())
        start, indent = end, " " * 10
    return "\n".join([*lines, indent + formula[start:].strip()])


def print_formulas() -> None:
    from numeric.sweeps.models import MODELS

    console = Console(highlight=False, soft_wrap=True)

    def entry(name: str, arguments: Sequence[str], summary: str) -> None:
        console.print(Text.assemble((name, "bold"), f"({', '.join(arguments)})"))
        console.print(Text(f"    {text_to_terminal(summary)}"))

    for form in formulas():
        names = [arg.name for arg in form.args]
        arguments = [f"{n}={form.defaults[n]}" if n in form.defaults else n for n in names]
        entry(form.name, arguments, f"Eq. {form.equation}. {form.summary}")
    console.print("\nModels, for gausspath sweep only:")
    for name, model in MODELS.items():
        parameters = inspect.signature(model.function).parameters.values()
        arguments = [
            p.name if p.default is p.empty else f"{p.name}={p.default}" for p in parameters
        ]
        entry(name, arguments, (inspect.getdoc(model.function) or "").partition("\n")[0])
