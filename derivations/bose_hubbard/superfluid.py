"""Eqs. 52 to 54: the Green functions of the superfluid and its oscillator weight."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derivations.bose_hubbard import brute_force
from derivations.bose_hubbard.action import (
    FREQUENCIES,
    local_green,
    mott_threshold,
    static_inverse,
)
from derivations.bose_hubbard.brute_force import Array
from derivations.bose_hubbard.symbols import (
    HALF,
    UNIT_FILLING,
    Sigma,
    U,
    epsilon_k,
    mu,
    mu_0,
    n_0,
    t,
    xi_k,
)
from derivations.notation import z
from derivations.notebook import GENERAL, Page, at, closed_form, derive, supplement
from symbolic_core.matsubara import matsubara_sum
from symbolic_core.named import Named, unfold

E_plus, E_minus = sp.symbols("{E_k^+} {E_k^-}", positive=True)
X_k, P_k = sp.symbols("X_k P_k", positive=True)
ARGUMENTS = (xi_k, Sigma, mu, U, n_0)
SAMPLE = {xi_k: 0.07, Sigma: 0.05, mu: 1.4, U: 1, n_0: 2}
SAMPLE_SCOPE = r"$n_0 = 2$, $\mu = 1.4 U$, $\xi_k = 0.07 U$, $g_0 \Delta_0^2 = 0.05 U$"

bogoliubov = Named("r_k", sp.sqrt(xi_k) * sp.sqrt(xi_k + 2 * Sigma))


def _tilde_a() -> Named:
    return Named(r"\tilde A_k", 2 * mu_0 - xi_k - Sigma - mott_threshold.named())


@closed_form(r"\Sigma", t, mu, U, n_0, equation="52", defaults=UNIT_FILLING)
def condensate_energy() -> sp.Expr:
    """g_0 Delta_0^2 in the superfluid. Where it is negative, the phase is the Mott insulator."""
    return mott_threshold.named() + 4 * t


@closed_form("s_k", *ARGUMENTS, equation="52", defaults=UNIT_FILLING)
def superfluid_energy_sum() -> sp.Expr:
    """E_k^+ + E_k^- in the superfluid, for xi_k = epsilon_k + 4t and Sigma = g_0 Delta_0^2."""
    return sp.sqrt(_tilde_a() ** 2 - Sigma**2 + 2 * (mu + U) * (xi_k + Sigma + bogoliubov))


@closed_form("E_k^+", *ARGUMENTS, equation="52", defaults=UNIT_FILLING)
def higgs_energy() -> sp.Expr:
    """Energy of the gapped mode of the superfluid."""
    squared = _tilde_a() ** 2 - Sigma**2 + 2 * (mu + U) * (xi_k + Sigma - bogoliubov)
    return (superfluid_energy_sum.named() + sp.sqrt(squared)) / 2


@closed_form("E_k^-", *ARGUMENTS, equation="52", defaults=UNIT_FILLING)
def sound_energy() -> sp.Expr:
    """Energy of the gapless mode of the superfluid, in a form that keeps its digits at small k."""
    return (mu + U) * bogoliubov / higgs_energy.named()


@closed_form("X_k", *ARGUMENTS, equation="53", defaults=UNIT_FILLING)
def amplitude_variance() -> sp.Expr:
    """C_k + F_k - 1/2, the variance of (b + b†)/sqrt(2) in the superfluid."""
    softness = xi_k / bogoliubov
    return ((mu + U) * (1 + softness) - _tilde_a() - Sigma) / (2 * superfluid_energy_sum.named())


@closed_form("P_k", *ARGUMENTS, equation="53", defaults=UNIT_FILLING)
def phase_variance() -> sp.Expr:
    """C_k - F_k - 1/2, the variance of (b - b†)/(i sqrt(2)) in the superfluid."""
    stiffness = bogoliubov / xi_k
    return ((mu + U) * (1 + stiffness) - _tilde_a() + Sigma) / (2 * superfluid_energy_sum.named())


@closed_form("n_k", *ARGUMENTS, equation="53", defaults=UNIT_FILLING)
def superfluid_occupation() -> sp.Expr:
    """Momentum distribution C_k - 1 of the bosons outside the condensate."""
    return (amplitude_variance.named() + phase_variance.named() - 1) / 2


@closed_form(r"\lambda_k", X_k, P_k, equation="54")
def superfluid_weight() -> sp.Expr:
    """Oscillator weight from amplitude_variance and phase_variance; accurate at small k."""
    return sp.sqrt((X_k + HALF) * (P_k + HALF))


class Propagator(NamedTuple):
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
def propagator() -> Propagator:
    """Minus the inverse of `nambu_action`, by Cramer's rule."""
    (forward, pairing), (_, backward) = nambu_action(local_green()).tolist()
    (top, bottom), (top_back, bottom_back) = map(sp.fraction, map(sp.cancel, (forward, backward)))
    determinant = sp.Poly(top * top_back - pairing**2 * bottom * bottom_back, z)
    leading, _, linear, _, constant = determinant.all_coeffs()
    parts = (-top_back * bottom, pairing * bottom * bottom_back, linear, constant)
    return Propagator(*(part / leading for part in parts))


def at_saddle(expr: Any) -> Any:
    """Trade epsilon_k for xi_k, with 4t = Sigma - G_0^-1(0) from Eq. 48."""
    return unfold(expr).subs(epsilon_k, xi_k - Sigma + static_inverse())


@cache
def pole_product_and_sum() -> tuple[sp.Expr, sp.Expr]:
    """E+ E- and E+ + E- at the saddle point, by Vieta's formulas, for mu + U > 0."""
    green, shifted = propagator(), sp.Symbol("w", positive=True)
    square = sp.factor(at_saddle(green.constant).subs(mu, shifted - U))
    product = sp.sqrt(square).subs(shifted, mu + U)
    return product, sp.sqrt(2 * product - at_saddle(green.linear))


@cache
def _moments() -> list[sp.Expr]:
    denominator = (z**2 - E_plus**2) * (z**2 - E_minus**2)
    sums = (matsubara_sum(z**power / denominator, z, sp.oo, "boson", "0+") for power in range(4))
    return [sp.factor(total) for total in sums]


def equal_time(numerator: sp.Expr) -> sp.Expr:
    """The Matsubara sum of numerator / D at tau = 0+ and T = 0, in terms of E+ and E-."""
    coefficients = reversed(sp.Poly(numerator, z).all_coeffs())
    return sp.Add(*(c * moment for c, moment in zip(coefficients, _moments(), strict=False)))


def in_parameters(expr: Any) -> Any:
    """A result of `equal_time`, with the poles and epsilon_k written out."""
    product, total = pole_product_and_sum()
    return at_saddle(expr).subs(E_plus + E_minus, total).subs(E_plus * E_minus, product)


def sample_action(frequencies: Array) -> Array:
    """The Nambu matrices at `SAMPLE`, straight from Eqs. 46 to 48 in floats."""

    def local(w: Array) -> Array:
        return 3 / (w - 0.6) - 2 / (w + 0.4)

    w = np.asarray(frequencies)
    shift = 0.07 + 1 / local(0) + 0.05
    pairing = np.full_like(w, 0.05)
    rows = [[shift - 1 / local(w), pairing], [pairing, shift - 1 / local(-w)]]
    return np.moveaxis(np.array(rows), -1, 0)


def sample_correlations() -> tuple[float, float]:
    """C_k and F_k at `SAMPLE`, by quadrature along the imaginary axis."""
    normal, anomalous = brute_force.equal_time(lambda w: -np.linalg.inv(sample_action(w)))[0].real
    return normal, anomalous


class Printed(NamedTuple):
    shifted: sp.Expr
    zeros: tuple[Named, Named]
    squares: tuple[Named, Named]


def printed_abbreviations() -> Printed:
    """mu_0 + U (n_0 + 1/2), z_k^± and the squares of E_k^±, as Eq. 52 has them."""
    shifted = mu_0 + U * (n_0 + HALF)
    a = Named(r"\tilde A_k", 2 * mu_0 - epsilon_k - 2 * Sigma)
    b = Named(r"\tilde B_k", mu_0**2 - U**2 / 4 - shifted * (epsilon_k + 2 * Sigma))
    B, C = Named("B_k", 2 * b - a**2 + Sigma**2), Named("C_k", b**2 - Sigma**2 * shifted**2)
    inner, outer = sp.sqrt(a**2 - 4 * b), sp.sqrt(B**2 - 4 * C)
    return Printed(
        shifted,
        (Named("z_k^+", a / 2 + inner / 2), Named("z_k^-", a / 2 - inner / 2)),
        (Named("(E_k^+)^2", -B / 2 + outer / 2), Named("(E_k^-)^2", -B / 2 - outer / 2)),
    )


@derive("52", "The Green functions of the superfluid", "holds", rests_on=["46", "47", "48"])
def superfluid_green_functions(page: Page) -> None:
    page.premise(
        r"With $\Sigma = g_0 \Delta_0^2$, Eqs. 46 and 48 couple $\phi(k)$ to $\phi^*(-k)$ by",
        "M",
        nambu_action(sp.Function("G_0")(z)),
    )
    green = propagator()
    page.remark(
        "The Green functions are the first row of $-M^{-1}$. With Eq. 47, the determinant of $M$ "
        r"has a numerator that is quadratic in $\omega_n^2$.",
    )
    shifted, (z_plus, z_minus), (upper, lower) = printed_abbreviations()
    denominator = (upper - z**2) * (lower - z**2)
    page.claim(
        "G^s",
        printed=(z + shifted) * (z - z_plus) * (z - z_minus) / denominator,
        derived=green.normal / green.denominator,
        scope=GENERAL,
    )
    page.claim(
        "F^s",
        printed=Sigma * (shifted**2 - z**2) / denominator,
        derived=green.anomalous / green.denominator,
        scope=GENERAL,
    )
    page.claim(
        r"\Sigma",
        printed=(mu_0**2 - U**2 / 4) / shifted + 4 * t,
        derived=static_inverse() + 4 * t,
        result=condensate_energy,
        scope=GENERAL,
        note="The saddle point of Eq. 48, with the coordination number 4.",
    )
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
    page.step(
        r"With $\xi_k = \epsilon_k + 4t$, the constant term of the denominator factorises at the "
        r"saddle point. It vanishes at $k = 0$, which is Goldstone's theorem.",
        "E_k^+ E_k^-",
        product,
    )
    difference = sp.sqrt(total**2 - 4 * product)
    page.result(superfluid_energy_sum, total, scope=GENERAL)
    page.result(higgs_energy, (total + difference) / 2, scope=GENERAL)
    page.result(sound_energy, (total - difference) / 2, scope=GENERAL)
    energies = [higgs_energy(**_sample()), sound_energy(**_sample())]
    page.independently(
        "The Nambu matrix is singular at both energies",
        np.linalg.det(sample_action(energies)),
        [0, 0],
        scope=SAMPLE_SCOPE,
        tolerance=1e-12,
    )


def _sample() -> dict[str, float]:
    return {symbol.name: value for symbol, value in SAMPLE.items()}


@derive("53", "Equal-time correlations of the superfluid", "holds", rests_on=["52"])
def superfluid_correlations(page: Page) -> None:
    green = propagator()
    page.premise(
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

    shifted, (z_plus, z_minus), _ = printed_abbreviations()

    def q(label: str, own: sp.Expr, other: sp.Expr) -> Named:
        numerator = (own - shifted) * (own + z_plus) * (own + z_minus)
        return Named(label, numerator / (2 * own * (own**2 - other**2)))

    p = Named("p_k", (E_plus**2 - shifted**2) / (E_plus**2 - E_minus**2))
    page.claim(
        r"C_k^{\mathrm{SF}}",
        printed=1 - q("q_k^+", E_plus, E_minus) - q("q_k^-", E_minus, E_plus),
        derived=normal,
        scope=GENERAL,
    )
    page.claim(
        r"F_k^{\mathrm{SF}}",
        printed=-Sigma * ((1 - p) / (2 * E_minus) + p / (2 * E_plus)),
        derived=anomalous,
        scope=GENERAL,
    )
    C, F = in_parameters(normal), in_parameters(anomalous)
    page.result(amplitude_variance, C + F - HALF, scope=GENERAL)
    page.result(phase_variance, C - F - HALF, scope=GENERAL)
    page.result(superfluid_occupation, C - 1, scope=GENERAL)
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
    page.claim(
        r"\lambda_k^{\mathrm{SF}}",
        printed=sp.sqrt(C**2 - F**2),
        derived=weight,
        scope=GENERAL,
        shown=r"\lambda_k^{\mathrm{SF}} = \sqrt{(C_k^{\mathrm{SF}})^2 - (F_k^{\mathrm{SF}})^2}",
    )
    variances = sp.solve([C + F - HALF - X_k, C - F - HALF - P_k], [C, F])
    page.result(superfluid_weight, weight.subs(variances), scope=GENERAL)
    green = propagator()
    values = {C: -equal_time(green.normal), F: -equal_time(green.anomalous)}
    explicit = weight.xreplace({symbol: in_parameters(value) for symbol, value in values.items()})

    normal, anomalous = sample_correlations()
    angle = np.arctanh(-anomalous / normal) / 2
    boost = np.array([[np.cosh(angle), np.sinh(angle)], [np.sinh(angle), np.cosh(angle)]])
    page.independently(
        "An explicit Bogoliubov transformation of correlations found by quadrature",
        at(explicit, SAMPLE) * np.eye(2),
        boost @ [[normal, anomalous], [anomalous, normal]] @ boost,
        scope=SAMPLE_SCOPE,
        tolerance=1e-11,
    )
