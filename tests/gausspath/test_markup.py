import re
from xml.etree.ElementTree import fromstring

import pytest

from gausspath.markup import math_to_html, math_to_terminal, text_to_html, text_to_latex
from symbolic_core.notebook.prose import markdown_table, text_to_markdown


def test_prose_is_escaped_and_mathematics_is_typeset():
    assert text_to_latex("50% & a_b: $a_b$").startswith(r"50\% \& a\_")
    assert text_to_latex("50% & a_b: $a_b$").endswith("$a_b$")
    html = text_to_html("<script> & $x^2$")
    assert html.startswith("&lt;script&gt; &amp; <math")
    assert "<msup>" in html


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("cost: $5", r"cost: \$5"),
        ("$5 and $6", r"\$5 and \$6"),
        (r"\$5 for $x$", r"\$5 for $x$"),
        (r"$5% \% \text{R&D_1} #$", r"$5\% \% \text{R\&D\_1} \#$"),
        (r"$\begin{matrix}a & b\end{matrix}$", r"$\begin{matrix}a & b\end{matrix}$"),
        ("$β$", r"$\ensuremath{\beta}$"),
    ],
)
def test_special_characters_stay_text_in_latex(text, latex):
    assert text_to_latex(text) == latex


@pytest.mark.parametrize(
    "formula",
    [
        r"\text{<b>R&D</b>}",
        r"\mbox{<b>}",
        r"\operatorname{<b>}",
        r"\text{&#x3c;b&#x3e;}",
        r"\frac{<b>",
        r"\href{other.html}{x}",
        r'\color{red" hidden="}{x}',
    ],
)
def test_a_formula_makes_only_mathml(formula):
    for element in fromstring(text_to_html(f"${formula}$")).iter():
        assert re.fullmatch(r"m[a-z]+|code", element.tag)
        assert not {"href", "style", "hidden"} & set(element.attrib)


def test_the_words_of_a_formula_survive_in_html():
    assert "".join(fromstring(text_to_html(r"$\text{<b>R&D</b>}$")).itertext()) == "<b>R&D</b>"
    assert "".join(fromstring(text_to_html(r"$\text{a\_1\&5%}$")).itertext()) == "a_1&5%"


def test_markdown_keeps_text_as_text():
    assert text_to_markdown("<b>*a* & z_k _x_ $a<b$") == r"&lt;b>\*a\* &amp; z_k \_x\_ $a< b$"
    assert markdown_table(["h"], [["a|b $|x|$"]]).endswith(r"| a\|b $\vert{}x\vert{}$ |")


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\frac{a + b}{2 c}", "(a + b)/(2 c)"),
        (r"e^{- \beta E}", "e^{- β E}"),
        (r"\begin{pmatrix}a + b & 0\\0 & c\end{pmatrix}", "[a + b, 0; 0, c]"),
        (r"\cos{\left(x \right)} \det G", "cos(x) det G"),
        (r"\frac{1}{2} x", "(1/2) x"),
        (r"\tanh\frac{x}{2}", "tanh(x/2)"),
        (r"\text{R&D} = 5% + x", "R&D = 5% + x"),
        (r"\gamma \sin x\ln y", "γ sin x ln y"),
        (r"\lambda \ne \mu - 1", "λ ≠ μ - 1"),
        (r"2\frac{1}{3}", "2(1/3)"),
        (r"\mathcal{G} - {\cal G} + G", "𝒢 - 𝒢 + G"),
    ],
)
def test_terminal_mathematics_keeps_its_meaning(latex, text):
    assert math_to_terminal(latex) == text


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"\sum_m x_m", "<munder>"),
        (r"\Omega", 'mathvariant="normal"'),
        (r"a |x|", 'lspace="0"'),
        (r"\cos^2 x", "</msup><mspace"),
        (r"\begin{aligned} & a \\ & b \end{aligned}", "</mtr><mtr>"),
    ],
)
def test_html_is_set_as_tex_would_set_it(latex, expected):
    assert expected in math_to_html(latex)
