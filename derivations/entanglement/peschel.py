"""Eqs. B6 to B14: from the Nambu correlation matrix to Peschel's eigenvalue equation."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derivations.entanglement.fock_states import SIGNS, thermal_state
from derivations.notation import beta, eta, z
from derivations.notebook import GENERAL, Page, at, derive
from symbolic_core.matsubara import matsubara_sum
from symbolic_core.named import Named

HALF = sp.S.Half
TWO_MODES = "two modes, in any real Gaussian state"
n_1, n_2 = sp.symbols("n_1 n_2", positive=True)
theta_1, theta_2, r = sp.symbols("theta_1 theta_2 r", real=True)
EASY = {n_1: sp.Rational(1, 4), n_2: HALF, theta_1: 0, theta_2: sp.pi / 4, r: 1}


class Problem(NamedTuple):
    """The blocks of <Ψ Ψ†>, and its eigenvector (u, v) for the occupation n."""

    G: Any
    F: Any
    C: Any
    u: Any
    v: Any
    n: Any
    one: Any
    eta: int = -1

    @property
    def minus(self) -> Any:
        return self.C - self.one / 2 - self.F

    @property
    def plus(self) -> Any:
        return self.C - self.one / 2 + self.F


Residual = Callable[[Problem], Any]


@cache
def two_modes(statistics: str) -> Problem:
    """Uncorrelated normal modes d, seen through a = U d + V d†."""
    sign = SIGNS[statistics]
    P, Q = (sp.rot_axis3(angle)[:2, :2] for angle in (theta_1, theta_2))
    if sign == 1:
        P = P * sp.diag(sp.exp(r), sp.exp(sp.Symbol("s", real=True))) * Q
        Q = P.adjugate().T / sp.simplify(P.det())
    U, V = (P + Q) / 2, (P - Q) / 2
    n = sp.diag(n_1, n_2)
    vacant = sp.eye(2) + sign * n
    G, F, C = (
        x * vacant * y.T + x_dual * n * y_dual.T
        for (x, x_dual), (y, y_dual) in (((U, V), (U, V)), ((U, V), (V, U)), ((V, U), (V, U)))
    )
    return Problem(G, F, C, V[:, 0], -sign * U[:, 0], n_1, sp.eye(2), sign)


def any_size() -> Problem:
    size = sp.Symbol("L", integer=True, positive=True)
    C, F = (sp.MatrixSymbol(name, size, size) for name in "CF")
    u, v = (sp.MatrixSymbol(name, size, 1) for name in "uv")
    one = sp.Identity(size)
    return Problem(one - C, F, C, u, v, sp.Symbol("n"), one)


@cache
def in_fock_space(statistics: str) -> Problem:
    """The same from traces over a Gibbs state, with LAPACK's eigenvector."""
    state, sign = thermal_state(statistics, paired=True, real=True), SIGNS[statistics]
    nambu, modes = state.nambu.real, state.space.modes
    values, vectors = np.linalg.eig(np.repeat([-sign, 1], modes)[:, None] * nambu)
    chosen = np.argmax(values.real)
    u, v = np.split(vectors[:, chosen].real, 2)
    blocks = nambu[:modes, :modes], state.pairing.real, state.correlation.real
    return Problem(*blocks, u, v, values[chosen].real, np.eye(modes), sign)


def _meet_fock_space(page: Page, residual: Residual, *statistics: str) -> None:
    found = {name: residual(in_fock_space(name)) for name in statistics}
    page.independently(
        "Correlations of a Gibbs state in Fock space, with an eigenvector from LAPACK",
        found,
        {name: np.zeros_like(value) for name, value in found.items()},
        scope="a paired state of three fermion modes"
        + " and one of two boson modes" * ("boson" in statistics),
        tolerance=1e-8,
    )


def _refute(page: Page, printed: Residual, right: Residual, *statistics: str, **text: Any) -> None:
    """Evaluate both readings, as left minus right side, on the exact eigenvector."""
    page.remark(
        r"Write $a = U d + V d^\dagger$ in normal modes with the occupations $n_1, n_2$. For "
        r"fermions $U \pm V$ are rotations by $\theta_1$ and $\theta_2$. The first columns give "
        r"$u = V$ and $v = -\eta U$, and the two sides are compared by their difference."
    )
    page.claim(
        "0",
        printed={name: printed(two_modes(name)) for name in statistics},
        derived=sp.zeros(2, 1),
        result={name: right(two_modes(name)) for name in statistics},
        scope=TWO_MODES,
        try_first=EASY,
        **text,
    )
    _meet_fock_space(page, right, *statistics)


def _combine(page: Page, how: str, printed: Residual, derived: Residual, shown: str) -> None:
    page.remark(how)
    generic = any_size()
    page.claim("0", printed=printed(generic), derived=derived(generic), shown=shown, scope=GENERAL)
    _meet_fock_space(page, printed, "fermion")


@derive("B6", "Correlations of a normal mode", "corrected", rests_on=["19"], affects=["Eq. B8"])
def diagonal_correlations(page: Page) -> None:
    level = sp.Symbol("epsilon", positive=True)
    green = page.premise("A normal mode has the Green function", "G", 1 / (level - z))
    after, before = (matsubara_sum(green, z, beta, eta, side) for side in ("0+", "0-"))
    derived = page.step(
        r"The Matsubara sums give $\langle d d^\dagger \rangle = G(0^+)$ and "
        r"$\langle d^\dagger d \rangle = \eta G(0^-)$.",
        "C_d",
        sp.diag(after, eta * before),
    )
    n = Named("n", 1 / (sp.exp(beta * level) - eta))
    page.claim(
        "C_d",
        printed=sp.diag(1 - eta * n, n),
        derived=derived,
        result=sp.diag(1 + eta * n, n),
        note=r"With $\eta = 1$ for bosons, as this appendix has it, "
        r"$\langle d d^\dagger \rangle = 1 + \eta n$.",
        scope=GENERAL,
        try_first={beta: 1, level: sp.log(2)},
    )
    levels = np.arange(100)
    weights = [np.exp(-0.9 * levels[:top]) / np.exp(-0.9 * levels[:top]).sum() for top in (99, 2)]
    raised = [levels[1:], [1, 0]]
    page.independently(
        "Boltzmann sums over number states",
        [at(derived, {eta: sign, beta: 1, level: 0.9}).diagonal() for sign in (1, -1)],
        [[w @ up, w @ levels[: len(w)]] for w, up in zip(weights, raised, strict=True)],
        scope=r"$\beta \epsilon = 0.9$",
        tolerance=1e-12,
    )


@derive("B7", "The Nambu correlation matrix", "corrected", rests_on=["B6"], affects=["Eq. B8"])
def nambu_correlations(page: Page) -> None:
    page.remark(
        r"The upper block is $\langle a a^\dagger \rangle$, and the lower one "
        r"$C = \langle a^\dagger a \rangle$. Both follow from Eq. B6 by a real Bogoliubov "
        r"transformation $a = U d + V d^\dagger$."
    )
    problems = {name: two_modes(name) for name in ("fermion", "boson")}

    def upper_and_lower(upper: Residual, lower: Residual) -> dict[str, Any]:
        return {name: upper(p).col_join(lower(p)) for name, p in problems.items()}

    matrix = r"C = \begin{pmatrix} I %s \eta C%s & F \\ \eta F^* & C \end{pmatrix}"
    page.claim(
        "C",
        printed=upper_and_lower(lambda p: p.one - p.eta * p.C, lambda p: p.eta * p.F),
        derived=upper_and_lower(lambda p: p.G, lambda p: p.F.T),
        result=upper_and_lower(lambda p: p.one + p.eta * p.C.T, lambda p: p.eta * p.F),
        shown=matrix % ("-", ""),
        corrected=matrix % ("+", "^T"),
        note=r"The sign of Eq. B6 again. The opposite convention for $\eta$ would spoil the "
        r"block $\eta F^*$ instead. The transpose matters only for complex $C$.",
        scope=TWO_MODES,
        try_first=EASY,
    )
    states = {name: thermal_state(name, paired=True) for name in SIGNS}
    page.independently(
        "Traces over a Gibbs state with complex hopping and pairing",
        {name: state.nambu for name, state in states.items()},
        {
            name: np.block(
                [
                    [np.eye(s.space.modes) + SIGNS[name] * s.correlation.T, s.pairing],
                    [SIGNS[name] * s.pairing.conj(), s.correlation],
                ]
            )
            for name, s in states.items()
        },
        scope="two boson modes and three fermion modes",
        tolerance=1e-8,
    )


def upper_row(p: Problem) -> Any:
    return (p.one + p.eta * p.C) @ p.u + p.F @ p.v + p.eta * p.n * p.u


def lower_row(p: Problem) -> Any:
    return p.eta * p.F @ p.u + p.C @ p.v - p.n * p.v


@derive("B8", "The upper row of the eigenvalue equation", "corrected", rests_on=["B6", "B7"])
def upper_equation(page: Page) -> None:
    _refute(
        page,
        lambda p: (p.one - p.eta * p.C) @ p.u + p.F @ p.v - (1 - p.eta * p.n) * p.u,
        upper_row,
        "fermion",
        "boson",
        shown=r"(1 - \eta C) u + F v = (1 - \eta n) u",
        corrected=r"(1 + \eta C) u + F v = -\eta n u",
        note="Besides the sign of Eq. B6: both rows of one eigenvector belong to the same "
        r"eigenvalue, and for bosons the metric $\sigma_3$ enters.",
    )


@derive("B9", "The lower row of the eigenvalue equation", "holds", rests_on=["B6", "B7"])
def lower_equation(page: Page) -> None:
    page.remark(
        r"With $a = U d + V d^\dagger$, the first columns $u = V$ and $v = -\eta U$ form the "
        "eigenvector for the first occupation. The two sides are compared by their difference."
    )
    page.claim(
        "0",
        printed={name: lower_row(two_modes(name)) for name in SIGNS},
        derived=sp.zeros(2, 1),
        shown=r"\eta F^* u + C v = n v",
        scope=TWO_MODES,
    )
    _meet_fock_space(page, lower_row, "fermion", "boson")


def centred_upper_row(p: Problem) -> Any:
    return p.minus @ p.u + p.F @ (p.u - p.v) + (2 * p.n - 1) / 2 * p.u


def centred_lower_row(p: Problem) -> Any:
    return -p.F @ p.u + (p.C - p.one / 2) @ p.v - (2 * p.n - 1) / 2 * p.v


@derive("B10", "The upper row for fermions", "corrected", rests_on=["B8"])
def centred_upper_equation(page: Page) -> None:
    statement = r"\left( C - \frac{1}{2} \right) u %s F v = -\left( n - \frac{1}{2} \right) u"
    _refute(
        page,
        lambda p: (p.C - p.one / 2) @ p.u + p.F @ p.v + (p.n - HALF) * p.u,
        centred_upper_row,
        "fermion",
        shown=statement % "+",
        corrected=statement % "-",
        note="$F v$ has the wrong sign. Eqs. B12 and B13 follow from the corrected form only.",
    )
    generic = any_size()
    page.independently(
        "The corrected Eq. B8 in matrices of any size",
        centred_upper_row(generic),
        -upper_row(generic),
        scope=GENERAL,
    )


@derive("B11", "The lower row for fermions", "holds", rests_on=["B9"])
def centred_lower_equation(page: Page) -> None:
    _combine(
        page,
        r"Set $\eta = -1$ in Eq. B9 and subtract $v/2$.",
        centred_lower_row,
        lower_row,
        r"-F u + \left( C - \frac{1}{2} \right) v = \left( n - \frac{1}{2} \right) v",
    )


_PAIRED_ROW = r"\left( C - \frac{1}{2} %s F \right) \%s = -\left( n - \frac{1}{2} \right) \%s"


@derive("B12", "The sum of the two rows", "holds", rests_on=["B10", "B11"])
def sum_of_rows(page: Page) -> None:
    _combine(
        page,
        r"Add Eq. B11 to the corrected Eq. B10, with $\phi = u + v$ and $\psi = u - v$.",
        lambda p: p.minus @ (p.u + p.v) + (2 * p.n - 1) / 2 * (p.u - p.v),
        lambda p: lower_row(p) - upper_row(p),
        _PAIRED_ROW % ("-", "phi", "psi"),
    )


@derive("B13", "The difference of the two rows", "holds", rests_on=["B10", "B11"])
def difference_of_rows(page: Page) -> None:
    _combine(
        page,
        r"Subtract Eq. B11 from the corrected Eq. B10, with $\phi = u + v$ and $\psi = u - v$.",
        lambda p: p.plus @ (p.u - p.v) + (2 * p.n - 1) / 2 * (p.u + p.v),
        lambda p: -lower_row(p) - upper_row(p),
        _PAIRED_ROW % ("+", "psi", "phi"),
    )


@derive("B14", "Peschel's equation", "corrected", rests_on=["B12", "B13"])
def peschel_equation(page: Page) -> None:
    def residual(sign: int) -> Residual:
        return lambda p: (p.minus @ p.plus - (2 * p.n - 1) ** 2 / 4 * p.one) @ (p.u + sign * p.v)

    statement = (
        r"\left( C - \frac{1}{2} - F \right) \left( C - \frac{1}{2} + F \right) \%s"
        r" = \left( n - \frac{1}{2} \right)^2 \%s"
    )
    _refute(
        page,
        residual(1),
        residual(-1),
        "fermion",
        shown=statement % ("phi", "phi"),
        corrected=statement % ("psi", "psi"),
        note=r"By Eqs. B12 and B13 this product acts on $\psi$; for $\phi$ the factors change "
        "places. The eigenvalues, and so all entropies, are unaffected.",
    )
    level = sp.Symbol("epsilon_l", real=True)
    page.claim(
        r"(n_l - 1/2)^2",
        printed=sp.tanh(level / 2) ** 2 / 4,
        derived=(matsubara_sum(1 / (z - level), z, 1, "fermion", "0-") - HALF) ** 2,
        note="Stated in the text below the equation.",
        scope=GENERAL,
    )
