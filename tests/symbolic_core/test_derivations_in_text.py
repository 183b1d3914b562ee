"""`check` on short manuscripts: what follows from what, and where a slip is reported."""

import pytest

from symbolic_core.latex.document import read_passages
from symbolic_core.manuscript.checker import Checker
from symbolic_core.manuscript.diagnostics import CODES


def checked(*lines):
    """Each line is a display, unless it has dollar signs of its own."""
    text = "\n".join(line if "$" in line else f"$${line}$$" for line in lines)
    found = Checker().document(read_passages(text, "notes.tex"))
    assert all(CODES[each.code] == each.verdict for each in found)
    return found


def codes(*lines):
    return [each.code for each in checked(*lines)]


def test_a_consequence_names_only_the_lines_that_it_needs():
    last = checked("v = u + gt", r"g = GM/R^2", "s = (u + v)t/2", "s = ut + gt^2/2")[-1]
    assert last.code == "consequence"
    assert last.as_dict()["uses"] == [{"file": "notes.tex", "line": n} for n in (1, 3)]


def test_a_quantity_that_is_given_again_is_compared():
    last = checked(r"Z = \sum_{s=\pm1} e^{hs}", r"We get $$Z = 2\sinh h$$")[-1]
    assert (last.verdict, [place.line for place in last.uses]) == ("fails", [1])
    assert r"\cosh" in last.repair


def test_a_new_meaning_of_a_letter_is_no_slip():
    assert codes(r"E = \sqrt{p^2 + m^2}", r"E = \hbar\omega(n + 1/2)") == ["definition"] * 2


def test_another_case_in_the_next_line_is_no_slip():
    found = codes(r"n = \frac{1}{e^{\beta E} + 1}", r"n = \frac{1}{e^{\beta E} - 1}")
    assert found == ["definition"] * 2


def test_an_equation_is_rearranged():
    lines = r"a x + b = c x - d", r"x (c - a) = b + d", r"x = \frac{b - d}{c - a}"
    assert codes(*lines) == ["not-derived", "consequence", "slip"]


def test_a_slip_in_the_middle_of_a_chain_is_reported_once():
    assert codes("(a + b)^2 - b^2 = a^2 - 2ab = a(a + 2b)") == ["slip", "same-slip"]


def test_a_slip_that_is_carried_on_is_reported_once():
    lines = "y = (x + 1)^2", "y = x^2 + 4x + 1", "y - 1 = x(x + 4)"
    assert codes(*lines) == ["definition", "slip", "consequence"]


def test_a_slip_in_a_definition_is_reported_there():
    found = checked(
        r"f(x) = \frac{1}{e^{x} - 1}", "f(x) + f(-x) = 1", r"1 - 2f(x) = \tanh\frac{x}{2}"
    )
    assert [each.code for each in found] == ["slip", "same-slip", "same-slip"]
    assert "e^{x} + 1" in found[0].repair


def test_a_special_case_ends_with_its_passage():
    found = checked("Let $u(x) = 0$ at the wall.", "a = b + c", "d = b - c", "u(x)^2 = 5 u(x)")
    assert found[-1].verdict == "unchecked"


def test_sides_that_merely_vanish_confirm_nothing():
    found = checked("Only terms with $c_p = 0$ count:", r"c_p^\dagger c_p = 5 c_p")
    assert found[-1].code == "vacuous"


def test_a_stated_commutator_orders_the_operators():
    start = r"Let $b = Q + iP$, with $[b, b^\dagger] = 1$."
    assert codes(start, r"b^\dagger b = b b^\dagger")[-1] == "not-derived"
    assert codes(start, r"b^\dagger b b = b b^\dagger b - b")[-1] in ("identity", "consequence")
    assert codes(start, r"b^\dagger b b = b b^\dagger b + b")[-1] == "slip"


def test_the_text_can_name_operators():
    assert codes("The matrices $A$ and $B$ obey", "(A + B)^2 = A^2 + 2AB + B^2") == ["not-derived"]


def test_a_definition_may_hide_the_variable_of_a_derivative():
    assert codes("g = x^2 + 1", r"\frac{d}{dx}(x g) = g")[-1] == "not-derived"


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        (r"E = \sum_p \frac{1}{\omega_q + \epsilon_q}", "free-index"),
        (r"E = \sum_{\vec p} [\omega(\vec p) - \epsilon(\vec q)]", "free-index"),
        (r"E_q = \sum_p [\omega_p - \epsilon_q]", "definition"),
        (r"E = \sum_p [\omega_p - \epsilon_F]", "definition"),
    ],
)
def test_an_index_that_is_free_on_one_side(statement, code):
    assert codes(statement) == [code]


def test_unknown_notation_still_equals_itself():
    lines = r"\square\phi + m^2 (\phi - 1) = m^2\phi - m^2 + \square\phi", r"\square\phi = 0"
    assert codes(*lines) == ["identity", "not-derived"]


def test_a_second_branch_is_no_slip():
    lines = (
        r"E^\pm = a \pm \sqrt{b^2 + c^2}",
        r"One is $\omega = E^- + a$ and one $\omega = E^+ + a$.",
    )
    assert "slip" not in codes(*lines)


def test_a_quantity_for_other_statistics_casts_no_doubt_on_its_parts():
    bosons = r"b(x) = \frac{1}{e^x - 1}", r"s(x) = \frac{1 + 2b(x)}{2x}"
    fermions = r"f(x) = \frac{1}{e^x + 1}", r"s(x) = \frac{1 - 2f(x)}{2x}"
    assert codes(*bosons, *fermions) == ["definition"] * 4
