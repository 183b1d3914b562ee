"""The defining relations of the Fock-space operators."""

from itertools import product

import numpy as np
import pytest
import sympy as sp

from symbolic_core import grassmann
from symbolic_core.fock import FockSpace


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("statistics", "eta", "cutoff"), [("fermion", -1, None), ("boson", 1, 2)])
def test_commutation_relations_hold_below_the_cutoff(statistics, eta, cutoff, exact):
    space = FockSpace(2, statistics, cutoff=cutoff, exact=exact)
    safe = [row for row, state in enumerate(space.basis) if max(state) < 2]
    a, dagger = space.annihilators, space.creators
    for i, j in product(range(2), repeat=2):
        mixed = a[i] @ dagger[j] - eta * dagger[j] @ a[i] - int(i == j) * space.identity
        for defect in (mixed, a[i] @ a[j] - eta * a[j] @ a[i], dagger[i] @ a[i] - space.number(i)):
            np.testing.assert_allclose(np.array(defect, dtype=float)[:, safe], 0, atol=1e-14)


def test_basis_states_are_ordered_products_of_creators():
    space = FockSpace(3, "fermion")
    first, _, last = space.creators
    assert first @ last @ space.state([0, 0, 0]) == space.state([1, 0, 1])


def test_fermion_coherent_states_are_eigenstates_and_complete():
    space = FockSpace(2, "fermion")
    bra, ket = grassmann.generators("fbar_:2"), grassmann.generators("f_:2")
    overlap = grassmann.exp(bra[0] * ket[0] + bra[1] * ket[1])
    for mode in range(2):
        assert space.coherent_element(space.annihilators[mode], bra, ket) == ket[mode] * overlap
        assert space.coherent_element(space.creators[mode], bra, ket) == bra[mode] * overlap
    operator = sp.Matrix(4, 4, sp.symbols("m:16"))
    closed = space.coherent_element(operator, [-field for field in bra], ket)
    assert grassmann.berezin(closed / overlap, list(zip(bra, ket, strict=True))) == operator.trace()


def test_boson_overlap_is_the_truncated_exponential():
    u, v = sp.symbols("u v")
    space = FockSpace(1, "boson", cutoff=3)
    expected = sp.exp(u * v).series(u, 0, 4).removeO()
    assert space.coherent_element(space.identity, [u], [v]) == expected


def test_partial_trace_keeps_averages_across_a_traced_fermion():
    space, rest = FockSpace(3, "fermion", exact=False), FockSpace(2, "fermion", exact=False)
    rng = np.random.default_rng(0)
    rho, hopping, pairing = (rng.normal(size=(n, n)) for n in (8, 2, 2))
    embed = np.eye(3)[:, [0, 2]]
    full = space.quadratic(embed @ hopping @ embed.T, embed @ pairing @ embed.T)
    reduced = space.partial_trace(rho, [1]) @ rest.quadratic(hopping, pairing)
    assert np.trace(reduced) == pytest.approx(np.trace(rho @ full))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: FockSpace(1, "boson"), ValueError, "cutoff"),
        (lambda: FockSpace(1, "fermion", cutoff=2), ValueError, "at most one"),
        (lambda: FockSpace(-1, "fermion"), ValueError, "non-negative"),
        (lambda: FockSpace(40, "fermion"), ValueError, "too many"),
        (lambda: FockSpace(1, "anyon"), ValueError, "statistics"),
        (lambda: FockSpace(1, "fermion").state([2]), ValueError, "occupation"),
        (lambda: FockSpace(1, "fermion").number(1), ValueError, "below 1"),
        (lambda: FockSpace(2, "fermion").partial_trace(sp.eye(2), [0]), ValueError, "shape"),
        (lambda: FockSpace(1, "fermion").coherent_element(sp.eye(2), [1], [1]), TypeError, "Grass"),
        (
            lambda: FockSpace(1, "fermion", exact=False).quadratic([[sp.Dummy()]]),
            TypeError,
            "exact",
        ),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
