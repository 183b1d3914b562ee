"""Eqs. 49 to 51: the Green function of the Mott phase, its lobes, and the state that it defines."""

from functools import cache

import numpy as np
import sympy as sp

import symbolic_core
from derivations import fock
from derivations.bose_hubbard import forms
from derivations.bose_hubbard.action import FREQUENCIES, local_green, static_inverse
from derivations.bose_hubbard.forms import epsilon_0, y_k
from derivations.bose_hubbard.meanings import notation
from derivations.bose_hubbard.symbols import UNIT_FILLING, E_h, E_p, U, epsilon_k, mu, mu_0, n_0, t
from derivations.notation import z
from symbolic_core import facts
from symbolic_core.gaussian import complex_fields, gaussian_average, green_kernel
from symbolic_core.matrices import IndexRange, OpenMeaning
from symbolic_core.named import Named
from symbolic_core.notebook import GENERAL, Page, at, derive, supplement

WEIGHT = sp.Symbol("z", positive=True)
FINAL, INITIAL = sp.symbols(r"{\phi_f^*} \phi_i")
MODE = (WEIGHT, FINAL, INITIAL)
"""What each independent mode of a Gaussian state has of its own."""

SAMPLE = {U: 1, n_0: 2, mu: 1.4, epsilon_k: -0.04}


@cache
def mott_green() -> sp.Expr:
    """[G_0^-1 - epsilon_k]^-1 as one fraction, with a monic denominator."""
    numerator, denominator = sp.fraction(sp.cancel(1 / (1 / local_green() - epsilon_k)))
    leading = sp.Poly(denominator, z).LC()
    return (numerator / leading) / sp.collect(sp.expand(denominator / leading), z, sp.factor)


@cache
def mott_poles() -> tuple[sp.Expr, sp.Expr]:
    """The upper and the lower pole."""
    _, linear, constant = sp.Poly(sp.denom(mott_green()), z).all_coeffs()
    root = sp.sqrt(sp.expand(linear**2 - 4 * constant))
    return (-linear + root) / 2, (-linear - root) / 2


@cache
def equal_time_weight() -> sp.Expr:
    """<phi phi*> at tau = 0+ and zero temperature, with one pole on each side of the origin."""
    particle, hole = sp.symbols("P H", positive=True)
    green = sp.numer(mott_green()) / ((z - particle) * (z + hole))
    upper, lower = mott_poles()
    total = -symbolic_core.matsubara_sum(green, z, sp.oo, "boson", "0+")
    return total.subs({particle: upper, hole: -lower})


def free_state(page: Page, premise: str) -> tuple[sp.Expr, sp.Expr]:
    """The prefactor and the exponent that one of many independent modes gives their state."""
    page.assumes(facts.INDEPENDENT_MODES)
    green = page.premise(premise, "G(0^+)", WEIGHT)
    element = green_kernel([[green]], "boson").element([FINAL], [INITIAL])
    page.line(
        "The Gaussian state of unit trace with this correlation.",
        r"\rho",
        element.expr,
        sp.exp(FINAL * (1 - 1 / WEIGHT) * INITIAL) / WEIGHT,
    )
    gibbs = fock.bosons_with_green(np.diag([1.05, 1.1]), cutoff=12)
    modes = (1.05, 0.4 - 0.3j, 0.8j), (1.1, 0.2, 0.5)
    page.independently(
        "A Gibbs state of two modes between coherent states in Fock space",
        np.prod([at(element.expr, dict(zip(MODE, mode, strict=True))) for mode in modes]),
        fock.between_coherent_states(gibbs, *np.array([[0.4 + 0.3j, 0.2], [0.8j, 0.5]])),
        scope="$z = 1.05, 1.1$",
        tolerance=1e-11,
    )
    return element.prefactor, element.exponent


def free_mode(page: Page, premise: str) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Average over one factor of that state. Returns <phi phi*>, z, and lambda of Eq. 28."""
    weight = sp.Symbol("z", positive=True)
    [(phibar, phi)] = fields = complex_fields("phi", "boson")
    kernel = green_kernel([[weight]], "boson").element([phibar], [phi])
    exponent = page.premise(premise, "-S", kernel.exponent - phibar * phi)
    normal, anomalous = (gaussian_average(phi * last, exponent, fields) for last in (phibar, phi))
    page.remark(r"The Gaussian averages give $\lambda$ by Eq. 28. The anomalous one vanishes.")
    n = np.arange(200)
    page.independently(
        "The sum over number states, in which the state is diagonal",
        at(normal, {weight: 2.3}),
        (1 - 1 / 2.3) ** n @ (n + 1) / 2.3,
        scope="$z = 2.3$",
        tolerance=1e-12,
    )
    return normal, weight, sp.sqrt(normal**2 - anomalous**2)


@derive("49", "The Green function of the Mott phase", "holds", rests_on=["46", "47"])
def mott_green_function(page: Page) -> None:
    green, shifted = mott_green(), z + mu + U
    page.line(
        "Bring Eq. 47 to one denominator.", "G_0", local_green(), shifted / ((z - E_p) * (z + E_h))
    )
    page.line(
        r"Without a condensate the action is $S_0$, so $G^{-1} = G_0^{-1} - \epsilon_k$.",
        "G",
        green,
        shifted / ((z - E_p) * (z + E_h) - epsilon_k * shifted),
    )
    upper, lower = mott_poles()
    page.line(
        "The denominator is quadratic. Its roots $E_k^+$ and $E_k^-$ have the sum",
        "E_k^+ + E_k^-",
        upper + lower,
        epsilon_k - 2 * mu_0,
    )
    gap = page.line("They lie apart by", "R_k", upper - lower, forms.mott_gap.named())
    particle = Named("E_k^+", (epsilon_k - 2 * mu_0 + gap) / 2)
    weight = equal_time_weight()
    page.line(
        "The Mott state is stable while the roots have opposite signs. At zero temperature the "
        r"Matsubara sum at $\tau = 0^+$ then picks the residue of the positive one.",
        r"\langle \phi_k \phi_k^* \rangle",
        weight,
        (particle + mu + U) / gap,
    )
    page.printed(
        r"""G(\omega_n, {\bf k}) = \frac{z_{\bf k}}{i\omega_n - E_{\bf k}^+}
            + \frac{1 - z_{\bf k}}{i\omega_n - E_{\bf k}^-} \\
        E_{\bf k}^\pm = -\mu_0 + \frac{1}{2} \left( \epsilon_{\bf k}
            \pm \sqrt{\epsilon_{\bf k}^2 + U^2 + 4 U \epsilon_{\bf k} (n_0 + 1/2)} \right) \\
        z_{\bf k} = [E_{\bf k}^+ + \mu_0 + U (n_0 + 1/2)] / (E_{\bf k}^+ - E_{\bf k}^-)""",
        notation()
        | {
            r"G(\omega_n, {\bf k})": green,
            r"E_{\bf k}^+": upper,
            r"E_{\bf k}^-": lower,
            r"z_{\bf k}": weight,
        },
        scope=GENERAL,
        note="The text's $G(0^+) = z_k$ returns to the sign of Sec. II, "
        r"$G = +\langle \phi \phi^* \rangle$.",
    )
    page.defines(
        "The chemical potential from the middle of the lobe.",
        r"\mu_0 = \mu - U (n_0 - 1/2)",
        notation(),
        scope=GENERAL,
        in_text=True,
    )
    page.result(forms.mott_particle_pole, upper, scope=GENERAL)
    page.result(forms.mott_hole_pole, lower, scope=GENERAL)
    page.result(forms.mott_weight, weight, scope=GENERAL)
    page.result(forms.mott_gap, upper - lower, scope=GENERAL)
    page.result(forms.mott_weight_excess, weight - (n_0 + 1), scope=GENERAL)

    hamiltonian, p, h = fock.particle_hole_pair(-0.04, 1.4, 2)
    b = np.sqrt(3) * p + np.sqrt(2) * h.T
    created = b.T @ fock.ground_state(hamiltonian)
    page.independently(
        r"The resolvent and $\langle \hat b \hat b^\dagger \rangle$ of a particle and a hole in "
        "Fock space",
        [*(at(green, {**SAMPLE, z: w}) for w in FREQUENCIES), at(weight, SAMPLE)],
        [*fock.resolvent(hamiltonian, [b], FREQUENCIES)[:, 0, 0], created @ created],
        scope=r"$n_0 = 2$, $\mu = 1.4 U$, $\epsilon_k = -0.04 U$",
        tolerance=1e-10,
    )


@supplement("49", "The line through the tip of the Mott lobe", gravity="minor")
def mott_lobe(page: Page) -> None:
    boundary = page.premise(
        "A pole reaches the origin, and the Mott phase ends, when the bottom of the band is at",
        r"\epsilon_0",
        static_inverse(),
    )
    upper, lower = mott_poles()
    _, line = sp.solve_linear((upper + lower).subs(epsilon_k, epsilon_0), 0, [mu])
    page.step("A particle and a hole at the bottom of the band cost the same if", r"\mu", line)
    _, linear, constant = sp.Poly(sp.numer(sp.cancel(boundary.diff(mu))), mu).all_coeffs()
    tip_mu = page.step(
        "The boundary is stationary at the tip of the lobe.",
        r"\mu_c",
        (-linear + U * sp.sqrt(sp.factor(linear**2 - 4 * constant) / U**2)) / 2,
    )
    tip = boundary.subs(mu, tip_mu)
    page.lemma("The line meets the tip", line.subs(epsilon_0, tip), tip_mu, scope=GENERAL)
    page.result(forms.lobe_tip_energy, tip, scope=GENERAL)
    page.result(forms.tip_chemical_potential, line, scope=GENERAL)
    page.result(forms.mott_gap_near_tip, (upper - lower).subs(epsilon_k, tip + y_k), scope=GENERAL)
    page.printed(
        r"\mu/U = 2t/U + (n_0 - 1/2)",
        notation() | {r"\mu": line.subs(epsilon_0, -4 * t)},
        corrected={"2t": "-2t"},
        in_text=True,
        scope=GENERAL,
        note="From the caption of Fig. 1. With its sign of $2t$ the line misses the tip.",
        try_first={**UNIT_FILLING, t: sp.Rational(1, 25)},
    )
    potentials = np.linspace(1.001, 1.999, 20001)
    susceptibility = 3 / (2 - potentials) + 2 / (potentials - 1)
    page.independently(
        "The least static susceptibility of a site, by a scan over the chemical potential",
        at(tip, {U: 1, n_0: 2}),
        -1 / susceptibility.min(),
        scope="$n_0 = 2$",
        tolerance=1e-8,
    )


@derive("50", "The density matrix of the Mott phase", "holds", rests_on=["17", "49"])
def mott_density_matrix(page: Page) -> None:
    prefactor, exponent = free_state(page, "The momenta are independent. By Eq. 49, each has")
    momenta = IndexRange("k", varying=MODE)
    symbols = {
        r"\rho_{fi}^{\rm BH}": momenta.product(prefactor * sp.exp(exponent)),
        "K": momenta.product(prefactor),
        r"\det G(0^+)": momenta.product(WEIGHT),
        r"z_{\bf k}": WEIGHT,
        r"\phi_{f \bf k}^*": FINAL,
        r"\phi_{i \bf k}": INITIAL,
    }
    meaning = OpenMeaning(symbols, {r"{\bf k}": momenta})
    page.printed(
        r"""\rho_{fi}^{\rm BH}
            = K e^{\sum_{\bf k} \phi_{f {\bf k}}^* (1 - z_{\bf k}^{-1}) \phi_{i {\bf k}}}""",
        meaning,
        scope=GENERAL,
        note="This state is mixed even at $t = 0$: it has the correlation "
        r"$\langle \hat b \hat b^\dagger \rangle$ of the ground state, but is not that state.",
    )
    page.printed(
        r"K = [\det G(0^+)]^{-1} = \prod_{\bf k} z_{\bf k}^{-1}",
        meaning,
        scope=GENERAL,
        in_text=True,
    )


@derive("51", "The oscillator weight of the Mott phase", "holds", rests_on=["26", "28", "50"])
def mott_correlation(page: Page) -> None:
    average, weight, oscillator = free_mode(page, "The trace of a factor of Eq. 50 has the weight")
    page.printed(
        r"\langle \phi_{\bf k} \phi_{\bf k}^* \rangle = z_{\bf k} = \lambda_{\bf k}^{\rm Mott}",
        {
            r"\langle \phi_{\bf k} \phi_{\bf k}^* \rangle": average,
            r"z_{\bf k}": weight,
            r"\lambda_{\bf k}^{\rm Mott}": oscillator,
        },
        scope=GENERAL,
    )
