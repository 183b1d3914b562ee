"""One pair of modes (k, -k): its fields, its operators, and numbers for the independent checks."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derivations import fock
from derivations.driven import pulse_forms as pulse
from derivations.driven.pulse_forms import Delta_k, T, alpha_k, beta_k, g_1, g_2
from derivations.driven.state_forms import a_k, b_k
from derivations.fock import Array
from symbolic_core.fock import FockSpace
from symbolic_core.gaussian.modes import ModeSet, bilinear, generic_matrix, measure
from symbolic_core.grassmann import berezin
from symbolic_core.matrices import IndexRange
from symbolic_core.matrices.sums import members
from symbolic_core.notebook import Page

Value = TypeVar("Value")

PAIR = ModeSet(2, "fermion")
SPACE = FockSpace(2, "fermion")
k = sp.Symbol("k", integer=True)
"""The pair that a formula singles out."""

OCCUPATIONS = sp.symbols("n_k n_{-k}", integer=True)
EMPTY_OR_FULL = dict.fromkeys(OCCUPATIONS, (1, 0))
M, L_1, L_2 = (generic_matrix(letter, 2) for letter in "MLK")
"""Any matrices for the evolution of a pair: over any time, and over each half of a period."""

FLOQUET = sp.ImmutableMatrix([[alpha_k, beta_k], [-sp.conjugate(beta_k), sp.conjugate(alpha_k)]])
"""The matrix of Eq. 80."""

SAMPLE = {g_1: 1.7, g_2: -0.4, pulse.b_k: 0.3, Delta_k: -0.8, T: 2.3}
SAMPLE_SCOPE = r"$g_1 = 1.7$, $g_2 = -0.4$, $b_k = 0.3$, $\Delta_k = -0.8$, $T = 2.3$"
AMPLITUDES = (0.6j, 0.48 + 0.64j)

_ANGLES = sp.symbols("theta chi_1 chi_2 vartheta chi_3 chi_4", real=True)
_ON_SPHERES = {
    symbol: radius(angle) * sp.exp(sp.I * phase)
    for symbols, (angle, *phases) in (((alpha_k, beta_k), _ANGLES[:3]), ((a_k, b_k), _ANGLES[3:]))
    for symbol, radius, phase in zip(symbols, (sp.cos, sp.sin), phases, strict=True)
}
KETS = sp.Matrix(sp.symbols("e_00 e_01 e_10 e_11"))
"""Names for the number states of a pair."""
PAIRS = IndexRange(
    "k", varying=[pulse.b_k, Delta_k, *_ON_SPHERES, *_ANGLES, *OCCUPATIONS, *M, *L_1, *L_2, *KETS]
)
NO_DRIVE = dict.fromkeys(_ANGLES, 0)
NORMALISED = (
    r"Unitarity is imposed as $\alpha_k = e^{i \chi_1} \cos\theta$ and "
    r"$\beta_k = e^{i \chi_2} \sin\theta$, and the norm of $(a_k, b_k)$ likewise with "
    r"$\vartheta$, $\chi_3$ and $\chi_4$."
)


def normalised(value: sp.Expr) -> sp.Expr:
    """On the spheres |alpha|^2 + |beta|^2 = |a|^2 + |b|^2 = 1."""
    value = sp.sympify(value, strict=True)
    of_single_pairs = {
        call: PAIRS.at(_ON_SPHERES[call.member], *call.args)
        for call in members(value)
        if call.member in _ON_SPHERES
    }
    return value.xreplace(_ON_SPHERES | of_single_pairs)


def each_state(function: Callable[[tuple[int, ...]], Value]) -> list[Value]:
    return [function(state) for state in SPACE.basis]


def in_each_state(value: sp.Expr) -> list[sp.Expr]:
    """For each choice of the `OCCUPATIONS`."""
    return each_state(lambda state: value.subs(dict(zip(OCCUPATIONS, state, strict=True))))


def dirac_matrix(field: sp.Expr) -> sp.Matrix:
    """H_k of Eq. 71."""
    return sp.Matrix([[field - pulse.b_k, Delta_k], [Delta_k, pulse.b_k - field]])


def second_quantised(matrix: sp.Matrix) -> sp.Matrix:
    """The operator that keeps the vacuum and turns each c†_i into Σ_j c†_j matrix_ji."""
    images = [matrix[0, i] * SPACE.creators[0] + matrix[1, i] * SPACE.creators[1] for i in (0, 1)]
    vacuum = SPACE.state((0, 0))
    columns = (images[0] ** n_1 * images[1] ** n_2 * vacuum for n_1, n_2 in SPACE.basis)
    return sp.Matrix.hstack(*columns)


def between(final: Sequence[sp.Expr], matrix: sp.Matrix, initial: Sequence[sp.Expr]) -> sp.Expr:
    """An amplitude between two states of Eq. 103, for the kernel exp(Φ† matrix Φ')."""
    left, right = fields = PAIR.slices(2)
    overlaps = bilinear(left.value, sp.Matrix(final).conjugate() * sp.Matrix([initial]), right.bar)
    exponent = bilinear(left.bar, matrix, right.value) - left.norm - right.norm
    return berezin(overlaps, measure(fields), exponent=exponent)


def exponential(matrix: ArrayLike) -> Array:
    """mpmath's matrix exponential, by Taylor series and squaring."""
    return np.array(mpmath.expm(mpmath.matrix(np.asarray(matrix).tolist())).tolist(), dtype=complex)


def sample_hamiltonians() -> list[Array]:
    return [np.array([[field - 0.3, -0.8], [-0.8, 0.3 - field]]) for field in (1.7, -0.4)]


def in_fock_space(matrix: ArrayLike) -> Array:
    """Σ c†_i matrix_ij c_j."""
    return FockSpace(2, "fermion", exact=False).quadratic(matrix)


@cache
def sample_period() -> Array:
    """The one-particle propagator of one period at `SAMPLE`."""
    first, second = (exponential(-1.15j * matrix) for matrix in sample_hamiltonians())
    return second @ first


@cache
def sample_evolution() -> Array:
    """The operator of one period at `SAMPLE`, in Fock space."""
    first, second = (exponential(-1.15j * in_fock_space(h)) for h in sample_hamiltonians())
    return second @ first


def sample_point() -> dict[sp.Symbol, complex]:
    """alpha_k and beta_k at `SAMPLE`, and a state of Eq. 103."""
    return dict(zip((alpha_k, beta_k, a_k, b_k), (*sample_period()[0], *AMPLITUDES), strict=True))


def sample_state(amplitudes: Sequence[complex] = AMPLITUDES) -> Array:
    """a |10> + b |01> in Fock space."""
    return np.array([0, amplitudes[1], amplitudes[0], 0])


def meet(page: Page, route: str, ours: ArrayLike, theirs: ArrayLike, *, at_also: str = "") -> None:
    """Compare with floats at `SAMPLE`, and ``at_also`` the value of a further symbol."""
    scope = ", ".join(filter(None, [SAMPLE_SCOPE, at_also]))
    page.independently(route, ours, theirs, scope=scope, tolerance=1e-12)


def meet_kernel(page: Page, matrix: Array, operator: Array, *, at_also: str = "") -> None:
    """Compare exp(Φ† matrix Φ') with the elements of an operator."""
    kernel = sp.exp(bilinear(PAIR.ends.bar, sp.Matrix(matrix), PAIR.ends.value))
    sides = fock.kernel_values(PAIR, kernel), fock.operator_values(PAIR, operator)
    meet(page, "Matrix exponentials in Fock space", *sides, at_also=at_also)
