"""Break each closed form and each printed statement in turn: its derivation must notice."""

import os
import random
from typing import get_args

import pytest
import sympy as sp

from derivations import equation, equations, formulas, paper
from derivations.notation import STATISTICS
from symbolic_core.matrices import IndexRange, OpenMeaning
from symbolic_core.named import Named
from symbolic_core.notebook import GENERAL, Page, mutation
from symbolic_core.notebook.binding import Printed
from symbolic_core.proof import prove

X = sp.Symbol("x")
MODES = IndexRange("k", varying=[X])


def sign_flips(expr):
    """Each way to flip one term of one sum, outside other named forms."""
    if isinstance(expr, sp.MatrixBase):
        for place, entry in enumerate(expr):
            for changed in (-entry, *sign_flips(entry)):
                yield sp.Matrix(*expr.shape, [*expr[:place], changed, *expr[place + 1 :]])
    elif not isinstance(expr, Named):
        for place, arg in enumerate(expr.args):
            for changed in (*([-arg] if expr.is_Add else []), *sign_flips(arg)):
                yield expr.func(*expr.args[:place], changed, *expr.args[place + 1 :])


def mutants(formula):
    """A wrong factor, and a wrong sign that really changes the value."""
    flips = list(sign_flips(formula.body))
    random.Random(formula.name).shuffle(flips)
    for flip in (*flips, -formula.body):
        if prove(flip, formula.body, domain=STATISTICS).status == "refuted":
            return [2 * formula.body, flip]
    raise AssertionError(f"no sign matters in {formula.name}")


def claims_of(derivation, formula):
    page = Page()
    derivation(page)
    return [claim for claim in page.claims if claim.formula is formula]


@pytest.mark.parametrize("formula", formulas(), ids=lambda formula: formula.name)
def test_a_wrong_sign_or_factor_is_refuted(formula):
    candidates = [equation(formula.equation), *equation(formula.equation).supplements]
    derivation = next(filter(lambda candidate: claims_of(candidate, formula), candidates))
    for mutant in mutants(formula):
        # The derivation is run again, so a derived form that leans on the formula is exposed.
        with paper().mutated(formula, mutant):
            claims = claims_of(derivation, formula)
            assert any(c.comparison(c.result, c.derived).status == "differ" for c in claims), mutant


@pytest.mark.xdist_group("paper")
@pytest.mark.parametrize("eq", equations(), ids=lambda eq: f"Eq{eq.number}_")
def test_a_slip_in_the_latex_is_refuted(eq):
    """A seeded sample; GAUSSPATH_TEST_MUTANTS=all tries them all."""
    sample = None if os.environ.get("GAUSSPATH_TEST_MUTANTS") == "all" else 1
    for derivation in (eq, *eq.supplements):
        page = Page()
        derivation(page)
        for statement in page.assertions:
            if isinstance(statement, Printed):
                found = list(mutation.mutants(statement, sample))
                assert [mutant.change for mutant in found if mutant.fate == "survived"] == []
                assert "refuted" in [mutant.fate for mutant in found], statement.verified


def test_the_slips_that_one_mode_hides_are_tried_and_refuted():
    page = Page()
    equation("17")(page)
    modes = OpenMeaning({"x_k": X, "S": MODES.sum(X)}, ranges={"k": MODES})
    page.printed(r"S - x = \sum_{k \ne 1} x_k", modes | {"x": MODES.at(X, 1)}, scope=GENERAL)
    statements = [entry for entry in page.assertions if isinstance(entry, Printed)]
    found = [mutant for statement in statements for mutant in mutation.mutants(statement)]
    assert {m.kind for m in found if m.fate == "refuted"} == set(get_args(mutation.Kind))
    assert "survived" not in {mutant.fate for mutant in found}
