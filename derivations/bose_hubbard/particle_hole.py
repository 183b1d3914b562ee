"""Beyond the paper: the pure state of particles and holes whose propagator is Eq. 49 or Eq. 52.

A site with n_0 + 1 or n_0 - 1 bosons counts as one boson p or h, and then
b = sqrt(n_0 + 1) p + sqrt(n_0) h†.
"""

import numpy as np
import sympy as sp

import symbolic_core
from derivations import fock
from derivations.bose_hubbard import forms, superfluid
from derivations.bose_hubbard.forms import adjugate, stiffnesses
from derivations.bose_hubbard.mott import SAMPLE, mott_green, mott_poles
from derivations.bose_hubbard.symbols import E_h, E_p, Sigma, epsilon_k, n_0
from derivations.notation import z
from symbolic_core.named import unfold
from symbolic_core.notebook import GENERAL, Page, at, supplement


@supplement("49", "A pure state of particles and holes with the same propagator")
def mott_pairs(page: Page) -> None:
    p, pbar, h, hbar = sp.symbols(r"p_k {p_k^*} h_{-k} {h_{-k}^*}")
    b = page.premise(
        "Count a site with one boson more or fewer as a boson $p$ or $h$, without constraint.",
        "b_k",
        sp.sqrt(n_0 + 1) * p + sp.sqrt(n_0) * hbar,
    )
    hamiltonian = page.step(
        "Eq. 45 becomes quadratic.",
        "H_k",
        E_p * pbar * p + E_h * hbar * h + epsilon_k * b.subs({p: pbar, hbar: h}) * b,
    )
    action = unfold(hamiltonian) - z * (pbar * p - hbar * h)
    kernel = sp.Matrix([[action.diff(row, column) for column in (p, hbar)] for row in (pbar, h)])
    page.step("The matrix of the action for $(p_k, h_{-k}^*)$.", "M", kernel)
    cofactors, determinant = adjugate(kernel), sp.expand(kernel.det(method="berkowitz"))
    amplitudes = sp.Matrix([b.diff(p), b.diff(hbar)])
    page.lemma(
        r"The propagator $-\langle b b^* \rangle$ is exactly Eq. 49",
        -(amplitudes.T * cofactors * amplitudes)[0] / determinant,
        mott_green(),
        scope=GENERAL,
    )

    particle, hole = sp.symbols("P H", positive=True)
    upper, lower = mott_poles()
    page.lemma("It has the same poles", determinant, (upper - z) * (z - lower), scope=GENERAL)
    rotation = sp.Matrix([[1, 1], [1, -1]]) / sp.sqrt(2)
    summand = (rotation * cofactors * rotation).expand() / ((particle - z) * (z + hole))
    covariance = symbolic_core.matsubara_sum(summand, z, sp.oo, "boson", "symmetric")
    covariance = covariance.subs({particle: upper, hole: -lower})
    weight = covariance[0, 0]
    page.remark(
        r"The fields $(p_k \pm h_{-k}^*)/\sqrt{2}$ are conjugate, and local like $p$ and $h$. "
        "Their equal-time covariance follows from the symmetric Matsubara sum of $M^{-1}$."
    )
    page.lemma(
        r"It is that of the two oscillators of Eq. 32, with another $\lambda_k$",
        covariance,
        sp.diag(weight, 1 / (4 * weight)),
        scope=GENERAL,
    )
    page.result(forms.particle_hole_excess, 2 * weight - 1, scope=GENERAL)

    fock_hamiltonian, fock_p, fock_h = fock.particle_hole_pair(-0.04, 1.4, 2)
    image = (fock_p + fock_h.T) @ fock.ground_state(fock_hamiltonian)
    page.independently(
        "The ground state of the pair in Fock space",
        at(2 * weight, SAMPLE),
        image @ image,
        scope=r"$n_0 = 2$, $\mu = 1.4 U$, $\epsilon_k = -0.04 U$",
        tolerance=1e-10,
    )


@supplement("52", "A pure state of particles and holes with the same propagator")
def superfluid_pairs(page: Page) -> None:
    K_x, K_p = stiffnesses(epsilon_k + 3 * Sigma, epsilon_k + Sigma)
    page.premise(
        r"Add Eq. 48 to the Hamiltonian of particles and holes. It becomes "
        r"$(x K_x x + p K_p p)/2$ in their two positions and two momenta.",
        "K_x",
        K_x,
    )
    page.premise("The momenta enter $b$ with opposite signs.", "K_p", K_p)
    K_x, K_p = unfold(K_x), unfold(K_p)
    green = superfluid.propagator()
    dynamics = (K_x * K_p).expand() - z**2 * sp.eye(2)
    cofactors = adjugate(dynamics)
    page.lemma(
        "The modes are those of Eq. 52",
        dynamics[0, 0] * dynamics[1, 1] - dynamics[0, 1] * dynamics[1, 0],
        green.denominator,
        scope=GENERAL,
    )
    positions, momenta = K_p * cofactors, cofactors * K_x
    page.remark(
        r"With $W = (K_x K_p + \omega_n^2)^{-1}$, Hamilton's equations give the propagators "
        r"$K_p W$ of the positions, $W K_x$ of the momenta and $-\omega_n W^T$ between them."
    )
    even = sp.Matrix([sp.sqrt(n_0 + 1), sp.sqrt(n_0)])
    odd = sp.diag(1, -1) * even
    amplitude, phase = (even.T * positions * even)[0], (odd.T * momenta * odd)[0]
    mixed = z * (odd.T * cofactors * even)[0]
    page.lemma(
        "The propagators of $b$ are exactly Eq. 52",
        sp.Matrix([-(amplitude + phase) / 2 - mixed, -(amplitude - phase) / 2]),
        sp.Matrix([green.normal, green.anomalous]),
        scope=GENERAL,
    )
    found = [numerators.applyfunc(superfluid.in_parameters) for numerators in (positions, momenta)]
    page.result(forms.particle_hole_positions, found[0], scope=GENERAL)
    page.result(forms.particle_hole_momenta, found[1], scope=GENERAL)

    A, B = (at(covariance, superfluid.SAMPLE).real for covariance in found)
    stiff_x, stiff_p = (at(superfluid.at_saddle(K), superfluid.SAMPLE).real for K in (K_x, K_p))
    root = np.linalg.cholesky(stiff_p)
    squares, modes = np.linalg.eigh(root.T @ stiff_x @ root)
    ground = root @ (modes / np.sqrt(squares)) @ modes.T @ root.T / 2
    page.independently(
        "Normal modes from LAPACK",
        [A, B],
        [ground, np.linalg.inv(ground) / 4],
        scope=superfluid.SAMPLE_SCOPE,
        tolerance=1e-12,
    )
