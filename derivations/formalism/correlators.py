"""Equal-time correlations from the kernel, and its normal modes: Eqs. 25-28."""

from functools import cache

import numpy as np
import sympy as sp

from derivations.formalism import fock_checks as fock
from derivations.formalism.fields import Field, Modes, bilinear, both, each, scaled
from derivations.formalism.pairing import (
    SCOPE,
    SYMBOLIC,
    derived_kernel,
    metric,
    nambu_green,
    paired_state,
    weight,
)
from derivations.notebook import GENERAL, Page, at, derive, supplement
from symbolic_core import grassmann
from symbolic_core.fock import FockSpace
from symbolic_core.gaussian import Gaussian, gaussian_average, gaussian_integral
from symbolic_core.gaussian.linalg import determinant

_WEIGHT = (
    r"e^{-\frac{1}{2} \sum_{\ell,\ell'} \Phi^\dagger_\ell \mathcal{G}^{-1}_{\ell\ell'}(0^+)"
    r" \Phi_{\ell'}}"
)


@cache
def trace_weight(modes: Modes) -> Gaussian:
    """exp(-|φ|²) <ηφ|ρ|φ>, for the kernel that the path integral gives."""
    phi, kernel = modes.field("phi"), derived_kernel(modes)
    closing = zip(modes.ends.row, [*scaled(modes.eta, phi.bar), *phi.value], strict=True)
    return Gaussian(kernel.prefactor, kernel.exponent.subs(dict(closing)) - phi.norm)


def _averages(modes: Modes, gaussian: Gaussian, *, anomalous: bool) -> sp.Matrix:
    phi = modes.field("phi")
    rights = phi.value if anomalous else phi.bar
    norm = gaussian.integrate(phi.pairs).prefactor
    # The norm is a product of two roots for bosons, and its square is rational.
    unit = sp.sqrt(sp.cancel(norm**2))
    return unit * sp.Matrix(
        [[gaussian_average(x * y, gaussian.exponent, phi.pairs) for y in rights] for x in phi.value]
    )


def _correlator(page: Page, shown: list[str], *, anomalous: bool) -> None:
    page.remark(
        r"Put $\phi_f^* = \eta\phi^*$ and $\phi_i = \phi$ in Eq. 22. The term $I_0$ of $L$ cancels "
        "the measure, and $K$ is the prefactor of Eq. 22 as corrected there."
    )

    def block(modes: Modes, green: sp.Matrix) -> sp.Matrix:
        return green[: modes.count, anomalous * modes.count :][:, : modes.count]

    page.lemma(
        "The weight is the printed one",
        each(SYMBOLIC, lambda m: weight(m.field("phi"), nambu_green(m))),
        each(SYMBOLIC, lambda m: trace_weight(m).exponent),
        scope=SCOPE,
    )
    page.claim(
        "F" if anomalous else "G",
        printed=each(SYMBOLIC, lambda m: block(m, nambu_green(m))),
        derived=each(SYMBOLIC, lambda m: _averages(m, trace_weight(m), anomalous=anomalous)),
        shown=shown,
        scope=SCOPE,
    )
    modes = Modes(3, "fermion")
    phi, green = modes.field("phi"), fock.equal_time_green(modes, paired_state(modes))
    exponent = sp.expand(weight(phi, sp.Matrix(green)))
    integrals = [
        [at(grassmann.berezin(x * y, phi.pairs, exponent=exponent), {}) for y in phi.row]
        for x in phi.value
    ]
    page.independently(
        "Berezin's rules, with $K$ the probability of the vacuum, against traces in Fock space",
        block(modes, paired_state(modes)[0, 0] * np.array(integrals)),
        block(modes, green),
        scope="3 fermion modes with seeded complex hopping and pairing",
        tolerance=fock.TOLERANCE,
    )


@derive("25", "A correlator as an integral over coherent states", "holds", rests_on=["1"])
def correlator_integral(page: Page) -> None:
    page.remark(
        r"Move $\hat\phi_j^\dagger$ to the front of the trace, where it acts on "
        r"$\langle \eta\phi |$. The check takes any operator $\hat\rho$ that keeps the fermion "
        "parity, and any on the lowest three states of a boson."
    )
    printed, derived = {}, {}
    for modes in (Modes(2, "fermion"), Modes(1, "boson")):
        # The top state of the boson stays empty, so that the cutoff does not show.
        space = FockSpace(modes.count, modes.statistics, cutoff=3 if modes.eta == 1 else None)
        rho, phi = sp.Matrix(4, 4, sp.symbols("rho_1:5(1:5)")), modes.field("phi")
        for (i, bra), (j, ket) in (
            (x, y) for x in enumerate(space.basis) for y in enumerate(space.basis)
        ):
            if 3 in (*bra, *ket) or (modes.eta == -1 and sum((*bra, *ket)) % 2):
                rho[i, j] = 0
        element = space.coherent_element(rho, scaled(modes.eta, phi.bar), phi.value)
        printed[str(modes)] = [
            gaussian_integral(
                -phi.norm, phi.pairs, insertion=modes.eta * bar * element * value
            ).expr
            for value in phi.value
            for bar in phi.bar
        ]
        derived[str(modes)] = [
            (rho @ a @ b).trace() for a in space.annihilators for b in space.creators
        ]
    page.claim(
        r"\langle \hat\phi_i \hat\phi_j^\dagger \rangle",
        printed=printed,
        derived=derived,
        shown=r"\langle \hat\phi_i \hat\phi_j^\dagger \rangle = \mathrm{Tr} (\hat\rho \hat\phi_i"
        r" \hat\phi_j^\dagger) = \int d\phi^* d\phi \, e^{-\sum_\ell |\phi_\ell|^2} \eta \phi_j^*"
        r" \langle \eta\phi | \hat\rho | \phi \rangle \phi_i",
        scope="any state of 2 fermion modes, or of up to 2 bosons in one mode",
    )
    squares, weights = np.polynomial.laguerre.laggauss(40)
    page.independently(
        r"Quadrature over the plane for a thermal boson with $e^{-\beta\omega} = 0.3$",
        weights @ (squares * 0.7 * np.exp(0.3 * squares)),
        sum(0.7 * 0.3**n * (n + 1) for n in range(60)),
        scope="1 boson mode",
        tolerance=1e-10,
    )


@derive("26", "The normal correlator", "holds", rests_on=["22", "25"])
def normal_correlator(page: Page) -> None:
    integral = rf"K \int d\phi^* d\phi \, \phi_i \phi_j^* \, {_WEIGHT}"
    _correlator(
        page, [rf"\langle \hat\phi_i \hat\phi_j^\dagger \rangle = {integral}"], anomalous=False
    )


@supplement("26", "The constant $K$")
def constant(page: Page) -> None:
    page.claim(
        "K^2",
        printed=each(SYMBOLIC, lambda m: nambu_green(m)[: m.count, : m.count].det() ** -m.eta),
        derived=each(SYMBOLIC, lambda m: trace_weight(m).prefactor ** 2),
        result=each(SYMBOLIC, lambda m: determinant(metric(m) * nambu_green(m)) ** -m.eta),
        shown=r"K = [\det G(0^+)]^{-\eta/2}",
        corrected=r"K = [\det I_0 \mathcal{G}(0^+)]^{-\eta/2}",
        note=r"The text after the equation has the block $G$ in place of the whole Nambu matrix. "
        "The values compared are $K^2$.",
        scope=SCOPE,
        try_first={nambu_green(SYMBOLIC[0])[0, 0]: sp.S.Half},
    )


@derive("27", "The anomalous correlator", "holds", rests_on=["22", "25"])
def anomalous_correlator(page: Page) -> None:
    integral = rf"K \int d\phi^* d\phi \, \phi_i \phi_j \, {_WEIGHT}"
    _correlator(
        page,
        [rf"\langle \hat\phi_i \hat\phi_j \rangle = {integral} = F_{{ij}}(0^+)"],
        anomalous=True,
    )


@derive("28", "The normal modes of the quadratic form", "holds", rests_on=["24", "26"])
def normal_modes(page: Page) -> None:
    size = sp.Symbol("lambda_k", positive=True)
    angle, phase = sp.symbols("theta chi", real=True)
    printed, derived, spinors, sums = {}, {}, {}, {}
    for modes in both(2):
        even, odd = (sp.cosh, sp.sinh) if modes.eta == 1 else (sp.cos, sp.sin)
        normal, anomalous = size * even(2 * angle), size * odd(2 * angle) * sp.exp(sp.I * phase)
        green = page.step(
            rf"Any block of Eq. 24 for the {modes.statistics}s $(\phi_k, \phi_{{-k}}^*)$ can be "
            "written",
            r"\mathcal{G}_k",
            sp.Matrix([[normal, anomalous], [anomalous.conjugate(), modes.eta * normal]]),
        )
        mixing = odd(angle) * sp.exp(sp.I * phase)
        rotation = sp.Matrix([[even(angle), modes.eta * mixing], [mixing.conjugate(), even(angle)]])
        signs = sp.diag(1, -modes.eta)
        page.lemma(
            f"The change of the {modes.statistics} variables is canonical",
            rotation * signs * rotation.H,
            signs,
            scope=GENERAL,
        )
        name = f"{modes.statistics}s"
        printed[name] = sp.diag(1 / size, modes.eta / size)
        derived[name] = rotation.H * green.adjugate() * rotation / green.det(method="berkowitz")
        psi = modes.field("psi")
        pair = [
            Field([psi.bar[k], psi.value[1 - k]], [psi.value[k], psi.bar[1 - k]]) for k in (0, 1)
        ]
        spinors[name] = sum(bilinear(s.bar, printed[name], s.value) for s in pair) / 2
        sums[name] = psi.norm / size
    page.claim(
        r"\mathcal{G}_k^{-1}",
        printed=printed,
        derived=derived,
        shown=r"\frac{1}{2} \sum_k \Phi_k^\dagger \mathcal{G}_k^{-1}(0^+) \Phi_k = \frac{1}{2}"
        r" \sum_k \Psi_k^\dagger \begin{pmatrix} \lambda_k^{-1} & 0 \\ 0 & \eta \lambda_k^{-1}"
        r" \end{pmatrix} \Psi_k",
        note=r"It presupposes $G_k = G_{-k}$. Here $\lambda_k^2 = G_k^2 - \eta |F_k|^2$. With "
        r"pairing this is not $\langle \psi \psi^\dagger \rangle$ of a Bogoliubov operator, since "
        "the transformation changes the ordering: in a pure squeezed state that would be 1.",
        scope=GENERAL,
    )
    page.claim(
        "X",
        printed=sums,
        derived=spinors,
        shown=r"\qquad = \sum_k \psi_k^* \lambda_k^{-1} \psi_k",
        scope=GENERAL,
    )
    correlation = np.array([[0.8, 0.3j], [-0.3j, 0]])
    page.independently(
        r"LAPACK finds the eigenvalues $\pm\lambda_k$ of $\sigma_3 \mathcal{G}_k$ for bosons, and "
        r"of $\mathcal{G}_k$ for fermions",
        [
            np.sort(
                np.linalg.eigvals(np.diag([1, -sign]) @ (correlation + np.diag([0, sign * 0.8])))
            )
            for sign in (1, -1)
        ],
        [np.sqrt(0.8**2 - sign * 0.3**2) * np.array([-1, 1]) for sign in (1, -1)],
        scope="$G_k = 0.8$, $F_k = 0.3 i$",
        tolerance=1e-12,
    )
