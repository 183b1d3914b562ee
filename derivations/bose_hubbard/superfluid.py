"""Eqs. 52 to 54: the Green functions of the superfluid and its oscillator weight."""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import sympy as sp

import symbolic_core
from derivations import fock
from derivations.bose_hubbard import forms
from derivations.bose_hubbard.action import FREQUENCIES, local_green, static_inverse
from derivations.bose_hubbard.forms import P_k, X_k, bogoliubov
from derivations.bose_hubbard.meanings import notation
from derivations.bose_hubbard.symbols import HALF, Sigma, U, epsilon_k, g_0, mu, mu_0, n_0, t, xi_k
from derivations.fock import Array
from derivations.notation import z
from symbolic_core.gaussian.linalg import cancel
from symbolic_core.latex import Meaning
from symbolic_core.named import Named, unfold
from symbolic_core.notebook import GENERAL, Page, at, derive, supplement

E_plus, E_minus = sp.symbols("{E_k^+} {E_k^-}", positive=True)
SAMPLE = {xi_k: 0.07, Sigma: 0.05, mu: 1.4, U: 1, n_0: 2}
SAMPLE_SCOPE = r"$n_0 = 2$, $\mu = 1.4 U$, $\xi_k = 0.07 U$, $g_0 \Delta_0^2 = 0.05 U$"


class GreenFunctions(NamedTuple):
    """G = normal / D and F = anomalous / D, where D = z^4 + linear z^2 + constant."""

    normal: sp.Expr
    anomalous: sp.Expr
    linear: sp.Expr
    constant: sp.Expr

    @property
    def denominator(self) -> sp.Expr:
        return z**4 + self.linear * z**2 + self.constant


def nambu_action(local: sp.Expr) -> sp.Matrix:
    """The matrix of S_0 + S_1^MF between (phi*(k), phi(-k)) and (phi(k), phi*(-k))."""
    diagonal = -1 / local + epsilon_k + 2 * Sigma
    return sp.Matrix([[diagonal, Sigma], [Sigma, diagonal.subs(z, -z)]])


@cache
def propagator() -> GreenFunctions:
    """Minus the inverse of `nambu_action`, by Cramer's rule."""
    (forward, pairing), (_, backward) = nambu_action(local_green()).tolist()
    (top, bottom), (top_back, bottom_back) = map(sp.fraction, map(sp.cancel, (forward, backward)))
    determinant = sp.Poly(top * top_back - pairing**2 * bottom * bottom_back, z)
    leading, _, linear, _, constant = determinant.all_coeffs()
    parts = (-top_back * bottom, pairing * bottom * bottom_back, linear, constant)
    return GreenFunctions(*(part / leading for part in parts))


def at_saddle(expr: sp.Expr) -> sp.Expr:
    """Trade epsilon_k for xi_k, with 4t = Sigma - G_0^-1(0) from Eq. 48."""
    return unfold(expr).xreplace({epsilon_k: xi_k - Sigma + static_inverse()})


@cache
def pole_product_and_sum() -> tuple[sp.Expr, sp.Expr]:
    """E+ E- and E+ + E- at the saddle point, by Vieta's formulas, for mu + U > 0."""
    green, shifted = propagator(), sp.Symbol("w", positive=True)
    square = cancel(at_saddle(green.constant).xreplace({mu: shifted - U}), factor=True)
    product = sp.sqrt(square).subs(shifted, mu + U)
    return product, sp.sqrt(2 * product - at_saddle(green.linear))


@cache
def _moments() -> list[sp.Expr]:
    denominator = (z**2 - E_plus**2) * (z**2 - E_minus**2)
    sums = (
        symbolic_core.matsubara_sum(z**power / denominator, z, sp.oo, "boson", "0+")
        for power in range(4)
    )
    return [sp.factor(total) for total in sums]


def equal_time(numerator: sp.Expr, moments: Sequence[sp.Expr] = ()) -> sp.Expr:
    """The Matsubara sum of numerator / D at tau = 0+ and T = 0, in terms of E+ and E-."""
    coefficients = _in_powers_of_z(numerator)
    return sp.Add(
        *(c * moment for c, moment in zip(coefficients, moments or _moments(), strict=False))
    )


def _in_powers_of_z(polynomial: sp.Expr) -> list[sp.Expr]:
    """The coefficients, lowest first. Unlike `sympy.Poly`, this expands no parameter."""
    if not polynomial.has(z):
        return [polynomial]
    if polynomial == z:
        return [sp.S.Zero, sp.S.One]
    if polynomial.is_Add:
        parts = map(_in_powers_of_z, polynomial.args)
        return [sp.Add(*terms) for terms in zip_longest(*parts, fillvalue=0)]
    factors = polynomial.args if polynomial.is_Mul else [polynomial.base] * polynomial.exp
    return reduce(lambda a, b: np.convolve(a, b).tolist(), map(_in_powers_of_z, factors))


def in_parameters(numerator: sp.Expr) -> sp.Expr:
    """The same sum, with epsilon_k written out, and the poles as Eq. 52's supplement finds them."""
    product, total = (mu + U) * bogoliubov.value, forms.superfluid_energy_sum.expr
    vieta = [(E_plus + E_minus, total), (E_plus * E_minus, product)]
    return at_saddle(equal_time(numerator, [moment.subs(vieta) for moment in _moments()]))


def sample_action(frequencies: Array) -> Array:
    """The Nambu matrices at `SAMPLE`, straight from Eqs. 46 to 48 in floats."""

    def local(w: Array) -> Array:
        return 3 / (w - 0.6) - 2 / (w + 0.4)

    w = np.asarray(frequencies)
    shift = 0.07 + 1 / local(np.zeros(1)) + 0.05
    pairing = np.full_like(w, 0.05)
    rows = [[shift - 1 / local(w), pairing], [pairing, shift - 1 / local(-w)]]
    return np.moveaxis(np.array(rows), -1, 0)


def sample_correlations() -> tuple[float, float]:
    """C_k and F_k at `SAMPLE`, by quadrature along the imaginary axis."""
    normal, anomalous = fock.by_quadrature(lambda w: -np.linalg.inv(sample_action(w)))[0].real
    return normal, anomalous


def _roots(linear: sp.Expr, constant: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    root = sp.sqrt(linear**2 - 4 * constant)
    return (-linear + root) / 2, (-linear - root) / 2


@cache
def _with_zeros() -> Meaning:
    """Besides -(mu + U), the numerator of G has two zeros, with the sum A and the product B."""
    quadratic = sp.Poly(sp.cancel(propagator().normal / (z + mu + U)), z)
    _, linear, constant = quadratic.all_coeffs()
    upper, lower = _roots(linear, constant)
    return notation() | {
        "g_0": g_0,
        r"\Delta_0": sp.sqrt(Sigma / g_0),
        r"\tilde A_{\bf k}": -linear,
        r"\tilde B_{\bf k}": constant,
        r"z_{\bf k}^+": upper,
        r"z_{\bf k}^-": lower,
    }


@derive("52", "The Green functions of the superfluid", "holds", rests_on=["46", "47", "48"])
def superfluid_green_functions(page: Page) -> None:
    page.premise(
        r"With $\Sigma = g_0 \Delta_0^2$, Eqs. 46 and 48 couple $\phi(k)$ to $\phi^*(-k)$ by",
        "M",
        nambu_action(sp.Function("G_0")(z)),
    )
    green = propagator()
    a = Named(r"\tilde A_k", 2 * mu_0 - epsilon_k - 2 * Sigma)
    b = Named(r"\tilde B_k", mu_0**2 - U**2 / 4 - (mu + U) * (epsilon_k + 2 * Sigma))
    page.line(
        "With Eq. 47, the first entry is one fraction. The last has the opposite frequency.",
        "M_{11}",
        nambu_action(local_green())[0],
        -(z**2 + a * z + b) / (z + mu + U),
    )
    page.line(
        "The Green functions are the first row of $-M^{-1}$. By Cramer's rule their denominator is",
        "D",
        green.denominator,
        (z**2 + b) ** 2 - a**2 * z**2 - Sigma**2 * ((mu + U) ** 2 - z**2),
    )
    upper, lower = _roots(green.linear, green.constant)
    page.printed(
        r"""G^s(\omega_n, {\bf k}) = \frac
            {[i\omega_n + \mu_0 + U (n_0 + 1/2)]
                (i\omega_n - z_{\bf k}^+) (i\omega_n - z_{\bf k}^-)}
            {(\omega_n^2 + E_{\bf k}^{+2}) (\omega_n^2 + E_{\bf k}^{-2})} \\
        F^s(\omega_n, {\bf k}) = g_0 \Delta_0^2 \frac{\omega_n^2 + [\mu_0 + U (n_0 + 1/2)]^2}
            {(\omega_n^2 + E_{\bf k}^{+2}) (\omega_n^2 + E_{\bf k}^{-2})} \\
        {E_{\bf k}^\pm}^2 = -\frac{B_{\bf k}}{2} \pm \frac{1}{2} \sqrt{B_{\bf k}^2 - 4 C_{\bf k}} \\
        z_{\bf k}^\pm = \frac{\tilde A_{\bf k}}{2}
            \pm \frac{1}{2} \sqrt{\tilde A_{\bf k}^2 - 4 \tilde B_{\bf k}} \\
        \tilde A_{\bf k} = 2 \mu_0 - \epsilon_{\bf k} - 2 g_0 \Delta_0^2 \\
        \tilde B_{\bf k} = \mu_0^2 - U^2/4
            - [\mu_0 + U (n_0 + 1/2)] (\epsilon_{\bf k} + 2 g_0 \Delta_0^2) \\
        B_{\bf k} = 2 \tilde B_{\bf k} - \tilde A_{\bf k}^2 + g_0^2 \Delta_0^4 \\
        C_{\bf k} = \tilde B_{\bf k}^2 - g_0^2 \Delta_0^4 [\mu_0 + U (n_0 + 1/2)]^2""",
        _with_zeros()
        | {
            r"G^s(\omega_n, {\bf k})": green.normal / green.denominator,
            r"F^s(\omega_n, {\bf k})": green.anomalous / green.denominator,
            r"E_{\bf k}^+": sp.sqrt(upper),
            r"E_{\bf k}^-": sp.sqrt(lower),
            r"B_{\bf k}": green.linear,
            r"C_{\bf k}": green.constant,
        },
        scope=GENERAL,
    )
    saddle = static_inverse() + 4 * t
    page.printed(
        r"g_0 \Delta_0^2 = \frac{\mu_0^2 - U^2/4}{\mu_0 + U (n_0 + 1/2)} + z t",
        notation() | {r"g_0 \Delta_0^2": saddle},
        scope=GENERAL,
        note="The saddle point of Eq. 48, with the coordination number $z = 4$.",
    )
    page.result(forms.condensate_energy, saddle, scope=GENERAL)
    first_row = sp.Matrix([green.normal, green.anomalous]) / green.denominator
    point = {**SAMPLE, epsilon_k: at(at_saddle(epsilon_k), SAMPLE).item()}
    page.independently(
        "LAPACK's inverse of the Nambu matrix",
        [at(first_row, {**point, z: w})[:, 0] for w in FREQUENCIES],
        -np.linalg.inv(sample_action(FREQUENCIES))[:, 0],
        scope=SAMPLE_SCOPE,
        tolerance=1e-12,
    )


@supplement("52", "The two modes without cancellation at small $k$")
def superfluid_modes(page: Page) -> None:
    product, total = pole_product_and_sum()
    page.line(
        r"With $\xi_k = \epsilon_k + 4t$, the constant term of the denominator factorises at the "
        r"saddle point. It vanishes at $k = 0$, which is Goldstone's theorem.",
        "E_k^+ E_k^-",
        product,
        (mu + U) * bogoliubov,
    )
    page.result(forms.superfluid_energy_sum, total, scope=GENERAL)
    difference = sp.sqrt(total**2 - 4 * product)
    page.result(forms.higgs_energy, (total + difference) / 2, scope=GENERAL)
    page.result(forms.sound_energy, (total - difference) / 2, scope=GENERAL)
    energies = np.array(
        [at(mode.expr, SAMPLE) for mode in (forms.higgs_energy, forms.sound_energy)]
    )
    page.independently(
        "The Nambu matrix is singular at both energies",
        np.linalg.det(sample_action(energies)),
        [0, 0],
        scope=SAMPLE_SCOPE,
        tolerance=1e-12,
    )


@derive("53", "Equal-time correlations of the superfluid", "holds", rests_on=["52"])
def superfluid_correlations(page: Page) -> None:
    green = propagator()
    denominator = page.premise(
        "The denominator of Eq. 52. Both energies are positive in a stable superfluid.",
        "D",
        (z**2 - E_plus**2) * (z**2 - E_minus**2),
    )
    page.step(
        r"At zero temperature and $\tau = 0^+$, the sums of $(i\omega_n)^m / D$ for $m = 0$ to 3.",
        "I_m",
        sp.Matrix([_moments()]),
    )
    normal, anomalous = -equal_time(green.normal), -equal_time(green.anomalous)
    page.remark(
        r"$q_k^\pm$ are the residues of $G^s$ at $-E_k^\pm$, and $p_k$ is the share of the gapped "
        "mode in the partial fractions of $F^s$."
    )
    residue = green.normal / denominator.diff(z)
    meaning = _with_zeros() | {
        r"\langle \psi_{\bf k} \psi_{\bf k}^* \rangle": normal,
        r"\langle \psi_{\bf k} \psi_{-{\bf k}} \rangle": anomalous,
        r"E_{\bf k}^+": E_plus,
        r"E_{\bf k}^-": E_minus,
        r"q_{\bf k}^+": residue.subs(z, -E_plus),
        r"q_{\bf k}^-": residue.subs(z, -E_minus),
        r"p_{\bf k}": (green.anomalous / Sigma / (E_minus**2 - z**2)).subs(z, E_plus),
    }
    page.printed(
        r"""C_{\bf k}^{\rm SF} = \langle \psi_{\bf k} \psi_{\bf k}^* \rangle
            = 1 - q_{\bf k}^+ - q_{\bf k}^- \\
        F_{\bf k}^{\rm SF} = \langle \psi_{\bf k} \psi_{-{\bf k}} \rangle = -g_0 \Delta_0^2
            \left( \frac{1 - p_{\bf k}}{2 E_{\bf k}^-} + \frac{p_{\bf k}}{2 E_{\bf k}^+} \right)""",
        meaning,
        abbreviations=[r"C_{\bf k}^{\rm SF}", r"F_{\bf k}^{\rm SF}"],
        scope=GENERAL,
    )
    page.printed(
        r"""q_{\bf k}^\sigma = \frac{[E_{\bf k}^\sigma - \mu_0 - U (n_0 + 1/2)]
                (E_{\bf k}^\sigma + z_{\bf k}^+) (E_{\bf k}^\sigma + z_{\bf k}^-)}
            {2 E_{\bf k}^\sigma (E_{\bf k}^{\sigma 2} - E_{\bf k}^{\bar\sigma 2})} \\
        p_{\bf k} = \frac{E_{\bf k}^{+2} - [\mu_0 + U (n_0 + 1/2)]^2}
            {E_{\bf k}^{+2} - E_{\bf k}^{-2}}""",
        {
            rf"$\sigma = {sign}$": meaning
            | {
                r"q_{\bf k}^\sigma": residue.subs(z, -own),
                r"E_{\bf k}^\sigma": own,
                r"E_{\bf k}^{\bar\sigma}": other,
            }
            for sign, own, other in (("+", E_plus, E_minus), ("-", E_minus, E_plus))
        },
        scope=GENERAL,
    )
    C, F = -in_parameters(green.normal), -in_parameters(green.anomalous)
    page.result(forms.amplitude_variance, C + F - HALF, scope=GENERAL)
    page.result(forms.phase_variance, C - F - HALF, scope=GENERAL)
    page.result(forms.superfluid_occupation, C - 1, scope=GENERAL)
    page.independently(
        "Quadrature of the inverse Nambu matrix over all frequencies",
        [at(C, SAMPLE), at(F, SAMPLE)],
        sample_correlations(),
        scope=SAMPLE_SCOPE,
        tolerance=1e-11,
    )


@derive("54", "The oscillator weight of the superfluid", "holds", rests_on=["28", "53"])
def superfluid_oscillator(page: Page) -> None:
    C, F = sp.Symbol(r"{C_k^{\mathrm{SF}}}", positive=True), sp.Symbol("F_k", real=True)
    correlations = page.premise(
        r"The correlations of $(\phi_k, \phi_{-k}^*)$.",
        r"\mathcal{G}_k(0^+)",
        sp.Matrix([[C, F], [F, C]]),
    )
    square = page.step(
        r"A Bogoliubov transformation preserves $\sigma_3$, and so the spectrum $\pm\lambda_k$ "
        r"of $\sigma_3 \mathcal{G}_k$.",
        r"(\sigma_3 \mathcal{G}_k)^2",
        (sp.diag(1, -1) * correlations) ** 2,
    )
    weight = sp.sqrt(square[0, 0])
    page.printed(
        r"\lambda_{\bf k}^{\rm SF} = \sqrt{{C_{\bf k}^{\rm SF}}^2 - {F_{\bf k}^{\rm SF}}^2}",
        {r"\lambda_{\bf k}^{\rm SF}": weight, r"C_{\bf k}^{\rm SF}": C, r"F_{\bf k}^{\rm SF}": F},
        scope=GENERAL,
    )
    variances = {C: (X_k + P_k + 1) / 2, F: (X_k - P_k) / 2}
    page.result(forms.superfluid_weight, weight.subs(variances), scope=GENERAL)
    green = propagator()
    values = {C: -in_parameters(green.normal), F: -in_parameters(green.anomalous)}

    normal, anomalous = sample_correlations()
    angle = np.arctanh(-anomalous / normal) / 2
    boost = np.array([[np.cosh(angle), np.sinh(angle)], [np.sinh(angle), np.cosh(angle)]])
    page.independently(
        "An explicit Bogoliubov transformation of correlations found by quadrature",
        at(weight.xreplace(values), SAMPLE) * np.eye(2),
        boost @ [[normal, anomalous], [anomalous, normal]] @ boost,
        scope=SAMPLE_SCOPE,
        tolerance=1e-11,
    )
