"""Eqs. 45 to 48: the Bose-Hubbard model and its strong-coupling action.

In this section G = -<phi phi*>, opposite in sign to Sec. II.
"""

from functools import cache

import numpy as np
import sympy as sp

from derivations import fock
from derivations.bose_hubbard import forms
from derivations.bose_hubbard.meanings import (
    BONDS,
    MATSUBARA,
    MOMENTA,
    NEIGHBOURS,
    SITES,
    notation,
    on_plane_wave,
)
from derivations.bose_hubbard.symbols import U, epsilon_k, g_0, k_x, k_y, mu, n, n_0, t
from derivations.notation import beta, z
from symbolic_core.gaussian import complex_fields, gaussian_integral
from symbolic_core.latex import Meaning
from symbolic_core.matrices.sums import family
from symbolic_core.notebook import GENERAL, Page, at, derive

FREQUENCIES = np.array([0.3j, -1.1j, 2.5j])

phi, phibar = sp.symbols(r"\phi {\phi^*}")


def hopping_energy() -> sp.Expr:
    """The eigenvalue of the hopping term of Eq. 45 on a plane wave."""
    waves = (sp.exp(sp.I * (k_x * d_x + k_y * d_y)) for d_x, d_y in NEIGHBOURS)
    return -t * sp.expand_complex(sp.Add(*waves))


def site_energy(count: sp.Expr) -> sp.Expr:
    return -mu * count + U * count * (count - 1) / 2


def lehmann_sum(count: sp.Expr, added: sp.Expr, removed: sp.Expr) -> sp.Expr:
    """-<T b b†> in a number state, given what adding and what removing a boson cost."""
    return (count + 1) / (z - sp.expand(added)) - count / (z + sp.expand(removed))


def local_green() -> sp.Expr:
    energy = site_energy(n_0)
    return lehmann_sum(n_0, site_energy(n_0 + 1) - energy, site_energy(n_0 - 1) - energy)


@cache
def static_inverse() -> sp.Expr:
    """G_0^-1(0)."""
    return sp.factor(1 / local_green().subs(z, 0))


def quartic_term(field: sp.Expr, conjugate: sp.Expr) -> sp.Expr:
    return g_0 * (conjugate * field) ** 2 / 2


def _at_one_point() -> Meaning:
    """A local action is compared through its integrand."""
    return notation() | {
        r"\int_0^\beta d\tau \int d^d r #1": lambda integrand: integrand,
        r"\phi({\bf r}, \tau)": phi,
        "^*": lambda value: value.xreplace({phi: phibar, phibar: phi}),
        "g_0": g_0,
    }


@derive("45", "The Bose-Hubbard Hamiltonian", "definition")
def hamiltonian(page: Page) -> None:
    page.defines(
        r"The model, $\hat H = \hat H_0 + \hat H_1$. Each bond is counted once.",
        r"""\hat H_1 = -t \sum_{\langle {\bf r} {\bf r}' \rangle}
            \left( \hat b_{\bf r}^\dagger \hat b_{{\bf r}'} + {\rm h.c.} \right) \\
        \hat H_0 = \sum_{\bf r} \left[ -\mu \hat b_{\bf r}^\dagger \hat b_{\bf r}
            + \frac{U}{2} \hat b_{\bf r}^\dagger \hat b_{\bf r}
            (\hat b_{\bf r}^\dagger \hat b_{\bf r} - 1) \right]""",
        on_plane_wave(BONDS)
        | {
            r"\hat H_1": SITES.sum(hopping_energy()),
            r"\hat H_0": SITES.sum(site_energy(n)),
            r"\hat b_{\bf r}^\dagger \hat b_{\bf r}": n,
        },
        scope="the hopping on a plane wave, the rest on a number state",
    )


@derive("46", "The strong-coupling action", "holds", rests_on=["45"])
def effective_action(page: Page) -> None:
    epsilon = page.step(
        "Plane waves diagonalise the hopping of Eq. 45.", r"\epsilon_k", hopping_energy()
    )
    local = sp.Symbol("G_0")
    (psibar, psi), (jbar, j) = complex_fields("psi j", "boson")
    exponent = page.step(
        r"A field $\psi$ decouples the hopping, for each $k$ and $\omega_n$. It adds to the "
        "source $j$ of isolated sites, which respond to second order with $G_0$.",
        "-S",
        psibar * psi / epsilon_k - local * (psibar + jbar) * (psi + j),
    )
    generating = gaussian_integral(exponent, [(psibar, psi)]).exponent
    variance = page.step(
        r"Integrate over $\psi$ and differentiate with respect to the sources.",
        r"\langle \phi \phi^* \rangle",
        sp.factor(generating.diff(j, jbar)),
    )
    momentum, frequency = MOMENTA.label(), MATSUBARA.label()
    field, conjugate, green = map(family, (phi, phibar, local))
    mode = conjugate(frequency, momentum) * field(frequency, momentum)
    mode /= beta * variance.subs(local, green(frequency))
    page.printed(
        r"""S_0 = \frac{1}{\beta} \sum_{{\bf k}, \omega_n} \phi^*(\omega_n, {\bf k})
            \left[ -G_0^{-1}(\omega_n) + \epsilon_{\bf k} \right] \phi(\omega_n, {\bf k})""",
        notation()
        | {
            "S_0": MOMENTA.sum(MATSUBARA.sum(mode, frequency), momentum),
            r"\phi(#1, #2)": field,
            r"\phi^*(#1, #2)": conjugate,
            r"G_0(#1)": green,
        },
        scope=GENERAL,
        note=r"The quadratic part, for $\phi(\omega_n) = \int d\tau \, e^{i\omega_n\tau} "
        r"\phi(\tau)$. The four-point vertices of a site are left to $S_1$.",
    )
    page.defines(
        "An assumption: the vertices of a site are cut off at the fourth order, and that one is "
        "taken to be instantaneous.",
        r"S_1 = \frac{g_0}{2} \int_0^\beta d\tau \int d^d r \, |\phi({\bf r}, \tau)|^4",
        _at_one_point() | {"S_1": quartic_term(phi, phibar)},
        scope=GENERAL,
    )
    page.printed(
        r"\epsilon_{\bf k} = -2t (\cos k_x + \cos k_y)",
        notation() | {r"\epsilon_{\bf k}": epsilon},
        scope=GENERAL,
        in_text=True,
    )
    page.result(forms.kinetic_energy, epsilon - epsilon.subs({k_x: 0, k_y: 0}), scope=GENERAL)

    def inverse_green(hopping: float) -> fock.Array:
        a, b = fock.bosons(2, cutoff=4)
        local_part = fock.site_hamiltonian(a, 0.4) + fock.site_hamiltonian(b, 0.4)
        dimer = local_part - hopping * (a.T @ b + b.T @ a)
        return np.linalg.inv(fock.resolvent(dimer, [a, b], FREQUENCIES))

    slope = (inverse_green(1e-5) - inverse_green(-1e-5)) / 2e-5
    page.independently(
        "Exact diagonalisation of two sites: to first order in $t$, the hopping matrix is "
        "subtracted from the inverse Green function",
        slope,
        [[[0, 1], [1, 0]]] * len(FREQUENCIES),
        scope=r"$\mu = 0.4 U$, three frequencies",
        tolerance=1e-6,
    )


@derive("47", "The Green function of one site", "holds", rests_on=["45"])
def site_green_function(page: Page) -> None:
    page.premise("The energy of $n$ bosons on a site, from Eq. 45.", "E(n)", site_energy(n))
    green = page.step(
        r"From the ground state, $\hat b^\dagger$ leads only to $n_0 + 1$ bosons, with the weight "
        r"$n_0 + 1$, and $\hat b$ only to $n_0 - 1$, with the weight $n_0$.",
        "G_0",
        local_green(),
    )
    meaning = notation() | {
        r"G_0(\omega_n)": green,
        "E_p(n_0)": site_energy(n_0 + 1) - site_energy(n_0),
        "E_h(n_0)": site_energy(n_0 - 1) - site_energy(n_0),
    }
    page.printed(
        r"""G_0(\omega_n) = \frac{-n_0}{i\omega_n + E_h(n_0)}
            + \frac{n_0 + 1}{i\omega_n - E_p(n_0)}""",
        meaning,
        scope=GENERAL,
    )
    page.printed(
        r"E_p(n_0) = -\mu + U n_0, \quad E_h(n_0) = \mu - U (n_0 - 1)",
        meaning,
        scope=GENERAL,
        in_text=True,
    )
    page.result(forms.mott_threshold, static_inverse(), scope=GENERAL)

    [b] = fock.bosons(1, cutoff=6)
    fillings = (1, 2, 3)
    sites = [fock.site_hamiltonian(b, filling - 0.7) for filling in fillings]
    page.independently(
        "The resolvent of the Hamiltonian of one site in Fock space",
        [[at(green, {U: 1, n_0: m, mu: m - 0.7, z: w}) for w in FREQUENCIES] for m in fillings],
        [fock.resolvent(site, [b], FREQUENCIES)[:, 0, 0] for site in sites],
        scope="fillings 1 to 3, three frequencies",
        tolerance=1e-12,
    )


@derive("48", "Mean-field form of the quartic term", "holds", rests_on=["46", "47"])
def mean_field(page: Page) -> None:
    condensate, small = sp.Symbol("Delta_0", positive=True), sp.Symbol("s")
    field, conjugate = condensate + small * phi, condensate + small * phibar
    quartic = page.premise(
        r"The integrand of $S_1$ for a uniform $\Delta_0$ and a fluctuation of order $s$.",
        "s_1",
        quartic_term(field, conjugate),
    )
    second_order = page.step(
        "Its part of second order.", "s_1^{(2)}", sp.expand(quartic).coeff(small, 2)
    )
    page.printed(
        r"""S_1^{\rm MF} = \frac{g_0 \Delta_0^2}{2} \int_0^\beta d\tau \int d^d r \,
            [\phi({\bf r}, \tau)^2 + \phi^*({\bf r}, \tau)^2 + 4 |\phi({\bf r}, \tau)|^2]""",
        _at_one_point() | {r"S_1^{\rm MF}": second_order, r"\Delta_0": condensate},
        scope=GENERAL,
    )
    threshold = sp.Symbol("G_0^{-1}(0)")
    uniform = (-threshold + hopping_energy().subs({k_x: 0, k_y: 0})) * conjugate * field
    force = page.step(
        "The first order must vanish, together with that of $S_0$.",
        "0",
        sp.factor(sp.expand(uniform + quartic).coeff(small * phibar)),
    )
    rest, weight = sp.Poly(force, condensate).all_coeffs()[2::-2]
    saddle = -rest / weight
    page.printed(
        r"\Delta_0^2 = [G_0^{-1}(0) + z t] / g_0",
        notation() | {r"\Delta_0^2": saddle, "G_0(0)": 1 / threshold, "g_0": g_0},
        scope=GENERAL,
        note="With the coordination number $z = 4$.",
        in_text=True,
    )

    fluctuations, step = np.exp(1j * np.arange(5)), 1e-4
    around = 1.3 / 2 * np.abs(0.7 + step * np.outer([-1, 0, 1], fluctuations)) ** 4
    point = {g_0: 1.3, condensate: 0.7}
    page.independently(
        r"Second differences of $g_0 |\phi|^4 / 2$",
        [at(second_order, {**point, phi: f, phibar: f.conjugate()}) for f in fluctuations],
        np.diff(around, 2, axis=0)[0] / (2 * step**2),
        scope="five directions in the complex plane",
        tolerance=1e-6,
    )
