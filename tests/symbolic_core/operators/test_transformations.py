"""Each transformation keeps the spectrum, and a quadratic result becomes the right model."""

import random
from itertools import product

import numpy as np
import pytest
import sympy as sp

from numeric.quadratic import Model
from symbolic_core import operators as op
from symbolic_core import prove

VALUES = {"t": 1, "U": 0.7, "Delta": 0.3, "mu": 0.2, "g": 0.6, "J": 1}
KITAEV = r"\sum_j (-t c_j^\dagger c_{j+1} + \Delta c_j c_{j+1} + h.c.) - \mu \sum_j n_j"
HUBBARD = r"-t \sum_{j\sigma} (c^\dagger_{j\sigma} c_{j+1,\sigma} + h.c.) + U \sum_j n_{j\uparrow}"
HUBBARD += r" n_{j\downarrow}"
BCS = r"\sum_{k\sigma} \cos k\, n_{k\sigma}"
BCS += r" + \sum_k (\Delta e^{ik} c^\dagger_{k\uparrow} c^\dagger_{-k\downarrow} + h.c.)"
SSH = r"\sum_j (g c_j^\dagger d_j + d_j^\dagger c_{j+1} + h.c.) + \mu \sum_j c_j^\dagger c_j"
ISING = r"-J \sum_j (Z_j Z_{j+1} + g X_j)"
OPEN_ISING = r"-\sum_{j=1}^{N-1} Z_j Z_{j+1} - g \sum_j X_j"
ANTIFERROMAGNET = r"J \sum_{\langle ij \rangle} \mathbf{S}_i \cdot \mathbf{S}_j"


def fermions(text):
    return op.read(text, fermions="c d" if "d_j" in text else "c")


def paulis(text):
    return op.read(text, paulis="X Y Z")


def spectrum(H, sites, cutoff=None, **values):
    return np.linalg.eigvalsh(H.subs(VALUES | values).matrix(sites, cutoff).toarray())


@pytest.mark.parametrize("text", [KITAEV, HUBBARD, r"\sum_j j n_j + \sum_{j=1}^{N-1} n_j n_{j+1}"])
def test_fourier_keeps_the_spectrum(text):
    H = fermions(text)
    for sites in (2, 3):
        assert spectrum(op.fourier(H), sites) == pytest.approx(spectrum(H, sites))


def test_an_interaction_of_the_distance_conserves_momentum():
    waves = r"\frac1N \sum_{kpq} \sum_r V(r) e^{iqr} c^\dagger_{k+q} c_k c^\dagger_{p-q} c_p"
    H = op.fourier(fermions(r"\sum_{ij} V(j-i) n_i n_j"))
    assert prove(H, fermions(waves)).status == "proved"


def test_fourier_goes_both_ways():
    H = fermions(KITAEV)
    waves = r"\sum_k (-2t\cos k - \mu) n_k + \sum_k (i \Delta \sin k\, c_{-k} c_k + h.c.)"
    assert prove(op.fourier(H), fermions(waves))
    assert prove(op.fourier(op.fourier(H)), H)


@pytest.mark.parametrize(
    "text",
    [
        ISING,
        OPEN_ISING,
        r"\sum_j (X_{j-1} Z_j X_{j+1} + g Y_j Y_{j+1})",
        r"\sum_j (X_j Y_{j+1} + Z_j Z_{j+1} + g X_j + Z_j)",
        r"\sum_{i<j} Y_i Y_j + \sum_j j Z_j",
        r"X_1 X_4 + Y_2 + g Z_3 X_4",
    ],
)
def test_jordan_wigner_keeps_the_spectrum(text):
    H = paulis(text)
    mapped = op.jordan_wigner(H)
    for sites in (2, 3, 4) if "sum" in text else (4,):
        assert spectrum(mapped, sites) == pytest.approx(spectrum(H, sites))


def test_each_parity_has_its_own_momenta():
    H = paulis(ISING)
    parity = op.read(r"\prod_j (1 - 2 n_j)", fermions="c").matrix(4).diagonal().real
    waves, levels = op.fourier(op.jordan_wigner(H)), []
    for sign in (1, -1):
        for mapped in (op.jordan_wigner(H, parity=sign), waves.subs(P=sign)):
            matrix = mapped.subs(VALUES).matrix(4).toarray()
            levels.append(np.linalg.eigvalsh(matrix[np.ix_(parity == sign, parity == sign)]))
    for even, odd in (levels[0::2], levels[1::2]):
        assert np.sort([*even, *odd]) == pytest.approx(spectrum(H, 4))


@pytest.mark.parametrize(
    "text",
    [
        KITAEV,
        BCS,
        SSH,
        r"\sum_{k>0} [(g - \cos k) (n_k + n_{-k} - 1) + \sin k\, (c_{-k} c_k + h.c.)]",
        r"g N + \sum_k \cos k\, n_k + \sum_{k \ne 0} [g n_k + \sin k\, (c_{-k} c_k + h.c.)]",
    ],
)
def test_bogoliubov_keeps_the_spectrum(text):
    H = fermions(text)
    for sites in (3, 4):
        assert spectrum(op.bogoliubov(H), sites) == pytest.approx(spectrum(H, sites))


@pytest.mark.parametrize(
    ("H", "cutoff"),
    [
        (fermions(BCS), None),
        (fermions(SSH), None),
        (op.read(r"\sum_j (3 n_j - g (a_j a_{j+1} + h.c.))", bosons="a"), 3),
        (op.read(r"3 a^\dagger a + 2 b^\dagger b + i g a b + h.c.", bosons="a b"), 3),
    ],
)
def test_u_and_v_turn_the_hamiltonian_into_its_quasiparticles(H, cutoff):
    result = op.bogoliubov(H)
    start = op.fourier(H) if "Sum_j" in str(H) else H
    turned = start.subs(result.substitution)
    sites = 3 if op.N in H.free_symbols else None
    matrices = (X.subs(VALUES).matrix(sites, cutoff) for X in (turned, result))
    assert abs(next(matrices) - next(matrices)).max() < 1e-12


def test_energies_and_amplitudes_are_those_of_the_textbook():
    text = r"\sum_{k\sigma} \xi_k n_{k\sigma}"
    text += r"- \Delta \sum_k (c^\dagger_{k\uparrow} c^\dagger_{-k\downarrow} + h.c.)"
    result, k, gap = op.bogoliubov(fermions(text)), sp.Symbol("k"), sp.Symbol("Delta")
    xi = sp.IndexedBase("xi")
    E = sp.sqrt(xi[k] ** 2 + gap**2)
    assert (result.E, result.u) == (E, sp.sqrt((1 + xi[k] / E) / 2))
    assert result.v == gap / abs(gap) * sp.sqrt((1 - xi[k] / E) / 2)
    assert result.assumptions == [sp.Eq(xi[-k], xi[k])]


def test_holstein_primakoff_is_exact_with_its_roots():
    H = op.read(r"\sum_j (\vec S_j \cdot \vec S_{j+1} + g S^x_j)", spins="S", given="S = 1")
    bosons = op.holstein_primakoff(H, order=None, pattern="staggered")
    assert spectrum(bosons, 2, cutoff=3) == pytest.approx(spectrum(H, 2))


def test_spin_waves():
    k, J = sp.symbols("k J")
    values = {k: 0.4, J: 1.5, op.S: 2}
    H = op.read(ANTIFERROMAGNET, spins="S")
    assert op.bogoliubov(op.holstein_primakoff(H)).E.subs(values) == pytest.approx(6 * np.sin(0.4))
    magnon = op.bogoliubov(op.holstein_primakoff(-H)).E
    assert magnon.subs(values) == pytest.approx(6 * (1 - np.cos(0.4)))
    bonds = r"\sum_{ij} \vec S_{i,j} \cdot (\vec S_{i+1,j} + \vec S_{i,j+1})"
    square = Model.from_operator(op.holstein_primakoff(op.read(bonds, spins="S")))
    assert square.subs(S=0.5).state((40, 40)).energy / 1600 == pytest.approx(-0.658, abs=1e-3)


def test_two_sublattices_give_the_same_spin_waves():
    text = r"\sum_j \vec S_{jB} \cdot (\vec S_{jA} + \vec S_{j+1,A})"
    chains = (op.read(text, spins="S"), op.read(ANTIFERROMAGNET[1:], spins="S"))
    models = (Model.from_operator(op.holstein_primakoff(H)).subs(S=1) for H in chains)
    assert next(models).state(10).energy == pytest.approx(next(models).state(20).energy)


def test_an_open_chain_becomes_one_cell():
    chain = op.jordan_wigner(paulis(OPEN_ISING)).subs(N=8, g=0.7)
    state = Model.from_operator(chain).state()
    assert state.energy == pytest.approx(-8.3056109659)
    assert state.region(range(4)).von_neumann == pytest.approx(0.6210590157)


@pytest.mark.parametrize("text", [KITAEV, BCS, SSH])
def test_a_model_has_the_ground_energy_of_its_operator(text):
    model = Model.from_operator(fermions(text))
    model = model.subs({symbol: VALUES[symbol.name] for symbol in model.parameters})
    assert model.state(3, twist=0).energy == pytest.approx(spectrum(fermions(text), 3)[0])


def test_oscillators_and_majoranas_become_models():
    chain = r"\frac12 \sum_j [p_j^2 + (x_j - x_{j+1})^2 + x_j^2]"
    model = Model.from_operator(op.read(chain, given=r"[x_i, p_j] = i \delta_{ij}"))
    assert model.state(60).strip(30).von_neumann == pytest.approx(2 * 0.055900404567)
    dimers = op.read(r"i \sum_j (g a_j b_j + b_j a_{j+1})", majoranas="a b")
    energy = Model.from_operator(dimers).subs(g=0.6).state(3, twist=0).energy
    assert energy == pytest.approx(spectrum(dimers, 3)[0])


@pytest.mark.parametrize(
    ("H", "message"),
    [
        (fermions(HUBBARD), r"Sum_j\(U\*c†.* is not quadratic"),
        (fermions(r"\sum_j (c_j + h.c.)"), "is not quadratic"),
        (fermions(r"\sum_j c_j^\dagger c_{j+1}"), "not Hermitian"),
        (fermions(r"\sum_j V_j n_j"), r"V\[j\].*translation"),
        (fermions(r"\sum_{j=1}^{N-1} (c_j^\dagger c_{j+1} + h.c.)"), r"subs\(N=20\)"),
        (fermions(r"\sum_{j=1}^M n_j"), "a value for M"),
        (fermions(r"\sum_k \epsilon_k n_k"), "unspecified"),
        (fermions("n_l"), "not summed"),
        (paulis(ISING), "jordan_wigner"),
        (op.read(r"a^\dagger a + c^\dagger c", bosons="a", fermions="c"), "either bosons or"),
    ],
)
def test_what_is_no_quadratic_model_is_named(H, message):
    with pytest.raises(ValueError, match=message):
        Model.from_operator(H)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: op.jordan_wigner(op.read(ANTIFERROMAGNET, spins="S")), "give S = 1/2"),
        (lambda: op.fourier(paulis(ISING)), "Spins go through"),
        (lambda: op.holstein_primakoff(fermions(KITAEV)), "with spins"),
        (lambda: op.bogoliubov(op.read(r"a^\dagger a + a^2 + h.c.", bosons="a")), "unstable"),
        (lambda: op.bogoliubov(fermions(SSH + r"+ \sum_j (c_j d_j + h.c.)")), "more than two"),
    ],
)
def test_transformations_refuse(work, message):
    with pytest.raises(ValueError, match=message):
        work()


QUADRATIC_LETTERS = {
    "fermions": (["c_{%s}", r"c^\dagger_{%s}"], {"fermions": "c"}),
    "two species": (
        ["c_{%s}", r"c^\dagger_{%s}", "d_{%s}", r"d^\dagger_{%s}"],
        {"fermions": "c d"},
    ),
    "spin": ([r"c_{%s,\uparrow}", r"c^\dagger_{%s,\downarrow}"], {"fermions": "c"}),
    "majoranas": (["a_{%s}", "b_{%s}"], {"majoranas": "a b"}),
    "sublattices": ([r"\gamma_{%s,A}", r"\gamma_{%s,B}"], {"majoranas": r"\gamma"}),
}


@pytest.mark.parametrize("kind", QUADRATIC_LETTERS)
@pytest.mark.parametrize("limits", ["_j", "_{j=1}^{N-1}", "_{j=1}^3"])
def test_a_model_has_the_thermal_energy_of_the_matrix(kind, limits):
    (letters, keywords), rng, sites = QUADRATIC_LETTERS[kind], random.Random(kind + limits), 4
    terms = (
        f"({rng.randint(-9, 9)}/10 + {rng.randint(1, 9)}i/10) {a % 'j'} {b % site}"
        for a, b in product(letters, repeat=2)
        for site in ("j", "j+1")
    )
    half = op.read(rf"\sum{limits} ({' + '.join(terms)})", **keywords)
    H = half + half.adjoint()
    levels = np.linalg.eigvalsh(H.matrix(sites).toarray())
    expected = pytest.approx(np.average(levels, weights=np.exp(-levels)))
    one_cell = H.subs(N=sites) if "3" not in limits else H
    assert Model.from_operator(one_cell).state(beta=1).energy == expected
    if limits == "_j":
        assert Model.from_operator(H).state(sites, beta=1, twist=0).energy == expected


@pytest.mark.parametrize("parity", [1, -1])
def test_a_ring_of_given_size_is_quadratic_in_each_parity(parity):
    text = r"\sum_j (X_j X_{j+1} + 0.4 X_j Y_{j+1} + 0.3 Y_{j-1} Z_j Y_{j+1} + 0.6 Z_j)"
    spins = op.read(text, paulis="X Y Z", given="N = 5")
    states = np.flatnonzero([(-1) ** state.bit_count() == parity for state in range(32)])
    lowest = np.linalg.eigvalsh(spins.matrix().toarray()[np.ix_(states, states)])[0]
    model = Model.from_operator(op.jordan_wigner(spins, parity=parity))
    assert model.state(parity=parity).energy == pytest.approx(lowest)
