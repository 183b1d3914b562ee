"""Quadratic models against density matrices in Fock space, which know nothing of Wick's theorem."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import spsolve

from numeric.quadratic import Model, ZeroModeError
from symbolic_core.fock import FockSpace

k, t, g = sp.symbols("k t g")


@dataclass
class Ring:
    """Random complex terms within a cell and to the next one. g scales the pairing and the hops.

    Bosons are kept dilute, so that a cutoff of a few of them holds the whole state.
    """

    statistics: str
    is_paired: bool
    cells: int
    orbitals: int
    twist: float = 0.5
    is_real: bool = False

    def __post_init__(self):
        n, is_boson = self.orbitals, self.statistics == "boson"
        self.eta, self.error = (1, 2e-6) if is_boson else (-1, 1e-9)
        cutoff = {"cutoff": 7} if is_boson else {}
        space = FockSpace(self.cells * n, self.statistics, exact=False, **cutoff)
        self.a, self.basis = list(map(sparse.csr_array, space.annihilators)), np.array(space.basis)
        random = np.random.default_rng([self.cells, n])
        parts = random.normal(size=(4, 2, n, n, 2)) @ [1, 0 if self.is_real else 1j] / 2
        self.hops, self.pairs, self.gains, self.losses = parts
        self.pairs *= self.is_paired * (0.1 if is_boson else 1)
        if is_boson:
            self.hops = self.hops / 3 + np.array([1.5 * np.eye(n), np.zeros((n, n))])
            self.gains = self.gains / 20
            self.losses = self.losses / 3 + np.array([np.eye(n), np.zeros((n, n))])
        h, pairing = self.bloch(self.hops, g), g * self.bloch(self.pairs)
        pairing += self.eta * pairing.T.subs(k, -k)
        self.model = Model(h + dagger(h), k, self.statistics, pairing, constant=g / 3)
        self.rates = {
            name: self.bloch(part) * dagger(self.bloch(part))
            for name, part in (("gain", self.gains), ("loss", self.losses))
        }

    def bloch(self, part, strength=1):
        return sp.Matrix(part[0]) + strength * sp.exp(-sp.I * k) * sp.Matrix(part[1])

    def on_sites(self, part, strength=1):
        around = np.exp(-2j * np.pi * self.twist) * np.eye(self.cells, k=self.cells - 1)
        shift = np.eye(self.cells, k=-1) + around
        return np.kron(np.eye(self.cells), part[0]) + strength * np.kron(shift, part[1])

    def hamiltonian(self, strength):
        static, full = self.ends
        return static + strength * (full - static)

    @cached_property
    def ends(self):
        return self.built(0), self.built(1)

    def built(self, strength):
        h, pairing = self.on_sites(self.hops, strength), strength * self.on_sites(self.pairs)
        half = sum(
            x.T @ (h[i, j] * y + pairing[i, j] * y.T)
            for i, x in enumerate(self.a)
            for j, y in enumerate(self.a)
        ).toarray()
        return half + half.conj().T + self.cells * strength / 3 * np.eye(len(half))

    def jumps(self):
        for column in self.on_sites(self.gains).T:
            yield sum(u * x.T for u, x in zip(column, self.a, strict=True))
        for column in self.on_sites(self.losses).T:
            yield sum(u.conj() * x for u, x in zip(column, self.a, strict=True))

    def liouvillian(self, strength, is_open=True):
        jumps, one = list(self.jumps()) if is_open else [], sparse.eye_array(len(self.basis))
        drift = sparse.csr_array(-1j * self.hamiltonian(strength))
        drift -= sum(jump.conj().T @ jump for jump in jumps) / 2
        recycling = sum(sparse.kron(jump, jump.conj()) for jump in jumps)
        return (sparse.kron(drift, one) + sparse.kron(one, drift.conj()) + recycling).tocsr()

    def root(self, strength, beta=math.inf, parity=None):
        """A matrix R with ρ = R R†."""
        is_kept = np.ones(len(self.basis), bool)
        if parity:
            is_kept = (-1) ** self.basis.sum(axis=1) == parity
        energies, vectors = np.linalg.eigh(self.hamiltonian(strength)[np.ix_(is_kept, is_kept)])
        weights = np.exp(-min(beta, 1e9) * (energies - energies[0]))
        return np.eye(len(is_kept))[:, is_kept] @ vectors * np.sqrt(weights / weights.sum())

    def rho(self, *args, **options):
        root = self.root(*args, **options)
        return root @ root.conj().T

    def state(self, strength, beta=math.inf, **options):
        return self.model.subs(g=strength).state(self.cells, beta, self.twist, **options)

    def compare(self, state, rho, strength):
        def close(expected):
            return pytest.approx(np.array(expected), abs=self.error)

        whole = state.strip(self.cells)
        assert whole.green == close([[(x @ y.T @ rho).trace() for y in self.a] for x in self.a])
        assert whole.anomalous == close([[(x @ y @ rho).trace() for y in self.a] for x in self.a])
        assert state.energy == close((rho @ self.hamiltonian(strength)).trace())
        for count in {1, len(self.a) - 1, len(self.a)}:
            expected = np.bincount(self.basis[:, :count].sum(axis=1), rho.diagonal().real)
            found = state.region(whole.sites[:count]).counting()
            assert np.append(found, 0 * expected)[: len(expected)] == close(expected)
            assert self.eta == 1 or len(found) == count + 1


def dagger(matrix):
    return matrix.H.subs(sp.conjugate(k), k).subs(sp.conjugate(g), g)


ring = cache(Ring)
FERMIONS = [
    ("fermion", False, 2, 2, 0.3),
    ("fermion", True, 4, 1, 0),
    ("fermion", True, 1, 3),
    ("fermion", True, 1, 3, 0, True),
    ("fermion", True, 3, 2),
]
BOSONS = [("boson", False, 2, 1, 0.2), ("boson", True, 2, 1), ("boson", True, 1, 2)]
OPEN = [*FERMIONS[:3], BOSONS[0], BOSONS[2]]


@pytest.mark.parametrize("case", FERMIONS + BOSONS, ids=str)
def test_energy_counting_and_fidelity(case):
    found = ring(*case)
    settings = [(1, math.inf), (0.4, math.inf), (1, 1.7), (-0.5, 2)]
    for one in settings:
        found.compare(found.state(*one), found.rho(*one), one[0])
    for one, other in zip(settings, [*settings[1:], settings[1]], strict=True):
        expected = np.linalg.norm(found.root(*one).conj().T @ found.root(*other), "nuc") ** 2
        fidelity = found.state(*one).fidelity(found.state(*other))
        assert fidelity == pytest.approx(expected, abs=found.error / 10)


@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize("case", FERMIONS, ids=str)
def test_the_lowest_state_of_each_parity(case, parity):
    found = ring(*case)
    for strength in 1, -0.6, 0.2:
        state = found.state(strength, parity=parity)
        found.compare(state, found.rho(strength, parity=parity), strength)
    assert state.return_rate(found.state(0.3, parity=-parity)) == -math.inf


@pytest.mark.parametrize("phase", [1, np.exp(0.7j)])
@pytest.mark.parametrize("sites", [40, 44, 60])
def test_majorana_ends_are_pure_however_small_their_splitting(sites, phase):
    bonds = np.eye(sites, k=1)
    chain = Model(np.eye(sites) - bonds - bonds.T, (), "fermion", phase * (bonds.T - bonds))
    for parity in 1, -1:
        state = chain.state(parity=parity)
        assert state.region(range(sites // 2)).von_neumann == pytest.approx(0.69606735, abs=1e-5)
        assert state.region(range(sites)).von_neumann == 0
        assert state.region(range(sites)).counting()[parity < 0 :: 2].sum() == pytest.approx(1)
    if sites < 60:
        assert chain.state().fidelity(chain.state(parity=1)) == pytest.approx(1, abs=1e-12)
    else:
        with pytest.raises(ZeroModeError, match="parity=1"):
            chain.state()


@pytest.mark.parametrize("case", OPEN[:3], ids=str)
def test_the_steady_state_is_the_null_vector_of_the_liouvillian(case):
    found = ring(*case)
    dimension = len(found.basis)
    equations = sparse.vstack([np.eye(dimension).reshape(1, -1), found.liouvillian(1)[1:]])
    rho = spsolve(equations.tocsc(), np.eye(1, dimension**2)[0]).reshape(dimension, dimension)
    model = found.model.subs(g=1)
    found.compare(model.steady_state(found.cells, found.twist, **found.rates), rho, 1)


def solved(found, rho, strength, duration, is_open=True):
    """The master equation, in which g is a function of the time and of ρ."""
    static = found.liouvillian(0, is_open)
    driven = found.liouvillian(1, is_open) - static

    def slope(time, flat):
        return static @ flat + strength(time, flat.reshape(rho.shape)) * (driven @ flat)

    error = found.error / 100
    flat = solve_ivp(slope, (0, duration), rho.ravel(), "DOP853", rtol=error, atol=error).y[:, -1]
    return flat.reshape(rho.shape)


@pytest.mark.parametrize("case", OPEN, ids=str)
def test_open_systems_follow_the_master_equation(case):
    found = ring(*case)
    state, rho = found.state(0.5, 3), found.rho(0.5, 3)
    quenched = state.evolve(found.model.subs(g=1), [0.2, 0.6], cycles=[3, 1], **found.rates)
    expected = solved(found, rho, lambda *_: 1, 0.6)
    for after in quenched:
        found.compare(after, expected, 1)
    driven = state.evolve(found.model.subs(g=lambda t: math.cos(3 * t)), 0.6, **found.rates)
    found.compare(driven, solved(found, rho, lambda t, _: math.cos(3 * t), 0.6), math.cos(1.8))
    model = found.model.subs(g=1)
    steady = model.steady_state(found.cells, found.twist, **found.rates)
    assert state.evolve(model, 1e4, **found.rates).green == pytest.approx(steady.green, abs=1e-11)


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("case", [OPEN[1], OPEN[4]], ids=str)
def test_feedback_follows_the_nonlinear_master_equation(case, is_open):
    found = ring(*case)
    numbers = found.basis.sum(axis=1) / found.cells

    def strength(time, rho):
        return 3 * numbers @ rho.diagonal().real - time

    rho = solved(found, found.rho(0.5, 3), strength, 0.7, is_open)
    options = {"feedback": {"g": lambda time, state: 3 * state.density - time}}
    options |= found.rates if is_open else {}
    found.compare(found.state(0.5, 3).evolve(found.model, 0.7, **options), rho, strength(0.7, rho))
