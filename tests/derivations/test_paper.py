"""Rules that every derivation obeys. Select one with, say, -k "Eq83 or mott_weight"."""

import re
from collections import Counter

import pytest

import derivations
from derivations import equation, equations, formulas
from symbolic_core.latex.layout import estimated_width

# One worker takes them all, so that each derivation runs once.
pytestmark = pytest.mark.xdist_group("paper")
each_equation = pytest.mark.parametrize("eq", equations(), ids=lambda eq: f"Eq{eq.number}_")


def test_no_equation_is_missing_and_few_are_open():
    numbers = [
        f"{p}{n}" for p, last in (("", 112), ("A", 13), ("B", 14)) for n in range(1, last + 1)
    ]
    assert [eq.number for eq in equations()] == numbers
    assert Counter(eq.declared for eq in equations())["open"] <= 5


@each_equation
def test_the_checks_give_the_declared_verdict(eq, account_of):
    verification = account_of(eq.number).verification
    assert verification.failures == []
    assert verification.verdict == eq.declared


@each_equation
def test_the_derivation_is_complete(eq, account_of):
    account = account_of(eq.number)
    verification = account.verification
    assert all(equation(number) is not eq for number in eq.rests_on)
    if eq.declared == "definition":
        assert eq.used_by, "a definition names the results that use it"
    elif eq.declared != "open":
        labels = {block.label.split()[0] for block in account.steps}
        assert labels & {"Premise", "Step"}, "a derivation shows its premises and steps"
        assert any(check.independent for check in verification.checks), "no independent route"
    assert eq.cause != "inherited" or eq.inherited_from, "nothing beneath it is wrong"
    assert verification.cause != "own" or eq.gravity, "an independent mistake has a gravity"
    assert not verification.caveat or eq.declared == "open", "a display is read from its LaTeX"
    for finding in verification.findings:
        assert finding.verdict not in ("corrected", "misprint") or finding.note
    for target in eq.affects:
        kind, number = re.fullmatch(r"(Eq|Fig)\. (\w+)", target).groups()
        assert equation(number) if kind == "Eq" else 1 <= int(number) <= 14


@each_equation
def test_the_derivation_is_readable(eq, account_of):
    account = account_of(eq.number)
    for block in account.steps:
        assert block.text.count("$") % 2 == 0
        assert len(block.lines) <= 16, "name the sub-expressions, or describe the step in words"
        for line in block.lines:
            assert estimated_width(line) <= 46, line


@pytest.mark.parametrize("formula", formulas(), ids=lambda formula: formula.name)
def test_a_closed_form_is_verified_where_it_says(formula, account_of):
    findings = account_of(formula.equation).verification.findings
    assert formula.name in [finding.formula for finding in findings]
    assert formula.summary
    assert formula.expr.free_symbols == set(formula.args)
    assert all(arg.name.isidentifier() for arg in formula.args)


def test_a_name_finds_the_formula_that_the_paper_verifies():
    assert [derivations.formula(form.name) for form in formulas()] == formulas()
