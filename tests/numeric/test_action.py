"""Actions, against the same baths kept as explicit modes of a Hamiltonian."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
import sympy as sp
from sympy import I, cos, sign, sin, sqrt

from numeric import bose_hubbard
from numeric.quadratic import Action, Model, UnstableError, ZeroModeError
from numeric.sweeps import sweep
from symbolic_core import frequency

k, q, g, m = sp.symbols("k q g m")
w, nu = frequency("w", "fermion"), frequency("nu", "boson")
FREQUENCIES = {"fermion": w, "boson": nu}
LEAD = I * (w - sign(w) * sqrt(w**2 + 4)) / 2
DRUDE = 10 * abs(nu) / (10 + abs(nu))
BETAS = [0.05, 3, 1e4, math.inf]


def assert_first_orbitals_agree(state, whole):
    n = state.green.shape[-1]
    np.testing.assert_allclose(state.green, whole.green[..., :n, :n], rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(state.anomalous, whole.anomalous[..., :n, :n], 1e-11, 1e-11)


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("statistics", ["fermion", "boson"])
@pytest.mark.parametrize("levels", [[3], [3, 5]], ids=["closed", "numerical"])
def test_one_band_with_a_few_bath_modes(statistics, levels, beta):
    band, x = (2 if statistics == "boson" else 0.3) - cos(k), FREQUENCIES[statistics]
    h = sp.diag(band, *levels)
    h[0, 1:], h[1:, 0] = sp.ones(1, len(levels)) * g, sp.ones(len(levels), 1) * g
    action = Action(band - I * x - sum(g**2 / (e - I * x) for e in levels), x, k, statistics)
    states = (form.subs(g=0.7).state(6, beta) for form in (action, Model(h, k, statistics)))
    assert_first_orbitals_agree(*states)


@pytest.mark.parametrize("beta", [3, math.inf])
@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_two_bands_with_pairing_from_a_paired_bath(statistics, beta):
    eta, random = (1 if statistics == "boson" else -1), np.random.default_rng(3)
    hop, pair = 0.3 * (random.normal(size=(2, 4, 4)) + 1j * random.normal(size=(2, 4, 4)))

    def h(phase):
        return hop * phase + hop.conj().T / phase + (3 + 3 * eta) * np.eye(4)

    def pairing(phase):
        return pair * phase + eta * pair.T / phase

    def effective(k, w):
        phase, one = np.exp(1j * k), 1j * w * np.eye(4)
        lower = [pairing(phase).conj().T, eta * (h(1 / phase).T + one)]
        green = np.linalg.inv(np.block([[h(phase) - one, pairing(phase)], lower]))
        return np.linalg.inv(green[np.ix_([0, 1, 4, 5], [0, 1, 4, 5])])

    action = Action(
        lambda k, w: effective(k, w)[:2, :2],
        sp.Symbol("w", real=True),
        k,
        statistics,
        pairing=lambda k, w: effective(k, w)[:2, 2:],
    )
    model = Model(h(sp.exp(I * k)), k, statistics, pairing(sp.exp(I * k)))
    assert_first_orbitals_agree(action.state(3, beta, twist=0), model.state(3, beta, twist=0))


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("levels", [[4], [4, 9]], ids=["closed", "numerical"])
def test_oscillators_with_a_few_bath_modes(levels, beta):
    stiffness = sp.diag(3 - 2 * cos(k), *levels)
    stiffness[0, 1:], stiffness[1:, 0] = sp.ones(1, len(levels)), sp.ones(len(levels), 1)
    kernel = nu**2 + stiffness[0] - sum(1 / (nu**2 + e) for e in levels)
    whole = Model.oscillators(stiffness, k).state(6, beta)
    assert_first_orbitals_agree(Action.oscillators(kernel, nu, k).state(6, beta), whole)


def test_a_chiral_bath_correlates_positions_with_momenta():
    stiffness, bath = 3 - 2 * cos(k), 2 + sin(k)
    h = [[(stiffness + 1) / 2, 0.5], [0.5, bath]]
    whole = Model(h, k, "boson", [[(stiffness - 1) / 2, 0.5], [0.5, 0]]).state(6, beta=2)
    damping = (1 / (bath - I * nu) + 1 / (bath.subs(k, -k) + I * nu)) / 2
    state = Action.oscillators(nu**2 + stiffness - damping, nu, k).state(6, beta=2)
    assert np.abs(state.green - state.green[::-1]).max() > 1e-3
    assert_first_orbitals_agree(state, whole)


def test_a_wire_between_two_leads_is_a_piece_of_the_infinite_chain():
    kernel = -np.eye(5, k=1) - np.eye(5, k=-1) + (0.4 - I * w) * np.eye(5, dtype=int)
    lead = (0.4 - I * w) / 2 * (sqrt(1 - 4 / (0.4 - I * w) ** 2) - 1)
    kernel[[0, -1], [0, -1]] += lead
    found = Action(kernel, w, (), "fermion").state(beta=4).region(range(5))
    expected = Model(0.4 - 2 * cos(k), k, "fermion").state(200, beta=4).strip(5)
    np.testing.assert_allclose(found.green, expected.green, atol=1e-12)


def test_coupled_oscillators_at_the_end_of_a_chain():
    chain = 2.5 * np.eye(60) - np.eye(60, k=1) - np.eye(60, k=-1)
    kernel = chain[:3, :3] + nu**2 * np.eye(3, dtype=int)
    kernel[2, 2] -= 2 / (nu**2 + 2.5 + sqrt((nu**2 + 2.5) ** 2 - 4))
    state, whole = Action.oscillators(kernel, nu).state(), Model.oscillators(chain).state()
    assert_first_orbitals_agree(state, whole)
    assert state.negativity([0], [1, 2]) == pytest.approx(whole.negativity([0], [1, 2]))


@pytest.mark.parametrize(
    "action",
    [
        Action.oscillators(nu**2 + 1 + 5 * sqrt(abs(nu)) / (10 + abs(nu)), nu),
        Action.oscillators(lambda x: x**2 + 1 + 5 * math.sqrt(abs(x)) / (10 + abs(x)), nu),
        Action.oscillators(nu**2 + 1 + g, nu).subs(g=lambda x: 5 * abs(x) ** 0.5 / (10 + abs(x))),
    ],
    ids=["SymPy", "Python kernel", "Python bath"],
)
def test_a_sub_ohmic_bath(action):
    state = action.state()
    assert state.cell_covariance.diagonal() == pytest.approx([0.4330143179, 0.6353516202], 2e-10)
    assert state.region(0).von_neumann == pytest.approx(0.1157275038, abs=1e-10)
    assert action.state(beta=2).region(0).von_neumann == pytest.approx(0.5424668831, abs=1e-10)


@pytest.mark.parametrize("beta", [0.1, 7, math.inf])
def test_a_python_kernel_that_absorbs_its_bath_in_rounding(beta):
    # x**2 + 1 is exact until the 1 vanishes at once, which must not end the sum of <p p>.
    state = Action.oscillators(lambda x: x**2 * np.eye(2) + [[2, 1], [1, 2]], nu).state(beta=beta)
    assert_first_orbitals_agree(state, Model.oscillators([[2, 1], [1, 2]]).state(beta=beta))


def test_a_massless_oscillator_in_a_sub_ohmic_bath():
    state = Action.oscillators(nu**2 + sqrt(abs(nu)), nu).state()
    assert state.cell_covariance[0, 0] == pytest.approx(4 / 27**0.5, rel=1e-11)


def test_the_mott_action_gives_the_kernel_prescription():
    t, z = 0.03, I * nu
    mu = 1 / 2 - 2 * t
    local = 2 / (z + mu - 1) - 1 / (z + mu)
    action = Action(-1 / local - 2 * t * (cos(k) + cos(q)), nu, (k, q), "boson")
    entropy = action.state((60, 30), twist=(0.5, 0)).strip(30).von_neumann
    assert entropy == pytest.approx(1280.434101, abs=1e-6)
    assert entropy == pytest.approx(bose_hubbard.entanglement(t, prescription="kernel").von_neumann)


def test_closed_sums_keep_the_digits_of_small_occupations():
    free = Action(2 - I * nu, nu, (), "boson").state(beta=30)
    assert free.density == pytest.approx(np.exp(-60), rel=1e-12, abs=0)
    weak = Action(1 - I * w - g**2 / (-1 - I * w), w, (), "fermion").subs(g=1e-9).state()
    assert weak.density == pytest.approx(0.25e-18, rel=1e-9, abs=0)


def test_sweeps_self_consistency_and_quenches():
    chain = Action.oscillators(nu**2 + m + 2 - 2 * cos(k) + g * DRUDE, nu, k)
    found = sweep(chain, {"g": [0, 1]}, fixed={"size": 8, "m": 1}).values["von_neumann"]
    free = Model.oscillators(3 - 2 * cos(k), k)
    assert found[0] == pytest.approx(free.state(8).strip(4).von_neumann, abs=1e-10)
    state = chain.subs(g=1, m=1).self_consistent(8, m=lambda state: 2 * state.cell_covariance[0, 0])
    again = pickle.loads(pickle.dumps(chain)).subs(state.parameters).state(8)
    assert state.parameters["m"] == pytest.approx(2 * again.cell_covariance[0, 0])
    assert state.evolve(free, 1).expectation(free) == pytest.approx(state.expectation(free))


def test_python_functions_name_their_arguments():
    expected = Action(g - cos(k) - I * w + LEAD, w, k, "fermion").subs(g=0.3).state(4).green

    def lead(x):
        return 1j * (x - math.copysign(math.hypot(x, 2), x)) / 2

    for kernel in (
        lambda w, g, k: g - np.cos(k) - 1j * w + lead(w),
        lambda p, x, g: g - np.cos(p) - 1j * x + lead(x),
    ):
        found = Action(kernel, w, k, "fermion").subs(g=0.3).state(4).green
        np.testing.assert_allclose(found, expected, atol=1e-11)
    with pytest.raises(TypeError, match="must take k, w"):
        Action(lambda x, k: 1, w, k, "fermion")


def test_memory_grows_with_the_result_only():
    action, peaks = Action(-2 * cos(k) - I * w + LEAD, w, k, "fermion"), []
    for size in (20_000, 60_000):
        action.state(size // 4, beta=50)
        tracemalloc.start()
        action.state(size, beta=50)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 40_000 * 16 * 10


@pytest.mark.parametrize("beta", [8, math.inf])
@pytest.mark.parametrize(
    ("action", "error", "reason"),
    [
        (Action(1 - 2 * I * w, w, (), "fermion"), ValueError, "not canonical"),
        (Action(1 + I * w, w, (), "fermion"), ValueError, "not canonical"),
        (Action(1 - I * nu + abs(nu), nu, (), "boson"), ValueError, "not canonical"),
        (Action(1 + nu**2, nu, (), "boson"), ValueError, "Action.oscillators"),
        (Action.oscillators(1 + 2 * nu**2, nu), ValueError, "unit mass"),
        (Action.oscillators([[nu**2 + 1, nu], [-nu, nu**2 + 1]], nu), ValueError, "magnetic"),
        (Action.oscillators(nu**2 + 1 + abs(nu) / 1000, nu), ValueError, "Ohmic.*cutoff"),
        (Action.oscillators(lambda x: x**2 + 1 + abs(x), nu), ValueError, "Ohmic.*cutoff"),
        (Action.oscillators(nu**2 + 1 - DRUDE / 2, nu), ValueError, "no state"),
        (Action.oscillators(nu**2 + 1 - 9 * DRUDE, nu), UnstableError, "sign of the bath"),
        (Action.oscillators(nu**2 - 1 + DRUDE, nu), UnstableError, "negative eigenvalue -1"),
        (Action.oscillators(nu**2 + DRUDE, nu), ZeroModeError, "zero mode"),
        (
            Action(1 - I * w + g / (-1 - I * w), w, (), "fermion").subs(g=0.5),
            ValueError,
            "no state",
        ),
        (Action(1 - I * w - I / 2, w, (), "fermion"), ValueError, r"I\*sign"),
        (Action(1 - I * w + LEAD, w, (), "fermion", 1), ValueError, "pairing must obey"),
        (Action(k - I * w + LEAD, w, k, "fermion"), ValueError, "period 2 pi in k"),
        (Action(g - I * w, w, (), "fermion"), ValueError, "needs a value for g"),
    ],
)
def test_refusals(action, error, reason, beta):
    with pytest.raises(error, match=reason):
        action.state((4,) * len(action.momenta), beta)


def test_a_level_at_zero_energy_needs_damping():
    assert Action(-I * w + LEAD, w, (), "fermion").state().density == pytest.approx(0.5)
    with pytest.raises(ZeroModeError, match="k = "):
        Action(cos(k) - I * w + cos(k) ** 2 * LEAD, w, k, "fermion").state(2)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((-I * nu, nu, (), "fermion"), "not declared for fermions"),
        ((1, "w", (), "fermion"), "symbol of the real frequency"),
        ((1, sp.Symbol("w", positive=True), (), "fermion"), "either sign"),
        ((1, w, w, "fermion"), "both the frequency and a momentum"),
        ((lambda w: "text", w, (), "fermion"), "must return a number"),
    ],
)
def test_bad_arguments(arguments, reason):
    with pytest.raises((TypeError, ValueError), match=reason):
        Action(*arguments)
