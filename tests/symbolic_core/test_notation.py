import pytest

from symbolic_core.latex import LatexError, parse


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r"0.00097\,65625", "0.0009765625"),
        (r"3.141\,592\,65", "3.14159265"),
        (r"1{,}000{,}000 + 1\,024 + 0{,}125 + 2{,}5", "1000000 + 1024 + 0.125 + 2.5"),
        (r"0.5\,2^n", r"0.5 {2}^n"),
        ("2.5e-3", r"2.5 \times 10^{-3}"),
        ("2e-3", "2 e - 3"),
        (r"3\tfrac12", r"(3 + \frac12)"),
        (r"2\tfrac12 x", r"2\frac{1}{2} x"),
        ("ϵ 𝑥₁² + √(1 + 𝐤) + ½ x̂", r"\epsilon x_1^2 + \sqrt{1 + \mathbf k} + \frac12 \hat x"),
        (r"\sin[2](x) + \sin[2x](y)", r"\sin^2(x) + \sin{[2x]}(y)"),
        (r"2\ensuremath{a + b}^2", "2a + b^2"),
        (
            r"\begin{pmatrix} a \\ & b \end{pmatrix}",
            r"\begin{pmatrix} a & 0 \\ 0 & b \end{pmatrix}",
        ),
        (r"{(a} + b)", "(a + b)"),
        ("ln(x) + i sin(x) + Re(x)", r"\ln(x) + i \sin(x) + R e (x)"),
        (r"\lvert a \rangle\langle b \rvert", r"|a\rangle \langle b|"),
        (r"\lvert\langle a \rvert b\rangle\rvert", r"\left| \langle a | b \rangle \right|"),
    ],
)
def test_a_formula_is_read_as_it_is_printed(written, meant):
    assert parse(written) == parse(meant)


def test_braces_enclose_an_argument():
    assert parse(r"\exp{a + b}") != parse(r"\exp a + b")
    assert parse(r"2{a + b \over c}") == parse(r"2\frac{a + b}{c}")
    assert len(parse(r"\mathit{rate}\,t").items) == 2


@pytest.mark.parametrize(
    ("written", "complaint"),
    [("1.1.1", "two decimal points"), ("3{,}142", "decimal point")],
)
def test_an_ambiguous_number_is_refused(written, complaint):
    with pytest.raises(LatexError, match=complaint):
        parse(written)
