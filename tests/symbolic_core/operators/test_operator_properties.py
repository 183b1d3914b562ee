"""Seeded random expressions keep their matrices, at several sizes, under each operation."""

import random

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

from symbolic_core import operators as op
from symbolic_core import prove

SEEDS = range(3)
CUTOFF = 3


def ladder(*annihilators):
    return [*annihilators, *(a.adjoint() for a in annihilators)]


def with_ladders(x, y, z):
    return [op.Operator(x.expression.with_part(part)) for part in "+-z"]


# The letters, the keywords that read them back, and the sizes at which they are compared.
ALGEBRAS = {
    "fermions": (ladder(op.fermion("c")), {"fermions": "c"}, (2, 3, 4, 5)),
    "two fermions": (ladder(op.fermion("c"), op.fermion("d")), {"fermions": "c d"}, (2, 3)),
    "bosons": (ladder(op.boson("a")), {"bosons": "a"}, (2, 3)),
    "majoranas": ([op.majorana()], {"majoranas": r"\gamma"}, (2, 3, 4, 6)),
    "paulis": (op.pauli(), {"paulis": r"\sigma"}, (2, 3, 4, 5)),
    "pauli ladders": (with_ladders(*op.pauli()), {"paulis": r"\sigma"}, (2, 3, 4)),
    "any spin": (op.spin("S"), {"spins": "S"}, (2, 3)),
    "any spin in ladders": (with_ladders(*op.spin("S")), {"spins": "S"}, (2, 3)),
    "spin 1": (op.spin("S", 1), {"spins": "S", "given": "S = 1"}, (2, 3)),
    "x and p": (op.position_and_momentum(), {"given": r"[x_i, p_j] = i \delta_{ij}"}, (2, 3)),
    "mixed": (
        [*ladder(op.fermion("c"), op.boson("a")), *op.pauli()],
        {"fermions": "c", "bosons": "a", "paulis": r"\sigma"},
        (2,),
    ),
}
each_algebra = pytest.mark.parametrize("algebra", ALGEBRAS)
each_seed = pytest.mark.parametrize("seed", SEEDS)


def has_momenta(algebra, seed):
    return seed % 3 == 2 and algebra in ("fermions", "two fermions", "bosons")


def random_term(rng, letters, in_momenta, longest=3):
    """A word under up to two sums, with shifts, a free index, and a coefficient of some kind."""
    style = "momenta" if in_momenta else rng.choice(["sites", "sites", "open"])
    bound = sp.symbols("k p" if style == "momenta" else "i j")[: rng.randint(0, 2)]
    free = sp.Symbol("q" if style == "momenta" else "l")

    def slot():
        index = rng.choice([*bound, *bound, free])
        if style == "momenta":
            return rng.choice([index, -index, index + rng.choice([*bound, free])])
        return index + rng.choice([0, 0, 1, -1, 2])

    first, last = (bound or [free])[0], (bound or [free])[-1]
    f, V = sp.IndexedBase("f"), sp.IndexedBase("V")
    coefficients = [1, sp.I, f[slot()], V[slot(), slot()], 1 - sp.KroneckerDelta(first, slot())]
    if style == "momenta":
        coefficients += [sp.cos(first), sp.exp(sp.I * (first - 2 * last))]
    elif bound:
        coefficients += [first, sp.exp(sp.I * sp.Symbol("q") * last)]
    term = op.Operator(rng.randint(1, 3) * rng.choice(coefficients))
    for _ in range(rng.randint(1, longest)):
        term *= rng.choice(letters)[slot()]
    for index in bound:
        over = op.Sites(first=rng.choice([0, 1, 2]), last=op.N - 1) if style == "open" else None
        term = op.summation(term, index, over)
    return term


def random_operators(algebra, seed, count=2, longest=3):
    rng, letters = random.Random(f"{algebra} {seed}"), ALGEBRAS[algebra][0]
    # Zero, which tells every matrix of all the species and puts the free index on a ring.
    j = sp.Symbol("j")
    everything = sum(g[j] for g in letters) * sp.IndexedBase("f")[j] * sp.IndexedBase("V")[j, j]
    zero, in_momenta = 0 * op.summation(everything, j), has_momenta(algebra, seed)
    return [zero + random_term(rng, letters, in_momenta, longest) for _ in range(count)]


def dense(operator, size, cutoff=CUTOFF):
    rng = np.random.default_rng(size)
    values = {
        "f": rng.integers(1, 9, size) + 1j * rng.integers(1, 9, size),
        "V": rng.integers(-9, 9, (size, size)),
        "l": size // 2 + 1,
        "q": 2 * sp.pi / size,
        "S": sp.Rational(3, 2) if size == 2 else 1,
    }
    return operator.subs(values).matrix(size, cutoff).toarray()


def assert_same(left, right):
    np.testing.assert_allclose(left, right, atol=1e-9 * max(1, np.abs(right).max()))


@each_algebra
@each_seed
def test_ordering_and_commutators_keep_the_matrix(algebra, seed):
    A, B = random_operators(algebra, seed)
    bracket, sign = (op.anticommutator, 1) if seed == 1 else (op.commutator, -1)
    results = {
        A.normal_ordered(): A,
        bracket(A, B): A * B + sign * B * A,
    }
    for size in ALGEBRAS[algebra][2]:
        for result, as_written in results.items():
            assert_same(dense(result, size), dense(as_written, size))


@each_algebra
def test_products_and_adjoints_are_those_of_the_matrices(algebra):
    A, B = random_operators(algebra, 2, longest=2)
    size, is_unbounded = 2, algebra in ("bosons", "x and p", "mixed")
    cutoff = 5 if is_unbounded else CUTOFF
    a, b, product = (dense(X, size, cutoff) for X in (A, B, A * B))
    assert_same(dense(A.adjoint(), size, cutoff), a.conj().T)
    # Between states far below the cutoff, truncated matrices multiply correctly.
    low = slice(0, 1) if is_unbounded else slice(None)
    assert_same(product[:, low], (a @ b)[:, low])


@each_algebra
@each_seed
def test_latex_reads_back(algebra, seed):
    for A in random_operators(algebra, seed):
        for shown in (A, A.normal_ordered()):
            assert op.read(sp.latex(shown), **ALGEBRAS[algebra][1]) == A


@each_algebra
@each_seed
def test_the_jacobi_identity_is_proved_and_a_spoilt_one_is_not(algebra, seed):
    letters = ALGEBRAS[algebra][0]
    A, B, C = random_operators(algebra, seed, count=3, longest=2)
    bracket = op.commutator
    left, right = bracket(A, bracket(B, C)), bracket(bracket(A, B), C) + bracket(B, bracket(A, C))
    assert prove(left, right, timeout=100).status == "proved"
    assert prove(left, right + letters[0][1] * letters[-1][2], timeout=100).status == "refuted"


@pytest.mark.parametrize("algebra", ["fermions", "paulis", "spin 1", "majoranas"])
@each_seed
def test_traces_are_those_of_the_matrices(algebra, seed):
    A, B = random_operators(algebra, seed, longest=2)
    trace = op.trace(A * (B + A.adjoint()))
    for size in (2, 4):
        a, b = dense(A, size), dense(B, size)
        assert_same(dense(trace, size)[0, 0], np.trace(a @ (b + a.conj().T)))


@pytest.mark.parametrize("algebra", ["fermions", "paulis", "spin 1"])
@each_seed
def test_a_series_of_commutators_has_the_right_order(algebra, seed):
    A, B = random_operators(algebra, seed, longest=1)
    a, b = dense(A, 3), dense(B, 3)
    step = sp.Rational(1, 1000 * int(np.abs(a).sum(axis=0).max() + 1))
    exact = expm(float(step) * a) @ b @ expm(-float(step) * a)
    error = np.abs(dense(op.similarity(step * A, B, order=2), 3) - exact).max()
    assert error < 1e-8 * max(np.abs(b).max(), 1)


@each_seed
def test_numbered_fermions_agree_with_openfermion(seed):
    openfermion = pytest.importorskip("openfermion")
    rng, c = random.Random(seed), op.fermion("c")

    def both():
        ours, theirs = 0, openfermion.FermionOperator()
        for _ in range(6):
            word = [(rng.randrange(5), rng.randrange(2)) for _ in range(rng.randint(0, 5))]
            weight = rng.randint(-3, 3)
            theirs += openfermion.FermionOperator(word, weight)
            ours += in_ours(word, weight)
        return ours, theirs

    def in_ours(word, weight):
        letters = (c[mode].adjoint() if is_raising else c[mode] for mode, is_raising in word)
        return sp.prod(letters, op.Operator(int(weight)))

    (A, a), (B, b) = both(), both()
    for ours, theirs in (
        (op.commutator(A, B), a * b - b * a),
        (op.anticommutator(A, B), a * b + b * a),
    ):
        terms = openfermion.normal_ordered(theirs).terms
        assert ours == sum(in_ours(*term) for term in terms.items())
        assert len(ours.terms) == len(terms)


@each_algebra
def test_numbered_modes_keep_their_matrices(algebra):
    rng, letters = random.Random(algebra), ALGEBRAS[algebra][0]
    weights = [1, -2, sp.Rational(1, 3), 0.5, sp.I, sp.Symbol("S")]
    size = ALGEBRAS[algebra][2][-1]

    def word():
        chosen = (rng.choice(letters)[rng.randint(1, size)] for _ in range(rng.randint(1, 4)))
        return sp.prod(chosen, op.Operator(rng.choice(weights)))

    A, B = (0 * sum(g[1] for g in letters) + sum(word() for _ in range(n)) for n in (3, 5))
    assert_same(dense(op.commutator(A, B), size), dense(A * B - B * A, size))
    assert_same(dense(op.anticommutator(B, A), size), dense(A * B + B * A, size))
