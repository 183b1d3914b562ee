"""Secs. III and IV: what their verdicts rest on, and how they follow the LaTeX of a copy."""

import pytest

from derivations import equation
from symbolic_core.notebook.source import Copy, Numbered

pytestmark = pytest.mark.xdist_group("paper")


def test_only_the_asymptotic_law_is_shown_unchecked(account_of):
    assert [n for n in range(45, 71) if account_of(str(n)).verification.caveat] == [55]


def test_no_check_of_either_section_fixes_a_size(account_of):
    evidence = {account_of(str(n)).verification.own_evidence for n in range(45, 113)}
    assert evidence == {"symbolic", None}


@pytest.mark.parametrize(
    ("number", "old", "new", "verdict"),
    [
        ("45", r"-\mu", r"\mu", "corrected"),
        ("59", r")^\dagger", ")^T", "corrected"),
        ("60", "= e", "= K e", "holds"),
        ("64", r"\mu - \Omega - \lambda U", r"\lambda U + \Omega - \mu", "holds"),
        ("68", "= e", "= K e", "holds"),
        ("50", "= K e", r"= \prod_{\bf k} z_{\bf k}^{-1} e", "holds"),
        ("60", "= e", r"= \prod_{\bf k} [\det Z_q({\bf k})]^{-1} e", "holds"),
        ("86", r"e^{-\sum_{\mathbf{k}} (", r"\prod_{\bf k} e^{-(", "holds"),
        ("46", r"\sum", r"\prod", "corrected"),
        ("50", r"\sum", r"\prod", "corrected"),
        ("78", r"\sum", r"\prod", "corrected"),
        ("86", r"\prod", r"\sum", "corrected"),
        ("89", r"(t) = \prod", r"(t) = \sum", "corrected"),
        ("90", r"{10}(T) = \prod", r"{10}(T) = \sum", "corrected"),
        ("90", r"{11}(T) = \prod", r"{11}(T) = \sum", "corrected"),
        ("97", r" \neq \mathbf{k}", "", "corrected"),
    ],
)
def test_a_changed_copy_is_judged_by_its_own_latex(number, old, new, verdict):
    printed = equation(number).latex(printed=True)
    assert printed.count(old) == 1
    copy = Copy([Numbered(number, 1, printed.replace(old, new))])
    found = equation(number).alone(with_steps=False, copy=copy).verification
    assert (found.source, found.verdict) == ("differs", verdict)
