"""The calculus of matrices of any size: what it proves, what it refutes, and what it refuses."""

from random import Random

import pytest
import sympy as sp

from symbolic_core import prove
from symbolic_core.matrices import (
    FieldFunction,
    IndexRange,
    Length,
    OpenMeaning,
    Shift,
    Size,
    Table,
    adjoint,
    det,
    entry,
    evaluate,
    explicit,
    facts,
    field,
    integral,
    inverse,
    matrix,
    product_over,
    sum_over,
    trace,
    transpose,
)
from symbolic_core.notebook import eta

n, m, N = Size("n"), Size("m"), Length("N")
A, B, C, D = (matrix(name, n) for name in "ABCD")
U, V, W = matrix("U", n, m), matrix("V", m, n), matrix("W", m)
P, Q, F = matrix("P", n, positive=True), matrix("Q", n, unitary=True), matrix("F", n, symmetry=eta)
phi, chi, J, K = (field(name, n, eta) for name in ("phi", "chi", "J", "K"))
f, g, b = field("f", n, -1), field("g", n, -1), field("b", n, 1)
u, v = matrix("u", n, 1), matrix("v", n, 1)
a, x, y = sp.symbols("a x y", positive=True)
i, j, k = sp.symbols("i j k", integer=True)
modes, momenta = IndexRange("k", varying=[x, y]), IndexRange("k", varying=[x], symmetric=True)
T, delta, exp = Shift(N, eta), sp.KroneckerDelta, sp.exp
blocks = sp.Matrix([[A, B], [C, D]])
weight = exp(-phi.H * A * phi)
paired = weight * exp((phi.H * F * phi.C + phi.T * F.H * phi) / 2)
nambu = sp.Matrix([[A, -F], [-F.H, eta * A.T]])


def energy(late, early):
    return FieldFunction("H", phi.at(late).H, phi.at(early))


# Each claim is true with the second item, and false with the third.
CLAIMS = {
    "Woodbury": (
        (A + U * W * V) ** -1,
        A**-1 - A**-1 * U * (W**-1 + V * A**-1 * U) ** -1 * V * A**-1,
        A**-1 + A**-1 * U * (W**-1 + V * A**-1 * U) ** -1 * V * A**-1,
    ),
    "Hua": (A - (A**-1 + (B**-1 - A) ** -1) ** -1, A * B * A, A * A * B),
    "push through": ((1 + U * V) ** -1 * U, U * (1 + V * U) ** -1, U * (1 - V * U) ** -1),
    "Dyson": ((A - B) ** -1, A**-1 + A**-1 * B * (A - B) ** -1, A**-1 + B * A**-1 * (A - B) ** -1),
    "transpose": (transpose((A + B * C) ** -1), (A.T + C.T * B.T) ** -1, (A.T + B.T * C.T) ** -1),
    "Sylvester": (det(1 + U * V), det(1 + V * U), det(1 - V * U)),
    "determinant lemma": (
        det(A + U * V),
        det(A) * det(1 + V * A**-1 * U),
        det(A) * det(1 + V * A * U),
    ),
    "rank one": (det(A + u * v.T), det(A) * (1 + v.T * A**-1 * u), det(A) * (1 + u.T * A**-1 * v)),
    "Sherman and Morrison": (
        (A + u * v.T) ** -1,
        A**-1 - A**-1 * u * v.T * A**-1 / (1 + v.T * A**-1 * u),
        A**-1 - A**-1 * u * v.T * A**-1,
    ),
    "scalar product": (u.T * A * v, v.T * A.T * u, v.T * A * u),
    "sizes": (det(a + U * V), a ** (n - m) * det(a + V * U), det(a + V * U)),
    "Schur": (det(blocks), det(D) * det(A - B * D**-1 * C), det(A * D - B * C)),
    "blocks": (blocks * inverse(blocks), sp.eye(2), inverse(blocks.T) * blocks),
    "unitary": (det(1 + Q * A * Q.H), det(1 + A), det(1 + Q * A * Q.T)),
    "cyclic": (trace(A * B * C), trace(B.T * A.T * C.T), trace(A * C * B)),
    "resolvent": (trace((1 + A * B) ** -1), trace((1 + B * A) ** -1), trace((1 + B * A.T) ** -1)),
    "log det": (sp.log(det(1 + P)), trace(sp.log(1 + P)), sp.log(trace(1 + P))),
    "det exp": (det(exp(P)), exp(trace(P)), trace(exp(P))),
    "Fermi": ((exp(P) + 1) ** -1, (1 - sp.tanh(P / 2)) / 2, (1 - sp.tanh(P)) / 2),
    "entries": (entry(A * (1 + A) ** -1, i, j), delta(i, j) - entry((1 + A.T) ** -1, j, i), 0),
    "indices": (
        sum_over(entry(A, i, k) * entry(B, j, k), k, 1, n),
        entry(A * B.T, i, j),
        entry(A * B, i, j),
    ),
    "exchange": (phi.H * A * chi, eta * chi.T * A.T * phi.C, chi.T * A.T * phi.C),
    "sources": (
        integral(weight * exp(J.H * phi + phi.H * K), phi),
        det(A) ** -eta * exp(J.H * A**-1 * K),
        det(A) ** -eta * exp(eta * J.H * A**-1 * K),
    ),
    "two fields": (
        integral(weight * exp(-phi.H * B * chi / 4 - chi.H * C * phi - chi.H * D * chi), phi, chi),
        (det(D) * det(A - B * D**-1 * C / 4)) ** -eta,
        (det(D) * det(A)) ** -eta,
    ),
    "covariance": (
        integral(phi[i] * adjoint(phi[j]) * weight, phi) / integral(weight, phi),
        entry(A**-1, i, j),
        entry(A**-1, j, i),
    ),
    "Wick": (
        integral(phi.H * B * phi * phi.H * C * phi * weight, phi) / integral(weight, phi),
        trace(B * A**-1) * trace(C * A**-1) + eta * trace(B * A**-1 * C * A**-1),
        trace(B * A**-1) * trace(C * A**-1) + trace(B * A**-1 * C * A**-1),
    ),
    "mean": (
        integral(phi.H * B * phi * weight * exp(J.H * phi + phi.H * K), phi),
        integral(weight * exp(J.H * phi + phi.H * K), phi)
        * (eta * trace(B * A**-1) + J.H * A**-1 * B * A**-1 * K),
        integral(weight * exp(J.H * phi + phi.H * K), phi) * eta * trace(B * A**-1),
    ),
    "anomalous": (
        integral(phi[i] * phi[j] * paired, phi) / integral(paired, phi),
        entry(inverse(nambu)[0, 1], i, j),
        entry(inverse(nambu)[0, 1], j, i),
    ),
    "products": (modes.product(x * y) / modes.product(y), modes.product(x), modes.sum(x)),
    "exponential": (exp(modes.sum(x)), modes.product(exp(x)), modes.sum(exp(x))),
    "constant": (modes.product(2 * x), 2**modes.size * modes.product(x), 2 * modes.product(x)),
    "count": (modes.sum(sp.cos(x) ** 2), modes.size - modes.sum(sp.sin(x) ** 2), 1),
    "square": (modes.product(x) ** 2, modes.product(x**2), modes.sum(x) ** 2),
    "one label": (modes.product(x ** (1 + delta(k, j)), k) / modes.product(x), modes.at(x, j), 1),
    "reflection": (
        momenta.sum(x * sp.sin(k), k),
        -momenta.sum(momenta.at(x, -k) * sp.sin(k), k),
        momenta.sum(momenta.at(x, -k) * sp.sin(k), k),
    ),
    "slices": (
        sum_over(energy(k, k - 1), k, 1, N),
        sum_over(energy(k + 1, k), k, 1, N - 1) + energy(1, 0),
        sum_over(energy(k + 1, k), k, 1, N),
    ),
    "circulant": (det(1 - a * T), 1 - eta * a**N, 1 - (eta * a) ** N),
    "table": (
        T,
        Table(N, i, j, delta(i, j + 1) + eta * delta(i, 1) * delta(j, N)),
        Table(N, i, j, delta(i, j + 1) + eta * delta(i, 1) * delta(j, 3)),
    ),
}
BOTH = {"domain": {eta: (1, -1)}, "timeout": 100}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_true_claim_is_proved(name):
    left, right, _ = CLAIMS[name]
    assert prove(left, right, **BOTH).status == "proved"


@pytest.mark.parametrize("name", CLAIMS)
def test_a_slip_is_refuted(name):
    left, _, wrong = CLAIMS[name]
    assert prove(left, wrong, **BOTH).status == "refuted"


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (U * (V * U) ** -1 * V, 1),  # true for square matrices
        (sp.sqrt(det(A) ** 2), det(A)),
        (exp(A) * exp(B), exp(A + B)),
        (det(A + B), det(A) + det(B)),
        (modes.sum(x), x),
        (trace(A) * trace(B), trace(A * B)),
        (sp.log(modes.product(-x)), modes.sum(sp.log(-x))),
        (2**A * 3**B, 3**B * 2**A),
        (exp(f.H * g) * exp(f[i]) * g[j], exp(f.H * g) * g[j] * exp(f[i])),
        (exp(b * b.H) * A, A * exp(b * b.H)),
        (
            integral(exp(-f.at(i).H * f.at(i) - f.at(j).H * f.at(j)), f.at(i)),
            exp(-f.at(j).H * f.at(j)),
        ),
        (integral(paired, phi), (eta**n * det(nambu)) ** (-eta / 2)),  # up to a sign
    ],
)
def test_what_holds_only_in_special_cases_is_not_proved(left, right):
    assert prove(left, right, timeout=3).status != "proved"


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sum_over(delta(k, j), k, 2, n), 1),
        (sum_over(delta(k, n), k, 1, m), 1),
        (sum_over(sum_over(delta(k, j), k, 1, n), j, 1, m), m),
        (product_over(1 + delta(k, n), k, 1, n - 1), 2),
        (product_over(A * (B + k), k, 1, n), A**n * product_over(B + k, k, 1, n)),
        (f[i] * b[j], -b[j] * f[i]),
        (integral(f[i] * b[j] * adjoint(f[i]) * exp(-f.H * f), f), -b[j]),
        (integral(exp(f.H * f + f.H * A * f.C), f), 1),
        (det(matrix("O", n, real=True, unitary=True)), 1),
        (det(U * V), 0),
        (sp.re(trace(A)), trace(A)),
    ],
)
def test_a_claim_that_fails_at_the_edge_of_a_rule_is_refuted(left, right):
    assert prove(left, right).status == "refuted"


def test_a_free_index_is_one_of_the_labels():
    assert prove(sum_over(delta(k, j), k, 1, n), 1).status == "proved"
    assert prove(sum_over(delta(k, j), k, 1, n), 2).counterexample == {n: 1, j: 1}


def test_a_positive_integral_with_pairing_is_the_principal_root():
    total, root = integral(paired, phi), (eta**n * det(nambu)) ** (-eta / 2)
    assert prove(total, root, assuming=total > 0, **BOTH).status == "proved"
    assert prove(total**2, root**2, **BOTH).status == "proved"
    at_odd_size = {eta: -1, A: -sp.eye(3), F: sp.Matrix(3, 3, lambda r, c: r - c)}
    assert explicit(evaluate(total), at_odd_size) == explicit(total, at_odd_size) < 0


def test_a_counterexample_takes_suggested_matrices_only_if_they_fit():
    assert prove(P**2, P, try_first={P: 3}).counterexample == {n: 1, sp.Symbol("P"): 3}
    assert prove(sp.sqrt(P**2) * A, -P * A, try_first={P: -1}).counterexample[sp.Symbol("P")] > 0


def test_sympy_matrix_symbols_and_sums_are_understood():
    size = sp.Symbol("size", integer=True, positive=True)
    X, Y = (sp.MatrixSymbol(name, size, size) for name in "XY")
    u, one = sp.MatrixSymbol("u", size, 1), sp.Identity(size)
    assert prove((X + Y).I, X.I - X.I * Y * (X + Y).I).status == "proved"
    assert prove(sp.Determinant(one + X * Y), sp.Determinant(one + Y * X)).status == "proved"
    update = X.I * u * (sp.Identity(1) + u.T * X.I * u).I * u.T * X.I
    assert prove((X + u * u.T).I, X.I - update).status == "proved"
    assert prove(X * Y, Y * X).status == "refuted"
    assert prove(sp.Sum(entry(A, k, k), (k, 1, n)), trace(A)).status == "proved"


def test_a_proof_names_the_facts_that_it_uses():
    assert prove(*CLAIMS["Hua"][:2]).facts == ()
    assert prove(*CLAIMS["sources"][:2]).facts == (facts.GAUSSIAN,)
    assert prove(*CLAIMS["Schur"][:2]).facts == (facts.SCHUR, facts.JACOBI)


def test_conditions_hold_for_each_label():
    claim = modes.sum(sp.Abs(1 - x)), modes.sum(1 - x)
    assert prove(*claim, domain={x: sp.Interval(0, 1)}).status == "proved"
    assert prove(*claim, assuming=x < 1).status == "proved"
    assert prove(*claim).status == "refuted"


def test_a_counterexample_obeys_a_condition_on_a_sum():
    total = modes.sum(x)
    assert prove(sp.Abs(total - 1), total - 1, assuming=total > 1).status != "refuted"


def random_matrix(draw, depth):
    if depth == 0:
        return draw.choice([A, B, A.T, B.C, sp.S(2)])
    left, right = random_matrix(draw, depth - 1), random_matrix(draw, depth - 1)
    return draw.choice([left + right, left * right, (3 + left) ** -1 * right, -left * right])


@pytest.mark.parametrize("seed", range(8))
def test_evaluation_keeps_the_explicit_value(seed):
    draw = Random(seed)
    one, other = random_matrix(draw, 2), random_matrix(draw, 2)
    value = det(one, n) * trace(one * other, n) + entry(one * other, 1, 2)
    entries = {M: sp.Matrix(2, 2, lambda *_: draw.randrange(1, 9) + sp.I) for M in (A, B)}
    assert prove(explicit(evaluate(value), entries), explicit(value, entries))


def test_printed_ranges_stay_open():
    table = {"x_{#1}": lambda label: modes.at(x, label), "y_k": y}
    meaning = OpenMeaning(table, ranges={"k": modes})
    printed = meaning.value(r"\sum_k y_k \prod_{k' \ne k} x_{k'}")
    assert prove(printed, modes.product(x) * modes.sum(y / x)).status == "proved"
    assert prove(printed, modes.sum(y)).status == "refuted"


@pytest.mark.parametrize(
    ("build", "complaint"),
    [
        (lambda: evaluate(U * A), "do not fit"),
        (lambda: evaluate(1 + U), "do not fit"),
        (lambda: prove(U, V), "different shapes"),
        (lambda: det(U), "square"),
        (lambda: trace(2), "size"),
        (lambda: matrix("X", x), "positive integer"),
        (lambda: matrix("X", n, m, hermitian=True), "square"),
        (lambda: field("psi", n, 2), "eta"),
        (lambda: integral(A * phi, phi), "scalar"),
        (lambda: integral(weight, phi, phi), "once"),
        (lambda: adjoint(sp.sqrt(matrix("H", n, hermitian=True))), "branch cut"),
        (lambda: prove(matrix("a", n, positive=True), a), "named a"),
        (lambda: prove(sp.Symbol("X", commutative=False) * det(A), 0), "no size"),
        (lambda: entry(A, 1), "two indices"),
        (lambda: explicit(A * B, {A: sp.eye(2)}), "value for B"),
    ],
)
def test_bad_input_is_refused(build, complaint):
    with pytest.raises(ValueError, match=complaint):
        build()
