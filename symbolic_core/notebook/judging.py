"""Run the checks on the pages of a derivation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from symbolic_core.latex import statements
from symbolic_core.named import Named
from symbolic_core.notebook.binding import Printed
from symbolic_core.notebook.comparison import Outcome
from symbolic_core.notebook.findings import UNBOUND, CheckResult, Finding, Verdict
from symbolic_core.notebook.outline import Block, check_blocks, finding_blocks
from symbolic_core.notebook.page import Assertion, Claim, CrossCheck, DerivationStep, Page, is_bound


def findings_on(page: Page, defined: set[Named]) -> list[Finding]:
    """One for each of `Page.assertions`. ``defined`` holds the names that have been explained."""
    return [
        replace(_finding(entry, defined), caveat="" if is_bound(entry) else UNBOUND)
        for entry in page.assertions
    ]


def checks_on(page: Page) -> list[CheckResult]:
    outcomes = [(check, check.run()) for check in page.cross_checks]
    return [
        CheckResult(
            check.text, check.independent, found.status == "agree", found.strength, found.detail
        )
        for check, found in outcomes
    ]


def narrative(
    pages: Sequence[tuple[str, Page]], findings: Sequence[Finding], checks: Sequence[CheckResult]
) -> list[Block]:
    """The pages in the order of writing, so that each result follows the steps that lead to it."""
    blocks, defined = [], set[Named]()
    next_finding, next_check = iter(findings), iter(checks)
    for title, page in pages:
        if title:
            blocks.append(Block("Supplement", title))
        for entry in page.entries:
            if isinstance(entry, DerivationStep):
                blocks.append(entry.block(defined))
            elif isinstance(entry, CrossCheck):
                blocks += check_blocks(next(next_check))
            else:
                blocks += finding_blocks(next(next_finding))
    return blocks


def _finding(entry: Assertion, defined: set[Named]) -> Finding:
    verdict: Verdict | Literal["result"] = "holds"
    if isinstance(entry, Printed):
        printed, result = _outcomes(entry)
        verdict = "definition" if entry.is_definition else verdict
        formula = None
    elif isinstance(entry, Claim):
        printed, result = (
            None if form is None else entry.comparison(form, entry.derived)
            for form in (entry.printed, entry.result)
        )
        formula = entry.formula.name if entry.formula else None
    else:
        return Finding(entry.kind, entry.lines(printed=True, defined=defined), note=entry.text)
    if printed is None:
        verdict = "result"
    elif printed.status == "differ":
        verdict = "corrected"
    elif entry.misprint:
        verdict = "misprint"
    failure = _failure(printed, result)
    if isinstance(entry, Printed) and result and verdict != "corrected" and not failure:
        failure = "The statement has a correction, but it is right as printed."
    support = result if verdict in ("corrected", "result") else printed
    repeats = verdict in ("holds", "definition") and formula is None
    notes = (entry.note, entry.misprint) if verdict == "corrected" else (entry.misprint, entry.note)
    return Finding(
        "open" if failure else verdict,
        [] if printed is None else entry.lines(printed=True, defined=defined),
        [] if repeats else entry.lines(printed=False, defined=defined),
        support.strength if support else None,
        support.detail if support else "",
        " ".join(filter(None, notes)),
        printed.counterexample if printed else None,
        formula,
        failure,
        supplementary=isinstance(entry, Printed) and entry.in_text,
    )


def _outcomes(statement: Printed) -> tuple[Outcome | None, Outcome | None]:
    printed = statement.binding.compare(statements(statement.reading))
    if statement.correction is None:
        return printed, None
    return printed, statement.corrected_binding.compare(statements(statement.correction))


def _failure(printed: Outcome | None, result: Outcome | None) -> str:
    if result is not None and result.status != "agree":
        return f"The verified form does not match the derived one ({result.detail})"
    if printed is not None and printed.status == "undecided":
        return f"The printed form could not be decided ({printed.detail})"
    if printed is not None and printed.status == "differ" and result is None:
        return f"The printed form is refuted and has no verified replacement ({printed.detail})"
    return ""
