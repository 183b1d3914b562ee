import pytest
import sympy as sp

from symbolic_core.named import Named, names_in, unfold

x, y = sp.symbols("x y", real=True)
radius = Named("r", sp.sqrt(x**2 + y**2))
cosine = Named("c^+", x / radius)


def test_a_name_prints_short_and_computes_in_full():
    assert sp.latex(cosine**2 + radius**2) == "{c^{+}}^{2} + r^{2}"
    assert unfold(cosine.subs({x: 3, y: 4})) == sp.Rational(3, 5)
    assert cosine.subs({x: 3, y: 4}).evalf() == pytest.approx(0.6)
    assert radius.diff(x) == unfold(cosine)


def test_names_are_listed_outermost_first_and_once():
    assert names_in(sp.Matrix([[cosine, 2 * cosine]])) == [cosine, radius]


def test_only_scalar_expressions_can_be_named():
    with pytest.raises(TypeError, match="scalar"):
        Named("M", sp.eye(2))
    with pytest.raises(sp.SympifyError):
        Named("a", "x + 1")
