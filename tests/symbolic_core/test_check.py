import re
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_core import check, read_latex
from symbolic_core.latex import LatexError, UnresolvedError
from symbolic_core.latex.document import read_document, read_passages
from symbolic_core.manuscript import links
from symbolic_core.manuscript.checker import Checker
from symbolic_core.manuscript.diagnostics import VERDICTS
from symbolic_core.typeset import latex

HERE = Path(__file__).parent
FERMI = r"f(x) = 1/(e^{\beta x} + 1)"


def statements():
    files = HERE / "statements.txt", HERE / "operator_statements.txt"
    for paragraph in (p for f in files for p in f.read_text(encoding="utf-8").split("\n\n")[1:]):
        lines = [line.split(" ", 1) for line in paragraph.splitlines()]
        givens = [text for word, text in lines if word == "given"]
        yield from (pytest.param(t, givens, w, id=t[:50]) for w, t in lines if w != "given")


@pytest.mark.parametrize(("statement", "givens", "verdict"), [*statements()])
def test_statements(statement, givens, verdict):
    found = check(statement, givens)
    assert found.verdict == verdict, found.reason
    assert "not understood" not in found.reason
    assert (found.counterexample is not None) == (verdict == "fails")
    if found.repair:
        assert check(found.repair, givens)


def test_a_manuscript_with_planted_mistakes():
    path = HERE / "manuscript.tex"
    marks = rf"% ((?: ?(?:{'|'.join(VERDICTS)}))+)$"
    expected = [
        (number, verdict)
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        for verdict in "".join(re.findall(marks, line)).split()
    ]
    checks = Checker().document(read_document(path))
    assert [(c.line, c.verdict) for c in checks if "Declares" not in c.reason] == expected


def test_a_counterexample_can_be_redone():
    found = check("(a + b)^2 = a^2 + ab + b^2")
    a, b = (sp.Rational(found.counterexample[name]) for name in "ab")
    assert f"{(a + b) ** 2} and {a**2 + a * b + b**2}" in found.reason
    assert read_latex(found.repair).rhs == read_latex("a^2 + 2ab + b^2")


def test_a_verdict_says_what_it_assumed():
    assert "for positive" in check(r"\sqrt{a^2 b} = a\sqrt{b}").reason
    assert "positive" not in check(r"\sqrt{a^2} = |a|").reason
    assert check(r"\int_0^1 x^a dx = \frac{1}{a + 1}").evidence == "numerical"


@pytest.mark.parametrize(
    "statement",
    [
        r"n_F(-x) = 1 - n_F(x)",
        r"T\sum_n \frac{1}{\omega_n^2 + E^2} = \frac{\tanh(E/2T)}{2E}",
    ],
)
def test_a_hint_settles_what_was_unchecked(statement):
    found = check(statement)
    assert found.verdict == "unchecked"
    assert check(statement, found.hint.split(", or")[0])


def test_a_chain_is_checked_link_by_link():
    found = check(r"\cos 2x = \cos^2 x - \sin^2 x = 1 + 2\sin^2 x")
    assert [link.verdict for link in found.links] == ["holds", "fails"]
    assert not found


@pytest.mark.parametrize("trouble", [ZeroDivisionError, RecursionError, TimeoutError])
def test_a_slow_or_crashing_statement_costs_only_itself(trouble, monkeypatch):
    def failing(step):
        if "y" in str(step.left):
            raise trouble

    monkeypatch.setattr(links, "RULES", (failing, *links.RULES))
    checks = Checker().document(read_passages("$$y + y = 2y$$ and $$x + x = 2x$$"))
    assert [found.verdict for found in checks] == ["unchecked", "holds"]


@pytest.mark.parametrize("statement", ["9^{9^{9^9}} = 1", r"(10^{9})! = 1", "(1+x)^{99999} = 1"])
def test_huge_numbers_are_not_worked_out(statement):
    assert "too large" in check(statement).reason


@pytest.mark.parametrize(
    ("statement", "givens", "complaint"),
    [
        ("x + 1", [], "no relation"),
        ("", [], "no relation"),
        (r"\frac{a}{(b} = c", [], "cannot be parsed"),
        ("\frac{1}{2} = 0.5", [], 'r"..."'),
        ("x = x", [r"\sin x + y^3 = \cos y + x^3"], "of no use"),
    ],
)
def test_bad_input_is_named(statement, givens, complaint):
    with pytest.raises(LatexError, match=re.escape(complaint)):
        check(statement, givens)


def test_a_check_renders_in_jupyter_and_stays_text():
    shown = check(r"f(-x) = 1 + f(x)", FERMI)._repr_markdown_()
    assert shown.startswith("$$")
    assert "**fails**" in shown
    assert "<" not in check(r"\text{<script>} + 1 = x")._repr_markdown_()


x, y, beta, gamma = sp.symbols("x y beta gamma", real=True)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"\gamma/2\beta", gamma / (2 * beta)),
        (r"\sin^2 2x\cos y", sp.sin(2 * x) ** 2 * sp.cos(y)),
        (r"e^{i\pi x} {x \over y}", sp.exp(sp.I * sp.pi * x) * x / y),
        (r"x^23", 3 * x**2),
        (r"\frac12x", x / 2),
        (r"||x| - |y||", abs(abs(x) - abs(y))),
        (r"x \le y", x <= y),
        ("βx²", beta * x**2),
    ],
)
def test_read_latex(text, value):
    assert read_latex(text) == value


def test_read_latex_keeps_names_apart_and_does_not_guess():
    assert read_latex("G_{ij} - G_{ji}") != 0
    for text in (r"a \pm b", r"\frac{1}{0}", r"\unheardof{x}"):
        with pytest.raises(UnresolvedError):
            read_latex(text)


SYMBOLS = sp.symbols("x y beta omega_n E_k Delta", real=True)
FUNCTIONS = [sp.sin, sp.cos, sp.tanh, sp.exp, sp.log, sp.sqrt, sp.Abs, sp.atan, sp.cosh]
expressions = st.recursive(
    st.sampled_from([*SYMBOLS, *SYMBOLS, sp.pi, sp.I, *map(sp.Rational, (2, -3, "1/2", "-5/7"))]),
    lambda parts: st.one_of(
        st.builds(lambda a, b: a + b, parts, parts),
        st.builds(lambda a, b: a - b, parts, parts),
        st.builds(lambda a, b: a * b, parts, parts),
        st.builds(lambda a, b: a / b, parts, parts),
        st.builds(pow, parts, st.sampled_from([2, 3, -1, sp.Rational(3, 2), SYMBOLS[1]])),
        st.builds(lambda f, a: f(a), st.sampled_from(FUNCTIONS), parts),
    ),
    max_leaves=10,
).filter(lambda expr: not expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds))


def value_of(expr):
    names = [symbol.name for symbol in SYMBOLS]
    point = {s: sp.Rational(3 + 2 * names.index(s.name), 17) for s in expr.free_symbols}
    return complex(expr.xreplace(point).evalf(30))


@pytest.mark.parametrize("printer", [sp.latex, latex])
@settings(max_examples=120)
@given(expr=expressions)
def test_what_is_printed_reads_back(printer, expr):
    assert value_of(read_latex(printer(expr))) == pytest.approx(value_of(expr), rel=1e-12)
