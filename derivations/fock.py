"""For the independent checks: operators as numerical matrices, with no field integral anywhere."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import factorial, prod
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symbolic_core import grassmann
from symbolic_core.fock import FockSpace
from symbolic_core.fock.states import DensityMatrix
from symbolic_core.gaussian.modes import ModeSet, each
from symbolic_core.latex import Meaning
from symbolic_core.notebook import Page, at

Array = NDArray[Any]

SIGNS = {"boson": 1, "fermion": -1}
BETA = 1.3
TOLERANCE = 1e-9
# With the energies of `seeded_model`, these put the weight at the cutoff below the tolerance.
_CUTOFFS = {1: 40, 2: 11}
_OPERATIONS: dict[type, Callable[[Any], Any]] = {
    sp.Add: sum,
    sp.Mul: prod,
    sp.Pow: lambda parts: np.power(*parts),
    sp.exp: lambda parts: np.exp(*parts),
}


@dataclass(frozen=True)
class QuadraticOperator:
    """H = Σ h_ij a†_i a_j + ½ Σ (Δ_ij a†_i a†_j + h.c.) as a matrix, with its h."""

    hopping: Array
    hamiltonian: Array

    def exp(self, time: complex) -> Array:
        """exp(-time H)."""
        energies, states = np.linalg.eigh(self.hamiltonian)
        return (states * np.exp(-time * energies)) @ states.conj().T

    @property
    def thermal_state(self) -> Array:
        weights = self.exp(BETA)
        return weights / np.trace(weights)


@cache
def fock_space(modes: ModeSet) -> FockSpace:
    cutoff = _CUTOFFS[modes.count] if modes.eta == 1 else None
    return FockSpace(modes.count, modes.statistics, cutoff=cutoff, exact=False)


def quadratic_model(modes: ModeSet, hopping: Any, pairing: Any = None) -> QuadraticOperator:
    return QuadraticOperator(np.array(hopping), fock_space(modes).quadratic(hopping, pairing))


@cache
def seeded_model(
    modes: ModeSet, *, paired: bool = False, real: bool = False, seed: int = 0
) -> QuadraticOperator:
    """Complex hopping and pairing without any symmetry, so that a transposed index shows."""
    draws = np.random.default_rng(seed).uniform(-0.5, 0.5, (2, 2, modes.count, modes.count))
    hopping, pairing = draws[0] if real else draws[0] + 1j * draws[1]
    hopping, pairing = hopping + hopping.conj().T, pairing + modes.eta * pairing.T
    if modes.eta == 1:
        hopping, pairing = 2.5 * np.eye(modes.count) + hopping / 3, pairing / 4
    return quadratic_model(modes, hopping, pairing if paired else None)


@cache
def thermal_state(statistics: str, *, paired: bool = False, real: bool = False) -> DensityMatrix:
    """That of the `seeded_model` of two boson modes or three fermion modes."""
    modes = ModeSet(2 if statistics == "boson" else 3, statistics)
    return DensityMatrix(
        fock_space(modes), seeded_model(modes, paired=paired, real=real).thermal_state
    )


@cache
def coupled_oscillators() -> DensityMatrix:
    """The ground state of H = ½ Σ (p² + x²) + 0.4 x_1 x_2, by exact diagonalisation."""
    space = FockSpace(2, "boson", cutoff=12, exact=False)
    coupling = np.array([[0, 0.2], [0.2, 0]])
    ground = np.linalg.eigh(space.quadratic(np.eye(2) + coupling, coupling).real)[1][:, 0]
    return DensityMatrix(space, np.outer(ground, ground))


@cache
def kitaev_ring(sites: int) -> DensityMatrix:
    """The ground state of the antiperiodic ring with h = -2 cos k - 1 and the pairing 2i sin k."""
    space = FockSpace(sites, "fermion", exact=False)
    step = np.eye(sites, k=1) - np.eye(sites, k=1 - sites)
    energy = space.quadratic(-step - step.T - np.eye(sites), step - step.T).real
    ground = np.linalg.eigh(energy)[1][:, 0]
    return DensityMatrix(space, np.outer(ground, ground))


def continued_evolution(constant: Array, ramp: Array, beta: complex) -> Array:
    """The power series in β of the evolution in imaginary time, for H(t) = constant + t ramp."""
    terms = [np.zeros_like(ramp), np.eye(len(ramp))]
    for order in range(1, 60):
        terms.append(-(constant @ terms[-1] - 1j * ramp @ terms[-2]) / order)
    return np.tensordot(beta ** np.arange(len(terms) - 1), terms[1:], 1)


def real_time_evolution(constant: Array, ramp: Array, time: float, steps: int = 200) -> Array:
    """U(time) for H(t) = constant + t ramp, by Runge-Kutta steps of the Schrödinger equation."""
    unitary, width = np.eye(len(ramp), dtype=complex), time / steps
    for start in np.arange(steps) * width:
        slopes = [np.zeros_like(unitary)]
        for part in (0, width / 2, width / 2, width):
            slopes.append(-1j * (constant + (start + part) * ramp) @ (unitary + part * slopes[-1]))
        unitary += width * np.tensordot([0, 1, 2, 2, 1], slopes, 1) / 6
    return unitary


def equal_time_green(modes: ModeSet, state: Array) -> Array:
    """<Φ Φ†> with every annihilator to the left of every creator."""
    nambu, count = DensityMatrix(fock_space(modes), state / np.trace(state)).nambu, modes.count
    nambu[count:, count:] = modes.eta * nambu[:count, :count].T
    return nambu


def kernel_values(modes: ModeSet, kernel: sp.Expr) -> list[complex]:
    """A function of φ*_f and φ_i as numbers: all its Grassmann coefficients, or a few values."""
    fields = modes.ends.row
    if modes.eta == 1:
        return list(_numbers(kernel, dict(zip(fields, _points(modes).T, strict=True))) * np.ones(4))
    terms = grassmann.terms(kernel)
    monomials = (m for degree in range(len(fields) + 1) for m in combinations(fields, degree))
    return [_numbers(terms.get(monomial, sp.S.Zero), {}) for monomial in monomials]


def operator_values(modes: ModeSet, operator: Array) -> list[complex]:
    """The `kernel_values` of <φ_f|operator|φ_i>."""
    space = fock_space(modes)
    if modes.eta == -1:
        return kernel_values(modes, space.coherent_element(operator, *modes.ends))
    state, halves = DensityMatrix(space, operator), (np.split(x, 2) for x in _points(modes))
    return [between_coherent_states(state, bra.conj(), ket) for bra, ket in halves]


def meet(
    page: Page,
    route: str,
    systems: Sequence[ModeSet],
    kernel: Callable[[ModeSet], sp.Expr],
    operator: Callable[[ModeSet], Array],
    *,
    scope: str,
    tolerance: float = TOLERANCE,
) -> None:
    """Compare a function of φ*_f and φ_i with the elements of an operator."""
    page.independently(
        route,
        each(systems, lambda modes: kernel_values(modes, kernel(modes))),
        each(systems, lambda modes: operator_values(modes, operator(modes))),
        scope=scope,
        tolerance=tolerance,
    )


def each_mode(name: str, spectrum: Array) -> Meaning:
    """Sums over the modes run through ``spectrum``, whose entries are called ``name``."""
    return Meaning({name: sp.Matrix(spectrum)}, ranges={r"\ell": range(1, len(spectrum) + 1)})


def values(expr: Any, symbol: sp.Symbol, points: Any) -> Array:
    """An expression at a few points."""
    return np.array([at(expr, {symbol: x}) for x in points])


def _numbers(expr: sp.Expr, known: dict[sp.Expr, Any]) -> Any:
    """In floats. SymPy's own arithmetic takes far longer over nested complex products."""
    if expr not in known:
        operation = _OPERATIONS.get(expr.func)
        parts = (_numbers(arg, known) for arg in expr.args)
        known[expr] = operation(parts) if operation else complex(expr)
    return known[expr]


def _points(modes: ModeSet) -> Array:
    draws = np.random.default_rng(1).uniform(-0.4, 0.4, (2, 4, 2 * modes.count))
    return draws[0] + 1j * draws[1]


def bosons(modes: int, cutoff: int) -> tuple[Array, ...]:
    return FockSpace(modes, "boson", cutoff=cutoff, exact=False).annihilators


def site_hamiltonian(b: Array, mu: float) -> Array:
    """The local part of Eq. 45 at U = 1."""
    number = b.T @ b
    return -mu * number + (number @ number - number) / 2


def ground_state(hamiltonian: Array) -> Array:
    return np.linalg.eigh(hamiltonian)[1][:, 0]


def resolvent(hamiltonian: Array, fields: Sequence[Array], frequencies: Iterable[complex]) -> Array:
    """G_ab = -<T b_a b_b†> of the ground state at each z, by the sum over all excited states."""
    energies, states = np.linalg.eigh(hamiltonian)
    gaps, ground = energies - energies[0], states[:, 0]
    added = np.array([states.conj().T @ (b.conj().T @ ground) for b in fields])
    removed = np.array([states.conj().T @ (b @ ground) for b in fields])
    return np.array(
        [
            (added.conj() / (z - gaps)) @ added.T - (removed / (z + gaps)) @ removed.conj().T
            for z in frequencies
        ]
    )


def particle_hole_pair(epsilon: float, mu: float, filling: int) -> tuple[Array, Array, Array]:
    """The Hamiltonian of a particle p_k and a hole h_-k at U = 1, and these two operators."""
    p, h = bosons(2, cutoff=11)
    b = np.sqrt(filling + 1) * p + np.sqrt(filling) * h.T
    return (filling - mu) * p.T @ p + (mu - filling + 1) * h.T @ h + epsilon * b.T @ b, p, h


def bosons_with_green(green: Array, cutoff: int) -> DensityMatrix:
    """The Gibbs state of free bosons that has <a_i a_j†> = green."""
    space = FockSpace(len(green), "boson", cutoff=cutoff, exact=False)
    weights, modes = np.linalg.eigh(green)
    hopping = (modes * np.log(weights / (weights - 1))) @ modes.conj().T
    rho = QuadraticOperator(hopping, space.quadratic(hopping)).exp(1)
    return DensityMatrix(space, rho / np.trace(rho))


def between_coherent_states(state: DensityMatrix, final: Array, initial: Array) -> complex:
    """<final|rho|initial> for unnormalised coherent states of bosons."""
    occupations = np.array(state.space.basis)
    norms = np.sqrt([float(factorial(n)) for n in range(occupations.max() + 1)])[occupations]
    bra, ket = (np.prod(values**occupations / norms, axis=1) for values in (final.conj(), initial))
    return complex(bra @ state.rho @ ket)


def by_quadrature(green: Callable[[Array], Array]) -> Array:
    """<b b†> at zero temperature from G(z) = -<b b†>, by quadrature along the imaginary axis."""
    angles = (np.arange(400) + 0.5) * np.pi / 400 - np.pi / 2
    values = green(1j * np.tan(angles)) / np.cos(angles)[:, None, None] ** 2
    # The principal value is the mean of both time orders, which differ by the commutator.
    return (np.eye(values.shape[-1]) - values.mean(axis=0)) / 2
