"""The closed forms of Sec. III. The other modules here verify them.

Those with Rashba coupling hold for n_0 bosons on a site, all in the first state; the paper has one.
"""

import sympy as sp

from derivations.bose_hubbard.symbols import (
    HALF,
    UNIT_FILLING,
    E_h,
    E_p,
    Sigma,
    U,
    epsilon_k,
    k_x,
    k_y,
    mu,
    mu_0,
    n_0,
    n_1,
    n_2,
    t,
    xi_k,
)
from symbolic_core.named import Named
from symbolic_core.notebook import closed_form

Lambda_0 = sp.Symbol("Lambda_0", negative=True)
Delta_k = sp.Symbol("Delta_k", complex=True)
gamma, Omega, lambda_ = sp.symbols("gamma Omega lambda", real=True)
X_k, P_k = sp.symbols("X_k P_k", positive=True)
epsilon_0 = sp.Symbol("epsilon_0", real=True)
"""The bottom of the band: -4t without flux."""
y_k = sp.Symbol("y_k", nonnegative=True)
"""epsilon_k above its critical value at the tip of the lobe."""


@closed_form(r"\xi_k", k_x, k_y, t, equation="46")
def kinetic_energy() -> sp.Expr:
    """Kinetic energy on the square lattice above the bottom of the band, epsilon_k + 4t."""
    return 4 * t * (sp.sin(k_x / 2) ** 2 + sp.sin(k_y / 2) ** 2)


@closed_form("G_0^{-1}(0)", mu, U, n_0, equation="47", defaults=UNIT_FILLING)
def mott_threshold() -> sp.Expr:
    """Inverse static Green function of a site: the lowest band energy that a Mott state bears."""
    return -E_p * E_h / (mu + U)


@closed_form("R_k", epsilon_k, U, n_0, equation="49", defaults=UNIT_FILLING)
def mott_gap() -> sp.Expr:
    """Energy of a particle and a hole together in the Mott phase, E_k^+ - E_k^-."""
    return sp.sqrt(epsilon_k**2 + U**2 + 4 * U * epsilon_k * (n_0 + HALF))


@closed_form("E_k^+", epsilon_k, mu, U, n_0, equation="49", defaults=UNIT_FILLING)
def mott_particle_pole() -> sp.Expr:
    """Positive pole of the Mott Green function, the energy of a particle."""
    return -mu_0 + (epsilon_k + mott_gap.named()) / 2


@closed_form("E_k^-", epsilon_k, mu, U, n_0, equation="49", defaults=UNIT_FILLING)
def mott_hole_pole() -> sp.Expr:
    """Negative pole of the Mott Green function, minus the energy of a hole."""
    return -mu_0 + (epsilon_k - mott_gap.named()) / 2


@closed_form("z_k", epsilon_k, mu, U, n_0, equation="49", defaults={**UNIT_FILLING, mu: 0})
def mott_weight() -> sp.Expr:
    """Weight of the particle pole in the Mott phase, <b_k b_k†>; it is the same for every mu."""
    particle, hole = mott_particle_pole.named(), mott_hole_pole.named()
    return (particle + U * (1 + mu / U)) / (particle - hole)


@closed_form(r"\delta z_k", epsilon_k, U, n_0, equation="49", defaults=UNIT_FILLING)
def mott_weight_excess() -> sp.Expr:
    """z_k - (n_0 + 1), in a form that keeps its digits deep in the Mott phase."""
    gap, width = mott_gap.named(), U * (2 * n_0 + 1)
    numerator = -2 * n_0 * (n_0 + 1) * epsilon_k * (epsilon_k + 2 * width)
    return numerator / (gap * (epsilon_k + width + (2 * n_0 + 1) * gap))


@closed_form(r"\epsilon_c", U, n_0, equation="49", defaults=UNIT_FILLING)
def lobe_tip_energy() -> sp.Expr:
    """Bottom of the band at the tip of the Mott lobe, -4 t_c without flux."""
    return -U / (sp.sqrt(n_0 + 1) + sp.sqrt(n_0)) ** 2


@closed_form(r"\mu", epsilon_0, U, n_0, equation="49", defaults=UNIT_FILLING)
def tip_chemical_potential() -> sp.Expr:
    """Chemical potential on the line through the tip of the lobe, for a band bottom epsilon_0."""
    return U * (n_0 - HALF) + epsilon_0 / 2


@closed_form("R_k", y_k, U, n_0, equation="49", defaults=UNIT_FILLING)
def mott_gap_near_tip() -> sp.Expr:
    """E_k^+ - E_k^- from y_k = epsilon_k - epsilon_c, which keeps its digits at the tip."""
    return sp.sqrt(y_k * (y_k + 4 * U * sp.sqrt(n_0) * sp.sqrt(n_0 + 1)))


ARGUMENTS = (xi_k, Sigma, mu, U, n_0)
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


@closed_form(r"\delta_k", epsilon_k, U, n_0, equation="49", defaults=UNIT_FILLING)
def particle_hole_excess() -> sp.Expr:
    """2 lambda_k - 1 for the oscillators that equal the Mott state of particles and holes."""
    gap = mott_gap.named()
    stiff = Named("a_k", U + epsilon_k / (sp.sqrt(n_0 + 1) + sp.sqrt(n_0)) ** 2)
    return -4 * sp.sqrt(n_0) * sp.sqrt(n_0 + 1) * epsilon_k * stiff / (gap * (gap + stiff))


def stiffnesses(amplitude: sp.Expr, phase: sp.Expr) -> tuple[sp.Matrix, sp.Matrix]:
    """K_x and K_p in H = (x K_x x + p K_p p)/2, given the energies of b's two quadratures."""
    even = sp.Matrix([sp.sqrt(n_0 + 1), sp.sqrt(n_0)])
    odd = sp.diag(1, -1) * even
    local = sp.diag(E_p, E_h)
    return local + amplitude * even * even.T, local + phase * odd * odd.T


def _superfluid_stiffnesses() -> tuple[sp.Matrix, sp.Matrix]:
    phase = Named("c_k", xi_k + mott_threshold.named())
    return stiffnesses(phase + 2 * Sigma, phase)


@closed_form("A_k", *ARGUMENTS, equation="52", defaults=UNIT_FILLING)
def particle_hole_positions() -> sp.Matrix:
    """Covariance of the positions of a particle and a hole in the superfluid."""
    K_x, K_p = _superfluid_stiffnesses()
    return (K_p + adjugate(K_x) * xi_k / bogoliubov) / (2 * superfluid_energy_sum.named())


@closed_form("B_k", *ARGUMENTS, equation="52", defaults=UNIT_FILLING)
def particle_hole_momenta() -> sp.Matrix:
    """Covariance of the momenta of a particle and a hole in the superfluid."""
    K_x, K_p = _superfluid_stiffnesses()
    return (K_x + adjugate(K_p) * bogoliubov / xi_k) / (2 * superfluid_energy_sum.named())


def adjugate(matrix: sp.Matrix) -> sp.Matrix:
    return sp.Matrix([[matrix[1, 1], -matrix[0, 1]], [-matrix[1, 0], matrix[0, 0]]])


@closed_form(r"[J_q]_{\alpha\alpha}", k_x, t, equation="57")
def flux_diagonal() -> sp.Expr:
    """Hopping energy along x of the plane wave k_x, the diagonal of the magnetic Bloch matrix."""
    return -2 * t * sp.cos(k_x)


@closed_form(r"[J_q]_{\alpha,\alpha+p}", k_y, t, equation="57")
def flux_link() -> sp.Expr:
    """Amplitude with which the flux p/q takes the plane wave k_x + 2 pi p/q to k_x."""
    return -t * sp.exp(-sp.I * k_y)


SITE = (mu, Omega, lambda_, U, n_0)
E_1 = Named("E_1", mu + Omega)
_particle = Named("E_p", U * n_0 - E_1)
_hole = Named("E_h", E_1 - U * (n_0 - 1))
_other = Named("E_2", mu - Omega - lambda_ * U * n_0)
_coupling_squared = Named(r"|\Delta_k|^2", sp.re(Delta_k) ** 2 + sp.im(Delta_k) ** 2)


@closed_form("E(n_1, n_2)", n_1, n_2, mu, Omega, lambda_, U, equation="64", defaults={U: 1})
def rashba_site_energy() -> sp.Expr:
    """Energy of a site with n_1 and n_2 bosons in the two hyperfine states."""
    repulsion = n_1 * (n_1 - 1) / 2 + n_2 * (n_2 - 1) / 2 + lambda_ * n_1 * n_2
    return U * repulsion - mu * (n_1 + n_2) - Omega * (n_1 - n_2)


@closed_form(r"\Delta_k", k_x, k_y, gamma, equation="65")
def rashba_coupling() -> sp.Expr:
    """Amplitude with which the spin-orbit coupling turns the second state into the first."""
    return 2 * gamma * (sp.I * sp.sin(k_x) + sp.sin(k_y))


@closed_form("m_k", epsilon_k, Delta_k, *SITE, equation="65", defaults=UNIT_FILLING)
def rashba_stability() -> sp.Expr:
    """Lowest eigenvalue of the static action. The Mott state needs it positive at every k."""
    first = Named("m_1", _particle * _hole / (E_1 + U))
    spread = sp.sqrt((first + _other) ** 2 / 4 + _coupling_squared)
    return epsilon_k + (first - _other) / 2 - spread


@closed_form("c", epsilon_k, Delta_k, *SITE, equation="66", defaults=UNIT_FILLING)
def rashba_cubic() -> sp.Matrix:
    """Coefficients of z^2, z and 1 in the monic cubic whose roots are the poles."""
    linear = Named("c_1", _hole - _particle - epsilon_k)
    constant = Named("c_0", -_particle * _hole - epsilon_k * (E_1 + U))
    other = _other - epsilon_k
    return sp.Matrix(
        [
            linear + other,
            constant + linear * other - _coupling_squared,
            constant * other - _coupling_squared * (E_1 + U),
        ]
    )


@closed_form("S_k - I", Lambda_0, epsilon_k, Delta_k, *SITE, equation="67", defaults=UNIT_FILLING)
def rashba_occupations() -> sp.Matrix:
    """G(0+) - I in the Mott phase with Rashba coupling, from the negative root of the cubic."""
    shifted = Named("w", Lambda_0 + E_1 + U)
    first = Named("d_1", (Lambda_0 - _particle) * (Lambda_0 + _hole) - epsilon_k * shifted)
    second = Named("d_2", Lambda_0 + _other - epsilon_k)
    # At a root this equals d_1, whose terms cancel as the coupling vanishes.
    last = _coupling_squared * shifted / second
    slope = Named(
        "P'", first + second * (2 * Lambda_0 + _hole - _particle - epsilon_k) - _coupling_squared
    )
    rows = [[shifted * second, shifted * Delta_k], [shifted * sp.conjugate(Delta_k), last]]
    return -sp.Matrix(rows) / slope
