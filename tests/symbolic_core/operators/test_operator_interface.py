"""Substitution, derivatives, matrices, averages, printing and refusals."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

from symbolic_core import operators as op
from symbolic_core.operators import limits

i, j, k = sp.symbols("i j k")
HOPPING = r"-t \sum_j (c_j^\dagger c_{j+1} + \mathrm{h.c.})"


def fermions(text):
    return op.read(text, fermions="c")


def bosons(text):
    return op.read(text, bosons="a")


def test_a_complex_value_keeps_a_hamiltonian_hermitian():
    matrix = fermions(r"\sum_j (t c_j^\dagger c_{j+1} + h.c.)").subs(t=1j).matrix(3).toarray()
    assert matrix.imag.any()
    np.testing.assert_allclose(matrix, matrix.conj().T)


def test_a_star_in_one_text_makes_the_symbol_complex_in_both():
    pairing = fermions(r"\Delta c_1 c_2")
    assert pairing.adjoint() == fermions(r"\Delta^* c_2^\dagger c_1^\dagger")
    assert pairing.adjoint() == fermions(r"\Delta c_2^\dagger c_1^\dagger")
    assert pairing != fermions(r"\Delta^* c_1 c_2")


@pytest.mark.parametrize("key", ["t", sp.Symbol("t"), sp.Symbol("t", positive=True)])
def test_symbols_are_replaced_by_name(key):
    assert fermions(HOPPING).subs(key, 2) == fermions(HOPPING.replace("-t", "-2"))


def test_a_bound_index_is_neither_replaced_nor_captured():
    c, total = op.fermion("c"), fermions(r"\sum_j V_{jl} n_j")
    assert total.subs(j, 1) == total
    assert total.subs("l", j) == fermions(r"\sum_i V_{ij} n_i")
    smeared = total.subs(c[j], op.summation(sp.IndexedBase("U")[j, i] * c[i], i))
    expected = r"\sum_{ijm} V_{jl} U^*_{ji} U_{jm} c^\dagger_i c_m"
    assert smeared == fermions(expected)


def test_operators_are_replaced_with_their_adjoints():
    c = op.fermion("c")
    holes = fermions(HOPPING + r"+ \mu \sum_j n_j").subs(c[j], c[j].adjoint())
    assert holes == fermions(HOPPING.replace("-t", "t") + r"+ \mu N - \mu \sum_j n_j")


def test_an_array_gives_the_values_from_site_one():
    disorder = fermions(r"\sum_j V_j n_j").subs(V=[1, 10, 100])
    assert disorder.matrix(3).diagonal().tolist() == [0, 100, 10, 110, 1, 101, 11, 111]


def test_a_limit_with_a_value_settles_the_modes_of_a_matrix():
    for limit in "LM":
        number = op.read(rf"\sum_{{j=1}}^{limit} n_j", fermions="c", given=f"{limit} = 2")
        assert number.matrix().diagonal().tolist() == [0, 1, 1, 2]


def test_derivatives_keep_the_order_of_factors():
    A = op.read("(A + x B)^2 + (A + x B)^{-1}", operators="A B")
    slope = "B (A + x B) + (A + x B) B - (A + x B)^{-1} B (A + x B)^{-1}"
    assert sp.diff(A, sp.Symbol("x")) == op.read(slope, operators="A B")
    assert fermions(HOPPING).diff("t", 2) == 0
    with pytest.raises(ValueError, match="no closed form"):
        op.read("e^{A + x B}", operators="A B").diff("x")


def test_the_matrix_of_bosons_does_not_depend_on_the_ordering():
    assert bosons(r"a a^\dagger").matrix(cutoff=3).diagonal() == pytest.approx([1, 2, 3])


def test_matrices_of_one_declaration_share_their_space():
    texts = (r"\sum_j n_j", "c_2", "N", r"c_0^\dagger c_1")
    assert {fermions(text).matrix(3).shape for text in texts} == {(8, 8)}
    assert fermions(r"c_1^\dagger |0\rangle").matrix(2).toarray().ravel().tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_wick_agrees_with_a_thermal_state_with_pairing(statistics):
    a = getattr(op, statistics)("a")
    H = (
        3 * a[1].adjoint() * a[1]
        + 4 * a[2].adjoint() * a[2]
        + a[1].adjoint() * a[2] * (1 + sp.I) / 4
    )
    H += a[1] * a[2] * sp.I / 3
    cutoff = 12

    def matrix(A):
        return (A + 0 * H).matrix(2, cutoff).toarray()

    density = expm(-matrix(H + H.adjoint()) / 2)

    def mean(A):
        return np.trace(density @ matrix(A)) / np.trace(density)

    pairs = [x * a[n] for m in (1, 2) for x in (a[m].adjoint(), a[m]) for n in (1, 2)]
    correlations = {pair: mean(pair) for pair in pairs if pair != 0}
    A = a[1] * a[2].adjoint() * (a[2] + a[1].adjoint()) * a[1].adjoint() * (a[1] + a[2]) * a[2]
    A += a[1] * a[1].adjoint() * a[2].adjoint() * a[2]
    assert complex(op.average(A, correlations).expression) == pytest.approx(mean(A), abs=1e-8)


def test_wick_gives_hartree_and_fock_for_every_size():
    c, n = op.fermion("c"), sp.IndexedBase("f")
    interaction = fermions(r"\sum_{kpq} V_q c^\dagger_{k+q} c^\dagger_{p-q} c_p c_k")
    energy = op.average(interaction, {c[k].adjoint() * c[k]: n[k]})
    assert energy == op.read(r"\sum_{kp} (V_0 - V_{k-p}) f_k f_p")


def test_a_series_that_does_not_close_needs_an_order():
    A, B = op.free("A"), op.free("B")
    with pytest.raises(ValueError, match="give the order"):
        op.similarity(A, B)
    second = op.commutator(A, op.commutator(A, B)) / 2
    assert op.similarity(A, B, order=2) == B + op.commutator(A, B) + second


def test_a_series_closes_under_a_sum_over_momenta():
    rotation, total = (fermions(rf"\sum_k {x}") for x in (r"i \epsilon_k n_k", "g_k c_k"))
    assert op.similarity(rotation, total) == fermions(r"\sum_k g_k e^{-i\epsilon_k} c_k")


def test_jupyter_gets_escaped_latex_and_pickles_are_equal():
    H = fermions(r"\sum_{i<j} n_i n_j")
    assert H._repr_latex_().startswith(r"$\displaystyle \sum_{j}")
    assert "<" not in H._repr_latex_()
    assert pickle.loads(pickle.dumps(H)) == H


def test_a_product_that_would_explode_is_refused():
    with pytest.raises(ValueError, match="at most"):
        (fermions(r"\sum_{j=1}^{4000} c_j") ** 2).normal_ordered()


def test_long_work_shows_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(limits, "QUIET_SECONDS", -1)
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert bosons(r"a a^\dagger") == bosons(r"1 + a^\dagger a")
    assert "Normal ordering" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: fermions(HOPPING).matrix(3), "needs a value for t"),
        (lambda: fermions(r"\sum_{\mathbf k} \cos k_x n_{\mathbf k}"), "each axis an index"),
        (lambda: fermions(r"\sum_k \cdag_k c_k"), "cdag is not known"),
        (lambda: fermions(r"\sum_k \tilde c_k c_k"), "another operator than c"),
        (lambda: fermions(r":c c^\dagger:"), "Colons"),
        (lambda: op.read("S^z(t)", spins="S"), "depends on time"),
        (lambda: fermions(r"-t \sum_j c_j^\dagger c_{j+1} + U n_j"), "Put brackets"),
        (lambda: fermions(r"\sum_j c_{2j}^\dagger c_{2j+1}"), "more than once"),
        (lambda: op.boson("a b"), "named by LaTeX"),
        (lambda: op.position_and_momentum("x", "x"), "two letters"),
        (lambda: op.ket(3), "a dict"),
        (lambda: op.summation(op.fermion()[j], j, 5), "runs over"),
        (lambda: bosons(r"(a + a^\dagger)^{500}").normal_ordered(), "at most the power"),
        (lambda: fermions(r"\sum_{j=1}^{100000000} n_j").normal_ordered(), "at most 300,000"),
        (lambda: fermions(HOPPING).matrix(), "number of sites"),
        (lambda: fermions(HOPPING).subs(t=1).matrix(1), "at least two sites"),
        (lambda: fermions(HOPPING).subs(t=1).matrix(30), "rows"),
        (lambda: fermions(r"c_1^\dagger c_5").matrix(4), "one mode"),
        (lambda: fermions("c_l").matrix(4), "give its index a value"),
        (lambda: bosons("a").matrix(), "give a cutoff"),
        (lambda: op.read("S^z", spins="S").matrix(), "length S"),
        (lambda: op.read("S^z", spins="S").subs(S=0.3), "length 1/2, 1"),
        (lambda: op.read("A", operators="A").matrix(), "no definite matrix"),
        (lambda: op.read("c", fermions="c", bosons="c"), "declared twice"),
        (lambda: op.read("n_j", fermions="c d"), "ambiguous"),
        (lambda: op.read(r"\sum_j S_j S_{j+1}", spins="S"), "no component"),
        (lambda: fermions(r"\sum_{j \in A} n_j"), "not known"),
        (lambda: fermions(r"\sum_{j\ \mathrm{even}} n_j"), "no index"),
        (lambda: fermions(r"\langle n_j \rangle"), "names no state"),
        (lambda: fermions(r"c(t) c^\dagger(0)"), "depends on time"),
        (lambda: fermions("c^{-1}").normal_ordered(), "singular"),
        (lambda: fermions("c_j = c_l + c_m = 0, 1"), "one expression"),
        (lambda: op.read("B", given="B = 2 B"), "refers to itself"),
        (lambda: op.average(op.pauli()[0]), "bosons and fermions"),
    ],
)
def test_bad_input_names_its_cause(work, message):
    with pytest.raises((ValueError, TypeError), match=message):
        work()


def test_text_is_never_evaluated():
    with pytest.raises(TypeError, match="reads LaTeX"):
        op.commutator(op.boson(), "a + 1")
    with pytest.raises(TypeError):
        fermions(HOPPING).subs(t="2")
