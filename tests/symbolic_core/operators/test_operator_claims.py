"""Textbook identities are proved, their near misses are refuted, and all of them read back."""

from pathlib import Path

import pytest
import sympy as sp

from symbolic_core import operators as op
from symbolic_core import prove


def claims():
    keywords = {}
    for line in Path(__file__).with_name("claims.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            pairs = [pair.split("=", 1) for pair in line[1:-1].split(" ; ") if pair]
            keywords = dict(pairs) | {"given": [value for key, value in pairs if key == "given"]}
        elif " :: " in line and not line.startswith("#"):
            yield pytest.param(keywords, *line.split(" :: "), id=line)


@pytest.mark.parametrize(("keywords", "verdict", "left", "right"), list(claims()))
def test_claim(keywords, verdict, left, right):
    A, B = op.read(left, **keywords), op.read(right, **keywords)
    assert prove(A, B, timeout=120).status == verdict
    assert op.read(sp.latex(A.normal_ordered()), **keywords) == A


def test_a_claim_that_fails_only_on_a_short_ring_says_so():
    left = op.read(r"\sum_j n_j n_{j+2}", fermions="c")
    right = op.read(r"\sum_j c^\dagger_j c^\dagger_{j+2} c_{j+2} c_j", fermions="c")
    proof = prove(left, right)
    assert proof.counterexample == {op.N: 2}
    assert "proved for N > 2" in proof.reason
    assert prove(left, right, assuming=op.N > 2).status == "proved"


def test_a_counterexample_can_be_redone():
    A, B = (op.read(text, spins="S") for text in (r"g \sum_j (S^z_j)^2", "g N / 4"))
    values = dict(prove(A, B).counterexample)
    sites = int(values.pop(op.N))
    assert values[op.S] > sp.S.Half
    assert abs(A.subs(values).matrix(sites) - B.subs(values).matrix(sites)).max() > 0.01
    assert prove(A, B, domain={op.S: [sp.S.Half]}).status == "proved"


def test_sympy_expressions_are_sides_too():
    c, t = op.fermion("c"), sp.Symbol("t", real=True)
    H = op.read(r"-t \sum_j (c_j^\dagger c_{j+1} + h.c.)", fermions="c")
    assert prove(op.commutator(H, c[5]), t * (c[4] + c[6])).status == "proved"
    assert prove(sp.exp(c.adjoint() * t), 1 + t * c.adjoint()).status == "proved"
    assert "proved" in prove(H, H.adjoint())._repr_markdown_()
