"""The meanings that Sec. II and Appendix A are read with, and verdicts on changed copies."""

import pytest
import sympy as sp

from derivations import equation
from derivations.formalism.connected import connected
from symbolic_core.gaussian import wick
from symbolic_core.gaussian.modes import ModeSet
from symbolic_core.latex import Meaning, Part, UnresolvedError, parse
from symbolic_core.latex.tree import row
from symbolic_core.matrices import Length, explicit
from symbolic_core.matrices.dots import dotted_matrix, written_out
from symbolic_core.notebook import Page
from symbolic_core.notebook.source import Copy, Numbered
from symbolic_core.notebook.transcription import edited

both_statistics = pytest.mark.parametrize("statistics", ["boson", "fermion"])
a, N = sp.Symbol("a"), Length("N")


@pytest.mark.parametrize(
    ("dotted", "count", "full"),
    [
        (r"x_n \cdots x_1 W y_1(0) \cdots y_n(0)", 2, "x_2 x_1 W y_1(0) y_2(0)"),
        (r"x_{a_1} \cdots x_{a_n}", 3, "x_{a_1} x_{a_2} x_{a_3}"),
        (r"c x_1 \cdots x_n", 1, "c x_1"),
    ],
)
def test_a_product_with_dots_is_written_out(dotted, count, full):
    assert row(written_out(Part(parse(dotted), Meaning({"n": count})))) == parse(full)


def test_dots_between_unlike_factors_are_refused():
    with pytest.raises(UnresolvedError, match="between 1 and n"):
        written_out(Part(parse(r"x_1 \cdots y_n"), Meaning({"n": 2})))


def test_dots_continue_the_diagonals_of_a_matrix():
    table = r"""\begin{pmatrix} 1 & a & \cdots & a^{N-1} \\ 0 & 1 & \ddots & \vdots \\
        \vdots & \ddots & \ddots & a \\ 7 & \cdots & 0 & 1 \end{pmatrix}"""
    expected = sp.Matrix(6, 6, lambda r, c: a ** (c - r) if c >= r else 7 * (r - c == 5))
    read = Meaning({"(#a)": dotted_matrix, "a": a, "N": N}).value(table)
    assert explicit(read, {N: 6}).expand() == expected


@both_statistics
@pytest.mark.parametrize("count", [4, 6])
def test_a_gaussian_has_no_higher_connected_averages(statistics, count):
    pair = sp.Function("G")
    average = connected(lambda labels: wick(labels, pair, statistics), ModeSet(1, statistics).eta)
    meaning = Meaning({r"\langle #a \rangle": average, "x_{#1}": lambda k: k})
    product = r"\langle x_1 \cdots x_n \rangle"
    assert (meaning | {"n": 2}).value(product) == pair(1, 2)
    assert sp.expand((meaning | {"n": count}).value(product)) == 0


@pytest.mark.parametrize(
    ("number", "edits", "verdict"),
    [
        (
            "5",
            {r"[ \sum_\alpha": r"[ \eta \sum_\alpha"},
            "corrected",
        ),
        ("5", {r"{k=2}": r"{k=3}"}, "corrected"),
        ("17", {r"\delta_{\alpha\alpha'}": "1"}, "corrected"),  # right for one mode
        ("17", {r"G^{-1}_{\alpha\alpha'}": r"G^{-1}_{\alpha'\alpha}"}, "corrected"),
        ("35", {r"\prod": r"\sum"}, "corrected"),
        ("36", {r"\sum": r"\prod"}, "corrected"),
        ("B4", {r"\det(1": r"\Tr(1"}, "corrected"),
        ("7", {r"\biggl\{ - \sum": r"\biggl\{ \sum"}, "corrected"),  # diverges for bosons
        ("8", {r"\lambda_\alpha )": r"\lambda_\alpha"}, "holds"),
        ("8", {r"\lambda_\alpha )": r"\lambda_{\alpha} \big)"}, "misprint"),
        ("11", {r"(-\eta)^n": ""}, "corrected"),  # right for fermions
        ("10", {"n=1": "n=0"}, "open"),
        ("43", {r"L_{\alpha\alpha'}": r"L_{\alpha\alpha}"}, "open"),
        ("18", {r"\sum_\alpha": r"\prod_\alpha"}, "corrected"),  # no longer Gaussian
        ("17", {r"\det G(0^+)": r"\det G(0^-)"}, "corrected"),
        ("19", {r"\omega_n 0^+": r"\omega_n 0^-"}, "corrected"),
        ("22", {r"\det": r"\det I_0"}, "holds"),
        ("22", {r"[\det": r"-[\det I_0"}, "corrected"),  # right up to the sign of the root
        ("24", {r"G_{\alpha'\alpha}": r"G_{\alpha\alpha'}"}, "corrected"),
        ("26", {"= K": r"= [\det I_0 \mathcal{G}(0^+)]^{-\eta/2}"}, "holds"),
        ("26", {"= K": r"= [\det I_0 \mathcal{G}(0^+)]^{\eta/2}"}, "corrected"),
        ("40", {r"\beta\hbar} d\tau": r"\beta\hbar} \frac{d\tau}{\hbar}"}, "holds"),
        ("A5", {r"a^{N-2}": r"a^3"}, "corrected"),  # right for 5 slices
    ],
)
def test_the_verdict_follows_a_changed_copy(number, edits, verdict):
    page = Page()
    equation(number)(page)
    [statement] = page.displayed
    copy = Copy([Numbered(number, 1, edited(statement.literal, edits))])
    assert equation(number).alone(with_steps=False, copy=copy).verification.verdict == verdict
