"""Eqs. 62 to 65: two hyperfine states with Rashba coupling."""

from functools import cache

import numpy as np
import sympy as sp

from derivations import fock
from derivations.bose_hubbard import forms
from derivations.bose_hubbard.action import FREQUENCIES, hopping_energy, lehmann_sum, site_energy
from derivations.bose_hubbard.forms import E_1, Delta_k, Lambda_0, Omega, gamma, lambda_
from derivations.bose_hubbard.meanings import (
    NEIGHBOURS,
    SITES,
    SPINOR,
    notation,
    on_plane_wave,
    plane_wave,
)
from derivations.bose_hubbard.symbols import U, epsilon_k, k_x, k_y, mu, n_0, n_1, n_2, t
from derivations.fock import Array
from derivations.notation import SIGMA, beta, z
from symbolic_core.latex import Meaning, parse
from symbolic_core.matrices import IndexRange, OpenMeaning
from symbolic_core.notebook import GENERAL, Page, at, derive

Lambda_1, Lambda_2 = sp.symbols("Lambda_1 Lambda_2", positive=True)
ROOTS = (Lambda_0, Lambda_1, Lambda_2)

SAMPLE = {U: 1, n_0: 1, mu: 0.2, Omega: 0.01, lambda_: 0.4, epsilon_k: -0.05, Delta_k: 0.03 + 0.04j}
SAMPLE_SCOPE = (
    r"$\mu = 0.2$, $\Omega = 0.01$, $\lambda = 0.4$, $\epsilon_k = -0.05$, "
    r"$\Delta_k = 0.03 + 0.04 i$, $U = 1$"
)
EASY: dict[sp.Symbol, sp.Expr | int] = {
    U: 1,
    mu: sp.Rational(1, 4),
    Omega: 0,
    lambda_: sp.S.Half,
    epsilon_k: 0,
    Delta_k: 0,
    z: 1,
    Lambda_0: -sp.Rational(1, 4),
    Lambda_1: sp.Rational(3, 4),
    Lambda_2: sp.Rational(1, 4),
}


def two_state_energy(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """The on-site terms of Eqs. 62 and 63."""
    interaction = lambda_ * U * first * second
    return site_energy(first) + site_energy(second) + interaction - Omega * (first - second)


def site_greens() -> tuple[sp.Expr, sp.Expr]:
    def cost(first: sp.Expr, second: sp.Expr) -> sp.Expr:
        return two_state_energy(first, second) - two_state_energy(n_0, 0)

    return (
        lehmann_sum(n_0, cost(n_0 + 1, 0), cost(n_0 - 1, 0)),
        lehmann_sum(sp.S.Zero, cost(n_0, 1), sp.S.Zero),
    )


def spin_orbit_matrix() -> sp.Matrix:
    """The first term of Eq. 63 on a plane wave, with d = r - r'."""
    total = sp.zeros(2)
    for d_x, d_y in NEIGHBOURS:
        wave = sp.exp(-sp.I * (k_x * d_x + k_y * d_y))
        total += sp.I * gamma * (SIGMA[1] * d_y - SIGMA[2] * d_x) * wave
    return total.applyfunc(sp.expand_complex)


def inverse_green(greens: tuple[sp.Expr, sp.Expr]) -> sp.Matrix:
    hopping = sp.Matrix([[epsilon_k, Delta_k], [sp.conjugate(Delta_k), epsilon_k]])
    return sp.diag(*(1 / green for green in greens)) - hopping


def sample_green(frequencies: Array) -> Array:
    """G at `SAMPLE`, with the site's part from Fock space."""
    first, second = fields = fock.bosons(2, cutoff=3)
    site = fock.site_hamiltonian(first, 0.21) + fock.site_hamiltonian(second, 0.19)
    site = site + 0.4 * first.T @ first @ second.T @ second
    local = fock.resolvent(site, fields, frequencies)
    hopping = np.array([[-0.05, 0.03 + 0.04j], [0.03 - 0.04j, -0.05]])
    return np.linalg.inv(np.linalg.inv(local) - hopping)


@cache
def rashba_notation() -> Meaning:
    """With one boson on a site, and the derived Green functions of that site."""
    first, second = (sp.factor(green.subs(n_0, 1)) for green in site_greens())
    return notation() | {
        r"\gamma": gamma,
        r"\Omega": Omega,
        r"\lambda": lambda_,
        r"\Delta_{\bf k}": Delta_k,
        "E_1": E_1.value,
        r"G_1(\omega_n)": first,
        r"G_2(\omega_n)": second,
        r"G_1(\Lambda_{#1 {\bf k}})": lambda j: first.subs(z, ROOTS[j]),
        r"G_2(\Lambda_{#1, {\bf k}})": lambda j: second.subs(z, ROOTS[j]),
        r"\Lambda_{#1 {\bf k}}": lambda j: ROOTS[j],
        r"\Lambda_{#1, {\bf k}}": lambda j: ROOTS[j % 3],
        r"\Lambda_{#1 + #2 {\bf k}}": lambda j, step: ROOTS[(j + step) % 3],
    }


ACTION_MATRIX = r"""\begin{pmatrix}
    -G_1^{-1}(\omega_n) + \epsilon_{\bf k} & \Delta_{\bf k} \\
    \Delta_{\bf k} & -G_2^{-1}(\omega_n) + \epsilon_{\bf k} \end{pmatrix}"""
"""The right side of Eq. 65, as printed."""


@derive("62", "Two hyperfine states", "definition")
def two_state_hamiltonian(page: Page) -> None:
    numbers = {1: n_1, 2: n_2}
    local = two_state_energy(n_1, n_2).subs(Omega, 0)
    lattice = on_plane_wave(NEIGHBOURS)
    page.defines(
        r"The model. Later equations take $t_1 = t_2 = t$.",
        r"""\hat H'_0 = \sum_{{\bf r} a} [-\mu \hat n_{{\bf r} a}
                + U \hat n_{{\bf r} a} (\hat n_{{\bf r} a} - 1)/2]
            + \lambda U \sum_{\bf r} \hat n_{{\bf r} 1} \hat n_{{\bf r} 2} \\
            - \sum_{\langle {\bf r} {\bf r}' \rangle a} t_a
                \hat b_{{\bf r} a}^\dagger \hat b_{{\bf r}' a}""",
        lattice
        | Meaning(ranges={"a": numbers})
        | {
            r"\hat H'_0": SITES.sum(local + (n_1 + n_2) * hopping_energy()),
            r"\sum_{\langle {\bf r} {\bf r}' \rangle a} #1": parse(
                r"\sum_a \sum_{\langle {\bf r} {\bf r}' \rangle} #1"
            ),
            r"\hat n_{{\bf r} #1}": numbers.get,
            r"\hat b_{#1 a}^\dagger \hat b_{#2 a}": parse(
                r"\hat n_{{\bf r} a} \hat b_{#1}^\dagger \hat b_{#2}"
            ),
            r"\lambda": lambda_,
            "t_a": t,
        },
        scope="the hopping on a plane wave, the rest on a number state",
    )


@derive("63", "Rashba coupling", "definition")
def spin_orbit_hamiltonian(page: Page) -> None:
    shift = two_state_energy(*(sp.conjugate(u) * u for u in SPINOR)).diff(Omega) * Omega
    page.defines(
        r"The model. The sum takes each bond in both directions, and $d_{rr'} = r - r'$.",
        r"""\hat H'_1 = i \gamma \sum_{\langle {\bf r} {\bf r}' \rangle} \hat\Psi_{\bf r}^\dagger \,
                \hat z \cdot (\vec\sigma \times {\bf d}_{{\bf r} {\bf r}'}) \hat\Psi_{{\bf r}'}
            - \sum_{\bf r} \Omega \hat\Psi_{\bf r}^\dagger \sigma_z \hat\Psi_{\bf r}""",
        on_plane_wave(NEIGHBOURS)
        | {
            r"\hat H'_1": SITES.sum((SPINOR.H * spin_orbit_matrix() * SPINOR)[0] + shift),
            r"\hat\Psi_{#1}": lambda site: SPINOR * (plane_wave(site) if site.is_Matrix else 1),
            r"\hat z \cdot (\vec\sigma \times #1)": lambda d: SIGMA[1] * d[1] - SIGMA[2] * d[0],
            r"{\bf d}_{#1 #2}": lambda site, end: site - end,
            r"\sigma_z": SIGMA[3],
            r"\gamma": gamma,
            r"\Omega": Omega,
        },
        scope="a plane wave",
    )


@derive(
    "64", "The Green functions of one site", "corrected", rests_on=["62", "63"], gravity="major"
)
def site_green_functions(page: Page) -> None:
    energy = page.premise("The energy of a site.", "E(n_1, n_2)", two_state_energy(n_1, n_2))
    page.result(forms.rashba_site_energy, energy, scope=GENERAL)
    first, second = (green.subs(n_0, 1) for green in site_greens())
    page.step(
        "The ground state is taken to be $(1, 0)$. A boson in the second state can only be added.",
        "G_2",
        second,
    )
    page.printed(
        r"""G_1(\omega_n) = \frac{-1}{i\omega_n + E_1} + \frac{2}{i\omega_n + E_1 - U} \\
        G_2(\omega_n) = \frac{1}{i\omega_n - E_2} \\
        E_1 = \mu + \Omega, \quad E_2 = \mu - \Omega - \lambda U""",
        rashba_notation(),
        abbreviations=["E_1", "E_2"],
        corrected={"- E_2": "+ E_2"},
        note="The sign of $E_2$ in $G_2$: adding a boson in the second state costs $-E_2$. So "
        "$(1, 0)$ is the ground state only for $E_2 < 0$. The text counts $E_2$ among the "
        r"positive roots. Whether Figs. 9 and 10 are affected depends on their $\mu$, which the "
        "paper gives only as the tip of the Mott lobe: $E_2$ is positive at the tip for one "
        "species, and negative at that for two.",
        scope=GENERAL,
        try_first=EASY,
    )
    hopping = at(-inverse_green((sp.oo, sp.oo)), SAMPLE)
    page.independently(
        "The resolvent of the Hamiltonian of one site in Fock space",
        [at(sp.diag(first, second), {**SAMPLE, z: w}) for w in FREQUENCIES],
        np.linalg.inv(np.linalg.inv(sample_green(FREQUENCIES)) + hopping),
        scope=SAMPLE_SCOPE,
        tolerance=1e-12,
    )


@derive(
    "65",
    "The action with Rashba coupling",
    "corrected",
    rests_on=["46", "63", "64"],
    affects=["Eq. 66", "Eq. 67"],
    gravity="minor",
)
def rashba_action(page: Page) -> None:
    coupling = page.step(
        "On a plane wave, the spin-orbit term of Eq. 63 is a Hermitian matrix.",
        "H_k",
        spin_orbit_matrix(),
    )
    page.result(forms.rashba_coupling, coupling[0, 1], scope=GENERAL)
    G_1, G_2 = sp.symbols("G_1 G_2")
    inverse = sp.diag(1 / G_1, 1 / G_2) - epsilon_k * sp.eye(2) - coupling
    field, adjoint = sp.Matrix(sp.symbols("phi_1:3")), sp.Matrix([sp.symbols("phibar_1:3")])
    frequencies = IndexRange("omega", varying=[G_1, G_2, *field, *adjoint])
    meaning = (
        rashba_notation()
        | OpenMeaning(ranges={r"\omega_n": frequencies})
        | {
            r"S_{\rm Mott}^{NA}": -frequencies.sum((adjoint * inverse * field)[0]) / beta,
            r"\sum_{a,b=1,2} #1": lambda matrix_product: matrix_product,
            r"\Phi(\omega_n, {\bf k})": field,
            r"\Phi^\dagger(\omega_n, {\bf k})": adjoint,
            r"G^{-1}(\omega_n, {\bf k})": inverse,
            r"G_{\rm NA}^{-1}(\omega_n, {\bf k})": inverse,
            r"G_1(\omega_n)": G_1,
            r"G_2(\omega_n)": G_2,
            r"\Delta_{\bf k}": coupling[0, 1],
        }
    )
    page.defines(
        r"This defines $G^{-1}$, with the sign of Eq. 46. The sum over $a, b$ is that of the "
        "matrix product.",
        r"""S_{\rm Mott}^{NA} = -\sum_{a,b=1,2} \frac{1}{\beta} \sum_{\omega_n}
            \int \frac{d^2k}{(2\pi)^2} \Phi^\dagger(\omega_n, {\bf k})
            \times G^{-1}(\omega_n, {\bf k}) \Phi(\omega_n, {\bf k})""",
        meaning,
        immaterial=["a,b=1"],  # no factor has these indices
        scope=GENERAL,
    )
    page.printed(
        r"G_{\rm NA}^{-1}(\omega_n, {\bf k}) = " + ACTION_MATRIX,
        meaning,
        corrected={"=": "= -", r"\Delta_{\bf k} -G_2": r"\Delta_{\bf k}^* & -G_2"},
        note="The lower left entry lacks a conjugate, whichever overall sign is meant. With the "
        "first line, that sign is wrong too: the minus of the action is counted twice. The "
        r"cubic below Eq. 66 has $|\Delta_k|^2$, which shows what was meant.",
        scope=GENERAL,
        try_first={G_1: 1, G_2: 1, epsilon_k: 1, gamma: 1, k_x: sp.pi / 2, k_y: 0},
    )
    page.printed(
        r"\Delta_{\bf k} = 2 \gamma [i \sin(k_x) + \sin(k_y)]", meaning, scope=GENERAL, in_text=True
    )
    page.lemma(
        "The later equations start from this matrix",
        inverse_green((G_1, G_2)).subs(Delta_k, coupling[0, 1]),
        inverse,
        scope=GENERAL,
    )
    (first, upper), (lower, second) = (-inverse_green(site_greens()).subs(z, 0)).tolist()
    lowest = (first + second) / 2 - sp.sqrt(sp.factor((first - second) / 2) ** 2 + upper * lower)
    page.result(forms.rashba_stability, lowest, scope=GENERAL)

    shift, one = np.roll(np.eye(3), 1, axis=1), np.eye(3)
    hops = np.kron(np.kron(shift, one), [[0, 1], [-1, 0]])
    hops = hops - 1j * np.kron(np.kron(one, shift), [[0, 1], [1, 0]])
    momenta = 2 * np.pi * np.arange(3) / 3
    bands = [at(coupling, {gamma: 1, k_x: x, k_y: y}) for x in momenta for y in momenta]
    page.independently(
        "The spectrum of Eq. 63 in real space",
        np.sort(np.linalg.eigvalsh(bands), axis=None),
        np.linalg.eigvalsh(hops + hops.conj().T),
        scope=r"a torus of $3 \times 3$ sites",
        tolerance=1e-12,
    )
