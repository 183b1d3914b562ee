import pytest

from gausspath.markup import math_to_terminal, text_to_html, text_to_latex


def test_prose_is_escaped_and_mathematics_is_typeset():
    assert text_to_latex("50% & a_b: $a_b$").startswith(r"50\% \& a\_")
    assert text_to_latex("50% & a_b: $a_b$").endswith("$a_b$")
    html = text_to_html("<script> & $x^2$")
    assert html.startswith("&lt;script&gt; &amp; <math")
    assert "<msup>" in html


def test_a_stray_dollar_sign_stays_text():
    assert text_to_latex("cost: $5") == r"cost: \$5"


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\frac{a + b}{2 c}", "(a + b)/(2 c)"),
        (r"e^{- \beta E}", "e^{- β E}"),
        (r"\begin{pmatrix}a + b & 0\\0 & c\end{pmatrix}", "[a + b, 0; 0, c]"),
        (r"\cos{\left(x \right)} \det G", "cos(x) det G"),
        (r"\frac{1}{2} x", "(1/2) x"),
    ],
)
def test_terminal_mathematics_keeps_its_meaning(latex, text):
    assert math_to_terminal(latex) == text
