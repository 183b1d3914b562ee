"""Known values and limits of the measures, self-consistency and baths of quadratic models."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.optimize import brentq
from scipy.special import entr, expit
from scipy.stats import binom, nbinom
from sympy.physics.matrices import msigma

from numeric.quadratic import ConvergenceError, Model, State, UnstableError, ZeroModeError

k, q, t, g, m = sp.symbols("k q t g m")
ISING = Model(g - sp.cos(k), k, "fermion", sp.I * sp.sin(k))
CHERN = Model(
    sp.sin(k) * msigma(1) + sp.sin(q) * msigma(2) + (m + sp.cos(k) + sp.cos(q)) * msigma(3),
    (k, q),
    "fermion",
)
CHAIN = Model.oscillators(m + 2 - 2 * sp.cos(k), k)
LEVEL = Model(m, (), "fermion").subs(m=1)
BCS = Model((-2 * sp.cos(k) - 0.3) * sp.eye(2), k, "fermion", [[0, g], [-g, 0]])


def close(expected, error=1e-10):
    return pytest.approx(expected, abs=error, rel=0)


def hopping(sites):
    return -np.eye(sites, k=1) - np.eye(sites, k=-1)


def x_squared(state):
    return state.cell_covariance[0, 0]


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, np.ndarray.tolist])
def test_plain_matrices_never_enter_sympy(kind, monkeypatch):
    h = hopping(80) + np.diag(np.random.default_rng(0).normal(size=80))
    energies, vectors = np.linalg.eigh(h)
    filled = vectors[:, energies < 0]
    occupations = np.linalg.eigvalsh(filled[:40] @ filled[:40].T).clip(0, 1)
    entropy = (entr(occupations) + entr(1 - occupations)).sum()
    LEVEL.state(beta=1).region(0).von_neumann  # noqa: B018 (compiles the formula)
    monkeypatch.delattr(sp, "ImmutableMatrix")
    state = Model(kind(h), (), "fermion").state()
    assert state.region(range(40)).von_neumann == close(entropy)
    assert state.energy == close(energies[energies < 0].sum())
    moved = expm(-3j * hopping(80)) @ filled
    after = state.evolve(Model(kind(hopping(80)), (), "fermion"), 1.5, cycles=2)
    assert after.green == close(np.eye(80) - moved @ moved.conj().T)


def test_a_model_keeps_its_own_copy_and_its_exact_entries():
    h = hopping(3)
    model = Model(h, (), "fermion")
    h[0, 0] = 5
    assert model.h == sp.Matrix(hopping(3))
    assert Model([[1, sp.sqrt(2)], [sp.sqrt(2), g]], (), "boson").subs(g=m).h.det() == m - 2


def test_a_model_that_the_first_release_pickled_still_opens():
    stored = {"statistics": "fermion", "momenta": (k,), "h": ISING.h, "pairing": ISING.pairing}
    model = Model.__new__(Model)
    model.__setstate__(stored | {"values": {g: 2.0}, "parameters": (g,)})
    assert model.state(4).fidelity(ground()) == close(1)


def test_a_state_is_rebuilt_from_its_green_functions():
    for model in ISING.subs(g=0.5), CHAIN.subs(m=1):
        state = model.state(6, 2, twist=0).evolve(model.subs({model.parameters[0]: 2}), 0.4)
        again = State.from_green(state.green, model.statistics, state.anomalous, twist=0)
        assert again.fidelity(state) == close(1)
        assert again.expectation(state.model) == close(state.energy)


def test_reference_values():
    start = Model(-1, k, "fermion").state(20)
    driven = start.evolve(ISING.subs(g=1 + sp.cos(sp.pi * t)), 2, time=t, cycles=5)
    assert driven.return_rate(start) == close(-0.204341786458)
    start = ISING.subs(g=0.5).state(10**4)
    assert 2e4 * start.evolve(ISING.subs(g=2), 1).return_rate(start) == close(-3169.33108859, 1e-7)
    block = Model(-sp.cos(k), k, "fermion").state(10**5).strip(10)
    assert block.counting()[3:6] == close([0.00698427, 0.20353114, 0.57894311], 1e-8)
    bonds = np.eye(8, k=1)
    spins = Model(1.4 * np.eye(8) + hopping(8), (), "fermion", bonds.T - bonds, constant=-5.6)
    assert spins.state().energy == close(-8.3056109659)
    wire = Model(hopping(4), (), "fermion")
    steady = wire.steady_state(gain=np.diag([0.5, 0, 0, 0]), loss=np.diag([0, 0, 0, 0.5]))
    assert steady.region([0, 1]).von_neumann == close(1.3286100638)
    feedback = {"m": lambda t, state: 2 * x_squared(state) - 0.5}
    after = CHAIN.subs(m=1).state(32).evolve(CHAIN, 5, feedback=feedback)
    assert x_squared(after) == close(0.4240577278)


def test_counting_in_large_regions_has_the_textbook_distributions():
    fermions = Model(1, (k, q), "fermion").state((6, 500), beta=1).strip(4).counting()
    assert fermions == close(binom.pmf(range(2001), 2000, expit(-1)), 1e-13)
    bosons = Model(1, (k, q), "boson").state((6, 100), beta=0.1).strip(4).counting()
    assert bosons == close(nbinom.pmf(range(len(bosons)), 400, -math.expm1(-0.1)), 1e-13)
    assert bosons.sum() == close(1)
    assert Model(1, k, "boson").state(4).strip(2).counting().tolist() == [1]
    assert Model(-1, k, "fermion").state(4).strip(2).counting() == close([0, 0, 1], 1e-15)


@pytest.mark.parametrize(
    "model",
    [
        Model(m + sp.cos(k) + sp.cos(q), (k, q), "fermion", sp.sin(k) + sp.I * sp.sin(q)),
        Model.oscillators(m + 4 - 2 * sp.cos(k) - 2 * sp.cos(q), (k, q)),
    ],
)
def test_counting_by_momentum_is_that_of_the_sites(model):
    state = model.subs(m=0.7).state((8, 6), twist=(0.5, 0)).evolve(model.subs(m=0.1), 2)
    strip = state.strip(3)
    assert strip.counting()[:18] == close(state.region(strip.sites).counting()[:18], 1e-13)


def test_chern_numbers_are_the_degree_of_the_map_to_the_sphere():
    masses = [-3, -1.8, -0.3, 1, 3]
    assert [CHERN.subs(m=mass).state(24).chern_number for mass in masses] == [0, 1, 1, -1, 0]
    assert CHERN.subs(m=1).state((5, 8), beta=1, twist=0.2).chern_number == -1
    assert CHERN.subs(m=3).state(12).evolve(CHERN.subs(m=1), 0.5).chern_number == 0
    chiral = Model(1 + sp.cos(k) + sp.cos(q), (k, q), "fermion", sp.sin(k) - sp.I * sp.sin(q))
    assert chiral.state(10).chern_number == -1
    assert Model(1, (k, q), "fermion").state(4).chern_number == 0


def test_the_hofstadter_gaps_have_their_hall_conductances():
    h = sp.diag(*(2 * sp.cos(q + 2 * sp.pi * j / 5) - m for j in range(5))) + hopping(5)
    h[0, 4], h[4, 0] = -sp.exp(-sp.I * k), -sp.exp(sp.I * k)
    model = Model(h, (k, q), "fermion")
    numbers = [model.subs(m=mu).state((6, 30)).chern_number for mu in (-2, -0.6, 0.6, 2)]
    assert numbers in ([1, 2, -2, -1], [-1, -2, 2, 1])


@pytest.mark.parametrize("start", [1e-3, 30])
@pytest.mark.parametrize("bare", [1, -4])
def test_the_large_n_mass_is_found_from_afar(bare, start):
    squares = 2 - 2 * np.cos(2 * np.pi * np.arange(64) / 64)
    mass = brentq(lambda x: bare + np.mean((x + squares) ** -0.5) - x, 1e-12, 9, xtol=1e-20)
    state = CHAIN.subs(m=start).self_consistent(64, twist=0, m=lambda s: bare + 2 * x_squared(s))
    assert state.parameters["m"] == pytest.approx(mass, rel=1e-9)


@pytest.mark.parametrize(("start", "beta"), [(1e-4, math.inf), (5, 30), (0.1j + 0.1, 30), (1, 2)])
def test_the_bcs_gap_is_preferred_to_the_normal_state_below_its_critical_point(start, beta):
    band = -2 * np.cos(np.pi * np.arange(1, 200, 2) / 100) - 0.3

    def equation(gap):
        energies = np.hypot(band, gap)
        return np.mean(np.tanh(beta * energies / 2) / energies) - 1

    gap = brentq(equation, 0, 9, xtol=1e-14) if equation(0) > 0 else 0
    state = BCS.subs(g=start).self_consistent(
        100, beta, g=lambda state: 2 * state.anomalous[:, 0, 1].mean()
    )
    assert abs(state.parameters["g"]) == close(gap)
    assert (gap > 0) == (beta > 2)


def test_hartree_fock_with_a_parameter_for_each_site():
    sites, disorder = 12, np.random.default_rng(1).normal(size=12)
    fields, neighbours = sp.symbols("n:12"), -hopping(12)
    model = Model(hopping(sites) + np.diag(disorder + neighbours @ fields), (), "fermion")
    conditions = {n.name: lambda s, j=j: 1 - s.green[j, j] for j, n in enumerate(fields)}
    state = model.subs(dict.fromkeys(fields, 0.5)).self_consistent(beta=4, **conditions)
    found = np.array([state.parameters[n.name] for n in fields])
    energies, vectors = np.linalg.eigh(hopping(sites) + np.diag(disorder + neighbours @ found))
    assert vectors**2 @ expit(-4 * energies) == close(found)


def test_a_mass_may_settle_just_above_the_edge_of_stability():
    lattice = Model.oscillators(m + 4 - 2 * sp.cos(k) - 2 * sp.cos(q), (k, q))
    state = lattice.subs(m=1).self_consistent(32, m=lambda s: 4 * x_squared(s) - 2)
    assert state.parameters["m"] == close(4 * x_squared(state) - 2)
    assert 0 < state.parameters["m"] + 4 - 4 * math.cos(math.pi / 32) < 1e-3


def test_a_parameter_may_turn_complex_on_the_way():
    bond = Model([[0, g], [sp.conjugate(g), 1]], (), "fermion").subs(g=0)
    state = bond.self_consistent(beta=2, g=lambda s: 0.5 + 1j * s.green[0, 1])
    assert state.parameters["g"] == close(0.5 + 1j * state.green[0, 1])
    assert state.parameters["g"].imag > 0.1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_constraint_is_met_with_either_sign(sign):
    state = LEVEL.self_consistent(beta=1, m=lambda s: s.parameters["m"] + sign * (s.density - 0.2))
    assert state.parameters == {"m": close(math.log(4))}


def test_a_self_consistent_state_stays_put_and_a_quenched_one_keeps_its_energy():
    state = CHAIN.subs(m=1).self_consistent(16, m=lambda s: 2 * x_squared(s) - 0.2)
    later = state.evolve(CHAIN, 3, feedback={m: lambda t, s: 2 * x_squared(s) - 0.2})
    assert later.fidelity(state) == close(1, 1e-13)
    times = [2, 0, 6]
    states = state.evolve(CHAIN, times, feedback={m: lambda t, s: 2 * x_squared(s) + 1})
    energies = [s.energy - 16 * x_squared(s) ** 2 / 2 for s in states]  # less the double counting
    assert energies == close([energies[1]] * 3, 1e-9)
    assert pickle.loads(pickle.dumps(states[2])).strip(16).von_neumann == 0


def test_feedback_that_ignores_the_state_is_a_drive_with_its_cycles_and_pulses():
    def field(time):
        return 30 if 0.6137 < time < 0.6167 else math.cos(time)

    state, options = ISING.subs(g=2).state(4), {"duration": [1, 1, 0.5], "cycles": [0, 2, 1]}
    options["tolerance"] = 1e-8
    found = state.evolve(ISING, feedback={"g": lambda time, _: field(time)}, **options)
    for one, other in zip(found, state.evolve(ISING.subs(g=field), **options), strict=True):
        assert one.green == close(other.green, 1e-7)


def test_rates_may_depend_on_the_time_and_on_the_state():
    full = Model(-1, (), "fermion").state()
    assert full.evolve(LEVEL, 2, time=t, loss=t).density == close(math.exp(-2))
    two_body = full.evolve(LEVEL, 2, loss=g, feedback={"g": lambda t, state: state.density})
    assert two_body.density == close(1 / 3)
    assert LEVEL.steady_state(gain=m, loss=3).density == close(1 / 4)


def test_a_large_steady_state_is_that_of_scipy():
    h = hopping(110) + np.diag(np.random.default_rng(0).uniform(-0.02, 0.02, 110))
    gain, loss = np.eye(110)[[0, -1]]
    expected = solve_continuous_lyapunov(-1j * h - np.diag(gain + loss) / 2, -np.diag(gain) + 0j)
    state = Model(h, (), "fermion").steady_state(gain=gain, loss=loss)
    assert np.abs(np.eye(110) - state.green - expected).max() < 1e-9


def test_a_damped_parametric_oscillator_has_its_textbook_quanta():
    state = Model(0, (), "boson", 0.3).steady_state(loss=1)
    assert state.density == close(2 * 0.3**2 / (1 - 4 * 0.3**2))


def ground(size=4, **options):
    return ISING.subs(g=2).state(size, **options)


def wire():
    return Model(hopping(3), (), "fermion")


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: Model(np.eye(3, k=1), (), "fermion").state(), ValueError, "Hermitian"),
        (lambda: Model(np.diag([1, np.nan]), (), "fermion"), ValueError, "nan"),
        (lambda: Model([[1, None], [None, 1]], (), "fermion"), TypeError, "NoneType"),
        (lambda: Model(1, (), "fermion", constant=np.eye(2)), ValueError, "one expression"),
        (lambda: Model.oscillators(np.eye(2), inverse_mass=1), ValueError, "shape"),
        (lambda: ground(parity=0), ValueError, "1 .even. or -1"),
        (lambda: ground(parity=1, beta=1), ValueError, "not Gaussian"),
        (lambda: Model(1, (), "boson").state(parity=1), ValueError, "not Gaussian"),
        (lambda: ground(parity=-1), ZeroModeError, "not unique"),
        (lambda: Model(np.zeros((2, 2)), (), "fermion").state(parity=1), ZeroModeError, "several"),
        (lambda: State.from_green([[0.5]], "boson"), ValueError, "uncertainty"),
        (lambda: State.from_green([[1]], "boson", [[0.1]]), ValueError, "uncertainty"),
        (lambda: State.from_green([[1.5]], "fermion"), ValueError, "Pauli"),
        (lambda: State.from_green([[0.5]], "fermion", [[0.1]]), ValueError, "F.k."),
        (lambda: State.from_green([[1]], "boson").energy, ValueError, "expectation"),
        (lambda: ground().cell_covariance, ValueError, "Only bosons"),
        (lambda: ground().fidelity(ground(6)), ValueError, "size"),
        (lambda: ground().fidelity(ground(twist=0)), ValueError, "twist"),
        (lambda: ground().fidelity(ISING), TypeError, "State"),
        (lambda: ground().chern_number, ValueError, "two momenta"),
        (lambda: CHERN.subs(m=2).state(40).chern_number, ValueError, "gap closes"),
        (lambda: Model(sp.cos(k), (k, q), "fermion").state(4).chern_number, ValueError, "partly"),
        (lambda: LEVEL.self_consistent(), TypeError, "at least one"),
        (lambda: LEVEL.self_consistent(m=1), TypeError, "function"),
        (lambda: LEVEL.self_consistent(n=abs), ValueError, "no parameter"),
        (lambda: LEVEL.self_consistent(m=lambda s: [1, 2]), TypeError, "one number"),
        (lambda: LEVEL.self_consistent(m=lambda s: math.nan), ValueError, "nan"),
        (lambda: CHAIN.self_consistent(4, m=x_squared), ValueError, "start from"),
        (lambda: LEVEL.self_consistent(m=lambda s: s.density - 0.5), ConvergenceError, "is 0.5"),
        (
            lambda: CHAIN.subs(m=1).self_consistent(4, m=lambda s: -x_squared(s) - 1),
            ConvergenceError,
            "residual",
        ),
        (lambda: wire().steady_state(), ValueError, "no unique steady"),
        (lambda: wire().steady_state(loss=[0, 1, 0]), ZeroModeError, "no unique steady"),
        (
            lambda: Model(hopping(9), (), "boson").steady_state(gain=1, loss=1),
            ZeroModeError,
            "damp",
        ),
        (lambda: Model(1, k, "boson").steady_state(4, gain=3, loss=1), UnstableError, "rate 2"),
        (lambda: Model(1, k, "boson").steady_state(4, loss=sp.cos(k)), ValueError, "negative"),
        (lambda: wire().steady_state(loss=np.eye(3) + hopping(3)), ValueError, "negative"),
        (lambda: wire().steady_state(loss=np.tri(3)), ValueError, "loss must be Hermitian"),
        (lambda: wire().steady_state(loss=[1, 1]), ValueError, "shape"),
        (lambda: wire().steady_state(loss=g), ValueError, "contain g"),
        (lambda: ground().evolve(ISING.subs(g=1), 1e15, loss=1), ValueError, "phases"),
        (lambda: wire().state(beta=1).evolve(wire(), 2, time=t, loss=1 - t), ValueError, "negat"),
        (lambda: CHAIN.subs(m=1).state(4).evolve(CHAIN.subs(m=1), 1e4, gain=1), ValueError, "grow"),
        (
            lambda: LEVEL.state().evolve(
                LEVEL, 3, gain=1, loss=g, feedback={g: lambda t, s: 9 if s.density > 0.5 else 0}
            ),
            ValueError,
            "jumps too often",
        ),
        (lambda: ground().evolve(ISING, 1, feedback=max), TypeError, "dict"),
        (lambda: ground().evolve(ISING, 1, feedback={"g": 1}), TypeError, "function"),
        (lambda: ground().evolve(ISING, 1, feedback={"h": max}), ValueError, "no parameter"),
    ],
)
def test_refusals_name_the_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
