"""LaTeX output: one equation, one formula, or the document of all derivations."""

import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

import jinja2

from gausspath import __version__
from gausspath.audit import Subject, failures_in
from gausspath.errata import GRAVITY, Errata, causes, qualifiers, relations, tally, text_mark
from gausspath.markup import math_to_latex, text_to_latex
from symbolic_core.notebook import Equation, Paper
from symbolic_core.notebook.equations import Account


def latex_of(subject: Subject, target: str | None, *, printed: bool) -> tuple[str, list[str]]:
    """The LaTeX for an equation, a formula or (None) everything, and the checks that failed."""
    paper = subject.paper
    if target is not None and _is_equation(paper, target):
        return _equation(paper.equation(target), printed=printed)
    if printed:
        raise ValueError("Only an equation has a printed form; give its number with --printed.")
    if target is not None:
        return paper.formula(target).latex(), []
    accounts = subject.audit()
    return document(paper, accounts), failures_in(accounts)


def _is_equation(paper: Paper, target: str) -> bool:
    if target in (formula.name for formula in paper.formulas):
        return False
    looks_like_one = re.match(r"(?i)(eq\.?\s*)?\(?[a-z]?\.?\d", target.strip())
    return bool(looks_like_one) or target in (found.number for found in paper.equations)


def _equation(found: Equation, *, printed: bool) -> tuple[str, list[str]]:
    with redirect_stdout(sys.stderr):
        account = found.alone(with_steps=False)
        if failures := failures_in([account]):
            return "", failures
        body = found.latex(printed=printed)
    verification = account.verification
    is_verified = not printed and verification.verdict not in ("definition", "open")
    form = "in its verified form" if is_verified else "as printed"
    heading = f"% Eq. {found.number}, {form}; verdict on the printed form: {verification.verdict}"
    return f"{heading}\n{body}", []


def document(paper: Paper, accounts: Sequence[Account]) -> str:
    """A complete document that needs only the base packages of TeX Live."""
    # Jinja's own braces would clash with those of LaTeX.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gausspath"),
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(text=text_to_latex, math=math_to_latex)
    return environment.get_template("derivations.tex").render(template_values(paper, accounts))


def template_values(paper: Paper, accounts: Sequence[Account]) -> dict[str, Any]:
    """What the document and the web page are filled with."""
    verifications = [account.verification for account in accounts]
    return {
        "paper": paper,
        "accounts": accounts,
        "verifications": verifications,
        "tally": tally(verifications),
        "causes": causes(verifications),
        "errata": Errata.of(paper, verifications),
        "gravity": GRAVITY,
        "text_mark": text_mark,
        "qualifiers": qualifiers,
        "relations": lambda found: relations(paper.equation(found.equation), found),
        "version": __version__,
    }
